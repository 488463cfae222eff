"""Replications in rounds, tallied for the runner."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from meshlife.engines.drain.requirement import RunFigures, ceiling_life, evaluate_requirement
from meshlife.engines.montecarlo.budget import BLOCK_WORK
from meshlife.engines.montecarlo.runner import block_size
from meshlife.engines.montecarlo.tally import Moments, Summable, Tally
from meshlife.engines.rounds.engine import Lives, Rounds
from meshlife.engines.rounds.records import MARKS
from meshlife.model.arrays import Floats

FIGURES = ("first_death_s", "half_dead_s", "last_death_s", "messages", "readings")
_MOST_BLOCK_RUNS = 64
_COPY_WORK = 300.0  # of one node


def figures_of(rounds: Rounds, lives: Lives) -> Floats:
    """Return FIGURES x replications. A node that is cut off for good counts as dead."""
    ordered = np.sort(lives.lost[:, rounds.can_die], axis=1)
    deaths = ordered[:, [0, (ordered.shape[1] - 1) // 2, -1]].T
    return np.array([*deaths, lives.messages, lives.readings], float)


def live_nodes(rounds: Rounds, lives: Lives) -> Floats:
    """Return the nodes that still take part after each of MARKS, as replications x marks."""
    times = rounds.seconds(MARKS)
    ordered = np.sort(lives.lost[:, rounds.is_node], axis=1)
    return np.array([row.size - np.searchsorted(row, times, "right") for row in ordered], float)


def judged(rounds: Rounds, lives: Lives, times: Floats) -> RunFigures:
    """Return whether and how long the requirement holds."""
    no_links = np.zeros((1, 0))  # they matter only to clusters, which rounds refuse
    return evaluate_requirement(rounds.problem, lives.dead, lives.lost, no_links, times)


@dataclass(frozen=True, eq=False)
class RoundSums(Summable):
    """All that a run yields."""

    tally: Tally
    figures: Moments  # over FIGURES
    live_nodes: Moments  # over MARKS, as is the next
    energy_left: Moments
    lost: Moments  # over the nodes, with 0 for a sink


@dataclass(frozen=True, eq=False)
class RoundsJob:
    """Follows each replication to its last death."""

    rounds: Rounds
    times: Floats
    seed: int

    @property
    def run_work(self) -> float:
        """The counted work of one replication. Where all are alike, one is played and copied."""
        rounds = self.rounds
        return _COPY_WORK * rounds.problem.size if rounds.is_deterministic else rounds.work

    @property
    def block_runs(self) -> int:
        """The replications in a block."""
        return block_size(BLOCK_WORK / self.run_work, 1, _MOST_BLOCK_RUNS)

    def tally(self, first: int, runs: int) -> RoundSums:
        """Return the sums of one block."""
        rounds = self.rounds
        lives = rounds.lives(self.seed, first, runs)
        found = judged(rounds, lives, self.times)
        tally = Tally.of(
            life=found.life,
            ceiling=np.maximum(ceiling_life(rounds.problem, lives.alone), found.life),
            first_cut_off=found.first_cut_off,
            works=found.works,
            cut_off=found.cut_off,
            reach=found.reach,
        )
        return RoundSums(
            tally,
            Moments.of(figures_of(rounds, lives)),
            Moments.of(live_nodes(rounds, lives).T),
            Moments.of(lives.energy_left.T),
            Moments.of(np.where(rounds.is_node, lives.lost, 0.0).T),
        )
