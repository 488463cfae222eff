"""The simulation of `events` in SIMD: one life in each lane, routed anew at each death.

Where a death moves a large share of the routes, as it does in a small network or next to a sink,
starting anew in all lanes is faster than repairing each life in turn. The draws and ties are those
of `events`, so both give the same history but for rounding. No lane affects another.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from meshlife.engines.drain import lane_routes
from meshlife.engines.drain.events import SAME_INSTANT, DrainDraws, History
from meshlife.engines.drain.lane_routes import LANES, Trees, new_trees, row
from meshlife.engines.drain.records import record
from meshlife.engines.kernels.jit import inlined, inner, outer
from meshlife.engines.kernels.simd import (
    Lanes,
    aligned,
    both,
    either,
    load,
    splat,
    store,
    to_bits,
    where,
)
from meshlife.engines.montecarlo.budget import BLOCK_WORK
from meshlife.model.arrays import Array, Bools, Floats, Hashes, Ints

LEAST_NODES = 64  # smaller networks would never earn back the time to compile
_TILE = 16  # nodes that are transposed at a time
_CACHED_NODES = 25_000  # the lanes of more nodes outgrow the caches
_NO_PAUSE = -1

_COSTS = record(floats="rate idle sense transmit receive harvest leak_rate search")  # as in NODE


class Cells(NamedTuple):
    """The nodes of `LANES` replications. Arrays of two axes have a column for each."""

    costs: Array  # _COSTS
    present: Hashes  # per node: the lanes in which it is alive and has a route
    stranded: Hashes  # those in which it was cut off alive
    can_break: Bools  # whether its hardware fails in any lane
    draw: Floats  # watts, without self-discharge and harvest
    charge: Floats  # now, or when it was lost
    capacity: Floats
    hardware: Floats
    lost: Floats
    suspects: Ints  # the nodes that may be the next to die
    due: Floats  # when each of those does
    arc: Ints  # of the first route
    clock: Floats  # per lane


class Pack(NamedTuple):
    """The working arrays of one thread."""

    trees: Trees
    cells: Cells


def new_pack(nodes: Array, arcs: Array, keys: Hashes) -> Pack:
    """Return the working arrays for the `records` of a network."""
    size, figures = nodes.size, ("draw", "charge", "capacity", "hardware", "lost", "due")
    cells = Cells(
        costs=nodes[list(_COSTS.names or ())].astype(_COSTS),
        present=np.zeros(size, np.uint64),
        stranded=np.zeros(size, np.uint64),
        can_break=np.zeros(size, bool),
        **{name: aligned((size, LANES), float) for name in figures},
        suspects=np.zeros(size, np.uint32),
        arc=aligned((size, LANES), np.int32),
        clock=np.zeros(LANES),
    )
    return Pack(new_trees(nodes, arcs, keys), cells)


def life_work(trial: History, links: int) -> float:
    """Return the work of a life in lanes, from some that were run one at a time.

    All is routed anew at each instant at which a node that reaches dies, until the last lane ends.
    """
    reroutes = (trial.lost == trial.dead) & (trial.dead < np.inf)
    instants = [
        np.unique(dead[chosen]).size for dead, chosen in zip(trial.dead, reroutes, strict=True)
    ]
    return _routing_work(trial.dead.shape[1], links) * (10 + 1.3 * float(np.mean(instants)))


def _routing_work(nodes: int, links: int) -> float:
    """Return one lane's share of the work of routing anew."""
    return (1.2 * nodes + 0.3 * links) * max(nodes / _CACHED_NODES, 1)


def live(pack: Pack, seed: int, first: int, lives: DrainDraws, history: History) -> None:
    """Fill `history` with the whole lives of the replications from `first` on."""
    work = LANES * _routing_work(lives.hardware.shape[1], lives.links.shape[1])
    routings, paused = math.ceil(BLOCK_WORK / work), _NO_PAUSE
    while True:  # Ctrl-C is heard here, however long the lives take
        paused = _go_on(pack, seed, first, lives, history, paused, routings)
        if paused == _NO_PAUSE:
            return


@inner
def _take(runs: Floats, base: int, lanes: Floats) -> None:
    """Put the replications from row `base` on into lanes. The last fills those left over."""
    for start in range(0, len(lanes), _TILE):
        for lane in range(LANES):
            run = runs[min(base + lane, len(runs) - 1)]
            for v in range(np.uint64(start), np.uint64(min(start + _TILE, len(lanes)))):
                lanes[v, lane] = run[v]


@inner
def _give(lanes: Array, runs: Array, base: int) -> None:
    """Put lanes into the rows from `base` on."""
    for start in range(0, len(lanes), _TILE):
        for lane in range(min(LANES, len(runs) - base)):
            run = runs[base + lane]
            for v in range(np.uint64(start), np.uint64(min(start + _TILE, len(lanes)))):
                run[v] = lanes[v, lane]


@inner
def _begin(cells: Cells, lives: DrainDraws, base: int) -> None:
    _take(lives.hardware, base, cells.hardware)
    _take(lives.capacity, base, cells.capacity)
    _take(lives.charge, base, cells.charge)
    store(cells.clock, (0,), splat(0.0, LANES))
    for v in range(cells.costs.size):
        hardware = row(cells.hardware, v)
        present = to_bits(hardware > 0.0) & to_bits(row(cells.charge, v) > 0.0)
        cells.present[v], cells.stranded[v] = present, 0
        cells.can_break[v] = present & to_bits(hardware < np.inf) != 0
        store(cells.lost, (v, 0), where(present, splat(np.inf, LANES), 0.0))


@inlined
def _lose(cells: Cells, v: Any, lanes: Any) -> None:
    cells.present[v] ^= lanes
    store(cells.lost, (v, 0), where(lanes, load(cells.clock, (0,), LANES), row(cells.lost, v)))


@inner
def _strand(cells: Cells, distance: Ints, far: int) -> None:
    """Set aside the nodes that have no route. They affect nobody, and their load stays as it is."""
    for v in range(cells.costs.size):
        cut_off = to_bits(row(distance, v) >= far)
        if cut_off:
            cells.stranded[v] |= cut_off
            _lose(cells, v, cut_off)


@inner
def _note_start(trees: Trees, cells: Cells, base: int, history: History) -> None:
    spare = cells.due
    for v in range(cells.costs.size):
        search = where(cells.stranded[v], splat(cells.costs[v].search, LANES), 0.0)
        store(spare, (v, 0), where(cells.present[v], row(cells.draw, v), search))
    _give(spare, history.draw, base)
    for v in range(np.uint32(cells.costs.size)):
        _, sent, heard = lane_routes.traffic(trees, v, cells.costs[v].rate)
        arc = splat(np.int32(-1), LANES)
        for hop in trees.hops[trees.out_starts[v] : trees.hop_stops[v]]:
            arc = where(hop.lanes, splat(np.int32(hop.arc), LANES), arc)
        store(spare, (v, 0), sent + heard)
        store(cells.arc, (v, 0), arc)
    _give(spare, history.frames, base)
    _give(cells.arc, history.arc, base)


@inlined
def _power(cells: Cells, v: int, draw: Lanes) -> Lanes:
    """Return the watts that a cell loses under a load."""
    node = cells.costs[v]
    if node.leak_rate:
        draw = draw + row(cells.capacity, v) * node.leak_rate
    return draw - node.harvest


@inlined
def _end(cells: Cells, v: int, now: Lanes, power: Lanes) -> Lanes:
    """Return when a node dies if this power lasts."""
    flat = where(power > 0.0, now + row(cells.charge, v) / power, np.inf)
    return both(flat, row(cells.hardware, v))


@inner
def _advance(cells: Cells) -> bool:
    """Go on to each lane's next death, and return whether there was one in any lane."""
    before, present, count = load(cells.clock, (0,), LANES), cells.present, 0
    soonest = latest = splat(np.inf, LANES)
    for v in range(present.size):
        power = _power(cells, v, row(cells.draw, v))
        early = to_bits(row(cells.charge, v) < power * (latest - before))
        if cells.can_break[v]:
            early |= to_bits(row(cells.hardware, v) < latest)
        if early & present[v]:
            due = where(present[v], _end(cells, v, before, power), np.inf)
            store(cells.due, (count, 0), due)
            cells.suspects[count] = v
            soonest, count = both(soonest, due), count + 1
            latest = soonest * SAME_INSTANT
    goes_on = to_bits(soonest < np.inf)
    now = where(goes_on, soonest, before)
    store(cells.clock, (0,), now)
    for v in range(present.size - 1, -1, -1):
        charge = row(cells.charge, v)
        left = charge - _power(cells, v, row(cells.draw, v)) * (now - before)
        if cells.costs[v].harvest:
            left = both(left, row(cells.capacity, v))
        store(cells.charge, (v, 0), where(present[v], left, charge))
    for place in range(count):
        _lose(cells, cells.suspects[place], goes_on & to_bits(latest >= row(cells.due, place)))
    return goes_on != 0


@inner
def _finish(cells: Cells, base: int, history: History) -> None:
    """Settle the nodes that were cut off, and those that last for ever."""
    for v in range(cells.costs.size):
        stranded, lost, charge = cells.stranded[v], row(cells.lost, v), row(cells.charge, v)
        draw = where(stranded, splat(cells.costs[v].search, LANES), row(cells.draw, v))
        power = _power(cells, v, draw)
        dead = where(stranded, _end(cells, v, lost, power), lost)
        passed = where(stranded, dead - lost, np.inf)
        drains = (stranded | cells.present[v]) & to_bits(power != 0.0) & to_bits(charge < np.inf)
        charge = where(drains, both(charge - power * passed, row(cells.capacity, v)), charge)
        is_flat = dead * SAME_INSTANT < row(cells.hardware, v)
        store(cells.charge, (v, 0), where(is_flat, splat(0.0, LANES), either(charge, 0.0)))
        store(cells.due, (v, 0), dead)
    _give(cells.due, history.dead, base)
    _give(cells.lost, history.lost, base)
    _give(cells.charge, history.charge, base)


@outer
def _go_on(
    pack: Pack,
    seed: int,
    first: int,
    lives: DrainDraws,
    history: History,
    paused: int,
    routings: int,
) -> int:
    """Route so many times, and return the row of the first lane then, to be given as `paused`."""
    trees, cells = pack
    for base in range(max(paused, 0), len(lives.hardware), LANES):
        fresh = base != paused
        if fresh:
            _begin(cells, lives, base)
            if len(lives.links) > 1 or not base:
                lane_routes.mark_links(trees.ins, lives.links, base)
                lane_routes.mark_links(trees.outs, lives.links, base)
            lane_routes.draw_ties(trees, seed, first + base)
        while fresh or _advance(cells):
            lane_routes.find_distances(trees, cells.present)
            _strand(cells, trees.distance, trees.far)
            lane_routes.choose_parents(trees)
            lane_routes.find_loads(trees, cells.costs, cells.present, cells.draw)
            if fresh:
                _note_start(trees, cells, base, history)
            fresh, routings = False, routings - 1
            if not routings:
                return base
        _finish(cells, base, history)
    return _NO_PAUSE
