"""zha-toolkit's `all_routes_and_neighbours.json`: the tables of every router, by its address.

Source: `custom_components/zha_toolkit/neighbours.py` in mdeweerd/zha-toolkit. It asks every device
that is no end device, and writes empty tables for one that does not answer.
"""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from typing import Any

from meshlife.formats.base.documents import EXPORT_AGAIN, inner
from meshlife.formats.base.options import ReadOptions
from meshlife.formats.base.source import Source
from meshlife.formats.devices import zha, zigbee
from meshlife.formats.devices.account import Account, Keys
from meshlife.formats.devices.zigbee import Device, Heard
from meshlife.model.errors import InputError, located, quoted
from meshlife.model.network import Network

USES = ("links",)
_ASK = (
    "Run the action zha_toolkit.all_routes_and_neighbours, and give the file that it writes: "
    "scans/all_routes_and_neighbours.json."
)
_TABLE = r'\{\s*"(?:routes|neighbours)"\s*:\s*\['
_ROUTER = re.compile(rf'"{zigbee.IEEE_ADDRESS.pattern}"\s*:\s*{_TABLE}', re.IGNORECASE)
_TABLES = Keys("routes neighbours")


def sniff(source: Source) -> bool:
    """Return whether this JSON has tables under an IEEE address, or is one device's tables."""
    return bool(_ROUTER.search(source.head)) or (
        re.match(_TABLE, source.head) is not None and _is_one_device(source.json())
    )


def read(source: Source, options: ReadOptions) -> Network:
    """Return the routers that were asked, the end devices in their tables, and their links."""
    account, asked, rows = Account(), [], []
    for key, tables in _routers(source.json()).items():
        with located(place=f"device {quoted(key)}"):
            asked.append(zigbee.ieee_address(key, _ASK))
            if not isinstance(tables, dict):
                raise InputError(f"{quoted(tables)} is not an object", EXPORT_AGAIN)
            account.add(tables, _TABLES)
            rows += zha.table(tables, asked[-1], account)
    if not rows:
        raise InputError("no device has a neighbour table, so it shows no links", _ASK)
    devices = _as_listed(asked, rows)
    others = zha.unlisted(devices, rows)
    has_coordinator = any(device.role == "sink" for device in devices)
    kept_roles = {"leaf", None} if has_coordinator else {"leaf", None, "sink"}
    devices += [device for device in others if device.role in kept_roles]
    removed = [device for device in others if device.role not in kept_roles]
    network = zigbee.network_of(devices, rows, options)
    return network.with_notes(*zha.removed_notes(removed), *account.notes())


def _is_one_device(document: Any) -> bool:
    return isinstance(document, dict) and document.keys() == {"routes", "neighbours"}


def _routers(document: Any) -> dict[str, Any]:
    """Return the tables by address, from the file, the action's response or its event."""
    found = inner(document, "data", "result") or inner(document, "result") or document
    if _is_one_device(found):
        raise InputError("these are the tables of one device, which they do not name", _ASK)
    if not isinstance(found, dict):
        raise InputError("it has no tables by IEEE address", _ASK)
    return found


def _as_listed(asked: list[str], rows: list[Heard]) -> list[Device]:
    """Return the routers, each with the 16-bit address and type that most tables give it."""
    mentions: dict[str, Counter[tuple[int | None, str | None]]] = defaultdict(Counter)
    for row in rows:
        mentions[row.sender][row.sender_short, row.sender_role] += 1
    devices = []
    for address in asked:
        seen = mentions[address]
        short, listed_role = seen.most_common(1)[0][0] if seen else (None, None)
        role = "sink" if short == zigbee.COORDINATOR or listed_role == "sink" else "router"
        devices.append(Device(address, zigbee.default_name(address, role), role, short=short))
    return devices
