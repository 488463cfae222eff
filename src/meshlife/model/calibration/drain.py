"""What the nodes of a site draw."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class DrainFit:
    """What the nodes of a site draw."""
