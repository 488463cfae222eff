"""From the moves that were chosen to a `Plan`: fresh figures, and what they rest on."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from meshlife.analysis import paired
from meshlife.analysis.findings import caveats, summary
from meshlife.analysis.findings.delivery_chart import delivery_charts
from meshlife.analysis.findings.guesses import guesses_of
from meshlife.analysis.findings.node_table import node_table
from meshlife.analysis.improve import curves, doubts, stepwise
from meshlife.analysis.improve.across_range import Side, plan_ranges
from meshlife.analysis.improve.cases import Ranges
from meshlife.analysis.improve.delivered import affordable_runs, delivered
from meshlife.analysis.improve.moves import NEW_NODES, Catalogue, Move, in_scenario_order
from meshlife.analysis.improve.request import Request
from meshlife.analysis.improve.same_paths import second_draws
from meshlife.analysis.improve.scoring import Scorer
from meshlife.analysis.improve.stepwise import Stage
from meshlife.analysis.improve.target_report import left_dark, target_report
from meshlife.analysis.improve.topology import single_points, topology
from meshlife.analysis.improve.variants import without_stale_ranges
from meshlife.analysis.improve.worth import Chosen, Judge, LeastGain
from meshlife.analysis.paired_delivery import delivery_of, measured_delivery
from meshlife.analysis.requirements import unjudged_warnings
from meshlife.analysis.simulators.base import Evaluation, Simulator
from meshlife.analysis.study import Study, shared_effort
from meshlife.engines.montecarlo.effort import Effort, EffortOptions
from meshlife.engines.structure import structure
from meshlife.formats.registry import format_of
from meshlife.model.charts import Chart
from meshlife.model.energy import has_batteries
from meshlife.model.estimate import Estimate
from meshlife.model.laws import Law
from meshlife.model.network import SINK, Network
from meshlife.model.notes import listed
from meshlife.model.settings import Costs
from meshlife.results.designs import Design
from meshlife.results.facts import NetworkFacts, provenance
from meshlife.results.plan import Advice, Goal, Plan, SearchReport, Weakness, WorstLoss
from meshlife.results.plausible_plan import PlausiblePlan

_FEW_PARTS, _PLAIN_RUNS = 100, 8192
_LOSS_WORK, _MOST_LOSS_RUNS = 6e8, 131_072


@dataclass(frozen=True)
class Found:
    """What a search came to."""

    order: list[int]
    waits: list[bool]  # whether each gains only with a later one
    report: SearchReport
    interrupted: bool


def plan_of(
    study: Study,
    scorer: Scorer,
    request: Request,
    found: Found,
    least: LeastGain,
    options: EffortOptions,
) -> Plan:
    """Assess the plan afresh, as `assess` would its scenario, and then each of its steps."""
    stated, times, goal, order = study.stated, study.times, scorer.goal, found.order
    catalogue = stepwise.with_final_ids(scorer.catalogue, order)
    moves = [catalogue.moves[move] for move in order]

    def network_after(steps: Sequence[int]) -> Network:
        network = catalogue.network(order[step] for step in steps)
        return without_stale_ranges(in_scenario_order(network)) if steps else network

    networks = [network_after(range(count)) for count in range(len(order) + 1)]
    unchanged, changed = study.about(networks[0]), study.about(networks[-1])
    first, last = unchanged.simulator, changed.simulator
    effort = shared_effort([unchanged, changed], **options)
    if goal.figure == "delivery" and last.hardware_only and last.parts > _FEW_PARTS:
        before, after = (_plainly_sampled(one, times, effort) for one in (first, last))
    else:
        before, after = _before_and_after(first, last, times, effort)
    measure = measured_delivery if goal.figure == "delivery" else delivery_of
    arriving = [measure(simulator, times, effort) for simulator in (first, last)]
    designs = paired.side_by_side(
        ["before", "after"], [first, last], [before, after], times, effort, arriving
    )
    if effort.stop.is_set():
        after, effort = replace(after, interrupted=True), effort.wrapping_up()
    gauge, judge = (
        stepwise.Gauge(scorer, last, after, effort),
        Judge(goal, least, study.invented_life),
    )
    stages = gauge.stages(networks, (before, after), times)
    whole_gain, removing = stepwise.gain(goal, stages[0], stages[-1]), found.report["removing"]
    worst_loss = _worst_loss(goal, first, last, effort) if goal.spare else None
    figures = _figures(goal, designs, worst_loss, times) if goal.target is not None else []
    for_the_target = (
        bool(order)
        and _serves_the_target(goal, figures, removing=removing)
        and (removing or (whole_gain.low > 0 and not least.stated))
    )
    by_gain = not (for_the_target or removing)
    if for_the_target:
        worthwhile, chosen = True, Chosen(list(range(len(order))), stages[-1])
    elif order and by_gain and judge.pays(stages[0], stages[-1]):
        worthwhile, chosen = True, judge.choose(stages, lambda s: gauge.stage(network_after(s)))
    else:
        worthwhile, chosen = False, Chosen([], stages[0])
    named = stepwise.with_distinct_names(catalogue.whole)
    names = dict(zip(named.ids.tolist(), named.names.tolist(), strict=True))
    changes = tuple(
        stepwise.change_of(
            named,
            move,
            goal,
            stages[step],
            stages[step + 1],
            network=networks[step + 1],
            waits=found.waits[step],
            worthwhile=step in chosen.steps,
            names=names,
        )
        for step, move in enumerate(moves)
    )
    layout, target = structure(last.problem), None
    if goal.target is not None:
        target = target_report(
            scorer,
            request.limits,
            order,
            reached=figures[-1],
            simulator=last,
            found=after,
            layout=layout,
            seed=effort.seed,
        )
    sides = [Side(first, [], before, stages[0])]
    if moves:
        sides.append(Side(last, moves, after, stages[-1]))
    if 0 < len(chosen.steps) < len(moves):
        advised = study.about(network_after(chosen.steps)).simulator
        sides.append(Side(advised, [moves[step] for step in chosen.steps], after, chosen.stage))
    ranges: Ranges[PlausiblePlan] = Ranges()
    if not (found.interrupted or after.interrupted):
        ranges = plan_ranges(sides, judge, times, effort, by_gain=by_gain)
    if goal.figure == "delivery" or goal.single_points:  # a life's precision bears on no advice
        after = replace(after, converged=True)
    assumptions, warnings = caveats.gather(changed, after, [after.findings, ranges.notes])
    if found.interrupted:
        warnings.insert(0, "The search was interrupted: this is the best plan found until then.")
    if format_of(stated).one_coordinator and any(move.kind == "sink" for move in moves):
        warnings.insert(
            0, "A Zigbee network has one coordinator: a second sink means a second network."
        )
    flattered = list(doubts.flattered(catalogue, moves))
    if chosen.steps and goal.target is None:
        warnings += doubts.cheaper(catalogue, [moves[s] for s in chosen.steps], request.limits)
    costs = [move.cost for move in moves if move.cost is not None]
    proposed = replace(last.network, defaults=stated.defaults).made_from(catalogue.files)
    vital, on_likely_links = None, first.problem.discounts_long_shots
    if on_likely_links or goal.single_points:
        maps = stages[0].dependence, chosen.stage.dependence
        vital = single_points(*maps, names, on_likely_links=on_likely_links)
    guesses = (*guesses_of(unchanged, before), *catalogue.guesses, *(g for g, _ in flattered))
    if goal.single_points:  # which take no account of how often a node fails
        guesses = tuple(guess for guess in guesses if guess.kind not in {"hardware", "new_nodes"})
    return Plan(
        goal=goal,
        times_s=times,
        before=replace(designs[0], network=NetworkFacts.of(_without_stand_in(stated, catalogue))),
        after=designs[1],
        gain=whole_gain,
        cost=sum(costs) if moves and len(costs) == len(moves) else None,
        changes=changes,
        target=target,
        search=found.report,
        ages=first.ages,
        invented_life=study.invented_life,
        geographic=stated.geographic,
        assumptions=(
            *dict.fromkeys(_assumed(catalogue, order)),
            *([" ".join(judge.rules())] if moves and by_gain else []),
            *assumptions,
            _method(after, effort.seed),
        ),
        warnings=(
            *(doubts.broken_rules(last.network, last.problem) if moves else ()),
            *left_dark(last, layout),
            *unjudged_warnings(stated),
            *_unpriced(moves, request.costs),
            *(warning for _, warning in flattered),
            *second_draws(catalogue, moves),
            *warnings,
            *catalogue.warnings,
        ),
        provenance=provenance(stated.origin, effort.seed, after.sampled.runs),
        charts=(
            *(delivery_charts(designs, times, ages=first.ages) if scorer.counts_delivery else ()),
            *_charts({"before": (first, before), "after": (last, after)}, goal, effort.seed),
        ),
        nodes=node_table(last, layout, {"reach": after.reach}),
        graph=summary.graph(last.network, last.problem, layout),
        added=tuple(change.id for change in changes if change.kind in NEW_NODES),
        worthwhile=worthwhile,
        least_gain=least.over(goal, stages[0]) if by_gain and not goal.single_points else None,
        advice=_advice(goal, stages[0], chosen, names),
        weaknesses=tuple(_weaknesses(first, stages[0])),
        guesses=guesses,
        plausible=ranges.answer,
        worst_loss=worst_loss,
        single_points=vital,
        _network=proposed,
        _origin=proposed.origin,
    )


def _without_stand_in(network: Network, catalogue: Catalogue) -> Network:
    """Return a network as it was given: under LoRaWAN, it has the dead sink from the outset."""
    if not 0 <= catalogue.stand_in < len(network):
        return network
    return network.without_nodes([network.ids[catalogue.stand_in]])


def _worst_loss(goal: Goal, first: Simulator, last: Simulator, effort: Effort) -> WorstLoss:
    runs = effort.runs or affordable_runs(last, goal, _LOSS_WORK, _MOST_LOSS_RUNS)
    before, after = (delivered(one, goal, runs, effort.seed) for one in (first, last))
    names = stepwise.with_distinct_names(last.network).names[last.problem.node_rows]
    sinks = names[list(after.lost)].tolist()
    return WorstLoss(before=before.estimate, after=after.estimate, sinks=sinks)


def _figures(
    goal: Goal, designs: Sequence[Design], worst_loss: WorstLoss | None, times: Sequence[float]
) -> list[Estimate]:
    """Return the figure that a target is about, before the plan and after it."""
    if worst_loss is not None:
        return [worst_loss["before"], worst_loss["after"]]
    if goal.is_life:
        return [one.mttf_s if goal.figure == "mttf" else one.b10_s for one in designs]
    place = times.index(goal.time_s)
    if goal.figure == "delivery":
        return [one.delivery["share"][place] for one in designs if one.delivery]
    return [(one.works if goal.figure == "works" else one.cut_off)[place] for one in designs]


def _serves_the_target(goal: Goal, figures: Sequence[Estimate], *, removing: bool) -> bool:
    """Return whether the plan improves the verdict on a target or, if `removing`, keeps it met."""
    if goal.target is None:
        return False
    old, new = map(goal.verdict, figures)
    if removing:
        return new == "met"
    return new != "missed" and old not in {"met", new}


def _advice(goal: Goal, start: Stage, chosen: Chosen, names: Mapping[str, str]) -> Advice | None:
    if not chosen.steps:
        return None
    return {
        "gain": stepwise.gain(goal, start, chosen.stage),
        "topology": topology(start.dependence, chosen.stage.dependence, names),
    }


def _weaknesses(simulator: Simulator, stage: Stage) -> Iterator[Weakness]:
    problem = simulator.problem
    failing = problem.nodes.can_fail & (problem.nodes.up > 0)
    if stage.dependence.single_points:
        yield "single_points"
    if failing.any() or has_batteries(simulator.network):
        yield "failing_nodes"
    if failing[problem.roles == SINK].any():
        yield "failing_sinks"
    if problem.is_replayed:
        yield "replayed_links"


def _unpriced(moves: Sequence[Move], costs: Costs) -> Iterator[str]:
    """Warn if prices of changes were given, but not for all that the plan buys."""
    kinds = [move.kind for move in moves if move.cost is None and move.kind != "remove"]
    if kinds and replace(costs, node=None, cell=None, visit=None).stated():
        kinds = list(dict.fromkeys(kinds))
        flags = " ".join(f"--cost {kind}=AMOUNT" for kind in kinds)
        have = "has" if len(kinds) == 1 else "have"
        yield f"The {listed(kinds)} {have} no price, so the plan has no total. Add {flags}."


def _plainly_sampled(simulator: Simulator, times: Sequence[float], effort: Effort) -> Evaluation:
    """Return the figures beside a delivery, with no long search for rare failures."""
    few = replace(effort, runs=effort.runs or _PLAIN_RUNS)
    found = Evaluation.from_sample(simulator.sample(times, few), few)
    return found.with_certainties(simulator.certain_at(times))


def _before_and_after(
    first: Simulator, last: Simulator, times: Sequence[float], effort: Effort
) -> tuple[Evaluation, Evaluation]:
    """Return both evaluations. Noise between two methods is not allowed to show as a loss."""
    after, before = paired.evaluate_all([last, first], times, effort, "auto")
    lower = after.mttf.value < before.mttf.value or (after.works.value < before.works.value).any()
    if lower and after.solved is None and not effort.stop.is_set():
        alike = replace(effort, runs=after.sampled.runs)
        if before.solved is not None or before.sampled.runs != alike.runs:
            before = first.evaluate(times, alike, method="simulate")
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
            yield from filter(None, sentences)
    if relays := [move for move in moves if move.kind == "relay"]:
        row = relays[0].node
        traits = [f"life {Law.from_record(whole.node_values('life')[row])}"]
        if (up := whole.node_values("up")[row]) < 1:
            traits.append(f"up {up:.10g}")
        if has_batteries(whole):
            battery = whole.node_values("battery")[row]
            traits.append(f"battery {battery}" if battery and not battery.mains else "mains power")
        struck = any(whole.ids[row] in shock.nodes for shock in whole.shocks)
        spared = (
            ", and no shock strikes it"
            if whole.shocks and not struck and relays[0].beside < 0
            else ""
        )
        yield f"A new relay has the routers' defaults ({', '.join(traits)}){spared}."
    if catalogue.stand_in >= 0:
        yield "The network has no sink yet, so nothing reaches before the first is added."


def _charts(
    sides: Mapping[str, tuple[Simulator, Evaluation]], goal: Goal, seed: int
) -> tuple[Chart, ...]:
    if not sides["before"][0].ages:
        return ()
    return curves.charts(
        *(curves.curves_of(name, *side, goal.time_s, seed) for name, side in sides.items())
    )
