"""The cheapest setting on one sample of random numbers.

At one interval, a higher threshold costs more and has fewer outages, so it is found by bisection.
Across intervals nothing is monotone, since parts that were new together end together. The scan
therefore splits first the gap in which the gentlest slope would lead to a cheaper plan, as
Lipschitz optimisation does.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

from meshlife.analysis.improve.cheapest.aims import Aim
from meshlife.analysis.improve.cheapest.intervals import Intervals
from meshlife.analysis.improve.cheapest.trials import Setting, Trial, Trials

_STEEPEST = 12.0  # slope of the log cost over the log interval that is allowed for
_COST_OF_OUTAGE = 0.25  # halving the outage is taken to cost a factor of 2 to this power
_WIDEST_STEP = 2.0
_FIRST_STRIDE, _STRIDE_GROWTH = 3, 4  # in points of the threshold
_ABOUT, _FAR_MORE = 0.05, 7
_NEAR = 1.5
_HOPELESS = 0.6  # a share of the time in outage past which no longer interval is tried


@dataclass(eq=False)
class Scan:
    """The settings tried with so many `runs`, for an outage of `level` times what the aims allow.

    A saving of less than the share `tolerance` is not looked for.
    """

    trials: Trials
    intervals: Intervals
    aims: Sequence[Aim]
    runs: int
    level: float
    tolerance: float
    dearest: float = 0.08  # the share of the budget for one trial, which bounds the intervals below
    tried: dict[float, dict[float, Trial]] = field(default_factory=dict)

    @property
    def all(self) -> list[Trial]:
        """The trials so far."""
        return [trial for at_one in self.tried.values() for trial in at_one.values()]

    @property
    def best(self) -> Trial | None:
        """The cheapest trial that holds. Of equal ones, that which is on the safer side."""
        holding = (trial for trial in self.all if trial.outage <= self.level)
        return min(holding, key=_cheap_then_safe, default=None)

    def run(self, starts: Iterable[Setting], step: float, work: float) -> None:
        """Try the `starts`, and go on from them by the ratio `step` and into the gaps.

        It ends when `work` is spent, but not before a setting holds or none is left that might.
        """
        until = self.trials.spent + work
        for start in starts:
            if start.every not in self.tried:
                self._try(start.every, start.cells_below)
        up = down = step
        while self._must_go_shorter and (every := self._shorter(down)):
            near_miss = min(self.all, key=self._cost_if_mended).setting.cells_below
            probes = (near_miss, 1.0) if self.trials.has_cells else (0.0,)
            if any(self._measure(Setting(every, one)).outage <= self.level for one in probes):
                self._try(every, near_miss)
            down = min(down**2, _WIDEST_STEP**2)
        while self.trials.spent < until and (best := self.best) and best.cost > 0:
            options = [*self._gaps(best), *self._ends(best, up, down)]
            slope, every = min(options, default=(math.inf, 0.0))
            if slope > _STEEPEST:
                break
            if every > max(self.tried):
                up = min(up**2, _WIDEST_STEP)
            elif every < min(self.tried):
                down = min(down**2, _WIDEST_STEP)
            self._try(every, self._threshold_near(every))

    def about(self, outage: float) -> float:
        """Return the most outage that is about as good: by 5% of it, or of the time that works."""
        always = 1 / min(1 - aim.target.least for aim in self.aims)
        return outage + _ABOUT * max(min(outage, always - outage), 0.0)

    def _cost_if_mended(self, trial: Trial) -> float:
        """Return about the most that a trial would cost with enough more visits to hold."""
        return trial.cost * max(trial.outage / self.level, 1.0) if self.level else trial.cost

    @property
    def _must_go_shorter(self) -> bool:
        """Whether nothing holds yet, or only at a far higher cost than a near miss would."""
        if self._has_levelled_off:
            return False
        if (best := self.best) is None:
            return True
        near = (trial for trial in self.all if trial.outage <= _NEAR * self.level)
        is_dear = best.cost > _NEAR * min(map(self._cost_if_mended, near))
        return is_dear and min(self.tried) > best.setting.every / _WIDEST_STEP

    @property
    def _has_levelled_off(self) -> bool:
        """Whether far more visits did not lessen the outage, so that something else causes it."""
        if self.intervals.in_step:  # then a long interval may suit the parts by luck
            return False
        least = {every: min(t.outage for t in at.values()) for every, at in self.tried.items()}
        shortest = min(least)
        longer = [every for every in least if every >= _FAR_MORE * shortest]
        return bool(longer) and least[min(longer)] <= self.about(least[shortest])

    def try_in_step(self, work: float) -> None:
        """Try the intervals that just suit parts of a fixed life, which no slope would lead to."""
        until = self.trials.spent + work
        for every in self.intervals.in_step:
            if self.trials.spent > until or (self.best and every < self.best.setting.every / 2):
                return
            self._try(every, self._threshold_near(every))

    def leaders(self, count: int) -> list[Setting]:
        """Return the best setting, then the best of other intervals that came close to it."""
        best = self.best
        assert best is not None
        ranked = sorted(self.all, key=lambda trial: self._handicap(trial, best))
        by_interval = {best.setting.every: best.setting}
        for trial in ranked:
            by_interval.setdefault(trial.setting.every, trial.setting)
        return list(by_interval.values())[:count]

    def _try(self, every: float, guess: float) -> None:
        """Find the least threshold that holds at an interval, unless it cannot be the cheapest."""
        if not self.trials.has_cells:
            self._measure(Setting(every, 0.0))
            return
        misses, holds, percent, stride = -1, 101, round(100 * guess), _FIRST_STRIDE
        while holds - misses > 1:
            trial = self._measure(Setting(every, percent / 100))
            if trial.outage <= self.level:
                holds = percent
            else:
                misses = percent
            if misses >= 0 and not self._could_save(self.tried[every][misses / 100].cost):
                return
            if misses < 0:
                percent = max(holds - stride, 0)
            elif holds > 100:
                percent = min(misses + stride, 100)
            else:
                percent = (misses + holds) // 2
            stride *= _STRIDE_GROWTH

    def _measure(self, setting: Setting) -> Trial:
        trial = self.trials.trial(setting, self.aims, self.runs, self.level)
        self.tried.setdefault(setting.every, {})[setting.cells_below] = trial
        return trial

    def _could_save(self, cost: float) -> bool:
        return (best := self.best) is None or cost < best.cost * (1 - self.tolerance)

    def _threshold_near(self, every: float) -> float:
        holding = [trial for trial in self.all if trial.outage <= self.level]
        if not holding:
            return min(self.all, key=self._cost_if_mended).setting.cells_below
        near = min(holding, key=lambda t: (abs(math.log(t.setting.every / every)), t.cost)).setting
        return min(near.cells_below * every / near.every, 1.0)

    def _handicap(self, trial: Trial, best: Trial) -> float:
        """Return how far a trial is from being the best, as the log of a ratio of costs."""
        dearer = max(trial.cost / best.cost, 1.0) if best.cost else 1.0
        return math.log(dearer) + _COST_OF_OUTAGE * math.log(max(trial.outage / self.level, 1.0))

    def _slope(self, ends: Sequence[float], ratio: float, best: Trial) -> float:
        """Return how steeply the cost must fall from these intervals to save within a ratio."""
        trials = (trial for every in ends for trial in self.tried[every].values())
        handicap = min(self._handicap(trial, best) for trial in trials)
        return (handicap + self.tolerance) / math.log(ratio)

    def _gaps(self, best: Trial) -> Iterator[tuple[float, float]]:
        for ends in pairwise(sorted(self.tried)):
            ratio = ends[1] / ends[0]
            least = min(trial.cost for every in ends for trial in self.tried[every].values())
            if self._could_save(least / ratio**2) and (every := self.intervals.between(*ends)):
                yield self._slope(ends, ratio, best), every

    def _ends(self, best: Trial, up: float, down: float) -> Iterator[tuple[float, float]]:
        first, last = min(self.tried), max(self.tried)
        least = min(trial.outage for trial in self.tried[last].values())
        allowed = max(1 - aim.target.least for aim in self.aims)
        is_hopeless = least > self.level and least * allowed > _HOPELESS
        if not is_hopeless and (every := self.intervals.beyond(last, up)):
            yield self._slope([last], max(up, every / last), best), every
        if (every := self._shorter(down)) is None:
            return
        # No shorter interval costs less than this one does if only flat cells are changed.
        if first == best.setting.every or self._could_save(self._least_cost(first)):
            yield self._slope([first], max(down, first / every), best), every

    def _least_cost(self, every: float) -> float:
        known = min(trial.cost for trial in self.tried[every].values())
        return known if self._could_save(known) else self._measure(Setting(every, 0.0)).cost

    def _shorter(self, ratio: float) -> float | None:
        every = self.intervals.beyond(min(self.tried), 1 / ratio)
        return every if every and self.trials.affords(every, self.runs, self.dearest) else None


def _cheap_then_safe(trial: Trial) -> tuple[float, float, float]:
    return trial.cost, trial.outage, -trial.setting.cells_below
