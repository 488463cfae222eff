"""The few things in an assessment that a person should look at first, and its figures."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import cast

import numpy as np

from meshlife.analysis.findings.importance import most_critical
from meshlife.analysis.simulators.base import Evaluation, Simulator
from meshlife.analysis.study import Study
from meshlife.engines.problem import Problem
from meshlife.engines.structure import Structure
from meshlife.model import today
from meshlife.model.arrays import Floats, Ints
from meshlife.model.charts import Chart, Series
from meshlife.model.estimate import Estimates
from meshlife.model.keys import STATE_KEYS
from meshlife.model.names import labels
from meshlife.model.network import LEAF, SINK, Network
from meshlife.results.nodes import ExposedNode, NodeTable, SomeNodes
from meshlife.results.sections import DarkNodes, Summary, WeakPoint

_MOST_POINTS = 10
_MOST_STRANDING = 5
_MOST_DARK = 5
_MOST_NAMES = 8
_LEAST_LOSS = 0.005
_SHOWN = ("role", "strands", "loss", "pairs_lost", "silent")


def summary(
    study: Study, layout: Structure, found: Evaluation, nodes: NodeTable, loss: Estimates
) -> Summary:
    """Return what one screen needs beyond the figures of the whole network."""
    simulator = study.simulator
    network, problem, sampled = simulator.network, simulator.problem, found.sampled
    dark = problem.node_rows[problem.senses & layout.usable & ~layout.reaches]
    sound = (problem.links.up >= 0.5).all()  # else the fewest hops are over links that seldom work
    best = 0.0 if network.origin.measured_up else sampled.mttf_ceiling.value  # a trace has no life
    strands, sinks = layout.strands > 0, problem.roles == SINK
    figures: Summary = {
        "invented_life": study.invented_life,
        "ages": simulator.ages,
        "sink_names": _names(network, np.flatnonzero(network.roles == SINK)),
        "single_points": int((strands & ~sinks).sum()),
        "single_point_sinks": int((strands & sinks).sum()) if sinks.sum() > 1 else 0,
        "weak_points": _weak_points(network, problem, layout, nodes, loss.value),
        "leaves_rejoin": network.origin.leaves_rejoin,
        "cut_off_already": some_nodes(network, dark),
        "most_hops": int(layout.hops.max()) if layout.hops.max() >= 0 and sound else None,
        "exposed": _exposed(network, problem, layout, found.reach[:, -1]),
        "critical": most_critical(network, problem, found.solved),
        "share_of_ceiling": sampled.mttf.value / best if 0 < best < math.inf else None,
    }
    if lasting := int((sinks & ~problem.nodes.can_fail).sum()):
        figures["sinks_that_never_fail"] = lasting
    if network.requirements:
        figures["requirement_stated"] = study.stated.requirement.is_stated
    if found.sun is not None:
        figures["share_of_ceiling"] = None
        figures["darkest"] = list(_darkest(network, nodes, problem.node_rows[layout.usable]))
    if found.sun is not None or network.origin.today is not None:
        figures["times_asked"] = bool(study.asked_times)
    if today.states(network):
        keys = [key for key in STATE_KEYS if today.states(network, key)]
        any_down = today.out_of_order(network).any()
        figures["state_keys"] = [key for key in keys if key != "down" or any_down]
    return figures


def _darkest(network: Network, nodes: NodeTable, usable: Ints) -> Iterator[DarkNodes]:
    """Yield the nodes with the most dark hours. Those with equal hours come as one."""
    hours = cast(Estimates, nodes.columns["dark_hours"])
    dark = usable[hours.value[usable] > 0]
    for value in np.unique(hours.value[dark])[::-1][:_MOST_DARK]:
        rows = dark[hours.value[dark] == value]
        yield {
            "nodes": some_nodes(network, rows),
            "dark_hours": hours.item(rows[0]),
            "frost_share": nodes.row(rows[0])["frost_share"],
        }


def _weak_points(
    network: Network, problem: Problem, layout: Structure, nodes: NodeTable, loss: Floats
) -> list[WeakPoint]:
    """Return the nodes that most others hang on: by pairs lost, nodes stranded, then by loss.

    Those that strand the most are always among them. A lone sink goes without saying.
    """
    sinks = problem.roles == SINK
    pairs = np.asarray(nodes.columns.get("pairs_lost", np.zeros(len(network))))[problem.node_rows]
    matters = (layout.strands > 0) | (pairs > 0) | (loss >= _LEAST_LOSS)
    candidates = np.flatnonzero(matters & layout.usable & ~(sinks & (sinks.sum() == 1)))
    order = np.lexsort([-figure[candidates] for figure in (loss, layout.strands, pairs)])
    chosen = candidates[order[:_MOST_POINTS]]
    stranding = candidates[layout.strands[candidates] > 0]
    worst = stranding[np.argsort(-layout.strands[stranding], kind="stable")[:_MOST_STRANDING]]
    chosen = np.r_[chosen, worst[~np.isin(worst, chosen)]]
    behind = [np.sort(layout.stranded(node)) for node in chosen]
    named = np.unique(np.concatenate([chosen, *(stranded[:_MOST_NAMES] for stranded in behind)]))
    label = dict(zip(named, labels(network, problem.node_rows[named]), strict=True))
    points = []
    for node, stranded in zip(chosen, behind, strict=True):
        row = problem.node_rows[node]
        figures = nodes.row(row)
        point = {
            "id": network.ids[row],
            **{key: figures.get(key) for key in _SHOWN if key in figures},
            "name": label[node],
            "stranded": [label[other] for other in stranded[:_MOST_NAMES]],
            "stranded_leaves": int((problem.roles[stranded] == LEAF).sum()),
        }
        points.append(cast(WeakPoint, point))
    return points


def _exposed(
    network: Network, problem: Problem, layout: Structure, reach: Estimates
) -> list[ExposedNode]:
    """Return the sensing nodes least likely to reach at one time, of those that can at all."""
    candidates = np.flatnonzero(problem.senses & layout.reaches & (reach.value < 1))
    worst = candidates[np.argsort(reach.value[candidates], kind="stable")[:3]]
    names = labels(network, problem.node_rows[worst])
    return [{"name": name, "reach": reach.item(n)} for name, n in zip(names, worst, strict=True)]


def some_nodes(network: Network, rows: Ints) -> SomeNodes:
    """Return how many these nodes are, and what the first few are called."""
    return {"count": rows.size, "names": _names(network, rows)}


def _names(network: Network, rows: Ints) -> list[str]:
    """Return the display names of the first few of these nodes."""
    return labels(network, rows[:_MOST_NAMES])


def charts(simulator: Simulator, found: Evaluation) -> Iterator[Chart]:
    """Yield the survival curve, and the share of nodes that report, if parts age and stay dead."""
    sampled, solved = found.sampled, found.solved
    if not simulator.ages or simulator.renewal_period is not None or not len(sampled.curve_times):
        return
    if solved is not None and len(solved.curve_times):
        survival = Series("exact", solved.curve_times, solved.curve)
    elif found.deterministic:
        survival = Series("exact", sampled.curve_times, sampled.curve.value)
    else:
        survival = _band("simulated, with 95% band", sampled.curve_times, sampled.curve)
    title = "Chance that the requirement has held so far"
    yield Chart(title, "Time", "Chance", [survival], "time", "share", found.curve_caption)
    if not len(sampled.reporting):  # a stop left no time for it
        return
    if found.deterministic:
        reporting = Series("exact", sampled.curve_times, sampled.reporting.value)
    else:
        reporting = _band("mean, with 95% band", sampled.curve_times, sampled.reporting)
    yield Chart("Share of sensing nodes reporting", "Time", "Share", [reporting], "time", "share")


def _band(label: str, times: Floats, figures: Estimates) -> Series:
    return Series(label, times, figures.value, figures.low, figures.high)
