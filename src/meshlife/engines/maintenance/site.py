"""A maintained network, and what happens to it between two visits."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from meshlife.engines.maintenance.renewal import Renewal, after_first_part, in_periods
from meshlife.engines.montecarlo.draws import GROUP
from meshlife.engines.problem import Parts, Problem
from meshlife.engines.sampling.extremes import Extremes, extremes
from meshlife.engines.sampling.lifetimes import Masks, in_lanes, later_than
from meshlife.engines.sampling.sampler import Course, Sampler
from meshlife.model.arrays import Array, Bools, Floats, Ints
from meshlife.model.laws import Law, aged
from meshlife.model.policies import POLICIES, RoutingPolicy
from meshlife.model.settings import Schedule
from meshlife.model.units import YEAR

if TYPE_CHECKING:
    from meshlife.engines.drain.engine import Drain

_USUAL_LINK_LIFE = 10 * YEAR


class Period(NamedTuple):
    """What some replications did in one period. Times are phases, infinite if they did not come."""

    outage: Floats
    first_cut_off: Floats
    ceiling: Floats
    works: Bools  # phases x replications, as are the next two
    cut_off: Ints
    reaching: Ints
    reach: Ints  # nodes x phases, summed over the replications


@dataclass(frozen=True, eq=False)
class Site:
    """A network and its visits. It has a `drain` if batteries or routes matter."""

    problem: Problem
    schedule: Schedule
    drain: Drain | None = None
    policy: RoutingPolicy = POLICIES["min_etx"]

    @cached_property
    def parts(self) -> tuple[Parts, ...]:
        """Today's nodes, links and shocks, with their lives in periods."""
        given = self.problem.nodes, self.problem.links, self.problem.shocks
        return tuple(in_periods(parts, self.schedule.every) for parts in given)

    @cached_property
    def renewed(self) -> Parts:
        """The parts that a visit renews, as it fits them: the nodes, then the shocks."""
        nodes = replace(self.problem.nodes, life=aged(self.problem.nodes.life, 0.0))
        return _joined(in_periods(nodes, self.schedule.every), self.parts[2])

    @cached_property
    def first_parts(self) -> Parts:
        """The same parts as they are today."""
        return _joined(self.parts[0].today, self.parts[2])

    @cached_property
    def not_new(self) -> Ints:
        """The rows of the nodes that differ today from those that a visit would fit."""
        first, new = self.first_parts, self.renewed
        return np.flatnonzero((first.life != new.life) | (first.up != new.up))

    @property
    def starts_new(self) -> bool:
        """Whether all nodes and cells are as good as new today."""
        return not (self.not_new.size or (self.drain and self.drain.has_used_cells))

    def chances(self, periods: Ints, phases: Floats, *, settled: bool = False) -> Floats:
        """Return each renewed part's chances of being usable and of not being so.

        They are 2 x parts x periods x phases, and leave out what shocks and cells do to nodes.
        If it is `settled`, those that are not in step are as after many visits.
        """
        chances = np.zeros((2, len(self.renewed), periods.size, phases.size))
        chances[0] = 1.0
        so_far = np.arange(periods.max() + 1)
        lasting = Renewal(Law("never").record(), 1.0, 0.0), np.flatnonzero(~self.renewed.can_fail)
        for renewal, rows in [*self.renewals, lasting]:
            found = renewal.chances(None if settled and not renewal.in_step else periods, phases)
            chances[:, rows] = np.array(found)[:, None]
            if not settled and (used := np.intersect1d(rows, self.not_new)).size:
                shape = (2, so_far.size, phases.size)
                new = np.broadcast_to(renewal.chances(so_far, phases), shape)
                first = self.first_parts.take(used)
                chances[:, used] = after_first_part(first, new, periods, phases)
        return chances

    def found_dead(self, periods: Ints, *, settled: bool = False) -> Floats:
        """Return the chance that the visit which ends each period replaces a node: nodes x periods.

        It is exact unless shocks are `coupled` with nodes that wear.
        """
        down = self.chances(periods, np.ones(1), settled=settled)[1, :, :, 0]
        broken = down[: self.problem.size]
        for row, members in enumerate(self.shocks, self.problem.size):
            broken[members] += (1 - broken[members]) * down[row]
        return np.where(self.replaceable[:, None], broken, 0.0)

    @cached_property
    def renewals(self) -> list[tuple[Renewal, Ints]]:
        """Each different kind of renewed part, with its rows in `renewed`."""
        return list(Renewal.groups(self.renewed))

    @cached_property
    def shocks(self) -> list[Ints]:
        """The members of each shock."""
        starts = self.problem.shock_starts
        return np.split(self.problem.shock_members, starts[1:-1])[: starts.size - 1]

    @cached_property
    def replaceable(self) -> Bools:
        """Which nodes a visit would replace: not those whose place is sure to stay empty."""
        can_work = self.problem.nodes.up > 0
        for members, up in zip(self.shocks, self.problem.shocks.up, strict=True):
            can_work[members] &= up > 0
        return can_work

    @cached_property
    def coupled(self) -> list[Renewal]:
        """The kinds of node whose age, and so whose life, depends on when a shock last struck."""
        struck = np.zeros(len(self.renewed), bool)
        struck[self.problem.shock_members] = True
        return [one for one, rows in self.renewals if struck[rows].any() and not one.memoryless]

    @property
    def drifts_apart(self) -> bool:
        """Whether each cell is in a node that fails at random, so that no wave of changes lasts."""
        drifts = np.zeros(len(self.renewed), bool)
        for renewal, rows in self.renewals:
            if renewal.in_step:
                return False
            drifts[rows] = renewal.ages
        cells = self.drain.energy.on_battery if self.drain else np.zeros(self.problem.size, bool)
        return bool(drifts[: cells.size][cells].all())

    @property
    def has_cells(self) -> bool:
        """Whether any node can run flat."""
        return self.drain is not None and bool(self.drain.energy.on_battery.any())

    @cached_property
    def proven(self) -> Extremes:
        """What the structure proves of the time to the first outage. False proves nothing."""
        found = extremes(Sampler.of(self._until_a_visit))
        if self.has_cells:
            found = found._replace(ceiling_can_last=False)
        return found._replace(can_last=False, never_fails=False) if self.drain else found

    @property
    def _until_a_visit(self) -> Problem:
        nodes = self.problem.nodes
        if nodes.awaits_visit is None:
            return self.problem
        return replace(self.problem, nodes=nodes.today)

    @cached_property
    def period_work(self) -> float:
        """The counted work of one period of one replication."""
        problem, size, links = self.problem, self.problem.size, len(self.problem.links)
        links_age = problem.links.ages.any()
        own = 100.0 + 15 * size + (12 * links if links_age else 0)
        if self.drain is None:
            sweep = Sampler.of(problem).life_work
            return own + (sweep if links_age or problem.on_clusters else sweep / 2)
        # The first period has the cells that run flat at once, but few parts that wear out.
        until = self.schedule.every if self.policy.function is None else 0.0
        first, whole = (self.drain.repair_work(self.policy, end) for end in (until, math.inf))
        share = min(2 * self._turnover, 1.0)  # a failure costs more while most nodes live
        return 2 * own + first + share * (whole - first)

    def work_until(self, times: Sequence[float]) -> float:
        """Return the counted work of one replication that is looked at only at these times."""
        periods = max(times, default=0.0) / self.schedule.every + 1
        if self.has_cells:
            return periods * self.period_work
        renewing = 100.0 + 6 * self.problem.size
        return periods * renewing + min(len(times), periods) * self.period_work

    @property
    def _turnover(self) -> float:
        """About what share of a whole life's failures comes in one period."""
        assert self.drain is not None
        energy, size, every = self.drain.energy, self.problem.size, self.schedule.every
        broken = sum(rows.size / one.cycle for one, rows in self.renewals)
        flat = np.minimum(every * self.drain.own_draw / energy.mean_capacity, 1.0).sum()
        of_links = every / _USUAL_LINK_LIFE if self.problem.links.ages.any() else 0.0
        return (1 + broken + float(flat)) / size + of_links

    def struck(self, lives: Floats) -> Floats:
        """Return the nodes' lives, cut short by their shocks, from those of the renewed parts."""
        nodes = lives[:, : self.problem.size].copy()
        for column, members in enumerate(self.shocks, self.problem.size):
            nodes[:, members] = np.minimum(nodes[:, members], lives[:, column, None])
        return nodes


def _joined(nodes: Parts, shocks: Parts) -> Parts:
    names = ("up", "down", "life", "keys")
    up, down, life, keys = (np.append(getattr(nodes, n), getattr(shocks, n)) for n in names)
    return Parts(up, down, life, keys)


def within_period(lives: Floats) -> Floats:
    """Return phases as the kernels hold them. What outlasts the period is infinite."""
    return np.where(lives > 1, np.inf, np.maximum(lives, 0.0)).astype(np.float32)


def as_masks(usable: Bools) -> Masks:
    """Return replications x parts as the sampler's masks, with 64 replications to a word."""
    runs, parts = usable.shape
    masks = np.zeros((-(-runs // GROUP), parts, 1), np.uint64)
    for run, row in enumerate(usable):
        masks[run // GROUP, :, 0] |= row.astype(np.uint64) << np.uint64(run % GROUP)
    return masks


def link_lanes(site: Site, links: Floats, runs: int) -> Array:
    """Return the links as the sampler takes them: ticks if any age, or else masks."""
    sampler = Sampler.of(site.problem)
    ticks = in_lanes(within_period(links[:, sampler.renumbering.links]), runs, sampler.life_width)
    return ticks if site.problem.links.ages.any() else later_than(ticks, 0)[:, :, 0]


def by_links(site: Site, nodes: Floats, lanes: Array, phases: Floats, *, whole: bool) -> Period:
    """Return the period of a network in which any path will do.

    Unless it is `whole`, only `outage` and `works` are filled.
    """
    sampler, runs = Sampler.of(site.problem), len(nodes)
    ticks = in_lanes(within_period(nodes[:, sampler.renumbering.nodes]), runs, sampler.life_width)
    looks = whole or not site.problem.monotone
    course = Course(sampler, ticks, lanes, range(runs), phases if looks else (), by_node=looks)
    outage = course.life()
    works, counts = outage > phases[:, None], np.zeros((2, phases.size, runs), np.int64)
    reach = np.zeros((site.problem.size, phases.size), np.int64)
    for place in range(phases.size * looks):
        works[place], counts[0, place], reach[:, place] = course.look(place)
        counts[1, place] = course.reaching(place)
    others = (course.first_cut_off(), course.ceiling()) if whole else (outage, outage)
    return Period(outage, *others, works, counts[0], counts[1], sampler.renumbering.restored(reach))
