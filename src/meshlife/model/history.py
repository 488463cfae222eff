"""One mesh at several times: which node is which, and under which parents each leaf was seen."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from meshlife.model.arrays import Ints
from meshlife.model.network import LEAF, Network, pair_codes, with_link_rows
from meshlife.model.notes import Note, noted

ABSENT = -1  # the other scan does not list this node
UNTRACEABLE = -2  # it has no lasting address, so it may be any node of the other scan


@dataclass(frozen=True, eq=False)
class History:
    """Scans from the oldest. `network` is the last, with what lists of nodes say of its nodes."""

    scans: Sequence[Network]
    times: Sequence[float | None]  # Unix seconds
    is_ordered_by_time: bool  # and not by name
    network: Network

    @cached_property
    def parents(self) -> list[Ints]:
        """For each scan, its links of leaves, as rows (leaf, parent) of `network`."""
        is_leaf = self.network.roles == LEAF
        found = []
        for scan in self.scans:
            is_last = scan is self.scans[-1]
            ends = self.network.ends if is_last else rows_in(self.network, scan)[scan.ends]
            ends = ends[(ends >= 0).all(axis=1)]
            ends = np.concatenate([ends, ends[:, ::-1]])
            found.append(ends[is_leaf[ends[:, 0]] & ~is_leaf[ends[:, 1]]])
        return found

    @cached_property
    def parents_seen(self) -> Ints:
        """The distinct rows of all `parents`, in order. A parent that has left is not in them."""
        leaves, parents = np.concatenate(self.parents).astype(np.int64).T
        size = len(self.network)
        return np.column_stack(np.divmod(np.unique(leaves * size + parents), size))

    def with_every_parent(self) -> Network:
        """Return `network`, with each leaf linked to all the parents that it was seen under."""
        network = self.network
        if len(self.scans) == 1:
            return network
        earlier = self.parents_seen[:0]
        if network.origin.leaves_rejoin:
            is_new = ~np.isin(pair_codes(self.parents_seen), pair_codes(network.ends))
            earlier = self.parents_seen[is_new]
        order = "time" if self.is_ordered_by_time else "name"
        last = f"The network is that of the last of {len(self.scans):,} scans, by {order}."
        said = "{link} to parents of earlier scans {counts|count}, as if end devices move at once."
        notes = [Note("assumption", last), *noted("assumption", len(earlier), said)]
        linked = with_link_rows(network, earlier, {})
        return replace(linked, origin=replace(linked.origin, notes=(*notes, *linked.origin.notes)))


def rows_in(target: Network, scan: Network) -> Ints:
    """Return for each node of `scan` its row in `target`, or else ABSENT or UNTRACEABLE."""
    rows = dict(zip(_addresses(target), range(len(target)), strict=True))
    rows[None] = UNTRACEABLE
    return np.array([rows.get(address, ABSENT) for address in _addresses(scan)], np.int64)


def traceable(network: Network) -> int:
    """Return how many nodes can be recognised in another scan."""
    scan = network.origin.scan
    return len(network) if scan is None or scan.addresses is None else len(scan.addresses)


def _addresses(network: Network) -> list[str | None]:
    scan, ids = network.origin.scan, network.ids.tolist()
    return ids if scan is None or scan.addresses is None else list(map(scan.addresses.get, ids))
