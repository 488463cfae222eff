"""Runs blocks of replications until they are enough, with the same bits on any number of workers.

Nothing here depends on the clock or on the workers: the job sets the size of a block, a task's
blocks follow from its place in the run, and tallies are added in the order of their replications.
"""

from __future__ import annotations

import functools
import operator
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, Generic, Protocol, TypeVar

from meshlife.engines.montecarlo.budget import MOST_WORK
from meshlife.engines.montecarlo.effort import Effort
from meshlife.engines.montecarlo.workers import Workers

Sums = TypeVar("Sums")
Sums_co = TypeVar("Sums_co", covariant=True)

MOST_RUNS = 2**24  # a run without `runs` ends here, or when its work is spent
LEAST_RUNS = 128  # a smaller sample cannot be trusted to judge its own precision

_TASK_WORK = 2.5e8  # large beside the cost of sending a task, and small beside a user's patience
_TASKS_PER_DOUBLING = 32


class Job(Protocol[Sums_co]):
    """Picklable work, whose tallies add up with `+`. Several threads may call it at once."""

    @property
    def block_runs(self) -> int:
        """The replications in a block, set by the network alone."""

    @property
    def run_work(self) -> float:
        """The work of one replication, counted from sizes or from trial lives."""

    def tally(self, first: int, runs: int) -> Sums_co:
        """Return the sums of the block from replication `first`. The last may be short."""


@dataclass(frozen=True)
class Run(Generic[Sums]):
    """The sums of replications 0 to `runs`, and whether they were precise enough."""

    tally: Sums
    runs: int
    interrupted: bool
    converged: bool


def block_size(runs: float, least: int, most: int) -> int:
    """Return the largest power of two in so many replications, once they are kept within bounds.

    >>> block_size(100, 1, 1024), block_size(0.3, 2, 1024), block_size(1e9, 1, 1024)
    (64, 2, 1024)
    """
    return 1 << int(min(max(runs, least), most)).bit_length() - 1


def affordable_runs(job: Job[Any], work: float = MOST_WORK, most: int = MOST_RUNS) -> int:
    """Return the replications that `work` pays for: whole blocks, one at least, `most` at most."""
    blocks = int(work / (job.run_work * job.block_runs))
    return min(max(blocks, 1) * job.block_runs, most)


def run(
    job: Job[Sums],
    effort: Effort,
    precise: Callable[[Sums], bool] = lambda _: False,
    most_runs: int | None = None,
) -> Run[Sums]:
    """Run `effort.runs` replications, or else until `precise` accepts the sums so far.

    `precise` is asked after 1, 2, 4, ... blocks, from `LEAST_RUNS` on, up to `most_runs` (by
    default `affordable_runs(job)`). Ctrl-C or `effort.stop` ends the run with the sums so far, if
    there are any.
    """
    last = effort.runs or most_runs or affordable_runs(job)
    # The sums and their count have one name, so that Ctrl-C cannot come between them.
    state: tuple[Any, int] = None, 0
    try:
        with Workers(
            functools.partial(_tally_task, job), effort.threads, effort.executor
        ) as workers:
            for goal in [last] if effort.runs else _checkpoints(job.block_runs, last):
                effort.announce((goal - state[1]) * job.run_work)
                for sums, done in workers.map(_tasks(job, state[1], goal)):
                    state = (state[0] + sums if state[1] else sums, done)
                    if effort.progress:
                        effort.progress(done, goal)
                    effort.poll()
                if converged := precise(state[0]):
                    break
    except KeyboardInterrupt:
        effort.stop.set()
        if not state[1]:
            raise
        return Run(*state, interrupted=True, converged=False)
    return Run(*state, interrupted=False, converged=bool(converged))


def _checkpoints(block_runs: int, last: int) -> Iterator[int]:
    goal = block_runs
    while goal < last:
        if goal >= LEAST_RUNS:
            yield goal
        goal *= 2
    yield last


def _tasks(job: Job[Any], first: int, last: int) -> Iterator[tuple[int, int]]:
    """Cut replications into tasks. They grow with the run, and none straddles a checkpoint."""
    most = _TASK_WORK / (job.run_work * job.block_runs)
    while first < last:
        blocks = max(int(min(first // job.block_runs // _TASKS_PER_DOUBLING, most)), 1)
        stop = min(first + (job.block_runs << blocks.bit_length() - 1), last)
        yield first, stop
        first = stop


def _tally_task(job: Job[Any], task: tuple[int, int]) -> tuple[Any, int]:
    first, stop = task
    starts = range(first, stop, job.block_runs)
    blocks = (job.tally(start, min(job.block_runs, stop - start)) for start in starts)
    return functools.reduce(operator.add, blocks), stop
