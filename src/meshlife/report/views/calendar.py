"""When, by the calendar, a network is likely to fail. It is said only if a day was named."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

from meshlife.report.dates import day_after, is_dated, month_after, start_day
from meshlife.report.document import Data, Document, Text, says
from meshlife.report.views import solar
from meshlife.report.views.ranges import is_wider
from meshlife.report.wording import duration, listed

_MOST_DESIGNS = 3


def of_assessment(data: Data, *, ranged: bool) -> Iterator[Text]:
    """Yield the months of the mean life and of the B10, as plausible ranges if those lead."""
    if not _tells_lives(data) or "sun" in data:
        return
    mean, early = (_months(data, data, key, ranged=ranged) for key in ("mttf_s", "b10_s"))
    what = "the first outage comes" if "maintenance" in data else "it fails"
    if mean:
        tenth = f"; one in ten by {early}" if early and early != mean else ""
        yield Text(f"From {start_day(data['provenance'])}: {what} in {mean} on average{tenth}.")


def with_dates(document: Document, data: Data, designs: Sequence[tuple[str, Data]]) -> Document:
    """Return a document of named designs with the dates of its times, and of a few mean lives."""
    if not _tells_lives(data):
        return document
    said = f"Times count from {start_day(data['provenance'])}"
    days = [(time, day_after(data, time)) for time in data["times_s"] if time]
    if says(data, "times_asked") or len(days) == 1:
        said += ": " + listed([f"{duration(time)} is {day}" for time, day in days if day], 3)
    sentences = [said.removesuffix(": ") + "."]
    if len(designs) <= _MOST_DESIGNS and not solar.has_solar({"designs": [d for _, d in designs]}):
        ends = [
            (name, _months(data, design, "mttf_s", ranged=bool(design.get("plausible"))))
            for name, design in designs
        ]
        if told := [f"{end} ({listed([name])})" for name, end in ends if end]:
            sentences.append(f"On average it first fails in {' or '.join(told)}.")
    line = Text(" ".join(sentences))
    brief = None if document.brief is None else [*document.brief, line]
    return replace(document, blocks=[*document.blocks, line], brief=brief)


def _tells_lives(data: Data) -> bool:
    return is_dated(data) and says(data, "ages") and not says(data, "invented_life")


def _months(data: Data, design: Data, key: str, *, ranged: bool) -> str:
    """Return the months in which a life ends, or "" if they have no bound.

    They span its interval or, if the design is `ranged` and that is wider, its plausible range.
    """
    span = design.get(key)
    if ranged:
        plausible = design["plausible"].get(key)
        span = plausible if plausible is None or is_wider(plausible, span) else span
    if not span or not span["high"]:
        return ""
    first, last = month_after(data, span["low"]), month_after(data, span["high"])
    return last if not last or first == last else f"{first} to {last}"
