"""What `Quorum.solve` returns."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

from meshlife.model.charts import Chart
from meshlife.model.estimate import Estimate
from meshlife.model.json_types import Number, Unbounded
from meshlife.model.notes import Guess
from meshlife.results.base import Result
from meshlife.results.facts import Provenance


@dataclass(frozen=True)
class SimulatedLife:
    """A simulated mean life, with the replications that equation 15 asked for.

    `mttf_s` has a 95% interval, like every estimate. `half_width_s` is at `confidence`.
    """

    precision_s: Unbounded
    confidence: Number
    pilot_runs: int
    pilot_variance_s2: Number
    replications: int
    mttf_s: Estimate
    half_width_s: Unbounded


@dataclass(frozen=True, kw_only=True, repr=False)
class QuorumResult(Result):
    """How long a full mesh keeps its quorum. The keys mean what they do for `assess`.

    `mttf_ceiling_s` is the mean life if every sensor were critical.
    """

    kind: ClassVar[str] = "quorum"

    nodes: int
    need: int
    critical: int
    node_life: str
    times_s: tuple[Unbounded, ...]
    works: tuple[Estimate, ...]
    fails: tuple[Estimate, ...]
    sensor_alive: tuple[Number, ...]
    mttf_s: Estimate
    b10_s: Estimate
    median_s: Estimate
    mttf_ceiling_s: Estimate
    sensor_mttf_s: Unbounded
    simulation: SimulatedLife | None
    guesses: tuple[Guess, ...] = ()  # what decides the answer and was not measured
    charts: tuple[Chart, ...]
    assumptions: tuple[str, ...]
    warnings: tuple[str, ...]
    provenance: Provenance
