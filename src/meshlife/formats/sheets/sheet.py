"""A table as columns of text, and the numbers in it however they are spelled."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from meshlife.formats.base.options import Spelling
from meshlife.formats.sheets.factorize import distinct
from meshlife.model.arrays import Array, Bools, Floats, Ints, text_array
from meshlife.model.errors import InputError, quoted
from meshlife.model.notes import Note, listed

#: How people and programs write "no value". NaN is not among them: it is a sum gone wrong.
MISSING = frozenset({"", "-", "–", "—", "na", "n/a", "#n/a", "null", "none", "?"})

NUMERIC = re.compile(r"[-+−]?(?:\d[\d.,]*+|[.,]\d++)(?:[eE][-+]?\d{1,3})?\s?%?")
_LEADING_NUMBER = re.compile(r"[-+]?(?:\d(?>[\d.,]|[ '’](?=\d{3}))*+|[.,]\d++)")
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")  # 1,250: a thousand and more, or one and a bit?
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([., '’])\d{3}(?:\1\d{3})*(?:(?!\1)([.,])\d*)?")
_NAMES = {".": "point", ",": "comma"}
_OTHER = {".": ",", ",": "."}
_SIGNS = str.maketrans({"−": "-", "–": "-"})
_UNIT = re.compile(r"(.+)[(\[]([^()\[\]]*)[)\]]|(.+)(%)")
#: A whole number as pandas, C, NumPy or MATLAB write it.
AS_FLOAT = re.compile(r"\d{1,15}\.(?:0|0{6})|\d\.\d{7,18}e\+\d\d")
#: A formula to a spreadsheet, or to us a comment or a number.
_RISKY = re.compile(rf"'*(?:[=+\-@#\t\r]|(?:{AS_FLOAT.pattern})$)")


def plain_form(text: str) -> str:
    """Return text with ordinary digits, letters, blanks and minus signs."""
    return text if text.isascii() else unicodedata.normalize("NFKC", text).translate(_SIGNS)


def split_heading(heading: str) -> tuple[str, str]:
    """Return a heading's name, in lower-case letters and digits, and its unit or "".

    >>> split_heading("Sensing range (km)"), split_heading("PDR %")
    (('sensingrange', 'km'), ('pdr', '%'))
    """
    heading = plain_form(heading[:200]).strip()
    match = _UNIT.fullmatch(heading)
    name, unit = (match[1] or match[3], match[2] or match[4] or "") if match else (heading, "")
    return re.sub(r"[\W_]", "", name.casefold()), unit.strip()


def _marks(texts: Iterable[str]) -> set[str]:
    """Return the decimal marks that these cells use beyond doubt."""
    marks = set()
    for text in texts:
        number = _LEADING_NUMBER.match(plain_form(text))
        if number is None or _EITHER.fullmatch(digits := number[0]):
            continue
        if grouped := _GROUPED.fullmatch(digits):
            marks.add(grouped[2])
        elif digits.count(".") + digits.count(",") == 1:
            marks.add("." if "." in digits else ",")
    return marks - {None}


@dataclass(frozen=True, eq=False)
class Sheet:
    """The rows of a table below its header. Cells are stripped text, and "" where empty."""

    file: str
    name: str | None  # of a workbook's sheet
    header: tuple[str, ...] | None
    columns: tuple[Array, ...]
    lines: Ints  # where each row stands in the file
    delimiter: str | None = None
    notes: tuple[Note, ...] = ()
    has_guards: bool = True  # false if no cell can be like '=1 or ="007", which saves a search
    spelling: Spelling = field(default_factory=Spelling)
    titles: tuple[str, ...] = ()  # the cells of the rows that were skipped above the header
    formats: tuple[str, ...] = ()  # the words that a workbook's number formats add to its cells

    def __len__(self) -> int:
        return self.lines.size

    def take(self, rows: Any) -> Sheet:
        """Return the chosen rows."""
        columns = tuple(column[rows] for column in self.columns)
        return replace(self, columns=columns, lines=self.lines[rows])

    def find(self, wanted: str) -> int | None:
        """Return the column with this heading, or with this number from 1."""
        for spell in (str, str.casefold, lambda text: split_heading(text)[0] or text):
            if spell(wanted) in (spelled := list(map(spell, self.header or ()))):
                return spelled.index(spell(wanted))
        number = int(wanted) if re.fullmatch(r"[0-9]{1,9}", wanted) else 0
        return number - 1 if 0 < number <= len(self.columns) else None

    def label(self, column: int) -> str:
        """Return a column's quoted heading, or else its number."""
        heading = self.header[column] if self.header else ""
        return quoted(heading) if heading else str(column + 1)

    def error(self, row: int | None, column: int | None, cause: str, remedy: str) -> InputError:
        """Return an error that names the file, and the sheet, line and column where known."""
        parts = [f"sheet {quoted(self.name)}"] if self.name else []
        if row is not None:
            parts.append(f"{'row' if self.name else 'line'} {self.lines[row]}")
        if column is not None:
            parts.append(f"column {self.label(column)}")
        return InputError(cause, remedy, self.file, ", ".join(parts) or None)

    def sample(self, column: int) -> list[str]:
        """Return the first few thousand cells of a column that hold a value."""
        cells = self.columns[column]
        first = cells[np.flatnonzero(cells != "")[:5000]].tolist()
        return [text for text in first if text.casefold() not in MISSING]

    def texts(self, column: int) -> Array:
        """Return a column without the apostrophes that keep spreadsheets from running a cell."""
        cells = self.columns[column]
        if not self.has_guards:
            return cells
        marked = np.strings.startswith(cells, "'") | np.strings.startswith(cells, '="')
        if marked.any():
            cells = cells.copy()
            cells[marked] = text_array([_unguarded(text) for text in cells[marked].tolist()])
        return cells

    def plain_numbers(self, column: int) -> Floats | None:
        """Return a column quickly if it has only finite numbers with points, and empty cells."""
        cells = self.columns[column]
        filled: Bools = cells != ""
        numbers = np.full(cells.size, np.nan)
        try:
            with np.errstate(over="ignore"):
                numbers[filled] = (cells if filled.all() else cells[filled]).astype(float)
        except ValueError:
            return None
        doubtful = self._sheet_marks == {","} and (np.strings.find(cells, ".") >= 0).any()
        return None if doubtful or not np.isfinite(numbers[filled]).all() else numbers

    def numbers(self, column: int, *, small: bool = False) -> Floats:
        """Return a column of numbers, NaN where there is none. `small` ones have no thousands."""
        numbers = self.plain_numbers(column)
        if numbers is None:
            values, which = self.parsed(column, _number, small=small)
            numbers = np.array([np.nan if v is None else v for v in values], float)[which]
        return numbers

    def parsed(
        self,
        column: int,
        parse: Callable[[str], Any],
        *,
        small: bool = False,
        verbatim: bool = False,
    ) -> tuple[list[Any], Ints]:
        """Parse each distinct cell once. Return the values (None if missing) and each row's.

        Unless `verbatim`, `parse` gets a leading number with a decimal point and no grouping.
        """
        texts, which = distinct(self.texts(column))
        stated = self.spelling.decimal is not None
        marks = (not stated and _marks(texts[:5000])) or self._sheet_marks
        values: list[Any] = []
        for index, text in enumerate(texts):
            try:
                if text.casefold() in MISSING:
                    values.append(None)
                else:
                    values.append(
                        parse(text if verbatim else _with_point(text, marks, small, stated))
                    )
            except InputError as error:
                row = int(np.argmax(which == index))
                raise self.error(row, column, error.cause, error.remedy) from None
        return values, which

    def point_notes(self, columns: Iterable[int]) -> list[Note]:
        """Warn if, between semicolons, each point in these columns may as well group thousands."""
        if self.delimiter != ";" or self.spelling.decimal:
            return []
        samples = {column: self.sample(column) for column in columns}
        if "." in _marks(text for cells in samples.values() for text in cells):
            return []
        doubtful = {
            column: number[0]
            for column, cells in samples.items()
            for number in map(_LEADING_NUMBER.match, reversed(cells))
            if number and "." in number[0] and _EITHER.fullmatch(number[0])
        }
        if not doubtful:
            return []
        example = next(iter(doubtful.values()))
        text = (
            f"Under {listed([*map(self.label, doubtful)])}, the point was read as a decimal mark, "
            f"but {example} may mean {example.replace('.', '')}. If so, give --decimal comma; if "
            "not, --decimal point."
        )
        return [Note("warning", text)]

    @cached_property
    def _sheet_marks(self) -> set[str]:
        """The decimal marks that were stated, or that the first rows show or leave possible."""
        if self.spelling.decimal:
            return {mark for mark, name in _NAMES.items() if name == self.spelling.decimal}
        columns = [list(filter(NUMERIC.fullmatch, c[:200].tolist())) for c in self.columns[:50]]
        marks = _marks(text for column in columns for text in column)
        if marks or self.delimiter is None:
            return marks
        semicolons = self.delimiter == ";"  # they go with decimal commas
        whole = re.compile(r"[1-9]\d*" if semicolons else r"[1-9]\d\d")
        for column in columns:  # 1.250 beside 300 may well be grouped; beside 0.300 it is not
            grouped = any(map(whole.fullmatch, column)) and any("." in text for text in column)
            if grouped or (semicolons and any("," in text for text in column)):
                return {","}
        return marks


def guarded(text: str) -> str:
    """Return a cell that a spreadsheet keeps as text, and that `Sheet.texts` reads back."""
    return f"'{text}" if _RISKY.match(text) else text


def _unguarded(text: str) -> str:
    if text.startswith("'") and _RISKY.match(text):
        return text[1:]
    return text[2:-1] if re.fullmatch(r'="[^"]*"', text) else text  # ="007" keeps its zeros


def _with_point(text: str, marks: set[str], small: bool, stated: bool) -> str:
    """Respell the number that `text` starts with, given the decimal marks of its neighbours."""
    text = plain_form(text) if plain_form(text[:1]) in "+-.,0123456789" else text
    if "(" in text and ";" in text:  # weibull(6,5 years; 1,5)
        return text.replace(",", ".")
    number = _LEADING_NUMBER.match(text)
    if number is None:
        return text
    digits, rest = number[0], text[number.end() :]
    if _EITHER.fullmatch(digits):
        mark = digits[-4]
        is_decimal = small or mark in marks or (mark == "." and not marks)
        if not is_decimal and not stated:
            raise InputError(
                f"{quoted(text)} may be {digits.replace(mark, '')} or {digits.replace(mark, '.')}",
                f"Give --decimal {_NAMES[_OTHER[mark]]} for the first, or --decimal {_NAMES[mark]} "
                "for the second.",
            )
        digits = digits if is_decimal else digits.replace(mark, "")
    elif grouped := _GROUPED.fullmatch(digits):
        digits = digits.replace(grouped[1], "")
    return digits.replace(",", ".") + rest


def _number(text: str) -> float:
    try:
        if np.isfinite(number := float(text)):
            return number
    except ValueError:
        pass
    raise InputError(f"{quoted(text)} is not a number", "Write a number, or leave the cell empty.")
