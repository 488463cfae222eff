"""The figures of solar networks in words, for an assessment and for designs side by side."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from meshlife.report.document import Block, Data, Heading, Table, says
from meshlife.report.views.upkeep import availability, long_run, outage_time
from meshlife.report.wording import MONTHS, chance_with_error, duration

#: The figures of the section `sun` that are estimates.
ESTIMATES = ("availability", "outage_in_a_year", "outages_per_year", "longest_outage_s")
_NEXT_TO_NEVER = 0.01  # of the time


def is_solar(data: Data) -> bool:
    """Return whether an assessment's network has solar nodes, or else every design has."""
    return all(design.get("sun") for design in data.get("designs", [data]))


def has_solar(data: Data) -> bool:
    """Return whether any of the designs has solar nodes."""
    return any(design.get("sun") for design in data["designs"])


def tells_instants(data: Data) -> bool:
    """Return whether figures at single times are shown. Of the sun, one hour says little."""
    return not is_solar(data) or says(data, "times_asked")


def longest(sun: Data) -> str:
    """Return the longest outage of a life, on average."""
    seconds = sun["longest_outage_s"]
    return duration(seconds["value"], 2) if seconds["value"] else outage_time(sun["availability"])


def worst_month(sun: Data) -> str:
    """Return the month in which the network works least, or "" if the season does not decide.

    Where parts stay broken, the worst month may just be the last.
    """
    shares = sun["by_month"]
    is_seasonal = is_mostly_weather(sun) and max(shares) > _NEXT_TO_NEVER
    return MONTHS[sun["worst_month"] - 1] if sun["worst_month"] and is_seasonal else ""


def is_mostly_weather(sun: Data) -> bool:
    """Return whether the weather alone would cause half of the outage or more."""
    outage, alone = 1 - sun["availability"]["value"], sun["weather_alone"]
    return bool(not alone or 1 - alone["value"] >= outage / 2)


def frost(share: float | None) -> str:
    """Return the share of an outage that is due to frost, or "" without an outage."""
    return "" if share is None else f"{share:.0%}"


def column_of_some(data: Data) -> Iterator[tuple[str, list[str]]]:
    """Yield the availability of solar designs beside others that have none to rank them by."""
    designs = data["designs"]
    if has_solar(data) and not all(map(long_run, designs)):
        shares = [long_run(design).get("availability") for design in designs]
        yield "Share of time it works", [availability(share) if share else "" for share in shares]


def side_by_side(designs: Sequence[Data]) -> Iterator[Block]:
    """Yield the figures of the designs that have solar nodes, if there are any."""
    designs = [design for design in designs if design.get("sun")]
    suns = [design["sun"] for design in designs]
    columns = {
        "Design": [design["name"] for design in designs],
        "Time it works": [availability(sun["availability"]) for sun in suns],
        "Years with outage": [chance_with_error(sun["outage_in_a_year"]) for sun in suns],
        "Longest": list(map(longest, suns)),
        "Worst in": list(map(worst_month, suns)),
        "By frost": [frost(sun["frost_share"]) for sun in suns],
    }
    if suns:
        columns = {heading: cells for heading, cells in columns.items() if any(cells)}
        yield Heading("On sunlight, where life is the time to the first outage")
        yield Table(list(columns), list(zip(*columns.values(), strict=True)))
