"""Ctrl-C in the installed program: each press is heard, and a hasty second one loses nothing."""

from __future__ import annotations

import _thread
import math
import os
import signal
import sys
import threading
import time
from types import FrameType
from typing import Any

_PATIENCE_S = 5.0  # in which the result so far is printed and saved, whatever is pressed
_RETRY_S = 0.02


class _Interrupts:
    def __init__(self) -> None:
        self._raised_at = -math.inf

    def pressed(self, _: int, frame: FrameType | None) -> None:
        if time.monotonic() - self._raised_at < _PATIENCE_S:
            return
        if frame and frame.f_globals.get("__name__", "").startswith("llvmlite"):
            self._retry()  # the compiler may be calling back, and could not pass it on
            return
        self._raised_at = time.monotonic()
        if sys.stderr.isatty():
            os.write(sys.stderr.fileno(), b"\r\x1b[KStopping...\r")  # a stream may be in use
        raise KeyboardInterrupt

    def swallowed(self, report: Any) -> None:
        """Press again if Python had to drop the exception, as it does in a finalizer."""
        if report.exc_type is KeyboardInterrupt:
            self._retry()
        else:
            sys.__unraisablehook__(report)

    def _retry(self) -> None:
        self._raised_at = -math.inf
        threading.Timer(_RETRY_S, _thread.interrupt_main).start()


def handle_interrupts() -> None:
    """Take Ctrl-C over, unless the process was started to ignore it."""
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        interrupts = _Interrupts()
        signal.signal(signal.SIGINT, interrupts.pressed)
        sys.unraisablehook = interrupts.swallowed
