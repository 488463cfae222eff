"""Rare-event simulation: tiny chances of failure, on networks too wide for the exact engine."""

from meshlife.engines.rare.estimate import Rare, estimate_failure

__all__ = ["Rare", "estimate_failure"]
