"""The figures of a network that runs in rounds."""

from __future__ import annotations

from dataclasses import dataclass

from meshlife.model.estimate import Estimate


@dataclass(frozen=True, kw_only=True)
class RoundsFigures:
    """Means over the lives. A death in round r, counted from 1, comes at r times `round_s`.

    A node that is cut off for good counts as dead.
    """

    round_s: float
    policy: str
    energy_j: float  # in all nodes at the start, on average
    first_death_s: Estimate
    half_dead_s: Estimate
    last_death_s: Estimate
    messages: Estimate  # that reach a sink in a whole life
    readings: Estimate  # in those: a fused message carries many
    heads: float | None = None  # their share, under a policy that elects them
    delivered_share: float | None = None  # of the readings that live nodes make, if they make any


@dataclass(frozen=True, kw_only=True)
class RoundsGain:
    """A design's `RoundsFigures` less those of the first, from the same draws."""

    first_death_s: Estimate
    half_dead_s: Estimate
    last_death_s: Estimate
    messages: Estimate
    readings: Estimate
