"""The scenario: a TOML file that states a network, or amends the one in another file."""

from __future__ import annotations

import re
from typing import Any

from meshlife.formats.base import limits
from meshlife.formats.base.source import Source
from meshlife.model.errors import InputError, located

_LINE = re.compile(r"""\[\[?\s*[A-Za-z"'][^\n\]]*\]\]?\s*(#.*)?$|["']?[\w.-]+["']?\s*=""")
_OURS = re.compile(
    r"(?m)^\s*(?:(?:format|source|range)\s*=|\[+\s*(?:nodes|links|layout|defaults|require(?:ments)?)\b)"
)
_PASTED = re.compile(r"(?m)^[\w.\xa0 -]*+=?[\xa0 ]*")  # web pages leave no-break spaces there
_DOTTED = re.compile(
    rf"""(?:\.[ \t]*+(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+')[ \t]*+){{{limits.MAX_DEPTH}}}"""
)


def sniff(source: Source) -> bool:
    """Return whether the first lines, comments aside, are TOML."""
    lines = [text for line in source.head.split("\n") if (text := line.strip())[:1] not in "#"]
    if not lines or not _LINE.match(lines[0]) or lines[0].lstrip('"').startswith("sep="):
        return False
    return bool(_OURS.search(source.head)) or all(map(_LINE.match, lines[:4]))


def parse(source: Source) -> dict[str, Any]:
    """Return a scenario's tables, unchecked."""
    import tomllib

    with located(file=source.path):
        limits.check_size(len(source.data), limits.MAX_TREE_BYTES, "bytes of TOML")
        limits.check_depth(limits.MAX_DEPTH + 1 if _DOTTED.search(source.text) else 0)
        try:
            document = tomllib.loads(_PASTED.sub(_blanks, source.text))
        except RecursionError:
            limits.check_depth(limits.MAX_DEPTH + 1)
        except ValueError as error:
            raise _explained(str(error), source.text) from None
        level: list[Any] = [document]
        for depth in range(limits.MAX_DEPTH + 2):
            tables = (v.values() if isinstance(v, dict) else v for v in level)
            level = [v for table in tables for v in table if isinstance(v, dict | list)]
            limits.check_depth(depth if level else 0)
    return document


def _blanks(match: re.Match[str]) -> str:
    return match[0].replace("\xa0", " ")


def _explained(message: str, text: str) -> InputError:
    cause, _, place = message.removesuffix(")").partition(" (at ")
    number = re.match(r"line (\d+)", place)
    line = text.split("\n")[int(number[1]) - 1] if number else text.rstrip().rpartition("\n")[2]
    remedy = 'Write text, laws and quantities in quotation marks, as in range = "8 m".'
    if re.search("[“”‘’„]", line):
        remedy = 'Replace the curly quotation marks by straight ones (").'
    elif "\\" in line:
        remedy = "Write a path with / in place of \\, or put it in single quotation marks."
    elif re.search("twice|overwrite", cause):
        remedy = "Give each node, table and key only once."
    elif re.search(r"=\s*-?\d+,\d", line):
        remedy = "Write a decimal point."
    return InputError(
        f"this is not valid TOML ({cause[:1].lower()}{cause[1:100]})", remedy, place=place or None
    )
