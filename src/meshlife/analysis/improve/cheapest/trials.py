"""The cost and the outage of a setting of the visits, and a count of the work that they took."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from meshlife.analysis.improve.bisection import visited_every
from meshlife.analysis.improve.cheapest.aims import Aim
from meshlife.analysis.simulators.maintained import LongRun, MaintainedSimulator
from meshlife.engines.exact import Diagram
from meshlife.engines.maintenance import steady_state
from meshlife.engines.maintenance.analytic import Analytic
from meshlife.engines.montecarlo.budget import USUAL_WORK
from meshlife.engines.montecarlo.effort import Effort
from meshlife.model.energy import has_batteries
from meshlife.model.network import Network
from meshlife.results.designs import MaintenanceFigures

USUAL_BUDGET = 1.5 * USUAL_WORK
_SET_UP_WORK, _SET_UP_PER_PART = 4e6, 2e3
_MOST_SETTLING = 1024  # periods, which are followed in vain if a certain course never repeats
_MOST_REPEATS = 64
_MOST_EXACT_WORK = USUAL_WORK / 50  # for the first trial: a search cannot pay for many dearer ones


class Setting(NamedTuple):
    """The seconds between visits, and the share below which a cell is changed."""

    every: float
    cells_below: float

    def applied_to(self, network: Network) -> Network:
        """Return the network with these visits."""
        visited = visited_every(network, self.every)
        if not has_batteries(network):
            return visited
        return visited.with_settings("maintenance", cells_below=f"{100 * self.cells_below:.12g}%")


class Trial(NamedTuple):
    """A setting's cost a year, and its worst outage as a multiple of what a target allows."""

    setting: Setting
    cost: float
    outage: float


class Work(NamedTuple):
    """The counted work of measuring a setting for one aim."""

    fixed: float
    per_run: float  # 0 if the figures are exact

    def of(self, runs: int) -> float:
        """Return the work of so many runs."""
        return self.fixed + runs * self.per_run

    def runs_for(self, work: float) -> int:
        """Return the runs that `work` pays for."""
        return max(int((work - self.fixed) / self.per_run), 0) if self.per_run else 0


class Trials:
    """Measures settings on common random numbers, and remembers them. `spent` counts the work."""

    def __init__(self, network: Network, effort: Effort, budget: float) -> None:
        self.network, self.budget, self.spent = network, budget, 0.0
        self.has_cells = has_batteries(network)
        self._effort = effort
        self._seen: dict[tuple[Aim, Setting, int], MaintenanceFigures] = {}
        self._work: dict[float, Work] = {}
        self._span: float | None = None  # seconds of the long run, if only flat cells are changed
        self._diagrams: dict[Aim, Diagram | None] = {}

    @property
    def settings_tried(self) -> int:
        """How many different settings were measured."""
        return len({setting for _, setting, _ in self._seen})

    def work(self, every: float) -> Work:
        """Return the work of an interval, from that of the nearest one that was measured."""
        nearest = min(self._work, key=lambda known: abs(math.log(known / every)))
        return Work(*(part * nearest / every for part in self._work[nearest]))

    def affords(self, every: float, runs: int, share: float) -> bool:
        """Return whether one trial is within a share of the budget, or of the usual one."""
        return self.work(every).of(runs) <= share * max(self.budget, USUAL_BUDGET)

    def trial(self, setting: Setting, aims: Sequence[Aim], runs: int, most: float) -> Trial:
        """Measure a setting. Once one aim's outage is above `most`, the others are skipped."""
        cost = worst = 0.0
        for aim in aims:
            figures = self.figures(setting, aim, runs)
            cost, worst = cost or cost_of(figures), max(worst, aim.outage(figures))
            if worst > most:
                break
        return Trial(setting, cost, worst)

    def figures(self, setting: Setting, aim: Aim, runs: int) -> MaintenanceFigures:
        """Return a setting's figures on the draws of the search."""
        exact, sampled = (aim, setting, 0), (aim, setting, runs)
        if exact not in self._seen and sampled not in self._seen:
            simulator = self.simulator(setting, aim)
            analytic = self._analytic(simulator, aim)
            repeats = self._repeats(simulator, aim)
            effort = replace(self._effort, runs=runs * repeats, progress=None)
            found = simulator.long_run(analytic, effort)
            work = self._count(simulator, analytic, found)
            self._work[setting.every] = Work(work.fixed, work.per_run * repeats)
            self._seen[sampled if found.runs else exact] = found.figures
        return self._seen.get(exact) or self._seen[sampled]

    def afresh(
        self, setting: Setting, aim: Aim, effort: Effort, work: float | None = None
    ) -> LongRun:
        """Return the figures on the draws of `effort`. With `work`, stop at a clear verdict."""
        simulator = self.simulator(setting, aim)
        analytic, effort = simulator.analytic("auto"), replace(effort, progress=None)
        outage = steady_state.Aim(1 - aim.target.least, aim.target.figure == "before_visit")
        found = simulator.long_run(analytic, effort, outage, work)
        self._count(simulator, analytic, found)
        return found

    def simulator(self, setting: Setting, aim: Aim) -> MaintainedSimulator:
        """Return the simulator of one setting and one requirement."""
        return MaintainedSimulator(aim.imposed_on(setting.applied_to(self.network)))

    def _repeats(self, simulator: MaintainedSimulator, aim: Aim) -> int:
        """Return how many runs count as one, so that each threshold is followed for as long.

        The long run spans some cycles of the cells, which a high threshold makes short.
        """
        window, every = simulator.window, simulator.site.schedule.every
        if window.horizon is not None or not self.has_cells:
            return 1
        if self._span is None:
            self._span = every * self.simulator(Setting(every, 0.0), aim).window.periods.size
        return min(max(round(self._span / (every * window.periods.size)), 1), _MOST_REPEATS)

    def _analytic(self, simulator: MaintainedSimulator, aim: Aim) -> Analytic | None:
        if aim not in self._diagrams:
            first = simulator.analytic("auto")
            is_quick = first is not None and first.work(simulator.window) <= _MOST_EXACT_WORK
            self._diagrams[aim] = first.diagram if first and is_quick else None
        if (diagram := self._diagrams[aim]) is None:
            return None
        analytic = Analytic(simulator.site, diagram)
        return analytic if analytic.is_cheap(simulator.window) else None

    def _count(
        self, simulator: MaintainedSimulator, analytic: Analytic | None, found: LongRun
    ) -> Work:
        self._effort.poll()
        set_up, window = _SET_UP_WORK + _SET_UP_PER_PART * simulator.parts, simulator.window
        if analytic is not None:
            work = Work(set_up + analytic.work(window), 0.0)
        else:
            block = steady_state.PERIOD_OVERHEAD * window.length
            if simulator.is_deterministic and window.horizon is None and not window.repeats:
                set_up += _MOST_SETTLING * steady_state.PERIOD_OVERHEAD
            work = Work(set_up + block, steady_state.Means(simulator.site, window, 0).run_work)
            if not found.runs:
                work = Work(work.of(2) + block, 0.0)
        self.spent += work.of(found.runs)
        if self._effort.progress:
            self._effort.progress(min(int(100 * self.spent / self.budget), 99), 100)
        return work


def cost_of(figures: MaintenanceFigures) -> float:
    """Return the cost a year of visits that have prices."""
    assert figures.cost_per_year is not None
    return figures.cost_per_year.value
