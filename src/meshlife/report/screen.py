"""A document cut down to one screen. What does not fit is counted, and `--full` has it."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from meshlife.model.notes import counted, listed
from meshlife.report.document import Block, Document, Heading, Table, Text

LINES, COLUMNS = 24, 100
_SENTENCE_END = re.compile(r"(?<=\.) (?=[A-Z0-9])")

_WARNING_LINES = 8  # warnings keep so many lines before any figure gives way to them
_LEAST_ROWS = 2


def fitted(whole: Document, height: Callable[[Document, str], int]) -> tuple[Document, str]:
    """Return as much of a document as fits, and a last line that says what is missing.

    `height` gives the lines that a document and a last line take.
    """
    for shown in _ever_shorter(whole):
        footer = _footer(whole, shown)
        if height(shown, footer) <= LINES:
            break
    return shown, footer


def _ever_shorter(whole: Document) -> Iterator[Document]:
    """Give up the assumptions, then the long warnings, then the last blocks, then all warnings.

    Essential blocks outlast the other blocks, and all warnings but the first.
    Only names or paths of absurd width leave the first and last lines themselves too long.
    """
    if whole.brief is None:
        shown = replace(whole, blocks=_capped(whole.blocks))
    else:
        shown = replace(whole, blocks=_capped(whole.brief), assumptions=())
    shown = replace(shown, warnings=shown.warnings[:LINES], assumptions=shown.assumptions[:LINES])
    yield shown
    while shown.assumptions:
        shown = replace(shown, assumptions=shown.assumptions[:-1])
        yield shown
    while _lines(shown.warnings) > _WARNING_LINES and (fewer := _less_warned(shown.warnings)):
        shown = replace(shown, warnings=fewer)
        yield shown
    while not all(map(_is_essential, shown.blocks)):
        shown = replace(shown, blocks=_without_last_optional(shown.blocks))
        yield shown
    while shown.blocks and (fewer := _less_warned(shown.warnings)):
        shown = replace(shown, warnings=fewer)
        yield shown
    while shown.blocks:
        shown = replace(shown, blocks=shown.blocks[:-1])
        yield shown
    while shown.warnings:
        shown = replace(shown, warnings=_less_warned(shown.warnings))
        yield shown
    while max(len(shown.headline), len(shown.next_step)) > COLUMNS:
        shown = replace(shown, headline=_halved(shown.headline), next_step=_halved(shown.next_step))
        yield shown


def _halved(text: str) -> str:
    return text if len(text) <= COLUMNS else f"{text[: len(text) // 2]}…"


def _lines(bullets: Sequence[str]) -> int:
    return sum(1 + len(text) // (COLUMNS - 8) for text in bullets)


def first_sentence(text: str) -> str:
    """Return the gist of a warning, without its reasons and remedies."""
    return _SENTENCE_END.split(text, maxsplit=1)[0]


def _less_warned(warnings: Sequence[str]) -> list[str]:
    """Cut the last long warning to its first sentence or, if none is long, drop the last."""
    shorter = list(warnings)
    for place in reversed(range(len(shorter))):
        first = first_sentence(shorter[place])
        if _lines([first]) < _lines([shorter[place]]):
            shorter[place] = first
            return shorter
    return shorter[:-1]


def _capped(blocks: Sequence[Block]) -> list[Block]:
    """Drop at once what no screen could hold, which spares trying it."""
    return [_first_rows(b, LINES) if isinstance(b, Table) else b for b in blocks[:LINES]]


def _first_rows(table: Table, count: int) -> Table:
    kept = table.rows[:count]
    return replace(table, rows=kept, omitted=table.omitted + len(table.rows) - len(kept))


def _is_essential(block: Block) -> bool:
    return isinstance(block, Text) and block.essential


def _without_last_optional(blocks: Sequence[Block]) -> list[Block]:
    end = 1 + max(place for place, block in enumerate(blocks) if not _is_essential(block))
    return [*_without_last(blocks[:end]), *blocks[end:]]


def _without_last(blocks: Sequence[Block]) -> list[Block]:
    """Drop the last row of a closing table, or else the last block, with its heading."""
    *rest, last = blocks
    if isinstance(last, Table) and len(last.rows) > _LEAST_ROWS:
        return [*rest, _first_rows(last, len(last.rows) - 1)]
    while rest and isinstance(rest[-1], Heading):
        rest.pop()
    return rest


def _footer(whole: Document, shown: Document) -> str:
    missing = []
    if warnings := len(whole.warnings) - len(shown.warnings):
        missing.append(counted(warnings, "more warning"))
    elif list(shown.warnings) != list(whole.warnings):
        missing.append("the rest of the warnings")
    if list(shown.blocks) != list(whole.blocks):
        missing.append("the details")
    if assumptions := len(whole.assumptions) - len(shown.assumptions):
        missing.append(
            counted(assumptions, "more assumption" if shown.assumptions else "assumption")
        )
    return f"--full adds {listed(missing)}." if missing else ""
