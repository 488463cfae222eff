"""The packet delivery ratio: the share of a node's packets that arrive along its routes."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from meshlife.engines.drain.engine import Drain
from meshlife.engines.drain.events import DrainDraws
from meshlife.engines.drain.records import NO_ROUTE, Mesh, RouteRules
from meshlife.engines.drain.steps import STEP, Followed, Given, follow, most_steps
from meshlife.engines.montecarlo.budget import SIDE_WORK, runs_within
from meshlife.engines.montecarlo.tally import Moments
from meshlife.model.arrays import Array, Bools, Floats, Ints
from meshlife.model.estimate import Estimates
from meshlife.model.policies import RoutingPolicy

_MOST_RUNS = 1024
_LEAST_RUNS, _ENOUGH_RUNS = 2, 32  # the second, if all agree, show that no cell's charge matters


@dataclass(frozen=True, eq=False)
class RouteFinder:
    """Finds a policy's routes in given states. Links that no data may take are left out."""

    drain: Drain
    policy: RoutingPolicy

    @cached_property
    def links(self) -> Ints:
        """The rows of the links that are kept."""
        return np.flatnonzero((self.drain.arcs["cost"] < NO_ROUTE).reshape(-1, 2).any(axis=1))

    @cached_property
    def arcs(self) -> Array:
        """Their arcs, as the steps number them."""
        return self.drain.arcs[self._arc_rows]

    @cached_property
    def most_steps(self) -> int:
        """The most steps of one state."""
        with self.drain.borrowed((self.policy, "routes"), self._prepare) as (mesh, rules):
            return most_steps(mesh, rules)

    @property
    def places(self) -> int:
        """The number of places that steps lead between. The nodes come first."""
        return self.drain.problem.size + (self.drain.plan.arcs.size if self.drain.plan else 0)

    @property
    def _arc_rows(self) -> Ints:
        return (2 * self.links[:, None] + np.arange(2)).ravel()

    def _prepare(self) -> tuple[Mesh, RouteRules]:
        mesh, rules = self.drain.prepare(self.policy, self.drain.plan)
        rows = self._arc_rows
        plan = np.searchsorted(rows, mesh.plan)
        return mesh._replace(arcs=mesh.arcs[rows], keys=mesh.keys[self.links], plan=plan), rules

    def follow(self, given: Given, *, keep_steps: bool = False) -> Followed:
        """Return what the routes do in each state. O(nodes + links) for each."""
        runs = given.time.size
        given = Given(
            dead=np.array(given.dead, float, order="C"),
            link_lives=given.link_lives.take(self.links, axis=1),
            charge=np.array(given.charge, float, order="C"),
            time=np.array(given.time, float),
            seed=np.uint64(given.seed),  # type: ignore[arg-type]  # one compiled type for any seed
            numbers=np.array(given.numbers, np.int64),
        )
        found = Followed(
            shares=np.full(given.dead.shape, np.nan),
            steps=np.empty((runs if keep_steps else 1, self.most_steps), STEP),
            counts=np.empty(runs, np.int64),
            most_hops=np.empty(runs, np.int64),
        )
        with self.drain.borrowed((self.policy, "routes"), self._prepare) as (mesh, rules):
            follow(mesh, rules, given, np.empty(self.places), found)
        return found


def delivered_by_run(drain: Drain, policy: RoutingPolicy, lives: DrainDraws) -> Floats:
    """Return the share of packets that arrive, as replications x nodes; NaN without a route."""
    runs, dead = len(lives.hardware), np.where(lives.charge > 0, lives.hardware, 0.0)
    given = Given(dead, lives.links, lives.charge, np.zeros(runs), 0, np.arange(runs))
    return RouteFinder(drain, policy).follow(given).shares


def delivered_shares(drain: Drain, policy: RoutingPolicy) -> Estimates:
    """Return the share of each node's packets that arrive while it has a route; NaN if it has none.

    A hop delivers 1 - (1 - pdr)^(retries + 1), independently of the others. The result is the mean
    over up to 1,024 draws of ties, cells and what is up, with a fixed seed. O(m log n) for each.
    It is exact where every part is sure to be up or down, and no draw changes the share.
    """
    problem = drain.problem
    runs = runs_within(SIDE_WORK / 2, drain.draw_work + drain.route_work, _LEAST_RUNS, _MOST_RUNS)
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
