"""The published models give a node on the mains a huge store, whose end is no figure to print."""

from __future__ import annotations

_FOR_EVER_S = 1e13  # 300,000 years


def finite_life(seconds: float | None) -> float | None:
    """Return a life, or None for one that never ends."""
    return None if seconds is None or seconds > _FOR_EVER_S else seconds
