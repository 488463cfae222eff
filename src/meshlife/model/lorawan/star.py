"""Whether a network runs LoRaWAN, and so is a star around each gateway."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from meshlife.model import geometry
from meshlife.model.arrays import Bools, Floats, Ints
from meshlife.model.errors import LimitError
from meshlife.model.lorawan.regions import PROTOCOL, REGIONS, USUAL_PRESET
from meshlife.model.settings import RadioSettings, Table

if TYPE_CHECKING:
    from meshlife.model.network import Network

_SLACK = 1 + 1e-12  # a node exactly at the range is linked


def names_region(network: Network) -> bool:
    """Return whether `[radio]` names a LoRaWAN preset, which implies the protocol."""
    table = network.settings.get("radio")
    return table is not None and RadioSettings.parse(table, "radio").preset in REGIONS


def is_lorawan(network: Network) -> bool:
    """Return whether the radio or any node's protocol is LoRaWAN."""
    if any(values.get("protocol") == PROTOCOL for values in network.defaults.values()):
        return True
    own = network.nodes.arrays.get("protocol")
    return (own is not None and bool((own == PROTOCOL).any())) or names_region(network)


def radio_table(network: Network) -> Table | None:
    """Return `[radio]`, with the preset that the protocol implies if none is named."""
    table = network.settings.get("radio")
    if (table is not None and "preset" in table) or not is_lorawan(network):
        return table
    if table is None:
        recorded = (network.link_values("derived") != 1).any()
        if recorded or network.has_range or not network.placed.any():
            return None
    return {"preset": USUAL_PRESET, **(table or {})}


def gateway_pairs(points: Floats, ranges: Floats, gateways: Bools) -> Ints:
    """Do as `geometry.pairs_in_range`, for the pairs of one gateway and one other node."""
    nodes, found, count = np.flatnonzero(~gateways), [np.zeros(0, np.int64)], 0
    places, limits = points[nodes], ranges[nodes]
    for gateway in np.flatnonzero(gateways):
        lengths = np.linalg.norm(places - points[gateway], axis=1)
        near = nodes[lengths <= np.minimum(limits, ranges[gateway]) * _SLACK]
        found.append(np.minimum(near, gateway) << 32 | np.maximum(near, gateway))
        count += near.size
        if count > geometry.MAX_LINKS:
            raise LimitError(
                f"the nodes would have over {geometry.MAX_LINKS:,} links to gateways",
                "Give the nodes a range, or assess a part of the site.",
            )
    packed = np.sort(np.concatenate(found))
    return np.column_stack([packed >> 32, packed & 0xFFFFFFFF]).astype(np.int32)
