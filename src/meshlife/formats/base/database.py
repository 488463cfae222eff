"""An SQLite database, opened so that neither it nor its folder changes.

SQLite reads the file in place where it needs no new file for that, and so respects a writer's
locks. Any other database is read from memory.
"""

from __future__ import annotations

import os
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from meshlife.formats.base import write_ahead_log
from meshlife.formats.base.source import SQLITE, Source, read_bytes
from meshlife.model.errors import InputError, located

_LOCK_WAIT = 1.5  # seconds
_HEADER = 100  # bytes
_JOURNAL_MODE = slice(18, 20)  # of the header
_ROLLBACK = b"\x01\x01"
_COPY_AGAIN = "Copy it again, with the file beside it that ends in -wal, or give the original."


@contextmanager
def opened(source: Source) -> Iterator[sqlite3.Connection]:
    """Yield a connection that sees one committed state. SQLite's errors become ours."""
    if len(source.data) < _HEADER or len(source.data) % _page_size(source.data):
        raise InputError("this SQLite database is cut short", _COPY_AGAIN)
    try:
        with closing(_connect(source)) as connection:
            connection.execute("BEGIN")
            yield connection
    except (sqlite3.Error, UnicodeDecodeError) as error:  # its message may quote damaged text
        raise _explained(getattr(error, "sqlite_errorname", "")) from None


def table_names(connection: sqlite3.Connection) -> set[str]:
    """Return the names of the tables. Views are none."""
    found = connection.execute("SELECT name FROM sqlite_master WHERE type = 'table'")
    return {str(name) for (name,) in found}


def column_names(connection: sqlite3.Connection, table: str) -> set[str]:
    """Return the names of a table's columns."""
    found = connection.execute("SELECT name FROM pragma_table_info(?)", (table,))
    return {name for (name,) in found}


def _explained(code: str) -> InputError:
    """SQLite's own message is left out, since it can quote the content."""
    if code.startswith(("SQLITE_BUSY", "SQLITE_LOCKED")):
        return InputError(
            "this SQLite database is locked by another program",
            "Try again in a moment, close the program that is editing it, or give a copy.",
        )
    if code.startswith("SQLITE_READONLY"):
        return InputError(
            "this SQLite database was left in the middle of a write",
            "Start the program that it belongs to, which repairs it, and try again.",
        )
    if code.startswith("SQLITE_CANTOPEN"):
        return InputError(
            "this SQLite database cannot be opened",
            "Check that you may read the files beside it that end in -wal and -shm.",
        )
    return InputError("this SQLite database is damaged or cut short", _COPY_AGAIN)


def _page_size(data: bytes) -> int:
    size = int.from_bytes(data[16:18])
    return size if size > 1 else 65_536


def _connect(source: Source) -> sqlite3.Connection:
    path = os.path.realpath(source.path)
    log, index = f"{path}-wal", f"{path}-shm"
    has_log = os.path.isfile(log)
    needs_no_file = os.path.isfile(index) if has_log else source.data[_JOURNAL_MODE] == _ROLLBACK
    if needs_no_file and _is_plain_file(path):
        address = f"{Path(path).as_uri()}?mode=ro&readonly_shm=1"
        return sqlite3.connect(address, uri=True, timeout=_LOCK_WAIT)
    image = bytearray(source.data)
    if has_log:
        with located(file=log):
            logged = read_bytes(Path(log))
        write_ahead_log.replay(logged, image, _page_size(source.data))
    image[_JOURNAL_MODE] = _ROLLBACK  # a database in memory can have no log
    connection = sqlite3.connect(":memory:")
    connection.deserialize(image)
    return connection


def _is_plain_file(path: str) -> bool:
    """Return whether the database is at this path as it is: not gzipped, and not from a pipe."""
    if not os.path.isfile(path):
        return False
    with open(path, "rb") as file:
        return file.read(len(SQLITE)) == SQLITE
