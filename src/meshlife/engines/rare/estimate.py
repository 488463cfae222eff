"""The stratified estimate: failures are shared out among strata, each with its own sampler."""

from __future__ import annotations

import math
import sys
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from meshlife.engines.montecarlo.budget import USUAL_WORK
from meshlife.engines.montecarlo.effort import Effort
from meshlife.engines.montecarlo.runner import run
from meshlife.engines.problem import Problem
from meshlife.engines.rare.cuts import score_union
from meshlife.engines.rare.lanes import LANES, unpack
from meshlife.engines.rare.plan import SplittingPlan, Stratum, make_plan
from meshlife.engines.rare.splitting import Ending, Population
from meshlife.engines.rare.system import Draws, System
from meshlife.model.arrays import Floats
from meshlife.model.estimate import Estimate

_LEAST_WORDS = 2000  # about how many words of states the shortest run evaluates
_LEAST_ISLANDS = 16  # before an interval is trusted enough to stop early


@dataclass(frozen=True)
class Rare:
    """A chance of failure, and how it was found."""

    fails: Estimate
    runs: int  # states that were drawn or carried down the levels; 0 if the structure decided
    converged: bool  # whether the precision asked for was reached within the work allowed
    method: str  # a sentence for the reader

    def is_within(self, precision: float) -> bool:
        """Return whether the relative 95% half-width is `precision` or less."""
        return _is_within(self.fails, precision)


def _is_within(fails: Estimate, precision: float) -> bool:
    return fails.high - fails.low <= 2 * precision * fails.value


class _Islands(NamedTuple):
    """What the islands of each stratum saw, as strata x islands."""

    log_chance: Floats  # the estimate for all failures
    log_before: Floats  # the same at the last level but one
    unexplained: Floats  # the share of the states there that have no known cut down
    own: Floats  # the share of the last states that belong to the stratum
    fresh: Floats  # the share that also have no known cut down


class _Tally(NamedTuple):
    """What one block saw."""

    scores: tuple[int, float, float]  # the count, mean and variance of the scores of known cuts
    islands: Floats  # the fields of `_Islands`, stacked


def estimate_failure(
    problem: Problem,
    time: float,
    effort: Effort,
    *,
    work: float = 1.0,
    overrun: float = 3.0,
    spare: float = 0.3,
) -> Rare | None:
    """Return the chance that the requirement does not hold at `time`, however small it is.

    Failures with a known cut down are sampled from those cuts, and all others by splitting. Both
    are unbiased for a fixed number of runs. Runs stop at `effort.precision`, the relative 95%
    half-width, or when the `work` is spent, which like `spare` is a share of `USUAL_WORK`.

    The answer is exact if no part can change it. It is None if the network is too large for even
    the shortest run within `spare` or `overrun` times `work`, or if a requirement that a failure
    can restore, such as `live`, was never seen to fail, however often the parts were made to. It is
    None for dependent links too, since both methods need independent parts.
    """
    if problem.has_dependent_links:
        return None
    system = System.at(problem, time)
    if (settled := system.settled()) is not None:
        if not settled and not problem.monotone and _all_but_dead(problem, time):
            return None
        outcome = (
            "fails whichever parts work" if settled else "holds even if all parts fail that can"
        )
        return Rare(Estimate.exact(settled), 0, True, f"The requirement {outcome}.")
    least_work = _LEAST_WORDS * system.word_cost
    if least_work > max(overrun * work, spare) * USUAL_WORK:
        return None
    effort.announce(least_work)
    plan = make_plan(system, Draws(effort.seed, 0), work * USUAL_WORK, effort.poll)
    if plan is None:
        return None

    def precise(tallies: list[_Tally]) -> bool:
        if len(tallies) * plan.islands < _LEAST_ISLANDS:
            return False
        return _is_within(_combine(plan, tallies), effort.precision)

    job = _Job(plan, effort.seed)
    done = run(job, replace(effort, runs=None), precise, plan.blocks * plan.block_runs)
    fails = _combine(plan, done.tally)
    if fails.value == 0 and not system.monotone:
        return None
    return Rare(fails, done.runs, done.converged, _describe(plan))


def _all_but_dead(problem: Problem, time: float) -> bool:
    """Return whether some part is up with a chance so small that the system holds it down."""
    chances = (parts.chances(time) for parts in (problem.nodes, problem.links, problem.shocks))
    return any(((up > 0) & (down >= 1)).any() for up, down in chances)


@dataclass(frozen=True)
class _Job:
    plan: SplittingPlan
    seed: int

    @property
    def block_runs(self) -> int:
        return self.plan.block_runs

    @property
    def run_work(self) -> float:
        return self.plan.block_cost / self.plan.block_runs

    def tally(self, first: int, runs: int) -> list[_Tally]:
        plan, draws = self.plan, Draws(self.seed, 1 + first // runs)
        scores = score_union(plan.system, plan.cuts, plan.union_words, draws)
        islands = [_walk(plan, stratum, draws) for stratum in plan.strata]
        return [_Tally((scores.size, scores.mean(), scores.var()), np.stack(islands, axis=1))]


def _walk(plan: SplittingPlan, stratum: Stratum, draws: Draws) -> _Islands:
    """Carry a block's islands down one ladder, and sort their last states into strata."""
    population = Population(stratum.system, plan.islands, stratum.words, draws)
    *rungs, last = stratum.ladder.rungs
    for rung in rungs:
        population.climb(rung)
    log_before = population.log_chance.copy()
    unexplained = plan.cuts.count_down(population.down) == 0
    population.climb(last)
    own = plan.system.fails(down := population.down)
    for other in plan.strata:
        inside = other.event.holds(down) if other.event else own
        own = own & (inside if other is stratum else ~inside)
        if other is stratum:
            break
    fresh = unpack(own) & (plan.cuts.count_down(down) == 0)
    shares = (
        bits.reshape(plan.islands, -1).mean(axis=1) for bits in (unexplained, unpack(own), fresh)
    )
    return _Islands(population.log_chance, log_before, *shares)


def _combine(plan: SplittingPlan, tallies: list[_Tally]) -> Estimate:
    """Add up the strata, in units of the largest term so that no square underflows."""
    from scipy.special import stdtrit

    seen = _Islands(*np.concatenate([tally.islands for tally in tallies], axis=-1))
    count = seen.own.shape[1]
    log_unit = max(plan.cuts.log_total, seen.log_chance.max(), -sys.float_info.max)
    chances = np.exp(seen.log_chance - log_unit)
    known, known_variance = _union(tallies, math.exp(plan.cuts.log_total - log_unit))
    others = (chances * seen.fresh).sum(axis=0)
    value = known + others.mean()
    unseen = _unseen(plan, seen, chances * seen.own, value)
    # Added whole: a sample that lacks a rare large value also looks steadier than it is.
    stderr = math.sqrt(known_variance + others.var(ddof=1) / count) + unseen
    quantile = float(stdtrit(count - 1, 0.975))
    if value == 0:
        ceiling = _ceiling(plan, seen, quantile)
        return Estimate(0.0, 0.0, ceiling, "simulated", ceiling / quantile)
    log_value, spread = math.log(value) + log_unit, quantile * stderr / value
    low = max(value * math.exp(-spread), known - quantile * math.sqrt(known_variance))
    high = max(math.exp(min(log_value + spread, 0)), sys.float_info.min)
    if not plan.whole:
        high = max(high, _ceiling(plan, seen, quantile))
    unit, value = math.exp(log_unit), min(math.exp(log_value), 1.0)
    return Estimate(value, float(min(low * unit, value)), high, "simulated", stderr * unit)


def _union(tallies: list[_Tally], total: float) -> tuple[float, float]:
    """Return the chance of failing with a known cut down, and the variance of that estimate."""
    counts, means, variances = np.array([tally.scores for tally in tallies]).T
    runs = counts.sum()
    # Scores are often all 1. One more run, of score 0, stands for what was too rare to be seen.
    variance = variances.mean() + means.var() + 1 / runs
    return float(total * means.mean()), float(total**2 * variance / runs)


def _unseen(plan: SplittingPlan, seen: _Islands, owned: Floats, value: float) -> float:
    """Return the error to allow for kinds of failure that no island happened to end in.

    Each stratum is allowed one more independent state. Where all of them miss some known cuts they
    also miss others like those, and only the search can tell how many. A ladder that the known cuts
    explain is read before its leap: the share of less likely cuts can only fall after that.
    """
    total = owned.sum(axis=0)
    missed = max(value - total.mean() - 2 * total.std(ddof=1) / math.sqrt(total.size), 0.0)
    errors = []
    for row, stratum in enumerate(plan.strata):
        if stratum.ladder.ending == Ending.EXPLAINED and np.isfinite(seen.log_before[row]).any():
            before = np.exp(seen.log_before[row] - seen.log_before[row].max())
            unexplained = np.average(seen.unexplained[row], weights=before)
            errors.append(value * (unexplained + _one_state(before, stratum)))
        elif stratum.event:
            errors.append(min(owned[row].mean(), value) * _one_state(owned[row], stratum))
        else:
            errors.append(min(owned[row].mean() + missed, value) * _one_state(owned[row], stratum))
            errors.append(missed * plan.cuts_missing)
    return math.hypot(*errors)


def _one_state(estimates: Floats, stratum: Stratum) -> float:
    """Return the share of the islands' mean that one independent state stands for.

    States of one island are related. Together they are worth the inverse of that mean's relative
    variance, and never more than their number.
    """
    if not estimates.any():
        return 1.0
    scatter = float((estimates / estimates.mean()).var(ddof=1))
    return max(scatter, 1 / (stratum.words * LANES)) / estimates.size


def _ceiling(plan: SplittingPlan, seen: _Islands, quantile: float) -> float:
    """Return an upper limit from the last level but one, where parts fail more often."""
    top = seen.log_before.max()
    if not plan.strata[-1].system.monotone or np.isneginf(top):
        return 1.0
    before = np.exp(seen.log_before - top).sum(axis=0)
    spread = quantile * before.std(ddof=1) / math.sqrt(before.size) / before.mean()
    return max(math.exp(min(top + math.log(before.mean()) + spread, 0)), sys.float_info.min)


def _describe(plan: SplittingPlan) -> str:
    cuts, levels = len(plan.cuts), len(plan.strata[-1].ladder.rungs)
    splitting = f"splitting over {levels} level{'s' * (levels != 1)}"
    known = f"sampling from {cuts:,} likely cut{'s' * (cuts != 1)}, and for all other failures by "
    if bottlenecks := len(plan.strata) - 1:
        splitting += f", with {bottlenecks} bottleneck{'s' * (bottlenecks != 1)} treated apart"
    ending = "" if plan.whole else "; the work allowed ran out, so rely on the interval alone"
    return f"The chance of failing was estimated by {known if cuts else ''}{splitting}{ending}."
