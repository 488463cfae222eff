"""What an assessment says of a network with solar nodes, and what to do about its outages."""

from __future__ import annotations

from collections.abc import Iterator

from meshlife.report.document import Block, Data, Heading, Table, Text
from meshlife.report.views import solar
from meshlife.report.views.unknowns import guessed_kinds
from meshlife.report.views.upkeep import availability, outage_time
from meshlife.report.wording import (
    MONTHS,
    amount,
    amount_with_error,
    chance,
    chance_with_error,
    counted,
    duration,
    listed,
    requirement_clause,
)

_TARGET = 0.999  # the availability that the advice aims at
_SIZING = "'meshlife improve --target {:.1%}'"
TRY_SMALLER = f"{_SIZING.format(_TARGET)} tells whether smaller panels and cells would do."
_MOSTLY = 0.5  # of the time in outage
_CURABLE = 0.8  # of the outage by weather, which leaves room for the noise in it
_NOTABLE_FROST = 0.1
_BRIEF_NODES = 2


def claim(sun: Data, span: str = "") -> str:
    """Return the answer in lower case and without a full stop. A `span` replaces the estimate."""
    share = span or availability(sun["availability"])
    at_best = "at best " if sun["weather"] is None and share[0].isdigit() else ""
    return f"the network works {at_best}{share} of the time over {counted(sun['years'], 'year')}"


def brief(data: Data, *, as_stated: bool = False) -> Iterator[Block]:
    """Yield as much of the section as one screen has room for. `as_stated` follows a range."""
    sun = data["sun"]
    stated = f"With the inputs as stated, it works {availability(sun['availability'])} of the time."
    if sentences := [*([stated] if as_stated else []), *_outages(sun)]:
        yield Text(" ".join(sentences))
    yield Text(" ".join([*_causes(sun), *_first_outage(data)]))
    if darkest := data["summary"].get("darkest"):
        nodes = [f"{_hours(one)} for {_names(one)}" for one in darkest[:_BRIEF_NODES]]
        yield Text(f"Most dark hours a year: {'; '.join(nodes)}.")


def blocks(data: Data) -> Iterator[Block]:
    """Yield the section that stands in place of "How long"."""
    sun = data["sun"]
    yield Heading(f"On sunlight{', with the inputs as stated' if 'plausible' in data else ''}")
    yield Text(f"Required: {requirement_clause(data['requirement'], data['network'])}.")
    yield Table([f"Over {counted(sun['years'], 'year')}", ""], list(_rows(sun)))
    yield Text(" ".join([*_frost(sun), *_first_outage(data)]))
    if solar.worst_month(sun):
        shares = list(map(chance, sun["by_month"]))
        rows = list(zip(MONTHS[:6], shares[:6], MONTHS[6:], shares[6:], strict=True))
        yield Table(["Month", "It works", "Month", "It works"], rows, "lrlr")


def darkest(data: Data) -> Iterator[Block]:
    """Yield the nodes with the most dark hours."""
    if nodes := data["summary"].get("darkest"):
        rows = [
            [_names(one), amount_with_error(one["dark_hours"]), solar.frost(one["frost_share"])]
            for one in nodes
        ]
        yield Heading("The nodes that go dark most")
        yield Table(["Node", "Dark hours a year", "Due to frost"], rows)
        yield Text("Dark hours are those without charge. --csv lists every node's.", aside=True)


def _hours(alike: Data) -> str:
    """Return the dark hours to the nearest ten or better, so never more than a year has."""
    hours = alike["dark_hours"]["value"]
    return amount(hours, 2 if hours < 1000 else 3)


def _names(alike: Data) -> str:
    names, count = alike["nodes"]["names"], alike["nodes"]["count"]
    noun = ("nodes " if count > 1 else "node ") if names[0].isdigit() else ""
    return noun + listed(names, 3, count)


def _rows(sun: Data) -> Iterator[tuple[str, str]]:
    yield "Share of the time it works", availability(sun["availability"])
    if sun["weather_alone"]:
        yield "The same, if only the weather failed it", availability(sun["weather_alone"])
    yield "Outage in a year, on average", outage_time(sun["availability"])
    yield "Chance of an outage in a year", chance_with_error(sun["outage_in_a_year"])
    if sun["worst_month"]:
        yield "Outages in a year", amount_with_error(sun["outages_per_year"])
        yield "The longest of all those years, on average", solar.longest(sun)
    if month := solar.worst_month(sun):
        yield "Worst month", month


def _outages(sun: Data) -> Iterator[str]:
    if not sun["worst_month"]:
        return
    lasts = "lasts" if sun["longest_outage_s"]["method"] == "exact" else "averages"
    yield (
        f"The chance of an outage in a year is {chance_with_error(sun['outage_in_a_year'])}, and "
        f"the longest in {counted(sun['years'], 'year')} {lasts} {solar.longest(sun)}."
    )
    if month := solar.worst_month(sun):
        share = sun["by_month"][sun["worst_month"] - 1]
        works = f"{share:.0%}" if 0.01 < share < 0.99 else chance(share)
        yield f"The worst month is {month}, when it works {works} of the time."


def _causes(sun: Data) -> Iterator[str]:
    if (alone := sun["weather_alone"]) and alone["value"] > sun["availability"]["high"]:
        yield f"If only the weather failed it, it would work {availability(alone)} of the time."
    yield from _frost(sun)


def _frost(sun: Data) -> Iterator[str]:
    if (share := sun["frost_share"]) is None or sun["weather"] is None:
        return
    said = f"Frost causes {solar.frost(share)} of the outage"
    is_notable = share >= _NOTABLE_FROST
    yield f"{said}, as a frozen cell takes no charge." if is_notable else f"{said}."


def _first_outage(data: Data) -> Iterator[str]:
    sun, typical = data["sun"], data["median_s"]
    month, day = sun["start"].split("-")[-2:]
    start = f"From full cells on {int(day)} {MONTHS[int(month) - 1]}"
    if typical["value"] == 0:
        yield "It is more likely than not to be down at the start."
    elif typical["high"] is None and not sun["worst_month"]:
        yield f"{start}, the simulation saw no outage in {counted(sun['years'], 'year')}."
    elif typical["high"] is None:
        yield f"{start}, the first outage typically takes {duration(typical['low'], 2)} or more."
    else:
        usually = "" if typical["method"] == "exact" else "typically "
        yield f"{start}, the first outage {usually}comes after {duration(typical['value'], 2)}."


def step_for_other_causes(data: Data) -> str:
    """Return what to do if less than half of a notable outage is the weather's, or else ""."""
    sun = data["sun"]
    if sun["availability"]["value"] >= _TARGET or solar.is_mostly_weather(sun):
        return ""
    if "no_repairs" in guessed_kinds(data):
        return (
            "Dead nodes that nobody replaces cause most of the outage. If someone would come, add "
            '[maintenance] with, say, every = "3 months".'
        )
    return (
        "Weak links, failing parts or flat primary cells cause most of the outage, and not the "
        "sun. Look to better ones, second paths or visits."
    )


def step_for_the_weather(data: Data) -> str:
    """Return what to do about a notable outage, or else ""."""
    sun = data["sun"]
    if sun["availability"]["value"] >= _TARGET:
        return ""
    sizing = _SIZING.format(_within_reach(sun))
    if (sun["frost_share"] or 0) >= _MOSTLY:
        return (
            'Try a cell that charges in frost (battery = "lto") or a warmer box (box_warming). '
            f"Then size the boxes with {sizing}."
        )
    return f"{sizing} finds the cheapest panels and cells that are enough."


def _within_reach(sun: Data) -> float:
    """Return a target that boxes alone can meet: none of them mends the outage of failing parts."""
    share, alone = sun["availability"]["value"], sun["weather_alone"]
    if not alone or share >= _TARGET * alone["value"]:
        return _TARGET
    ceiling = share / alone["value"]  # as if the two causes were independent
    return float(share + _CURABLE * (ceiling - share))
