"""Running designs across their unsure inputs, on shared draws and within a budget of work."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from meshlife.analysis.plausible.members import Members
from meshlife.analysis.simulators import simulator_for
from meshlife.analysis.simulators.base import Evaluation, Simulator
from meshlife.analysis.simulators.sketch import Sketch
from meshlife.engines import exact
from meshlife.engines.exact.diagram import can_fail
from meshlife.engines.montecarlo.effort import Effort
from meshlife.engines.montecarlo.workers import Workers
from meshlife.model.arrays import Floats
from meshlife.model.network import Network
from meshlife.model.replay import unseen_share
from meshlife.model.unsure.base import UnsureInput
from meshlife.model.unsure.ensemble import Ensemble, unsure_inputs

# Work is counted in about nanoseconds, as everywhere.
LEAST_WORK = 9e8
_TIMES_A_PLAIN_RUN = 2.5
_SET_UP_PER_PART = 700  # of one member, before its first life
_SET_UPS_IN_A_PLAIN_RUN = 8  # for its structure, its losses and its tables
#: The sizes of an ensemble, each with the least runs per member for which it is chosen.
_SIZES = {100: 128, 60: 64, 20: 0}
_ONE_DIMENSION = 64  # times those runs: any size has its two ends, so only runs make them precise
_MEMBERS_PER_DIMENSION = 3
_LEAST_RUNS, _MOST_RUNS = 16, 16_384
_MOST_STATES = 100_000  # of a diagram that is evaluated for every member

Normals = Sequence[Floats] | None  # a draw of each input; None for the network as it was stated


@dataclass(frozen=True, eq=False)
class Explorer:
    """One design with its ensemble. It is picklable, and sketches any member on any worker."""

    simulator: Simulator
    ensemble: Ensemble
    times: tuple[float, ...]
    runs: int
    diagram: exact.Diagram | None  # for the members that differ from the design only in chances

    def members(self, effort: Effort, *, known: UnsureInput | None = None) -> Members:
        """Return the figures of all members, or of them with one input `known` at its middle."""
        normals = [
            np.zeros_like(drawn) if one is known else drawn
            for one, drawn in zip(self.ensemble.inputs, self.ensemble.normals, strict=True)
        ]
        draws = [[drawn[number] for drawn in normals] for number in range(self.ensemble.size)]
        stated, *sketches = self.sketches([None, *draws], effort)
        is_certain = self.simulator.certain_at(self.times)
        members = Members.of(sketches, stated, self.runs, np.where(is_certain, 0.0, 1.0))
        return replace(members, unseen=np.maximum(members.unseen, self._unseen_by_trace(stated)))

    def _unseen_by_trace(self, stated: Sketch) -> Floats:
        """Return the chance, at each time, of what no state shows: resampling cannot draw it."""
        states = self.simulator.problem.links.states
        if states is None or not self.simulator.network.unsure.sources:
            return np.zeros(len(self.times))
        is_worn_out = (stated.fails > 0.5) & self.simulator.ages  # then better links are no help
        return np.where(is_worn_out, 0.0, min(unseen_share(len(states)), 0.5))

    def sketches(self, draws: Iterable[Normals], effort: Effort) -> list[Sketch]:
        """Return the sketch of each of these variants."""
        effort, found = self.simulator.on_threads(effort), []
        with Workers(self._sketch, effort.threads, effort.executor) as workers:
            for sketch in workers.map(draws):
                effort.poll()
                found.append(sketch)
        return found

    def _sketch(self, normals: Normals) -> Sketch:
        simulator = self.simulator
        if normals is not None:
            simulator = simulator_for(self.ensemble.variant(normals), simulator.routing)
        sketch = simulator.sketch(self.times, self.runs, self.ensemble.seed)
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
    least_work: float = LEAST_WORK,
) -> list[Explorer]:
    """Return an explorer for each design, all on the same draws. Empty if nothing is unsure.

    Their members cost a few times what it took to find their figures, or `least_work`, whichever
    is more. With `ranking`, that pays for a second pass, in which one of several inputs is known.
    """
    networks = [simulator.network for simulator in simulators]
    inputs = unsure_inputs(networks)
    if not any(inputs):
        return []
    costs = list(map(_Cost, simulators, inputs))
    plain = sum(cost.of_plain_run(one.sampled.runs) for cost, one in zip(costs, found, strict=True))
    passes = 2 if ranking and max(map(len, inputs)) > 1 else 1
    work = max(_TIMES_A_PLAIN_RUN * plain, least_work) / passes
    dimensions = max(sum(one.dimensions for one in own) for own in inputs)
    scatters = any(one.scatters for own in inputs for one in own)
    size, runs = _size_and_runs(costs, work, dimensions + 1 if scatters else dimensions)
    return [
        Explorer(simulator, Ensemble(network, own, size, seed), tuple(times), runs, diagram)
        for simulator, network, own, diagram in zip(
            simulators, networks, inputs, map(_diagram, simulators, found), strict=True
        )
    ]


def budget_of_many(
    simulator: Simulator, runs: int, count: int, overhead: float
) -> tuple[float, int]:
    """Return the work that the ranges of `count` such designs may take, and for how many it pays.

    The figures of each took `runs` lives, and the work `overhead` besides.
    """
    [inputs] = unsure_inputs([simulator.network])
    cost = _Cost(simulator, inputs)
    work = max(_TIMES_A_PLAIN_RUN * count * (cost.of_plain_run(runs) + overhead), LEAST_WORK)
    size, least_runs = _size_and_runs([cost], 0, sum(one.dimensions for one in inputs))
    lives = max(least_runs * cost.per_run, cost.set_up / 8)  # do not starve lives that cost little
    return work, int(work / (size * (cost.set_up + lives)))


@dataclass(frozen=True, eq=False)
class _Cost:
    """The counted work of one design's members."""

    simulator: Simulator
    inputs: tuple[UnsureInput, ...]

    @cached_property
    def growth(self) -> float:
        """How many times as large as the design a typical member may be, with more links."""
        network: Network = self.simulator.network
        trial = Ensemble(network, self.inputs, size=4, seed=0)
        links = np.mean([len(trial.member(number).ends) for number in range(trial.size)])
        return float(len(network) + links) / (len(network) + len(network.ends))

    @property
    def set_up(self) -> float:
        simulator = self.simulator
        return simulator.sketch_overhead + _SET_UP_PER_PART * simulator.parts * self.growth

    @property
    def per_run(self) -> float:
        return self.simulator.sketch_work * self.growth

    def of_plain_run(self, runs: int) -> float:
        set_up = _SET_UPS_IN_A_PLAIN_RUN * _SET_UP_PER_PART * self.simulator.parts
        return set_up + runs * self.simulator.sketch_work


def _size_and_runs(costs: Sequence[_Cost], work: float, dimensions: int) -> tuple[int, int]:
    """Return the largest ensemble whose members get enough runs each, and those runs."""
    set_up, per_run = sum(cost.set_up for cost in costs), sum(cost.per_run for cost in costs)
    sizes = [size for size in _SIZES if size >= _MEMBERS_PER_DIMENSION * dimensions] or [100]
    runs = {size: (work / size - set_up) / per_run for size in sizes}
    stricter = _ONE_DIMENSION if dimensions == 1 else 1
    size = next((size for size in sizes if runs[size] >= stricter * _SIZES[size]), sizes[-1])
    return size, 1 << int(np.clip(runs[size], _LEAST_RUNS, _MOST_RUNS)).bit_length() - 1


def _diagram(simulator: Simulator, found: Evaluation) -> exact.Diagram | None:
    solved = found.solved
    if simulator.hardware_only and solved is not None and solved.states <= _MOST_STATES:
        return exact.build(simulator.problem)
    return None
