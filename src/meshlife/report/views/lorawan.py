"""Airtime, legal limits and spare capacity of LoRa networks."""

from __future__ import annotations

from collections.abc import Iterator

from meshlife.report.document import Block, Data


def brief(data: Data) -> Iterator[Block]:
    """Yield a line or two for the one screen."""
    yield from ()


def blocks(data: Data) -> Iterator[Block]:
    """Yield the section for --full and the page."""
    yield from ()
