"""What our ignorance of the inputs does to an answer, as opposed to sampling noise."""

from __future__ import annotations

from dataclasses import dataclass

from meshlife.model.json_types import Unbounded
from meshlife.model.unsure.base import Source


@dataclass(frozen=True)
class Plausible:
    """The range that holds a figure for 95% of the inputs that are possible, and its median."""

    low: Unbounded
    middle: Unbounded
    high: Unbounded


@dataclass(frozen=True)
class PlausibleDelivery:
    """The plausible range of the share of all reports that arrive, at each time."""

    share: tuple[Plausible, ...]


@dataclass(frozen=True, kw_only=True)
class PlausibleFigures:
    """The plausible ranges of one network's headline figures, under the keys of those figures.

    With visits, the life figures are None.
    """

    works: tuple[Plausible, ...]
    fails: tuple[Plausible, ...]
    mttf_s: Plausible | None
    b10_s: Plausible | None
    median_s: Plausible | None
    availability: Plausible | None = None  # with visits
    first_flat_s: Plausible | None = None  # the least `battery_b10_s`, in networks that start
    delivery: PlausibleDelivery | None = None  # where links lose frames


@dataclass(frozen=True, kw_only=True)
class Doubt:
    """One unsure input, and how much of the spread it causes."""

    name: str
    source: Source
    span: str  # what it may be, as a noun phrase
    action: str  # how to learn it
    share: float  # of the variance, by itself; what the shares leave is due to inputs together


@dataclass(frozen=True, kw_only=True)
class PlausibleAnswer(PlausibleFigures):
    """The ranges of an assessment, and what to measure to narrow them.

    The `inputs` are ranked by their share of the spread of one `figure`: "mttf_s", "availability",
    or "works" at `times_s[time_index]`. `narrowed` is that figure's range if the first were known
    to lie in its middle, and None if no other input is unsure.
    """

    inputs: tuple[Doubt, ...]
    figure: str
    time_index: int | None
    narrowed: Plausible | None
    fails_from_start: float  # the share of the members that do so more often than not
    shelf_life_s: Unbounded | None  # the least of any cell, to set against the range of the life
    members: int  # the networks that were drawn
    runs: int  # the lives of each
