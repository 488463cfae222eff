"""A probability for each sleeper, with the least sum or the least maximum.

The feasible set is not convex: for a given sum, an even split between two redundant relays is the
least reliable. So descent from an even start is joined by a search among corners, at which each
sleeper is either always awake or at its floor. Every step is rechecked against the target.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from meshlife.model.arrays import Floats, Ints
from meshlife.papers.roots import edge
from meshlife.papers.sleep.reliability import Reliability

MOST_POLISHED = 250  # variables: each step of SLSQP takes cubic time
_SNAP = 1e-9


@dataclass(frozen=True)
class SleepSearch:
    """Plans keep `fails`, the model's or its upper limit, within `allowed`."""

    model: Reliability
    allowed: float
    floor: float
    cautious: bool = False  # go by the upper end of a sampled interval

    def excess(self, awake: Floats) -> float:
        """Return by what share the chance of failing passes the allowed one."""
        fails = self.model.estimate(awake).high if self.cautious else self.model.fails(awake)
        return fails / self.allowed - 1

    def least_sum(self, common: float, budget: int, seed: int) -> Floats:
        """Return the best plan found in about `budget` evaluations, from a feasible common one."""
        model, start = self.model, self.model.evaluations
        even = self.tightened(model.all_at(max(common, self.floor)))
        slopes = model.slopes(even)
        plans = [self._descended(even, start + budget // 4)]
        orders = np.argsort(slopes, kind="stable"), np.lexsort((slopes, plans[0]))
        corner = min((self._pruned(model.all_at(1.0), order) for order in orders), key=self._cost)
        corner = self._shaken(corner, start + 3 * budget // 4, np.random.default_rng(seed))
        plans.append(self._descended(self.tightened(corner), start + budget))
        if model.is_exact:
            plans += [
                self._polished(plan, np.cumsum(plan > self.floor) * (plan > self.floor))
                for plan in plans
            ]
        return min(plans, key=lambda plan: (self.excess(plan) > 0, plan.sum()))

    def least_largest(self, common: float) -> Floats:
        """Return one level for the sleepers that help, and the floor for the others."""
        plan = self.tightened(self.model.all_at(max(common, self.floor)))
        while True:
            rested = self._pruned(plan, np.argsort(self.model.slopes(plan), kind="stable"))
            if (rested == plan).all():
                return plan
            plan = self.tightened(rested)

    def symmetric(self, common: float) -> Floats:
        """Return the paper's plan: a stationary point, with alike sleepers kept equal."""
        even = self.model.all_at(max(common, self.floor))
        slopes = self.model.slopes(even)
        alike = np.round(slopes / (np.abs(slopes).max() or 1.0), 9)
        return self._polished(even, 1 + np.unique(alike, return_inverse=True)[1])

    def tightened(self, plan: Floats) -> Floats:
        """Return the plan moved just onto the target. Sleepers at the floor wake last."""
        raised = plan > self.floor

        def moved(step: float) -> Floats:
            if step <= 0:
                return np.maximum(plan + step, self.floor)
            return plan + (1 - plan) * np.where(raised, min(step, 1), max(step - 1, 0))

        if self.excess(plan) <= 0:
            return self._on_target(moved, 0.0, -1.0)
        if self.excess(moved(1.0)) <= 0:
            return self._on_target(moved, 1.0, 0.0)
        return self._on_target(moved, 2.0, 1.0) if self.excess(moved(2.0)) <= 0 else moved(2.0)

    def _on_target(self, path: Callable[[float], Floats], inside: float, towards: float) -> Floats:
        if self.excess(path(towards)) <= 0:
            return path(towards)
        return path(edge(lambda x: self.excess(path(x)), inside, towards, self.model.tolerance))

    def _descended(self, plan: Floats, last_evaluation: int) -> Floats:
        """Move wakefulness to the sleepers with the steepest slopes, while that lowers the sum."""
        stride, least_gain = 0.1, 1e-7 if self.model.is_exact else 1e-4
        for _ in range(100):
            slopes = self.model.slopes(plan)
            if not (slopes > 0).any():
                break
            while (step := self._stepped(plan, slopes, stride)).sum() >= plan.sum():
                if (stride := stride / 4) < 1e-4:
                    return plan
            gain, plan, stride = 1 - step.sum() / plan.sum(), step, min(2 * stride, 1.0)
            if gain < least_gain or not plan.any() or self.model.evaluations > last_evaluation:
                break
        return plan

    def _stepped(self, plan: Floats, slopes: Floats, stride: float) -> Floats:
        """Step down the Lagrangian, with the multiplier that lands on the target."""
        pull = slopes / slopes[slopes > 0].mean()

        def moved(multiplier: float) -> Floats:
            return np.clip(plan + stride * (multiplier * pull - 1), self.floor, 1)

        for below, multiplier in ((0.0, 1.0), (1.0, 3.0), (3.0, 30.0), (30.0, 3000.0)):
            if self.excess(moved(multiplier)) <= 0:
                return self._on_target(moved, multiplier, below)
        return plan

    def _pruned(self, plan: Floats, order: Ints) -> Floats:
        """Put each sleeper in turn at the floor, if the target allows it."""
        plan, bar = plan.copy(), max(self.excess(plan), 0.0)
        while True:
            before = plan.sum()
            for sleeper in order[plan[order] > self.floor]:
                kept, plan[sleeper] = plan[sleeper], self.floor
                if (excess := self.excess(plan)) > bar:
                    plan[sleeper] = kept
                else:
                    bar = max(excess, 0.0)
            if self.model.monotone or plan.sum() == before:  # else one may have freed another
                return plan

    def _cost(self, corner: Floats) -> float:
        return self.tightened(corner).sum() if self.excess(corner) <= 0 else math.inf

    def _shaken(self, corner: Floats, last_evaluation: int, rng: np.random.Generator) -> Floats:
        """Wake a few sleepers and prune the others first, for as long as that finds better."""
        cost, idle = self._cost(corner), 0
        while self.model.evaluations < last_evaluation and idle < 4 * corner.size:
            resting = rng.permutation(np.flatnonzero(corner <= self.floor))
            if not resting.size:
                break
            woken = resting[: rng.integers(1, 2 + resting.size // 2)]
            order = np.concatenate([rng.permutation(np.flatnonzero(corner > self.floor)), woken])
            trial = corner.copy()
            trial[woken] = 1.0
            trial, idle = self._pruned(trial, order), idle + 1
            if (trial != corner).any() and (trial_cost := self._cost(trial)) <= cost * (1 + 1e-9):
                idle = 0 if trial_cost < cost * (1 - 1e-6) else idle
                corner, cost = trial, trial_cost
        return corner

    def _polished(self, plan: Floats, groups: Ints) -> Floats:
        """Solve the Lagrange conditions nearby. A group shares one value; group 0 stays put."""
        from scipy.optimize import minimize

        if not 0 < (count := int(groups.max())) <= MOST_POLISHED:
            return plan

        def spread(values: Floats) -> Floats:
            return np.where(groups > 0, np.clip(values, self.floor, 1)[groups - 1], plan)

        def summed(values: Floats) -> Floats:
            return np.bincount(groups, values, count + 1)[1:].astype(float)

        members = summed(np.ones_like(plan))
        scale = summed(np.abs(self.model.slopes(plan))).max() or 1.0
        found = minimize(
            lambda values: members @ values,
            summed(plan) / members,
            jac=lambda _: members,
            method="SLSQP",
            bounds=[(self.floor, 1)] * count,
            constraints={
                "type": "ineq",
                "fun": lambda values: -self.excess(spread(values)) * self.allowed / scale,
                "jac": lambda values: summed(self.model.slopes(spread(values))) / scale,
            },
            options={"ftol": 1e-15, "maxiter": 80},
        )
        best = spread(found.x)
        best = np.where(best < self.floor + _SNAP, self.floor, np.where(best > 1 - _SNAP, 1, best))
        return min(plan, self.tightened(best), key=np.sum) if np.isfinite(best).all() else plan
