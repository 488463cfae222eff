"""The packet delivery ratio: the share of a node's packets that arrive along its first routes."""

from __future__ import annotations

import numpy as np

from meshlife.engines.drain import loads, routes
from meshlife.engines.drain.engine import Drain
from meshlife.engines.drain.events import DrainDraws, begin
from meshlife.engines.drain.records import BALANCED, NO_ROUTE, TIES, Mesh, RouteRules
from meshlife.engines.kernels.jit import inner, outer, wide
from meshlife.engines.montecarlo.draws import stream
from meshlife.engines.montecarlo.tally import Moments
from meshlife.model.arrays import Bools, Floats
from meshlife.model.estimate import Estimates
from meshlife.model.network import SINK
from meshlife.model.policies import RoutingPolicy

_MOST_RUNS, _MOST_WORK = 1024, 2_000_000  # replications, and their nodes and links in all
_LEAST_RUNS, _ENOUGH_RUNS = 2, 32  # the second, if all agree, show that no cell's charge matters
_MOST_SWEEPS = 10_000


@inner
def _onward(mesh: Mesh, v: int, came_from: int) -> float:
    """Return the chance that a packet at `v` arrives, given that of each arc in `pending`."""
    node = mesh.nodes[v]
    if node.role == SINK or not node.planned:
        return 1.0 if node.role == SINK else mesh.pending[node.arc]
    total = 0.0
    for place in range(node.plan_first, node.plan_stop):
        arc = mesh.plan[place]
        total += loads.planned_share(mesh, v, came_from, arc) * mesh.pending[arc]
    return total


@inner
def _by_plan(mesh: Mesh, count: int, link_lives: Floats, shares: Floats) -> None:
    for _ in range(_MOST_SWEEPS):
        change = 0.0
        for i in range(count):
            v = wide(mesh.order[i])
            node = mesh.nodes[v]
            for choice in range(
                node.plan_stop - node.plan_first if node.planned else node.arc >= 0
            ):
                which = mesh.plan[node.plan_first + choice] if node.planned else node.arc
                arc = mesh.arcs[which]
                if link_lives[which >> 1] > 0 and mesh.distance[arc.receiver] < NO_ROUTE:
                    chance = arc.delivers * _onward(mesh, wide(arc.receiver), v)
                    change = max(change, chance - mesh.pending[which])
                    mesh.pending[which] = chance
            shares[v] = _onward(mesh, v, wide(-1))
        if change < 1e-13:
            break
    for which in range(mesh.pending.size):
        mesh.pending[which] = 0.0


@inner
def _by_policy(mesh: Mesh, rules: RouteRules, count: int, shares: Floats) -> None:
    nodes = mesh.nodes
    loads.weigh_parents(nodes, count, mesh.order, 0.0)
    for i in range(count):
        v = wide(mesh.order[i])
        if nodes[v].role == SINK:
            shares[v] = 1.0
        elif rules.policy == BALANCED:
            arrives = total = 0.0
            for k in range(loads.list_parents(mesh, v, rules.has_twins)):
                slot = mesh.slots[mesh.ring[k]]
                weight = nodes[slot.node].passed
                arrives += weight * mesh.arcs[slot.arc].delivers * shares[slot.node]
                total += weight
            shares[v] = arrives / total
        else:
            shares[v] = mesh.arcs[nodes[v].arc].delivers * shares[nodes[v].parent]


@outer
def _deliver(
    mesh: Mesh, rules: RouteRules, lives: DrainDraws, scratch: Floats, shares: Floats
) -> None:
    for run in range(len(shares)):
        link_lives = lives.links[min(run, len(lives.links) - 1)]
        begin(mesh, lives, run, 0.0, scratch, scratch)
        planned, _ = routes.first_routes(mesh, rules, stream(0, run, TIES), link_lives, 0.0)
        count, _ = routes.list_by_hops(mesh)
        if planned:
            _by_plan(mesh, count, link_lives, shares[run])
        else:
            _by_policy(mesh, rules, count, shares[run])


def delivered_by_run(drain: Drain, policy: RoutingPolicy, lives: DrainDraws) -> Floats:
    """Return the share of packets that arrive, as replications x nodes; NaN without a route."""
    shares = np.full(lives.hardware.shape, np.nan)
    mesh, rules = drain.prepare(policy, drain.plan)
    _deliver(mesh, rules, lives, np.empty(drain.problem.size), shares)
    return shares


def delivered_shares(drain: Drain, policy: RoutingPolicy) -> Estimates:
    """Return the share of each node's packets that arrive while it has a route; NaN if it has none.

    A hop delivers 1 - (1 - pdr)^(retries + 1), independently of the others. The result is the mean
    over up to 1,024 draws of ties, cells and what is up, with a fixed seed. O(m log n) for each.
    It is exact where every part is sure to be up or down, and no draw changes the share.
    """
    problem = drain.problem
    runs = int(np.clip(_MOST_WORK // (problem.size + len(problem.links)), _LEAST_RUNS, _MOST_RUNS))
    shares = delivered_by_run(drain, policy, drain.draw(0, 0, runs))
    settled = np.zeros(problem.size, bool)
    if problem.start_is_certain and runs >= _ENOUGH_RUNS:
        from meshlife.engines.drain.ties import TieCheck

        settled = ~TieCheck(drain, policy).change_delivery(shares[0])
    return _means(shares, settled)


def _means(shares: Floats, settled: Bools) -> Estimates:
    """Return each node's mean over the replications in which it had a route."""
    routed = np.count_nonzero(~np.isnan(shares), axis=0)
    found = Estimates.exact(np.full(routed.size, np.nan))
    for runs in np.unique(routed[routed > 0]).tolist():
        rows = np.flatnonzero(routed == runs)
        drawn = shares[:, rows].T
        missed = np.maximum(1 - drawn[~np.isnan(drawn)].reshape(-1, runs), 0.0)
        lost = Moments.of(missed).estimates(most=1.0)
        means = Estimates.simulated(1 - lost.value, 1 - lost.high, 1 - lost.low, lost.stderr)
        same = np.flatnonzero((np.ptp(missed, axis=1) < 1e-12) & settled[rows])
        found = found.put(rows, means.put(same, Estimates.exact(means.value[same])))
    return found
