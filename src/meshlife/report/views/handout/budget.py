"""What upkeep costs, what to keep in stock, and what the next visit has to do."""

from __future__ import annotations

from collections.abc import Iterator

from meshlife.model.units import DAY
from meshlife.report.document import Block, Data, Heading, Table, Text
from meshlife.report.views.assess.budget import enough, mean, parts_of
from meshlife.report.views.assess.work_order import day_of
from meshlife.report.views.handout.figures import plain_date, when
from meshlife.report.wording import counted, duration, joined

PRICED, UNPRICED = Heading("The budget"), Heading("Parts by year")
_PARTS = {"nodes": ("device", "devices"), "cells": ("battery", "batteries")}
_MOST_YEARS = 15


def of(data: Data) -> Data:
    """Return the section with the budget. It is empty if there is none that may be shown."""
    upkeep: Data = data.get("maintenance", {})
    return upkeep if upkeep.get("total") and not data["summary"]["invented_life"] else {}


def claim(data: Data) -> str:
    """Return the whole cost as a clause, or "" without prices."""
    total = of(data).get("total")
    if not total or total["cost"] is None:
        return ""
    cost = mean(total, "cost")
    about = "" if " to " in cost else "about "
    return f"upkeep for {duration(total['until_s'])} costs {about}{cost}"


def blocks(data: Data) -> Iterator[Block]:
    """Yield the budget by year and the next visit, as far as the result has them."""
    upkeep = of(data)
    if upkeep:
        yield from _budget(upkeep)
    if upkeep or "work_order" in data:
        yield Heading("The next visit")
    if upkeep:
        yield Text(_next_visit(data, upkeep))
    if "work_order" in data:
        yield Text(_work(data["work_order"]))


def _budget(upkeep: Data) -> Iterator[Block]:
    total, years = upkeep["total"], upkeep["years"]
    chance, span = f"{100 * total['spares_chance']:g}%", duration(total["until_s"])
    columns = ["Year to" if years[0]["last_date"] else "Year", "Visits"]
    for part in parts_of(upkeep):
        columns += [f"{_PARTS[part][1].capitalize()} used", f"Spare {_PARTS[part][1]}"]
    if total["cost"] is None:
        yield UNPRICED
        yield Text("No prices were given, so this counts only the parts.")
    else:
        columns += ["Expected cost", "Sum to allow"]
        yield PRICED
        yield Text(
            f"With the inputs as stated, {span} of upkeep cost about "
            f"{mean({**total, 'plausible': None}, 'cost')}. Allow {enough(total, 'cost_at_most')} "
            f"to have enough with {chance} chance"
            f"{', given what is not known' if total['plausible'] else ''}."
        )
    rows = [_row(upkeep, _label(year), year) for year in years[:_MOST_YEARS]]
    yield Table(columns, [*rows, _row(upkeep, "Total", total)])
    later = len(years) - len(rows)
    yield Text(
        "Parts used are averages, with a range where the inputs are uncertain. Each stock of "
        f"spares{'' if total['cost'] is None else ' and each sum to allow'} is enough with "
        f"{chance} chance. Good years offset bad ones, so the total needs less than its years do."
        + (f" The total includes {counted(later, 'later year')}." if later else ""),
        aside=True,
    )


def _label(year: Data) -> str:
    return plain_date(year["last_date"]) if year["last_date"] else str(year["year"])


def _row(upkeep: Data, label: str, outlay: Data) -> list[str]:
    row = [label, f"{outlay['visits']:,}"]
    for part in parts_of(upkeep):
        row += [mean(outlay, part), enough(outlay, f"spare_{part}")]
    if outlay["cost"] is not None:
        row += [mean(outlay, "cost"), enough(outlay, "cost_at_most")]
    return row


def _next_visit(data: Data, upkeep: Data) -> str:
    visit = upkeep["schedule"][0]
    spares = visit["plausible"] or visit
    bring = joined([counted(spares[f"spare_{part}"], *_PARTS[part]) for part in parts_of(upkeep)])
    said = f"It is due {when(data, visit['time_s'])}. To be safe, bring {bring}"
    if visit["cost"] is None:
        return f"{said}."
    return f"{said}. Expect a cost of {mean(visit, 'cost')}; allow {enough(visit, 'cost_at_most')}."


def _work(order: Data) -> str:
    work = [f"{counted(len(order['cells']), *_PARTS['cells'])} to change"]
    if order["nodes"]:
        work.append(f"{counted(len(order['nodes']), 'device')} to replace")
    if order["check"]:
        work.append(f"{counted(len(order['check']), 'battery level')} to check")
    said = f"The work order names {joined(work)}."
    if full := order["taken_as_full"]:
        said += f" It takes {counted(full, *_PARTS['cells'])} of unknown charge to be full."
    if (come_by := order["come_by_s"]) is None:
        return said
    early = counted(sum(cell["flat_before_visit"] for cell in order["cells"]), *_PARTS["cells"])
    day = "at once" if come_by < DAY else f"by {plain_date(str(day_of(order, come_by)))}"
    return f"{said} {early} may run out before the visit, so someone should come {day}."
