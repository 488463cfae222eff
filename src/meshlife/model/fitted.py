"""A default life that was fitted to field records, and what comes with it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

from meshlife.model.notes import Guess, Note

FIT = "fit:"  # before the name of a file of records, in place of a law


@dataclass(frozen=True, kw_only=True)
class FittedLife:
    """What `fit:FILE` stands for. Laws are spelled as in a scenario."""

    path: str
    law: str  # the one that `fit` advises
    likely: tuple[str, ...]  # equally likely laws, from the worst to the best
    notes: tuple[Note, ...]
    guesses: tuple[Guess, ...]
    oldest: float  # the highest age on record, in seconds
    installed: Mapping[str, float] = field(hash=False)  # each id's first date, in Unix seconds


def names_records(life: object) -> bool:
    """Return whether a life is written as `fit:FILE`."""
    return isinstance(life, str) and life.lstrip().lower().startswith(FIT)
