"""The kinds of random layout, and how the keys of `[layout]` are read."""

from __future__ import annotations

import re
from functools import partial

import numpy as np

from meshlife.model import units
from meshlife.model.errors import InputError, LimitError, quoted
from meshlife.model.keys import Key

#: The keys that each kind reads, beside `nodes`, `area`, `corner` and `sink`.
KINDS = {
    "uniform": (),
    "grid": ("jitter",),
    "clustered": ("clusters", "spread"),
    "line": ("jitter",),
}
MOST_NODES = 100_000
MOST_METRES = 1e7


def _count(value: object) -> int:
    count = units.parse_count(value, minimum=1)
    if count > MOST_NODES:
        raise LimitError(
            f"{count:,} are more than a layout may have", f"Give up to {MOST_NODES:,}."
        )
    return count


def _lengths(value: object) -> list[float]:
    """Read a list, one length, or a text such as "(0, 175)", which is how a sweep gives a pair."""
    if isinstance(value, list | tuple | np.ndarray):
        parts = list(value)
    elif isinstance(value, str) and (inner := re.fullmatch(r"\s*[(\[](.*)[)\]]\s*", value)):
        parts = inner[1].split(",")
    else:
        parts = [value]
    lengths = [units.parse_quantity(part, "length", signed=True) for part in parts]
    if any(abs(length) > MOST_METRES for length in lengths):
        raise InputError(f"{quoted(value)} is out of range", "Give lengths of up to 10,000 km.")
    return lengths


def _point(value: object) -> tuple[float, float]:
    if len(lengths := _lengths(value)) != 2:
        raise InputError(f"{quoted(value)} is not a point", "Write [x, y], or in a flag (x,y).")
    return lengths[0], lengths[1]


def _area(value: object) -> tuple[float, float]:
    sides = _lengths(value)
    if len(sides) not in {1, 2} or sides[0] <= 0 or sides[-1] < 0:
        raise InputError(
            f"{quoted(value)} is not an area",
            'Write [width, height], or the side of a square: "100 m".',
        )
    return sides[0], sides[-1]


_pair = partial(Key, spell=list, storage="object", dimension="pair")
COUNT = Key(_count, round, bounds=(1, MOST_NODES))
AREA, POINT = _pair(_area), _pair(_point)
