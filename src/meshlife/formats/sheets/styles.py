"""The cell styles of an xlsx workbook that tell a person more than the cell's value does."""

from __future__ import annotations

import re
from contextlib import suppress
from typing import NamedTuple

from meshlife.formats.base.xml_tree import parse_xml
from meshlife.model.errors import InputError

MOST_BYTES = 5_000_000  # larger styles are not looked at
_LITERAL = re.compile(r'"([^"]*)"|\\(.)')


class Style(NamedTuple):
    """How a cell is shown."""

    words: str  # what its number format adds, such as "ft"
    struck_out: bool


def telling_styles(xml: bytes) -> dict[bytes, Style]:
    """Return the styles that add words or strike out, by the number that a cell has as `s`."""
    found = {}
    with suppress(InputError):  # the values can be read without them
        root = parse_xml(xml.decode("utf-8-sig", errors="replace"))
        words = {
            entry.get("numFmtId"): _words(entry.get("formatCode", ""))
            for entry in root.iterfind("{*}numFmts/{*}numFmt")
        }
        struck = {
            str(number)
            for number, font in enumerate(root.iterfind("{*}fonts/{*}font"))
            if any(mark.get("val") not in {"0", "false"} for mark in font.iterfind("{*}strike"))
        }
        for number, entry in enumerate(root.iterfind("{*}cellXfs/{*}xf")):
            style = Style(words.get(entry.get("numFmtId"), ""), entry.get("fontId") in struck)
            if style.words or style.struck_out:
                found[str(number).encode()] = style
    return found


def _words(code: str) -> str:
    r"""Return the literal text in the first part of a number format.

    >>> _words('0.0" ft"'), _words(r"0\ \k\m"), _words("dd.mm.yy")
    ('ft', 'km', '')
    """
    return "".join(map("".join, _LITERAL.findall(code[:255].partition(";")[0]))).strip()
