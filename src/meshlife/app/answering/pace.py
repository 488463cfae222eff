"""When a first answer may start, so that it does not hold up the links of a drag.

The clock decides only which designs are answered, and never what an answer says.
"""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_LULL_S = 0.06  # without a change, in which its links reach the screen
_IDLE_PER_BUSY = 3  # in a drag with no lull, answers take at most a quarter of the time
_LEAST_GAP_S, _MOST_GAP_S = 0.25, 1.0  # between two answers in such a drag


class Pace:
    """The cheaper the last answer was, the less the next one waits."""

    def __init__(self, now: Callable[[], float] = time.monotonic) -> None:
        self._now = now
        self._changed_at = -math.inf
        self._cost_s = 0.0

    def note_change(self) -> None:
        """Count the lull from now."""
        self._changed_at = self._now()

    def wait(self, sleep: Callable[[float], bool]) -> None:
        """Return at a lull, once an answer is overdue, or if `sleep` says that it was stopped."""
        gap = min(max(_IDLE_PER_BUSY * self._cost_s, _LEAST_GAP_S), _MOST_GAP_S)
        overdue = self._now() + gap
        while (left := min(self._changed_at + _LULL_S, overdue) - self._now()) > 0:
            if sleep(left):
                return

    @contextmanager
    def timing(self) -> Iterator[None]:
        """Take the block's time as the cost of an answer."""
        start = self._now()
        yield
        self._cost_s = self._now() - start
