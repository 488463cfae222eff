"""One pass over shared samples that scores every offered change."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from meshlife.engines.montecarlo.budget import BLOCK_WORK
from meshlife.engines.montecarlo.draws import part_lives
from meshlife.engines.montecarlo.runner import block_size
from meshlife.engines.problem import Arcs, Parts, Problem
from meshlife.engines.screening.widest import CandidateMesh, Scratch, Trials, settle, try_all
from meshlife.model.arrays import Bools, Floats, Ints
from meshlife.model.network import LEAF, SINK

_BLOCK_CELLS = 1_000_000
_ROOTS = 3
_PILOT_RUNS, _PILOT_TRIALS = 8, 200
# The counted work of a run, of a step of the kernels, and of a part's life.
_RUN_WORK, _STEP_WORK, _PART_WORK, _AGEING_PART_WORK = 30_000.0, 3.0, 5.0, 15.0


@dataclass(frozen=True, eq=False)
class Offers:
    """Changes that each give one node or one link a new life. Unused links start with none."""

    node: Ints  # -1 for a change to a link
    link: Ints  # -1 for a change to a node
    parts: Parts  # how the part fails after the change
    flat: Floats  # when its battery is then spent
    trials: Sequence[Sequence[int]]  # the sets of changes to score


class _Block(NamedTuple):
    gains: Floats
    settling_steps: int
    trial_steps: int


@dataclass(frozen=True, eq=False)
class Screen:
    """A job for `runner.run`. Its sums are 2 x trials: gains in life, and in node time.

    `problem` holds every part, with `up` = 0 for those not there yet. Lives count up to `horizon`.
    With `instant`, only the state at `horizon` counts, and the gains are those in the chance of
    working and in the sensing nodes that reach. They are what sampling each changed network would
    give for `reach` and `at_least` with a sink. Other requirements get the nearest of those two,
    and a battery is a fixed time `flat`, so the gains then serve for ranking only.
    """

    problem: Problem
    flat: Floats
    offers: Offers
    horizon: float
    instant: bool
    seed: int

    @property
    def block_runs(self) -> int:
        """The replications whose lives are held at once."""
        cells = self.problem.size + len(self.offers.parts)
        cells += len(self.problem.links) if self._links_vary else 0
        return block_size(min(_BLOCK_CELLS / cells, 4 * BLOCK_WORK / self.run_work), 4, 256)

    @cached_property
    def run_work(self) -> float:
        """The counted work of one replication, from the steps of a pilot on some of the trials."""
        problem, trials = self.problem, self.offers.trials
        some = trials[:: max(len(trials) // _PILOT_TRIALS, 1)]
        _, settling, trying = self._block(0, _PILOT_RUNS, self._packed(some))
        steps = (settling + trying * len(trials) / max(len(some), 1)) / _PILOT_RUNS
        drawn = [problem.nodes, self.offers.parts, *([problem.links] if self._links_vary else [])]
        drawing = sum(
            _PART_WORK * len(parts) + _AGEING_PART_WORK * np.count_nonzero(parts.ages)
            for parts in drawn
        )
        layers = 1 + problem.criterion.max_hops / 3
        return float(_RUN_WORK + drawing + layers * _STEP_WORK * steps)

    def tally(self, first: int, runs: int) -> Floats:
        """Return the sums of the gains over one block."""
        return self._block(first, runs, self._trials).gains

    def _block(self, first: int, runs: int, trials: Trials) -> _Block:
        problem, offers, mesh = self.problem, self.offers, self._mesh
        struck = self._struck(first, runs)
        nodes = self._lives(problem.nodes, first, runs, np.minimum(struck, self.flat))
        links = self._lives(problem.links, first, runs if self._links_vary else 1, np.inf)
        limit = np.where(offers.node >= 0, np.minimum(struck[:, offers.node], offers.flat), np.inf)
        new = self._lives(offers.parts, first, runs, limit)
        work, settling = Scratch.of(mesh, trials, problem.criterion.max_hops), 0
        gains, top = np.zeros((2, trials.starts.size - 1)), 1.0 if self.instant else self.horizon
        for run in range(runs):
            steps, own = work.steps.item(), (nodes[run], links[run % len(links)])
            source = mesh.sources[settle(mesh, *own, work)]
            settling += work.steps.item() - steps
            work.ordered[:] = np.sort(work.before[mesh.counts, -1])
            try_all(mesh, trials, source, *own, new[run], top, work, gains)
        return _Block(gains, settling, work.steps.item() - settling)

    @cached_property
    def _links_vary(self) -> bool:
        links = self.problem.links
        return self.problem.has_dependent_links or bool((links.can_fail & (links.up > 0)).any())

    def _lives(self, parts: Parts, first: int, runs: int, limit: Floats | float) -> Floats:
        lives = np.minimum(part_lives(parts, self.seed, first, runs), limit)
        if self.instant:
            return np.ascontiguousarray(lives > self.horizon, float)
        return np.ascontiguousarray(np.minimum(lives, self.horizon))

    def _struck(self, first: int, runs: int) -> Floats:
        """Return when a shock takes each node."""
        problem = self.problem
        struck = np.full((runs if len(problem.shocks) else 1, problem.size), np.inf)
        for shock, times in enumerate(part_lives(problem.shocks, self.seed, first, runs).T):
            members = problem.shock_members[slice(*problem.shock_starts[shock : shock + 2])]
            struck[:, members] = np.minimum(struck[:, members], times[:, None])
        return struck

    @cached_property
    def _trials(self) -> Trials:
        return self._packed(self.offers.trials)

    def _packed(self, trials: Sequence[Sequence[int]]) -> Trials:
        offers = self.offers
        starts = np.cumsum([0, *map(len, trials)])
        changes = np.array([change for trial in trials for change in trial], np.int64)
        return Trials(starts, changes, offers.node.astype(np.int64), offers.link.astype(np.int64))

    @cached_property
    def _mesh(self) -> CandidateMesh:
        problem, criterion = self.problem, self.problem.criterion
        if not problem.has_sink:
            problem = replace(problem, one_way=np.zeros_like(problem.one_way))
        counts = criterion.terminals if criterion.terminals.any() else problem.senses
        counts = counts if counts.any() else np.ones_like(counts)
        total = int(counts.sum())
        share = criterion.cover.needed / criterion.cover.total if criterion.cover else 1.0
        needed = criterion.count or math.ceil(share * total)
        hears, there = problem.hears, problem.nodes.up > 0
        is_there = there[hears.nodes] & (problem.links.up > 0)[hears.links]
        starts = np.concatenate([[0], np.cumsum(is_there)])[hears.starts].astype(hears.starts.dtype)
        return CandidateMesh(
            hears=hears,
            sends_to=problem.sends_to,
            hears_now=Arcs(starts, hears.nodes[is_there], hears.links[is_there]),
            ends=problem.ends,
            one_way=problem.one_way,
            relays=problem.roles != LEAF,
            sources=sources_of(problem),
            senses=problem.senses,
            counts=counts,
            spare=total - needed,
        )


def sources_of(problem: Problem) -> Bools:
    """Return the sinks as one row; or a few well-linked nodes, one to a row, to stand for them."""
    criterion = problem.criterion
    if problem.has_sink and criterion.kind != "connect":
        return (problem.roles == SINK)[None]
    there = problem.nodes.up > 0
    used = there[problem.ends].all(axis=1) & (problem.links.up > 0)
    ends, size = problem.ends[used], problem.size
    walks = there.astype(float)
    for _ in range(4):  # many short walks end at a node that lies deep in a large cluster
        walks = np.bincount(ends.ravel(), walks[ends[:, ::-1]].ravel(), size) + walks
    order = np.lexsort((-walks, ~criterion.terminals, problem.roles == LEAF))
    return order[: 1 if criterion.terminals.any() else _ROOTS, None] == np.arange(size)
