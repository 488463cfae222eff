"""Whether the draw among equally good routes can change who is lost when, or what arrives.

If no state of one life has such a tie, and nothing else is random, every life is that one.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, dijkstra

from meshlife.engines.drain.engine import Drain
from meshlife.engines.drain.records import LOW_BITS, NO_ROUTE
from meshlife.engines.drain.traffic import ETX_STEPS, MOST_ETX
from meshlife.engines.montecarlo.budget import USUAL_WORK
from meshlife.model.arrays import Bools, Floats, Ints
from meshlife.model.network import SINK
from meshlife.model.policies import RoutingPolicy

_CHECK_WORK = USUAL_WORK / 10  # over all states
_STATE_WORK, _ARC_WORK = 1e6, 250.0


class _State(NamedTuple):
    """Which nodes and links are usable."""

    nodes: Bools
    links: Bools


class TieCheck:
    """Looks for ties under one named policy. Where it cannot tell, a tie is taken to matter."""

    def __init__(self, drain: Drain, policy: RoutingPolicy) -> None:
        self._drain, self._policy = drain, policy
        self._senders, self._receivers = drain.arcs["sender"], drain.arcs["receiver"]
        self._sinks = drain.problem.roles == SINK
        self._work = 0.0

    def never_matter(self) -> bool:
        """Return whether no tie can matter, whatever fails."""
        drain, policy = self._drain, self._policy
        has_load = drain.energy.on_battery.any() and drain.energy.rate.any()
        if not drain.problem.has_sink or not (has_load or policy.is_static):
            return True
        return (drain.plan is None and (policy.splits or policy.floods)) or self._is_forest()

    def matter_in(self, dead: Floats, links: Floats) -> bool:
        """Return whether a tie matters in a life whose nodes and links end at these times."""
        policy, start = self._policy, _State(dead > 0, links > 0)
        if any(self._matter(start, by_plan=by_plan) for by_plan in self._first_rules(start)):
            return True
        if policy.splits or policy.floods or policy.is_static:
            return False
        ends = np.unique(np.append(dead, links))
        times = ends[(ends > 0) & (ends < np.inf)]
        return any(self._matter(_State(dead > time, links > time)) for time in times)

    def change_delivery(self, shares: Floats) -> Bools:
        """Return whose packets can meet a tie whose sides deliver different shares.

        The start must be certain. `shares` are those of any one replication.
        """
        drain, problem = self._drain, self._drain.problem
        state = _State(problem.can_start, problem.links.chances(0.0)[0][:, 0] > 0)
        offered = drain.arcs["delivers"] * shares[self._receivers]
        differs = np.abs(offered - shares[self._senders]) > 1e-12
        changed = np.zeros(problem.size, bool)
        for by_plan in self._first_rules(state):
            for tied, in_use in self._ties(state, by_plan=by_plan):
                choosers = np.zeros(problem.size, bool)
                choosers[self._senders[tied & differs]] = True
                changed |= self._reached(choosers, self._receivers[in_use], self._senders[in_use])
        return changed

    def _first_rules(self, start: _State) -> Iterator[bool]:
        """Yield True if the first routes may follow `parents`, and False if a free choice."""
        policy, planned = self._policy, self._drain.plan is not None
        if planned:
            yield True
        if policy.splits or policy.floods:
            return
        if not (planned and (policy.is_static or self._plan_holds(start))):
            yield False

    def _is_forest(self) -> bool:
        """Return whether each node has one path at most, all sinks counting as one node."""
        problem = self._drain.problem
        ends = np.where(self._sinks[problem.ends], self._sinks.argmax(), problem.ends)
        ends = ends[ends[:, 0] != ends[:, 1]]
        graph = csr_array((np.ones(len(ends)), tuple(ends.T)), shape=(problem.size,) * 2)
        return bool(len(ends) == problem.size - connected_components(graph, directed=False)[0])

    def _plan_holds(self, state: _State) -> bool:
        """Return whether a policy that repairs is sure to begin with the nodes' own `parents`."""
        plan = self._drain.plan
        assert plan is not None
        is_whole = self._usable(state)[plan.arcs] | ~state.nodes[self._senders[plan.arcs]]
        if self._drain.problem.criterion.max_hops or not is_whole.all():
            return False
        sinks = self._sinks & state.nodes
        freely, by_plan = (
            self._reached(sinks, self._receivers[arcs], self._senders[arcs])
            for arcs in (self._usable(state), self._usable(state, by_plan=True))
        )
        return bool((freely == by_plan).all())

    def _usable(self, state: _State, *, by_plan: bool = False) -> Bools:
        """Return which arcs data may take."""
        drain, plan = self._drain, self._drain.plan
        usable = np.repeat(state.links, 2) & (drain.arcs["cost"] < NO_ROUTE)
        usable &= state.nodes[self._senders] & state.nodes[self._receivers]
        if by_plan and plan is not None:
            allowed = ~plan.planned[self._senders]
            allowed[plan.arcs] = (plan.shares > 0) | (not self._policy.is_static)
            usable &= allowed
        return usable

    def _costs(self) -> Iterator[Floats]:
        """Yield each measure of the arcs by which routes may be chosen."""
        steps = (self._drain.arcs["cost"] >> LOW_BITS).astype(float)
        if self._policy.by_hops:
            yield np.ones(steps.size)
            return
        yield steps
        if max_hops := self._drain.problem.criterion.max_hops:  # fewer hops may come first
            yield steps + ETX_STEPS * MOST_ETX * min(max_hops, self._drain.problem.size)

    def _matter(self, state: _State, *, by_plan: bool = False) -> bool:
        drain, policy = self._drain, self._policy
        self._work += _STATE_WORK + _ARC_WORK * drain.arcs.size
        if self._work > _CHECK_WORK:
            return True
        # Then a tie also decides who is cut off, or when the hop limit changes all the routes.
        any_matters = policy.is_static or (drain.problem.criterion.max_hops and not policy.by_hops)
        return any(
            tied.any() and (any_matters or self._moves_a_load(tied, in_use))
            for tied, in_use in self._ties(state, by_plan=by_plan)
        )

    def _ties(self, state: _State, *, by_plan: bool) -> Iterator[tuple[Bools, Bools]]:
        """Yield, for each measure, the arcs that tie and all the arcs that routes may take."""
        drain, usable = self._drain, self._usable(state, by_plan=by_plan)
        has_choice = np.ones(drain.arcs.size, bool)
        if by_plan and drain.plan is not None:
            has_choice = ~drain.plan.planned[self._senders]
        for costs in self._costs():
            best = self._on_best_routes(usable, costs)
            choices = np.bincount(self._senders[best & has_choice], minlength=drain.problem.size)
            yield best & (choices[self._senders] > 1), best | (usable & ~has_choice)

    def _on_best_routes(self, usable: Bools, costs: Floats) -> Bools:
        """Return which arcs lie on a least-cost route to a sink."""
        size, arcs = self._drain.problem.size, np.flatnonzero(usable)
        arcs = arcs[np.argsort(costs[arcs], kind="stable")]
        pairs = self._senders[arcs].astype(np.int64) * size + self._receivers[arcs]
        arcs = arcs[np.unique(pairs, return_index=True)[1]]  # the cheapest of parallel links
        graph = csr_array(
            (costs[arcs], (self._receivers[arcs], self._senders[arcs])), shape=(size, size)
        )
        distance = dijkstra(graph, indices=np.flatnonzero(self._sinks), min_only=True)
        here, there = distance[self._senders], distance[self._receivers]
        return usable & np.isfinite(here) & (here == there + costs)

    def _moves_a_load(self, tied: Bools, in_use: Bools) -> bool:
        """Return whether the choice among these arcs changes what some cell must pay."""
        drain, cells = self._drain, self._drain.energy.on_battery
        senders, receivers = self._senders[in_use], self._receivers[in_use]
        tied = tied & self._reached(drain.energy.rate > 0, senders, receivers)[self._senders]
        parents = np.zeros(cells.size, bool)
        parents[self._receivers[tied]] = True
        if (self._reached(parents, senders, receivers) & cells).any():
            return True
        attempts, choosers = drain.arcs["attempts"][tied], self._senders[tied]
        most = np.zeros(cells.size)
        np.maximum.at(most, choosers, attempts)
        return bool((cells[choosers] & (attempts < most[choosers])).any())

    @staticmethod
    def _reached(sources: Bools, tails: Ints, heads: Ints) -> Bools:
        """Return the sources, and the nodes to which these arcs lead from them."""
        if not sources.any():
            return sources
        graph = csr_array((np.ones(tails.size), (tails, heads)), shape=(sources.size,) * 2)
        return np.isfinite(dijkstra(graph, indices=np.flatnonzero(sources), min_only=True))
