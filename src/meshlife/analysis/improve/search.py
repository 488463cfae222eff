"""The choice of moves: greedy, then swaps and fresh starts; or all plans, if they are few.

How far it goes rests on counted work, so the same plan is found on any machine. Each step has its
share of one budget, within which it screens, scores and climbs. Swaps get what the steps leave.
"""

from __future__ import annotations

import itertools
import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from meshlife.analysis.improve.delivered import affordable_runs, delivered
from meshlife.analysis.improve.goals import figure_of
from meshlife.analysis.improve.moves import Choice, joined
from meshlife.analysis.improve.placement import Placement
from meshlife.analysis.improve.request import Limits
from meshlife.analysis.improve.scoring import TIE_BREAK, Score, Scorer, nines
from meshlife.analysis.improve.shortlist import Openings
from meshlife.analysis.improve.work import BEST_FEW, SearchBudget, sample_work, within_work
from meshlife.analysis.simulators import simulator_for
from meshlife.engines.montecarlo.budget import SIDE_WORK, USUAL_WORK, runs_within
from meshlife.engines.montecarlo.effort import Effort
from meshlife.engines.montecarlo.workers import Workers
from meshlife.engines.structure import structure
from meshlife.model.arrays import Floats
from meshlife.model.estimate import Estimate

_POLISH_WORK = USUAL_WORK / 4
_ALL_PLANS_WORK = USUAL_WORK / 5
_SCREEN_SHARE, _SCREEN_SHARE_UNSURE = 0.4, 0.2  # of a step's work
_CLIMB_SHARE = 0.25  # of a step's work
_SCREEN_PART_WORK = 1e5  # about that of a screen, for each node and link
_FEWEST_SCORES = 4  # at a time
_SHORTLIST = 12
_SHORTLIST_UNSURE = 24  # where the screen knows little, as of the load on batteries
_FEW_SINKS = 3  # that are scored anew at each place in a plan's order
_FRESH_STARTS = 4
_ROUNDING = 1e-9
_CAUTION = 1.5  # the fresh assessment should agree that a target is met
_NEGLIGIBLE = 0.005  # of the gain so far
_NEGLIGIBLE_STRIDE = 0.01  # of the way that is left to a target
_NEARBY = 6
_TARGET_RUNS = 65_536  # to see whether a delivery meets its target


class PlanSearch:
    """Finds a plan. `best` always holds the best so far, should the search be interrupted.

    `cut_short` says that the budget, and not the usual rules, set how much was tried.
    """

    def __init__(
        self,
        scorer: Scorer,
        workers: Workers[Choice, Score],
        effort: Effort,
        budget: SearchBudget,
        *,
        frugal: bool,
    ) -> None:
        self._scorer, self._workers, self._effort = scorer, workers, effort
        self._catalogue, self._goal = scorer.catalogue, scorer.goal
        self._frugal = frugal or scorer.goal.single_points  # a small gain is no ground for more
        self._openings: dict[tuple[Choice, int], Openings] = {}
        self._promise: dict[Openings, Floats] = {}
        self._meets: dict[Choice, bool] = {}
        self._budget, self._score_work = budget, scorer.work  # the latter as last seen
        self.scores: dict[Choice, Score] = {}
        self._taken: list[int] = []  # the moves of the first steps
        self.best: Choice = ()
        self.tried_all = self.cut_short = False

    def merits(self, choices: Iterable[Choice]) -> list[float]:
        """Return the merit of each choice."""
        choices = list(choices)
        new = [choice for choice in dict.fromkeys(choices) if choice not in self.scores]
        for choice, score in zip(new, self._workers.map(new), strict=True):
            self.scores[choice] = score
            self._score_work = self._scorer.work_of(score)
            self._budget.spend(self._score_work)
        return [self.scores[choice].merit for choice in choices]

    def merit(self, choice: Choice) -> float:
        """Return the merit of one choice."""
        return self.merits([choice])[0]

    def _scored_until(self, until: float, choice: Choice, bundles: list[Choice]) -> list[Choice]:
        """Score the bundles in turn, until that much work is done. Return those that are."""
        done = 0
        while done < len(bundles) and (not done or self._budget.spent < until):
            work = (until - self._budget.spent) / 2  # since the next may cost more than the last
            count = runs_within(work, self._score_work, _FEWEST_SCORES, len(bundles))
            self.merits(joined(choice, bundle) for bundle in bundles[done : done + count])
            done += count
        self.cut_short |= done < len(bundles)
        return bundles[:done]

    def beats(self, choice: Choice, other: Choice) -> bool:
        """Return whether one choice is better than another by more than rounding."""
        merit, least = self.merits([choice, other])
        return merit > least + _ROUNDING * abs(least)

    def meets_target(self, choice: Choice) -> bool:
        """Return whether a choice meets the target with room for the error of its figure."""
        if self._goal.target is None:
            return False
        self.merit(choice)
        goal, (_, value, is_exact, _) = self._goal, self.scores[choice]
        if is_exact or not (math.isnan(value) or goal.reached_by(value)):
            return goal.reached_by(value)
        if choice not in self._meets:
            figure, work = self._figure(choice)
            self._meets[choice] = goal.verdict(figure, _CAUTION) == "met"
            self._budget.spend(self._scorer.work + work)
        return self._meets[choice]

    def _figure(self, choice: Choice) -> tuple[Estimate, float]:
        """Return the goal's figure, more precisely than a score has it, and the work done."""
        goal, simulator = self._goal, simulator_for(self._catalogue.network(choice))
        if goal.figure == "delivery":
            runs = self._effort.runs or affordable_runs(simulator, goal, SIDE_WORK, _TARGET_RUNS)
            arrived = delivered(simulator, goal, runs, self._scorer.seed)
            return arrived.estimate, arrived.work
        times, effort = [goal.time_s], replace(self._effort, seed=self._scorer.seed, progress=None)
        effort = within_work(effort, [simulator], times, self._budget.each_step)
        found = simulator.evaluate(times, effort)
        return figure_of(goal, found, times), found.sampled.runs * sample_work(simulator, times)

    def add(self, limits: Limits, *, exhaustive: bool | None) -> None:
        """Find the best plan within the limits, or the cheapest that meets the target."""
        self._budget.share_out(limits.total)
        if self.meets_target(()):
            return
        most = _ALL_PLANS_WORK / self._scorer.work if exhaustive is None else math.inf
        if exhaustive is not False and (plans := self._all_plans(limits, most)):
            self._budget.expect(len(plans) * self._scorer.work, max(map(len, plans)))
            self._try_all(plans)
            return
        steps = limits.total if limits.budget == math.inf else min(limits.total, BEST_FEW)
        steps = steps if self._goal.target is None else min(steps, BEST_FEW)
        polish = _POLISH_WORK / (3 if self._frugal else 1)
        self._budget.expect(steps * self._usual_step_work() + polish, steps)
        if self._scorer.places_sinks:
            self._place_sinks(limits)
        else:
            self._fill((), limits, note=True)
        self.cut_short |= not self._budget.lasts and len(self.best) < limits.total
        polish = max(_POLISH_WORK, self._budget.spent)
        if self._frugal and self._goal.target is None:
            polish = 0.0 if self.cut_short else polish / 3
        left = self._budget.left(len(self.best))
        self._budget.allow_only(min(polish, left))
        if not self.meets_target(self.best):
            self.best = self._best_within(limits, self.best, note=True)
        while self.meets_target(self.best) and self._cheapen(limits):
            pass
        self.cut_short |= left < polish and not self._budget.lasts
        self.best = self._pruned(self.best)

    @property
    def _shortlist_size(self) -> int:
        return _SHORTLIST if self._scorer.hardware_only else _SHORTLIST_UNSURE

    def _usual_step_work(self) -> float:
        base = self._catalogue.base
        screen = _SCREEN_PART_WORK * (len(base) + len(base.ends))
        screen = min(screen, _SCREEN_SHARE * self._budget.each_step) + Openings.set_up_work(
            self._scorer
        )
        return min(screen + self._shortlist_size * self._scorer.work, self._budget.each_step)

    def _place_sinks(self, limits: Limits) -> None:
        """Place ever more sinks, each number anew, until they meet the target or gain no more."""
        placement, best, idle = Placement(self._scorer), joined(()), 0
        for count in range(1, min(limits.total, len(self._catalogue.moves)) + 1):
            plans = [p for p in placement.plans(count, best) if limits.allow(self._catalogue, p)]
            if not plans:
                return
            merits = dict(zip(plans, self.merits(plans), strict=True))
            best = max(plans, key=merits.__getitem__)
            if self.meets_target(best):
                self.best = best
                return
            idle += 1
            if merits[best] - self.merit(self.best) > max(self._negligible(self.best), _ROUNDING):
                self.best, idle = best, 0
            if idle > self._goal.spare + 1 or not self._budget.lasts:
                return

    def _all_plans(self, limits: Limits, most: float) -> list[Choice] | None:
        plans: list[Choice] = [()]
        for plan in plans:
            later = range(plan[-1] + 1 if plan else 0, len(self._catalogue.moves))
            if len(plan) < limits.total:
                plans += [(*plan, m) for m in later if limits.allow(self._catalogue, (*plan, m))]
            if len(plans) > most:
                return None
        return plans

    def _try_all(self, plans: list[Choice]) -> None:
        try:
            merits = dict(zip(plans, self.merits(plans), strict=True))
        finally:  # also after Ctrl-C
            self.best = max(self.scores, key=lambda plan: self.scores[plan].merit, default=())
        by_cost = sorted(plans, key=lambda plan: (self._catalogue.cost(plan), -merits[plan]))
        enough = next(filter(self.meets_target, by_cost), None)
        most = max(by_cost, key=merits.__getitem__)
        self.best = self._pruned(most, frugal=self._frugal) if enough is None else enough
        self.tried_all = True

    def _price(self, moves: Iterable[int], limits: Limits) -> float:
        """Return what moves use up of that which is scarce: money, or else their number."""
        if limits.budget < math.inf or self._goal.target is not None:
            return max(self._catalogue.cost(moves), 1e-9)
        return len(list(moves))

    def _shortlist(
        self, choice: Choice, limits: Limits, banned: Sequence[int]
    ) -> list[list[Choice]]:
        """Return the most promising bundles that fit, best first, for each kind and size."""
        room = limits.total - len(choice)
        if room <= 0:
            return []
        if (openings := self._openings.get((choice, room))) is None:
            made = Counter(self._catalogue.moves[move].kind for move in choice)
            used_up = [kind for kind, count in made.items() if count >= limits.counts[kind]]
            openings = self._openings[choice, room] = Openings(self._scorer, choice, room, used_up)
            self._budget.spend(Openings.set_up_work(self._scorer))
        bundles, moves = openings.bundles, self._catalogue.moves
        groups, masts = defaultdict(list), []
        for place, bundle in enumerate(bundles):
            if not limits.allow(self._catalogue, choice + bundle) or {*bundle} & {*banned}:
                continue
            if moves[bundle[0]].raises_a_mast:  # they are few, and the screen cannot judge them
                masts.append(bundle)
            else:
                groups[moves[bundle[0]].kind, len(bundle) > 1].append(place)
        size, count = self._shortlist_size, sum(map(len, groups.values()))
        if not count or count <= min(1.5 * size, self._budget.each_step / self._score_work / 2):
            return [masts, *([bundles[place] for place in places] for places in groups.values())]
        promise = self._promise_of(openings, choice)
        kinds, chosen = len({kind for kind, _ in groups}), [masts]
        for (_, together), places in groups.items():
            prices = np.array([self._price(bundles[place], limits) for place in places])
            gains = promise[:, places]
            rows = np.concatenate([gains / prices, gains]) if np.ptp(prices) else gains
            ranked = dict.fromkeys(np.argsort(-rows, axis=1, kind="stable").T.ravel().tolist())
            most = max(size // kinds, size // 2) // (3 if together else 1)
            chosen.append([bundles[places[place]] for place in itertools.islice(ranked, most)])
        return chosen

    def _promise_of(self, openings: Openings, choice: Choice) -> Floats:
        """Return the rough gains of what could follow a choice."""
        if openings not in self._promise:
            self.merit(choice)
            share = _SCREEN_SHARE if self._scorer.hardware_only else _SCREEN_SHARE_UNSURE
            value, allowed = self.scores[choice].value, share * self._budget.each_step
            self._promise[openings], work = openings.promise(value, self._effort, allowed)
            self._budget.spend(work)
        return self._promise[openings]

    def _steps(
        self, choice: Choice, limits: Limits, banned: Sequence[int] = (), *, thrifty: bool = True
    ) -> list[Choice]:
        """Return the larger choices that gain, best first: for their price, if `thrifty`."""
        until, climbs = self._budget.spent + self._budget.each_step, not self._scorer.hardware_only
        groups = self._shortlist(choice, limits, banned)
        by_rank = [one for rank in itertools.zip_longest(*groups) for one in rank if one]
        for_climbing = _CLIMB_SHARE * self._budget.each_step if climbs else 0.0
        scored = self._scored_until(until - for_climbing, choice, by_rank)
        bundles = [bundle for group in groups for bundle in group if bundle in scored]
        if climbs:
            bundles += self._nearby(choice, bundles, banned, until)
        now, *merits = self.merits([choice, *(joined(choice, bundle) for bundle in bundles)])
        least = max(_ROUNDING * abs(now), self._negligible(choice) if self._frugal else 0.0)
        worth = {
            joined(choice, bundle): (merit - now) / (self._price(bundle, limits) if thrifty else 1)
            for bundle, merit in zip(bundles, merits, strict=True)
            if merit - now > least
        }
        return sorted(worth, key=lambda step: (-worth[step], len(step)))

    def _nearby(
        self, choice: Choice, bundles: list[Choice], banned: Sequence[int], until: float
    ) -> list[Choice]:
        """If a new node is the best step, climb through the sites around it, while work lasts."""
        catalogue, seen = self._catalogue, {*choice, *banned}
        singles = [bundle[0] for bundle in bundles if len(bundle) == 1]
        known = len(singles)
        while singles:
            merits = self.merits(joined(choice, [move]) for move in singles)
            around = catalogue.around(singles[int(np.argmax(merits))], _NEARBY)
            if not (new := [move for move in around if move not in seen and move not in singles]):
                break
            if self._budget.spent >= until:
                self.cut_short = True
                break
            singles += new
        return [(move,) for move in singles[known:]]

    def _negligible(self, choice: Choice) -> float:
        """Return the gain below which one more change is not worth proposing."""
        goal, start, (merit, value, *_) = self._goal, self.merit(()), self.scores[choice]
        if goal.single_points:
            return TIE_BREAK
        if goal.target is None:
            return _NEGLIGIBLE * (merit - max(start, min(merit, 0)))
        if merit <= 0 or math.isnan(value):
            return 0.0
        if goal.figure == "works":
            return _NEGLIGIBLE_STRIDE * min(nines(goal.target, 1 - goal.target) - merit, 1.0, merit)
        return _NEGLIGIBLE_STRIDE * min(abs(goal.target - value), value)

    def waits(self, order: Sequence[int]) -> list[bool]:
        """Return which moves gain nothing in their turn, though the whole plan needs them."""
        whole, steps = joined(order), [joined(order[:count]) for count in range(len(order) + 1)]
        return [
            self._is_idle(before, after, whole) and self.beats(whole, joined(whole, less=[move]))
            for move, before, after in zip(order, steps, steps[1:], strict=False)
        ]

    def _is_idle(self, before: Choice, after: Choice, whole: Choice) -> bool:
        if self.merit(after) < 0 < self.merit(whole) or not self.beats(after, before):
            return True
        # Beside the worst loss of sinks, the merit counts a little of the others.
        return self._goal.spare > 0 and self.scores[after].value <= self.scores[before].value

    def _fill(
        self,
        choice: Choice,
        limits: Limits,
        banned: Sequence[int] = (),
        *,
        thrifty: bool = True,
        note: bool = False,
    ) -> Choice:
        """Take the best next step for as long as one fits and is needed."""
        while self._budget.lasts and not self.meets_target(choice):
            known = len(self.scores)
            if not (steps := self._steps(choice, limits, banned, thrifty=thrifty)):
                has_work = self._budget.left(len(choice)) > 0
                if note and self.cut_short and has_work and len(self.scores) > known:
                    continue  # with the rest of the shortlist
                break
            choice, thrifty = steps[0], True
            if note:
                self._taken += [move for move in choice if move not in self._taken]
                self.best = choice
        return choice

    def _swaps(self, choice: Choice, limits: Limits) -> Iterator[Choice]:
        """Yield the plans that have others in the place of one move, and then of two."""
        for size in (1, 2):
            for gone in itertools.combinations(choice, size):
                if not self._budget.lasts:
                    return
                rest = joined(choice, less=gone)
                yield self._fill(rest, limits, gone)
                if (size > 1 or limits.budget < math.inf) and self._budget.lasts:
                    yield self._fill(rest, limits, gone, thrifty=False)

    def _polished(self, choice: Choice, limits: Limits) -> Choice:
        while self._budget.lasts and not self.meets_target(choice):
            better = next((s for s in self._swaps(choice, limits) if self.beats(s, choice)), None)
            if better is None:
                break
            choice = self._fill(better, limits)
        return choice

    def _best_within(self, limits: Limits, start: Choice, *, note: bool = False) -> Choice:
        """Improve a plan by swaps, and then other plans from other first steps."""
        best = self._polished(start, limits)
        if not self._budget.lasts:
            return best
        firsts = self._steps((), limits, thrifty=False)[:1] + self._steps((), limits)
        others = [first for first in dict.fromkeys(firsts) if not {*first} <= {*best}]
        for first in [None, *others[:_FRESH_STARTS]]:
            if first is not None and self._budget.lasts and not self.meets_target(best):
                other = self._polished(self._fill(first, limits), limits)
                best = other if self.beats(other, best) else best
            if note:
                self.best = best
        return best

    def _cheapen(self, limits: Limits) -> bool:
        """Replace `best` by a cheaper plan that meets the target too, if one is found."""
        cost = self._catalogue.cost(self.best)
        if cost <= 0:
            return False
        tighter = replace(limits, budget=cost * (1 - 1e-9))
        fewer = [joined(self.best, less=[move]) for move in self.best]
        self.merits(fewer)
        fewer = [plan for plan in fewer if tighter.allow(self._catalogue, plan)]
        enough = sorted(filter(self.meets_target, fewer), key=self._catalogue.cost)
        start = enough[0] if enough else self._fill(max(fewer, key=self.merit), tighter)
        cheaper = start if enough else self._best_within(tighter, start)
        if found := self.meets_target(cheaper):
            self.best = cheaper
        return found

    def _pruned(self, choice: Choice, *, frugal: bool = False) -> Choice:
        """Drop the moves that add nothing or, if `frugal`, too little to be worth proposing."""
        for move in sorted(choice, key=lambda move: -self._catalogue.cost([move])):
            gains = self.beats(choice, rest := joined(choice, less=[move]))
            least = self._negligible(rest) if frugal else 0.0
            if not gains or self.merit(choice) - self.merit(rest) <= least:
                choice = rest
        return choice

    def remove(self) -> None:
        """Remove the relay that is missed least, for as long as the target holds."""
        self._budget.share_out(len(self._catalogue.moves))
        left = list(range(len(self._catalogue.moves))) if self.meets_target(()) else []
        each_step = runs_within(
            self._budget.each_step, self._score_work, _FEWEST_SCORES, _SHORTLIST
        )
        work = len(left) * min(each_step, len(left)) * self._scorer.work
        self._budget.expect(work, min(len(left), BEST_FEW))
        reaching, fresh = self._reaching(()), len(left)
        while left and self._budget.lasts:
            merits = self.merits(joined(self.best, [move]) for move in left[:fresh])
            left[:fresh] = [left[place] for place in np.argsort(-np.array(merits), kind="stable")]
            fewer, fresh = joined(self.best, [left.pop(0)]), each_step
            if self._reaching(fewer) == reaching and self.meets_target(fewer):
                self.best = fewer
        self.cut_short |= bool(left) or each_step < _SHORTLIST

    def _reaching(self, choice: Choice) -> int:
        problem = self._catalogue.problem(choice)
        return int((structure(problem).reaches & problem.senses).sum())

    def as_taken(self) -> list[int]:
        """Return the moves of `best` in an order that takes no work: that of the first steps."""
        return [move for move in dict.fromkeys([*self._taken, *self.best]) if move in self.best]

    def in_order(self, choice: Choice, limits: Limits) -> list[int]:
        """Return the moves of a plan, each the best to make next."""
        order: list[int] = []
        left, fresh = list(choice), _FEW_SINKS if self._scorer.places_sinks else _SHORTLIST
        fresh = runs_within(self._budget.each_step / BEST_FEW, self._score_work, 1, fresh)
        while len(left) > 1:
            looked = left[:fresh] if order else left
            now, *merits = self.merits([joined(order), *(joined(order, [m]) for m in looked)])
            prices = [self._price([move], limits) for move in looked]
            worth = [(merit - now) / price for merit, price in zip(merits, prices, strict=True)]
            left[: len(looked)] = [looked[i] for i in np.argsort(-np.array(worth), kind="stable")]
            order.append(left.pop(0))
        return order + left
