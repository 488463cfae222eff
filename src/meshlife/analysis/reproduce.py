"""The papers' tables, values and figures, recomputed."""

from __future__ import annotations

import importlib
from dataclasses import replace

from meshlife.model.errors import check_keys
from meshlife.model.network import Origin
from meshlife.model.version import __version__
from meshlife.papers.printed import Reproduction
from meshlife.results.reproduction import Paper, ReproductionResult

_MODULES = {
    **{name: f"papers.{name}.reproduce" for name in ("ring", "flow", "field", "sleep", "quorum")},
    "leach": "analysis.reproduce_leach",
}
MODELS = tuple(_MODULES)


def reproduce(model: str | None = None) -> ReproductionResult:
    """Recompute what one paper prints, or all: ring, flow, field, sleep, quorum and leach.

    Only the printed values are stored. Simulated points are seeded, so a run repeats.

    Parameters
    ----------
    model : {"ring", "flow", "field", "sleep", "quorum", "leach"}, optional
        One paper. By default all six.

    Returns
    -------
    ReproductionResult

    Raises
    ------
    InputError
        If there is no such model.

    Examples
    --------
    >>> rows = meshlife.reproduce("quorum").models["quorum"].rows
    >>> sum(row.agrees for row in rows) > len(rows) / 2
    True
    """
    names = MODELS if model is None else (model,)
    check_keys(names, MODELS, "model")
    papers: list[Reproduction] = [
        importlib.import_module(f"meshlife.{_MODULES[name]}").reproduce() for name in names
    ]
    return ReproductionResult(
        models={p.model: Paper(p.source, p.rows, p.notes, p.highlights) for p in papers},
        charts=tuple(
            replace(chart, title=f"{paper.model}, {chart.title}")
            for paper in papers
            for chart in paper.charts
        ),
        provenance={"version": __version__},
        _origin=Origin(),
    )
