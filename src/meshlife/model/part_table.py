"""Figures for every node or link, kept as columns and turned into rows only when asked."""

from __future__ import annotations

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar, cast

import numpy as np

from meshlife.model.arrays import Array, mix, text_array
from meshlife.model.estimate import METHODS, SIMULATED, Estimates
from meshlife.model.jsonable import plain

Column = Array | Estimates  # NaN, None or a mask stands for a figure that does not apply

Row = TypeVar("Row")  # a dictionary of one part's figures

_ROWS_AT_ONCE = 20_000
_GAP = {"value": np.nan, "low": np.nan, "high": np.nan, "method": "exact"}


def spread(column: Column, rows: Array, size: int) -> Column:
    """Return a column of `size` rows that has `column` at `rows`, and gaps elsewhere."""
    if len(rows) == size:
        return column
    if isinstance(column, Estimates):
        return Estimates.exact(np.full((size, *column.value.shape[1:]), np.nan)).put(rows, column)
    if column.dtype.kind in "iub":
        masked = np.ma.MaskedArray(np.zeros((size, *column.shape[1:]), column.dtype), mask=True)
        masked[rows] = column
        return masked
    kind = float if column.dtype.kind == "f" else object
    wide = np.full((size, *column.shape[1:]), np.nan if kind is float else None, kind)
    wide[rows] = column
    return wide


@dataclass(frozen=True, eq=False, repr=False)
class PartTable(Mapping[str, Row]):
    """A read-only mapping from each id to that part's figures, under their JSON keys."""

    ids: Array
    columns: Mapping[str, Column]

    @classmethod
    def from_dict(cls, data: Mapping[str, Mapping[str, Any]]) -> PartTable[Row]:
        """Return the table that `to_dict` wrote."""
        rows = list(data.values())
        columns = {key: _column([row[key] for row in rows]) for key in next(iter(rows), ())}
        return cls(text_array(list(data)), columns)

    def __len__(self) -> int:
        return len(self.ids)

    def __iter__(self) -> Iterator[str]:
        return iter(self.ids.tolist())

    def __repr__(self) -> str:
        return f"<{len(self):,} rows of {', '.join(self.columns)}>"

    @cached_property
    def _rows(self) -> dict[str, int]:
        return dict(zip(self, range(len(self)), strict=True))

    def __getitem__(self, key: str) -> Row:
        return self.row(self._rows[key])

    def row(self, row: int) -> Row:
        """Return the figures of one part."""
        return cast(Row, {name: _entry(column, row) for name, column in self.columns.items()})

    def to_dict(self) -> dict[str, Any]:
        """Return the JSON form."""
        return json.loads("".join(self.json_chunks()))

    def json_chunks(self) -> Iterator[str]:
        """Yield the JSON form as text, a part to a line. Each distinct figure is formatted once."""
        entries = ", ".join(f"{json.dumps(name)}: %s" for name in self.columns)
        template = f"\n  %s: {{{entries}}}"
        yield "{"
        for rows in self._batches():
            texts = [_json_texts(column[rows]) for column in (self.ids, *self.columns.values())]
            if rows.start > 0:
                yield ","
            yield ",".join(map(template.__mod__, zip(*texts, strict=True)))
        yield "\n }"

    def flat(self, labels: Sequence[str]) -> tuple[list[str], Iterator[Sequence[Any]]]:
        """Return column names and rows of single values. `labels` name the times."""
        flat: dict[str, Array] = {"id": self.ids}
        for name, column in self.columns.items():
            if isinstance(column, Estimates):
                flat |= _flat_estimates(name, column, labels)
            elif column.ndim == 1:
                flat[name] = column
        return list(flat), (
            row
            for rows in self._batches()
            for row in zip(*(_cells(array[rows]) for array in flat.values()), strict=True)
        )

    def _batches(self) -> Iterator[slice]:
        return (slice(at, at + _ROWS_AT_ONCE) for at in range(0, len(self), _ROWS_AT_ONCE))


def _flat_estimates(name: str, column: Estimates, labels: Sequence[str]) -> dict[str, Array]:
    """Return a column each for the value and its two ends, at each time if it has several."""
    parts = {name: column}
    if column.value.ndim > 1:
        parts = {f"{name}_at_{label}": column[:, place] for place, label in enumerate(labels)}
    flat: dict[str, Array] = {}
    for title, part in parts.items():
        flat |= {title: part.value, f"{title}_low": part.low, f"{title}_high": part.high}
    return flat


def _column(cells: list[Any]) -> Column:
    first = next((cell for cell in cells if cell is not None), None)
    if isinstance(first, dict):
        return _estimates(cells, (len(cells),))
    if isinstance(first, list) and first and isinstance(first[0], dict):
        flat = [item for cell in cells for item in cell or [None] * len(first)]
        return _estimates(flat, (len(cells), len(first)))
    if first is None or any(isinstance(cell, float) for cell in cells):
        return np.array(cells, float)
    if isinstance(first, int):
        gaps = [cell is None for cell in cells]
        numbers = np.array([cell or 0 for cell in cells], type(first))
        return np.ma.masked_array(numbers, gaps) if any(gaps) else numbers
    return np.array(cells, object)


def _estimates(cells: Sequence[Mapping[str, Any] | None], shape: tuple[int, ...]) -> Estimates:
    known = [cell or _GAP for cell in cells]
    value, low, high = (
        np.array([np.inf if cell[key] is None else cell[key] for cell in known], float)
        for key in ("value", "low", "high")
    )
    return Estimates(
        value=value.reshape(shape),
        low=low.reshape(shape),
        high=high.reshape(shape),
        method=np.array([METHODS.index(cell["method"]) for cell in known], np.int8).reshape(shape),
        stderr=np.array([cell.get("stderr") for cell in known], float).reshape(shape),
    )


def _entry(column: Column, row: int) -> Any:
    if not isinstance(column, Estimates):
        return _cells(column[row : row + 1])[0]
    if np.isnan(column.value[row]).all():
        return None
    return column[row].to_tuple() if column.value.ndim > 1 else column.item(row)


def _cells(array: Array) -> list[Any]:
    gaps = np.isnan(array) if array.dtype.kind == "f" else np.array(False)
    return (np.where(gaps, np.array(None), array) if gaps.any() else array).tolist()


def _json_texts(column: Column) -> list[str]:
    if isinstance(column, Estimates):
        return _estimate_texts(column)
    if column.dtype.kind == "T" and column.ndim == 1:
        return list(map(json.encoder.encode_basestring_ascii, column.tolist()))
    if column.dtype.kind not in "fiub" or column.ndim > 1:
        return [json.dumps(plain(value)) for value in column.tolist()]
    values, which = np.unique(np.ma.getdata(column), return_inverse=True)
    texts = np.array([*json.dumps(plain(values))[1:-1].split(", "), "null"], object)
    return texts[np.where(np.ma.getmaskarray(column), -1, which)].tolist()


def _estimate_texts(column: Estimates) -> list[str]:
    if column.value.ndim > 1:
        times = [_estimate_texts(column[:, time]) for time in range(column.value.shape[1])]
        texts = np.array(
            list(map("[%s]".__mod__, map(", ".join, zip(*times, strict=True)))), object
        )
        return np.where(np.isnan(column.value).all(axis=1), "null", texts).tolist()
    digest = column.method.astype(np.uint64)
    for figure in (column.value, column.low, column.high, column.stderr):
        digest = mix(digest + np.ascontiguousarray(figure).view(np.uint64))
    _, first, which = np.unique(digest, return_index=True, return_inverse=True)
    distinct = column[first]
    value, low, high, stderr = (
        np.array(_json_texts(figure), object)
        for figure in (distinct.value, distinct.low, distinct.high, distinct.stderr)
    )
    texts = '{"value": ' + value + ', "low": ' + low + ', "high": ' + high + ', "method": "'
    texts += np.array(METHODS, object)[distinct.method] + '"'
    texts += np.where(distinct.method == SIMULATED, ', "stderr": ' + stderr, "")
    texts += np.where(np.isinf(distinct.value), ', "unbounded": true}', "}").astype(object)
    return np.where(np.isnan(distinct.value), "null", texts)[which].tolist()
