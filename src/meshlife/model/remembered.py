"""The last few results of a costly calculation on arrays."""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Hashable
from typing import Any, Generic, TypeVar

import numpy as np

T = TypeVar("T")
_KEPT = 4


class Remembered(Generic[T]):
    """The members of an ensemble differ in their levels alone, so they all ask for the same paths.

    Threads may share one. It pickles as empty.
    """

    def __init__(self) -> None:
        self._results: dict[Hashable, T] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return Remembered, ()

    def result(self, function: Callable[..., T], *arguments: Any) -> T:
        """Return `function(*arguments)`. Always give the same function."""
        key = tuple(map(_fingerprint, arguments))
        if (found := self._results.get(key)) is None:
            found = function(*arguments)
            self._results = dict([*self._results.items(), (key, found)][-_KEPT:])
        return found


def _fingerprint(argument: Any) -> Any:
    if not isinstance(argument, np.ndarray):
        return argument
    digest = hashlib.blake2b(np.ascontiguousarray(argument).data, digest_size=16).digest()
    return argument.shape, digest
