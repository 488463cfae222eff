"""Whether Numba is compiling, on any thread."""

from __future__ import annotations

import threading
from collections.abc import Callable
from typing import Any

from numba.core import event

_COMPILE = "numba:compile"
_LULL_S = 1.0  # a shorter pause between two kernels is not the end


class CompileWatch(event.Listener):  # type: ignore[misc]  # Numba is untyped here
    """Calls `tell` with True when compiling starts, and with False when it is over."""

    def __init__(self, tell: Callable[[bool], object]) -> None:
        self._tell = tell
        self._lock = threading.Lock()
        self._depth = 0  # a kernel's callees are compiled within it
        self._lull: threading.Timer | None = None
        event.register(_COMPILE, self)

    def close(self) -> None:
        """Watch no longer."""
        event.unregister(_COMPILE, self)

    def on_start(self, _: Any) -> None:
        """Numba begins a function."""
        with self._lock:
            self._depth += 1
            if self._lull is not None:
                self._lull.cancel()
            if self._depth == 1:
                self._tell(True)

    def on_end(self, _: Any) -> None:
        """Numba has finished one, which it may have begun before this watch did."""
        with self._lock:
            self._depth = max(self._depth - 1, 0)
            if self._depth == 0:
                self._lull = threading.Timer(_LULL_S, self._tell_if_over)
                self._lull.daemon = True
                self._lull.start()

    def _tell_if_over(self) -> None:
        with self._lock:
            if self._depth == 0:
                self._tell(False)
