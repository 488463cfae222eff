"""`improve --visits`: the longest time between visits that holds a target."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import cast

from meshlife.analysis.findings import caveats
from meshlife.analysis.findings.guesses import guesses_of
from meshlife.analysis.improve.bisection import Bisection, VisitAim, rounded, visited_every
from meshlife.analysis.improve.cases import Ranges, interruptible, unexplored
from meshlife.analysis.improve.goals import Target
from meshlife.analysis.improve.schedules import better_schedule
from meshlife.analysis.improve.variants import without_ranges
from meshlife.analysis.improve.visits_across_range import visit_ranges
from meshlife.analysis.improve.work import evaluated
from meshlife.analysis.paired import design_of
from meshlife.analysis.simulators import simulator_for
from meshlife.analysis.simulators.base import Simulator
from meshlife.analysis.study import Study, search_effort, shared_effort
from meshlife.engines.montecarlo.effort import Effort, EffortOptions
from meshlife.model.today import as_new
from meshlife.model.units import format_duration
from meshlife.results.designs import MaintainedDesign, MaintenanceFigures
from meshlife.results.facts import provenance
from meshlife.results.plan import VisitPlan
from meshlife.results.plausible_plan import PlausibleVisits

SEARCH_SEED = 0x5EA7_C4ED_0F0F_1234  # mixed into the user's, which is kept for the assessment
_RETREATS = (0.98, 0.95, 0.9, 0.8, 0.5, 0.25, 0.0)  # if fresh random numbers miss the target
_INTERVAL = "maintenance.every"
_LATE_CELLS = "Cells are changed too late: some go flat between two visits."


def longest_interval(study: Study, target: Target | None, options: EffortOptions) -> VisitPlan:
    """Return the longest time between visits that was found to hold `target`.

    `target` is the long-run share of the time in which the requirement holds (0.99, "99%" or
    "availability=0.99"), or as "works=0.99" the chance that it holds just before a visit. The low
    end of the interval must reach it, on other random numbers than the search used. The search
    bisects, so where parts wear out in step, a longer interval that just suits them may be missed.
    """
    aim, base, effort = (
        VisitAim.parse(target),
        without_ranges(study.simulator.network, [_INTERVAL]),
        search_effort(study, **options),
    )
    searching = replace(effort, seed=effort.seed ^ SEARCH_SEED)
    search = Bisection(base, aim, searching)
    try:
        best = search.longest() or search.shortest
    except KeyboardInterrupt:
        effort.stop.set()
        if not (best := search.best_so_far() or 0.0):
            raise
    stopped_searching = effort.stop.is_set()
    for retreat in (1.0, *_RETREATS):
        every = max(rounded(best * retreat), search.shortest)
        visited = study.about(visited_every(base, every))
        effort = shared_effort([study, visited], **options)
        effort = replace(effort, stop=searching.stop, outlook=searching.outlook)
        found = evaluated(visited.simulator, visited.times, effort)
        name = f"every {format_duration(every, 4)}"
        after = cast(MaintainedDesign, design_of(name, visited.simulator, found))
        reached = aim.figure_of(after.maintenance)
        if reached.low >= aim.least or every == search.shortest or found.interrupted:
            break
    is_rough = stopped_searching or found.interrupted
    met, network = reached.low >= aim.least, visited.simulator.network
    before = evaluated(study.simulator, visited.times, effort)
    better = None
    if not (found.interrupted or before.interrupted or every == search.longest_tried):
        with effort.until_stopped():
            better = better_schedule(visited.simulator, aim, effort, searching, met=met)
    stopped = found.interrupted or before.interrupted or effort.stop.is_set()
    found = replace(found, interrupted=stopped)
    ranges: Ranges[PlausibleVisits]
    if stopped:
        ranges = unexplored([network])
    else:
        find = partial(visit_ranges, visited.simulator, found, better, aim, effort)
        ranges = interruptible(find, effort)
    assumptions, warnings = caveats.gather(visited, found, [found.findings, ranges.notes])
    if stopped_searching:
        warnings.insert(0, "The search was interrupted: this is the best interval until then.")
    if _INTERVAL in study.stated.unsure.ranges:
        warnings.append(f"The range of {_INTERVAL} is left out, since the plan sets that time.")
    if any(named.target for named in base.requirements.values()):
        warnings.append(
            "The interval is not held to the targets of the named requirements. With prices, as in "
            "--cost visit=2500, the plan holds them too."
        )
    limit = None
    if not (met or is_rough):
        limit = (
            _LATE_CELLS
            if better
            else what_limits(visited.simulator, after.maintenance, aim, effort)
        )
    return VisitPlan(
        goal={"figure": "interval"},
        times_s=visited.times,
        before=design_of("as it is", study.simulator, before),
        after=after,
        changes=({"kind": "visits", "every_s": every, "worthwhile": met},),
        target={
            "figure": aim.figure,
            "value": aim.least,
            "verdict": aim.verdict(reached),
            "reached": reached,
            "any_interval": met and every == search.longest_tried,
            "limit": limit,
        },
        invented_life=study.invented_life,
        assumptions=(*assumptions, *caveats.methods(found, effort.seed)),
        warnings=tuple(warnings),
        provenance=provenance(network.origin, effort.seed, found.sampled.runs),
        charts=(search.chart(every), found.findings.charts[0]),
        worthwhile=met,
        better_schedule=better,
        guesses=guesses_of(visited, found),
        plausible=ranges.answer,
        _network=replace(network, defaults=study.stated.defaults),
        _origin=network.origin,
    )


def what_limits(
    simulator: Simulator, means: MaintenanceFigures, aim: VisitAim, effort: Effort
) -> str:
    """Say why even the most frequent visits miss the target."""
    problem, least = simulator.problem, aim.least
    layout = "meshlife improve without --visits finds the relays or links that would help."
    repaired = simulator.network.with_nodes(
        simulator.network.ids[problem.node_rows[problem.nodes.up > 0]].tolist(),
        up=1,
        **as_new(simulator.network),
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
    if means.availability.high >= least > means.availability.low:
        return "The simulation cannot tell so high a share from the target. Give more --runs."
    return (
        "An outage lasts until the next visit, and no shorter interval was tried. The network "
        f"needs paths or nodes to spare: {layout}"
    )
