"""The account of an export's keys, over all its records."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

from meshlife.model.notes import Note
from meshlife.model.unused import unused_notes


class Keys(NamedTuple):
    """The keys that a producer writes in one kind of record, separated by spaces."""

    used: str  # read, or holding records that have their own account
    harmless: str = ""


class Account:
    """Gathers the keys that a reader did not use, so that a file gets one note of each kind."""

    def __init__(self, noun: str = "key") -> None:
        self._noun = noun
        self._found: dict[Keys, dict[object, None]] = {}

    def add(self, record: Iterable[object] | None, known: Keys) -> None:
        """Take in the keys of a dictionary, or a list of names. Any other value has none."""
        if isinstance(record, dict | list):
            names = record if isinstance(record, dict) else map(str, record)
            self._found.setdefault(known, {}).update(dict.fromkeys(names))

    def notes(self) -> list[Note]:
        """Return a warning of the unknown keys, and a detail on the harmless ones."""
        harmless: list[str] = []
        unknown: list[str] = []
        for known, keys in self._found.items():
            names = list(dict.fromkeys(map(str, keys)))
            used, idle = known.used.split(), known.harmless.split()
            harmless += [name for name in names if name in idle]
            unknown += [name for name in names if name not in used and name not in idle]
        return unused_notes(
            [*unknown, *harmless], self._noun, harmless=set(harmless) - set(unknown)
        )
