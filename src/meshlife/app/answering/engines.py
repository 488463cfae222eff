"""What the projects of a workspace share: the engines' warming up, and the end of all work."""

from __future__ import annotations

import threading
import time
import weakref
from collections.abc import Callable

from meshlife.app.answering import warming
from meshlife.app.answering.compiling import CompileWatch
from meshlife.app.answering.lane import Lane, attempt
from meshlife.engines.montecarlo.effort import Stop

_CLOSING_S = 1.0  # a kernel that is being compiled cannot be stopped, and is left to its daemon


class Engines:
    """Loads the engines in the background, the kernel for weak points first."""

    def __init__(self) -> None:
        warming.import_packages()
        self.weak_points_ready = threading.Event()
        self._lock = threading.RLock()
        self._when_ready: list[Callable[[], object]] = []
        self._listeners: list[Callable[[bool], object]] = []
        self._is_compiling = False
        self._watch: CompileWatch | None = CompileWatch(self._tell)
        at_once = threading.Event()
        at_once.set()
        self._warming = Lane(at_once)
        self._lanes = weakref.WeakSet([self._warming])
        self._warming.submit(self._warm_up)

    def lane(self) -> Lane:
        """Return a new lane. Its jobs wait until the kernel for weak points is ready."""
        lane = Lane(self.weak_points_ready)
        with self._lock:
            self._lanes.add(lane)
        return lane

    def when_ready(self, callback: Callable[[], object]) -> None:
        """Call back once weak points can be found without a wait: at once, if they can."""
        with self._lock:
            if not self.weak_points_ready.is_set():
                self._when_ready.append(callback)
                return
        callback()

    def on_compiling(self, listener: Callable[[bool], object]) -> None:
        """Tell the listener whether a kernel is being compiled: now, and at each change."""
        with self._lock:
            self._listeners.append(listener)
            listener(self._is_compiling)

    def close(self) -> None:
        """End all work, and wait a moment for it."""
        with self._lock:
            lanes, self._when_ready = list(self._lanes), []
            for lane in lanes:
                lane.close()
            if self._watch is not None:
                self._watch.close()
                self._watch = None
        deadline = time.monotonic() + _CLOSING_S
        for lane in lanes:
            lane.join(deadline - time.monotonic())

    def _warm_up(self, stop: Stop) -> None:
        try:
            warming.weak_points()
        finally:
            with self._lock:
                self.weak_points_ready.set()
                callbacks, self._when_ready = self._when_ready, []
        for callback in callbacks:
            attempt(callback)
        stop.heed_abandonment()
        warming.lives()

    def _tell(self, is_compiling: bool) -> None:
        with self._lock:
            if is_compiling != self._is_compiling:
                self._is_compiling = is_compiling
                for listener in self._listeners:
                    listener(is_compiling)
