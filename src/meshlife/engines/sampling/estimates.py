"""Estimates of a network's life, and of its state over time, from sampled replications."""

from __future__ import annotations

import functools
import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from meshlife.engines.montecarlo.budget import SIDE_WORK, USUAL_PRECISION, runs_within
from meshlife.engines.montecarlo.effort import Effort
from meshlife.engines.montecarlo.runner import affordable_runs, run
from meshlife.engines.montecarlo.tally import Moments, Sampled, Tally, TimeHistogram
from meshlife.engines.problem import Problem
from meshlife.engines.sampling.counts import count_runs
from meshlife.engines.sampling.extremes import extremes
from meshlife.engines.sampling.instants import Outcomes
from meshlife.engines.sampling.sampler import Course, Sampler, blocks
from meshlife.model.arrays import Floats
from meshlife.model.estimate import Estimate, Estimates

_REPORTING_RUNS = 8, 1024  # least and most, for a curve that is only drawn
_CHEAP_RUNS = 4096  # made anyway if the work is slight, for the figures that do not decide the stop
_TRIAL_SHARE = 1 / 32  # of the cap, before a precision is taken to be out of reach


def sample(problem: Problem, times: ArrayLike, effort: Effort) -> Sampled:
    """Estimate a network's life, and its state at each of `times` (seconds), by simulation.

    Without `effort.runs`, it goes on until MTTF has the relative 95% half-width `effort.precision`;
    if MTTF is unbounded, until `fails` at the last time has, or has `effort.failure_precision` once
    the work is no longer slight. It gives up early if even the cap on work would leave twice the
    precision, and over 2%. The same seed gives the same bits on any threads or executor. The cost
    of a replication is near linear in the network's size.
    """
    sampler, asked = Sampler.of(problem), np.atleast_1d(np.asarray(times, float))
    proven = functools.cache(lambda: extremes(sampler))

    def unbounded(tally: Tally) -> bool:
        return bool(tally.life.endless) or (_has_immortals(sampler) and proven().can_last)

    def precise(tally: Tally, precision: float = effort.precision) -> bool:
        runs = tally.life.runs
        if tally.life.zeros == runs and problem.ages and proven().never_works:
            return True
        if tally.life.endless == runs and proven().never_fails:
            return True
        return tally.precise(precision, unbounded=not problem.ages or unbounded(tally))

    def meets_aim(tally: Tally) -> bool:
        of_failure = not problem.ages or unbounded(tally)
        return precise(tally, effort.failure_precision if of_failure else effort.precision)

    def enough(tally: Tally) -> bool:
        runs = tally.life.runs
        if precise(tally):
            return runs >= least or effort.runs is not None
        if runs * job.run_work >= SIDE_WORK and meets_aim(tally):
            return True
        if tally.life.zeros == runs >= 4 / effort.precision**2:
            return True  # no number of runs gives a relative precision to a mean of 0
        spent = runs / affordable_runs(job)
        return spent >= _TRIAL_SHARE and not precise(tally, 2 * usual / math.sqrt(spent))

    job = (_Lives if problem.ages else _Instants)(sampler, effort.seed, asked)
    usual = max(effort.precision, USUAL_PRECISION)
    least = min(_CHEAP_RUNS, SIDE_WORK / job.run_work) * (USUAL_PRECISION / usual) ** 2
    done = run(job, effort, enough)
    tally = replace(done.tally, reach=sampler.renumbering.restored(done.tally.reach))
    curve_times = tally.life.curve_times(asked.max(initial=0.0))
    endless = unbounded(tally)
    sampled = tally.sampled(
        interrupted=done.interrupted,
        converged=not done.interrupted and meets_aim(tally),
        curve_times=curve_times,
        reporting=_reporting(sampler, curve_times, done.runs, effort),
        unbounded=endless,
        ceiling_unbounded=endless or (_has_immortals(sampler) and proven().ceiling_can_last),
        atoms=sampler.draws.clock.atoms,
    )
    never, zero = Estimate.exact(math.inf), Estimate.exact(0.0)
    if not problem.ages:
        ceiling = never if sampled.mttf_ceiling.unbounded else zero
        sampled = replace(sampled, first_cut_off=never, mttf_ceiling=ceiling)
    if tally.life.zeros == done.runs and proven().never_works:
        sampled = replace(sampled, mttf=zero, b10=zero, median=zero)
    if tally.life.endless == done.runs and proven().never_fails:
        sampled = replace(sampled, b10=never, median=never)
    return sampled


def lives(problem: Problem, runs: int, seed: int, first: int = 0) -> Floats:
    """Return the life in seconds of each replication from `first` on: 0 to infinity.

    Parts with the same id get the same draws in every network, so lives pair up across designs.
    """
    sampler = Sampler.of(problem)
    found = []
    for start, count in blocks(
        first, runs, sampler.life_block if problem.ages else sampler.instant_block
    ):
        if problem.ages:
            found.append(Course.drawn(sampler, seed, start, count).life())
        else:
            works = sampler.instants(seed, start, count, 0)[0].works
            found.append(np.where(sampler.lasting(seed, start, works), np.inf, 0.0))
    return np.concatenate([np.zeros(0), *found])


def outcomes(problem: Problem, time: float, runs: int, seed: int, first: int = 0) -> Outcomes:
    """Return the state at `time` of the same replications that `lives` follows."""
    sampler = Sampler.of(problem)
    tick = int(sampler.draws.clock.to_ticks(time))
    found = Outcomes(np.empty(runs, bool), np.empty(runs, np.int32), np.empty(runs, np.int32))
    for start, count in blocks(first, runs, sampler.instant_block):
        for whole, piece in zip(found, sampler.instants(seed, start, count, tick)[0], strict=True):
            whole[start - first :][:count] = piece
    return found


def reach_counts(problem: Problem, time: float, runs: int, seed: int) -> Floats:
    """Return in how many of the replications of `outcomes` each node reaches."""
    sampler = Sampler.of(problem)
    tick, counts = int(sampler.draws.clock.to_ticks(time)), np.zeros(problem.size)
    for start, count in blocks(0, runs, sampler.instant_block):
        counts += count_runs(sampler.instants(seed, start, count, tick)[1], count)
    return sampler.renumbering.restored(counts)


def _has_immortals(sampler: Sampler) -> bool:
    """A quick test, which is passed by every network whose ceiling can last for ever."""
    problem = sampler.problem
    lasting = ~problem.nodes.ages
    if problem.criterion.cover:
        return bool(lasting[problem.criterion.cover.nodes].any())
    return bool(sampler.renumbering.weights[lasting].sum() >= sampler.renumbering.needed)


@dataclass(frozen=True, eq=False)
class _WholeLives:
    """The size and the cost of a job that follows whole lives."""

    sampler: Sampler
    seed: int
    times: Floats

    @property
    def block_runs(self) -> int:
        return self.sampler.life_block

    @property
    def run_work(self) -> float:
        return self.sampler.life_work + 0.2 * self.times.size * self.sampler.problem.size


class _Lives(_WholeLives):
    """The job of tallying whole lives, and the state at each time."""

    def tally(self, first: int, runs: int) -> Tally:
        course = Course.drawn(self.sampler, self.seed, first, runs, self.times, by_node=True)
        works, cut_off = np.empty((2, self.times.size, runs), np.int32)
        reach = np.empty((self.times.size, self.sampler.problem.size), np.int64)
        for time in range(self.times.size):
            works[time], cut_off[time], reach[time] = course.look(time)
        return Tally.of(
            life=course.life(),
            ceiling=course.ceiling(),
            first_cut_off=course.first_cut_off(),
            works=works,
            cut_off=cut_off,
            reach=reach.T,
        )


class _Instants(_Lives):
    """The job for a network in which nothing ages, where one instant stands for all."""

    @property
    def block_runs(self) -> int:
        return self.sampler.instant_block

    @property
    def run_work(self) -> float:
        return self.sampler.instant_work

    def tally(self, first: int, runs: int) -> Tally:
        found, reach = self.sampler.instants(self.seed, first, runs, 0)
        endless = np.count_nonzero(self.sampler.lasting(self.seed, first, found.works))
        life = TimeHistogram.all_or_nothing(runs, int(endless))
        cut_off, each = Moments.of(found.cut_off), self.times.size
        return Tally(
            life=life,
            ceiling=life,  # it is unbounded or 0, which the structure decides
            first_cut_off=TimeHistogram.all_or_nothing(runs, runs),
            works=np.full(each, np.count_nonzero(found.works)),
            cut_off=Moments(runs, np.full(each, cut_off.total), np.full(each, cut_off.spread)),
            reach=np.repeat(count_runs(reach, runs)[:, None], each, axis=1),
        )


class _Reporting(_WholeLives):
    """The job of counting the sensing nodes that reach, at many times."""

    def tally(self, first: int, runs: int) -> Moments:
        if not self.sampler.problem.ages:
            reaching = self.sampler.instants(self.seed, first, runs, 0)[0].reaching
            return Moments.of([reaching] * self.times.size)
        course = Course.drawn(self.sampler, self.seed, first, runs, self.times)
        return Moments.of([course.reaching(time) for time in range(self.times.size)])


def _reporting(sampler: Sampler, times: Floats, done: int, effort: Effort) -> Estimates:
    job = _Reporting(sampler, effort.seed, times)
    runs = min(runs_within(SIDE_WORK, job.run_work, *_REPORTING_RUNS), done)
    sensing = max(int(sampler.renumbering.senses.sum()), 1)
    drawn = run(job, Effort(runs, threads=effort.threads))
    if drawn.interrupted:
        effort.stop.set()
    counts = drawn.tally.estimates(most=sensing)
    figures = counts.value, counts.low, counts.high, counts.stderr
    return Estimates.simulated(*(figure / sensing for figure in figures))
