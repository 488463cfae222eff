"""Chooses between a diagram and sampling, and finds the shares of time awake."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from meshlife.engines import exact
from meshlife.engines.montecarlo.effort import Effort
from meshlife.engines.problem import Problem
from meshlife.model.arrays import Floats, Ints
from meshlife.model.errors import LimitError
from meshlife.model.estimate import Z95, Estimate
from meshlife.papers.sleep.common import Common, common_awake
from meshlife.papers.sleep.reliability import Exact, Reliability, SampledReliability
from meshlife.papers.sleep.search import MOST_POLISHED, SleepSearch

# Counted work, about in nanoseconds.
_COMMON_WORK = 1e8  # for one evaluation at the final precision; a hundred or so are made
_SEARCH_WORK = 1.5e10
_MOST_WORK = 1e11
_LEAST_FAILURES = 30  # expected in a sample that is to tell plans apart


@dataclass(frozen=True)
class SleepPlan:
    """The share of time that each sleeper is awake and asleep, and how it was found."""

    awake: Floats
    asleep: Floats  # 1 - awake, with all its digits
    fails: Estimate
    common: Common
    optimal: bool
    symmetric: Floats | None
    curve: Callable[[float], Estimate]  # the chance of failing at one common share
    method: str
    runs: int = 0


def chain_plan(relays: int, allowed: float, floor: float) -> SleepPlan:
    """Return the closed form p = C^(1/n) of section 3.1. No uneven plan has a smaller sum."""
    log_least = math.log1p(-allowed) / relays
    least = math.exp(log_least)
    awake, asleep = (least, -math.expm1(log_least)) if least >= floor else (floor, 1 - floor)

    def curve(p: float) -> Estimate:
        return Estimate.exact(abs(math.expm1(relays * math.log(p))) if p else 1.0)

    shares = np.full(relays, awake)
    return SleepPlan(
        shares,
        np.full(relays, asleep),
        Estimate.exact(allowed) if least >= floor else curve(floor),
        Common(((least, 1.0),), Estimate.exact(least)),
        optimal=True,
        symmetric=shares,
        curve=curve,
        method="Exact, by the closed form for relays in series.",
    )


def choose_model(
    problem: Problem, sleepers: Ints, allowed: float, method: str, effort: Effort, *, patient: bool
) -> Reliability:
    """Return the diagram if it fits and is wanted, and else a sample fit for the target."""
    if method != "simulate":
        budget = exact.BUDGET * (10 if method == "exact" else 1)
        if model := Exact.of(problem, sleepers, budget):
            return model
        if method == "exact":
            raise LimitError(
                f"no decision diagram of up to {budget:,} states holds this network",
                "Leave --method out, and it is simulated.",
            )
    sampled = SampledReliability(problem, sleepers, effort)
    least = math.ceil(_LEAST_FAILURES / allowed)
    most = effort.runs or int(10 * _COMMON_WORK / sampled.run_work)
    if least > most:
        nearest = 1 - float(f"{1.1 * _LEAST_FAILURES / most:.2g}")
        raise LimitError(
            f"this network is simulated, and {most:,} instants are too few to confirm that target",
            f"Give --runs {least}"
            + (f", or a target of up to {nearest:.12g}." if nearest > 0 else "."),
        )
    wanted = (Z95 / effort.precision) ** 2 * (1 - allowed) / allowed
    runs = max(least, 1024, min(wanted, most if patient else most / 10))
    return sampled.resampled(replace(effort, runs=effort.runs or math.ceil(runs)))


def network_plan(
    model: Reliability, allowed: float, floor: float, objective: str | None, seed: int
) -> SleepPlan | None:
    """Return the plan, or None if the target is missed even when no node sleeps."""
    common = common_awake(model, allowed)
    if common.least_safe is None:
        return None
    level = max(common.least_safe.high, floor)
    awake, optimal, symmetric = model.all_at(level), True, None
    final = SleepSearch(model, allowed, floor, cautious=True)
    if objective and final.excess(model.all_at(floor)) <= 0:
        awake = model.all_at(floor)
    elif objective:
        search, budget = _search(model, allowed, floor, seed)
        if objective == "max":
            found, optimal = search.least_largest(level), model.monotone
        else:
            found, optimal = search.least_sum(level, budget, seed), model.size == 1
            if model.is_exact and model.size <= MOST_POLISHED:
                symmetric = search.symmetric(level)
        plans = [final.tightened(found), awake, *([] if symmetric is None else [symmetric])]
        size = np.sum if objective == "sum" else lambda plan: round(plan.max(), 12)
        awake = min((plan for plan in plans if final.excess(plan) <= 0), key=size, default=awake)
    return SleepPlan(
        awake,
        1 - awake,
        model.estimate(awake),
        common,
        optimal and (model.is_exact or not objective),
        symmetric,
        lambda p: model.estimate(model.all_at(p)),
        model.method,
        model.runs if isinstance(model, SampledReliability) else 0,
    )


def _search(model: Reliability, allowed: float, floor: float, seed: int) -> tuple[SleepSearch, int]:
    """Return a search, and the evaluations that it may make.

    A sampled search has draws of its own, so that the luck it exploits does not pass the last test.
    """
    if isinstance(model, SampledReliability):
        affordable = _SEARCH_WORK / (60 * model.size) / model.run_work
        runs = min(max(affordable, _LEAST_FAILURES / allowed, 512), 2000 / allowed, model.runs)
        effort = replace(
            model.effort, runs=math.ceil(runs), seed=seed ^ 1, threads=1, executor=None
        )
        model = model.resampled(effort)
    if 6 * model.size * model.work > _MOST_WORK:
        raise LimitError(
            f"a share for each of {model.size:,} nodes would take too long at this target",
            "Leave --per-node out, lower the target, or fix some nodes with an `up` of their own.",
        )
    return SleepSearch(model, allowed, floor), int(min(_SEARCH_WORK / model.work, 300 * model.size))
