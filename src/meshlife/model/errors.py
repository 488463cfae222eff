"""The errors that users see. Each keeps its file, place, cause and remedy as fields."""

from __future__ import annotations

import difflib
import itertools
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

_MOST_CANDIDATES = 20_000  # difflib is slow, and a hint is not worth a wait


class MeshlifeError(Exception):
    """Something that the user can put right. Its arguments are also its attributes.

    Parameters
    ----------
    cause : str
        What is wrong.
    remedy : str, optional
        What may help.
    file : str or path, optional
        The file in which it is wrong.
    place : str, optional
        The line, column, key or flag.

    Examples
    --------
    >>> try:
    ...     meshlife.read("site.toml", link_up=87)
    ... except meshlife.MeshlifeError as error:
    ...     print(error.place, "|", error.remedy)
    --link-up | Give a value from 0 to 1; write 87% as 0.87.
    """

    def __init__(
        self,
        cause: str,
        remedy: str = "",
        file: str | os.PathLike[str] | None = None,
        place: str | None = None,
    ) -> None:
        super().__init__(cause, remedy, file, place)
        self.cause = cause
        self.remedy = remedy
        self.file = None if file is None else os.fspath(file)
        self.place = place

    def __str__(self) -> str:
        where = ", ".join(part for part in (self.file, self.place) if part)
        cause = self.cause if self.cause.endswith((".", "?")) else f"{self.cause}."
        return f"{where + ': ' if where else ''}{cause} {self.remedy}".rstrip()


class InputError(MeshlifeError, ValueError):
    """Input that cannot be understood, or asks for the impossible. Exit code 2."""


class LimitError(MeshlifeError):
    """Input that lies past a stated limit of size or cost. Exit code 3."""


@contextmanager
def located(
    *, file: str | os.PathLike[str] | None = None, place: str | None = None
) -> Iterator[None]:
    """Give a file and a place to errors raised inside the block that lack them."""
    try:
        yield
    except MeshlifeError as error:
        if error.file is None:
            error.place = error.place or place
            error.file = None if file is None else os.fspath(file)
        raise


@contextmanager
def blamed(place: str) -> Iterator[None]:
    """Make `place` the only place of the errors raised inside the block."""
    try:
        yield
    except MeshlifeError as error:
        error.place = place
        raise


def quoted(value: object, width: int = 60) -> str:
    """Return a user's value as it should stand in a message: quoted, escaped and short."""
    text = repr(str(value) if isinstance(value, str) else value)
    return text if len(text) <= width else f"{text[: width - 2]}…{text[-1]}"


def suggest(word: str, choices: Iterable[str]) -> str:
    """Return a remedy that names the choice nearest to `word`, or else the first few.

    >>> suggest("lfie", ["up", "life"])
    "Did you mean 'life'?"
    """
    known = {choice.casefold(): choice for choice in itertools.islice(choices, _MOST_CANDIDATES)}
    if nearest := difflib.get_close_matches(word.casefold()[:200], known, n=1):
        return f"Did you mean {quoted(known[nearest[0]])}?"
    shown = ", ".join(quoted(choice, 30) for choice in itertools.islice(known.values(), 10))
    return f"Choose from {shown}{', …' if len(known) > 10 else '.'}" if known else ""


def check_keys(given: Iterable[str], known: Iterable[str], what: str = "key") -> None:
    """Refuse the first of `given` that is not among `known`, and suggest the nearest."""
    known = list(known)
    for key in given:
        if key not in known:
            raise InputError(f"unknown {what} {quoted(key)}", suggest(str(key), known))
