"""The styles of series, and how each is drawn. To add one, list its function in `STYLES`."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.container import BarContainer
from matplotlib.patches import Polygon

from meshlife.model.arrays import Floats, Ints
from meshlife.report.colours import CLUTTER, GROUND, WHISKER

Handle = Artist | BarContainer  # what stands for a series in the legend

_MARK_SIZE = 4.5
_BEDROCK = -2000.0  # metres, below the axis of any profile
_TILE_HEIGHT = 0.8  # of a row
# For each `Trace.pattern`. Dashes are short, so that a legend shows them beside the mark.
_DASHES: tuple[Any, ...] = ("solid", (0, (2.5, 1)), (0, (1, 1)), (0, (3, 1, 1, 1)), (0, (1, 2.5)))
_HATCHES = ("", "////", "....", "xxxx", "||||")


@dataclass(frozen=True)
class Trace:
    """A series that is ready to draw: in the units of its axes, with NaN for gaps."""

    label: str
    style: str
    x: Floats  # on a category axis, row numbers
    y: Floats
    low: Floats
    high: Floats
    colour: str
    marker: str
    marked: Ints  # the points that get a mark, so that lines differ in grey print too
    pattern: int = 0  # the dashes of a line or the hatching of a bar, where colours run short
    width: float = 0.0  # of a bar or a tile
    sideways: bool = False  # whether x runs down and y across


def _curve(axes: Axes, trace: Trace, linestyle: str = "", stepped: bool = False) -> Handle:
    if np.isfinite(trace.low + trace.high).any():
        axes.fill_between(
            trace.x,
            trace.low,
            trace.high,
            step="post" if stepped else None,
            color=trace.colour,
            alpha=0.2,
            linewidth=0,
        )
    return axes.plot(
        trace.x,
        trace.y,
        color=trace.colour,
        linestyle=linestyle or _DASHES[trace.pattern % len(_DASHES)],
        drawstyle="steps-post" if stepped else "default",
        marker=trace.marker if trace.marked.size else "none",
        markevery=trace.marked.tolist() or None,
        markersize=_MARK_SIZE,
    )[0]


def _points(axes: Axes, trace: Trace) -> Handle:
    _whiskers(axes, trace)
    across, up = (trace.y, trace.x) if trace.sideways else (trace.x, trace.y)
    return axes.plot(across, up, trace.marker, color=trace.colour, markersize=_MARK_SIZE)[0]


def _bars(axes: Axes, trace: Trace) -> Handle:
    _whiskers(axes, trace)
    shown = np.isfinite(trace.y)
    bar = axes.barh if trace.sideways else axes.bar
    look: dict[str, Any] = {"color": trace.colour}
    if hatch := _HATCHES[trace.pattern % len(_HATCHES)]:
        look |= {"hatch": hatch, "edgecolor": "white", "linewidth": 0}
    return bar(trace.x[shown], trace.y[shown], trace.width, **look)


def _ground(axes: Axes, trace: Trace) -> Handle:
    """Fill all below a profile. Only its surface counts in the limits of the axes."""
    surface = np.column_stack([trace.x, trace.y])[np.isfinite(trace.x + trace.y)]
    first, last = surface[:1], surface[-1:]
    beside = first - (last - first) * (0.01, 0)  # so that no axis hides a mast
    axes.update_datalim(np.vstack([beside, surface]))
    base = np.vstack([last, first]) * (1, 0) + (0, _BEDROCK)
    outline = Polygon(np.vstack([surface, base]), color=GROUND, linewidth=0, zorder=0.9)
    return axes.add_artist(outline)


def _clutter(axes: Axes, trace: Trace) -> Handle:
    tops = np.where(trace.high > trace.low, trace.high, np.nan)
    return axes.fill_between(trace.x, trace.low, tops, color=CLUTTER, linewidth=0)


def _tiles(axes: Axes, trace: Trace) -> Handle:
    """Draw tiles of one shade. `y` has their rows."""
    bottoms = trace.y - _TILE_HEIGHT / 2
    return axes.bar(trace.x, _TILE_HEIGHT, trace.width, bottoms, color=trace.colour, linewidth=0)


def _whiskers(axes: Axes, trace: Trace) -> None:
    shown = trace.low < trace.high
    if shown.any():
        lines = axes.hlines if trace.sideways else axes.vlines
        lines(trace.x[shown], trace.low[shown], trace.high[shown], WHISKER, linewidth=1)


STYLES: dict[str, Callable[[Axes, Trace], Handle]] = {
    "line": _curve,
    "dashed": partial(_curve, linestyle="dashed"),
    "dotted": partial(_curve, linestyle="dotted"),
    "step": partial(_curve, stepped=True),
    "points": _points,
    "bars": _bars,
    "ground": _ground,
    "clutter": _clutter,
    "tiles": _tiles,
}
