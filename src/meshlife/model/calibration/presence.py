"""How much of the time the nodes of a site are up."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class PresenceFit:
    """How much of the time the nodes of a site are up."""
