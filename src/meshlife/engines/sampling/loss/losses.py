"""Each node's `loss`: the other sensing nodes that reach with it usable, and not without it.

In a replication, a usable node loses those whom it dominates, and a dead one those who would reach
if it were usable. One pass finds both for all nodes.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from meshlife.engines import dominators
from meshlife.engines.dominators import strand_within_hops
from meshlife.engines.kernels.jit import outer
from meshlife.engines.montecarlo.draws import GROUP
from meshlife.engines.montecarlo.effort import Effort
from meshlife.engines.montecarlo.runner import run
from meshlife.engines.montecarlo.tally import Moments
from meshlife.engines.problem import Problem
from meshlife.engines.sampling.lifetimes import Masks, Span
from meshlife.engines.sampling.loss.common import Block, add_up, dominated, take_lane
from meshlife.engines.sampling.loss.dead_nodes import (
    Replication,
    dead_node_losses,
    dead_node_losses_within,
)
from meshlife.engines.sampling.renumbering import Renumbering
from meshlife.engines.sampling.sampler import Sampler, covering
from meshlife.model.estimate import Estimates
from meshlife.model.network import LEAF

_RUNS = 8, 2048  # least and most
_WORK = 1.5e9
_BLOCK_WORK = 1e7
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
    runs = min(int(np.clip(_WORK / job.run_work, *_RUNS)), effort.runs or _RUNS[1])
    found = run(job, Effort(runs, threads=effort.threads, stop=effort.stop)).tally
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
        passes = 1 + (not problem.has_sink) + min(problem.criterion.max_hops, 30) / 3
        own = 200 + 30 * passes * (problem.size + len(problem.links))
        return own + (self.states.run_work if self.states else 0)

    @property
    def block_runs(self) -> int:
        least = 4 if self.sampler.draws.links.correlated is None else _LEAST_CORRELATED_RUNS
        return 1 << max(int(_BLOCK_WORK / self.run_work), least, self.lanes).bit_length() - 1

    def tally(self, first: int, runs: int) -> Moments:
        problem, size = self.sampler.problem, self.sampler.problem.size
        span = covering(self.seed, first, runs, GROUP if self.states else self.sampler.life_width)
        if self.states:
            masks = self.states.masks(self.sampler.renumbering, span, range(first, first + runs))
        else:
            masks = self.sampler.draws.usable(span, self.tick)
        arcs = (problem.hears, problem.sends_to) if problem.has_sink else (problem.two_way,) * 2
        usable = np.empty(size, bool), np.empty(len(problem.links), bool)
        state = Replication(
            *arcs, problem.roles.copy(), self.sampler.renumbering.senses, problem.one_way, *usable
        )
        work, spare = dominators.scratch(size), np.empty((3, size), np.int32)
        exits, sums = np.empty(arcs[0].nodes.size, np.int32), np.zeros((2, size))
        lanes = first - span.first, first - span.first + runs
        block = Block(*masks, *lanes, work, spare, exits, sums)
        if not problem.has_sink:
            from meshlife.engines.sampling.loss.sinkless import sum_losses_without_sink

            sum_losses_without_sink(state, block, problem.nodes.keys, np.empty((6, size), np.int32))
        elif problem.criterion.max_hops:
            _sum_losses_within(state, block, problem.criterion.max_hops)
        else:
            _sum_losses(state, block)
        return Moments.from_sums(runs, *sums)


@outer
def _sum_losses(state: Replication, block: Block) -> None:
    order, dominator, loss = block.spare[0], block.spare[1], block.spare[2]
    for lane in range(block.first, block.stop):
        take_lane(block.nodes, block.links, lane, state)
        dominated(state, block.work, order, dominator, loss)
        dead_node_losses(state, dominator, block.work, block.exits, loss)
        add_up(loss, block.sums)


@outer
def _sum_losses_within(state: Replication, block: Block, most: int) -> None:
    hears, sends_to, roles, senses, _, node_ok, link_ok = state
    work, loss, unlisted = block.work, block.spare[2], block.exits[:0]
    for lane in range(block.first, block.stop):
        take_lane(block.nodes, block.links, lane, state)
        strand_within_hops(
            hears, sends_to, roles, node_ok, link_ok, most, senses, work, loss, unlisted
        )
        dead_node_losses_within(state, work[1], most, work, loss)
        add_up(loss, block.sums)
