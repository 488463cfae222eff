"""One `meshlife` command in a fresh process, and what it cost."""

from __future__ import annotations

import os
import resource
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Cost:
    """`code` is the exit code, or minus the signal that ended the process."""

    wall: float
    cpu: float
    megabytes: float
    code: int
    printed: str


def cost_of(
    arguments: Sequence[object],
    folder: Path | str,
    *,
    program: Sequence[object] = ("-m", "meshlife"),
    most_cpu: int | None = None,
    interrupt_after: float | None = None,
    **variables: str,
) -> Cost:
    """Run a command with these environment variables. It is killed at `most_cpu` seconds.

    With `interrupt_after`, it gets Ctrl-C after so many seconds, from which `wall` then counts.
    """
    command = [sys.executable, *map(str, [*program, *arguments])]
    if interrupt_after is not None:  # a shell's background jobs ignore it, and pass that on
        signal.signal(signal.SIGINT, signal.default_int_handler)
    with tempfile.TemporaryFile("w+") as output:
        start = time.perf_counter()
        process = subprocess.Popen(
            command, cwd=folder, stdout=output, stderr=output, env={**os.environ, **variables}
        )
        if most_cpu is not None:
            resource.prlimit(process.pid, resource.RLIMIT_CPU, (most_cpu, most_cpu))
        if interrupt_after is not None:
            time.sleep(interrupt_after)
            start = time.perf_counter()
            os.kill(process.pid, signal.SIGINT)
        _, status, usage = os.wait4(process.pid, 0)
        wall = time.perf_counter() - start
        process.returncode = os.waitstatus_to_exitcode(status)
        output.seek(0)
        cpu = usage.ru_utime + usage.ru_stime
        return Cost(wall, cpu, usage.ru_maxrss / 1024, process.returncode, output.read())


def run_command(*arguments: object, folder: str, **variables: str) -> tuple[float, float]:
    """Return the wall seconds and the peak megabytes of a command that must succeed."""
    cost = cost_of(arguments, folder, **variables)
    assert not cost.code, cost.printed
    return cost.wall, cost.megabytes
