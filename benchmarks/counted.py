"""`meshlife`, with a clock on each block. It ends by printing each job's counted and real work."""

from __future__ import annotations

import json
import sys
import time
from collections import defaultdict
from typing import Any

from meshlife.cli.main import main
from meshlife.cli.process import run_process
from meshlife.engines.montecarlo import runner

_work: dict[str, list[float]] = defaultdict(lambda: [0.0, 0.0])
_tally_task = runner._tally_task


def _clocked(job: runner.Job[Any], task: tuple[int, int]) -> Any:
    start = time.thread_time_ns()
    found = _tally_task(job, task)
    sums = _work[type(job).__name__.lstrip("_")]
    sums[0] += (task[1] - task[0]) * job.run_work
    sums[1] += time.thread_time_ns() - start
    return found


def _main() -> int:
    runner._tally_task = _clocked
    code = main()
    print("Counted and real work:", json.dumps(_work), file=sys.stderr)
    return code


if __name__ == "__main__":
    run_process(_main)
