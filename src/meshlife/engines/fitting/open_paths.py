"""In which slots a node had a path to a sink, so that its silence was its own."""

from __future__ import annotations

from collections import deque
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from meshlife.engines.problem import Arcs
from meshlife.model.arrays import Array, Bools, Ints
from meshlife.model.network import ROUTER, SINK


@dataclass(frozen=True, eq=False)
class Paths:
    """A network's links, and where the measured nodes stand in it."""

    hears: Arcs
    roles: Array
    rows: Ints  # of the measured nodes

    @cached_property
    def linked(self) -> Bools:
        """Which measured nodes have a path while all relays work."""
        nobody = np.zeros((1, self.rows.size), bool)
        return self._flood(~nobody, nobody)[0]

    def open(self, relays: Bools, heard: Bools) -> Bools:
        """Return, as slots x nodes, who has a path over the nodes that are `relays` then.

        A node that was `heard` had a path, whatever the links say. Unmeasured routers always
        relay. A node to which the links give no path at all is taken to have one of its own.
        """
        return self._flood(relays, heard | (relays & ~self.linked)) | ~self.linked

    def _flood(self, relays: Bools, heard: Bools) -> Bools:
        """Spread from the sinks in all slots at once: a set of slots is the bits of an integer."""
        slots = len(relays)
        always, rows, roles = (1 << slots) - 1, self.rows.tolist(), self.roles.tolist()
        passes = dict(zip(rows, _bits(relays), strict=True))
        carries = [always if role == SINK else 0 for role in roles]
        for row, bits in zip(rows, _bits(heard), strict=True):
            carries[row] = bits if roles[row] == ROUTER else 0
        has_path = [0] * len(roles)
        waiting = deque(node for node, bits in enumerate(carries) if bits)
        queued = set(waiting)
        starts, senders = self.hears.starts, self.hears.nodes
        while waiting:
            queued.remove(node := waiting.popleft())
            for other in senders[starts[node] : starts[node + 1]].tolist():
                has_path[other] |= carries[node]
                more = has_path[other] & passes.get(other, always) & ~carries[other]
                if more and roles[other] == ROUTER:
                    carries[other] |= more
                    if other not in queued:
                        queued.add(other)
                        waiting.append(other)
        packed = b"".join(has_path[row].to_bytes(-(-slots // 8), "little") for row in rows)
        table = np.frombuffer(packed, np.uint8).reshape(len(rows), -1)
        return np.unpackbits(table, axis=1, count=slots, bitorder="little").T.astype(bool)


def _bits(table: Bools) -> list[int]:
    packed = np.packbits(table.T, axis=1, bitorder="little")
    return [int.from_bytes(row.tobytes(), "little") for row in packed]
