"""The work order in words: its line of the summary, its table, and why each row is in it."""

from __future__ import annotations

import math
from collections.abc import Iterator
from datetime import date

from meshlife.model.days import day_after
from meshlife.model.units import DAY
from meshlife.report.document import Block, Data, Heading, Table, Text
from meshlife.report.views.batteries import wattage
from meshlife.report.wording import counted, listed

_MOST_ROWS = 100
_NOTABLE_CHANGE = 0.1  # of a load
_SURE = 0.99


def day_of(order: Data, seconds: float | None) -> date | None:
    """Return the day that lies so long after the order's today, unless it is centuries away."""
    return day_after(order["today"], seconds)


def day_in_words(order: Data, seconds: float | None) -> str:
    """Return that day for a sentence."""
    return str(day_of(order, seconds) or "a day centuries away")


def brief(data: Data) -> Iterator[Block]:
    """Yield the line of the summary."""
    if "work_order" in data:
        yield Text(gist(data["work_order"]), essential=True)


def gist(order: Data) -> str:
    """Return what there is to do, and whether to come sooner."""
    cells = order["cells"]
    work = [f"change {counted(len(cells), 'cell') if cells else 'no cell'}"]
    if order["nodes"]:
        work.append(f"replace {counted(len(order['nodes']), 'node')}")
    if order["check"]:
        work.append(f"check {counted(len(order['check']), 'level')}")
    condition = ""
    if full := order["taken_as_full"]:
        are = "is" if full == 1 else "are"
        condition = f", if {counted(full, 'cell')} with no stated charge {are} full today"
    said = f"Work order for {day_in_words(order, order['visit_s'])}{condition}: {', '.join(work)}."
    if (come_by := order["come_by_s"]) is None:
        return said
    early = counted(sum(cell["flat_before_visit"] for cell in cells), "cell")
    when = "now" if come_by < DAY else f"by {day_in_words(order, come_by)}"
    return f"{said} If the levels are right, {early} may be flat before then: come {when}."


def blocks(data: Data) -> Iterator[Block]:
    """Yield the order. Of a long one, the table keeps the most urgent cells."""
    if "work_order" not in data:
        return
    order = data["work_order"]
    yield Heading("The next visit")
    yield Text(gist(order))
    if cells := order["cells"]:
        urgent = sorted(range(len(cells)), key=lambda row: cells[row]["earliest_flat_s"])
        yield _table(order, [cells[row] for row in sorted(urgent[:_MOST_ROWS])])
        after = day_in_words(order, order["visit_after_s"])
        said = (
            f"These may not last to the visit after, on {after}. One cell in ten is flat by the "
            "earliest date. Strands: the others that go dark with it."
        )
        if len(cells) > _MOST_ROWS:
            said += f" They are the {_MOST_ROWS} most urgent."
        yield Text(f"{said} --work-order writes the whole order, with the reasons.", aside=True)
    if order["nodes"]:
        yield Text(f"Down now, to be replaced: {_names(order['nodes'])}.")
    if order["check"]:
        yield Text(f"Due only if the stated level is too high: {_names(order['check'])}.")


def _names(nodes: list[Data]) -> str:
    return listed([node["name"] for node in nodes[:10]], 10, len(nodes))


def _table(order: Data, cells: list[Data]) -> Table:
    columns = {
        "Area": [listed([cell["area"] or ""]) for cell in cells],
        "Change the cell of": [listed([cell["name"]]) for cell in cells],
        "Class": [listed([cell["class"] or ""]) for cell in cells],
        "Level": ["" if cell["level"] is None else f"{cell['level']:.0%}" for cell in cells],
        "Load": [wattage(cell["power_W"] or cell["power_after_W"]) for cell in cells],
        "Likely flat": [str(day_of(order, cell["flat_s"]) or "never") for cell in cells],
        "Earliest": [day_in_words(order, cell["earliest_flat_s"]) for cell in cells],
        "Strands": [f"{cell['strands']:,}" for cell in cells],
    }
    align = dict(zip(columns, "lllrrrrr", strict=True))
    shown = {heading: texts for heading, texts in columns.items() if any(texts)}
    rows = list(zip(*shown.values(), strict=True))
    return Table(list(shown), rows, "".join(align[heading] for heading in shown))


def why_change(order: Data, cell: Data) -> str:
    """Return why a cell is in the order."""
    likely = cell["flat_s"]
    if likely == 0:
        said = "Flat already."
    elif cell["flat_before_visit"]:
        is_likely = likely is not None and likely < order["visit_s"]
        said = f"{'Likely' if is_likely else 'May be'} flat before this visit."
    elif cell["chance_flat"] > _SURE:
        said = "Not expected to last to the visit after."
    else:
        said = f"{cell['chance_flat']:.0%} chance that it will not last to the visit after."
    now, after = cell["power_W"], cell["power_after_W"]
    if now and not math.isclose(now, after, rel_tol=_NOTABLE_CHANGE):
        moves = "rises" if after > now else "falls"
        said += f" After this visit its load {moves} to {wattage(after)}."
    return " ".join([said, *_remarks(cell)])


def why_replace(order: Data, node: Data) -> str:
    """Return why a node is in the order."""
    return " ".join([f"Down on {order['today']}.", *_remarks(node)])


def why_check(order: Data, cell: Data) -> str:
    """Return why a cell's level is worth a second look."""
    said = (
        f"Lasts if it holds {cell['level']:.0%}, but may hold as little as "
        f"{cell['lowest_level']:.0%}, and would then be due."
    )
    return " ".join([said, *_remarks(cell)])


def _remarks(node: Data) -> Iterator[str]:
    if node["new_cell_too_small"]:
        yield "Even a new cell may not last one interval."
    if node["cut_off"]:
        yield "It has no route, so it needs a link as well."
    if node["strands"]:
        yield f"Without it, {counted(node['strands'], 'other goes', 'others go')} dark."
