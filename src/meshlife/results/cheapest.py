"""What a plan of visits adds where visits have prices."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from meshlife.model.estimate import Estimate
from meshlife.model.json_types import Number
from meshlife.results.designs import MaintenanceFigures


@dataclass(frozen=True, kw_only=True)
class HeldTarget:
    """The least `value` of one requirement's figure, and its test on fresh random numbers."""

    name: str | None  # None for the main requirement
    figure: Literal["availability", "before_visit"]
    value: Number
    reached: Estimate
    verdict: Literal["met", "unsure", "missed"]
    runs: int  # 0 if it is exact


@dataclass(frozen=True, kw_only=True)
class VisitCosts:
    """One schedule and its cost. The fields after `targets` are None without a horizon."""

    every_s: Number
    cells_below: Number
    cost_per_year: Estimate
    targets: tuple[HeldTarget, ...]
    cost_over_horizon: Estimate | None = None
    visits: int | None = None
    last_stretch_s: float | None = None  # from the last visit to the end of the horizon
    #: What that stretch would cost at the rate of the time before it. None if no visit comes.
    put_off: float | None = None


@dataclass(frozen=True, kw_only=True)
class CheapestVisits:
    """The cheapest visits that hold the targets, beside those of today."""

    plan: VisitCosts
    today: VisitCosts | None
    keeps_today: bool  # today's schedule holds, and nothing found costs over 2% less
    #: On today's visits, if they hold, with the last stretch of a horizon paid for in both.
    saving_per_year: float | None
    #: The plan saves only by the visit that it moves past the end of the horizon.
    saving_is_put_off: bool
    binding: str | None  # the name of the requirement with least to spare; None for the main one
    #: Cost against that requirement's availability, cheapest first. The plan is among them.
    front: tuple[MaintenanceFigures, ...]
    prices: dict[str, float]
    settings_tried: int
