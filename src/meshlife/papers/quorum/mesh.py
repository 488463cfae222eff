"""The full mesh in closed form: equations 6 to 11."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from meshlife.model.arrays import Floats
from meshlife.model.estimate import Estimate
from meshlife.model.laws import Law, life_at_survival, survival_and_failure
from meshlife.papers.polynomials import power_basis
from meshlife.papers.roots import edge


@dataclass(frozen=True)
class FullMesh:
    """It works while `need` of the `nodes` live, one of them among the `critical`."""

    nodes: int
    need: int
    critical: int

    def chances(self, alive: Floats, dead: Floats) -> tuple[Floats, Floats]:
        """Return the chances of working and of failing, given those of one sensor.

        Equation 8 is "enough live" less "enough live, and none of them is critical".
        """
        enough, too_few = _binomial_tails(self.nodes, self.need, alive, dead)
        others, _ = _binomial_tails(self.nodes - self.critical, self.need, alive, dead)
        unread = dead**self.critical * others
        fails = np.minimum(too_few + unread, 1.0)
        return np.where(fails < 0.5, 1 - fails, np.maximum(enough - unread, 0.0)), fails

    def chances_at(self, life: Law, times: ArrayLike) -> tuple[Floats, Floats]:
        """Return the chances of working and of failing at these times."""
        return self.chances(*survival_and_failure(life.record(), np.atleast_1d(times)))

    def polynomial(self) -> list[int]:
        """Return the chance of working in ascending powers of a sensor's survival. O(nodes²).

        >>> FullMesh(4, 2, 2).polynomial()
        [0, 0, 5, -6, 2]
        """
        size = self.nodes
        ways = [math.comb(size, j) - math.comb(size - self.critical, j) for j in range(size + 1)]
        return power_basis([count * (j >= self.need) for j, count in enumerate(ways)])

    def mean_life(self, life: Law) -> Estimate:
        """Return the mean time to failure: a finite sum for exponential lives, else quadrature."""
        if life.name in {"never", "fixed"}:
            return Estimate.exact(life.mean)
        if life.name == "exponential":
            living = np.arange(1, self.nodes + 1)
            no_critical = np.cumprod(np.maximum(1 - self.critical / (self.nodes + 1 - living), 0))
            return Estimate.exact(life.mean * ((1 - no_critical) / living)[self.need - 1 :].sum())
        rough, fine = (self._integral(life, points) for points in (16, 32))
        return Estimate.exact(fine, abs(fine - rough))

    def _integral(self, life: Law, points: int) -> float:
        """Integrate over log time, in panels that follow one sensor's life and the quorum's."""
        from scipy.special import betaincinv, expit, ndtr

        sensor = expit(np.concatenate([np.arange(-700, -40, 4), np.arange(-40, 37)]))
        quorum = betaincinv(self.need, self.nodes - self.need + 1, ndtr(np.arange(-9, 9)))
        ends = np.unique(life_at_survival(life.record(), np.concatenate([sensor, quorum])))
        ends = np.log(ends[(ends > 0) & np.isfinite(ends)])
        places, weights = np.polynomial.legendre.leggauss(points)
        half = np.diff(ends)[:, None] / 2
        times = np.exp(ends[:-1, None] + half * (1 + places))
        return math.exp(ends[0]) + float(
            (self.chances_at(life, times)[0] * times * half * weights).sum()
        )

    def time_when(self, life: Law, works: float) -> Estimate:
        """Return the time at which the chance of working falls to `works`."""
        survival = edge(lambda r: works - float(self.chances(*np.array([r, 1 - r]))[0]), 1.0, 0.0)
        return Estimate.exact(float(life_at_survival(life.record(), survival)))

    def draw_lives(self, life: Law, count: int, rng: np.random.Generator) -> Floats:
        """Return simulated times to failure, as Algorithm 2 does, in O(1) each.

        A sensor's survival at its own death is uniform, and the lowest one lives longest. The mesh
        ends with its last critical sensor, or with its `need`-th longest life if that is earlier.
        """
        last_critical = rng.beta(1, self.critical, count)
        lacking = self.need - 1 - rng.binomial(self.nodes - self.critical, last_critical)
        earlier = rng.beta(np.maximum(lacking, 1), self.nodes - self.need + 1) * (lacking > 0)
        return life_at_survival(life.record(), last_critical + (1 - last_critical) * earlier)


def _binomial_tails(size: int, least: int, alive: Floats, dead: Floats) -> tuple[Floats, Floats]:
    """Return the chances that `least` or more of `size` live, and that fewer do."""
    from scipy.special import betainc

    if size < least:
        return np.zeros_like(alive), np.ones_like(alive)
    return betainc(least, size - least + 1, alive), betainc(size - least + 1, least, dead)
