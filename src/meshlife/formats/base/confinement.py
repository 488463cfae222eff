"""Which files a reading may open: any that are named, or only those that were dropped."""

from __future__ import annotations

import os
import posixpath
import unicodedata
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from meshlife.formats.base.terrain_names import is_tile
from meshlife.model.errors import InputError, quoted
from meshlife.model.network import Network
from meshlife.model.notes import Note
from meshlife.model.settings import with_paths


class NotDroppedError(InputError):
    """A file is named that the folder of a confined reading lacks."""


@dataclass
class Confinement:
    """The bounds of one reading. With a `folder`, a name can only mean one of the files in it.

    A name is then looked up by its last part and never made into a path, so nothing outside the
    folder is touched, and no error can tell what lies there.
    """

    folder: str | None = None
    check_size: Callable[[Network], None] = lambda _: None  # asked before links are made
    _names: dict[str, str] = field(default_factory=dict, init=False)  # as written, by file

    def path_of(self, name: str | os.PathLike[str], beside: str = "") -> str:
        """Return the file that a flag names, or a scenario whose path is `beside`."""
        if self.folder is None:
            if not beside:
                return os.fspath(name)
            return os.path.join(os.path.dirname(beside), os.fspath(name).replace("\\", "/"))
        files, written = files_in(self.folder), _tidy(os.fspath(name))
        if written == ".":
            return self.folder
        file = files.get(lookup_key(written))
        if file is None:
            raise NotDroppedError(
                f"it names {quoted(posixpath.basename(written))}, which was not dropped",
                "Add that file, or its tiles if it is a folder of terrain. For a folder of scans, "
                'add them, and write "." for its name.',
                beside or None,
            )
        if (other := self._names.setdefault(file, written)).casefold() != written.casefold():
            raise InputError(
                f"it names both {quoted(other)} and {quoted(written)}, and dropped files have no "
                "folders to tell them apart",
                "Rename one of the two, in the scenario as well, and drop them again.",
                beside or None,
            )
        return os.path.join(self.folder, file)

    def terrain_at(self, name: str | os.PathLike[str], beside: str = "") -> str:
        """Do as `path_of` for terrain. A folder is one of our own, or stands for all our tiles."""
        written = _tidy(os.fspath(name))
        if self.folder is None or written == "." or is_tile(written):
            return self.path_of(name, beside)
        files = files_in(self.folder)
        if os.path.isdir(self.folder) and written in os.listdir(self.folder):
            if os.path.isdir(own := os.path.join(self.folder, written)):
                files_in(own)  # to refuse links there too
                return own
        elif any(map(is_tile, files)):
            return self.folder
        return self.path_of(name, beside)

    def with_files_found(
        self, name: str, table: Mapping[str, Any], beside: str = ""
    ) -> dict[str, Any]:
        """Return a table of settings with a path for each name of a file."""
        found: dict[str, Any] = {}
        for key, value in table.items():
            find = self.terrain_at if key == "terrain" else self.path_of
            found |= with_paths(name, {key: value}, partial(find, beside=beside))
        return found

    def notes(self) -> list[Note]:
        """Say which dropped files stand for names with a folder."""
        return [
            Note("assumption", f"The dropped {quoted(file)} is taken for {quoted(written)}.")
            for file, written in self._names.items()
            if "/" in written
        ]


def files_in(folder: str) -> dict[str, str]:
    """Return the names of a folder's files, by `lookup_key`. Refuse a link that leads elsewhere.

    Readers list folders and look beside a database, so one link anywhere would be a way out.
    """
    try:
        entries = sorted(os.scandir(folder), key=lambda entry: entry.name)
    except FileNotFoundError:
        return {}
    except OSError as error:
        cause = f"this folder cannot be read ({error.strerror})"
        raise InputError(cause, "Check that you may read it.", folder) from None
    for entry in entries:
        if entry.is_symlink():
            raise InputError(
                "this is a link to another file, and a project reads only its own",
                "Put a copy of the file in its place.",
                entry.path,
            )
    names = [entry.name for entry in entries if entry.is_file() and entry.name[0] != "."]
    return {lookup_key(name): name for name in names}


def lookup_key(name: str) -> str:
    """Return the last part of a path, spelled so that all file systems agree on it."""
    return unicodedata.normalize("NFC", posixpath.basename(_tidy(name))).casefold()


def _tidy(name: str) -> str:
    return posixpath.normpath(name.replace("\\", "/"))
