"""A truncated frontier search: it keeps two levels, and drops the least likely states to fit.

Mass that was dropped might have worked or failed, so the two sums that remain are proven bounds.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from meshlife.engines.exact.building import DiagramPlan
from meshlife.engines.exact.circuit import FAILS, ROOT, WORKS, Circuit
from meshlife.engines.exact.diagram import signal_chances
from meshlife.engines.exact.frontier import Frontier, TooWideError
from meshlife.engines.exact.passes import push
from meshlife.engines.exact.program import Program
from meshlife.engines.exact.space import Space, compress
from meshlife.engines.exact.watch import Watch
from meshlife.model.arrays import Floats, Ints
from meshlife.model.estimate import BOUND, Estimates

_DROPPED = 2  # after the two outcomes
_ROUNDING = 1e-12
# States per byte of the memory limit: spent on staying exact, and then on bounds.
_EXACT_WORK, _PRUNED_WORK = 0.25, 0.05
_LEAST_WORK = 2e6


@dataclass(frozen=True, eq=False)
class Streamed:
    """The chances of working and of failing, and the number of states that were visited."""

    works: Estimates
    fails: Estimates
    states: int
    pruned: bool


def most_states(max_memory: float) -> float:
    """Return about how many states a sweep visits at the outside."""
    return (_EXACT_WORK + _PRUNED_WORK) * max_memory


def stream(
    plan: DiagramPlan, up: Floats, down: Floats, max_memory: float, watch: Watch | None = None
) -> Streamed:
    """Return the figures of a plan for chances given as parts x vectors."""
    circuit = Circuit(len(up))
    inputs = [circuit.wire(level.signal for level in program.levels) for program in plan.programs]
    circuit.finish(plan.required)
    up, down = signal_chances(circuit, up, down)
    works, fails, dropped = up[-1], down[-1], np.zeros(up.shape[1])
    states, watch = 0, watch or Watch()
    for program, signals in zip(plan.programs, inputs, strict=True):
        work = max_memory * program.forecast / plan.forecast if plan.forecast else max_memory
        own, count = _sweep(program, up[signals], down[signals], max_memory, work, watch)
        fails = fails + (works + dropped) * own[FAILS]
        dropped = dropped * (own[WORKS] + own[_DROPPED]) + works * own[_DROPPED]
        works = works * own[WORKS]
        states += count
    return Streamed(_enclose(works, dropped), _enclose(fails, dropped), states, bool(dropped.any()))


def _enclose(known: Floats, dropped: Floats) -> Estimates:
    exact = Estimates.exact(np.minimum(known, 1))
    low, high = known * (1 - _ROUNDING), np.minimum((known + dropped) * (1 + _ROUNDING), 1)
    bound = Estimates((low + high) / 2, low, high, exact.stderr, np.full(low.shape, BOUND, np.int8))
    return exact.put(dropped > 0, bound[dropped > 0])


def _sweep(
    program: Program, up: Floats, down: Floats, max_memory: float, work: float, watch: Watch
) -> tuple[Floats, int]:
    """Return the mass that fails, works and was dropped (3 x vectors), and the states visited."""
    vectors = up.shape[1]
    sweep, totals, states = Frontier(program, watch.threads), np.zeros((3, vectors)), 0
    spaces = [Space(np.float64), Space(np.float64)]
    mass = np.ones((vectors, 1))
    exact_work, ration = max(_EXACT_WORK * work, _LEAST_WORK), np.inf
    for index, level in enumerate(program.levels):
        watch.before_level(program, index, sweep.size)
        words = sweep.layout.words
        # Each state may have two children, and two levels are held, with a hash table and scores.
        room = max(max_memory / (32 * (words + vectors) + 64), 16)
        if ration == np.inf and (sweep.size > room or exact_work < 0):
            ration = max(_PRUNED_WORK * work, _LEAST_WORK) / (len(program.levels) - index)
        if sweep.size > (most := int(min(room, max(ration, 16)))):
            mass = _prune(sweep, mass, most, totals)
            if (totals[_DROPPED] > 0.9).all():  # nothing worth knowing can come of the rest
                break
        spaces.reverse()
        parents, below = sweep.size, spaces[0].rows(vectors, ROOT + 2 * sweep.size)
        try:
            sweep.advance(level, _Flow(mass, up[index], down[index], below).receive)
        except TooWideError:
            break
        states += parents
        exact_work -= parents * (1 + words + vectors) / 3
        totals[:ROOT] += below[:, :ROOT].T
        mass = below[:, ROOT : ROOT + sweep.size]
        if not sweep.size:
            break
    totals[_DROPPED] += mass.sum(axis=1)
    return totals, states


@dataclass
class _Flow:
    """Hands the `mass` of a level (vectors x states) to the outcomes and states `below`."""

    mass: Floats
    up: Floats
    down: Floats
    below: Floats
    begun: int = 0

    def receive(self, first: int, children: Ints, size: int) -> None:
        for vector in range(len(self.mass)):
            mass, below = self.mass[vector, first:], self.below[vector, : ROOT + size]
            push(children, mass, self.up[vector], self.down[vector], below, self.begun)
        self.begun = ROOT + size


def _prune(sweep: Frontier, mass: Floats, most: int, totals: Floats) -> Floats:
    """Keep at most `most` states: those with the largest shares of the open mass at any time."""
    score = np.zeros(sweep.size)
    for row in mass:
        score += row / max(row.sum(), 1e-300)
    cut = sweep.size - most
    kept = score >= np.partition(score, cut)[cut]
    if (surplus := int(kept.sum()) - most) > 0:
        kept[np.flatnonzero(score == score[kept].min())[:surplus]] = False
    totals[_DROPPED] += [row[~kept].sum() for row in mass]
    sweep.keep(kept)
    return compress(mass, kept)
