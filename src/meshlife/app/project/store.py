"""A project's folder: its own file, written whole, and the places of the others."""

from __future__ import annotations

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

import msgspec

from meshlife.app.project import limits
from meshlife.app.project.record import FORMAT, Project
from meshlife.formats.base.output import write_whole
from meshlife.model.errors import InputError, LimitError

_LOCK_WAIT_S = 5
_NO_ROOM = "Nothing was changed. Make room on the disk, or let the folder be written to."


class _Versioned(msgspec.Struct):
    format: int


class Store:
    """Never writes over content that it has not read: another server's, or a damaged file."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.file = folder / "project.json"
        self.dropped = folder / "inputs"  # apart, so that no name can be that of another file
        self._known: bytes | None = None

    def read_if_changed(self) -> Project | None:
        """Return the project on disk, unless there is none or it is as last read or written."""
        content = self._content()
        if content is None or content == self._known:
            return None
        project = self._decoded(content)
        self._known = content
        return project

    def write(self, project: Project) -> None:
        """Put the project on disk before returning."""
        content = msgspec.json.encode(project)
        if len(content) > limits.MOST_PROJECT_BYTES:
            raise LimitError(
                f"the list of edits has reached its limit of {limits.MOST_PROJECT_BYTES:,} bytes",
                "Save a scenario, and drop it to go on in a new project.",
            )
        with writing(self.file), self._locked():
            if (present := self._content()) not in (None, self._known):
                self._decoded(present or b"")
                cause = "another meshlife has changed this project at the same moment"
                raise InputError(cause, "Make the change again.", self.file)
            write_whole(self.file, content)
        self._known = content

    @contextmanager
    def _locked(self) -> Iterator[None]:
        """Keep other servers out. SQLite's lock works on every system, and ends with a crash."""
        self.folder.mkdir(parents=True, exist_ok=True)
        with closing(sqlite3.connect(self.folder / ".lock", timeout=_LOCK_WAIT_S)) as lock:
            lock.execute("PRAGMA journal_mode = OFF")
            lock.execute("BEGIN EXCLUSIVE")
            yield

    def _content(self) -> bytes | None:
        try:
            with self.file.open("rb") as stream:
                return stream.read(limits.MOST_PROJECT_BYTES + 1)
        except (FileNotFoundError, NotADirectoryError):
            return None
        except OSError as error:
            cause = f"it cannot be read ({error.strerror})"
            raise InputError(cause, "Check that you may read it.", self.file) from None

    def _decoded(self, content: bytes) -> Project:
        try:
            version = msgspec.json.decode(content, type=_Versioned).format
            if version == FORMAT:
                project = msgspec.json.decode(content, type=Project)
                return project.with_cursor(min(project.cursor, len(project.edits)))
        except (msgspec.DecodeError, UnicodeError, RecursionError) as error:
            raise InputError(
                f"the project's file is damaged ({error})",
                "It is left as it is. Put back a copy of it, or move its folder away and start "
                "again from your files.",
                self.file,
            ) from None
        cause = f"the project has format {version}, and this release reads format {FORMAT}"
        raise InputError(cause, "Upgrade meshlife.", self.file)


@contextmanager
def writing(file: Path) -> Iterator[None]:
    """Turn a full disk, and whatever else keeps a file from being written, into a refusal."""
    try:
        yield
    except (OSError, sqlite3.Error) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"cannot be written ({reason})", _NO_ROOM, file) from None
    except InputError as error:
        if error.cause.startswith("cannot be written"):  # the app has no other place to choose
            error.remedy = _NO_ROOM
        raise
