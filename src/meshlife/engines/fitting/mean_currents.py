"""One node's mean current from its readings, despite resets, changed cells, jumps and gaps."""

from __future__ import annotations

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from meshlife.model.arrays import Bools, Floats

JUMP = 5.0  # times the node's median current
NEW_CELL = 0.15  # a level that rises by this share of the battery has a new or recharged cell
LEAST_FALL = 0.02  # of the battery: a gauge cannot resolve less
_BURST = 3600.0  # seconds of the median current that a short burst may use, times JUMP
_RARE = 0.25  # what more than this share of the intervals do is the node's habit, not a fault
_GAP = 3.0  # times the median interval
_SHORTFALL = 0.8  # of the median current: over a gap, less betrays a reset within it


class Usage(NamedTuple):
    """What was used in so many seconds, and how many readings or intervals were left out."""

    used: float = 0.0
    seconds: float = 0.0
    dropped: int = 0


def from_intervals(charge: Floats, seconds: Floats) -> Usage:
    """Add up the charges of intervals, but for negative ones and rare jumps and stalls."""
    kept = (charge >= 0) & (seconds > 0)
    if kept.sum() > 2:
        kept[kept] = ~_outliers(charge[kept], seconds[kept])
    return Usage(float(charge[kept].sum()), float(seconds[kept].sum()), int((~kept).sum()))


def _outliers(charge: Floats, seconds: Floats) -> Bools:
    usual = np.median(charge / seconds)
    jumps = (usual > 0) & (charge > JUMP * usual * np.maximum(seconds, _BURST))
    stalls = (seconds >= _BURST) & (charge < usual * seconds / JUMP)
    found = np.zeros(charge.size, bool)
    for odd in (jumps, stalls):
        if odd.sum() <= max(_RARE * odd.size, 1):
            found |= odd
    return found


def from_counter(times: Floats, counter: Floats) -> Usage:
    """Add up the steps of a running counter. Times are in order; of equal ones, the last counts."""
    last = np.diff(times, append=np.inf) > 0
    times, counter = times[last], counter[last]
    moved = np.diff(counter, prepend=np.nan) != 0  # a coarse or stale reading joins the next
    charge, seconds = np.diff(counter[moved]), np.diff(times[moved])
    hides_reset = np.zeros(charge.size, bool)
    if (rose := charge > 0).any():
        usual = np.median(charge[rose] / seconds[rose])
        hides_reset = (seconds > _GAP * np.median(seconds)) & (
            charge < _SHORTFALL * usual * seconds
        )
    usage = from_intervals(charge[~hides_reset], seconds[~hides_reset])
    return usage._replace(dropped=usage.dropped + int(hides_reset.sum()))


def from_levels(times: Floats, levels: Floats) -> Usage:
    """Return the share of a battery that was used, by a least-squares line for each cell.

    Times are in order. Nothing is returned of a gauge that fell by less than LEAST_FALL.
    """
    kept = _usable(levels)
    times, levels = times[kept], levels[kept]
    changes = np.flatnonzero(np.diff(levels) > NEW_CELL) + 1
    used = seconds = 0.0
    for first, stop in pairwise([0, *changes.tolist(), times.size]):
        if stop - first > 1 and (span := times[stop - 1] - times[first]) > 0:
            elapsed = (times[first:stop] - times[first]) / span
            used -= np.polyfit(elapsed, levels[first:stop], 1)[0]
            seconds += span
    dropped = int((~kept).sum()) + changes.size
    return Usage(used, seconds, dropped) if used >= LEAST_FALL else Usage(dropped=dropped)


def last_level(levels: Floats) -> float:
    """Return the last of the levels that `from_levels` uses, or 0 if the gauge ends empty.

    There must be such a level. A single 0 at the end may be a bad reading, so it takes two.
    """
    if not levels[-2:].any():
        return 0.0
    return float(levels[_usable(levels)][-1])


def _usable(levels: Floats) -> Bools:
    kept = (levels > 0) & (levels <= 1)  # an empty gauge falls no further
    kept[kept] = ~_spikes(levels[kept])
    return kept


def _spikes(levels: Floats) -> Bools:
    """Return the readings that lie far from both neighbours, while those agree."""
    spikes = np.zeros(levels.size, bool)
    before, level, after = levels[:-2], levels[1:-1], levels[2:]
    apart = np.minimum(abs(level - before), abs(level - after))
    spikes[1:-1] = (apart > NEW_CELL) & (abs(after - before) < NEW_CELL)
    return spikes
