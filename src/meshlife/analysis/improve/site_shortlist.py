"""The sites, out of all that were traced over terrain, that the search gets to weigh."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from meshlife.analysis.improve.prospects import Outlook, Prospects
from meshlife.analysis.improve.site_paths import SitePaths
from meshlife.model.arrays import Floats, Ints
from meshlife.model.network import SINK

FEW_SITES = 150  # which are all kept
_BEST, _APART = 8, 16  # for each family of states: the best sites, and good ones far apart
_HIGH = 30
_FAR_ENDS, _CHAINS = 10, 4  # for each family of states
_MOST_STEPS = 20
_SPACING = 1 / 30  # of the diagonal of all the sites


@dataclass(frozen=True, eq=False)
class Shortlister:
    """Picks from the `usable` sites of `paths`, which are the rows of the prospects' chances."""

    paths: SitePaths
    usable: Ints
    ground: Floats  # of the usable sites
    role: int
    seed: int

    def shortlist(self, prospects: Prospects, count: int, *, on_single_points: bool) -> Ints:
        """Return the sites for up to `count` new nodes.

        These are the best alone, the best once the best are taken, the ends of chains of two
        relays, and high sites far apart, of which the search can make longer chains.
        """
        steps, first = min(count, _MOST_STEPS), prospects
        chosen = self._apart(self.ground - self.ground.min() + 1, max(_HIGH, 2 * count))
        taken: list[int] = []
        for step in range(steps):
            gains = []
            for outlook in prospects.outlooks(self.seed, steps):
                gains.append(self._gains(outlook))
                chosen += self._good(gains[-1], steps if step else 1)
                if step == 0 and count > 1 and self.role != SINK:
                    chosen += self._chains(outlook)
            ranked = reversed(gains) if on_single_points else gains
            if (leading := next((gain for gain in ranked if gain.any()), None)) is None:
                break
            taken.append(int(leading.argmax()))
            prospects = self._with_nodes(prospects, taken[-1:])
        if len(taken) > 1:  # the first may be a compromise, which the others make needless
            for outlook in self._with_nodes(first, taken[1:]).outlooks(self.seed, steps):
                chosen += self._good(self._gains(outlook), steps)
        return self.usable[np.unique(chosen)]

    def _gains(self, outlook: Outlook) -> Floats:
        return outlook.of_sinks if self.role == SINK else outlook.of_relays

    def _with_nodes(self, prospects: Prospects, sites: list[int]) -> Prospects:
        for site, chances in zip(sites, self._to_all(sites), strict=True):
            prospects = prospects.with_node(site, self.role, chances)
        return prospects

    def _to_all(self, sites: list[int]) -> Floats:
        return self.paths.between(self.usable[sites], self.usable)

    def _good(self, gains: Floats, share: int) -> list[int]:
        best = np.argsort(-gains, kind="stable")[: max(_BEST // share, 1)]
        return [*best[gains[best] > 0].tolist(), *self._apart(gains, max(_APART // share, 2))]

    def _apart(self, gains: Floats, most: int) -> list[int]:
        """Return the sites that gain most, but none near a better one."""
        points = self.paths.network.points[self.paths.first + self.usable]
        spacing = _SPACING * np.linalg.norm(np.ptp(points, axis=0))
        left, chosen = gains.copy(), list[int]()
        while len(chosen) < most and left.max() > 0:
            chosen.append(int(left.argmax()))
            left[np.linalg.norm(points - points[chosen[-1]], axis=1) <= spacing] = 0
        return chosen

    def _chains(self, outlook: Outlook) -> Iterator[int]:
        """Yield the ends of pairs, of which one hears the network and one the dark nodes."""
        # Many sites may see the same dark nodes, and the higher ones see more sites too.
        height = (self.ground - self.ground.min()) / (np.ptp(self.ground) + 1)
        if not (far := self._apart(outlook.beyond_reach * (1 + height / 4), _FAR_ENDS)):
            return
        gains = outlook.of_chains(slice(None), np.array(far)) * self._to_all(far).T
        if not (near := self._apart(gains.max(axis=1), _CHAINS)):
            return
        yield from near
        for row in outlook.of_chains(np.array(near), slice(None)) * self._to_all(near):
            yield from self._apart(row, 2)
