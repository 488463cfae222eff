"""A ring as a network for the general engines."""

from __future__ import annotations

import numpy as np

from meshlife.model.arrays import Floats
from meshlife.model.errors import InputError
from meshlife.model.network import Network
from meshlife.papers.batteries import spelled
from meshlife.papers.inputs import spread
from meshlife.papers.ring.parameters import RingParameters

GATEWAY = "gateway"
POLICY_OF = {
    "line": "fixed",
    "no_backup": "fixed",
    "UMH": "min_hop",
    "URT": "min_hop",
    "BID": "flood",
}


def to_network(ring: RingParameters) -> Network:
    """Return the network of `ring` under its protocol. All nodes are required to reach."""
    if ring.protocol == "BID" and not ring.flood_after_failure:
        raise InputError(
            "no routing policy of the general engine stops flooding at the first death",
            "Set flood_after_failure = true, or use the ring's own `solve`.",
        )
    ids = [GATEWAY, *map(str, range(1, ring.n + 1))]
    links = [(row, (row + 1) % len(ids)) for row in range(ring.n if ring.is_line else len(ids))]
    send, relay = ring.packet_costs()
    events = spread(ring.event_rate, ring.n)
    parents = _parents(ids, ring.first_shares(ring.protocol), both_ways=ring.protocol == "URT")
    network = Network.build(ids, links, roles=["sink", *["router"] * ring.n]).with_nodes(
        ids[1:],
        battery=[spelled(law) for law in ring.batteries],
        idle_power=spread(ring.idle_power, ring.n),
        report_every=1 / np.where(events > 0, events, np.nan),
        send_energy=send,
        relay_energy=relay,
        parents=None if ring.protocol == "BID" else parents,
    )
    return network.with_settings("routing", policy=POLICY_OF[ring.protocol]).with_requirement(
        {"reach": "all"}
    )


def _parents(ids: list[str], shares: Floats, *, both_ways: bool) -> list[dict[str, float]]:
    """A packet never turns back, so one that starts towards node 1 keeps its direction."""
    parents = []
    for row, share in enumerate(shares.tolist(), 1):
        inward, outward = ids[row - 1], ids[(row + 1) % len(ids)]
        both = {inward: 1.0} if inward == outward else {inward: share, outward: 1 - share}
        parents.append({node: part for node, part in both.items() if part > 0 or both_ways})
    return parents
