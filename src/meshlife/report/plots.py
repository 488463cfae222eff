"""From a chart's JSON form to a plot: its axes, and its series with their colours and marks."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from meshlife.model.arrays import Floats, Ints
from meshlife.model.errors import check_keys
from meshlife.report.axes import AXES, Axis
from meshlife.report.colours import COLOURS, SHADES
from meshlife.report.document import Data, says
from meshlife.report.series import STYLES, Trace
from meshlife.report.terminal import harmless

_MARKERS = ("o", "s", "^", "D", "v", "P", "X")
_PLAIN_SERIES = 4  # the next colour is a second orange
_MARKS_ON_A_LINE = 4
_FEW_POINTS = 12
_MOST_CATEGORIES = 40
#: The most hours a day of each shade of tile, with its name.
_TILES = {
    0: "none seen",
    1: "up to 1 h",
    3: "1 to 3 h",
    6: "3 to 6 h",
    12: "6 to 12 h",
    24: "over 12 h",
}
_NOT_IN_XML = {0xFFFE: r"\ufffe", 0xFFFF: r"\uffff"}


@dataclass(frozen=True)
class Plot:
    """A chart that is ready to draw. With `categories`, it lies on its side: one row for each."""

    title: str
    caption: str
    x: Axis
    y: Axis
    traces: Sequence[Trace]
    categories: Sequence[str] | None
    rows: Sequence[str] = ()  # the names of rows of tiles, whose traces are then the shades


def plots_of(data: Data) -> list[Plot]:
    """Return a result's plots. Each may be passed on alone, so each owns up to an invented life."""
    caveat = " The node life behind this is invented." if says(data, "invented_life") else ""
    return [plot_of({**c, "caption": c["caption"] + caveat}) for c in data.get("charts", ())]


def plot_of(chart: Data) -> Plot:
    """Return the plot of a chart's JSON form."""
    series, caption, x_kind, categories = chart["series"], chart["caption"], chart["x_axis"], None
    if x_kind == "category":
        names = list(dict.fromkeys(str(x) for one in series for x in one["x"]))
        if len(names) > _MOST_CATEGORIES:
            caption += f" Only the first {_MOST_CATEGORIES} of {len(names):,} are drawn."
        series = [_in_rows(one, names[:_MOST_CATEGORIES]) for one in series]
        x_kind, categories = "linear", [_text(name) for name in names[:_MOST_CATEGORIES]]
    check_keys([x_kind, chart["y_axis"]], AXES, "kind of axis")
    x_type, y_type = AXES[x_kind], AXES[chart["y_axis"]]
    traces = [_trace(series, number, x_type, y_type) for number in range(len(series))]
    x = x_type(_text(chart["x_label"]), _known([trace.x for trace in traces]))
    heights = _known([values for trace in traces for values in (trace.y, trace.low, trace.high)])
    y = y_type(_text(_capitalised(chart["y_label"])), heights)
    traces = [_in_units(trace, x, y) for trace in traces]
    traces = _bars_side_by_side(traces) if categories is None else _rows_side_by_side(traces)
    plot = Plot(_text(chart["title"]), _text(caption.strip()), x, y, traces, categories)
    if traces and all(trace.style == "tiles" for trace in traces):
        return replace(plot, traces=list(_by_shade(traces)), rows=[t.label for t in traces])
    return plot


def _by_shade(rows: Sequence[Trace]) -> Iterator[Trace]:
    """Yield a trace for each shade of tile that occurs, with row numbers for its `y`."""
    x, hours = np.concatenate([row.x for row in rows]), np.concatenate([row.y for row in rows])
    y = np.repeat(np.arange(len(rows), dtype=float), [row.x.size for row in rows])
    shades = np.searchsorted(list(_TILES)[:-1], hours)
    tile = replace(rows[0], width=float(np.diff(rows[0].x).max()), marked=np.zeros(0, int))
    for shade, (label, colour) in enumerate(zip(_TILES.values(), SHADES, strict=True)):
        if (own := (shades == shade) & np.isfinite(x + hours)).any():
            yield replace(tile, label=label, colour=colour, x=x[own], y=y[own])


def _text(words: str) -> str:
    return harmless(words).translate(_NOT_IN_XML)


def _capitalised(label: str) -> str:
    """Leave a symbol, as in "y, in metres", as it is."""
    return label[:1].upper() + label[1:] if label[1:2].isalpha() else label


def _known(arrays: Sequence[Floats]) -> Floats:
    values = np.concatenate([np.zeros(0), *arrays])
    return values[np.isfinite(values)]


def _in_rows(series: Data, names: Sequence[str]) -> Data:
    """Return a series with row numbers for its names. No line joins one row to the next."""
    rows = {name: row for row, name in enumerate(names)}
    style = "bars" if series["style"] == "bars" else "points"
    return {**series, "x": [rows.get(str(name)) for name in series["x"]], "style": style}


def _trace(series: Sequence[Data], number: int, x_type: type[Axis], y_type: type[Axis]) -> Trace:
    one, styles = series[number], [other["style"] for other in series]
    check_keys([one["style"]], STYLES, "style of series")
    x = np.array(one["x"], float)
    y, low, high = (
        np.broadcast_to(np.array(one[key], float), x.shape) for key in ("y", "low", "high")
    )
    shown = x_type.shows(x) & y_type.shows(y)
    family, style = _family(styles, number)
    return Trace(
        label=_text(one["label"]),
        style=style,
        x=np.where(x_type.shows(x), x, np.nan),
        y=np.where(shown, y, np.nan),
        low=np.where(shown & Axis.shows(low), low, np.nan),  # on a log axis it may run off the end
        high=np.where(shown & y_type.shows(high), high, np.nan),
        colour=COLOURS[family % len(COLOURS)],
        marker=_MARKERS[family % len(_MARKERS)],
        marked=_marked(np.flatnonzero(shown), styles, number),
        pattern=_pattern(styles, family),
    )


def _pattern(styles: list[str], family: int) -> int:
    """Return which dashes or hatching tell a series from those of a like colour.

    Where the chart has several styles, dashes mean something else.
    """
    if len(set(styles)) > 1 or family < _PLAIN_SERIES:
        return 0
    return 1 + family // len(COLOURS)


def _family(styles: list[str], number: int) -> tuple[int, str]:
    """Return which colour a series takes, and its style.

    Where a run of styles repeats, such as line, dashed, points, each run is one case and shares a
    colour. A second dashed line within it is then dotted.
    """
    for period in range(2, len(styles) // 2 + 1):
        run = styles[:period]
        if len(set(run)) > 1 and run * (len(styles) // period) == styles:
            again = styles[number] == "dashed" and "dashed" in run[: number % period]
            return number // period, "dotted" if again else styles[number]
    return number, styles[number]


def _marked(points: Ints, styles: list[str], number: int) -> Ints:
    style = styles[number]
    if style == "points" or points.size == 1:
        return points
    if "points" in styles:  # a mark on a line would pass for one of those
        return points[:0]
    if style == "line" and points.size <= _FEW_POINTS:
        return points
    if styles.count(style) == 1 or points.size <= _FEW_POINTS:
        return points[:0]
    spots = (np.arange(_MARKS_ON_A_LINE) + (number + 0.5) / len(styles)) / _MARKS_ON_A_LINE
    return points[(spots * points.size).astype(int)]


def _in_units(trace: Trace, x: Axis, y: Axis) -> Trace:
    return replace(
        trace,
        x=trace.x / x.unit,
        y=trace.y / y.unit,
        low=trace.low / y.unit,
        high=trace.high / y.unit,
    )


def _bars_side_by_side(traces: list[Trace]) -> list[Trace]:
    bars = [number for number, trace in enumerate(traces) if trace.style == "bars"]
    places = np.unique(_known([traces[number].x for number in bars]))
    spacing = float(np.diff(places).min()) if places.size > 1 else 1.0
    return [
        _dodged(trace, bars.index(number), len(bars), spacing) if number in bars else trace
        for number, trace in enumerate(traces)
    ]


def _rows_side_by_side(traces: list[Trace]) -> list[Trace]:
    return [
        replace(_dodged(trace, number, len(traces), spacing=1.0), sideways=True)
        for number, trace in enumerate(traces)
    ]


def _dodged(trace: Trace, place: int, places: int, spacing: float) -> Trace:
    """Move a trace to its place among those that share each x."""
    width = 0.8 * spacing / places
    return replace(trace, x=trace.x + width * (place - (places - 1) / 2), width=width)
