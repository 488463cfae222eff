"""The search as a whole, within its counted work: from a network and an allowance to sizes."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from meshlife.analysis.improve.interval import SEARCH_SEED
from meshlife.analysis.simulators.solar import SolarSimulator
from meshlife.analysis.sizing.hours import Sampling
from meshlife.analysis.sizing.judge import Judge
from meshlife.analysis.sizing.ladders import Ladders, Size
from meshlife.analysis.sizing.search import Search, level
from meshlife.engines.montecarlo.budget import USUAL_WORK
from meshlife.engines.montecarlo.effort import Effort
from meshlife.engines.montecarlo.runner import affordable_runs, run
from meshlife.engines.sampling.lifetimes import WORDS
from meshlife.engines.sun.charge import LIVES
from meshlife.model.errors import LimitError
from meshlife.results.sizing import Prices

MOST_NODES, MOST_PARTS = 500, 20_000  # solar nodes, and all nodes and links
_MOST_RUNS = 512
_SAMPLE_WORK = USUAL_WORK / 10, 0.6 * USUAL_WORK  # between these, it grows with the nodes
_SEARCH_WORK = USUAL_WORK / 5, USUAL_WORK
_WORK_FOR_A_NODE, _QUICK_WORK = USUAL_WORK / 100, USUAL_WORK / 200
_MOST_BLOCK_WORK = 2 * USUAL_WORK
_WORDS_TIMES_PARTS, _WORDS = 1e5, (64, 512)
_OTHER_ALLOWANCES = (30, 10, 3, 1 / 3, 1 / 10)


def check_size(simulator: SolarSimulator) -> None:
    """Refuse a network that is too large to size."""
    nodes, problem = simulator.solar.solar.size, simulator.problem
    if nodes > MOST_NODES or problem.size + len(problem.links) > MOST_PARTS:
        raise LimitError(
            f"it has {nodes:,} solar nodes and {problem.size + len(problem.links):,} nodes and "
            f"links, and sizing takes {MOST_NODES:,} and {MOST_PARTS:,} at most",
            "Size a part of the network, or try sizes for all with 'meshlife sweep' over "
            "node.panel and node.battery.",
            simulator.network.origin.path,
        )


class Sizer:
    """Follows all sizes through the search's own lives once, and then answers for any allowance.

    An allowance is the share of the time in outage that dark boxes may add.
    """

    def __init__(
        self, simulator: SolarSimulator, prices: Prices, rare: float, effort: Effort
    ) -> None:
        solar = simulator.solar
        self._ladders, self._effort = Ladders.of(simulator.network, solar, prices), effort
        self._work = _WORK_FOR_A_NODE * solar.solar.size
        offered = replace(solar, boxes=self._ladders.boxes)
        job = Sampling(offered, effort.seed ^ SEARCH_SEED, WORDS, rare)
        runs = _affordable(job, self._work, simulator)
        done = run(replace(job, strata=_strata(runs, simulator.parts)), replace(effort, runs=runs))
        self.runs, self._judge = done.runs, Judge(solar, self._ladders, done.tally)
        #: The least allowance that can be kept, with the best box on each node.
        self.least = self._judge.choose(level(self._judge, 0.0))

    def cheapest(self, allowance: float) -> list[Size]:
        """Return the cheapest sizes that were found. After Ctrl-C, they are the best so far."""
        search = self._search(allowance, float(np.clip(self._work, *_SEARCH_WORK)))
        with self._effort.until_stopped():
            search.from_levels()
            search.exchange()
        return [self._ladders.sizes[row] for row in search.best]

    def largest(self) -> list[Size]:
        """Return the largest size for each node."""
        return [self._ladders.sizes[ladder.stop - 1] for ladder in self._ladders.of_nodes]

    def trade_off(self, allowance: float) -> list[tuple[float, float]]:
        """Return the cost and the added outage of quick plans for some other allowances."""
        points = set()
        with self._effort.until_stopped():
            for times in _OTHER_ALLOWANCES:
                search = self._search(times * allowance, _QUICK_WORK)
                search.from_levels()
                cost = float(self._ladders.costs[search.best].sum())
                points.add((cost, self._judge.choose(search.best)))
        return sorted(points)

    def _search(self, allowance: float, work: float) -> Search:
        return Search(self._judge, max(allowance, self.least), work, self._effort)


def _affordable(job: Sampling, work: float, simulator: SolarSimulator) -> int:
    """Return the lives that the search can have."""
    if job.run_work * LIVES > _MOST_BLOCK_WORK:
        raise LimitError(
            f"{len(job.solar.boxes):,} boxes would have to be followed for {job.solar.years} "
            "years, which is too much work",
            "Give fewer years in [weather], visit less often, or size a part of the network.",
            simulator.network.origin.path,
        )
    if simulator.is_deterministic:
        return LIVES
    return affordable_runs(job, float(np.clip(work / 2, *_SAMPLE_WORK)), _MOST_RUNS)


def _strata(runs: int, parts: int) -> int:
    """Return the strata of one block of lives: whole batches, and fewer for a large network."""
    words = float(np.clip(_WORDS_TIMES_PARTS / parts, *_WORDS))
    return WORDS * max(round(words * LIVES / runs / WORDS), 1)
