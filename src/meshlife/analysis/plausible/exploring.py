"""Running designs across their unsure inputs, on shared draws and within a budget of work."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from meshlife.analysis.delivery import loss_job, shares
from meshlife.analysis.plausible.members import Members
from meshlife.analysis.plausible.outlays import with_outlays
from meshlife.analysis.simulators import simulator_for
from meshlife.analysis.simulators.base import Evaluation, Simulator
from meshlife.analysis.simulators.sketch import Sketch
from meshlife.engines import exact
from meshlife.engines.exact.diagram import can_fail
from meshlife.engines.montecarlo.budget import (
    SECOND,
    USUAL_WORK,
    most_side_work,
    runs_within,
    work_for,
)
from meshlife.engines.montecarlo.effort import Effort
from meshlife.engines.montecarlo.workers import Workers
from meshlife.engines.problem import Problem
from meshlife.model.arrays import Floats
from meshlife.model.errors import LimitError
from meshlife.model.estimate import Z95
from meshlife.model.network import LEAF, ROUTER, Network
from meshlife.model.replay import unseen_share
from meshlife.model.units import format_duration
from meshlife.model.unsure.base import UnsureInput
from meshlife.model.unsure.ensemble import Ensemble, unsure_inputs

LEAST_WORK = 0.09 * USUAL_WORK
_COSTLY_WORK = 0.4 * USUAL_WORK
TIMES_A_PLAIN_RUN = 2.5
_SET_UP_PER_PART = 700  # of one member, before its first life
_SET_UPS_IN_A_PLAIN_RUN = 8  # for its structure, its losses and its tables
_RELINKING, _RELINKING_PER_PAIR = 1e6, 200  # of a member whose links are made anew
_EXACT_PER_STATE = 2  # of a diagram, at one time
#: The sizes of an ensemble, each with the least runs per member for which it is chosen.
_SIZES = {100: 128, 60: 64, 20: 0}
_ONE_DIMENSION = 64  # times those runs: any size has its two ends, so only runs make them precise
_MEMBERS_PER_DIMENSION = 3
_FEWEST_RUNS, _MOST_RUNS = 2, 16_384
_USUAL_LEAST_RUNS = 16  # unless they would pass the cap, or call a user's function
_CUT_SHARE = 0.5  # of the cap, once it is passed: the plain run is then slow too
_MOST_CAPS = 3  # that the fewest runs may take, unless runs were asked for
_WORTH_A_CUT = 1.25  # times the work of the fewest runs
_DELIVERY_WORK = 0.3  # as a share of the work that the members are granted
_LEAST_DELIVERY_RUNS = 4  # each is a mean over all the nodes already
_MANY_LEAVES = 2000  # one run does for so many, if each fails by itself and takes no other along
_WIDE_SITE = 20  # shadow distances, across which shared shadowing averages out in one run
_MOST_STATES = 100_000  # of a diagram that is evaluated for every member

Normals = Sequence[Floats] | None  # a draw of each input; None for the network as it was stated


class CostlyRangesError(LimitError):
    """Even the fewest lives would take too long. The rest of a result does without the ranges."""

    @property
    def warning(self) -> str:
        """What that result says."""
        return (
            f"There are no plausible ranges, since {self.cause}. The unsure inputs count as "
            f"stated. {self.remedy}"
        )


@dataclass(frozen=True, eq=False)
class Explorer:
    """One design with its ensemble. It is picklable, and sketches any member on any worker."""

    simulator: Simulator
    ensemble: Ensemble
    times: tuple[float, ...]
    runs: int
    diagram: exact.Diagram | None  # for the members that differ from the design only in chances
    delivery_runs: int = 0  # for the share of reports that arrive; 0 to leave that out
    is_costly: bool = False  # all members together take seconds
    member_work: float = 0.0
    is_capped: bool = False  # the cap on work leaves the members fewer runs than usual
    is_delivery_capped: bool = False  # it leaves them fewer `delivery_runs`
    is_abridged: bool = False  # it shortens their lives
    budget_until: float = 0.0  # the seconds over which to count what visits use; 0 for none

    def members(self, effort: Effort, *, known: UnsureInput | None = None) -> Members:
        """Return the figures of all members, or of them with one input `known` at its middle."""
        normals = [
            np.zeros_like(drawn) if one is known else drawn
            for one, drawn in zip(self.ensemble.inputs, self.ensemble.normals, strict=True)
        ]
        draws = [[drawn[number] for drawn in normals] for number in self._chosen(known)]
        stated, *sketches = self.sketches([None, *draws], effort)
        is_certain = self.simulator.certain_at(self.times)
        members = Members.of(sketches, stated, self.runs, np.where(is_certain, 0.0, 1.0))
        return replace(members, unseen=np.maximum(members.unseen, self._unseen_by_trace(stated)))

    def _chosen(self, known: UnsureInput | None) -> Sequence[int]:
        """Return which members to run: all, unless they cost too much and three will do.

        Where one number is left to draw, its range is taken from its two ends and its middle.
        """
        ensemble = self.ensemble
        left = [place for place, one in enumerate(ensemble.inputs) if one is not known]
        if known is None or not self.is_costly or len(left) > 1:
            return range(ensemble.size)
        one, drawn = ensemble.inputs[left[0]], ensemble.normals[left[0]]
        if one.dimensions > 1 or one.scatters:
            return range(ensemble.size)
        return [int(np.abs(drawn - place).argmin()) for place in (-Z95, 0.0, Z95)]

    def _unseen_by_trace(self, stated: Sketch) -> Floats:
        """Return the chance, at each time, of what no state shows: resampling cannot draw it."""
        states = self.simulator.problem.links.states
        if states is None or not self.simulator.network.unsure.sources:
            return np.zeros(len(self.times))
        is_worn_out = (stated.fails > 0.5) & self.simulator.ages  # then better links are no help
        return np.where(is_worn_out, 0.0, min(unseen_share(len(states)), 0.5))

    def sketches(self, draws: Sequence[Normals], effort: Effort) -> list[Sketch]:
        """Return the sketch of each of these variants."""
        effort, found = self.simulator.on_threads(effort), []
        effort.announce(len(draws) * self.member_work)
        with Workers(self._sketch, effort.threads, effort.executor) as workers:
            for sketch in workers.map(draws):
                effort.poll()
                found.append(sketch)
                if effort.progress:
                    effort.progress(len(found), len(draws))
        return found

    def _sketch(self, normals: Normals) -> Sketch:
        simulator = self.simulator
        if normals is not None:
            simulator = simulator_for(self.ensemble.variant(normals), simulator.routing)
        if self.is_abridged:
            simulator = simulator.abridged()
        sketch = simulator.sketch(self.times, self.runs, self.ensemble.seed)
        if self.delivery_runs:
            arriving = shares(simulator, self.times, self.delivery_runs, self.ensemble.seed)
            sketch = sketch.with_delivery(arriving)
        if self.budget_until:
            seed = self.ensemble.seed
            sketch = with_outlays(sketch, simulator, self.budget_until, self.runs, seed)
        fails = self.exact_fails(simulator)
        return sketch if fails is None else replace(sketch, fails=fails, exact_fails=True)

    def exact_fails(self, member: Simulator) -> Floats | None:
        """Return a member's chance of failing at each time, if the design's diagram gives it."""
        if self.diagram is None or not self._fits_diagram(member, self.diagram):
            return None
        return self.diagram.evaluate(*exact.chances(member.problem, self.times))[1]

    def _fits_diagram(self, member: Simulator, diagram: exact.Diagram) -> bool:
        problem, stated = member.problem, self.simulator.problem
        return (
            np.array_equal(problem.ends, stated.ends)
            and np.array_equal(problem.one_way, stated.one_way)
            and problem.criterion.cover is None
            and (problem.size, len(problem.shocks)) == (stated.size, len(stated.shocks))
            and not (can_fail(problem) & ~diagram.variable).any()
        )


def explorers(
    simulators: Sequence[Simulator],
    found: Sequence[Evaluation],
    times: Sequence[float],
    seed: int,
    *,
    ranking: bool = False,
    delivery: bool = False,
    peers: bool = False,
    least_work: float = LEAST_WORK,
    asked: Effort | None = None,
) -> list[Explorer]:
    """Return an explorer for each design, all on the same draws. Empty if nothing is unsure.

    Their lives cost a few times what it took to find their figures, or `least_work`, whichever
    is more. With `ranking`, that pays for a second pass, in which one of several inputs is known.
    A user's routing function may be of any cost, so it is never granted `least_work`.
    With `delivery`, for which every design needs a carrier, they tell what share of reports arrive.
    Work is capped, more loosely for a finer precision or many runs that were `asked`. Where the
    usual least runs would pass the cap, lives are first shortened, and then made fewer. If even
    the fewest pass it several times over, and `asked` has no runs, it raises `CostlyRangesError`.
    The order of `peers` does not matter, whereas other designs are changes to the first.
    """
    inputs = unsure_inputs([simulator.network for simulator in simulators], peers=peers)
    if not any(inputs):
        return []
    costs = [
        _Cost(simulator, own, tuple(times), len(times) * _exact_work(simulator, one))
        for simulator, own, one in zip(simulators, inputs, found, strict=True)
    ]
    if any(cost.calls_a_function for cost in costs):
        least_work = 0
    plain = sum(cost.of_plain_run(one.sampled.runs) for cost, one in zip(costs, found, strict=True))
    passes = 2 if ranking and max(map(len, inputs)) > 1 else 1
    work = max(TIMES_A_PLAIN_RUN * plain, least_work) / passes
    must_run = asked is None or asked.runs is not None
    asked = asked or Effort()
    cap = most_side_work(max(simulator.problem.size for simulator in simulators))
    cap = max(cap, work_for(asked.precision, cap)) / passes
    if asked.runs is not None:
        cap = max(cap, work)
    dimensions = max(sum(one.dimensions for one in own) for own in inputs)
    scatters = any(one.scatters for own in inputs for one in own)
    size = _size(costs, min(work, cap), dimensions + 1 if scatters else dimensions)
    least_runs = _least_runs(costs)
    wanted = max(_round_runs(costs, work / size + _work(costs, 0)), least_runs)
    is_costly = size * _work(costs, wanted) > _COSTLY_WORK
    runs = min(wanted, _round_runs(costs, cap / size))
    if runs < least_runs:
        costs, fewer = [cost.abridged() for cost in costs], range(_FEWEST_RUNS, least_runs + 1)
        runs = _runs_within(costs, _CUT_SHARE * cap / size, fewer, _WORTH_A_CUT)
    delivery_runs, is_delivery_capped, member_work = 0, False, _work(costs, runs)
    if delivery:
        per_run = sum(cost.of_delivery_run(times) for cost in costs)
        affordable = _DELIVERY_WORK * min(work, cap) / (size * per_run)
        least = max(_least_delivery_runs(simulator.problem) for simulator in simulators)
        allowed = runs_within(_CUT_SHARE * cap / size, per_run, _FEWEST_RUNS, least)
        delivery_runs, is_delivery_capped = int(np.clip(affordable, allowed, runs)), allowed < least
        member_work += delivery_runs * per_run
    if size * member_work > _MOST_CAPS * cap and not must_run:
        wait = format_duration(passes * size * member_work / SECOND, digits=1)
        raise CostlyRangesError(
            f"their fewest lives would take about {wait} on one core",
            "Give --runs to go ahead, or assess a part of the site.",
        )
    return [
        Explorer(
            simulator,
            Ensemble(simulator.network, own, size, seed),
            tuple(times),
            runs,
            exact.build(simulator.problem) if _reuses_diagram(simulator, one) else None,
            delivery_runs,
            is_costly,
            cost.of_member(runs),
            is_capped=runs < least_runs,
            is_delivery_capped=is_delivery_capped,
            is_abridged=cost.is_abridged,
        )
        for simulator, own, one, cost in zip(simulators, inputs, found, costs, strict=True)
    ]


def least_range_work(simulator: Simulator, times: Sequence[float]) -> float:
    """Return about the least that one design's ranges will cost: 0 if nothing is unsure."""
    if not any(unsure_inputs([simulator.network])):
        return 0.0
    work = min(_SIZES) * simulator.sketch_work(times, _USUAL_LEAST_RUNS)
    return min(work, most_side_work(simulator.problem.size))


def budget_of_many(
    simulator: Simulator, times: Sequence[float], runs: int, count: int, overhead: float
) -> tuple[float, int]:
    """Return the work that the ranges of `count` such designs may take, and for how many it pays.

    The figures of each took `runs` lives, and the work `overhead` besides.
    """
    [inputs] = unsure_inputs([simulator.network])
    cost = _Cost(simulator, inputs, tuple(times))
    work = max(TIMES_A_PLAIN_RUN * count * (cost.of_plain_run(runs) + overhead), LEAST_WORK)
    size = _size([cost], 0, sum(one.dimensions for one in inputs))
    member = max(cost.of_member(_least_runs([cost])), 9 / 8 * cost.of_member(0))  # some for lives
    return work, int(min(work, most_side_work(simulator.problem.size)) / (size * member))


@dataclass(frozen=True, eq=False)
class _Cost:
    """The counted work of one design's members."""

    simulator: Simulator
    inputs: tuple[UnsureInput, ...]
    times: tuple[float, ...]
    exact_work: float = 0  # of evaluating the design's diagram for one member
    is_abridged: bool = False

    def abridged(self) -> _Cost:
        """Return the cost of members with shortened lives, if that is less."""
        simulator = self.simulator.abridged()
        if simulator is self.simulator:
            return self
        shorter = replace(self, simulator=simulator, is_abridged=True)
        return min(self, shorter, key=lambda cost: cost.of_member(_FEWEST_RUNS))

    @cached_property
    def _trial(self) -> Ensemble:
        return Ensemble(self.simulator.network, self.inputs, size=4, seed=0)

    @cached_property
    def _typical(self) -> list[Network]:
        return [self._trial.member(number) for number in range(self._trial.size)]

    @cached_property
    def growth(self) -> float:
        """How many times as large as the design a typical member may be, with more links."""
        sizes = [_useful_parts(member) for member in self._typical]
        return float(np.mean(sizes)) / _useful_parts(self.simulator.network)

    @property
    def calls_a_function(self) -> bool:
        simulator = self.simulator
        return simulator.simulates_routes and simulator.policies[0].function is not None

    @cached_property
    def _set_up(self) -> float:
        simulator = self.simulator
        work = _SET_UP_PER_PART * simulator.parts * self.growth
        if self._typical[0].link_inputs != simulator.network.link_inputs:
            work += _RELINKING + _RELINKING_PER_PAIR * len(self._trial.pairs)
        return work + self.exact_work

    @cached_property
    def _middle(self) -> Simulator:
        """The middle member, unless its sizes tell its work. It may have more deaths or boxes."""
        if self.simulator.hardware_only or self.calls_a_function:
            return self.simulator
        normals = [np.zeros(one.dimensions) for one in self.inputs]
        middle = simulator_for(self._trial.variant(normals), self.simulator.routing)
        return middle.abridged() if self.is_abridged else middle

    def of_member(self, runs: int) -> float:
        stated = self.simulator.sketch_work(self.times, runs) * self.growth
        try:
            middle = self._middle.sketch_work(self.times, runs)
        except LimitError as error:
            raise CostlyRangesError(error.cause, error.remedy) from error
        return self._set_up + max(stated, middle)

    def of_delivery_run(self, times: Sequence[float]) -> float:
        job = loss_job(self.simulator, times, seed=0)
        middle = replace(job, state_work=self._middle.states_work(times))
        return max(job.run_work * self.growth, middle.run_work)

    def of_plain_run(self, runs: int) -> float:
        set_up = _SET_UPS_IN_A_PLAIN_RUN * _SET_UP_PER_PART * self.simulator.parts
        return set_up + self.simulator.sketch_work(self.times, runs)


def _useful_parts(network: Network) -> int:
    """Return the number of nodes and links, without the links between leaves."""
    return len(network) + int((network.roles[network.ends] != LEAF).any(axis=1).sum())


def _work(costs: Sequence[_Cost], runs: int) -> float:
    """Return the work of one member of every design."""
    return sum(cost.of_member(runs) for cost in costs)


def _size(costs: Sequence[_Cost], work: float, dimensions: int) -> int:
    """Return the largest ensemble whose members get enough runs each."""
    sizes = [size for size in _SIZES if size >= _MEMBERS_PER_DIMENSION * dimensions] or [100]
    runs = {size: _round_runs(costs, work / size) for size in sizes}
    stricter = _ONE_DIMENSION if dimensions == 1 else 1
    return next((size for size in sizes if runs[size] >= stricter * _SIZES[size]), sizes[-1])


def _round_runs(costs: Sequence[_Cost], work: float) -> int:
    """Return the largest power of two among the runs that `work` pays for."""
    return _runs_within(costs, work, [2**power for power in range(1, _MOST_RUNS.bit_length())])


def _runs_within(
    costs: Sequence[_Cost], work: float, choices: Sequence[int], slack: float = 1.0
) -> int:
    """Return the most runs for which one member of every design takes no more than `work`.

    Runs that cost no more than `slack` times the fewest are always allowed.
    """
    work = max(work, slack * _work(costs, choices[0]))
    return choices[bisect_right(choices, work, key=partial(_work, costs)) - 1]


def _least_runs(costs: Sequence[_Cost]) -> int:
    return _FEWEST_RUNS if any(cost.calls_a_function for cost in costs) else _USUAL_LEAST_RUNS


def _least_delivery_runs(problem: Problem) -> int:
    """Return the runs that average out the luck of the parts on which many reports depend."""
    leaves = problem.roles == LEAF
    fail_together = problem.nodes.can_fail[~leaves].any() or len(problem.shocks) > 0
    paths = problem.links.paths
    if paths and paths.correlated.any() and np.ptp(paths.spots, axis=0).max() < _WIDE_SITE:
        fail_together = True
    is_star = not (problem.roles == ROUTER).any() and not problem.is_replayed
    if is_star and not fail_together and np.count_nonzero(problem.senses) >= _MANY_LEAVES:
        return 1
    return _LEAST_DELIVERY_RUNS


def _reuses_diagram(simulator: Simulator, found: Evaluation) -> bool:
    solved = found.solved
    return simulator.hardware_only and solved is not None and solved.states <= _MOST_STATES


def _exact_work(simulator: Simulator, found: Evaluation) -> float:
    """Return the work of one member's exact chance at one time."""
    if found.solved is None or not _reuses_diagram(simulator, found):
        return 0
    return _EXACT_PER_STATE * found.solved.states
