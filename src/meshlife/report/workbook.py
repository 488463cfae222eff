"""Sheets as an Excel workbook that prints well. Text stays text, whatever it looks like."""

from __future__ import annotations

import io
import textwrap
from collections.abc import Sequence
from datetime import date, datetime
from functools import cache
from typing import Any, NamedTuple

import xlsxwriter
from xlsxwriter.worksheet import Worksheet

from meshlife.report.terminal import harmless

Value = str | float | date | None

_A4 = 9
_LINE_HEIGHT, _MOST_HEIGHT = 15, 409  # points
_MOST_WRAPPED = 2000  # characters: more than the tallest row shows
_HEADING = {"bold": True, "bg_color": "#DDE3EA", "align": "center"}
_URGENT = {"bold": True, "font_color": "#A01010"}


class Column(NamedTuple):
    """A column's heading, its width in characters, and Excel's format for its numbers or dates."""

    heading: str
    width: int
    number_format: str = ""  # a column that has one is centred


class Row(NamedTuple):
    """A row. One that `opens` a block has a rule above it."""

    values: Sequence[Value]
    opens: bool = False
    urgent: bool = False


class Sheet(NamedTuple):
    """A table, with paragraphs `above` and `below` it. The `title` heads each printed page."""

    name: str
    title: str
    columns: Sequence[Column]
    rows: Sequence[Row]
    above: Sequence[str] = ()
    below: Sequence[str] = ()


def as_bytes(sheets: Sequence[Sheet], made: date) -> bytes:
    """Return the content of an .xlsx file. The same sheets give the same bytes."""
    stream = io.BytesIO()
    book = xlsxwriter.Workbook(stream, {"in_memory": True})
    book.set_properties({"created": datetime(made.year, made.month, made.day)})
    for sheet in sheets:
        _Writer(book, sheet).write()
    book.close()
    return stream.getvalue()


class _Writer:
    def __init__(self, book: xlsxwriter.Workbook, sheet: Sheet) -> None:
        self.sheet, self.widths = sheet, [column.width for column in sheet.columns]
        self.page: Worksheet = book.add_worksheet(sheet.name)
        self.style = cache(lambda **properties: book.add_format(properties))

    def write(self) -> None:
        sheet, page = self.sheet, self.page
        top = len(sheet.above) + 1 if sheet.above else 0
        bottom, right = top + len(sheet.rows), len(sheet.columns) - 1
        for line, text in enumerate(sheet.above):
            self.paragraph(line, text, bold=line == 0)
        for place, column in enumerate(sheet.columns):
            page.set_column(place, place, column.width)
            self.cell(top, place, column.heading, _HEADING)
        self.fit_height(top, [column.heading for column in sheet.columns], self.widths)
        for line, row in enumerate(sheet.rows, top + 1):
            look = {"top": 2 if row.opens else 1, **(_URGENT if row.urgent else {})}
            for place, value in enumerate(row.values):
                self.cell(line, place, value, look)
            self.fit_height(line, row.values, self.widths)
        for line, text in enumerate(sheet.below, bottom + 2):
            self.paragraph(line, text)
        if not sheet.above:
            page.freeze_panes(1, 0)
            page.autofilter(top, 0, bottom, right)
        page.repeat_rows(top)
        page.ignore_errors({"number_stored_as_text": "A1:XFD1048576"})
        page.set_landscape()
        page.set_paper(_A4)
        page.fit_to_pages(1, 0)
        page.set_margins(left=0.4, right=0.4)
        page.set_header(f"&L&B{sheet.title.replace('&', '&&')}")
        page.set_footer("&RPage &P of &N")

    def cell(self, line: int, place: int, value: Value, look: dict[str, Any]) -> None:
        look = {"border": 1, "valign": "vcenter", "text_wrap": True, **look}
        if number_format := self.sheet.columns[place].number_format:
            look |= {"align": "center", "num_format": number_format}
        if value is None:
            self.page.write_blank(line, place, None, self.style(**look))
        elif isinstance(value, str):  # the prefix keeps it text when someone edits the cell
            style = self.style(**look, quote_prefix=True)
            self.page.write_string(line, place, harmless(value), style)
        elif isinstance(value, date):
            self.page.write_datetime(line, place, value, self.style(**look))
        else:
            self.page.write_number(line, place, value, self.style(**look))

    def paragraph(self, line: int, text: str, *, bold: bool = False) -> None:
        """Write text across the table's width."""
        style = self.style(text_wrap=True, valign="top", bold=bold)
        self.page.merge_range(line, 0, line, len(self.widths) - 1, "", style)
        self.page.write_string(line, 0, harmless(text), style)
        self.fit_height(line, [text], [sum(self.widths)])

    def fit_height(self, line: int, values: Sequence[Value], widths: Sequence[int]) -> None:
        """Make room for wrapped text, which not every program does on opening or printing."""
        lines = [
            len(textwrap.wrap(value[:_MOST_WRAPPED], width - 1))
            for value, width in zip(values, widths, strict=True)
            if isinstance(value, str) and len(value) >= width
        ]
        self.page.set_row(line, min(_LINE_HEIGHT * max([1, *lines]) + 4, _MOST_HEIGHT))
