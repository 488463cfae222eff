"""The steps that the kernels of `loss` share, with a sink and without one."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from meshlife.engines.dominators import dominate
from meshlife.engines.kernels.jit import inlined, inner, wide
from meshlife.engines.montecarlo.draws import GROUP
from meshlife.engines.sampling.lifetimes import Masks
from meshlife.engines.sampling.loss.dead_nodes import Replication
from meshlife.model.arrays import Floats, Ints


class Block(NamedTuple):
    """The lanes `first` to `stop` of some masks, with working space and the sums to add to."""

    nodes: Masks
    links: Masks
    first: int
    stop: int
    work: Ints
    spare: Ints  # three rows: the nodes that reach, their dominators, and the losses
    exits: Ints
    sums: Floats


@inlined
def take_lane(nodes: Masks, links: Masks, run: int, state: Replication) -> None:
    """Set which parts are usable in one replication."""
    batch, lane = divmod(run, GROUP)
    for node in range(nodes.shape[1]):
        state.node_ok[node] = wide(nodes[batch, node, 0]) >> lane & 1
    for link in range(links.shape[1]):
        state.link_ok[link] = wide(links[batch, link, 0]) >> lane & 1


@inlined
def add_up(loss: Ints, sums: Floats) -> None:
    """Add one replication's losses, and their squares, to `sums`."""
    for node in range(loss.size):
        sums[0, node] += loss[node]
        sums[1, node] += np.float64(loss[node]) * loss[node]


@inner
def dominated(state: Replication, work: Ints, order: Ints, dominator: Ints, loss: Ints) -> int:
    """Set `loss` to the sensing nodes that each node dominates. Return how many nodes reach."""
    hears, sends_to, roles, senses, _, node_ok, link_ok = state
    count = dominate(hears, sends_to, roles, node_ok, link_ok, work, order, dominator)
    for node in range(loss.size):
        loss[node] = 0
    for place in range(count - 1, -1, -1):
        node = order[place]
        if dominator[node] < loss.size:
            loss[dominator[node]] += loss[node] + senses[node]
    return count
