"""What every benchmark shares: its table, its clock and its gauge of memory."""

from __future__ import annotations

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any


@dataclass(frozen=True)
class Section:
    """One table of the benchmark page. `method` says what was run, and how outputs were checked."""

    title: str
    method: str
    columns: Sequence[str]
    rows: Sequence[Sequence[str]]

    def markdown(self) -> str:
        lines = [self.columns, ["---"] * len(self.columns), *self.rows]
        table = "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)
        return f"## {self.title}\n\n{self.method}\n\n{table}\n"


def timed(call: Callable[[], Any], repeats: int = 1, *, wall: bool = False) -> tuple[float, Any]:
    """Return the least seconds that `call` took, and its value.

    The clock is this process's CPU time, which suits work on one core. Threads and other processes
    need the `wall` clock.
    """
    clock, best = time.perf_counter if wall else time.process_time, float("inf")
    for _ in range(repeats):
        start = clock()
        value = call()
        best = min(best, clock() - start)
    return best, value


def peak_megabytes() -> float:
    """Return the most memory that this process has held, whatever its parent held."""
    return int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) / 1024
