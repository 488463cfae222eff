"""Split a text file or a workbook into sheets of cells, whatever program or person saved it."""

from __future__ import annotations

import csv
import io
import itertools
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from meshlife.formats.base import limits
from meshlife.formats.base.options import Spelling
from meshlife.formats.base.source import Source
from meshlife.formats.sheets.fast_split import split_regular
from meshlife.formats.sheets.header import Batch, IsHeading, Row, frame
from meshlife.formats.sheets.sheet import NUMERIC, Sheet
from meshlife.model.errors import InputError, located

_SPACE = " "  # any run of blanks and tabs
_DELIMITERS = ("\t", ";", "|", ",", _SPACE)  # of two that fit, the earlier is seldom chance
_BATCH = 4096
_CHUNK = 1 << 18
_TOKEN = re.compile(r'"([^"]*+)"|((?:\([^()]*+\)|\{[^{}]*+\}|\S)+)')
_MARKS = re.compile('["({#]')
_RULE = re.compile(r"(?m)^(?:[-+=─-╿]{3,}+[ ─-╿]*+|\(\d+ rows?\))$")
_PYTHON = re.compile(r"""\S+ \S+ \{(?:'.*)?\}|\([^()]*\) \([^()]*\)(?: \{.*\})?""")
_STATED = re.compile(r'\s*"?sep=([^\n"])"?[,;\t]*$', re.MULTILINE)


def read_sheets(source: Source, is_heading: IsHeading, spelling: Spelling) -> list[Sheet]:
    """Return the table of a text file, or those of a workbook's sheets that are not empty.

    `is_heading` says whether a cell is a known heading, which finds the header below title rows.
    """
    with located(file=source.path):
        if source.is_workbook:
            from meshlife.formats.sheets.workbook import sheet_rows, unmerged

            book = sheet_rows(source, spelling)
            sheets = [
                unmerged(frame(source.path, name, None, _batches(rows), is_heading), merges)
                for name, rows, merges in book.sheets
            ]
            sheets = [
                replace(sheet, notes=(*sheet.notes, *book.notes), formats=book.formats)
                for sheet in sheets
            ]
        else:
            sheets = [_text_sheet(source, is_heading)]
        if not any(sheets):
            raise InputError("the table has no rows of data", "Export it again with its rows.")
    return [replace(sheet, spelling=spelling) for sheet in sheets if sheet]


def _text_sheet(source: Source, is_heading: IsHeading) -> Sheet:
    text = source.text
    if not text.isascii():
        text = unicodedata.normalize("NFC", text).replace("\xa0", " ").replace("\ufeff", "")
    if _RULE.search(text, 0, 4096):  # a table that a program drew for the screen
        text = _RULE.sub("", text).replace("│", "|")
    if stated := _STATED.match(text):
        delimiter, text = stated[1], "\n" * stated[0].count("\n") + text[stated.end() :]
    else:
        delimiter = _delimiter(text.lstrip("\n")[:65_536], is_heading)
    sheet = frame(source.path, None, delimiter, _text_batches(text, delimiter), is_heading)
    return replace(sheet, has_guards="'" in text or "=" in text)


def _chunks(text: str) -> Iterator[str]:
    """Yield stretches of whole lines. The first is short, since it is read cell by cell."""
    start, size = 0, _CHUNK // 8
    while start < len(text):
        end = text.find("\n", start + size) + 1 or len(text)
        limits.check_size(end - start - size, limits.MAX_LINE, "characters in one line")
        yield text[start:end]
        start, size = end, _CHUNK


def _text_batches(text: str, delimiter: str) -> Iterator[Batch]:
    line, chunks = 1, _chunks(text)
    for chunk in chunks:
        count = chunk.count("\n")
        if line > 1 and (columns := split_regular(chunk, delimiter)):
            yield columns, np.arange(line, line + count, dtype=np.int32)
        elif delimiter == _SPACE:
            yield from _batches(map(_words, io.StringIO(chunk)), line)
        else:
            rest = chunks if chunk.count('"') % 2 else ()  # a cell may run on into the next
            lines = (row for part in itertools.chain([chunk], rest) for row in io.StringIO(part))
            yield from _delimited(lines, delimiter, line)
        line += count


def _words(line: str) -> Row:
    """Split at blanks, but not inside quotes or brackets, and not after a comment mark."""
    if not _MARKS.search(line):
        return line.split()
    words: Row = []
    for inside, word in _TOKEN.findall(line):
        if words and word == "#":
            break
        if words and word.startswith("(") and not words[-1].endswith(")"):  # x (m)
            words[-1] += f" {word}"
        else:
            words.append(word or inside)
    return words


def _batches(rows: Iterator[Row], line: int = 1) -> Iterator[Batch]:
    while batch := list(itertools.islice(rows, _BATCH)):
        yield batch, np.arange(line, line + len(batch))
        line += len(batch)


def _delimited(lines: Iterator[str], delimiter: str, first: int) -> Iterator[Batch]:
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    line = first
    try:
        while batch := list(itertools.islice(reader, _BATCH)):
            spans = np.ones(len(batch), np.int64)
            if first + reader.line_num > line + len(batch) or (
                batch[-1][-1:] and "\n" in batch[-1][-1]
            ):
                spans += [sum(cell.count("\n") for cell in row) for row in batch]
            numbers = line + np.cumsum(spans) - spans
            for row in np.flatnonzero(spans > 1):
                _check_quotes(batch[row], delimiter, numbers[row])
            yield batch, numbers
            line = first + reader.line_num
    except csv.Error:
        raise InputError(
            "a cell runs on for over 100,000 characters",
            "Look for a quotation mark that is never closed.",
            place=f"line {first + reader.line_num - 1}",
        ) from None


def _check_quotes(row: Row, delimiter: str, line: int) -> None:
    """Refuse a cell that has swallowed the rows below it."""
    last = row[-1]
    if (last.endswith("\n") and last.count(delimiter)) or any(
        part.count(delimiter) >= max(2, len(row) - 1)
        for cell in row
        for part in cell.split("\n")[1:]
    ):
        raise InputError(
            "a quotation mark is not closed before the next row",
            "Close it, or double it if it is part of the text.",
            place=f"line {line}",
        )


def _delimiter(sample: str, is_heading: IsHeading) -> str:
    """Choose by the headings that a delimiter reveals, or else by how evenly it splits the rows."""
    lines = [line for line in sample.split("\n")[:200] if line.strip()]
    if all(map(_PYTHON.fullmatch, lines[-20:])):  # NetworkX's edge lists
        return _SPACE
    first = lines[0].split(",") if lines else []
    full_row = any(line.count(",") >= len(first) - 1 for line in lines[1:])
    if len(first) > 2 and full_row and all(map(is_heading, first)):
        return ","  # as `convert` writes, whatever the ids hold
    tables = {delimiter: _split(lines, delimiter) for delimiter in _DELIMITERS}
    fit = {delimiter: _evenness(rows) for delimiter, rows in tables.items()}
    known = {
        delimiter: max((sum(map(is_heading, row[:200])) for row in rows[:40] if row[1:]), default=0)
        for delimiter, rows in tables.items()
    }
    if fit[_SPACE] >= max(fit.values()) and _blank_separated(tables[_SPACE]):
        return _SPACE
    marks = _DELIMITERS[:-1]
    if known[best := max(marks, key=known.__getitem__)] >= 2:
        return best
    best = next((mark for mark in marks if fit[mark] > 0.8), max(marks, key=fit.__getitem__))
    if best == "\t" and known[_SPACE] >= 2 and fit[_SPACE] >= fit[best]:  # tabs and blanks mixed
        return _SPACE
    if fit[best] > 0.5:
        return best
    if fit[_SPACE] > 0.5 or not any(mark in sample for mark in marks):
        return _SPACE
    return max(marks, key=lambda mark: sum(mark in line for line in lines))  # the rows are ragged


def _split(lines: list[str], delimiter: str) -> list[Row]:
    if delimiter == _SPACE:
        return [_words(line) for line in lines]
    return [next(csv.reader([line], delimiter=delimiter, skipinitialspace=True)) for line in lines]


def _evenness(rows: list[Row]) -> float:
    """Return the share of the last rows that have the usual number of cells, if that is over 1."""
    widths = Counter(len(row) for row in rows[len(rows) // 3 :] if row and row[0][:1] != "#")
    width, count = max(widths.items(), key=lambda item: item[::-1], default=(0, 0))
    return count / widths.total() if width > 1 else 0.0


def _blank_separated(rows: list[Row]) -> bool:
    """Return whether, after a first word, the last rows are numbers with only blanks between."""
    rows = [row for row in rows[len(rows) // 3 :] if row[1:] and row[0][:1] != "#"]
    body = rows[1:] or rows
    number = re.compile(r"[-+]?\d+(?:[.,]\d+)?(?:[eE][-+]?\d+)?")
    return (
        bool(body)
        and len({len(row) for row in rows}) == 1
        and all(not set(row[0]) & set(",;|") or NUMERIC.fullmatch(row[0]) for row in body)
        and all(number.fullmatch(word) for row in body for word in row[1:])
        and not any(row[0].endswith(",") for row in body)
    )
