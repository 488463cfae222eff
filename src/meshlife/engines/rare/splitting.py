"""Multilevel splitting: carry a population of failed states from frequent failures to real ones.

At level b, a part whose real chance of being down is q has the chance q**b. Powers keep the order
of the cuts, so the likeliest cut is the likeliest at every level, however unequal the parts are.
A pilot run fixes the ladder of levels. Independent islands of states then walk it, and each gives
an unbiased estimate, since nothing in its walk adapts to what it sees.
"""

from __future__ import annotations

import enum
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from meshlife.engines.montecarlo.effort import Poll
from meshlife.engines.rare import lanes
from meshlife.engines.rare.cuts import Cuts
from meshlife.engines.rare.lanes import LANES, States
from meshlife.engines.rare.system import Draws, System, free_words, pass_cost
from meshlife.model.arrays import Floats

_SURVIVAL = 0.3  # the share of states that a thinning step aims to keep
_EVENNESS = 0.6  # the effective share of states that a reweighing step aims to keep
_ACCEPTANCE = 0.4  # the share of moves that should leave a state failed
_LEAST_MOVES, _MOST_MOVES = 12, 40  # at one level; fewer make the islands' estimates very skewed
_LEAST_PASSES = 600  # that a pilot may always make
_FAR_BELOW = 10.0  # the known cuts, in natural logs
_CONVINCING = 3  # levels in a row
_USUAL_RUNGS = 20


class Rung(NamedTuple):
    """How to get to one level, and how to stir the population there."""

    level: float
    thins: bool  # repair parts at random and keep the states that still fail; or else reweigh
    share: float = 0.0  # of the parts, drawn anew in one move
    moves: int = 0


class Ending(enum.Enum):
    """Why the pilot stopped. Short of level 1, a ladder ends in one leap: unbiased, but wild."""

    ARRIVED = enum.auto()
    EXPLAINED = enum.auto()  # every state had a known cut down
    NEGLIGIBLE = enum.auto()  # the failures that it followed were far rarer than a known cut
    OUT_OF_WORK = enum.auto()


@dataclass(frozen=True)
class Ladder:
    """Rungs up to level 1."""

    rungs: tuple[Rung, ...]
    ending: Ending
    log_chance: float  # the pilot's rough figure, at the last level that it reached
    word_cost: float

    def cost(self, words: int) -> float:
        """Return the work of carrying so many words of states down the ladder together."""
        return sum(rung.moves + 3 for rung in self.rungs) * pass_cost(words, self.word_cost)


class Population:
    """Islands of failed states at one level, each with its estimate of the chance of failure."""

    def __init__(self, system: System, islands: int, words: int, draws: Draws) -> None:
        self.system, self.draws = system, draws
        self.down: States = system.all_down(islands * words)
        self.log_chance = np.zeros(islands)
        self.level = 0.0

    def thinned(self, level: float) -> tuple[States, Floats]:
        """Return the states with parts repaired to match `level`, and log weights of 0 or -inf."""
        system = self.system
        stays = (
            np.exp((level - self.level) * system.log_slope) if self.level else system.chances(level)
        )
        down = lanes.thinned(self.down, stays, self.draws.sources(len(self.down)), system.keys)
        return down, np.where(lanes.unpack(system.fails(down)), 0.0, -np.inf)

    def reweighed(self, level: float) -> Floats:
        """Return the log of how much likelier each state is at `level` than it is now."""
        up_gain = self.system.log_up(level) - self.system.log_up(self.level)
        down_gain = (level - self.level) * self.system.log_slope
        return lanes.totals(self.down, down_gain - up_gain) + up_gain.sum()

    def settle(self, level: float, down: States, log_weights: Floats) -> None:
        """Go to `level`, and copy the states of each island in proportion to their weights."""
        log_weights = log_weights.reshape(self.log_chance.size, -1)
        islands, size = log_weights.shape
        top = log_weights.max(axis=1, keepdims=True)
        extinct = np.isneginf(top)
        weights = np.exp(np.where(extinct, 0.0, log_weights) - np.where(extinct, 0.0, top))
        running = weights.cumsum(axis=1)
        self.log_chance += top[:, 0] + np.log(running[:, -1] / size)
        offsets = self.draws.generator().random((islands, 1))
        ends = np.minimum(running / running[:, -1:] * size + offsets, size).astype(np.int64)
        ends += size * np.arange(islands)[:, None]
        self.down, self.level = lanes.copied(down, np.append(0, ends)), level

    def move(self, share: float, chances: Floats) -> States:
        """Draw a share of the parts anew, and return the lanes that still fail and so accept it."""
        sources = self.draws.sources(len(self.down))
        proposed = lanes.redrawn(self.down, chances, share, sources, self.system.keys)
        accepted = self.system.fails(proposed)
        lanes.accept(self.down, proposed, accepted)
        return accepted

    def climb(self, rung: Rung) -> None:
        """Take one rung."""
        if rung.thins:
            self.settle(rung.level, *self.thinned(rung.level))
        else:
            self.settle(rung.level, self.down, self.reweighed(rung.level))
        chances = self.system.chances(rung.level)
        for _ in range(rung.moves):
            self.move(rung.share, chances)


def plan_ladder(
    system: System, draws: Draws, budget: float, poll: Poll, known: Cuts | None = None
) -> tuple[Ladder, States] | None:
    """Return a ladder and the pilot's last states, or None if no level shows a failure.

    The pilot aims at `budget`, and gives up at three times as much. It stops early where the
    `known` cuts leave it nothing to find.
    """
    words = int(budget / (system.word_cost * _USUAL_RUNGS * _MOST_MOVES))
    words = int(np.clip(max(words, free_words(system.word_cost)), 2, 8))
    one_pass = pass_cost(words, system.word_cost)
    most_moves = int(np.clip(budget / (_USUAL_RUNGS * one_pass), _LEAST_MOVES, _MOST_MOVES))
    limit = system.spent + max(3 * budget, _LEAST_PASSES * one_pass)
    pilot = Population(system, 1, words, draws)
    if not _first_step(pilot):
        return None
    rungs = [_stir(pilot, Rung(pilot.level, True, 0.4), most_moves)]
    stride, explained, ending = pilot.level / 4, 0, None
    while not ending:
        poll()
        explained = explained + 1 if known and known.count_down(pilot.down).all() else 0
        if pilot.level == 1:
            ending = Ending.ARRIVED
        elif known and pilot.log_chance[0] < known.log_total - _FAR_BELOW:
            ending = Ending.NEGLIGIBLE
            rungs = [rung._replace(moves=min(rung.moves, 2)) for rung in rungs]
        elif explained == _CONVINCING:
            ending = Ending.EXPLAINED
        elif system.spent > limit:
            ending = Ending.OUT_OF_WORK
        else:
            thins, stride = _step(pilot, stride)
            rungs.append(_stir(pilot, Rung(pilot.level, thins, rungs[-1].share), most_moves))
    if ending != Ending.ARRIVED:
        rungs.append(Rung(1.0, False))
    return Ladder(tuple(rungs), ending, float(pilot.log_chance[0]), system.word_cost), pilot.down


def _first_step(pilot: Population) -> bool:
    """Go by plain sampling to the highest level at which failures are common, or the commonest."""
    best_level, best_share = 0.0, 0.0
    level, lowest = 1.0, 1e-3 / -pilot.system.log_slope.min()
    while best_share < _SURVIVAL / 2 and (level > lowest or level == 1):
        share = float(np.isfinite(pilot.thinned(level)[1]).mean())
        if share > best_share:
            best_level, best_share = level, share
        level *= 0.8 if share else 0.6
    for _ in range(20 if best_share else 0):
        down, log_weights = pilot.thinned(best_level)
        if np.isfinite(log_weights).any():
            pilot.settle(best_level, down, log_weights)
            return True
    return False


def _step(pilot: Population, stride: float) -> tuple[bool, float]:
    """Take the longer kind of step. Return whether it thinned, and the next stride to thin by.

    Thinning loses states by the size of their cuts, and reweighing by the number of parts that are
    down for no reason. Thinning is right only where no repair can cause a failure.
    """
    reweighing = _reweighing_level(pilot)
    while pilot.system.monotone and (level := min(pilot.level + stride, 1.0)) > reweighing:
        down, log_weights = pilot.thinned(level)
        survival = float(np.isfinite(log_weights).mean())
        stride = level - pilot.level
        stride *= min(math.log(_SURVIVAL) / math.log(np.clip(survival, 0.01, 0.99)), 3)
        if survival > _SURVIVAL / 2:
            pilot.settle(level, down, log_weights)
            return True, stride
    pilot.settle(reweighing, pilot.down, pilot.reweighed(reweighing))
    return False, stride * 1.25


def _reweighing_level(pilot: Population) -> float:
    """Return the highest level at which the weights stay even, taking their logs to be linear."""
    system = pilot.system
    slopes = lanes.totals(pilot.down, system.log_slope / np.exp(system.log_up(pilot.level))).ravel()
    # A pilot that is stuck on cuts of one size sees even weights however far it goes.
    strides = pilot.level * np.geomspace(1e-3, 1, 30)
    weights = np.exp(strides[:, None] * (slopes - slopes.max()))
    evenness = weights.mean(axis=1) ** 2 / (weights**2).mean(axis=1)
    stride = float(strides[max(int((evenness >= _EVENNESS).sum()) - 1, 0)])
    return min(pilot.level + stride, 1.0)


def _stir(pilot: Population, rung: Rung, most_moves: int) -> Rung:
    """Move until each part has been drawn anew about once, tuning the share on the way."""
    share, renewed, moves = rung.share, 0.0, 0
    chances = pilot.system.chances(rung.level)
    while renewed < 1 and moves < most_moves:
        accepted = np.bitwise_count(pilot.move(share, chances)).sum() / (len(pilot.down) * LANES)
        renewed, moves = renewed + share * accepted, moves + 1
        share = min(share * math.exp(0.7 * (accepted - _ACCEPTANCE)), 1.0)
    return rung._replace(share=share, moves=moves)
