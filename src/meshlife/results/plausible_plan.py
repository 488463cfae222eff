"""How often what a plan advises holds across the unsure inputs."""

from __future__ import annotations

from dataclasses import dataclass

from meshlife.results.designs import MaintenanceFigures
from meshlife.results.plausible import Doubt, Plausible
from meshlife.results.verdict import Verdict


@dataclass(frozen=True)
class Cases:
    """The shares of the draws in which a claim holds and fails. The rest are too close to call."""

    holds: float
    fails: float


@dataclass(frozen=True, kw_only=True)
class PlausibleGain(Verdict):
    """Some changes against none. A gain is in the goal's figure, and positive is better."""

    worthwhile: Cases | None  # by the least gain; None where a target decides, or nothing changes


@dataclass(frozen=True, kw_only=True)
class PlausiblePlan(PlausibleGain):
    """The whole plan across the unsure inputs, with the ranges of the goal's figure.

    The `inputs` are ranked by their share in the verdict or, if that never changes, in the figure.
    """

    before: Plausible
    after: Plausible
    target: Cases | None  # that it is met after the plan
    advice: PlausibleGain | None  # of the worthwhile steps alone, if they are not all
    inputs: tuple[Doubt, ...]
    members: int  # the networks that were drawn
    runs: int  # the lives of each


@dataclass(frozen=True, kw_only=True)
class PlausibleSchedule:
    """What some visits achieve across the unsure inputs."""

    availability: Plausible
    before_visit: Plausible
    target: Cases  # that it is met


@dataclass(frozen=True, kw_only=True)
class PlausibleVisits(PlausibleSchedule):
    """The interval that was found, across the unsure inputs.

    `safe_every_s` is about the longest interval that holds the target at the bad end of the range,
    with cells changed as in the better schedule if there is one. With prices, it is that of `safe`,
    the cheapest visits that hold there, whose figures are for the stated inputs.
    """

    safe_every_s: float | None
    better_schedule: PlausibleSchedule | None
    inputs: tuple[Doubt, ...]
    members: int
    runs: int
    cost_per_year: Plausible | None = None
    safe: MaintenanceFigures | None = None
