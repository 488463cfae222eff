"""One design's leading figure in each member, with what it takes to tell a gain from noise."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from meshlife.analysis.gains import difference
from meshlife.analysis.plausible.answer import Figure
from meshlife.analysis.plausible.members import Members
from meshlife.analysis.plausible.readings import Reading
from meshlife.analysis.plausible.verdict import range_without, verdict
from meshlife.analysis.simulators.sketch import Sketch
from meshlife.model.arrays import Bools, Floats
from meshlife.model.estimate import Estimate
from meshlife.results.designs import Design, availability_of
from meshlife.results.plausible import Plausible
from meshlife.results.verdict import Verdict


@dataclass(frozen=True, eq=False)
class Scores:
    """One design's figure in each member, and in the network as it was stated."""

    values: Floats  # anchored, as in the design's ranges
    members: Sequence[Reading]
    stated: Reading  # from the same few runs
    precise: Estimate  # from all runs, and counted from the same zero in all designs

    @classmethod
    def of(cls, figure: Figure, members: Members, precise: Estimate) -> Scores:
        """Return the scores of anchored members."""
        stated, *readings = (
            _reading(figure, sketch, members.unseen)
            for sketch in (members.stated, *members.sketches)
        )
        return cls(figure.values(members), readings, stated, precise)

    def gains(self, base: Scores) -> list[Estimate]:
        """Return this design's gain over another in each member."""
        stated, precise = self.stated.less(base.stated), difference(self.precise, base.precise)
        pairs = zip(self.members, base.members, strict=True)
        return [own.less(other).estimate(stated, precise) for own, other in pairs]

    def against(self, base: Scores) -> Verdict:
        """Return how often this design beats another."""
        return verdict(self.gains(base), self._both_fail(base))

    def ratio(self, base: Scores) -> Plausible:
        """Return the range of this design's life over another's."""
        with np.errstate(divide="ignore", invalid="ignore"):
            ratios = np.where(self.values == base.values, 1.0, self.values / base.values)
        return range_without(ratios, self._both_fail(base))

    def _both_fail(self, base: Scores) -> Bools:
        pairs = zip(self.members, base.members, strict=True)
        return np.array([own.is_zero and other.is_zero for own, other in pairs])


def _reading(figure: Figure, sketch: Sketch, unseen: Floats) -> Reading:
    if figure.name == "mttf_s":
        return Reading(sketch.mttf, sketch.batch_lives)
    if (place := figure.time_index) is None:
        batches = sketch.batch_outages
        return Reading(1 - sketch.outage, 1 - batches if batches.size > 1 else None)
    if figure.name == "delivery":
        return Reading(float(sketch.delivery[place]), sketch.batch_delivery[place])
    works = 1 - float(sketch.fails[place])
    if sketch.exact_fails:
        return Reading(works)
    return Reading(works, sketch.batch_works[place], float(unseen[place]))


def as_stated(figure: Figure, design: Design) -> Estimate:
    """Return a design's figure for the inputs as they were stated."""
    if figure.name == "delivery":
        assert design.delivery is not None and figure.time_index is not None
        return design.delivery["share"][figure.time_index]
    if figure.time_index is not None:
        return design.works[figure.time_index]
    if figure.name == "availability" and (share := availability_of(design)):
        return share
    return design.mttf_s


def precise_figures(figure: Figure, designs: Sequence[Design]) -> list[Estimate]:
    """Return the designs' gains over the first, which are paired, or else their own figures."""
    gains = [gain for design in designs[1:] if (gain := _gain(figure, design))]
    if len(gains) < len(designs) - 1:
        return [as_stated(figure, design) for design in designs]
    return [Estimate.exact(0.0), *gains]


def _gain(figure: Figure, design: Design) -> Estimate | None:
    if design.gain is None:
        return None
    if figure.name == "delivery":
        assert design.gain.delivery is not None and figure.time_index is not None
        return design.gain.delivery["share"][figure.time_index]
    if figure.time_index is not None:
        return design.gain.works[figure.time_index]
    return design.gain.availability if figure.name == "availability" else design.gain.mttf_s
