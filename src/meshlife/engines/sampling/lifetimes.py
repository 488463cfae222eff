"""Sampled lifetimes of the parts, for many replications at once, in the two forms of the kernels.

They are the draws of `montecarlo.draws`.

*Ticks* are lives: the bits of their float32 seconds, which order as the lives do. 0 is a part that
was never up. They are batches x parts x lanes, with a replication in each lane.
*Masks* say who is usable at an instant. They are batches x parts x words, with a replication in
each bit.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from meshlife.engines.kernels.jit import inlined, outer
from meshlife.engines.kernels.simd import (
    Lanes,
    Width,
    aligned,
    convert,
    either,
    load,
    splat,
    store,
    to_bits,
    view,
    where,
    width_of,
)
from meshlife.engines.montecarlo import field
from meshlife.engines.montecarlo.draws import (
    ALL,
    GOLDEN,
    GROUP,
    LIFE,
    UP,
    drawn_states,
    scramble,
    stream,
)
from meshlife.engines.problem import Parts, Problem
from meshlife.engines.sampling.state_masks import state_masks
from meshlife.engines.sampling.tables import InverseTables, lives_from_hazards
from meshlife.model.arrays import Array, Floats, Hashes, Ints
from meshlife.model.laws import EXPONENTIAL, FIXED, WEIBULL, fixed_life, hazard_so_far

Ticks = Array  # uint32
Masks = Array  # uint64

FOREVER = 0x7F800000  # the bits of infinity
SLAB = 16  # ticks in a 512-bit vector
WORDS = 8  # masks in one
_LN2 = 0.6931471805599453
_ROOT_HALF = 0x3F3504F3  # the bits of the square root of 1/2
_ROUNDER = 1.5 * 2**23  # adding this to a float32 leaves the nearest integer in its lowest bits


@dataclass(frozen=True, eq=False)
class Clock:
    """Seconds to ticks and back. The values of fixed laws keep their order and all their digits."""

    atoms: Floats
    ticks: Ints

    @classmethod
    def of(cls, problem: Problem) -> Clock:
        """Return the clock for a problem's fixed laws."""
        laws = [parts.life for parts in (problem.nodes, problem.links, problem.shocks)]
        fixed = (fixed_life(column[column["kind"] == FIXED]) for column in laws)
        atoms = np.unique(np.concatenate([[0.0], *fixed]))
        rank = np.arange(atoms.size)
        nearest = atoms.astype(np.float32).view(np.int32)
        return cls(atoms, np.maximum.accumulate(nearest - rank) + rank)

    def to_ticks(self, seconds: ArrayLike) -> Ticks:
        """Return ticks such that a part is usable at a time if its life has a greater tick."""
        times = np.minimum(np.asarray(seconds, float), np.finfo(np.float32).max)
        nearest = times.astype(np.float32)
        before = np.searchsorted(self.atoms, times, side="right") - 1
        after = np.append(self.ticks, FOREVER)[before + 1]
        ticks = np.clip(nearest.view(np.int32) - (nearest > times), self.ticks[before], after - 1)
        return np.where(times == self.atoms[before], self.ticks[before], ticks).astype(np.uint32)

    def to_seconds(self, ticks: Ticks) -> Floats:
        """Return the times of ticks."""
        seconds = ticks.view(np.float32).astype(float)
        if self.atoms.size == 1:
            return seconds
        atom = np.minimum(np.searchsorted(self.ticks, ticks), self.ticks.size - 1)
        return np.where(self.ticks[atom] == ticks, self.atoms[atom], seconds)


class Span(NamedTuple):
    """`batches` of `width` replications each, from replication `first`, a multiple of `width`."""

    seed: int
    first: int
    batches: int
    width: int


class _Laws(NamedTuple):
    """With E exponential, what is left of a life is scale (hazard + E)^power - age."""

    kinds: Array
    scales: Array
    powers: Array
    ages: Array
    hazards: Array  # cumulative, up to the age
    settled: Ticks  # the lives that are not drawn


@dataclass(frozen=True, eq=False)
class PartDraws:
    """Draws whether nodes, links or shocks are up, and their lives."""

    parts: Parts
    clock: Clock

    @cached_property
    def ages(self) -> bool:
        """Whether any part ages."""
        return bool(self.parts.ages.any())

    @cached_property
    def _odds(self) -> tuple[Hashes, Hashes]:
        """The keys, and the binary digits of `down`, padded to whole vectors."""
        down, padding = self.parts.without_states().down, (0, -len(self.parts) % WORDS)
        digits = (np.where(down < 1, down, 0.0) * 2.0**64).astype(np.uint64)
        digits[down >= 1] = ALL
        return np.pad(self.parts.up_keys, padding), np.pad(digits, padding)

    @cached_property
    def correlated(self) -> field.CorrelatedLinks | None:
        """The draws of the links whose shadowing is correlated, if there are any."""
        paths = self.parts.paths
        if paths is None or not paths.correlated.any():
            return None
        return field.CorrelatedLinks.of(self.parts)

    @property
    def field_work(self) -> float:
        """The counted work of one replication's correlated shadowing."""
        return 0 if self.correlated is None else field.WORK * self.correlated.rows.size

    @cached_property
    def settled(self) -> Ticks:
        """The tick of each life that is not drawn: that of a fixed law, or else FOREVER."""
        fixed = self.parts.life["kind"] == FIXED
        ticks = np.full(fixed.size, FOREVER, np.uint32)
        ticks[fixed] = self.clock.to_ticks(fixed_life(self.parts.life[fixed]))
        return ticks

    @cached_property
    def tables(self) -> InverseTables | None:
        """The tables of lognormal and gamma laws, if there are any."""
        return InverseTables.of(self.parts.life)

    @cached_property
    def _laws(self) -> _Laws:
        laws = self.parts.life.copy()
        if self.tables:
            laws[self.tables.parts] = (EXPONENTIAL, 1.0, 1.0, 0.0)
        columns = laws["scale"], 1 / laws["shape"], laws["age"], hazard_so_far(self.parts.life)
        scales, powers, ages, hazards = (column.astype(np.float32) for column in columns)
        return _Laws(laws["kind"].copy(), scales, powers, ages, hazards, self.settled)

    def up(self, span: Span) -> Masks:
        """Return who is up at all. A width below 64 takes the low bits of one word."""
        masks, states = self._up_by_own_chance(span), self.parts.states
        if self.correlated is not None:
            batches, _, words = masks.shape
            firsts = span.first + span.width // words * np.arange(batches * words)
            drawn = self.correlated.masks(span.seed, firsts).reshape(batches, words, -1)
            masks[:, self.correlated.rows] = drawn.transpose(0, 2, 1)
        if states is not None:
            chosen = drawn_states(len(states), span.seed, span.first, span.batches * span.width)
            masks &= state_masks(states, chosen.reshape(span.batches, masks.shape[2], -1))
        return masks

    def _up_by_own_chance(self, span: Span) -> Masks:
        keys, digits = self._odds
        if span.width == WORDS * GROUP:
            masks = aligned((span.batches, len(self.parts), WORDS), np.uint64)
            sources = _streams(span.seed, span.first // GROUP, span.batches * WORDS, UP)
            _draw_up_by_part(keys, digits, sources, masks)
            return masks
        groups, shifts = np.divmod(span.first + span.width * np.arange(span.batches), GROUP)
        sources = _streams(span.seed, int(groups[0]), span.batches, UP)[groups - groups[0]]
        flat = np.empty(span.batches * len(self.parts) + WORDS, np.uint64)
        _draw_up_by_batch(keys, digits, sources, shifts, len(self.parts), flat)
        return flat[:-WORDS].reshape(span.batches, len(self.parts), 1)

    def lives(self, span: Span) -> Ticks:
        """Return lives, for a width of 16 or 64."""
        ticks = aligned((span.batches, len(self.parts), span.width), np.uint32)
        sources = _streams(span.seed, span.first, span.batches * span.width, LIFE)
        _draw_lives(self.parts.keys, self._laws, sources, self.up(span), ticks, width_of(ticks))
        if self.tables:
            lives_from_hazards(self.tables, ticks)
        return ticks

    def usable(self, span: Span, tick: int) -> Masks:
        """Return who is usable at an instant."""
        if not self.ages:
            return self.up(span)
        words = max(span.width // GROUP, 1)
        narrow = span._replace(batches=span.batches * words, width=span.width // words)
        masks = later_than(self.lives(narrow), tick).reshape(span.batches, words, len(self.parts))
        return np.ascontiguousarray(masks.transpose(0, 2, 1))


class LifetimeDraws:
    """Draws the same for all parts of a problem, and lets the shocks strike."""

    def __init__(self, problem: Problem) -> None:
        self.clock = Clock.of(problem)
        self.nodes = PartDraws(problem.nodes, self.clock)
        self.links = PartDraws(problem.links, self.clock)
        self.shocks = PartDraws(problem.shocks, self.clock)
        self._members = np.split(problem.shock_members, problem.shock_starts[1:])[:-1]

    @property
    def slow_work(self) -> float:
        """The counted work of one replication's lognormal and gamma lives."""
        return sum(d.tables.work for d in (self.nodes, self.links) if d.ages and d.tables)

    def lives(self, span: Span) -> tuple[Ticks, Ticks | Masks]:
        """Return the lives of nodes, and those of links; if no link ages, batches x links masks."""
        nodes = self.nodes.lives(span)
        if self._members:
            self.strike(nodes, self.shocks.lives(span))
        return nodes, self.links.lives(span) if self.links.ages else self.links.up(span)[:, :, 0]

    def usable_nodes(self, span: Span, tick: int) -> Masks:
        """Return which nodes are usable at an instant."""
        nodes = self.nodes.usable(span, tick)
        if self._members:
            self.strike(nodes, self.shocks.usable(span, tick))
        return nodes

    def usable(self, span: Span, tick: int) -> tuple[Masks, Masks]:
        """Return which nodes and which links are usable at an instant."""
        return self.usable_nodes(span, tick), self.links.usable(span, tick)

    def strike(self, nodes: Ticks | Masks, shocks: Ticks | Masks) -> None:
        """Take each shock's members down with it."""
        combine = np.minimum if nodes.dtype == np.uint32 else np.bitwise_and
        for shock, members in enumerate(self._members):
            nodes[:, members] = combine(nodes[:, members], shocks[:, shock, None])


def as_ticks(times: Floats) -> Ticks:
    """Return times as the bits of their nearest float32. A `Clock` keeps fixed laws exact."""
    with np.errstate(over="ignore"):
        return times.astype(np.float32).view(np.uint32)


def in_lanes(lives: Floats, runs: int, width: int = GROUP) -> Ticks:
    """Return the ticks of lives given as replications x parts. One row serves all replications."""
    batches, parts = -(-runs // width), lives.shape[1]
    padded = np.zeros((batches * width, parts), np.uint32)
    padded[:runs] = as_ticks(lives)
    ticks = aligned((batches, parts, width), np.uint32)
    ticks[:] = padded.reshape(batches, width, parts).transpose(0, 2, 1)
    return ticks


def later_than(ticks: Ticks, tick: int) -> Masks:
    """Return masks of the lanes that outlive `tick`."""
    masks = np.empty((*ticks.shape[:2], 1), np.uint64)
    _compare(ticks, int(tick), masks, width_of(ticks))
    return masks


def _streams(seed: int, first: int, count: int, purpose: int) -> Hashes:
    sources = np.empty(count, np.uint64)
    _fill_streams(seed, first, purpose, sources)
    return sources


@outer
def _fill_streams(seed: int, first: int, purpose: int, sources: Hashes) -> None:
    for place in range(sources.size):
        sources[place] = stream(seed, first + place, purpose)


@outer
def _compare(ticks: Ticks, tick: int, masks: Masks, width: Width) -> None:
    for batch in range(ticks.shape[0]):
        for part in range(ticks.shape[1]):
            masks[batch, part, 0] = to_bits(load(ticks, (batch, part, 0), width) > tick)


@inlined
def _up_masks(counter: Lanes, digits: Lanes) -> Lanes:
    """`draws.up_mask` for eight words. Digits come four at a time, to spare most branches."""
    up = where(digits != ALL, splat(ALL, WORDS), 0)
    tied = up
    while to_bits((tied != 0) & (digits != 0)):
        for _ in range(4):
            digit = view(view(digits, np.int64) >> 63, np.uint64)
            parted = (scramble(counter) ^ digit) & tied
            up, tied = up ^ (parted & digit), tied ^ parted
            digits, counter = digits << 1, counter + GOLDEN
    return up


@outer
def _draw_up_by_part(keys: Hashes, digits: Hashes, sources: Hashes, masks: Masks) -> None:
    for batch in range(masks.shape[0]):
        source = load(sources, (batch * WORDS,), WORDS)
        for part in range(masks.shape[1]):
            drawn = _up_masks(source + keys[part], splat(digits[part], WORDS))
            store(masks, (batch, part, 0), drawn)


@outer
def _draw_up_by_batch(
    keys: Hashes, digits: Hashes, sources: Hashes, shifts: Ints, parts: int, masks: Masks
) -> None:
    """The last vector of a batch spills into the next, which is written after it."""
    for batch in range(sources.size):
        for part in range(0, parts, WORDS):
            counter = load(keys, (part,), WORDS) + sources[batch]
            drawn = _up_masks(counter, load(digits, (part,), WORDS))
            store(masks, (batch * parts + part,), drawn >> shifts[batch])


@inlined
def _split(x: Lanes) -> tuple[Lanes, Lanes]:
    """Return e and f such that x = 2^e (1 + f), with f from -0.3 to 0.42."""
    bits = view(x, np.int32)
    exponent = (bits - _ROOT_HALF) >> 23
    return exponent, view(bits - (exponent << 23), np.float32) - 1.0


@inlined
def _log(exponent: Lanes, f: Lanes) -> Lanes:
    """Return log(2^e (1 + f)), by a polynomial fitted to a relative error of 3e-8."""
    series = ((f * 0.085185411 - 0.142037743) * f + 0.149493299) * f - 0.165868307
    series = (((series * f + 0.199606605) * f - 0.250010305) * f + 0.333339720) * f - 0.499999990
    return series * f * f + f + convert(exponent, np.float32) * _LN2


@inlined
def _exp(x: Lanes) -> Lanes:
    """Return e^x for x up to 88, and about 1e-38 at least."""
    x = either(x, -87.0)
    rounded = x * (1 / _LN2) + _ROUNDER
    r = x - (rounded - _ROUNDER) * _LN2
    series = (((r * (1 / 720) + 1 / 120) * r + 1 / 24) * r + 1 / 6) * r + 0.5
    series = (series * r + 1.0) * r + 1.0
    return view(view(series, np.int32) + (view(rounded, np.int32) << 23), np.float32)


@inlined
def _hazard(words: Lanes) -> Lanes:
    """Return -log(survival). Near survival 1, where lives are short, it works on the complement."""
    drawn = convert(words >> 32, np.uint32)
    exponent, f = _split((convert(drawn, np.float32) + 0.5) * 2.0**-32)
    near_one = (convert(drawn ^ 0xFFFFFFFF, np.float32) + 0.5) * -(2.0**-32)
    return _log(exponent, where(exponent != 0, f, near_one)) * -1.0


@outer
def _draw_lives(
    keys: Hashes, laws: _Laws, sources: Hashes, up: Masks, ticks: Ticks, width: Width
) -> None:
    kinds, scales, powers, ages, hazards, settled = laws
    for batch in range(ticks.shape[0]):
        for part in range(ticks.shape[1]):
            drawn, weibull = splat(settled[part], width), kinds[part] == WEIBULL
            if weibull or kinds[part] == EXPONENTIAL:
                life = _hazard(scramble(load(sources, (batch * len(width),), width) + keys[part]))
                life = life + hazards[part]
                if weibull:
                    exponent, f = _split(life)
                    life = _exp(_log(exponent, f) * powers[part])
                life = either(life * scales[part] - ages[part], 0.0)
                drawn = either(view(life, np.uint32), 1)
            store(ticks, (batch, part, 0), where(up[batch, part, 0], drawn, 0))
