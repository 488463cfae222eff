"""The results of `compare` and `sweep`."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

from meshlife.model.charts import Chart
from meshlife.model.estimate import Estimate
from meshlife.results.base import Result
from meshlife.results.facts import NetworkFacts


@dataclass(frozen=True)
class Gain:
    """A design's figures less those of the first. `mttf_s` is None if either has no bound."""

    works: tuple[Estimate, ...]
    cut_off: tuple[Estimate, ...]
    mttf_s: Estimate | None


@dataclass(frozen=True)
class Design:
    """One network's figures, with the meanings that they have in an assessment."""

    name: str
    network: NetworkFacts
    requirement: Mapping[str, Any]
    works: tuple[Estimate, ...]
    fails: tuple[Estimate, ...]
    cut_off: tuple[Estimate, ...]
    mttf_s: Estimate
    b10_s: Estimate
    median_s: Estimate
    first_cut_off_s: Estimate
    gain: Gain | None = None


@dataclass(frozen=True, repr=False)
class Comparison(Result):
    """Designs side by side. Each but the first has its `gain` over the first."""

    kind: ClassVar[str] = "compare"

    times_s: tuple[float, ...]
    ages: bool
    invented_life: bool
    designs: tuple[Design, ...]
    assumptions: tuple[str, ...]
    warnings: tuple[str, ...]
    provenance: Mapping[str, Any]
    charts: tuple[Chart, ...]
    _inputs: tuple[str, ...] = ()


@dataclass(frozen=True, repr=False)
class Sweep(Result):
    """One design for every combination of values: `designs[i]` has the values `points[i]`."""

    kind: ClassVar[str] = "sweep"

    times_s: tuple[float, ...]
    ages: bool
    invented_life: bool
    points: tuple[Mapping[str, str], ...]
    designs: tuple[Design, ...]
    assumptions: tuple[str, ...]
    warnings: tuple[str, ...]
    provenance: Mapping[str, Any]
    charts: tuple[Chart, ...]
    _inputs: tuple[str, ...] = ()
