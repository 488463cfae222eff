"""What collisions cost a LoRaWAN network at the start, and how many more nodes it can bear."""

from __future__ import annotations

from functools import cache
from typing import NamedTuple

import numpy as np

from meshlife.analysis.delivery import report_weights
from meshlife.analysis.simulators.base import Simulator
from meshlife.engines.delivery.lorawan import MOST_OVERLAPS, AnyGateway
from meshlife.engines.montecarlo.budget import SIDE_WORK, runs_within
from meshlife.model.estimate import Z95, Estimates
from meshlife.model.requirement import deadline

KEPT = 0.95  # of the reports that would arrive without collisions, if no delivery is required
_WORK, _RUNS = SIDE_WORK / 10, (1, 64)  # for one load
_DELIVERED_WORK, _DELIVERED_RUNS = SIDE_WORK / 3, (4, 4096)
_GROWTH = 4.0


class Capacity(NamedTuple):
    """The figures of `LoRaWanFigures` that have these names."""

    collided: float
    more_nodes: int
    least_share: float


def capacity(simulator: Simulator, carrier: AnyGateway, seed: int) -> Capacity | None:
    """Return the room for more nodes, placed and reporting as the present ones are.

    The network is full when the share of all reports that arrive falls to the required delivery,
    or else when collisions take 5% of what would arrive. It is None for fewer than two senders.
    """
    senders, requirement = np.count_nonzero(carrier.rates), simulator.network.requirement
    if senders < 2:
        return None
    from scipy.optimize import brentq

    [states] = simulator.states([0.0], runs_within(_WORK, carrier.work, *_RUNS), seed)
    weights = report_weights(simulator.network, simulator.problem)
    within = deadline(requirement)

    @cache
    def share(load: float) -> float:
        return float(carrier.shares(carrier.frames(states, load), within).mean(axis=0) @ weights)

    least = KEPT * share(0.0) if requirement.delivery is None else float(requirement.delivery)
    collided = max(share(0.0) - share(1.0), 0.0)
    if share(1.0) <= least:
        return Capacity(collided, 0, least)
    load = 1.0
    while load * _GROWTH * carrier.overlaps < MOST_OVERLAPS:
        if share(load * _GROWTH) < least:
            load = brentq(lambda at: share(at) - least, load, load * _GROWTH, rtol=0.005)
            break
        load *= _GROWTH
    return Capacity(collided, int((load - 1) * (senders - 1)), least)  # a node meets the others


def delivered_while_heard(simulator: Simulator) -> Estimates:
    """Return the share of each node's packets that arrive at the start, given that it is heard."""
    carrier = simulator.carrier
    assert isinstance(carrier, AnyGateway)
    runs = runs_within(_DELIVERED_WORK, carrier.work, *_DELIVERED_RUNS)
    is_exact = carrier.is_exact and simulator.certain_at([0.0])[0]
    [states] = simulator.states([0.0], 2 if is_exact else runs, 0)
    frames = carrier.frames(states)
    shares = np.ma.MaskedArray(carrier.shares(frames), mask=frames.factor == 0)
    mean = np.ma.filled(shares.mean(axis=0), np.nan)
    if is_exact:
        return Estimates.exact(mean.round(14))
    error = np.ma.filled(shares.std(axis=0, ddof=1) / np.sqrt(shares.count(axis=0)), 0.5)
    half = Z95 * error
    return Estimates.simulated(mean, np.maximum(mean - half, 0), np.minimum(mean + half, 1), error)
