"""The other lever of a visit: changing cells before they are flat, so as to come less often."""

from __future__ import annotations

import math
from dataclasses import replace

from meshlife.analysis.improve.bisection import Bisection, VisitAim, rounded, visited_every
from meshlife.analysis.simulators.base import Simulator
from meshlife.analysis.simulators.maintained import MaintainedSimulator
from meshlife.engines.montecarlo.effort import Effort
from meshlife.model.energy import has_batteries
from meshlife.model.estimate import Estimate
from meshlife.model.network import Network
from meshlife.model.units import YEAR
from meshlife.results.designs import MaintenanceFigures

_CELLS_BELOW = (0.5, 0.3)  # falling: where one does not help, the next will not
_MUCH_LONGER = 1.25
_CLOSE = 1.1  # the ratio at which the search ends
_RETREATS = (1.0, 0.9, 0.75)  # if fresh random numbers miss the target
_MONTH = YEAR / 12


def better_schedule(
    visited: Simulator, aim: VisitAim, fresh: Effort, searching: Effort, *, met: bool
) -> MaintenanceFigures | None:
    """Return the figures of visits that change cells sooner, if they can be much rarer.

    If the schedule of `visited` has not `met` the target, any that does is better. Of two that do
    about as well, the one that throws less charge away is taken.
    """
    network, schedule = visited.network, visited.network.maintenance
    assert schedule is not None
    if not has_batteries(network):
        return None
    least = _MUCH_LONGER * schedule.every if met else schedule.every
    candidates, floor = [], least
    for share in (share for share in _CELLS_BELOW if share > schedule.cells_below):
        sooner = network.with_settings("maintenance", cells_below=share)
        if (every := _PatientBisection(sooner, aim, searching, floor).longest(_CLOSE)) is None:
            break
        candidates.append((sooner, every))
        floor = max(least, every / _MUCH_LONGER)
    for sooner, every in reversed(candidates):
        if figures := _confirmed(sooner, every, least, aim, fresh):
            return figures
    return None


def _confirmed(
    network: Network, every: float, least: float, aim: VisitAim, effort: Effort
) -> MaintenanceFigures | None:
    """Return the figures at about this interval, if random numbers that are new bear it out."""
    for interval in dict.fromkeys(_for_a_calendar(every * retreat) for retreat in _RETREATS):
        if interval < rounded(least):
            break
        simulator = MaintainedSimulator(visited_every(network, interval))
        figures = _figures(simulator, effort)
        if _needs_more_runs(aim.figure_of(figures), aim, effort):
            figures = _figures(simulator, replace(effort, runs=None))
        if aim.verdict(aim.figure_of(figures)) == "met":
            return figures
    return None


def _figures(simulator: MaintainedSimulator, effort: Effort) -> MaintenanceFigures:
    figures = simulator.evaluate(simulator.default_times(), effort).maintenance
    effort.poll()
    assert figures is not None
    return figures


def _needs_more_runs(found: Estimate, aim: VisitAim, effort: Effort) -> bool:
    """Return whether no outage was seen, yet the given runs are too few to show the target."""
    return effort.runs is not None and found.value == 1 and found.low < aim.least


class _PatientBisection(Bisection):
    """Takes the usual number of runs where too few would reject a schedule without any outage."""

    def _figure(self, every: float, effort: Effort) -> Estimate:
        found = super()._figure(every, effort)
        if _needs_more_runs(found, self._aim, effort):
            return super()._figure(every, replace(effort, runs=None))
        return found


def _for_a_calendar(seconds: float) -> float:
    """Return the time cut down to whole months, if there are enough for that to cost little."""
    months = math.floor(seconds / _MONTH + 0.01)
    return months * _MONTH if months >= 6 else rounded(seconds)
