"""The outage that dark boxes add to a network in the sampled hours, under any choice of sizes."""

from __future__ import annotations

import numpy as np

from meshlife.analysis.sizing.hours import Hours, packed
from meshlife.analysis.sizing.ladders import Ladders
from meshlife.engines.kernels.simd import aligned
from meshlife.engines.sampling.instants import outcomes_of
from meshlife.engines.sampling.lifetimes import WORDS, Masks
from meshlife.engines.sun.course import SolarSite
from meshlife.model.arrays import Array, Floats, Ints

_CALL_WORK, _NODE_WORK, _LINK_WORK, _SIZE_WORK = 1e5, 30, 5, 4  # the last three for each word
_CLUSTER_WORK = 100


class Judge:
    """Holds one `choice`, a row of the ladders for each solar node, and counts its `work`.

    The requirement must be monotone: a node that comes on never breaks it.
    """

    def __init__(self, solar: SolarSite, ladders: Ladders, hours: Hours) -> None:
        order, problem = solar.renumbering, solar.site.problem
        self.ladders, self.work, self._hours, self._order = ladders, 0.0, hours, order
        self._places = np.argsort(order.nodes)[solar.solar]
        self._unbroken = hours.nodes[solar.solar]
        self._nodes = _batched(hours.nodes[order.nodes])
        self._links = _batched(hours.links[order.links])
        each_link = _CLUSTER_WORK if problem.on_clusters else _LINK_WORK
        self._word_work = _NODE_WORK * problem.size + each_link * len(problem.links)
        self._could_work = self._works = self._evaluate()
        self.choice: Ints = np.full(solar.solar.size, -1)
        #: The share of the time in which a box of each size is dark.
        self.dark: Floats = hours.share(~hours.lit)

    def choose(self, choice: Ints) -> float:
        """Take these sizes, and return their outage."""
        if (changed := np.flatnonzero(choice != self.choice)).size:
            for node in changed.tolist():
                self._light(node, self._hours.lit[choice[node]])
            self.choice, self._works = choice.copy(), self._evaluate()
        return float(self._hours.share(self._could_work & ~self._works))

    def outages(self, node: int) -> Floats:
        """Return the outage with each size of one node's ladder, while the others keep theirs."""
        hours = self._hours
        now, sizes = hours.lit[self.choice[node]], hours.lit[self.ladders.of_nodes[node]]
        self._light(node, ~now)
        reversed_works = self._evaluate()
        self._light(node, now)
        decides, fails_anyway = self._works ^ reversed_works, ~(self._works | reversed_works)
        self.work += _SIZE_WORK * sizes.size
        return np.asarray(hours.share(decides & ~sizes | self._could_work & fails_anyway))

    def _light(self, node: int, lit: Array) -> None:
        self._nodes[:, self._places[node]] = (self._unbroken[node] & lit).reshape(-1, WORDS)

    def _evaluate(self) -> Array:
        self.work += _CALL_WORK + self._word_work * self._hours.weights.size
        return packed(outcomes_of(self._order, self._nodes, self._links)[0].works)


def _batched(rows: Array) -> Masks:
    parts, words = rows.shape
    masks = aligned((words // WORDS, parts, WORDS), np.uint64)
    masks[:] = rows.reshape(parts, words // WORDS, WORDS).swapaxes(0, 1)
    return masks
