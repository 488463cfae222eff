"""`improve --visits`: the longest time between visits that holds a target."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar

from meshlife.analysis.findings import caveats
from meshlife.analysis.paired import design_of
from meshlife.analysis.simulators.base import Simulation
from meshlife.analysis.simulators.hardware import Evaluation, timeline
from meshlife.analysis.simulators.maintained import Maintained
from meshlife.analysis.study import (
    RequirementLike,
    Times,
    prepared,
    says_nothing_of_failure,
    times_of,
)
from meshlife.engines.montecarlo.effort import Effort, effort_from
from meshlife.model.charts import Chart, Series
from meshlife.model.errors import InputError, check_keys, located
from meshlife.model.estimate import Estimate, Estimates
from meshlife.model.maintenance import unmaintained
from meshlife.model.network import Network
from meshlife.model.units import DAY, YEAR, format_duration, parse_probability, spell_quantity
from meshlife.results.base import Result
from meshlife.results.designs import Design
from meshlife.results.provenance import provenance

SEARCH_SEED = 0x5EA7_C4ED_0F0F_1234  # mixed into the user's, which is kept for the assessment
_FIGURES = {"availability": "availability", "works": "before_visit"}
_LONGEST = 100  # years, or as many of the smaller step that suits a short life
_CLOSE = 1.002, 1.02  # the ratio at which the search ends: exact, simulated
_RETREATS = (0.98, 0.95, 0.9, 0.8, 0.5, 0.25, 0.0)  # if fresh random numbers miss the target
_SHORTEST_IN_HORIZON = 4000  # visits


@dataclass(frozen=True, repr=False)
class VisitPlan(Result):
    """The time between visits that was found, and the network's figures before and after.

    `to_network()` is the network with that interval, and `save("plan.toml")` writes its scenario.
    """

    kind: ClassVar[str] = "improve"

    goal: Mapping[str, Any]
    times_s: tuple[float, ...]
    before: Design
    after: Design
    changes: tuple[Mapping[str, Any], ...]
    target: Mapping[str, Any]
    invented_life: bool
    assumptions: tuple[str, ...]
    warnings: tuple[str, ...]
    provenance: Mapping[str, Any]
    charts: tuple[Chart, ...]
    _network: Network
    _inputs: tuple[str, ...] = ()

    def to_network(self) -> Network:
        """Return the network with the interval that was found."""
        return self._network

    def _scenario(self) -> str:
        from meshlife.formats.writers.flat import as_text

        text, notes = as_text(self._network, "scenario")
        return "".join(f"# {note}\n" for note in notes) + text


def longest_interval(
    network: Network,
    target: float | str | Mapping[str, Any] | None,
    *,
    require: RequirementLike | None = None,
    at: Times | None = None,
    **effort_options: Any,
) -> VisitPlan:
    """Return the longest time between visits that was found to hold `target`.

    `target` is the long-run share of the time in which the requirement holds (0.99, "99%" or
    "availability=0.99"), or as "works=0.99" the chance that it holds just before a visit. The low
    end of the interval must reach it, on other random numbers than the search used. The search
    bisects, so where parts wear out in step, a longer interval that just suits them may be missed.
    """
    figure, least = _parsed(target)
    effort, base = effort_from(**effort_options), prepared(network, require)
    search = _Search(base, figure, least, replace(effort, seed=effort.seed ^ SEARCH_SEED))
    best = search.longest()
    for retreat in (1.0, *_RETREATS):
        every = max(_rounded(best * retreat), search.shortest)
        after = _visited(base, every)
        times = (times_of(at) if at is not None else ()) or after.default_times()
        found = timeline(after, times, effort)
        reached = getattr(found.findings.figures["maintenance"], figure)
        if reached.low >= least or every == search.shortest or found.interrupted:
            break
    before, met = Simulation(base), reached.low >= least
    invented = says_nothing_of_failure(network)
    assumptions, warnings = caveats.gather(after, found, [found.findings], invented=invented)
    return VisitPlan(
        goal={"figure": "interval"},
        times_s=times,
        before=design_of("as it is", before, timeline(before, times, effort)),
        after=design_of(f"every {format_duration(every, 4)}", after, found),
        changes=({"kind": "visits", "every_s": every},),
        target={
            "figure": figure,
            "value": least,
            "verdict": "met" if met else "unsure" if reached.high >= least else "missed",
            "reached": reached,
            "any_interval": met and every == search.longest_tried,
            "limit": None if met else _limit(after, found, least, effort),
        },
        invented_life=invented,
        assumptions=(*assumptions, *caveats.methods(found, effort.seed)),
        warnings=tuple(warnings),
        provenance=provenance(network.origin, effort.seed, found.sampled.runs),
        charts=(search.chart(every), found.findings.charts[0]),
        _network=network.with_requirement(base.requirement).with_settings(
            "maintenance", **after.network.settings["maintenance"]
        ),
        _inputs=network.origin.files,
    )


def _parsed(target: float | str | Mapping[str, Any] | None) -> tuple[str, float]:
    """Return the field of `Upkeep` that the target is about, and its least value."""
    with located(place="--target"):
        if isinstance(target, Mapping):
            target = ",".join(f"{key}={value}" for key, value in target.items())
        if target is None:
            raise InputError(
                "the time between visits is chosen for a target",
                "Give the share of the time that the network must work, as in --target 99%.",
            )
        text = str(target).lower().replace(">=", "=")
        key, equals, value = (part.strip() for part in text.rpartition("="))
        check_keys([key] if equals else [], _FIGURES, "target for visits")
        least = parse_probability(value)
        if not 0 < least < 1:
            raise InputError(f"the target is {least:.0%}", "Give a share above 0 and below 100%.")
    return _FIGURES[key or "availability"], least


def _visited(network: Network, every: float) -> Simulation:
    return Simulation(network.with_settings("maintenance", every=spell_quantity(every, "time")))


def _rounded(seconds: float) -> float:
    """Return the time cut down to whole days, or to a smaller unit if there are under ten."""
    unit = next((unit for unit in (DAY, 3600.0, 60.0, 1.0) if seconds >= 10 * unit), 1e-3)
    return math.floor(seconds / unit + 1e-9) * unit


class _Search:
    """Bisection on common random numbers."""

    def __init__(self, network: Network, figure: str, least: float, effort: Effort) -> None:
        self._network, self._figure, self._least, self._effort = network, figure, least, effort
        self._tried: dict[float, Estimate] = {}
        self._step = Simulation(unmaintained(network)).default_times()[1]
        horizon = self._engine(self._step).window.horizon or 0.0
        self.shortest = _rounded(max(self._step * DAY / YEAR, horizon / _SHORTEST_IN_HORIZON))
        self.longest_tried = _rounded(_LONGEST * self._step)

    def _engine(self, every: float) -> Maintained:
        return Maintained.of(_visited(self._network, every))

    def _holds(self, every: float) -> bool:
        engine = self._engine(every)
        aim = (self._figure == "before_visit", 1 - self._least)
        upkeep, _, interrupted = engine.upkeep(engine.closed("auto"), self._effort, aim)
        if interrupted:
            raise KeyboardInterrupt
        self._tried[every] = getattr(upkeep, self._figure)
        return self._tried[every].low >= self._least

    def longest(self) -> float:
        """Return the longest interval found to hold the target, or else the shortest tried."""
        good, bad, every = 0.0, math.inf, _rounded(self._step)
        while good < every < bad:
            good, bad = (every, bad) if self._holds(every) else (good, every)
            if bad <= good * _CLOSE[self._tried[every].method != "exact"]:
                break
            every = bad / 4 if not good else 4 * good if math.isinf(bad) else math.sqrt(good * bad)
            every = min(max(_rounded(every), self.shortest), self.longest_tried)
            if every == good and good + DAY < bad < math.inf:
                every = _rounded(good + DAY)
        return good or self.shortest

    def chart(self, chosen: float) -> Chart:
        """Return the figure at the intervals tried around the chosen one, beside the target."""
        times = [every for every in sorted(self._tried) if every <= 2 * chosen]
        times = times if len(times) > 2 else sorted(self._tried)
        found = Estimates.gather([self._tried[every] for every in times])
        series = (
            Series("tried", times, found.value, found.low, found.high),
            Series("target", [times[0], times[-1]], [self._least] * 2, style="dashed"),
        )
        title = "Availability" + " just before a visit" * (self._figure == "before_visit")
        return Chart(title, "Time between visits", "Chance", series, "time", "share")


def _limit(simulation: Simulation, found: Evaluation, least: float, effort: Effort) -> str:
    """Say why even the most frequent visits miss the target."""
    upkeep, problem = found.findings.figures["maintenance"], simulation.problem
    layout = "meshlife improve without --visits finds the relays or links that would help."
    repaired = simulation.network.with_nodes(
        simulation.network.ids[problem.node_rows[problem.nodes.up > 0]].tolist(), up=1
    )
    new = Simulation(unmaintained(repaired)).outcomes(0.0, 4096, effort.seed)[0].mean()
    if new == 0:
        return f"The layout: the requirement fails even with every node new. {layout}"
    if new < least and problem.links.down.any():
        return (
            f"Links that are down from the start, which no visit repairs: with every node new, "
            f"it works about {100 * new:.3g}% of the time. {layout}"
        )
    if problem.links.ages.any():
        return f"Links that fail over time, which no visit repairs. {layout}"
    if upkeep.cells_per_visit and upkeep.cells_per_visit.value and not upkeep.cells_below:
        return 'Cells are changed only once they are flat. Set, say, cells_below = "20%".'
    if upkeep.availability.high >= least > upkeep.availability.low:
        return "The simulation cannot tell so high a share from the target. Give more --runs."
    return (
        "An outage lasts until the next visit, and no shorter interval was tried. The network "
        f"needs paths or nodes to spare: {layout}"
    )
