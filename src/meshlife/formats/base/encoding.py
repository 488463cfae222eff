"""Bytes to text. chardet tells the encoding, and `--encoding` overrules its guess."""

from __future__ import annotations

import codecs
import re
from functools import partial
from itertools import islice

from meshlife.model.errors import InputError, quoted
from meshlife.model.notes import Note

#: What a file's own bytes prove, by a byte-order mark or by being valid throughout.
_CERTAIN = ("ascii", "utf-8", "utf-8-sig", "utf-16", "utf-32")
#: What spreadsheets write. Each further candidate makes the guess worse for short Western files.
_CODE_PAGES = (
    *("cp1252", "cp1250", "cp1254", "cp1251", "koi8-r"),
    *("cp932", "euc_jis_2004", "cp949", "gb18030", "big5hkscs"),
)
_LIKELY = (*_CERTAIN, "utf-16-le", "utf-16-be", *_CODE_PAGES)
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
    """Return the text, and a warning if its encoding is a guess, or is not the `stated` one."""
    found = _detected(data)
    is_certain = found in _CERTAIN
    name = stated if stated and not is_certain else found or "utf-8"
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
    if text.isascii():
        return text, ()
    if stated and stated.split("-")[:2] != name.split("-")[:2]:  # utf-8-sig is utf-8
        said = f"--encoding {stated} was not used for {quoted(file)}, which is {name}."
        return text, (Note("warning", said),)
    if stated or name.startswith("utf"):
        return text, ()
    said = (
        f"The encoding of {quoted(file)} is a guess: {name}, which gives {_example(text)}. "
        f"If that is wrong, give --encoding {_USUAL}."
    )
    return text, (Note("warning", said),)


def _detected(data: bytes) -> str | None:
    """Return chardet's answer, or None if it takes the data for binary."""
    import chardet

    detect = partial(
        chardet.detect,
        max_bytes=len(data) + 1,  # the first accent may be on the last line
        exclude_encodings=("utf-7", "hz"),  # plain ASCII can pass for these
        compat_names=False,
    )
    if data.startswith(b"<?xml"):  # which may declare any encoding
        return detect(data)["encoding"]
    found = detect(data, include_encodings=_LIKELY)["encoding"]
    if found not in _CODE_PAGES:
        return found
    # chardet's models are of prose. Rows of numbers drown the few words that tell code pages apart.
    words = islice(re.finditer(rb"[@-~]{0,20}[\x80-\xff][@-\xff]*", data), _MOST_WORDS)
    prose = b" ".join(dict.fromkeys(word[0] for word in words)) + b"\n"
    return detect(prose, include_encodings=_CODE_PAGES)["encoding"] or found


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
