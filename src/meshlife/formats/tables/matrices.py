"""Tables of links that have another shape than a row per link and a column per key."""

from __future__ import annotations

import itertools
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from meshlife.formats.base import limits
from meshlife.formats.base.documents import python_dict
from meshlife.formats.base.options import ReadOptions
from meshlife.formats.sheets.headings import is_heading
from meshlife.formats.sheets.sheet import Sheet
from meshlife.formats.sheets.values import role_code
from meshlife.model.arrays import TEXT, Bools, Floats, text_array
from meshlife.model.errors import InputError, quoted
from meshlife.model.notes import Note, noted


class _Matrix(NamedTuple):
    ids: list[str]
    columns: list[int]  # of each id, in the order of the rows
    others: list[int]  # the columns that say something else about the row's node


def as_rows(sheet: Sheet, options: ReadOptions, used: set[str]) -> Sheet:
    """Return an adjacency matrix or a NetworkX edge list as a plain table, and others unchanged.

    The names of the options that had a say are added to `used`.
    """
    if sheet.header is None and len(sheet.columns) == 3 and sheet.columns[2][0].startswith("{"):
        return _with_attributes(sheet)
    if options.column or not 3 <= len(sheet) <= len(sheet.columns):
        return sheet
    if (matrix := _labelled(sheet) or _unlabelled(sheet)) is None:
        _refuse_stray_label(sheet)
        return sheet
    try:
        cells = _cells(sheet, matrix)
    except InputError:
        if any(is_heading((sheet.header or ())[column]) for column in matrix.others):
            return sheet  # a table of nodes, with their distances or the like beside it
        raise
    used.add("links")
    return _from_matrix(sheet, matrix, cells, options.links)


def _with_attributes(sheet: Sheet) -> Sheet:
    """Give each key of `a b {'up': 0.9}` a column."""
    cells, which = sheet.parsed(2, python_dict, verbatim=True)
    keys = list(dict.fromkeys(key for cell in cells for key in cell or ()))
    limits.check_size(len(keys), limits.MAX_COLUMNS, "columns")
    limits.check_size(len(keys) * len(sheet), limits.MAX_CELLS, "cells")
    columns = (text_array([str((cell or {}).get(k, "")) for cell in cells])[which] for k in keys)
    header = ("source", "target", *map(str, keys))
    return replace(sheet, header=header, columns=(*sheet.columns[:2], *columns), delimiter=None)


def _labelled(sheet: Sheet) -> _Matrix | None:
    """Return the matrix whose first or last column holds the headings of others, in any order."""
    width = len(sheet.columns)
    spellings: list[Callable[[str], str]] = [str, str.casefold]
    for side, spell in itertools.product((0, width - 1), spellings):
        places = {spell(text): c for c, text in enumerate(sheet.header or ()) if text and c != side}
        ids = sheet.texts(side).tolist()
        columns = [places.get(spell(text), -1) for text in ids]
        if -1 in columns or len(set(columns)) < len(ids):
            continue
        words = (text for column in columns for text in sheet.sample(column))
        if all(map(is_heading, ids)) and any(role_code(text) is not None for text in words):
            continue  # a table of nodes that happen to be named "role" and "x"
        return _Matrix(ids, columns, sorted(set(range(width)) - {side, *columns}))
    return None


def _refuse_stray_label(sheet: Sheet) -> None:
    """Refuse a square table that would be a matrix, if all its rows were named as its columns."""
    header, labels = sheet.header or (), sheet.texts(0).tolist()
    if len(header) != len(labels) + 1 or any(map(is_heading, header)) or sheet.name:
        return
    stray = [row for row, label in enumerate(labels) if label not in header]
    if 0 < 2 * len(stray) < len(labels):
        raise sheet.error(
            stray[0],
            None,
            f"this matrix has a row {quoted(labels[stray[0]])}, but no such column",
            "Give the rows and the columns the same labels.",
        )


def _unlabelled(sheet: Sheet) -> _Matrix | None:
    """Return the square table of 0 and 1, or of other numbers that mirror each other."""
    size, header = len(sheet), list(sheet.header or ())
    if len(sheet.columns) != size or (header and all(map(is_heading, header))):
        return None
    try:
        cells = np.column_stack([sheet.numbers(column) for column in range(size)])
    except InputError:
        return None
    given = ~np.isnan(cells)
    binary = np.isin(cells[given], (0, 1)).all() and (size > 3 or given.all())
    mirrored = (cells == cells.T).all() and not cells.diagonal().any()
    if not binary and not mirrored:
        return None
    return _Matrix(header or [str(row) for row in range(1, size + 1)], list(range(size)), [])


def _cells(sheet: Sheet, matrix: _Matrix) -> Floats:
    """Return the 0 and 1 of a matrix, with NaN for its blanks and its diagonal."""
    columns = list(sheet.columns)
    for row, column in enumerate(matrix.columns):
        columns[column] = columns[column].copy()
        columns[column][row] = ""
    sheet = replace(sheet, columns=tuple(columns))
    cells = np.column_stack([sheet.numbers(column) for column in matrix.columns])
    if (wrong := np.argwhere(~np.isin(np.nan_to_num(cells), (0, 1)))).size:
        raise sheet.error(
            wrong[0, 0],
            matrix.columns[wrong[0, 1]],
            "this matrix of links holds other values than 0 and 1, whose meaning is unclear",
            "Write a row for each link, with the columns source, target, and up or pdr.",
        )
    return cells


def _directions(cells: Floats, rule: str | None) -> tuple[Bools, list[Note]]:
    """Return whether each row's node reaches each column's, and notes on what was assumed."""
    ones, given = cells == 1, ~np.isnan(cells)
    if rule != "directed" and not (np.triu(given).any() and np.tril(given).any()):
        said = "Half of the matrix is blank, so its links work both ways (--links directed)."
        return ones | ones.T, [Note("assumption", said)]
    if rule is not None:
        return {"either": ones | ones.T, "both": ones & ones.T, "directed": ones}[rule], []
    said = "{link} of the matrix {is|are} one-way. If not, give --links either."
    triangular = not np.triu(ones).any() or not np.tril(ones).any()
    return ones, noted("warning" if triangular else "assumption", (ones & ~ones.T).sum(), said)


def _from_matrix(sheet: Sheet, matrix: _Matrix, cells: Floats, rule: str | None) -> Sheet:
    """Return a row for each node, and one for each link. A cell without its mirror is one-way."""
    reaches, notes = _directions(cells, rule)
    one_way = reaches & ~reaches.T
    senders, receivers = np.nonzero(np.triu(reaches) | one_way)
    names = text_array(matrix.ids)
    no_link, no_node = text_array([""] * len(names)), text_array([""] * senders.size)
    columns = (
        np.concatenate([names, no_node]),
        np.concatenate([no_link, names[senders]]),
        np.concatenate([no_link, names[receivers]]),
        np.concatenate([no_link, one_way[senders, receivers].astype(int).astype(TEXT)]),
        *(np.concatenate([sheet.columns[column], no_node]) for column in matrix.others),
    )
    own = ("id", "source", "target", "one_way")
    others = [(sheet.header or ())[column] for column in matrix.others]
    others = [f"other {text}" if text.casefold() in own else text for text in others]
    said = "The table was read as a matrix, where 1 links the row's node to the column's."
    return replace(
        sheet,
        header=(*own, *others),
        columns=columns,
        lines=np.concatenate([sheet.lines, sheet.lines[senders]]),
        notes=(*sheet.notes, Note("assumption", said), *notes),
    )
