"""The dominator tree from the sinks: who depends on whom for a path to one.

The kernels allocate nothing. They take `Problem.hears` and `Problem.sends_to`, the roles, and which
nodes and links are usable.
"""

from __future__ import annotations

import numpy as np

from meshlife.engines.kernels.jit import outer
from meshlife.engines.problem import Arcs
from meshlife.model.arrays import Array, Bools, Ints
from meshlife.model.network import LEAF, SINK

UNREACHED = -1


def scratch(size: int) -> Ints:
    """Return working space for the kernels of this module, on `size` nodes."""
    return np.empty((8, size + 1), np.int32)


@outer
def dominate(
    hears: Arcs,
    sends_to: Arcs,
    roles: Array,
    node_ok: Bools,
    link_ok: Bools,
    work: Ints,
    order: Ints,
    dominator: Ints,
) -> int:
    """Find the nearest node that lies on all of each node's paths. Return how many nodes reach.

    `order[:count]` (int32) lists the nodes that reach, each after its dominator. `dominator[v]`
    (int32) is that node, the number of nodes if there is none, or UNREACHED.

    The semi-NCA method (Georgiadis, Tarjan and Werneck, 2006), without recursion.
    """
    size = roles.size
    # `number` is by node, and 0 until the search comes by. The rest are by number; 0 is the root.
    number, parent, semi, label, ancestor = work[0], work[1], work[2], work[3], work[4]
    stack, resume = work[5], work[6]
    for node in range(size):
        number[node] = 0
        dominator[node] = UNREACHED
    count = 0
    for sink in range(size):
        if roles[sink] != SINK or not node_ok[sink]:
            continue
        order[count] = sink
        count += 1
        number[sink], parent[count] = count, 0
        depth, stack[0], resume[0] = 0, sink, hears.starts[sink]
        while depth >= 0:
            node = stack[depth]
            arc, end = int(resume[depth]), hears.starts[node + 1]
            depth -= 1
            while arc < end:
                other = np.uint32(hears.nodes[np.uint64(arc)])
                arc += 1
                usable = node_ok[other] & link_ok[np.uint32(hears.links[np.uint64(arc - 1)])]
                if (
                    not usable & (number[other] == 0) & (roles[other] != SINK)
                ):  # one branch to guess
                    continue
                order[count] = other
                count += 1
                number[other], parent[count] = count, number[node]
                if roles[other] != LEAF:
                    resume[depth + 1] = arc
                    depth += 2
                    stack[depth], resume[depth] = other, hears.starts[other]
                    break

    for place in range(1, count + 1):
        ancestor[place] = parent[place]
    for place in range(count, 0, -1):
        node, least = order[place - 1], parent[place]
        end = sends_to.starts[node + 1] if least else 0
        for way in range(np.uint64(sends_to.starts[node]), np.uint64(end)):
            other = np.uint32(sends_to.nodes[way])
            relays = (roles[other] != LEAF) & link_ok[np.uint32(sends_to.links[way])]
            start = number[other] if relays & (number[other] != 0) else place
            if start > place:
                depth, top = 0, start
                while ancestor[top] > place:
                    stack[depth] = top
                    depth += 1
                    top = ancestor[top]
                for step in range(depth - 1, -1, -1):
                    below = stack[step]
                    label[below] = min(label[below], label[ancestor[below]])
                    ancestor[below] = ancestor[top]
                start = label[start]
            least = min(least, start)
        semi[place] = label[place] = least

    for place in range(1, count + 1):
        above = parent[place]
        while above > semi[place]:
            above = parent[above]
        parent[place] = above  # from here on, the dominator
        dominator[order[place - 1]] = order[above - 1] if above else size
    return count


@outer
def weigh_dominated(order: Ints, dominator: Ints, weights: Ints, below: Ints) -> None:
    """Fill `below` with the weight that each node dominates. `order` is that of `dominate`."""
    for node in range(below.size):
        below[node] = 0
    for place in range(order.size - 1, -1, -1):
        node = order[place]
        if dominator[node] < below.size:
            below[dominator[node]] += below[node] + weights[node]


@outer
def count_hops(
    hears: Arcs, roles: Array, node_ok: Bools, link_ok: Bools, most: int, order: Ints, hops: Ints
) -> int:
    """Fill `hops` with the links to a sink, up to `most`, or UNREACHED. Return how many reach.

    `order[:count]` lists those nodes, nearest first.
    """
    count = 0
    for node in range(roles.size):
        hops[node] = UNREACHED
        if roles[node] == SINK and node_ok[node]:
            hops[node], order[count] = 0, node
            count += 1
    head = 0
    while head < count:
        node = order[head]
        head += 1
        if roles[node] == LEAF or hops[node] >= most:
            continue
        for arc in range(hears.starts[node], hears.starts[node + 1]):
            other = hears.nodes[arc]
            if hops[other] == UNREACHED and node_ok[other] and link_ok[hears.links[arc]]:
                hops[other], order[count] = hops[node] + 1, other
                count += 1
    return count


@outer
def strand_within_hops(
    hears: Arcs,
    sends_to: Arcs,
    roles: Array,
    node_ok: Bools,
    link_ok: Bools,
    most: int,
    weights: Ints,
    work: Ints,
    lost: Ints,
    members: Ints,
) -> int:
    """Fill `lost[v]` with the weight of the others whose paths all pass v or exceed `most` links.

    Those nodes go into `members`, for v = 0, 1, ..., as far as it has room; the number of them all
    is returned. `work[1]` is left holding the hops. Only nodes whose every shortest path passes v
    are searched again, so the cost is at most `most` searches of the network, times `most`.
    """
    order, hops, parents, left, moved, detour = work[0], work[1], work[2], work[3], work[4], work[5]
    count = count_hops(hears, roles, node_ok, link_ok, most, order, hops)
    for node in range(roles.size):
        lost[node], parents[node], detour[node] = 0, 0, UNREACHED
    for place in range(count):
        node = order[place]
        for arc in range(hears.starts[node], hears.starts[node + 1] if roles[node] != LEAF else 0):
            if hops[hears.nodes[arc]] == hops[node] + 1 and link_ok[hears.links[arc]]:
                parents[hears.nodes[arc]] += 1
    for node in range(roles.size):
        left[node] = parents[node]

    total = 0
    for gone in range(roles.size):
        if hops[gone] == UNREACHED or roles[gone] == LEAF:
            continue
        moved[0], found, head = gone, 1, 0
        while head < found:  # gather the nodes that lose all their shortest paths
            node = moved[head]
            head += 1
            detour[node] = most + 1
            for arc in range(
                hears.starts[node], hears.starts[node + 1] if roles[node] != LEAF else 0
            ):
                other = hears.nodes[arc]
                if hops[other] == hops[node] + 1 and link_ok[hears.links[arc]]:
                    left[other] -= 1
                    if left[other] == 0:
                        moved[found] = other
                        found += 1
        changed = True
        while changed:  # shorten their detours until none improves
            changed = False
            for place in range(1, found):
                node = moved[place]
                for arc in range(sends_to.starts[node], sends_to.starts[node + 1]):
                    other = sends_to.nodes[arc]
                    via = hops[other] if detour[other] == UNREACHED else detour[other]
                    relays = via != UNREACHED and roles[other] != LEAF
                    if relays and via + 1 < detour[node] and link_ok[sends_to.links[arc]]:
                        detour[node], changed = via + 1, True
        for place in range(found):
            node = moved[place]
            if place and detour[node] > most:
                lost[gone] += weights[node]
                if total < members.size:
                    members[total] = node
                total += 1
            detour[node] = UNREACHED
            for arc in range(hears.starts[node], hears.starts[node + 1]):
                left[hears.nodes[arc]] = parents[hears.nodes[arc]]
    return total
