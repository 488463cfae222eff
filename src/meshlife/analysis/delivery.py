"""The share of a network's reports that arrive, whichever simulator says when its parts fail."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from meshlife.analysis.simulators.base import CERTAIN_RUNS, Simulator
from meshlife.engines.delivery.means import AGREEING_RUNS, Delivery, LossJob, delivery_from
from meshlife.engines.montecarlo.budget import SIDE_WORK, USUAL_WORK, runs_within
from meshlife.engines.montecarlo.effort import Effort
from meshlife.engines.montecarlo.runner import run
from meshlife.engines.problem import Problem
from meshlife.model.arrays import Floats
from meshlife.model.columns import is_set
from meshlife.model.lorawan.star import is_lorawan
from meshlife.model.network import Network

_LEAST_RUNS, _MOST_RUNS = 16, 2**18  # at the usual precision
_MOST_ASKED_RUNS = 16  # times as many, if a number of runs is asked for
_FEW_RUNS = 4  # which are spared the trial life that sizes blocks


def loses_frames(network: Network) -> bool:
    """Return whether any link has a `pdr`, or frames can collide."""
    if is_lorawan(network):
        return True
    stated = {*network.links.arrays, *network.defaults.get("link", {})} & {"pdr", "pdr_back"}
    return any(is_set(network.link_values(key)).any() for key in stated)


def tells_delivery(simulator: Simulator) -> bool:
    """Return whether packets can be lost on their way, and `delivery` can say how many."""
    network = simulator.network
    is_asked = loses_frames(network) or network.requirement.delivery is not None
    return is_asked and simulator.carrier is not None


def report_weights(network: Network, problem: Problem) -> Floats:
    """Return each node's share of all reports. A sensing node without a rate has the mean rate."""
    rates = 1 / network.node_values("report_every")[problem.node_rows]
    stated = problem.senses & ~np.isnan(rates)
    usual = rates[stated].mean() if stated.any() else 1.0
    rates = np.where(problem.senses, np.nan_to_num(rates, nan=usual), 0.0)
    if not rates.any():
        rates = problem.senses.astype(float)
    return rates / (rates.sum() or 1.0)


def delivery(simulator: Simulator, times: Sequence[float], effort: Effort) -> Delivery:
    """Return the share of reports that arrive at each time, for a bounded amount of work."""
    asked = times if simulator.ages else np.zeros(len(times))
    instants, places = np.unique(asked, return_inverse=True)
    job = loss_job(simulator, instants.tolist(), effort.seed)
    certain = simulator.certain_at(job.times) & job.carrier.is_exact
    scale = np.clip(Effort.precision / effort.precision, 0.5, 10) ** 2
    least = runs_within(scale * USUAL_WORK / 2, job.run_work, 2, _LEAST_RUNS)
    runs = max(int(scale * min(SIDE_WORK / job.run_work, _MOST_RUNS)), least)
    if effort.runs is not None:
        runs = min(effort.runs, _MOST_ASKED_RUNS * runs)
    if certain.all():  # only ties between routes are left to chance
        runs = min(runs, CERTAIN_RUNS)
    if certain.any() and least == _LEAST_RUNS:
        runs = max(runs, AGREEING_RUNS)
    found = delivery_from(run(job, replace(effort, runs=runs).cut_to(job.run_work)).tally, certain)
    return Delivery(
        found.share[places], found.arrives[:, places], found.runs, found.lost_on_route[places]
    )


def shares(
    simulator: Simulator, times: Sequence[float], runs: int, seed: int, first: int = 0
) -> Floats:
    """Return the share of all reports that arrive, as times x replications.

    Where no link has a `pdr`, it is the share that comes from nodes which reach.
    """
    carrier, weights = simulator.carrier, report_weights(simulator.network, simulator.problem)
    assert carrier is not None
    step, pieces = runs if runs <= _FEW_RUNS else loss_job(simulator, times, seed).block_runs, []
    for start in range(first, first + runs, step):
        at_times = simulator.states(times, min(step, first + runs - start), seed, start)
        pieces.append([carrier.arrivals(states) @ weights for states in at_times])
    return np.concatenate(pieces, axis=1)


def loss_job(simulator: Simulator, times: Sequence[float], seed: int) -> LossJob:
    """Return the job that tallies lost reports. The simulator must have a `carrier`."""
    assert simulator.carrier is not None
    weights = report_weights(simulator.network, simulator.problem)
    work = simulator.states_work(times)
    return LossJob(simulator.states, simulator.carrier, weights, tuple(times), seed, work)
