"""Transient availability: a maintained network's state from its first day, and its first outage."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from meshlife.engines.delivery.carrier import States
from meshlife.engines.maintenance.fleet import Fleet
from meshlife.engines.maintenance.outages import Followed
from meshlife.engines.maintenance.renewal import period_and_phase
from meshlife.engines.maintenance.site import Period, Site, as_masks, within_period
from meshlife.engines.maintenance.steady_state import block_runs, checked_periods
from meshlife.engines.montecarlo.budget import PILOT_WORK, runs_within
from meshlife.engines.montecarlo.tally import Moments, Summable
from meshlife.engines.sampling.instants import Outcomes
from meshlife.engines.sampling.lifetimes import Masks, Span
from meshlife.engines.sampling.renumbering import Renumbering
from meshlife.model.arrays import Floats, Ints

_PILOT_RUNS = 32
_FOLLOWED_WORK = PILOT_WORK / 16  # of one replication, while it waits for an outage
_FOLLOWED = 64, 1024  # periods: the least and the most, for an outage that does not come
_SIDE_LIVES = 3  # mean lives, for which the ceiling and the first cut-off are awaited
_TOOTH = np.linspace(0.0, 1.0, 7)
_MOST_TEETH = 64
_NO_PHASES = np.zeros(0)


@dataclass(frozen=True, eq=False)
class TransientSums(Summable):
    """All that a run yields. `works` and `cut_off` are over the times, `reach` nodes x times."""

    outage: Followed
    first_cut_off: Followed
    ceiling: Followed
    works: Ints
    cut_off: Moments
    reach: Ints
    curve: Ints  # the replications that work, as periods x `Transient.tooth`
    reporting: Moments  # the sensing nodes that reach before each of those visits


@dataclass(frozen=True, eq=False)
class Transient:
    """Follows every replication through `shown` periods, and on to its first outage."""

    site: Site
    times: Floats
    seed: int
    shown: int  # covers the times
    followed: int  # the most periods, for the first outage
    side: int  # likewise, for the ceiling and the first cut-off
    mean_periods: float
    settling: float  # the periods after which outages come at a steady rate
    mean_life: float = 0.0  # periods to the first outage, in the trial

    @classmethod
    def planned(
        cls, site: Site, times: Floats, seed: int, least_shown: int, wave: float
    ) -> Transient:
        """Return the job, with its cost counted in a small trial. `wave` is a `Window.cycle`."""
        asked = int(period_and_phase(times, site.schedule.every)[0].max(initial=0)) + 1
        shown = max(checked_periods(site, asked), least_shown)
        affordable = np.clip(_FOLLOWED_WORK / site.period_work, *_FOLLOWED)
        endless = site.proven.can_last or site.proven.never_works  # waiting would tell no more
        followed = max(_FOLLOWED[0] if endless else int(affordable), shown)
        wearing = [one.cycle for one, _ in site.renewals if one.ages and not one.memoryless]
        steady = not site.problem.links.ages.any() and (wave > 0 or not site.has_cells)
        settling = 2 * max([wave, *wearing]) if steady and not endless else np.inf
        job = cls(site, times, seed, shown, followed, shown, followed, settling)
        runs = runs_within(PILOT_WORK, job.run_work, 2, min(_PILOT_RUNS, job.block_runs))
        lives = replace(job, seed=0).lives(0, runs)
        mean = float(lives.mean()) / site.schedule.every + 1
        side = min(max(int(_SIDE_LIVES * mean), shown, 16), followed)
        return replace(job, side=side, mean_life=mean, mean_periods=max(side, mean) + shown)

    @property
    def tooth(self) -> Floats:
        """The phases at which the curve is taken."""
        return _TOOTH if self.shown <= _MOST_TEETH else _TOOTH[[0, -1]]

    @property
    def run_work(self) -> float:
        """The counted work of one replication."""
        return self.site.period_work * self.mean_periods

    @property
    def block_runs(self) -> int:
        """The replications in a block."""
        return block_runs(self.site, self.mean_periods)

    def lives(self, first: int, runs: int) -> Floats:
        """Return the seconds to the first outage, or to the end of the periods followed."""
        events = np.full((3, runs), np.inf)
        self._await(Fleet(self.site, self.seed, first, runs), events, 0, 0)
        return np.minimum(events[0], self.followed) * self.site.schedule.every

    def _await(self, fleet: Fleet, events: Floats, start: int, side: int) -> None:
        """Go on until each replication has had its events. Finished ones leave in batches."""
        for number in range(start, self.followed):
            waiting = np.isinf(events[: 3 if number < side else 1, fleet.rows]).any(axis=0)
            if not waiting.any():
                return
            if waiting.sum() < 0.75 * waiting.size:
                fleet.keep(np.asarray(waiting))
            _note(events, fleet, number, fleet.period(_NO_PHASES, whole=number < side))
            fleet.visit()

    def tally(self, first: int, runs: int) -> TransientSums:
        """Return the sums of one block."""
        site, every, tooth = self.site, self.site.schedule.every, self.tooth
        fleet, events = Fleet(site, self.seed, first, runs), np.full((3, runs), np.inf)
        periods, phases = period_and_phase(self.times, every)
        works, cut_off = np.zeros((2, self.times.size, runs), np.int64)
        reach = np.zeros((site.problem.size, self.times.size), np.int64)
        curve, reporting = np.zeros((self.shown, tooth.size), np.int64), []
        looked = tooth[-1:] if site.problem.monotone else tooth
        for number in range(self.shown):
            asked = np.flatnonzero(periods == number)
            period = fleet.period(np.append(phases[asked], looked), whole=True)
            works[asked], cut_off[asked] = period.works[: asked.size], period.cut_off[: asked.size]
            reach[:, asked] = period.reach[:, : asked.size]
            held = (
                period.outage > tooth[:, None] if looked.size == 1 else period.works[asked.size :]
            )
            curve[number] = held.sum(axis=1)
            reporting.append(period.reaching[-1])
            _note(events, fleet, number, period)
            fleet.visit()
        self._await(fleet, events, self.shown, self.side)
        limits = self.followed, self.side, self.side
        outage, parted, ceiling = (
            Followed.of(row * every, limit * every, settled=limit >= self.settling)
            for row, limit in zip(events, limits, strict=True)
        )
        sums = works.sum(axis=1), Moments.of(cut_off), reach, curve, Moments.of(reporting)
        return TransientSums(outage, parted, ceiling, *sums)


def _note(events: Floats, fleet: Fleet, number: int, period: Period) -> None:
    now = number + np.array([period.outage, period.first_cut_off, period.ceiling])
    events[:, fleet.rows] = np.minimum(events[:, fleet.rows], now)


class _Stop(NamedTuple):
    """A period that holds some of the times that were asked for, and the fleet at its end."""

    places: Ints  # of those times
    fleet: Fleet
    period: Period
    phases: Floats


def _stops(site: Site, times: Sequence[float], seed: int, first: int, runs: int) -> Iterator[_Stop]:
    """Take one fleet through all the times. It moves on as soon as the next stop is asked for."""
    periods, phases = period_and_phase(times, site.schedule.every)
    fleet = Fleet(site, seed, first, runs)
    for number in range(checked_periods(site, int(periods.max(initial=-1)) + 1)):
        if (places := np.flatnonzero(periods == number)).size:
            period = fleet.period(phases[places], whole=True)
            yield _Stop(places, fleet, period, within_period(phases[places]))
        else:
            fleet.run_down()
        fleet.visit()


def outcomes_at(
    site: Site, times: Sequence[float], seed: int, first: int, runs: int
) -> list[Outcomes]:
    """Return whether each replication works, and its sensing nodes cut off and reaching."""
    found = {}
    for places, _, period, _ in _stops(site, times, seed, first, runs):
        for row, place in enumerate(places.tolist()):
            found[place] = Outcomes(period.works[row], period.cut_off[row], period.reaching[row])
    return [found[place] for place in range(len(times))]


def states_at(site: Site, times: Sequence[float], seed: int, first: int, runs: int) -> list[States]:
    """Return for each time the parts' lives in the period that holds it, and its phase."""
    states = {}
    for places, fleet, _, phases in _stops(site, times, seed, first, runs):
        dead, links = (within_period(lives).astype(float) for lives in (fleet.dead, fleet.links))
        for place, phase in zip(places.tolist(), phases.tolist(), strict=True):
            states[place] = States.at_start(dead, links, seed, first).at(phase)
    return [states[place] for place in range(len(times))]


@dataclass(frozen=True, eq=False)
class Instant:
    """The state of replications at one time. It serves `sampling.sample_loss` as its `states`."""

    site: Site
    time: float

    @property
    def run_work(self) -> float:
        """The counted work of one replication."""
        return self.site.work_until([self.time])

    def masks(self, renumbering: Renumbering, span: Span, wanted: range) -> tuple[Masks, Masks]:
        """Return which nodes and links are usable in the replications of `span`."""
        skipped = wanted.start - span.first
        stops = _stops(self.site, [self.time], span.seed, wanted.start, len(wanted))
        _, fleet, _, phase = next(stops)

        def packed(lives: Floats) -> Masks:
            usable = np.zeros((skipped + len(wanted), lives.shape[1]), bool)
            usable[skipped:] = within_period(lives) > phase
            return as_masks(usable)

        return packed(fleet.dead[:, renumbering.nodes]), packed(fleet.links[:, renumbering.links])
