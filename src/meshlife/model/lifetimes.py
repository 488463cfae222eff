"""What is known of how long some units lasted."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from meshlife.model.arrays import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Lifetimes:
    """`counts` units were watched from the age `entry`, and failed from `low` to `high` (seconds).

    The two are equal for a failure that was seen as it happened. `high` is infinite for survivors.
    An `entry` above 0 is left truncation: had the unit failed before, it would not be listed.
    """

    low: Floats
    high: Floats
    counts: Floats
    entry: Floats = field(default_factory=lambda: np.zeros(1))

    def __post_init__(self) -> None:
        object.__setattr__(self, "entry", np.broadcast_to(self.entry, self.low.shape))

    @property
    def failed(self) -> Bools:
        """Which rows are failures."""
        return np.isfinite(self.high)

    @property
    def failures(self) -> int:
        """How many units failed."""
        return int(self.counts[self.failed].sum())

    @property
    def ages(self) -> Floats:
        """One age for each row: that of an interval is its middle."""
        return np.where(self.failed, (self.low + self.high) / 2, self.low)

    @property
    def exposure(self) -> float:
        """The time for which units were watched, in all."""
        return float(self.counts @ (self.ages - self.entry))

    @property
    def oldest(self) -> float:
        """The highest age that the records speak of."""
        return float(np.where(self.failed, self.high, self.low).max())

    def take(self, rows: Bools | Ints) -> Lifetimes:
        """Return the chosen rows."""
        return Lifetimes(self.low[rows], self.high[rows], self.counts[rows], self.entry[rows])

    def grouped(self) -> Lifetimes:
        """Return the same records, with equal rows merged."""
        rows = self.take(np.lexsort((self.entry, self.high, self.low)))
        differs = [column[1:] != column[:-1] for column in (rows.low, rows.high, rows.entry)]
        starts = np.flatnonzero(np.r_[True, np.any(differs, axis=0)])
        counts = np.add.reduceat(rows.counts, starts)
        return Lifetimes(rows.low[starts], rows.high[starts], counts, rows.entry[starts])

    def unbroken(self) -> Lifetimes:
        """Return the stretch of ages with the most failures in which some unit is always watched.

        A Kaplan-Meier curve cannot bridge ages at which none is.
        """
        rows = self.take(np.argsort(self.entry, kind="stable"))
        after_gap = rows.entry[1:] > np.maximum.accumulate(rows.ages)[:-1]
        stretch = np.r_[0, np.cumsum(after_gap)]
        failures = np.bincount(stretch, rows.counts * rows.failed)
        return rows.take(stretch == failures.argmax())
