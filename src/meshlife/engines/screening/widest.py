"""Incremental widest paths: how much longer nodes reach once some parts last longer.

A node reaches until the latest time at which one of its paths is whole: its widest path, if the
width of a part is its life. Longer lives only raise these times, so a change is followed outwards
from its parts as far as anything rises, and is then undone. Under a hop limit each node has one
time for each number of hops. How far that is cannot be told from sizes, so the steps are counted.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from meshlife.engines.kernels.jit import inlined, inner, outer, wide
from meshlife.engines.problem import Arcs
from meshlife.model.arrays import Bools, Floats, Ints

_HALVINGS = 20
_NODE_STEPS = 6  # a visit to a node costs as much as so many arcs


class CandidateMesh(NamedTuple):
    """Every part that is or may be there."""

    hears: Arcs
    sends_to: Arcs
    hears_now: Arcs  # without the parts that only a change would add, which are most
    ends: Ints
    one_way: Bools
    relays: Bools
    sources: Bools  # trials x nodes: of several sets of sources, each run takes its best
    senses: Bools
    counts: Bools  # the nodes that the requirement counts
    spare: int  # how many of those may be lost


class Trials(NamedTuple):
    """Trial t makes the changes `changes[starts[t]:starts[t + 1]]` together."""

    starts: Ints
    changes: Ints
    node: Ints  # by change: the node that gets a new life, or -1
    link: Ints  # by change: the link that does, or -1


class Scratch(NamedTuple):
    """Working space, by node."""

    until: Floats  # nodes x hops
    before: Floats
    queue: Ints
    queued: Bools
    touched: Ints
    is_touched: Bools
    ordered: Floats  # the times of the counted nodes, rising
    old_lives: Floats  # by change
    steps: Ints  # one count, of the arcs and nodes that were looked at

    @classmethod
    def of(cls, mesh: CandidateMesh, trials: Trials, max_hops: int) -> Scratch:
        """Allocate it."""
        size = mesh.relays.size
        until, before = np.zeros((2, size, min(max_hops, size) + 1))
        queue, touched = np.zeros((2, size + 1), np.int64)
        queued, is_touched = np.zeros((2, size), bool)
        ordered, old_lives = np.zeros(int(mesh.counts.sum())), np.zeros(trials.node.size)
        steps = np.zeros(1, np.int64)
        return cls(until, before, queue, queued, touched, is_touched, ordered, old_lives, steps)


@inlined
def _carry(until: Floats, parent: int, child: int, width: float) -> bool:
    """Let `child` reach through `parent`. Return whether it then reaches for longer."""
    step, rose = 1 if until.shape[1] > 1 else 0, False
    for hops in range(step, until.shape[1]):
        offered = min(until[parent, hops - step], width)
        if offered > until[child, hops]:
            until[child, hops], rose = offered, True
    return rose


@inlined
def _touch(work: Scratch, node: int, count: int) -> int:
    if work.is_touched[node]:
        return count
    work.touched[count], work.is_touched[node] = node, True
    return count + 1


@inlined
def _note(mesh: CandidateMesh, work: Scratch, node: int, count: int, tail: int) -> tuple[int, int]:
    """Note that a node has risen. Return how many are then touched, and how many queued."""
    if mesh.relays[node] and not work.queued[node]:
        work.queue[tail], work.queued[node] = node, True
        tail += 1
    return _touch(work, node, count), tail


@inner
def _spread(
    mesh: CandidateMesh, nodes: Floats, links: Floats, work: Scratch, count: int, tail: int
) -> int:
    """Raise the times over the present parts, from the queue on. Return how many are touched.

    A node that lasts at least as long as the next in the queue goes before it (Bertsekas's rule of
    the best label first), which spares many nodes a second visit.
    """
    until, queue, queued, touched = work.until, work.queue, work.queued, work.touched
    hears, relays, is_touched = mesh.hears_now, mesh.relays, work.is_touched
    head, steps = 0, 0
    while head != tail:
        node = queue[head]
        head = head + 1 if head + 1 < queue.size else 0
        queued[node] = False
        steps += _NODE_STEPS + hears.starts[node + 1] - hears.starts[node]
        for arc in range(hears.starts[node], hears.starts[node + 1]):
            child = hears.nodes[arc]
            if not _carry(until, node, child, min(nodes[child], links[hears.links[arc]])):
                continue
            if not is_touched[child]:
                touched[count], is_touched[child] = child, True
                count += 1
            if not relays[child] or queued[child]:
                continue
            queued[child] = True
            if head != tail and until[child, -1] >= until[queue[head], -1]:
                head = head - 1 if head else queue.size - 1
                queue[head] = child
            else:
                queue[tail] = child
                tail = tail + 1 if tail + 1 < queue.size else 0
    work.steps[0] += steps
    return count


@inlined
def _through_node(
    mesh: CandidateMesh,
    node: int,
    is_source: bool,
    nodes: Floats,
    links: Floats,
    work: Scratch,
    count: int,
) -> tuple[int, int]:
    """Raise the times of a changed node and of its neighbours. Return what `_note` does."""
    until, hears, sends_to, rose = work.until, mesh.hears, mesh.sends_to, is_source
    if is_source:
        for hops in range(until.shape[1]):
            until[node, hops] = nodes[node]
    for arc in range(sends_to.starts[node], sends_to.starts[node + 1]):
        if mesh.relays[sends_to.nodes[arc]]:
            width = min(nodes[node], links[sends_to.links[arc]])
            rose |= _carry(until, sends_to.nodes[arc], node, width)
    work.steps[0] += _NODE_STEPS + sends_to.starts[node + 1] - sends_to.starts[node]
    if not (rose or work.is_touched[node]):
        return count, 0
    count, tail = _touch(work, node, count), wide(0)
    if mesh.relays[node]:
        for arc in range(hears.starts[node], hears.starts[node + 1]):
            child = wide(hears.nodes[arc])
            if _carry(until, node, child, min(nodes[child], links[hears.links[arc]])):
                count, tail = _note(mesh, work, child, count, tail)
        work.steps[0] += hears.starts[node + 1] - hears.starts[node]
    return count, tail


@inlined
def _through_link(
    mesh: CandidateMesh, link: int, nodes: Floats, links: Floats, work: Scratch, count: int
) -> tuple[int, int]:
    """Do as `_through_node` for the ends of a changed link."""
    tail = wide(0)
    for side in range(1 if mesh.one_way[link] else 2):
        child, parent = wide(mesh.ends[link, side]), mesh.ends[link, 1 - side]
        if mesh.relays[parent] and _carry(
            work.until, parent, child, min(nodes[child], links[link])
        ):
            count, tail = _note(mesh, work, child, count, tail)
    work.steps[0] += _NODE_STEPS
    return count, tail


@outer
def settle(mesh: CandidateMesh, nodes: Floats, links: Floats, work: Scratch) -> int:
    """Fill `work.before` and `work.until` for one run as it is. Return its set of sources."""
    until, before, best, most = work.until, work.before, 0, -1.0
    for trial in range(mesh.sources.shape[0]):
        count, tail, total = wide(0), wide(0), 0.0
        for node in range(nodes.size):
            for hops in range(until.shape[1]):
                until[node, hops] = nodes[node] if mesh.sources[trial, node] else 0.0
            if mesh.sources[trial, node]:
                count, tail = _note(mesh, work, node, count, tail)
        for place in range(_spread(mesh, nodes, links, work, count, tail)):
            work.is_touched[work.touched[place]] = False
            total += until[work.touched[place], -1]
        if total > most:
            best, most = trial, total
            for node in range(nodes.size):
                for hops in range(until.shape[1]):
                    before[node, hops] = until[node, hops]
    for node in range(nodes.size):
        for hops in range(until.shape[1]):
            until[node, hops] = before[node, hops]
    return best


@inner
def _longer_life(mesh: CandidateMesh, work: Scratch, count: int, life: float, most: float) -> float:
    """Return the time, from `life` to `most`, at which more than `spare` nodes are lost."""
    low, high, ordered = life, most, work.ordered
    for halving in range(_HALVINGS):
        time = life if halving == 0 else (low + high) / 2
        lost, above = 0, ordered.size
        while lost < above:
            middle = (lost + above) // 2
            lost, above = (middle + 1, above) if ordered[middle] <= time else (lost, middle)
        for place in range(count):
            node = work.touched[place]
            lost -= mesh.counts[node] and work.before[node, -1] <= time < work.until[node, -1]
        work.steps[0] += count
        if lost <= mesh.spare:
            low = time
        elif halving == 0:
            return life
        else:
            high = time
    return high


@outer
def try_all(
    mesh: CandidateMesh,
    trials: Trials,
    source: Bools,
    nodes: Floats,
    links: Floats,
    new_lives: Floats,
    horizon: float,
    work: Scratch,
    gains: Floats,
) -> None:
    """Add each trial's gain in one settled run: to the network's life, and to its nodes' times."""
    until, before, life = work.until, work.before, work.ordered[mesh.spare]
    for trial in range(trials.starts.size - 1):
        first, stop, count = trials.starts[trial], trials.starts[trial + 1], wide(0)
        for place in range(first, stop):
            change = trials.changes[place]
            node, link = trials.node[change], trials.link[change]
            if link >= 0:
                links[link] = new_lives[change]
            else:
                work.old_lives[change] = nodes[node]
                nodes[node] = max(nodes[node], new_lives[change])
        for _ in range(first, stop):  # a path may pass the changed parts in any order
            for place in range(first, stop):
                change = trials.changes[place]
                node, link, tail = trials.node[change], trials.link[change], wide(0)
                if link >= 0:
                    count, tail = _through_link(mesh, link, nodes, links, work, count)
                elif nodes[node] > work.old_lives[change]:
                    count, tail = _through_node(mesh, node, source[node], nodes, links, work, count)
                if tail:
                    count = _spread(mesh, nodes, links, work, count, tail)
        crosses = False
        for place in range(count):
            node = work.touched[place]
            crosses |= mesh.counts[node] and before[node, -1] <= life < until[node, -1]
        if crosses:
            gains[0, trial] += _longer_life(mesh, work, count, life, horizon) - life
        for place in range(count):
            node = work.touched[place]
            gains[1, trial] += mesh.senses[node] * (until[node, -1] - before[node, -1])
            work.is_touched[node] = False
            for hops in range(until.shape[1]):
                until[node, hops] = before[node, hops]
        for place in range(stop - 1, first - 1, -1):
            change = trials.changes[place]
            if trials.link[change] >= 0:
                links[trials.link[change]] = 0.0
            else:
                nodes[trials.node[change]] = work.old_lives[change]
