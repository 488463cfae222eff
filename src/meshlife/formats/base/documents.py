"""Checked access to parsed JSON, YAML and XML, where any value may be of any type."""

from __future__ import annotations

import ast
import math
import re
import unicodedata
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from datetime import UTC, datetime
from typing import TYPE_CHECKING, Any

from meshlife.model.errors import InputError, located, quoted
from meshlife.model.units import parse_number

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element

EXPORT_AGAIN = "Export the file again, without editing it."
_LARGEST = 1e300  # beyond it, and for NaN, `parse_number` has the say
_LONGEST_DICT = 5000  # characters
MILLISECONDS_FROM = 1e11  # as seconds, that would be the year 5138


def records(value: Any, what: str) -> list[dict[str, Any]]:
    """Return `value`, which must be a list of objects. `what` is its key in the file."""
    if not isinstance(value, list):
        raise InputError(f"it has no list of {what}", EXPORT_AGAIN)
    for number, item in enumerate(value, 1):
        if not isinstance(item, dict):
            raise InputError(
                f"{quoted(item)} is not an object", EXPORT_AGAIN, place=f"entry {number} of {what}"
            )
    return value


def python_dict(text: str) -> dict[Any, Any]:
    """Return a short dictionary that Python printed. Only literals are read, and nothing is run."""
    bare = re.sub(r"np\.\w{1,9}\(", "(", text)  # np.float64(0.9)
    bare = re.sub(r"\\(.?)", lambda m: m[0] if m[1] in {"'", "\\"} else f"\\{m[0]}", bare)
    with suppress(ValueError, SyntaxError, TypeError, MemoryError, RecursionError):
        if len(text) < _LONGEST_DICT and isinstance(found := ast.literal_eval(bare), dict):
            return found
    raise InputError(f"{quoted(text)} is not a list of keys and values", EXPORT_AGAIN)


def inner(value: Any, *keys: str) -> Any:
    """Return what lies under a path of keys, or None."""
    for key in keys:
        value = value.get(key) if isinstance(value, dict) else None
    return value


def text_of(value: Any) -> str:
    """Return a name or an id as text, and "" for anything else. The number 7.0 is "7"."""
    if isinstance(value, str) and value.isascii():
        return value.strip()
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    is_scalar = isinstance(value, str | int | float) and not isinstance(value, bool)
    text = str(value).strip() if is_scalar else ""
    if text.isascii():
        return text
    return unicodedata.normalize("NFC", text.encode(errors="replace").decode())  # as people type it


def required_text(record: Mapping[str, Any], key: str) -> str:
    """Return the text under `key`, which must be there."""
    if not (text := text_of(record.get(key))):
        raise InputError(f"{key!r} is missing", EXPORT_AGAIN)
    return text


def is_blank(value: Any) -> bool:
    """Return whether a value says nothing."""
    return value is None or (isinstance(value, str) and not value.strip())


def is_missing(value: Any) -> bool:
    """Return whether a value is blank, or the NaN that pandas and igraph write for no number."""
    if isinstance(value, str):
        return value.strip().lower() in {"", "nan"}
    return value is None or (isinstance(value, float) and math.isnan(value))


def number_in(record: Mapping[str, Any], key: str, default: float = math.nan) -> float:
    """Return the number under `key`, which may be written as text, or else `default`."""
    if is_blank(value := record.get(key)):
        return default
    try:
        return _number(value)
    except InputError as error:
        raise InputError(f"{key!r} is {quoted(value)}, not a number", error.remedy) from None


def unix_time(value: Any) -> float:
    """Return Unix seconds for an ISO date (UTC unless it says) or Unix seconds or milliseconds.

    A blank and 0, which devices write for "never", give NaN.
    """
    if is_blank(value):
        return math.nan
    try:
        number = _number(value)
    except InputError:
        try:
            moment = datetime.fromisoformat(text_of(value))
        except ValueError:
            raise InputError(
                f"{quoted(value)} is not a time", "Write it as 2024-05-31T14:00:00."
            ) from None
        return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
    return (number / 1000 if number > MILLISECONDS_FROM else number) or math.nan


def _number(value: Any) -> float:
    """Most numbers of a large export need no parsing."""
    is_plain = type(value) in (int, float) and abs(value) < _LARGEST
    return float(value) if is_plain else parse_number(value)


def entry(what: str, number: int) -> Any:
    """Return a context in which errors name an entry of a list, counted from 1."""
    return located(place=f"{what} {number}")


def tag_of(element: Element) -> str:
    """Return an element's tag without its namespace."""
    return element.tag.rpartition("}")[2]


def descendants(element: Element, tag: str) -> Iterator[Element]:
    """Yield the elements with this tag below `element`, in any namespace."""
    return element.iterfind(f".//{{*}}{tag}")


def other_names(element: Element, known: Collection[str]) -> set[str]:
    """Return the names of an element's own attributes and children, but for the `known` ones."""
    names = {name.rpartition("}")[2] for name in element.attrib} | set(map(tag_of, element))
    return {name for name in names if name not in known and name != "schemaLocation"}


def child_text(element: Element, tag: str) -> str:
    """Return the text of the first child with this tag, in any namespace, or ""."""
    return (element.findtext(f"{{*}}{tag}") or "").strip()
