"""One figure for a paper: the designs' curves, above their differences from the first.

It is as wide as a page of two columns, and tells the designs apart by dashes and marks too.
"""

from __future__ import annotations

import math
import string
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from meshlife.model.errors import InputError
from meshlife.model.units import time_unit
from meshlife.report import figure, panel, tidy
from meshlife.report.colours import WHISKER
from meshlife.report.document import Data
from meshlife.report.panel import LITERAL
from meshlife.report.plots import Plot, plot_of
from meshlife.report.series import Trace
from meshlife.report.terminal import harmless
from meshlife.report.views.compare import telling_time
from meshlife.report.views.measures import at_time
from meshlife.report.views.unknowns import INVENTED_LIFE
from meshlife.report.wording import rounded_with_error

_WIDTH, _CURVES_HEIGHT, _ROW_HEIGHT, _MARGIN = 7.0, 2.7, 0.34, 0.85  # inches
_MOST_DESIGNS, _MOST_PANELS, _MARKS = 21, 4, 7
_STYLE = {"font.size": 8, "axes.titlesize": 8, "axes.titlelocation": "left", "lines.linewidth": 1.2}
_TITLES = {
    "first_death_s": "First death",
    "half_dead_s": "Half dead",
    "last_death_s": "Last death",
    "readings": "Readings delivered",
    "availability": "Availability",
    "mttf_s": "Mean life",
    "works": "Works",
    "delivery": "Delivery",
}


class _Differences(NamedTuple):
    """A figure's gain in each design but the first: its value and ends, or NaN."""

    title: str
    unit: str
    gains: np.ndarray


def draw(data: Data) -> Figure:
    """Return the figure of a comparison or a sweep."""
    designs = tidy.designs_of(data, "--paper-figure")
    plot = plot_of(data["charts"][0]) if data["charts"] else None
    panels = _differences(data) if len(designs) <= _MOST_DESIGNS else []
    if plot is None and not panels:
        raise InputError("this result has no curves or differences to draw", "Try --plot.")
    heights = [_CURVES_HEIGHT] if plot else []
    heights += [_MARGIN + _ROW_HEIGHT * (len(designs) - 1)] if panels else []
    letters = iter(string.ascii_lowercase)
    with panel.settings(_STYLE):
        whole = Figure(figsize=(_WIDTH, sum(heights)), layout="constrained")
        parts = whole.subfigures(len(heights), squeeze=False, height_ratios=heights)[:, 0]
        if plot:
            _draw_curves(parts[0].add_subplot(), plot, next(letters))
        if panels:
            row = parts[-1].subplots(1, len(panels), sharey=True, squeeze=False)[0]
            for axes, differences in zip(row, panels, strict=True):
                _draw_differences(axes, differences, next(letters))
            names = [panel.wrapped(harmless(design["name"]), 22) for design in designs[1:]]
            row[0].set_yticks(range(len(names)), names, **LITERAL)
            row[0].set_ylim(len(names) - 0.6, -0.8)
            said = f"Paired difference from {harmless(designs[0]['name'])}, with its 95% interval"
            parts[-1].supxlabel(said, fontsize=8, **LITERAL)
        if data["invented_life"]:
            whole.suptitle(f"On {INVENTED_LIFE}", fontsize=8)
        for axes in whole.axes:  # ticks are made when it is saved, outside these settings
            axes.tick_params(labelsize=_STYLE["font.size"])
    return figure.shown_in_notebooks(whole)


def _draw_curves(axes: Axes, plot: Plot, letter: str) -> None:
    if plot.categories is None:
        plot = replace(plot, traces=list(map(_for_grey, plot.traces, range(len(plot.traces)))))
    handles, labels = panel.draw_panel(axes, plot), panel.legend_labels(plot)
    across, up = (plot.x, plot.y) if plot.categories is None else (plot.y, plot.x)
    axes.set_title(f"({letter}) {plot.title}", **LITERAL)
    axes.set_xlabel(across.label, **LITERAL)
    axes.set_ylabel(up.label, **LITERAL)
    if labels:
        place = {"loc": "upper left", "bbox_to_anchor": (1, 1), "handlelength": 3.5}
        panel.add_legend(axes, handles, labels, ncols=math.ceil(len(labels) / 12), **place)


def _for_grey(trace: Trace, number: int) -> Trace:
    """Give a curve its own dashes, and marks at even steps along its length."""
    known = np.flatnonzero(np.isfinite(trace.x + trace.y))
    if known.size <= 2 * _MARKS:
        return replace(trace, pattern=number)
    steps = [np.diff(values) / (np.ptp(values) or 1) for values in (trace.x[known], trace.y[known])]
    along = np.cumsum(np.hypot(*steps))
    stagger = (0.5 + 0.382 * number) % 1  # so that curves which coincide show all their marks
    spots = (np.arange(_MARKS) + stagger) / _MARKS * along[-1]
    return replace(trace, pattern=number, marked=known[np.searchsorted(along, spots) + 1])


def _differences(data: Data) -> list[_Differences]:
    others = data["designs"][1:]
    if not others or not all(design["gain"] for design in others):
        return []
    place = telling_time(data) if data["ages"] else 0
    by_key: dict[str, dict[int, tidy.Observation]] = {}
    for row, design in enumerate(others):
        for one in tidy.observations(data, design):
            if one.gain and one.key in _TITLES and one.time_s in {None, data["times_s"][place]}:
                by_key.setdefault(one.key, {})[row] = one
    panels = []
    for key, rows in list(by_key.items())[:_MOST_PANELS]:
        gains = np.full((len(others), 3), np.nan)
        for row, one in rows.items():
            gains[row] = one.in_unit(one.gain)
        unit, size = _unit(one.unit, float(np.nanmax(np.abs(gains))))
        title = _TITLES[key] + ("" if one.time_s is None else at_time(data, place))
        panels.append(_Differences(title, unit, gains / size))
    return panels


def _unit(unit: str, largest: float) -> tuple[str, float]:
    if unit == "s":
        name, size = time_unit(largest)
        return name.capitalize(), size
    if unit == "share":
        return "Percentage points", 0.01
    if unit == "readings" and largest >= 1000:
        return "Thousands", 1000.0
    return unit.capitalize(), 1.0


def _draw_differences(axes: Axes, differences: _Differences, letter: str) -> None:
    values, lows, highs = differences.gains.T
    rows = np.arange(values.size)
    axes.axvline(0, color="0.55", linewidth=0.8)
    axes.hlines(rows, lows, highs, WHISKER)
    axes.plot(np.r_[lows, highs], np.r_[rows, rows], "|", color=WHISKER, markersize=6)
    axes.plot(values, rows, "o", color=WHISKER, markersize=3)
    axes.margins(x=0.12)
    left, right = axes.get_xlim()
    for row in np.flatnonzero(np.isfinite(values)):
        third = int(3 * (values[row] - left) / (right - left))
        axes.annotate(
            _in_words(differences.gains[row].tolist()),
            (values[row], row),
            xytext=((-4, 0, 4)[third], 5),
            textcoords="offset points",
            ha=("left", "center", "right")[third],
            fontsize=7,
            bbox={"facecolor": "white", "edgecolor": "none", "pad": 0.4},
        )
    axes.xaxis.set_major_locator(MaxNLocator(3))
    axes.spines[["top", "right", "left"]].set_visible(False)
    axes.tick_params(left=False)
    axes.set_title(f"({letter}) {differences.title}")
    axes.set_xlabel(differences.unit)


def _in_words(gain: Sequence[float]) -> str:
    """Return a difference with its error, which may be too small to see beside the others.

    >>> _in_words([859.46, 855.39, 863.53]), _in_words([-0.171, -0.171, -0.171])
    ('+859 ± 5', '−0.171')
    """
    value, low, high = gain
    if (half := (high - low) / 2) <= 1e-9 * abs(value):
        return f"{value:+,.4g}".replace("-", "−")
    places = max(-math.floor(math.log10(half / 2)), 0)
    value, error, places = rounded_with_error(value, half, places)
    return f"{value:+z,.{places}f} ± {error:,.{places}f}".replace("-", "−")
