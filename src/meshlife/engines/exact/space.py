"""Memory that is used again on every level, since fresh pages cost more than filling them."""

from __future__ import annotations

import numpy as np

from meshlife.model.arrays import Array, Bools

_FIRST_ITEMS = 1 << 17  # pages that are never written cost nothing


class Space:
    """An array that grows when more is asked of it, and then forgets what it held."""

    def __init__(self, dtype: type) -> None:
        self._items: Array = np.empty(_FIRST_ITEMS, dtype)

    def take(self, size: int) -> Array:
        """Return `size` items, whatever they hold."""
        if size > self._items.size:
            self._items = np.empty(2 * size, self._items.dtype)
        return self._items[:size]

    def rows(self, count: int, size: int) -> Array:
        """Return `count` rows of `size` items or more. They stay in place, on the same pages."""
        self.take(count * size)
        return self.take(self._items.size // count * count).reshape(count, -1)

    def pairs(self, count: int) -> Array:
        """Return `count` rows of two items."""
        return self.take(2 * count).reshape(count, 2)


def compress(rows: Array, kept: Bools) -> Array:
    """Move the `kept` columns to the front, with no copy of more than a row, and return them."""
    count = np.count_nonzero(kept)
    for row in rows:
        row[:count] = row[kept]
    return rows[:, :count]
