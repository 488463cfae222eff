"""Bytes to text. chardet tells the encoding, and `--encoding` overrules its guess."""

from __future__ import annotations

import codecs
import io
import re
from itertools import filterfalse, islice

from meshlife.model.errors import InputError, quoted
from meshlife.model.notes import Note

#: What editors and spreadsheets write. Each further one makes the guess worse for short files.
_LIKELY = (
    *("ascii", "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"),
    *("cp1252", "cp1250", "cp1254", "cp1251", "koi8-r"),
    *("cp932", "euc_jis_2004", "cp949", "gb18030", "big5hkscs"),
)
#: A byte-order mark, or the XML declaration of a code page.
_DECLARED = re.compile(rb"\xef\xbb\xbf|\s*+<\?xml[^>]{0,100}encoding=.(?!utf)", re.IGNORECASE)
_WORD = re.compile(rb"(?<![@-~])[@-~]*+[\x80-\xff][@-\xff]*")  # one that is not ASCII
_WESTERN = b"la de "  # tips a guess from a word or two, such as "Niño", towards cp1252
_MOST_WORDS = 100_000
_USUAL = "cp1252 (Western), cp1251 (Cyrillic), cp932 (Japanese), cp949 (Korean) or gbk (Chinese)"


def parse_encoding(name: object) -> str:
    """Return Python's name for an encoding of text.

    >>> parse_encoding("Windows-1251")
    'cp1251'
    """
    try:
        "a".encode(str(name))
    except (LookupError, ValueError):
        raise InputError(f"unknown encoding {quoted(name)}", f"Give utf-8, {_USUAL}.") from None
    return codecs.lookup(str(name)).name


def decode(data: bytes, stated: str | None, file: str) -> tuple[str, tuple[Note, ...]]:
    """Return the text, and a warning if its encoding is a guess or was `stated` oddly."""
    found = _detected(data)
    if found == "utf-8" and file.lower().endswith(".toml"):
        stated = None  # TOML is UTF-8, so that one is meant for the scenario's sources
    name = stated or found or "utf-8"
    try:
        text = data.decode(name)
    except UnicodeError as error:
        if not stated and not found:
            raise InputError(
                "this is not a text file in a known encoding, or a workbook",
                "Export its data as CSV, from the program that wrote it. If it is text, name its "
                "encoding with --encoding.",
            ) from None
        raise _refusal(data, error, name, found if stated else None) from None
    if text.isascii() or name.startswith("utf"):
        return text, ()
    if not stated:
        said = (
            f"The encoding of {quoted(file)} is a guess: {name}, which gives {_example(text)}. "
            f"If that is wrong, give --encoding {_USUAL}."
        )
    elif found and found.startswith("utf"):
        said = (
            f"{quoted(file)} looks like {found}, but was read as {name}, which gives "
            f"{_example(text)}. If that is wrong, save all files as UTF-8 and leave --encoding out."
        )
    else:
        return text, ()
    return text, (Note("warning", said),)


def _detected(data: bytes) -> str | None:
    """Return chardet's answer, or None if it takes the data for binary."""
    is_declared = _DECLARED.match(data)
    is_wide = b"\0" in data[:4096]  # as UTF-16 is, which cannot be cut into words
    sample = data if is_declared or is_wide else _prose(data)
    if sample.isascii() and not is_wide and not is_declared:
        return "ascii"  # there is no word to judge, and chardet takes 0.1 s to load its models
    import chardet

    return chardet.detect(
        sample,
        max_bytes=len(sample) + 1,
        include_encodings=None if is_declared else _LIKELY,
        exclude_encodings=("utf-7", "hz"),  # plain ASCII can pass for these
        compat_names=False,
    )["encoding"]


def _prose(data: bytes) -> bytes:
    """Return the words that are not ASCII. chardet knows prose, and rows of numbers drown it."""
    lines = filterfalse(bytes.isascii, io.BytesIO(data))
    words = (word[0] for line in lines for word in _WORD.finditer(line))
    return _WESTERN + b" ".join(dict.fromkeys(islice(words, _MOST_WORDS))) + b"\n"


def _example(text: str) -> str:
    """Return the first word by which the user can judge a guess."""
    first = re.search(r"[^\0-\x7f]", text)
    at = first.start() if first else 0
    words = re.findall(r"(?:[A-Za-z]|[^\0-\x7f])+", text[max(0, at - 12) : at + 12])
    return quoted(next((word for word in words if not word.isascii()), ""))


def _refusal(data: bytes, error: UnicodeError, name: str, likelier: str | None) -> InputError:
    remedy = f"If it is cut short, copy it again. Otherwise give --encoding {_USUAL}."
    if likelier not in (None, name):
        remedy = f"It looks like {likelier}: give --encoding {likelier}, or leave --encoding out."
    line = data.count(b"\n", 0, error.start if isinstance(error, UnicodeDecodeError) else 0) + 1
    return InputError(f"this is not valid {name} text", remedy, place=f"line {line}")
