"""Measurements of presence: who reported when, as a log or with a column for each node."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from meshlife.formats.measurements import drain_columns
from meshlife.formats.measurements.unknown import unknown_notes
from meshlife.formats.sheets.dates import unix_times
from meshlife.formats.sheets.factorize import distinct
from meshlife.formats.sheets.headings import ALIASES
from meshlife.formats.sheets.sheet import Sheet, split_heading
from meshlife.formats.tables.links import match_rows
from meshlife.model.arrays import Bools, Floats, Ints
from meshlife.model.errors import InputError, quoted
from meshlife.model.network import SINK, Network
from meshlife.model.notes import Note, listed, noted
from meshlife.model.units import DAY, unit_size
from meshlife.model.unused import unused_notes

#: Of two headings for one key, the earlier is used.
_SPELLINGS = {
    "node": f"node {ALIASES['id']} id {ALIASES['name']} name sender src source from",
    "time": "timestamp datetime time receivedat rxtime ts timeutc lastseen hour date day minute",
    "reports": "reports count counts packets messages received reported present online up status "
    "state",
}
_HEADINGS = {key: spellings.split() for key, spellings in _SPELLINGS.items()}
KEYS = tuple(_HEADINGS)
_WORDS = {
    **dict.fromkeys(("yes", "y", "true", "x", "up", "on", "ok", "online", "present"), 1.0),
    **dict.fromkeys(("no", "n", "false", "down", "off", "offline", "absent", "unavailable"), 0.0),
}
_COUNTED_IN = {"minute": 60.0, "hour": 3600.0, "day": DAY}
_LARGEST_INDEX = 20_000  # larger numbers are dates, as spreadsheets or Unix count them
_COUNT_REMEDY = "Give the number of reports in each period, or yes and no."
_VOLTAGE = "A voltage cannot give a current, so these rows show only who reported when"


@dataclass(frozen=True, eq=False)
class Log:
    """One entry for each time that a node reported, or was marked as silent."""

    rows: Ints  # of the nodes, in the network
    times: Floats  # seconds
    reported: Bools
    notes: tuple[Note, ...]


def is_heading(text: str) -> bool:
    """Return whether this is the heading of a column that such a table may have."""
    return any(split_heading(text)[0] in names for names in _HEADINGS.values())


def sniff(sheet: Sheet, columns: Mapping[str, str]) -> bool:
    """Return whether a table holds this kind of measurement, given the columns that were named."""
    found = _columns(_headed(sheet, columns), columns)
    return "time" in found or found.keys() == {"node", "reports"}


def read(sheet: Sheet, network: Network, columns: Mapping[str, str], *, skip_unknown: bool) -> Log:
    """Return the entries of a table, for the nodes of the network that are not sinks."""
    sheet = _headed(sheet, columns)
    found = _columns(sheet, columns)
    if "time" not in found:
        remedy = "Name it, as in --measured-column time=When."
        raise sheet.error(None, None, "no column says when the nodes reported", remedy)
    header = sheet.header or ()
    times, clock = _times(sheet, found["time"])
    rest = [c for c in range(len(header)) if c not in {found["time"], clock} and sheet.sample(c)]
    if "node" in found:
        names, which = distinct(sheet.texts(found["node"]))
        counts = _counts(sheet, found["reports"]) if "reports" in found else np.ones(len(sheet))
        rows, notes = _known(sheet, network, names, skip_unknown)
        rows = rows[which]
        unused = [header[c] for c in rest if c not in found.values()]
        voltage = drain_columns.columns_of(sheet, {}).get("voltage")
        advice = {header[voltage.place]: _VOLTAGE} if voltage else {}
        notes += unused_notes(unused, "column", advice=advice)
    else:
        rows, notes = _known(sheet, network, [header[column] for column in rest], skip_unknown)
        empty = [name for c, name in enumerate(header) if name and not sheet.sample(c)]
        said = "Left out {empty column}: {}."
        notes += noted("warning", len(empty), said, listed(empty, 3, quote=True))
        used = [column for column, row in zip(rest, rows, strict=True) if row >= 0]
        counts = np.concatenate([_counts(sheet, column) for column in used])
        rows = np.repeat(rows[rows >= 0], len(sheet))
    undated = np.isnan(times)
    said = "Left out {row} without a time (first: line {})."
    notes += noted("warning", undated.sum(), said, *sheet.lines[undated][:1])
    times = np.resize(times, rows.size)  # once more for each node's column
    kept = (rows >= 0) & ~np.isnan(times) & ~np.isnan(counts)
    if "node" in found:
        blank = np.isnan(counts)
        said = "Left out {row} without a count (first: line {})."
        notes += noted("warning", blank.sum(), said, *sheet.lines[blank][:1])
    log = Log(rows[kept], times[kept], counts[kept] > 0, tuple(notes))
    _check_counts(sheet, log, counts[kept])
    return log


def _headed(sheet: Sheet, named: Mapping[str, str]) -> Sheet:
    """Return the sheet under its header, which passes for data if the nodes' ids are numbers."""
    first = tuple(str(column[0]) for column in sheet.columns)
    is_time = split_heading(first[0])[0] in _HEADINGS["time"] or first[0] == named.get("time")
    if is_time and len(sheet) > 1:
        return replace(sheet.take(slice(1, None)), header=first)
    return sheet


def _columns(sheet: Sheet, named: Mapping[str, str]) -> dict[str, int]:
    names = [split_heading(heading)[0] for heading in sheet.header or ()]
    found = {}
    for key, headings in _HEADINGS.items():
        column = sheet.find(named[key]) if key in named else None
        if column is None:
            column = next((names.index(name) for name in headings if name in names), None)
        if column is not None:
            found[key] = column
    return found


def _times(sheet: Sheet, column: int) -> tuple[Floats, int | None]:
    """Return each row's time, and the column of dates if that is apart from the time of day."""
    headings = [split_heading(heading) for heading in sheet.header or ()]
    name, unit = headings[column]
    date = next((c for c, (other, _) in enumerate(headings) if other in {"date", "day"}), column)
    first = "".join(sheet.sample(column)[:1])
    if date != column and ":" in first[:3]:
        joined = np.strings.strip(sheet.columns[date] + " " + sheet.columns[column])
        both = (*sheet.columns[:column], joined, *sheet.columns[column + 1 :])
        return unix_times(replace(sheet, columns=both), column), date
    size = unit_size(unit, "time") or _COUNTED_IN.get(name)
    numbers = sheet.plain_numbers(column)
    if size is None or numbers is None or (numbers > _LARGEST_INDEX).any():
        return unix_times(sheet, column), None
    if date != column:  # the hour of a day, say
        return _times(sheet, date)[0] + numbers * size, date
    return numbers * size, None


def _known(
    sheet: Sheet, network: Network, names: list[str], skip_unknown: bool
) -> tuple[Ints, list[Note]]:
    """Return the network's row for each name, and -1 for a sink or a stranger."""
    rows = match_rows(network, names)
    unknown = [name for name, row in zip(names, rows, strict=True) if row < 0]
    sinks = (rows >= 0) & (network.roles[rows] == SINK)
    rows[sinks] = -1
    notes = unknown_notes(network, unknown, len(names) - len(unknown), skip=skip_unknown)
    if not (rows >= 0).any():
        remedy = "Name the column of the nodes that reported with --measured-column node=HEADING."
        raise sheet.error(None, None, "it names no node other than a sink", remedy)
    said = "Left out the reports of {sink}: a sink's outage shows as the silence of the others."
    return rows, notes + noted("assumption", sinks.sum(), said)


def _counts(sheet: Sheet, column: int) -> Floats:
    """Return a column of counts or of yes and no, NaN where a cell is empty."""
    if any(text.casefold() in _WORDS for text in sheet.sample(column)):
        values, which = sheet.parsed(column, _count, verbatim=True)
        return np.array([np.nan if value is None else value for value in values], float)[which]
    counts = sheet.numbers(column)
    if (wrong := np.flatnonzero((counts < 0) | (counts % 1 > 0))).size:
        cause = f"{quoted(sheet.columns[column][wrong[0]])} is not a count of reports"
        raise sheet.error(int(wrong[0]), column, cause, _COUNT_REMEDY)
    return counts


def _count(text: str) -> float:
    if text.isdecimal():
        return float(text)
    if text.casefold() not in _WORDS:
        raise InputError(f"{quoted(text)} is neither yes nor no", _COUNT_REMEDY)
    return _WORDS[text.casefold()]


def _check_counts(sheet: Sheet, log: Log, counts: Floats) -> None:
    """Refuse running totals and lists of changes, which would pass for reports."""
    order = np.lexsort((log.times, log.rows))
    same_node = np.diff(log.rows[order]) == 0
    steps = np.diff(counts[order])[same_node]
    if steps.size < 10:
        return
    if (steps > 0).sum() > max(0.5 * steps.size, 10 * (steps < 0).sum()):
        raise sheet.error(None, None, "the counts are running totals", _COUNT_REMEDY)
    if np.diff(log.reported[order])[same_node].mean() > 0.8:
        cause = "the rows list changes of state, and not reports"
        raise sheet.error(None, None, cause, "Give each node's state at even steps, such as hours.")
