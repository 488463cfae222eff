"""The one budget of counted work, and the share of it that each step of a call may spend.

Work is in about nanoseconds on one core. It is counted from sizes or from the steps of trial lives,
and never read from a clock. The shares are fixed, so that a step gives the same numbers whatever
ran before it.
"""

from __future__ import annotations

SECOND = 1e9

#: What a call may spend on its main figure at the usual precision, and at any precision.
USUAL_WORK = 10 * SECOND
MOST_WORK = 60 * SECOND

#: Lives that only choose the times, the method or the size of the sample.
PILOT_WORK = USUAL_WORK / 40
#: A figure beside the main one, which does not decide when to stop.
SIDE_WORK = USUAL_WORK / 32
#: A step that the answer needs although the user has stopped the call.
STOPPED_WORK = USUAL_WORK / 100
#: The lives of a first answer, which follows the mouse.
GLANCE_WORK = USUAL_WORK / 400
#: One call of a kernel, during which Ctrl-C is not heard.
BLOCK_WORK = USUAL_WORK / 500

#: Work of which the user is told beforehand.
LONG_WORK = USUAL_WORK / 2

USUAL_PRECISION = 0.01
_USUAL_NODES = 300


def work_for(precision: float, usual: float = USUAL_WORK) -> float:
    """Return the work that a precision is allowed, if the usual one gets the `usual`.

    >>> work_for(0.005) / SECOND, work_for(0.5) / SECOND, work_for(1e-6) / SECOND
    (40.0, 2.5, 60.0)
    """
    return min(usual * max((USUAL_PRECISION / precision) ** 2, 0.25), MOST_WORK)


def most_side_work(nodes: int) -> float:
    """Return the cap on a figure beside the main one, even if its fewest usual runs take more.

    Those who study a larger network wait longer.

    >>> [round(most_side_work(nodes) / SECOND) for nodes in (10, 300, 3000, 10**6)]
    [6, 6, 15, 60]
    """
    return min(0.6 * USUAL_WORK * float(max(nodes / _USUAL_NODES, 1) ** 0.4), MOST_WORK)


def runs_within(work: float, run_work: float, least: int, most: int) -> int:
    """Return the replications that `work` pays for, kept within bounds.

    >>> runs_within(1e9, 1e7, 2, 256), runs_within(1e9, 1e9, 2, 256), runs_within(1e9, 1, 2, 256)
    (100, 2, 256)
    """
    return int(min(max(work / run_work, least), most))
