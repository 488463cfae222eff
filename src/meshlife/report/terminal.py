"""A result as text for a terminal. Users' names never act as markup or control codes."""

from __future__ import annotations

import io
import re
import shutil
from collections.abc import Sequence
from typing import IO

from rich import table, text
from rich.console import Console, JustifyMethod

from meshlife.model.notes import counted
from meshlife.report import screen
from meshlife.report.document import Block, Data, Document, Heading, Table, describe

_SIGNS = {"±": "+-", "−": "-", "–": "-", "×": "x", "µ": "u", "²": "^2", "≥": ">=", "≤": "<="}
_CONTROLS = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


def harmless(words: str) -> str:
    r"""Return text with its control characters spelled out.

    >>> print(harmless("a\x1b[2Jb"))
    a\x1b[2Jb
    """
    return _CONTROLS.sub(lambda match: ascii(match[0])[1:-1], words)


def show(data: Data, stream: IO[str], *, full: bool = False) -> None:
    """Print the summary of a result, in the width and the encoding that a terminal has."""
    width = max(40, min(screen.COLUMNS, shutil.get_terminal_size((screen.COLUMNS, 40)).columns))
    stream.write(_spelled_for(stream, _render(*_chosen(data, full), width, stream)))


def _spelled_for(stream: IO[str], words: str) -> str:
    """Return text with our own signs in ASCII, if the stream's encoding lacks them."""
    for sign, plain in _SIGNS.items():
        if not sign.encode(getattr(stream, "encoding", None) or "utf-8", "ignore"):
            words = words.replace(sign, plain)
    return words


def as_text(data: Data, *, full: bool = False) -> str:
    """Return the summary of a result, without colour."""
    return _render(*_chosen(data, full), screen.COLUMNS, io.StringIO()).rstrip("\n")


def _chosen(data: Data, full: bool) -> tuple[Document, str]:
    """Return the whole document or one screen of it, and its last line."""
    document = describe(data)
    return (document, "") if full else screen.fitted(document, _height)


def _height(document: Document, footer: str) -> int:
    return _render(document, footer, screen.COLUMNS, io.StringIO()).count("\n")


def _render(document: Document, footer: str, width: int, target: IO[str]) -> str:
    console = Console(file=target, width=width, highlight=False, force_jupyter=False)
    with console.capture() as captured:
        console.print(_text(document.headline, "bold"))
        previous: Block | None = None
        for block in document.blocks:
            if previous is None or isinstance(block, Heading):
                console.print()
            console.print(_block(block))
            if isinstance(block, Table) and block.omitted:
                console.print(_text(f" and {counted(block.omitted, 'more row')}", "dim"))
            previous = block
        for title, style, lines in (
            ("Warnings", "bold yellow", document.warnings),
            ("Assumptions", "bold", document.assumptions),
        ):
            if lines:
                console.print()
                console.print(_text(title, style))
                console.print(_bullets(lines))
        if document.next_step or footer:
            console.print()
        if document.next_step:
            console.print(_text("Next: ", "bold") + _text(document.next_step, "not bold"))
        if footer:
            console.print(_text(footer, "dim"))
    return re.sub(r" +\n", "\n", captured.get())


def _bullets(lines: Sequence[str]) -> table.Table:
    bullets = table.Table.grid(padding=(0, 1))
    bullets.add_column()
    bullets.add_column(overflow="fold")
    for line in lines:
        bullets.add_row("-", _text(line))
    return bullets


def _text(words: str, style: str = "") -> text.Text:
    return text.Text(harmless(words), style)


def _block(block: Block) -> text.Text | table.Table:
    if isinstance(block, Heading):
        return _text(block.text, "bold")
    if not isinstance(block, Table):
        return _text(block.text, "dim" if block.aside else "")
    grid = table.Table(box=None, header_style="italic", show_header=any(block.columns))
    for place, column in enumerate(block.columns):
        justify: JustifyMethod = "right" if block.is_right(place) else "left"
        grid.add_column(_text(column), justify=justify, overflow="fold")
    for row in block.rows:
        grid.add_row(*map(_text, row))
    return grid
