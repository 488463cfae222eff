"""The exact chance that all nodes have energy, its integral, and the packets delivered.

The packets that reach each node are a thinning of those that reach the one before, so the nodes'
lives are not independent. Working back from the sink gives the chance that no relay has overspent
once j packets have left the source. That is a falling curve in j, found once for all times.
"""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from meshlife.model.arrays import Floats
from meshlife.model.errors import LimitError
from meshlife.papers.flow import counts
from meshlife.papers.flow.chain import Chain
from meshlife.papers.flow.counts import SIGMAS, SLACK, gamma_share, poisson_window

_NOISE = 1e-13
_BLOCK_SIGMAS = 2.5  # this far from its peak, a convolution still has 14 digits
_WIDEST = 5_000_000


@dataclass(frozen=True, eq=False)
class Solvent:
    """The chance that some nodes can pay, by packets offered: 1 below `start`, 0 from `end`."""

    start: int
    values: Floats

    @classmethod
    def up_to(cls, budget: int) -> Solvent:
        """Return the curve of a single node."""
        return cls(max(budget + 1, 0), np.zeros(0))

    @property
    def end(self) -> int:
        """The first count that cannot be paid for."""
        return self.start + self.values.size

    def over(self, first: int, size: int) -> Floats:
        """Return the chances for `size` counts, from `first` on."""
        offset = min(max(first - self.start, -size), self.values.size)
        places = np.arange(offset + 1, offset + 1 + size)
        return np.concatenate([[1.0], self.values, [0.0]]).take(places, mode="clip")


def _convolve(first: Floats, second: Floats) -> Floats:
    if first.size * second.size < 400_000:
        return np.convolve(first, second)
    size = first.size + second.size - 1
    padded = 1 << (size - 1).bit_length()
    return np.fft.irfft(np.fft.rfft(first, padded) * np.fft.rfft(second, padded), padded)[:size]


def _thinned_block(later: Solvent, passes: float, loses: float, first: int) -> Floats:
    """Return the binomial mixture of `later` for the next few deviations' worth of counts.

    For any mean m, Binomial(i; j, p) = Poisson(i; pm) Poisson(j - i; (1 - p)m) / Poisson(j; m). So
    the mixture is a convolution, and precise where the divisor is near its peak.
    """
    mean = first + _BLOCK_SIGMAS * math.sqrt(first) + 3
    size = int(mean + _BLOCK_SIGMAS * math.sqrt(mean)) - first
    (from_kept, kept), (from_lost, lost) = map(poisson_window, (passes * mean, loses * mean))
    mixed = _convolve(kept * later.over(from_kept, kept.size), lost)
    from_all, chances = poisson_window(mean)
    return mixed[first - from_kept - from_lost :][:size] / chances[first - from_all :][:size]


def _before_hop(later: Solvent, passes: float, loses: float, budget: int) -> Solvent:
    """Return the curve of a node with this budget, and of the nodes after its hop."""
    if later.end == 0:
        return later
    if passes < 1e-100:
        return Solvent.up_to(budget)
    if loses == 0:
        return Solvent(
            min(later.start, budget + 1), later.values[: max(budget + 1 - later.start, 0)]
        )
    spread = SIGMAS * math.sqrt(passes * loses) / 2
    safe = math.sqrt(spread**2 + passes * max(later.start - 1 - SLACK, 0)) - spread
    lost = math.sqrt(spread**2 + passes * (later.end + SLACK)) + spread
    start = max(later.start, int((safe / passes) ** 2))
    end = min(budget + 1, math.ceil((lost / passes) ** 2))
    if start >= end:
        return Solvent.up_to(budget)
    _check_width(start, end)
    blocks, done = [], start
    while done < end:
        blocks.append(_thinned_block(later, passes, loses, done))
        done += blocks[-1].size
    values = np.clip(np.concatenate(blocks)[: end - start], 0, 1)
    sure, possible = int((values > 1 - _NOISE).sum()), int((values > _NOISE).sum())
    return Solvent(start + sure, values[sure:possible])


def _check_width(start: int, end: int) -> None:
    if (width := end - start) > _WIDEST:
        counts.check_events(start)
        raise LimitError(
            f"the first battery may run out anywhere within {width:.2g} events, and the limit is "
            f"{_WIDEST:.0e}",
            "Almost no packet gets to the relay that runs out. Raise the transmit power.",
        )


@dataclass(frozen=True, eq=False)
class Joint:
    """The event that every node can pay for the packets so far, and for `reserve` more."""

    chain: Chain
    reserve: int = 0

    @cached_property
    def solvent(self) -> Solvent:
        """The chance of that by the number of events, sensing aside."""
        chain = self.chain
        sensed_out = float(chain.deadlines(np.zeros(1))[0])
        possible = math.ceil(counts.most(chain.events.count(sensed_out)))
        budgets = [budget - self.reserve for budget in chain.budgets]
        caps = list(itertools.accumulate(budgets, min, initial=possible))[1:]
        curve = Solvent.up_to(caps[-1])
        for node in range(len(caps) - 2, -1, -1):
            curve = _before_hop(curve, chain.passes[node], chain.loses[node], caps[node])
        return curve

    def at(self, time: float) -> float:
        """Return the chance at one time."""
        mean, curve = self.chain.events.count(time), self.solvent
        budget = self.chain.source_budget(time) - self.reserve
        if max(counts.least(mean), 0) > min(budget, curve.end - 1):
            return 0.0
        if counts.most(mean) < min(budget, curve.start):
            return 1.0
        first, chances = poisson_window(mean)
        chances = chances[: budget + 1 - first]
        return min(float(chances @ curve.over(first, chances.size)), 1.0)

    @cached_property
    def span(self) -> tuple[float, float]:
        """The times between which the chance falls from 1 to 0. Either may be infinite."""
        count, curve = self.chain.events.count, self.solvent

        def room(time: float, relays: int) -> float:
            return min(self.chain.source_room(time) - self.reserve, relays)

        return (
            counts.first_time(lambda t: counts.most(count(t)) > room(t, curve.start) - 1),
            counts.first_time(lambda t: max(counts.least(count(t)), 0) > room(t, curve.end - 1)),
        )

    @cached_property
    def _falling(self) -> tuple[Floats, Floats]:
        """The numbers of events that matter within `span`, and `solvent` for them."""
        early, late = (self.chain.events.count(time) for time in self.span)
        counts.check_events(early)
        first = max(0, math.floor(counts.least(early)))
        end = max(first, min(math.ceil(counts.most(late)), self.solvent.end))
        _check_width(first, end)
        return np.arange(first, end, dtype=float), self.solvent.over(first, end - first)

    def mean_time(self) -> float:
        """Return the integral of the chance over all time: with no reserve, the MTTF."""
        early, late = self.span
        if math.isinf(late):
            return math.inf
        events, solvent = self._falling
        until = np.minimum(self.chain.deadlines(events + self.reserve), late)
        return early + float(solvent @ self.chain.events.stays(events, early, until))

    def mean_events(self) -> float:
        """Return the expected number of events that come while this holds."""
        early = max(0, math.floor(counts.least(self.chain.events.count(self.span[0]))))
        events, solvent = self._falling
        by_deadline = self.chain.events.count(self.chain.deadlines(events + self.reserve))
        return early + float(solvent @ gamma_share(events + 1, by_deadline))


def delivered_packets(chain: Chain) -> float:
    """Return the expected number of packets that arrive while every node can pay in full."""
    return chain.link_reliability * Joint(chain, reserve=1).mean_events()
