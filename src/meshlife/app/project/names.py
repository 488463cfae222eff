"""The names of projects and of their files. None can lead out of its folder."""

from __future__ import annotations

import os
import re
import unicodedata

from meshlife.app.project.limits import LONGEST_NAME
from meshlife.model.errors import InputError, quoted

_SLUG_LETTERS = 40
_PROJECT = re.compile(r"\w[\w-]{0,59}")
_NOT_A_FILE = re.compile(r"\A\.|[/\\\0-\x1f\x7f-\x9f\ud800-\udfff]")
_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d|conin\$|conout\$) *(\..*)?", re.IGNORECASE)
_NOT_ON_WINDOWS = re.compile(r'[<>:"|?*]|[. ]\Z')


def slug(title: str) -> str:
    """Return a project's name, made of its title.

    >>> slug("Hall 3: north"), slug("../..")
    ('hall-3-north', 'project')
    """
    words = re.findall(r"\w+", unicodedata.normalize("NFC", title).lower())
    name = "-".join(words)[:_SLUG_LETTERS].rstrip("-")
    return "project" if not name or _DEVICE.fullmatch(name) else name


def is_project(name: str) -> bool:
    """Return whether a project could have this name."""
    return _PROJECT.fullmatch(name) is not None


def file_name(name: str) -> str:
    """Return the name under which a file is kept, or refuse it."""
    name = unicodedata.normalize("NFC", name)
    is_reserved = os.name == "nt" and (_DEVICE.fullmatch(name) or _NOT_ON_WINDOWS.search(name))
    if not name or _NOT_A_FILE.search(name) or is_reserved or len(name.encode()) > LONGEST_NAME:
        raise InputError(
            f"{quoted(name)} cannot be the name of a file",
            f"Choose a plain name of up to {LONGEST_NAME} bytes, with no folder or leading dot.",
        )
    return name
