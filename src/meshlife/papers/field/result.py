"""What `Field.solve` returns."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

from meshlife.model.charts import Chart
from meshlife.model.estimate import Estimate
from meshlife.model.json_types import Number
from meshlife.model.notes import Guess
from meshlife.results.base import Result
from meshlife.results.facts import Provenance


@dataclass(frozen=True)
class PublishedField:
    """The paper's own figures, for the field taken as `polyhexes` polyhexes of one `level`."""

    connected: float | None
    tolerable_failure: Number
    per_tile: int | None  # the least that its method would buy
    level: int
    polyhexes: int


@dataclass(frozen=True)
class Choice:
    """What another number of sensors per tile would cost and bear."""

    per_tile: int
    nodes: int
    tolerable_failure: Number


@dataclass(frozen=True, kw_only=True, repr=False)
class FieldResult(Result):
    """Whether a field's survivors stay connected.

    `tolerable_failure` is the largest chance of a sensor failing up to which `target` is met: the
    low end of `tolerable_failure_interval` for a bound, the best estimate for a simulation.
    `least_per_tile` always rests on the low end. It, `connected`, `split` (the complement, with all
    its digits) and `empty_tile` are None if no `failure` was given.
    """

    kind: ClassVar[str] = "field"

    region: str
    tiles: int
    tile_side_m: float | None
    area_m2: float | None
    per_tile: int
    nodes: int
    failure: float | None
    target: Number
    empty_tile: float | None
    connected: Estimate | None
    split: Estimate | None
    tolerable_failure: Number
    tolerable_failure_interval: Estimate
    least_per_tile: int | None
    choices: tuple[Choice, ...]
    published: PublishedField
    guesses: tuple[Guess, ...] = ()  # what decides the answer and was not measured
    charts: tuple[Chart, ...]
    assumptions: tuple[str, ...]
    warnings: tuple[str, ...]
    provenance: Provenance
