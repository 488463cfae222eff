"""Shares of packets that arrive, with no more nines than independent losses can vouch for."""

from __future__ import annotations

from meshlife.report.document import Data
from meshlife.report.views.ranges import chance_range
from meshlife.report.wording import chance, chance_with_error

#: Past this, what is left out decides: bursts of loss, and collisions in a mesh.
MOST_SHARE, _OVER_THE_MOST = 0.99999, "over 99.999%"


def arriving(share: float) -> str:
    """Return a share of packets.

    >>> arriving(0.9996), arriving(0.999999992), arriving(1.0)
    ('99.96%', 'over 99.999%', '100%')
    """
    return _OVER_THE_MOST if MOST_SHARE < share < 1 else chance(share)


def arriving_with_error(share: Data) -> str:
    """Return an estimated share of packets, with its interval."""
    if share["low"] > MOST_SHARE:
        return arriving(share["low"])
    if share["value"] > MOST_SHARE:
        return f"over {chance(share['low'])}"
    return chance_with_error(_opened(share))


def arriving_range(span: Data) -> str:
    """Return a plausible range of a share of packets."""
    return arriving(span["low"]) if span["low"] > MOST_SHARE else chance_range(_opened(span))


def _opened(span: Data) -> Data:
    return {**span, "high": 1.0} if span["high"] > MOST_SHARE else span
