"""The search for the cheapest setting, in three steps.

1. `located` shortens the interval until some setting holds, on very few runs.
2. `narrowed` scans three times, each on more runs and closer to the best so far.
3. `confirmed` tests the answer on fresh draws, and scans again if its margin is wrong.

An outage is a multiple of what its target allows, so 1 just meets it. A share is a part of the
budget of work. The scans simulate only the `watched` aims, and the tests all of them.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from meshlife.analysis.improve.bisection import rounded
from meshlife.analysis.improve.cheapest.aims import Aim
from meshlife.analysis.improve.cheapest.intervals import Intervals
from meshlife.analysis.improve.cheapest.scan import Scan
from meshlife.analysis.improve.cheapest.trials import Setting, Trial, Trials, cost_of
from meshlife.analysis.improve.interval import SEARCH_SEED
from meshlife.analysis.simulators.maintained import LongRun
from meshlife.engines.montecarlo.effort import Effort
from meshlife.model import today
from meshlife.model.network import Network
from meshlife.results.designs import MaintenanceFigures

LEAST_RUNS = 8
_RUNS_IF_EXACT = 128  # for any other interval, at which the figures are not
_MOST_RUNS = 2**16
_TOLERANCE = 0.003  # a smaller saving is not looked for
_USUAL_THRESHOLD = 0.3
_MUCH_TO_SPARE = 0.3  # an outage below so many times that of the aim which binds
_EXACT_SHARE = 0.3  # of the budget, for the one scan that exact figures need
_IN_STEP_SHARE = 0.6
_TEST_SHARE, _RESCAN_SHARE = 0.18, 0.04  # of the budget, for each test and the scan before it
_SLACK_SHARE = 0.15  # of a test's work, for an aim with much to spare
_CAUTION = (0.99, 0.97, 0.9, 0.75, 0.5)  # on the outage that is aimed at, after each test
_TIGHT = 0.97  # of the outage allowed: a plan that passes with so little to spare is not loosened
_MOST_TESTS_IF_MET, _MOST_SHARE_IF_MET = 3, 0.85
_FIRST_VISIT_RUNS = 128
_UNSEEN = 4  # so many runs, divided by the outage allowed, show a target if none of them has any


@dataclass(frozen=True)
class _Round:
    """A scan: its share of the budget, the trials that this is to pay for, and how it starts."""

    share: float
    trials: int
    leaders: int
    step: float


_ROUNDS = (_Round(0.15, 40, 4, 2.0), _Round(0.15, 16, 3, 1.1), _Round(0.13, 7, 2, 1.03))


@dataclass(frozen=True)
class Checked:
    """A setting with each aim's figures on fresh draws."""

    setting: Setting
    found: dict[Aim, LongRun]

    @property
    def judged(self) -> list[Aim]:
        """The aims, less those whose outages are too rare to see beside another's."""
        seen = [aim for aim, one in self.found.items() if not aim.is_unseen(one.figures)]
        return seen or list(self.found)

    @property
    def is_met(self) -> bool:
        """Whether every target that can be judged is met, beyond noise."""
        return all(aim.verdict(self.found[aim].figures) == "met" for aim in self.judged)

    @property
    def binding(self) -> Aim:
        """The aim that is missed most, or else has least to spare."""

        def tightness(aim: Aim) -> tuple[int, float]:
            figures = self.found[aim].figures
            return ("met", "unsure", "missed").index(aim.verdict(figures)), aim.outage(figures)

        return max(self.judged, key=tightness)


class Search:
    """Finds the cheapest setting that holds the `aims`, for about so much counted work."""

    def __init__(self, network: Network, aims: Sequence[Aim], effort: Effort, work: float) -> None:
        self.aims, self.effort = aims, effort
        self.watched = list(aims)
        self.trials = Trials(network, replace(effort, seed=effort.seed ^ SEARCH_SEED), work)
        self.intervals = Intervals.of(aims[0].imposed_on(network), aims[0].target)
        self.scans: list[Scan] = []
        self._checked: dict[Setting, Checked] = {}

    @property
    def so_far(self) -> Setting | None:
        """The best setting of the latest scan that has one, or else that with least outage."""
        best = next((scan.best for scan in reversed(self.scans) if scan.best), None)
        tried = (trial for scan in self.scans for trial in scan.all)
        best = best or min(tried, key=lambda trial: trial.outage, default=None)
        return None if best is None else best.setting

    def scan(
        self,
        starts: Iterable[Setting],
        runs: int,
        *,
        level: float = 1.0,
        step: float,
        share: float,
        tolerance: float = _TOLERANCE,
    ) -> Scan:
        """Return a scan. If nothing holds, it is for about the least outage that can be had."""
        scan = Scan(self.trials, self.intervals, self.watched, runs, level, tolerance)
        self.scans.append(scan)
        work = share * self.trials.budget
        scan.run(starts, step, work)
        if len(self.scans) == 1:
            scan.try_in_step(_IN_STEP_SHARE * self.trials.budget)
        if scan.best is None:
            whole = [self.trials.trial(t.setting, scan.aims, runs, math.inf) for t in scan.all]
            closest = sorted(whole, key=lambda trial: trial.outage)
            scan = replace(scan, level=scan.about(closest[0].outage), tried={})
            self.scans.append(scan)
            scan.run(
                [trial.setting for trial in closest if trial.outage <= scan.level], step, work / 2
            )
        return scan

    def located(self, start: Setting) -> Scan:
        """Return a scan of few runs that ends at the first setting which holds."""
        scan = self.scan([start], self._within_asked(LEAST_RUNS), step=2.0, share=0.0)
        if self.trials.work(_best_of(scan).setting.every).per_run:
            self._watch(self._outages(scan), kept=())
        return scan

    def narrowed(self) -> Scan:
        """Return the last of the scans, each on a larger sample and nearer to the best so far."""
        start = Setting(self.intervals.near(self.intervals.first), _USUAL_THRESHOLD)
        scan = self.located(start)
        for one in _ROUNDS:
            starts = scan.leaders(one.leaders)
            every = starts[0].every
            runs = self.runs_for(every, one.share / one.trials / len(self.watched))
            if not self.trials.work(every).per_run:
                starts += [trial.setting for trial in scan.all]
                return self.scan(starts, runs, step=one.step, share=_EXACT_SHARE)
            scan = self.scan(starts, runs, step=one.step, share=one.share)
            self._watch(self._outages(scan), kept=self.watched)
        return scan

    def runs_for(self, every: float, share: float) -> int:
        """Return the runs that a share of the budget pays for at an interval."""
        work = self.trials.work(every)
        worth_a_set_up = max(share * self.trials.budget, 2 * work.fixed)
        runs = work.runs_for(worth_a_set_up) if work.per_run else _RUNS_IF_EXACT
        return self._within_asked(min(max(runs - runs % 8, LEAST_RUNS), _MOST_RUNS))

    def _within_asked(self, runs: int) -> int:
        return min(runs, self.effort.runs or runs)

    def _watch(self, outages: dict[Aim, float], kept: Sequence[Aim]) -> None:
        """Leave to the tests the aims with much to spare, and put first the one with least."""
        ranked = sorted(outages, key=lambda aim: -outages[aim])
        least = _MUCH_TO_SPARE * outages[ranked[0]]
        self.watched = [aim for aim in ranked if aim in kept or outages[aim] >= least]

    def _outages(self, scan: Scan) -> dict[Aim, float]:
        setting = _best_of(scan).setting
        return {aim: aim.outage(self.trials.figures(setting, aim, scan.runs)) for aim in self.aims}

    def confirmed(self, scan: Scan) -> Checked:
        """Return the cheapest setting that passes a test on fresh draws, or else the last tested.

        A scan's small sample is lucky or unlucky for all settings alike. So each test tells at
        which level the next scan must aim for its answer to pass, and by no more than it needs.
        """
        trial = _best_of(scan)
        checked = self.check(trial.setting)
        if scan.level > 1 and self._outage_to_pass(checked) > 1:
            return checked
        passed = trial if checked.is_met else None
        for caution in _CAUTION:
            outage = self._outage_to_pass(checked)
            if not outage or (passed and self._is_enough(trial, checked)):
                break
            outages = {aim: aim.outage(one.figures) for aim, one in checked.found.items()}
            self._watch(outages, kept=self.watched)
            last = self.trials.trial(trial.setting, self.watched, scan.runs, math.inf)
            level = max(caution * last.outage / outage, scan.level / 2)
            starts = [last.setting, *scan.leaders(2)]
            scan = self.scan(starts, scan.runs, level=level, step=1.03, share=_RESCAN_SHARE)
            trial = _best_of(scan)
            if passed and trial.cost > passed.cost * (1 - _TOLERANCE):
                break
            if trial.setting in self._checked:
                if passed or scan.level > level:
                    break
                trial = self._retreat(last, caution, scan.runs)
            checked = self.check(trial.setting)
            passed = trial if checked.is_met else passed
        return self._closer(self._checked[passed.setting]) if passed else checked

    def _is_enough(self, trial: Trial, checked: Checked) -> bool:
        """Return whether to stop after this test, given that some setting has passed."""
        is_exact = not any(one.runs for one in checked.found.values())
        is_tight = checked.is_met and self._outage_to_pass(checked) > _TIGHT
        is_spent = self.trials.spent > _MOST_SHARE_IF_MET * self.trials.budget
        is_last = is_spent or len(self._checked) >= _MOST_TESTS_IF_MET
        return is_exact or is_tight or is_last or not trial.outage

    def _closer(self, met: Checked) -> Checked:
        """Test once between a setting that passed and a longer interval that did not.

        Those two tests show where the target lies far better than a scan's small sample does.
        """
        every, cells_below = met.setting
        failed = [
            one
            for setting, one in self._checked.items()
            if setting.cells_below == cells_below and setting.every > every and not one.is_met
        ]
        if not failed or self.intervals.horizon is not None:
            return met
        missed = min(failed, key=lambda one: one.setting.every)
        low, high = self._outage_to_pass(met), self._outage_to_pass(missed)
        if not low < _TIGHT < high:
            return met
        longer = rounded(every + (missed.setting.every - every) * (0.99 - low) / (high - low))
        if not every < longer < missed.setting.every:
            return met
        checked = self.check(Setting(longer, cells_below))
        costs = [cost_of(one.found[met.binding].figures) for one in (checked, met)]
        return checked if checked.is_met and costs[0] < costs[1] else met

    def _retreat(self, trial: Trial, caution: float, runs: int) -> Trial:
        """Return a safer setting, where the scan's sample shows nothing wrong with this one."""
        every, cells_below = trial.setting
        every = max(rounded(every * caution**2), self.intervals.shortest)
        if self.trials.has_cells:
            cells_below = min(round(cells_below + 0.03, 2), 1.0)
        return self.trials.trial(Setting(every, cells_below), self.watched, runs, math.inf)

    def check(self, setting: Setting, *, briefly: bool = False) -> Checked:
        """Test a setting on the user's own draws, which no scan has seen."""
        effort = replace(self.effort, precision=self.effort.precision / 4)
        work, found = _TEST_SHARE * self.trials.budget, {}
        for aim in self.aims:
            is_close = aim in self.watched and not briefly
            share = 1 / len(self.watched) if is_close else _SLACK_SHARE
            one = self.trials.afresh(setting, aim, effort, share * work)
            is_unsure = aim.verdict(one.figures) == "unsure" and not aim.is_unseen(one.figures)
            if is_unsure and not is_close:
                one = self.trials.afresh(setting, aim, effort, work)
            needed = math.ceil(_UNSEEN / (1 - aim.target.least))
            if aim.is_unseen(one.figures) and self.trials.affords(setting.every, needed, share=0.5):
                one = self.trials.afresh(setting, aim, replace(effort, runs=needed))
            found[aim] = one
        self._checked[setting] = Checked(setting, found)
        return self._checked[setting]

    def first_visit_decides(self, setting: Setting, aim: Aim, figures: MaintenanceFigures) -> bool:
        """Return whether today's state has the first visit find more outages than all others."""
        if figures.horizon_s is None or not today.states(self.trials.network):
            return False
        simulator, visits = self.trials.simulator(setting, aim), figures.horizon_s / setting.every
        works = simulator.outcomes(setting.every, _FIRST_VISIT_RUNS, self.effort.seed).works
        at_first, at_all = 1 - float(works.mean()), visits * (1 - figures.before_visit.value)
        return visits >= 4 and at_first > max(at_all / 2, 0.1)

    def _outage_to_pass(self, checked: Checked) -> float:
        """Return the worst outage with the margin that a test of full length would add to it."""
        affordable = self.trials.work(checked.setting.every).runs_for(
            _TEST_SHARE * self.trials.budget / len(self.watched)
        )
        outages = []
        for aim, (figures, runs) in checked.found.items():
            reached = aim.reached(figures)
            narrowing = math.sqrt(runs / max(self.effort.runs or affordable, runs, 1))
            margin = (reached.value - reached.low) * narrowing if reached.value < 1 else 0.0
            outages.append(aim.outage_at(reached.value - margin))
        return max(outages)


def _best_of(scan: Scan) -> Trial:
    best = scan.best
    assert best is not None
    return best
