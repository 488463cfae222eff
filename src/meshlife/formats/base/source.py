"""A file's content: unzipped, decoded and parsed. Every fault is one of our errors."""

from __future__ import annotations

import codecs
import gzip
import hashlib
import io
import json
import os
import re
import zlib
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from meshlife.formats.base import limits
from meshlife.model.errors import InputError, located, suggest
from meshlife.model.notes import Note

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element

_HEAD = 65_536
_BLOCK = 1 << 22
_BOMS = {
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF32_LE: "utf-32",  # before UTF-16, whose mark starts this one
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_NOT_ASCII = bytes(range(128, 256))
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_DECLARED = re.compile(rb"""\s*<\?xml[^>]{0,100}encoding=["']([\w-]{1,30})""")
_CONTROLS = re.compile(r"[\0-\x08\x0e-\x1a]")
_JSON_STRING = re.compile(r'"[^"\\]*+(?:\\.[^"\\]*+)*+"?', re.DOTALL)


@dataclass(frozen=True, eq=False)
class Source:
    """One input file. `data` is its bytes after gzip."""

    path: str
    data: bytes

    @classmethod
    def open(cls, path: str | os.PathLike[str]) -> Source:
        """Read a file, within the limits."""
        with located(file=path):
            data = _read(Path(path))
            if data.startswith(b"\x1f\x8b"):
                data = _unzipped(data)
            limits.check_size(data.count(b"\n"), limits.MAX_ROWS, "lines")
            source = cls(os.fspath(path), data)
            if not (source.is_workbook or source.head):
                raise InputError("the file is empty", "Export it again, and check its size.")
        return source

    @cached_property
    def sha256(self) -> str:
        """The hash of `data`."""
        return hashlib.sha256(self.data).hexdigest()

    @property
    def is_workbook(self) -> bool:
        """Whether this is a ZIP archive or an old Office file, and so has no text."""
        return self.data.startswith(_WORKBOOKS)

    @property
    def text(self) -> str:
        """The content without a byte-order mark, with every line ending as a line feed."""
        return self._decoded[0]

    @property
    def notes(self) -> tuple[Note, ...]:
        """What was assumed about the encoding."""
        return () if self.is_workbook else self._decoded[1]

    @cached_property
    def head(self) -> str:
        """The start of the text without leading space, for detection. Empty for a workbook."""
        if self.is_workbook:
            return ""
        return (self.start().text.lstrip() or self.text.lstrip())[:_HEAD]

    def start(self) -> Source:
        """Return the first lines of a large file, to judge it before all is decoded."""
        first = self.data[: 4 * _HEAD]
        if len(self.data) < _BLOCK or b"\0" in first or self.is_workbook:
            return self
        return Source(self.path, first.rpartition(b"\n")[0] or first.rstrip(_NOT_ASCII))

    @cached_property
    def _decoded(self) -> tuple[str, tuple[Note, ...]]:
        with located(file=self.path):
            text, notes = _decode(self.data)
            text = text.lstrip("\ufeff").rstrip("\0\x1a")
            if len(_CONTROLS.findall(text, 0, 4096)) > 8 + min(len(text), 4096) // 25:
                raise InputError("this is not a text file or a workbook", "Export it as CSV.")
        text = text.replace("\0", "")  # fixed-width exports pad with it
        if "\r" in text:
            text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
        if text[:100].lstrip().startswith("```"):  # copied from a chat or a README
            text = re.sub(r"(?m)^ *```.*$", "", text)
        return text, notes

    def json(self) -> Any:
        """Return the content parsed as JSON. It is parsed once: do not change it."""
        return self._json

    def xml(self) -> Element:
        """Return the root of the content parsed as XML. Entities are refused."""
        return self._xml

    @cached_property
    def _json(self) -> Any:
        with located(file=self.path):
            limits.check_size(len(self.data), limits.MAX_TREE_BYTES, "bytes of JSON")
            return parse_json(self.text)

    @cached_property
    def _xml(self) -> Element:
        with located(file=self.path):
            limits.check_size(len(self.data), limits.MAX_TREE_BYTES, "bytes of XML")
            return _parse_xml(self.text.lstrip())


def parse_json(text: str) -> Any:
    """Return the value of a JSON text, within the limits on size and nesting."""
    limits.check_size(len(text), limits.MAX_TREE_BYTES, "bytes of JSON")
    bare = _JSON_STRING.sub("", text).encode(errors="replace")
    brackets = bare.translate(None, bytes(set(range(256)) - set(b"[]{}")))
    depth = 0
    for start in range(0, len(brackets), _BLOCK):
        steps = (np.frombuffer(brackets[start : start + _BLOCK], np.int8) & 2) - 1
        depths = depth + np.cumsum(steps)  # of the four brackets, the opening two have bit 1 set
        limits.check_depth(int(depths.max()))
        depth = int(depths[-1])
    try:
        return json.loads(text, strict=False)
    except json.JSONDecodeError as error:
        raise InputError(
            f"this is not valid JSON ({error.msg.removesuffix(' at').lower()})",
            "Keep one message, and delete what follows it."
            if error.msg == "Extra data"
            else "The file may be cut short: export it again.",
            place=f"line {error.lineno}, column {error.colno}",
        ) from None
    except ValueError:
        raise InputError("it holds a number with too many digits", "Export it again.") from None


def _parse_xml(text: str) -> Element:
    from xml.etree.ElementTree import ParseError, TreeBuilder

    from defusedxml import DefusedXmlException
    from defusedxml.ElementTree import DefusedXMLParser

    class Builder(TreeBuilder):
        depth = 0

        def start(self, tag: Any, attrs: Any) -> Element:
            self.depth += 1
            limits.check_depth(self.depth)
            return super().start(tag, attrs)

        def end(self, tag: Any) -> Element:
            self.depth -= 1
            return super().end(tag)

    parser = DefusedXMLParser(target=Builder())
    try:
        for start in range(0, len(text), _BLOCK):
            parser.feed(text[start : start + _BLOCK])
        return parser.close()
    except DefusedXmlException:
        raise InputError(
            "it declares XML entities, which are refused", "Remove its <!DOCTYPE> block."
        ) from None
    except ParseError as error:
        raise InputError(
            f"this is not valid XML ({str(error).partition(':')[0]})",
            "The file may be cut short: export it again.",
            place=f"line {error.position[0]}",
        ) from None


def _read(path: Path) -> bytes:
    try:
        size = path.stat().st_size
        limits.check_size(size, limits.MAX_BYTES, "bytes")
        with path.open("rb") as file:
            data = file.read() if size else file.read(limits.MAX_BYTES + 1)  # a pipe has no size
    except FileNotFoundError:
        hint = suggest(path.name, _neighbours(path))
        remedy = hint if hint.startswith("Did") else "Check its name and folder."
        raise InputError("there is no such file", remedy) from None
    except (OSError, ValueError) as error:
        cause = "this is a folder" if os.path.isdir(path) else f"it cannot be read ({error})"
        raise InputError(cause, "Name a file that you may read.") from None
    limits.check_size(len(data), limits.MAX_BYTES, "bytes")
    return data


def _neighbours(path: Path) -> list[str]:
    try:
        return os.listdir(path.parent)
    except OSError:
        return []


def _unzipped(data: bytes) -> bytes:
    """Measure first and keep nothing, so that a file past the limit costs no memory."""
    try:
        with gzip.GzipFile(fileobj=io.BytesIO(data)) as file:
            lines = 0
            while block := file.read(_BLOCK):
                lines += block.count(b"\n")
                limits.check_size(lines, limits.MAX_ROWS, "lines")
                limits.check_size(file.tell(), limits.MAX_BYTES, "bytes after unzipping")
            size = file.tell()
            file.seek(0)
            return file.read(size)
    except (OSError, EOFError, zlib.error):
        raise InputError("its gzip data is damaged or cut short", "Copy it again.") from None


def _decode(data: bytes) -> tuple[str, tuple[Note, ...]]:
    """Go by the byte-order mark, then try UTF-8, then fall back on a stated encoding."""
    marked = next((name for mark, name in _BOMS.items() if data.startswith(mark)), None)
    for name, zeros in (("utf-16-le", data[1:200:2]), ("utf-16-be", data[0:200:2])):
        if marked is None and zeros.count(0) > 0.7 * len(zeros):
            marked = name
    try:
        return data.decode(marked or "utf-8"), ()
    except UnicodeDecodeError:
        if marked:
            raise InputError(
                f"it starts as {marked.removesuffix('-sig').upper()} text, but is damaged",
                "Save it again as UTF-8.",
            ) from None
    name = "cp949" if "위도".encode("cp949") in data[:_HEAD] else "cp1252"  # "latitude" in Korean
    if declared := _DECLARED.match(data):
        name = declared[1].decode()
    try:
        text = data.decode(name)
    except (UnicodeError, LookupError):
        text, name = data.decode("cp1252", errors="replace"), "cp1252"
    said = f"The file is not UTF-8, and was read as {name}. If names look wrong, save it as UTF-8."
    return text, (Note("assumption", said),)
