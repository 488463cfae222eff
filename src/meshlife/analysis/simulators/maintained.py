"""The figures of a network that is visited: exact where that is cheap, simulated otherwise."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from meshlife.analysis.findings import maintenance
from meshlife.analysis.simulators.hardware import Evaluation, Method, short
from meshlife.engines import exact, sampling
from meshlife.engines.maintenance.analytic import Analytic
from meshlife.engines.maintenance.renewal import period_and_phase
from meshlife.engines.maintenance.site import Site
from meshlife.engines.maintenance.steady_state import Window, block_runs, complement, simulate_means
from meshlife.engines.maintenance.transient import Instant, Transient, TransientSums
from meshlife.engines.montecarlo.effort import Effort
from meshlife.engines.montecarlo.runner import MOST_WORK, Run, affordable_runs, run
from meshlife.engines.montecarlo.tally import Sampled
from meshlife.engines.sampling.instants import Outcomes
from meshlife.engines.sampling.sampler import blocks
from meshlife.model import routing
from meshlife.model.arrays import Floats
from meshlife.model.errors import InputError, LimitError
from meshlife.model.estimate import Estimate, Estimates
from meshlife.model.maintenance import MaintenanceFigures, schedule_of
from meshlife.model.units import YEAR

if TYPE_CHECKING:
    from meshlife.analysis.simulators.base import Simulation

_WORK = 2e9  # for each of the two simulations, at the default precision: a second or two
_SIDE_RUNS = 16_384  # when the first outage is exact
_MOST_WAVE_PERIODS = 256
_MOST_DEFAULT_PERIODS = 500
_MOST_RANKED_PERIODS = 128
_NEVER, _ZERO = Estimate.exact(math.inf), Estimate.exact(0.0)


@dataclass(frozen=True, eq=False)
class Maintained:
    """What `Simulation` does, for a network with a `[maintenance]` table."""

    site: Site
    _jobs: dict[tuple[float, ...], Transient] = field(default_factory=dict)

    @classmethod
    def of(cls, simulation: Simulation) -> Maintained:
        """Return the engine for a simulation's network, under its main routing policy."""
        network, problem = simulation.network, simulation.problem
        if not simulation.drains:
            return cls(Site(problem, schedule_of(network)))
        from meshlife.engines.drain.engine import Drain

        policy = routing.policies(network, simulation.routing)[0]
        return cls(Site(problem, schedule_of(network), Drain.of(network, problem), policy))

    @cached_property
    def window(self) -> Window:
        """The periods that stand for the long run."""
        return Window.of(self.site)

    def _job(self, times: Sequence[float], seed: int) -> Transient:
        if (key := tuple(times)) not in self._jobs:
            wave = min(math.ceil(1.3 * self.window.cycle), _MOST_WAVE_PERIODS)
            if self.window.horizon:
                wave = min(self.window.periods.size, _MOST_WAVE_PERIODS)
            self._jobs[key] = Transient.planned(
                self.site, np.array(times, float), seed, max(wave, 1), self.window.cycle
            )
        return replace(self._jobs[key], seed=seed)

    def _serial(self, effort: Effort) -> Effort:
        """A policy written in Python may keep state."""
        return replace(effort, threads=1) if callable(self.site.policy) else effort

    def default_times(self) -> tuple[float, ...]:
        """Return the start, the first visit, and the visits nearest to 2, 5 and 10 years."""
        every = self.site.schedule.every
        step = min(max(YEAR / every, 1), _MOST_DEFAULT_PERIODS / 10)
        return tuple(every * count for count in (0, 1, *(round(step * n) for n in (2, 5, 10))))

    def affordable_runs(self, times: Sequence[float], effort: Effort) -> int:
        """Return the most replications that `timeline` takes unless it is told a number."""
        return affordable_runs(self._job(times, effort.seed), _work(effort))

    def matched(self, other: Evaluation, times: Sequence[float], effort: Effort) -> Evaluation:
        """Return another design's figures, with no more runs than this one can afford to match."""
        runs = effort.runs or min(other.sampled.runs, self.affordable_runs(times, effort))
        return replace(other, sampled=replace(other.sampled, runs=runs))

    def lives(self, runs: int, seed: int, first: int = 0) -> Floats:
        """Return each replication's time to its first outage, or the time followed in vain."""
        job = next(iter(self._jobs.values()), None) or self._job((), seed)
        job = replace(job, seed=seed)
        return np.concatenate([job.lives(*piece) for piece in blocks(first, runs, job.block_runs)])

    def check_lives(self) -> None:
        """Refuse to rank designs by `lives` if many would be given up before their first outage."""
        job = self._job((), 0)
        if job.mean_life > min(job.followed / 3, _MOST_RANKED_PERIODS):
            raise LimitError(
                "with these visits, outages are too rare to rank changes by the time to the first",
                "Give --goal works or --goal cut_off, or plan the visits with --visits --target.",
            )

    def outcomes(self, time: float, runs: int, seed: int, first: int = 0) -> Outcomes:
        """Return, per replication, whether it works and how many nodes are cut off or reach."""
        instant, size = Instant(self.site, time), block_runs(self.site, 1)
        found = [instant.outcomes(seed, *piece) for piece in blocks(first, runs, size)]
        return Outcomes(*map(np.concatenate, zip(*found, strict=True)))

    def loss(self, time: float, effort: Effort) -> Estimates:
        """Return, per node, how many other sensing nodes reach at `time` only thanks to it."""
        states = Instant(self.site, time)
        return sampling.sample_loss(self.site.problem, time, self._serial(effort), states)

    def closed(self, method: Method) -> Analytic | None:
        """Return the exact engine, if `method` allows it and it is cheap or insisted on."""
        site, insist = self.site, method == "exact"
        if insist and (site.drain or site.coupled):
            cause = "batteries or a routing policy" if site.drain else "a shock on nodes that wear"
            raise InputError(
                f"visits have no exact method with {cause}",
                "Leave out --method exact; --precision narrows the intervals.",
            )
        if method == "simulate" or site.drain or site.coupled:
            return None
        diagram = exact.build(site.problem, exact.BUDGET if insist else exact.BUDGET // 4)
        if diagram and (closed := Analytic(site, diagram)).is_cheap(self.window, 1 + 40 * insist):
            return closed
        if insist:
            raise LimitError(
                "with visits, this network is too much work for the exact method",
                "Use --method simulate, which has no such limit.",
            )
        return None

    def upkeep(
        self, closed: Analytic | None, effort: Effort, aim: tuple[int, float] | None = None
    ) -> tuple[MaintenanceFigures, int, bool]:
        """Return the long-run figures, the runs behind them, and whether Ctrl-C cut those short.

        With an `aim`, as in `simulate_means`, sampling is quicker.
        """
        runs, interrupted, schedule = 0, False, self.site.schedule
        if closed is not None:
            outage, found, nodes, cells = *closed.means(self.window), _ZERO
        else:
            work = _work(effort) / (1 if aim is None else 2)
            means, runs, interrupted = simulate_means(
                self.site, self.window, self._serial(effort), work, aim
            )
            outage, found, nodes, cells = means.to_tuple()
        figures = (
            complement(outage),
            complement(found),
            nodes,
            cells if self.site.has_cells else None,
        )
        upkeep = MaintenanceFigures(
            schedule.every, schedule.cells_below, self.window.horizon, *figures
        )
        return upkeep, runs, interrupted

    def timeline(self, times: Sequence[float], effort: Effort, method: Method) -> Evaluation:
        """Return the figures at `times`, the time to the first outage, and the long run."""
        job, closed = self._job(times, effort.seed), self.closed(method)
        afresh = closed is not None and closed.starts_afresh

        def precise(sums: TransientSums) -> bool:
            mean = sums.outage.mean()
            enough = sums.outage.times.runs >= _SIDE_RUNS and (afresh or mean.value == 0)
            return enough or mean.high - mean.low <= 2 * effort.precision * mean.value

        done = run(job, self._serial(effort), precise, self.affordable_runs(times, effort))
        sampled = self._sampled(done)
        upkeep, runs, cut = self.upkeep(closed, short(effort) if done.interrupted else effort)
        curve = Estimates.from_counts(done.tally.curve, done.runs)
        solved = None
        if closed is not None:
            curve = Estimates.exact(closed.at(np.arange(job.shown), job.tooth)[0])
            solved = self._solved(closed, times)
        mttf, b10, median = (
            getattr(solved, name, None) or getattr(sampled, name)
            for name in ("mttf", "b10", "median")
        )
        guessed = not (afresh or sampled.mttf.unbounded) and done.tally.outage.open_share > 0
        return Evaluation(
            sampled,
            maintenance.findings(job, self.window, done.tally, upkeep, curve, guessed=guessed),
            *((solved or sampled).works, (solved or sampled).fails, sampled.cut_off, sampled.reach),
            *(mttf, b10, median),
            interrupted=done.interrupted or cut,
            converged=done.converged
            or guessed
            or sampled.mttf.unbounded
            or effort.runs is not None,
            solved=solved,
            methods=[maintenance.means_method(self.site, self.window, runs)],
        )

    def _solved(self, closed: Analytic, times: Sequence[float]) -> exact.Solved:
        periods, phases = period_and_phase(times, self.site.schedule.every)
        pairs = [closed.at(periods[at : at + 1], phases[at : at + 1]) for at in range(len(times))]
        works, fails = map(Estimates.exact, np.reshape(pairs, (-1, 2)).T)
        lives = closed.first_outage() if closed.starts_afresh else ()
        return exact.Solved(works, fails, closed.diagram.states, closed.diagram.method, *lives)

    def _sampled(self, done: Run[TransientSums]) -> Sampled:
        sums, runs = done.tally, done.runs
        lives = [sums.outage.mean(), sums.outage.quantile(0.1), sums.outage.quantile(0.5)]
        proven = self.site.proven
        ceiling = _NEVER if proven.ceiling_can_last else sums.ceiling.mean()
        if proven.can_last:
            lives = [_NEVER] * 3 if proven.never_fails else [_NEVER, *lives[1:]]
        lives = [_ZERO] * 3 if proven.never_works else lives
        curve_times = sums.outage.times.curve_times(sums.outage.until)
        curve = sums.outage.times.survival(curve_times)
        return Sampled(
            runs=runs,
            interrupted=done.interrupted,
            converged=done.converged,
            works=Estimates.from_counts(sums.works, runs),
            fails=Estimates.from_counts(runs - sums.works, runs),
            cut_off=sums.cut_off.estimates(),
            reach=Estimates.from_counts(sums.reach, runs),
            mttf=lives[0],
            b10=lives[1],
            median=lives[2],
            mttf_ceiling=ceiling if ceiling.value >= lives[0].value else _at_least(lives[0]),
            first_cut_off=sums.first_cut_off.quantile(0.5),
            curve_times=curve_times,
            curve=curve,
            reporting=curve[:0],
        )


def _at_least(life: Estimate) -> Estimate:
    """Return a ceiling that was not followed for as long as the life below it."""
    return (
        life if life.unbounded else Estimate(life.value, life.low, math.inf, "simulated", math.inf)
    )


def _work(effort: Effort) -> float:
    return min(_WORK * max((0.01 / effort.precision) ** 2, 0.25), MOST_WORK)
