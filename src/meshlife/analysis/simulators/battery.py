"""A network's life when batteries run down and routes change: the drain engine's questions."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from meshlife.analysis.findings.batteries import findings_of
from meshlife.engines.drain.delivery import delivered_shares
from meshlife.engines.drain.engine import Drain
from meshlife.engines.drain.jobs import DrainJob, DrainSums
from meshlife.engines.drain.requirement import RunFigures, evaluate_requirement
from meshlife.engines.montecarlo.effort import Effort
from meshlife.engines.montecarlo.runner import affordable_runs, run
from meshlife.engines.montecarlo.tally import Moments, Sampled
from meshlife.engines.problem import Problem
from meshlife.engines.sampling.instants import Outcomes
from meshlife.model import routing as routing_table
from meshlife.model.arrays import Floats
from meshlife.model.columns import is_set
from meshlife.model.errors import InputError
from meshlife.model.estimate import Estimates
from meshlife.model.laws import FIXED
from meshlife.model.network import Network
from meshlife.model.routing import Policy
from meshlife.results.assessment import Findings

Routing = Policy | Iterable[Policy] | None

_USUAL_CAP = 1.5e10, 2**20  # work and runs, unless more than the usual precision is asked for
_HOPELESS_RUNS = 1024  # a network that fails from the start in all of them has no life to refine


def drain_timeline(
    network: Network, problem: Problem, times: Floats, effort: Effort, *, routing: Routing = None
) -> tuple[Sampled, Findings]:
    """Return the figures of `sampling.sample` with batteries and routes, and what those add.

    `routing` names the policies to compare on the same draws, the main one first; each may be a
    function of an `engines.drain.custom.State`. Repaired and never-repaired routes are both added,
    unless the main policy is a flood or a function. Nodes drain at their mean power.
    """
    drain = Drain.of(network, problem)
    policies = _with_counterparts(problem, routing_table.policies(network, routing))
    job = DrainJob(drain, policies, np.asarray(times, float), effort.seed)
    unbounded, ceiling_unbounded = _can_last_for_ever(job)

    def precise(sums: DrainSums) -> bool:
        life = sums.tally.life
        hopeless = life.zeros == life.runs >= _HOPELESS_RUNS and not unbounded
        return hopeless or sums.tally.precise(effort.precision, unbounded=unbounded)

    asks_more = effort.precision < Effort.precision
    most_runs = affordable_runs(job) if asks_more else affordable_runs(job, *_USUAL_CAP)
    done = run(job, _effort_for(policies, effort), precise, most_runs)
    sums = done.tally
    curve_times = sums.tally.life.curve_times(float(np.max(times, initial=0.0)))
    sampled = sums.tally.sampled(
        interrupted=done.interrupted,
        converged=done.converged,
        curve_times=curve_times,
        reporting=_reporting(job, sums, curve_times),
        unbounded=unbounded,
        ceiling_unbounded=ceiling_unbounded,
        atoms=_fixed_lives(problem),
    )
    return sampled, findings_of(network, job, sums, sampled)


def _with_counterparts(problem: Problem, policies: list[Policy]) -> list[Policy]:
    if not problem.has_sink and any(map(callable, policies)):
        raise InputError("a routing policy needs a sink to route to", "Name one, as in sink='gw'.")
    if not problem.has_sink or callable(policies[0]) or policies[0] == "flood":
        return policies
    repairs = any(policy in {"min_etx", "min_hop", "balanced"} for policy in policies)
    return list(dict.fromkeys([*policies, *([] if repairs else ["min_etx"]), "fixed"]))


def _effort_for(policies: list[Policy], effort: Effort) -> Effort:
    """A policy written in Python may keep state, and gains nothing from threads."""
    return replace(effort, threads=1) if any(map(callable, policies)) else effort


def _can_last_for_ever(job: DrainJob) -> tuple[bool, bool]:
    """Return whether the network, and its ceiling, never fail if all that can be up is up."""
    drain, problem = job.drain, job.drain.problem
    nodes, links, shocks = (
        np.where(parts.up > 0, np.where(parts.ages, 1.0, math.inf), 0.0)
        for parts in (problem.nodes, problem.links, problem.shocks)
    )
    np.minimum.at(nodes, problem.shock_members, np.repeat(shocks, np.diff(problem.shock_starts)))
    cells = drain.draw(job.seed, 0, 1).capacity
    lives = drain.given(nodes[None], links[None], cells, cells)
    return math.isinf(job.simulate(job.policies[0], lives, 0)[1].life[0]), math.isinf(
        job.ceiling(lives)[0]
    )


def _fixed_lives(problem: Problem) -> Floats:
    laws = np.concatenate([parts.life for parts in (problem.nodes, problem.links, problem.shocks)])
    return np.unique(laws["scale"][laws["kind"] == FIXED])


def _reporting(job: DrainJob, sums: DrainSums, times: Floats) -> Estimates:
    """Return the share of sensing nodes that reach at each time, from the replications kept."""
    problem = job.drain.problem
    dead, lost, _ = np.concatenate(sums.kept, axis=1)
    if problem.has_sink:
        ordered = np.sort(lost[:, problem.senses], axis=1)
        reaching = np.array([row.size - np.searchsorted(row, times, "right") for row in ordered]).T
    else:
        runs = min(len(dead), max(job.block_runs, 128))
        links = job.drain.draw(job.seed, 0, runs).links
        reaching = evaluate_requirement(problem, dead[:runs], lost[:runs], links, times).reaching
    return Moments.of(reaching / max(problem.senses.sum(), 1)).estimates(most=1.0)


@functools.lru_cache(maxsize=4)
def _drain_of(network: Network, problem: Problem) -> Drain:
    """Designs are simulated block by block, and setting one up costs as much as many lives."""
    return Drain.of(network, problem)


def _verdicts(
    network: Network,
    problem: Problem,
    times: list[float],
    runs: int,
    seed: int,
    first: int,
    routing: Routing,
) -> list[RunFigures]:
    policy = routing_table.policies(network, routing)[0]
    drain = _drain_of(network, problem)
    job = DrainJob(drain if callable(policy) else drain.packed, [policy], np.array(times), seed)
    return [
        job.simulate(policy, job.drain.draw(seed, at, min(job.block_runs, first + runs - at)), at)[
            1
        ]
        for at in range(first, first + runs, job.block_runs)
    ]


def drain_lives(
    network: Network,
    problem: Problem,
    runs: int,
    seed: int,
    first: int = 0,
    routing: Routing = None,
) -> Floats:
    """Return the network's life in each replication. Designs share their random numbers."""
    verdicts = _verdicts(network, problem, [], runs, seed, first, routing)
    return np.concatenate([verdict.life for verdict in verdicts])


def drain_outcomes(
    network: Network,
    problem: Problem,
    time: float,
    runs: int,
    seed: int,
    first: int = 0,
    routing: Routing = None,
) -> Outcomes:
    """Return, per replication, whether it works and how many sensing nodes are cut off or reach."""
    verdicts = _verdicts(network, problem, [time], runs, seed, first, routing)
    return Outcomes(
        *(np.concatenate([getattr(v, name)[0] for v in verdicts]) for name in Outcomes._fields)
    )


def drain_loss(
    network: Network, problem: Problem, time: float, effort: Effort, routing: Routing = None
) -> Estimates:
    """Return how many other sensing nodes reach at `time` only thanks to each node.

    It is taken on the state at that instant, so it leaves out the load that a node has spared the
    others until then.
    """
    from meshlife.engines.drain.losses import drained_loss

    policy = routing_table.policies(network, routing)[0]
    return drained_loss(Drain.of(network, problem), policy, time, _effort_for([policy], effort))


def delivery(network: Network, problem: Problem, routing: Routing = None) -> Estimates | None:
    """Return the share of each node's packets that arrive along its first routes.

    It counts lost frames alone: it is taken while the node has a route, and is NaN if it never has
    one. For a flood it is that of the best single path, without retries, which is a lower bound.
    The result is None if no link has a `pdr`, there is no sink or the policy is a function.
    """
    policy = routing_table.policies(network, routing)[0]
    measured = any(is_set(network.link_values(key)).any() for key in ("pdr", "pdr_back"))
    if not measured or not problem.has_sink or callable(policy):
        return None
    if policy == "flood":
        return delivered_shares(Drain.of(network, problem, retries=0), "min_etx")
    return delivered_shares(Drain.of(network, problem), policy)


def delivery_findings(network: Network, problem: Problem, routing: Routing = None) -> Findings:
    """Return `delivery` as a column, and the sensing node that gets the fewest packets through."""
    shares = delivery(network, problem, routing)
    if shares is None:
        return Findings()
    figures, rows = {}, np.flatnonzero(problem.senses & ~np.isnan(shares.value))
    if rows.size and routing_table.policies(network, routing)[0] != "flood":
        row = int(rows[shares.value[rows].argmin()])
        node = problem.node_rows[row]
        figures["least_delivered"] = {
            "id": str(network.ids[node]),
            "name": str(network.names[node]),
            "delivered": shares.item(row),
            "retries": routing_table.retries(network),
        }
    return Findings(figures, {"delivered": shares})
