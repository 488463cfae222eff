"""What a result or a refusal says to someone at a map, who has no command line.

Advice on flags and commands is left out, by whole sentences and brackets.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from meshlife.app import messages
from meshlife.app.messages import Message
from meshlife.model.errors import MeshlifeError
from meshlife.report.document import Block, Data, Text, describe

_TERMINAL = re.compile(r"(?<![\w-])--[a-z]|'meshlife [a-z]")
_BRACKETED_FLAGS = re.compile(r" \(--[a-z][^()]*\)")
_SENTENCE_END = re.compile(r"(?<=\.) (?=[A-Z0-9'-])")
_ON_THE_MAP = "Undo the last change, or change the design or its Settings."


def report(data: Data, names: Iterable[str]) -> Message:
    """Return what a result says. If a node's name could be taken for a flag, nothing is cut."""
    document = describe(data)
    if not any(_TERMINAL.search(name) or len(_SENTENCE_END.split(name)) > 1 for name in names):
        document = replace(
            document,
            headline=_without_advice(document.headline),
            blocks=list(_blocks(document.blocks)),
            brief=document.brief and list(_blocks(document.brief)),
            warnings=list(map(_without_advice, document.warnings)),
            assumptions=list(
                filter(_needs_no_terminal, map(_without_advice, document.assumptions))
            ),
        )
    return messages.report(document)


def for_the_map(error: MeshlifeError, remedy: str = _ON_THE_MAP) -> MeshlifeError:
    """Return a refusal of the design and not of a file, with this `remedy` if its own is a flag."""
    own = " ".join(filter(_needs_no_terminal, _SENTENCE_END.split(error.remedy)))
    place = None if _TERMINAL.search(error.place or "") else error.place
    return type(error)(error.cause, own or (error.remedy and remedy), place=place)


def _blocks(blocks: Sequence[Block]) -> Iterator[Block]:
    for block in blocks:
        if not isinstance(block, Text):
            yield block
        elif _needs_no_terminal(text := _without_advice(block.text)) or not block.aside:
            yield replace(block, text=text)


def _without_advice(text: str) -> str:
    """The first sentence is the finding, and stays."""
    first, *others = _SENTENCE_END.split(_BRACKETED_FLAGS.sub("", text))
    return " ".join([first, *filter(_needs_no_terminal, others)])


def _needs_no_terminal(text: str) -> bool:
    return not _TERMINAL.search(text)
