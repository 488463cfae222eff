"""Find the table among a file's rows: its header, and what is only title, comment or total."""

from __future__ import annotations

import itertools
import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from meshlife.formats.base import limits
from meshlife.formats.sheets.sheet import NUMERIC, Sheet, split_heading
from meshlife.model.arrays import TEXT, Array, Ints, text_array
from meshlife.model.errors import quoted
from meshlife.model.notes import noted
from meshlife.model.units import UNITS, unit_size

Row = list[str]
Batch = tuple[list[Row] | tuple[Array, ...], Ints]  # rows or stripped columns, and their lines
IsHeading = Callable[[str], bool]

_COMMENTS = ("#", "%", "//")
_TOTAL = re.compile(r"(?i)(grand )?(totals?|sum|summe|gesamt|average|mean):?")
_MOST_TITLES = 8
_OTHER_UNITS = {"%", "°", "deg", "degrees"}


def frame(
    file: str, name: str | None, delimiter: str | None, batches: Iterator[Batch], known: IsHeading
) -> Sheet:
    """Return the sheet that these rows hold. It is empty if they hold no data."""
    listed = ((_rows(cells), lines) for cells, lines in batches)
    first = next((b for b in listed if any(any(map(str.strip, row)) for row in b[0])), None)
    if first is None:
        return Sheet(file, name, None, (), np.zeros(0, int))
    rows, lines = first
    limits.check_size(max(map(len, rows)), limits.MAX_COLUMNS, "columns")
    filled = list(itertools.islice((i for i, r in enumerate(rows) if any(map(str.strip, r))), 250))
    top = [_trimmed(rows[index]) for index in filled]
    apart = _titles_apart(top, filled, known)
    header, titles, start = _header(top[apart:], known, delimiter)
    titles, start = titles + apart, start + apart
    above = [row for row in top[:titles] if not row[0].startswith(_COMMENTS)]
    title = quoted(" ".join(filter(None, above[0]))) if above else ""
    if len(above) > _MOST_TITLES or any(_is_table_row(row, known) for row in above):
        said = "Skipped {row} above the table, which may hold data: {}. Give a table its own file."
        notes = noted("warning", len(above), said, title)
    else:
        notes = noted("assumption", len(above), "Skipped {title row} above the table: {}.", title)
    skip = filled[start] if start < len(filled) else len(rows)
    if header:  # columns without a heading count too
        width = max(len(header), 0 if delimiter == " " else len(rows[filled[titles]]))
    else:
        width = max((len(r) for r in top[start:] if not r[0].startswith(_COMMENTS)), default=0)
    headings = (*header, *[""] * (width - len(header))) if header else None
    skipped = tuple(cell for row in top[:titles] for cell in row if cell)
    sheet = Sheet(file, name, headings, (), lines[:0], delimiter, tuple(notes), titles=skipped)
    if not width:
        return sheet
    sheet = _filled(sheet, width, itertools.chain([(rows[skip:], lines[skip:])], batches))
    return _without_extras(sheet)


def _rows(cells: list[Row] | tuple[Array, ...]) -> list[Row]:
    if isinstance(cells, list):
        return cells
    return list(map(list, zip(*(column.astype(TEXT).tolist() for column in cells), strict=True)))


def _joined(parts: list[Array]) -> Array:
    column, start = np.empty(sum(map(len, parts)), TEXT), 0
    for part in parts:
        column[start : start + len(part)] = part
        start += len(part)
    return column


def _trimmed(row: Row) -> Row:
    cells = [cell.strip() for cell in row]
    while not cells[-1]:
        cells.pop()
    return cells


def _numeric(row: Row) -> list[bool]:
    return [NUMERIC.fullmatch(cell) is not None for cell in row]


def _is_table_row(row: Row, known: IsHeading) -> bool:
    return sum(_numeric(row)) > 1 or (len(row) > 1 and all(map(known, row)))


def _titles_apart(top: list[Row], places: list[int], known: IsHeading) -> int:
    """Return how many rows of words stand above an empty row, and so above a table of numbers."""
    gaps = [
        index for index in range(1, min(len(top) - 1, 10)) if places[index] > places[index - 1] + 1
    ]
    if not gaps or len(gaps) > 2 or any(any(map(known, row)) for row in top[: gaps[0]]):
        return 0
    numbers = min(sum(_numeric(row)) for row in top[gaps[0] :])
    return (
        gaps[0] if all(sum(_numeric(row)) < min(numbers, len(row)) for row in top[: gaps[0]]) else 0
    )


def _header(top: list[Row], known: IsHeading, delimiter: str | None) -> tuple[Row | None, int, int]:
    """Return the header, the number of rows above it, and the number of rows above the data."""
    for index, row in enumerate(top[:10]):
        if header := _matrix_header(row, top[index + 1 :]):
            return header, index, index + 1
        if any(_numeric(row)[1:]) or sum(map(known, row)) > 1:  # no title, so the table has begun
            break
    candidates = [_uncommented(row, delimiter) for row in top[:50]]
    scores = [max(0, sum(map(known, row)) - 2 * any(_numeric(row))) for row in candidates]
    best = scores.index(max(scores))
    beyond_doubt = scores[best] == len(set(candidates[best])) > 2  # even if a node is named "id"
    if beyond_doubt or (scores[best] >= 2 and not _recurs(candidates[best], top)):
        below = top[best + 1 :]
        if not top[best][0].startswith(_COMMENTS) or _usual_width(below) == len(candidates[best]):
            return _with_units(candidates[best], best, top)
    start = _first_of_data(top)
    if (
        start
        and len(top[start - 1]) >= _usual_width(top)
        and not top[start - 1][0].startswith(_COMMENTS)
    ):
        return _with_units(top[start - 1], start - 1, top)
    if start < len(scores) and scores[start] and not any(_numeric(top[start])):
        return (None, start, start) if _recurs(top[start], top) else (top[start], start, start + 1)
    return None, start, start


def _matrix_header(row: Row, below: list[Row]) -> Row | None:
    """Return a row as the header of a matrix, if it has the label of each row below it."""
    if len(below) < 3 or len(row) < len(below):
        return None
    cells = [cell.casefold() for cell in row]
    first, last = ([other[side].casefold() for other in below] for side in (0, -1))
    if cells[: len(first)] == first and all(len(other) == len(row) + 1 for other in below):
        return ["", *row]  # R, and a table between blanks, leave out the corner
    if _numeric(row)[0]:
        return None
    sides = [first] if any(_numeric(last)) else [first, last]
    return row if any(len(set(side) & set(cells) - {""}) == len(side) for side in sides) else None


def _uncommented(row: Row, delimiter: str | None) -> Row:
    """Return a row as the header that it may be: programs often write theirs as a comment."""
    if delimiter == " " and row[0] in _COMMENTS:
        return row[1:]
    return [row[0].lstrip("#%/ ") or row[0], *row[1:]]


def _recurs(row: Row, top: list[Row]) -> bool:
    """Return whether a row of words is data after all, since they are the ids of other rows."""
    others = [other for other in top if other != row]
    cells = {cell for other in others for cell in other[:2]}
    return any(cell in cells for cell in row[:2] if cell) and not any(
        any(_numeric(other)[: len(row)]) for other in others[-3:]
    )


def _usual_width(rows: list[Row]) -> int:
    widths = Counter(len(row) for row in rows if not row[0].startswith(_COMMENTS))
    return max(widths, key=lambda width: (widths[width], width), default=0)


def _first_of_data(top: list[Row]) -> int:
    """Return the first row that is no comment, and has numbers where the last rows have them."""
    width = _usual_width(top)
    last = [_numeric(row) for row in top[len(top) // 2 :] if len(row) == width]
    numbers = np.flatnonzero(np.mean(last, axis=0) > 0.8) if last else np.zeros(0, int)
    for index, row in enumerate(top):
        numeric = _numeric(row)
        if row[0].startswith(_COMMENTS):
            continue
        if all(numeric) or (len(row) == width and (not numbers.size or any(numeric))):
            return index
        if index > 50:
            break
    return len(top) if not width else 0


def _with_units(header: Row, index: int, top: list[Row]) -> tuple[Row, int, int]:
    """Join a row of units to the header above it. A row of dashes has none."""
    units = [cell.strip("()[] -–—:=") for cell in top[index + 1]] if top[index + 1 :] else ["?"]
    units = ["" if unit.casefold() in {"unit", "units"} else unit for unit in units]
    is_units = all(
        unit.casefold() in _OTHER_UNITS or any(unit_size(unit, kind) for kind in UNITS)
        for unit in filter(None, units)
    )
    below = [_numeric(row) for row in top[index + 2 : index + 5]]
    has_numbers = any(any(n and u for n, u in zip(row, units, strict=False)) for row in below)
    if not is_units or (any(units) and not has_numbers):
        return header, index, index + 1
    pairs = zip(header, [*units, *[""] * len(header)], strict=False)
    joined = [f"{h} ({u})" if u and u != split_heading(h)[1] else h for h, u in pairs]
    return joined, index, index + 2


def _filled(sheet: Sheet, width: int, batches: Iterator[Batch]) -> Sheet:
    """Return `sheet` with these rows as its columns."""
    parts: list[list[Array]] = [[] for _ in range(width)]
    numbers, short, total = [], [], 0
    for cells, lines in batches:
        if isinstance(cells, list) or len(cells) != width:
            rows = _rows(cells)
            if set(map(len, rows)) != {width}:
                rows, lines, lacking = _evened(sheet, width, rows, lines)
                short += lacking
            texts = list(map(str.strip, itertools.chain.from_iterable(rows)))
            cells = tuple(text_array(texts[index::width]) for index in range(width))
        total += len(lines) * width
        limits.check_size(total, limits.MAX_CELLS, "cells")
        for part, column in zip(parts, cells, strict=True):
            part.append(column)
        numbers.append(lines)
    columns = tuple(_joined(parts.pop(0)) for _ in range(width))
    said = "{row} had fewer cells than the header (first: line {}); the rest were taken as empty."
    notes = (*sheet.notes, *noted("warning", len(short), said, *short[:1]))
    return replace(
        sheet, columns=columns, lines=np.concatenate(numbers, dtype=np.int32), notes=notes
    )


def _evened(
    sheet: Sheet, width: int, rows: list[Row], lines: Ints
) -> tuple[list[Row], Ints, list[int]]:
    """Drop comments and empty rows, pad short rows, and refuse long ones."""
    kept, numbers, short = [], [], []
    named = sum(map(bool, sheet.header or ()))
    for row, line in zip(rows, lines.tolist(), strict=True):
        if len(row) != width:
            if not any(map(str.strip, row)) or row[0].startswith(_COMMENTS):
                continue
            row = _rejoined(row, sheet.delimiter or ",") if len(row) > width else row
            if any(map(str.strip, row[width:])):
                raise replace(sheet, lines=np.array([line])).error(
                    0,
                    None,
                    f"the row has {len(_trimmed(row))} cells, and the table has {width} columns",
                    "Put quotation marks around a value that holds the separator, such as a "
                    "number with a decimal comma or a name with a blank.",
                )
            short += [line] * (len(row) < named)
            row = [*row[:width], *[""] * (width - len(row))]
        kept.append(row)
        numbers.append(line)
    return kept, np.array(numbers, np.int64), short


def _rejoined(row: Row, delimiter: str) -> Row:
    """Mend a law such as weibull(6 years, 1.5) that was typed without quotation marks."""
    cells: Row = []
    for cell in row:
        if cells and cell.rstrip().endswith(")") and "(" in cells[-1] and ")" not in cells[-1]:
            cells[-1] += f"{delimiter} {cell}"
        else:
            cells.append(cell)
    return cells


def _without_extras(sheet: Sheet) -> Sheet:
    """Drop empty rows, and say so of comments, repeats of the header and a row of totals."""
    first = sheet.columns[0]
    empty = first == ""
    for column in sheet.columns[1:]:
        empty[empty] = column[empty] == ""
    extra = np.strings.startswith(first, "#")
    extra[extra] = [text[1:2] in " " for text in first[extra].tolist()]
    if sheet.header and len(sheet.header) > 1:
        again = np.flatnonzero((first == sheet.header[0]) & ~empty)
        again = again[sheet.columns[1][again] == sheet.header[1]]
        if sheet.header[:3] == ("id", "name", "role"):  # as `convert` writes, whatever the names
            again = again[sheet.columns[2][again] == "role"]
        extra[again] = True
    if (rows := np.flatnonzero(~empty)).size > 2:
        words = [column[rows[-1]] for column in sheet.columns]
        alone = len(words) > 1 and " " in words[0] and not any(words[1:])
        extra[rows[-1]] |= alone and sheet.lines[rows[-1]] > sheet.lines[rows[-2]] + 1  # a footer
        words = [word for word in words if word and not NUMERIC.fullmatch(word)]
        extra[rows[-1]] |= len(words) == 1 and _TOTAL.fullmatch(words[0]) is not None
    said = "Skipped {row} of comments, repeated headings, totals or footers (first: line {})."
    notes = (*sheet.notes, *noted("assumption", extra.sum(), said, *sheet.lines[extra][:1]))
    return replace(sheet.take(~(empty | extra)) if (empty | extra).any() else sheet, notes=notes)
