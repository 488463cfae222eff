"""Under `[require] delivery`: which nodes fall short of it, and on which nodes the others hang."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from meshlife.analysis.simulators.base import Simulator
from meshlife.engines.delivery.carrier import States
from meshlife.engines.delivery.lives import Contract
from meshlife.engines.delivery.means import AGREEING_RUNS, block_runs
from meshlife.engines.montecarlo.budget import SIDE_WORK, USUAL_WORK, runs_within
from meshlife.engines.montecarlo.effort import Effort
from meshlife.engines.montecarlo.tally import Moments
from meshlife.model.arrays import Floats
from meshlife.model.estimate import Estimates
from meshlife.model.requirement import deadline

_RUNS = 4, 4096
_MOST_WORK = 0.4 * USUAL_WORK  # of the fewest runs


def contract_of(simulator: Simulator) -> Contract:
    """Return the requirement on delivery, which the network must have, as the engine takes it."""
    requirement = simulator.network.requirement
    assert simulator.carrier is not None and requirement.delivery is not None
    within = deadline(requirement)
    return Contract(simulator.problem, simulator.carrier, float(requirement.delivery), within)


def short_at_start(simulator: Simulator, effort: Effort) -> Floats:
    """Return each node's chance of falling short at the start if it is usable; 0 if it never is."""
    contract = contract_of(simulator)
    short, usable = np.zeros((2, simulator.problem.size))
    for states in _blocks(simulator, 0.0, contract.carrier.work, effort):
        short += (states.nodes & ~contract.served(states)).sum(axis=0)
        usable += states.nodes.sum(axis=0)
    return short / np.maximum(usable, 1)


def tells_losses(simulator: Simulator) -> bool:
    """Return whether the network is small enough to try it without each router and sink."""
    return _RUNS[0] * contract_of(simulator).losses_work <= _MOST_WORK


def delivery_loss(simulator: Simulator, time: float, effort: Effort) -> Estimates | None:
    """Return how many others deliver well enough only thanks to each node, if `tells_losses`."""
    if not tells_losses(simulator):
        return None
    contract = contract_of(simulator)
    blocks = _blocks(simulator, time, contract.losses_work, effort)
    losses = np.concatenate([contract.losses(states) for states in blocks])
    found = Moments.of(losses.T).estimates(most=float(simulator.problem.senses.sum()))
    if len(losses) < AGREEING_RUNS or not simulator.certain_at([time])[0]:
        return found
    agreed = np.ptp(losses, axis=0) == 0
    return found.put(agreed, Estimates.exact(found.value[agreed]))


def _blocks(simulator: Simulator, time: float, work: float, effort: Effort) -> Iterator[States]:
    """Yield as many states as the budget allows, if each takes this much work to look at."""
    work += simulator.states_work([time])
    runs, size = runs_within(SIDE_WORK, work, *_RUNS), block_runs(work)
    runs = min(runs, max(effort.runs or runs, AGREEING_RUNS))
    runs = replace(effort, runs=runs).cut_to(work, 1).runs or runs
    for first in range(0, runs, size):
        effort.poll()
        yield from simulator.states([time], min(size, runs - first), effort.seed, first)
