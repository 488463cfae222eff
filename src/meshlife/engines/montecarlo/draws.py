"""Counter-based random numbers, which depend only on the seed, the replication and the part.

A draw is the SplitMix64 finaliser of the part's key plus a word for the seed and replication.
There is no state, so replications can run anywhere in any order, and two designs share the draws
of the parts that they share. Functions marked `@kernel` can be called from other kernels.
"""

from __future__ import annotations

import numpy as np

from meshlife.engines.kernels.jit import kernel
from meshlife.engines.montecarlo.inverse_cdf import life_at
from meshlife.engines.problem import Parts, Problem
from meshlife.model.arrays import Bools, Floats, Hashes, Ints
from meshlife.model.laws import life_at_survival

__all__ = [
    "LIFE",
    "UP",
    "drawn_states",
    "life_at",
    "node_lives",
    "part_lives",
    "stream",
    "uniform",
    "uniforms",
    "up_mask",
    "word",
]

#: What a stream is for. Other engines take numbers from 2 on for draws of their own.
LIFE, UP = 0, 1

GROUP = 64  # replications whose `up` draws are made together, one to a bit
GOLDEN = np.uint64(0x9E3779B97F4A7C15)
ALL = np.uint64(2**64 - 1)
_STATE_KEY = np.frombuffer(b"replayed", "<u8")  # the choice of a state is drawn as one more part


@kernel(forceinline=True)
def scramble(bits: np.uint64) -> np.uint64:
    """Return the SplitMix64 finaliser of a word, or of each word of a vector."""
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@kernel
def stream(seed: int, replication: int, purpose: int) -> np.uint64:
    """Return the word from which a replication makes all its draws for one purpose."""
    origin = scramble(scramble(np.uint64(seed) + GOLDEN) + np.uint64(purpose) * GOLDEN)
    return scramble(origin + np.uint64(replication) * GOLDEN)


@kernel
def word(source: np.uint64, key: np.uint64) -> np.uint64:
    """Return a part's 64 random bits in the stream `source`."""
    return scramble(np.uint64(source) + np.uint64(key))


@kernel
def uniform(source: np.uint64, key: np.uint64) -> float:
    """Return a part's draw, above 0 and below 1. In a `LIFE` stream it is S(life)."""
    return (np.int64(word(source, key) >> np.uint64(12)) + 0.5) * 2.0**-52


@kernel
def up_mask(source: np.uint64, key: np.uint64, down: float) -> np.uint64:
    """Return whether a part is up in 64 replications: bit r is for replication 64 g + r.

    `source` is `stream(seed, g, UP)`. Each word gives one binary digit of 64 uniform numbers, and
    the part is down where its number is below `down`. About seven digits settle all 64.
    """
    if down <= 0 or down >= 1:
        return ALL if down <= 0 else np.uint64(0)
    digits, counter = np.uint64(down * 2.0**64), np.uint64(source) + np.uint64(key)
    up, tied = ALL, ALL
    while tied and digits:
        drawn = scramble(counter)
        if digits >> np.uint64(63):
            up &= drawn | ~tied
            tied &= drawn
        else:
            tied &= ~drawn
        digits <<= np.uint64(1)
        counter += GOLDEN
    return up


@kernel
def _fill_uniforms(keys: Hashes, seed: int, first: int, purpose: int, out: Floats) -> None:
    for run in range(out.shape[0]):
        source = stream(seed, first + run, purpose)
        for part in range(keys.size):
            out[run, part] = uniform(source, keys[part])


@kernel
def _fill_up(keys: Hashes, down: Floats, seed: int, first: int, out: Bools) -> None:
    last = first + out.shape[0]
    for group in range(first // GROUP, (last + GROUP - 1) // GROUP):
        source = stream(seed, group, UP)
        for part in range(keys.size):
            mask = up_mask(source, keys[part], down[part])
            for run in range(max(first, group * GROUP), min(last, (group + 1) * GROUP)):
                out[run - first, part] = (mask >> np.uint64(run % GROUP)) & np.uint64(1)


@kernel
def _zero_unless(up: Bools, lives: Floats) -> None:
    """Do `lives[~up] = 0` without NumPy's branches, which random masks make slow."""
    for run in range(up.shape[0]):
        for part in range(up.shape[1]):
            lives[run, part] = lives[run, part] if up[run, part] else 0.0


def uniforms(keys: Hashes, seed: int, first: int, runs: int, purpose: int = LIFE) -> Floats:
    """Return the draws of `runs` replications from `first` on, as replications x parts."""
    drawn = np.empty((runs, keys.size))
    _fill_uniforms(np.array(keys), seed, first, purpose, drawn)
    return drawn


def drawn_states(states: int, seed: int, first: int, runs: int) -> Ints:
    """Return which of so many measured states each replication gets, in any design."""
    return (uniforms(_STATE_KEY, seed, first, runs)[:, 0] * states).astype(np.int64)


def part_lives(parts: Parts, seed: int, first: int, runs: int) -> Floats:
    """Return lives in seconds, as replications x parts: 0 if not up, infinite if it never fails."""
    parts, lives = parts.today, np.full((runs, len(parts)), np.inf)
    if (ages := parts.ages).any():
        survival = uniforms(parts.keys[ages], seed, first, runs)
        lives[:, ages] = life_at_survival(parts.life[ages], survival)
    if parts.down.any():
        up = np.empty(lives.shape, bool)
        if parts.paths is None or not parts.paths.correlated.all():
            _fill_up(parts.up_keys, parts.without_states().down, seed, first, up)
        if parts.paths is not None and parts.paths.correlated.any():
            from meshlife.engines.montecarlo.field import CorrelatedLinks

            CorrelatedLinks.of(parts).fill_up(seed, first, up)
        if parts.states is not None:
            up &= parts.states[drawn_states(len(parts.states), seed, first, runs)]
        _zero_unless(up, lives)
    return lives


def node_lives(problem: Problem, seed: int, first: int, runs: int) -> Floats:
    """Return the `part_lives` of the nodes, cut short by the shocks that strike them."""
    lives = part_lives(problem.nodes, seed, first, runs)
    for shock, strikes in enumerate(part_lives(problem.shocks, seed, first, runs).T):
        members = problem.shock_members[slice(*problem.shock_starts[shock : shock + 2])]
        lives[:, members] = np.minimum(lives[:, members], strikes[:, None])
    return lives
