"""The course of 32 lives of a solar network: who is dark, and when the requirement fails."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from meshlife.engines.maintenance.site import Site
from meshlife.engines.sampling.instants import outcomes_of
from meshlife.engines.sampling.renumbering import Renumbering
from meshlife.engines.sampling.sampler import Sampler
from meshlife.engines.sun import charge
from meshlife.engines.sun.boxes import HOUR, Boxes
from meshlife.engines.sun.charge import LIVES, Visits, Year
from meshlife.engines.sun.failures import breaks, can_fail, failures, may_break
from meshlife.engines.sun.sky import Sky
from meshlife.engines.sun.spells import BATCH, Spells, Timeline, dark_spells
from meshlife.model.arrays import Bools, Floats, Ints
from meshlife.model.sun import DAYS, HOURS

YEAR_HOURS = DAYS * HOURS
UNSEEN_WINTER = 0.2  # years of outage, in a winter that is worse than any that was simulated
_MOST_MASK_BITS = 200_000_000  # states times parts, at once
_PERIOD_WORK = 10_000  # of a visit in each life, however small the network


class Course(NamedTuple):
    """What happened in 32 lives. Hours count from the start."""

    outages: Spells  # of the requirement, in order
    dark: Floats  # boxes x lives: the hours after the first year
    first_cut_off: Floats  # for each life, the hour in which a working node first loses its way


class Usable(NamedTuple):
    """Which parts can be used, as times x lives x parts."""

    nodes: Bools
    links: Bools


@dataclass(frozen=True, eq=False)
class SolarSite:
    """A network with its boxes and its sky. `site` has all that fails in other ways."""

    site: Site
    boxes: Boxes
    solar: Ints  # the nodes of the problem that have those boxes
    sky: Sky
    years: int  # that are counted, after a first that is not

    @property
    def hours(self) -> int:
        """The length of a life."""
        return (1 + self.years) * YEAR_HOURS

    @property
    def unseen_outage(self) -> float:
        """The share of a life that something may take which no simulated life has shown."""
        site, problem, hours = self.site, self.site.problem, UNSEEN_WINTER * YEAR_HOURS
        if breaks(problem.links) or breaks(problem.shocks):
            return 1.0
        if may_break(site) or not self.boxes.records["restarts"].all():
            hours = max(hours, site.schedule.every / HOUR)  # a node waits for the next visit
        return min(hours / (self.years * YEAR_HOURS), 1.0)

    @cached_property
    def renumbering(self) -> Renumbering:
        """The order in which the structure function takes the parts."""
        return Sampler.of(self.site.problem).renumbering

    def work(self, hours: float, *, judged: bool = True) -> float:
        """Return the counted work of so many hours of one life, and of judging the network."""
        problem, site = self.site.problem, self.site
        hours = max(hours, YEAR_HOURS)
        work = hours * (3 + 0.09 * len(self.boxes) + 0.15 * self.boxes.mounts.size)
        if can_fail(site):
            work += math.ceil(hours * HOUR / site.schedule.every) * (
                site.period_work + _PERIOD_WORK
            )
        if not judged:
            return work
        per_part = 0.15 if problem.on_clusters else 0.02
        state_work = 40 + 0.1 * problem.size + per_part * sum(self._sizes)
        return work + state_work * min(hours * self._changes_per_hour, hours)

    @cached_property
    def _changes_per_hour(self) -> float:
        """How often a part goes down or returns: in a trial year of weather, and by its life."""
        year = next(self.charges(0, 0, 1, lowest=False))
        by_weather = len(Timeline(LIVES, YEAR_HOURS, [dark_spells(year.lit)])) / LIVES
        site, visits = self.site, self.hours * HOUR // self.site.schedule.every
        failing = sum(rows.size * (1 + visits / one.cycle) for one, rows in site.renewals)
        links = np.count_nonzero(site.problem.links.ages)
        return float(by_weather / YEAR_HOURS + (failing + links) / self.hours)

    def charges(self, seed: int, first: int, years: int, *, lowest: bool = True) -> Iterator[Year]:
        """Yield the first years of the boxes, in the 32 lives from `first` on."""
        every, days = self.site.schedule.every / (HOURS * HOUR), np.arange(years * DAYS)
        comes = np.diff(np.floor(days / every), prepend=0) > 0
        visits = Visits(comes, self.site.schedule.cells_below)
        return charge.years(self.boxes, self.sky, visits, seed, first, lowest=lowest)

    def course(self, seed: int, first: int) -> Course:
        """Follow the 32 lives from `first` on."""
        nodes, links = failures(self.site, self.hours, seed, first, LIVES)
        dark, outages, cut_off = np.zeros(len(self.boxes) * LIVES), [], np.full(LIVES, np.inf)
        for number, year in enumerate(self.charges(seed, first, 1 + self.years, lowest=False)):
            start, boxes = number * YEAR_HOURS, dark_spells(year.lit)
            others = (some.within(start, start + YEAR_HOURS) for some in (nodes, links))
            down, parted = self._judge(boxes, *others)
            outages.append(down._replace(start=down.start + start, end=down.end + start))
            np.minimum.at(cut_off, parted.life, parted.start + start)
            if number:
                hours = boxes.end - boxes.start
                dark += np.bincount(boxes.part * LIVES + boxes.life, hours, dark.size)
        return Course(Spells.joined(outages).merged(), dark.reshape(-1, LIVES), cut_off)

    def usable(self, times: Floats, seed: int, first: int) -> Usable:
        """Return the parts at some times, in the 32 lives from `first` on.

        A time on the hour belongs to the hour that ends then, so a visit comes just after it.
        """
        hours = np.maximum(np.ceil(times / HOUR) - 1, 0).astype(int)
        last = int(hours.max(initial=0))
        found = Usable(*(np.ones((times.size, LIVES, n), bool) for n in self._sizes))
        for parts, spells in zip(
            found, failures(self.site, last + 1, seed, first, LIVES), strict=True
        ):
            for place, hour in enumerate(hours.tolist()):
                down = spells.within(hour, hour + 1)
                parts[place, down.life, down.part] = False
        for number, year in enumerate(
            self.charges(seed, first, last // YEAR_HOURS + 1, lowest=False)
        ):
            for place in np.flatnonzero(hours // YEAR_HOURS == number).tolist():
                day, hour = divmod(hours[place] % YEAR_HOURS, HOURS)
                is_on = year.lit[day].astype(np.int64) >> (HOURS - 1 - hour) & 1 == 1
                found.nodes[place][:, self.solar] &= is_on[self.boxes.of_nodes].T
        return found

    @property
    def _sizes(self) -> tuple[int, int]:
        return self.site.problem.size, len(self.site.problem.links)

    def _judge(self, boxes: Spells, nodes: Spells, links: Spells) -> tuple[Spells, Spells]:
        """Return when in a year the requirement fails, and when a node has just been cut off."""
        timeline, order = Timeline(LIVES, YEAR_HOURS, (boxes, nodes, links)), self.renumbering
        box_of = np.full(self._sizes[0], len(self.boxes))  # a row more, which is never dark
        box_of[self.solar] = self.boxes.of_nodes
        box_of = box_of[order.nodes]
        nodes, links = nodes.renumbered(order.nodes), links.renumbered(order.links)
        size = BATCH * max(_MOST_MASK_BITS // (BATCH * sum(self._sizes)), 1)
        works, cut_off, linked = [], [], None
        for first in range(0, len(timeline), size):
            states = range(first, min(first + size, len(timeline)))
            usable = timeline.masks(nodes, self._sizes[0], states)
            usable &= timeline.masks(boxes, len(self.boxes) + 1, states).take(box_of, axis=1)
            if linked is None or links.part.size:
                linked = timeline.masks(links, self._sizes[1], states)
            found = outcomes_of(order, usable, linked[: len(usable)])[0]
            works.append(found.works[: len(states)])
            cut_off.append(found.cut_off[: len(states)])
        parted = timeline.spells(np.flatnonzero(np.diff(np.concatenate(cut_off)) > 0) + 1)
        return timeline.runs_of(~np.concatenate(works)), parted.take(parted.start > 0)
