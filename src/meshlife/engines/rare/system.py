"""The network at one instant as a binary system: fallible parts and their structure function."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from meshlife.engines.dominators import UNREACHED, count_hops
from meshlife.engines.montecarlo.draws import GOLDEN, stream
from meshlife.engines.problem import Arcs, Criterion, Problem
from meshlife.engines.rare.lanes import States
from meshlife.engines.rare.structure_function import ALL, STEP_WORK, StructureFunction
from meshlife.model.arrays import Floats, Hashes, Ints, grouped, mix
from meshlife.model.network import ROUTER, SINK

# Counted work, in about nanoseconds. It includes making the states that are evaluated.
_PER_CALL = 70_000
_PER_WORD = 300
_PER_PART = 14
_PER_SORT, _PER_PART_SORTED = 50_000, 40

_PURPOSE = 1000  # of the random streams, which no other engine shares


class Draws:
    """Fresh random streams, from the seed, the number of a block and a count of requests."""

    def __init__(self, seed: int, block: int) -> None:
        self._origin, self._used = np.uint64(stream(seed, block, _PURPOSE)), 0

    def sources(self, count: int) -> Hashes:
        """Return one stream for each of `count` words."""
        counters = np.arange(self._used, self._used + count, dtype=np.uint64)
        self._used += count
        return mix(self._origin + counters * GOLDEN)

    def generator(self) -> np.random.Generator:
        """Return a counter-based generator, for choices that concern no one part."""
        return np.random.Generator(np.random.Philox(int(self.sources(1)[0])))


@dataclass(eq=False)
class System:
    """The parts whose state is uncertain. It counts the work done on it, which only plans read."""

    problem: Problem
    structure: StructureFunction
    log_down: Floats
    log_slope: Floats  # how fast `log_chances` falls with the level
    keys: Hashes
    places: Ints  # 2 x parts: the nodes that a part lies between; one past the last for a shock
    neighbours: Arcs  # over any link, in either direction
    spent: float = 0.0
    steps: int = 0
    words: int = 0

    @classmethod
    def at(cls, problem: Problem, time: float) -> System:
        """Return the system at this time, in seconds."""
        groups = (problem.nodes, problem.links, problem.shocks)
        down = np.concatenate([parts.chances(time)[1][:, 0] for parts in groups])
        fallible = np.flatnonzero((down > 0) & (down < 1))
        nodes = np.tile(np.arange(problem.size), (2, 1))
        shocks = np.full((2, len(problem.shocks)), problem.size)
        log_down = np.log(down[fallible])
        starts, order = grouped(problem.ends.ravel(), problem.size)
        return cls(
            problem,
            StructureFunction(problem, fallible, down == 0, strict=False),
            log_down,
            log_down,
            np.concatenate([parts.keys for parts in groups])[fallible],
            np.hstack([nodes, problem.ends.T, shocks]).take(fallible, axis=1),
            Arcs(starts, problem.ends[:, ::-1].ravel()[order], order // 2),
        )

    def starting_at(self, powers: Floats) -> System:
        """Return the system whose chances at level 0 are these powers of the real ones."""
        return replace(self, log_slope=(1 - powers) * self.log_down, spent=0.0)

    def asking(self, criterion: Criterion) -> System:
        """Return the same parts under another criterion."""
        problem = self.problem.asking(criterion)
        structure = StructureFunction(
            problem, self.structure.fallible, self.structure.fixed_up > 0, strict=False
        )
        return replace(self, problem=problem, structure=structure, spent=0.0)

    def envelope(self) -> System:
        """Return a monotone system that fails whenever this one does; this one if none is close.

        A shock takes a node down with all its neighbours, which fails only the stricter `live`.
        """
        structure, same = self.structure, replace(self, spent=0.0, steps=0, words=0)
        if self.monotone or (structure.live and len(self.problem.shocks)):
            return same
        strict = replace(
            same,
            structure=StructureFunction(
                self.problem, structure.fallible, structure.fixed_up > 0, strict=True
            ),
        )
        return same if strict.settled() == 1 else strict

    @property
    def size(self) -> int:
        """The number of fallible parts."""
        return self.log_down.size

    @property
    def monotone(self) -> bool:
        """Whether no repair can cause a failure. Under `live`, only that of a node can."""
        fallible = self.structure.fallible
        first, stop = self.problem.size, self.problem.size + len(self.problem.links)
        links_only = bool(first <= fallible[0] and fallible[-1] < stop) if self.size else True
        return (
            self.problem.monotone or self.structure.strict or (links_only and self.structure.live)
        )

    def log_chances(self, level: float) -> Floats:
        """Return the log of each part's chance of being down at this level."""
        return self.log_down - self.log_slope + level * self.log_slope

    def chances(self, level: float) -> Floats:
        """Return each part's chance of being down at this level."""
        return np.exp(self.log_chances(level))

    def log_up(self, level: float) -> Floats:
        """Return the log of each part's chance of being up at this level."""
        return np.log(-np.expm1(self.log_chances(level)))

    def cost_of(self, parts: ArrayLike) -> float:
        """Return minus the log of the chance that all these parts are down."""
        return float(-self.log_down[np.asarray(parts, int)].sum())

    def nodes_of(self, parts: ArrayLike) -> Ints:
        """Return the nodes that these parts are, or lie between."""
        places = np.unique(self.places[:, np.asarray(parts, int)])
        return places[places < self.problem.size]

    def hops(self, centres: Ints) -> Ints:
        """Return each node's distance from the centres over any links, then 0 for the shocks."""
        size = self.problem.size
        roles, hops = np.full(size, ROUTER, np.int8), np.zeros(size + 1, np.int32)
        roles[centres] = SINK
        intact = np.ones(size, bool), np.ones(len(self.problem.links), bool)
        count_hops(self.neighbours, roles, *intact, size, np.empty(size, np.int32), hops)
        return np.where(hops == UNREACHED, size, hops)

    def all_down(self, words: int) -> States:
        """Return states in which every fallible part is down."""
        return np.full((words, self.size), ALL)

    def fails(self, down: States) -> States:
        """Return, for each word, the lanes in which the requirement fails."""
        failed, steps = self.structure(down)
        self.spent += _PER_CALL + len(down) * self._fixed_cost + STEP_WORK * steps
        self.steps += steps
        self.words += len(down)
        return failed

    def settled(self) -> float | None:
        """Return the chance of failing if the best and the worst state prove it to be 0 or 1."""
        if self.size and not self.monotone:
            return None
        extremes = self.all_down(2)
        extremes[0] = 0
        best, worst = self.fails(extremes) > 0
        return float(best) if best == worst else None

    @property
    def _fixed_cost(self) -> float:
        return _PER_WORD + _PER_PART * self.size + self.structure.fixed_up.size

    @property
    def word_cost(self) -> float:
        """The work to make and evaluate one word of states: the mean so far, after one guess."""
        guess = 6 * self.structure.graph.nodes.size
        return self._fixed_cost + STEP_WORK * (self.steps + guess) / (self.words + 1)

    @property
    def sorting_cost(self) -> float:
        """The work of ranking the parts once."""
        return _PER_SORT + _PER_PART_SORTED * self.size + 2 * self.structure.graph.nodes.size


def pass_cost(words: int, word_cost: float) -> float:
    """Return the work of making and evaluating so many words together."""
    return _PER_CALL + words * word_cost


def free_words(word_cost: float) -> int:
    """Return how many words cost no more than the call that handles them."""
    return int(_PER_CALL / word_cost)
