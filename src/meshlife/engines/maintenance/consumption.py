"""The nodes, cells and money that visits use, summed over spans of consecutive visits."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from meshlife.engines.maintenance.fleet import Fleet
from meshlife.engines.maintenance.site import Site
from meshlife.engines.maintenance.steady_state import PERIOD_OVERHEAD, block_runs
from meshlife.engines.montecarlo.tally import Moments, Summable
from meshlife.model.arrays import Floats, Ints
from meshlife.model.network import SINK
from meshlife.model.settings import Costs

NODES, CELLS, COST = range(3)  # the figures, along the first axis of every array here
KEPT_RUNS = 16_384  # quantiles come from so many at most
_MOST_CHANCES = 5e6  # nodes times visits, for the exact means
_MOST_DELAYED_TERMS = 4e9  # nodes that are not new, times the square of the visits
_MOST_TERMS = 2e6  # of one exact quantile
_ROUNDING = 1e-12


class Span(NamedTuple):
    """The visits from number `start` up to `stop`, which is left out. The first is number 0."""

    start: int
    stop: int

    @property
    def visits(self) -> int:
        """How many visits it holds."""
        return self.stop - self.start


@dataclass(frozen=True, eq=False)
class Outlays(Summable):
    """The moments of figures x spans, and the first replications as figures x spans x runs."""

    moments: Moments
    kept: Floats

    def __add__(self, other: Outlays) -> Outlays:
        kept = np.concatenate([self.kept, other.kept], axis=-1) if other.kept.size else self.kept
        return Outlays(self.moments + other.moments, kept)


def quantile(values: Floats, chance: float) -> Floats:
    """Return the least value that this share of those along the last axis do not exceed."""
    return np.quantile(values, chance, axis=-1, method="inverted_cdf")


@dataclass(frozen=True, eq=False)
class Consumption:
    """Tallies what each span uses, from the start on. The requirement is never evaluated."""

    site: Site
    costs: Costs
    spans: tuple[Span, ...]
    seed: int

    @cached_property
    def visits(self) -> int:
        """The visits that are followed."""
        return max(span.stop for span in self.spans)

    @cached_property
    def _simulated(self) -> Site:
        """Without cells, routes use up nothing."""
        return self.site if self.site.has_cells else replace(self.site, drain=None)

    @cached_property
    def block_runs(self) -> int:
        """The replications in a block."""
        return block_runs(self._simulated, max(self.visits, 1))

    @property
    def run_work(self) -> float:
        """The counted work of one replication."""
        return max(self.visits, 1) * (
            self._simulated.period_work + PERIOD_OVERHEAD / self.block_runs
        )

    def tally(self, first: int, runs: int) -> Outlays:
        """Return the sums of a block."""
        outlays = self.of_each(first, runs)
        return Outlays(Moments.of(outlays), outlays[:, :, : max(KEPT_RUNS - first, 0)])

    def of_each(self, first: int, runs: int) -> Floats:
        """Return figures x spans x replications."""
        fleet = Fleet(self._simulated, self.seed, first, runs)
        so_far = np.zeros((self.visits + 1, 3, runs))
        for visit in range(self.visits):
            fleet.run_down()
            so_far[visit + 1] = so_far[visit] + fleet.visit()
        starts, stops = np.transpose(self.spans)
        nodes, sinks, cells = np.moveaxis(so_far[stops] - so_far[starts], 1, 0)
        cost = self.cost((stops - starts)[:, None], nodes, sinks, cells)
        return np.array([nodes, cells, cost])

    def cost(self, visits: Ints, nodes: Floats, sinks: Floats, cells: Floats) -> Floats:
        """Return what so many visits cost, if they use these parts between them."""
        parts = replace(self.costs, visit=None).of_visit(nodes, sinks, cells)
        return visits * (self.costs.visit or 0.0) + parts


@dataclass(frozen=True, eq=False)
class Replacements:
    """The exact law of the nodes that visits replace, where places are independent.

    Cells play no part in it, since a flat cell harms no hardware.
    """

    site: Site
    chances: Floats  # of being replaced, as nodes x visits

    @classmethod
    def of(cls, site: Site, visits: int) -> Replacements | None:
        """Return the law, unless shocks tie the places together or it is too much work."""
        shocks = site.problem.shocks
        if (shocks.can_fail & (shocks.up > 0)).any() or site.problem.size * visits > _MOST_CHANCES:
            return None
        if site.not_new.size * visits**2 > _MOST_DELAYED_TERMS:
            return None
        return cls(site, site.found_dead(np.arange(visits)))

    def means(self, spans: tuple[Span, ...]) -> tuple[Floats, Floats]:
        """Return the mean number of nodes in each span, and of the sinks among them."""
        nodes = self.chances.sum(axis=0)
        sinks = self.chances[self.site.problem.roles == SINK].sum(axis=0)
        return (
            np.array([nodes[start:stop].sum() for start, stop in spans]),
            np.array([sinks[start:stop].sum() for start, stop in spans]),
        )

    def spares(self, span: Span, chance: float) -> int | None:
        """Return the nodes that are enough with this chance.

        None if parts that wear make one visit depend on another, or if it is too much work.
        """
        if span.visits > 1 and not all(one.memoryless for one, _ in self.site.renewals):
            return None
        return poisson_binomial_quantile(self.chances[:, span.start : span.stop], chance)


def poisson_binomial_quantile(chances: Floats, level: float) -> int | None:
    """Return a quantile of the number of independent events that occur; None if that is costly.

    The law is the inverse Fourier transform of its characteristic function (Hong, 2013).

    >>> poisson_binomial_quantile(np.array([0.5, 0.5, 1.0]), 0.75)
    2
    """
    distinct, counts = np.unique(chances, return_counts=True)
    mean = float(distinct @ counts)
    size = min(chances.size, math.ceil(mean + 10 * math.sqrt(mean) + 30)) + 1  # no more occur
    if size * distinct.size > _MOST_TERMS:
        return None
    turns = np.exp(2j * np.pi * np.arange(size) / size)
    transform = np.prod((1 + distinct * (turns[:, None] - 1)) ** counts, axis=1)
    at_most = np.cumsum(np.fft.fft(transform).real) / size
    return int(np.argmax(at_most >= level - _ROUNDING))
