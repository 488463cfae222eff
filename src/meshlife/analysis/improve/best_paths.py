"""A rough model of delivery for screening: each packet takes its most reliable path."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from meshlife.analysis.delivery import report_weights
from meshlife.analysis.improve.delivered import losses, node_shares, served_shares
from meshlife.analysis.improve.moves import Choice
from meshlife.analysis.improve.scoring import Scorer
from meshlife.analysis.simulators import simulator_for
from meshlife.model.arrays import Bools, Floats, Ints
from meshlife.model.network import LEAF, SINK

_MOST_SENDERS = 1000  # of more, an even sample is looked at
_BATCH = 256  # of paths' ends, at once
_LEAST_COST = 1e-9  # of a hop, since a sparse matrix has no zeros
_RUNS = 32
_TYPICAL_WEIGHT = 0.1  # of the mean over all losses of sinks, beside the worst


@dataclass(frozen=True, eq=False)
class BestPaths:
    """The network after a `choice`, with the nodes and links that other moves would add."""

    scorer: Scorer
    choice: Choice

    @cached_property
    def _present(self) -> tuple[Bools, Bools]:
        return self.scorer.catalogue.state(self.choice)[1:]

    @cached_property
    def _hops(self) -> tuple[Ints, Floats, Ints]:
        """Each arc as sender and receiver, the chance that a packet crosses it, and its link."""
        whole, problem = self.scorer.catalogue.whole, self.scorer.catalogue.everything
        forth, back = (whole.link_values(key)[problem.link_rows] for key in ("pdr", "pdr_back"))
        forth = np.nan_to_num(forth, nan=1.0)
        pdr = np.concatenate([forth, np.where(np.isnan(back), forth, back)])
        links = np.tile(np.arange(len(problem.ends)), 2)
        arcs = np.concatenate([problem.ends, problem.ends[:, ::-1]])
        chances = problem.links.up[links] * (1 - (1 - pdr) ** (whole.routing.retries + 1))
        usable = np.concatenate([np.ones(len(forth), bool), ~problem.one_way]) & (chances > 0)
        usable &= (problem.roles[arcs[:, 0]] != SINK) & (problem.roles[arcs[:, 1]] != LEAF)
        usable &= (problem.nodes.up[arcs] > 0).all(axis=1)
        return arcs[usable], chances[usable], links[usable]

    @cached_property
    def _senders(self) -> Ints:
        sensing = np.flatnonzero(self.scorer.catalogue.everything.senses)
        return sensing[:: 1 + sensing.size // _MOST_SENDERS]

    @cached_property
    def weights(self) -> Floats:
        """Each sender's share of the reports."""
        catalogue = self.scorer.catalogue
        weights = report_weights(catalogue.whole, catalogue.everything)[self._senders]
        return weights / (weights.sum() or 1.0)

    def to(self, ends: Ints) -> Floats:
        """Return the chance of each sender's best path over present nodes, as ends x senders."""
        (arcs, chances, links), (nodes, there) = self._hops, self._present
        kept = np.flatnonzero(nodes[arcs[:, 0]] & (there[links] | ~nodes[arcs[:, 1]]))
        kept = kept[np.argsort(-chances[kept], kind="stable")]
        codes = arcs[kept, 0].astype(np.int64) * nodes.size + arcs[kept, 1]
        kept = kept[np.unique(codes, return_index=True)[1]]  # the best of parallel links
        costs = _LEAST_COST - np.log(chances[kept])
        backwards = csr_array((costs, (arcs[kept, 1], arcs[kept, 0])), (nodes.size,) * 2)
        distinct, places = np.unique(ends, return_inverse=True)
        found = [np.zeros((0, self._senders.size))]
        for first in range(0, distinct.size, _BATCH):
            lengths = dijkstra(backwards, indices=distinct[first : first + _BATCH])
            found.append(np.exp(-lengths[:, self._senders]))
        return np.concatenate(found)[places]

    def gains(self) -> tuple[Floats, float]:
        """Return the rough gain of each move, in two rows, and the work done.

        In the first row a new path replaces a worse one. In the second it is one more chance.
        """
        now, work = self._measured()
        moves, entries, onward = self._ways(now.mean(axis=0))
        offered = self.to(entries) * onward[:, None]
        now, gains = now[:, self._senders], np.zeros((2, len(self.scorer.catalogue.moves)))
        replaced = np.array([np.maximum(offered, case) @ self.weights for case in now])
        added = (now @ self.weights)[:, None] + ((1 - now) * self.weights) @ offered.T
        for row, after in zip(gains, (replaced, added), strict=True):
            np.maximum.at(row, moves, worst_case(after) - worst_case(now @ self.weights))
        return gains, work + 200.0 * offered.size + 300.0 * len(self._hops[0])

    def _measured(self) -> tuple[Floats, float]:
        """Return how well each node does now, as losses x nodes, and the work of finding that."""
        catalogue, goal, seed = self.scorer.catalogue, self.scorer.goal, self.scorer.seed
        simulator = simulator_for(catalogue.network(self.choice))
        runs = min(self.scorer.runs, _RUNS * (1 if goal.spare else 4))
        if goal.figure == "delivery":
            found = node_shares(simulator, goal.time_s, losses(simulator, goal.spare), runs, seed)
        else:
            found = served_shares(simulator, goal.time_s, runs, seed)[None]
        ids = simulator.network.ids[simulator.problem.node_rows].tolist()
        rows = np.searchsorted(catalogue.everything.node_rows, catalogue.whole.rows(ids))
        now = np.zeros((len(found), catalogue.everything.size))
        now[:, rows] = found
        return now, self.scorer.work

    def _ways(self, now: Floats) -> tuple[Ints, Ints, Floats]:
        """Return the new ways to a sink: by which move, from which node, and how reliable."""
        catalogue, (arcs, chances, links) = self.scorer.catalogue, self._hops
        (nodes, added_links), present = catalogue.parts, self._present[0]
        roles = catalogue.everything.roles
        through = chances * np.where(present & (roles == SINK), 1.0, now)[arcs[:, 1]]
        onward = (roles == SINK).astype(float)
        np.maximum.at(onward, arcs[:, 0], through)
        of_nodes = np.flatnonzero((nodes >= 0) & ~present[nodes])
        of_links = np.flatnonzero(added_links >= 0)
        move_of = np.full(len(catalogue.everything.ends), -1)
        move_of[added_links[of_links]] = of_links
        new = np.flatnonzero(move_of[links] >= 0)
        return (
            np.concatenate([of_nodes, move_of[links[new]]]),
            np.concatenate([nodes[of_nodes], arcs[new, 0]]),
            np.concatenate([onward[nodes[of_nodes]], through[new]]),
        )


def worst_case(shares: Floats) -> Floats:
    """Return the least of the shares that arrive under each loss, and a little of their mean."""
    return shares.min(axis=0) + _TYPICAL_WEIGHT * shares.mean(axis=0)
