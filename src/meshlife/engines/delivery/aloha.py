"""The chance that one LoRaWAN frame reaches any gateway, under ALOHA with capture.

Frames start as a Poisson process, so those that overlap a frame on its channel and spreading
factor are a Poisson number. The case that there is none is computed. For the other case, overlaps
are sampled: the same frames at every gateway, each with its own level and fade there. A gateway
decodes a frame that is above its sensitivity, and above every other by the capture ratio.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from meshlife.engines.kernels.jit import inner, kernel
from meshlife.engines.montecarlo.draws import GOLDEN, stream, uniform
from meshlife.model.arrays import Array, Bools, Floats, Ints

_OVERLAPS = 31  # what a stream of random numbers is for
_LN10_BY_10 = math.log(10) / 10
_UNHEARD = 0.05  # of the sensitivity: no fade lifts such a frame above it
SAMPLES, LEAST_SAMPLES = 16_384, 128  # where every frame overlaps another, and where few do


class Star(NamedTuple):
    """Node v has the uplinks `starts[v]:starts[v + 1]`."""

    starts: Ints
    gateways: Ints  # of each uplink, numbered from 0
    gateway_count: int
    adapts: Bools  # whether an uplink's level is known, so that its margin follows the factor
    fastest: Ints  # spreading factors of each node
    slowest: Ints
    adr_margins: Floats  # the dB that each number of steps takes
    db_per_factor: float
    exposure: Floats  # by spreading factor: two airtimes, over the number of channels
    capture: float  # a ratio of powers; infinite if any overlap destroys a frame
    fading: bool
    most_samples: int


@kernel
def frame_chances(
    star: Star, margins: Floats, rates: Floats, seed: int, numbers: Ints
) -> tuple[Floats, Ints]:
    """Return each node's chance for one frame and its spreading factor, as states x nodes.

    `margins` has each uplink's dB at the slowest factor, and -inf where it is not usable. `rates`
    has each node's frames per second. A node that no gateway hears has the factor 0.
    """
    chances, factors = np.zeros(rates.shape), np.zeros(rates.shape, np.int64)
    levels = np.empty(margins.shape[1])
    for state in range(rates.shape[0]):
        _adapt(star, margins[state], levels, factors[state], chances[state])
        source = stream(seed, numbers[state], _OVERLAPS)
        for factor in range(1, star.exposure.size):
            nodes = np.flatnonzero(factors[state] == factor)
            loads = rates[state][nodes] * star.exposure[factor]
            if nodes.size > 1 and loads.sum() > 0:
                own = source + (np.uint64(factor) << np.uint64(48)) * GOLDEN
                _collide(star, levels, nodes, loads, own, chances[state])
    return chances, factors


@kernel(inline="always")
def adr_steps(star: Star, node: int, best: float) -> int:
    """Return by how many factors ADR speeds up a node whose best uplink has this margin."""
    steps, most = 0, star.slowest[node] - star.fastest[node]
    while steps < most and best >= star.adr_margins[steps + 1]:
        steps += 1
    return steps


@kernel(inline="always")
def level_of(star: Star, link: int, margin: float, steps: int) -> float:
    """Return an uplink's mean power over the sensitivity, after so many steps of ADR."""
    given_up = star.db_per_factor * steps if star.adapts[link] else 0.0
    return math.exp(_LN10_BY_10 * (margin - given_up))


@kernel(inline="always")
def passes(star: Star, level: float) -> float:
    """Return the chance that a frame of this mean level is above the sensitivity."""
    if star.fading:
        return math.exp(-1 / level)
    return 1.0 if level >= 1 else 0.0


@inner
def _adapt(star: Star, margins: Floats, levels: Floats, factors: Ints, chances: Floats) -> None:
    """Fill in ADR's factors, the levels over the sensitivity, and a lone frame's chance."""
    for node in range(factors.size):
        best, lost = -np.inf, 1.0
        for link in range(star.starts[node], star.starts[node + 1]):
            if star.adapts[link]:
                best = max(best, margins[link])
        steps = adr_steps(star, node, best)
        for link in range(star.starts[node], star.starts[node + 1]):
            levels[link] = 0.0
            if margins[link] > -np.inf:
                levels[link] = level_of(star, link, margins[link], steps)
                factors[node] = star.slowest[node] - steps
                lost *= 1 - passes(star, levels[link])
        chances[node] = 1 - lost


@kernel
def _collide(
    star: Star, levels: Floats, nodes: Ints, loads: Floats, source: np.uint64, chances: Floats
) -> None:
    """Lower the chances of one factor's `nodes`. `loads` are their mean overlaps with a frame."""
    total = loads.sum()
    samples = min(max(int(SAMPLES * -math.expm1(-total)), LEAST_SAMPLES), star.most_samples)
    needed, senders, sample_of = _sample_overlaps(star, levels, nodes, loads, samples, source)
    order = np.argsort(senders)
    decoded, at = np.empty(samples, np.int32), 0
    for place, node in enumerate(nodes):
        decoded[:] = 0
        for link in range(star.starts[node], star.starts[node + 1]):
            if levels[link] > _UNHEARD:
                level, gateway = np.float32(levels[link]), star.gateways[link]
                for sample in range(samples):
                    decoded[sample] |= np.int32(level >= needed[gateway, sample])
        hits, valid = 0, samples
        for sample in range(samples):
            hits += decoded[sample]
        while at < order.size and senders[order[at]] == place:  # no node overlaps itself
            sample = sample_of[order[at]]
            if decoded[sample] >= 0:
                hits, valid = hits - decoded[sample], valid - 1
                decoded[sample] = -1
            at += 1
        alone = math.exp(loads[place] - total)
        chances[node] = alone * chances[node] + (1 - alone) * hits / max(valid, 1)


@kernel
def _sample_overlaps(
    star: Star, levels: Floats, nodes: Ints, loads: Floats, samples: int, source: np.uint64
) -> tuple[Array, Ints, Ints]:
    """Return the mean level that a frame needs in each sample, as gateways x samples.

    Each sample has at least one other frame. Their senders, and the sample of each, follow.
    """
    needed = np.ones((star.gateway_count, samples), np.float32)
    bounds, key = np.cumsum(loads), np.uint64(0)
    total = bounds[-1]
    senders, sample_of = [0][:0], [0][:0]
    for sample in range(samples):
        # The senders share a line of length `total`, on which frames are a Poisson process.
        key += GOLDEN
        at = -math.log1p(math.expm1(-total) * (sample + uniform(source, key)) / samples)
        while at < total:
            place = int(np.searchsorted(bounds, at, side="right"))
            senders.append(place)
            sample_of.append(sample)
            for link in range(star.starts[nodes[place]], star.starts[nodes[place] + 1]):
                if levels[link] > 0:
                    key += GOLDEN
                    power = levels[link] * _fade(star, source, key) * star.capture
                    gateway = star.gateways[link]
                    needed[gateway, sample] = max(needed[gateway, sample], power)
            key += GOLDEN
            at -= math.log(uniform(source, key))
        for gateway in range(star.gateway_count):
            key += GOLDEN
            needed[gateway, sample] /= _fade(star, source, key)
    return needed, np.array(senders), np.array(sample_of)


@kernel(inline="always")
def _fade(star: Star, source: np.uint64, key: np.uint64) -> float:
    """Return the factor by which Rayleigh fading changes a frame's power."""
    return -math.log(uniform(source, key)) if star.fading else 1.0
