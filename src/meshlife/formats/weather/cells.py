"""The cells of a weather file in CSV: a few lines about the place, and then a row for each hour."""

from __future__ import annotations

import csv
import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from meshlife.formats.base.source import Source
from meshlife.formats.sheets.sheet import Sheet, plain_form
from meshlife.formats.weather.record import DOWNLOAD_AGAIN, MAX_ROWS, check_rows
from meshlife.model.arrays import Floats, text_array
from meshlife.model.errors import InputError, quoted
from meshlife.model.notes import noted

Row = list[str]
_TOP_LINES = 60
_WIDEST = 20_000  # characters of a line that are read, which is far beyond the last column in use


@dataclass(frozen=True)
class Cells:
    """The lines of a file, and what separates their cells."""

    path: str
    lines: list[str]
    delimiter: str

    @classmethod
    def of(cls, source: Source) -> Cells:
        """Split a file. A spreadsheet may have put semicolons or tabs for its commas."""
        lines = [line[:_WIDEST] for line in source.text.split("\n")]
        sample = max(lines[:_TOP_LINES][-5:], key=len)
        return cls(source.path, lines, next((m for m in ";\t" if sample.count(m) > 1), ","))

    def top(self) -> list[Row]:
        """Return the first lines as stripped cells. An empty line has one."""
        rows = itertools.islice(self._rows(0), _TOP_LINES)
        return [[cell.strip() for cell in row] or [""] for row in rows]

    def find(self, fits: Callable[[Row], object]) -> int | None:
        """Return the index of the first line near the top that fits."""
        return next((index for index, row in enumerate(self.top()) if fits(row)), None)

    def sheet(self, start: int, columns: dict[str, int]) -> Sheet:
        """Return these columns of the rows from `start` on. The first column holds the date."""
        places, width = list(columns.values()), max(columns.values()) + 1
        kept, lines, short = [], [], []
        for line, row in enumerate(self._rows(start), start + 1):
            if len(row) <= places[0] or not _is_stamp(row[places[0]]):
                continue
            if len(row) < width:
                short.append(line)
            else:
                kept.append([row[place].strip() for place in places])
                lines.append(line)
            if len(kept) > MAX_ROWS:
                break
        if short and not kept:
            raise InputError(
                "its rows have too few cells", DOWNLOAD_AGAIN, self.path, f"line {short[0]}"
            )
        check_rows(len(kept))
        cells = tuple(map(text_array, zip(*kept, strict=True)))
        said = "Skipped {row} of the weather with too few cells (first: line {})."
        notes = noted("warning", len(short), said, *short[:1])
        return Sheet(
            self.path, None, tuple(columns), cells, np.array(lines), self.delimiter, tuple(notes)
        )

    def _rows(self, start: int) -> Iterator[Row]:
        """Yield a row for each line, so that a stray quotation mark spoils only its own."""
        for line in itertools.islice(self.lines, start, None):
            if '"' in line:
                yield next(csv.reader([line], delimiter=self.delimiter, skipinitialspace=True))
            else:
                yield line.split(self.delimiter)


def _is_stamp(cell: str) -> bool:
    """Return whether a cell may be a date, and so is no heading, legend or copyright."""
    cell = cell.strip()
    return cell[:1].isdigit() or (cell[-4:].isdigit() and len(cell) < 20)


def numbers(sheet: Sheet, column: int) -> Floats:
    """Return a column of numbers, NaN where a cell is blank or says NaN."""
    cells = sheet.columns[column]
    columns = list(sheet.columns)
    columns[column] = np.where((cells == "nan") | (cells == "NaN"), "", cells)
    try:
        return replace(sheet, columns=tuple(columns)).numbers(column)
    except InputError as error:  # the flags that it may name are for tables of nodes
        error.remedy = "Write a plain number such as 1013.5, or leave the cell empty."
        raise


def stated(row: Row, index: int, what: str) -> float:
    """Return a number from a line about the place."""
    cell = row[index] if index < len(row) else ""
    try:
        return float(plain_form(cell).replace(",", "."))
    except ValueError:
        cause = f"its {what} is {quoted(cell)}, not a number" if cell else f"it states no {what}"
        raise InputError(cause, DOWNLOAD_AGAIN) from None
