"""Number the distinct texts in columns of millions of cells."""

from __future__ import annotations

import numpy as np

from meshlife.model.arrays import Array, Ints, mix

_MOST_WORDS = 9
_HALF = np.uint64(32)  # bits
_BLOCK = 1 << 15  # cells at a time, so that temporary arrays stay in the cache


def distinct(*columns: Array) -> tuple[list[str], Ints]:
    """Return the distinct texts in order of first use, and each cell's number among them.

    Several columns are taken row by row, and their numbers come in one flat array.
    """
    first = _first_uses(columns) if columns[0].size > 2000 else None
    if first is None:
        texts = np.column_stack(columns).ravel().tolist()
        uses: dict[str, int] = {}
        first = np.fromiter(map(uses.setdefault, texts, range(len(texts))), np.int32, len(texts))
    new = first == np.arange(first.size, dtype=np.int32)
    rows, sides = np.divmod(np.flatnonzero(new), len(columns))
    found = np.empty(rows.size, object)
    for side, column in enumerate(columns):
        found[sides == side] = column[rows[sides == side]]
    return found.tolist(), (np.cumsum(new, dtype=np.int32) - 1)[first]


def _as_bytes(columns: tuple[Array, ...]) -> Array | None:
    """Return the cells as UTF-8, padded to one whole number of words, if they are short."""
    size = max(int(np.strings.str_len(column).max()) for column in columns) // 8 + 1
    while size <= _MOST_WORDS:
        cells = np.empty((columns[0].size, len(columns)), f"V{8 * size}")
        for side, column in enumerate(columns):
            cells[:, side] = column
        if not cells.reshape(-1, 1).view(np.uint8)[:, -1].any():  # nothing was cut off
            return cells
        size += (size + 1) // 2
    return None


def _first_uses(columns: tuple[Array, ...]) -> Ints | None:
    """Return where each cell's text first occurs, or None unless all are short.

    One sort of hashes is several times faster than a dictionary, which outgrows the cache.
    """
    if (cells := _as_bytes(columns)) is None:
        return None
    words = cells.reshape(-1, 1).view(np.uint64)
    places = np.uint64((1 << cells.size.bit_length()) - 1)
    packed = np.arange(cells.size, dtype=np.uint64)
    blocks = [slice(start, start + _BLOCK) for start in range(0, cells.size, _BLOCK)]
    for block in blocks:
        hashes = mix(words[block, 0])
        for word in words[block].T[1:]:
            hashes = mix(hashes ^ word)
        packed[block] |= hashes & ~places
    packed.sort()
    leader = np.uint64(0)
    for block in blocks:  # the first of a run of equal hashes has the lowest place
        part = packed[block]
        leader = part[0] if block.start == 0 else leader
        starts = (part ^ np.concatenate([[leader], part[:-1]])) > places
        leaders = np.maximum.accumulate(np.where(starts, part, leader))
        packed[block], leader = (part & places) << _HALF | (leaders & places), leaders[-1]
    packed.sort()  # back to their places, which writing each to its own would do past the cache
    first = packed.astype(np.int32)
    uses: dict[bytes, int] = {}
    for block in blocks:  # texts that only share a hash
        differing = np.flatnonzero(words.take(first[block], axis=0) != words[block])
        for place in differing // words.shape[1] + block.start:
            first[place] = uses.setdefault(words[place].tobytes(), int(place))
    return first
