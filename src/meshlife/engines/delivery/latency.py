"""The distribution of a routed packet's latency, by its hops and its retries in all."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from meshlife.engines.delivery.carrier import Latencies
from meshlife.model.arrays import Floats, Ints
from meshlife.model.timing import HopTiming

_NEGLIGIBLE = 1e-13
_MOST_EXACT_WAITS = 24  # beyond, the normal law is within 0.0012, and errs late in the tail
_TABLE_POINTS, _MOST_SCORE = 2049, 8
_MOST_HOPS = 10_000  # of a packet that goes round a loop of `parents`
_GRID_CELLS, _GRID_POINTS = 2e7, (128, 1024)


class Chain(NamedTuple):
    """Steps between places, in the order of `here`. Several states lie side by side."""

    here: Ints
    onward: Ints
    share: Floats  # of the packets here
    arc: Ints
    sinks: Ints  # places
    places: int


class Layer(NamedTuple):
    """The packets that arrive in exactly so many hops."""

    hops: int
    places: Ints  # where they start
    chances: Floats  # places x retries in all


def layers(chain: Chain, pdr: Floats, retries: int) -> Iterator[Layer]:
    """Yield the layers from one hop on. `pdr` is by arc, and `retries` are allowed on each hop.

    A packet goes on with the first frame that arrives, so a lost acknowledgement delays nothing.
    """
    places, chances = chain.sinks, np.ones((chain.sinks.size, 1))
    for hops in range(1, max(chain.places, _MOST_HOPS) + 1):
        rows = np.full(chain.places, -1)
        rows[places] = np.arange(places.size)
        steps = np.flatnonzero(rows[chain.onward] >= 0)
        if not steps.size:
            return
        onward, arrives = chances[rows[chain.onward[steps]]], pdr[chain.arc[steps], None]
        chances = np.zeros((steps.size, onward.shape[1] + retries))
        first_to_arrive = chain.share[steps, None] * arrives
        for lost in range(retries + 1):
            chances[:, lost : lost + onward.shape[1]] += first_to_arrive * onward
            first_to_arrive = first_to_arrive * (1 - arrives)
        starts = np.flatnonzero(np.diff(chain.here[steps], prepend=-1))
        if starts.size < steps.size:
            chances = np.add.reduceat(chances, starts)
        matters = chances > _NEGLIGIBLE
        if not matters.any():
            return
        kept, width = matters.any(axis=1), np.flatnonzero(matters.any(axis=0))[-1] + 1
        places, chances = chain.here[steps[starts[kept]]], chances[kept, :width]
        yield Layer(hops, places, chances)


@lru_cache(maxsize=1)
def _normal() -> tuple[Floats, Floats]:
    """Tabulate the standard normal distribution function."""
    scores = np.linspace(-_MOST_SCORE, _MOST_SCORE, _TABLE_POINTS)
    return scores, np.array([math.erfc(-score / math.sqrt(2)) / 2 for score in scores])


@lru_cache(maxsize=_MOST_EXACT_WAITS)
def _irwin_hall(count: int) -> tuple[Floats, Floats]:
    """Tabulate the distribution function of a sum of `count` uniform numbers from 0 to 1."""
    sums = np.linspace(0, count, _TABLE_POINTS)
    nearer = np.minimum(sums, count - sums)  # the series cancels less on the lower half
    tail = np.zeros(sums.size)
    for k in range(count // 2 + 1):
        tail += (-1) ** k * math.comb(count, k) * np.maximum(nearer - k, 0) ** count
    tail /= float(math.factorial(count))
    return sums, np.where(sums <= count / 2, tail, 1 - tail)


def in_time(timing: HopTiming, hops: int, retries: int, times: Floats) -> Floats:
    """Return the chance that a packet with so many hops and retries takes at most each time."""
    spare, waits = times - timing.fixed(hops, retries), timing.waits(hops, retries)
    if not waits:
        return (spare >= 0).astype(float)
    if waits > _MOST_EXACT_WAITS:
        return _normal_below((spare / timing.window - waits / 2) / math.sqrt(waits / 12))
    return np.interp(spare / timing.window, *_irwin_hall(waits), left=0.0, right=1.0)


def _normal_below(scores: Floats) -> Floats:
    return np.interp(scores, *_normal(), left=0.0, right=1.0)


def arrived_by(timing: HopTiming, layer: Layer, times: Floats) -> Floats:
    """Return the chance of arriving in this layer by each of some rising times: places x times."""
    hops, chances, retries = layer.hops, layer.chances, range(layer.chances.shape[1])
    if timing.waits(hops, 0) <= _MOST_EXACT_WAITS:
        return chances @ np.array([in_time(timing, hops, k, times) for k in retries])
    # A long route has many counts of retries, and few of the times are in doubt.
    counts = np.array(retries)[:, None]
    waits = timing.waits(hops, 0) + (counts if timing.retry_waits else 0)
    mean = timing.fixed(hops, 0) + counts * timing.retry + timing.window * waits / 2
    spread = timing.window * np.sqrt(waits / 12)
    ends = (mean - _MOST_SCORE * spread).min(), (mean + _MOST_SCORE * spread).max()
    first, stop = np.searchsorted(times, ends)
    arrived = np.zeros((len(chances), times.size))
    arrived[:, first:stop] = chances @ _normal_below((times[first:stop] - mean) / spread)
    arrived[:, stop:] = chances.sum(axis=1, keepdims=True)
    return arrived


def quantiles(timing: HopTiming, found: list[Layer], size: int) -> Latencies:
    """Return those of `size` nodes, from layers whose places are nodes, each at most once."""
    if not found:
        return Latencies(*np.full((2, size), np.nan))
    longest = max(timing.longest(layer.hops, layer.chances.shape[1] - 1) for layer in found)
    points = int(np.clip(_GRID_CELLS / size, *_GRID_POINTS))
    times = np.geomspace(timing.first * (1 - 1e-9), longest * (1 + 1e-9), points)
    arrived = np.zeros((size, points))
    for layer in found:
        arrived[layer.places] += arrived_by(timing, layer, times)
    return Latencies(_quantile(times, arrived, 0.5), _quantile(times, arrived, 0.99))


def _quantile(times: Floats, arrived: Floats, level: float) -> Floats:
    """Interpolate where each row, which starts at 0, first gets to this share of its last value."""
    found, rows = np.full(len(arrived), np.nan), np.flatnonzero(arrived[:, -1] > 0)
    wanted = level * arrived[:, -1]
    after = (arrived >= wanted[:, None]).argmax(axis=1)[rows]
    low, high = arrived[rows, after - 1], arrived[rows, after]
    part = (wanted[rows] - low) / (high - low)
    found[rows] = times[after - 1] + part * (times[after] - times[after - 1])
    return found
