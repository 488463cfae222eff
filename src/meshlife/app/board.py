"""The latest message on each topic of a project, for any number of tabs to follow."""

from __future__ import annotations

import asyncio
import threading
from collections.abc import AsyncIterator, Callable
from functools import partial

import msgspec


class Board:
    """Any thread may post. A slow reader skips the messages that newer ones have replaced."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._latest: dict[str, bytes] = {}  # as JSON, in the order of posting
        self._readers: list[Callable[[], object]] = []
        self._is_closed = False

    def post(self, topic: str, message: object) -> None:
        """Replace the message on this topic."""
        encoded = msgspec.json.encode(message)
        with self._lock:
            self._latest.pop(topic, None)
            self._latest[topic] = encoded
            self._wake()

    def close(self) -> None:
        """End the stream of every reader."""
        with self._lock:
            self._is_closed = True
            self._wake()

    async def follow(self) -> AsyncIterator[tuple[str, bytes]]:
        """Yield each topic and its message, and then every new one."""
        posted = asyncio.Event()
        wake = partial(asyncio.get_running_loop().call_soon_threadsafe, posted.set)
        seen: dict[str, bytes] = {}
        with self._lock:
            self._readers.append(wake)
        try:
            while not self._is_closed:
                posted.clear()
                with self._lock:
                    latest = dict(self._latest)
                for topic, message in latest.items():
                    if seen.get(topic) is not message:
                        yield topic, message
                seen = latest
                await posted.wait()
        finally:
            with self._lock:
                self._readers.remove(wake)

    def _wake(self) -> None:
        for wake in self._readers:
            wake()
