"""The result of `fit`."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import ClassVar, NotRequired

from typing_extensions import TypedDict

from meshlife.model.charts import Chart
from meshlife.model.json_types import Number, Unbounded
from meshlife.model.notes import Guess
from meshlife.results.base import Result
from meshlife.results.facts import FileProvenance


class FittedLaw(TypedDict):
    """One law at its likeliest. Of `scale_s`, `shape`, `sigma` and `cv`, it has its own."""

    node_life: str
    b10_s: Unbounded
    median_s: Unbounded
    mean_s: Unbounded
    scale_s: NotRequired[Unbounded]
    shape: NotRequired[Number]
    sigma: NotRequired[Number]
    cv: NotRequired[Number]
    #: At 95%, of the parameters and of `b10_s`. An open end is 0 or infinite.
    intervals: dict[str, tuple[Unbounded, Unbounded]]
    aic: Number
    log_likelihood: Number


class LowerBound(TypedDict):
    """The lives that hold with 95% confidence where nothing has failed yet."""

    mean_s: Unbounded
    b10_s: Unbounded


class RecordCounts(TypedDict):
    """What the records hold. `exposure_s` is the time for which units were watched, in all."""

    units: int
    failures: int
    survivors: int
    exposure_s: Unbounded
    oldest_s: Unbounded
    late_entries: NotRequired[int]  # the units that were not watched from new


@dataclass(frozen=True, kw_only=True, repr=False)
class Fit(Result):
    """Lifetime laws fitted to field records: the result of `fit`.

    `node_life` is the law to use, spelled for `--node-life`, and `best` its key in `laws`. With no
    failure, `best` is None and `node_life` is the `lower_bound`. `guesses` are the conditions on
    which the answer holds.
    """

    kind: ClassVar[str] = "fit"

    node_life: str
    best: str | None
    laws: dict[str, FittedLaw]
    lower_bound: LowerBound | None
    records: RecordCounts
    #: The span of the 95% intervals of all laws that fit about as well as the best.
    b10_range_s: tuple[Unbounded, Unbounded] | None = None
    median_range_s: tuple[Unbounded, Unbounded] | None = None
    guesses: tuple[Guess, ...] = ()
    #: The options with which `read` repeats this fit, with its uncertainty. Empty if it cannot.
    read_options: dict[str, str] = field(default_factory=dict)
    charts: tuple[Chart, ...]
    assumptions: tuple[str, ...]
    warnings: tuple[str, ...]
    provenance: FileProvenance
