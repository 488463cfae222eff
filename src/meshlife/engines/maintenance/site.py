"""A maintained network, and what happens to it between two visits."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from meshlife.engines.maintenance.renewal import Renewal, in_periods
from meshlife.engines.problem import Parts, Problem
from meshlife.engines.sampling.extremes import Extremes, extremes
from meshlife.engines.sampling.lifetimes import in_lanes, later_than
from meshlife.engines.sampling.sampler import Course, Sampler
from meshlife.model.arrays import Array, Bools, Floats, Ints
from meshlife.model.policies import POLICIES, RoutingPolicy
from meshlife.model.settings import Schedule

if TYPE_CHECKING:
    from meshlife.engines.drain.engine import Drain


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
        """The nodes, links and shocks, with their lives in periods."""
        given = self.problem.nodes, self.problem.links, self.problem.shocks
        return tuple(in_periods(parts, self.schedule.every) for parts in given)

    @cached_property
    def renewed(self) -> Parts:
        """The parts that a visit renews: the nodes, then the shocks."""
        nodes, _, shocks = self.parts
        names = ("up", "down", "life", "keys")
        up, down, life, keys = (np.append(getattr(nodes, n), getattr(shocks, n)) for n in names)
        return Parts(up, down, life, keys)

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
    def has_cells(self) -> bool:
        """Whether any node can run flat."""
        return self.drain is not None and bool(self.drain.energy.on_battery.any())

    @cached_property
    def proven(self) -> Extremes:
        """What the structure proves of the time to the first outage. False proves nothing."""
        found = extremes(Sampler.of(self.problem))
        if self.has_cells:
            found = found._replace(ceiling_can_last=False)
        return found._replace(can_last=False, never_fails=False) if self.drain else found

    @property
    def period_work(self) -> float:
        """The counted work of one period of one replication."""
        problem = self.problem
        own = 100.0 + 15 * problem.size + (1 + 12 * problem.links.ages.any()) * len(problem.links)
        if self.drain is not None:
            return 4 * own + self.drain.work(self.policy) / 3
        return own + Sampler.of(problem).life_work

    def struck(self, lives: Floats) -> Floats:
        """Return the nodes' lives, cut short by their shocks, from those of the renewed parts."""
        nodes = lives[:, : self.problem.size].copy()
        for column, members in enumerate(self.shocks, self.problem.size):
            nodes[:, members] = np.minimum(nodes[:, members], lives[:, column, None])
        return nodes


def within_period(lives: Floats) -> Floats:
    """Return phases as the kernels hold them. What outlasts the period is infinite."""
    return np.where(lives > 1, np.inf, np.maximum(lives, 0.0)).astype(np.float32)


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
