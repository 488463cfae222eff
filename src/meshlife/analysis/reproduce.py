"""The five papers' tables, values and figures, recomputed."""

from __future__ import annotations

import importlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

from meshlife.model.charts import Chart
from meshlife.model.errors import check_keys
from meshlife.model.version import __version__
from meshlife.papers.printed import Printed, Reproduction
from meshlife.results.base import Result

MODELS = ("ring", "flow", "field", "sleep", "quorum")


@dataclass(frozen=True)
class Paper:
    """One paper's printed values beside ours. `notes` say what had to be assumed or corrected."""

    source: str
    rows: Sequence[Printed]
    notes: Sequence[str]
    highlights: Sequence[str]  # labels of the rows that a summary of all papers shows


@dataclass(frozen=True, repr=False)
class ReproductionResult(Result):
    """The papers by model, and the data of their figures, whose titles start with the model."""

    kind: ClassVar[str] = "reproduce"

    models: Mapping[str, Paper]
    charts: tuple[Chart, ...]
    provenance: Mapping[str, object]


def reproduce(model: str | None = None) -> ReproductionResult:
    """Recompute what one paper prints, or all five: ring, flow, field, sleep and quorum.

    Only the printed values are stored. Simulated points are seeded, so a run repeats.
    """
    names = MODELS if model is None else (model,)
    check_keys(names, MODELS, "model")
    papers: list[Reproduction] = [
        importlib.import_module(f"meshlife.papers.{name}.reproduce").reproduce() for name in names
    ]
    return ReproductionResult(
        {p.model: Paper(p.source, p.rows, p.notes, p.highlights) for p in papers},
        tuple(
            replace(chart, title=f"{paper.model}, {chart.title}")
            for paper in papers
            for chart in paper.charts
        ),
        {"version": __version__},
    )
