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
_NARROW = 0.02  # of its upper end: such a range is told as one figure
_FINEST_PART = 0.1


def _rounded(value: float, step: float, rounding: Callable[[float], int] = round) -> str:
    """Return a multiple of a power of ten."""
    return f"{round(rounding(round(value / step, 6)) * step, 12):,.15g}"


def _step(size: float) -> float:
    """Return the place value of a number's first digit."""
    return 10.0 ** math.floor(math.log10(size)) if size > 0 else 1.0


def _place(value: float, spread: float, finest: float = 0.0) -> float:
    """Return the last digit to print: the second or, if the `spread` is small, the third."""
    second = _step(value) / 10
    return max(second if spread >= second else second / 10, finest)


def _range(outlay: Data, figure: str) -> Data | None:
    """Return a mean's plausible range, if that says more than the mean and its interval."""
    span: Data | None = (outlay["plausible"] or {}).get(figure)
    if span is None or span["high"] - span["low"] <= _NARROW * span["high"]:
        return None
    return span if is_wider(span, outlay[figure]) else None


def mean(outlay: Data, figure: str) -> str:
    """Return the mean "nodes", "cells" or "cost": as a range, if the unsure inputs leave one."""
    finest = 0.0 if figure == "cost" else _FINEST_PART
    if span := _range(outlay, figure):
        low, high = span["low"], span["high"]
        first = _rounded(low, _place(low, (high - low) / 2, finest), math.floor)
        return f"{first} to {_rounded(high, _place(high, (high - low) / 2, finest), math.ceil)}"
    value, low, high = (outlay[figure][key] for key in ("value", "low", "high"))
    shown = _rounded(value, _place(value, (high - low) / 2, finest))
    return f"under {finest:g}" if value and shown == "0" else shown


def enough(outlay: Data, key: str) -> str:
    """Return "spare_nodes", "spare_cells" or "cost_at_most", allowing for any unsure inputs."""
    value = (outlay["plausible"] or outlay)[key]
    if key != "cost_at_most":
        return f"{value:,}"
    return _rounded(value, _place(value, abs(value - outlay["cost"]["value"])), math.ceil)


def _chance(upkeep: Data) -> str:
    return f"{100 * upkeep['total']['spares_chance']:g}%"


def parts_of(upkeep: Data) -> list[str]:
    """Return the kinds of part that visits may use."""
    return ["nodes"] if upkeep["cells_per_visit"] is None else ["nodes", "cells"]


def brief(data: Data) -> Iterator[Block]:
    """Yield the total and the next visit, if there is a budget."""
    upkeep = data.get("maintenance", {})
    if upkeep.get("total"):
        yield Text(_total(upkeep), essential=True)
        yield Text(_next_visit(upkeep), essential=True)


def _total(upkeep: Data) -> str:
    total = upkeep["total"]
    if total["cost"] is None:
        used = " and ".join(f"{mean(total, part)} {part}" for part in parts_of(upkeep))
        return f"Parts for {duration(total['until_s'])}: {used} on average."
    basis = "on average"
    if _range(total, "cost") and total["most_unsure"]:
        basis = f"(mostly due to {total['most_unsure']})"
    said = (
        f"Budget for {duration(total['until_s'])}: {mean(total, 'cost')} {basis}; "
        f"{enough(total, 'cost_at_most')} is enough with {_chance(upkeep)} chance."
    )
    first = upkeep["years"][0]
    if 1 < first["visits"] < total["visits"]:
        said += f" First year: hold {_spares(upkeep, first)}; it costs {_cost(first)}."
    return said


def _spares(upkeep: Data, outlay: Data) -> str:
    spares = outlay["plausible"] or outlay
    return " and ".join(
        counted(spares[f"spare_{p}"], p.removesuffix("s")) for p in parts_of(upkeep)
    )


def _cost(outlay: Data) -> str:
    return f"{mean(outlay, 'cost')} (allow {enough(outlay, 'cost_at_most')})"


def _next_visit(upkeep: Data) -> str:
    visit = upkeep["schedule"][0]
    bring = _spares(upkeep, visit)
    said = f"Next visit, {visit['date'] or 'in ' + duration(visit['time_s'])}: bring {bring}"
    if visit["cost"] is None:
        return f"{said}, to have enough of each with {_chance(upkeep)} chance."
    return f"{said}; it costs {_cost(visit)}."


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
        "Nodes, cells and cost are means. The spares to hold and the sum to allow are enough "
        f"with {_chance(upkeep)} chance each. Good years offset bad ones, so those columns "
        "add up to more than their total."
        + (" All of them take in the unsure inputs." if ranged else ""),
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
    parts = [title for part in parts_of(upkeep) for title in (part.capitalize(), "Spares")]
    return parts if upkeep["total"]["cost"] is None else [*parts, "Cost", "Allow"]


def _cells(upkeep: Data, outlay: Data) -> Iterator[str]:
    for part in parts_of(upkeep):
        yield mean(outlay, part)
        yield enough(outlay, f"spare_{part}")
    if outlay["cost"] is not None:
        yield mean(outlay, "cost")
        yield enough(outlay, "cost_at_most")
