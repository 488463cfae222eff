"""Which visits a budget covers, and in which of its years they fall."""

from __future__ import annotations

import math
from dataclasses import dataclass
from datetime import date, timedelta

from meshlife.engines.maintenance.consumption import Span
from meshlife.engines.maintenance.renewal import DIGITS
from meshlife.model.days import day_after
from meshlife.model.units import YEAR

MOST_YEARS = 100
MOST_VISITS = 4000  # daily ones for ten years fit
MOST_LISTED = 366


@dataclass(frozen=True)
class Calendar:
    """Visits `every` so many seconds, up to and including the time `until`."""

    every: float
    until: float
    today: date | None = None

    @classmethod
    def within(cls, horizon: float, every: float, today: date | None) -> Calendar:
        """Return the calendar of a horizon or, past the limits, of its first whole years."""
        longest = min(MOST_YEARS * YEAR, MOST_VISITS * every)
        if horizon <= longest:
            return cls(every, horizon, today)
        return cls(every, longest // YEAR * YEAR or longest, today)

    def _visits_by(self, time: float) -> int:
        return math.floor(round(min(time, self.until) / self.every, DIGITS))

    @property
    def total(self) -> Span:
        """All the visits."""
        return Span(0, self._visits_by(self.until))

    @property
    def years(self) -> list[Span]:
        """The visits of each year. The last year may be cut short."""
        count = math.ceil(round(self.until / YEAR, DIGITS))
        ends = [self._visits_by(year * YEAR) for year in range(count + 1)]
        return list(map(Span, ends, ends[1:]))

    @property
    def listed(self) -> list[Span]:
        """Each of the first visits by itself."""
        return [Span(visit, visit + 1) for visit in range(min(self.total.stop, MOST_LISTED))]

    def date(self, time: float) -> str | None:
        """Return the day of a time, if that of the start is known."""
        day = self.today and day_after(self.today, time)
        return day.isoformat() if day else None

    def first_date(self, year: int) -> str | None:
        """Return the day on which a year starts: today, or the day after an anniversary."""
        if year == 1:
            return self.date(0)
        anniversary = self.today and day_after(self.today, (year - 1) * YEAR)
        return (anniversary + timedelta(days=1)).isoformat() if anniversary else None
