"""A result's times as days of the calendar."""

from __future__ import annotations

import numpy as np

from meshlife.report.document import Data
from meshlife.report.wording import dates_after, duration


def start_day(provenance: Data) -> str:
    """Return the day from which times count: the one that was named, or else that of the run."""
    return str(provenance.get("today", provenance["date"]))


def day_after(data: Data, seconds: float) -> str:
    """Return the ISO date that lies so long after the start, or "" if it is centuries away."""
    return str(dates_after(start_day(data["provenance"]), np.array([seconds]))[0])


def date_after(data: Data, seconds: float) -> str:
    """Return the date that lies so long after the start, or else the time until then.

    >>> date_after({"provenance": {"date": "2027-01-02", "today": "2027-04-01"}}, 30 * 86400)
    '2027-05-01'
    """
    return day_after(data, seconds) or f"in {duration(seconds)}"
