"""A table with one row per link, or per direction that was observed or measured."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from meshlife.formats.base import limits, observed, replayed
from meshlife.formats.base.options import ReadOptions
from meshlife.formats.sheets.dates import unix_times
from meshlife.formats.sheets.factorize import distinct
from meshlife.formats.sheets.headings import DIRECTED, NEIGHBOURS, name_and_unit
from meshlife.formats.sheets.sheet import plain_form
from meshlife.formats.tables import link_rows
from meshlife.formats.tables.column_map import ColumnMap
from meshlife.formats.tables.nodes import id_cells, key_columns
from meshlife.model.arrays import Array, Bools, Floats, Ints, text_array
from meshlife.model.errors import InputError, quoted
from meshlife.model.network import Network, pair_codes, with_link_rows
from meshlife.model.notes import Note, listed, noted

#: A table with any of these keys declares its links one by one, so that none are merged.
_DECLARING = frozenset({"up", "up_states", "life", "one_way", "pdr_back", "derived"})
_MOST_TYPED = 20_000  # ids; a longer table was made by a program


def add_links(
    nodes: Network | None,
    column_map: ColumnMap,
    options: ReadOptions,
    used: set[str],
    *,
    adds_nodes: bool = False,
) -> Network:
    """Return `nodes`, or else the nodes that the table names, with the table's links.

    The names of the options that had a say are added to `used`. `adds_nodes` lets any link
    name a node that `nodes` lacks.
    """
    notes = list(column_map.notes)
    if "time" in column_map.columns and options.seen_within is not None:
        column_map = _recent(column_map, options.seen_within, notes)
        used.add("seen_within")
    column_map, ids, ends = _ends(column_map, nodes, notes)
    off = link_rows.says_no_link(column_map.sheet, column_map.columns, notes)
    ids, ends, nobody, untold = link_rows.without_nobody(ids, ends, nodes, notes)
    repeats, reversals = _repeats(ends)
    header = column_map.sheet.header
    first_end = name_and_unit(header[column_map.columns["source"]])[0] if header else ""
    directed = bool(reversals or options.links) or first_end in {*DIRECTED, *NEIGHBOURS}
    column_map = _settled(column_map, directed or options.min_pdr is not None, notes)
    values = key_columns(column_map, notes)
    measured = (directed or "pdr" in values) and not _DECLARING & column_map.columns.keys()
    if nodes is None:
        network = Network.build(text_array(ids))
        notes += _near_twins(ids)
    else:
        may_add = len(ids) if first_end in NEIGHBOURS else len(ids) // 2
        if not measured:
            may_add = 0
        network, rows = _matched(
            nodes, ids, ends, column_map, len(ids) if adds_nodes else may_add, notes
        )
        ends = rows[ends]
    if off.any() or nobody.any():
        off = _agreed(ends, off, notes) if measured else off
        notes += link_rows.left_out_notes(column_map.sheet, column_map.columns, off)
        off |= nobody
        if untold.any():
            linked = np.r_[ends[~untold].ravel(), network.ends.ravel()]
            network = _marked(network, np.setdiff1d(ends[untold], linked), unknown=True)
        network = _marked(network, ends[off], unknown=False) if measured else network
        ends, values = ends[~off], {name: column[~off] for name, column in values.items()}
        column_map = replace(column_map, sheet=column_map.sheet.take(~off))
        repeats, reversals = _repeats(ends)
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
    if "pdr" in values:
        dead = (values["pdr"] == 0) & ~(values.get("pdr_back", values["pdr"]) > 0)
        said = "{link} with a delivery ratio of 0 {is|are} kept. Set 'up' to 0 where there is none."
        notes += noted("warning", dead.sum(), said)
    values = {name: column[~loops] for name, column in values.items()}
    return with_link_rows(network, ends[~loops], values).with_notes(*notes)


def _ends(
    column_map: ColumnMap, nodes: Network | None, notes: list[Note]
) -> tuple[ColumnMap, list[str], Ints]:
    """Return the table with a row for each pair, its ids, and the two that each row names."""
    limits.check_counts(links=len(column_map.sheet))
    ids, ends = distinct(id_cells(column_map, "source"), id_cells(column_map, "target"))
    ends = ends.reshape(-1, 2)
    for side, end in enumerate(("source", "target")):
        sheet, column = column_map.sheet, column_map.columns[end]
        heading = name_and_unit(sheet.header[column])[0] if sheet.header else ""
        if lists := link_rows.lists_among(ids, ends, side, heading, nodes, notes):
            ids, ends, rows = link_rows.unlisted(ids, ends, side, lists)
            column_map = replace(column_map, sheet=sheet.take(rows))
    limits.check_counts(nodes=len(ids))
    return column_map, ids, ends


def _agreed(ends: Ints, off: Bools, notes: list[Note]) -> Bools:
    """Return the rows that say "no link", of the pairs about which no row says otherwise."""
    codes = pair_codes(ends)
    disputed = off & np.isin(codes, codes[~off])
    said = (
        "{pair} of nodes {is|are} linked, though some rows say that there is no link. To weigh "
        "the rows, give each a 'pdr' of 1 or 0."
    )
    notes += noted("warning", np.unique(codes[disputed]).size, said)
    return off & ~disputed


def _marked(network: Network, ends: Ints, *, unknown: bool) -> Network:
    """Say of these nodes whether, without a link, they are unknown or cut off."""
    rows = np.unique(ends)
    rows = rows[~network.nodes.given("unknown")[rows]]
    return replace(network, nodes=network.nodes.put({"unknown": unknown}, rows))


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
    nodes: Network,
    ids: list[str],
    ends: Ints,
    column_map: ColumnMap,
    may_add: int,
    notes: list[Note],
) -> tuple[Network, Ints]:
    """Return the row of each id. Up to `may_add` ids that are no node are added, not refused."""
    rows = match_rows(nodes, ids)
    if (lacking := np.flatnonzero(rows < 0)).size == 0:
        return nodes, rows
    new = [ids[index] for index in lacking]
    if len(new) > may_add:
        row, side = np.argwhere(ends == lacking[0])[0]
        try:
            nodes.rows(new[:1])
        except InputError as error:
            column = column_map.columns[("source", "target")[side]]
            remedy = f"{error.remedy} Or add it to the nodes.".strip()
            raise column_map.sheet.error(row, column, error.cause, remedy) from None
    said = "{node} of the links {is|are} not among the listed nodes, and {was|were} added: {}."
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
        if (options.measured_up or options.replay) and "time" not in column_map.columns:
            raise InputError(
                "it needs ratios measured over time, and the table has no column of times",
                "Name one with --column time=HEADING, or give a probability.",
                place=replayed.PLACE if options.replay else "--link-up measured",
            )
        if options.replay:
            times = unix_times(column_map.sheet, column_map.columns["time"])[~blank]
            warnings = [note for note in notes if note.kind == "warning"]
            return _replayed(network.with_notes(*warnings), ends, pdr, times, options)
        if options.measured_up:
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


def _replayed(
    network: Network, ends: Ints, pdr: Floats, times: Floats, options: ReadOptions
) -> Network:
    """Take the rows of each time as one state of all the links."""
    loops, untimed = ends[:, 0] == ends[:, 1], np.isnan(times)
    kept = ~loops & ~untimed
    instants, state = np.unique(times[kept], return_inverse=True)
    if kept.any() and replayed.typical_share_of_senders(ends[kept, 0], state) <= 0.5:
        raise InputError(
            "the rows of one time are a state, and most times lack half of the senders or more",
            f"Give the rows of each round of measurements the same time. {replayed.INSTEAD}",
            place=replayed.PLACE,
        )
    network = network.with_notes(
        *noted("detail", loops.sum(), "Left out {row} from a node to itself."),
        *noted("warning", (untimed & ~loops).sum(), "Left out {row} without a time."),
        Note("assumption", "The rows of one time are one state of all the links."),
    )
    return replayed.with_replayed_links(
        network, ends[kept], pdr[kept], state, instants.size, options
    )
