"""An ordered pipeline: threads prepare items side by side, and commit them one at a time."""

from __future__ import annotations

import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from functools import partial
from typing import Generic, TypeVar

Tool = TypeVar("Tool")
Prepared = TypeVar("Prepared")


def in_order(
    prepare: Callable[[Tool, int], Prepared],
    commit: Callable[[Tool, int, Prepared], None],
    items: range,
    tools: list[Tool],
    threads: int,
) -> None:
    """Prepare all items, and commit them in their order. An item holds a tool for both steps.

    The calling thread is one of the `threads`. An error on any of them, or Ctrl-C, ends them all.

    >>> done = []
    >>> in_order(lambda _, k: k * k, lambda _, k, square: done.append(square), range(5), [0, 1], 2)
    >>> done
    [0, 1, 4, 9, 16]
    """
    if threads == 1:
        for item in items:
            commit(tools[0], item, prepare(tools[0], item))
        return
    pipeline = _Pipeline(prepare, commit, items, list(tools))
    with ThreadPoolExecutor(threads - 1, "meshlife") as pool:
        try:
            others = [pool.submit(pipeline.work) for _ in range(threads - 1)]
            pipeline.work()
        finally:
            pipeline.end()
    for other in others:
        other.result()


@dataclass
class _Pipeline(Generic[Tool, Prepared]):
    """A thread commits the item whose turn it is, if that is ready, or else prepares another."""

    prepare: Callable[[Tool, int], Prepared]
    commit: Callable[[Tool, int, Prepared], None]
    items: range
    free: list[Tool]
    ready: dict[int, tuple[Tool, Prepared]] = field(default_factory=dict)
    begun: int = 0
    turn: int = 0
    ended: bool = False
    changed: threading.Condition = field(default_factory=threading.Condition)

    def work(self) -> None:
        try:
            while step := self._next_step():
                step()
        finally:
            self.end()

    def end(self) -> None:
        with self.changed:
            self.ended = True
            self.changed.notify_all()

    def _next_step(self) -> Callable[[], None] | None:
        with self.changed:
            while not self.ended and self.turn < len(self.items):
                if self.turn in self.ready:
                    return partial(self._commit, *self.ready.pop(self.turn))
                if self.free and self.begun < len(self.items):
                    self.begun += 1
                    return partial(self._prepare, self.free.pop(), self.begun - 1)
                self.changed.wait()
        return None

    def _prepare(self, tool: Tool, place: int) -> None:
        prepared = self.prepare(tool, self.items[place])
        with self.changed:
            self.ready[place] = tool, prepared

    def _commit(self, tool: Tool, prepared: Prepared) -> None:
        self.commit(tool, self.items[self.turn], prepared)
        with self.changed:
            self.turn += 1
            self.free.append(tool)
            self.changed.notify_all()
