"""A figure as the handout gives it: its value for the inputs as stated, and a range."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from meshlife.report.dates import day_after, is_dated
from meshlife.report.document import Data, Table
from meshlife.report.views.ranges import chance_range, is_wider, life_range
from meshlife.report.views.upkeep import share_of_time
from meshlife.report.views.visits import calendar_time
from meshlife.report.wording import EVERYDAY, MONTHS, duration, requirement_clause

#: In place of a range that runs from 0 to 100%.
ANYTHING = "too uncertain to say"


class Figure(NamedTuple):
    """The `span` is the wider of the plausible range and the sampling interval. It may be ""."""

    stated: str
    span: str

    @property
    def told(self) -> str:
        """What a sentence may claim."""
        return self.span or self.stated


def columns(data: Data) -> tuple[str, str]:
    """Return the headings of a figure's two parts. Only unsure inputs give a plausible range."""
    return ("As stated", "Plausible range") if "plausible" in data else ("Forecast", "Range")


def share(estimate: Data, plausible: Data | None) -> Figure:
    """Return a chance, or a share of the time."""
    span, value = _widest(estimate, plausible), estimate["value"]
    if span is None:
        return Figure(share_of_time(value), "")
    is_unseen = value in {0, 1} and estimate["low"] < estimate["high"]
    stated, ends = f"about {value:.0%}" if is_unseen else share_of_time(value), chance_range(span)
    return Figure(stated, ANYTHING if ends == "0 to 100%" else ends)


def life(estimate: Data, plausible: Data | None) -> Figure:
    """Return a length of time."""
    span = _widest(estimate, plausible)
    return Figure(duration(estimate["value"], 2), life_range(span) if span else "")


def _widest(estimate: Data, plausible: Data | None) -> Data | None:
    if is_wider(plausible, estimate):
        return plausible
    return None if estimate["low"] == estimate["high"] else estimate


def condition(requirement: Data) -> str:
    """Return what an assessment, or one of its named requirements, counts as working."""
    return requirement_clause(requirement["requirement"], requirement["network"], EVERYDAY)


def some_are_down(data: Data) -> bool:
    """Return whether some devices are out of order at the start. The layout then lacks them."""
    return "down" in data["summary"].get("state_keys", ())


def plain_date(day: str) -> str:
    """Return an ISO date as nobody can misread it.

    >>> plain_date("2027-01-02")
    '2 Jan 2027'
    """
    year, month, number = map(int, day.split("-"))
    return f"{number} {MONTHS[month - 1][:3]} {year}"


def when(data: Data, time: float) -> str:
    """Return a time since the start, as its day if one was named."""
    if not time:
        return "at the start"
    day = day_after(data, time) if is_dated(data) else ""
    return f"on {plain_date(day)}" if day else f"after {calendar_time(time)}"


def without_empty_columns(table: Table) -> Table:
    """Return a table with only those columns in which some row has text."""
    kept = [n for n in range(len(table.columns)) if any(row[n] for row in table.rows)]

    def of(cells: Sequence[str]) -> list[str]:
        return [cells[n] for n in kept]

    return Table(of(table.columns), list(map(of, table.rows)), "".join(of(table.align)))
