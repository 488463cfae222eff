"""Writing files: whole or not at all, and never over an input."""

from __future__ import annotations

import hashlib
import os
import secrets
import shutil
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, TextIO

from meshlife.model.errors import InputError, check_keys, located

if TYPE_CHECKING:
    from meshlife.model.network import Origin

FilePath = str | os.PathLike[str]
STANDARD_OUTPUT = "-"
_ELSEWHERE = "Choose another place."


def check_target(
    path: FilePath, inputs: Iterable[FilePath] = (), remedy: str = "Choose another name."
) -> None:
    """Refuse a path that cannot be written, or that is one of the `inputs`."""
    if os.fspath(path) == STANDARD_OUTPUT:
        return
    if os.path.isdir(path) or not os.fspath(path):
        raise InputError("this is a folder", "Give the name of a file.", path)
    if not os.path.isdir(os.path.dirname(os.path.realpath(path))):
        raise InputError("its folder does not exist", "Create the folder first.", path)
    is_stream = os.path.exists(path) and not os.path.isfile(path)
    if not is_stream and not os.access(os.path.dirname(os.path.realpath(path)), os.W_OK):
        raise InputError("cannot be written (its folder is read-only)", _ELSEWHERE, path)
    if os.path.isfile(path) and any(
        os.path.exists(i) and os.path.samefile(i, path) for i in inputs
    ):
        raise InputError("this is an input, and would be lost", remedy, path)


def inputs_of(origin: Origin, target: FilePath) -> tuple[FilePath, ...]:
    """Return the files that writing to `target` must not replace."""
    if origin.recalled and os.path.isfile(target) and os.access(target, os.R_OK):
        with open(target, "rb") as stream:
            if hashlib.file_digest(stream, "sha256").hexdigest() == origin.sha256:
                return (*origin.files, target)
    return origin.files


def check_overwrite(path: FilePath, origin: Origin, *, overwrite: bool) -> None:
    """Do as `check_target` for a caller of the library, who may ask to replace an input."""
    if not overwrite:
        check_target(path, inputs_of(origin, path), "Choose another name, or pass overwrite=True.")


def write_whole(
    path: FilePath, content: str | bytes | Iterable[str], inputs: Iterable[FilePath] = ()
) -> None:
    """Write text (UTF-8), bytes or pieces of text to a file, or for "-" to standard output."""
    check_target(path, inputs)
    pieces = [content] if isinstance(content, str | bytes) else content
    chunks = (p if isinstance(p, bytes) else p.encode(errors="replace") for p in pieces)
    if os.fspath(path) == STANDARD_OUTPUT:
        with standard_output() as stream:
            stream.flush()
            stream.buffer.writelines(chunks)
        return
    try:
        if os.path.exists(path) and not os.path.isfile(path):  # a pipe or a device
            with open(path, "wb") as device:
                device.writelines(chunks)
        else:
            _replace(Path(os.path.realpath(path)), chunks)
    except OSError as error:
        raise InputError(f"cannot be written ({error.strerror})", _ELSEWHERE, path) from error


@contextmanager
def standard_output() -> Iterator[TextIO]:
    """Yield standard output, and flush it. A reader that has left, as `head` does, is no error."""
    try:
        yield sys.stdout
        sys.stdout.flush()
    except OSError as error:
        with open(os.devnull, "wb") as nowhere:  # takes what Python flushes as it exits
            os.dup2(nowhere.fileno(), sys.stdout.fileno())
        if not isinstance(error, BrokenPipeError):
            cause = f"standard output cannot be written ({error.strerror})"
            raise InputError(cause, _ELSEWHERE) from error


def _replace(target: Path, chunks: Iterator[bytes]) -> None:
    draft = target.with_name(f".meshlife-{secrets.token_hex(6)}.tmp")
    try:
        with draft.open("xb") as stream:
            stream.writelines(chunks)
            stream.flush()
            os.fsync(stream.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def kind_of(path: FilePath, kinds: Iterable[str]) -> str:
    """Return which of `kinds` a file's ending names."""
    kind = Path(path).suffix.lower()
    with located(file=path):
        check_keys([kind], [f".{known}" for known in kinds], "file ending")
    return kind[1:]


def seen_from(folder: str, path: str) -> str:
    """Return a relative path, so that the two can move together, unless they lie far apart."""
    whole = os.path.realpath(path)
    try:
        relative = os.path.relpath(whole, os.path.realpath(folder))
    except ValueError:  # another drive
        relative = whole
    return min(relative, whole, key=len).replace(os.sep, "/")
