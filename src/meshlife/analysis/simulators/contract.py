"""A requirement on delivery: a node reaches only while enough of its packets arrive, in time."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from meshlife.analysis.findings import Findings
from meshlife.analysis.shortfall import contract_of, delivery_loss, tells_losses
from meshlife.analysis.simulators.base import (
    CERTAIN_RUNS,
    Evaluation,
    Method,
    Simulator,
    joined_outcomes,
)
from meshlife.analysis.simulators.battery import fixed_lives
from meshlife.analysis.simulators.sketch import Sketch
from meshlife.engines.delivery.carrier import Carrier, States
from meshlife.engines.delivery.lives import Contract
from meshlife.engines.delivery.means import AGREEING_RUNS, block_runs
from meshlife.engines.drain.requirement import ceiling_life
from meshlife.engines.exact.solving import When
from meshlife.engines.maintenance.outages import Followed
from meshlife.engines.montecarlo.budget import (
    BLOCK_WORK,
    PILOT_WORK,
    SIDE_WORK,
    STOPPED_WORK,
    USUAL_WORK,
    most_side_work,
    runs_within,
)
from meshlife.engines.montecarlo.effort import Effort
from meshlife.engines.montecarlo.runner import affordable_runs, run
from meshlife.engines.montecarlo.tally import Moments, Sampled, Tally, TimeHistogram, as_exact
from meshlife.engines.problem import Problem
from meshlife.engines.sampling.instants import Outcomes
from meshlife.engines.sampling.sampler import blocks
from meshlife.model.arrays import Bools, Floats
from meshlife.model.errors import InputError, LimitError, located
from meshlife.model.estimate import Z95, Estimate, Estimates
from meshlife.model.network import LEAF
from meshlife.model.notes import listed
from meshlife.results.sections import PolicyFigures

# Caps, unless more than the usual precision is asked for.
_USUAL_WORK, _USUAL_RUNS = 0.3 * USUAL_WORK, 2**18
_HOPELESS_RUNS = 1024  # a network that fails from the start in all of them has no life to refine
_FAIR_RUNS = 10_000  # they give any chance to within a point
_SIDE_RUNS, _FEW_LIVES = 256, (32, 16_384)
_PROBE_WORK = PILOT_WORK / 2
_MOST_LIFE_WORK = USUAL_WORK / 10
_CURVE_WORK, _CURVE_RUNS = 2 / 3 * SIDE_WORK, (2, 256)
_TRIAL_RUNS = 2, 16
_LOOKS = 4  # at the start, and at a few times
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
        with located(file=self.network.origin.path, place="requirement 'delivery'"):
            _check(self.paths)
            if self._looks * contract_of(self.paths).carrier.work > _MOST_LIFE_WORK:
                raise LimitError(
                    "too many routers and links fail to work out the delivery after each failure",
                    "Leave it out: the share of reports that arrive is still given, and "
                    "--fail-under delivery=99% tests that.",
                )
        return contract_of(self.paths)

    @cached_property
    def is_deterministic(self) -> bool:
        if not (self.paths.is_deterministic and self.certain_at([0.0])[0]):
            return False
        lives = self.lives(_probe_runs(self.life_work), seed=0)
        return bool((lives == lives[0]).all())

    def certain_at(self, times: Sequence[float]) -> Bools:
        """Where the paths are certain, ties between routes may still decide who falls short."""
        certain = self.paths.certain_at(times) & self.contract.carrier.is_exact
        for place in np.flatnonzero(certain).tolist():
            time = times[place] if self.ages else 0.0
            if time not in self._agreed:
                runs = _probe_runs(self._look_work)
                served = np.vstack([*map(self.contract.served, self._blocks(time, runs, 0))])
                self._agreed[time] = bool((served == served[0]).all())
            certain[place] = self._agreed[time]
        return certain

    @cached_property
    def _agreed(self) -> dict[float, bool]:
        return {}

    @property
    def _look_work(self) -> float:
        """The counted work of finding who serves, in one replication at one time."""
        return self.states_work([0.0]) + self.contract.carrier.work

    @property
    def simulates_routes(self) -> bool:
        return True

    def states(self, times: Sequence[float], runs: int, seed: int, first: int = 0) -> list[States]:
        return self.paths.states(times, runs, seed, first)

    def states_work(self, times: Sequence[float]) -> float:
        return self.paths.states_work(times)

    @cached_property
    def _looks(self) -> float:
        """How often delivery is worked out in one life: in a trial, unless that takes too long."""
        if not self.ages:
            return 1.0
        contract = contract_of(self.paths)
        runs = runs_within(BLOCK_WORK / 4, self._work_of(self._looks_by_size), *_TRIAL_RUNS)
        [start] = self.states([0.0], runs, seed=0)
        trial = contract.lives(start, PILOT_WORK / (runs * contract.look_work))
        return self._looks_by_size if np.isnan(trial.times).any() else 1 + trial.looks / runs

    @property
    def _looks_by_size(self) -> float:
        """The same if every failure needs a look."""
        problem = self.problem
        changes = np.count_nonzero(problem.roles != LEAF) + problem.links.ages.sum()
        return float(_LOOKS + _FAILED_AT_THE_END * changes) if self.ages else 1.0

    def _work_of(self, looks: float) -> float:
        return self.states_work([0.0]) + looks * contract_of(self.paths).look_work

    @property
    def life_work(self) -> float:
        return self.states_work([0.0]) + self.contract.look_work * self._looks

    def outcomes_work(self, times: Sequence[float]) -> float:
        return self.states_work(times) + len(times) * self.contract.look_work

    def sketch_work(self, times: Sequence[float], runs: int) -> float:
        return super().sketch_work(times, runs + 2) + runs * len(times) * self.contract.look_work

    def sketch(self, times: Sequence[float], runs: int, seed: int) -> Sketch:
        """A failure can lead to a better route, so a life does not tell when the network works."""
        lives, works, contract = [], [], self.contract
        size = block_runs(self.life_work)
        for first in range(0, runs, size):
            start, *later = self.states([0.0, *times], min(size, runs - first), seed, first)
            lives.append(contract.lives(start).times)
            if self.ages:
                works.append([contract.outcomes(one, contract.served(one)).works for one in later])
            else:
                works.append([lives[-1] > 0] * len(times))
        return Sketch.of(np.concatenate(lives), np.concatenate(works, axis=1, dtype=float))

    def lives(self, runs: int, seed: int, first: int = 0) -> Floats:
        return np.concatenate(
            [self.contract.lives(one).times for one in self._blocks(0, runs, seed, first)]
        )

    def outcomes(self, time: float, runs: int, seed: int, first: int = 0) -> Outcomes:
        return self.outcomes_at([time], runs, seed, first)[0]

    def outcomes_at(
        self, times: Sequence[float], runs: int, seed: int, first: int = 0
    ) -> list[Outcomes]:
        contract, found = self.contract, []
        for start, count in blocks(first, runs, block_runs(self.outcomes_work(times))):
            at_times = self.states(times, count, seed, start)
            found.append([contract.outcomes(one, contract.served(one)) for one in at_times])
        return joined_outcomes(found)

    def _blocks(self, time: float, runs: int, seed: int, first: int = 0) -> Iterator[States]:
        size, stop = block_runs(self.life_work), first + runs
        for start in range(first, stop, size):
            yield from self.states([time], min(size, stop - start), seed, start)

    def sample(self, times: Sequence[float], effort: Effort) -> Sampled:
        job = _ContractJob(self, tuple(times), effort.seed)

        def precise(tally: Tally) -> bool:
            never_works = tally.life.zeros == tally.life.runs >= _HOPELESS_RUNS
            never_varies = tally.life.runs >= CERTAIN_RUNS and self.is_deterministic
            return (
                never_works
                or never_varies
                or tally.precise(effort.precision, unbounded=not self.ages)
            )

        is_usual = effort.precision >= Effort.precision
        most_runs = affordable_runs(job, _USUAL_WORK, _USUAL_RUNS) if is_usual else None
        done = run(job, effort.cut_to(job.run_work), precise, most_runs)
        curve_times = done.tally.life.curve_times(max(times, default=0.0))
        life = done.tally.life
        is_one_chance = not self.ages or life.endless > 0
        is_enough = life.zeros == life.runs or (is_one_chance and done.runs >= _FAIR_RUNS)
        few = effort.wrapping_up(min(done.runs, _CURVE_RUNS[1]))
        return done.tally.sampled(
            interrupted=done.interrupted,
            converged=done.converged or (is_usual and is_enough),
            atoms=fixed_lives(self.problem),
            curve_times=curve_times,
            reporting=self._reporting(curve_times, few),
        )

    def _reporting(self, times: Floats, effort: Effort) -> Estimates:
        """Return the share of sensing nodes that deliver well enough at each time."""
        work, seed = self.outcomes_work(times.tolist()), effort.seed
        if effort.hurried and _CURVE_RUNS[0] * work > STOPPED_WORK:
            return Estimates.exact(np.zeros(0))  # no curve is drawn
        runs = runs_within(_CURVE_WORK, work, _CURVE_RUNS[0], effort.cut_to(work).runs or 1)
        senses = self.problem.senses
        served = [
            self.contract.served(one)[:, senses] for one in self.states(times.tolist(), runs, seed)
        ]
        return Moments.of(np.mean(served, axis=2)).estimates(most=1.0)

    def loss(self, time: float, effort: Effort) -> Estimates:
        return self._loss(time, effort)  # a tie may matter only once a node is gone

    def _loss(self, time: float, effort: Effort) -> Estimates:
        found = delivery_loss(self, time, effort)
        return self.paths.loss(time, effort) if found is None else found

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
                "a requirement on delivery has no exact method unless nothing is random",
                "Leave out --method exact; --precision narrows the intervals.",
            )
        sampled = self.sample(times, effort)
        if sampled.mttf.value == 0 and self.certain_at([0.0])[0]:
            never = Estimate.exact(0.0)
            sampled = replace(sampled, mttf=never, b10=never, median=never)
        with effort.until_stopped():
            effort.poll()
            return self._completed(sampled, times, effort)
        return self._completed(sampled, times, effort.wrapping_up())

    def _completed(self, sampled: Sampled, times: Sequence[float], effort: Effort) -> Evaluation:
        """Add the figures that fewer lives must do for."""
        work = self.paths.observe_work(times)
        runs = min(runs_within(SIDE_WORK, work, _SIDE_RUNS, _USUAL_RUNS), sampled.runs)
        side = effort.wrapping_up(runs).cut_to(work)
        asked = times if self.paths.simulates_routes else [0.0]  # a chance may be costly to refine
        of_paths = self.paths.evaluate(asked, side, method="simulate")
        first_cut_off = of_paths.sampled.first_cut_off
        if not self.contract.goes_by_paths:
            first_cut_off = self._first_cut_off(sampled, effort)
        sampled = replace(sampled, first_cut_off=first_cut_off)
        if self.paths.simulates_routes:  # cells last longer in a network that relays nothing
            sampled = replace(sampled, mttf_ceiling=of_paths.sampled.mttf_ceiling)
        findings = self._with_policies(of_paths.findings, sampled, effort)
        findings = replace(findings, assumptions=[*findings.assumptions, self._meaning()])
        found = Evaluation.from_sample(sampled, effort, findings)
        return found.with_cut_off_capped(self.problem.senses.sum())

    @staticmethod
    def _few_lives(life_work: float, sampled: Sampled, effort: Effort) -> int:
        """Return the runs for a figure that does not decide when to stop."""
        work, least = (STOPPED_WORK, 2) if effort.hurried else (SIDE_WORK, _FEW_LIVES[0])
        return min(runs_within(work, life_work, least, _FEW_LIVES[1]), sampled.runs)

    def _first_cut_off(self, sampled: Sampled, effort: Effort) -> Estimate:
        """A node may first fall short long after the network's life, and many more looks."""
        runs = self._few_lives(self._work_of(self._looks_by_size), sampled, effort)
        contract = self.contract
        work = STOPPED_WORK if effort.hurried else most_side_work(self.problem.size)
        most_looks = work / (runs * contract.look_work)
        found = [
            contract.first_cut_off(one, most_looks) for one in self._blocks(0.0, runs, effort.seed)
        ]
        times, until = np.concatenate([one.times for one in found]), min(one.until for one in found)
        median = TimeHistogram.of(times).quantile(0.5, fixed_lives(self.problem))
        if median.high <= until:
            return median
        return Followed.of(times, until, settled=False).quantile(0.5)

    def _with_policies(self, findings: Findings, sampled: Sampled, effort: Effort) -> Findings:
        """Hold every routing policy to the requirement, and drop the chart of the paths' lives."""
        if "routing" not in findings.sections:
            return findings
        main, *rows = findings.sections["routing"]
        runs, scale = self._few_lives(self.life_work, sampled, effort), sampled.mttf.value or 1.0
        base = self.lives(runs, effort.seed)
        life = sampled.as_exact().mttf if self.is_deterministic else sampled.mttf
        held: list[PolicyFigures] = [{**main, "mttf_s": life}]
        for row in rows:
            policy = row["policy"]
            other = replace(self, routing=policy, paths=replace(self.paths, routing=policy))
            lives = other.lives(runs, effort.seed)
            life, gain = TimeHistogram.of(lives).mean(scale), _mean_gain(lives, base)
            if other.is_deterministic:
                life = as_exact(life)
                gain = as_exact(gain) if gain and self.is_deterministic else gain
            held.append({**row, "mttf_s": life, "mttf_gain_s": gain})
        return replace(findings, sections={**findings.sections, "routing": held}, charts=())

    def _meaning(self) -> str:
        """Say which figures the requirement does not touch."""
        by_paths = ["hops", "whom a node strands"]
        if self.paths.simulates_routes:
            by_paths.append("each node's own life")
        if not tells_losses(self):
            by_paths.append("the expected loss, in so large a network,")
        return (
            "A node that falls short of the required delivery counts as cut off, though it goes on "
            f"sending and relaying. Only {listed(by_paths, 4)} go by paths alone. A failure can "
            "lead to a better route: a chance is for its instant, and life ends at the first lapse."
        )


def _probe_runs(work: float) -> int:
    """Return how many runs must agree to show that no tie between routes matters."""
    return runs_within(_PROBE_WORK, work, AGREEING_RUNS, CERTAIN_RUNS)


def _mean_gain(lives: Floats, base: Floats) -> Estimate | None:
    """Return the mean difference of paired lives, if all of them end."""
    if not np.isfinite([lives, base]).all():
        return None
    gains = lives - base
    unseen = Z95 * lives.max() / (2 * gains.size)  # all runs may agree by luck
    stderr = gains.std(ddof=1) / math.sqrt(gains.size) or unseen
    return Estimate.from_mean(float(gains.mean()), float(stderr))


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
    if any(policy.function is not None for policy in paths.policies):
        raise InputError("it cannot be combined with a routing function", "Name a policy instead.")


@dataclass(frozen=True, eq=False)
class _ContractJob:
    """Tallies whole lives, and the state at each time."""

    simulator: ContractSimulator
    times: tuple[float, ...]
    seed: int

    @property
    def run_work(self) -> float:
        return self.simulator.life_work + len(self.times) * self.simulator.contract.carrier.work

    @property
    def block_runs(self) -> int:
        return block_runs(self.run_work)

    def tally(self, first: int, runs: int) -> Tally:
        contract = self.simulator.contract
        start, *at_times = self.simulator.states([0.0, *self.times], runs, self.seed, first)
        if self.simulator.ages:
            served = [contract.served(states) for states in at_times]
        else:
            served = [contract.served(start)] * len(at_times)
        outcomes = list(map(contract.outcomes, at_times, served))
        return Tally.of(
            life=contract.lives(start).times,
            ceiling=ceiling_life(contract.problem, start.dead),
            first_cut_off=np.full(runs, np.inf),  # `_evaluate` follows a few lives that far
            works=np.array([one.works for one in outcomes]),
            cut_off=np.array([one.cut_off for one in outcomes]),
            reach=np.sum(served, axis=1).T,
        )
