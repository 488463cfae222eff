"""Whether a plan meets its target, and what stands in the way if it does not."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import Literal

import numpy as np
from scipy.spatial import cKDTree

from meshlife.analysis.findings.summary import some_nodes
from meshlife.analysis.improve.delivered import shares_alive
from meshlife.analysis.improve.moves import Catalogue
from meshlife.analysis.improve.request import Limits, can_relay, links_by_position
from meshlife.analysis.improve.scoring import Scorer, life_figure
from meshlife.analysis.improve.site_paths import heeded_surroundings
from meshlife.analysis.improve.sites import reach_of
from meshlife.analysis.improve.stepwise import with_distinct_names
from meshlife.analysis.simulators.base import Evaluation, Simulator
from meshlife.engines.drain.requirement import ceiling_life
from meshlife.engines.montecarlo.draws import node_lives
from meshlife.engines.structure import Structure
from meshlife.model.arrays import Ints
from meshlife.model.estimate import Estimate
from meshlife.model.network import LEAF, SINK
from meshlife.model.notes import listed
from meshlife.results.plan import Goal, TargetReport

_CEILING_CELLS = 4_000_000
_ALIVE_RUNS = 1024


def target_report(
    scorer: Scorer,
    limits: Limits,
    order: Sequence[int],
    *,
    reached: Estimate,
    simulator: Simulator,
    found: Evaluation,
    layout: Structure,
    seed: int,
) -> TargetReport:
    """Return the verdict on the network after these moves and, short of the target, its limit.

    `limited_by` is "nodes" if they would miss it even when wired to a sink; else "budget" or
    "count" if that ran out; else "moves": nothing on offer helps any further.
    """
    goal, network, problem = scorer.goal, with_distinct_names(simulator.network), simulator.problem
    verdict = goal.verdict(reached)
    if verdict == "met":
        return TargetReport(verdict=verdict, reached=reached, limited_by=None)
    ceiling = _ceiling(goal, simulator, found, seed)
    too_frail = ceiling is not None and goal.verdict(ceiling) == "missed"
    strands = np.where(problem.roles == SINK, 0, layout.strands)
    vital = np.argsort(-strands, kind="stable")[: np.count_nonzero(strands)]
    return TargetReport(
        verdict=verdict,
        reached=reached,
        limited_by="nodes" if too_frail else _what_ran_out(scorer.catalogue, limits, order),
        ceiling=ceiling,
        dark=some_nodes(network, problem.node_rows[problem.senses & ~layout.reaches]),
        single_points=some_nodes(network, problem.node_rows[vital]),
    )


def _what_ran_out(
    catalogue: Catalogue, limits: Limits, order: Sequence[int]
) -> Literal["moves", "budget", "count"]:
    others = [move for move in range(len(catalogue.moves)) if move not in order]
    if not others or any(
        catalogue.moves[move].kind == "remove" or limits.allow(catalogue, [*order, move])
        for move in others
    ):
        return "moves"
    unpriced = Limits(limits.counts, limits.total)
    return "budget" if any(unpriced.allow(catalogue, [*order, m]) for m in others) else "count"


def left_dark(simulator: Simulator, layout: Structure) -> Iterator[str]:
    """Warn of sensing nodes that the plan never reaches, and say what the nearest would take."""
    problem = simulator.problem
    dark = problem.node_rows[problem.senses & ~layout.reaches]
    if not dark.size:
        return
    network = with_distinct_names(simulator.network)
    names = listed(network.names[dark[:4]].tolist(), 4, dark.size)
    yield f"Still cut off from the start: {names}.{_narrowest_gap(simulator, layout, dark)}"


def _narrowest_gap(simulator: Simulator, layout: Structure, dark: Ints) -> str:
    """Return sentences on the dark node that is nearest to the rest, if it is out of reach."""
    network = with_distinct_names(simulator.network)
    dark, lit = (rows[network.placed[rows]] for rows in (dark, _forwarders(simulator, layout)))
    if not (dark.size and lit.size and links_by_position(network) and can_relay(network)):
        return ""
    if heeded_surroundings(network):  # a gap's width does not tell what it takes
        return ""
    distances, nearest = cKDTree(network.points[lit]).query(network.points[dark])
    best = int(distances.argmin())
    gap = distances[best]
    relays = math.ceil(gap / reach_of(network)) - 1
    if relays <= 0:
        return ""
    remedy = f"{relays:,} relays in a row" if relays > 1 else "a relay"
    if simulator.problem.has_sink:
        remedy += ", or a sink beyond it"
    return (
        f" The narrowest gap is {gap:,.{0 if gap >= 10 else 1}f} m, from "
        f"{network.names[lit[nearest[best]]]} to {network.names[dark[best]]}. That takes {remedy}."
    )


def _forwarders(simulator: Simulator, layout: Structure) -> Ints:
    """Return the rows of the nodes through which a new relay could reach."""
    problem = simulator.problem
    return problem.node_rows[layout.reaches & (problem.roles != LEAF)]


def _ceiling(goal: Goal, simulator: Simulator, found: Evaluation, seed: int) -> Estimate | None:
    """Return the figure of the same nodes, each wired to a sink, where that bounds every layout."""
    problem = simulator.life_problem if goal.is_life else simulator.problem
    if goal.figure == "mttf":
        return found.sampled.mttf_ceiling
    if goal.figure == "delivery":
        alive = shares_alive(simulator, goal.time_s, _ALIVE_RUNS, seed)
        return Estimate.from_mean(float(alive.mean()), float(alive.std()) / math.sqrt(alive.size))
    if goal.figure == "cut_off" or not problem.monotone:
        return None
    if simulator.renewal_period is not None:
        return None
    runs = min(max(_CEILING_CELLS // problem.size, 16), 2048 if problem.criterion.cover else 65_536)
    lives = ceiling_life(problem, node_lives(problem, seed, 0, runs))
    if goal.figure == "works":
        return Estimate.from_counts(int((lives > goal.time_s).sum()), runs)
    spread = 2 * math.sqrt(0.09 / runs)
    low, high = np.quantile(lives, [max(0.1 - spread, 0), 0.1 + spread], method="nearest").tolist()
    return Estimate(life_figure("b10", lives), low, high, "simulated")
