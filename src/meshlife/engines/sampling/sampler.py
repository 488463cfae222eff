"""Chooses the kernels for a problem, and follows blocks of replications through their lives."""

from __future__ import annotations

import math
import weakref
from collections.abc import Iterator
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from meshlife.engines.montecarlo.budget import PILOT_WORK
from meshlife.engines.montecarlo.draws import GROUP
from meshlife.engines.problem import Problem
from meshlife.engines.sampling.counts import count_runs, first_parted, lasts_until, weigh
from meshlife.engines.sampling.floods import Flooder
from meshlife.engines.sampling.instants import Outcomes, meets, outcomes_of
from meshlife.engines.sampling.lifetimes import (
    SLAB,
    WORDS,
    LifetimeDraws,
    Masks,
    Span,
    Ticks,
    later_than,
)
from meshlife.engines.sampling.renumbering import Renumbering
from meshlife.engines.sampling.sweeps import by_cell, sweep, sweep_ticks
from meshlife.engines.sampling.union_find import ClusterFigures, UnionFind, union_find_work
from meshlife.model.arrays import Bools, Floats, Ints

LARGE_FROM = 16_000  # nodes; from here, lives come 16 at a time, and trial lives choose the kernel
MOST_SWEEPS = {GROUP: 100, SLAB: 40}  # of a batch so wide; more take longer than floods
_FLOOD_WORK = 4.0  # for each node and link of a life, while they fit in the cache
_SWEEPS_IN_VISIT = 3  # under a hop limit, a visit reads all of a node's links, and twice
NARROW_FROM = 40_000  # nodes and links; from here, 512 bits for each no longer fit in the cache
_LIVES_IN_BLOCK = 2**23  # replications times nodes and links
_INSTANTS_IN_BLOCK = 2**26
_MOST_IN_BLOCK = 2**14, 2**16
_KEPT_BYTES = 30 * 2**20


class Sampler:
    """Everything that can be prepared once for a problem. Threads may share it."""

    def __init__(self, problem: Problem) -> None:
        # Once it has freed so large an array, glibc keeps the memory of a block for the next one.
        np.empty(_KEPT_BYTES, np.uint8)
        self.renumbering = Renumbering.of(problem)
        self.problem = self.renumbering.problem
        self.draws = LifetimeDraws(self.problem)
        large = problem.size >= LARGE_FROM and not self.problem.criterion.max_hops
        self.life_width = SLAB if large else GROUP
        self.instant_width = GROUP if self.renumbering.elements >= NARROW_FROM else GROUP * WORDS

    @classmethod
    def of(cls, problem: Problem) -> Sampler:
        """Return the sampler of a problem, which is kept for as long as the problem is."""
        if problem not in _SAMPLERS:
            _SAMPLERS[problem] = cls(problem)
        return _SAMPLERS[problem]

    @cached_property
    def flooder(self) -> Flooder:
        """The kernel for who reaches, where sweeps are slow to settle."""
        return Flooder(self.renumbering)

    @cached_property
    def sweeps(self) -> float:
        """About how many sweeps settle a batch of lives: counted on a large network, or guessed."""
        problem, most = self.problem, MOST_SWEEPS[self.life_width]
        trial_work = SLAB * _FLOOD_WORK * self.renumbering.elements
        if self.life_width == SLAB and problem.has_sink and trial_work <= PILOT_WORK:
            return sweep_ticks(self.renumbering, *self.draws.lives(Span(0, 0, 1, SLAB)), most)[1]
        # Routes turn more often the longer they are, and only where there are cycles.
        cycles = max(len(problem.links) - problem.size, 0)
        depths = np.maximum(self.renumbering.depths, 0)
        turns = np.minimum(depths, math.pow(min(cycles, problem.size), 1 / 3))
        if hops := problem.criterion.max_hops:  # a node is visited in the rounds from its depth on
            visits = np.clip(hops + 1 - depths, 0, np.maximum(2 * turns - 1, 1))
            return _SWEEPS_IN_VISIT * float(visits.mean())
        return 2 + float(turns.mean())

    @property
    def floods(self) -> bool:
        """Whether a flood finds who reaches sooner than sweeps do."""
        return not self.problem.criterion.max_hops and self.sweeps > MOST_SWEEPS[self.life_width]

    def reach(self, nodes: Ticks, links: Ticks | Masks, wanted: range) -> Ticks:
        """Return until when each node reaches, in the `wanted` lanes. All kernels agree on it."""
        if self.problem.criterion.max_hops:
            return sweep(self.renumbering, nodes, links)
        if not self.floods:
            most = 2 * MOST_SWEEPS[self.life_width]  # in case the trial or the guess misled
            reach, _ = sweep_ticks(self.renumbering, nodes, links, most)
            if reach is not None:
                return reach
        return self.flooder.reach(nodes, links, wanted)

    @cached_property
    def union_find(self) -> UnionFind:
        """The kernel for clusters over time."""
        return UnionFind(self.renumbering)

    @property
    def life_block(self) -> int:
        """The replications in a block of whole lives."""
        if self.life_width == SLAB:
            return SLAB
        return _block(_LIVES_IN_BLOCK // self.renumbering.elements, GROUP, _MOST_IN_BLOCK[0])

    @property
    def instant_block(self) -> int:
        """The replications in a block of instants."""
        room = _LIVES_IN_BLOCK if self.problem.ages else _INSTANTS_IN_BLOCK
        return _block(room // self.renumbering.elements, self.instant_width, _MOST_IN_BLOCK[1])

    @property
    def life_work(self) -> float:
        """The counted work of one whole life. Events cost more as they outgrow the caches."""
        problem, draws, elements = self.problem, self.draws, self.renumbering.elements
        ageing = len(problem.links) if draws.links.ages else 0
        work = 100 + 4.0 * problem.size + 1.5 * ageing + 0.1 * elements
        work += union_find_work(problem)
        if problem.has_sink and self.floods:
            work += elements * (_FLOOD_WORK + problem.size / 250_000)
            work += ageing * min(20 + problem.size / 1500, 60)
        elif problem.has_sink:
            work += self.sweeps * (elements + ageing) * (0.1 if self.life_width == SLAB else 0.05)
        return work + draws.slow_work + draws.links.field_work

    @property
    def instant_work(self) -> float:
        """The counted work of one instant."""
        each = 0.15 + 0.15 * (self.instant_width == GROUP)
        clusters = 1.25 * self.problem.size if self.problem.on_clusters else 0
        return 10 + self.renumbering.elements * each + clusters + self.draws.links.field_work

    def instants(self, seed: int, first: int, runs: int, tick: int) -> tuple[Outcomes, Masks]:
        """Return the outcomes of a block at one instant, and who reaches."""
        span = covering(seed, first, runs, self.instant_width)
        outcomes, reach = outcomes_of(self.renumbering, *self.draws.usable(span, tick))
        skipped = first - span.first
        return Outcomes(*(column[skipped : skipped + runs] for column in outcomes)), reach

    def lasting(self, seed: int, first: int, works: Bools) -> Bools:
        """Return which replications of a network in which nothing ages have an endless life.

        They are those that work, but for the ones that work because no node is usable.
        """
        if not self.problem.is_live:
            return works
        span = covering(seed, first, works.size, self.instant_width)
        live = weigh(self.draws.usable_nodes(span, 0), self.renumbering.weights)
        return works & (live[first - span.first :][: works.size] > 0)


_SAMPLERS: weakref.WeakKeyDictionary[Problem, Sampler] = weakref.WeakKeyDictionary()


def _block(room: int, least: int, most: int) -> int:
    return min(max(1 << room.bit_length() >> 1, least), most)


def covering(seed: int, first: int, runs: int, width: int) -> Span:
    """Return the whole batches that hold these replications."""
    start = first - first % width
    return Span(seed, start, -((start - first - runs) // width), width)


def blocks(first: int, runs: int, size: int) -> Iterator[tuple[int, int]]:
    """Cut replications where blocks of `size` meet. Yield the first and the count of each piece."""
    for start in range(first - first % size, first + runs, size):
        yield max(start, first), min(start + size, first + runs) - max(start, first)


class Course:
    """The whole lives of the `wanted` lanes of some ticks. Work is done when it is asked for.

    `times` are the instants at which the caller may look, and `by_node` says whether it will ask
    which nodes reach.
    """

    def __init__(
        self,
        sampler: Sampler,
        nodes: Ticks,
        links: Ticks | Masks,
        wanted: range,
        times: ArrayLike = (),
        by_node: bool = False,
    ) -> None:
        self._sampler, self._renumbering, self._by_node = sampler, sampler.renumbering, by_node
        self._nodes, self._links, self._wanted = nodes, links, wanted
        self._lanes = slice(wanted.start, wanted.stop)
        self._ticks = sampler.draws.clock.to_ticks(times)
        self._kind = sampler.problem.criterion.kind
        self._reached: Ticks | None = None
        self._found: ClusterFigures | None = None
        self._ended: Ticks | None = None

    @classmethod
    def drawn(
        cls,
        sampler: Sampler,
        seed: int,
        first: int,
        runs: int,
        times: ArrayLike = (),
        by_node: bool = False,
    ) -> Course:
        """Return the course of replications that lie within one block."""
        span = covering(seed, first, runs, sampler.life_width)
        wanted = range(first - span.first, first - span.first + runs)
        return cls(sampler, *sampler.draws.lives(span), wanted, times, by_node)

    # These are not cached properties, since before Python 3.12 those hold one lock for all threads.
    def _reach(self) -> Ticks:
        if self._reached is None:
            self._reached = self._sampler.reach(self._nodes, self._links, self._wanted)
        return self._reached

    def _clusters(self) -> ClusterFigures:
        if self._found is None:
            asked = self._nodes, self._links, self._wanted, self._ticks
            self._found = self._sampler.union_find.evaluate(*asked, by_node=self._by_node)
        return self._found

    def _seconds(self, ticks: Ticks) -> Floats:
        return self._sampler.draws.clock.to_seconds(ticks[self._lanes])

    def _lasts(self, rows: Ticks) -> Ticks:
        return lasts_until(
            by_cell(self._renumbering, rows), self._renumbering.weights, self._renumbering.needed
        )

    def _life(self) -> Ticks:
        if self._renumbering.problem.on_clusters:
            return self._clusters().life
        if self._ended is None and self._kind == "live_reach":
            stranded = first_parted(self._nodes, self._reach(), self._renumbering.weights, 0)
            self._ended = np.minimum(stranded, self._lasts(self._nodes))
        elif self._ended is None and self._can_stop_floods():
            asked = self._renumbering.weights > 0, self._renumbering.needed
            flooder = self._sampler.flooder
            self._ended = flooder.lasts_until(self._nodes, self._links, self._wanted, *asked)
        elif self._ended is None:
            self._ended = self._lasts(self._reach())
        return self._ended

    def _can_stop_floods(self) -> bool:
        """Return whether the life is a matter of counting nodes, and nothing earlier is wanted."""
        looks = self._by_node or self._ticks.size or self._reached is not None
        return self._sampler.floods and not (looks or self._sampler.problem.criterion.cover)

    def life(self) -> Floats:
        """Return when each network first fails."""
        return self._seconds(self._life())

    def ceiling(self) -> Floats:
        """Return the life of the same nodes, each wired to every sink."""
        ticks = self._lasts(self._nodes)
        if self._sampler.problem.has_sink and self._kind not in {"connect", "live_connected"}:
            ticks = np.minimum(ticks, self._nodes[:, self._renumbering.sinks].max(axis=1).ravel())
        return self._seconds(ticks)

    def first_cut_off(self) -> Floats:
        """Return when a sensing node that reached is first cut off."""
        if not self._sampler.problem.has_sink:
            return self._seconds(self._clusters().first_cut_off)
        return self._seconds(first_parted(self._nodes, self._reach(), self._renumbering.senses, 1))

    def reaching(self, time: int) -> Ints:
        """Return how many sensing nodes reach at `times[time]`."""
        if not self._sampler.problem.has_sink:
            return self._clusters().reaching[time, self._lanes]
        return weigh(later_than(self._reach(), self._ticks[time]), self._renumbering.senses)[
            self._lanes
        ]

    def look(self, time: int) -> tuple[Ints, Ints, Ints]:
        """Return works and cut-off for each replication at `times[time]`, and each node's count.

        The wanted lanes must start at the first.
        """
        renumbering, tick = self._renumbering, self._ticks[time]
        usable = later_than(self._nodes, tick)
        if self._sampler.problem.has_sink:
            reach = later_than(self._reach(), tick)
        else:
            reach = self._clusters().reach[time]
        if renumbering.problem.on_clusters:
            works = self._clusters().works[time]
        elif self._kind == "live_reach":
            works = meets(renumbering, weigh(reach, renumbering.weights), usable)
        else:
            works = self._life() > tick
        cut_off = weigh(usable & ~reach, renumbering.senses)
        return works[self._lanes], cut_off[self._lanes], count_runs(reach, len(self._wanted))
