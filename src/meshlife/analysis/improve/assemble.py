"""From the moves that were chosen to a `Plan`: fresh figures, and what they rest on."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

from meshlife.analysis import paired
from meshlife.analysis.backdrop import backdrop_for_result
from meshlife.analysis.findings import caveats
from meshlife.analysis.findings.delivery_chart import delivery_charts
from meshlife.analysis.findings.graph import graph
from meshlife.analysis.findings.guesses import guesses_of
from meshlife.analysis.findings.node_table import node_table
from meshlife.analysis.improve import curves, doubts, stepwise
from meshlife.analysis.improve.across_range import Side, plan_ranges
from meshlife.analysis.improve.cases import Ranges, unexplored
from meshlife.analysis.improve.delivered import affordable_runs, delivered
from meshlife.analysis.improve.moves import NEW_NODES, Catalogue, Move, in_scenario_order
from meshlife.analysis.improve.request import Request
from meshlife.analysis.improve.same_paths import second_draws
from meshlife.analysis.improve.scoring import Scorer
from meshlife.analysis.improve.stepwise import Stage
from meshlife.analysis.improve.target_report import left_dark, target_report
from meshlife.analysis.improve.topology import single_points, topology
from meshlife.analysis.improve.variants import without_stale_ranges
from meshlife.analysis.improve.work import (
    PASSES,
    after_a_stop,
    allowed_work,
    assessment_work,
    plainly_sampled,
    sample_work,
    within_work,
)
from meshlife.analysis.improve.worth import Chosen, Judge, LeastGain
from meshlife.analysis.paired_delivery import delivery_of, measured_delivery
from meshlife.analysis.requirements import unjudged_warnings
from meshlife.analysis.simulators.base import Evaluation, Simulator
from meshlife.analysis.study import Study, shared_effort
from meshlife.engines.montecarlo.budget import MOST_WORK, STOPPED_WORK, USUAL_PRECISION, USUAL_WORK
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

_FEW_PARTS = 100
_LOSS_WORK, _MOST_LOSS_RUNS = USUAL_WORK / 16, 131_072


@dataclass(frozen=True)
class Found:
    """What a search came to."""

    order: list[int]
    waits: list[bool]  # whether each gains only with a later one
    report: SearchReport


class _Judged(NamedTuple):
    """The steps of a plan as they were measured, and those that are worth taking."""

    stages: list[Stage]
    chosen: Chosen
    worthwhile: bool
    by_gain: bool  # and not by a target
    is_capped: bool  # the stages had fewer runs than were wanted
    is_rough: bool  # the call was stopped before they were done


@dataclass(eq=False)
class Review:
    """A plan, assessed afresh as `assess` would its scenario, and then each of its steps.

    Each part is kept once it is known. After a stop, the others are found roughly.
    """

    study: Study
    scorer: Scorer
    found: Found
    least: LeastGain
    searching: Effort
    options: EffortOptions

    @cached_property
    def catalogue(self) -> Catalogue:
        """The moves, whose new nodes have the ids that the user will see."""
        return stepwise.with_final_ids(self.scorer.catalogue, self.found.order)

    @cached_property
    def moves(self) -> list[Move]:
        """Those of the plan, in order."""
        return [self.catalogue.moves[move] for move in self.found.order]

    def network_after(self, steps: Sequence[int]) -> Network:
        """Return the network after some of the plan's steps."""
        network = self.catalogue.network(self.found.order[step] for step in steps)
        return without_stale_ranges(in_scenario_order(network)) if steps else network

    @cached_property
    def networks(self) -> list[Network]:
        """The network as it is, and after each step."""
        return [self.network_after(range(count)) for count in range(len(self.moves) + 1)]

    @cached_property
    def studies(self) -> tuple[Study, Study]:
        """Those of the network before the plan and after it."""
        unchanged = self.study.about(self.networks[0])
        return unchanged, self.study.about(self.networks[-1]) if self.moves else unchanged

    @property
    def simulators(self) -> tuple[Simulator, Simulator]:
        """Those of the `studies`."""
        return self.studies[0].simulator, self.studies[1].simulator

    @cached_property
    def effort(self) -> Effort:
        """That of the fresh assessment, which is stopped with the search."""
        if self.searching.stop.is_set():
            return self.searching
        effort = replace(shared_effort(self.studies, **self.options), headlines_only=True)
        return replace(effort, stop=self.searching.stop, outlook=self.searching.outlook)

    @property
    def judge(self) -> Judge:
        """What tells whether a gain is worthwhile."""
        return Judge(self.scorer.goal, self.least, self.study.invented_life)

    @cached_property
    def evaluations(self) -> tuple[Evaluation, Evaluation]:
        """The figures before the plan and after it."""
        (first, last), times, effort = self.simulators, self.study.times, self.effort
        if effort.stop.is_set():
            each = max(sample_work(first, times), sample_work(last, times))
            few = after_a_stop(effort, PASSES * each)
            return plainly_sampled(first, times, few), plainly_sampled(last, times, few)
        if self.scorer.goal.figure == "delivery" and last.hardware_only and last.parts > _FEW_PARTS:
            return plainly_sampled(first, times, effort), plainly_sampled(last, times, effort)
        capped = within_work(effort, self.simulators, times, assessment_work(effort, last))
        before, after = _before_and_after(first, last, times, capped)
        if capped.runs != effort.runs:
            is_precise = before.sampled.converged or before.mttf.method == "exact"
            after = replace(after, converged=after.sampled.converged and is_precise)
        return before, after

    @cached_property
    def designs(self) -> tuple[Design, ...]:
        """The same, with their paired differences."""
        found, times, effort = self.evaluations, self.study.times, self.effort
        measure = measured_delivery if self.scorer.goal.figure == "delivery" else delivery_of
        arriving = [measure(simulator, times, effort) for simulator in self.simulators]
        return paired.side_by_side(
            ["before", "after"], self.simulators, found, times, effort, arriving
        )

    @cached_property
    def worst_loss(self) -> WorstLoss | None:
        """The delivery without the goal's spare sinks, if it has any."""
        goal = self.scorer.goal
        return _worst_loss(goal, *self.simulators, self.effort) if goal.spare else None

    @property
    def target_figures(self) -> list[Estimate]:
        """The figure that any target is about, before the plan and after it."""
        goal = self.scorer.goal
        if goal.target is None:
            return []
        return _figures(goal, self.designs, self.worst_loss, self.study.times)

    @cached_property
    def judged(self) -> _Judged:
        """The steps, each measured on the same runs."""
        goal, judge, removing = self.scorer.goal, self.judge, self.found.report["removing"]
        serves = bool(self.moves) and _serves_the_target(
            goal, self.target_figures, removing=removing
        )
        after, count = self.evaluations[1], len(self.networks)
        gauge = stepwise.Gauge(self.scorer, self.simulators, after, self.effort, count)
        stages = gauge.stages(self.networks, self.evaluations, self.study.times)
        gains = stepwise.gain(goal, stages[0], stages[-1]).low > 0
        for_the_target = serves and (removing or (gains and not self.least.stated))
        by_gain = not (for_the_target or removing)
        if for_the_target:
            worthwhile, chosen = True, Chosen(list(range(len(self.moves))), stages[-1])
        elif self.moves and by_gain and judge.pays(stages[0], stages[-1]):
            worthwhile = True
            chosen = judge.choose(stages, lambda steps: gauge.stage(self.network_after(steps)))
        else:
            worthwhile, chosen = False, Chosen([], stages[0])
        is_rough = self.effort.stop.is_set()
        return _Judged(stages, chosen, worthwhile, by_gain, gauge.is_capped, is_rough)

    @cached_property
    def ranges(self) -> Ranges[PlausiblePlan]:
        """The plan across the unsure inputs, unless the call was stopped before."""
        (first, last), (before, after), judged = self.simulators, self.evaluations, self.judged
        if judged.is_rough:
            return unexplored([first.network, last.network])
        moves, chosen = self.moves, judged.chosen
        sides = [Side(first, [], before, judged.stages[0])]
        if moves:
            sides.append(Side(last, moves, after, judged.stages[-1]))
        if 0 < len(chosen.steps) < len(moves):
            advised = self.study.about(self.network_after(chosen.steps)).simulator
            sides.append(Side(advised, [moves[s] for s in chosen.steps], after, chosen.stage))
        return plan_ranges(sides, self.judge, self.study.times, self.effort, by_gain=judged.by_gain)


def plan_of(review: Review, request: Request) -> Plan:
    """Return the plan, with its figures and all that is to be said of them."""
    study, scorer, found, effort = review.study, review.scorer, review.found, review.effort
    stated, times, goal, order = study.stated, study.times, scorer.goal, found.order
    catalogue, moves, networks = review.catalogue, review.moves, review.networks
    (unchanged, changed), (first, last) = review.studies, review.simulators
    (before, after), designs, worst_loss = review.evaluations, review.designs, review.worst_loss
    stages, chosen, worthwhile, by_gain, is_capped, is_rough = review.judged
    ranges = review.ranges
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
    layout, target, cut_short = structure(last.problem), None, found.report.get("cut_short")
    if goal.target is not None:
        target = target_report(
            scorer,
            request.limits,
            order,
            reached=review.target_figures[-1],
            simulator=last,
            found=after,
            layout=layout,
            seed=effort.seed,
        )
        if cut_short == "interrupted" and target["limited_by"] != "nodes":
            target["limited_by"] = None  # only a whole search tells what ran out
    charts = _charts({"before": (first, before), "after": (last, after)}, goal, effort)
    if goal.figure == "delivery" or goal.single_points:  # a life's precision bears on no advice
        after = replace(after, converged=True)
    after = replace(after, converged=after.converged and not is_capped, interrupted=is_rough)
    assumptions, warnings = caveats.gather(changed, after, [after.findings, ranges.notes])
    if cut_short == "interrupted":
        warnings.insert(0, "The search was interrupted: this is the best plan found until then.")
    elif cut_short == "capped":
        warnings.append(_met_its_cap(review.searching))
    if effort.stop.is_set() and not (is_rough or ranges.interrupted):
        warnings.append(
            "Interrupted near the end: the figures are whole, but the curves are rough."
        )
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
        gain=stepwise.gain(goal, stages[0], stages[-1]),
        cost=sum(costs) if moves and len(costs) == len(moves) else None,
        changes=changes,
        target=target,
        search=found.report,
        ages=first.ages,
        invented_life=study.invented_life,
        geographic=stated.geographic,
        assumptions=(
            *dict.fromkeys(_assumed(catalogue, order)),
            *([" ".join(review.judge.rules())] if moves and by_gain else []),
            *assumptions,
            _method(after, stages[-1], effort.seed, is_rough=is_rough),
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
            *charts,
        ),
        nodes=node_table(last, layout, {"reach": after.reach}),
        graph={**graph(last.network, last.problem, layout), **backdrop_for_result(last.network)},
        added=tuple(change.id for change in changes if change.kind in NEW_NODES),
        worthwhile=worthwhile,
        least_gain=review.least.over(goal, stages[0])
        if by_gain and not goal.single_points
        else None,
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
    if effort.stop.is_set():
        runs = affordable_runs(last, goal, STOPPED_WORK / 2, runs)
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


def _before_and_after(
    first: Simulator, last: Simulator, times: Sequence[float], effort: Effort
) -> tuple[Evaluation, Evaluation]:
    """Return both evaluations. Noise between two methods is not allowed to show as a loss."""
    if first is last:
        return (last.evaluate(times, effort),) * 2
    after, before = paired.evaluate_all([last, first], times, effort, "auto")
    lower = after.mttf.value < before.mttf.value or (after.works.value < before.works.value).any()
    if lower and after.solved is None and not effort.stop.is_set():
        alike = replace(effort, runs=after.sampled.runs)
        if before.solved is not None or before.sampled.runs != alike.runs:
            before = first.evaluate(times, alike, method="simulate")
    return before, after


def _met_its_cap(searching: Effort) -> str:
    """Return the warning of a search that its budget cut short, with a remedy if there is one."""
    said = "The search met its cap on work, and tried fewer plans than usual."
    if allowed_work(searching) >= MOST_WORK:
        return f"{said} No --precision gives it more."
    finer = min(searching.precision, USUAL_PRECISION) / 2
    instead = ", in place of --runs," if searching.runs else ""
    return f"{said} --precision {100 * finer:.2g}%{instead} gives it more."


def _method(after: Evaluation, stage: Stage, seed: int, *, is_rough: bool) -> str:
    runs = after.sampled.runs if stage.certain else min(after.sampled.runs, stage.samples.size)
    lives = "lives" if is_rough else f"{runs:,} or more lives"
    return (
        f"A figure without an interval is exact. The others come from {lives} (seed {seed}) that "
        "the search never saw, with 95% intervals."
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
    sides: Mapping[str, tuple[Simulator, Evaluation]], goal: Goal, effort: Effort
) -> tuple[Chart, ...]:
    if not sides["before"][0].ages:
        return ()
    return curves.charts(
        *(curves.curves_of(name, *side, goal.time_s, effort) for name, side in sides.items())
    )
