"""Each node's figures as finished text, with the numbers that they sort by."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from meshlife.model.arrays import Floats, Ints
from meshlife.model.days import iso_days_after
from meshlife.model.estimate import METHODS, Estimates
from meshlife.model.part_table import PartTable
from meshlife.report.dates import is_dated, safe_until, start_day
from meshlife.report.document import Data, says
from meshlife.report.terminal import harmless
from meshlife.report.views.batteries import NOTABLE_CHANCE, unless_never_linked
from meshlife.report.views.solar import tells_instants
from meshlife.report.wording import (
    amount,
    amount_with_error,
    chance,
    chance_with_error,
    duration,
    duration_with_error,
)

CAUSES = {"battery": "battery", "hardware": "hardware", "cut_off": "cut off"}

_SAME_TIME = 1e-9  # times that differ by this share are one


def _share(share: Any) -> str:
    """Show an estimate, or the plain number that a saved result may hold."""
    if isinstance(share, float):
        return chance(share)
    return "over 99.99%" if 0.9999 < share["low"] < 1 else chance_with_error(share)


_Show = Callable[[Any], str]
_COUNT: _Show = "{:,.0f}".format
_ROUTE_COLUMNS: dict[str, tuple[str, _Show]] = {
    "route_hops": ("Hops in use", lambda hops: f"{round(hops, 1):g}"),
    "hops": ("Hops", _COUNT),
}
_COLUMNS: dict[str, tuple[str, _Show]] = {
    "strands": ("Dark without it", _COUNT),
    "dark_hours": ("Dark hours a year", amount_with_error),
    "frost_share": ("Due to frost", "{:.0%}".format),
    "loss": ("Expected loss", amount_with_error),
    "pairs_lost": ("Pairs lost", _COUNT),
    "delivered": ("Packets delivered", _share),
    "power_W": ("Power, µW", lambda watts: amount(1e6 * watts)),
    "relaying": ("Relaying", "{:.0%}".format),
}
_NOTES = {
    "route_hops": "Hops in use: the mean length of the node's route at the start.",
    "frost_share": "Due to frost: the share of its dark hours that would go if its cell charged "
    "however cold it is.",
    "relaying": "Relaying: the share of its power that goes on others' packets.",
}
_REPLACE_NOTE = (
    "Replace by, as stated: when a cell {} has a 10% chance of being flat under that day's load, "
    "or passes its shelf life. It allows nothing for unsure inputs, such as a preset's currents."
)
_SAFE_NOTE = (
    "Safe until: the date for a crew's first visit. The network's first cell is due then, at the "
    "bad end of the plausible range. All cells get that date, unless their own is sooner, though "
    "those that draw less may last far longer."
)
_LOST_SOONER_NOTE = (
    " Lost sooner: on average the node stops reporting before that, since it fails, is cut off, or "
    "drains faster once it relays for others that have died."
)


def numbers(nodes: PartTable[Any], key: str) -> Floats:
    """Return a column's values, with NaN for gaps, and all NaN if there is no such column."""
    column = nodes.columns.get(key, np.full(len(nodes), np.nan))
    values = column.value if isinstance(column, Estimates) else column
    return np.ma.filled(np.ma.asarray(values, float), np.nan)


def texts(nodes: PartTable[Any], key: str, rows: Ints) -> list[str]:
    """Return a column of words."""
    return [harmless(str(text)) for text in np.asarray(nodes.columns[key])[rows].tolist()]


def table_columns(data: Data, nodes: PartTable[Any], rows: Ints) -> Iterator[dict[str, Any]]:
    """Yield the columns that do not change with time, leaving out those that are empty.

    The fewest hops may be over links that seldom work, so those of the route in use replace them.
    """
    nodes = _with_a_route(nodes)
    hops = "route_hops" if np.isfinite(numbers(nodes, "route_hops")).any() else "hops"
    for key, (title, show) in {hops: _ROUTE_COLUMNS[hops], **_COLUMNS}.items():
        if key == "loss" and ("rounds" in data or not tells_instants(data)):
            continue
        if key == "power_W":
            yield from _batteries(nodes, rows)
        for column in _figures(nodes, rows, key, title, show):
            yield column | _explained(data, key)
    yield from _arrivals(data, nodes, rows)
    yield from _replacements(data, nodes, rows)
    no_route, routed = (numbers(nodes, key)[rows] for key in ("no_route", "routed_life_s"))
    for column in _figures(nodes, rows, "life_s", "Lost after", duration_with_error):
        for row in np.flatnonzero(no_route >= NOTABLE_CHANCE).tolist():
            life = "for ever" if np.isnan(routed[row]) else duration(routed[row])
            column["text"][row] = unless_never_linked(no_route[row], life)
        yield column
    if "cause" in nodes.columns:
        cells = [CAUSES.get(cause, "") for cause in texts(nodes, "cause", rows)]
        yield {"key": "cause", "title": "Likeliest by", "text": cells}


def _with_a_route(nodes: PartTable[Any]) -> PartTable[Any]:
    """Put in the power and the cause of the lives that start with a route, as the summary does."""
    if "no_route" not in nodes.columns:
        return nodes
    power, no_route = numbers(nodes, "routed_power_W"), numbers(nodes, "no_route")
    causes = (np.asarray(nodes.columns[key]) for key in ("routed_cause", "cause"))
    shown = {
        "power_W": np.where(np.isnan(power), numbers(nodes, "power_W"), power),
        "cause": np.where((no_route >= NOTABLE_CHANCE) & (no_route < 1), *causes),
    }
    return PartTable(nodes.ids, {**nodes.columns, **shown})


def _figures(
    nodes: PartTable[Any], rows: Ints, key: str, title: str, show: _Show
) -> Iterator[dict[str, Any]]:
    values, column = numbers(nodes, key)[rows], nodes.columns.get(key)
    if isinstance(column, Estimates) and not np.isnan(values).all():
        yield _column(key, title, values, _estimate_texts(column[rows], show))
    elif np.isfinite(values).any():
        cells = [show(value) if np.isfinite(value) else "" for value in values.tolist()]
        yield _column(key, title, np.where(np.isinf(values), np.nan, values), cells)


def _explained(data: Data, key: str) -> dict[str, str]:
    """Return a column's note, and for the expected loss a title that names its time."""
    if key != "loss":
        return {"note": _NOTES[key]} if key in _NOTES else {}
    note = "Expected loss: how many other nodes report only thanks to this one, on average"
    time = data.get("loss_time_s")
    if time is None or not says(data, "ages", default=True):
        return {"note": f"{note}."}
    when = duration(time) if time else "the start"
    return {
        "title": f"Expected loss at {when}",
        "note": f"{note}, at {when}. It does not follow the slider.",
    }


def _arrivals(data: Data, nodes: PartTable[Any], rows: Ints) -> Iterator[dict[str, Any]]:
    """Yield the share of each node's reports that arrive, at the earliest of the times."""
    if not isinstance(column := nodes.columns.get("arrives"), Estimates):
        return
    time = min(data["times_s"])
    shares, title = column[rows, data["times_s"].index(time)], "Reports that arrive"
    if says(data, "ages", default=True):
        title += f" at {duration(time) if time else 'the start'}"
    note = (
        "Reports that arrive: those of a node that is dead or has no route count as lost. "
        "Packets delivered counts only while it has a route."
    )
    yield _column("arrives", title, shares.value, _estimate_texts(shares, _share)) | {"note": note}


def _batteries(nodes: PartTable[Any], rows: Ints) -> Iterator[dict[str, Any]]:
    if "battery" in nodes.columns:
        cells = np.asarray(nodes.columns["battery"])[rows].tolist()
        names = [harmless(cell) if isinstance(cell, str) else "" for cell in cells]
        if any(names):
            yield {"key": "battery", "title": "Cell", "text": names}


def _replacements(data: Data, nodes: PartTable[Any], rows: Ints) -> Iterator[dict[str, Any]]:
    """Yield the date by which to replace each cell, and say where the node is lost before it."""
    due = numbers(nodes, "replace_s")[rows]
    due = np.where(np.isinf(due), np.nan, due)
    if np.isnan(due).all():
        return
    dates = iso_days_after(start_day(data["provenance"]), due).tolist()
    sooner = numbers(nodes, "life_s")[rows] < (1 - _SAME_TIME) * due
    cells = [_due(*node) for node in zip(dates, due.tolist(), sooner.tolist(), strict=True)]
    day = start_day(data["provenance"]) if is_dated(data) else "the day of the run"
    cell = f"with its charge of {day}" if "charge" in nodes.columns else f"that is new on {day}"
    note = _REPLACE_NOTE.format(cell) + (_LOST_SOONER_NOTE if sooner.any() else "")
    safe = safe_until(data.get("plausible"), due)
    if safe is not None and (safe < (1 - _SAME_TIME) * due).any():
        days = iso_days_after(start_day(data["provenance"]), safe).tolist()
        texts = [_due(*node, lost_sooner=False) for node in zip(days, safe.tolist(), strict=True)]
        yield _column("safe_until", "Safe until", safe, texts) | {"note": _SAFE_NOTE}
    yield _column("replace_s", "Replace by, as stated", due, cells) | {"note": note}


def _due(date: str, seconds: float, lost_sooner: bool) -> str:
    if np.isnan(seconds):
        return ""
    wait = f"in {duration(seconds)}{'; lost sooner' if lost_sooner else ''}"
    return f"{date} ({wait})" if date else wait


def reach_column(nodes: PartTable[Any], rows: Ints, time: int) -> dict[str, Any]:
    """Return the chance to reach at one of the result's times."""
    reach = nodes.columns["reach"][rows, time]
    assert isinstance(reach, Estimates)
    return _column(
        "reach", "Chance to report", reach.value, _estimate_texts(reach, chance_with_error)
    )


def share_column(key: str, title: str, shares: Floats) -> dict[str, Any]:
    """Return a column of plain shares, with NaN for gaps."""
    return _column(key, title, shares, ["" if np.isnan(s) else chance(s) for s in shares.tolist()])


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
