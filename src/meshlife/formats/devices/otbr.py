"""The OpenThread border router's REST responses to `/api/diagnostics` and the older `/diagnostics`.

Source: `src/rest/` of openthread/ot-br-posix; `otbr_answers` names the files. The newer collection
gains an answer for each `getNetworkDiagnosticTask`, keeps the old ones, and lists them in no order.
"""

from __future__ import annotations

import math
import re
from collections.abc import Collection
from typing import Any

from meshlife.formats.base import documents, limits
from meshlife.formats.base.documents import inner, records, text_of
from meshlife.formats.base.options import ReadOptions
from meshlife.formats.base.source import Source
from meshlife.formats.devices import thread
from meshlife.formats.devices.account import Account
from meshlife.formats.devices.otbr_answers import Answer, Neighbour, answer_in, camel_case
from meshlife.formats.devices.thread import ROUTER_SHIFT, Device, Heard, rloc_id
from meshlife.model.errors import InputError
from meshlife.model.network import Network
from meshlife.model.notes import Note, listed, noted

USES = ("links",)
_MARK = re.compile(
    r'"(?:rloc16|extAddress|networkKey|activeDataset|collection)"\s*:|"type"\s*:\s*"\w+Task"', re.I
)
_TASK = (
    "post a getNetworkDiagnosticTask to /api/actions, with the types extAddress, rloc16, route, "
    "childTable, children and ipv6Addresses"
)
_FETCH = (
    f"For each router, {_TASK}. Then save /api/diagnostics. From an older border router, save "
    "/diagnostics."
)
_ONE_SCAN = 3600  # seconds within which answers are taken to show one state of the mesh


def sniff(source: Source) -> bool:
    """Return whether this is a response of the border router, with links or without."""
    if not _MARK.search(source.head):
        return False
    document = source.json()
    if any(inner(document, key) is not None for key in ("nodes", "features", "items")):
        return False  # a graph or a list of places, with such attributes
    if inner(document, "meta", "collection", "total") is not None:
        return True  # one of its collections, which may be empty
    items = [item for item in _items(document) if isinstance(item, dict)]
    return any(_other_response(item) or "rloc16" in _record(item) for item in items)


def read(source: Source, options: ReadOptions) -> Network:
    """Return routers and children by RLOC16, as each last answered. Border routers are sinks."""
    answers, notes = _answers(source.json())
    mesh = _Mesh(answers)
    if not mesh.routers:
        raise InputError("no router gave its route table, so it shows no mesh", _FETCH)
    rows = mesh.heard()
    devices = mesh.devices()
    network = thread.network_of(
        devices,
        rows,
        options,
        time=max(mesh.times) or None,
        addresses={rloc_id(rloc): address for rloc, address in mesh.addresses.items()},
    )
    return network.with_notes(
        *_gap_notes(mesh, devices),
        *_border_notes(mesh),
        *_time_notes(mesh, answers),
        *thread.dead_direction_notes(_one_sided(rows, mesh)),
        *thread.sink_notes(network),
        *notes,
    )


def _items(document: Any) -> list[Any]:
    """Return the items of a JSON:API collection or of a bare list, or else the one item."""
    data = document.get("data", document) if isinstance(document, dict) else document
    return data if isinstance(data, list) else [data]


def _record(item: dict[str, Any]) -> dict[str, Any]:
    attributes = item.get("attributes")
    return camel_case(attributes if isinstance(attributes, dict) else item)


def _other_response(item: dict[str, Any]) -> str | None:
    """Return what an item is, if it comes from another address than the diagnostics'."""
    record = _record(item)
    if "activeDataset" in record or {"networkKey", "meshLocalPrefix"} <= record.keys():
        return "dataset, which holds the network key (keep it private) but no links"
    if {"extAddress", "role"} <= record.keys() and "route" not in record:
        return "list of devices, which has no links"
    if {"rlocAddress", "rloc16"} <= record.keys():
        return "description of itself, which has no links"
    if text_of(item.get("type")).endswith("Task") and "status" in record:
        return "list of tasks, without their results"
    return None


def _answers(document: Any) -> tuple[list[Answer], list[Note]]:
    """Return the answers, and notes on what else the response holds."""
    items = records(_items(document), "the response")
    limits.check_counts(len(items))
    answers, account = [], Account()
    for number, item in enumerate(items, 1):
        if other := _other_response(item):
            raise InputError(f"this is the border router's {other}", _FETCH)
        if "rloc16" in (record := _record(item)):
            with documents.entry("answer", number):
                answers.append(answer_in(record, account))
    if not answers:
        raise InputError("the border router's diagnostics hold no answer with an RLOC16", _FETCH)
    scans = sum("report" in _record(item) for item in items)
    return answers, [
        *noted("detail", scans, "Left out {energy scan}."),
        *noted("warning", len(items) - len(answers) - scans, "Left out {answer} with no RLOC16."),
        *account.notes(),
    ]


def _parent(rloc: int) -> int:
    """Return the RLOC16 of a child's parent. For a router that is its own."""
    return rloc >> ROUTER_SHIFT << ROUTER_SHIFT


class _Mesh:
    """The mesh by its newest answers. An older one adds only what no newer one gave or denies."""

    def __init__(self, answers: list[Answer]) -> None:
        self.addresses: dict[int, str] = {}
        self.border: dict[int, bool] = {}
        self.routers: dict[int, dict[int, Neighbour]] = {}  # the table of each router that gave one
        self.children: dict[int, dict[int, Neighbour]] = {}
        self.answered: set[int] = set()
        self.times: list[float] = []  # of the answers that were used
        self.outdated = 0  # entries of their tables that newer answers contradict
        self._rlocs: dict[str, int] = {}
        self._all_routers: Collection[int] = ()  # by the newest whole route table, if one is dated
        for answer in sorted(answers, key=lambda answer: answer.time, reverse=True):
            if not self._has_left(answer) and self._claim(answer.rloc, answer.address):
                self._add(answer)

    def _has_left(self, answer: Answer) -> bool:
        """Return whether a newer table, which would have to list the device, does not."""
        if not answer.time:
            return False
        parent = _parent(answer.rloc)
        if self._all_routers and parent not in self._all_routers:
            return True
        is_child = answer.rloc != parent
        return is_child and parent in self.children and answer.rloc not in self.children[parent]

    def _claim(self, rloc: int, address: str | None) -> bool:
        """Give an RLOC16 to a device, unless either is already known to go with another."""
        if address is None:
            return True
        if self.addresses.get(rloc, address) != address or self._rlocs.get(address, rloc) != rloc:
            return False
        self.addresses[rloc], self._rlocs[address] = address, rloc
        return True

    def _add(self, answer: Answer) -> None:
        rloc = answer.rloc
        is_router = rloc == _parent(rloc)  # a child's route table shows no links that carry data
        is_used = rloc not in self.answered
        self.answered.add(rloc)
        if answer.border is not None and rloc not in self.border:
            self.border[rloc], is_used = answer.border, True
        if is_router and answer.routers is not None and rloc not in self.routers:
            self.routers[rloc], is_used = self._current(answer.routers), True
            if answer.lists_all_routers and answer.time and not self._all_routers:
                self._all_routers = answer.routers.keys()
        if is_router and answer.children is not None and rloc not in self.children:
            self.children[rloc], is_used = self._current(answer.children), True
        if is_used:
            self.times.append(answer.time)

    def _current(self, table: dict[int, Neighbour]) -> dict[int, Neighbour]:
        current = {rloc: entry for rloc, entry in table.items() if self._claim(rloc, entry.address)}
        self.outdated += len(table) - len(current)
        return current

    def _rloc_list(self) -> list[int]:
        """Return all devices. An old table may list a router that has left since."""
        found = {*self.answered, *map(_parent, self.answered), *self._all_routers}
        for table in self.children.values():
            found.update(table)
        if not self._all_routers:
            for table in self.routers.values():
                found.update(table)
        return sorted(found)

    def devices(self) -> list[Device]:
        """Return the devices in the order of their RLOC16s."""
        return [
            thread.device_at(r, self.addresses.get(r), self._role(r), asked=r in self.routers)
            for r in self._rloc_list()
        ]

    def _role(self, rloc: int) -> str:
        if self.border.get(rloc):
            return "sink"
        return "router" if rloc == _parent(rloc) else "leaf"

    def heard(self) -> list[Heard]:
        """Return each direction once. The listener's own table decides, if it gave one."""
        present = set(self._rloc_list())
        qualities = {(r, _parent(r)): math.nan for r in sorted(self.answered)}
        for rloc, table in (*self.routers.items(), *self.children.items()):
            for other, entry in table.items():
                qualities[other, rloc] = entry.quality_in
                if other not in self.routers and entry.quality_out > 0:
                    qualities[rloc, other] = entry.quality_out
        return [
            Heard(rloc_id(sender), rloc_id(listener), quality)
            for (sender, listener), quality in qualities.items()
            if quality != 0 and sender != listener and {sender, listener} <= present
        ]


def _one_sided(rows: list[Heard], mesh: _Mesh) -> int:
    """Count the links that a route table gives quality 0 in the direction that has no row."""
    heard = {(row.sender, row.listener) for row in rows}
    dead = set()
    for rloc, table in mesh.routers.items():
        for other, entry in table.items():
            if entry.quality_in == 0:
                dead.add((rloc_id(other), rloc_id(rloc)))
            if entry.quality_out == 0:
                dead.add((rloc_id(rloc), rloc_id(other)))
    return sum(pair[::-1] in heard for pair in dead - heard)


def _gap_notes(mesh: _Mesh, devices: list[Device]) -> list[Note]:
    """Say what the routers were not asked, or did not answer."""
    mute = [d.id for d in devices if d.role == "router" and not d.asked]
    return [
        *noted(
            "warning",
            len(mute),
            "{router} gave no route table, so weak points may be overstated: {}. Scan again.",
            listed(mute, 3, quote=True),
        ),
        *noted(
            "assumption",
            len(mesh.routers.keys() - mesh.children.keys()),
            "The end devices of {router} are not listed. The type childTable lists them.",
        ),
    ]


def _border_notes(mesh: _Mesh) -> list[Note]:
    """Early builds of the JSON:API give every device the flag of the one that was asked."""
    if not any(mesh.border.values()):
        return [thread.NO_BORDER_ROUTER]
    if len(mesh.answered) > 1 and all(mesh.border.get(rloc) for rloc in mesh.answered):
        said = (
            "Every device that answered is marked as a border router, which some versions do in "
            "error. If it is not so, name the real ones with --sink."
        )
        return [Note("warning", said)]
    return noted(
        "assumption",
        len(mesh.routers.keys() - mesh.border.keys()),
        "The file does not say of {router} whether {it is a border router|they are border routers} "
        "(--sink).",
    )


def _time_notes(mesh: _Mesh, answers: list[Answer]) -> list[Note]:
    """Say what was left out as older, and whether the rest is from one time."""
    unused, newest = len(answers) - len(mesh.times), max(mesh.times)
    if not newest:
        return noted(
            "warning",
            unused + mesh.outdated,
            "Left out {record} of devices listed twice, though the file does not say which is "
            "newer. Fetch it with the header 'Accept: application/vnd.api+json', which adds times.",
        )
    return [
        *noted("detail", unused, "Left out {answer} that newer ones replace or contradict."),
        *noted("detail", mesh.outdated, "Left out {row} naming a device that has since moved."),
        *noted(
            "warning",
            sum(time < newest - _ONE_SCAN for time in mesh.times),
            "{answer} {is|are} over an hour older than the newest, and may show links that are "
            "gone. Ask every router again.",
        ),
    ]
