"""Each node's figures as finished text, with the numbers that they sort by."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from meshlife.model.arrays import Floats, Ints
from meshlife.model.estimate import METHODS, Estimates
from meshlife.model.part_table import PartTable
from meshlife.report.terminal import harmless
from meshlife.report.wording import (
    amount,
    amount_with_error,
    chance,
    chance_with_error,
    duration,
    duration_with_error,
)

CAUSES = {"battery": "battery", "hardware": "hardware", "cut_off": "cut off"}


def _share(share: Any) -> str:
    """Show an estimate, or the plain number that a saved result may hold."""
    if isinstance(share, float):
        return chance(share)
    return "over 99.99%" if 0.9999 < share["low"] < 1 else chance_with_error(share)


_Show = Callable[[Any], str]
_COUNT: _Show = "{:,.0f}".format
_COLUMNS: dict[str, tuple[str, _Show]] = {
    "hops": ("Hops", _COUNT),
    "strands": ("Dark without it", _COUNT),
    "loss": ("Expected loss", amount_with_error),
    "pairs_lost": ("Pairs lost", _COUNT),
    "delivered": ("Packets delivered", _share),
    "power_W": ("Power, µW", lambda watts: amount(1e6 * watts)),
    "replace_s": ("Replace in", duration),
    "life_s": ("Lost after", duration_with_error),
}


def numbers(nodes: PartTable[Any], key: str) -> Floats:
    """Return a column's values, with NaN for gaps, and all NaN if there is no such column."""
    column = nodes.columns.get(key, np.full(len(nodes), np.nan))
    values = column.value if isinstance(column, Estimates) else column
    return np.ma.filled(np.ma.asarray(values, float), np.nan)


def texts(nodes: PartTable[Any], key: str, rows: Ints) -> list[str]:
    """Return a column of words."""
    return [harmless(str(text)) for text in np.asarray(nodes.columns[key])[rows].tolist()]


def table_columns(nodes: PartTable[Any], rows: Ints) -> Iterator[dict[str, Any]]:
    """Yield the columns that do not change with time, leaving out those that are empty."""
    for key, (title, show) in _COLUMNS.items():
        values, column = numbers(nodes, key)[rows], nodes.columns.get(key)
        if isinstance(column, Estimates) and not np.isnan(values).all():
            yield _column(key, title, values, _estimate_texts(column[rows], show))
        elif np.isfinite(values).any():
            cells = [show(value) if np.isfinite(value) else "" for value in values.tolist()]
            yield _column(key, title, np.where(np.isinf(values), np.nan, values), cells)
    if "cause" in nodes.columns:
        cells = [CAUSES.get(cause, "") for cause in texts(nodes, "cause", rows)]
        yield {"key": "cause", "title": "Likeliest by", "text": cells}


def reach_column(nodes: PartTable[Any], rows: Ints, time: int) -> dict[str, Any]:
    """Return the chance to reach at one of the result's times."""
    reach = nodes.columns["reach"][rows, time]
    assert isinstance(reach, Estimates)
    return _column(
        "reach", "Chance to report", reach.value, _estimate_texts(reach, chance_with_error)
    )


def _column(key: str, title: str, values: Floats, cells: list[str]) -> dict[str, Any]:
    """Ranks stand in for values: they are short, and lose no digit. A gap has rank -1."""
    ranks = np.where(np.isnan(values), -1, np.unique(values, return_inverse=True)[1])
    return {"key": key, "title": title, "text": cells, "rank": ranks.tolist()}


def _estimate_texts(column: Estimates, show: _Show) -> list[str]:
    @functools.cache
    def text(value: float, low: float, high: float, method: int) -> str:
        figures = {"value": value, "low": low, "high": high}
        finite = {key: None if figure == np.inf else figure for key, figure in figures.items()}
        return show(finite | {"method": METHODS[method]})

    figures = (column.value, column.low, column.high, column.method)
    cells = zip(*(figure.tolist() for figure in figures), strict=True)
    return ["" if np.isnan(cell[0]) else text(*cell) for cell in cells]
