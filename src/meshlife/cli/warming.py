"""A shorter first run: a second process compiles the kernels that `assess` needs last."""

from __future__ import annotations

import logging
import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress


@contextmanager
def compiling_alongside(threads: int | None) -> Iterator[None]:
    """Start that process if this one turns out to be compiling, and end it with the block.

    Numba compiles on one core. The two meet in its disk cache, so no result depends on the second.
    """
    started: list[subprocess.Popen[bytes]] = []

    def start(record: logging.LogRecord) -> bool:
        if getattr(record, "compiling", False) and (threads or os.cpu_count() or 1) > 1:
            quiet = subprocess.DEVNULL
            with suppress(OSError):
                command = [sys.executable, "-P", "-m", __name__]
                started.append(subprocess.Popen(command, stdin=quiet, stdout=quiet, stderr=quiet))
        return True

    notices = logging.getLogger("meshlife")
    notices.addFilter(start)
    try:
        yield
    finally:
        notices.removeFilter(start)
        for process in started:
            process.kill()
            process.wait()


def warm() -> None:
    """Run the common kernels on a tiny network, from the last that `assess` calls to the first."""
    from meshlife.engines import sampling
    from meshlife.engines.montecarlo.effort import Effort
    from meshlife.engines.problem import Problem
    from meshlife.engines.structure import structure
    from meshlife.model.network import Network

    network = Network.from_links(["ga", "ab", "bc", "cg"], sinks=["g"])
    problem = Problem.of(network.with_defaults(node={"life": "weibull(1 s, 2)"}))
    structure(problem)
    sampling.sample_loss(problem, 1.0, Effort(runs=64, threads=1))
    sampling.sample(problem, [1.0], Effort(runs=64, threads=1))


if __name__ == "__main__":
    warm()
