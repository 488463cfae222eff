"""Whether every replication of the drain engine is the same, so that one of them is the answer."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np

from meshlife.engines.drain.engine import Drain
from meshlife.model.arrays import Floats
from meshlife.model.laws import FIXED
from meshlife.model.policies import RoutingPolicy

#: When each node and each link stops being usable, counted from a moment at which routes are new.
Ends = tuple[Floats, Floats]


def is_deterministic(
    drain: Drain, policy: RoutingPolicy, periods: Iterable[Ends | None] | None = None
) -> bool:
    """Return whether nothing is left to chance: no part, no cell and no tie between routes.

    A network that is visited gives the `periods` of one replication, and None if more may follow.
    """
    if not drain.problem.is_deterministic:
        return False
    return _routes_are_certain(drain, policy, periods or _whole_life(drain, policy))


def start_is_deterministic(drain: Drain, policy: RoutingPolicy) -> bool:
    """Return whether every cell begins each replication with the same charge and load."""
    problem = drain.problem
    if not problem.start_is_certain:
        return False
    lives = drain.draw(0, 0, 1)
    nodes = (lives.hardware[0] > 0) & (lives.charge[0] > 0)
    start = np.where(nodes, np.inf, 0.0), np.where(lives.links[0] > 0, np.inf, 0.0)
    return _routes_are_certain(drain, policy, [start])


def _whole_life(drain: Drain, policy: RoutingPolicy) -> Iterator[Ends]:
    lives = drain.draw(0, 0, 1)
    yield drain.run(policy, lives, 0).dead[0], lives.links[0]


def _routes_are_certain(
    drain: Drain, policy: RoutingPolicy, periods: Iterable[Ends | None]
) -> bool:
    """A user's function may draw numbers or keep state, and no number of calls can tell."""
    cells = drain.energy.on_battery & (drain.problem.nodes.up > 0)
    if policy.function is not None or (drain.energy.capacity["kind"][cells] != FIXED).any():
        return False
    from meshlife.engines.drain.ties import TieCheck

    ties = TieCheck(drain, policy)
    if ties.never_matter():
        return True
    return not any(ends is None or ties.matter_in(*ends) for ends in periods)
