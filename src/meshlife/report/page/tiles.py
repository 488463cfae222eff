"""A source of street tiles that the user has named. No map fetches anything without one."""

from __future__ import annotations

import re
from dataclasses import dataclass

from meshlife.model.errors import InputError, LimitError, quoted

MOST_URL, MOST_CREDIT = 500, 200  # characters
_EXAMPLE = "https://tile.openstreetmap.org/{z}/{x}/{y}.png"
_LABEL = r"[a-z0-9](?:[a-z0-9-]*[a-z0-9])?"
_ORIGIN = re.compile(
    rf"https?://(?P<host>{_LABEL}(?:\.{_LABEL})*)(?::(?P<port>[0-9]{{1,5}}))?(?=[/?]|\Z)",
    re.IGNORECASE | re.ASCII,
)
_PLACES = ("{z}", "{x}", "{y}")
_NOT_IN_A_URL = re.compile(r"\{[^{}]*\}|[^A-Za-z0-9._~:/?@!$&()+*,;=%-]")


@dataclass(frozen=True)
class TileSource:
    """A template of addresses, its credit as plain text, and the origin for a policy to allow."""

    url: str
    credit: str
    origin: str


def tile_source(url: str, credit: str = "") -> TileSource:
    """Check a template such as "https://host/{z}/{x}/{y}.png". The host is credited by default."""
    url, credit = url.strip(), " ".join(credit.split())
    if len(url) > MOST_URL:
        cause = f"the address of the tiles is longer than the limit of {MOST_URL} characters"
        raise LimitError(cause, f"Give one like {_EXAMPLE}")
    if len(credit) > MOST_CREDIT:
        cause = f"the credit is longer than the limit of {MOST_CREDIT} characters"
        raise LimitError(cause, "Give the short form that the tiles' makers ask for.")
    if "{s}" in url:
        raise InputError("the address of the tiles has {s}", "Put one server in its place, as a.")
    origin = _ORIGIN.match(url)
    if origin is None or int(origin["port"] or 0) > 65_535:
        raise InputError(
            f"{quoted(url)} does not start with http:// or https:// and a plain host name",
            f"Give an address like {_EXAMPLE}",
        )
    if lacking := [place for place in _PLACES if place not in url]:
        cause = f"the address of the tiles lacks {' and '.join(lacking)}"
        raise InputError(cause, f"Give one like {_EXAMPLE}")
    if odd := [found for found in _NOT_IN_A_URL.findall(url) if found not in _PLACES]:
        raise InputError(
            f"the address of the tiles has {quoted(odd[0])}",
            "Only {z}, {x} and {y} are filled in. Write out the rest, with %20 for a space.",
        )
    return TileSource(url, credit or f"Tiles from {origin['host']}", origin[0].lower())
