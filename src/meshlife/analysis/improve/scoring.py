"""How good one choice of moves is. All choices meet the same random numbers."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from meshlife.analysis.delivery import shares
from meshlife.analysis.improve.delivered import affordable_runs, delivered
from meshlife.analysis.improve.moves import Catalogue, Choice, joined
from meshlife.analysis.improve.topology import safety
from meshlife.analysis.improve.work import FEWEST_RUNS, run_work
from meshlife.analysis.simulators import simulator_for
from meshlife.analysis.simulators.base import Simulator
from meshlife.engines import exact, sampling
from meshlife.engines.montecarlo.budget import USUAL_WORK, runs_within
from meshlife.engines.problem import Parts, Problem
from meshlife.engines.sampling.instants import Outcomes
from meshlife.model.arrays import Floats
from meshlife.model.laws import Law
from meshlife.model.outages import presence_of, without_presence
from meshlife.results.plan import Goal

# The work of one score: on arrays alone, with a simulator, and of a delivery.
_PLAIN_WORK, _SIMULATED_WORK = USUAL_WORK / 1600, USUAL_WORK / 2000
_DELIVERY_WORK = USUAL_WORK / 640
# More is spent for the sake of fair runs, and the most for the sake of a quarter of them.
_FAIR_WORK, _MOST_WORK = USUAL_WORK / 200, USUAL_WORK / 50
_FAIR_PLAIN_RUNS, _FAIR_SIMULATED_RUNS, _MOST_RUNS = 2048, 128, 65_536
_SET_UP, _PART_SET_UP = 1.5e6, 200.0  # of a score, and more for each node and link
_SIMULATOR_SET_UP = 3  # times that of the arrays alone
_SMALL_DIAGRAM = {"works": 60_000, "mttf": 3000, "b10": 3000}  # states
_MOST_VISITS = 1000
_ENOUGH_EVENTS = 200
_MOST_STRAINED = 0.3
_DELIVERY_RUNS = 64, 4096
TIE_BREAK = 1e-3  # the most that the figure adds to a merit, where single points come first
_TYPICAL_WEIGHT = 0.01  # of the mean over all losses of sinks: a slope where the worst has none


class Score(NamedTuple):
    """`merit` orders choices. It is negative if the requirement fails outright."""

    merit: float
    value: float  # the goal's figure, or NaN if failures were made likelier to find the merit
    exact: bool = False
    work: float = 0.0  # if it was counted


class _BareProblem(NamedTuple):
    """The calls of a `Simulator` that a score needs, on a problem that has no network."""

    problem: Problem

    def lives(self, runs: int, seed: int) -> Floats:
        return sampling.lives(self.problem, runs, seed)

    def outcomes(self, time: float, runs: int, seed: int) -> Outcomes:
        return sampling.outcomes(self.problem, time, runs, seed)


@dataclass(frozen=True, eq=False)
class Scorer:
    """A picklable function from a choice to its score."""

    catalogue: Catalogue
    goal: Goal
    seed: int
    runs: int
    work: float  # of one call
    hardware_only: bool  # as in `Simulator`, whichever moves are made
    renewal_period: float | None
    exact: bool = False
    strain: float = 1.0  # how much likelier failures are made, where too few would be seen

    @classmethod
    def of(cls, catalogue: Catalogue, simulator: Simulator, goal: Goal, seed: int) -> Scorer:
        """Return the scorer that suits the unchanged network: exact if its diagram is small."""
        if goal.figure == "delivery":
            return cls._of_delivery(catalogue, simulator, goal, seed)
        problem = simulator.life_problem if goal.is_life else simulator.problem
        plain = simulator_for(catalogue.whole).hardware_only
        each = run_work(_typical(catalogue), goal)
        fair = _fair_runs(plain=plain)
        least = runs_within(_MOST_WORK, each, FEWEST_RUNS, fair // 4)
        least = runs_within(_FAIR_WORK, each, least, fair)
        runs = runs_within(_PLAIN_WORK if plain else _SIMULATED_WORK, each, least, _MOST_RUNS)
        runs = 1 << round(math.log2(runs))
        set_up = _set_up_work(simulator, plain=plain)
        scorer = cls(
            catalogue=catalogue,
            goal=goal,
            seed=seed,
            runs=runs,
            work=set_up + runs * each,
            hardware_only=plain,
            renewal_period=simulator.renewal_period,
        )
        small = _SMALL_DIAGRAM.get(goal.figure)
        if plain and small and (problem.monotone or not goal.is_life):
            diagram = exact.build(problem, 5 * small)
            if diagram is not None and diagram.states <= small:
                work = set_up * (3 if goal.is_life else 1) + 3e4 * simulator.parts
                return replace(scorer, exact=True, work=work + 2e7 * diagram.states / small)
        return scorer.strained_for(problem)

    @classmethod
    def _of_delivery(
        cls, catalogue: Catalogue, simulator: Simulator, goal: Goal, seed: int
    ) -> Scorer:
        typical = _typical(catalogue)
        least = affordable_runs(typical, goal, _MOST_WORK, _DELIVERY_RUNS[0])
        runs = max(affordable_runs(typical, goal, _DELIVERY_WORK, _DELIVERY_RUNS[1]), least)
        set_up = _set_up_work(typical, plain=False)
        work = set_up + delivered(typical, goal, runs, seed).work
        return cls(catalogue, goal, seed, runs, work, False, simulator.renewal_period)

    @property
    def fair_runs(self) -> int:
        """The runs that a score would have, were no work too much."""
        return max(self.runs, _fair_runs(plain=self.hardware_only))

    @property
    def counts_delivery(self) -> bool:
        """Whether lost frames bear on the goal's figure."""
        required = self.catalogue.base.requirement.delivery is not None
        return required or self.goal.figure == "delivery"

    @cached_property
    def places_sinks(self) -> bool:
        """Whether the only question is where sinks deliver most."""
        kinds = {move.kind for move in self.catalogue.moves}
        return self.goal.figure == "delivery" and kinds == {"sink"}

    def strained_for(self, problem: Problem) -> Scorer:
        """Return this scorer with the least strain under which enough runs show a failure."""
        if self.goal.is_life or not self.hardware_only:
            return self
        least = _least_chance(problem, self.goal.time_s)
        for strain in 3.0 ** np.arange(16):
            scorer = replace(self, strain=float(strain))
            state = sampling.outcomes(scorer.posed(problem), self.goal.time_s, self.runs, self.seed)
            events = ~state.works if self.goal.figure == "works" else state.cut_off > 0
            if events.sum() >= min(_ENOUGH_EVENTS, self.runs / 8):
                return scorer
            if strain > 1 and strain * least >= _MOST_STRAINED:
                break  # more strain would change nothing
        return self

    def work_of(self, score: Score) -> float:
        """Return the work that a score took: under visits, a longer life has more of them."""
        if self.renewal_period is None or not self.goal.is_life:
            return max(self.work, score.work)
        span = min(score.value, _MOST_VISITS * self.renewal_period)
        return self.work * max(1.0, span / max(self.goal.time_s, self.renewal_period))

    def posed(self, problem: Problem) -> Problem:
        """Return the problem, or under strain its state at the goal's time with more failures."""
        if self.strain == 1:
            return problem

        def strained(parts: Parts) -> Parts:
            down = parts.chances(self.goal.time_s)[1][:, 0]
            down = np.maximum(down, np.minimum(down * self.strain, _MOST_STRAINED))
            never = np.full(len(parts), Law("never").record())
            return replace(parts, up=1 - down, down=down, life=never)

        return replace(
            problem,
            nodes=strained(problem.nodes),
            links=strained(problem.links),
            shocks=strained(problem.shocks),
        )

    def __call__(self, choice: Choice) -> Score:
        """Score a choice. If its figure is 0, the nodes that reach give the search a slope."""
        if self.goal.figure == "delivery":
            return self._delivered(simulator_for(self.catalogue.network(choice)))
        model: _BareProblem | Simulator
        if self.hardware_only:
            model = _BareProblem(self.posed(self.judged.problem(choice)))
        else:
            model = simulator_for(self.catalogue.network(choice))
        score = (self.exact and self._solved(model.problem)) or self._sampled(model)
        if isinstance(model, Simulator) and self.renewal_period is None:  # a move can raise it much
            work = _set_up_work(model, plain=False) + self.runs * run_work(model, self.goal)
            score = score._replace(work=work)
        if score.merit == 0 and self.goal.figure not in {"cut_off", "reporting"}:
            reaching = model.outcomes(self.goal.time_s, self.runs, self.seed).reaching.mean()
            if self.counts_delivery and isinstance(model, Simulator):  # short of it, but nearer
                reaching += shares(model, [self.goal.time_s], self.runs, self.seed).mean() / 2
            score = score._replace(merit=reaching / (model.problem.senses.sum() + 1) - 1)
        if self.goal.single_points:
            problem = model.problem if self.strain == 1 else self.judged.problem(choice)
            share = score.merit / (problem.senses.sum() + 1)
            score = score._replace(merit=safety(problem) + TIE_BREAK * share)
        return score if self.strain == 1 else score._replace(value=math.nan)

    def _delivered(self, simulator: Simulator) -> Score:
        found = delivered(simulator, self.goal, self.runs, self.seed)
        share = float(found.samples.mean())
        merit = share + _TYPICAL_WEIGHT * (found.typical - share)
        return Score(merit, share, found.exact, found.work)

    @cached_property
    def judged(self) -> Catalogue:
        """The catalogue whose problems decide the goal: outages that pass end no life."""
        whole = self.catalogue.whole
        if self.goal.is_life and presence_of(whole) is not None:
            return replace(self.catalogue, whole=without_presence(whole))
        return self.catalogue

    def _solved(self, problem: Problem) -> Score | None:
        diagram = exact.build(problem, 40 * _SMALL_DIAGRAM[self.goal.figure])
        if diagram is None:
            return None
        if self.goal.is_life:
            life = getattr(exact.life_of(problem, diagram), self.goal.figure).value
            return Score(life, life, exact=True)
        works, fails = (
            p.item() for p in diagram.evaluate(*exact.chances(problem, self.goal.time_s))
        )
        return Score(nines(works, fails), works, exact=True)

    def _sampled(self, model: _BareProblem | Simulator) -> Score:
        goal = self.goal
        if goal.is_life:
            life = life_figure(goal.figure, model.lives(self.runs, self.seed))
            return Score(life, life)
        state = model.outcomes(goal.time_s, self.runs, self.seed)
        if goal.figure == "works":
            works = float(state.works.mean())
            return Score(nines(works, max(1 - works, 0.5 / self.runs)), works)
        reaching = float(state.reaching.mean())
        return Score(
            reaching, float(state.cut_off.mean()) if goal.figure == "cut_off" else reaching
        )


def _set_up_work(simulator: Simulator, *, plain: bool) -> float:
    return (_SET_UP + _PART_SET_UP * simulator.parts) * (1 if plain else _SIMULATOR_SET_UP)


def _fair_runs(*, plain: bool) -> int:
    return _FAIR_PLAIN_RUNS if plain else _FAIR_SIMULATED_RUNS


def _typical(catalogue: Catalogue) -> Simulator:
    """Return the simulator after a few moves, whose links and loads may make it cost more."""
    of_each_kind = {move.kind: place for place, move in reversed([*enumerate(catalogue.moves)])}
    first = range(min(2, len(catalogue.moves)))
    return simulator_for(catalogue.network(joined(first, of_each_kind.values())))


def _least_chance(problem: Problem, time: float) -> float:
    """Return the least chance that a part has failed, of the parts that may have."""
    groups = problem.nodes, problem.links, problem.shocks
    down = np.concatenate([parts.chances(time)[1][:, 0] for parts in groups])
    return float(down.min(where=down > 0, initial=1.0))


def life_figure(figure: str, lives: Floats) -> float:
    """Return the mean ("mttf") or the first decile ("b10") of some lives."""
    return float(lives.mean() if figure == "mttf" else np.quantile(lives, 0.1, method="lower"))


def nines(works: float, fails: float) -> float:
    """Return -ln(fails), with all its digits at both ends."""
    return -math.log1p(-works) if works < 0.5 else -math.log(max(fails, 1e-300))
