"""How long each node's packets take, at the start."""

from __future__ import annotations

from collections.abc import Iterator

from meshlife.report.document import Block, Data


def brief(data: Data) -> Iterator[Block]:
    """Yield a line or two for the one screen."""
    yield from ()


def blocks(data: Data) -> Iterator[Block]:
    """Yield the section for --full and the page."""
    yield from ()
