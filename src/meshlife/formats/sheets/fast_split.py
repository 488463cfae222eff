"""Split a stretch of a long table with array operations, where it is regular enough."""

from __future__ import annotations

import re

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from meshlife.model.arrays import Array, Ints

_WIDEST = 64  # bytes in a cell
_WIDE_BLANK = re.compile("[\\x85\\xa0\\u1680\\u2000-\\u200a\\u2028\\u2029\\u202f\\u205f\\u3000]")
_LINE_FEED, _BLANK, _QUOTE = b'\n "'


def split_regular(text: str, delimiter: str) -> tuple[Array, ...] | None:
    """Return the stripped columns of whole lines as arrays of UTF-8, or None if they are irregular.

    They are regular if they have equally many short cells, with quotation marks only around
    a whole cell that holds no delimiter. A `delimiter` of " " is any run of blanks.
    """
    if (
        not delimiter.isascii()
        or _WIDE_BLANK.search("" if text.isascii() else text)
        or not text.endswith("\n")
    ):
        return None
    if delimiter == " " and any(mark in text for mark in "({#"):
        return None
    letters = np.frombuffer(text.encode() + bytes(_WIDEST), np.uint8)
    body = letters[:-_WIDEST]
    line_ends = np.flatnonzero(body == _LINE_FEED)
    if delimiter == " ":
        edges = np.flatnonzero(np.diff(body <= _BLANK, prepend=True))
        starts, stops = edges[::2], edges[1::2]
    else:
        stops = np.flatnonzero((body == ord(delimiter)) | (body == _LINE_FEED))
        starts = np.concatenate([[0], stops[:-1] + 1])
    width, rest = divmod(stops.size, line_ends.size)
    if rest or not width or (stops - starts).max() > _WIDEST:
        return None
    if (stops[width - 1 :: width] > line_ends).any() or (
        starts[width::width] <= line_ends[:-1]
    ).any():
        return None
    if quotes := text.count('"'):
        inside = (letters[starts] == _QUOTE) & (letters[stops - 1] == _QUOTE) & (stops - starts > 1)
        if 2 * inside.sum() != quotes:
            return None
        starts, stops = starts + inside, stops - inside
    columns = (_cells(letters, starts[c::width], stops[c::width]) for c in range(width))
    padded = delimiter != " " and any(blank in text for blank in {" ", "\t"} - {delimiter})
    return tuple(map(np.strings.strip, columns) if padded else columns)


def _cells(letters: Array, starts: Ints, stops: Ints) -> Array:
    lengths = (stops - starts).astype(np.uint8)
    size = max(1, int(lengths.max()))
    cells = sliding_window_view(letters, size)[starts]
    cells *= np.arange(size, dtype=np.uint8) < lengths[:, None]
    return cells.view(f"S{size}").ravel()
