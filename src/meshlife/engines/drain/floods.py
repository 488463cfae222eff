"""The load of a flood, in which each router hears and repeats each packet that gets to it."""

from __future__ import annotations

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from meshlife.engines.drain.records import NO_ROUTE, Mesh, merged
from meshlife.engines.drain.routes import touch, touch_around_failures
from meshlife.engines.kernels.jit import inlined, inner, wide
from meshlife.model.arrays import Array, Ints
from meshlife.model.network import ROUTER, SINK


@inner
def _gather(mesh: Mesh, root: int) -> tuple[int, float]:
    """List in `order` a node and the routers that it hears. Return their number and all packets."""
    nodes, slots, members, progress = mesh.nodes, mesh.slots, mesh.order, mesh.progress[0]
    progress.marks += 1
    mark = progress.marks
    nodes[root].mark, members[0] = mark, root
    done, count, total = 0, 1, nodes[root].rate
    while done < count:
        node = nodes[np.uint32(members[done])]
        done += 1
        progress.work += 10 + 3 * (node.stop - node.first) // 2
        for place in range(np.uint64(node.first), np.uint64(node.stop)):
            other = nodes[np.uint32(slots[place].node)]
            if other.mark != mark and other.alive:
                other.mark = mark
                if other.role == SINK:
                    touch(nodes, mesh.touched, wide(slots[place].node))
                    continue
                total += other.rate
                if other.role == ROUTER:
                    members[count] = slots[place].node
                    count += 1
    return count, total


@merged
def _flood_cluster(mesh: Mesh, root: int) -> None:
    nodes = mesh.nodes
    count, total = _gather(mesh, root)
    for i in range(count):
        v = wide(np.uint32(mesh.order[i]))
        nodes[v].sent, nodes[v].heard = total, max(total - nodes[v].rate, 0.0)
        touch(nodes, mesh.touched, v)


@inner
def by_clusters(mesh: Mesh, sinks_hear: bool) -> None:
    """Have each router repeat every packet of its cluster, whether or not that has a sink.

    Only the clusters of the touched nodes, and those beside a failure, are worked out.
    """
    touch_around_failures(mesh)
    old_marks = mesh.progress[0].marks
    for i in range(mesh.touched[-1]):
        root = wide(mesh.touched[i])
        node = mesh.nodes[root]
        if node.alive and node.role != ROUTER:
            node.sent, node.heard = node.rate, 0.0
        elif node.alive and node.mark <= old_marks:
            _flood_cluster(mesh, root)
    for i in range(mesh.touched[-1] if sinks_hear else 0):
        root = wide(mesh.touched[i])
        node = mesh.nodes[root]
        if node.alive and node.role == SINK:
            node.sent, node.heard = node.rate, max(_gather(mesh, root)[1] - node.rate, 0.0)


@inlined
def _packets(flows: Array, word: int, sources: int) -> float:
    """Return the total rate of the sources whose bits are set."""
    packets = 0.0
    while sources:
        packets += flows[np.uint64(64 * word + trailing_zeros(sources))].rate
        sources &= sources - 1
    return packets


@merged
def _spread_one_hop(mesh: Mesh, senders: int) -> int:
    """Pass on what the nodes in `order` have just heard; list who hears news in `adrift`."""
    nodes, slots, words = mesh.nodes, mesh.slots, mesh.floods.words
    had, passing, heard = words[0], words[1], words[2]
    hearers = 0
    for i in range(senders):
        v = np.uint32(mesh.order[i])
        mesh.progress[0].work += 50 + nodes[v].stop - nodes[v].first
        for place in range(np.uint64(nodes[v].first), np.uint64(nodes[v].stop)):
            other = np.uint32(slots[place].node)
            news = passing[v] & ~had[other]
            if news and slots[place].out < NO_ROUTE and nodes[other].alive:
                if not heard[other]:
                    mesh.adrift[hearers] = other
                    hearers += 1
                had[other] |= news
                heard[other] |= news
    return hearers


@merged
def _spread(mesh: Mesh, word: int, max_hops: int) -> None:
    """Flood the packets of one word's sources, and keep who has had them after each hop."""
    nodes, floods = mesh.nodes, mesh.floods
    had, passing, heard = floods.words[0], floods.words[1], floods.words[2]
    senders, hops, kept = wide(0), 0, floods.had[word]
    floods.living[word] = 0
    for v in range(nodes.size):
        had[v] = 0
    for v in range(64 * word, min(64 * word + 64, nodes.size)):
        if nodes[v].alive and nodes[v].rate:
            had[v] = passing[v] = 1 << v % 64
            floods.living[word] |= had[v]
            mesh.order[senders] = v
            senders += 1
    mesh.progress[0].work += nodes.size * (1 + len(kept)) // 2
    while senders or hops < len(kept):
        for v in range(nodes.size if hops < len(kept) else 0):
            kept[hops, v] = had[v]
        hearers, senders, hops = _spread_one_hop(mesh, senders), wide(0), hops + 1
        for i in range(hearers):
            v = wide(mesh.adrift[i])
            passing[v], heard[v] = heard[v], 0
            packets = _packets(floods.flows, word, passing[v])
            floods.flows[v].heard += packets
            if nodes[v].role == ROUTER and hops != max_hops:
                floods.flows[v].relayed += packets
                mesh.order[senders] = v
                senders += 1


@merged
def _silence(mesh: Mesh, source: int, max_hops: int) -> None:
    """Take a dead node's own packets off all who had them. Its bit stays, but no longer counts."""
    floods, word, bit = mesh.floods, source // 64, 1 << source % 64
    if not floods.living[word] & bit:
        return
    floods.living[word] ^= bit
    rate, heard = floods.flows[source].rate, floods.had[word, max_hops]
    mesh.progress[0].work += heard.size // 2
    for v in range(heard.size):
        if heard[v] & bit:
            floods.flows[v].heard -= rate
            if floods.had[word, max_hops - 1, v] & bit:
                floods.flows[v].relayed -= rate
            touch(mesh.nodes, mesh.touched, v)


@inlined
def _doubt(mesh: Mesh, before: Ints, after: Ints, v: int, sources: int, doubters: int) -> int:
    """Note which of these sources a node first had at this hop. Return the number in `adrift`."""
    doubted = mesh.floods.words[2]
    sources &= after[np.uint32(v)] & ~before[np.uint32(v)]
    if not (sources and mesh.nodes[v].alive):
        return doubters
    if not doubted[v]:
        mesh.adrift[doubters] = v
        doubters += 1
    doubted[v] |= sources
    return doubters


@merged
def _withdraw_one_hop(mesh: Mesh, word: int, hops: int, losers: int) -> int:
    """Pass on the losses of the nodes in `order`, and list there those that lose at this hop.

    A failed part loses at every hop, so a node behind it is doubted until another way serves it.
    """
    nodes, slots, floods, progress = mesh.nodes, mesh.slots, mesh.floods, mesh.progress[0]
    before, after = floods.had[word, hops - 1], floods.had[word, hops]
    lost, doubted, living = floods.words[1], floods.words[2], floods.living[word]
    doubters, work = wide(0), 10 * progress.failures
    for part in mesh.failed[: progress.failures]:
        if part >= nodes.size:
            arc = mesh.arcs[2 * (part - nodes.size)]
            doubters = _doubt(mesh, before, after, wide(arc.sender), living, doubters)
            doubters = _doubt(mesh, before, after, wide(arc.receiver), living, doubters)
        elif before[part] & living:
            lost[part], before[part] = before[part] & living, 0
            mesh.order[losers] = part
            losers += 1
    for i in range(losers):
        v = wide(np.uint32(mesh.order[i]))
        work += 15 + nodes[v].stop - nodes[v].first
        for place in range(np.uint64(nodes[v].first), np.uint64(nodes[v].stop)):
            doubters = _doubt(mesh, before, after, wide(slots[place].node), lost[v], doubters)
    losers = 0
    for i in range(doubters):
        v = wide(np.uint32(mesh.adrift[i]))
        sources, doubted[v] = doubted[v], 0
        place = nodes[v].first
        while sources and place < nodes[v].stop:
            slot = slots[np.uint32(place)]
            if slot.back < NO_ROUTE:
                sources &= ~before[np.uint32(slot.node)]
            place += 1
        work += 15 + 2 * (place - nodes[v].first)
        if sources:
            lost[v] = sources
            after[v] ^= sources
            mesh.order[losers] = v
            losers += 1
    progress.work += work
    return losers


@merged
def _withdraw(mesh: Mesh, word: int, max_hops: int) -> None:
    """Take back the packets of one word's sources that got through only by the failed parts."""
    flows, lost, losers = mesh.floods.flows, mesh.floods.words[1], wide(0)
    for hops in range(1, max_hops + 1):
        losers = _withdraw_one_hop(mesh, word, hops, losers)
        for i in range(losers if hops >= max_hops - 1 else 0):
            v = wide(mesh.order[i])
            packets = _packets(flows, word, lost[v])
            if hops == max_hops:
                flows[v].heard -= packets
            else:
                flows[v].relayed -= packets
            touch(mesh.nodes, mesh.touched, v)


@merged
def _may_have_carried(mesh: Mesh, word: int, max_hops: int) -> bool:
    """Return whether a failed part may have passed on the packets of one word's sources."""
    floods = mesh.floods
    for part in mesh.failed[: mesh.progress[0].failures]:
        if part >= mesh.nodes.size or floods.had[word, max_hops - 1, part] & floods.living[word]:
            return True
    return False


@inner
def by_hops(mesh: Mesh, max_hops: int, pause: int) -> None:
    """Flood hop by hop, up to a hop limit.

    Where there is room to keep who has had whose packets after each hop, a failure only takes back
    those that no other neighbour brings as soon. Otherwise all are flooded anew, which stops short
    at a `word` once the work counted is `pause`. The next call goes on from there.
    """
    nodes, flows, words = mesh.nodes, mesh.floods.flows, mesh.floods.living.size
    progress = mesh.progress[0]
    if not (progress.failures and mesh.floods.had.size):
        for v in range(0 if progress.word else nodes.size):
            flows[v].heard = flows[v].relayed = 0.0
            touch(nodes, mesh.touched, v)
        for word in range(progress.word, words):
            _spread(mesh, word, max_hops)
            progress.word = (word + 1) % words
            if progress.word and progress.work >= pause:
                return
    else:
        for part in mesh.failed[: progress.failures]:
            if part < nodes.size:
                _silence(mesh, wide(part), max_hops)
        for word in range(words):
            if _may_have_carried(mesh, word, max_hops):
                _withdraw(mesh, word, max_hops)
    for v in mesh.touched[: mesh.touched[-1]]:
        node = nodes[v]
        if node.alive:
            node.heard = flows[v].heard
            node.sent = node.rate + flows[v].relayed if node.role == ROUTER else node.rate
