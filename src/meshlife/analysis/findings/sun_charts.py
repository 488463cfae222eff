"""The charts of solar networks: charge over the year, and a calendar of dark hours."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from meshlife.engines.sun.charge import LIVES
from meshlife.engines.sun.course import SolarSite
from meshlife.engines.sun.lives import Sums
from meshlife.model.arrays import Array, Floats, Ints
from meshlife.model.charts import Chart, Series
from meshlife.model.names import labels
from meshlife.model.network import Network
from meshlife.model.notes import listed
from meshlife.model.sun import DAYS, HOURS

_MOST_CURVES, _MOST_ROWS = 3, 8
_QUANTILES = 0.05, 0.5, 0.95
_WEEKS = 52


class _Worst(NamedTuple):
    """The boxes that fare worst, in that order. Days count from 1 January."""

    boxes: Ints
    lowest: Array  # days x boxes x years of all lives: the least charge
    dark: Floats  # days x boxes: the mean hours


def sun_charts(network: Network, solar: SolarSite, sums: Sums, seed: int) -> Iterator[Chart]:
    """Yield the worst boxes' charge and, if any goes dark or the network fails, the calendar."""
    worst = _worst(solar, sums.dark.total, seed)
    names = [_name(network, solar, box) for box in worst.boxes]
    yield _charge(names[:_MOST_CURVES], worst.lowest, len(solar.boxes))
    outage = HOURS * sums.by_day.total / sums.by_day.runs
    if outage.any() or worst.dark.any():
        yield _calendar(["The network", *names], [outage, *worst.dark.T], len(solar.boxes))


def _worst(solar: SolarSite, dark_hours: Floats, seed: int) -> _Worst:
    """Follow one block of lives. Boxes rank by their dark hours, then by how low they run."""
    years = solar.charges(seed, 0, 1 + solar.years)
    margins = next(years).lowest.min(axis=0).mean(axis=1)  # of the year that is not counted
    boxes = np.lexsort((margins, -dark_hours))[:_MOST_ROWS]
    lowest, hours_on = [], np.zeros((DAYS, boxes.size))
    for year in years:
        lowest.append(year.lowest[:, boxes[:_MOST_CURVES]])
        lit = np.ascontiguousarray(year.lit[:, boxes], np.uint32)
        hours_on += np.unpackbits(lit.view(np.uint8), axis=2).sum(axis=2)  # a bit for each hour
    figures = np.concatenate(lowest, axis=2), HOURS - hours_on / (solar.years * LIVES)
    return _Worst(boxes, *(np.roll(figure, solar.sky.start, axis=0) for figure in figures))


def _name(network: Network, solar: SolarSite, box: int) -> str:
    """Return the names of the nodes that have this box."""
    rows = solar.site.problem.node_rows[solar.solar[solar.boxes.of_nodes == box]]
    return listed(labels(network, rows[:2]), 1, rows.size)


def _charge(names: Sequence[str], lowest: Array, boxes: int) -> Chart:
    low, middle, high = np.quantile(lowest.astype(float), _QUANTILES, axis=2).round(3)
    days = np.arange(DAYS) + 0.5
    series = [Series(n, days, middle[:, i], low[:, i], high[:, i]) for i, n in enumerate(names)]
    caption = (
        "The median of the simulated years, in a band that holds nine in ten of them. Charge is a "
        f"share of a new cell's, and at 0 the node goes dark.{_selection(len(names), boxes)}"
    )
    label = "The day's lowest charge"
    return Chart("Charge over the year", "", label, series, "calendar", "share", caption)


def _calendar(names: Sequence[str], hours: Sequence[Floats], boxes: int) -> Chart:
    edges = np.linspace(0, DAYS, _WEEKS + 1)
    middles, starts = (edges[:-1] + edges[1:]) / 2, edges.round().astype(int)
    weekly = np.add.reduceat(np.array(hours), starts[:-1], axis=1) / np.diff(starts)
    series = [
        Series(name, middles.round(3), row.round(4), style="tiles")
        for name, row in zip(names, weekly, strict=True)
    ]
    caption = (
        "Each week's mean over the simulated years. A node is dark for want of charge, and the "
        "network whenever it misses its requirement. The nodes' rows may come from fewer lives, "
        f"and miss rare spells.{_selection(len(names) - 1, boxes)}"
    )
    return Chart("Calendar of dark hours", "", "Hours a day", series, "calendar", caption=caption)


def _selection(shown: int, boxes: int) -> str:
    return " Only the nodes that fare worst are drawn." if shown < boxes else ""
