"""The sheets of a workbook (xlsx, xlsb, xls or ods) as rows of text, to be read as tables."""

from __future__ import annotations

import io
import re
import unicodedata
import zipfile
import zlib
from collections.abc import Iterator
from functools import partial
from typing import IO

from meshlife.formats.base import limits
from meshlife.formats.base.options import Spelling
from meshlife.formats.base.source import Source
from meshlife.model.errors import InputError, LimitError
from meshlife.model.notes import Note, noted

_MOST_CELLS = 10_000_000  # a sheet is held as a full rectangle, its empty cells too
_CELL = re.compile(rb"""\br\s*=\s*["']([A-Za-z]+)(\d{1,9})[^>/]{0,150}>""")  # not the empty ones
_DAMAGED = "this is no workbook, or it is damaged or has a password"
_REMEDY = "Save it again as xlsx or CSV. If it is a ZIP archive, unpack it first."


def sniff(source: Source) -> bool:
    """Return whether the file starts as workbooks do."""
    return source.is_workbook


def sheet_rows(
    source: Source, spelling: Spelling
) -> tuple[dict[str, Iterator[list[str]]], list[Note]]:
    """Return the rows of text of each visible sheet, and notes. Dates become ISO text."""
    from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

    limits.check_size(len(source.data), limits.MAX_TREE_BYTES, "bytes in a workbook")
    failed = _scan_archive(source.data) if source.data.startswith(b"PK") else 0
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(source.data))
        sheets = [
            (sheet.name, book.get_sheet_by_name(sheet.name).to_python(skip_empty_area=False))
            for sheet in book.sheets_metadata
            if sheet.visible == SheetVisibleEnum.Visible
        ]
    except BaseException as error:  # the library reports some damage as a Rust panic
        ours = isinstance(error, CalamineError | ValueError | OSError | OverflowError)
        if not ours and type(error).__name__ != "PanicException":
            raise
        raise InputError(_DAMAGED, _REMEDY) from None
    said = "{cell} with an error such as #DIV/0! {was|were} taken as empty."
    notes = noted("warning", failed, said)
    notes += noted("assumption", len(book.sheet_names) - len(sheets), "Skipped {hidden sheet}.")
    text = partial(_text, mark="," if spelling.decimal == "comma" else ".")
    return {name: (list(map(text, row)) for row in rows) for name, rows in sheets}, notes


def _scan_archive(data: bytes) -> int:
    """Refuse an archive that unpacks past the limit. Return how many cells hold an error."""
    failed = 0
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            size = sum(member.file_size for member in archive.infolist())
            limits.check_size(size, limits.MAX_BYTES, "bytes after unzipping")
            for member in archive.infolist():
                if "worksheets/" in member.filename and member.filename.endswith(".xml"):
                    with archive.open(member) as sheet:
                        failed += _scan_sheet(sheet)
    except (zipfile.BadZipFile, zlib.error, RuntimeError, OSError, EOFError, ValueError):
        raise InputError(_DAMAGED, _REMEDY) from None
    return failed


def _scan_sheet(sheet: IO[bytes]) -> int:
    """Refuse a sheet whose values span too many cells. Return how many hold an error."""
    rows = columns = failed = 0
    tail = b""
    while block := sheet.read(1 << 22):
        failed += block.count(b' t="e"')
        cells, tail = _CELL.findall(tail + block), block[-200:]
        for letters in {letters.upper()[:4] for letters, _ in cells}:
            columns = max(columns, sum((c - 64) * 26**i for i, c in enumerate(letters[::-1])))
        rows = max([rows, *(int(row) for _, row in cells)])
        if rows * columns > _MOST_CELLS:
            raise LimitError(
                f"a sheet spans more than the limit of {_MOST_CELLS:,} cells",
                "Delete stray cells far from the table, or save it as CSV.",
            )
    return failed


def _text(value: object, mark: str) -> str:
    if isinstance(value, float):
        return repr(value).removesuffix(".0").replace(".", mark)
    return unicodedata.normalize("NFC", str(value)).replace("\xa0", " ")
