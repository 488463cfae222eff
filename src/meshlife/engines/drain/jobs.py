"""Blocks of replications for the shared runner, and the sums that they yield."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from meshlife.engines.drain.engine import Drain
from meshlife.engines.drain.events import DrainDraws, History
from meshlife.engines.drain.lane_routes import LANES
from meshlife.engines.drain.requirement import RunFigures, ceiling_life, evaluate_requirement
from meshlife.engines.montecarlo.budget import BLOCK_WORK
from meshlife.engines.montecarlo.runner import block_size
from meshlife.engines.montecarlo.tally import Moments, Summable, Tally, TimeHistogram
from meshlife.model.arrays import Floats, Ints
from meshlife.model.network import SINK
from meshlife.model.policies import RoutingPolicy

CAUSES = ("battery", "hardware", "cut_off")
_MOST_BLOCK_RUNS = 1024
_ROUNDING = 1e-11  # lives that differ by this share are the same
_KEPT_RUNS, _KEPT_VALUES = 4096, 4_000_000


def block_runs(work: float) -> int:
    """Return the replications in a block, a power of two, for this work in each."""
    return block_size(BLOCK_WORK / work, 1, _MOST_BLOCK_RUNS)


@dataclass(frozen=True, eq=False)
class PolicySums(Summable):
    """One policy's times. `gain` is its life less the main policy's, where both are finite."""

    life: TimeHistogram
    first_death: TimeHistogram
    half_dead: TimeHistogram
    gain: Moments


@dataclass(frozen=True, eq=False)
class NodeSums(Summable):
    """Per node, under the main policy."""

    lost: Moments  # with 0 for a loss that never comes
    causes: Ints  # CAUSES x nodes
    linked: Ints  # replications in which it reached at the start; the next three are over them:
    linked_causes: Ints
    linked_lives: Floats  # CAUSES x nodes: the sum of the times at which each cause came
    linked_draw: Floats
    started: Ints  # replications in which it was usable at the start; these are sums over them:
    draw: Floats
    frames: Floats


@dataclass(frozen=True, eq=False)
class DrainSums(Summable):
    """All that a run yields.

    `kept` lists the first few thousand replications whole, for quantiles of single nodes. Each
    block has three arrays: when nodes die, when they are lost, and how long their cells would last
    under the load of the start (NaN if they were not usable).
    """

    tally: Tally
    policies: tuple[PolicySums, ...]
    nodes: NodeSums
    kept: list[Floats]


@dataclass(frozen=True, eq=False)
class DrainJob:
    """Simulates every policy on the same draws. The first policy is the main one."""

    drain: Drain
    policies: Sequence[RoutingPolicy]
    times: Floats
    seed: int

    @property
    def run_work(self) -> float:
        """The counted work of one replication."""
        cover = self.drain.problem.criterion.cover
        cover_work = 4.0 * cover.nodes.size + 60.0 * cover.weights.size if cover else 0.0
        drain, sums_work = self.drain, 60.0 * self.drain.problem.size
        each = (drain.work(policy) - drain.draw_work + cover_work for policy in self.policies)
        return drain.draw_work + sum(each) + sums_work

    @property
    def block_runs(self) -> int:
        """The replications in a block."""
        in_lanes = any(map(self.drain.suits_lanes, self.policies))
        return max(block_runs(self.run_work), LANES if in_lanes else self.drain.least_runs)

    def simulate(
        self, policy: RoutingPolicy, lives: DrainDraws, first: int, until: float = math.inf
    ) -> tuple[History, RunFigures]:
        """Return what becomes of the drawn lives from number `first` under one policy."""
        history = self.drain.run_drawn(policy, lives, self.seed, first, until)
        problem = self.drain.problem
        return history, evaluate_requirement(
            problem, history.dead, history.lost, lives.links, self.times
        )

    def ceiling(self, lives: DrainDraws) -> Floats:
        """Return the network's life if each node had a perfect link to every sink."""
        drain = self.drain
        flat = np.where(lives.charge > 0, drain.time_to_flat(lives, drain.own_draw), 0.0)
        return ceiling_life(drain.problem, np.minimum(lives.hardware, flat))

    def tally(self, first: int, runs: int) -> DrainSums:
        """Return the sums of one block."""
        lives = self.drain.draw(self.seed, first, runs)
        outcomes = [self.simulate(policy, lives, first) for policy in self.policies]
        history, figures = outcomes[0]
        tally = Tally.of(
            life=figures.life,
            ceiling=self.ceiling(lives),
            first_cut_off=figures.first_cut_off,
            works=figures.works,
            cut_off=figures.cut_off,
            reach=figures.reach,
        )
        policies = tuple(self._policy_sums(h.dead, f.life, figures.life) for h, f in outcomes)
        lost = history.lost if self.drain.problem.has_sink else history.dead
        kept = []
        if first < min(_KEPT_RUNS, _KEPT_VALUES / self.drain.problem.size):
            lasts = np.where(history.dead > 0, self.drain.time_to_flat(lives, history.draw), np.nan)
            kept = [np.array([history.dead, lost, lasts])]
        return DrainSums(tally, policies, _node_sums(lives, history, lost), kept)

    def deaths(self, dead: Floats) -> tuple[Floats, Floats]:
        """Return when the first node dies in each replication, and when half are dead."""
        others = dead[:, self.drain.problem.roles != SINK]
        middle = (others.shape[1] - 1) // 2
        half = (
            np.partition(others, middle)[:, middle] if others.size else np.full(len(dead), np.inf)
        )
        return dead.min(axis=1, where=dead > 0, initial=np.inf), half

    def _policy_sums(self, dead: Floats, life: Floats, main_life: Floats) -> PolicySums:
        first_death, half_dead = self.deaths(dead)
        finite = (life < np.inf) & (main_life < np.inf)
        gain = life[finite] - main_life[finite]
        return PolicySums(
            life=TimeHistogram.of(life),
            first_death=TimeHistogram.of(first_death),
            half_dead=TimeHistogram.of(half_dead),
            gain=Moments.of(np.where(abs(gain) > _ROUNDING * life[finite], gain, 0.0)),
        )


def _node_sums(lives: DrainDraws, history: History, lost: Floats) -> NodeSums:
    ends, cut_off = lost < np.inf, lost * (1 + 1e-12) < history.dead
    flat = history.dead * (1 + 1e-12) < lives.hardware
    causes, linked = (flat & ~cut_off, ends & ~flat & ~cut_off, cut_off), lost > 0
    times = np.where(ends, lost, 0.0)
    return NodeSums(
        lost=Moments.of(times.T),
        causes=np.array([cause.sum(axis=0) for cause in causes]),
        linked=linked.sum(axis=0),
        linked_causes=np.array([(cause & linked).sum(axis=0) for cause in causes]),
        linked_lives=np.array([np.einsum("ij,ij->j", times, cause) for cause in causes]),
        linked_draw=np.einsum("ij,ij->j", history.draw, linked),
        started=(history.dead > 0).sum(axis=0),
        draw=history.draw.sum(axis=0),
        frames=history.frames.sum(axis=0),
    )
