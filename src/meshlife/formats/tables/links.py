"""A table with one row per link, or per direction that was observed or measured."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from meshlife.formats.base import limits, observed
from meshlife.formats.base.options import ReadOptions
from meshlife.formats.sheets.dates import unix_times
from meshlife.formats.sheets.factorize import distinct
from meshlife.formats.sheets.headings import DIRECTED, name_and_unit
from meshlife.formats.sheets.sheet import plain_form
from meshlife.formats.tables.column_map import ColumnMap
from meshlife.formats.tables.nodes import id_cells, key_columns
from meshlife.model.arrays import Array, Ints, text_array
from meshlife.model.errors import InputError, quoted
from meshlife.model.network import Network, pair_codes, with_link_rows
from meshlife.model.notes import Note, listed, noted

#: A table with any of these keys declares its links one by one, so that none are merged.
_DECLARING = frozenset({"up", "life", "one_way", "pdr_back", "derived"})
_MOST_TYPED = 20_000  # ids; a longer table was made by a program


def add_links(
    nodes: Network | None, column_map: ColumnMap, options: ReadOptions, used: set[str]
) -> Network:
    """Return `nodes`, or else the nodes that the table names, with the table's links.

    The names of the options that had a say are added to `used`.
    """
    notes = list(column_map.notes)
    if "time" in column_map.columns and options.seen_within is not None:
        column_map = _recent(column_map, options.seen_within, notes)
        used.add("seen_within")
    limits.check_counts(links=len(column_map.sheet))
    ids, ends = distinct(id_cells(column_map, "source"), id_cells(column_map, "target"))
    limits.check_counts(nodes=len(ids))
    ends = ends.reshape(-1, 2)
    repeats, reversals = _repeats(ends)
    header = column_map.sheet.header
    directed = bool(reversals or options.links) or (
        header is not None and name_and_unit(header[column_map.columns["source"]])[0] in DIRECTED
    )
    column_map = _settled(column_map, directed or options.min_pdr is not None, notes)
    values = key_columns(column_map, notes)
    measured = (directed or "pdr" in values) and not _DECLARING & column_map.columns.keys()
    if nodes is None:
        network = Network.build(text_array(ids))
        notes += _near_twins(ids)
    else:
        network, rows = _matched(nodes, ids, ends, column_map, notes if measured else None)
        ends = rows[ends]
    if measured:
        used.update({"links", "min_pdr", "measured_up"} if "pdr" in values else {"links"})
        return _merged(network.with_notes(*notes), ends, values, column_map, options)
    if options.links == "directed" and "one_way" not in values:
        values["one_way"], reversals = np.ones(len(ends)), 0
        used.add("links")
    loops = ends[:, 0] == ends[:, 1]
    notes += noted("detail", loops.sum(), "Left out {row} from a node to itself.")
    if "one_way" not in values:
        said = (
            "{row} {repeats|repeat} a pair of nodes, and {is a parallel link|are parallel links}. "
            + "If they are directions, give --links directed." * bool(reversals)
        )
        notes += noted("warning", repeats, said.strip())
    values = {name: column[~loops] for name, column in values.items()}
    return with_link_rows(network, ends[~loops], values).with_notes(*notes)


def _recent(column_map: ColumnMap, span: float, notes: list[Note]) -> ColumnMap:
    times = unix_times(column_map.sheet, column_map.columns["time"])
    stale = times < np.fmax.reduce(times) - span
    notes += noted("assumption", stale.sum(), "Left out {older row} (--seen-within).")
    return replace(column_map, sheet=column_map.sheet.take(~stale))


def _near_twins(ids: list[str]) -> list[Note]:
    """Warn of ids that may be one node typed in two ways, since no list of nodes can tell."""
    first: dict[str, str] = {}
    twins = [
        f"{quoted(other)} and {quoted(text)}"
        for text in ids[:_MOST_TYPED]
        if (other := first.setdefault(plain_form(text).casefold().strip(" .").lstrip("0"), text))
        != text
    ]
    said = "{pair} of ids {differs|differ} only in spelling, and {is|are} taken as two nodes: {}."
    return noted("warning", len(twins), said, "; ".join(twins[:3]))


def _repeats(ends: Ints) -> tuple[int, int]:
    """Return how many rows repeat a pair, and how many pairs are listed in both directions."""
    ends = ends[ends[:, 0] != ends[:, 1]]
    steps = np.sort(pair_codes(ends) << 1 | (ends[:, 0] > ends[:, 1]))
    differences = steps[1:] ^ steps[:-1]
    return int((differences < 2).sum()), int((differences == 1).sum())


def _settled(column_map: ColumnMap, directed: bool, notes: list[Note]) -> ColumnMap:
    """Decide whether a column of unnamed probabilities is `pdr` or `up`."""
    columns = dict(column_map.columns)
    if (column := columns.pop("chance", None)) is None or columns.keys() & {"up", "pdr"}:
        return column_map
    key, other = ("pdr", "up") if directed else ("up", "pdr")
    meaning = {
        "pdr": "the share of packets that arrive",
        "up": "the chance that the link is usable",
    }
    said = (
        f"Column {column_map.sheet.label(column)} was read as {meaning[key]}. If it is "
        f"{meaning[other]}, give --column {other}={column + 1}."
    )
    notes.append(Note("assumption" if directed else "warning", said))
    return replace(column_map, columns={**columns, key: column})


def _matched(
    nodes: Network, ids: list[str], ends: Ints, column_map: ColumnMap, notes: list[Note] | None
) -> tuple[Network, Ints]:
    """Return the row of each id. With `notes`, ids that are no node are added, not refused."""
    rows = match_rows(nodes, ids)
    if (lacking := np.flatnonzero(rows < 0)).size == 0:
        return nodes, rows
    new = [ids[index] for index in lacking]
    if notes is None or 2 * len(new) > len(ids):
        row, side = np.argwhere(ends == lacking[0])[0]
        try:
            nodes.rows(new[:1])
        except InputError as error:
            column = column_map.columns[("source", "target")[side]]
            remedy = f"{error.remedy} Or add it to the nodes.".strip()
            raise column_map.sheet.error(row, column, error.cause, remedy) from None
    assert notes is not None
    said = (
        "{node} of the measurements {is|are} not among the listed nodes, and {was|were} added: {}."
    )
    notes += noted("warning", len(new), said, listed(new, 3, quote=True))
    rows[lacking] = len(nodes) + np.arange(len(new))
    return replace(nodes.add_nodes(new), geographic=nodes.geographic), rows


def match_rows(nodes: Network, ids: list[str]) -> Ints:
    """Return the row with each id, or else the only one with that name, or else -1."""
    known = dict(zip(nodes.ids.tolist(), range(len(nodes)), strict=True))
    rows = np.fromiter((known.get(text, -1) for text in ids), np.int64, len(ids))
    if (lacking := np.flatnonzero(rows < 0)).size:
        named: dict[str, int] = {}
        for row, name in enumerate(nodes.names.tolist()):
            named[name] = -1 if name in named else row
        rows[lacking] = [named.get(ids[index], -1) for index in lacking]
    return rows


def _merged(
    network: Network,
    ends: Ints,
    values: dict[str, Array],
    column_map: ColumnMap,
    options: ReadOptions,
) -> Network:
    """Merge rows about directions into one link per pair."""
    pdr, lqi, up = values.get("pdr"), values.get("lqi"), None
    said = "{row} from a sender to a receiver {was|were} merged into links"
    said += "." if pdr is None else ". A direction without a row counts as unmeasured, not as 0."
    notes = noted("detail" if pdr is None else "assumption", len(ends), said)
    if pdr is not None:
        blank = np.isnan(pdr)
        said = "Left out {row} without a delivery ratio (first: line {})."
        notes += noted("warning", blank.sum(), said, *column_map.sheet.lines[blank][:1])
        ends, pdr, lqi = ends[~blank], pdr[~blank], None if lqi is None else lqi[~blank]
        if options.measured_up:
            if "time" not in column_map.columns:
                raise InputError(
                    "it needs ratios measured over time, and the table has no column of times",
                    "Name one with --column time=HEADING, or give a probability.",
                    place="--link-up measured",
                )
            up = pdr >= options.threshold
            said = "A link's chance of being up is the share of its rows at or above --min-pdr."
            notes.append(Note("assumption", said))
    return observed.merge(
        network.with_notes(*notes),
        ends,
        pdr=pdr,
        lqi=lqi,
        up=up,
        rule=options.links,
        min_pdr=options.min_pdr,
    )
