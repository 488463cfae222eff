"""One field of a form: `Question` of protocol.js."""

from __future__ import annotations

import msgspec


class Choice(msgspec.Struct, frozen=True):
    """An answer that is on offer."""

    value: str
    label: str
    meaning: str = ""


class Question(msgspec.Struct, frozen=True):
    """Its answer is an option of `read`. With an `example`, any text may be given."""

    option: str
    label: str
    meaning: str
    choices: list[Choice] = []
    example: str = ""
    value: str = ""
    lacking: bool = False
    proposed: str = ""  # chosen in advance, though it is not the answer yet
