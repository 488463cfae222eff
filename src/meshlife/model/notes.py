"""Notes to the user, and the counts and lists in their sentences."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal, SupportsInt

from meshlife.model.errors import quoted

#: A detail is routine: `inspect` prints it, and a summary of one screen only counts it.
NoteKind = Literal["detail", "assumption", "warning"]


@dataclass(frozen=True)
class Note:
    """Something that was dropped, guessed or found suspicious on the way from a file."""

    kind: NoteKind
    text: str  # a whole sentence, with the count and, if one exists, the flag that changes it
    count: int | None = None


GuessKind = Literal[
    "harvest",
    "hop_limit",
    "hardware",
    "shelf_life",
    "range",
    "presets",
    "surroundings",
    "unseen_links",
    "replay",
    "new_nodes",
    "marks",
    "decimal",
    "silence",
    "wear_out",
    "early_life",
    "example",
    "battery_law",
    "tile_side",
    "pdr",
    "requirements",
    "clear_sky",
    "weather",
    "no_repairs",
]


@dataclass(frozen=True)
class Guess:
    """Something that nobody measured and that decides an answer, so that its first line says so."""

    kind: GuessKind
    condition: str  # a clause that can follow "if", such as "links reach 12 m"


def noted(kind: NoteKind, count: SupportsInt, template: str, *values: object) -> list[Note]:
    """Return one note, or none if `count` is 0.

    In `template`, `{noun}` becomes the count and the noun, `{one|many}` picks a form, and each `{}`
    takes the next of `values`. Text from a file belongs in `values`, never in the template.

    >>> noted("warning", 1200, "{stale row} {was|were} found in {}.", "the map")[0].text
    '1,200 stale rows were found in the map.'
    """
    number, rest = int(count), iter(values)

    def fill(match: re.Match[str]) -> str:
        if not match[1]:
            return str(next(rest))
        if "|" in match[1]:
            one, many = match[1].split("|")
            return one if number == 1 else many
        return counted(number, match[1])

    return [Note(kind, re.sub(r"\{([^{}]*)\}", fill, template), number)] if number else []


def counted(count: int, noun: str, plural: str | None = None) -> str:
    """Return a count with its noun.

    >>> counted(1, "node"), counted(1200, "node"), counted(2, "leaf", "leaves")
    ('1 node', '1,200 nodes', '2 leaves')
    """
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def listed(
    names: Sequence[str], most: int = 4, total: int | None = None, *, quote: bool = False
) -> str:
    """Return names as a phrase. `total` is how many there are, if `names` holds only the first.

    >>> listed(["a", "b"]), listed(list("abcdef"), most=3)
    ('a and b', 'a, b, c and 3 more')
    >>> listed(["a b", "c"], quote=True)
    "'a b' and 'c'"
    """
    shown = [quoted(name, 40) if quote else name for name in names[:most]]
    shown = [name if len(name) <= 48 else f"{name[:47]}…" for name in shown]
    if rest := (len(names) if total is None else total) - len(shown):
        shown.append(f"{rest:,} more")
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))


def interruptions(warnings: Iterable[str]) -> list[str]:
    """Return those of a result's warnings that say what Ctrl-C left undone."""
    openings = "Interrupted", "The search was interrupted"
    return [warning for warning in warnings if warning.startswith(openings)]
