"""Sorted event lists, for the kernels that run time backwards, one replication at a time."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from meshlife.engines.kernels.jit import inlined, outer, wide
from meshlife.engines.montecarlo.draws import GROUP
from meshlife.engines.problem import Arcs, Parts
from meshlife.engines.sampling.lifetimes import Masks, Ticks
from meshlife.model.arrays import Hashes, Ints, grouped
from meshlife.model.errors import LimitError

PACKED = 8  # replications whose link states lie beside each arc
_MOST_NODES = 2 ** (32 - PACKED)
_EVENTS_AT_ONCE = 2**17


class EventList(NamedTuple):
    """The deaths in some replications. Replication r is lane r % 64 of batch r // 64."""

    first: int  # a multiple of PACKED
    events: Hashes  # replications x events, sorted: a tick, then a node, or n + a link
    links: Masks  # batches x links; no batch if links age, and then each has an event


class Gates(NamedTuple):
    """Adjacency lists in which one word holds the other end, and whether the link is usable."""

    starts: Ints  # uint32
    arcs: Ints  # uint32: the other end, then a bit for each of PACKED replications
    ends: Ints  # the other end of each arc, and its link, from which `arcs` are made
    links: Ints
    link_starts: Ints  # link l is the arcs link_arcs[link_starts[l]:link_starts[l + 1]]
    link_arcs: Ints
    owners: Ints  # of each arc

    @classmethod
    def of(cls, arcs: Arcs, links: Parts) -> Gates:
        """Return gates without `arcs`. The index of links is made only if they age."""
        size = arcs.starts.size - 1
        if size > _MOST_NODES:
            raise LimitError(
                f"the network has {size:,} nodes, and lives can be sampled for {_MOST_NODES:,}",
                "Assess a part of the site.",
            )
        index = grouped(arcs.links, len(links)) if links.ages.any() else grouped(arcs.links[:0], 0)
        owners = np.repeat(np.arange(size, dtype=np.int32), np.diff(arcs.starts))
        return cls(
            arcs.starts.astype(np.uint32), owners[:0], arcs.nodes, arcs.links, *index, owners
        )

    def fresh(self) -> Gates:
        """Return a copy with room for `arcs`, for one thread."""
        return self._replace(arcs=np.empty(self.ends.size, np.uint32))


def event_lists(nodes: Ticks, links: Ticks | Masks, wanted: range) -> Iterator[EventList]:
    """Yield the replications in `wanted`, and up to PACKED before them, a few at a time."""
    size, ageing = nodes.shape[1], links.ndim == 3
    count = size + (links.shape[1] if ageing else 0)
    masks = np.zeros((0, 0), np.uint64) if ageing else links
    step = max(_EVENTS_AT_ONCE // count // PACKED, 1) * PACKED
    room = np.empty((step, count), np.uint64)
    for first in range(wanted.start - wanted.start % PACKED, wanted.stop, step):
        events = room[: wanted.stop - first]
        _list_events(nodes, first, 0, events)
        if ageing:
            _list_events(links, first, size, events)
        events.sort()
        yield EventList(first, events, masks)


@outer
def _list_events(ticks: Ticks, first: int, offset: int, events: Hashes) -> None:
    for start in range(0, events.shape[0], PACKED):
        batch, lane = divmod(first + start, GROUP)
        for part in range(ticks.shape[1]):
            for step in range(min(PACKED, events.shape[0] - start)):
                tick = wide(ticks[batch, part, lane + step])
                events[start + step, offset + part] = tick << 32 | offset + part


@inlined
def open_gates(gates: Gates, event_list: EventList, run: int) -> int:
    """Make `gates.arcs` ready for a list's `run`-th replication, and return its bit."""
    if run % PACKED == 0:
        batch, lane = divmod(event_list.first + run, GROUP)
        for arc in range(gates.arcs.size):
            usable = 0
            if event_list.links.size:
                usable = wide(event_list.links[batch, np.uint32(gates.links[arc])]) >> lane
            gates.arcs[arc] = wide(gates.ends[arc]) << PACKED | usable & (1 << PACKED) - 1
    return run % PACKED
