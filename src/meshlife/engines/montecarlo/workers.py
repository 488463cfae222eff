"""One function applied to many items, in order, on threads, processes or a Dask cluster."""

from __future__ import annotations

import os
import pickle
import threading
import uuid
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, ThreadPoolExecutor
from typing import Any, Generic, Self, TypeVar

from meshlife.model.errors import InputError, LimitError
from meshlife.model.extras import extra

Item = TypeVar("Item")
Answer = TypeVar("Answer")

_QUEUED_PER_WORKER = 4  # enough that one slow item does not leave the other workers idle
_RETRIES = 3


def available_cores() -> int:
    """Return the number of cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Workers(Generic[Item, Answer]):
    """Applies a picklable function, which reaches each worker once, however large it is.

    `executor` is any `concurrent.futures` executor or a Dask `Client`, and is left running.
    Without one, `threads` threads of this process do the work (by default, one for each core).

    >>> with Workers(abs, threads=2) as workers:
    ...     list(workers.map([-1, 2, -3]))
    [1, 2, 3]
    """

    def __init__(
        self, function: Callable[[Item], Answer], threads: int | None = None, executor: Any = None
    ) -> None:
        self._function = function
        self._count = getattr(executor, "_max_workers", None) or threads or available_cores()
        self._own = ThreadPoolExecutor(self._count, "meshlife") if executor is None else None
        self._route: _Shared | _Processes | _Cluster
        if executor is None or isinstance(executor, ThreadPoolExecutor):
            self._route = _Shared(executor or self._own, function)
        elif hasattr(executor, "scatter"):
            self._route = _Cluster(executor, function)
            self._count = max(sum(executor.nthreads().values()), 1)
        else:
            self._route = _Processes(executor, function, self._count)
        self._pending: deque[tuple[Item, Any]] = deque()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        while self._pending:
            self._pending.pop()[1].cancel()
        if self._own is not None:
            self._own.shutdown(wait=False)

    def map(self, items: Iterable[Item]) -> Iterator[Answer]:
        """Yield the answers in the order of `items`. Only a few are held at any time."""
        for item in items:
            self._pending.append((item, self._route.submit(item)))
            if len(self._pending) >= _QUEUED_PER_WORKER * self._count:
                yield self._route.collect(*self._pending.popleft())
        while self._pending:
            yield self._route.collect(*self._pending.popleft())


class _Shared:
    """Threads, which share the function."""

    def __init__(self, pool: Any, function: Callable[[Any], Any]) -> None:
        self._pool, self._function = pool, function

    def submit(self, item: Any) -> Any:
        return self._pool.submit(self._function, item)

    def collect(self, _: Any, future: Any) -> Any:
        return future.result()


def _packed(function: Callable[[Any], Any], pickler: Any) -> bytes:
    try:
        return pickler.dumps(function, 5)
    except (pickle.PicklingError, AttributeError, TypeError) as error:
        raise InputError(
            f"the work cannot be sent to other processes: {error}",
            "Define a routing function at the top of a module, or leave the executor out.",
        ) from error


class _Processes:
    """Workers that cannot be addressed: the first items carry the function, and any that lacks it
    later says so."""

    def __init__(self, pool: Any, function: Callable[[Any], Any], count: int) -> None:
        self._pool, self._unserved = pool, count
        self._token, self._parcel = uuid.uuid4().hex, _packed(function, pickle)

    def submit(self, item: Any) -> Any:
        self._unserved -= 1
        parcel = self._parcel if self._unserved >= 0 else None
        return self._pool.submit(_apply, self._token, parcel, item)

    def collect(self, item: Any, future: Any) -> Any:
        answer = (
            future.result() or self._pool.submit(_apply, self._token, self._parcel, item).result()
        )
        return answer[0]


class _Cluster:
    """Dask, which reruns a lost worker's items by itself unless the function was lost with it."""

    def __init__(self, client: Any, function: Callable[[Any], Any]) -> None:
        self._client = client
        by_value = extra("cloudpickle", "cluster")  # for a routing function from a notebook
        self._token, self._parcel = uuid.uuid4().hex, _packed(function, by_value)
        self._scatter()

    def _scatter(self) -> None:
        try:
            [self._held] = self._client.scatter([self._parcel], broadcast=True, hash=False)
        except TimeoutError as error:
            raise LimitError(
                "the cluster has no worker", "Start one with `dask worker ADDRESS`."
            ) from error

    def submit(self, item: Any) -> Any:
        if self._held.status != "finished":
            self._scatter()
        try:
            return self._client.submit(_apply, self._token, self._held, item, pure=False)
        except CancelledError:
            self._scatter()
            return self._client.submit(_apply, self._token, self._held, item, pure=False)

    def collect(self, item: Any, future: Any) -> Any:
        for _ in range(_RETRIES):
            try:
                return future.result()[0]
            except Exception as error:
                if not isinstance(error, CancelledError) and type(error).__name__ != "KilledWorker":
                    raise
            future = self.submit(item)
        raise LimitError(
            "the cluster lost the same piece of work again and again",
            "Look in the workers' logs: they may be short of memory.",
        )


_RECEIVED: dict[str, Callable[[Any], Any]] = {}
_RECEIVING = threading.Lock()
_KEPT = 2


def _apply(token: str, parcel: bytes | None, item: Any) -> tuple[Any, ...]:
    """On a worker: return `(answer,)`, or `()` if the function has not come yet."""
    with _RECEIVING:
        if token not in _RECEIVED:
            if parcel is None:
                return ()
            while len(_RECEIVED) >= _KEPT:
                del _RECEIVED[next(iter(_RECEIVED))]
            _RECEIVED[token] = pickle.loads(parcel)
        function = _RECEIVED[token]
    return (function(item),)
