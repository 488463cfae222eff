"""A folder of scans, whose names sort by time."""

from __future__ import annotations

import os
import tempfile
from datetime import UTC, datetime, timedelta

from meshlife.formats.base.output import FilePath, write_whole
from meshlife.formats.base.source import Source
from meshlife.model.errors import InputError

_NAME = "scan-%Y-%m-%dT%H%M%S.%fZ.json"  # without the colons that Windows forbids


def prepare(folder: FilePath) -> None:
    """Make the folder, or refuse one that cannot be written, before a scan takes its minutes."""
    try:
        os.makedirs(folder, exist_ok=True)
        tempfile.TemporaryFile(dir=folder, prefix=".meshlife-").close()
    except FileExistsError:
        raise InputError("this is not a folder", "Name a folder.", folder, "--keep") from None
    except OSError as error:
        cause = f"scans cannot be kept there ({error.strerror})"
        raise InputError(cause, "Name a folder that you may write to.", folder, "--keep") from None


def keep(source: Source, folder: FilePath) -> str:
    """Store a scan under a new name, from the time in UTC, and return its path."""
    moment = datetime.now(UTC)
    while os.path.lexists(path := os.path.join(folder, moment.strftime(_NAME))):
        moment += timedelta(microseconds=1)
    write_whole(path, source.data)
    return path
