"""From times of reports to a table of who was present in each slot, and who was expected."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from meshlife.model.arrays import Bools, Floats, Ints
from meshlife.model.units import DAY

#: A silence of all nodes is a gap in the record, and a node's last one is for good, from here on.
LONG_SILENCE_S = 5 * DAY
_FEW_SLOTS = 4
_MOST_SLOTS, _MOST_CELLS = 50_000, 10_000_000
_LATE = 1.49  # periods after a report, from which the next one counts as missed
_ON_TIME = 0.25  # of a period
_STEADY = 0.6  # of the waits are on the beat, where chance gives half


class Entries(NamedTuple):
    """One node's rows, in order of time and each time once."""

    times: Floats
    reported: Bools


@dataclass(frozen=True, eq=False)
class Attendance:
    """Slots x nodes. Slots in the gaps of the record are left out."""

    times: Floats
    slot_s: float
    present: Bools
    recorded: Bools  # whether the record tells, either way

    def __len__(self) -> int:
        return self.times.size

    def first(self, slots: int) -> Attendance:
        """Return the record as it stood after so many slots."""
        return Attendance(
            self.times[:slots], self.slot_s, self.present[:slots], self.recorded[:slots]
        )

    @cached_property
    def in_service(self) -> Bools:
        """The slots from each node's first report to its last.

        A few stray reports, days before or after all the others, are those of a node on a desk.
        """
        serving = np.zeros_like(self.present)
        for node, column in enumerate(self.present.T):
            if not (slots := np.flatnonzero(column)).size:
                continue
            breaks = np.flatnonzero(np.diff(self.times[slots]) > _long_silence(self.slot_s)) + 1
            spells = [s for s in np.split(slots, breaks) if s.size >= _FEW_SLOTS] or [slots]
            serving[spells[0][0] : spells[-1][-1] + 1, node] = True
        return serving

    @cached_property
    def gone(self) -> Bools:
        """Which nodes fell silent for good: for days, or for longer than any that came back."""
        heard = self.present.any(axis=1)
        serving, times = self.in_service[heard], self.times[heard]
        reports = (np.flatnonzero(column) for column in (self.present[heard] & serving).T)
        longest = max(np.diff(slots).max(initial=0) for slots in reports)
        since = serving[::-1].argmax(axis=0)
        is_long = (since > longest) | (times[-1] - times[-1 - since] >= LONG_SILENCE_S)
        return is_long & (since >= _FEW_SLOTS)

    @cached_property
    def expected(self) -> Bools:
        """When each node counts: while in service, and to the end unless it is gone."""
        started = np.logical_or.accumulate(self.in_service)
        return self.recorded & np.where(self.gone, self.in_service, started)

    @cached_property
    def reporting(self) -> Bools:
        """When each node was expected, and present."""
        return self.present & self.expected


class Rhythm(NamedTuple):
    """The seconds between reports."""

    usual_s: float
    periods_s: Floats  # of each node
    irregular: Bools  # the nodes whose reports keep no rhythm


def entries_by_node(nodes: Ints, times: Floats, reported: Bools) -> list[Entries]:
    """Return the entries of nodes 0, 1 and so on. Copies of a report within a second are one."""
    order = np.lexsort((~reported, times, nodes))
    nodes, times, reported = nodes[order], times[order], reported[order]
    new = (np.diff(nodes, prepend=-1) > 0) | (np.diff(times, prepend=-np.inf) >= 1)
    starts = np.flatnonzero(np.diff(nodes[new])) + 1
    return list(map(Entries, np.split(times[new], starts), np.split(reported[new], starts)))


def rhythm_of(entries: Sequence[Entries]) -> Rhythm | None:
    """Return each node's period: the site's if it often keeps that, and else its own.

    None if no node has two entries.
    """
    waits = [np.diff(node.times) for node in entries]
    own = [_period(wait) for wait in waits if wait.size]
    if not own:
        return None
    usual = _median(np.array(own))
    periods, irregular = np.full(len(waits), usual), np.zeros(len(waits), bool)
    for node, wait in enumerate(waits):
        if wait.size < 5:
            continue
        if np.mean(np.abs(wait / usual - 1) < _ON_TIME) < 0.2:
            periods[node] = _period(wait)
        irregular[node] = _on_the_beat(wait, periods[node]) < _STEADY
    return Rhythm(usual, periods, irregular)


def _period(waits: Floats) -> float:
    """Return the median wait, or the shortest usual one for a node that misses most reports."""
    median, short = _median(waits), float(np.quantile(waits, 0.05, method="lower"))
    misses_most = median <= 10 * short and _on_the_beat(waits, median) < _STEADY
    return short if misses_most and _on_the_beat(waits, short) > 0.9 else median


def _on_the_beat(waits: Floats, period_s: float) -> float:
    """Return the share of the waits that last a whole number of periods."""
    beats = waits / period_s
    return float(np.mean(np.abs(beats - np.maximum(beats.round(), 1)) < _ON_TIME))


def stretches_of(report_times: Floats, period_s: float) -> Floats:
    """Return the first and last time of each stretch of the record between its gaps."""
    times = np.unique(report_times)
    gaps = np.flatnonzero(np.diff(times) > _long_silence(period_s))
    return np.column_stack([times[np.append(0, gaps + 1)], times[np.append(gaps, -1)]])


def attendance_of(
    entries: Sequence[Entries], rhythm: Rhythm, stretches: Floats, logged: Floats
) -> Attendance:
    """Look at every node once a period, or less often in a very long record.

    An entry holds until the next if that comes on time, and else for one period. Where none holds,
    the node is silent within the spans that are `logged` (first and last time), and else unknown.
    """
    usual = rhythm.usual_s
    periods = np.sum(np.diff(stretches) / usual + 1)
    slot = usual * float(np.ceil(periods / min(_MOST_SLOTS, _MOST_CELLS // len(entries))))
    times = np.concatenate([np.arange(a, b + usual / 100, slot) for a, b in stretches]) + usual / 2
    in_log = np.zeros(times.size, bool)
    for first, last in logged:
        in_log |= (times >= first) & (times < last + usual)
    present, recorded = np.zeros((2, times.size, len(entries)), bool)
    for column, (node, period) in enumerate(zip(entries, rhythm.periods_s, strict=True)):
        waits = np.diff(node.times)
        holds = np.append(np.where(waits < _LATE * period, waits, period), _LATE * period)
        latest = np.searchsorted(node.times, times, side="right") - 1
        held = (latest >= 0) & (times < (node.times + holds)[latest])
        present[:, column] = held & node.reported[latest]
        recorded[:, column] = held | in_log
    told = recorded.any(axis=1)
    return Attendance(times[told], slot, present[told], recorded[told])


def _long_silence(period_s: float) -> float:
    return max(LONG_SILENCE_S, _FEW_SLOTS * period_s)


def _median(values: Floats) -> float:
    """Return a median that is one of the values, and never halfway between two rhythms."""
    return float(np.quantile(values, 0.5, method="lower"))
