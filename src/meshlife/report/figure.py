"""A result's charts as a Matplotlib figure, made without pyplot and its global state."""

from __future__ import annotations

import io
import logging
import math
import textwrap
import warnings
from typing import Any

import numpy as np

from meshlife.model.charts import Chart, Series
from meshlife.model.errors import InputError
from meshlife.model.extras import extra
from meshlife.model.jsonable import plain
from meshlife.report.axes import Axis, Plot, Trace, bar_room, plot_of, plots_of
from meshlife.report.document import Data
from meshlife.report.wording import listed

_PANEL_INCHES = (5.6, 4.0)
_MOST_KEYS_INSIDE = 6
_MARKERS = {"circle": "o", "square": "s", "triangle": "^", "diamond": "D", "wedge": "v"}
_LITERAL = {"parse_math": False, "usetex": False}  # a name such as $x$ is not a formula
_UNDATED = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}


def draw(data: Data) -> Any:
    """Return a `matplotlib.figure.Figure` with a panel for each chart of a result's JSON form.

    Times are plotted in the unit that their axis names.
    """
    plots = plots_of(data) or [plot_of(_instead(data))]
    columns = 1 if len(plots) == 1 else 2 if len(plots) <= 4 else 3
    rows = math.ceil(len(plots) / columns)
    height = max(_PANEL_INCHES[1], *(1.2 + 0.17 * len(plot.categories or ()) for plot in plots))
    height += 0.8 * any(len(plot.traces) > _MOST_KEYS_INSIDE for plot in plots)
    figure = extra("matplotlib.figure", "plot").Figure(
        figsize=(_PANEL_INCHES[0] * columns, height * rows), layout="constrained"
    )
    for number, plot in enumerate(plots, 1):
        _panel(figure.add_subplot(rows, columns, number), plot)
    extra("matplotlib.backends.backend_agg", "plot").FigureCanvasAgg(figure)
    figure._repr_png_ = _Picture(figure)
    return figure


def as_bytes(data: Data, kind: str) -> bytes:
    """Return the figure as a "png", "svg" or "pdf" file. The same result gives the same bytes."""
    return _saved(draw(data), kind, dpi=150)


class _Picture:
    """Shows a figure in a notebook that has not imported pyplot."""

    def __init__(self, figure: Any) -> None:
        self.figure = figure

    def __call__(self) -> bytes:
        return _saved(self.figure, "png", dpi=90)


def _saved(figure: Any, kind: str, dpi: int) -> bytes:
    out = io.BytesIO()
    with (
        extra("matplotlib", "plot").rc_context({"svg.hashsalt": "meshlife"}),
        warnings.catch_warnings(record=True) as caught,
    ):
        warnings.filterwarnings("always", "Glyph .* missing")
        figure.savefig(out, format=kind, dpi=dpi, metadata=_UNDATED.get(kind))
    if any("Glyph" in str(warning.message) for warning in caught):
        logging.getLogger("meshlife").warning(
            "The figure's font lacks some characters of the names. --html shows them all."
        )
    return out.getvalue()


def _instead(data: Data) -> Data:
    """Return bars for a result in which nothing ages, and which so has no curves."""
    if "designs" in data:
        bars = [(design["name"], design["works"][-1]) for design in data["designs"]]
        title = "Chance that it works"
    elif data["kind"] == "assess":
        bars = [("The network", data["works"][-1])]
        bars += [(listed([node["name"]]), node["reach"]) for node in data["summary"]["exposed"]]
        title = "The network, and its most exposed nodes"
    else:
        raise InputError(f"this result of {data['kind']} has no curves to draw", "Try --html.")
    value, low, high = ([estimate[key] for _, estimate in bars] for key in ("value", "low", "high"))
    series = Series("Chance", [name for name, _ in bars], value, low, high, "bars")
    return plain(Chart(title, "", "Chance", [series], "category", "share"))


def _panel(axes: Any, plot: Plot) -> None:
    axes.set_title(textwrap.fill(plot.title, 52), loc="left", fontsize=11, **_LITERAL)
    axes.spines[["top", "right"]].set_visible(False)
    axes.set_axisbelow(True)
    if plot.categories is None:
        handles = [_series(axes, plot, trace) for trace in plot.traces]
        _scale(axes, "x", plot.x)
        _scale(axes, "y", plot.y)
    else:
        handles = [_rows(axes, plot, number) for number in range(len(plot.traces))]
        _scale(axes, "x", plot.y)
        names = [listed([name]) for name in plot.categories]
        axes.set_yticks(range(len(names)), names, fontsize=9, **_LITERAL)
        axes.set_ylabel(plot.x.label, **_LITERAL)
        axes.invert_yaxis()
    lowest = axes.xaxis.label
    if len(handles) > 1 or (handles and plot.categories is None):
        below = {"loc": "upper left", "bbox_to_anchor": (0, -0.16), "ncols": 2, "fontsize": 7}
        place = below if len(handles) > _MOST_KEYS_INSIDE else {"fontsize": 8}
        legend = axes.legend(handles, ["-"] * len(handles), edgecolor="none", **place)
        for text, trace in zip(legend.get_texts(), plot.traces, strict=True):
            text.set(text=listed([trace.label]), **_LITERAL)  # legend() drops a leading "_"
        lowest = legend if place is below else lowest
    if plot.caption:
        anchor = {"xycoords": ("axes fraction", lowest), "textcoords": "offset points"}
        style = {"va": "top", "fontsize": 8, "color": "#555555", **anchor, **_LITERAL}
        axes.annotate(textwrap.fill(plot.caption, 72), (0, 0), (0, -4), **style)


def _scale(axes: Any, name: str, axis: Axis) -> None:
    axes.set(**{f"{name}scale": "log" if axis.log else "linear"})
    side = getattr(axes, f"{name}axis")
    side.set_ticks([at / axis.unit for at, _ in axis.ticks], [text for _, text in axis.ticks])
    side.set_ticks([], minor=True)
    side.set_label_text(axis.label, **_LITERAL)
    side.grid(color="#e4e4e4")
    low, high = axis.low / axis.unit, axis.high / axis.unit
    margin = 0 if axis.log else 0.015 * (high - low)
    axes.set(**{f"{name}lim": (low - margin * (low != 0), high + margin)})


def _series(axes: Any, plot: Plot, trace: Trace) -> Any:
    x = trace.x / plot.x.unit
    y, low, high = (values / plot.y.unit for values in (trace.y, trace.low, trace.high))
    if trace.style == "bars":
        bars = [other for other in plot.traces if other.style == "bars"]
        width = bar_room(bars) / plot.x.unit / len(bars)
        x = x + width * ([other is trace for other in bars].index(True) - (len(bars) - 1) / 2)
        axes.vlines(x, low, high, color="#222222", linewidth=1, zorder=3)
        return axes.bar(x, y, width, color=trace.colour)
    stepped = trace.style == "step"
    if trace.style == "points":
        axes.vlines(x, low, high, color=trace.colour, linewidth=1)
    elif np.isfinite(low + high).any():
        step = "post" if stepped else None
        axes.fill_between(x, low, high, step=step, color=trace.colour, alpha=0.2, linewidth=0)
    return axes.plot(
        x,
        y,
        color=trace.colour,
        linestyle={"dashed": "--", "dotted": ":", "points": "none"}.get(trace.style, "-"),
        drawstyle="steps-post" if stepped else "default",
        marker=_MARKERS[trace.shape] if trace.marked else "none",
        markevery=list(trace.marked) or None,
        markersize=4.5,
    )[0]


def _rows(axes: Any, plot: Plot, number: int) -> Any:
    trace, height = plot.traces[number], 0.8 / len(plot.traces)
    shown = np.isfinite(trace.y)
    rows = trace.x[shown] + height * (number - (len(plot.traces) - 1) / 2)
    y, low, high = (values[shown] / plot.y.unit for values in (trace.y, trace.low, trace.high))
    axes.hlines(rows, low, high, color="#222222", linewidth=1, zorder=3)
    if trace.style == "bars":
        return axes.barh(rows, y, height, color=trace.colour)
    return axes.plot(y, rows, _MARKERS[trace.shape], color=trace.colour)[0]
