"""Drawing a plot on Matplotlib's axes. Figures and pages both do it here."""

from __future__ import annotations

import io
import re
import textwrap
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from rich.cells import cell_len

from meshlife.report.plots import Plot
from meshlife.report.series import STYLES, Handle, Trace

#: For any text of a user's: a name such as $x$ is not a formula.
LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}

_NAME_COLUMNS = 18
_LABEL_COLUMNS = 40
_MOST_LINES = 5
_MISSING_GLYPH = "Glyph .* missing|Matplotlib currently does not support .* natively"
_UNDATED = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}
_SETTINGS_LOCK = threading.RLock()


def draw_panel(axes: Axes, plot: Plot) -> list[Handle]:
    """Draw the series, ticks and grid, but no title or label. Return the legend's handles."""
    axes.spines[["top", "right"]].set_visible(False)
    axes.spines[:].set_zorder(0.5)  # a curve at zero lies on top
    axes.set_axisbelow(True)
    axes.set_autoscale_on(False)
    if plot.categories is None:
        axes.set(xscale=plot.x.scale, yscale=plot.y.scale)
        handles = [STYLES[trace.style](axes, trace) for trace in plot.traces]
        axes.set_xlim(plot.x.fit(axes.xaxis, is_y=False))
        if plot.rows:
            _label_rows(axes, plot)
        else:
            axes.set_ylim(plot.y.fit(axes.yaxis, is_y=True))
    else:
        axes.set_xscale(plot.y.scale)
        handles = [STYLES[trace.style](axes, trace) for trace in plot.traces]
        axes.set_xlim(plot.y.fit(axes.xaxis, is_y=True, steps=3))
        _name_rows(axes, plot)
    return handles


def _label_rows(axes: Axes, plot: Plot) -> None:
    names = _row_names(plot)
    axes.set_yticks(range(len(names)), names, **LITERAL)
    axes.set_ylim(max(len(names), 1) - 0.5, -0.5)


def _name_rows(axes: Axes, plot: Plot) -> None:
    """Write each row's name on its left, and its values on its right."""
    _label_rows(axes, plot)
    beside = axes.get_yaxis_transform()  # x in widths of the axes, y in rows
    for trace in plot.traces:
        for row, text in row_values(plot, trace):
            axes.text(1.03, row, text, transform=beside, va="center_baseline", **LITERAL)


def _row_names(plot: Plot) -> list[str]:
    return [wrapped(name, _NAME_COLUMNS) for name in plot.categories or plot.rows]


def row_values(plot: Plot, trace: Trace) -> Iterator[tuple[float, str]]:
    """Yield the row and the value in words of each of a trace's categories."""
    for row, value in zip(trace.x, trace.y, strict=True):
        if np.isfinite(row):
            yield row, plot.y.text(value) if np.isfinite(value) else "none"


def text_lines(plot: Plot) -> int:
    """Return how many lines of text high a plot's rows are together. Other plots have none."""
    names = _row_names(plot)
    abreast = 1 if plot.rows else len(plot.traces)
    return len(names) * max([1, abreast, *(len(name.splitlines()) for name in names)])


def legend_labels(plot: Plot) -> list[str]:
    """Return the legend's labels, or none if it would only repeat the axis."""
    labels = [trace.label for trace in plot.traces]
    if len(labels) == 1 and (plot.categories is not None or labels[0] == plot.y.label):
        return []
    return [wrapped(label, _LABEL_COLUMNS) for label in labels]


def add_legend(
    axes: Axes, handles: Sequence[Handle], labels: Sequence[str], **options: Any
) -> Legend:
    """Add a legend whose labels stay as they are. `options` go to Matplotlib."""
    legend = axes.legend(handles, ["-"] * len(handles), edgecolor="none", **options)
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set(text=label, **LITERAL)  # legend() itself drops a label that starts with "_"
    return legend


class _NameWrapper(textwrap.TextWrapper):
    """Breaks a path or an id after a slash, dash or underscore rather than within a word."""

    wordsep_re = re.compile(r"(\s+|(?<=[/_-]))")


def wrapped(text: str, columns: int) -> str:
    r"""Break text into a few lines. A wide character, as in Chinese, takes two columns.

    >>> wrapped("north relay", 6), wrapped("北側中継器", 6), wrapped("hall/motion_2", 8)
    ('north\nrelay', '北側中\n継器', 'hall/\nmotion_2')
    """
    if cell_len(text) > len(text):
        columns = columns * len(text) // cell_len(text)
    return _NameWrapper(columns, max_lines=_MOST_LINES, placeholder="…").fill(text)


@contextmanager
def settings(changes: dict[Any, Any]) -> Iterator[None]:
    """Change Matplotlib's settings within the block. They are global, so threads take turns."""
    with _SETTINGS_LOCK, matplotlib.rc_context(changes):
        yield


def saved(figure: Figure, kind: str, **options: Any) -> tuple[bytes, bool]:
    """Return a figure as an undated file, and whether its font lacks some of its characters."""
    out = io.BytesIO()
    with warnings.catch_warnings(record=True) as caught:
        warnings.filterwarnings("always", _MISSING_GLYPH)
        figure.savefig(out, format=kind, metadata=_UNDATED.get(kind), **options)
    return out.getvalue(), any("Glyph" in str(warning.message) for warning in caught)
