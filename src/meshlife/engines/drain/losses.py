"""Each node's `loss`, taken on the state that draining has left at one instant."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from meshlife.engines.drain.engine import Drain
from meshlife.engines.drain.records import NO_ROUTE
from meshlife.engines.montecarlo.draws import GROUP
from meshlife.engines.montecarlo.effort import Effort
from meshlife.engines.problem import Problem
from meshlife.engines.sampling.lifetimes import Masks, Span
from meshlife.engines.sampling.loss.losses import sample_loss
from meshlife.engines.sampling.renumbering import Renumbering
from meshlife.model.arrays import Bools, Ints
from meshlife.model.estimate import Estimates
from meshlife.model.policies import RoutingPolicy


def drained_loss(drain: Drain, policy: RoutingPolicy, time: float, effort: Effort) -> Estimates:
    """Return how many other sensing nodes reach at `time` only thanks to each node.

    The others keep the charges that they have by then. Under `fixed`, only first routes count.
    """
    problem, arcs = drain.problem, None
    if policy.is_static and problem.has_sink:
        arcs = np.flatnonzero(drain.arcs["cost"] < NO_ROUTE)
        problem = _directed(drain, arcs)
    states = _States(drain, policy, time, arcs)
    return sample_loss(problem, time, effort.cut_to(states.run_work), states)


def _directed(drain: Drain, arcs: Ints) -> Problem:
    """Return the problem that has a one-way link for each of these arcs."""
    problem, links = drain.problem, arcs // 2
    return replace(
        problem,
        ends=np.column_stack([drain.arcs["sender"][arcs], drain.arcs["receiver"][arcs]]),
        one_way=np.ones(arcs.size, bool),
        links=problem.links.take(links),
        link_rows=problem.link_rows[links],
    )


@dataclass(frozen=True, eq=False)
class _States:
    drain: Drain
    policy: RoutingPolicy
    time: float
    arcs: Ints | None  # the links of the directed problem, if only first routes count

    @property
    def run_work(self) -> float:
        return self.drain.work(self.policy, self.time if self.policy.function is None else math.inf)

    def masks(self, renumbering: Renumbering, span: Span, wanted: range) -> tuple[Masks, Masks]:
        """Return which nodes and links are usable. Lanes that are not `wanted` stay empty."""
        drain = self.drain
        lives = drain.draw(span.seed, wanted.start, len(wanted))
        history = drain.run_drawn(self.policy, lives, span.seed, wanted.start, self.time)
        links = np.broadcast_to(lives.links > self.time, (len(wanted), lives.links.shape[1]))
        if self.arcs is not None:
            taken = history.arc[:, drain.arcs["sender"][self.arcs]] == self.arcs
            if drain.plan:
                taken |= np.isin(self.arcs, drain.plan.arcs[drain.plan.shares > 0])
            links = links[:, self.arcs // 2] & taken

        batches, lanes = np.divmod(np.array(wanted, np.uint64) - span.first, GROUP)

        def packed(usable: Bools) -> Masks:
            bits = usable.astype(np.uint64) << lanes[:, None]
            words = [bits[batches == batch].sum(axis=0) for batch in range(span.batches)]
            return np.array(words)[:, :, None]

        return packed(history.dead[:, renumbering.nodes] > self.time), packed(
            links[:, renumbering.links]
        )
