"""Every node's figures, gathered from the engines into one table over the whole network."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from meshlife.analysis.findings import Findings
from meshlife.analysis.simulators.base import Simulator
from meshlife.engines.structure import Structure
from meshlife.model import today
from meshlife.model.arrays import text_array
from meshlife.model.clocks import silent
from meshlife.model.network import ROLES
from meshlife.model.part_table import Column, PartTable, spread
from meshlife.results.nodes import NodeTable


def node_table(
    simulator: Simulator,
    layout: Structure,
    figures: dict[str, Column],
    extras: Sequence[Findings] = (),
) -> NodeTable:
    """Return the table. `figures` are over the problem's nodes; unknown nodes get gaps."""
    network, rows = simulator.network, simulator.problem.node_rows
    strands = np.zeros(len(network), np.int64)
    strands[rows] = layout.strands
    known = {"hops": np.ma.masked_less(layout.hops, 0), **figures}
    for extra in extras:
        known |= extra.node_columns
    columns: dict[str, Column] = {
        "name": network.names,
        "role": text_array(ROLES)[network.roles],
        "senses": network.senses,
        "unknown": network.unknown,
        "strands": strands,
    }
    if "last_seen" in network.nodes.arrays:
        columns["silent"] = silent(network)
    if today.states(network, "age", "installed"):
        columns["age_s"] = today.ages(network)
    if today.states(network, "charge"):
        columns["charge"] = today.charges(network).level
    if today.states(network, "down"):
        columns["down"] = today.out_of_order(network)
    columns |= {key: spread(column, rows, len(network)) for key, column in known.items()}
    return PartTable(network.ids, columns)
