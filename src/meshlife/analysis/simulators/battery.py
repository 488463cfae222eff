"""Batteries that run down and routes that change: always simulated, by the drain engine."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from meshlife.analysis.findings.batteries import battery_findings
from meshlife.analysis.simulators.base import (
    CERTAIN_RUNS,
    Evaluation,
    Method,
    Simulator,
    times_in_steps,
)
from meshlife.analysis.simulators.sketch import Sketch
from meshlife.engines.delivery.carrier import States
from meshlife.engines.drain.determinism import is_deterministic
from meshlife.engines.drain.engine import Drain
from meshlife.engines.drain.jobs import DrainJob, DrainSums
from meshlife.engines.drain.losses import drained_loss
from meshlife.engines.drain.requirement import RunFigures, evaluate_requirement
from meshlife.engines.drain.until_failure import until_failure
from meshlife.engines.exact.solving import When
from meshlife.engines.montecarlo.budget import MOST_WORK, USUAL_WORK
from meshlife.engines.montecarlo.effort import Effort
from meshlife.engines.montecarlo.runner import affordable_runs, run
from meshlife.engines.montecarlo.tally import Moments, Sampled
from meshlife.engines.problem import Problem
from meshlife.engines.sampling.instants import Outcomes
from meshlife.model.arrays import Bools, Floats
from meshlife.model.errors import InputError, LimitError
from meshlife.model.estimate import Estimates
from meshlife.model.laws import FIXED, fixed_life
from meshlife.model.lorawan.star import is_lorawan
from meshlife.model.notes import listed
from meshlife.model.policies import POLICIES, RoutingPolicy
from meshlife.model.units import YEAR

_USUAL_RUNS = 2**20  # a cap, unless more than the usual precision is asked for
_FEW_RUNS = 8
_MOST_LIFE_WORK = MOST_WORK / 6  # the pilot, the sample and the side figures take some six lives
_HOPELESS_RUNS = 1024  # a network that fails from the start in all of them has no life to refine


@dataclass(frozen=True, eq=False)
class BatterySimulator(Simulator):
    """The simulator of a network with batteries or a routing policy. Nodes drain at mean power."""

    @cached_property
    def drain(self) -> Drain:
        """The engine, which costs as much to set up as many lives."""
        drain = Drain.of(self.network, self.problem)
        if not is_lorawan(self.network):
            return drain
        from meshlife.engines.delivery.lorawan import AnyGateway
        from meshlife.engines.drain.star import StarDrain

        assert isinstance(self.carrier, AnyGateway)
        return StarDrain.from_drain(self.network, drain, self.carrier)

    @cached_property
    def _until_failure(self) -> Drain:
        return until_failure(self.drain, self.policies[0])

    @property
    def simulates_routes(self) -> bool:
        return True

    @cached_property
    def is_deterministic(self) -> bool:
        return is_deterministic(self.drain, self.policies[0])

    def lives(self, runs: int, seed: int, first: int = 0) -> Floats:
        job = DrainJob(self._until_failure, self.policies[:1], np.zeros(0), seed)
        return np.concatenate([block.life for block in _blocks(job, first, runs)])

    def outcomes(self, time: float, runs: int, seed: int, first: int = 0) -> Outcomes:
        return self.outcomes_at([time], runs, seed, first)[0]

    def outcomes_at(
        self, times: Sequence[float], runs: int, seed: int, first: int = 0
    ) -> list[Outcomes]:
        policy = self.policies[0]
        drain = self.drain.packed if policy.function is None else self.drain
        job = DrainJob(drain, [policy], np.array(times, float), seed)
        if policy.function is None and runs <= 2 * _FEW_RUNS:  # which are spared a trial
            draws = drain.draw(seed, first, runs)
            blocks = [job.simulate(policy, draws, first, max(times, default=0.0))[1]]
        else:
            blocks = _blocks(job, first, runs, self._followed_for(times))
        return [
            Outcomes(
                works=np.concatenate([block.works[row] for block in blocks]),
                cut_off=np.concatenate([block.cut_off[row] for block in blocks]),
                reaching=np.concatenate([block.reaching[row] for block in blocks]),
            )
            for row in range(len(times))
        ]

    def outcomes_work(self, times: Sequence[float]) -> float:
        return self.drain.work(self.policies[0], self._followed_for(times))

    def _followed_for(self, times: Sequence[float]) -> float:
        """Return the last of the times, unless lives are run whole: by a function, or in lanes."""
        policy = self.policies[0]
        if policy.function is not None or self.drain.suits_lanes(policy):
            return math.inf
        return max(times, default=0.0)

    def sample(self, times: Sequence[float], effort: Effort) -> Sampled:
        return self._sampled(self._job(times, effort), effort)[0]

    @property
    def life_work(self) -> float:
        return self._until_failure.work(self.policies[0])

    def observe_work(self, times: Sequence[float]) -> float:
        return self.drain.work(self.policies[0])

    def default_times(self, runs: int | None = None, *, hurried: bool = False) -> tuple[float, ...]:
        if self._has_long_lives(self.policies[0]):  # too long for a pilot
            return times_in_steps(YEAR)
        return super().default_times(runs, hurried=hurried)

    def _has_long_lives(self, policy: RoutingPolicy) -> bool:
        return (policy.splits or policy.floods) and self.drain.work(policy) > _MOST_LIFE_WORK

    def sketch(self, times: Sequence[float], runs: int, seed: int) -> Sketch:
        drain, policy = self._until_failure, self.policies[0]
        job = DrainJob(drain, [policy], np.array(times), seed)
        step = job.block_runs if runs > _FEW_RUNS else runs  # which spares them a trial
        lives, works, flat = [], [], []
        for first in range(0, runs, step):
            draws = drain.draw(seed, first, min(step, runs - first))
            history, figures = job.simulate(policy, draws, first)
            lives.append(figures.life)
            works.append(figures.works)
            flat.append(np.where(history.dead > 0, drain.time_to_flat(draws, history.draw), np.inf))
        sketch = Sketch.of(np.concatenate(lives), np.concatenate(works, axis=1, dtype=float))
        early = np.quantile(np.concatenate(flat), 0.1, axis=0, method="inverted_cdf")
        return replace(sketch, first_flat=float(early.min()))

    def observe(self, times: Sequence[float], runs: int, seed: int) -> dict[str, Floats]:
        drain, policy = self.drain, self.policies[0]
        job, found = DrainJob(drain, [policy], np.array(times), seed), []
        for first in range(0, runs, job.block_runs):
            draws = drain.draw(seed, first, min(job.block_runs, runs - first))
            history, figures = job.simulate(policy, draws, first)
            found.append((figures.life, *job.deaths(history.dead), figures.works, figures.cut_off))
        names = "life_s", "first_death_s", "half_dead_s", "works", "cut_off"
        joined = (np.concatenate(one, axis=-1, dtype=float) for one in zip(*found, strict=True))
        return dict(zip(names, joined, strict=True))

    def states(self, times: Sequence[float], runs: int, seed: int, first: int = 0) -> list[States]:
        draws = self.drain.draw(seed, first, runs)
        history = self.drain.run_drawn(self.policies[0], draws, seed, first)
        start = States.at_start(history.dead, draws.links, seed, first)
        return [start.at(time) for time in times]

    def states_work(self, times: Sequence[float]) -> float:
        return self.drain.work(self.policies[0])

    def _loss(self, time: float, effort: Effort) -> Estimates:
        """Take it on the state at `time`, so without the load that a node has spared others."""
        return drained_loss(self.drain, self.policies[0], time, self.on_threads(effort))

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
                "batteries and routing policies have no exact method unless nothing is random, "
                "not even a tie between routes",
                "Leave out --method exact; --precision narrows the intervals.",
            )
        job = self._job(times, effort)
        sampled, sums = self._sampled(job, effort)
        others = [policy for policy in job.policies[1:] if is_deterministic(self.drain, policy)]
        exact = [job.policies[0], *others] if self.is_deterministic else others
        findings = battery_findings(self.network, job, sums, sampled, self.policies, exact, effort)
        found = Evaluation.from_sample(sampled, effort, findings)
        drawn = [policy.name for policy in job.policies if policy not in exact]
        if self.is_deterministic and drawn:
            sentence = (
                f"Under {listed(drawn)} routing, routes may be left to chance: its figures come "
                f"from {sampled.runs:,} simulated lives (seed {effort.seed})."
            )
            found = replace(found, methods=(sentence,))
        return found.with_cut_off_capped(self.problem.senses.sum())

    def _job(self, times: Sequence[float], effort: Effort) -> DrainJob:
        """Return the job that runs every policy to be compared on the same draws."""
        policies = self._compared_policies()[: 1 if effort.headlines_only else None]
        return DrainJob(self.drain, policies, np.array(times, float), effort.seed)

    def _compared_policies(self) -> list[RoutingPolicy]:
        """Add repaired and never-repaired routes, unless the main policy is a flood or Python."""
        policies, has_sink = self.policies, self.problem.has_sink
        if not has_sink and any(policy.function is not None for policy in policies):
            raise InputError(
                "a routing policy needs a sink to route to", "Name one, as in sink='gw'."
            )
        if not has_sink or policies[0].floods or policies[0].function is not None:
            return policies
        if is_lorawan(self.network):  # it has no routes to leave unrepaired
            return policies
        if not any(policy.repairs for policy in policies):
            policies = [*policies, POLICIES["min_etx"]]
        return list(dict.fromkeys([*policies, POLICIES["fixed"]]))

    def _sampled(self, job: DrainJob, effort: Effort) -> tuple[Sampled, DrainSums]:
        if effort.runs is None and any(map(self._has_long_lives, job.policies)):
            raise LimitError(
                f"even a few lives of {self.problem.size:,} nodes would take minutes under this "
                "routing, in which each death changes many loads",
                "Give --runs to go ahead, use min_etx or min_hop, or assess a part of the site.",
            )
        if effort.precision < Effort.precision:
            most_runs = affordable_runs(job)
        else:
            most_runs = affordable_runs(job, _usual_work(job.policies[0]), _USUAL_RUNS)
        certain = self.is_deterministic
        unbounded, ceiling_unbounded = (False, False) if certain else _can_last_for_ever(job)

        def precise(sums: DrainSums) -> bool:
            life = sums.tally.life
            if certain:
                return life.runs >= CERTAIN_RUNS
            hopeless = life.zeros == life.runs >= _HOPELESS_RUNS and not unbounded
            return hopeless or sums.tally.precise(effort.precision, unbounded=unbounded)

        effort = self.on_threads(effort).cut_to(job.run_work)
        done = run(job, effort, precise, max(most_runs, 2))
        sums = done.tally
        curve_times = sums.tally.life.curve_times(float(np.max(job.times, initial=0.0)))
        atoms = fixed_lives(self.problem)
        if certain:  # the one life ends at a death, or when a link fails
            dead, _, _ = sums.kept[0]
            atoms = np.union1d(atoms, dead[0])
        sampled = sums.tally.sampled(
            interrupted=done.interrupted,
            converged=done.converged,
            curve_times=curve_times,
            reporting=_reporting(job, sums, curve_times),
            unbounded=unbounded,
            ceiling_unbounded=ceiling_unbounded,
            atoms=atoms,
        )
        return sampled.as_exact() if certain else sampled, sums


def _usual_work(policy: RoutingPolicy) -> float:
    """Return the cap on the sample. It is less where the side figures take costly lives too."""
    return USUAL_WORK if policy.splits or policy.floods else 1.5 * USUAL_WORK


def _blocks(job: DrainJob, first: int, runs: int, until: float = math.inf) -> list[RunFigures]:
    """Return what becomes of these replications under the main policy, block by block."""
    blocks, size, stop = [], job.block_runs, first + runs
    for start in range(first, stop, size):
        draws = job.drain.draw(job.seed, start, min(size, stop - start))
        _, figures = job.simulate(job.policies[0], draws, start, until)
        blocks.append(figures)
    return blocks


def _can_last_for_ever(job: DrainJob) -> tuple[bool, bool]:
    """Return whether the network, and its ceiling, never fail if all that can be up is up."""
    drain, problem = job.drain, job.drain.problem
    nodes, links, shocks = (
        np.where(parts.up > 0, np.where(parts.ages, 1.0, math.inf), 0.0)
        for parts in (problem.nodes, problem.links, problem.shocks)
    )
    np.minimum.at(nodes, problem.shock_members, np.repeat(shocks, np.diff(problem.shock_starts)))
    drawn = drain.draw(job.seed, 0, 1)
    cells = drawn.capacity, drawn.charge
    lives = drain.given(nodes[None], links[None], *cells)
    policy, ceiling_can_last = job.policies[0], math.isinf(job.ceiling(lives)[0])
    if not (ceiling_can_last or problem.on_clusters):
        return False, False  # no routing beats the ceiling, so none need be tried

    def lasts(possible: Bools) -> bool:
        given = drain.given(nodes[None], np.where(possible, links, 0.0)[None], *cells)
        history = drain.run(policy, given, job.seed)
        figures = evaluate_requirement(problem, history.dead, history.lost, given.links, job.times)
        return math.isinf(figures.life[0])

    return any(map(lasts, problem.links.each_possible())), ceiling_can_last


def fixed_lives(problem: Problem) -> Floats:
    """Return the times at which the parts with a fixed life fail."""
    laws = np.concatenate([parts.life for parts in (problem.nodes, problem.links, problem.shocks)])
    return np.unique(fixed_life(laws[laws["kind"] == FIXED]))


def _reporting(job: DrainJob, sums: DrainSums, times: Floats) -> Estimates:
    """Return the share of sensing nodes that reach at each time, from the replications kept."""
    problem = job.drain.problem
    dead, lost, _ = np.concatenate(sums.kept, axis=1)
    if problem.has_sink:
        ordered = np.sort(lost[:, problem.senses], axis=1)
        reaching = np.array([row.size - np.searchsorted(row, times, "right") for row in ordered]).T
    else:
        runs = min(len(dead), max(job.block_runs, 128))
        links = job.drain.draw(job.seed, 0, runs).links
        reaching = evaluate_requirement(problem, dead[:runs], lost[:runs], links, times).reaching
    return Moments.of(reaching / max(problem.senses.sum(), 1)).estimates(most=1.0)
