"""The `graph` of a result: where the nodes stand, their links, and who is dark for want of whom."""

from __future__ import annotations

import numpy as np

from meshlife.engines.problem import Problem
from meshlife.engines.structure import LIKELY, Structure, on_long_shots, structure
from meshlife.model import today
from meshlife.model.arrays import Bools, Ints
from meshlife.model.geometry import Plane
from meshlife.model.network import SINK, Network
from meshlife.model.walls import floors_of
from meshlife.results.nodes import Graph

_MOST_MAP_LINKS = 200_000
_DIGITS_OF_A_DEGREE = 7  # about a centimetre
_MOST_SPARE_PAIRS = 100_000  # of `stranded_by_down`, beyond one for each node
_TRIAL_WORK, _CALL_WORK = 1_000_000, 5_000  # in nodes and links: of all trials, and of each call
_LEAST_TRIALS = 4


def graph(network: Network, problem: Problem, layout: Structure) -> Graph:
    """Return the nodes, the links, and who hangs on whom."""
    rows, found = problem.node_rows, graph_of_links(network, problem)
    found["stranded"] = rows[layout.stranded_rows]
    found["stranded_from"][rows] = layout.stranded_from
    found["cut_off"] = rows[layout.usable & ~layout.reaches]
    if (pairs := _stranded_by_down(problem, layout)) is not None:
        found["stranded_by_down"] = rows[pairs]
    return found


def graph_of_links(network: Network, problem: Problem) -> Graph:
    """Return the part of it that takes no kernel. Nobody is stranded or cut off in it."""
    plane = Plane.around(network.positions, geographic=network.geographic)
    links = problem.link_rows
    if links.size > _MOST_MAP_LINKS:
        links = links[:0]
    down = today.out_of_order(network)
    down[problem.node_rows] = ~problem.can_start
    found: Graph = {
        "ids": network.ids,
        "positions_m": plane.flatten(network.positions).round(3) if network.placed.any() else None,
        "links": network.ends[links],
        "one_way": np.flatnonzero(problem.one_way[: links.size]),
        "mostly_down": np.flatnonzero(problem.links.up[: links.size] < LIKELY),
        "links_left_out": problem.link_rows.size - links.size,
        "stranded": np.zeros(0, np.int64),
        "stranded_from": np.zeros(len(network), np.int64),
        "down": np.flatnonzero(down),
        "cut_off": np.zeros(0, np.int64),
    }
    if network.geographic:
        found["positions_deg"] = network.positions[:, :2].round(_DIGITS_OF_A_DEGREE)
    if floors := _floors(network):
        found["floors"] = floors
    if floors > 1:
        found["node_floors"] = floors_of(network.positions, network.surroundings.storey)
    return found


def _floors(network: Network) -> int:
    """Return how many floors the nodes and walls stand on, or 0 where there are no floors."""
    walls, storey = network.surroundings.walls, network.surroundings.storey
    if walls is None or storey == np.inf:
        return 0
    of_walls = [wall.floor for wall in walls.walls if wall.floor is not None]
    return np.union1d(floors_of(network.positions[network.placed], storey), of_walls).size


def _stranded_by_down(problem: Problem, layout: Structure) -> Ints | None:
    """Return pairs of a node that is down and of one that is dark for want of it.

    The first would strand the second if none were down, or would give it a path by coming back
    alone. Where that is too much to work out, there is None rather than some of the pairs.
    """
    pairs = [np.zeros((0, 2), np.int64)]
    if layout.usable.all():
        return pairs[0]
    cut_off, long_shots = layout.usable & ~layout.reaches, on_long_shots(problem)
    dark, down = cut_off | long_shots, np.flatnonzero(~layout.usable)
    if not dark.any():
        return pairs[0]
    trials = _could_help_alone(problem, layout, dark) if down.size > 1 else down[:0]
    most_trials = _TRIAL_WORK // (problem.size + len(problem.links) + _CALL_WORK)
    if trials.size > max(most_trials, _LEAST_TRIALS):
        return None
    whole = structure(problem, usable=np.ones(problem.size, bool))
    counts = whole.weight_below(dark)[down]
    if counts.sum() > problem.size + _MOST_SPARE_PAIRS:
        return None

    def add(node: int, others: Ints) -> None:
        pairs.append(np.column_stack([np.full(others.size, node), others]))

    for node in down[counts > 0].tolist():
        add(node, whole.stranded(node)[dark[whole.stranded(node)]])
    for node in trials.tolist():
        usable = layout.usable | (np.arange(problem.size) == node)
        add(node, np.flatnonzero(cut_off & structure(problem, usable=usable).reaches))
        if long_shots.any():
            add(node, np.flatnonzero(long_shots & ~on_long_shots(problem, usable=usable)))
    return np.unique(np.concatenate(pairs), axis=0)


def _could_help_alone(problem: Problem, layout: Structure, dark: Bools) -> Ints:
    """Return the nodes that are down, but for those whose return could give nobody a path."""

    def is_beside(nodes: Bools) -> Bools:
        return np.bincount(problem.ends[nodes[problem.ends[:, ::-1]]], minlength=problem.size) > 0

    could = ~layout.usable
    if problem.has_sink:
        could &= is_beside(layout.reaches) | (problem.roles == SINK)
    if not problem.criterion.max_hops:  # else a short cut far from them may bring them within it
        could &= is_beside(dark)
    return np.flatnonzero(could)
