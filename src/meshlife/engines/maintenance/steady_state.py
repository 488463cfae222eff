"""Steady-state availability: which periods stand for the long run, and their simulation."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from meshlife.engines.maintenance.fleet import Fleet, cell_cycles
from meshlife.engines.maintenance.renewal import period_and_phase
from meshlife.engines.maintenance.site import Site
from meshlife.engines.montecarlo.budget import USUAL_WORK, runs_within
from meshlife.engines.montecarlo.effort import Effort
from meshlife.engines.montecarlo.runner import affordable_runs, block_size, run
from meshlife.engines.montecarlo.tally import Moments
from meshlife.model.arrays import Floats, Ints
from meshlife.model.errors import LimitError
from meshlife.model.estimate import Estimate, Estimates
from meshlife.model.settings import Costs
from meshlife.model.units import YEAR, format_duration

DEFAULT_HORIZON = 10 * YEAR  # where links age and leave no long run, or parts are not new
MOST_PERIODS = 20_000
_MOST_SETTLING = 1024  # periods
_LEAST_PERIODS = 8
_WARM_UP_CYCLES, _WINDOW_CYCLES = 2, 6
_PHASES = 16  # for a requirement that can fail and hold again within a period
_LOOSE = 1e-5  # an availability is never wanted more closely than this
_ROUNDING = 1e-14
_BLOCK_WORK, _PERIOD_BLOCK_WORK = USUAL_WORK / 20, 4e6
_LEAST_RUNS = 16
#: The counted work of taking a block through one period, however few its replications.
PERIOD_OVERHEAD = 2.5e5


@dataclass(frozen=True, eq=False)
class Window:
    """The periods over which means are taken.

    Without a `horizon` (seconds), parts start at their settled ages, and the weights taper at both
    ends, so that waves of replacements count evenly wherever the window cuts them.
    """

    periods: Ints
    weights: Floats
    horizon: float | None = None
    last_phase: float = 1.0  # where the horizon cuts the last period
    cycle: float = 0.0  # the periods from one wave of replacements to the next
    short: bool = False  # it has too few periods for that cycle
    repeats: bool = False  # nothing is random, and just these periods come again for ever

    @classmethod
    def of(cls, site: Site) -> Window:
        """Return the window that suits a site."""
        horizon, cycles = site.schedule.horizon, _cycles(site)
        cycle = max(cycles, default=0.0)
        if horizon is None and (site.problem.links.ages.any() or not site.starts_new):
            horizon = DEFAULT_HORIZON
        if horizon is not None:
            last, phase = period_and_phase(horizon, site.schedule.every)
            count = checked_periods(site, int(last[0]) + 1)
            return cls(np.arange(count), np.ones(count), horizon, float(phase[0]), cycle)
        struck = max((one.cycle if one.ages else _LEAST_PERIODS for one in site.coupled), default=0)
        warm_up = math.ceil(_WARM_UP_CYCLES * max(struck, cycle * site.has_cells))
        count = max(math.ceil(_WINDOW_CYCLES * cycle), _LEAST_PERIODS)
        if (beat := 2 * math.lcm(*(round(one) for one in cycles))) <= _MOST_SETTLING // 4:
            count += -count % beat
        short = warm_up + count > 2 * _MOST_SETTLING
        if short:
            warm_up, count = min(warm_up, _MOST_SETTLING // 2), min(count, _MOST_SETTLING)
        return cls(warm_up + np.arange(count), _taper(count), cycle=cycle, short=short)

    @property
    def length(self) -> int:
        """The periods that a replication goes through, with those of the warm-up."""
        return int(self.periods[-1]) + 1

    def abridged(self, most: float) -> Window:
        """Return the window shrunk to about so many periods. Those of a horizon are all needed."""
        most = max(most, _LEAST_PERIODS)
        if self.horizon or self.repeats or self.length <= most:
            return self
        warm_up = math.ceil(self.periods[0] * most / self.length)
        count = math.ceil(most) - warm_up
        return replace(self, periods=warm_up + np.arange(count), weights=_taper(count), short=True)

    def repeating(self, site: Site) -> Window:
        """Return the periods that a site with nothing random repeats, or this if it takes too long.

        Unequal cycles may meet in an outage so seldom that no shorter window shows one.
        """
        fleet, seen = Fleet(site, 0, 0, 1), dict[bytes, int]()
        most = int(np.clip(_BLOCK_WORK / site.period_work, _LEAST_PERIODS, _MOST_SETTLING))
        for period in range(most):
            first = seen.setdefault(fleet.fingerprint(), period)
            if first < period:
                periods = np.arange(first, period)
                return Window(periods, np.ones(periods.size), cycle=self.cycle, repeats=True)
            fleet.period(np.zeros(0))
            fleet.visit()
        return self

    @property
    def ends(self) -> Floats:
        """The phase up to which each period counts."""
        return np.append(np.ones(self.periods.size - 1), self.last_phase)

    @property
    def time_weights(self) -> Floats:
        """The weight of each period's time."""
        return self.weights / (self.weights @ self.ends)

    @property
    def visit_weights(self) -> Floats:
        """The weight of the visit that ends each period. The first counts, however late it is."""
        weights = self.weights * ((self.ends == 1) | (self.periods == 0))
        return weights / weights.sum()

    def yearly_weights(self, every: float) -> Floats:
        """Return the weight of each visit's cost in that of a year. None past a horizon counts."""
        if self.horizon is None:
            return self.visit_weights * YEAR / every
        return np.where(self.ends == 1, YEAR / self.horizon, 0.0)


def _taper(count: int) -> Floats:
    return np.sin(np.pi * (np.arange(count) + 0.5) / count) ** 2


def checked_periods(site: Site, count: int) -> int:
    """Return a number of periods, if so many can be followed."""
    if count > MOST_PERIODS:
        every = site.schedule.every
        raise LimitError(
            f"{format_duration(count * every)} hold {count:,} visits, and {MOST_PERIODS:,} are "
            "the most that are followed",
            f"Keep --at and the horizon within {format_duration(MOST_PERIODS * every)}.",
        )
    return count


def _cycles(site: Site) -> list[float]:
    """Return the periods between the replacements of whatever may come in waves."""
    cycles = [renewal.cycle for renewal, _ in site.renewals if renewal.in_step]
    if site.has_cells:
        cells = np.median(cell_cycles(site, Fleet(site, 0, 0, 3).cell_lives()), axis=0)
        hardware = np.full(len(site.renewed), np.inf)
        for renewal, rows in site.renewals:
            hardware[rows] = renewal.cycle
        cycles += np.unique(cells[cells < 2 * hardware[: cells.size]]).tolist()
    return cycles


def block_runs(site: Site, periods: float) -> int:
    """Return the replications in a block: enough to hide the cost of each call, if time allows."""
    work = site.period_work
    fitting = min(max(_PERIOD_BLOCK_WORK / work, 8), _BLOCK_WORK / (work * periods))
    return block_size(fitting, 8 if site.drain is None else 2, 4096)  # a sweep serves many at once


def least_runs(run_work: float, usual: int) -> int:
    """Return the fewest replications of a figure: the `usual`, unless they take several seconds."""
    return runs_within(0.4 * USUAL_WORK, run_work, 2, usual)


@dataclass(frozen=True, eq=False)
class Means:
    """Tallies the time in outage, the outages that visits find, their nodes, cells and cost."""

    site: Site
    window: Window
    seed: int
    costs: Costs = field(default_factory=Costs)

    @property
    def looks(self) -> int:
        """How many times the usual work a period takes, if it is looked at in many phases."""
        return 1 if self.site.problem.monotone else 4

    @property
    def run_work(self) -> float:
        """The counted work of one replication."""
        each_period = self.site.period_work * self.looks + PERIOD_OVERHEAD / self.block_runs
        return each_period * (self.window.length + 3)

    @property
    def block_runs(self) -> int:
        """The replications in a block."""
        return block_runs(self.site, self.window.length)

    def tally(self, first: int, runs: int) -> Moments:
        """Return the moments of each replication's five means."""
        return Moments.of(self.of_each(first, runs))

    def of_each(self, first: int, runs: int) -> Floats:
        """Return the five means, as rows with a column for each replication."""
        window, monotone = self.window, self.site.problem.monotone
        fleet, sums = Fleet(self.site, self.seed, first, runs), np.zeros((5, runs))
        if window.horizon is None:
            fleet.settle()
        for _ in range(window.periods[0]):
            fleet.period(np.zeros(0))
            fleet.visit()
        yearly = window.yearly_weights(self.site.schedule.every)
        weights = zip(window.ends, window.time_weights, window.visit_weights, yearly, strict=True)
        for number, (end, of_time, of_visit, of_year) in enumerate(weights, first):
            shift = (0.5 + number * (math.sqrt(5) - 1) / 2) % 1
            inner = end * (np.arange(0 if monotone else _PHASES) + shift) / _PHASES
            period = fleet.period(np.append(inner, 1.0))
            if monotone:
                sums[0] += of_time * np.maximum(end - period.outage, 0.0)
            else:
                sums[0] += of_time * end * (~period.works[:-1]).mean(axis=0)
            used = fleet.visit()
            sums[1:4] += of_visit * np.array([~period.works[-1], used.nodes, used.cells])
            sums[4] += of_year * self.costs.of_visit(*np.array(used, float))
        return sums


class Aim(NamedTuple):
    """A chance of outage to compare with: over all time, or just before a visit."""

    outage: float
    at_visit: bool


def simulate_means(
    site: Site, window: Window, costs: Costs, effort: Effort, work: float, aim: Aim | None = None
) -> tuple[Estimates, int]:
    """Return the five means of `Means`, and the runs behind them.

    It stops at twice `effort.precision` on the time in outage, or when `work` is spent. With an
    `aim`, it also stops once that mean and its value are clearly apart.
    """

    def precise(sums: Moments) -> bool:
        outage = sums.estimates().item(1 if aim and aim.at_visit else 0)
        half = (outage.high - outage.low) / 2
        if aim and abs(outage.value - aim.outage) > 2.5 * half:
            return True
        return half <= max(2 * effort.precision * min(outage.value, 1 - outage.value), _LOOSE)

    job = Means(site, window, effort.seed, costs)
    most = max(affordable_runs(job, work), least_runs(job.run_work, _LEAST_RUNS))
    done = run(job, effort.cut_to(job.run_work), precise, most)
    return done.tally.estimates(), done.runs


def complement(share: Estimate) -> Estimate:
    """Return one less a share, kept within 0 and 1, which `opposite` does not do.

    Rounding neither makes a certainty nor spoils a zero.
    """
    value, low, high = (
        1.0 if x <= 0 else 0.0 if x > 1 - _ROUNDING else min(1 - x, math.nextafter(1, 0))
        for x in (share.value, share.high, share.low)
    )
    return Estimate(value, low, high, share.method, share.stderr)
