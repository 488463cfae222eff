"""The output of OpenThread's `meshdiag topology [ip6-addrs] [children]`.

Source: `HandleMeshDiagDiscoverDone` in `src/cli/cli_mesh_diag.cpp` of openthread/openthread.
"""

from __future__ import annotations

import math
import re
from dataclasses import dataclass, field

from meshlife.formats.base.options import ReadOptions
from meshlife.formats.base.source import Source
from meshlife.formats.devices import thread
from meshlife.formats.devices.account import Account, Keys
from meshlife.formats.devices.thread import ROUTER_SHIFT, Heard, rloc_id
from meshlife.model.errors import InputError, quoted
from meshlife.model.network import Network
from meshlife.model.notes import Note, listed, noted

USES = ("links",)
_ROUTER = re.compile(r"\bid:\d+\s+rloc16:0x([0-9a-f]{4})\s+ext-addr:([0-9a-f]{16})\b")
_LINKS = re.compile(r"\b([0-3])-links:\s*\{((?>\s*\b\d{1,2}\b)*+)\s*\}")
_CHILD = re.compile(r"\brloc16:0x([0-9a-f]{4})\s+lq:(\d)")
_DAMAGED = re.compile(r"-links:|\bid:\d+\s+rloc16|\blq:")
_BORDER_ROUTER = re.compile(r"-\s+br\b")
_HEADING = re.compile(r"\b(children:( none)?|ip6-addrs:|[0-9a-f]{1,4}(:[0-9a-f]{0,4}){2,7})\s*$")
_FIELD = re.compile(r"\b([a-z][\w-]*+):|\s-\s+([a-z][\w-]*)")  # "ver:4", or "- leader"
_FIELDS = Keys("id rloc16 ext-addr br", "ver me parent leader lq mode")
_DONE = re.compile(r"\bdone\s*$")
_COLOUR = re.compile(r"\x1b\[[0-9;]*[A-Za-z]")
_ASK = "Run 'meshdiag topology children' again, and save all that it prints."


@dataclass
class _Router:
    """What one router answered."""

    address: str
    border: bool
    hears: dict[int, float] = field(default_factory=dict)  # routers and children, with the quality
    children: dict[int, bool] = field(default_factory=dict)  # whether each is a border router


def sniff(source: Source) -> bool:
    """Return whether some line describes a router."""
    return _ROUTER.search(_COLOUR.sub("", source.head).lower()) is not None


def read(source: Source, options: ReadOptions) -> Network:
    """Return routers and children by RLOC16. Border routers are the sinks; the leader is not."""
    text = _COLOUR.sub("", source.text).lower()
    routers, notes = _parse(text)
    roles = {rloc: "sink" if router.border else "router" for rloc, router in routers.items()}
    for router in routers.values():
        roles.update({c: "sink" if border else "leaf" for c, border in router.children.items()})
    mute = sorted({other for router in routers.values() for other in router.hears} - set(roles))
    roles.update(dict.fromkeys(mute, "router"))
    addresses = {rloc_id(rloc): router.address for rloc, router in routers.items()}
    devices = [
        thread.device_at(rloc, addresses.get(rloc_id(rloc)), role, asked=rloc in routers)
        for rloc, role in roles.items()
    ]
    rows = [
        Heard(rloc_id(other), rloc_id(rloc), quality)
        for rloc, router in routers.items()
        for other, quality in router.hears.items()
    ]
    network = thread.network_of(devices, rows, options, addresses=addresses)
    return network.with_notes(
        *_notes(mute, "children:" in text), *thread.sink_notes(network), *notes
    )


def _parse(text: str) -> tuple[dict[int, _Router], list[Note]]:
    """Return the routers, and notes on what else the text holds."""
    routers: dict[int, _Router] = {}
    router, entries, account = None, 0, Account("field")
    within_answer, strays, around = False, [], 0
    for number, line in enumerate(map(str.strip, text.split("\n")), 1):
        border = _BORDER_ROUTER.search(line) is not None
        if match := _ROUTER.search(line):
            routers[int(match[1], 16)] = router = _Router(match[2], border)
            account.add(_field_names(line[match.start() :]), _FIELDS)
            within_answer, entries = True, entries + 1
        elif router and (match := _LINKS.search(line)):
            others = [int(other) << ROUTER_SHIFT for other in match[2].split()]
            router.hears.update(dict.fromkeys(others, _quality(match[1])))
        elif router and (match := _CHILD.search(line)):
            router.children[int(match[1], 16)] = border
            router.hears[int(match[1], 16)] = _quality(match[2])
            account.add(_field_names(line[match.start() :]), _FIELDS)
        elif _DAMAGED.search(line):
            raise InputError(
                f"{quoted(line)} is damaged or out of place", _ASK, place=f"line {number}"
            )
        elif _DONE.search(line) or "meshdiag" in line:
            within_answer = False
        elif line.strip(">") and not _HEADING.search(line):
            if within_answer:
                strays.append(line)
            else:
                around += 1
    if not routers:
        raise InputError("it lists no router", _ASK)
    return routers, [
        *noted(
            "detail", entries - len(routers), "Left out {earlier answer} of routers listed again."
        ),
        *noted("detail", around, "Left out {line} before or after the answer."),
        *noted(
            "warning",
            len(strays),
            "{line} of the answer {was|were} not used, and may matter: {}.",
            listed(strays, 2, quote=True),
        ),
        *account.notes(),
    ]


def _quality(digit: str) -> float:
    """A child's 0 means that its parent did not say."""
    return int(digit) if 1 <= int(digit) <= thread.BEST_QUALITY else math.nan


def _field_names(line: str) -> list[str]:
    return [key or flag for key, flag in _FIELD.findall(line)]


def _notes(mute: list[int], has_children: bool) -> list[Note]:
    notes = noted(
        "warning",
        len(mute),
        "{router} did not answer, so weak points may be overstated: {}. "
        "Ask with 'meshdiag routerneighbortable {}', or scan again.",
        listed([rloc_id(rloc) for rloc in mute], 3, quote=True),
        rloc_id(min(mute, default=0)),
    )
    if not has_children:
        text = "Only routers are listed. 'meshdiag topology children' lists end devices too."
        notes.append(Note("assumption", text))
    return notes
