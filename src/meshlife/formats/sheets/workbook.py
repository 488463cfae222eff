"""The sheets of a workbook (xlsx, xlsb, xls or ods) as rows of text, to be read as tables."""

from __future__ import annotations

import io
import re
import unicodedata
import zipfile
import zlib
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from datetime import timedelta
from functools import partial
from typing import IO, NamedTuple

import numpy as np

from meshlife.formats.base import limits
from meshlife.formats.base.options import Spelling
from meshlife.formats.base.source import Source
from meshlife.formats.sheets import styles
from meshlife.formats.sheets.sheet import Sheet
from meshlife.model.arrays import Array
from meshlife.model.errors import InputError, LimitError
from meshlife.model.notes import Note, listed, noted

_MOST_CELLS = 10_000_000  # a sheet is held as a full rectangle, its empty cells too
_CELL = re.compile(rb"""\br\s*=\s*["']([A-Za-z]+)(\d{1,9})[^>/]{0,150}>""")  # not the empty ones
#: A cell's attributes and the stored result of its formula: empty or absent if it has none.
_FORMULA = re.compile(
    rb"<c ([^<>]{0,200})>\s*<f\b(?:[^<>]*/>|[^<>]*>[^<]*</f>)\s*(?:<v>([^<]*)</v>|<v ?/>)?\s*</c>"
)
_STYLED = re.compile(rb'<c [^<>]{0,100}?\bs="(\d{1,9})"[^<>/]{0,100}>')  # not the empty ones
_HIDDEN_ROW = re.compile(
    rb'<row [^<>]{0,300}?hidden="(?:1|true)"[^<>/]{0,300}>(?>\s*<c [^<>]{0,200}/>)*+\s*<c '
)
_DAMAGED = "this is no workbook, or it is damaged or has a password"
_REMEDY = "Save it again as xlsx or CSV. If it is a ZIP archive, unpack it first."


Merge = tuple[tuple[int, int], tuple[int, int]]  # the row and column of two corners, from 0


class Worksheet(NamedTuple):
    """A visible sheet, as rows of text from A1 on."""

    name: str
    rows: Iterator[list[str]]
    merges: list[Merge]


class Workbook(NamedTuple):
    """The visible sheets, and what their text does not show."""

    sheets: list[Worksheet]
    notes: list[Note]
    formats: tuple[str, ...]  # the words that number formats add to cells


@dataclass
class _Doubts:
    """The cells of an xlsx workbook whose content the library does not hand over."""

    errors: int = 0
    formulas: int = 0
    zeros: int = 0  # formulas whose stored result is 0
    without_result: int = 0
    first_without: list[str] = field(default_factory=list)  # a few of their addresses
    awaits_calculation: bool = False  # the workbook asks to be calculated when it is opened
    hidden_rows: int = 0
    telling: dict[bytes, styles.Style] = field(default_factory=dict)
    styled: Counter[styles.Style] = field(default_factory=Counter)  # cells of each telling style

    def add_formula(self, attributes: bytes, result: bytes) -> None:
        self.formulas += 1
        if result == b"0":
            self.zeros += 1
        elif not result and b't="str"' not in attributes:  # a text may well be empty
            self.without_result += 1
            if len(self.first_without) < 3 and (cell := _CELL.search(attributes + b">")):
                self.first_without.append((cell[1] + cell[2]).decode())

    def notes(self) -> list[Note]:
        said = "{cell} with an error such as #DIV/0! {was|were} taken as empty."
        notes = noted("warning", self.errors, said)
        remedy = "Open the workbook in a spreadsheet program, recalculate it, and save it."
        said = "{formula} {has|have} no stored result, and {was|were} taken as empty: {}. {}"
        cells = listed(self.first_without, 3, self.without_result)
        notes += noted("warning", self.without_result, said, cells, remedy)
        if self.awaits_calculation and self.zeros == self.formulas:  # as XlsxWriter leaves them
            said = "{formula} {was|were} read as 0, and may never have been calculated. {}"
            notes += noted("warning", self.zeros, said, remedy)
        remedy = "To leave rows out, give a copy without them."
        said = "{hidden row} {was|were} read like any other. {}"
        notes += noted("warning", self.hidden_rows, said, remedy)
        struck = sum(count for style, count in self.styled.items() if style.struck_out)
        notes += noted(
            "warning", struck, "{struck-out cell} {was|were} read like any other. {}", remedy
        )
        return notes


def sniff(source: Source) -> bool:
    """Return whether the file starts as workbooks do."""
    return source.is_workbook


def sheet_rows(source: Source, spelling: Spelling) -> Workbook:
    """Return the visible sheets, and notes. Dates become ISO text, and durations h:mm:ss."""
    from python_calamine import (
        CalamineError,
        CalamineWorkbook,
        MergedCellsNotSupported,
        SheetVisibleEnum,
    )

    limits.check_size(len(source.data), limits.MAX_TREE_BYTES, "bytes in a workbook")
    doubts = _scan_archive(source.data) if source.data.startswith(b"PK") else _Doubts()
    notes = doubts.notes()
    text = partial(_text, mark="," if spelling.decimal == "comma" else ".")
    sheets = []
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(source.data))
        for name in (s.name for s in book.sheets_metadata if s.visible == SheetVisibleEnum.Visible):
            try:
                sheet = book.get_sheet_by_name(name, load_merged_cells=True)
                merges = sheet.merged_cell_ranges or []
            except MergedCellsNotSupported:  # in OpenDocument
                sheet, merges = book.get_sheet_by_name(name, load_merged_cells=False), []
            rows = (list(map(text, row)) for row in sheet.to_python(skip_empty_area=False))
            sheets.append(Worksheet(name, rows, merges))
    except BaseException as error:  # the library reports some damage as a Rust panic
        ours = isinstance(error, CalamineError | ValueError | OSError | OverflowError)
        if not ours and type(error).__name__ != "PanicException":
            raise
        raise InputError(_DAMAGED, _REMEDY) from None
    hidden = [s.name for s in book.sheets_metadata if s.visible != SheetVisibleEnum.Visible]
    said = "{hidden sheet} {was|were} not read: {}. If {it holds|they hold} data, unhide {it|them}."
    notes += noted("warning", len(hidden), said, listed(hidden, 3, quote=True))
    return Workbook(sheets, notes, tuple(style.words for style in doubts.styled if style.words))


def unmerged(sheet: Sheet, merges: list[Merge]) -> Sheet:
    """Give the value of a cell that is merged down a column to each of its rows of data."""
    columns: dict[int, Array] = {}
    for (top, column), (bottom, _) in merges:
        first, stop = np.searchsorted(sheet.lines, [top + 1, bottom + 2])
        if stop > first + 1 and sheet.lines[first] == top + 1 and column < len(sheet.columns):
            if column not in columns:
                columns[column] = sheet.columns[column].copy()
            columns[column][first:stop] = columns[column][first]
    return replace(sheet, columns=tuple(columns.get(c, old) for c, old in enumerate(sheet.columns)))


def _scan_archive(data: bytes) -> _Doubts:
    """Refuse an archive that unpacks past the limit. Return its doubtful cells."""
    doubts = _Doubts()
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            size = sum(member.file_size for member in archive.infolist())
            limits.check_size(size, limits.MAX_BYTES, "bytes after unzipping")
            for member in archive.infolist():
                if member.filename == "xl/styles.xml" and member.file_size <= styles.MOST_BYTES:
                    doubts.telling = styles.telling_styles(archive.read(member))
            for member in archive.infolist():
                if "worksheets/" in member.filename and member.filename.endswith(".xml"):
                    with archive.open(member) as sheet:
                        _scan_sheet(sheet, doubts)
                elif member.filename == "xl/workbook.xml":
                    doubts.awaits_calculation = b'fullCalcOnLoad="1"' in archive.read(member)
    except (zipfile.BadZipFile, zlib.error, RuntimeError, OSError, EOFError, ValueError):
        raise InputError(_DAMAGED, _REMEDY) from None
    return doubts


def _scan_sheet(sheet: IO[bytes], doubts: _Doubts) -> None:
    """Refuse a sheet whose values span too many cells, and add its doubtful cells to `doubts`."""
    rows = columns = 0
    tail = b""
    while block := sheet.read(1 << 22):
        doubts.errors += block.count(b' t="e"')
        text = tail + block
        for formula in _FORMULA.finditer(text) if b"<f" in text else ():
            if formula.end() > len(tail):  # or it was counted with the block before
                doubts.add_formula(formula[1], formula[2] or b"")
        if b"hidden=" in text:
            doubts.hidden_rows += sum(row.end() > len(tail) for row in _HIDDEN_ROW.finditer(text))
        for cell in _STYLED.finditer(text) if doubts.telling else ():
            if cell[1] in doubts.telling and cell.end() > len(tail):
                doubts.styled[doubts.telling[cell[1]]] += 1
        cells, tail = _CELL.findall(text), block[-10_000:]  # a formula has up to 8,192 characters
        for letters in {letters.upper()[:4] for letters, _ in cells}:
            columns = max(columns, sum((c - 64) * 26**i for i, c in enumerate(letters[::-1])))
        rows = max([rows, *(int(row) for _, row in cells)])
        if rows * columns > _MOST_CELLS:
            raise LimitError(
                f"a sheet spans more than the limit of {_MOST_CELLS:,} cells",
                "Delete stray cells far from the table, or save it as CSV.",
            )


def _text(value: object, mark: str) -> str:
    if isinstance(value, float):
        return repr(value).removesuffix(".0").replace(".", mark)
    if isinstance(value, timedelta) and value >= timedelta(0):  # h:mm:ss, as the cell shows it
        hours, rest = divmod(value, timedelta(hours=1))
        return f"{hours}{str(rest).removeprefix('0')}"
    return unicodedata.normalize("NFC", str(value)).replace("\xa0", " ")
