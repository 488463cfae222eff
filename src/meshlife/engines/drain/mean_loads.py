"""The frames that each node sends and receives on the routes of the start."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from meshlife.engines.drain.engine import Drain
from meshlife.engines.montecarlo.budget import SIDE_WORK, runs_within
from meshlife.model.arrays import Floats
from meshlife.model.policies import RoutingPolicy

_MOST_RUNS = 4096


class Loads(NamedTuple):
    """Frames per second, NaN for a node whose load the network cannot tell."""

    sent: Floats
    received: Floats


def mean_loads(drain: Drain, policy: RoutingPolicy, seed: int) -> Loads:
    """Return the means over the replications in which a node has a route, or can flood."""
    problem, energy = drain.problem, drain.energy
    runs = runs_within(2 * SIDE_WORK, 2 * drain.work(policy, until=0.0), 1, _MOST_RUNS)
    lives, zeros, ones = drain.draw(seed, 0, runs), np.zeros(problem.size), np.ones(problem.size)
    is_linked = np.bincount(problem.ends.ravel(), minlength=problem.size) > 0
    can_tell = is_linked & energy.rate.any() & (problem.has_sink or policy.floods)

    def frames(transmit: Floats, receive: Floats) -> Floats:
        """A node that pays one joule for a frame, and for nothing else, draws its frames."""
        unit = replace(
            energy, idle=zeros, search=zeros, sense=zeros, transmit=transmit, receive=receive
        )
        history = replace(drain, energy=unit).run(policy, lives, seed, until=0.0)
        counted = can_tell & ((history.dead if policy.floods else history.lost) > 0)
        with np.errstate(invalid="ignore"):
            return np.asarray(history.draw.sum(axis=0, where=counted) / counted.sum(axis=0))

    return Loads(frames(ones, zeros), frames(zeros, ones))
