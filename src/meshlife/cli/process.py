"""What the installed program sets up for its whole process, and how that process ends."""

from __future__ import annotations

import atexit
import gc
import logging
import os
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import NoReturn

from meshlife.cli.effort import clear_progress
from meshlife.cli.interrupts import handle_interrupts

_NEW_OBJECTS = 200_000  # between two collections of garbage; imports alone make as many


class _Notices(logging.StreamHandler):  # type: ignore[type-arg]
    """Prints a notice on standard error, in place of the progress line."""

    def emit(self, record: logging.LogRecord) -> None:
        clear_progress()
        super().emit(record)


def run_process(main: Callable[[], int]) -> NoReturn:
    """Call `main`, and end the process with its exit code."""
    # Our kernels take the cores, and NumPy's own pool would only add to the start-up time.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # No window is ever opened, and a notebook passes on a backend that we may not have installed.
    os.environ["MPLBACKEND"] = "agg"
    gc.set_threshold(_NEW_OBJECTS)
    for name in ("stdout", "stderr"):
        if getattr(sys, name) is None:  # it was closed, as some schedulers do
            setattr(sys, name, open(os.devnull, "w"))  # noqa: SIM115
        getattr(sys, name).reconfigure(errors="replace")
    notices = logging.getLogger("meshlife")
    notices.addHandler(_Notices())
    notices.setLevel(logging.INFO)
    notices.propagate = False
    handle_interrupts()

    code = 1  # as Python's own, after a traceback
    # Registered first, this runs after the libraries' own handlers, and saves unloading them.
    atexit.register(lambda: _leave(code))
    try:
        code = main()
    except SystemExit as asked:  # as by the shell's completion
        code = int(asked.code or 0)
    if any(thread.name.startswith("meshlife") for thread in threading.enumerate()):
        _leave(code)  # Python would wait for the end of work that nobody wants any more
    sys.exit(code)


def _leave(code: int) -> None:
    for stream in (sys.stdout, sys.stderr):
        with suppress(OSError, ValueError):  # a command has checked its own output by now
            stream.flush()
    os._exit(code)
