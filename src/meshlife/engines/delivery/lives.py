"""The life of a network in which a node reaches only while enough of its packets arrive."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from meshlife.engines.delivery.carrier import Carrier, States
from meshlife.engines.drain.requirement import life_by_reach
from meshlife.engines.problem import Problem
from meshlife.engines.sampling.instants import Outcomes
from meshlife.model.arrays import Bools, Floats
from meshlife.model.network import LEAF, SINK

_ROUNDING = 1e-12  # a share that equals the target meets it, however its product rounds
_AN_INSTANT = 1e-9  # seconds


@dataclass(frozen=True, eq=False)
class Contract:
    """A problem's requirement, for nodes that must deliver a `share` of packets `within` a time."""

    problem: Problem
    carrier: Carrier
    share: float
    within: float = math.inf

    def served(self, states: States) -> Bools:
        """Return which nodes deliver well enough, as states x nodes."""
        return self.carrier.arrivals(states, self.within) >= self.share * (1 - _ROUNDING)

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

    def lives(self, states: States) -> Floats:
        """Return when the requirement first fails in each replication.

        Delivery is worked out anew whenever a router, a sink or a link fails. In between, a leaf
        that dies takes only itself away.
        """
        lives, rows, states = np.empty(len(states)), np.arange(len(states)), states.at(0.0)
        while rows.size:
            now, change = states.time, self._next_change(states)
            lost = np.where(self.served(states), states.dead, np.minimum(states.dead, now[:, None]))
            end = np.maximum(life_by_reach(self.problem, states.dead, lost), now)
            ended = (end < change) | np.isinf(change)
            lives[rows[ended]] = end[ended]
            rows, states = rows[~ended], states.at(change).take(~ended)
        return lives

    def first_cut_off(self, states: States) -> Floats:
        """Return when a usable sensing node that served at the start first falls short."""
        times, rows, states = np.full(len(states), np.inf), np.arange(len(states)), states.at(0.0)
        watched = self.served(states) & self.problem.senses
        while True:
            states = states.at(self._next_change(states))
            going = np.isinf(times[rows]) & (watched[rows] & states.nodes).any(axis=1)
            if not going.any():
                return times
            rows, states = rows[going], states.take(going)
            short = (watched[rows] & states.nodes & ~self.served(states)).any(axis=1)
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
