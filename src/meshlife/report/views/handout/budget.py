"""What upkeep costs, what to keep in stock, and what the next visit has to do."""

from __future__ import annotations

from collections.abc import Iterator

from meshlife.model.units import DAY
from meshlife.report.document import Block, Data, Heading, Table, Text
from meshlife.report.views.assess.budget import enough, mean, parts_of
from meshlife.report.views.assess.work_order import day_of
from meshlife.report.views.handout.figures import plain_date, when
from meshlife.report.wording import amount, counted, duration, joined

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
    if order := data.get("work_order"):
        yield Text(_work(order))
    if order and upkeep:
        yield Text(_rule(upkeep, order))
    if upkeep:
        yield Text(_stock(upkeep, order))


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
    said = f"It is due {when(data, visit['time_s'])}."
    if visit["cost"] is None:
        return said
    return f"{said} Expect a cost of {mean(visit, 'cost')}; allow {enough(visit, 'cost_at_most')}."


def batteries_changed(upkeep: Data) -> str:
    """Return which batteries the forecast has every visit change."""
    below = upkeep["cells_below"]
    return f"every battery {f'below {amount(100 * below)}%' if below else 'that is empty'}"


def _rule(upkeep: Data, order: Data) -> str:
    return (
        f"The budget’s rule: the odds and the costs count on changing {batteries_changed(upkeep)}, "
        f"about {order['cells_by_rule']:,.0f} at this visit. The work order instead names those "
        "that may not last to the visit after."
    )


def _stock(upkeep: Data, order: Data | None) -> str:
    visit = upkeep["schedule"][0]
    spares = {part: (visit["plausible"] or visit)[f"spare_{part}"] for part in parts_of(upkeep)}
    said = (
        f"Stock to bring: {joined([counted(n, *_PARTS[part]) for part, n in spares.items()])}. "
        f"{'Each' if len(spares) > 1 else 'That'} covers the budget with "
        f"{100 * upkeep['total']['spares_chance']:g}% chance, and not all of it need be used."
    )
    if order and (ordered := len(order["cells"])) > spares.get("cells", 0):
        return f"{said} The work order takes more: bring {counted(ordered, *_PARTS['cells'])}."
    return said


def _work(order: Data) -> str:
    work = [f"{counted(len(order['cells']), *_PARTS['cells'])} to change"]
    if order["nodes"]:
        work.append(f"{counted(len(order['nodes']), 'device')} to replace")
    if order["check"]:
        work.append(f"{counted(len(order['check']), 'battery level')} to check")
    said = f"For the crew: follow the work order, which names {joined(work)}."
    if full := order["taken_as_full"]:
        said += f" It takes {counted(full, *_PARTS['cells'])} of unknown charge to be full."
    if (come_by := order["come_by_s"]) is None:
        return said
    early = counted(sum(cell["flat_before_visit"] for cell in order["cells"]), *_PARTS["cells"])
    day = "at once" if come_by < DAY else f"by {plain_date(str(day_of(order, come_by)))}"
    return f"{said} {early} may run out before the visit, so someone should come {day}."
