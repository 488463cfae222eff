"""Keeps a long sweep in touch with its user: it hears a stop, and tells what is still to do."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from meshlife.engines.exact.program import Program
from meshlife.engines.montecarlo.budget import BLOCK_WORK, LONG_WORK, SIDE_WORK
from meshlife.engines.montecarlo.effort import Effort
from meshlife.engines.montecarlo.workers import available_cores

STATE_WORK = 15  # to visit one state
LIFE_TIMES = 400  # at which a life is evaluated, as a rule
_EVALUATION_WORK = 0.4  # of one state at one of those times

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


def watch_life(effort: Effort, states: int) -> Callable[[int], None]:
    """Announce the life of a diagram, and return what hears of the times evaluated so far."""
    work = states * LIFE_TIMES * _EVALUATION_WORK
    effort.announce(work)

    def report(done: int) -> None:
        effort.poll()
        if effort.progress and work > LONG_WORK / 4:
            effort.progress(done, max(LIFE_TIMES, done + 1))

    return report


def _states_ahead(program: Program, index: int, size: int) -> float:
    """Scale the states of a level by how much wider the frontier is on each level to come."""
    levels = program.levels[max(index - 1, 0) :: 1 + (len(program.levels) - index) // _MOST_LEVELS]
    widths = np.array([level.slots.bit_count() for level in levels])
    growth = _GROWTH ** np.minimum(widths - widths[0], _MOST_WIDENING)
    return float(size * growth.mean() * (len(program.levels) - index))
