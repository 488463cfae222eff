"""The life of a network in which a node reaches only while enough of its packets arrive."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from meshlife.engines.delivery.carrier import Carrier, States
from meshlife.engines.drain.requirement import life_by_reach
from meshlife.engines.problem import Problem
from meshlife.engines.sampling.instants import Outcomes
from meshlife.model.arrays import Bools, Floats
from meshlife.model.network import LEAF, SINK

_ROUNDING = 1e-12  # a share that equals the target meets it, however its product rounds


@dataclass(frozen=True, eq=False)
class Contract:
    """A problem's requirement, for nodes that must deliver a `share` of packets `within` a time."""

    problem: Problem
    carrier: Carrier
    share: float
    within: float = math.inf

    def served(self, states: States) -> Bools:
        """Return which nodes deliver well enough, as states x nodes."""
        return self.carrier.arrivals(states, self.within) >= self.share - _ROUNDING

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

    def _next_change(self, states: States) -> Floats:
        """Return when the next part fails that others' packets may depend on."""
        problem = self.problem
        failures = np.hstack(
            [states.dead[:, problem.roles != LEAF], states.link_lives[:, problem.links.ages]]
        )
        return failures.min(axis=1, where=failures > states.time[:, None], initial=np.inf)
