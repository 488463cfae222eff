"""Objects that a program printed amid other text."""

from __future__ import annotations

import re

_STRING_OR_BRACE = re.compile(r""""(?>[^"\\\n]|\\.)*+"?|'(?>[^'\\\n]|\\.)*+'?|[{}]""")


def object_at(text: str, start: int) -> str:
    """Return the text from an opening brace to the one that closes it, or else to the end.

    Braces within the strings of JSON or of Python do not count.
    """
    depth = 0
    for token in _STRING_OR_BRACE.finditer(text, start):
        depth += {"{": 1, "}": -1}.get(token[0], 0)
        if depth == 0:
            return text[start : token.end()]
    return text[start:]


def in_place(text: str, start: int) -> str:
    """Return the object at `start` after blank lines, so that an error names the right line."""
    return "\n" * text.count("\n", 0, start) + object_at(text, start)
