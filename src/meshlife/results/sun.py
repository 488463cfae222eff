"""The section `sun` of an assessment or a design."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from meshlife.model.estimate import Estimate


@dataclass(frozen=True, kw_only=True)
class SunFigures:
    """How a network with solar nodes fares over `years` years, after one that is not counted."""

    availability: Estimate  # the share of the time in which the requirement holds
    outage_in_a_year: Estimate  # the chance of one or more
    outages_per_year: Estimate
    longest_outage_s: Estimate  # the mean of each life's longest
    by_month: tuple[float, ...]  # the availability, from January
    worst_month: int | None  # from 1 for January; None without an outage
    #: The share of the time in outage that would go if cells took a charge in frost.
    frost_share: float | None
    #: The availability if nothing but the weather failed the network. None if nothing else can.
    weather_alone: Estimate | None
    years: int
    start: str  # the date, or "--01-01" for any first of January
    weather: str | None  # the file; None for a clear sky, which is a best case
    variation: Literal["none", "years", "blocks"]
