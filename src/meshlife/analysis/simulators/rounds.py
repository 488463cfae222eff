"""A network that runs in rounds under the first-order radio model: always simulated."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from meshlife.analysis.findings.rounds import rounds_findings
from meshlife.analysis.simulators.base import Evaluation, Method, Simulator
from meshlife.engines.delivery.carrier import Carrier, States
from meshlife.engines.exact.solving import When
from meshlife.engines.montecarlo.budget import USUAL_WORK, runs_within, work_for
from meshlife.engines.montecarlo.effort import Effort
from meshlife.engines.montecarlo.runner import affordable_runs, run
from meshlife.engines.montecarlo.tally import Moments, Sampled, Tally
from meshlife.engines.problem import Problem
from meshlife.engines.rounds.engine import Lives, Rounds
from meshlife.engines.rounds.jobs import (
    FIGURES,
    RoundsJob,
    RoundSums,
    figures_of,
    judged,
    live_nodes,
)
from meshlife.engines.rounds.records import MARKS
from meshlife.engines.sampling.instants import Outcomes
from meshlife.engines.sampling.sampler import blocks
from meshlife.model.arrays import Bools, Floats
from meshlife.model.errors import InputError, located
from meshlife.model.estimate import Estimates
from meshlife.model.network import Network

_LOSS_WORK = USUAL_WORK / 20
_PILOT_RUNS, _LOSS_RUNS, _BLOCK_RUNS = 2, 128, 256
_NO_TIMES = np.zeros(0)


@dataclass(frozen=True, eq=False)
class RoundsSimulator(Simulator):
    """The simulator of a network with `[routing] round`."""

    #: The same but for the nodes' positions, whose set-up takes longer than a life.
    unmoved: RoundsSimulator | None = None

    @cached_property
    def problem(self) -> Problem:
        if self.unmoved is not None and self.unmoved.problem.criterion.cover is None:
            return self.unmoved.problem
        return Problem.of(self.network)

    @cached_property
    def rounds(self) -> Rounds:
        """The engine, under the main policy."""
        if self.unmoved is not None:
            return self.unmoved.rounds.moved(self.network, self.problem)
        with located(file=self.network.origin.path):
            return Rounds.of(self.network, self.problem, self.policies[0])

    @property
    def ages(self) -> bool:
        return True

    @property
    def simulates_routes(self) -> bool:
        return True

    @property
    def is_deterministic(self) -> bool:
        return self.rounds.is_deterministic

    def certain_at(self, times: Sequence[float]) -> Bools:
        return ((np.array(times) == 0) & self.problem.start_is_certain) | self.is_deterministic

    @cached_property
    def carrier(self) -> Carrier | None:
        """None: the engine counts what arrives itself."""
        return None

    @property
    def pilot_runs(self) -> int:
        return _PILOT_RUNS

    @property
    def life_work(self) -> float:
        return self.rounds.work

    def default_times(self, runs: int | None = None, *, hurried: bool = False) -> tuple[float, ...]:
        """Return five even steps of a round number of rounds, up to about the last death."""
        length = self.rounds.options.round_s
        quarter = max(self.per_run(1, seed=0)["last_death_s"][0] / length / 4, 1.0)
        power = 10 ** math.floor(math.log10(quarter))
        return tuple(self.rounds.seconds(round(quarter / power) * power * np.arange(5)).tolist())

    def affordable_runs(self, times: Sequence[float], effort: Effort) -> int:
        """Return the most replications that it takes unless it is told a number."""
        return affordable_runs(self._job(times, effort.seed), work_for(effort.precision))

    def lives(self, runs: int, seed: int, first: int = 0) -> Floats:
        return self.per_run(runs, seed, first)["life_s"]

    def per_run(self, runs: int, seed: int, first: int = 0) -> dict[str, Floats]:
        pieces = [
            np.vstack([judged(self.rounds, lives, _NO_TIMES).life, figures_of(self.rounds, lives)])
            for lives in self._blocks(runs, seed, first)
        ]
        return dict(zip(("life_s", *FIGURES), np.hstack(pieces), strict=True))

    @property
    def runs_per_layout(self) -> int:
        return 1

    def moved(self, network: Network) -> RoundsSimulator:
        return RoundsSimulator(network, self.routing, self.unmoved or self)

    def observe(
        self, times: Sequence[float], runs: int, seed: int, first: int = 0
    ) -> dict[str, Floats]:
        rounds, pieces = self.rounds, []
        for lives in self._blocks(runs, seed, first):
            found = judged(rounds, lives, np.array(times))
            curves = live_nodes(rounds, lives).T, lives.energy_left.T
            pieces.append(
                [found.life, *figures_of(rounds, lives), found.works, found.cut_off, *curves]
            )
        names = "life_s", *FIGURES, "works", "cut_off", "live_nodes", "energy_left"
        joined = (np.concatenate(one, axis=-1, dtype=float) for one in zip(*pieces, strict=True))
        return dict(zip(names, joined, strict=True))

    def outcomes(self, time: float, runs: int, seed: int, first: int = 0) -> Outcomes:
        times = np.array([time])
        found = [judged(self.rounds, lives, times) for lives in self._blocks(runs, seed, first)]
        return Outcomes(
            works=np.concatenate([one.works[0] for one in found]),
            cut_off=np.concatenate([one.cut_off[0] for one in found]),
            reaching=np.concatenate([one.reaching[0] for one in found]),
        )

    def outcomes_work(self, times: Sequence[float]) -> float:
        return 10.0 * len(times) * self.problem.size  # lives are remembered

    def states(self, times: Sequence[float], runs: int, seed: int, first: int = 0) -> list[States]:
        links = np.full((1, len(self.problem.links)), np.inf)
        start = States.at_start(self.rounds.lives(seed, first, runs).lost, links, seed, first)
        return [start.at(time) for time in times]

    def states_work(self, times: Sequence[float]) -> float:
        return self.rounds.work

    def sample(self, times: Sequence[float], effort: Effort) -> Sampled:
        return self._sampled(times, effort)[0]

    def _loss(self, time: float, effort: Effort) -> Estimates:
        """Only the last sink that works is missed: any node can send to a sink itself."""
        affordable = runs_within(_LOSS_WORK + self.life_work, self.life_work, 1, _LOSS_RUNS)
        runs = min(effort.cut_to(self.life_work, 1).runs or affordable, affordable)
        reaches = self.rounds.lives(effort.seed, 0, runs).lost > time
        sinks = reaches & ~self.rounds.is_node
        is_last = sinks & (sinks.sum(axis=1, keepdims=True) == 1)
        others = (reaches & self.problem.senses).sum(axis=1, keepdims=True)
        nodes = np.flatnonzero(self.rounds.is_node)
        loss = Moments.of(np.where(is_last, others, 0).T).estimates()
        return loss.put(nodes, Estimates.exact(np.zeros(nodes.size)))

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
                "rounds have no exact method unless nothing is random",
                "Leave out --method exact; --precision narrows the intervals.",
            )
        sampled, sums = self._sampled(times, effort)
        found = Evaluation.from_sample(sampled, effort, rounds_findings(self.rounds, sums))
        return found.with_cut_off_capped(self.problem.senses.sum())

    def _job(self, times: Sequence[float], seed: int) -> RoundsJob:
        return RoundsJob(self.rounds, np.array(times, float), seed)

    def _blocks(self, runs: int, seed: int, first: int) -> Iterator[Lives]:
        return (self.rounds.lives(seed, *piece) for piece in blocks(first, runs, _BLOCK_RUNS))

    def _sampled(self, times: Sequence[float], effort: Effort) -> tuple[Sampled, RoundSums]:
        def precise(sums: RoundSums) -> bool:
            life = sums.tally.life
            return life.zeros == life.runs or sums.tally.precise(effort.precision)

        if self.is_deterministic:
            effort = replace(effort, runs=effort.runs or _PILOT_RUNS)
        job, most_runs = self._job(times, effort.seed), self.affordable_runs(times, effort)
        done = run(job, self.on_threads(effort).cut_to(job.run_work, 1), precise, most_runs)
        sums = done.tally
        curve_times = sums.tally.life.curve_times(max(times, default=0.0))
        marks = np.searchsorted(self.rounds.seconds(MARKS), curve_times, "right") - 1
        live, nodes = sums.live_nodes, self.rounds.is_node.sum()
        shares = Moments(live.runs, live.total[marks] / nodes, live.spread[marks] / nodes**2)
        sampled = sums.tally.sampled(
            interrupted=done.interrupted,
            converged=done.converged,
            curve_times=curve_times,
            reporting=shares.estimates(most=1.0),
            atoms=self._atoms(sums.tally),
        )
        return sampled, sums

    def _atoms(self, tally: Tally) -> Floats:
        """Return the times at which a quantile may lie: batteries last for whole rounds."""
        near = tally.life.quantile(0.1), tally.life.quantile(0.5), tally.first_cut_off.quantile(0.5)
        rounds = np.array([one.value for one in near]) / self.rounds.options.round_s
        whole = self.rounds.seconds([np.floor(rounds), np.ceil(rounds)])
        return np.append(whole, tally.life.span)
