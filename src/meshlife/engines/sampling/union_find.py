"""Union-find over time run backwards: the life of a requirement on clusters, in one replication.

Parts come to life in the order of falling life, and clusters merge (union-find). A leaf may belong
to several clusters, so each cluster lists its leaves, and a merge drops those listed twice.
Without a sink the largest cluster is followed too, since its members are the ones that reach.

Once one cluster, the core, holds most of the nodes, those outside it flag their neighbours. A node
without a flag can then join nothing but the core, and needs only its first link to it.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from meshlife.engines.kernels.jit import inlined, inner, outer, wide
from meshlife.engines.kernels.simd import prefetch
from meshlife.engines.montecarlo.draws import GROUP
from meshlife.engines.problem import Problem
from meshlife.engines.sampling.event_lists import PACKED, EventList, Gates, event_lists, open_gates
from meshlife.engines.sampling.lifetimes import FOREVER, Masks, Ticks
from meshlife.engines.sampling.renumbering import Renumbering
from meshlife.model.arrays import Array, Bools, Hashes, Ints, grouped
from meshlife.model.network import LEAF, ROUTER, SINK

_NONE, _UNLISTED = -1, -2
_CACHED, _AHEAD = 20_000, 4  # past so many events, their nodes are fetched some events ahead
_END, _RELAY = 1, 2
_CORE_CHECKS, _CORE_SHARE = 16, 0.8  # in one life; of the nodes that live
_ANY_CLUSTER, _ALL_LIVE, _LARGEST, _COVERED = range(4)  # what must weigh enough

# Columns of the table of nodes. From _ROUTERS to _LISTED they describe a cluster, at its root.
_PARENT, _ROUTERS, _SENSING, _WEIGHT, _RANK, _AT_SINK, _LEAVES, _LISTED = range(8)
# The ring of routers, or the cluster that a leaf joined last; times in the shown cluster; life.
_NEXT, _INSIDE, _BORN = range(8, 11)
# Running figures: the largest cluster, the core, and the one whose members are marked as inside.
_BEST, _CORE, _SHOWN, _HEAVIEST, _LIVE, _SEEN, _BIRTHS, _ENTERED = range(8)


class ClusterFigures(NamedTuple):
    """What running time backwards found. Who reaches is found only if there is no sink."""

    life: Ticks
    first_cut_off: Ticks
    works: Bools  # times x replications
    reaching: Ints  # times x replications: sensing nodes in the largest cluster
    reach: Masks  # times x batches x nodes x 1, or no times


class _Rule(NamedTuple):
    roles: Array
    senses: Ints
    weights: Ints  # of nodes
    ranks: Ints  # of the nodes' keys, which settle ties
    measure: int
    needed: int
    needs_sink: bool
    follows: bool  # whether the largest cluster is followed
    empty_ok: bool
    cell_starts: Ints  # node v sees cells[cell_starts[v]:cell_starts[v + 1]]
    cells: Ints
    cell_weights: Ints


class _Work(NamedTuple):
    nodes: Ints
    listed: Ints  # by a leaf's arc: the next in its cluster's list, _NONE, or _UNLISTED
    figures: Ints
    entered: Ints  # the nodes that came into the shown cluster at this tick
    watchers: Ints  # of each cell
    born: Array  # uint8: for each node, 0 until it comes to life, then _RELAY or _END
    flagged: Bools  # whether a node may have a live neighbour outside the core
    near: Ints  # the usable neighbours of the node that came to life last


def union_find_work(problem: Problem) -> float:
    """Return the counted work of following one life's clusters, or 0 if they are not followed."""
    if not problem.on_clusters:
        return 0.0
    cover = problem.criterion.cover
    sightings = cover.nodes.size if cover and not problem.has_sink else 0
    ageing_links = len(problem.links) if problem.links.ages.any() else 0
    misses = min(problem.size / 1000, 50)  # for each event, as they outgrow the caches
    events = (40 + misses) * problem.size + (25 + misses) * ageing_links
    return events + len(problem.links) + 2 * sightings


class UnionFind:
    """Follows a problem's clusters over time, as disjoint sets."""

    def __init__(self, renumbering: Renumbering) -> None:
        problem, criterion = renumbering.problem, renumbering.problem.criterion
        self._gates = Gates.of(problem.two_way, problem.links)
        none = np.zeros(0, np.int32)
        sights = np.zeros(problem.size + 1, np.int64), none, none
        if cover := criterion.cover:
            starts, order = grouped(cover.nodes, problem.size)
            cells = np.repeat(np.arange(cover.weights.size, dtype=np.int32), np.diff(cover.starts))
            sights = starts, cells[order], renumbering.weights
        measures = {"live_connected": _ALL_LIVE, "reach": _LARGEST, "cover": _COVERED}
        self._rule = _Rule(
            renumbering.cluster_roles,
            renumbering.senses,
            renumbering.senses if cover else renumbering.weights,
            np.argsort(np.argsort(problem.nodes.keys)).astype(np.int32),
            measures.get(criterion.kind, _ANY_CLUSTER),
            renumbering.needed,
            criterion.kind == "cluster" and problem.has_sink,
            not problem.has_sink,
            criterion.empty_ok,
            *sights,
        )

    def evaluate(
        self, nodes: Ticks, links: Ticks | Masks, wanted: range, ticks: Ticks, *, by_node: bool
    ) -> ClusterFigures:
        """Return the figures of lanes up to `wanted.stop`; those before `wanted` mean nothing."""
        (batches, size, _), gates = nodes.shape, self._gates.fresh()
        shape = ticks.size, wanted.stop
        found = ClusterFigures(
            np.zeros(wanted.stop, np.uint32),
            np.zeros(wanted.stop, np.uint32),
            np.zeros(shape, bool),
            np.zeros(shape, np.int32),
            np.zeros((ticks.size * (by_node and self._rule.follows), batches, size, 1), np.uint64),
        )
        work = _Work(
            nodes=np.empty((size, _BORN + 1), np.int32),
            listed=np.empty(gates.arcs.size, np.int32),
            figures=np.empty(_ENTERED + 1, np.int32),
            entered=np.empty(size, np.int32),
            watchers=np.empty(self._rule.cell_weights.size, np.int32),
            born=np.empty(size, np.uint8),
            flagged=np.empty(size, bool),
            near=np.empty(gates.arcs.size + 1, np.uint32),
        )
        falling = np.argsort(ticks)[::-1].copy()
        for event_list in event_lists(nodes, links, wanted):
            _run_backwards(gates, event_list, self._rule, ticks, falling, work, found)
        return found


@inlined
def _root(nodes: Ints, node: int) -> int:
    while nodes[node, _PARENT] != node:
        nodes[node, _PARENT] = nodes[nodes[node, _PARENT], _PARENT]
        node = wide(nodes[node, _PARENT])
    return node


@inner
def _mark(rule: _Rule, work: _Work, node: int, change: int) -> None:
    """Count a node into the shown cluster, or out of it."""
    work.nodes[node, _INSIDE] += change
    if work.nodes[node, _INSIDE] != max(change, 0):
        return
    if change > 0:
        work.entered[work.figures[_ENTERED]] = node
        work.figures[_ENTERED] += 1
    for place in range(rule.cell_starts[node], rule.cell_starts[node + 1]):
        cell = rule.cells[place]
        work.watchers[cell] += change
        if work.watchers[cell] == max(change, 0):
            work.figures[_SEEN] += change * rule.cell_weights[cell]


@inner
def _mark_cluster(gates: Gates, rule: _Rule, work: _Work, root: int, change: int) -> None:
    node, arc = root, work.nodes[root, _LEAVES]
    for _ in range(work.nodes[root, _ROUTERS]):
        _mark(rule, work, node, change)
        node = wide(work.nodes[node, _NEXT])
    while arc != _NONE:
        _mark(rule, work, wide(gates.owners[arc]), change)
        arc = work.listed[arc]


@inlined
def _grew(rule: _Rule, work: _Work, root: int) -> None:
    nodes, figures = work.nodes, work.figures
    if nodes[root, _AT_SINK] or not rule.needs_sink:
        figures[_HEAVIEST] = max(figures[_HEAVIEST], nodes[root, _WEIGHT])
    best = figures[_BEST]
    if best != _NONE:
        lead = nodes[root, _SENSING] - nodes[best, _SENSING]
        if lead < 0 or (lead == 0 and nodes[root, _RANK] > nodes[best, _RANK]):
            return
    figures[_BEST] = root


@inlined
def _adopt(gates: Gates, rule: _Rule, work: _Work, root: int, arc: int) -> bool:
    """List the leaf that owns `arc` in a cluster. Return False if it is listed there already."""
    nodes, leaf = work.nodes, gates.owners[arc]
    for own in range(gates.starts[leaf], gates.starts[leaf + 1]):
        if work.listed[own] != _UNLISTED and _root(nodes, wide(gates.ends[own])) == root:
            return False
    work.listed[arc], nodes[root, _LEAVES] = nodes[root, _LEAVES], arc
    nodes[root, _LISTED] += 1
    nodes[root, _SENSING] += rule.senses[leaf]
    nodes[root, _WEIGHT] += rule.weights[leaf]
    return True


@inner
def _unite(gates: Gates, rule: _Rule, work: _Work, kept: int, gone: int) -> int:
    """Merge two clusters, and return the root."""
    nodes, figures = work.nodes, work.figures
    if nodes[kept, _ROUTERS] + nodes[kept, _LISTED] < nodes[gone, _ROUTERS] + nodes[gone, _LISTED]:
        kept, gone = gone, kept
    shown = figures[_SHOWN] == kept or figures[_SHOWN] == gone
    if shown:
        _mark_cluster(gates, rule, work, kept + gone - figures[_SHOWN], wide(1))
        figures[_SHOWN] = kept
    arc = wide(nodes[gone, _LEAVES])
    while arc != _NONE:
        leaf, following = gates.owners[arc], wide(work.listed[arc])
        nodes[gone, _SENSING] -= rule.senses[leaf]
        nodes[gone, _WEIGHT] -= rule.weights[leaf]
        work.listed[arc] = _UNLISTED
        if not _adopt(gates, rule, work, kept, arc) and shown:
            nodes[leaf, _INSIDE] -= 1
        arc = following
    nodes[gone, _PARENT] = kept
    for column in range(_ROUTERS, _WEIGHT + 1):
        nodes[kept, column] += nodes[gone, column]
    nodes[kept, _RANK] = min(nodes[kept, _RANK], nodes[gone, _RANK])
    nodes[kept, _AT_SINK] |= nodes[gone, _AT_SINK]
    nodes[kept, _NEXT], nodes[gone, _NEXT] = nodes[gone, _NEXT], nodes[kept, _NEXT]
    _grew(rule, work, kept)
    return kept


@inner
def _attach(gates: Gates, rule: _Rule, work: _Work, router: int, other: int) -> None:
    """Take note of a usable link between a usable router and a usable leaf or sink."""
    root = _root(work.nodes, router)
    if rule.roles[other] == SINK:
        work.nodes[root, _AT_SINK] = 1
    else:
        arc = wide(gates.starts[other])
        while gates.ends[arc] != router:
            arc += 1
        if _adopt(gates, rule, work, root, arc) and root == work.figures[_SHOWN]:
            _mark(rule, work, other, wide(1))
    _grew(rule, work, root)


@inlined
def _join(gates: Gates, rule: _Rule, work: _Work, router: int, other: int) -> int:
    """Take note of a usable link with a router at either end, and return its cluster."""
    if rule.roles[router] != ROUTER:
        router, other = other, router
    nodes = work.nodes
    root = _root(nodes, router)
    if rule.roles[other] == ROUTER:
        second = _root(nodes, other)
        if second != root:
            return _unite(gates, rule, work, root, second)
        return root
    if _root(nodes, wide(nodes[other, _NEXT])) != root:
        _attach(gates, rule, work, router, other)
    nodes[other, _NEXT] = root
    return root


@inlined
def _add_node(gates: Gates, rule: _Rule, work: _Work, node: int, tick: int) -> None:
    row = work.nodes[node]
    row[_PARENT], row[_NEXT], row[_BORN], row[_RANK] = node, node, tick, rule.ranks[node]
    row[_ROUTERS], row[_SENSING], row[_WEIGHT] = 1, rule.senses[node], rule.weights[node]
    row[_AT_SINK], row[_LEAVES], row[_LISTED] = 0, _NONE, 0
    work.born[node] = _RELAY if rule.roles[node] == ROUTER else _END
    work.figures[_BIRTHS] += 1
    work.figures[_LIVE] += rule.weights[node]
    if rule.roles[node] == ROUTER:
        _grew(rule, work, node)
    elif rule.roles[node] == LEAF:
        for arc in range(gates.starts[node], gates.starts[node + 1]):
            work.listed[arc] = _UNLISTED


@inlined
def _list_near(
    gates: Gates, work: _Work, bit: int, node: int, first: int, last: int, one_will_do: bool
) -> int:
    """List in `near` the ends of the usable ones among some arcs of a node. Return how many."""
    if one_will_do:
        for arc in range(np.uint64(first), np.uint64(last)):
            gate = wide(gates.arcs[arc])
            other = work.near[0] = np.uint32(gate >> PACKED)
            if gate >> bit & (work.born[other] == _RELAY):
                return 1
    wanted, count = _RELAY | _END if work.born[node] == _RELAY else _RELAY, np.uint64(0)
    for arc in range(np.uint64(first), np.uint64(last)):  # without a branch, which would be a guess
        gate = wide(gates.arcs[arc])
        other = work.near[count] = np.uint32(gate >> PACKED)
        count += np.uint64(gate >> bit & (work.born[other] & wanted != 0))
    return wide(count)


@inlined
def _flag_neighbours(gates: Gates, work: _Work, node: int) -> None:
    for arc in range(gates.starts[node], gates.starts[node + 1]):
        work.flagged[gates.arcs[arc] >> PACKED] = True


@inlined
def _seek_core(gates: Gates, rule: _Rule, work: _Work) -> None:
    """Take the largest cluster for the core, if it is large enough."""
    nodes, best = work.nodes, wide(work.figures[_BEST])
    least = _CORE_SHARE * work.figures[_BIRTHS]
    if best == _NONE or nodes[best, _ROUTERS] + nodes[best, _LISTED] < least:
        return
    core = work.figures[_CORE] = _root(nodes, best)
    for node in range(nodes.shape[0]):
        if work.born[node]:
            joined = node if rule.roles[node] != LEAF else wide(nodes[node, _NEXT])
            if _root(nodes, joined) != core:
                _flag_neighbours(gates, work, node)


@inlined
def _happen(gates: Gates, rule: _Rule, work: _Work, bit: int, part: int, tick: int) -> None:
    """Bring a node or a link to life."""
    nodes, node, first, last = work.nodes, part, 0, 0
    if part < nodes.shape[0]:
        _add_node(gates, rule, work, node, tick)
        first, last = wide(gates.starts[node]), wide(gates.starts[node + 1])
    else:
        link = part - nodes.shape[0]
        for end in range(gates.link_starts[link], gates.link_starts[link + 1]):
            first = wide(gates.link_arcs[end])
            gates.arcs[first] |= 1 << bit
            node = wide(gates.owners[first])
            last = first + (work.born[node] != 0)
    core = wide(work.figures[_CORE]) if part < nodes.shape[0] else _NONE
    count = _list_near(
        gates, work, bit, node, first, last, core != _NONE and not work.flagged[node]
    )
    own = node  # the cluster that it is in, or for a leaf joined last, as far as is known
    for place in range(count):
        other = work.near[place]
        if nodes[other, _PARENT if work.born[other] == _RELAY else _NEXT] != own:
            own = _join(gates, rule, work, node, wide(other))
    if core != _NONE and (own != _root(nodes, core) or rule.roles[node] == SINK):
        _flag_neighbours(gates, work, node)


@inlined
def _fetch_ahead(gates: Gates, nodes: Ints, events: Hashes, place: int) -> None:
    """Start the three loads, each of which needs the one before, for events that are to come."""
    later, soon = np.uint32(events[place - 3 * _AHEAD]), np.uint32(events[place - 2 * _AHEAD])
    following = np.uint32(events[place - _AHEAD])
    prefetch(gates.starts, (later,))
    prefetch(nodes, (later, 0))
    if max(soon, following) < nodes.shape[0]:
        prefetch(gates.arcs, (gates.starts[soon],))
        for arc in range(gates.starts[following], gates.starts[following + 1]):
            prefetch(nodes, (gates.arcs[arc] >> PACKED, 0))


@inlined
def _show_largest(gates: Gates, rule: _Rule, work: _Work, tick: int) -> bool:
    """Mark the largest cluster. Return whether a sensing node leaves it at `tick` and lives on."""
    figures, parted = work.figures, False
    if figures[_BEST] != figures[_SHOWN]:
        _mark_cluster(gates, rule, work, wide(figures[_BEST]), wide(1))
        if figures[_SHOWN] != _NONE:
            _mark_cluster(gates, rule, work, wide(figures[_SHOWN]), wide(-1))
        figures[_SHOWN] = figures[_BEST]
    for place in range(figures[_ENTERED]):
        node = work.entered[place]
        if rule.senses[node] and work.nodes[node, _INSIDE] and work.nodes[node, _BORN] > tick:
            parted = True
    figures[_ENTERED] = 0
    return parted


@inlined
def _holds(rule: _Rule, work: _Work) -> bool:
    figures = work.figures
    if rule.measure == _ALL_LIVE:
        return figures[_HEAVIEST] == figures[_LIVE] > 0
    if rule.measure == _LARGEST:
        return figures[_BEST] != _NONE and work.nodes[figures[_BEST], _WEIGHT] >= rule.needed
    return figures[_SEEN if rule.measure == _COVERED else _HEAVIEST] >= rule.needed


@inlined
def _record(
    rule: _Rule, work: _Work, holds: bool, time: int, run: int, found: ClusterFigures
) -> None:
    empty = rule.measure == _ALL_LIVE and work.figures[_LIVE] == 0
    found.works[time, run] = rule.empty_ok if empty else holds
    if work.figures[_SHOWN] != _NONE:
        found.reaching[time, run] = work.nodes[work.figures[_SHOWN], _SENSING]
        batch, lane = divmod(run, GROUP)
        for node in range(work.nodes.shape[0] if found.reach.size else 0):
            inside = np.uint64(work.nodes[node, _INSIDE] > 0)
            found.reach[time, batch, node, 0] |= inside << np.uint64(lane)


@outer
def _run_backwards(
    gates: Gates,
    event_list: EventList,
    rule: _Rule,
    ticks: Ticks,
    falling: Ints,
    work: _Work,
    found: ClusterFigures,
) -> None:
    for step in range(event_list.events.shape[0]):
        bit, events = open_gates(gates, event_list, step), event_list.events[step]
        for node in range(work.nodes.shape[0]):
            work.born[node], work.flagged[node], work.nodes[node, _INSIDE] = 0, False, 0
        for cell in range(work.watchers.size):
            work.watchers[cell] = 0
        for figure in range(work.figures.size):
            work.figures[figure] = _NONE if figure <= _SHOWN else 0
        run, place, asked = event_list.first + step, events.size - 1, 0
        life = first_cut_off = FOREVER
        check = stride = events.size // _CORE_CHECKS + 1
        while True:  # the present state lasts from `tick` until the tick before
            tick, holds = wide(events[place]) >> 32 if place >= 0 else 0, _holds(rule, work)
            if not holds:
                life = tick
            elif rule.measure == _ANY_CLUSTER and not rule.follows:
                tick = 0  # more parts cannot undo it
            while asked < ticks.size and ticks[falling[asked]] >= tick:
                _record(rule, work, holds, falling[asked], run, found)
                asked += 1
            if tick == 0:
                break
            while place >= 0 and wide(events[place]) >> 32 == tick:
                if events.size > _CACHED and place >= 3 * _AHEAD:
                    _fetch_ahead(gates, work.nodes, events, place)
                _happen(gates, rule, work, bit, wide(np.uint32(events[place])), tick)
                place -= 1
            if work.figures[_CORE] == _NONE and events.size - place > check:
                _seek_core(gates, rule, work)
                check = events.size - place + stride
            if rule.follows and _show_largest(gates, rule, work, tick):
                first_cut_off = tick
        found.life[run], found.first_cut_off[run] = life, first_cut_off
