"""The counts that say which network a result is about."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from meshlife.model.network import LEAF, Network, pair_codes


@dataclass(frozen=True)
class NetworkFacts:
    """`nodes` counts every listed node; `sensing` and `leaves` say how many are of each kind.

    `pairs` is the number of distinct linked pairs, and `sensing` leaves out the `unknown` nodes.
    """

    nodes: int
    links: int
    pairs: int
    sinks: tuple[str, ...]
    leaves: int
    sensing: int
    unknown: tuple[str, ...]
    required_names: tuple[str, ...]  # the display names of the nodes that the requirement lists

    @classmethod
    def of(cls, network: Network) -> NetworkFacts:
        """Count a network's parts."""
        codes = np.sort(pair_codes(network.ends)[network.ends[:, 0] != network.ends[:, 1]])
        required = network.requirement.reach or network.requirement.connect
        rows = network.rows(required if isinstance(required, tuple) else ())
        return cls(
            nodes=len(network),
            links=codes.size,
            pairs=int(np.count_nonzero(np.diff(codes, prepend=-1))),
            sinks=tuple(network.sinks),
            leaves=int((network.roles == LEAF).sum()),
            sensing=int((network.senses & ~network.unknown).sum()),
            unknown=tuple(network.ids[network.unknown].tolist()),
            required_names=tuple(network.names[rows].tolist()),
        )
