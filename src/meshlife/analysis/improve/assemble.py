"""From the moves that were chosen to a `Plan`: fresh figures, and what they rest on."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from meshlife.analysis import paired
from meshlife.analysis.findings import caveats, summary
from meshlife.analysis.findings.node_table import node_table
from meshlife.analysis.improve import stepwise
from meshlife.analysis.improve.moves import NEW_NODES, Catalogue
from meshlife.analysis.improve.request import ONE_COORDINATOR, Limits
from meshlife.analysis.improve.scoring import Scorer
from meshlife.analysis.improve.target_report import left_dark, target_report
from meshlife.analysis.simulators.base import Simulation
from meshlife.analysis.simulators.hardware import Evaluation, short, timeline
from meshlife.analysis.study import says_nothing_of_failure
from meshlife.engines.montecarlo.effort import Effort
from meshlife.engines.structure import structure
from meshlife.model.charts import Chart, Series
from meshlife.model.energy import has_batteries
from meshlife.model.laws import NEVER, Law
from meshlife.model.network import ROUTER, Network
from meshlife.results.facts import NetworkFacts
from meshlife.results.plan import Plan
from meshlife.results.provenance import provenance


@dataclass(frozen=True)
class Found:
    """What a search came to."""

    order: list[int]
    waits: list[bool]  # whether each gains only with a later one
    facts: dict[str, Any]
    interrupted: bool


def plan_of(
    stated: Network,
    scorer: Scorer,
    limits: Limits,
    found: Found,
    times: Sequence[float],
    effort: Effort,
    files: tuple[str, ...],
) -> Plan:
    """Assess the plan afresh, as `assess` would its scenario, and then each of its steps."""
    goal, order, invented = scorer.goal, found.order, says_nothing_of_failure(stated)
    catalogue = stepwise.with_final_ids(scorer.catalogue, order)
    moves = [catalogue.moves[move] for move in order]
    networks = [catalogue.network(order[:count]) for count in range(len(order) + 1)]
    first, last = Simulation(networks[0]), Simulation(networks[-1])
    before, after = _before_and_after(first, last, times, effort)
    effort = short(effort) if after.interrupted or before.interrupted else effort
    designs = paired.side_by_side(
        ["before", "after"], [first, last], [before, after], times, effort
    )
    stages = stepwise.stages(scorer, networks, (before, after), times, effort)
    changes = tuple(
        stepwise.change_of(catalogue.whole, move, goal, *stages[step : step + 2], waits=waits)
        for step, (move, waits) in enumerate(zip(moves, found.waits, strict=True))
    )
    layout, target = structure(last.problem), None
    if goal.target is not None:
        reached = goal.estimate(after, 0 if goal.is_life else list(times).index(goal.time_s))
        final = last, after, layout
        target = target_report(goal, reached, catalogue, limits, order, final, effort.seed)
    assumptions, warnings = caveats.gather(last, after, [after.findings], invented=invented)
    if found.interrupted:
        warnings.insert(0, "The search was interrupted: this is the best plan found until then.")
    if stated.origin.format in ONE_COORDINATOR and any(move.kind == "sink" for move in moves):
        warnings.insert(
            0, "A Zigbee network has one coordinator: a second sink means a second network."
        )
    guessed = invented and any(move.kind == "upgrade" for move in moves)
    costs = [move.cost for move in moves if move.cost is not None]
    return Plan(
        goal=goal,
        times_s=tuple(times),
        before=replace(designs[0], network=NetworkFacts.of(stated)),
        after=designs[1],
        gain=stepwise.gain(goal, stages[0], stages[-1]),
        cost=sum(costs) if moves and len(costs) == len(moves) else None,
        changes=changes,
        target=target,
        search=found.facts,
        ages=first.ages,
        invented_life=invented,
        geographic=stated.geographic,
        assumptions=(
            *dict.fromkeys(_assumed(catalogue, order)),
            *assumptions,
            _method(after, effort.seed),
        ),
        warnings=(*left_dark(last, layout), *_flattering(catalogue, order), *warnings),
        provenance=provenance(stated.origin, effort.seed, after.sampled.runs),
        charts=_charts(before, after) if first.ages else (),
        nodes=node_table(last, layout, {"reach": after.reach}),
        graph=summary.graph(last.network, last.problem, layout),
        added=tuple(change.id for change in changes if change.kind in NEW_NODES),
        _network=None if guessed else replace(last.network, defaults=stated.defaults),
        _inputs=(*stated.origin.files, *files),
    )


def _before_and_after(
    first: Simulation, last: Simulation, times: Sequence[float], effort: Effort
) -> tuple[Evaluation, Evaluation]:
    """Return both timelines. Noise between two methods is not allowed to show as a loss."""
    after, before = paired.timelines([last, first], times, effort, "auto")
    lower = after.mttf.value < before.mttf.value or (after.works.value < before.works.value).any()
    if lower and after.solved is None and not after.interrupted:
        alike = replace(effort, runs=after.sampled.runs)
        if before.solved is not None or before.sampled.runs != alike.runs:
            before = timeline(first, times, alike, method="simulate")
    return before, after


def _method(after: Evaluation, seed: int) -> str:
    return (
        f"A figure without an interval is exact. The others come from {after.sampled.runs:,} or "
        f"more lives (seed {seed}) that the search never saw, with 95% intervals."
    )


def _assumed(catalogue: Catalogue, order: Sequence[int]) -> Iterator[str]:
    """Yield what was taken for granted about the kinds of move that were made."""
    moves, whole = [catalogue.moves[move] for move in order], catalogue.whole
    for kind, sentences in catalogue.assumptions.items():
        if not moves or any(move.kind == kind for move in moves):
            yield from sentences
    if relays := [move for move in moves if move.kind == "relay"]:
        row = relays[0].node
        traits = [f"life {Law.from_record(whole.node_values('life')[row])}"]
        if (up := whole.node_values("up")[row]) < 1:
            traits.append(f"up {up:.10g}")
        if has_batteries(whole):
            battery = whole.node_values("battery")[row]
            traits.append(f"battery {battery}" if battery and not battery.mains else "mains power")
        spared = ", and no shock strikes it" * (bool(whole.shocks) and relays[0].beside < 0)
        yield f"A new relay has the routers' defaults ({', '.join(traits)}){spared}."
    if catalogue.stand_in >= 0:
        yield "The network has no sink yet, so nothing reaches before the first is added."


def _flattering(catalogue: Catalogue, order: Sequence[int]) -> Iterator[str]:
    """Warn if new relays are perfect only because the old routers have values of their own."""
    whole = catalogue.whole
    relays = [move.node for m in order if (move := catalogue.moves[m]).kind == "relay"]
    fails = (whole.node_values("up") < 1) | (whole.node_values("life")["kind"] != NEVER)
    if relays and not fails[relays].any() and fails[whole.roles == ROUTER].any():
        yield (
            "New relays never fail here, unlike the present routers, so their gain is flattered. "
            "Give them --node-life or --node-up, or a [defaults.router] table."
        )


def _charts(before: Evaluation, after: Evaluation) -> tuple[Chart, ...]:
    charts = []
    for title, label, figure in (
        ("Chance that the requirement has held so far", "Chance", "curve"),
        ("Share of sensing nodes reporting", "Share", "reporting"),
    ):
        curves = [
            Series(name, found.sampled.curve_times, curve.value, curve.low, curve.high)
            for name, found in (("before", before), ("after", after))
            if len(curve := getattr(found.sampled, figure))
        ]
        charts += [Chart(title, "Time", label, curves, "time", "share")] * bool(curves)
    return tuple(charts)
