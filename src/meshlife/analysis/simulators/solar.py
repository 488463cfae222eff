"""The figures of a network with solar nodes, which go dark and return with the weather."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from meshlife.analysis.findings.sun import outage_share, sun_findings
from meshlife.analysis.simulators.base import Evaluation, Method, Simulator
from meshlife.analysis.simulators.sketch import Sketch, batch_means
from meshlife.analysis.solar_site import solar_site
from meshlife.engines import sampling
from meshlife.engines.delivery.carrier import States
from meshlife.engines.exact.solving import When
from meshlife.engines.maintenance.outages import at_least
from meshlife.engines.maintenance.steady_state import complement
from meshlife.engines.montecarlo.budget import USUAL_WORK, work_for
from meshlife.engines.montecarlo.effort import Effort
from meshlife.engines.montecarlo.runner import Run, affordable_runs, run
from meshlife.engines.montecarlo.tally import Sampled
from meshlife.engines.sampling.instants import Outcomes
from meshlife.engines.sun.boxes import HOUR
from meshlife.engines.sun.charge import LIVES
from meshlife.engines.sun.course import YEAR_HOURS, SolarSite
from meshlife.engines.sun.instants import Instants
from meshlife.engines.sun.lives import Lives, Sums, figures
from meshlife.model.arrays import Floats
from meshlife.model.errors import InputError, LimitError
from meshlife.model.estimate import Estimate, Estimates
from meshlife.model.settings import MOST_SOLAR_YEARS
from meshlife.model.sun import MONTH_DAYS
from meshlife.model.units import YEAR

_WORK = 0.3 * USUAL_WORK
_LEAST_RUNS = 256
_RARE = 1e-3  # a share of the time in outage that need not be known more finely than larger ones
_MOST_LOOKS = 512  # lives for the figures at single times, which say little here


@dataclass(frozen=True, eq=False)
class SolarSimulator(Simulator):
    """The simulator of a network in which a node has a panel. A life ends at its first outage."""

    @cached_property
    def solar(self) -> SolarSite:
        """The arrays that the solar engine takes."""
        return solar_site(self.network, self.problem, self.policies[0])

    @property
    def ages(self) -> bool:
        return True

    @cached_property
    def is_deterministic(self) -> bool:
        solar = self.solar
        cells_are_fixed = solar.boxes.are_fixed and not solar.site.drain
        is_still = solar.sky.variation == "none"
        return bool(is_still and cells_are_fixed and self.problem.is_deterministic)

    @property
    def renewal_period(self) -> float:
        """The time between visits or, without any, the year after which the sun is back."""
        return self.network.maintenance.every if self.network.maintenance else YEAR_HOURS * HOUR

    def default_times(self, runs: int | None = None, *, hurried: bool = False) -> tuple[float, ...]:
        """Return the start, and the same hour a year later."""
        return 0.0, YEAR_HOURS * HOUR

    def typical_time(self, times: Sequence[float], found: Evaluation) -> float:
        """Return the last time: the first outage ends nothing here."""
        return times[-1]

    def affordable_runs(self, times: Sequence[float], effort: Effort) -> int:
        """Return the most lives that it takes unless it is told a number."""
        return affordable_runs(Lives(self.solar, effort.seed), work_for(effort.precision, _WORK))

    def availability(self, effort: Effort) -> Estimate:
        sums = self._run(effort).tally
        return complement(outage_share(self.solar, sums.outage, exact=self.is_deterministic))

    def outages(self, runs: int, seed: int, first: int = 0) -> Floats:
        """Return each life's share of the time in outage."""
        return self._of_each("outage", runs, seed, first)

    def lives(self, runs: int, seed: int, first: int = 0) -> Floats:
        """Return each life's time to its first outage, or the time followed in vain."""
        return np.minimum(self._of_each("first_outage", runs, seed, first), self.followed)

    @property
    def followed(self) -> float:
        return self.solar.hours * HOUR

    def _of_each(self, figure: str, runs: int, seed: int, first: int) -> Floats:
        if self.is_deterministic:
            return np.repeat(getattr(figures(self.solar, seed, first, 1), figure), runs)
        starts = range(first, first + runs, LIVES)
        blocks = [getattr(figures(self.solar, seed, start, LIVES), figure) for start in starts]
        return np.concatenate(blocks)[:runs]

    @property
    def pilot_runs(self) -> int:
        return LIVES

    @property
    def life_work(self) -> float:
        return Lives(self.solar, 0).run_work

    def sketch_work(self, times: Sequence[float], runs: int) -> float:
        return 5e6 + max(runs, LIVES) * self.observe_work(times)  # lives come by the block

    def sketch(self, times: Sequence[float], runs: int, seed: int) -> Sketch:
        """Leave the first outage out, as under visits."""
        works = np.array([one.works for one in self.outcomes_at(times, runs, seed)], float)
        outages = self.outages(runs, seed)
        return Sketch(
            fails=1 - works.mean(axis=1),
            outage=float(outages.mean()),
            batch_works=batch_means(works),
            batch_outages=batch_means(outages),
        )

    def observe(self, times: Sequence[float], runs: int, seed: int) -> dict[str, Floats]:
        instants = self.outcomes_at(times, runs, seed)
        lives = figures(self.solar, seed, 0, runs)
        months = np.add.reduceat(lives.by_day, np.cumsum((0, *MONTH_DAYS[:-1])))
        return {
            "life_s": np.minimum(lives.first_outage, self.followed),
            "works": np.array([one.works for one in instants], float),
            "cut_off": np.array([one.cut_off for one in instants], float),
            "availability": np.clip(1 - lives.outage, 0, 1),
            "outage_in_a_year": lives.bad_years,
            "outages_per_year": lives.outages,
            "longest_outage_s": lives.longest,
            "by_month": np.clip(1 - months / np.array(MONTH_DAYS)[:, None], 0, 1),
        }

    def outcomes(self, time: float, runs: int, seed: int, first: int = 0) -> Outcomes:
        return self.outcomes_at([time], runs, seed, first)[0]

    def outcomes_at(
        self, times: Sequence[float], runs: int, seed: int, first: int = 0
    ) -> list[Outcomes]:
        return [one for one, _ in self._at(times, seed).outcomes(first, runs)]

    def outcomes_work(self, times: Sequence[float]) -> float:
        return self.states_work(times)

    def states(self, times: Sequence[float], runs: int, seed: int, first: int = 0) -> list[States]:
        """Return the states. Their clocks say only who is usable."""
        nodes, links = (
            np.where(up, np.inf, 0.0) for up in self._at(times, seed).usable(first, runs)
        )
        return [States.at_start(*one, seed, first) for one in zip(nodes, links, strict=True)]

    def states_work(self, times: Sequence[float]) -> float:
        return self._at(times, 0).run_work

    def _loss(self, time: float, effort: Effort) -> Estimates:
        states = self._at([time], effort.seed)
        effort = self.on_threads(effort).cut_to(states.run_work, LIVES)
        return sampling.sample_loss(self.problem, time, effort, states, lanes=LIVES)

    def _at(self, times: Sequence[float], seed: int) -> Instants:
        if max(times, default=0) > MOST_SOLAR_YEARS * YEAR:
            cause = f"solar nodes are followed for {MOST_SOLAR_YEARS} years at most"
            raise LimitError(cause, "Give an earlier time.", place="--at")
        return Instants(self.solar, np.array(times, float), seed)

    def sample(self, times: Sequence[float], effort: Effort) -> Sampled:
        return self._sampled(self._run(effort), times, effort)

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
                "solar nodes have no exact method while anything is left to chance",
                "Leave out --method exact; --precision narrows the intervals.",
            )
        self._at(times, effort.seed)  # refuses a time before the long wait
        done = self._run(effort)

        def described(rest: Effort) -> Evaluation:
            rest = self.on_threads(rest)
            rest.poll()
            sun = sun_findings(self.network, self.solar, done.tally, rest, self.is_deterministic)
            sampled = self._sampled(done, times, rest)
            rest.poll()  # runs that were cut short would not be of the same lives
            return Evaluation.from_sample(sampled, effort, sun)

        with effort.until_stopped():
            return described(effort)
        return described(effort.wrapping_up(LIVES))

    def _run(self, effort: Effort) -> Run[Sums]:
        def precise(sums: Sums) -> bool:
            share = outage_share(self.solar, sums.outage, exact=False)
            spread = math.sqrt(max(share.value * (1 - share.value), _RARE))
            is_narrow = share.high - share.low <= 4 * effort.precision * spread
            return is_narrow and sums.outage.runs >= _LEAST_RUNS

        effort = replace(effort, runs=2) if self.is_deterministic else self.on_threads(effort)
        job = Lives(self.solar, effort.seed)
        effort = effort.cut_to(job.run_work, LIVES)
        return run(job, effort, precise, self.affordable_runs((), effort))

    def _sampled(self, done: Run[Sums], times: Sequence[float], effort: Effort) -> Sampled:
        runs = min(done.runs, effort.runs or _MOST_LOOKS)
        looking = replace(self.on_threads(effort), runs=runs, progress=None)
        looked = run(self._at(times or [0.0], effort.seed), looking)
        looks, runs, asked = looked.tally, looked.runs, slice(len(times))
        outage, parted = done.tally.first_outage, done.tally.first_cut_off
        mttf, b10, median = outage.mean(), outage.quantile(0.1), outage.quantile(0.5)
        first_cut_off = parted.quantile(0.5)
        if self.is_deterministic:
            mttf = b10 = median = outage.only()
            first_cut_off = parted.only()
        curve_times = outage.times.curve_times(outage.until)
        curve = outage.times.survival(curve_times)
        return Sampled(
            runs=done.runs,
            interrupted=done.interrupted,
            converged=done.converged,
            works=Estimates.from_counts(looks.works[asked], runs),
            fails=Estimates.from_counts(runs - looks.works[asked], runs),
            cut_off=looks.cut_off.estimates()[asked],
            reach=Estimates.from_counts(looks.reach[:, asked], runs),
            mttf=mttf,
            b10=b10,
            median=median,
            mttf_ceiling=at_least(mttf),
            first_cut_off=first_cut_off,
            curve_times=curve_times,
            curve=curve,
            reporting=curve[:0],
        )
