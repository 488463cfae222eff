"""A project's network at one moment."""

from __future__ import annotations

from dataclasses import dataclass

from meshlife.model.network import Network


@dataclass(frozen=True)
class Design:
    """The network after the edits that stand, whose ids are `edit_ids`, the oldest first."""

    revision: int
    network: Network
    edit_ids: tuple[str, ...] = ()
