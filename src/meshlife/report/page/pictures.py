"""A result's charts as a page shows them: Matplotlib's SVG, between a heading and a caption."""

from __future__ import annotations

from dataclasses import dataclass, replace

import matplotlib
import numpy as np
from markupsafe import Markup
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from rich.cells import cell_len

from meshlife.report import panel
from meshlife.report.colours import GRID
from meshlife.report.document import Data
from meshlife.report.page.inline_svg import inline_svg
from meshlife.report.plots import Plot, plots_of
from meshlife.report.series import Handle, Trace

# Sizes are in points, the SVG's own unit. With its ticks, a chart is about as wide as a phone.
_WIDTH, _HEIGHT = 310, 190
_ROWS_WIDTH = 200  # leaves room for names and values
_LINE, _CHARACTER, _KEY = 15, 7, 35  # a line of text, a typical character, a legend's symbol
_POINTS_PER_INCH = 72
_MOST_POINTS = 2000

_SETTINGS = {
    "svg.fonttype": "none",  # text stays text, in the browser's fonts
    "font.size": 12,  # as in page.css
    "axes.facecolor": "none",
    "axes.edgecolor": GRID,
    "xtick.bottom": False,
    "ytick.left": False,
    "xtick.major.pad": 2,
    "ytick.major.pad": 2,
    "lines.linewidth": 1.8,
    "lines.solid_capstyle": "butt",
    "lines.markeredgewidth": 1.5,
    "legend.frameon": False,
    "legend.borderpad": 0,
    "legend.borderaxespad": 0,
    "legend.columnspacing": 0.9,
    "legend.handletextpad": 0.4,
    "legend.handlelength": 1.8,
    "legend.labelspacing": 0.3,
}


@dataclass(frozen=True)
class Picture:
    """A chart on a page. Its texts are HTML, which wraps at any width."""

    title: str
    subtitle: str
    svg: Markup
    caption: str


def pictures(data: Data) -> list[Picture]:
    """Return the pictures of a result's charts. The user's Matplotlib settings play no part."""
    with panel.settings({}):
        matplotlib.rcdefaults()
        return [_picture(plot, number) for number, plot in enumerate(plots_of(data))]


def _picture(plot: Plot, number: int) -> Picture:
    plot = replace(plot, traces=[_thinned(trace) for trace in plot.traces])
    # Matplotlib's ids are hashes, so each chart's own salt keeps them unique on the page.
    with panel.settings({**_SETTINGS, "svg.hashsalt": f"chart {number}"}):
        figure, tips = _figure(plot)
        svg, _ = panel.saved(figure, "svg", bbox_inches="tight", pad_inches=0.03)
    markup = inline_svg(svg, name=plot.title, description=_description(plot), tips=tips)
    return Picture(plot.title, _subtitle(plot), markup, plot.caption)


def _figure(plot: Plot) -> tuple[Figure, dict[str, list[str]]]:
    """Return a figure, and the tooltips of each series' marks by the id of its group.

    The axes fill the figure. Saving widens it to hold the text around them.
    """
    width, height, label = _WIDTH, _HEIGHT, panel.wrapped(plot.x.label, _WIDTH // _CHARACTER)
    if plot.categories is not None or plot.rows:
        width, label = _ROWS_WIDTH, ""
        height = _LINE * panel.text_lines(plot) + 5 * (len(plot.categories or plot.rows) + 1)
    figure = Figure(figsize=(width / _POINTS_PER_INCH, height / _POINTS_PER_INCH), frameon=False)
    axes = figure.add_axes((0, 0, 1, 1))
    handles = panel.draw_panel(axes, plot)
    if plot.categories is not None:
        axes.tick_params(labelbottom=False)  # each row has its value, and ticks have no room
    for line in [*axes.lines, *axes.get_xgridlines(), *axes.get_ygridlines()]:
        line.set(clip_on=False, in_layout=False)  # a mark at zero shows whole
    axes.set_xlabel(label, **panel.LITERAL)
    if labels := panel.legend_labels(plot):
        lines_above = 1.8 + len(label.splitlines())
        _legend_below(axes, handles, labels, top=-_LINE * lines_above / height)
    tips = {}
    for number, (handle, trace) in enumerate(zip(handles, plot.traces, strict=True)):
        if isinstance(handle, Line2D):
            handle.set_gid(f"series-{number}")
            tips[f"series-{number}"] = [_tip(plot, trace, mark) for mark in trace.marked]
    return figure, tips


def _tip(plot: Plot, trace: Trace, mark: int) -> str:
    """A point of a scatter needs both of its values: its series may be named after either."""
    y = plot.y.text(trace.y[mark])
    if trace.style != "points" or plot.categories is not None:
        return f"{trace.label}: {y}"
    return f"{trace.label}. {plot.x.label}: {plot.x.text(trace.x[mark])}. {plot.y.label}: {y}"


def _legend_below(axes: Axes, handles: list[Handle], labels: list[str], top: float) -> None:
    widths = [_KEY + _CHARACTER * cell_len(label) for label in labels]
    room = _WIDTH + _KEY  # it starts below the ticks of y
    columns = len(labels) if sum(widths) <= room else max(1, room // max(widths))
    panel.add_legend(
        axes, handles, labels, loc="upper left", bbox_to_anchor=(-0.1, top), ncols=columns
    )


def _thinned(trace: Trace) -> Trace:
    """Of a long series, keep the ends, the marks, the gaps, and each stretch's extremes."""
    if trace.y.size <= _MOST_POINTS or trace.style == "bars":
        return trace
    known = np.flatnonzero(np.isfinite(trace.y))
    beside_gaps = np.flatnonzero(np.diff(np.isfinite(trace.y)))
    kept = [0, trace.y.size - 1, *beside_gaps, *(beside_gaps + 1)]
    if trace.marked.size <= _MOST_POINTS:
        kept += list(trace.marked)
    for stretch in np.array_split(known, _MOST_POINTS // 2):
        if stretch.size:
            kept += [stretch[trace.y[stretch].argmin()], stretch[trace.y[stretch].argmax()]]
    rows = np.unique(kept)
    return replace(
        trace,
        x=trace.x[rows],
        y=trace.y[rows],
        low=trace.low[rows],
        high=trace.high[rows],
        marked=np.flatnonzero(np.isin(rows, trace.marked)),
    )


def _subtitle(plot: Plot) -> str:
    if plot.categories is not None and plot.x.label:
        return f"{plot.y.label}, by {plot.x.label.lower()}"
    return plot.y.label


def _description(plot: Plot) -> str:
    """Return what a screen reader says for the text inside the picture."""
    if plot.rows:
        return f"{plot.y.label} through the year, as a row of shades for: {'; '.join(plot.rows)}."
    if plot.categories is None:
        labels = "; ".join(trace.label for trace in plot.traces)
        return f"{plot.y.label} against {plot.x.label or 'the date'}: {labels}."
    sentences = []
    for trace in plot.traces:
        rows = panel.row_values(plot, trace)
        values = "; ".join(f"{plot.categories[round(row)]}, {text}" for row, text in rows)
        sentences.append(f"{trace.label}: {values}.")
    return " ".join(sentences)
