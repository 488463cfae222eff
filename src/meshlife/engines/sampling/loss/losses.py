"""Each node's `loss`: the other sensing nodes that reach with it usable, and not without it.

In a replication, a usable node loses those whom it dominates, and a dead one those who would reach
if it were usable. One pass finds both for all nodes.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Protocol

import numpy as np

from meshlife.engines.montecarlo.budget import BLOCK_WORK, USUAL_WORK, runs_within
from meshlife.engines.montecarlo.draws import GROUP
from meshlife.engines.montecarlo.effort import Effort
from meshlife.engines.montecarlo.runner import block_size, run
from meshlife.engines.montecarlo.tally import Moments
from meshlife.engines.problem import Problem
from meshlife.engines.sampling.lifetimes import Masks, Span
from meshlife.engines.sampling.loss.dead_nodes import Replication
from meshlife.engines.sampling.loss.with_sink import losses_with_sink, side_by_side
from meshlife.engines.sampling.renumbering import Renumbering
from meshlife.engines.sampling.sampler import Sampler, covering
from meshlife.model.arrays import Bools, Ints
from meshlife.model.estimate import Estimates
from meshlife.model.network import LEAF

_RUNS = 8, 2048  # least and most
_WORK = 0.15 * USUAL_WORK
_PER_PART, _PER_PART_SINKLESS, _PER_PART_AND_HOP = 25, 55, 8  # counted work
_PARTS_AT_ONCE = 2**14  # of the copies of a small network, so that they stay in the cache
_LEAST_CORRELATED_RUNS = 16  # in a block: a field is drawn for 64, however few are wanted


class States(Protocol):
    """Says who is usable, where that depends on more than the draws, as it does with batteries."""

    @property
    def run_work(self) -> float:
        """The counted work of one replication."""

    def masks(self, renumbering: Renumbering, span: Span, wanted: range) -> tuple[Masks, Masks]:
        """Return masks of nodes and links for `span`. Only the `wanted` replications are read."""


def sample_loss(
    problem: Problem, time: float, effort: Effort, states: States | None = None, *, lanes: int = 4
) -> Estimates:
    """Estimate every node's loss at `time`. A node is set usable or not, whatever shocks do.

    It takes 2,048 replications, or fewer if `effort.runs` is less or the network is large.
    That is a few seconds at most, so it stays on this machine even if there is an executor.
    A block has `lanes` replications at least, for `states` that cost as much for fewer.
    """
    sampler = Sampler.of(problem)
    job = _Losses(sampler, effort.seed, int(sampler.draws.clock.to_ticks(time)), states, lanes)
    runs = min(runs_within(_WORK, job.run_work, *_RUNS), effort.runs or _RUNS[1])
    found = run(job, replace(effort, runs=runs, executor=None, progress=None)).tally
    restored = sampler.renumbering.restored
    loss = Moments(found.runs, restored(found.total), restored(found.spread))
    estimates = loss.estimates(most=max(float(problem.senses.sum()), 1.0))
    if problem.has_sink and (leaves := problem.roles == LEAF).any():
        return estimates.put(leaves, Estimates.exact(0.0))
    return estimates


@dataclass(frozen=True, eq=False)
class _Losses:
    sampler: Sampler
    seed: int
    tick: int
    states: States | None
    lanes: int

    @property
    def run_work(self) -> float:
        problem = self.sampler.problem
        each = _PER_PART if problem.has_sink else _PER_PART_SINKLESS
        each += _PER_PART_AND_HOP * min(problem.criterion.max_hops, 30)
        own = 200 + each * (problem.size + len(problem.links))
        return own + (self.states.run_work if self.states else 0)

    @property
    def block_runs(self) -> int:
        least = 4 if self.sampler.draws.links.correlated is None else _LEAST_CORRELATED_RUNS
        return block_size(BLOCK_WORK / 2 / self.run_work, max(least, self.lanes), _RUNS[1])

    @property
    def _copies(self) -> int:
        """The replications that are evaluated together."""
        problem = self.sampler.problem
        return block_size(_PARTS_AT_ONCE / (problem.size + len(problem.links)), 1, self.block_runs)

    @cached_property
    def _graph(self) -> Replication:
        problem = self.sampler.problem
        arcs = (problem.hears, problem.sends_to) if problem.has_sink else (problem.two_way,) * 2
        usable = np.ones(problem.size, bool), np.ones(len(problem.links), bool)
        senses = self.sampler.renumbering.senses
        one = Replication(*arcs, problem.roles.copy(), senses, problem.one_way.copy(), *usable)
        return side_by_side(one, self._copies) if problem.has_sink else one

    def tally(self, first: int, runs: int) -> Moments:
        span = covering(self.seed, first, runs, GROUP if self.states else self.sampler.life_width)
        if self.states:
            masks = self.states.masks(self.sampler.renumbering, span, range(first, first + runs))
        else:
            masks = self.sampler.draws.usable(span, self.tick)
        sums = np.zeros((2, self.sampler.problem.size))
        for done in range(0, runs, self._copies):
            wanted = np.minimum(done + np.arange(self._copies), runs - 1) + first - span.first
            usable = (_unpacked(each, wanted, span.width) for each in masks)
            losses = self._losses(*usable)[: runs - done].astype(float)
            sums += losses.sum(axis=0), np.square(losses).sum(axis=0)
        return Moments.from_sums(runs, *sums)

    def _losses(self, nodes: Bools, links: Bools) -> Ints:
        problem = self.sampler.problem
        if problem.has_sink:
            state = self._graph._replace(node_ok=nodes.ravel(), link_ok=links.ravel())
            return losses_with_sink(state, problem.criterion.max_hops).reshape(nodes.shape)
        from meshlife.engines.sampling.loss.sinkless import losses_without_sink

        return losses_without_sink(self._graph, problem.nodes.keys, nodes, links)


def _unpacked(masks: Masks, runs: Ints, width: int) -> Bools:
    """Return who is usable in some replications, as replications x parts."""
    batches, lanes = np.divmod(runs, width)
    usable: Bools = masks[batches, :, 0] & np.uint64(1) << lanes.astype(np.uint64)[:, None] != 0
    return usable
