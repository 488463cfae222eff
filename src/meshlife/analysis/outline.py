"""`outline`: a network's links and weak points, which take no simulation to find."""

from __future__ import annotations

import numpy as np

from meshlife.analysis.findings.graph import graph, graph_of_links
from meshlife.engines.problem import Problem
from meshlife.engines.structure import structure
from meshlife.model.arrays import text_array
from meshlife.model.network import ROLES, SINK, Network
from meshlife.model.outages import for_visits
from meshlife.model.part_table import Column, PartTable
from meshlife.model.unsure.stated import centred
from meshlife.report.document import Data


def outline(network: Network, *, weak_points: bool = True) -> Data:
    """Return what a map needs of any network, in the form that an assessment has it.

    Without `weak_points` no kernel is called, and nobody is found stranded or cut off.
    """
    network = _as_assessed(network)
    problem = Problem.of_paths(network)
    strands = np.zeros(len(network), np.int64)
    if weak_points and problem.size:
        layout = structure(problem)
        strands[problem.node_rows] = layout.strands
        found = graph(network, problem, layout)
    else:
        found = graph_of_links(network, problem)
    columns: dict[str, Column] = {
        "name": network.names,
        "role": text_array(ROLES)[network.roles],
        "unknown": network.unknown,
        "strands": strands,
    }
    return {"kind": "outline", "nodes": PartTable(network.ids, columns), "graph": found}


def _as_assessed(network: Network) -> Network:
    """Return the network with the links and outages that a `Study` would give it."""
    with_middles = centred(network)
    awaits_links = network.in_rounds and not len(network.ends) and (network.roles == SINK).any()
    if with_middles is not network or awaits_links:
        network = with_middles.relinked()
    return for_visits(network)
