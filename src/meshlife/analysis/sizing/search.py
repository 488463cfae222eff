"""A local search for the cheapest sizes that keep the outage within an allowance.

Relays in series gain nothing from growing one at a time. So the search starts from levels, at
which every node is dark about equally seldom, and shrinks the boxes by their saving for each
added outage. Then it tries exchanges: one node gets another size, and the rest adapt.
"""

from __future__ import annotations

import heapq
import math
from collections.abc import Iterator

import numpy as np

from meshlife.analysis.sizing.judge import Judge
from meshlife.engines.montecarlo.effort import Effort
from meshlife.model.arrays import Ints

_LEVELS = (0.5, 1.0, 0.25, 0.7, 0.1, 2.0, 0.0)  # each box's dark time, in allowances
_EXCHANGES = 40  # sizes that are tried for each node
_FREE = 1e-3  # of the allowance: an added outage that hardly counts
_ROUNDING = 1e-9


def level(judge: Judge, dark: float) -> Ints:
    """Return for each node its cheapest size that is dark so seldom, or else most seldom."""
    shares = [(ladder.start, judge.dark[ladder]) for ladder in judge.ladders.of_nodes]
    return np.array([start + np.argmax(own <= max(dark, own.min())) for start, own in shares])


class Search:
    """Keeps the `best` choice so far. The allowance must be within reach of `level(judge, 0)`."""

    def __init__(self, judge: Judge, allowance: float, work: float, effort: Effort) -> None:
        self._judge, self._allowance, self._effort = judge, allowance * (1 + _ROUNDING), effort
        self._costs, self._ladders = judge.ladders.costs, judge.ladders.of_nodes
        self._last_work = judge.work + work
        self.best = level(judge, 0.0)

    def from_levels(self) -> None:
        """Shrink the boxes from each level, for as long as the work lasts."""
        starts = {tuple(level(self._judge, share * self._allowance)): 0 for share in _LEVELS}
        allowed = [s for s in map(np.array, starts) if self._judge.choose(s) <= self._allowance]
        for start in allowed:
            self._keep(start)
        for start in allowed:
            self._keep(self._shrunk(start))
            if self._is_spent:
                return

    def exchange(self) -> None:
        """Try exchanges until none saves anything, or the work is spent."""
        has_saved = True
        while has_saved:
            has_saved = False
            for node, size in self._exchanges():
                if self._is_spent:
                    return
                if size != self.best[node] and (trial := self._around(node, size)) is not None:
                    has_saved |= self._keep(self._shrunk(self._shrunk(trial, held=node), only=node))

    @property
    def _is_spent(self) -> bool:
        return self._judge.work > self._last_work

    def _keep(self, choice: Ints) -> bool:
        saves = bool(self._costs[choice].sum() < self._costs[self.best].sum() * (1 - _ROUNDING))
        if saves:
            self.best = choice
        return saves

    def _exchanges(self) -> Iterator[tuple[int, int]]:
        """Yield every node with its likeliest size, then with its next, and so on."""
        ranked = [self._likeliest(ladder) for ladder in self._ladders]
        for rank in range(_EXCHANGES):
            yield from ((node, own[rank]) for node, own in enumerate(ranked) if rank < len(own))

    def _likeliest(self, ladder: slice) -> list[int]:
        """Rank sizes: first those that no cheaper one beats, and by nearness to the allowance."""
        dark = self._judge.dark[ladder]
        is_beaten = dark >= np.minimum.accumulate(np.append(np.inf, dark[:-1]))
        distance = np.abs(np.log(dark / self._allowance + _FREE) - math.log(0.5))
        return list(ladder.start + np.lexsort((distance, is_beaten)))

    def _around(self, node: int, size: int) -> Ints | None:
        """Return the best choice with one size changed and, if need be, one more to make up."""
        trial = self.best.copy()
        trial[node] = size
        if self._judge.choose(trial) <= self._allowance:
            return trial
        repairs = []
        for other, ladder in enumerate(self._ladders):
            self._effort.poll()
            if other != node and (fits := self._judge.outages(other) <= self._allowance).any():
                cheapest = ladder.start + int(fits.argmax())
                repairs.append((self._costs[cheapest] - self._costs[trial[other]], other, cheapest))
        if not repairs:
            return None
        _, other, cheapest = min(repairs)
        trial[other] = cheapest
        return trial

    def _shrunk(self, start: Ints, held: int | None = None, only: int | None = None) -> Ints:
        """Take the best step down until none is left: lazy greedy, with a heap of old merits."""
        choice = start.copy()
        nodes = range(choice.size) if only is None else [only]
        heap = [(-math.inf, node) for node in nodes if node != held]
        while heap:
            _, node = heapq.heappop(heap)
            if (step := self._step_down(choice, node)) is None:
                continue
            merit, size = step
            if not heap or merit >= -heap[0][0]:
                choice[node] = size
            heapq.heappush(heap, (-merit, node))
        return choice

    def _step_down(self, choice: Ints, node: int) -> tuple[float, int] | None:
        """Return the most saving for each added outage that a node offers, and that size."""
        ladder = self._ladders[node]
        savings = self._costs[choice[node]] - self._costs[ladder]
        if savings[0] <= 0:
            return None
        self._effort.poll()
        now, outages = self._judge.choose(choice), self._judge.outages(node)
        merits = savings / (np.maximum(outages - now, 0) + _FREE * self._allowance)
        merits[outages > self._allowance] = 0
        best = int(merits.argmax())
        return (float(merits[best]), ladder.start + best) if merits[best] > 0 else None
