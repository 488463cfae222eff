"""Shortest-path trees and their traffic, for one replication in each lane of a vector.

Nodes are numbered breadth-first, so most routes lead to earlier nodes. Both distances and traffic
are found by label correcting, a group of nodes at a time: distances in the earliest group that has
news, and traffic in the latest. The outcome does not depend on the order, so no lane affects
another.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple, cast

import numpy as np
from numba.cpython.unsafe.numbers import leading_zeros, trailing_zeros

from meshlife.engines.drain.records import LOW_BITS, LOW_MASK, NO_ROUTE, TIES, record
from meshlife.engines.kernels.jit import inlined, inner, wide
from meshlife.engines.kernels.simd import (
    Lanes,
    aligned,
    both,
    convert,
    load,
    splat,
    store,
    to_bits,
    where,
)
from meshlife.engines.montecarlo.draws import scramble, stream
from meshlife.model.arrays import Array, Bools, Floats, Hashes, Ints, grouped
from meshlife.model.network import SINK

LANES = 32
_GROUP = 64  # nodes or arcs, a bit of a word for each
_MOST_COST = 1 << 30
_MOST_VISITS = 6  # for each node, before sweeps take over
_CHOICE_BITS = 31 - LOW_BITS
_NO_RANK = (1 << 15) - 1  # for a link that is down

#: Makes an index unsigned, which spares the test for counting from the end.
_index = cast(Callable[[Any], int], np.uint32)

#: An arc as seen from one end: the `node` at the other, and the lanes in which it is `up`.
_WAY = np.dtype([(name, np.uint32) for name in ("node", "cost", "arc", "up")])
#: Likewise, an arc that carries packets in some `lanes`.
_HOP = np.dtype([(name, np.uint32) for name in ("node", "arc", "lanes")])
_FRAMES = record(floats="attempts copies delivers")  # as in records.ARC


class Trees(NamedTuple):
    """The routes of `LANES` replications. Arrays of two axes have a column for each."""

    sinks: Bools
    keys: Hashes  # of the links
    frames: Array  # _FRAMES, per arc
    is_lossless: bool  # all of those are 1
    outs: Array  # _WAY, by sender
    out_starts: Ints
    ins: Array  # _WAY, by receiver
    in_starts: Ints
    ranks: Ints  # per way out: how many of its sender's win a tie with it
    ties: Ints  # the tie-breaks of one node
    salts: Hashes  # per lane
    senders: Ints  # per way out
    taken: Ints  # per way out, in whole groups: the lanes whose route it is
    hops: Array  # _HOP, from `out_starts` of the sender up to its `hop_stops`
    hop_stops: Ints
    sends: Hashes  # per node: the lanes in which it has a hop
    feeds: Array  # _HOP, from `in_starts` of the receiver up to its `feed_stops`
    feed_stops: Ints
    distance: Ints  # `far` without a route, and -`far` once dead or cut off
    far: int
    waiting: Array  # per node, in whole groups: whether it must be visited
    offered: Floats  # packets per second


def fits(arcs: Array, size: int) -> bool:
    """Return whether the costs of routes, and the choices of a node, fit into 32 bits."""
    usable = arcs[arcs["cost"] < NO_ROUTE]
    return bool(
        usable.size
        and size * int(usable["cost"].max() >> LOW_BITS) < _MOST_COST
        and np.bincount(usable["sender"]).max() < 1 << _CHOICE_BITS
    )


def new_trees(nodes: Array, arcs: Array, keys: Hashes) -> Trees:
    """Return the working arrays for one thread. An arc that costs nothing counts as one hop."""
    size, usable = nodes.size, np.flatnonzero(arcs["cost"] < NO_ROUTE)

    def ways(end: str, other: str) -> tuple[Array, Ints]:
        starts, order = grouped(arcs[end][usable], size)
        rows, found = usable[order], np.zeros(usable.size, _WAY)
        found["node"], found["arc"] = arcs[other][rows], rows
        found["cost"] = np.maximum(arcs["cost"][rows] >> LOW_BITS, 1)
        return found, starts.astype(np.uint32)

    outs, out_starts = ways("sender", "receiver")
    ins, in_starts = ways("receiver", "sender")
    is_short = outs["cost"].max() == 1 and size < np.iinfo(np.int16).max
    offered = aligned((size, LANES), float)
    offered[:] = 0.0
    return Trees(
        sinks=nodes["role"] == SINK,
        keys=keys,
        frames=arcs[["attempts", "copies", "delivers"]].astype(_FRAMES),
        is_lossless=bool((arcs["attempts"] == 1).all() and (arcs["delivers"] == 1).all()),
        outs=outs,
        out_starts=out_starts,
        ins=ins,
        in_starts=in_starts,
        ranks=aligned((usable.size, LANES), np.int16),
        ties=aligned((1 << _CHOICE_BITS, LANES), np.int32),
        salts=np.zeros(LANES, np.uint64),
        senders=arcs["sender"][outs["arc"]].astype(np.uint32),
        taken=_in_groups(usable.size, np.uint32),
        hops=np.zeros(usable.size, _HOP),
        hop_stops=np.zeros(size, np.uint32),
        sends=np.zeros(size, np.uint64),
        feeds=np.zeros(usable.size, _HOP),
        feed_stops=np.zeros(size, np.uint32),
        distance=aligned((size, LANES), np.int16 if is_short else np.int32),
        far=size if is_short else _MOST_COST,
        waiting=_in_groups(size, np.uint8),
        offered=offered,
    )


def _in_groups(size: int, dtype: type) -> Array:
    return np.zeros(-(-size // _GROUP) * _GROUP, dtype)


@inlined
def row(array: Array, v: Any) -> Lanes:
    """Return all lanes of a node."""
    return load(array, (v, 0), LANES)


@inlined
def _nonzero_in(values: Array, group: int) -> Any:
    """Return a bit for each value of a group that is not 0."""
    return to_bits(load(values, (group * _GROUP,), _GROUP) != 0)


@inner
def mark_links(ways: Array, links: Floats, base: int) -> None:
    """Note which links are up in the replications from row `base` on."""
    for way in ways:
        up = -1 if links[0, way.arc >> 1] > 0 else 0
        if len(links) > 1:
            up = 0
            for run in range(base, min(base + LANES, len(links))):
                up |= (links[run, way.arc >> 1] > 0) << run - base
        way.up = up


@inner
def draw_ties(trees: Trees, seed: int, first: int) -> None:
    """Rank each node's ways out by their tie-breaks. Ranks take half the memory."""
    for lane in range(LANES):
        trees.salts[lane] = stream(seed, first + lane, TIES)
    salts = load(trees.salts, (0,), LANES)
    for v in range(trees.sinks.size):
        start = wide(trees.out_starts[v])
        count = trees.out_starts[v + 1] - start
        for choice in range(count):
            way = trees.outs[start + choice]
            bits = scramble(salts + trees.keys[way.arc >> 1]) >> 1 + LOW_BITS * (way.arc & 1)
            tie = convert(bits & LOW_MASK, np.int32) << _CHOICE_BITS | choice
            store(trees.ties, (choice, 0), tie)
        for choice in range(count):
            tie, rank = row(trees.ties, choice), splat(np.int16(0), LANES)
            for other in range(count):
                rank = where(row(trees.ties, other) < tie, rank + 1, rank)
            up = trees.outs[start + choice].up
            store(trees.ranks, (start + choice, 0), where(up, rank, _NO_RANK))


@inner
def find_distances(trees: Trees, present: Hashes) -> None:
    """Make offers outwards from the sinks until none improves a route."""
    distance, waiting, far = trees.distance, trees.waiting, trees.far
    for v in range(present.size):
        zero = row(distance, v) & 0
        store(distance, (v, 0), where(present[v], zero + (0 if trees.sinks[v] else far), -far))
        waiting[v] = trees.sinks[v]
    group = 0
    while group * _GROUP < waiting.size:
        back, due = (group + 1) * _GROUP, _nonzero_in(waiting, group)
        while due:
            v = _index(group * _GROUP + wide(trailing_zeros(due)))
            waiting[v] = 0
            here = where(present[v], row(distance, v), far)
            for place in range(trees.in_starts[v], trees.in_starts[v + np.uint32(1)]):
                way = trees.ins[place]
                other = way.node
                before = row(distance, other)
                after = where(way.up, both(here + way.cost, before), before)
                store(distance, (other, 0), after)
                waiting[other] |= to_bits(after != before) != 0
                back = min(back, other)
            due &= due - np.uint64(1)
            if not due:
                due = _nonzero_in(waiting, group)
        group = back // _GROUP


@inlined
def _append(hops: Array, stops: Ints, v: Any, other: Any, arc: Any, lanes: Any) -> None:
    hop = hops[stops[v]]
    hop.node, hop.arc, hop.lanes = other, arc, lanes
    stops[v] += 1


@inner
def choose_parents(trees: Trees) -> None:
    """List the hops of each node: in each lane, the first in rank among its best routes."""
    outs, taken = trees.outs, trees.taken
    for v in range(np.uint32(trees.sinks.size)):
        places = range(trees.out_starts[v], trees.out_starts[v + np.uint32(1)])
        here, best = row(trees.distance, v), splat(np.int16(_NO_RANK - 1), LANES)
        for place in places:
            cost = row(trees.distance, outs[place].node) + outs[place].cost
            best = where(cost != here, best, both(best, row(trees.ranks, place)))
        for place in places:
            taken[place] = ~to_bits(row(trees.ranks, place) != best)
        trees.sends[v] = to_bits(best < _NO_RANK - 1)
        trees.hop_stops[v], trees.feed_stops[v] = trees.out_starts[v], trees.in_starts[v]
    for group in range(taken.size // _GROUP):
        used = _nonzero_in(taken, group)
        while used:
            place = _index(group * _GROUP + wide(trailing_zeros(used)))
            used &= used - np.uint64(1)
            way, sender = outs[place], trees.senders[place]
            _append(trees.hops, trees.hop_stops, sender, way.node, way.arc, taken[place])
            _append(trees.feeds, trees.feed_stops, way.node, sender, way.arc, taken[place])


@inlined
def traffic(trees: Trees, v: Any, rate: float) -> tuple[Lanes, Lanes, Lanes]:
    """Return a node's packets to send, and frames sent and heard, from those of its children."""
    heard = attempts = splat(0.0, LANES)
    offered = heard + rate
    if trees.is_lossless:
        for place in range(trees.in_starts[v], trees.feed_stops[v]):
            feed = trees.feeds[place]
            heard = where(feed.lanes, heard + row(trees.offered, feed.node), heard)
        return offered + heard, where(trees.sends[v], offered + heard, 0.0), heard
    for place in range(trees.in_starts[v], trees.feed_stops[v]):
        feed = trees.feeds[place]
        packets, frames = row(trees.offered, feed.node), trees.frames[feed.arc]
        offered = where(feed.lanes, offered + packets * frames.delivers, offered)
        heard = where(feed.lanes, heard + packets * frames.copies, heard)
    for place in range(trees.out_starts[v], trees.hop_stops[v]):
        hop = trees.hops[place]
        attempts = where(hop.lanes, splat(trees.frames[hop.arc].attempts, LANES), attempts)
    return offered, offered * attempts, heard


@inlined
def _bill(trees: Trees, costs: Array, draw: Floats, v: Any, back: int) -> int:
    """Sum a node's traffic, and tell its parents. Return the latest of those and `back`."""
    waiting, node = trees.waiting, costs[v]
    waiting[v] = 0
    offered, sent, heard = traffic(trees, v, node.rate)
    changed = to_bits(offered != row(trees.offered, v))
    store(trees.offered, (v, 0), offered)
    own = node.idle + node.rate * node.sense
    store(draw, (v, 0), sent * node.transmit + heard * node.receive + own)
    for place in range(trees.out_starts[v], trees.hop_stops[v]):
        hop = trees.hops[place]
        waiting[hop.node] |= changed & hop.lanes != 0
        back = max(back, hop.node)
    return back


@inner
def find_loads(trees: Trees, costs: Array, present: Hashes, draw: Floats) -> None:
    """Pass packets inwards until no sum changes, and put each node's watts into `draw`.

    Going back for each change takes quadratic time where long routes lead outwards, as on a broken
    ring. Sweeps outwards and inwards then take over.
    """
    waiting, size = trees.waiting, present.size
    for v in range(size):
        waiting[v] = present[v] != 0
    group, visits = waiting.size // _GROUP - 1, 0
    while group >= 0 and visits < _MOST_VISITS * size:
        back, due = group * _GROUP - 1, _nonzero_in(waiting, group)
        while due:
            bit = np.uint64(_GROUP - 1) - leading_zeros(due)
            back = _bill(trees, costs, draw, _index(group * _GROUP + wide(bit)), back)
            visits += 1
            due ^= np.uint64(1) << bit
            if not due:
                due = _nonzero_in(waiting, group)
        group = back // _GROUP
    unsettled = group >= 0
    while unsettled:
        unsettled = False
        for place in range(2 * size):
            v = _index(min(place, 2 * size - 1 - place))
            if waiting[v]:
                _bill(trees, costs, draw, v, 0)
                unsettled = True
