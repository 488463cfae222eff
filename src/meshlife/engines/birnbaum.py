"""Birnbaum importance by simulation: the chance that a part is critical.

In each replication, a part is critical if the requirement's outcome changes when that part alone
changes state. The 64 lanes of the structure function try 64 such changes at once. A monotone system
needs few of them, by group testing: if it survives the loss of a whole group of parts, or still
fails after their repair, none of them is critical.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from meshlife.engines.montecarlo.budget import (
    BLOCK_WORK,
    MOST_WORK,
    PILOT_WORK,
    USUAL_PRECISION,
    USUAL_WORK,
    runs_within,
    work_for,
)
from meshlife.engines.montecarlo.draws import GROUP, part_lives
from meshlife.engines.montecarlo.effort import Effort
from meshlife.engines.montecarlo.runner import affordable_runs, block_size, run
from meshlife.engines.montecarlo.tally import Summable
from meshlife.engines.problem import Parts, Problem
from meshlife.engines.rare.lanes import LANES, ONE, States, unpack
from meshlife.engines.rare.structure_function import ALL, NONE, STEP_WORK, StructureFunction
from meshlife.engines.sampling.sampler import Sampler
from meshlife.model.arrays import Bools, Floats, Ints
from meshlife.model.estimate import Estimates

_USUAL_RUNS, _USUAL_WORK = 65_536, 0.4 * USUAL_WORK  # at the default precision
_SPLIT = 8  # a group that changes the outcome is tried again in so many pieces
_BLOCK_WORK, _BLOCK_RUNS = 5 * BLOCK_WORK, (4, 1024)  # a block is many calls of kernels
_CELLS_AT_ONCE = 2**19  # words times parts
# Counted work, in about nanoseconds
_PER_WORD, _PER_PART, _PER_FALLIBLE, _PER_CHANGE, _PER_DRAW = 500, 0.5, 2, 40, 20
_PER_STEP = STEP_WORK / 2  # the lanes of a word are nearly alike, so branches are easy to guess


class Birnbaum(NamedTuple):
    """The importance of the nodes, then the links, then the shocks. NaN where there is none."""

    estimates: Estimates
    runs: int
    most_critical: int  # the replications in which the most important part was critical


def sample_birnbaum(problem: Problem, time: float, effort: Effort) -> Birnbaum:
    """Estimate, for each part, the chance of working at `time` with it up less that with it down.

    It takes the replications that `lives` follows, until a cap on their number or on counted work.
    A part that cannot fail has none. Nor has a link if links fail together, as the others' chances
    would then depend on its state.
    """
    groups = problem.nodes, problem.links, problem.shocks
    can_fail = np.concatenate([parts.can_fail for parts in groups])
    asked = can_fail.copy()
    if problem.has_dependent_links:
        asked[problem.size : problem.size + len(problem.links)] = False
    job = _Critical(
        StructureFunction(problem, np.flatnonzero(can_fail), ~can_fail, strict=False),
        tuple(parts.take(parts.can_fail) for parts in groups),
        asked[can_fail],
        time,
        effort.seed,
        Sampler.of(problem).draws.links.field_work,
    ).tried(effort.runs)
    scaled = _USUAL_RUNS * min(USUAL_PRECISION / effort.precision, 16) ** 2
    budget = MOST_WORK if effort.runs else work_for(effort.precision, _USUAL_WORK)
    done = run(
        job,
        replace(effort, runs=None, progress=None),
        lambda counts: 2 * counts.work > budget,  # the next step would double the work
        min(effort.runs or max(int(scaled), 1024), affordable_runs(job, 2 * MOST_WORK, 2**48)),
    )
    helps, harms = done.tally.helps[job.asked], done.tally.harms[job.asked]
    found = Estimates.from_counts(helps, done.runs)
    if not problem.monotone:
        found = _difference(found, Estimates.from_counts(harms, done.runs))
    gaps = Estimates.exact(np.full(asked.size, np.nan))
    return Birnbaum(gaps.put(asked, found), done.runs, int((helps + harms).max(initial=0)))


def _difference(first: Estimates, second: Estimates) -> Estimates:
    """Return the difference of the shares of two exclusive events, from their Wilson intervals.

    This is the method of variance estimates recovery, with the correlation of a multinomial.
    """
    neither = (1 - first.value) * (1 - second.value)
    opposed = np.sqrt(first.value * second.value / np.where(neither > 0, neither, 1.0))

    def joined(one: Floats, other: Floats) -> Floats:
        return np.sqrt(one**2 + other**2 + 2 * opposed * one * other)

    value = first.value - second.value
    below = joined(first.value - first.low, second.high - second.value)
    above = joined(first.high - first.value, second.value - second.low)
    stderr = joined(first.stderr, second.stderr)
    return Estimates.simulated(value, value - below, value + above, stderr)


@dataclass(frozen=True, eq=False)
class _Counts(Summable):
    """For each fallible part, the replications that work only with it up, and only with it down."""

    helps: Ints
    harms: Ints
    work: float


@dataclass(frozen=True, eq=False)
class _Critical:
    """The job of finding the critical parts. All its arrays are over the fallible ones."""

    structure: StructureFunction
    groups: tuple[Parts, ...]
    asked: Bools
    time: float
    seed: int
    field_work: float  # of one replication's correlated shadowing
    run_work: float = 0.0  # the mean of some trial replications

    def tried(self, most_runs: int | None) -> _Critical:
        """Return the job with its `run_work`, which hangs on how many parts are critical."""
        at_worst = (1 + self.asked.size / LANES) * (_PER_WORD + 15 * self.structure.fixed_up.size)
        runs = runs_within(PILOT_WORK, at_worst, 1, min(most_runs or GROUP, GROUP))
        return replace(self, run_work=self.tally(0, runs).work / runs)

    @property
    def block_runs(self) -> int:
        return block_size(_BLOCK_WORK / self.run_work, *_BLOCK_RUNS)

    def tally(self, first: int, runs: int) -> _Counts:
        lives = [part_lives(parts, self.seed, first, runs) for parts in self.groups]
        down = np.hstack([one <= self.time for one in lives])
        trials = _Trials(self.structure, down)
        fails = trials.fails()
        agrees = down == fails[:, None]  # up in a system that works, or down in one that fails
        suspects, size = np.broadcast_to(self.asked, down.shape), 1
        if self.structure.problem.monotone:
            suspects = suspects & agrees
            while size * LANES < self.asked.size:
                size *= _SPLIT
        run_of, part_of = np.nonzero(suspects)
        while size:
            changed = trials.fails_after_changing(run_of, part_of, size) != fails[run_of]
            run_of, part_of, size = run_of[changed], part_of[changed], size // _SPLIT
        helped = agrees[run_of, part_of]
        return _Counts(
            helps=np.bincount(part_of[helped], minlength=self.asked.size),
            harms=np.bincount(part_of[~helped], minlength=self.asked.size),
            work=trials.work + _PER_DRAW * down.size + self.field_work * max(runs, GROUP),
        )


@dataclass(eq=False)
class _Trials:
    """Evaluates the states `down`, as replications x parts, and counts the work."""

    structure: StructureFunction
    down: Bools
    work: float = 0.0

    def fails(self) -> Bools:
        """Return whether each replication fails as it was drawn."""
        runs, parts = self.down.shape
        padded = np.zeros((parts, -(-runs // LANES) * LANES), bool)
        padded[:, :runs] = self.down.T
        words = np.packbits(padded, axis=1, bitorder="little").view("<u8").T
        return self._evaluated(np.ascontiguousarray(words))[:runs]

    def fails_after_changing(self, run_of: Ints, part_of: Ints, size: int) -> Bools:
        """Return, for each listed part, whether its replication fails once its group is changed.

        The list is in the order of replications, and `size` neighbours in it make a group. Each
        group takes one lane, in a word that holds one replication in all its lanes.
        """
        listed = np.bincount(run_of, minlength=len(self.down))
        words = -(-listed // (size * LANES))
        rank = np.arange(run_of.size) - (listed.cumsum() - listed)[run_of]
        lane_of = (words.cumsum() - words)[run_of] * LANES + rank // size
        owners = np.repeat(np.arange(len(self.down)), words)
        step = max(_CELLS_AT_ONCE // self.structure.fixed_up.size, 1)
        fails = np.empty(run_of.size, bool)
        for first in range(0, owners.size, step):
            states = np.where(self.down[owners[first : first + step]], ALL, NONE)
            these = slice(*np.searchsorted(lane_of, [first * LANES, (first + step) * LANES]))
            lanes = lane_of[these] - first * LANES
            states[lanes // LANES, part_of[these]] ^= ONE << (lanes % LANES).astype(np.uint64)
            fails[these] = self._evaluated(states)[lanes]
        self.work += _PER_CHANGE * run_of.size
        return fails

    def _evaluated(self, states: States) -> Bools:
        failed, steps = self.structure(states)
        self.work += len(states) * (_PER_WORD + _PER_PART * self.structure.fixed_up.size)
        self.work += _PER_FALLIBLE * states.size + _PER_STEP * steps
        return unpack(failed).ravel()
