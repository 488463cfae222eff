"""One part of the validation page."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Section:
    """A table of forecasts, measurements and errors, after the method that gave them."""

    title: str
    method: str  # what was fitted, what was held out, and whose data it is
    columns: Sequence[str]
    rows: Sequence[Sequence[str]]
    limits: str = ""  # what the table does not show
