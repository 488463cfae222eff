"""The search for the longest time between visits at which a figure holds its target."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Literal

from meshlife.analysis.improve.goals import Target
from meshlife.analysis.simulators import simulator_for
from meshlife.analysis.simulators.maintained import MaintainedSimulator
from meshlife.engines.maintenance.steady_state import Aim
from meshlife.engines.montecarlo.effort import Effort
from meshlife.model.charts import Chart, Series
from meshlife.model.errors import InputError, check_keys, located
from meshlife.model.estimate import Estimate, Estimates
from meshlife.model.network import Network
from meshlife.model.outages import for_visits
from meshlife.model.targets import target_assignments
from meshlife.model.units import DAY, YEAR, parse_probability, spell_quantity
from meshlife.results.designs import MaintenanceFigures
from meshlife.results.plan import Verdict

_LONGEST = 100  # years, or as many of the smaller step that suits a short life
_CLOSE_IF_EXACT, _CLOSE = 1.002, 1.02  # the ratio at which the search ends
_SHORTEST_IN_HORIZON = 4000  # visits


@dataclass(frozen=True)
class VisitAim:
    """The field of `MaintenanceFigures` that a target is about, and its least value."""

    figure: Literal["availability", "before_visit"]
    least: float

    @classmethod
    def parse(cls, target: Target | None) -> VisitAim:
        """Read 0.99, "99%", "availability=0.99" or "works=0.99"."""
        with located(place="--target"):
            if target is None:
                raise InputError(
                    "the time between visits is chosen for a target",
                    "Give the share of the time that the network must work, as in --target 99%.",
                )
            stated = target_assignments(target, "availability")
            check_keys(stated, ("availability", "works"), "target for visits")
            if len(stated) != 1:
                raise InputError("a plan has one target", "Write, say, 99% or works=0.99.")
            [(key, value)] = stated.items()
            least = parse_probability(value)
            if not 0 < least < 1:
                raise InputError(
                    f"the target is {least:.0%}", "Give a share above 0 and below 100%."
                )
        return cls("before_visit" if key == "works" else "availability", least)

    def figure_of(self, figures: MaintenanceFigures) -> Estimate:
        """Return the figure that the target is about."""
        return figures.before_visit if self.figure == "before_visit" else figures.availability

    def verdict(self, reached: Estimate) -> Verdict:
        """Return "met" if the whole interval reaches the target, and "missed" if none does."""
        if reached.low >= self.least:
            return "met"
        return "unsure" if reached.high >= self.least else "missed"


def visited_every(network: Network, every: float) -> Network:
    """Return the network with this time between visits."""
    return for_visits(network.with_settings("maintenance", every=spell_quantity(every, "time")))


def rounded(seconds: float) -> float:
    """Return the time cut down to whole days, or to a smaller unit if there are under ten."""
    unit = next((unit for unit in (DAY, 3600.0, 60.0, 1.0) if seconds >= 10 * unit), 1e-3)
    return math.floor(seconds / unit + 1e-9) * unit


class Bisection:
    """The search for the longest interval, on common random numbers, and none below `floor`."""

    def __init__(self, network: Network, aim: VisitAim, effort: Effort, floor: float = 0.0) -> None:
        self._network, self._aim, self._effort = network, aim, effort
        self._tried: dict[float, Estimate] = {}
        self.step = simulator_for(network.without_settings("maintenance")).default_times()[1]
        horizon = MaintainedSimulator(visited_every(network, self.step)).window.horizon or 0.0
        self.shortest = rounded(max(self.step * DAY / YEAR, horizon / _SHORTEST_IN_HORIZON, floor))
        self.longest_tried = rounded(_LONGEST * self.step)

    def _holds(self, every: float) -> bool:
        self._tried[every] = self._figure(every, self._effort)
        return self._tried[every].low >= self._aim.least

    def _figure(self, every: float, effort: Effort) -> Estimate:
        simulator, aim = MaintainedSimulator(visited_every(self._network, every)), self._aim
        outage = Aim(1 - aim.least, at_visit=aim.figure == "before_visit")
        means = simulator.long_run(simulator.analytic("auto"), effort, outage)
        effort.poll()
        return aim.figure_of(means.figures)

    def longest(self, close: float = _CLOSE) -> float | None:
        """Return the longest interval found to hold the target, to within the ratio `close`."""
        good, bad, every = 0.0, math.inf, max(rounded(self.step), self.shortest)
        while good < every < bad:
            if self._holds(every):
                good = every
            else:
                bad = every
            if bad <= good * (_CLOSE_IF_EXACT if self._tried[every].method == "exact" else close):
                break
            every = self._between(good, bad)
        return good or None

    def best_so_far(self) -> float | None:
        """Return the longest interval that held, or else the shortest of any that were tried."""
        held = [every for every, figure in self._tried.items() if figure.low >= self._aim.least]
        return max(held, default=min(self._tried, default=None))

    def _between(self, good: float, bad: float) -> float:
        """Return the next interval to try: the geometric mean, once both ends are known."""
        if not good:
            every = bad / 4
        elif math.isinf(bad):
            every = 4 * good
        else:
            every = math.sqrt(good * bad)
        every = min(max(rounded(every), self.shortest), self.longest_tried)
        if every == good and good + DAY < bad < math.inf:
            return rounded(good + DAY)
        return every

    def chart(self, chosen: float) -> Chart:
        """Return the figure at the intervals tried around the chosen one, beside the target."""
        times = [every for every in sorted(self._tried) if every <= 2 * chosen]
        times = times if len(times) > 2 else sorted(self._tried)
        found = Estimates.gather([self._tried[every] for every in times])
        series = (
            Series("tried", times, found.value, found.low, found.high),
            Series("target", [times[0], times[-1]], [self._aim.least] * 2, style="dashed"),
        )
        title = "Availability"
        if self._aim.figure == "before_visit":
            title += " just before a visit"
        return Chart(title, "Time between visits", "Chance", series, "time", "share")
