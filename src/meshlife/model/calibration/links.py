"""Which pairs link at a site."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class LinkFit:
    """Which pairs link at a site."""

    min_pdr: float = 0.5  # a link is up if its delivery ratio is at least this
