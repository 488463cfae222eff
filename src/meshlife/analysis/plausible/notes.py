"""What a result says of its ranges: how they were found, and which of them do nothing."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from meshlife.analysis.plausible.exploring import Explorer
from meshlife.analysis.simulators.sketch import Sketch
from meshlife.engines.montecarlo.effort import Effort
from meshlife.model.estimate import Z95
from meshlife.model.unsure.base import UnsureInput

_FIGURES = ("fails", "mttf", "outage", "first_flat", "delivery")


def method_sentence(explorer: Explorer) -> str:
    """Return how the ranges were found."""
    return (
        f"Plausible ranges hold the middle 95% of {explorer.ensemble.size} networks drawn from the "
        f"unsure inputs, with {explorer.runs:,} lives each. The inputs are taken to be "
        "independent, and all else to be as stated."
    )


def idle_warnings(designs: Sequence[Explorer], effort: Effort) -> list[str]:
    """Warn of each stated range whose two ends give the same sketch in every design."""
    matters: dict[str, bool] = {}
    for explorer in designs:
        for one in explorer.ensemble.inputs:
            if one.source == "stated" and not matters.get(one.name):
                matters[one.name] = _ends_differ(explorer, one, effort)
    return [
        f"The range of {name} changes nothing in the headline figures, over {designs[0].runs:,} "
        "lives at each end. A rarer effect, or one on single nodes, would not show."
        for name, differs in matters.items()
        if not differs
    ]


def _ends_differ(explorer: Explorer, tried: UnsureInput, effort: Effort) -> bool:
    """Try the other inputs at their ends too: at their middle, the network may never work."""
    inputs = explorer.ensemble.inputs
    for others in (0.0, Z95, -Z95) if len(inputs) > 1 else (0.0,):
        draws = [
            [np.full(one.dimensions, end if one is tried else others) for one in inputs]
            for end in (-Z95, Z95)
        ]
        if not _same(*explorer.sketches(draws, effort)):
            return True
    return False


def _same(first: Sketch, second: Sketch) -> bool:
    return all(
        np.array_equal(getattr(first, name), getattr(second, name), equal_nan=True)
        for name in _FIGURES
    )
