"""Whole lives of a solar network as a job for the runner, and their sums."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from meshlife.engines.maintenance.outages import Followed
from meshlife.engines.montecarlo.tally import Moments, Summable
from meshlife.engines.sun.boxes import HOUR
from meshlife.engines.sun.charge import LIVES
from meshlife.engines.sun.course import YEAR_HOURS, Course, SolarSite
from meshlife.engines.sun.failures import may_break
from meshlife.engines.sun.spells import Spells
from meshlife.model.arrays import Floats
from meshlife.model.sun import DAYS, HOURS


class Figures(NamedTuple):
    """The figures of some lives, which lie along the last axis. All but two skip the first year."""

    first_outage: Floats  # seconds from the start, infinite if none came, as is the next
    first_cut_off: Floats
    outage: Floats  # the share of the time
    outages: Floats  # a year
    bad_years: Floats  # the share of the years with an outage
    longest: Floats  # seconds
    by_day: Floats  # days of the calendar x lives: the share of each in outage
    dark: Floats  # boxes x lives: hours a year


def figures(solar: SolarSite, seed: int, first: int, runs: int) -> Figures:
    """Return the figures of any number of lives."""
    starts = range(first, first + runs, LIVES)
    blocks = (_figures(solar, solar.course(seed, start)) for start in starts)
    return Figures(*(np.concatenate(one, axis=-1)[..., :runs] for one in zip(*blocks, strict=True)))


def _figures(solar: SolarSite, course: Course) -> Figures:
    first, longest, years = np.full(LIVES, np.inf), np.zeros(LIVES), solar.years
    np.minimum.at(first, course.outages.life, course.outages.start)
    counted = course.outages.within(YEAR_HOURS, solar.hours)
    np.maximum.at(longest, counted.life, counted.end - counted.start)
    hours = _hours_by_day(counted, years * DAYS).reshape(LIVES, years, DAYS)
    return Figures(
        first_outage=first * HOUR,
        first_cut_off=course.first_cut_off * HOUR,
        outage=hours.sum(axis=(1, 2)) / (years * YEAR_HOURS),
        outages=np.bincount(counted.life, minlength=LIVES) / years,
        bad_years=hours.any(axis=2).sum(axis=1) / years,
        longest=longest * HOUR,
        by_day=np.roll(hours.mean(axis=1).T / HOURS, solar.sky.start, axis=0),
        dark=course.dark / years,
    )


def _hours_by_day(spells: Spells, days: int) -> Floats:
    """Return the hours of each day that the spells cover, as lives x days."""
    steps = np.zeros((LIVES, days + 2))  # from one day to the next
    for hours, sign in ((spells.start, 1), (spells.end, -1)):
        day, hour = np.divmod(hours, HOURS)
        np.add.at(steps, (spells.life, day), sign * (HOURS - hour))
        np.add.at(steps, (spells.life, day + 1), sign * hour)
    return steps.cumsum(axis=1)[:, :days]


@dataclass(frozen=True, eq=False)
class Sums(Summable):
    """The tallies of `Figures`."""

    first_outage: Followed
    first_cut_off: Followed
    outage: Moments
    outages: Moments
    bad_years: Moments
    longest: Moments
    by_day: Moments
    dark: Moments


@dataclass(frozen=True, eq=False)
class Lives:
    """A `runner.Job`."""

    solar: SolarSite
    seed: int
    block_runs = LIVES

    @property
    def run_work(self) -> float:
        """The counted work of one life."""
        return self.solar.work(self.solar.hours)

    def tally(self, first: int, runs: int) -> Sums:
        """Return the sums of one block."""
        solar = self.solar
        found, until = figures(solar, self.seed, first, runs), solar.hours * HOUR
        # Outages go on at a steady rate only if nothing wears, and all lives have the same cells.
        fades = (solar.boxes.records["kept"] < 1).any()
        steady = solar.boxes.are_fixed and not (fades or may_break(solar.site))
        late = (1 + solar.years // 2) * YEAR_HOURS * HOUR  # whole years, so no season counts twice
        firsts = (Followed.of(times, until, settled=steady, late_from=late) for times in found[:2])
        return Sums(*firsts, *map(Moments.of, found[2:]))  # type: ignore[arg-type]
