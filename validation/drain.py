"""Forecasts of drain beside measurements."""

from __future__ import annotations

from pathlib import Path

from validation.section import Section


def sections(data: Path) -> list[Section]:
    """Return the cases, from the folder that holds `field/` and `k7/`."""
    return []
