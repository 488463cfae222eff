"""The `graph` of a result: where the nodes stand, their links, and who is dark for want of whom."""

from __future__ import annotations

import numpy as np

from meshlife.analysis.backdrop import backdrop_for_result
from meshlife.engines.problem import Problem
from meshlife.engines.structure import LIKELY, Structure, on_long_shots, structure
from meshlife.model import today
from meshlife.model.arrays import Bools, Ints
from meshlife.model.geometry import Plane
from meshlife.model.network import Network
from meshlife.results.nodes import Graph

_MOST_MAP_LINKS = 200_000
_DIGITS_OF_A_DEGREE = 7  # about a centimetre
_MOST_TRIED_PARTS = 1_000_000  # the nodes that are switched on in turn, times the network's parts


def graph_with_backdrop(network: Network, problem: Problem, layout: Structure) -> Graph:
    """Return all that a saved result needs to draw its map again."""
    found = graph(network, problem, layout)
    if backdrop := backdrop_for_result(network):
        found["backdrop"] = backdrop
    return found


def graph(network: Network, problem: Problem, layout: Structure) -> Graph:
    """Return the nodes, the links, and who hangs on whom."""
    rows, found = problem.node_rows, graph_of_links(network, problem)
    found["stranded"] = rows[layout.stranded_rows]
    found["stranded_from"][rows] = layout.stranded_from
    found["cut_off"] = rows[layout.usable & ~layout.reaches]
    found["dark_for_want"] = rows[_dark_for_want(problem, layout)]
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
    return found


def _dark_for_want(problem: Problem, layout: Structure) -> Ints:
    """Return pairs of a node that is down and of one that is dark for want of it.

    The second would be stranded by the first in the whole network, or would get a path if the first
    alone came back. The latter is tried for the down nodes with most links to dark ones.
    """
    pairs = [np.zeros((0, 2), np.int64)]
    if layout.usable.all():
        return pairs[0]

    def add(node: int, others: Ints) -> None:
        pairs.append(np.column_stack([np.full(others.size, node), others]))

    long_shots = on_long_shots(problem)
    cut_off = layout.usable & ~layout.reaches
    dark, down = cut_off | long_shots, np.flatnonzero(~layout.usable)
    if not dark.any():
        return pairs[0]
    whole = structure(problem, usable=np.ones(problem.size, bool))
    for node in down[whole.strands[down] > 0].tolist():
        add(node, whole.stranded(node)[dark[whole.stranded(node)]])
    for node in _worth_trying(problem, down, cut_off).tolist():
        restored = structure(problem, usable=layout.usable | (np.arange(problem.size) == node))
        add(node, np.flatnonzero(cut_off & restored.reaches))
    return np.unique(np.concatenate(pairs), axis=0)


def _worth_trying(problem: Problem, down: Ints, cut_off: Bools) -> Ints:
    if down.size == 1 or not cut_off.any():
        return down[:0]
    neighbours = problem.ends[cut_off[problem.ends[:, ::-1]]]
    links_to_dark = np.bincount(neighbours, minlength=problem.size)[down]
    most = _MOST_TRIED_PARTS // (
        problem.size + len(problem.links) + 5_000
    )  # with a call's own cost
    return down[np.argsort(-links_to_dark, kind="stable")[:most]]
