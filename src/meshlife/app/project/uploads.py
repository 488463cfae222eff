"""A dropped file on its way into a project's folder: whole or not at all."""

from __future__ import annotations

import filecmp
import os
import secrets
from pathlib import Path

from meshlife.app.project import limits, names, pictures
from meshlife.app.project.store import writing
from meshlife.formats.base.confinement import files_in, lookup_key
from meshlife.formats.base.limits import MAX_BYTES, check_size
from meshlife.model.errors import InputError, LimitError, located


class Upload:
    """Call `write` for each piece, then `finish`, and in any case `close`."""

    def __init__(self, folder: Path, name: str, size: int, *, may_replace: bool) -> None:
        """`size` is the one announced. Without `may_replace`, only a picture is replaced."""
        self._name, self._may_replace = names.file_name(name), may_replace
        self._check_size(size)
        present = files_in(str(folder))
        if len(present) >= limits.MOST_FILES and lookup_key(name) not in present:
            cause = f"a project holds no more than the limit of {limits.MOST_FILES:,} files"
            raise LimitError(cause, "Leave out the older scans, or the tiles far away.", name)
        self._target = folder / present.get(lookup_key(name), self._name)
        self._draft = folder / f".upload-{secrets.token_hex(6)}"
        with writing(Path(self._name)):
            folder.mkdir(parents=True, exist_ok=True)
            self._stream = self._draft.open("xb", buffering=0)

    def write(self, piece: bytes) -> None:
        """Add to the file."""
        self._check_size(self._stream.tell() + len(piece))
        with writing(Path(self._name)):
            while piece:
                piece = piece[self._stream.write(piece) :]

    def finish(self) -> None:
        """Give the file its name."""
        with writing(Path(self._name)):
            os.fsync(self._stream.fileno())
            self._stream.close()
            if is_picture := pictures.is_picture(self._draft):
                pictures.picture_at(self._draft, self._name)
            is_new_picture = is_picture and pictures.is_picture(self._target)
            if self._may_replace or is_new_picture or not self._target.exists():
                self._draft.replace(self._target)
            elif not filecmp.cmp(self._draft, self._target, shallow=False):
                raise InputError(
                    "the project has another file of this name, on which its design may rest",
                    "Rename the new one, or start a new project with it.",
                    self._name,
                )

    def close(self) -> None:
        """Leave nothing behind of a file that was not finished."""
        self._stream.close()
        self._draft.unlink(missing_ok=True)

    def _check_size(self, size: int) -> None:
        with located(file=self._name):
            check_size(size, MAX_BYTES, "bytes")
