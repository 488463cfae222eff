"""An ordered pipeline: threads prepare items side by side, and commit them one at a time."""

from __future__ import annotations

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

Tool = TypeVar("Tool")
Prepared = TypeVar("Prepared")


def in_order(
    prepare: Callable[[Tool, int], Prepared],
    commit: Callable[[Tool, int, Prepared], None],
    items: range,
    tools: Sequence[Tool],
) -> None:
    """Prepare all items, and commit them in their order. Each of the `tools` has a thread.

    The calling thread is one of them. An error on any thread, or Ctrl-C, ends them all.

    >>> squares = []
    >>> in_order(lambda _, k: k * k, lambda _, k, square: squares.append(square), range(5), "ab")
    >>> squares
    [0, 1, 4, 9, 16]
    """
    if len(tools) == 1:
        for item in items:
            commit(tools[0], item, prepare(tools[0], item))
        return
    changed, turn, failed = threading.Condition(), 0, False

    def work(thread: int) -> None:
        nonlocal turn
        for place in range(thread, len(items), len(tools)):
            prepared = prepare(tools[thread], items[place])
            with changed:
                while turn != place and not failed:
                    changed.wait()
                if failed:
                    return
            commit(tools[thread], items[place], prepared)
            with changed:
                turn += 1
                changed.notify_all()

    def end_all() -> None:
        nonlocal failed
        with changed:
            failed = True
            changed.notify_all()

    def work_or_end_all(thread: int) -> None:
        try:
            work(thread)
        except BaseException:
            end_all()
            raise

    with ThreadPoolExecutor(len(tools) - 1, "meshlife") as pool:
        try:
            others = [pool.submit(work_or_end_all, thread) for thread in range(1, len(tools))]
            work(0)
            for other in others:
                other.result()
        finally:
            end_all()
