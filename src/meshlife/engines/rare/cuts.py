"""The Karp-Luby estimator: known cut sets, and the chance of failing with one of them down."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from meshlife.engines.rare import lanes
from meshlife.engines.rare.lanes import LANES, States
from meshlife.engines.rare.system import Draws, System
from meshlife.model.arrays import Floats, Ints

Cut = tuple[int, ...]  # fallible parts, ascending

_MOST_CUTS = 4096
NEGLIGIBLE = 16.0  # a cut this far below the likeliest, in natural logs, is not worth listing


@dataclass(frozen=True, eq=False)
class Cuts:
    """Sets of parts, likeliest first. Set c is `parts[starts[c]:starts[c + 1]]`.

    The list decides how precise an estimate is, never its mean: it may lack any cut, and may hold
    sets that are no cuts.
    """

    starts: Ints
    parts: Ints
    log_chances: Floats  # of all the parts of a set being down

    @classmethod
    def of(cls, system: System, found: Iterable[Cut]) -> Cuts:
        """Return the likeliest of these sets."""
        ranked = sorted((system.cost_of(cut), cut) for cut in found)[:_MOST_CUTS]
        kept = [(cost, cut) for cost, cut in ranked if cost <= ranked[0][0] + NEGLIGIBLE]
        return cls(
            np.cumsum([0, *(len(cut) for _, cut in kept)]),
            np.array([part for _, cut in kept for part in cut], np.int64),
            np.array([-cost for cost, _ in kept], float),
        )

    def __len__(self) -> int:
        return self.log_chances.size

    def __getitem__(self, row: int) -> Ints:
        return self.parts[self.starts[row] : self.starts[row + 1]]

    @property
    def log_total(self) -> float:
        """The log of the sum of the sets' chances."""
        return float(np.logaddexp.reduce(self.log_chances, initial=-np.inf))

    def pick(self, count: int, draws: Draws, power: float = 1.0) -> Ints:
        """Draw sets in proportion to a power of their chances."""
        weights = np.exp(power * (self.log_chances - self.log_chances[0]))
        return draws.generator().choice(len(self), count, p=weights / weights.sum())

    def count_down(self, down: States) -> Floats:
        """Return how many of the sets are wholly down, as words x lanes."""
        return lanes.sets_down(down, self.starts, self.parts)


def score_union(system: System, cuts: Cuts, words: int, draws: Draws) -> Floats:
    """Return independent scores from 0 to 1, for the chance of failing with a listed set down.

    That chance is their expectation times the sum of the sets' chances. Each run takes one set down
    and draws the other parts as they are; sharing its score among the sets that are then down
    counts every state once. The variance is bounded however small the chances get.
    """
    if not len(cuts):
        return np.zeros(words * LANES)
    down = lanes.thinned(
        system.all_down(words), system.chances(1), draws.sources(words), system.keys
    )
    lanes.take_down(down, cuts.starts, cuts.parts, cuts.pick(words * LANES, draws))
    return (lanes.unpack(system.fails(down)) / cuts.count_down(down)).ravel()
