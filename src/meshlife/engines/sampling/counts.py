"""Sums and order statistics over the nodes, lane by lane. Results have an entry per replication."""

from __future__ import annotations

import numpy as np

from meshlife.engines.kernels.jit import outer
from meshlife.engines.kernels.simd import both, count_bits, load, splat, store, where
from meshlife.engines.montecarlo.draws import GROUP
from meshlife.engines.sampling.lifetimes import FOREVER, SLAB, Masks, Ticks
from meshlife.model.arrays import Ints


def weigh(masks: Masks, weights: Ints) -> Ints:
    """Return the weight of the rows that are set, for each bit."""
    totals = np.empty(masks.shape[0] * masks.shape[2] * GROUP, np.int32)
    _weigh(masks, weights, totals)
    return totals


def count_runs(masks: Masks, runs: int) -> Ints:
    """Return how many of the first `runs` bits are set, for each row."""
    totals = np.zeros(masks.shape[1], np.int64)
    _count_runs(masks, runs, totals)
    return totals


def lasts_until(ticks: Ticks, weights: Ints, needed: int) -> Ticks:
    """Return the tick at which the rows that are left no longer weigh `needed`."""
    found = np.empty(ticks.shape[0] * ticks.shape[2], np.uint32)
    rows = np.flatnonzero(weights)
    _select(ticks, rows, weights[rows], needed, found)
    return found


def first_parted(lives: Ticks, reach: Ticks, weights: Ints, least: int) -> Ticks:
    """Return the first tick, from `least` on, at which a weighted row ceases to reach and lives."""
    found = np.empty(lives.shape[0] * lives.shape[2], np.uint32)
    _first_parted(lives, reach, np.flatnonzero(weights), least, found)
    return found


@outer
def _weigh(masks: Masks, weights: Ints, totals: Ints) -> None:
    batches, rows, words = masks.shape
    for batch in range(batches):
        for word in range(words):
            total = splat(np.int32(0), GROUP)
            for row in range(rows):
                total = where(masks[batch, row, word], total + weights[row], total)
            store(totals, ((batch * words + word) * GROUP,), total)


@outer
def _count_runs(masks: Masks, runs: int, totals: Ints) -> None:
    batches, rows, words = masks.shape
    for batch in range(batches):
        for word in range(words):
            left = min(runs - (batch * words + word) * GROUP, GROUP)
            if left > 0:
                wanted = ~np.uint64(0) >> np.uint64(GROUP - left)
                for row in range(rows):
                    totals[row] += count_bits(masks[batch, row, word] & wanted)


@outer
def _select(ticks: Ticks, rows: Ints, weights: Ints, needed: int, found: Ticks) -> None:
    """Fix the answer's bits from the top, two in each pass over the rows."""
    batches, _, width = ticks.shape
    for batch in range(batches):
        for lane in range(0, width, SLAB):
            answer = splat(np.uint32(0), SLAB)
            for shift in range(30, -1, -2):
                low, middle, high = answer | 1 << shift, answer | 2 << shift, answer | 3 << shift
                over_low = over_middle = over_high = splat(np.int32(0), SLAB)
                for place in range(rows.size):
                    row, weight = load(ticks, (batch, rows[place], lane), SLAB), weights[place]
                    over_low = where(row >= low, over_low + weight, over_low)
                    over_middle = where(row >= middle, over_middle + weight, over_middle)
                    over_high = where(row >= high, over_high + weight, over_high)
                answer = where(over_low >= needed, low, answer)
                answer = where(over_middle >= needed, middle, answer)
                answer = where(over_high >= needed, high, answer)
            store(found, (batch * width + lane,), both(answer, FOREVER))


@outer
def _first_parted(lives: Ticks, reach: Ticks, rows: Ints, least: int, found: Ticks) -> None:
    batches, _, width = lives.shape
    for batch in range(batches):
        for lane in range(0, width, SLAB):
            first = splat(np.uint32(FOREVER), SLAB)
            for row in rows:
                until = load(reach, (batch, row, lane), SLAB)
                parted = (until < load(lives, (batch, row, lane), SLAB)) & (until >= least)
                first = where(parted, both(first, until), first)
            store(found, (batch * width + lane,), first)
