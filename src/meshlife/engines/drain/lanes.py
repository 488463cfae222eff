"""The simulation of `events` in SIMD: one life in each lane, routed anew at each death.

Where a death moves a large share of the routes, as it does in a small network or next to a sink,
starting anew in all lanes is faster than repairing each life in turn. The draws and ties are those
of `events`, so both give the same history but for rounding. No lane affects another.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from meshlife.engines.drain.events import SAME_INSTANT, DrainDraws, History
from meshlife.engines.drain.records import LOW_BITS, LOW_MASK, NO_ROUTE, TIES, record
from meshlife.engines.kernels.jit import inlined, inner, outer, wide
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
from meshlife.model.arrays import Array, Floats, Hashes, Ints, grouped
from meshlife.model.network import SINK

LANES = 32
LEAST_NODES = 64  # smaller networks would never earn back the time to compile
MOST_DEATHS = 80  # in a life; with more, each moves so few routes that repairing them is faster
_FAR, _GONE = 1 << 30, -1 << 30  # distances: no route yet, and dead or cut off for good
_CHOICE_BITS = 31 - LOW_BITS
_NO_CHOICE = (1 << 31) - 1

#: An arc as seen from one end: the `node` at the other, and the lanes in which it is `up`.
_WAY = record(longs="up", ints="node cost arc")
#: An arc that carries a node's packets in some `lanes`. Joules are per packet offered.
_HOP = record(floats="delivers sending hearing", longs="lanes", ints="node arc")


class Pack(NamedTuple):
    """The state of `LANES` replications. Arrays of two axes have a column for each."""

    nodes: Array  # records.NODE, for the costs alone
    arcs: Array  # records.ARC
    keys: Hashes  # of the links
    outs: Array  # _WAY, by sender
    out_starts: Ints
    ins: Array  # _WAY, by receiver
    in_starts: Ints
    hops: Array  # _HOP, by sender
    hop_starts: Ints
    ties: Ints  # per way out: its tie-break, and below that its place among its sender's
    distance: Ints
    present: Ints  # per node: the lanes in which it is alive and has a route
    waiting: Array  # per node: whether it has news for its neighbours
    pending: Floats  # packets per second that it has yet to pass on
    offered: Floats
    power: Floats
    steady: Floats  # watts that traffic does not change
    charge: Floats
    capacity: Floats
    hardware: Floats
    due: Floats
    salts: Hashes  # per lane, as are the next two
    clock: Floats
    choices: Ints


def fits(arcs: Array, size: int) -> bool:
    """Return whether the costs of routes, and the choices of a node, fit into 32 bits."""
    usable = arcs[arcs["cost"] < NO_ROUTE]
    return bool(
        usable.size
        and size * int(usable["cost"].max() >> LOW_BITS) < _FAR
        and np.bincount(usable["sender"]).max() < 1 << _CHOICE_BITS
    )


def new_pack(nodes: Array, arcs: Array, keys: Hashes) -> Pack:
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
    figures = "pending offered power steady charge capacity hardware due"
    return Pack(
        nodes=nodes,
        arcs=arcs,
        keys=keys,
        outs=outs,
        out_starts=out_starts,
        ins=ins,
        in_starts=in_starts,
        hops=np.zeros(usable.size, _HOP),
        hop_starts=np.zeros(size + 1, np.uint32),
        ties=aligned((usable.size, LANES), np.int32),
        distance=aligned((size, LANES), np.int32),
        present=np.zeros(size, np.uint64),
        waiting=np.zeros(size, bool),
        **{name: aligned((size, LANES), float) for name in figures.split()},
        salts=np.zeros(LANES, np.uint64),
        clock=np.zeros(LANES),
        choices=np.zeros(LANES, np.int32),
    )


@inlined
def _row(array: Array, v: Any) -> Lanes:
    return load(array, (v, 0), LANES)


@inlined
def _forget_route(pack: Pack, v: int) -> None:
    start = np.int32(0 if pack.nodes[v].role == SINK else _FAR)
    store(pack.distance, (v, 0), where(pack.present[v], splat(start, LANES), _GONE))


@inner
def _begin(pack: Pack, lives: DrainDraws, base: int, history: History) -> None:
    """Put the replications from row `base` on into the lanes."""
    store(pack.clock, (0,), splat(0.0, LANES))
    for v in range(pack.nodes.size):
        node, present = pack.nodes[v], 0
        for lane in range(LANES):
            run = min(base + lane, len(lives.hardware) - 1)
            hardware, charge = lives.hardware[run, v], lives.charge[run, v]
            leak = lives.capacity[run, v] * node.leak_rate if node.leak_rate else 0.0
            pack.hardware[v, lane], pack.charge[v, lane] = hardware, charge
            pack.capacity[v, lane], pack.steady[v, lane] = (
                lives.capacity[run, v],
                leak - node.harvest,
            )
            history.draw[run, v], history.frames[run, v], history.arc[run, v] = 0.0, 0.0, -1
            history.dead[run, v] = history.lost[run, v] = 0.0
            history.charge[run, v] = charge if hardware <= 0 else 0.0
            present |= (hardware > 0 and charge > 0 and run == base + lane) << lane
        pack.present[v] = present
        _forget_route(pack, v)


@inner
def _mark_links(ways: Array, links: Floats, base: int) -> None:
    for way in ways:
        up = -1 if links[0, way.arc >> 1] > 0 else 0
        if len(links) > 1:
            up = 0
            for run in range(base, min(base + LANES, len(links))):
                up |= (links[run, way.arc >> 1] > 0) << run - base
        way.up = up


@inner
def _draw_ties(pack: Pack, seed: int, first: int) -> None:
    for lane in range(LANES):
        pack.salts[lane] = stream(seed, first + lane, TIES)
    salts = load(pack.salts, (0,), LANES)
    for v in range(pack.nodes.size):
        for place in range(pack.out_starts[v], pack.out_starts[v + 1]):
            way = pack.outs[place]
            bits = scramble(salts + pack.keys[way.arc >> 1]) >> 1 + LOW_BITS * (way.arc & 1)
            ties = convert(bits & LOW_MASK, np.int32) << _CHOICE_BITS | place - pack.out_starts[v]
            store(pack.ties, (place, 0), where(way.up, ties, _NO_CHOICE))


@inner
def _find_distances(pack: Pack) -> None:
    """Sweep outwards from the sinks until no offer improves a route (Bellman and Ford)."""
    distance, waiting, again = pack.distance, pack.waiting, True
    for v in range(waiting.size):
        waiting[v] = pack.nodes[v].role == SINK
    while again:
        again = False
        for v in range(np.uint32(waiting.size)):
            if not waiting[v]:
                continue
            waiting[v], again = False, True
            here = where(pack.present[v], _row(distance, v), _FAR)
            for place in range(pack.in_starts[v], pack.in_starts[v + 1]):
                way = pack.ins[place]
                other = np.uint32(way.node)
                offer, before = where(way.up, here + way.cost, _FAR), _row(distance, other)
                store(distance, (other, 0), both(offer, before))
                waiting[other] |= to_bits(offer < before) != 0


@inner
def _choose_parents(pack: Pack) -> None:
    """List the hops of each node: in each lane, the least tie-break among its best routes."""
    nodes, count = pack.nodes, np.uint32(0)
    for v in range(np.uint32(nodes.size)):
        first, here = pack.out_starts[v], _row(pack.distance, v)
        left = to_bits(here > 0) & to_bits(here < _FAR)
        best = splat(np.int32(_NO_CHOICE), LANES)
        for place in range(first, pack.out_starts[v + 1] if left else first):
            way = pack.outs[place]
            there = _row(pack.distance, np.uint32(way.node))
            best = where(there + way.cost != here, best, both(best, _row(pack.ties, place)))
        best = best & (1 << _CHOICE_BITS) - 1
        store(pack.choices, (0,), best)
        while left:
            choice = pack.choices[trailing_zeros(left)]
            lanes = left & ~to_bits(best != choice)
            left ^= lanes
            way, hop = pack.outs[first + np.uint32(choice)], pack.hops[count]
            hop.node, hop.lanes, hop.arc = way.node, lanes, way.arc
            arc = pack.arcs[np.uint32(way.arc)]
            hop.delivers, hop.sending = arc.delivers, arc.attempts * nodes[v].transmit
            hop.hearing = arc.copies * nodes[np.uint32(way.node)].receive
            count += np.uint32(1)
        pack.hop_starts[v + 1] = count


@inner
def _carry(pack: Pack) -> None:
    """Sweep inwards until all packets have reached a sink."""
    pending, waiting, nothing = pack.pending, pack.waiting, splat(0.0, LANES)
    for v in range(np.uint32(waiting.size)):
        store(pending, (v, 0), nothing + pack.nodes[v].rate)
        store(pack.offered, (v, 0), nothing)
        waiting[v] = pack.present[v] != 0
    again = True
    while again:
        again = False
        for v in range(waiting.size - 1, -1, -1):
            if not waiting[v]:
                continue
            waiting[v], again, packets = False, True, _row(pending, v)
            busy = to_bits(packets > 0.0)
            store(pending, (v, 0), nothing)
            store(pack.offered, (v, 0), _row(pack.offered, v) + packets)
            for place in range(pack.hop_starts[v], pack.hop_starts[v + 1]):
                hop = pack.hops[place]
                other = np.uint32(hop.node)
                before = _row(pending, other)
                store(
                    pending, (other, 0), where(hop.lanes, before + packets * hop.delivers, before)
                )
                waiting[other] |= busy & np.uint64(hop.lanes) != 0


@inner
def _bill(pack: Pack) -> None:
    """Charge each hop to both its ends."""
    power = pack.power
    for v in range(np.uint32(pack.nodes.size)):
        node = pack.nodes[v]
        store(power, (v, 0), splat(node.idle + node.rate * node.sense, LANES))
    for v in range(np.uint32(pack.nodes.size)):
        packets, own = _row(pack.offered, v), _row(power, v)
        for place in range(pack.hop_starts[v], pack.hop_starts[v + 1]):
            hop = pack.hops[place]
            other, part = np.uint32(hop.node), where(hop.lanes, packets, 0.0)
            own = own + part * hop.sending
            store(power, (other, 0), _row(power, other) + part * hop.hearing)
        store(power, (v, 0), own)


@inner
def _note_start(pack: Pack, base: int, history: History) -> None:
    for v in range(pack.nodes.size):
        for lane in range(min(LANES, len(history.draw) - base)):
            draw = pack.power[v, lane] if pack.distance[v, lane] < _FAR else pack.nodes[v].search
            history.draw[base + lane, v] = draw if pack.distance[v, lane] != _GONE else 0.0
        for place in range(pack.hop_starts[v], pack.hop_starts[v + 1]):
            hop = pack.hops[place]
            arc, lanes = pack.arcs[hop.arc], hop.lanes
            while lanes:
                lane = trailing_zeros(lanes)
                lanes &= lanes - 1
                history.arc[base + lane, v] = hop.arc
                history.frames[base + lane, v] += pack.offered[v, lane] * arc.attempts
                history.frames[base + lane, hop.node] += pack.offered[v, lane] * arc.copies


@inner
def _retire(pack: Pack, v: int, lanes: Any, routed: np.bool_, base: int, history: History) -> None:
    """Settle the death of a node whose load will not change again."""
    pack.present[v] ^= lanes
    while lanes:
        lane = wide(trailing_zeros(lanes))
        lanes &= lanes - np.uint64(1)
        now, charge, hardware = pack.clock[lane], pack.charge[v, lane], pack.hardware[v, lane]
        power = pack.power[v, lane] if routed else pack.nodes[v].search + pack.steady[v, lane]
        dead = min(now + charge / power, hardware) if power > 0 else hardware
        if routed and pack.due[v, lane] < np.inf:
            dead = now
        if power and charge < np.inf:
            charge = max(min(charge - power * (dead - now), pack.capacity[v, lane]), 0.0)
        history.dead[base + lane, v], history.lost[base + lane, v] = dead, dead if routed else now
        history.charge[base + lane, v] = 0.0 if dead * SAME_INSTANT < hardware else charge


@inner
def _advance(pack: Pack, base: int, history: History) -> bool:
    """Go on to each lane's next death, and return whether there was one in any lane."""
    before, soonest = load(pack.clock, (0,), LANES), splat(np.inf, LANES)
    for v in range(pack.nodes.size):
        cut_off = to_bits(_row(pack.distance, v) >= _FAR)
        if cut_off:
            _retire(pack, v, cut_off, np.bool_(False), base, history)
        power = _row(pack.power, v) + _row(pack.steady, v)
        flat = where(power > 0.0, before + _row(pack.charge, v) / power, np.inf)
        due = where(pack.present[v], both(flat, _row(pack.hardware, v)), np.inf)
        store(pack.power, (v, 0), power)
        store(pack.due, (v, 0), due)
        soonest = both(soonest, due)
    goes_on = to_bits(soonest < np.inf)
    now = where(goes_on, soonest, before)
    store(pack.clock, (0,), now)
    passed, latest = now - before, soonest * SAME_INSTANT
    for v in range(pack.nodes.size):
        charge = _row(pack.charge, v) - _row(pack.power, v) * passed
        store(pack.charge, (v, 0), both(charge, _row(pack.capacity, v)))
        ending = to_bits(latest >= _row(pack.due, v)) & pack.present[v]
        if ending:
            _retire(pack, v, ending, np.bool_(True), base, history)
        _forget_route(pack, v)
    return goes_on != 0


@outer
def live(pack: Pack, seed: int, first: int, lives: DrainDraws, history: History) -> None:
    """Fill `history` with the whole lives of the replications from `first` on."""
    for base in range(0, len(lives.hardware), LANES):
        _begin(pack, lives, base, history)
        if len(lives.links) > 1 or not base:
            _mark_links(pack.ins, lives.links, base)
            _mark_links(pack.outs, lives.links, base)
        _draw_ties(pack, seed, first + base)
        fresh = True
        while fresh or _advance(pack, base, history):
            _find_distances(pack)
            _choose_parents(pack)
            _carry(pack)
            _bill(pack)
            if fresh:
                _note_start(pack, base, history)
            fresh = False
