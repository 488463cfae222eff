"""A result's charts as a Matplotlib figure, made without pyplot and its global state."""

from __future__ import annotations

import logging
import math
import textwrap

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from meshlife.model.charts import Chart, Series
from meshlife.model.errors import InputError
from meshlife.model.jsonable import plain
from meshlife.report import panel
from meshlife.report.document import Data
from meshlife.report.panel import LITERAL
from meshlife.report.plots import Plot, plot_of, plots_of
from meshlife.report.wording import listed

_PANEL_WIDTH, _PANEL_HEIGHT, _LINE_HEIGHT = 5.6, 4.0, 0.18  # inches
_MOST_KEYS_INSIDE = 6


def draw(data: Data) -> Figure:
    """Return a figure with a panel for each chart of a result's JSON form.

    Times are plotted in the unit that their axis names.
    """
    plots = plots_of(data) or [plot_of(_instead(data))]
    columns = min(len(plots), 2) if len(plots) <= 4 else 3
    rows = math.ceil(len(plots) / columns)
    height = max(_PANEL_HEIGHT, *(1.2 + _LINE_HEIGHT * panel.text_lines(plot) for plot in plots))
    if any(len(plot.traces) > _MOST_KEYS_INSIDE for plot in plots):
        height += 0.8
    with panel.settings({}):  # not while another thread has set those of a page
        figure = Figure(figsize=(_PANEL_WIDTH * columns, height * rows), layout="constrained")
        for number, plot in enumerate(plots, 1):
            _labelled_panel(figure.add_subplot(rows, columns, number), plot)
    return shown_in_notebooks(figure)


def shown_in_notebooks(figure: Figure) -> Figure:
    """Return a figure with a canvas, and a picture for a notebook to show."""
    FigureCanvasAgg(figure)
    figure._repr_png_ = _Picture(figure)  # type: ignore[attr-defined]
    return figure


def as_bytes(data: Data, kind: str) -> bytes:
    """Return the figure as a "png", "svg" or "pdf" file. The same result gives the same bytes."""
    return saved(draw(data), kind, dpi=150)


class _Picture:
    """Shows a figure in a notebook that has not imported pyplot."""

    def __init__(self, figure: Figure) -> None:
        self.figure = figure

    def __call__(self) -> bytes:
        return saved(self.figure, "png", dpi=90)


def saved(figure: Figure, kind: str, dpi: int) -> bytes:
    """Return a figure as a file. A PDF has TrueType fonts, as publishers ask."""
    with panel.settings({"svg.hashsalt": "meshlife", "pdf.fonttype": 42}):
        content, lacks_glyphs = panel.saved(figure, kind, dpi=dpi)
    if lacks_glyphs:
        logging.getLogger("meshlife").warning(
            "The figure's font lacks some characters of the names. --html shows them all."
        )
    return content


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


def _labelled_panel(axes: Axes, plot: Plot) -> None:
    handles, labels = panel.draw_panel(axes, plot), panel.legend_labels(plot)
    across, up = (plot.x, plot.y) if plot.categories is None else (plot.y, plot.x)
    axes.set_title(textwrap.fill(plot.title, 52), loc="left", fontsize=11, **LITERAL)
    axes.set_xlabel(across.label, **LITERAL)
    axes.set_ylabel("" if plot.rows else up.label, **LITERAL)
    lowest: Artist = axes.xaxis.label
    if plot.rows:
        place = {"loc": "upper left", "bbox_to_anchor": (0, -0.08), "alignment": "left"}
        lowest = panel.add_legend(
            axes, handles, labels, title=up.label, ncols=3, fontsize=8, title_fontsize=8, **place
        )
    elif len(labels) > _MOST_KEYS_INSIDE:
        lowest = panel.add_legend(
            axes, handles, labels, loc="upper left", bbox_to_anchor=(0, -0.16), ncols=2, fontsize=7
        )
    elif labels:
        panel.add_legend(axes, handles, labels, fontsize=8)
    if plot.caption:
        axes.annotate(
            textwrap.fill(plot.caption, 72),
            xy=(0, 0),
            xycoords=("axes fraction", lowest),
            xytext=(0, -4),
            textcoords="offset points",
            va="top",
            fontsize=8,
            color="#555555",
            **LITERAL,
        )
