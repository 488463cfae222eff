"""The charts of designs over many layouts."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from meshlife.analysis.layouts.pooling import Pooled
from meshlife.analysis.paired_rounds import rounds_charts
from meshlife.model.charts import Chart, Series, YAxis

_MOST_STEPS = 200
#: The figures whose spread is drawn: the first of them that is finite in every layout.
_SPREADS: dict[str, tuple[str, YAxis]] = {
    "availability": ("Share of the time it works", "share"),
    "life_s": ("Mean life", "time"),
}


def layout_charts(designs: Sequence[tuple[str, Pooled]]) -> Iterator[Chart]:
    """Yield the pooled curves, and the distribution of the layouts' own means."""
    if all(one.found.rounds for _, one in designs):
        yield from rounds_charts([name for name, _ in designs], [one.found for _, one in designs])
    elif any(one.study.simulator.ages for _, one in designs):
        yield _survival(designs)
        yield from _distribution(designs)


def _survival(designs: Sequence[tuple[str, Pooled]]) -> Chart:
    curves = []
    for name, one in designs:
        times, curve = one.found.sampled.curve_times, one.found.sampled.curve
        curves.append(Series(name, times, curve.value, curve.low, curve.high))
    title, caption = "Chance that the requirement has held so far", "Over all layouts."
    return Chart(title, "Time", "Chance", curves, "time", "share", caption)


def _distribution(designs: Sequence[tuple[str, Pooled]]) -> Iterator[Chart]:
    for figure, (label, axis) in _SPREADS.items():
        means = [one.sample.means.get(figure, np.array([np.inf])) for _, one in designs]
        if all(np.isfinite(own).all() for own in means):
            steps = min(means[0].size, _MOST_STEPS)
            shares = np.arange(1, steps + 1) / steps
            series = [
                Series(name, np.quantile(own, shares, method="inverted_cdf"), shares, style="step")
                for (name, _), own in zip(designs, means, strict=True)
            ]
            caption = "The share of the layouts whose own figure is at most this."
            title = f"{label}, layout by layout"
            yield Chart(title, label, "Share of layouts", series, axis, "share", caption)
            return
