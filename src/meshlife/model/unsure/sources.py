"""The uncertainty that presets, calibrations and traces bring with them."""

from __future__ import annotations

from collections.abc import Collection

from meshlife.model.network import Network
from meshlife.model.unsure.base import UnsureInput


def source_inputs(network: Network, stated: Collection[str]) -> list[UnsureInput]:
    """Return an input for each source that decides something in this network."""
    return []
