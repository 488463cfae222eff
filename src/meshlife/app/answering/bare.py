"""Designs that are too bare for an answer, and what to do about each on the map."""

from __future__ import annotations

from meshlife.model.errors import InputError
from meshlife.model.network import Network


def check_answerable(network: Network) -> None:
    """Refuse a design with nothing to assess. The command line's remedies name files and flags."""
    if len(network) == 0:
        raise InputError("the map is empty", "Add a sink, and the nodes that report to it.")
    if len(network) == len(network.sinks):
        raise InputError("no node reports to the sink yet", "Add a router or a leaf near it.")
    if len(network) == 1:
        raise InputError("there is only one node", "Add a sink for it to report to.")
    is_linked = len(network.ends) or "pdr" in network.links.arrays
    if is_linked or (network.has_range_or_radio and network.placed.any()):
        return
    if network.placed.any():
        raise InputError(
            "no node is linked to another",
            "In Settings, give the distance that a radio bridges, or choose a radio.",
        )
    raise InputError(
        "the nodes have no links and no positions",
        "Link them on the map, or start again from a file that has links or positions.",
    )
