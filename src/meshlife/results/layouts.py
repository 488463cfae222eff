"""The section `layouts` of an assessment or a design: how its figures vary between layouts."""

from __future__ import annotations

from dataclasses import dataclass

from meshlife.model.json_types import Unbounded, UnboundedArray


@dataclass(frozen=True, kw_only=True, eq=False)
class LayoutSpread:
    """One figure in every layout. `name` is its key in the result, such as "mttf_s" or "works"."""

    name: str
    time_s: float | None  # for "works", "cut_off" and "delivery", which are of one instant
    #: The middle 95% of layouts: of the `means`, less what chance adds to them if that can be told.
    low: Unbounded
    high: Unbounded
    #: The share of the variance of single lives that lies between layouts. None if the figure never
    #: varied or is infinite, or if one life of each layout cannot tell layouts from chance.
    between_share: float | None
    means: UnboundedArray  # over each layout's lives, by its number


@dataclass(frozen=True, kw_only=True, eq=False)
class LayoutFigures:
    """The layouts over which the other figures are means. Designs have them in the same order."""

    count: int
    runs: int  # the lives of each layout
    description: str  # such as "100 nodes, uniform on 50 m by 50 m"
    figures: tuple[LayoutSpread, ...]
