"""The figure by which designs are ranked, for each member, with the noise of its few runs."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from meshlife.analysis.plausible.answer import Figure
from meshlife.analysis.plausible.members import FEW_RUNS, Members
from meshlife.analysis.plausible.verdict import signs, verdict
from meshlife.model.arrays import Floats
from meshlife.model.estimate import Z95, Estimate
from meshlife.results.designs import Design, MaintainedDesign
from meshlife.results.verdict import Verdict

# Noise counts at 99% rather than 95%, since a hundred members are tested at once.
_T99 = 2.947  # Student's t for 16 batches
_FROM_95_TO_99 = 2.576 / Z95


@dataclass(frozen=True, eq=False)
class Scores:
    """One design's figure in each member.

    Designs share their random numbers, so their `luck` in the same batch of runs largely cancels
    in a difference (the method of batch means). The 95% `margin` is for errors that do not.
    """

    values: Floats
    luck: Floats  # members x batches: the figure from that batch alone, less the figure
    margin: Floats

    @classmethod
    def of(cls, figure: Figure, members: Members, anchor_error: float) -> Scores:
        """Return the scores of anchored members. `anchor_error` is the margin of their anchor."""
        values, sketches, stated = figure.values(members), members.sketches, members.stated
        if figure.name == "availability":
            errors = np.array([one.outage_error for one in sketches])
            return cls(values, np.zeros((values.size, 1)), np.hypot(errors, anchor_error))
        if figure.time_index is None:
            batches, shared = np.array([one.batch_lives for one in sketches]), stated.batch_lives
            slope = batches.mean(axis=1) / stated.mttf if stated.median else None
            unseen = 0.0
        else:
            batches = np.array([one.batch_works[figure.time_index] for one in sketches])
            shared, unseen = (
                stated.batch_works[figure.time_index],
                members.unseen[figure.time_index],
            )
            if stated.exact_fails and not unseen:
                return cls(values, np.zeros_like(batches), np.zeros(values.size))
            slope = _slope_of_odds(values, float(shared.mean()), members.runs)
        luck = batches - batches.mean(axis=1, keepdims=True)
        if slope is None:
            return cls(values, luck, np.full(values.size, math.hypot(anchor_error, unseen)))
        luck -= np.outer(slope, shared - shared.mean())  # the anchor has corrected so much
        return cls(values, luck, np.hypot(slope * anchor_error, unseen))

    def against(self, other: Scores) -> Verdict:
        """Return how often this design beats another."""
        return verdict(other.values, self.values, self._noise(other))

    def leads(self, other: Scores) -> Floats:
        """Return for each member 1 if this design beats another, -1 if it loses, and else 0."""
        return signs(other.values, self.values, self._noise(other))

    def _noise(self, other: Scores) -> Floats:
        luck = self.luck - other.luck
        batches = luck.shape[1]
        stderr = np.sqrt((luck**2).sum(axis=1) / max(batches - 1, 1) / batches)
        return np.hypot(_T99 * stderr, _FROM_95_TO_99 * np.hypot(self.margin, other.margin))


def _slope_of_odds(chances: Floats, stated: float, runs: int) -> Floats | None:
    """Return how far each chance moves with the stated one, or None if that anchors nothing."""
    if min(stated, 1 - stated) * runs < FEW_RUNS:
        return None
    return chances * (1 - chances) / (stated * (1 - stated))


def as_stated(figure: Figure, design: Design) -> Estimate:
    """Return a design's figure for the inputs as they were stated."""
    if figure.time_index is not None:
        return design.works[figure.time_index]
    if figure.name == "availability" and isinstance(design, MaintainedDesign):
        return design.maintenance.availability
    return design.mttf_s


def anchor_errors(figure: Figure, designs: Sequence[Design]) -> list[float]:
    """Return the margins of the stated figures: those of their gains, if they have gains."""
    stated = [as_stated(figure, design) for design in designs]
    gains = [gain for design in designs[1:] if (gain := _gain(figure, design))]
    if not gains or len(gains) < len(designs) - 1:
        return [(one.high - one.low) / 2 for one in stated]
    gaps = [one.value - stated[0].value for one in stated[1:]]
    return [0.0, *(max(g.high - gap, gap - g.low) for g, gap in zip(gains, gaps, strict=True))]


def _gain(figure: Figure, design: Design) -> Estimate | None:
    if design.gain is None:
        return None
    if figure.time_index is not None:
        return design.gain.works[figure.time_index]
    return design.gain.availability if figure.name == "availability" else design.gain.mttf_s
