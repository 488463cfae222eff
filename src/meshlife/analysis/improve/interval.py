"""`improve --visits`: the longest time between visits that holds a target."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Literal, cast

from meshlife.analysis.findings import caveats
from meshlife.analysis.improve.goals import Target, target_assignments
from meshlife.analysis.paired import design_of
from meshlife.analysis.simulators import simulator_for
from meshlife.analysis.simulators.base import Simulator
from meshlife.analysis.simulators.maintained import MaintainedSimulator
from meshlife.analysis.study import Study, search_effort, shared_effort
from meshlife.engines.maintenance.steady_state import Aim
from meshlife.engines.montecarlo.effort import Effort, EffortOptions
from meshlife.model.charts import Chart, Series
from meshlife.model.errors import InputError, check_keys, located
from meshlife.model.estimate import Estimate, Estimates
from meshlife.model.network import Network
from meshlife.model.units import DAY, YEAR, format_duration, parse_probability, spell_quantity
from meshlife.results.designs import MaintainedDesign, MaintenanceFigures
from meshlife.results.facts import provenance
from meshlife.results.plan import Verdict, VisitPlan

SEARCH_SEED = 0x5EA7_C4ED_0F0F_1234  # mixed into the user's, which is kept for the assessment
_LONGEST = 100  # years, or as many of the smaller step that suits a short life
_CLOSE_IF_EXACT, _CLOSE = 1.002, 1.02  # the ratio at which the search ends
_RETREATS = (0.98, 0.95, 0.9, 0.8, 0.5, 0.25, 0.0)  # if fresh random numbers miss the target
_SHORTEST_IN_HORIZON = 4000  # visits


def longest_interval(study: Study, target: Target | None, options: EffortOptions) -> VisitPlan:
    """Return the longest time between visits that was found to hold `target`.

    `target` is the long-run share of the time in which the requirement holds (0.99, "99%" or
    "availability=0.99"), or as "works=0.99" the chance that it holds just before a visit. The low
    end of the interval must reach it, on other random numbers than the search used. The search
    bisects, so where parts wear out in step, a longer interval that just suits them may be missed.
    """
    aim, base, effort = (
        _Target.parse(target),
        study.simulator.network,
        search_effort(study, **options),
    )
    search = _Bisection(base, aim, replace(effort, seed=effort.seed ^ SEARCH_SEED))
    best = search.longest()
    for retreat in (1.0, *_RETREATS):
        every = max(_rounded(best * retreat), search.shortest)
        visited = study.about(_visited(base, every))
        effort = shared_effort([study, visited], **options)
        found = visited.simulator.evaluate(visited.times, effort)
        name = f"every {format_duration(every, 4)}"
        after = cast(MaintainedDesign, design_of(name, visited.simulator, found))
        reached = aim.figure_of(after.maintenance)
        if reached.low >= aim.least or every == search.shortest or found.interrupted:
            break
    met, network = reached.low >= aim.least, visited.simulator.network
    before = study.simulator.evaluate(visited.times, effort.resumed())
    found = replace(found, interrupted=found.interrupted or before.interrupted)
    assumptions, warnings = caveats.gather(visited, found, [found.findings])
    return VisitPlan(
        goal={"figure": "interval"},
        times_s=visited.times,
        before=design_of("as it is", study.simulator, before),
        after=after,
        changes=({"kind": "visits", "every_s": every},),
        target={
            "figure": aim.figure,
            "value": aim.least,
            "verdict": aim.verdict(reached),
            "reached": reached,
            "any_interval": met and every == search.longest_tried,
            "limit": None if met else _limit(visited.simulator, after.maintenance, aim, effort),
        },
        invented_life=study.invented_life,
        assumptions=(*assumptions, *caveats.methods(found, effort.seed)),
        warnings=tuple(warnings),
        provenance=provenance(network.origin, effort.seed, found.sampled.runs),
        charts=(search.chart(every), found.findings.charts[0]),
        _network=replace(network, defaults=study.stated.defaults),
        _origin=network.origin,
    )


@dataclass(frozen=True)
class _Target:
    """The field of `MaintenanceFigures` that a target is about, and its least value."""

    figure: Literal["availability", "before_visit"]
    least: float

    @classmethod
    def parse(cls, target: Target | None) -> _Target:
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
        return figures.before_visit if self.figure == "before_visit" else figures.availability

    def verdict(self, reached: Estimate) -> Verdict:
        if reached.low >= self.least:
            return "met"
        return "unsure" if reached.high >= self.least else "missed"


def _visited(network: Network, every: float) -> Network:
    return network.with_settings("maintenance", every=spell_quantity(every, "time"))


def _rounded(seconds: float) -> float:
    """Return the time cut down to whole days, or to a smaller unit if there are under ten."""
    unit = next((unit for unit in (DAY, 3600.0, 60.0, 1.0) if seconds >= 10 * unit), 1e-3)
    return math.floor(seconds / unit + 1e-9) * unit


class _Bisection:
    """The search for the longest interval, on common random numbers."""

    def __init__(self, network: Network, aim: _Target, effort: Effort) -> None:
        self._network, self._aim, self._effort = network, aim, effort
        self._tried: dict[float, Estimate] = {}
        self._step = simulator_for(network.without_settings("maintenance")).default_times()[1]
        horizon = MaintainedSimulator(_visited(network, self._step)).window.horizon or 0.0
        self.shortest = _rounded(max(self._step * DAY / YEAR, horizon / _SHORTEST_IN_HORIZON))
        self.longest_tried = _rounded(_LONGEST * self._step)

    def _holds(self, every: float) -> bool:
        simulator, aim = MaintainedSimulator(_visited(self._network, every)), self._aim
        outage = Aim(1 - aim.least, at_visit=aim.figure == "before_visit")
        means = simulator.long_run(simulator.analytic("auto"), self._effort, outage)
        self._effort.poll()
        self._tried[every] = aim.figure_of(means.figures)
        return self._tried[every].low >= aim.least

    def longest(self) -> float:
        """Return the longest interval found to hold the target, or else the shortest tried."""
        good, bad, every = 0.0, math.inf, _rounded(self._step)
        while good < every < bad:
            if self._holds(every):
                good = every
            else:
                bad = every
            if bad <= good * (_CLOSE_IF_EXACT if self._tried[every].method == "exact" else _CLOSE):
                break
            every = self._between(good, bad)
        return good or self.shortest

    def _between(self, good: float, bad: float) -> float:
        """Return the next interval to try: the geometric mean, once both ends are known."""
        if not good:
            every = bad / 4
        elif math.isinf(bad):
            every = 4 * good
        else:
            every = math.sqrt(good * bad)
        every = min(max(_rounded(every), self.shortest), self.longest_tried)
        if every == good and good + DAY < bad < math.inf:
            return _rounded(good + DAY)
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


def _limit(simulator: Simulator, means: MaintenanceFigures, aim: _Target, effort: Effort) -> str:
    """Say why even the most frequent visits miss the target."""
    problem, least = simulator.problem, aim.least
    layout = "meshlife improve without --visits finds the relays or links that would help."
    repaired = simulator.network.with_nodes(
        simulator.network.ids[problem.node_rows[problem.nodes.up > 0]].tolist(), up=1
    )
    left_alone = simulator_for(repaired.without_settings("maintenance"))
    new = left_alone.outcomes(0.0, 4096, effort.seed).works.mean()
    if new == 0:
        return f"The layout: the requirement fails even with every node new. {layout}"
    if new < least and problem.links.down.any():
        return (
            f"Links that are down from the start, which no visit repairs: with every node new, "
            f"it works about {100 * new:.3g}% of the time. {layout}"
        )
    if problem.links.ages.any():
        return f"Links that fail over time, which no visit repairs. {layout}"
    if means.cells_per_visit and means.cells_per_visit.value and not means.cells_below:
        return 'Cells are changed only once they are flat. Set, say, cells_below = "20%".'
    if means.availability.high >= least > means.availability.low:
        return "The simulation cannot tell so high a share from the target. Give more --runs."
    return (
        "An outage lasts until the next visit, and no shorter interval was tried. The network "
        f"needs paths or nodes to spare: {layout}"
    )
