"""Find the sweeps of a trace: the spells in which, on one channel, each sender had one turn."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from meshlife.model.arrays import Bools, Floats, Ints
from meshlife.model.notes import Note, noted

BURST_S = 30.0  # receivers log one burst within this time of each other


class Sweeps(NamedTuple):
    """Sweeps are numbered in the order of time. One in which nothing arrived has no row."""

    of_row: Ints  # -1 for a row of a sweep that the trace holds only in part
    total: int
    notes: list[Note]


def find_sweeps(ends: Ints, times: Floats, channels: Ints) -> Sweeps:
    """Return the sweeps of rows in any order. `channels` are numbered from 0, in rising order."""
    senders, period = ends[:, 0], _period(ends, times, channels)
    order = np.lexsort((times, senders, channels))
    is_new = _changes(channels[order]) | _changes(senders[order])
    is_new[1:] |= np.diff(times[order]) > min(BURST_S, period / 2)
    burst_of_row = np.empty_like(order)
    burst_of_row[order] = np.cumsum(is_new) - 1
    first_rows = order[is_new]

    in_time = np.lexsort((senders[first_rows], times[first_rows], channels[first_rows]))
    rows = first_rows[in_time]  # one for each burst, by channel and then by time
    opens = _openings(senders[rows], times[rows], channels[rows], period)
    sweep = np.cumsum(opens) - 1
    starts, stops = times[rows][opens], np.maximum.reduceat(times[rows], np.flatnonzero(opens))
    partial = _partial(sweep, senders[rows], starts, stops)

    whole = np.flatnonzero(~partial)
    whole = whole[np.argsort(starts[whole], kind="stable")]
    silent = _silent_before(channels[rows][opens][whole], starts[whole], stops[whole])
    number = np.full(starts.size, -1)
    number[whole] = np.arange(whole.size) + np.cumsum(silent)
    of_burst = np.empty_like(sweep)
    of_burst[in_time] = number[sweep]
    cut = "Left out {sweep} that the start or the end of the trace cuts short."
    unheard = "{sweep} of a channel left no row, and {counts|count} as a state with all links down."
    notes = [*noted("assumption", partial.sum(), cut), *noted("warning", silent.sum(), unheard)]
    return Sweeps(of_burst[burst_of_row], whole.size + int(silent.sum()), notes)


def _changes(values: Ints) -> Bools:
    return np.diff(values, prepend=-1) != 0


def _period(ends: Ints, times: Floats, channels: Ints) -> float:
    """Return how soon a direction is measured again on its channel, if no pause comes between."""
    order = np.lexsort((times, *ends.T, channels))
    again = (np.diff(np.column_stack([ends, channels])[order], axis=0) == 0).all(axis=1)
    waits = np.diff(times[order])[again]
    waits = waits[waits > 0]
    return float(np.quantile(waits, 0.1, method="lower")) if waits.size else math.inf


def _openings(senders: Ints, times: Floats, channels: Ints, period: float) -> Bools:
    """Return which bursts open a sweep: those after a silence, or else where the turns restart."""
    after_silence = _changes(channels) | (np.diff(times, prepend=times[0]) > period / 2)
    at_repeat = after_silence.copy()
    seen: set[int] = set()
    for burst, sender in enumerate(senders.tolist()):
        if at_repeat[burst] or sender in seen:
            at_repeat[burst], seen = True, set()
        seen.add(sender)
    if np.array_equal(at_repeat, after_silence):
        return after_silence
    # A repeat comes too late where nobody heard the first sender. The order of the ids does not.
    by_id = after_silence | (np.diff(senders, prepend=-1) <= 0)
    return by_id if by_id.sum() <= 1.1 * at_repeat.sum() + 1 else at_repeat


def _partial(sweep: Ints, senders: Ints, starts: Floats, stops: Floats) -> Bools:
    """Return the sweeps at the trace's two ends that are short and lack a usual sender."""
    is_usual = 2 * np.bincount(senders) >= starts.size
    lacks_one = np.bincount(sweep, is_usual[senders]) < is_usual.sum()
    length = np.median(stops - starts)
    at_an_end = (starts < starts.min() + length / 4) | (stops > stops.max() - length / 4)
    return at_an_end & lacks_one & (stops - starts < length)


def _silent_before(channels: Ints, starts: Floats, stops: Floats) -> Ints:
    """Return how many sweeps are missing before each, if the channels take turns in order."""
    silent = np.zeros(channels.size, int)
    if channels.size < 2 or (starts[1:] < stops[:-1]).any():
        return silent
    used, turn, sweeps = np.unique(channels, return_inverse=True, return_counts=True)
    rounds = 1 + np.count_nonzero(np.diff(turn) <= 0)
    if rounds <= 1.5 * sweeps.max():  # in any other order, there would seem to be far more
        silent[1:] = (np.diff(turn) - 1) % used.size
    return silent
