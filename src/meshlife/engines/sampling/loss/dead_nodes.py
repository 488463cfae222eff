"""The loss of every dead node: how many sensing nodes would come to reach if it were usable."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from meshlife.engines.dominators import UNREACHED
from meshlife.engines.kernels.jit import inlined, outer
from meshlife.engines.problem import Arcs
from meshlife.model.arrays import Array, Bools, Ints
from meshlife.model.network import LEAF, SINK

_NONE = -1


class Replication(NamedTuple):
    """A network in one replication."""

    hears: Arcs
    sends_to: Arcs
    roles: Array
    senses: Ints
    one_way: Bools
    node_ok: Bools
    link_ok: Bools


@inlined
def nearest(state: Replication, marks: Ints, node: int) -> int:
    """Return the least mark of a sink or router that `node` can send to, or UNREACHED."""
    least, arcs = UNREACHED, state.sends_to
    for arc in range(arcs.starts[node], arcs.starts[node + 1]):
        other = arcs.nodes[arc]
        relays = marks[other] != UNREACHED and state.roles[other] != LEAF
        if relays and state.link_ok[arcs.links[arc]] and (least < 0 or marks[other] < least):
            least = marks[other]
    return least


@inlined
def _dark(state: Replication, marks: Ints, arcs: Arcs, arc: int) -> bool:
    """Whether an arc is usable and leads to a node that is cut off."""
    other = arcs.nodes[arc]
    return marks[other] == UNREACHED and state.node_ok[other] and state.link_ok[arcs.links[arc]]


@outer
def group_dark(state: Replication, marks: Ints, work: Ints, exits: Ints) -> None:
    """Gather the routers that are cut off into groups joined by two-way links, which reach as one.

    A leaf that sends to one group alone is folded into its weight. `exits` lists the other nodes
    that can send to each group. `marks` is UNREACHED for the nodes that do not reach.
    """
    group, weight, first, last, order = work[0], work[1], work[2], work[3], work[4]
    hears, sends_to, roles, count = state.hears, state.sends_to, state.roles, 0
    for node in range(roles.size):
        group[node] = _NONE
    for root in range(roles.size):
        if marks[root] != UNREACHED or not state.node_ok[root] or group[root] != _NONE:
            continue
        weight[root] = first[root] = last[root] = 0
        if roles[root] == LEAF:
            continue
        group[root], order[count], head = root, root, count
        count += 1
        while head < count:
            node = order[head]
            head += 1
            weight[root] += state.senses[node]
            for arc in range(hears.starts[node], hears.starts[node + 1]):
                other = hears.nodes[arc]
                new = group[other] == _NONE and roles[other] != LEAF
                if new and _dark(state, marks, hears, arc) and not state.one_way[hears.links[arc]]:
                    group[other], order[count] = root, other
                    count += 1
    for leaf in range(roles.size):
        if roles[leaf] != LEAF or marks[leaf] != UNREACHED or not state.node_ok[leaf]:
            continue
        home = _NONE
        for arc in range(sends_to.starts[leaf], sends_to.starts[leaf + 1]):
            other = sends_to.nodes[arc]
            if roles[other] != LEAF and _dark(state, marks, sends_to, arc):
                home = group[other] if home == _NONE or home == group[other] else leaf
        group[leaf] = leaf if home == _NONE else home
        weight[group[leaf]] += state.senses[leaf]
    listed = 0
    for node in order[:count]:
        if group[node] == node:
            first[node] = listed
        for arc in range(hears.starts[node], hears.starts[node + 1]):
            if _dark(state, marks, hears, arc) and group[hears.nodes[arc]] != group[node]:
                exits[listed] = group[hears.nodes[arc]]
                listed += 1
        last[group[node]] = listed


@outer
def dead_node_losses(state: Replication, marks: Ints, work: Ints, exits: Ints, gain: Ints) -> None:
    """Set `gain` for the dead nodes, from the `work` and `exits` that `group_dark` left."""
    group, weight, first, last, queue, stamp = work[0], work[1], work[2], work[3], work[4], work[5]
    hears, roles = state.hears, state.roles
    for node in range(roles.size):
        stamp[node] = _NONE
    for node in range(roles.size):
        if state.node_ok[node] or roles[node] == LEAF:
            continue
        count = total = 0
        for arc in range(hears.starts[node], hears.starts[node + 1]):
            count += _dark(state, marks, hears, arc)
        if count == 0 or (roles[node] != SINK and nearest(state, marks, node) == UNREACHED):
            continue
        count = head = 0
        for arc in range(hears.starts[node], hears.starts[node + 1]):
            other = hears.nodes[arc]
            if (
                roles[other] != LEAF
                and _dark(state, marks, hears, arc)
                and stamp[group[other]] != node
            ):
                stamp[group[other]], queue[count] = node, group[other]
                count += 1
        while head < count:
            met = queue[head]
            head += 1
            total += weight[met]
            for beyond in exits[first[met] : last[met]]:
                if stamp[beyond] != node:
                    stamp[beyond], queue[count] = node, beyond
                    count += 1
        for arc in range(hears.starts[node], hears.starts[node + 1]):
            leaf = hears.nodes[arc]
            if roles[leaf] == LEAF and _dark(state, marks, hears, arc):
                total += state.senses[leaf] * (stamp[leaf] != node and stamp[group[leaf]] != node)
                stamp[leaf] = node
        gain[node] = total


@outer
def dead_node_losses_within(
    state: Replication, hops: Ints, most: int, work: Ints, gain: Ints
) -> None:
    """Do as `dead_node_losses` under a hop limit: search only nodes that come nearer to a sink."""
    queue, through, stamp, hears = work[0], work[2], work[3], state.hears
    for node in range(state.roles.size):
        stamp[node] = _NONE
    for node in range(state.roles.size):
        if state.node_ok[node] or state.roles[node] == LEAF:
            continue
        through[node] = 0 if state.roles[node] == SINK else nearest(state, hops, node) + 1
        if through[node] == 0 and state.roles[node] != SINK:
            continue
        queue[0], head, count = node, 0, 1
        while head < count:
            relay = queue[head]
            head += 1
            distance = through[relay] + 1
            if distance > most or state.roles[relay] == LEAF:
                continue
            for arc in range(hears.starts[relay], hears.starts[relay + 1]):
                other = hears.nodes[arc]
                nearer = stamp[other] != node and (
                    hops[other] == UNREACHED or hops[other] > distance
                )
                if nearer and state.node_ok[other] and state.link_ok[hears.links[arc]]:
                    stamp[other], through[other], queue[count] = node, distance, other
                    count += 1
                    gain[node] += state.senses[other] * np.int32(hops[other] == UNREACHED)
