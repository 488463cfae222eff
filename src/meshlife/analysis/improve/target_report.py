"""Whether a plan meets its target, and what stands in the way if it does not."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from scipy.spatial import cKDTree

from meshlife.analysis.improve.goals import Goal
from meshlife.analysis.improve.moves import Catalogue
from meshlife.analysis.improve.request import Limits, links_by_position
from meshlife.analysis.improve.scoring import life_figure
from meshlife.analysis.improve.sites import reach_of
from meshlife.analysis.simulators.base import Simulation
from meshlife.analysis.simulators.hardware import Evaluation
from meshlife.engines.drain.requirement import ceiling_life
from meshlife.engines.montecarlo.draws import node_lives
from meshlife.engines.structure import Structure
from meshlife.model.arrays import Ints
from meshlife.model.estimate import Estimate
from meshlife.model.network import LEAF, SINK, Network
from meshlife.model.notes import listed

_CEILING_CELLS = 4_000_000
_MOST_NAMES = 8


def target_report(
    goal: Goal,
    reached: Estimate,
    catalogue: Catalogue,
    limits: Limits,
    order: Sequence[int],
    final: tuple[Simulation, Evaluation, Structure],
    seed: int,
) -> dict[str, Any]:
    """Return the verdict, the figure that was reached and, short of the target, its limit.

    `limited_by` is "nodes" if they would miss it even when wired to a sink; else "budget" or
    "count" if that ran out; else "moves": nothing on offer helps any further.
    """
    verdict = goal.verdict(reached)
    report = {"verdict": verdict, "reached": reached, "limited_by": None}
    if verdict == "met":
        return report
    simulation, found, layout = final
    network, problem = simulation.network, simulation.problem
    ceiling = _ceiling(goal, simulation, found, seed)
    others = [move for move in range(len(catalogue.moves)) if move not in order]
    unpriced = Limits(limits.counts, limits.total)
    if ceiling is not None and goal.verdict(ceiling) == "missed":
        limit = "nodes"
    elif not others or any(
        catalogue.moves[move].kind == "remove" or limits.allow(catalogue, [*order, move])
        for move in others
    ):
        limit = "moves"
    else:
        limit = "budget" if any(unpriced.allow(catalogue, [*order, m]) for m in others) else "count"
    dark = problem.node_rows[problem.senses & ~layout.reaches]
    strands = np.where(problem.roles == SINK, 0, layout.strands)
    vital = np.argsort(-strands, kind="stable")[: np.count_nonzero(strands)]
    return report | {
        "limited_by": limit,
        "ceiling": ceiling,
        "dark": _some(network, dark),
        "single_points": _some(network, problem.node_rows[vital]),
    }


def left_dark(simulation: Simulation, layout: Structure) -> Iterator[str]:
    """Warn of sensing nodes that the plan never reaches, and say what the nearest would take."""
    network, problem = simulation.network, simulation.problem
    dark = problem.node_rows[problem.senses & ~layout.reaches]
    if not dark.size:
        return
    names = listed(network.names[dark[:4]].tolist(), 4, dark.size)
    sentence = f"Still cut off from the start: {names}."
    dark, lit = (rows[network.placed[rows]] for rows in (dark, _forwarders(simulation, layout)))
    if dark.size and lit.size and links_by_position(network):
        distance, nearest = cKDTree(network.points[lit]).query(network.points[dark])
        best = int(distance.argmin())
        relays = math.ceil(distance[best] / reach_of(network)) - 1
        sentence += (
            f" The narrowest gap is {distance[best]:,.{0 if distance[best] >= 10 else 1}f} m, from "
            f"{network.names[lit[nearest[best]]]} to {network.names[dark[best]]}. That takes "
            f"{f'{relays:,} relays in a row' if relays > 1 else 'a relay'}"
            f"{', or a sink beyond it' * problem.has_sink}."
        ) * (relays > 0)
    yield sentence


def _forwarders(simulation: Simulation, layout: Structure) -> Ints:
    """Return the rows of the nodes through which a new relay could reach."""
    problem = simulation.problem
    return problem.node_rows[layout.reaches & (problem.roles != LEAF)]


def _some(network: Network, rows: Ints) -> dict[str, Any]:
    return {"count": rows.size, "names": network.names[rows[:_MOST_NAMES]].tolist()}


def _ceiling(goal: Goal, simulation: Simulation, found: Evaluation, seed: int) -> Estimate | None:
    """Return the figure of the same nodes, each wired to a sink, where that bounds every layout."""
    problem = simulation.problem
    if goal.figure == "mttf":
        return found.sampled.mttf_ceiling
    if goal.figure == "cut_off" or not problem.monotone:
        return None
    if "maintenance" in simulation.network.settings:
        return None
    runs = min(max(_CEILING_CELLS // problem.size, 16), 2048 if problem.criterion.cover else 65_536)
    lives = ceiling_life(problem, node_lives(problem, seed, 0, runs))
    if goal.figure == "works":
        return Estimate.from_counts(int((lives > goal.time_s).sum()), runs)
    spread = 2 * math.sqrt(0.09 / runs)
    low, high = np.quantile(lives, [max(0.1 - spread, 0), 0.1 + spread], method="nearest").tolist()
    return Estimate(life_figure("b10", lives), low, high, "simulated")
