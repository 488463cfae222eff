"""Measurements of presence."""

from __future__ import annotations

from collections.abc import Mapping

from meshlife.formats.sheets.sheet import Sheet


def is_heading(text: str) -> bool:
    """Return whether this is the heading of a column that such a table may have."""
    return False


def sniff(sheet: Sheet, columns: Mapping[str, str]) -> bool:
    """Return whether a table holds this kind of measurement, given the columns that were named."""
    return False
