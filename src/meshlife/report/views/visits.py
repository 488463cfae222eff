"""What visits achieve: a section of an assessment, and the answer of `improve --visits`."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from meshlife.model.units import DAY, YEAR
from meshlife.report.document import Block, Data, Document, Heading, Table, Text
from meshlife.report.views.compare import design_columns
from meshlife.report.views.upkeep import availability, upkeep_columns
from meshlife.report.wording import (
    amount,
    amount_with_error,
    counted,
    duration,
    duration_with_error,
    requirement_clause,
    works_with_error,
)

_WAVE = 1.25  # an early visit that finds so many times more outages than later ones is pointed out


def _every(upkeep: Data) -> str:
    return f"every {_interval(upkeep['every_s']).removeprefix('1 ')}"


def _interval(seconds: float) -> str:
    """Return a time as a calendar would have it: in whole months or days, if it is so."""
    for name, size, most in (("year", YEAR, 1e4), ("month", YEAR / 12, 24), ("day", DAY, 1000)):
        if (count := round(seconds / size, 6)).is_integer() and 0 < count < most:
            return counted(int(count), name)
    return duration(seconds)


def _span(upkeep: Data) -> str:
    horizon = upkeep["horizon_s"]
    return f"over the first {duration(horizon)}" if horizon else "in the long run"


def _wait(estimate: Data) -> str:
    """Return a time of which the simulation may have found only a lower bound."""
    if estimate["value"] is not None and estimate["high"] is None:
        return f"over {duration(estimate['low'], 2)}"
    return duration_with_error(estimate)


def claim(upkeep: Data) -> str:
    """Return the answer of an assessment with visits, starting in lower case."""
    share = availability(upkeep["availability"])
    return f"the network works {share} of the time {_span(upkeep)}, with a visit {_every(upkeep)}."


def _rows(upkeep: Data) -> dict[str, str]:
    """Return the long-run figures under their labels."""
    dark = (1 - upkeep["availability"]["value"]) * YEAR
    tiny = (
        "under a second" if dark else "none" if upkeep["availability"]["low"] == 1 else "none seen"
    )
    rows = {
        "Share of the time it works": availability(upkeep["availability"]),
        "Outage in a year, on average": duration(dark, 2) if dark >= 1 else tiny,
        "Chance it works just before a visit": availability(upkeep["before_visit"]),
        "Nodes replaced per visit": amount_with_error(upkeep["nodes_per_visit"]),
    }
    if upkeep["cells_per_visit"] is not None:
        below = upkeep["cells_below"]
        which = f"below {amount(100 * below)}%" if below else "flat"
        rows[f"Cells changed per visit ({which})"] = amount_with_error(upkeep["cells_per_visit"])
    return rows


def blocks(data: Data) -> Iterator[Block]:
    """Yield the section of an assessment that stands in place of "How long"."""
    upkeep = data["maintenance"]
    invented = ", on an INVENTED node life of 10 years" * data["summary"]["invented_life"]
    yield Heading(f"With a visit {_every(upkeep)}{invented}")
    yield Text(f"Required: {requirement_clause(data['requirement'], data['network'])}.")
    yield Table([_span(upkeep).capitalize(), ""], list(_rows(upkeep).items()))
    if sentences := [*_first_outage(data), *_wave(upkeep)]:
        yield Text(" ".join(sentences))
    rows = [
        [_moment(time, upkeep), works_with_error(works, fails), amount_with_error(dark)]
        for time, works, fails, dark in zip(
            data["times_s"], data["works"], data["fails"], data["cut_off"], strict=True
        )
    ]
    yield Table(["From new, at", "Chance it works", "Working nodes cut off"], rows)


def brief(data: Data) -> Iterator[Block]:
    """Yield as much of that section as one screen has room for."""
    upkeep = data["maintenance"]
    yield Text(f"Required: {requirement_clause(data['requirement'], data['network'])}.")
    yield Table(["", ""], list(_rows(upkeep).items())[1:])
    yield from map(Text, _wave(upkeep))


def _moment(time: float, upkeep: Data) -> str:
    visits = round(time / upkeep["every_s"], 9)
    if not time:
        return "start"
    return _interval(time) + f", just before visit {visits:,.0f}" * visits.is_integer()


def _first_outage(design: Data) -> Iterator[str]:
    mean, early = design["mttf_s"], design["b10_s"]
    if mean is None:
        return
    if mean["value"] is None:
        yield "It may never have an outage."
    elif mean["value"] == 0:
        yield "It is down at the start."
    else:
        yield f"The first outage comes after {_wait(mean)} on average."
    if mean["value"] != 0 and early["value"] == 0:
        yield "More than one such network in ten is down at the start."
    elif early["value"] and early["high"] is not None:
        yield f"One such network in ten has it within {_wait(early)}."


def _wave(upkeep: Data) -> Iterator[str]:
    lowest, usual = upkeep["lowest"], upkeep["before_visit"]
    if 1 - lowest["high"] > _WAVE * (1 - usual["low"]) + 1e-6:
        worn = not upkeep["horizon_s"] and upkeep["lowest_at_s"] > upkeep["every_s"]
        cause = "Parts that were new together wear out together. " * worn
        when, low = duration(upkeep["lowest_at_s"]), availability(lowest)
        yield f"{cause}Before the visit at {when}, the chance it works is only {low}."


def describe(data: Data) -> Document:
    """Return the longest interval that holds the target, beside the network as it is."""
    before, after, target = data["before"], data["after"], data["target"]
    upkeep = after["maintenance"]
    columns = [_column(design) for design in (before, after)]
    rows = [[label, columns[0].get(label, ""), value] for label, value in columns[1].items()]
    body: list[Block] = (
        [Heading("What limits it"), Text(target["limit"])] if target["limit"] else []
    )
    body += [
        Heading(f"Before and after, {_span(upkeep)}"),
        Table(["", "Before", "After"], rows),
        *(Text(sentence) for sentence in _wave(upkeep)),
        Text(f"It works while {requirement_clause(after['requirement'], after['network'])}.", True),
    ]
    return Document(_verdict(data), body, data["warnings"], data["assumptions"])


def _column(design: Data) -> dict[str, str]:
    upkeep = design.get("maintenance")
    first = {"Mean time to the first outage": _wait(design["mttf_s"])}
    return (
        {"Visits": _every(upkeep), **_rows(upkeep), **first}
        if upkeep
        else {"Visits": "none", **first}
    )


def _verdict(data: Data) -> str:
    upkeep, target = data["after"]["maintenance"], data["target"]
    when = (
        "of the time" if target["figure"] == "availability" else "of the times that a visit comes"
    )
    wanted, found = f"{100 * target['value']:.10g}%", availability(upkeep[target["figure"]])
    caveat = " That rests on an invented node life." * data["invented_life"]
    if target["verdict"] == "unsure":
        return f"No interval is sure to hold {wanted}. At best, it works {found} {when}.{caveat}"
    if target["verdict"] != "met":
        best = f"With a visit {_every(upkeep)}, it works {found} {when}."
        return f"The target of {wanted} is out of reach of visits alone. {best}{caveat}"
    if target["any_interval"]:
        return f"Even with a visit only {_every(upkeep)}, the network works {found} {when}.{caveat}"
    return (
        f"Visit {_every(upkeep)}: the longest interval found at which the network works at least "
        f"{wanted} {when}.{caveat}"
    )


def table(data: Data) -> tuple[list[str], list[list[Any]]]:
    """Return what --csv writes: the network before and after, at the last time."""
    rows = [
        {"design": name, "time_s": data["times_s"][-1]}
        | upkeep_columns(data[name])
        | design_columns(data[name], -1)
        for name in ("before", "after")
    ]
    return list(rows[0]), [list(row.values()) for row in rows]
