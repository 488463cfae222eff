"""Keeps a long sweep in touch with its user: it hears a stop, and tells what is still to do."""

from __future__ import annotations

import math

import numpy as np

from meshlife.engines.exact.program import Program
from meshlife.engines.montecarlo.budget import BLOCK_WORK, SIDE_WORK
from meshlife.engines.montecarlo.effort import Effort
from meshlife.engines.montecarlo.workers import available_cores

STATE_WORK = 20  # to visit one state

_GROWTH = 2.5  # of the states, with each further vertex on the frontier
_MOST_WIDENING = 4  # vertices over which that growth is trusted
_MOST_LEVELS = 2000  # that are looked at, of those ahead


class Watch:
    """Counts the states that the sweeps of one call visit, which are `most` at the outside."""

    def __init__(self, effort: Effort | None = None, most: float = math.inf) -> None:
        self.effort, self._most = effort or Effort(threads=1), most
        self.threads = self.effort.threads or available_cores()
        self._visited, self._announced = 0, 0.0
        self._next_report = SIDE_WORK / STATE_WORK

    def before_level(self, program: Program, index: int, size: int) -> float:
        """Note a level of `size` states. Return a guess at the states to come, or 0 for none."""
        self.effort.poll()
        self._visited += size
        if self._visited < self._next_report:
            return 0.0
        self._next_report = self._visited + BLOCK_WORK / STATE_WORK
        ahead = _states_ahead(program, index, size)
        if (more := min(self._visited + ahead, self._most) - self._announced) > 0:
            self._announced += more
            self.effort.announce(more * STATE_WORK)
        if self.effort.progress:
            self.effort.progress(index, len(program.levels))
        return ahead


def _states_ahead(program: Program, index: int, size: int) -> float:
    """Scale the states of a level by how much wider the frontier is on each level to come."""
    levels = program.levels[max(index - 1, 0) :: 1 + (len(program.levels) - index) // _MOST_LEVELS]
    widths = np.array([level.slots.bit_count() for level in levels])
    growth = _GROWTH ** np.minimum(widths - widths[0], _MOST_WIDENING)
    return float(size * growth.mean() * (len(program.levels) - index))
