"""Each node's loss in a network with a sink.

Copies of the network, one for each of several replications, make one graph. Each step is then one
call from here, and no kernel need call another, which would compile that one a second time.
"""

from __future__ import annotations

import numpy as np

from meshlife.engines import dominators
from meshlife.engines.problem import Arcs
from meshlife.engines.sampling.loss.dead_nodes import (
    Replication,
    dead_node_losses,
    dead_node_losses_within,
    group_dark,
)
from meshlife.model.arrays import Ints


def side_by_side(state: Replication, copies: int) -> Replication:
    """Return a graph of so many unlinked copies of a network."""
    hears, sends_to, *columns = state
    if copies == 1:
        return state

    def shifted(numbers: Ints, step: int) -> Ints:
        return (numbers + step * np.arange(copies, dtype=numbers.dtype)[:, None]).ravel()

    def repeated(arcs: Arcs) -> Arcs:
        count = arcs.nodes.size
        return Arcs(
            np.append(shifted(arcs.starts[:-1], count), copies * count),
            shifted(arcs.nodes, state.node_ok.size),
            shifted(arcs.links, state.link_ok.size),
        )

    return Replication(
        repeated(hears), repeated(sends_to), *(np.tile(column, copies) for column in columns)
    )


def losses_with_sink(state: Replication, max_hops: int) -> Ints:
    """Return each node's loss in one state. A `max_hops` of 0 is no limit."""
    size = state.roles.size
    usable = state.hears, state.sends_to, state.roles, state.node_ok, state.link_ok
    work, (order, dominator, loss) = dominators.scratch(size), np.empty((3, size), np.int32)
    if max_hops:
        dominators.strand_within_hops(*usable, max_hops, state.senses, work, loss, order[:0])
        dead_node_losses_within(state, work[1], max_hops, work, loss)
        return loss
    count = dominators.dominate(*usable, work, order, dominator)
    dominators.weigh_dominated(order[:count], dominator, state.senses, loss)
    exits = np.empty(state.hears.nodes.size, np.int32)
    group_dark(state, dominator, work, exits)
    dead_node_losses(state, dominator, work, exits, loss)
    return loss
