"""The output of OpenThread's `meshdiag topology [ip6-addrs] [children]`."""

from __future__ import annotations

import re
from dataclasses import dataclass, field, replace

from meshlife.formats.base import observed
from meshlife.formats.base.options import ReadOptions
from meshlife.formats.base.source import Source
from meshlife.model.errors import InputError, quoted
from meshlife.model.network import Network
from meshlife.model.notes import Note, listed, noted

USES = ("links",)
_ROUTER = re.compile(r"\bid:\d+\s+rloc16:0x([0-9a-f]{4})\s+ext-addr:([0-9a-f]{16})\b")
_LINKS = re.compile(r"\b[0-3]-links:\s*\{((?:\s*\b\d{1,2}\b)*+)\s*\}")
_CHILD = re.compile(r"\brloc16:0x([0-9a-f]{4})\s+lq:\d")
_DAMAGED = re.compile(r"-links:|\bid:\d+\s+rloc16|\blq:")
_BORDER_ROUTER = re.compile(r"-\s+br\b")
_COLOUR = re.compile(r"\x1b\[[0-9;]*[A-Za-z]")
_ASK = "Run 'meshdiag topology children' again, and save all that it prints."
_ROUTER_SHIFT = 10  # a router's RLOC16 is its id times 1024


@dataclass
class _Router:
    """What one router answered."""

    address: str
    border: bool
    hears: list[int] = field(default_factory=list)
    children: dict[int, bool] = field(default_factory=dict)  # whether each is a border router


def sniff(source: Source) -> bool:
    """Return whether some line describes a router."""
    return _ROUTER.search(_COLOUR.sub("", source.head).lower()) is not None


def read(source: Source, options: ReadOptions) -> Network:
    """Return routers and children by RLOC16. Border routers are the sinks; the leader is not."""
    text = _COLOUR.sub("", source.text).lower()
    routers, repeats = _parse(text)
    roles = {rloc: "sink" if router.border else "router" for rloc, router in routers.items()}
    heard = []
    for rloc, router in routers.items():
        roles.update({c: "sink" if border else "leaf" for c, border in router.children.items()})
        heard += [(other, rloc) for other in (*router.hears, *router.children)]
    mute = sorted({sender for sender, _ in heard} - set(roles))
    roles.update(dict.fromkeys(mute, "router"))
    rows = {rloc: row for row, rloc in enumerate(roles)}
    network = Network.build(
        map(_id, roles),
        names=[f"{_id(r)} ({routers[r].address})" if r in routers else _id(r) for r in roles],
        roles=list(roles.values()),
    )
    network = observed.merge(network, [(rows[a], rows[b]) for a, b in heard], rule=options.links)
    network = network.with_notes(*_notes(network, mute, repeats, "children:" in text))
    return replace(network, origin=replace(network.origin, leaves_rejoin=True))


def _id(rloc: int) -> str:
    return f"0x{rloc:04x}"


def _parse(text: str) -> tuple[dict[int, _Router], int]:
    """Return the routers, and how many entries a later one replaced."""
    routers: dict[int, _Router] = {}
    router, entries = None, 0
    for number, line in enumerate(text.split("\n"), 1):
        border = _BORDER_ROUTER.search(line) is not None
        if match := _ROUTER.search(line):
            routers[int(match[1], 16)] = router = _Router(match[2], border)
            entries += 1
        elif router and (match := _LINKS.search(line)):
            router.hears += [int(other) << _ROUTER_SHIFT for other in match[1].split()]
        elif router and (match := _CHILD.search(line)):
            router.children[int(match[1], 16)] = border
        elif _DAMAGED.search(line):
            raise InputError(
                f"{quoted(line.strip())} is damaged or out of place", _ASK, place=f"line {number}"
            )
    if not routers:
        raise InputError("it lists no router", _ASK)
    return routers, entries - len(routers)


def _notes(network: Network, mute: list[int], repeats: int, has_children: bool) -> list[Note]:
    notes = noted(
        "warning",
        len(mute),
        "{router} did not answer, so links and children may be missing: {}.",
        listed([_id(rloc) for rloc in mute], 3, quote=True),
    )
    notes += noted("detail", repeats, "Left out {earlier answer} of routers listed again.")
    if not has_children:
        text = "Only routers are listed. 'meshdiag topology children' lists end devices too."
        notes.append(Note("assumption", text))
    return notes + noted(
        "assumption", len(network.sinks), "The file's {border router} {is its sink|are its sinks}."
    )
