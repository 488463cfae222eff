"""In how many members of an ensemble one design beats another, and which input decides that."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from meshlife.analysis.plausible.answer import doubt_of
from meshlife.analysis.plausible.exploring import Explorer
from meshlife.analysis.plausible.members import plausible
from meshlife.analysis.plausible.shares import variance_shares
from meshlife.model.arrays import Bools, Floats
from meshlife.model.estimate import Estimate
from meshlife.results.plausible import Doubt, Plausible
from meshlife.results.verdict import Verdict


def verdict(gains: Sequence[Estimate], both_fail: Bools) -> Verdict:
    """Return the verdict of a design's gain in each member. One that might be 0 is a tie.

    >>> gains = [Estimate.from_mean(value, 0.1) for value in (1.0, 2.0, 0.1, -1.0, 0.0)]
    >>> found = verdict(gains, both_fail=np.arange(5) == 4)
    >>> found.better, found.worse, found.both_fail, found.gain.low, found.gain.high
    (0.4, 0.2, 0.2, -1.0, 2.0)
    """
    outcomes = signs(gains)
    return Verdict(
        better=float(np.mean(outcomes > 0)),
        worse=float(np.mean(outcomes < 0)),
        both_fail=float(np.mean(both_fail)),
        gain=range_without(np.array([gain.value for gain in gains]), both_fail),
    )


def signs(gains: Sequence[Estimate]) -> Floats:
    """Return for each member 1 for a gain beyond noise, -1 for such a loss, and else 0."""
    return np.array([float(gain.low > 0) - float(gain.high < 0) for gain in gains])


def range_without(values: Floats, left_out: Bools) -> Plausible:
    """Return the range of the members that are not left out, or of all if none would remain."""
    return plausible(values if left_out.all() else values[~left_out])


def ranked_inputs(
    designs: Sequence[Explorer], outcomes: Floats | None, figure: Floats
) -> tuple[Doubt, ...]:
    """Return all designs' inputs by their share in a verdict or, if it never changes, a figure."""
    if outcomes is None or np.ptp(outcomes) == 0:
        outcomes = np.searchsorted(np.sort(figure), figure).astype(float)  # a life may not end
    holders: dict[str, tuple[Explorer, int]] = {}
    for explorer in designs:
        for place, one in enumerate(explorer.ensemble.inputs):
            holders.setdefault(one.name, (explorer, place))
    normals = [explorer.ensemble.normals[place] for explorer, place in holders.values()]
    shares = variance_shares(normals, outcomes).tolist()
    doubts = [doubt_of(*held, share) for held, share in zip(holders.values(), shares, strict=True)]
    return tuple(sorted(doubts, key=lambda doubt: -doubt.share))
