"""What a result says of its ranges: how they were found, and which of them do nothing."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np

from meshlife.analysis.plausible.exploring import Explorer
from meshlife.analysis.simulators.sketch import Sketch
from meshlife.engines.montecarlo.effort import Effort
from meshlife.model.estimate import Z95
from meshlife.model.notes import listed
from meshlife.model.unsure.base import UnsureInput
from meshlife.model.unsure.stated import StatedRange, stated_input

_FIGURES = ("fails", "mttf", "outage", "first_flat", "delivery", "mean_outlays")
_ROUNDING = 1e-6


def method_sentence(explorer: Explorer) -> str:
    """Return how the ranges were found."""
    lives = "shortened lives" if explorer.is_abridged else "lives"
    return (
        f"Plausible ranges hold the middle 95% of {explorer.ensemble.size} networks drawn from the "
        f"unsure inputs, with {explorer.runs:,} {lives} each. The inputs are taken to be "
        "independent, and all else to be as stated."
    )


def idle_warnings(designs: Sequence[Explorer], effort: Effort) -> list[str]:
    """Warn of rough ranges, and of stated ones that miss their value or that change nothing."""
    matters: dict[str, bool] = {}
    for explorer in designs:
        for one in explorer.ensemble.inputs:
            if one.source == "stated" and not matters.get(one.name):
                matters[one.name] = _ends_differ(explorer, one, effort)
    spans = {one.name: one.span for explorer in designs for one in _stated(explorer)}
    return [*_rough_warnings(designs[0]), *dict.fromkeys(_outside_warnings(designs))] + [
        f"Allowing for {spans[name]} changes nothing in the headline figures, over "
        f"{designs[0].runs:,} lives at each end. A rarer effect, or one on single nodes, would "
        "not show."
        for name, differs in matters.items()
        if not differs
    ]


def _rough_warnings(explorer: Explorer) -> Iterator[str]:
    if explorer.is_capped:
        yield (
            f"The plausible ranges are rough: the cap on work leaves {explorer.runs} lives for "
            "each case. A finer --precision gives more."
        )
    elif explorer.is_delivery_capped:
        yield (
            "The plausible range of the packets that arrive is rough: the cap on work leaves "
            f"{explorer.delivery_runs} lives for each case. A finer --precision gives more."
        )


def _stated(explorer: Explorer) -> list[StatedRange]:
    return [one for one in explorer.ensemble.inputs if isinstance(one, StatedRange)]


def _outside_warnings(designs: Sequence[Explorer]) -> Iterator[str]:
    for explorer in designs:
        for one in _stated(explorer):
            if 1 + _ROUNDING < one.off_centre < math.inf:
                yield (
                    f"The stated value of {one.name} lies outside its unsure {one.range.text}, so "
                    "no plausible case has it. Correct one of the two."
                )


def moved_warnings(names: Sequence[str], designs: Sequence[Explorer]) -> Iterator[str]:
    """Name the designs for which a shared range is moved, since their own value differs."""
    moved: dict[str, list[str]] = {}
    for name, explorer in zip(names, designs, strict=True):
        for one in _stated(explorer):
            own = stated_input(explorer.ensemble.network, one.name, one.range)
            assert isinstance(own, StatedRange)
            if _ROUNDING < abs(own.usual - one.usual) < math.inf:
                moved.setdefault(f"{one.name} of {one.range.text}", []).append(name)
    for span, others in moved.items():
        yield (
            f"For {listed(others, 3)}, the unsure {span} is moved by as much as the stated value "
            "differs."
        )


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
