"""K7 connectivity traces: a line of JSON, then rows by time and direction.

A full sweep has every node send bursts on every channel, and may leave no row when nothing
arrives. A SmartMesh trace reports only the neighbours in use. Source: `README.md` of
keomabrun/k7.
"""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from meshlife.formats.base import observed, replayed
from meshlife.formats.base.documents import EXPORT_AGAIN, inner, text_of
from meshlife.formats.base.options import ReadOptions
from meshlife.formats.base.source import Source, parse_json
from meshlife.formats.base.sweeps import BURST_S, find_sweeps
from meshlife.formats.devices.account import Account, Keys
from meshlife.formats.sheets import split
from meshlife.formats.sheets.dates import unix_times
from meshlife.formats.sheets.factorize import distinct
from meshlife.formats.sheets.sheet import Sheet
from meshlife.model.arrays import Bools, Floats, Ints
from meshlife.model.errors import InputError
from meshlife.model.network import Network
from meshlife.model.notes import Note, noted

USES = ("links", "min_pdr", "measured_up", "decimal", "dates")
_NEEDED = ("datetime", "src", "dst", "pdr")
_HEADER = Keys(
    "type node_count",
    "location start_date stop_date channels tx_length interframe_duration txpower fill_byte",
)
_COLUMNS = Keys("datetime src dst pdr channel mean_rssi tx_count")


@dataclass(frozen=True)
class _Trace:
    """The rows that are about one direction of one link."""

    ids: list[str]
    ends: Ints
    times: Floats
    channels: Ints  # numbered from 0, with one number for "unknown"
    has_channel: Bools
    pdr: Floats
    writes_losses: bool  # whether a burst that was not heard gets a row
    sheet: Sheet


def sniff(source: Source) -> bool:
    """Return whether a line of JSON is followed by the heading of a trace."""
    first, _, rest = source.head.partition("\n")
    heading = rest.lstrip().partition("\n")[0].lower()
    is_heading = all(name in heading for name in _NEEDED) and "{" not in heading
    return first.startswith("{") and "}" in first and is_heading


def read(source: Source, options: ReadOptions) -> Network:
    """Return a link for each pair whose mean delivery ratio reaches the threshold.

    A replay has the links that reach it in any sweep.
    """
    header, sheet = _split(source, options)
    trace, notes = _trace(sheet)
    sweep = _is_sweep(header)
    if options.replay:
        notes += [*_count_notes(header, len(trace.ids)), *_channel_notes(header, trace)]
        notes += _unused(header, sheet)
        return _replayed(trace, options, sweep=sweep).with_notes(*sheet.notes, *notes)
    directions, which = np.unique(_codes(*trace.ends.T), return_inverse=True)
    ends = np.column_stack([directions >> 32, directions & 0xFFFFFFFF])
    chances = np.bincount(which)
    if sweep and not trace.writes_losses:
        chances = _bursts_sent(trace)[ends[:, 0]]
    passes = (trace.pdr >= options.threshold) & (trace.pdr > 0)
    network = observed.merge(
        Network.build(trace.ids, nodes={"last_seen": _last_seen(trace)}),
        ends,
        pdr=np.bincount(which, trace.pdr) / chances,
        up=np.bincount(which, passes) / chances if options.measured_up else None,
        rule=options.links,
        min_pdr=options.min_pdr,
        sweep=sweep,
    )
    absent = "This is a full sweep, so an absent row counts as a delivery ratio of 0."
    if not sweep:
        absent = "This is a SmartMesh trace, so an absent row counts as unmeasured, not as 0."
    notes += [Note("assumption", absent), *_count_notes(header, len(trace.ids))]
    if options.measured_up:
        network = network.with_settings("read", link_up="measured")
        text = (
            f"Each link is up for the share of its measurements that reach {options.threshold:g}, "
            "in its weaker direction, and independently of the others."
        )
        notes.append(Note("assumption", text))
    return network.with_notes(*sheet.notes, *notes, *_unused(header, sheet))


def link_rows(source: Source, options: ReadOptions) -> tuple[Sheet, Ints, bool]:
    """Return the rows about links, their ends among the nodes of `read`, and if it is a sweep."""
    header, sheet = _split(source, options)
    trace, _ = _trace(sheet)
    return trace.sheet, trace.ends, _is_sweep(header)


def _is_sweep(header: Any) -> bool:
    return not re.search("DUST|SmartMesh", text_of(inner(header, "type")), re.IGNORECASE)


def _replayed(trace: _Trace, options: ReadOptions, *, sweep: bool) -> Network:
    """Return the network whose states are the sweeps of the trace, each on one channel."""
    if not sweep:
        cause = "a SmartMesh trace has no sweeps: it reports only the links in use, at odd times"
        raise InputError(cause, replayed.INSTEAD, place=replayed.PLACE)
    rows = np.flatnonzero(trace.has_channel | ~trace.has_channel.any())
    notes = noted("assumption", trace.pdr.size - rows.size, "Left out {row} without a channel.")
    lost = rows[trace.pdr[rows] == 0]
    losses = np.column_stack([trace.times[lost], trace.channels[lost], trace.ends[lost]])
    if len(np.unique(losses, axis=0)) < lost.size < rows.size:
        rows = np.setdiff1d(rows, lost)  # losses that repeat do not bear the time of their sweep
    sweeps = find_sweeps(trace.ends[rows], trace.times[rows], trace.channels[rows])
    rows, state = rows[sweeps.of_row >= 0], sweeps.of_row[sweeps.of_row >= 0]
    ends = trace.ends[rows]
    if rows.size and replayed.typical_share_of_senders(ends[:, 0], state) < 1 / 3:
        cause = "the rows do not fall into sweeps, in which each node sends once on one channel"
        raise InputError(cause, replayed.INSTEAD, place=replayed.PLACE)
    nodes = Network.build(trace.ids, nodes={"last_seen": _last_seen(trace), "unknown": False})
    notes += noted("assumption", sweeps.total, "Replaying {sweep}, each of one channel, as states.")
    return replayed.with_replayed_links(
        nodes.with_notes(*notes, *sweeps.notes), ends, trace.pdr[rows], state, sweeps.total, options
    )


def _unused(header: Any, sheet: Sheet) -> list[Note]:
    keys, columns = Account(), Account("column")
    keys.add(header, _HEADER)
    headings = [heading.lower() for heading in sheet.header or ()]
    columns.add([heading for heading in headings if heading], _COLUMNS)
    notes = [*keys.notes(), *columns.notes()]
    if "tx_count" in headings:
        counts = set(map(_whole, distinct(sheet.columns[headings.index("tx_count")])[0]))
        if len(counts - {""}) > 1:
            notes.append(Note("assumption", "Rows weigh the same, whatever their 'tx_count'."))
    return notes


def _split(source: Source, options: ReadOptions) -> tuple[Any, Sheet]:
    text = source.text.lstrip()
    first, _, rest = text.partition("\n")
    header = parse_json(first.rstrip(",;\t "))
    blank = "\n" * (source.text.count("\n") - rest.count("\n"))  # keeps the line numbers true
    table = Source(source.path, (blank + rest).encode())
    [sheet] = split.read_sheets(table, lambda heading: heading.lower() in _NEEDED, options.spelling)
    return header, sheet


def _trace(sheet: Sheet) -> tuple[_Trace, list[Note]]:
    column = {heading.lower(): number for number, heading in enumerate(sheet.header or ())}
    for name in _NEEDED:
        if name not in column:
            raise InputError(f"the trace has no column {name!r}", EXPORT_AGAIN)
    is_link = np.all([sheet.columns[column[name]] != "" for name in ("src", "dst", "pdr")], axis=0)
    notes = noted("detail", (~is_link).sum(), "Left out {row} with no sender, receiver or ratio.")
    loops = is_link & (sheet.columns[column["src"]] == sheet.columns[column["dst"]])
    notes += noted("detail", loops.sum(), "Left out {row} from a node to itself.")
    if not len(sheet := sheet.take(is_link & ~loops)):
        raise InputError("no row has a sender, a receiver and a ratio", EXPORT_AGAIN)
    times, pdr = unix_times(sheet, column["datetime"]), sheet.numbers(column["pdr"], small=True)
    for name, wrong, what in (
        ("datetime", np.isnan(times), "a time"),
        ("pdr", ~((pdr >= 0) & (pdr <= 1)), "a ratio from 0 to 1"),
    ):
        if wrong.any():
            row = int(wrong.argmax())
            cause = f"{sheet.columns[column[name]][row]!r} is not {what}"
            raise sheet.error(row, column[name], cause, EXPORT_AGAIN)
    ids, ends = _nodes(sheet, column["src"], column["dst"])
    channels, has_channel = np.zeros(len(sheet), int), np.zeros(len(sheet), bool)
    if "channel" in column:  # a number, or a list of them
        texts, which = distinct(sheet.columns[column["channel"]])
        padded = [_whole(text).rjust(8) for text in texts]  # so that 9 comes before 10
        channels = np.unique(padded, return_inverse=True)[1][which]
        has_channel = sheet.columns[column["channel"]] != ""
    unheard = sheet.columns[column["mean_rssi"]] == "" if "mean_rssi" in column else True
    writes_losses = bool((unheard & (pdr == 0)).any())
    return _Trace(ids, ends, times, channels, has_channel, pdr, writes_losses, sheet), notes


def _nodes(sheet: Sheet, senders: int, receivers: int) -> tuple[list[str], Ints]:
    """Return the ids in order, and each row's two."""
    texts, which = distinct(np.concatenate([sheet.texts(senders), sheet.texts(receivers)]))
    texts = list(map(_whole, texts))
    ids = sorted(set(texts), key=lambda text: (len(text), text))
    rows = {node: row for row, node in enumerate(ids)}
    return ids, np.array([rows[text] for text in texts])[which].reshape(2, -1).T


def _whole(text: str) -> str:
    """A column with gaps has 7 written as 7.0."""
    return re.sub(r"^(\d+)[.,]0$", r"\1", text)


def _codes(high: Ints, low: Ints) -> Ints:
    return high.astype(np.int64) << 32 | low


def _bursts_sent(trace: _Trace) -> Ints:
    """Return how many bursts each node sent, over all channels.

    On each channel that is as many as were heard by anyone, and at least as many as the typical
    node sent, since a sweep gives all nodes the same turns.
    """
    turns, turn = np.unique(_codes(trace.ends[:, 0], trace.channels), return_inverse=True)
    order = np.lexsort((trace.times, turn))
    starts = (np.diff(turn[order], prepend=-1) > 0) | (
        np.diff(trace.times[order], prepend=0) > BURST_S
    )
    bursts = np.bincount(turn[order][starts])
    heard, rows = np.unique(_codes(turn, trace.ends[:, 1]), return_counts=True)
    np.maximum.at(bursts, heard >> 32, rows)

    senders, channels = turns >> 32, turns & 0xFFFFFFFF
    counts = np.bincount(channels)
    middles = np.cumsum(counts) - counts + (counts - 1) // 2
    typical = bursts[np.lexsort((bursts, channels))][middles]
    typical[2 * counts <= np.unique(senders).size] = 0  # few nodes used this channel
    beyond = np.maximum(bursts - typical[channels], 0)
    return typical.sum() + np.bincount(senders, beyond, len(trace.ids)).astype(int)


def _last_seen(trace: _Trace) -> Floats:
    seen, arrived = np.full(len(trace.ids), np.nan), trace.pdr > 0
    for nodes in trace.ends[arrived].T:
        np.fmax.at(seen, nodes, trace.times[arrived])
    return seen


def _count_notes(header: Any, found: int) -> list[Note]:
    stated = inner(header, "node_count")
    missing = max(0, stated - found) if isinstance(stated, int) else 0
    return noted("warning", missing, "{node} that the header counts {is|are} in no row.")


def _channel_notes(header: Any, trace: _Trace) -> list[Note]:
    stated, found = inner(header, "channels"), np.unique(trace.channels[trace.has_channel]).size
    missing = max(0, len(stated) - found) if isinstance(stated, list) and found else 0
    said = (
        "{channel} that the header lists {is|are} in no row, and so in no state. If nothing "
        "arrived there, the figures are too good."
    )
    return noted("warning", missing, said)
