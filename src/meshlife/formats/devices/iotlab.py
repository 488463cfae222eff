"""Node lists of the FIT IoT-LAB testbed, whose coordinates are metres within each site.

Source: `docs/getting-started/resources.md` of iot-lab/iot-lab.github.io.
"""

from __future__ import annotations

import numpy as np

from meshlife.formats.base import documents
from meshlife.formats.base.documents import EXPORT_AGAIN, inner, number_in, records, text_of
from meshlife.formats.base.options import ReadOptions
from meshlife.formats.base.source import Source
from meshlife.formats.devices.account import Account, Keys
from meshlife.model.errors import InputError
from meshlife.model.network import Network
from meshlife.model.notes import listed, noted

_WORKING = ("", "alive", "busy")
_ENVELOPE = Keys("items")
_NODE = Keys("network_address x y z state archi mobile", "site uid mac camera mobility_type")


def sniff(source: Source) -> bool:
    """Return whether this JSON lists nodes by `network_address`."""
    return '"network_address"' in source.head and '"x"' in source.head


def read(source: Source, options: ReadOptions) -> Network:
    """Return the nodes under short names such as m3-6, with positions and without links."""
    entries = records(inner(source.json(), "items") or source.json(), "nodes")
    if not entries:
        raise InputError("it lists no node", EXPORT_AGAIN)
    ids, positions, account = [], [], Account()
    if isinstance(source.json(), dict):
        account.add(source.json(), _ENVELOPE)
    for number, entry in enumerate(entries, 1):
        with documents.entry("node", number):
            account.add(entry, _NODE)
            ids.append(documents.required_text(entry, "network_address"))
            positions.append([number_in(entry, axis) for axis in "xyz"])
    sites = sorted({address.split(".")[1] for address in ids if address.endswith(".iot-lab.info")})
    if len(sites) > 1:
        raise InputError(
            f"it mixes the sites {listed(sites, 3, quote=True)}, and each has its own coordinates",
            "Export the nodes of one site.",
        )
    names = [address.partition(".")[0] if sites else address for address in ids]
    broken = [
        name
        for name, entry in zip(names, entries, strict=True)
        if text_of(entry.get("state")).lower() not in _WORKING
    ]
    radios = sorted({text_of(entry.get("archi")).partition(":")[2] for entry in entries} - {""})
    return Network.build(ids, names=names, positions=np.array(positions)).with_notes(
        *noted(
            "warning",
            len(broken),
            "{node} {is|are} not marked alive, yet {counts|count} as working: {}.",
            listed(broken, 3, quote=True),
        ),
        *noted(
            "warning",
            len(radios) if len(radios) > 1 else 0,
            "The nodes have {different radio} ({}), and a range links them all alike.",
            listed(radios, 3, quote=True),
        ),
        *noted(
            "warning",
            sum(entry.get("mobile") in (1, "1") for entry in entries),
            "{node} {is|are} mobile, yet taken to stay in place.",
        ),
        *account.notes(),
    )
