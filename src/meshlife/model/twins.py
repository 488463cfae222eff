"""A new node beside an old one, where no position tells its links."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from meshlife.model.arrays import Ints, frozen
from meshlife.model.network import Network


def with_twin_links(network: Network, rows: Ints, twins: Ints) -> Network:
    """Link each of the `twins` to its node in `rows`, and give it copies of its links and shocks.

    The twins of two linked nodes are linked too, so twins may as well be added one by one.
    """
    twin = np.full(len(network), -1, np.int32)
    twin[rows] = twins
    ends, links, proper = [network.ends], network.links, network.ends[:, 0] != network.ends[:, 1]
    for swapped in ([True, False], [False, True], [True, True]):
        copies = np.where(swapped, twin[network.ends], network.ends)
        ends.append(copies[kept := proper & (copies >= 0).all(axis=1)])
        links = links.extend(network.links.take(kept))
    twin_ids = dict(zip(network.ids[rows].tolist(), network.ids[twins].tolist(), strict=True))
    shocks = tuple(
        replace(shock, nodes=[*shock.nodes, *(twin_ids[n] for n in shock.nodes if n in twin_ids)])
        for shock in network.shocks
    )
    copied = replace(network, ends=frozen(np.concatenate(ends)), links=links, shocks=shocks)
    return copied.add_links(twin_ids.items())
