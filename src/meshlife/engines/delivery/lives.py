"""The life of a network in which a node reaches only while enough of its packets arrive."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from meshlife.engines.delivery.carrier import Carrier, States
from meshlife.engines.delivery.routed import Routed
from meshlife.engines.drain.requirement import life_by_reach
from meshlife.engines.problem import Problem
from meshlife.engines.sampling.instants import Outcomes
from meshlife.model.arrays import Bools, Floats
from meshlife.model.network import LEAF, SINK

_ROUNDING = 1e-12  # a share that equals the target meets it, however its product rounds
_AN_INSTANT = 1e-9  # seconds


class Lives(NamedTuple):
    """When the requirement first failed, and how often delivery was worked out in all."""

    times: Floats  # NaN if it was given up
    looks: int


class CutOffs(NamedTuple):
    """When a node first fell short. Times after `until` may be missing, and are then infinite."""

    times: Floats
    until: float


@dataclass(frozen=True, eq=False)
class Contract:
    """A problem's requirement, for nodes that must deliver a `share` of packets `within` a time."""

    problem: Problem
    carrier: Carrier
    share: float
    within: float = math.inf

    def served(self, states: States) -> Bools:
        """Return which nodes deliver well enough, as states x nodes."""
        return self._enough(self.carrier.arrivals(states, self.within))

    def _enough(self, shares: Floats) -> Bools:
        return shares >= self.share * (1 - _ROUNDING)

    @property
    def goes_by_paths(self) -> bool:
        """Whether no packet is lost or late, so that every node with a route serves."""
        carrier = self.carrier
        is_lossless = isinstance(carrier, Routed) and bool((carrier.pdr == 1).all())
        return is_lossless and self.within == math.inf

    @property
    def look_work(self) -> float:
        """The counted work of one look in `lives` or `first_cut_off`."""
        return self.carrier.work + 30.0 * self.problem.size

    def _look(self, states: States) -> tuple[Bools, Floats]:
        """Return which nodes serve, and a time before which nothing changes for each of those."""
        carrier = self.carrier
        if isinstance(carrier, Routed) and carrier.keeps_routes:
            shares, until = carrier.arrivals_until(states, self.within)
            return self._enough(shares), until
        return self.served(states), np.minimum(states.dead, self._next_change(states)[:, None])

    def outcomes(self, states: States, served: Bools) -> Outcomes:
        """Return whether the requirement holds, and the sensing nodes that fall short or serve."""
        problem, usable = self.problem, states.nodes
        works = life_by_reach(problem, usable.astype(float), served.astype(float)) > 0
        if problem.is_live:
            works |= problem.criterion.empty_ok & ~usable[:, problem.roles != SINK].any(axis=1)
        reaching = np.count_nonzero(served & problem.senses, axis=1)
        return Outcomes(
            works, np.count_nonzero(usable & problem.senses, axis=1) - reaching, reaching
        )

    def lives(self, states: States, most_looks: float = math.inf) -> Lives:
        """Follow each replication until the requirement fails, or for `most_looks`.

        The requirement holds for as long as the nodes with unbroken routes suffice. Only then is
        delivery worked out anew, since a failure may have led others to routes that are as good.
        """
        lives, rows, states = np.full(len(states), np.nan), np.arange(len(states)), states.at(0.0)
        looks = steps = 0
        while rows.size and steps < most_looks:
            looks, steps = looks + rows.size, steps + 1
            served, until = self._look(states)
            change = self._next_change(states)
            sure = self._lasts(states, served, until)
            ended = (sure < change) | np.isinf(sure)  # before a change, only leaves die
            lives[rows[ended]] = sure[ended]
            rows, states = rows[~ended], states.at(sure).take(~ended)
        return Lives(lives, looks)

    def _lasts(self, states: States, served: Bools, until: Floats) -> Floats:
        """Return when the requirement fails, if just these nodes serve, and only `until` then."""
        lost = np.where(served, until, np.minimum(states.dead, states.time[:, None]))
        return np.maximum(life_by_reach(self.problem, states.dead, lost), states.time)

    def first_cut_off(self, states: States, most_looks: float = math.inf) -> CutOffs:
        """Return when a usable sensing node that served at the start first falls short."""
        times, rows, states = np.full(len(states), np.inf), np.arange(len(states)), states.at(0.0)
        served, until = self._look(states)
        watched, steps = served & self.problem.senses, 0
        while True:
            at_risk = watched[rows] & states.nodes & (until < states.dead)
            states = states.at(until.min(axis=1, where=at_risk, initial=np.inf))
            going = np.isinf(times[rows]) & np.isfinite(states.time)
            if not going.any() or steps >= most_looks:
                return CutOffs(times, float(states.time.min(where=going, initial=np.inf)))
            rows, states, steps = rows[going], states.take(going), steps + 1
            served, until = self._look(states)
            short = (watched[rows] & states.nodes & ~served).any(axis=1)
            times[rows[short]] = states.time[short]

    @property
    def losses_work(self) -> float:
        """The counted work of `losses` for one state."""
        relays = np.count_nonzero(self.problem.roles != LEAF)
        return float((1 + relays) * (self.carrier.work + 10.0 * self.problem.size))

    def losses(self, states: States) -> Floats:
        """Return how many other sensing nodes serve with each node and not without it.

        The result is states x nodes. A node is taken away just after the first routes are laid.
        """
        states = states.at(np.maximum(states.time, _AN_INSTANT))
        senses, usable = self.problem.senses, states.nodes
        served, losses = self.served(states), np.zeros(usable.shape)
        for node in np.flatnonzero(self.problem.roles != LEAF).tolist():
            dead = states.dead.copy()
            dead[:, node] = np.where(usable[:, node], states.time, np.inf)
            flipped = self.served(replace(states, dead=dead))
            needs_it = np.where(usable[:, [node]], served & ~flipped, flipped & ~served)
            needs_it[:, node] = False
            losses[:, node] = np.count_nonzero(needs_it & senses, axis=1)
        return losses

    def _next_change(self, states: States) -> Floats:
        """Return when the next part fails that others' packets may depend on."""
        problem = self.problem
        failures = np.hstack(
            [states.dead[:, problem.roles != LEAF], states.link_lives[:, problem.links.ages]]
        )
        return failures.min(axis=1, where=failures > states.time[:, None], initial=np.inf)
