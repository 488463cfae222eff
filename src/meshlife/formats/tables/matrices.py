"""Tables of links that have another shape than a row per link and a column per key."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from meshlife.formats.base import limits
from meshlife.formats.base.documents import python_dict
from meshlife.formats.sheets.headings import is_heading
from meshlife.formats.sheets.sheet import Sheet
from meshlife.model.arrays import TEXT, text_array
from meshlife.model.notes import Note


def as_rows(sheet: Sheet, choices: Mapping[str, str]) -> Sheet:
    """Return an adjacency matrix or a NetworkX edge list as a plain table, and others unchanged."""
    if sheet.header is None and len(sheet.columns) == 3 and sheet.columns[2][0].startswith("{"):
        return _with_attributes(sheet)
    return sheet if choices or (ids := _matrix_ids(sheet)) is None else _from_matrix(sheet, ids)


def _with_attributes(sheet: Sheet) -> Sheet:
    """Give each key of `a b {'up': 0.9}` a column."""
    cells, which = sheet.parsed(2, python_dict, verbatim=True)
    keys = list(dict.fromkeys(key for cell in cells for key in cell or ()))
    limits.check_size(len(keys), limits.MAX_COLUMNS, "columns")
    limits.check_size(len(keys) * len(sheet), limits.MAX_CELLS, "cells")
    columns = (text_array([str((cell or {}).get(k, "")) for cell in cells])[which] for k in keys)
    header = ("source", "target", *map(str, keys))
    return replace(sheet, header=header, columns=(*sheet.columns[:2], *columns), delimiter=None)


def _matrix_ids(sheet: Sheet) -> list[str] | None:
    """Return the ids of a square table whose rows and columns are the same nodes."""
    size, header = len(sheet), list(sheet.header or ())
    if size < 3 or len(sheet.columns) - size not in {0, 1}:
        return None
    if len(sheet.columns) > size:
        return header[1:] if sheet.texts(0).tolist() == header[1:] else None
    if header and all(map(is_heading, header)):
        return None
    if not all(np.isin(column, ["0", "1", "0.0", "1.0"]).all() for column in sheet.columns):
        return None
    return header or [str(row) for row in range(1, size + 1)]


def _from_matrix(sheet: Sheet, ids: list[str]) -> Sheet:
    """Return a row for each node, and one for each link. A cell without its mirror is one-way."""
    first = len(sheet.columns) - len(ids)
    cells = np.nan_to_num(np.column_stack([sheet.numbers(first + c) for c in range(len(ids))]))
    np.fill_diagonal(cells, 0)
    if (wrong := np.argwhere((cells != 0) & (cells != 1))).size:
        raise sheet.error(
            wrong[0, 0],
            first + wrong[0, 1],
            "this matrix of links holds other values than 0 and 1, whose meaning is unclear",
            "Write a row for each link, with the columns source, target, and up or pdr.",
        )
    one_way = cells > cells.T
    senders, receivers = np.nonzero(np.triu(cells) + one_way)
    names, no_link, no_node = text_array(ids), text_array([""] * len(ids)), [""] * senders.size
    columns = (
        np.concatenate([names, text_array(no_node)]),
        np.concatenate([no_link, names[senders]]),
        np.concatenate([no_link, names[receivers]]),
        np.concatenate([no_link, one_way[senders, receivers].astype(int).astype(TEXT)]),
    )
    said = "The table was read as a matrix, where 1 links the row's node to the column's."
    return replace(
        sheet,
        header=("id", "source", "target", "one_way"),
        columns=columns,
        lines=np.concatenate([sheet.lines, sheet.lines[senders]]),
        notes=(*sheet.notes, Note("assumption", said)),
    )
