"""The figures of a network that is visited: exact where that is cheap, simulated otherwise."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from meshlife.analysis.findings.maintenance import maintenance_findings, means_method
from meshlife.analysis.simulators.base import (
    CERTAIN_RUNS,
    Evaluation,
    Method,
    Simulator,
    joined_outcomes,
    needs_routes,
)
from meshlife.analysis.simulators.sketch import Sketch, batch_means
from meshlife.engines import exact, sampling
from meshlife.engines.delivery.carrier import States
from meshlife.engines.exact.solving import When
from meshlife.engines.maintenance.analytic import Analytic
from meshlife.engines.maintenance.fleet import Fleet
from meshlife.engines.maintenance.outages import at_least
from meshlife.engines.maintenance.renewal import period_and_phase
from meshlife.engines.maintenance.site import Site
from meshlife.engines.maintenance.steady_state import (
    PERIOD_OVERHEAD,
    Aim,
    Means,
    Window,
    block_runs,
    complement,
    least_runs,
    simulate_means,
)
from meshlife.engines.maintenance.transient import (
    Instant,
    Transient,
    TransientSums,
    outcomes_at,
    states_at,
)
from meshlife.engines.montecarlo.budget import SIDE_WORK, STOPPED_WORK, USUAL_WORK, work_for
from meshlife.engines.montecarlo.draws import GROUP
from meshlife.engines.montecarlo.effort import Effort
from meshlife.engines.montecarlo.runner import Run, affordable_runs, run
from meshlife.engines.montecarlo.tally import Sampled, as_exact
from meshlife.engines.sampling.instants import Outcomes
from meshlife.engines.sampling.sampler import blocks
from meshlife.model.arrays import Floats
from meshlife.model.errors import InputError, LimitError
from meshlife.model.estimate import Estimate, Estimates
from meshlife.model.units import YEAR
from meshlife.results.designs import MaintenanceFigures

_WORK = USUAL_WORK / 5  # for each of the two simulations
_LEAST_RUNS = 8
_SIDE_RUNS = 16_384  # when the first outage is exact
_INSISTED_WORK = 41  # times what is cheap
_MOST_WAVE_PERIODS = 256
_MOST_DEFAULT_PERIODS = 500
_MOST_RANKED_PERIODS = 128
_SKETCH_WORK, _SKETCH_RUNS = SIDE_WORK / 3, 16  # of an abridged window
_SKETCH_CYCLES = 3  # one to warm up, and two over which the taper cancels a wave
_DRIFTING_PERIODS = 32  # they do as well where no wave needs to be cancelled
_SET_UP_PERIODS = 32  # choosing the window costs about as much as their overhead
_NEVER, _ZERO = Estimate.exact(math.inf), Estimate.exact(0.0)
_CUT_SHORT = (
    "After the interruption, the long-run figures come from few visits, and may be off by more "
    "than their intervals."
)


class LongRun(NamedTuple):
    """The means over many visits, and how they were found."""

    figures: MaintenanceFigures
    runs: int  # 0 if they are exact


@dataclass(frozen=True, eq=False)
class MaintainedSimulator(Simulator):
    """The simulator of a network with a `[maintenance]` table. A life ends at its first outage."""

    _jobs: dict[tuple[float, ...], Transient] = field(default_factory=dict)
    _is_abridged: bool = False

    @cached_property
    def site(self) -> Site:
        """The network between two visits, under its main routing policy."""
        schedule = self.network.maintenance
        assert schedule is not None
        if not self.simulates_routes:
            return Site(self.problem, schedule)
        from meshlife.engines.drain.engine import Drain

        return Site(self.problem, schedule, Drain.of(self.network, self.problem), self.policies[0])

    @property
    def ages(self) -> bool:
        return True

    @cached_property
    def simulates_routes(self) -> bool:
        return needs_routes(self.network, self.routing)

    @cached_property
    def is_deterministic(self) -> bool:
        site = self.site
        if site.drain is None or not self.problem.is_deterministic:
            return self.problem.is_deterministic
        from meshlife.engines.drain.determinism import is_deterministic

        return is_deterministic(site.drain, site.policy, Fleet(site, 0, 0, 1).distinct_periods())

    @property
    def renewal_period(self) -> float:
        return self.site.schedule.every

    @cached_property
    def window(self) -> Window:
        """The periods that stand for the long run."""
        window = Window.of(self.site)
        if window.horizon is None and self.is_deterministic:
            return window.repeating(self.site)
        return window

    def _job(self, times: Sequence[float], seed: int) -> Transient:
        if (key := tuple(times)) not in self._jobs:
            wave = min(math.ceil(1.3 * self.window.cycle), _MOST_WAVE_PERIODS)
            if self.window.horizon:
                wave = min(self.window.periods.size, _MOST_WAVE_PERIODS)
            self._jobs[key] = Transient.planned(
                self.site, np.array(times, float), seed, max(wave, 1), self.window.cycle
            )
        return replace(self._jobs[key], seed=seed)

    def default_times(self, runs: int | None = None, *, hurried: bool = False) -> tuple[float, ...]:
        """Return the start, the first visit, and the visits nearest to 2, 5 and 10 years."""
        every = self.site.schedule.every
        step = min(max(YEAR / every, 1), _MOST_DEFAULT_PERIODS / 10)
        return tuple(every * count for count in (0, 1, *(round(step * n) for n in (2, 5, 10))))

    def typical_time(self, times: Sequence[float], found: Evaluation) -> float:
        """Return the last time: the first outage ends nothing here."""
        return times[-1]

    def affordable_runs(self, times: Sequence[float], effort: Effort) -> int:
        """Return the most replications that it takes unless it is told a number."""
        job = self._job(times, effort.seed)
        affordable = affordable_runs(job, work_for(effort.precision, _WORK))
        return max(affordable, least_runs(job.run_work, _LEAST_RUNS))

    def availability(self, effort: Effort) -> Estimate:
        return self.long_run(self.analytic("auto"), effort).figures.availability

    def sample(self, times: Sequence[float], effort: Effort) -> Sampled:
        return self._sampled(self._run(times, effort, afresh=False))

    @property
    def life_work(self) -> float:
        return self.site.period_work * (self._planned.mean_life + 1)

    @cached_property
    def _sketch_window(self) -> Window:
        if not self._is_abridged:
            return self.window
        site, least = self.site, _SKETCH_CYCLES * self.window.cycle
        if site.drifts_apart:
            least = min(least, _DRIFTING_PERIODS)
        affordable = _SKETCH_WORK / (PERIOD_OVERHEAD + _SKETCH_RUNS * site.period_work)
        return self.window.abridged(max(affordable, least))

    def abridged(self) -> Simulator:
        return replace(self, _is_abridged=True)

    def sketch_work(self, times: Sequence[float], runs: int) -> float:
        site, window = self.site, self._sketch_window
        overhead = (self._periods_until(times) + window.length + _SET_UP_PERIODS) * PERIOD_OVERHEAD
        means = Means(site, window, 0).looks * window.length * site.period_work
        return overhead + runs * (self.states_work(times) + means)

    def sketch(self, times: Sequence[float], runs: int, seed: int) -> Sketch:
        """Leave the first outage out: where it is rare, waiting for it costs more than all else."""
        works = np.array([one.works for one in self.outcomes_at(times, runs, seed)])
        outages = self._outages(runs, seed)
        return Sketch(
            fails=1 - np.mean(works, axis=1),
            outage=float(outages.mean()),
            batch_works=batch_means(works.astype(float)),
            batch_outages=batch_means(outages),
        )

    def observe(self, times: Sequence[float], runs: int, seed: int) -> dict[str, Floats]:
        figures, costs = super().observe(times, runs, seed), self.network.costs
        job = Means(self.site, self.window, seed, costs)
        pieces = [job.of_each(*piece) for piece in blocks(0, runs, job.block_runs)]
        outage, outage_at_visit, nodes, cells, cost = np.concatenate(pieces, axis=1)
        figures["availability"] = np.clip(1 - outage, 0, 1)
        figures["before_visit"] = np.clip(1 - outage_at_visit, 0, 1)
        figures["nodes_per_visit"] = nodes
        if self.site.has_cells:
            figures["cells_per_visit"] = cells
        if costs.prices_parts:  # else it is the same in every layout
            figures["cost_per_year"] = cost
        return figures

    def observe_work(self, times: Sequence[float]) -> float:
        return super().observe_work(times) + Means(self.site, self.window, 0).run_work

    def _outages(self, runs: int, seed: int) -> Floats:
        """Return each replication's share of the time in outage, or else the exact share alone."""
        analytic = self.analytic("auto")
        if analytic is not None or self._means_are_certain:
            exact = self.long_run(analytic, Effort(runs, seed=seed, threads=1)).figures
            return np.array([1 - exact.availability.value])
        job = Means(self.site, self._sketch_window, seed)
        return np.concatenate([job.of_each(*piece)[0] for piece in blocks(0, runs, job.block_runs)])

    def lives(self, runs: int, seed: int, first: int = 0) -> Floats:
        """Return each replication's time to its first outage, or the time followed in vain."""
        job = next(iter(self._jobs.values()), None) or self._job((), seed)
        job = replace(job, seed=seed)
        return np.concatenate([job.lives(*piece) for piece in blocks(first, runs, job.block_runs)])

    @property
    def _planned(self) -> Transient:
        """If nothing is planned yet, this plans for the default times, and `lives` keeps to it."""
        return next(iter(self._jobs.values()), None) or self._job(self.default_times(), 0)

    @property
    def followed(self) -> float:
        return self._planned.followed * self.site.schedule.every

    def check_lives_rank_designs(self) -> None:
        """Refuse to rank designs by `lives` if many would be given up before their first outage."""
        job = self._job((), 0)
        if job.mean_life > min(job.followed / 3, _MOST_RANKED_PERIODS):
            raise LimitError(
                "with these visits, outages are too rare to rank changes by the time to the first",
                "Give --goal works or --goal cut_off, or plan the visits with --visits --target.",
            )

    def outcomes(self, time: float, runs: int, seed: int, first: int = 0) -> Outcomes:
        return self.outcomes_at([time], runs, seed, first)[0]

    def outcomes_at(
        self, times: Sequence[float], runs: int, seed: int, first: int = 0
    ) -> list[Outcomes]:
        pieces = blocks(first, runs, block_runs(self.site, 1))
        found = [outcomes_at(self.site, times, seed, *piece) for piece in pieces]
        return joined_outcomes(found)

    def outcomes_work(self, times: Sequence[float]) -> float:
        return self.states_work(times)

    def states(self, times: Sequence[float], runs: int, seed: int, first: int = 0) -> list[States]:
        """Return the states. Their clocks count the phase since the last visit."""
        return states_at(self.site, times, seed, first, runs)

    def states_work(self, times: Sequence[float]) -> float:
        return self.site.work_until(times)

    def _periods_until(self, times: Sequence[float]) -> float:
        return max(times, default=0.0) / self.site.schedule.every + 1

    def _loss(self, time: float, effort: Effort) -> Estimates:
        states = Instant(self.site, time)
        if (least := least_runs(2 * states.run_work, _LEAST_RUNS)) < _LEAST_RUNS:
            effort = replace(effort, runs=effort.runs or least)
        effort = self.on_threads(effort).cut_to(states.run_work)
        lanes = min(block_runs(self.site, self._periods_until([time])), GROUP)
        return sampling.sample_loss(self.site.problem, time, effort, states, lanes=lanes)

    def analytic(self, method: Method) -> Analytic | None:
        """Return the exact engine, if `method` allows it and it is cheap or insisted on."""
        site, insist = self.site, method == "exact"
        if insist and site.problem.has_dependent_links:
            cause = "--link-up replay" if site.problem.is_replayed else "shared shadowing"
            raise InputError(
                f"visits have no exact method with {cause}",
                "Leave out --method exact; --precision narrows the intervals.",
            )
        if insist and (site.drain or site.coupled):
            cause = "batteries or a routing policy" if site.drain else "a shock on nodes that wear"
            raise InputError(
                f"visits have no exact method with {cause}",
                "Leave out --method exact; --precision narrows the intervals.",
            )
        if method == "simulate" or site.drain or site.coupled:
            return None
        diagram = exact.build(site.problem, exact.BUDGET if insist else exact.BUDGET // 4)
        if diagram:
            analytic = Analytic(site, diagram)
            if analytic.is_cheap(self.window, _INSISTED_WORK if insist else 1):
                return analytic
        if insist:
            raise LimitError(
                "with visits, this network is too much work for the exact method",
                "Use --method simulate, which has no such limit.",
            )
        return None

    def long_run(
        self,
        analytic: Analytic | None,
        effort: Effort,
        aim: Aim | None = None,
        work: float | None = None,
    ) -> LongRun:
        """Return the means over many visits. An `aim`, as in `simulate_means`, is quicker.

        `work` takes the place of the usual cap.
        """
        site, window, costs = self.site, self.window, self.network.costs
        runs, schedule = 0, site.schedule
        if analytic is not None:
            outage, outage_at_visit, nodes, cost = analytic.means(window, costs)
            cells = _ZERO
        elif self._means_are_certain:
            means, _ = simulate_means(site, window, costs, replace(effort, runs=2), _WORK)
            outage, outage_at_visit, nodes, cells, cost = map(as_exact, means.to_tuple())
        else:
            work = work or work_for(effort.precision, _WORK if aim is None else _WORK / 2)
            window = self.window_for(effort)
            means, runs = simulate_means(site, window, costs, self.on_threads(effort), work, aim)
            outage, outage_at_visit, nodes, cells, cost = means.to_tuple()
            if not costs.prices_parts:
                cost = as_exact(cost)
        figures = MaintenanceFigures(
            every_s=schedule.every,
            cells_below=schedule.cells_below,
            horizon_s=self.window.horizon,
            availability=complement(outage),
            before_visit=complement(outage_at_visit),
            nodes_per_visit=nodes,
            cells_per_visit=cells if self.site.has_cells else None,
            cost_per_year=cost if costs.prices_visits else None,
        )
        return LongRun(figures, runs)

    @property
    def _means_are_certain(self) -> bool:
        """Whether one replication gives the means.

        A requirement that can fail and hold again is looked at only now and then, and parts that
        are not in step start at drawn ages.
        """
        drawn_ages = self.window.horizon is None and any(
            one.ages and not (one.in_step or one.memoryless) for one, _ in self.site.renewals
        )
        is_whole = self.window.horizon is not None or self.window.repeats
        return self.is_deterministic and is_whole and self.problem.monotone and not drawn_ages

    def _evaluate(
        self,
        times: Sequence[float],
        effort: Effort,
        method: Method,
        max_memory: float,
        importance_time: When,
    ) -> Evaluation:
        job, analytic = self._job(times, effort.seed), self.analytic(method)
        afresh = analytic is not None and analytic.starts_afresh
        done = self._run(times, effort, afresh=afresh)
        sampled = self._sampled(done)
        long_run, window = self._long_run_despite_a_stop(analytic, effort)
        if analytic is None and self.is_deterministic:
            curve = Estimates.exact(done.tally.curve / done.runs)
        elif analytic is None:
            curve = Estimates.from_counts(done.tally.curve, done.runs)
        else:
            curve = Estimates.exact(analytic.at(np.arange(job.shown), job.tooth)[0])
        guessed = not (afresh or sampled.mttf.unbounded) and done.tally.outage.open_share > 0
        findings = maintenance_findings(
            job,
            self.window,
            done.tally,
            long_run.figures,
            curve,
            guessed=guessed,
            exact=self.is_deterministic,
        )
        if long_run.runs and window is not self.window:
            findings = replace(findings, warnings=[*findings.warnings, _CUT_SHORT])
        found = Evaluation.from_sample(sampled, effort, findings)
        if analytic is not None:
            found = found.with_exact(self._solved(analytic, times))
        return replace(
            found,
            converged=found.converged or guessed or sampled.mttf.unbounded,
            methods=(means_method(self.site, window, long_run.runs),),
        )

    def _long_run_despite_a_stop(
        self, analytic: Analytic | None, effort: Effort
    ) -> tuple[LongRun, Window]:
        with effort.until_stopped():
            effort.poll()
            return self.long_run(analytic, effort), self.window_for(effort)
        brief = effort.wrapping_up()
        found = self.long_run(analytic, brief)
        return found, self.window_for(brief) if found.runs else self.window

    def window_for(self, effort: Effort) -> Window:
        """Return the window of a simulated long run, which is abridged after a stop."""
        if not effort.hurried:
            return self.window
        return self.window.abridged(STOPPED_WORK / (PERIOD_OVERHEAD + 2 * self.site.period_work))

    def _run(self, times: Sequence[float], effort: Effort, *, afresh: bool) -> Run[TransientSums]:
        """Follow replications from new. If visits start `afresh`, the first outage is exact."""

        def precise(sums: TransientSums) -> bool:
            if self.is_deterministic:
                return sums.outage.times.runs >= CERTAIN_RUNS
            mean = sums.outage.mean()
            enough = sums.outage.times.runs >= _SIDE_RUNS and (afresh or mean.value == 0)
            return enough or mean.high - mean.low <= 2 * effort.precision * mean.value

        job = self._job(times, effort.seed)
        effort = self.on_threads(effort).cut_to(job.run_work)
        return run(job, effort, precise, self.affordable_runs(times, effort))

    def _solved(self, analytic: Analytic, times: Sequence[float]) -> exact.Solved:
        periods, phases = period_and_phase(times, self.site.schedule.every)
        pairs = [analytic.at(periods[[place]], phases[[place]]) for place in range(len(times))]
        works, fails = map(Estimates.exact, np.reshape(pairs, (-1, 2)).T)
        solved = exact.Solved(works, fails, analytic.diagram.states, analytic.diagram.method)
        if not analytic.starts_afresh:
            return solved
        mttf, b10, median = analytic.first_outage()
        return replace(solved, mttf=mttf, b10=b10, median=median)

    def _sampled(self, done: Run[TransientSums]) -> Sampled:
        sums, runs, proven = done.tally, done.runs, self.site.proven
        mttf, b10, median = sums.outage.mean(), sums.outage.quantile(0.1), sums.outage.quantile(0.5)
        ceiling, first_cut_off = sums.ceiling.mean(), sums.first_cut_off.quantile(0.5)
        if self.is_deterministic:
            mttf = b10 = median = sums.outage.only()
            ceiling, first_cut_off = sums.ceiling.only(), sums.first_cut_off.only()
        if proven.ceiling_can_last:
            ceiling = _NEVER
        if proven.never_works:
            mttf = b10 = median = _ZERO
        elif proven.can_last and proven.never_fails:
            mttf = b10 = median = _NEVER
        elif proven.can_last:
            mttf = _NEVER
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
            mttf=mttf,
            b10=b10,
            median=median,
            mttf_ceiling=ceiling if ceiling.value >= mttf.value else at_least(mttf),
            first_cut_off=first_cut_off,
            curve_times=curve_times,
            curve=curve,
            reporting=curve[:0],
        )
