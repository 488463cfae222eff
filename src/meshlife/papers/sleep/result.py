"""What `Sleep.solve` returns."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

from meshlife.model.charts import Chart
from meshlife.model.estimate import Estimate
from meshlife.model.json_types import Number, Unbounded
from meshlife.model.notes import Guess
from meshlife.results.base import Result
from meshlife.results.facts import NetworkFacts, Provenance


@dataclass(frozen=True)
class PublishedSleep:
    """What the paper's method gives.

    For one common probability, the least that meets the target, safe or not. For the least sum,
    the Lagrange solution with alike nodes kept equal; None unless it is exact and small enough.
    """

    awake: Number | Mapping[str, Number] | None
    total_awake: float | None


@dataclass(frozen=True, kw_only=True, repr=False)
class SleepResult(Result):
    """How much of the time the nodes that may sleep must be awake.

    `awake` and `sleep_time_s` are numbers, or with `per_node` maps from id to number. `works` and
    `fails` hold at `awake`. `common_awake` is the least safe common probability, floor aside, and
    `feasible_intervals` are all the common ones that meet the target. If simulated, `awake` and the
    intervals meet it with 95% confidence. `optimal` is false if a plan is only the best found.
    """

    kind: ClassVar[str] = "sleep"

    network: NetworkFacts
    requirement: Mapping[str, Any]
    target: Number
    sleepers: int
    objective: str | None
    floor: Number
    awake: Number | Mapping[str, Number]
    total_awake: Number
    optimal: bool
    works: Estimate
    fails: Estimate
    common_awake: Estimate
    feasible_intervals: tuple[tuple[Number, Number], ...]
    service_life_s: float | None
    sleep_time_s: Unbounded | Mapping[str, Unbounded] | None
    names: Mapping[str, str]  # of the sleepers whose name is not their id, with `per_node`
    published: PublishedSleep
    guesses: tuple[Guess, ...] = ()  # what decides the answer and was not measured
    charts: tuple[Chart, ...]
    assumptions: tuple[str, ...]
    warnings: tuple[str, ...]
    provenance: Provenance
