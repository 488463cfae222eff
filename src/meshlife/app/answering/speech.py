"""What a result or a refusal says to someone at a map, who has no command line.

Advice on flags and commands is left out, by whole sentences and brackets. A flag that is part of a
finding becomes plain words.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from meshlife.app import messages
from meshlife.app.messages import Message
from meshlife.model.errors import MeshlifeError
from meshlife.report.document import Block, Document, Table, Text

_TERMINAL = re.compile(r"(?<![\w-])--[a-z]|['`]meshlife [a-z]")
_FLAG = re.compile(r"(?<![\w-])--([a-z][a-z-]*)")
_BRACKETED_FLAGS = re.compile(r" \(--[a-z][^()]*\)")
_SENTENCE_END = re.compile(r"(?<=\.) (?=[A-Z0-9'-])")
#: What to do in the app, by a flag that a remedy names.
_REMEDIES = {
    "--sink": "Add a sink, or make a node one.",
    "--protocol": "Choose the protocol in Settings.",
    "--range": "In Settings, give the distance that a radio bridges, or choose a radio.",
    "--radio": "Choose a radio in Settings.",
    "--node-life": "In Settings, say how long the nodes last.",
    "--require": "In Settings, choose what counts as working.",
    "--upgrade-to": "Upgrade to a better life, up, battery, report_every or mast, or leave it out.",
    "--runs": "Plan a part of the site at a time.",
}
_ANY_REMEDY = "Undo the last change, or look through Settings."


def report(document: Document, names: Iterable[str]) -> Message:
    """Return what a result says. If a node's name could be taken for a flag, nothing is cut."""
    if not any(_TERMINAL.search(name) or _SENTENCE_END.search(name) for name in names):
        assumptions = [text for text in document.assumptions if not _TERMINAL.match(text)]
        document = replace(
            document,
            headline=_without_advice(document.headline),
            blocks=list(_blocks(document.blocks)),
            brief=document.brief and list(_blocks(document.brief)),
            warnings=list(map(_without_advice, document.warnings)),
            assumptions=list(map(_without_advice, assumptions)),
        )
    return messages.report(document)


def for_the_map(error: MeshlifeError, instead: str = "") -> MeshlifeError:
    """Return a refusal that names no file and needs no terminal. `instead` replaces any flag."""
    sentences = list(filter(_needs_no_terminal, _SENTENCE_END.split(error.remedy)))
    if not _needs_no_terminal(error.remedy):
        in_the_app = (remedy for flag, remedy in _REMEDIES.items() if flag in error.remedy)
        sentences.append(instead or next(in_the_app, "" if sentences else _ANY_REMEDY))
    place = error.place if _needs_no_terminal(error.place or "") else None
    return type(error)(error.cause, " ".join(sentences).strip(), place=place)


def _blocks(blocks: Sequence[Block]) -> Iterator[Block]:
    for block in blocks:
        if isinstance(block, Table):
            yield replace(block, rows=[list(map(in_words, row)) for row in block.rows])
        elif not isinstance(block, Text):
            yield block
        elif block.essential or _needs_no_terminal(_sentences(block.text)[0]):
            yield replace(block, text=_without_advice(block.text))


def _without_advice(text: str) -> str:
    """The first sentence is the finding, and stays."""
    first, *others = _sentences(text)
    return " ".join([in_words(first), *filter(_needs_no_terminal, others)])


def _sentences(text: str) -> list[str]:
    return _SENTENCE_END.split(_BRACKETED_FLAGS.sub("", text))


def in_words(text: str) -> str:
    """Return a text with each flag as plain words."""
    return _FLAG.sub(lambda flag: flag[1].replace("-", " "), text)


def _needs_no_terminal(text: str) -> bool:
    return not _TERMINAL.search(text)
