"""A solar network at given times: who is usable, and who reaches."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from meshlife.engines.maintenance.site import as_masks
from meshlife.engines.montecarlo.draws import GROUP
from meshlife.engines.montecarlo.tally import Moments, Summable
from meshlife.engines.sampling.counts import count_runs
from meshlife.engines.sampling.instants import Outcomes, outcomes_of
from meshlife.engines.sampling.lifetimes import Masks, Span
from meshlife.engines.sampling.renumbering import Renumbering
from meshlife.engines.sun.boxes import HOUR
from meshlife.engines.sun.charge import LIVES
from meshlife.engines.sun.course import SolarSite, Usable
from meshlife.model.arrays import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Looks(Summable):
    """Sums over lives. `works` and `cut_off` are over the times, and `reach` is nodes x times."""

    works: Ints
    cut_off: Moments
    reach: Ints


@dataclass(frozen=True, eq=False)
class Instants:
    """A `runner.Job`. With one time, it also serves `sampling.sample_loss` as its `states`."""

    solar: SolarSite
    times: Floats
    seed: int
    block_runs = GROUP

    @property
    def run_work(self) -> float:
        """The counted work of one life."""
        problem = self.solar.site.problem
        looks = 4.0 * self.times.size * (problem.size + len(problem.links))
        return looks + self.solar.work(self.times.max(initial=0) / HOUR, judged=False)

    def usable(self, first: int, runs: int) -> Usable:
        """Return the parts in any number of lives."""
        starts = range(first, first + runs, LIVES)
        blocks = (self.solar.usable(self.times, self.seed, start) for start in starts)
        return Usable(*(np.concatenate(one, 1)[:, :runs] for one in zip(*blocks, strict=True)))

    def outcomes(self, first: int, runs: int) -> list[tuple[Outcomes, Ints]]:
        """Return for each time the outcome of each life, and in how many each node reaches."""
        order, found = self.solar.renumbering, []
        for nodes, links in zip(*self.usable(first, runs), strict=True):
            all_bits, reach = outcomes_of(order, *_packed(order, nodes, links))
            outcomes = Outcomes(*(column[:runs] for column in all_bits))
            found.append((outcomes, order.restored(count_runs(reach, runs))))
        return found

    def tally(self, first: int, runs: int) -> Looks:
        """Return the sums of one block."""
        outcomes, reach = zip(*self.outcomes(first, runs), strict=True)
        works, cut_off, _ = np.moveaxis(np.array(outcomes), 1, 0)
        return Looks(works.sum(axis=1), Moments.of(cut_off), np.array(reach).T)

    def masks(self, renumbering: Renumbering, span: Span, wanted: range) -> tuple[Masks, Masks]:
        """Return which nodes and links are usable in the lives of `span`, at the one time."""
        skipped = ((wanted.start - span.first, 0), (0, 0))
        nodes, links = (np.pad(one[0], skipped) for one in self.usable(wanted.start, len(wanted)))
        return _packed(renumbering, nodes, links)


def _packed(order: Renumbering, nodes: Bools, links: Bools) -> tuple[Masks, Masks]:
    return as_masks(nodes).take(order.nodes, axis=1), as_masks(links).take(order.links, axis=1)
