"""The budget of a visited network: in brief, by year and visit by visit."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence

from meshlife.model.units import YEAR
from meshlife.report.document import Block, Data, Heading, Table, Text
from meshlife.report.views.ranges import is_wider
from meshlife.report.views.unknowns import INVENTED_LIFE
from meshlife.report.wording import counted, duration

_MOST_VISITS = 60  # in the table
_MOST_DIGITS = 3
_NARROW = 0.02  # of its upper end: such a range is told as one figure
_FINEST_PART = 0.1


def _rounded(value: float, step: float, rounding: Callable[[float], int] = round) -> str:
    """Return a multiple of a power of ten."""
    return f"{round(rounding(round(value / step, 6)) * step, 12):,.15g}"


def _step(size: float) -> float:
    """Return the place value of a number's first digit."""
    return 10.0 ** math.floor(math.log10(size)) if size > 0 else 1.0


def _ends(outlay: Data, figure: str) -> tuple[float, float, bool]:
    """Return a mean's plausible range or its interval, whichever is wider, and if the former."""
    span = (outlay["plausible"] or {}).get(figure)
    is_range = is_wider(span, outlay[figure]) and not math.isclose(span["low"], span["high"])
    ends = span if is_range else outlay[figure]
    return ends["low"], ends["high"], is_range


def _resolution(outlay: Data, figure: str) -> float:
    """Return the finest digit that is worth printing."""
    low, high, _ = _ends(outlay, figure)
    finest = _step(high) / 10 ** (_MOST_DIGITS - 1)
    if figure != "cost":
        finest = max(finest, min(_FINEST_PART, _step(high)))
    return max(finest, _step((high - low) / 2)) if high > low else finest


def mean(outlay: Data, figure: str) -> str:
    """Return the mean "nodes", "cells" or "cost": as a range, if the unsure inputs leave one."""
    low, high, is_range = _ends(outlay, figure)
    step = _resolution(outlay, figure)
    if not is_range or high - low <= max(_NARROW * high, step / 2):
        return _rounded(outlay[figure]["value"], step)
    return f"{_rounded(low, step, math.floor)} to {_rounded(high, step, math.ceil)}"


def enough(outlay: Data, key: str) -> str:
    """Return "spare_nodes", "spare_cells" or "cost_at_most", allowing for any unsure inputs."""
    value = (outlay["plausible"] or outlay)[key]
    if key != "cost_at_most":
        return f"{value:,}"
    step = max(_resolution(outlay, "cost"), _step(value) / 10 ** (_MOST_DIGITS - 1))
    return _rounded(value, step, math.ceil)


def _chance(upkeep: Data) -> str:
    return f"{100 * upkeep['total']['spares_chance']:g}%"


def _parts(upkeep: Data) -> list[str]:
    """Return the kinds of part that visits may use."""
    return ["nodes"] if upkeep["cells_per_visit"] is None else ["nodes", "cells"]


def brief(data: Data) -> Iterator[Block]:
    """Yield the total and the next visit, if there is a budget."""
    upkeep = data.get("maintenance", {})
    if upkeep.get("total"):
        yield Text(f"{_total(upkeep)} {_next_visit(upkeep)}")


def _total(upkeep: Data) -> str:
    total = upkeep["total"]
    if total["cost"] is None:
        used = " and ".join(f"{mean(total, part)} {part}" for part in _parts(upkeep))
        return f"Parts for {duration(total['until_s'])}: {used} on average."
    cost = mean(total, "cost")
    cause = (
        f" (mostly for {total['most_unsure']})" if total["most_unsure"] and " to " in cost else ""
    )
    said = (
        f"Budget for {duration(total['until_s'])}: {cost} on average{cause}, and at most "
        f"{enough(total, 'cost_at_most')} with {_chance(upkeep)} chance."
    )
    first = upkeep["years"][0]
    if 1 < first["visits"] < total["visits"]:
        said += f" First year: {mean(first, 'cost')}, at most {enough(first, 'cost_at_most')}."
    return said


def _next_visit(upkeep: Data) -> str:
    visit = upkeep["schedule"][0]
    spares = visit["plausible"] or visit
    bring = " and ".join(counted(spares[f"spare_{p}"], p.removesuffix("s")) for p in _parts(upkeep))
    said = f"Next visit, {visit['date'] or 'in ' + duration(visit['time_s'])}: bring {bring}"
    if visit["cost"] is None:
        return f"{said}, to have enough with {_chance(upkeep)} chance."
    return f"{said}; it costs {mean(visit, 'cost')}, at most {enough(visit, 'cost_at_most')}."


def blocks(data: Data) -> Iterator[Block]:
    """Yield the budget by year and the schedule, if there is a budget."""
    upkeep = data.get("maintenance", {})
    if not upkeep.get("total"):
        return
    invented = f", on {INVENTED_LIFE}" if data["summary"]["invented_life"] else ""
    yield Heading(f"The budget by year{invented}")
    yield from brief(data)
    yield years_table(upkeep)
    ranged = upkeep["total"]["plausible"] is not None
    yield Text(
        "Nodes, cells and cost are means. The spares are enough, and the cost stays within its "
        f"most, with {_chance(upkeep)} chance each. Good years offset bad ones, so those columns "
        "add up to more than their total."
        + (" Ranges, spares and the most allow for the unsure inputs." if ranged else ""),
        aside=True,
    )
    if not math.isclose(upkeep["every_s"], YEAR):  # or else the years are the visits
        yield Heading(f"Visit by visit{', with the inputs as stated' if ranged else ''}")
        yield _visits_table(upkeep)
        if (later := upkeep["total"]["visits"] - _MOST_VISITS) > 0:
            yield Text(
                f"The years above count the {counted(later, 'later visit')} too.", aside=True
            )


def years_table(upkeep: Data) -> Table:
    """Return a row for each year, and one for the total."""
    years = upkeep["years"]
    labels = [
        f"{year['year']}, to {year['last_date']}" if year["last_date"] else str(year["year"])
        for year in years
    ]
    rows = [
        [label, f"{outlay['visits']:,}", *_cells(upkeep, outlay)]
        for label, outlay in zip([*labels, "Total"], [*years, upkeep["total"]], strict=True)
    ]
    return Table(["Year", "Visits", *_columns(upkeep)], rows)


def _visits_table(upkeep: Data) -> Table:
    rows = [
        [visit["date"] or duration(visit["time_s"]), *_cells(upkeep, {**visit, "plausible": None})]
        for visit in upkeep["schedule"][:_MOST_VISITS]
    ]
    return Table(["Visit", *_columns(upkeep)], rows)


def _columns(upkeep: Data) -> Sequence[str]:
    parts = [title for part in _parts(upkeep) for title in (part.capitalize(), "Spares")]
    return parts if upkeep["total"]["cost"] is None else [*parts, "Cost", "At most"]


def _cells(upkeep: Data, outlay: Data) -> Iterator[str]:
    for part in _parts(upkeep):
        yield mean(outlay, part)
        yield enough(outlay, f"spare_{part}")
    if outlay["cost"] is not None:
        yield mean(outlay, "cost")
        yield enough(outlay, "cost_at_most")
