"""A plan across the unsure inputs: its figures, and how often its verdict holds."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from meshlife.analysis.findings import Findings
from meshlife.analysis.improve import stepwise
from meshlife.analysis.improve.cases import Ranges, cases, interruptible, sign_of
from meshlife.analysis.improve.delivered import affordable_runs, delivered
from meshlife.analysis.improve.moves import Move
from meshlife.analysis.improve.scoring import life_figure
from meshlife.analysis.improve.stepwise import Stage
from meshlife.analysis.improve.topology import Dependence, shows_a_gain
from meshlife.analysis.improve.variants import with_radio_links_kept, with_upgrades_kept
from meshlife.analysis.improve.work import ranges_work, run_work
from meshlife.analysis.improve.worth import Judge
from meshlife.analysis.plausible.exploring import Explorer, explorers
from meshlife.analysis.plausible.members import plausible
from meshlife.analysis.plausible.notes import idle_warnings, method_sentence
from meshlife.analysis.plausible.readings import Reading
from meshlife.analysis.plausible.verdict import ranked_inputs, verdict
from meshlife.analysis.simulators import simulator_for
from meshlife.analysis.simulators.base import Evaluation, Simulator
from meshlife.analysis.simulators.sketch import BATCHES
from meshlife.engines.montecarlo.budget import USUAL_WORK
from meshlife.engines.montecarlo.effort import Effort
from meshlife.engines.montecarlo.runner import block_size
from meshlife.engines.montecarlo.workers import Workers
from meshlife.model.arrays import Bools, Floats
from meshlife.model.estimate import Estimate
from meshlife.model.laws import Law
from meshlife.model.network import Network
from meshlife.model.unsure.ensemble import unsure_inputs
from meshlife.results.plan import Goal
from meshlife.results.plausible_plan import PlausibleGain, PlausiblePlan

_UNSEEN = 3  # what no run of n showed has a chance under 3/n, with 95% confidence
_DELIVERY_WORK = 0.15 * USUAL_WORK  # of one side, in all members
_FEW_RUNS = 16
_NO_RANGE = (
    "With visits, the time to the first outage has no plausible range: the unsure inputs are "
    "taken as stated. --goal works has one, and so has --visits."
)


class Side(NamedTuple):
    """A network that a plan speaks of, the moves that make it, and what was seen of it."""

    simulator: Simulator
    moves: Sequence[Move]
    found: Evaluation  # its own or the whole plan's: it sets the work
    stage: Stage


class _Seen(NamedTuple):
    """One side under one draw."""

    reading: Reading
    shows_on_the_map: bool


def plan_ranges(
    sides: Sequence[Side], judge: Judge, times: Sequence[float], effort: Effort, *, by_gain: bool
) -> Ranges[PlausiblePlan]:
    """Return the plan across the range, if any input is unsure. Ctrl-C leaves it out.

    The `sides` are the network as it is, then after the whole plan, and then after its worthwhile
    steps, as far as these differ. `by_gain` says that the least gain decides, and not a target.
    """
    simulators = [side.simulator for side in sides]
    if judge.goal.is_life and simulators[0].renewal_period is not None:
        if simulators[0].network.unsure.ranges:
            return Ranges(notes=Findings(warnings=[_NO_RANGE]))
        is_unsure = any(unsure_inputs([one.network for one in simulators]))
        return Ranges(notes=Findings(assumptions=[_NO_RANGE] if is_unsure else []))

    def find() -> Ranges[PlausiblePlan]:
        evaluations = [side.found for side in sides]
        all_times = (judge.goal.time_s, *times)
        designs = explorers(simulators, evaluations, all_times, effort.seed, asked=effort)
        return _ranges(sides, designs, judge, effort, by_gain=by_gain) if designs else Ranges()

    return interruptible(find, effort)


@dataclass(frozen=True, eq=False)
class _Observer:
    """A picklable function from a member's number, or None for the stated inputs, to its sides."""

    designs: Sequence[Explorer]
    moves: Sequence[Sequence[Move]]
    judge: Judge
    runs: int

    def __call__(self, number: int | None) -> list[_Seen]:
        simulators = [design.simulator for design in self.designs]
        if number is not None:
            simulators = [simulator_for(one, simulators[0].routing) for one in self._drawn(number)]
        shown = [True] * len(simulators)
        if self.judge.invented_life or self.judge.goal.single_points:
            maps = list(map(Dependence.of, simulators))
            shown = [shows_a_gain(maps[0], one) for one in maps]
        return list(map(_Seen, map(self._reading, self.designs, simulators), shown))

    def _drawn(self, number: int) -> list[Network]:
        stated = self.designs[0].simulator.network
        networks = [design.ensemble.member(number) for design in self.designs]
        for place, moves in enumerate(self.moves):
            upgrades = [
                (stated.ids[m.node], Law.from_record(stated.node_values("life")[m.node]), life)
                for m in moves
                if (life := m.values.get("life"))
            ]
            networks[place] = with_upgrades_kept(networks[place], networks[0], upgrades)
            if any(move.kind == "link" for move in moves):
                networks[place] = with_radio_links_kept(networks[place], networks[0])
        return networks

    def _reading(self, design: Explorer, member: Simulator) -> Reading:
        goal = self.judge.goal
        if goal.figure == "works" and (fails := design.exact_fails(member)) is not None:
            return Reading(1 - float(fails[0]))
        if goal.figure == "delivery":
            found = delivered(member, goal, self.runs, design.ensemble.seed)
            return Reading(float(found.samples.mean()), None if found.exact else found.samples)
        samples = stepwise.samples_of(goal, member, self.runs, design.ensemble.seed)
        if not goal.is_life and member.certain_at([goal.time_s])[0]:
            return Reading(float(samples[0]))
        return _reading_of(goal, samples)


def _ranges(
    sides: Sequence[Side], designs: list[Explorer], judge: Judge, effort: Effort, *, by_gain: bool
) -> Ranges[PlausiblePlan]:
    goal, size = judge.goal, designs[0].ensemble.size
    runs = designs[0].runs
    if goal.figure == "delivery":
        runs = affordable_runs(sides[-1].simulator, goal, _DELIVERY_WORK / size, runs)
    else:  # a member's lives go on to the goal's time, and may cost more than its sketch would
        each = size * sum(run_work(side.simulator, goal) for side in sides)
        work = ranges_work(effort, sides[0].simulator)
        runs = block_size(work / each, min(runs, _FEW_RUNS), runs) if work < each * runs else runs
    observer = _Observer(designs, [side.moves for side in sides], judge, runs)
    effort, rows = sides[0].simulator.on_threads(effort), []
    effort.announce(size * sum(design.member_work for design in designs) * runs / designs[0].runs)
    with Workers(observer, effort.threads, effort.executor) as workers:
        for row in workers.map([None, *range(size)]):
            effort.poll()
            rows.append(row)
            if effort.progress:
                effort.progress(len(rows) - 1, size)
    draws = _Draws(sides, judge, stated=rows[0], members=rows[1:])
    whole = min(1, len(sides) - 1)
    before, after = draws.figures(0), draws.figures(whole)
    by_gain = by_gain and len(sides) > 1
    met = None if goal.target is None else np.array([sign_of(goal.verdict(one)) for one in after])
    deciding = draws.pays(len(sides) - 1) if by_gain and met is None else met
    answer = PlausiblePlan(
        **vars(draws.gain(whole, by_gain=by_gain)),
        before=plausible(_values(before)),
        after=plausible(_values(after)),
        target=None if met is None else cases(met),
        advice=draws.gain(2, by_gain=by_gain) if len(sides) > 2 else None,
        inputs=ranked_inputs(designs, deciding, _values(after)),
        members=size,
        runs=runs,
    )
    warnings = idle_warnings(designs, effort)
    if len(warnings) == len(answer.inputs) and answer.after.low != answer.after.high:
        warnings = []  # they move a count of nodes, of which a sketch knows nothing
    method = method_sentence(replace(designs[0], runs=runs))
    method += " The plan was sought on the stated inputs."
    return Ranges(answer, Findings(assumptions=[method], warnings=warnings))


@dataclass(frozen=True, eq=False)
class _Draws:
    """What was seen of each side, on the stated inputs and in every member."""

    sides: Sequence[Side]
    judge: Judge
    stated: Sequence[_Seen]
    members: Sequence[Sequence[_Seen]]

    def figures(self, side: int) -> list[Estimate]:
        """Return the goal's figure in each member."""
        goal = self.judge.goal
        precise, stated = _precise(goal, self.sides[side].stage), self.stated[side].reading
        found = [member[side].reading.estimate(stated, precise) for member in self.members]
        if goal.figure == "cut_off":
            found = [replace(one, value=-one.value, low=-one.high, high=-one.low) for one in found]
        most = 1.0 if goal.is_share else math.inf
        return [replace(one, value=min(max(0.0, one.value), most)) for one in found]

    def _gains(self, side: int) -> list[Estimate]:
        precise = stepwise.gain(self.judge.goal, self.sides[0].stage, self.sides[side].stage)
        stated, *members = (
            row[side].reading.less(row[0].reading) for row in (self.stated, *self.members)
        )
        return [reading.estimate(stated, precise) for reading in members]

    def pays(self, side: int) -> Floats:
        """Return 1 for a member in which a side is worthwhile, -1 if not, 0 if noise hides it."""
        goal, signs = self.judge.goal, []
        levels = _values(self.figures(0)) * (-1 if goal.figure == "cut_off" else 1)
        for member, level, gain in zip(self.members, levels, self._gains(side), strict=True):
            start = replace(self.sides[0].stage, samples=np.array([level]), unpaired=None)
            least = self.judge.least.over(goal, start)
            if not member[side].shows_on_the_map:
                signs.append(-1)
            elif goal.single_points:
                signs.append(1)
            elif gain.low > 0:
                signs.append(1 if gain.value >= least else -1)
            else:
                signs.append(0 if gain.high > least else -1)
        return np.where(self._both_fail(side), -1.0, signs)

    def _both_fail(self, side: int) -> Bools:
        """Return for each member whether it was never seen to work, with the changes or without."""
        if self.judge.goal.figure == "cut_off" or self.judge.goal.single_points:
            return np.zeros(len(self.members), bool)
        return np.array(
            [row[0].reading.is_zero and row[side].reading.is_zero for row in self.members]
        )

    def gain(self, side: int, *, by_gain: bool) -> PlausibleGain:
        """Return how a side fares against the network as it is."""
        found = verdict(self._gains(side), self._both_fail(side))
        return PlausibleGain(**vars(found), worthwhile=cases(self.pays(side)) if by_gain else None)


def _reading_of(goal: Goal, samples: Floats) -> Reading:
    """Return the goal's figure from its value in each run."""
    value = life_figure(goal.figure, samples) if goal.is_life else float(samples.mean())
    if goal.figure == "b10":
        batches = np.array_split(samples, min(BATCHES, samples.size))
        return Reading(value, np.array([life_figure("b10", batch) for batch in batches]))
    return Reading(value, samples, _UNSEEN / samples.size if goal.figure == "works" else 0.0)


def _values(estimates: Sequence[Estimate]) -> Floats:
    return np.array([one.value for one in estimates])


def _precise(goal: Goal, stage: Stage) -> Estimate:
    """Return the plan's own figure for a stage, with the sign of its samples."""
    if (best := stage.unpaired) is None:
        reading = _reading_of(goal, stage.samples)
        return reading.estimate(Reading(reading.value), Estimate.exact(reading.value))
    if goal.is_life:
        return best
    return replace(best, value=1 + best.value, low=1 + best.low, high=1 + best.high)
