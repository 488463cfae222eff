"""Memory that is used again on every level, since fresh pages cost more than filling them."""

from __future__ import annotations

import numpy as np

from meshlife.model.arrays import Array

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
        """Return `count` rows of `size` items."""
        return self.take(count * size).reshape(count, size)
