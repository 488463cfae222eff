"""Rows of a link table that are not one link each: those that say "no link", and lists of nodes."""

from __future__ import annotations

import re

import numpy as np

from meshlife.formats.base import limits
from meshlife.formats.sheets.headings import NEIGHBOUR, NEIGHBOURS, PLACE_KEYS
from meshlife.formats.sheets.sheet import NUMERIC, Sheet, plain_form, split_heading
from meshlife.model.arrays import Bools, Ints
from meshlife.model.network import Network
from meshlife.model.notes import Note, listed, noted

_ON = {
    *("up", "on", "ok", "online", "active", "enabled", "connected", "linked", "alive", "working"),
    *("available", "inservice", "operational"),
}
_SOUND = {"good", "healthy", "normal", "running", "joined"}  # as cells, but not as headings
_OFF = {
    *("down", "off", "offline", "inactive", "disabled", "disconnected", "notconnected", "nolink"),
    *("dead", "failed", "broken", "lost", "blocked", "removed", "deleted", "unreachable"),
    *("unavailable", "decommissioned", "retired", "outofservice", "outoforder", "faulty"),
}
_YES, _NO = {"true", "yes", "y", "1", "1.0"}, {"false", "no", "n", "0", "0.0"}
_STATE_HEADINGS = {"status", "state"}
_ON_HEADINGS = {*_ON, "link", "exists", "present", "reachable", "usable", "inuse"}
_NOBODY = {"-", "–", "—", "n/a", "N/A", "none", "None", "NONE", "null", "NULL"}


def _spellings(*words: str) -> set[str]:
    return {form for w in words for form in (w, w.upper(), w.title(), w[:2] + w[2:].upper())}


#: These stand for a node that is not known, or for all: the broadcast addresses of Meshtastic,
#: IEEE 802.15.4, Zigbee, Ethernet and IPv6.
_PLACEHOLDERS = _spellings(
    *("unknown", "(unknown)", "<unknown>", "undefined", "unassigned", "tbd", "?", "??", "???"),
    *("#n/a", "broadcast", "^all", "!ffffffff", "ffffffff", "0xffffffff", "4294967295"),
    *("0xffff", "0xfffd", "0xfffc", "0xffffffffffffffff", "ffffffffffffffff"),
    *("ff:ff:ff:ff:ff:ff", "ff:ff:ff:ff:ff:ff:ff:ff", "ff02::1", "ff02::2", "ff02::1a"),
)
#: These may be such a word, or the id of a node.
_MAYBE_PLACEHOLDERS = _spellings(
    "ffff", "65535", "0xfffe", "all", "*", "tba", "tbc", "bcast", "nan"
)


def state_of(text: str, heading: str) -> bool | None:
    """Return whether a cell says that its part works, or None if that is not clear.

    A 0 under "status" is not: to many programs it means that all is well.

    >>> state_of("Down", "status"), state_of("0", "status"), state_of("yes", "is_disabled")
    (False, None, False)
    """
    word = re.sub(r"[ _-]|\.$", "", plain_form(text[:50]).casefold()).replace(",", ".")
    if word in _ON | _SOUND | _OFF:
        return word not in _OFF
    if word not in _YES | _NO or _subject(heading) in _STATE_HEADINGS:
        return None
    return word in (_NO if _subject(heading) in _OFF else _YES)


def is_state_heading(heading: str) -> bool:
    """Return whether a heading asks if its part works."""
    return _subject(heading) in _STATE_HEADINGS | _ON_HEADINGS | _OFF - {"lost"}  # of packets


def _subject(heading: str) -> str:
    return re.sub(r"^(?:is|has|link|connection|node|device)(?=.)", "", split_heading(heading)[0])


def with_state_column(sheet: Sheet, columns: dict[str, int]) -> dict[str, int]:
    """Return `columns` with the key "connected", if some other column says which rows are links."""
    if "connected" in columns:
        return columns
    for column in sorted(set(range(len(sheet.columns))) - set(columns.values())):
        heading = sheet.header[column] if sheet.header else "status"
        if is_state_heading(heading):
            cells = set(sheet.sample(column))
            # Under "failed" or "link", 0 and 1 may be among counts or row numbers.
            unclear = {text for text in cells if state_of(text, heading) is None}
            if unclear != cells and not any(map(NUMERIC.fullmatch, unclear)):
                return {**columns, "connected": column}
    return columns


def says_no_link(sheet: Sheet, columns: dict[str, int], notes: list[Note]) -> Bools:
    """Return the rows that say that there is no link. Those that are unclear get a warning."""
    if (column := columns.get("connected")) is None:
        return np.zeros(len(sheet), bool)
    heading = sheet.header[column] if sheet.header else ""
    words, which = sheet.parsed(column, str, verbatim=True)
    states = [_link_state(word, heading) for word in words]
    unclear = [word or "" for word, state in zip(words, states, strict=True) if state is None]
    said = "{row} {was|were} taken as {a link|links}, though the column {} does not say so: {}."
    count = np.array([state is None for state in states])[which].sum()
    notes += noted("warning", count, said, sheet.label(column), listed(unclear, 3, quote=True))
    return np.array([state is False for state in states])[which]


def _link_state(text: str | None, heading: str) -> bool | None:
    if text is None:
        return True if _subject(heading) in _OFF else None
    state = state_of(text, heading)
    if state is None and not is_state_heading(heading) and NUMERIC.fullmatch(text):
        return re.search("[1-9]", text.lower().partition("e")[0]) is not None  # a chosen weight
    return state


def left_out_notes(sheet: Sheet, columns: dict[str, int], off: Bools) -> list[Note]:
    """Return the warning about the rows that were left out as no links."""
    if not off.any():
        return []
    said = (
        "Left out {row} that the column {} marks as no link (first: line {}). To keep {it|them}, "
        "give --column connected=."
    )
    return noted("warning", off.sum(), said, sheet.label(columns["connected"]), sheet.lines[off][0])


def without_nobody(
    ids: list[str], ends: Ints, nodes: Network | None, notes: list[Note]
) -> tuple[list[str], Ints, Bools, Bools]:
    """Take out an end such as "none" or "^all", which stands on one side only.

    Also return its rows, and those of them that leave open whether the other end has a link.
    """
    nobody, untold = np.zeros((2, len(ends)), bool)
    kept = []
    for word in sorted((_NOBODY | _PLACEHOLDERS | _MAYBE_PLACEHOLDERS).intersection(ids)):
        if nodes is not None and ((nodes.ids == word) | (nodes.names == word)).any():
            continue
        index = ids.index(word)
        found = ends == index
        if word in _MAYBE_PLACEHOLDERS or found.any(axis=0).all():
            if word != "65535" or "65534" not in ids:  # or it is one of many that count up
                kept.append(word)
            continue
        ends = np.where(found, ends[:, ::-1], ends)
        ids, ends = ids[:index] + ids[index + 1 :], np.where(ends > index, ends - 1, ends)
        nobody |= found.any(axis=1)
        if word in _NOBODY:
            said = "{row} with '{}' for an end {is|are} no link."
            notes += noted("assumption", found.sum(), said, word)
        else:
            untold |= found.any(axis=1)
            said = (
                "{row} with '{}' for an end {is|are} no link: that is a placeholder or a broadcast "
                "address. If it is a node, list it in a table of nodes."
            )
            notes += noted("warning", found.sum(), said, word)
    said = (
        "{id} that may be a placeholder or a broadcast address {is|are} taken to relay: {}. "
        "If so, give a copy without those rows."
    )
    notes += noted("warning", len(kept), said, listed(kept, 3, quote=True))
    return ids, ends, nobody, untold


def neighbours_column(sheet: Sheet, columns: dict[str, int]) -> int | None:
    """Return the column in which nodes without positions name (not count) each other."""
    if "id" not in columns or columns.keys() & set(PLACE_KEYS):
        return None
    for column, heading in enumerate(sheet.header or ()):
        if column not in columns.values() and split_heading(heading)[0] in NEIGHBOURS:
            ids = set(sheet.texts(columns["id"]).tolist())
            for text in sheet.sample(column):
                named = not ids.isdisjoint(_members(text)) or ids.issuperset(text.split())
                if named and not re.fullmatch(r"\d+(?:\.\d+)?", text):
                    return column
    return None


def _members(text: str) -> list[str]:
    inner = text[1:-1] if text[0] + text[-1] in {"[]", "{}"} else text
    return [member for part in re.split(r"[;|,\n]", inner) if (member := part.strip(" '\""))]


def lists_among(
    ids: list[str], ends: Ints, side: int, heading: str, nodes: Network | None, notes: list[Note]
) -> dict[int, list[str]]:
    """Return the members of each of `ids` that is a list of nodes, on one side of the rows.

    A cell that is a node elsewhere is none. Under a heading that does not speak of neighbours,
    every member must be a node elsewhere.
    """
    of_neighbours = heading in {*NEIGHBOUR, *NEIGHBOURS}
    if not of_neighbours and not any(map("".join(ids).__contains__, ";|,")):
        return {}
    only_here = np.bincount(ends[:, 1 - side], minlength=len(ids)) == 0
    listed_nodes = set() if nodes is None else {*nodes.ids.tolist(), *nodes.names.tolist()}
    known = listed_nodes.union(ids)
    lists, doubted = {}, []
    for index in np.flatnonzero(only_here).tolist():
        if (text := ids[index]) in listed_nodes:
            continue
        members = _members(text)
        if of_neighbours and len(members) == 1 and known.issuperset(members[0].split()):
            members = members[0].split()
        if members == [text]:
            continue
        surely = heading in NEIGHBOURS or (of_neighbours and not re.fullmatch(r"[^;|\[]*", text))
        if surely or (members and known.issuperset(members)):
            lists[index] = members or ["-"]
        elif of_neighbours or re.search(r"[;|]", text):
            doubted.append(text)
    said = "{cell} that may list several nodes {was|were} read as one node: {}. Give each a row."
    notes += noted("warning", len(doubted), said, listed(doubted, 3, quote=True))
    notes += noted("assumption", len(lists), "{cell} {was|were} read as {a list|lists} of nodes.")
    return lists


def unlisted(
    ids: list[str], ends: Ints, side: int, lists: dict[int, list[str]]
) -> tuple[list[str], Ints, Ints]:
    """Give each member of a list a row. Return the ids, the ends, and each row's old row."""
    members = [lists.get(index, [text]) for index, text in enumerate(ids)]
    numbers: dict[str, int] = {}
    flat = np.array([numbers.setdefault(m, len(numbers)) for group in members for m in group])
    sizes = np.array([len(group) for group in members])
    counts = sizes[ends[:, side]]
    limits.check_counts(links=int(counts.sum()))
    rows = np.repeat(np.arange(len(ends)), counts)
    places = (np.cumsum(sizes) - sizes)[ends[rows]]
    places[:, side] += np.arange(rows.size) - (np.cumsum(counts) - counts)[rows]
    return list(numbers), flat[places], rows
