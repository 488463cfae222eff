"""A thread on which work cannot pile up, and what becomes of work that fails."""

from __future__ import annotations

import logging
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import TypeVar

from meshlife.engines.montecarlo.effort import Abandoned, Stop
from meshlife.model.errors import LimitError, MeshlifeError

Job = Callable[[Stop], None]
Found = TypeVar("Found")


class Lane:
    """Runs one job at a time, and keeps only the latest of those that wait.

    Every command that a job calls heeds the `Stop` that the job is given. No job starts before
    `opened` is set.
    """

    def __init__(self, opened: threading.Event) -> None:
        self._opened = opened
        self._changed = threading.Condition()
        self._waiting: tuple[Job, Stop] | None = None
        self._running = Stop()
        self._is_busy = self._is_closed = False

    def submit(self, job: Job) -> Stop:
        """Run this job after the one that is running, in place of any that waits."""
        stop = Stop()
        with self._changed:
            if not self._is_closed:
                self._waiting = job, stop
                if not self._is_busy:
                    self._is_busy = True
                    threading.Thread(target=self._work, name="meshlife-app", daemon=True).start()
        return stop

    def cancel(self) -> None:
        """Abandon the job that is running, and drop any that waits."""
        with self._changed:
            self._waiting = None
            self._running.abandon()

    def close(self) -> None:
        """Cancel, and take no more jobs."""
        with self._changed:
            self._is_closed = True
            self.cancel()

    def join(self, timeout: float | None = None) -> None:
        """Wait until no job is left."""
        with self._changed:
            self._changed.wait_for(lambda: not self._is_busy, timeout)

    def _work(self) -> None:
        self._opened.wait()
        while (job := self._next()) is not None:
            with suppress(Abandoned, KeyboardInterrupt), self._running.governing():
                attempt(partial(job, self._running))

    def _next(self) -> Job | None:
        with self._changed:
            job, self._running = self._waiting or (None, Stop())
            self._waiting, self._is_busy = None, job is not None
            self._changed.notify_all()
            return job


def attempt(work: Callable[[], Found]) -> Found | MeshlifeError:
    """Return what `work` finds, or why it could not. A fault of our own is logged."""
    try:
        return work()
    except MeshlifeError as error:
        return error
    except MemoryError:
        return LimitError("memory ran out", "Close other programs, or plan a part of the site.")
    except Exception as error:
        logging.getLogger("meshlife").exception("This is a fault in meshlife. Please report it.")
        return MeshlifeError(
            f"meshlife met a fault of its own ({type(error).__name__})",
            "Your work is kept, and Undo goes back. The window that runs meshlife has the details.",
        )
