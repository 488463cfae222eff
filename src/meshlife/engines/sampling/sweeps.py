"""Widest paths by Bellman-Ford sweeps: who reaches a sink, and until when, in all lanes at once.

A node reaches until the earlier of its own death and the latest time until which a neighbour
reaches. On masks the same rule reads: usable AND (OR over neighbours).

On masks, and under a hop limit, two words for each node spare most visits: `news` has a bit for
each lane in which a neighbour has gained since the last visit, and `wanting` for each in which the
node could still gain. Otherwise some lane gains at most visits, and it is quicker not to ask.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from meshlife.engines.kernels.jit import inlined, outer, wide
from meshlife.engines.kernels.simd import (
    Lanes,
    Width,
    aligned,
    both,
    either,
    load,
    splat,
    store,
    to_bits,
    where,
    width_of,
)
from meshlife.engines.problem import Arcs
from meshlife.engines.sampling.renumbering import Renumbering
from meshlife.model.arrays import Array, Bools, Hashes, Ints


class _Board(NamedTuple):
    routes: Arcs
    serves: Arcs
    sinks: Bools
    nodes: Array
    reach: Array
    news: Hashes
    wanting: Hashes


def sweep(renumbering: Renumbering, nodes: Array, links: Array) -> Array:
    """Return ticks until which each node reaches, or masks of who reaches, as `nodes` is."""
    size, hops = renumbering.problem.size, renumbering.problem.criterion.max_hops
    reach = aligned(nodes.shape, nodes.dtype)
    news, wanting = np.empty((2, size), np.uint64)
    board = _Board(
        renumbering.routes, renumbering.serves, renumbering.sinks, nodes, reach, news, wanting
    )
    if hops:
        spare, changed = aligned(nodes.shape[1:], nodes.dtype), np.empty(size, np.int32)
        _settle_within(board, links, width_of(nodes), hops, spare, changed)
    else:
        _settle(board, links, width_of(nodes))
    return reach


def sweep_ticks(
    renumbering: Renumbering, nodes: Array, links: Array, most: int
) -> tuple[Array | None, float]:
    """Do as `sweep` for ticks without a hop limit, and return the mean sweeps of a batch too.

    If that would be over `most`, give up and return no ticks.
    """
    reach, allowed = aligned(nodes.shape, nodes.dtype), most * len(nodes)
    trip, sinks = renumbering.round_trip, renumbering.sinks
    up = np.empty(trip.links.size, np.uint64)
    sweeps = _settle_ticks(trip, sinks, nodes, links, up, reach, width_of(nodes), allowed)
    return reach if sweeps <= allowed else None, sweeps / len(nodes)


def by_cell(renumbering: Renumbering, rows: Array) -> Array:
    """Return the rows that the requirement weighs: for `cover`, the best of each cell's nodes."""
    cover = renumbering.problem.criterion.cover
    if cover is None:
        return rows
    cells = aligned((rows.shape[0], cover.weights.size, rows.shape[2]), rows.dtype)
    _best_of(cover.starts, cover.nodes, rows, cells, width_of(rows))
    return cells


@inlined
def _sweep_once(
    trip: Arcs, lives: Array, links: Array, up: Hashes, reach: Array, inwards: int, width: Width
) -> bool:
    """Visit each node of one batch, and return whether any gained."""
    size, changes = np.uint64(len(lives)), splat(np.uint32(0), width)
    starts = trip.starts[inwards * len(lives) :]
    for place in range(size):
        node = size - np.uint64(1) - place if inwards else place
        best = old = load(reach, (node, 0), width)
        for arc in range(np.uint64(starts[place]), np.uint64(starts[place + np.uint64(1)])):
            theirs = load(reach, (np.uint32(trip.nodes[arc]), 0), width)
            if links.ndim == 1:  # masks, for links that do not age
                best = where(up[arc], either(best, theirs), best)
            else:
                best = either(best, both(theirs, load(links, (trip.links[arc], 0), width)))
        new = both(best, load(lives, (node, 0), width))
        store(reach, (node, 0), new)
        changes = changes | new ^ old
    return bool(to_bits(changes != 0))


@outer
def _settle_ticks(
    trip: Arcs,
    sinks: Bools,
    nodes: Array,
    links: Array,
    up: Hashes,
    reach: Array,
    width: Width,
    allowed: int,
) -> int:
    """Sweep outwards and inwards in turn until nothing changes, and return the number of sweeps.

    A node hears only the neighbours that this sweep has passed. The last sweep told it of the rest.
    """
    sweeps = 0
    for batch in range(nodes.shape[0]):
        lives, until = nodes[batch], reach[batch]
        for node in range(sinks.size):
            own = load(lives, (node, 0), width)
            store(until, (node, 0), own if sinks[node] else own ^ own)
        if links.ndim == 2:
            for arc in range(up.size):
                up[arc] = links[batch, np.uint32(trip.links[arc])]
        for turn in range(allowed + 1 - sweeps):
            sweeps += 1
            if not _sweep_once(trip, lives, links[batch], up, until, turn % 2, width) and turn:
                break
    return sweeps


@inlined
def _offer(
    routes: Arcs, links: Array, reach: Array, batch: int, node: int, best: Lanes, width: Width
) -> Lanes:
    """Return the better of `best` and what the node's neighbours offer it."""
    for arc in range(np.uint64(routes.starts[node]), np.uint64(routes.starts[node + 1])):
        theirs, link = load(reach, (batch, routes.nodes[arc], 0), width), routes.links[arc]
        if links.ndim == 2:  # a mask for links that do not age
            best = where(links[batch, np.uint32(link)], either(best, theirs), best)
        else:
            best = either(best, both(theirs, load(links, (batch, link, 0), width)))
    return best


@inlined
def _alert(
    serves: Arcs, links: Array, news: Hashes, batch: int, node: int, lanes: np.uint64
) -> None:
    for arc in range(np.uint64(serves.starts[node]), np.uint64(serves.starts[node + 1])):
        if links.ndim == 2:
            news[np.uint32(serves.nodes[arc])] |= lanes & links[batch, np.uint32(serves.links[arc])]
        else:
            news[np.uint32(serves.nodes[arc])] |= lanes


@inlined
def _start(board: _Board, links: Array, batch: int, width: Width) -> None:
    _, serves, sinks, nodes, reach, news, wanting = board
    for node in range(sinks.size):
        news[node] = 0
    for node in range(sinks.size):
        own = load(nodes, (batch, node, 0), width)
        store(reach, (batch, node, 0), own ^ own)
        wanting[node] = to_bits(own != 0)
        if sinks[node]:
            store(reach, (batch, node, 0), own)
            _alert(serves, links, news, batch, node, wanting[node])
            wanting[node] = 0


@outer
def _settle(board: _Board, links: Array, width: Width) -> None:
    """Sweep outwards and inwards in turn, until nothing changes."""
    routes, serves, sinks, nodes, reach, news, wanting = board
    size = sinks.size
    for batch in range(nodes.shape[0]):
        _start(board, links, batch, width)
        node, step, changed = 0, 1, True
        while changed:
            changed = False
            for _ in range(size):
                at = np.uint64(node)
                if news[at] & wanting[at]:
                    own = load(nodes, (batch, node, 0), width)
                    old = load(reach, (batch, node, 0), width)
                    new = both(own, _offer(routes, links, reach, batch, node, old, width))
                    news[at], gained = 0, to_bits(new != old)
                    if gained:
                        store(reach, (batch, node, 0), new)
                        wanting[at], changed = to_bits(new != own), True
                        _alert(serves, links, news, batch, node, gained)
                node += step
            step = -step
            node += step


@outer
def _settle_within(
    board: _Board, links: Array, width: Width, hops: int, spare: Array, changed: Ints
) -> None:
    """Go one hop a round. Gains wait for the end of the round, or paths would grow faster."""
    routes, serves, sinks, nodes, reach, news, wanting = board
    for batch in range(nodes.shape[0]):
        _start(board, links, batch, width)
        for _ in range(hops):
            count = 0
            for node in range(sinks.size):
                if news[node] & wanting[node]:
                    own = load(nodes, (batch, node, 0), width)
                    old = load(reach, (batch, node, 0), width)
                    new = both(own, _offer(routes, links, reach, batch, node, old, width))
                    news[node], wanting[node] = 0, to_bits(new != own)
                    store(spare, (count, 0), new)
                    changed[count] = node
                    count += to_bits(new != old) != 0
            for place in range(count):
                node, new = wide(changed[place]), load(spare, (place, 0), width)
                gained = to_bits(new != load(reach, (batch, node, 0), width))
                store(reach, (batch, node, 0), new)
                _alert(serves, links, news, batch, node, gained)
            if count == 0:
                break


@outer
def _best_of(starts: Ints, members: Ints, rows: Array, cells: Array, width: Width) -> None:
    for batch in range(rows.shape[0]):
        for cell in range(cells.shape[1]):
            best = load(rows, (batch, members[starts[cell]], 0), width)
            for place in range(starts[cell] + 1, starts[cell + 1]):
                best = either(best, load(rows, (batch, members[place], 0), width))
            store(cells, (batch, cell, 0), best)
