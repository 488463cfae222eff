"""The structure function at one instant, evaluated bit-parallel on masks of the usable parts."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from meshlife.engines.sampling.clusters import find_clusters
from meshlife.engines.sampling.counts import weigh
from meshlife.engines.sampling.lifetimes import Masks
from meshlife.engines.sampling.renumbering import Renumbering
from meshlife.engines.sampling.sweeps import by_cell, sweep
from meshlife.model.arrays import Bools, Ints


class Outcomes(NamedTuple):
    """For each replication: whether it works, and how many sensing nodes are cut off and reach."""

    works: Bools
    cut_off: Ints
    reaching: Ints


def outcomes_of(renumbering: Renumbering, nodes: Masks, links: Masks) -> tuple[Outcomes, Masks]:
    """Return the outcome of each bit, and who reaches.

    `nodes` and `links` are batches x parts x words, renumbered, with shocks applied.
    Bit b of word w in batch i is replication 64 (i * words + w) + b. One or eight words are best.
    """
    kind = renumbering.problem.criterion.kind
    if renumbering.problem.on_clusters:
        weight, reach = find_clusters(renumbering, nodes, links)
    if renumbering.problem.has_sink:
        reach = sweep(renumbering, nodes, links)
    reaching = weigh(reach, renumbering.senses)
    if kind == "at_least":
        weight = reaching
    elif not renumbering.problem.asks_for_cluster:
        weight = weigh(by_cell(renumbering, reach), renumbering.weights)
    works = meets(renumbering, weight, nodes)
    return Outcomes(works, weigh(nodes, renumbering.senses) - reaching, reaching), reach


def meets(renumbering: Renumbering, weight: Ints, nodes: Masks) -> Bools:
    """Return whether the weight that reaches, or that of the heaviest cluster, is enough."""
    criterion = renumbering.problem.criterion
    if not renumbering.problem.is_live:
        return weight >= renumbering.needed
    live = weigh(nodes, renumbering.weights)
    return np.where(live > 0, weight == live, criterion.empty_ok)
