"""A requirement on delivery: a node reaches only while enough of its packets arrive, in time."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from meshlife.analysis.simulators.base import CERTAIN_RUNS, Evaluation, Method, Simulator
from meshlife.engines.delivery.carrier import Carrier, States
from meshlife.engines.delivery.lives import Contract
from meshlife.engines.delivery.means import block_runs
from meshlife.engines.drain.requirement import ceiling_life
from meshlife.engines.exact.solving import When
from meshlife.engines.montecarlo.effort import Effort
from meshlife.engines.montecarlo.runner import affordable_runs, run
from meshlife.engines.montecarlo.tally import Moments, Sampled, Tally
from meshlife.engines.problem import Problem
from meshlife.engines.sampling.instants import Outcomes
from meshlife.model.arrays import Floats
from meshlife.model.errors import InputError, located
from meshlife.model.estimate import Estimates
from meshlife.model.network import LEAF
from meshlife.model.units import parse_quantity

_USUAL_WORK, _USUAL_RUNS = 3e9, 2**18  # caps, unless more than the usual precision is asked for
_SIDE_RUNS = 256  # for what the paths alone decide
_CURVE_WORK, _CURVE_RUNS = 2e8, (2, 256)
_FAILED_AT_THE_END = 0.3  # about this share of the routers, sinks and links fail within a life


@dataclass(frozen=True, eq=False)
class ContractSimulator(Simulator):
    """The simulator of `[require] delivery`. When the parts fail is left to that of the `paths`."""

    paths: Simulator = field(kw_only=True)

    @cached_property
    def problem(self) -> Problem:
        return self.paths.problem

    @cached_property
    def carrier(self) -> Carrier | None:
        return self.paths.carrier

    @cached_property
    def contract(self) -> Contract:
        """The requirement, as the engine takes it."""
        requirement = self.network.requirement
        with located(file=self.network.origin.path, place="requirement 'delivery'"):
            _check(self.paths)
        assert self.carrier is not None and requirement.delivery is not None
        within = parse_quantity(requirement.within, "time") if requirement.within else math.inf
        return Contract(self.problem, self.carrier, float(requirement.delivery), within)

    @property
    def simulates_routes(self) -> bool:
        return True

    def states(self, times: Sequence[float], runs: int, seed: int, first: int = 0) -> list[States]:
        return self.paths.states(times, runs, seed, first)

    def states_work(self, times: Sequence[float]) -> float:
        return self.paths.states_work(times)

    @property
    def sketch_work(self) -> float:
        problem = self.problem
        changes = np.count_nonzero(problem.roles != LEAF) + problem.links.ages.sum()
        looks = 1 + _FAILED_AT_THE_END * changes if self.ages else 1
        return self.states_work([0.0]) + looks * (self.contract.carrier.work + 20.0 * problem.size)

    def lives(self, runs: int, seed: int, first: int = 0) -> Floats:
        return np.concatenate(
            [self.contract.lives(one) for one in self._blocks(0, runs, seed, first)]
        )

    def outcomes(self, time: float, runs: int, seed: int, first: int = 0) -> Outcomes:
        contract, blocks = self.contract, self._blocks(time, runs, seed, first)
        found = [contract.outcomes(states, contract.served(states)) for states in blocks]
        return Outcomes(*map(np.concatenate, zip(*found, strict=True)))

    def _blocks(self, time: float, runs: int, seed: int, first: int) -> Iterator[States]:
        size, stop = block_runs(self.sketch_work), first + runs
        for start in range(first, stop, size):
            yield from self.states([time], min(size, stop - start), seed, start)

    def sample(self, times: Sequence[float], effort: Effort) -> Sampled:
        job = _ContractJob(self, tuple(times), effort.seed)

        def precise(tally: Tally) -> bool:
            never_works = tally.life.zeros == tally.life.runs >= CERTAIN_RUNS
            never_varies = self.paths.is_deterministic and tally.life.runs >= CERTAIN_RUNS
            return (
                never_works
                or never_varies
                or tally.precise(effort.precision, unbounded=not self.ages)
            )

        is_usual = effort.precision >= Effort.precision
        most_runs = affordable_runs(job, _USUAL_WORK, _USUAL_RUNS) if is_usual else None
        done = run(job, effort, precise, most_runs)
        curve_times = done.tally.life.curve_times(max(times, default=0.0))
        return done.tally.sampled(
            interrupted=done.interrupted,
            converged=done.converged,
            curve_times=curve_times,
            reporting=self._reporting(curve_times, min(done.runs, _CURVE_RUNS[1]), effort.seed),
        )

    def _reporting(self, times: Floats, most_runs: int, seed: int) -> Estimates:
        """Return the share of sensing nodes that deliver well enough at each time."""
        affordable = _CURVE_WORK / (max(times.size, 1) * self.contract.carrier.work)
        runs = int(np.clip(affordable, _CURVE_RUNS[0], most_runs))
        senses = self.problem.senses
        served = [
            self.contract.served(one)[:, senses] for one in self.states(times.tolist(), runs, seed)
        ]
        return Moments.of(np.mean(served, axis=2)).estimates(most=1.0)

    def _loss(self, time: float, effort: Effort) -> Estimates:
        """Return who loses every path, which is less than who falls short of the delivery."""
        return self.paths.loss(time, effort)

    def _evaluate(
        self,
        times: Sequence[float],
        effort: Effort,
        method: Method,
        max_memory: float,
        importance_time: When,
    ) -> Evaluation:
        if method == "exact":
            raise InputError(
                "a requirement on delivery has no exact method",
                "Leave out --method exact; --precision narrows the intervals.",
            )
        sampled = self.sample(times, effort)
        side = effort.wrapping_up(min(sampled.runs, _SIDE_RUNS))
        of_paths = self.paths.evaluate(times, side, method="simulate")
        sampled = replace(sampled, first_cut_off=of_paths.sampled.first_cut_off)
        found = Evaluation.from_sample(sampled, effort, of_paths.findings)
        return found.with_cut_off_capped(self.problem.senses.sum())


def _check(paths: Simulator) -> None:
    if paths.renewal_period is not None:
        raise InputError(
            "it cannot be combined with [maintenance]",
            "Leave one out. With visits, the share of reports that arrive is still given.",
        )
    if not paths.problem.has_sink or paths.problem.asks_for_cluster:
        raise InputError(
            "it is about packets that reach a sink",
            "Name one with --sink, and require reach, at_least or cover beside it.",
        )
    if paths.carrier is None:
        raise InputError("it cannot be combined with a routing function", "Name a policy instead.")


@dataclass(frozen=True, eq=False)
class _ContractJob:
    """Tallies whole lives, and the state at each time."""

    simulator: ContractSimulator
    times: tuple[float, ...]
    seed: int

    @property
    def run_work(self) -> float:
        return self.simulator.sketch_work + len(self.times) * self.simulator.contract.carrier.work

    @property
    def block_runs(self) -> int:
        return block_runs(self.run_work)

    def tally(self, first: int, runs: int) -> Tally:
        contract = self.simulator.contract
        start, *at_times = self.simulator.states([0.0, *self.times], runs, self.seed, first)
        served = [contract.served(states) for states in at_times]
        outcomes = list(map(contract.outcomes, at_times, served))
        return Tally.of(
            life=contract.lives(start),
            ceiling=ceiling_life(contract.problem, start.dead),
            first_cut_off=np.full(runs, np.inf),  # the paths tell this
            works=np.array([one.works for one in outcomes]),
            cut_off=np.array([one.cut_off for one in outcomes]),
            reach=np.sum(served, axis=1).T,
        )
