"""Routers of a Zigbee map that are no single point of failure only thanks to a weak spare link."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterable

import numpy as np

from meshlife.model.errors import quoted
from meshlife.model.network import LEAF, ROUTER, SINK, Network
from meshlife.model.notes import Note, listed, noted

WEAK_LQI = 30  # of 255. Each maker has its own scale, so this is near the bottom of all
_MOST_WORK = 2_000_000  # routers x links, since there is a search for each router

Pair = tuple[int, int]


def weak_spare_notes(
    network: Network, routed: Collection[Pair], uplinks: Collection[Pair]
) -> list[Note]:
    """Warn of the router without which the most devices would hang on weak, unused links.

    `routed` has the pairs (next hop, device) of all active routes, and `uplinks` of those to the
    coordinator. An LQI of 0 is not weak, since it often means unmeasured.
    """
    lqi = network.links.own("lqi")
    weak = {
        (a, b)
        for a, b in network.ends[(lqi > 0) & (lqi < WEAK_LQI)].tolist()
        if (a, b) not in routed and (b, a) not in routed
    }
    routers = np.flatnonzero(network.roles == ROUTER).tolist()
    if not weak or not routers:
        return []
    if len(routers) * len(network.ends) > _MOST_WORK:
        return noted("assumption", len(weak), "{link} with LQI under {} {is|are} kept.", WEAK_LQI)
    links = [(a, b) for a, b in network.ends.tolist()]
    whole, strong = _Mesh(network, links), _Mesh(network, set(links) - weak)
    sound = strong.reaching()
    hanging = {r: (sound - strong.reaching(r)) & whole.reaching(r) for r in routers}
    router = max(routers, key=lambda r: len(hanging[r]))
    if not (devices := hanging[router]):
        return []
    others = [r for r in routers if hanging[r] and r != router]
    names = network.names.tolist()
    direct = [device for hop, device in uplinks if hop == router and device in devices]
    if direct:
        lead = listed([names[row] for row in sorted(direct)], 2, quote=True)
        lead += " route through" if len(direct) > 1 else " routes through"
    else:
        lead = listed([names[row] for row in sorted(devices)], 2, quote=True)
        lead += " depend on" if len(devices) > 1 else " depends on"
    text = (
        f"{lead} {quoted(names[router], 40)}: the only other way is weak "
        f"(LQI under {WEAK_LQI}){' and unused' if routed else ''}, yet counts in full."
    )
    if others:
        text += f" The same holds for {listed([names[row] for row in others], 3, quote=True)}."
    return [Note("warning", text, len(devices))]


class _Mesh:
    """The devices of a map, with some of its links."""

    def __init__(self, network: Network, links: Iterable[Pair]) -> None:
        self._roles: list[int] = network.roles.tolist()
        self._neighbours: dict[int, list[int]] = defaultdict(list)
        for a, b in links:
            self._neighbours[a].append(b)
            self._neighbours[b].append(a)

    def reaching(self, without: int | None = None) -> set[int]:
        """Return the devices that have a path to the coordinator."""
        queue = [row for row, role in enumerate(self._roles) if role == SINK]
        found = set(queue)
        while queue:
            for other in self._neighbours[queue.pop()]:
                if other not in found and other != without:
                    found.add(other)
                    if self._roles[other] != LEAF:
                        queue.append(other)
        return found
