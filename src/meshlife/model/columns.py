"""The keyed values of a network's nodes or links, as immutable arrays."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np

from meshlife.model.arrays import Array, Bools, frozen
from meshlife.model.errors import InputError, check_keys, located
from meshlife.model.keys import LINK_KEYS, NODE_KEYS, Key
from meshlife.model.laws import LAW_DTYPE, UNSET, Law


def blank(key: Key, size: int) -> Array:
    """Return a column in which nothing is set."""
    if key.storage == "law":
        return np.zeros(size, LAW_DTYPE)
    return np.full(size, np.nan) if key.storage == "number" else np.full(size, None, object)


def is_set(column: Array) -> Bools:
    """Return which rows of a column hold a value."""
    if column.dtype == LAW_DTYPE:
        return column["kind"] != UNSET
    return np.not_equal(column, np.array(None)) if column.dtype == object else ~np.isnan(column)


def cell(key: Key, value: Any) -> Array:
    """Return a parsed value in the form that can be assigned to rows of a column."""
    if key.storage == "law":
        return value.record()
    holder = blank(key, 1)
    holder[0] = value
    return holder.reshape(())


def _stored(key: Key, values: Any) -> Array:
    """Return one user's value, a list of them (None is unset) or a stored array, as stored."""
    if hasattr(values, "notna") and np.ndim(values) == 1:  # from pandas, whose gaps are NaN or NA
        plain = np.asarray(values)
        values = (
            plain if plain.dtype.kind in "fiub" else np.where(values.notna(), plain, np.array(None))
        )
    if isinstance(values, np.ndarray) and values.dtype == LAW_DTYPE:
        return values
    if isinstance(values, np.ndarray) and values.dtype.kind in "fiub" and key.storage == "number":
        numbers = values.astype(float)
        wrong = (numbers < key.bounds[0]) | (numbers > key.bounds[1]) | np.isinf(numbers)
        if wrong.any():
            low, high = key.bounds
            raise InputError(
                f"{numbers[wrong][0]:g} is out of range", f"Give a value from {low:g} to {high:g}."
            )
        return numbers
    if not isinstance(values, list | tuple | np.ndarray):
        return blank(key, 1).reshape(()) if values is None else cell(key, key.parse(values))
    column = blank(key, len(values))
    parsed: dict[str, Array] = {}
    for row, value in enumerate(values):
        if isinstance(value, str):
            if value not in parsed:
                parsed[value] = cell(key, key.parse(value))
            column[row : row + 1] = parsed[value]
        elif value is not None:
            column[row : row + 1] = cell(key, key.parse(value))
    return column


@dataclass(frozen=True, eq=False)
class Columns:
    """What the nodes, or the links, say for themselves. Defaults are not in here."""

    part: Literal["node", "link"]
    size: int
    arrays: Mapping[str, Array] = field(default_factory=dict)

    @property
    def keys(self) -> Mapping[str, Key]:
        """The keys that this kind of part may have."""
        return NODE_KEYS if self.part == "node" else LINK_KEYS

    def own(self, name: str) -> Array:
        """Return a writable copy of one column, with its gaps."""
        stored = self.arrays.get(name)
        return blank(self.keys[name], self.size) if stored is None else stored.copy()

    def given(self, name: str) -> Bools:
        """Return which parts have a value of their own for this key."""
        return is_set(self.arrays[name]) if name in self.arrays else np.zeros(self.size, bool)

    def spelled(self, row: int) -> dict[str, Any]:
        """Return one part's own values as a user would write them."""
        return {
            name: self.keys[name].spell(
                Law.from_record(column[row]) if column.dtype == LAW_DTYPE else column.item(row)
            )
            for name, column in self.arrays.items()
            if is_set(column[row : row + 1])[0]
        }

    def put(self, values: Mapping[str, Any], rows: Any = slice(None)) -> Columns:
        """Return a copy with `values` (by key: one for all `rows`, or one each) filled in."""
        check_keys(values, self.keys, f"{self.part} key")
        arrays = dict(self.arrays)
        for name, given in values.items():
            column = self.own(name)
            with located(place=f"{self.part} key {name!r}"):
                stored = _stored(self.keys[name], given)
                wanted = column[rows].size
                if stored.ndim and stored.size != wanted:
                    raise InputError(
                        f"{stored.size} values were given for {wanted} {self.part}s",
                        f"Give one value, or one for each {self.part}.",
                    )
            column[rows] = stored
            arrays[name] = frozen(column)
        return replace(self, arrays=arrays)

    def take(self, rows: Array) -> Columns:
        """Return the chosen rows (indices or a mask)."""
        arrays = {name: frozen(column[rows]) for name, column in self.arrays.items()}
        return Columns(self.part, np.arange(self.size)[rows].size, arrays)

    def extend(self, other: Columns) -> Columns:
        """Return these rows, followed by those of `other`."""
        arrays = {
            name: frozen(np.concatenate([self.own(name), other.own(name)]))
            for name in {**self.arrays, **other.arrays}
        }
        return Columns(self.part, self.size + other.size, arrays)
