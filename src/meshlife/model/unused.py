"""The account that every reader gives of what a file held and it did not use."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Mapping

from meshlife.model.errors import quoted
from meshlife.model.notes import Note, listed, noted

#: A name with one of these words could bear on the answer, so it is never taken as harmless.
_BEARING = {
    *("active", "enabled", "disabled", "status", "state", "online", "offline", "connected"),
    *("alive", "failed", "removed", "unit", "units", "age", "installed", "entry"),
    *("count", "counts", "qty", "quantity", "weight", "weights"),
}
#: A name that ends in one of these only describes its part.
_DESCRIPTIVE = {
    *("comment", "comments", "note", "notes", "remark", "remarks", "description", "desc"),
    *("label", "name", "title", "color", "colour", "icon", "style", "url", "photo", "image"),
    *("address", "street", "city", "country", "owner", "contact"),
    *("manufacturer", "vendor", "model", "firmware", "serial", "id", "uuid", "guid"),
    *("index", "site", "room", "building", "project", "readme", "legend", "revision"),
}
#: These keep a name from being merely descriptive: "parent id" and "battery model" say more.
_OF_THE_NETWORK = {
    *("parent", "child", "neighbor", "neighbour", "peer", "hop", "route", "source", "target"),
    *("gateway", "gw", "sink", "router", "relay", "coordinator", "role", "network", "pan"),
    *("battery", "cell", "power", "radio", "antenna", "failure", "life", "quality"),
}
_WORD = re.compile(r"[A-Z]+(?![a-z])|[^\W\d_][^\W\d_A-Z]*")
_MOST_ADVISED = 20


def unused_notes(
    names: Iterable[str],
    noun: str,
    *,
    harmless: Collection[str] = (),
    advice: Mapping[str, str | None] | None = None,
    remedy: str = "",
) -> list[Note]:
    """Return a warning for the unused columns or keys, and a detail for those known as harmless.

    `harmless` has the names that the reader knows to be so, from the producer's source. A name
    that has `advice` gets a warning of its own. `remedy` is a sentence for all the others.

    >>> for note in unused_notes(["Comment", "rssi", "isActive", "fw"], "column", harmless={"fw"}):
    ...     print(note.kind, note.text)
    warning 2 columns were not used, and may matter: 'isActive' and 'rssi'.
    detail 2 columns were not used, being of no effect: 'Comment' and 'fw'.
    """
    advice = advice or {}
    names = list(dict.fromkeys(names))
    advised = [name for name in names if advice.get(name)][:_MOST_ADVISED]
    notes = [
        Note("warning", f"The {noun} {quoted(name)} was not used. {advice[name]}.", 1)
        for name in advised
    ]
    idle: list[str] = []
    doubtful: list[str] = []
    for name in names:
        if name not in advised:
            (idle if _is_harmless(name, harmless) else doubtful).append(name)
    doubtful.sort(key=lambda name: not could_bear(name))
    lead = "{" + noun + "} {was|were} not used, "
    notes += noted(
        "warning",
        len(doubtful),
        lead + "and may matter: {}.{}",
        listed(doubtful, 6, quote=True),
        f" {remedy}" if remedy else "",
    )
    return notes + noted(
        "detail", len(idle), lead + "being of no effect: {}.", listed(idle, 6, quote=True)
    )


def could_bear(name: str) -> bool:
    """Return whether a name speaks of a part's state, age, units or count.

    >>> could_bear("Link Status"), could_bear("ageDays"), could_bear("image")
    (True, True, False)
    """
    return not _BEARING.isdisjoint(words_of(name))


def _is_harmless(name: str, known: Collection[str]) -> bool:
    if name in known:
        return name.casefold() not in _BEARING
    return is_descriptive(name)


def is_descriptive(name: str) -> bool:
    """Return whether a name promises only a description.

    >>> is_descriptive("Read me"), is_descriptive("Project ID"), is_descriptive("Parent ID")
    (True, True, False)
    """
    words = words_of(name)
    if not words or could_bear(name) or not _OF_THE_NETWORK.isdisjoint(words):
        return False
    return words[-1] in _DESCRIPTIVE or "".join(words) in _DESCRIPTIVE


def words_of(name: str) -> list[str]:
    """Return the words of a name in lower case, however they are joined."""
    return [word.casefold() for word in _WORD.findall(name[:200])]
