"""What every simulator offers, and the figures that it returns."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Literal

import numpy as np

from meshlife.analysis.findings import Findings
from meshlife.analysis.simulators.carriers import carrier_for
from meshlife.analysis.simulators.sketch import Sketch
from meshlife.engines.delivery.carrier import Carrier, States
from meshlife.engines.exact.solving import Solved, When
from meshlife.engines.montecarlo.budget import GLANCE_WORK, PILOT_WORK, runs_within
from meshlife.engines.montecarlo.effort import Effort
from meshlife.engines.problem import Problem
from meshlife.model.arrays import Bools, Floats
from meshlife.model.energy import has_batteries, routing_policies
from meshlife.model.errors import check_keys
from meshlife.model.estimate import EXACT, Estimate, Estimates
from meshlife.model.network import SINK, Network
from meshlife.model.policies import RoutingLike, RoutingPolicy
from meshlife.model.units import DAY, YEAR
from meshlife.results.designs import MaintenanceFigures
from meshlife.results.rounds import RoundsFigures
from meshlife.results.sun import SunFigures

if TYPE_CHECKING:
    from meshlife.engines.montecarlo.tally import Sampled
    from meshlife.engines.sampling.instants import Outcomes

Method = Literal["auto", "exact", "simulate"]
MAX_MEMORY = 4e9
#: Where all runs are sure to agree. A design that is compared with such a one starts with as many.
CERTAIN_RUNS = 512

_STEPS = (1.0, 10.0, 60.0, 600.0, 3600.0, 12 * 3600.0, DAY, 5 * DAY, 10 * DAY, 30 * DAY, YEAR)
_ALIVE_RUNS = 64


@dataclass(frozen=True, kw_only=True, eq=False)
class Evaluation:
    """The best figures that the engines gave. `sampled` keeps those of plain sampling."""

    sampled: Sampled
    works: Estimates  # at each time, as are `fails` and `cut_off`
    fails: Estimates
    cut_off: Estimates
    reach: Estimates  # nodes x times
    mttf: Estimate
    b10: Estimate
    median: Estimate
    interrupted: bool
    converged: bool
    findings: Findings = field(default_factory=Findings)
    solved: Solved | None = None
    methods: tuple[str, ...] = ()  # sentences on any further method
    deterministic: bool = False  # nothing was left to chance, so that every figure is exact
    curve_caption: str = ""  # why the survival curve lies above the chances, if it does

    @classmethod
    def from_sample(
        cls, sampled: Sampled, effort: Effort, findings: Findings | None = None
    ) -> Evaluation:
        """Return the figures of a sample that was drawn with this effort."""
        return cls(
            sampled=sampled,
            works=sampled.works,
            fails=sampled.fails,
            cut_off=sampled.cut_off,
            reach=sampled.reach,
            mttf=sampled.mttf,
            b10=sampled.b10,
            median=sampled.median,
            interrupted=sampled.interrupted,
            converged=sampled.converged or effort.runs is not None,
            findings=findings or Findings(),
        )

    @property
    def maintenance(self) -> MaintenanceFigures | None:
        """What the visits achieve, if there are any."""
        return self.findings.sections.get("maintenance")

    @property
    def sun(self) -> SunFigures | None:
        """How the network fares on sunlight, if a node has a panel."""
        return self.findings.sections.get("sun")

    @property
    def rounds(self) -> RoundsFigures | None:
        """The deaths and what was delivered, if the network runs in rounds."""
        return self.findings.sections.get("rounds")

    @property
    def availability(self) -> Estimate | None:
        """The share of the time in which the network works, if its outages end."""
        figures = self.maintenance or self.sun
        return figures.availability if figures else None

    def with_exact(self, solved: Solved) -> Evaluation:
        """Return these figures, with all that the exact engine found in place of the sampled."""
        return replace(
            self,
            solved=solved,
            works=solved.works,
            fails=solved.fails,
            mttf=solved.mttf or self.mttf,
            b10=solved.b10 or self.b10,
            median=solved.median or self.median,
        )

    def with_certainties(self, certain: Bools) -> Evaluation:
        """Return these figures, exact at the times at which every replication must agree."""
        if not certain.any():
            return self

        def settled(figure: Estimates, seen: Estimates) -> Estimates:
            # Bounds are replaced too: one may have dropped the only state that occurs.
            at = certain & (figure.method != EXACT)
            return figure.put(at, Estimates.exact(seen.value[at]))

        return replace(
            self,
            works=settled(self.works, self.sampled.works),
            fails=settled(self.fails, self.sampled.fails),
            cut_off=settled(self.cut_off, self.sampled.cut_off),
            reach=settled(self.reach, self.sampled.reach),
        )

    def as_deterministic(self) -> Evaluation:
        """Return the figures of a network that has only one possible life: that of the sample."""
        exact = self.sampled.as_exact()
        return replace(
            self,
            sampled=exact,
            mttf=exact.mttf,
            b10=exact.b10,
            median=exact.median,
            converged=True,
            deterministic=True,
        )

    def with_cut_off_capped(self, sensing: int) -> Evaluation:
        """Return these figures, with no interval that reaches past the number of sensing nodes."""
        high = np.maximum(np.minimum(self.cut_off.high, sensing), self.cut_off.value)
        return replace(self, cut_off=replace(self.cut_off, high=high))


def needs_routes(network: Network, routing: RoutingLike) -> bool:
    """Return whether batteries or a routing policy bear on a network's figures."""
    return routing is not None or network.routing.policy is not None or has_batteries(network)


def times_in_steps(step: float) -> tuple[float, ...]:
    """Return the times at which to report if the user names none."""
    return tuple(step * count for count in (0, 1, 2, 5, 10))


def joined_outcomes(blocks: Sequence[Sequence[Outcomes]]) -> list[Outcomes]:
    """Return the outcomes at each time, from those of consecutive blocks at all the times."""
    return [
        at_one_time[0]._make(map(np.concatenate, zip(*at_one_time, strict=True)))
        for at_one_time in zip(*blocks, strict=True)
    ]


@dataclass(frozen=True, eq=False)
class Simulator(ABC):
    """A network whose requirement is settled, and the engines that suit it.

    Replications are keyed by the seed, their number and each part's id, so that designs share their
    random numbers. A simulator is picklable, cheap to make, and may be called from several threads.
    """

    network: Network
    routing: RoutingLike = None  # in place of the scenario's policy

    @abstractmethod
    def lives(self, runs: int, seed: int, first: int = 0) -> Floats:
        """Return the network's life in each replication from number `first`."""

    @abstractmethod
    def outcomes(self, time: float, runs: int, seed: int, first: int = 0) -> Outcomes:
        """Return, per replication, whether it works and how many nodes are cut off or reach."""

    @abstractmethod
    def sample(self, times: Sequence[float], effort: Effort) -> Sampled:
        """Return the figures at `times` by plain sampling alone."""

    @abstractmethod
    def _loss(self, time: float, effort: Effort) -> Estimates:
        """Do the work of `loss`, by sampling."""

    @abstractmethod
    def _evaluate(
        self,
        times: Sequence[float],
        effort: Effort,
        method: Method,
        max_memory: float,
        importance_time: When,
    ) -> Evaluation:
        """Do the work of `evaluate`. Refuse the `method` "exact" if there is none."""

    def evaluate(
        self,
        times: Sequence[float],
        effort: Effort,
        *,
        method: Method = "auto",
        max_memory: float = MAX_MEMORY,
        importance_time: When = None,
    ) -> Evaluation:
        """Return the figures at `times` by the best methods. A stop keeps what is known by then.

        Without an `importance_time`, no exact work is spent on single nodes.
        """
        check_keys([method], ("auto", "exact", "simulate"), "method")
        if method == "exact" and self.is_deterministic and not self.hardware_only:
            method = "auto"  # one simulated life is the exact answer
        found = self._evaluate(times, effort, method, max_memory, importance_time)
        found = found.with_certainties(self.certain_at(times))
        if self.is_deterministic:
            found = found.as_deterministic()
        return replace(
            found,
            reach=found.reach.put(self._sure_sinks(), Estimates.exact(1.0)),
            interrupted=found.interrupted or effort.stop.is_set(),
        )

    def loss(self, time: float, effort: Effort) -> Estimates:
        """Return, per node, how many other sensing nodes reach at `time` only thanks to it."""
        if self.certain_at([time])[0]:
            return Estimates.exact(self._loss(time, replace(effort, runs=2)).value)
        return self._loss(time, effort)

    def _sure_sinks(self) -> Bools:
        """Return which nodes are sinks that nothing can take down, and so reach for certain."""
        problem = self.problem
        sure = (problem.roles == SINK) & ~problem.nodes.can_fail
        sure[problem.shock_members] = False
        if has_batteries(self.network):
            cells = self.network.node_values("battery")[problem.node_rows[sure]]
            sure[sure] = [cell is None or cell.mains for cell in cells]
        return sure

    @cached_property
    def problem(self) -> Problem:
        """The arrays that the engines take."""
        return Problem.of(self.network)

    @property
    def parts(self) -> int:
        """The number of nodes and links."""
        return self.problem.size + len(self.problem.links)

    @property
    def is_instant_only(self) -> bool:
        """Whether the network is a trace's, with no life to tell of."""
        if self.problem.is_replayed:
            return not self.ages
        return self.network.origin.measured_up

    @cached_property
    def policies(self) -> list[RoutingPolicy]:
        """The routing policies that were asked for, the main one first."""
        return routing_policies(self.network, self.routing)

    # A simulator overrides whichever of the following defaults do not hold for it.

    @property
    def ages(self) -> bool:
        """Whether anything changes with time."""
        return self.problem.ages or has_batteries(self.network)

    @property
    def is_deterministic(self) -> bool:
        """Whether every replication is sure to be the same, so that no figure has an interval."""
        return False

    def certain_at(self, times: Sequence[float]) -> Bools:
        """Return at which times every replication is sure to have the same nodes that reach."""
        if self.is_deterministic:
            return np.ones(len(times), bool)
        policy = self.policies[0]
        any_path_serves = not self.simulates_routes or policy.repairs or policy.floods
        return (np.array(times) == 0) & (self.problem.start_is_certain and any_path_serves)

    @property
    def life_problem(self) -> Problem:
        """The arrays that decide the lives: those of `problem`, less any outages that pass."""
        return self.problem

    @property
    def hardware_only(self) -> bool:
        """Whether these arrays say everything, so that `improve` may search with them alone."""
        return False

    @property
    def simulates_routes(self) -> bool:
        """Whether each replication follows routes and batteries, at many times the cost."""
        return False

    @property
    def renewal_period(self) -> float | None:
        """The seconds after which dead nodes are replaced, or None if they never are."""
        return None

    @property
    def followed(self) -> float:
        """The seconds after which `lives` gives up a replication, and returns that time."""
        return math.inf

    def per_run(self, runs: int, seed: int, first: int = 0) -> dict[str, Floats]:
        """Return each replication's figures by name: its "life_s", and any that are special."""
        return {"life_s": self.lives(runs, seed, first)}

    def availability(self, effort: Effort) -> Estimate | None:
        """Return the long-run share of the time in which it works, or None if nothing returns."""
        return None

    @property
    def life_work(self) -> float:
        """The counted work of one of the `lives`, by which pilots and searches are sized."""
        from meshlife.engines.sampling.sampler import Sampler

        sampler = Sampler.of(self.problem)
        return sampler.life_work if self.problem.ages else sampler.instant_work

    def sketch_work(self, times: Sequence[float], runs: int) -> float:
        """Return the counted work of a `sketch`, apart from setting up the network."""
        return (4e6 if self.simulates_routes else 2e6) + runs * self.life_work

    def abridged(self) -> Simulator:
        """Return this simulator, or one whose `sketch` saves work by shortening each life."""
        return self

    def sketch(self, times: Sequence[float], runs: int, seed: int) -> Sketch:
        """Return the headline figures from the first few lives, on this thread."""
        lives = self.lives(runs, seed)
        if self.problem.monotone:
            works = [lives > time for time in times]
        else:
            works = [one.works for one in self.outcomes_at(times, runs, seed)]
        return Sketch.of(lives, np.array(works, float))

    @property
    def runs_per_layout(self) -> int:
        """The lives of each layout under `--layouts`, unless the user says how many."""
        return 64

    def moved(self, network: Network) -> Simulator | None:
        """Return the simulator of its network with the nodes moved, unless links would change."""
        return None

    def observe(self, times: Sequence[float], runs: int, seed: int) -> dict[str, Floats]:
        """Return the figures of the first replications, by the names that results give them.

        The last axis is the replication. Beside those of `per_run` it has "works" and "cut_off" at
        each time, and any means over a life and curves.
        """
        asked = times if self.ages else times[:1]
        instants = self.outcomes_at(asked, runs, seed)
        shape = len(times), runs
        return self.per_run(runs, seed) | {
            "works": np.broadcast_to(np.array([one.works for one in instants], float), shape),
            "cut_off": np.broadcast_to(np.array([one.cut_off for one in instants], float), shape),
        }

    def observe_work(self, times: Sequence[float]) -> float:
        """Return the counted work of one replication in `observe`."""
        return self.life_work + self.outcomes_work(times)

    def outcomes_at(
        self, times: Sequence[float], runs: int, seed: int, first: int = 0
    ) -> list[Outcomes]:
        """Return the `outcomes` at each time. A simulator that follows lives does so only once."""
        return [self.outcomes(time, runs, seed, first) for time in times]

    def outcomes_work(self, times: Sequence[float]) -> float:
        """Return the counted work of one replication in `outcomes_at`."""
        return len(times) * self.life_work / 4

    def states(self, times: Sequence[float], runs: int, seed: int, first: int = 0) -> list[States]:
        """Return which parts are usable at each time, in the replications that `lives` follows."""
        from meshlife.engines.montecarlo.draws import node_lives, part_lives

        problem = self.problem
        links = part_lives(problem.links, seed, first, runs if problem.links.can_fail.any() else 1)
        start = States.at_start(node_lives(problem, seed, first, runs), links, seed, first)
        return [start.at(time) for time in times]

    def states_work(self, times: Sequence[float]) -> float:
        """Return the counted work of one replication's `states`."""
        return 30.0 * self.problem.size + 5.0 * len(self.problem.links)

    @cached_property
    def carrier(self) -> Carrier | None:
        """What takes the packets to a sink, if that can be told."""
        return carrier_for(self.network, self.problem, self.policies[0])

    @property
    def pilot_runs(self) -> int:
        """The lives from which `default_times` judges how long the network lasts."""
        return runs_within(PILOT_WORK, self.life_work, 2, 256)

    def default_times(self, runs: int | None = None, *, hurried: bool = False) -> tuple[float, ...]:
        """Return 0, 1, 2, 5 and 10 years, or as many of a smaller step if life is much shorter.

        A routing function is tried on no more lives than the `runs` that will follow. If `hurried`,
        a costly life is judged from a few.
        """
        step = YEAR
        if self.ages:
            pilot_runs = self.pilot_runs
            if runs is not None and self.policies[0].function is not None:
                pilot_runs = min(pilot_runs, runs)
            if hurried:
                pilot_runs = runs_within(GLANCE_WORK / 4, self.life_work, 2, pilot_runs)
            lives = self.lives(pilot_runs, seed=0)
            started = lives[lives > 0]
            typical = float(np.median(started)) if started.size else math.inf
            if typical < YEAR / 2:
                within_half = max([_STEPS[0], *(size for size in _STEPS if size <= typical / 2)])
                step = max(within_half, min(size for size in _STEPS if size >= typical / 8))
        return times_in_steps(step)

    def typical_time(self, times: Sequence[float], found: Evaluation) -> float:
        """Return when to take each node's loss if the user names no time: at the median life."""
        return found.median.value if math.isfinite(found.median.value) else 0.0

    def survivors(self, times: Sequence[float], runs: int, seed: int) -> Floats:
        """Return, at each time, about how many of the parts that age are still usable."""
        if self.simulates_routes:  # no law says when a battery runs flat
            states = self.outcomes_at(times, min(runs, _ALIVE_RUNS), seed)
            return np.array([np.mean(state.cut_off + state.reaching) for state in states])
        groups = self.problem.nodes, self.problem.links, self.problem.shocks
        return np.concatenate([parts.chances(times)[0][parts.ages] for parts in groups]).sum(axis=0)

    def affordable_runs(self, times: Sequence[float], effort: Effort) -> int | None:
        """Return the most replications that it can pair with another design's. None if any."""
        return None

    def check_lives_rank_designs(self) -> None:
        """Refuse if `lives` cannot tell a better design from a worse one."""
        return

    def on_threads(self, effort: Effort) -> Effort:
        """A policy written in Python may keep state, and gains nothing from threads."""
        in_python = any(policy.function is not None for policy in self.policies)
        return replace(effort, threads=1) if in_python else effort
