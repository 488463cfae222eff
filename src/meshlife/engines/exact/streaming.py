"""A truncated frontier search: it keeps two levels, and drops the least likely states to fit.

Mass that was dropped might have worked or failed, so the two sums that remain are proven bounds.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from meshlife.engines.exact.building import DiagramPlan
from meshlife.engines.exact.circuit import FAILS, ROOT, WORKS, Circuit
from meshlife.engines.exact.diagram import signal_chances
from meshlife.engines.exact.frontier import Frontier, Space, TooWideError
from meshlife.engines.exact.passes import push
from meshlife.engines.exact.program import Program
from meshlife.engines.montecarlo.effort import Poll, never_stop
from meshlife.model.arrays import Floats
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


def stream(
    plan: DiagramPlan, up: Floats, down: Floats, max_memory: float, poll: Poll = never_stop
) -> Streamed:
    """Return the figures of a plan for chances given as parts x vectors."""
    circuit = Circuit(len(up))
    inputs = [circuit.wire(level.signal for level in program.levels) for program in plan.programs]
    circuit.finish(plan.required)
    up, down = signal_chances(circuit, up, down)
    works, fails, dropped = up[-1], down[-1], np.zeros(up.shape[1])
    states = 0
    for program, signals in zip(plan.programs, inputs, strict=True):
        work = max_memory * program.forecast / plan.forecast if plan.forecast else max_memory
        own, count = _sweep(program, up[signals], down[signals], max_memory, work, poll)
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
    program: Program, up: Floats, down: Floats, max_memory: float, work: float, poll: Poll
) -> tuple[Floats, int]:
    """Return the mass that fails, works and was dropped (3 x vectors), and the states visited."""
    vectors = up.shape[1]
    sweep, totals, states = Frontier(program), np.zeros((3, vectors)), 0
    spaces, links = [Space(np.float64), Space(np.float64)], Space(np.uint32)
    mass = np.tile([0.0, 0.0, 1.0], (vectors, 1))
    exact_work, ration = max(_EXACT_WORK * work, _LEAST_WORK), np.inf
    for index, level in enumerate(program.levels):
        poll()
        words = sweep.keys.shape[1]
        # Each state may have two children, and two levels are held, with a hash table and scores.
        room = max(max_memory / (32 * (words + vectors) + 64), 16)
        if ration == np.inf and (len(sweep) > room or exact_work < 0):
            ration = max(_PRUNED_WORK * work, _LEAST_WORK) / (len(program.levels) - index)
        if len(sweep) > (most := int(min(room, max(ration, 16)))):
            mass = _prune(sweep, mass, most, totals)
            if (totals[_DROPPED] > 0.9).all():  # nothing worth knowing can come of the rest
                break
        children = links.take(2 * len(sweep)).reshape(-1, 2)
        try:
            sweep.advance(level, children)
        except TooWideError:
            break
        states += len(children)
        exact_work -= len(children) * (1 + words + vectors) / 3
        spaces.reverse()
        below = spaces[0].take(vectors * (ROOT + len(sweep))).reshape(vectors, -1)
        for vector in range(vectors):
            push(children, mass[vector], up[index, vector], down[index, vector], below[vector])
        mass = below
        totals[:ROOT] += mass[:, :ROOT].T
        if not len(sweep):
            break
    totals[_DROPPED] += mass[:, ROOT:].sum(axis=1)
    return totals, states


def _prune(sweep: Frontier, mass: Floats, most: int, totals: Floats) -> Floats:
    """Keep at most `most` states: those with the largest shares of the open mass at any time."""
    own = mass[:, ROOT:]
    score = np.zeros(len(sweep))
    for row in own:
        score += row / max(row.sum(), 1e-300)
    cut = len(sweep) - most
    kept = score >= np.partition(score, cut)[cut]
    if (surplus := int(kept.sum()) - most) > 0:
        kept[np.flatnonzero(score == score[kept].min())[:surplus]] = False
    totals[_DROPPED] += [row[~kept].sum() for row in own]
    sweep.keep(kept)
    return np.compress(np.r_[True, True, kept], mass, axis=1)
