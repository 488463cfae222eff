"""A file's content: unzipped, decoded and parsed. Every fault is one of our errors."""

from __future__ import annotations

import gzip
import hashlib
import io
import json
import os
import re
import zlib
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from meshlife.formats.base import foreign, limits
from meshlife.formats.base.encoding import decode, parse_encoding
from meshlife.model.errors import InputError, located, quoted, suggest
from meshlife.model.notes import Note

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element

SQLITE = b"SQLite format 3\0"
_HEAD = 65_536
_BLOCK = 1 << 22
_NOT_ASCII = bytes(range(128, 256))
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_CONTROLS = re.compile(r"[\0-\x08\x0e-\x1a]")
_SECRET = re.compile(r'"(?:password|network_key|auth_token)"\s*:')
#: A host with a port, an IPv4 address, a name on the local network, or the scheme.
_LIKE_AN_ADDRESS = re.compile(r".+:[0-9]{3,5}|[0-9]+(\.[0-9]+){3}|.+\.local|localhost|mqtts?:.*")
_JSON_STRING = re.compile(r'"[^"\\]*+(?>\\.[^"\\]*+)*+"?', re.DOTALL)
_JSON_LINES = (
    "Leave it as it is. If each record is a whole map, copy one into a new file. If each is a node "
    'or a link, make a table: pandas.read_json(FILE, lines=True).to_csv("table.csv", index=False). '
    "Of a log of packets or routes, list the hops in a table with the columns source and target."
)


@dataclass(frozen=True, eq=False)
class Source:
    """One input file. `data` is its bytes after gzip, and `encoding` the one that was stated."""

    path: str
    data: bytes
    encoding: str | None = None

    @classmethod
    def open(cls, path: str | os.PathLike[str], *, encoding: str | None = None) -> Source:
        """Read a file, within the limits. `encoding` takes the place of a guess."""
        with located(place="--encoding"):
            encoding = None if encoding is None else parse_encoding(encoding)
        with located(file=path):
            data = read_bytes(Path(path))
            if data.startswith(b"\x1f\x8b"):
                data = _unzipped(data)
            limits.check_size(data.count(b"\n"), limits.MAX_ROWS, "lines")
            source = cls(os.fspath(path), data, encoding)
            if source.is_text and not source.head:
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
    def is_database(self) -> bool:
        """Whether this is an SQLite database, which `database.opened` reads."""
        return self.data.startswith(SQLITE)

    @property
    def is_text(self) -> bool:
        """Whether this is to be decoded as text."""
        return not (self.is_workbook or self.is_database)

    @property
    def members(self) -> list[str]:
        """The names in a ZIP archive. Empty if this is none, or it is damaged."""
        import zipfile

        try:
            return zipfile.ZipFile(io.BytesIO(self.data)).namelist()
        except (zipfile.BadZipFile, RuntimeError, ValueError, OSError):
            return []

    @property
    def text(self) -> str:
        """The content without a byte-order mark, with every line ending as a line feed."""
        return self._decoded[0]

    @property
    def notes(self) -> tuple[Note, ...]:
        """What was assumed about the encoding."""
        return self._decoded[1] if self.is_text else ()

    @cached_property
    def head(self) -> str:
        """The start of the text without leading space, for detection. Empty if it has none."""
        if not self.is_text:
            return ""
        return (self.start().text.lstrip() or self.text.lstrip())[:_HEAD]

    def start(self) -> Source:
        """Return the first lines of a large file, to judge it before all is decoded."""
        first = self.data[: 4 * _HEAD]
        if len(self.data) < _BLOCK or b"\0" in first or not self.is_text:
            return self
        return replace(self, data=first.rpartition(b"\n")[0] or first.rstrip(_NOT_ASCII))

    def refuse_known_bytes(self) -> None:
        """Refuse the file by name, if its first bytes show a kind that is not text."""
        foreign.refuse_known("bytes", self.data[:_BLOCK].decode("latin-1"), self.path)

    @cached_property
    def _decoded(self) -> tuple[str, tuple[Note, ...]]:
        with located(file=self.path):
            self.refuse_known_bytes()
            name = os.path.basename(self.path)
            text, notes = decode(self.data.removesuffix(b"\x1a"), self.encoding, name)
            if notes and _SECRET.search(text):  # their example of a word could be the secret
                notes = (Note("warning", f"{quoted(name)} was not read as UTF-8 (--encoding)."),)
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
        from meshlife.formats.base.xml_tree import parse_xml

        with located(file=self.path):
            limits.check_size(len(self.data), limits.MAX_TREE_BYTES, "bytes of XML")
            return parse_xml(self.text.lstrip())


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
        cause = f"this is not valid JSON ({error.msg.removesuffix(' at').lower()})"
        remedy = _json_remedy(error)
        if error.msg == "Extra data" and text[error.pos] in "{[":
            cause, remedy = "this is JSON lines: one record after another", _JSON_LINES
        raise InputError(
            cause, remedy, place=f"line {error.lineno}, column {error.colno}"
        ) from None
    except ValueError:
        raise InputError("it holds a number with too many digits", "Export it again.") from None


def _json_remedy(error: json.JSONDecodeError) -> str:
    rest = error.doc[error.pos : error.pos + 200].lstrip()
    if error.msg == "Extra data":
        return "Copy what comes before that place into a new file."
    if not rest or error.msg.startswith("Unterminated"):
        return "The file may be cut short: export it again."
    if rest.startswith(("//", "/*", "#")):
        return "In a copy, delete the comment: JSON allows none."
    if "trailing comma" in error.msg or (
        rest[0] in "]}" and error.doc[: error.pos].rstrip().endswith(",")
    ):
        return "In a copy, delete the comma after the last item."
    if rest[0] in "'“”‘’":
        return 'In a copy, put text in straight double quotation marks (").'
    return "Mend that place in a copy, or export the file again: it may be cut short."


def read_bytes(path: Path) -> bytes:
    """Return a file's bytes as they are, within the limit."""
    try:
        size = path.stat().st_size
        limits.check_size(size, limits.MAX_BYTES, "bytes")
        with path.open("rb") as file:
            data = file.read() if size else file.read(limits.MAX_BYTES + 1)  # a pipe has no size
    except FileNotFoundError:
        raise InputError("there is no such file", _missing_remedy(path)) from None
    except (OSError, ValueError) as error:
        cause = "this is a folder" if os.path.isdir(path) else f"it cannot be read ({error})"
        raise InputError(cause, "Name a file that you may read.") from None
    limits.check_size(len(data), limits.MAX_BYTES, "bytes")
    return data


def _missing_remedy(path: Path) -> str:
    if _LIKE_AN_ADDRESS.fullmatch(path.as_posix().partition("/")[0]):
        return "If it is an MQTT broker, write: meshlife check mqtt://HOST[:PORT][/BASE]"
    hint = suggest(path.name, _neighbours(path))
    return hint if hint.startswith("Did") else "Check its name and folder."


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
