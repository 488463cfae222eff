"""The long-run figures of visited or solar networks, wherever designs stand side by side."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

from meshlife.model.units import YEAR
from meshlife.report.document import Block, Data, Heading, Table
from meshlife.report.wording import (
    amount_with_error,
    chance,
    chance_with_error,
    duration,
    with_error,
)

_UPKEEP_FIGURES = ("availability", "before_visit", "nodes_per_visit", "cells_per_visit")


def long_run(design: Data) -> Data:
    """Return the section that has a network's `availability`. It is empty if outages are final."""
    section: Data = design.get("maintenance") or design.get("sun") or {}
    return section


def outage_time(share: Data) -> str:
    """Return the time in outage that an availability leaves in a year."""
    dark = (1 - share["value"]) * YEAR
    if dark:
        return duration(dark, 2) if dark >= 1 else "under a second"
    return "none" if share["low"] == 1 else "none seen"


def availability(estimate: Data) -> str:
    """Return a share of time, which is often too near 100% for an error in tenths of a point."""
    if estimate["value"] == 1 and 0.9 < estimate["low"] < 0.9999:
        return f"over {_fine(estimate['low'])}"  # tenths of a point would round it up too far
    near = 0.9 < estimate["value"] < 1
    return with_error(estimate, _fine) if near else chance_with_error(estimate)


def share_of_time(share: float) -> str:
    """Return the same without its error."""
    return _fine(share) if 0.9 < share < 1 else chance(share)


def _fine(share: float) -> str:
    return f"{100 * share:.2f}%" if share < 0.999 else chance(share)


def side_by_side(designs: Sequence[Data]) -> Iterator[Block]:
    """Yield the long-run figures of the designs that are visited, if there are any."""
    rows = []
    for design in designs:
        if upkeep := design.get("maintenance"):
            shares = availability(upkeep["availability"]), availability(upkeep["before_visit"])
            parts = upkeep["nodes_per_visit"], upkeep["cells_per_visit"]
            used = [amount_with_error(count) if count else "" for count in parts]
            cost = upkeep.get("cost_per_year")
            rows.append([design["name"], *shares, *used, amount_with_error(cost) if cost else ""])
    if rows:
        columns = ["Design", "Share of time it works", "Before a visit", "Nodes used", "Cells used"]
        columns.append("Cost a year")
        kept = [place for place in range(len(columns)) if any(row[place] for row in rows)]
        yield Heading("With visits, where life is the time to the first outage")
        yield Table([columns[at] for at in kept], [[row[at] for at in kept] for row in rows])


def is_priced(designs: Sequence[Data]) -> bool:
    """Return whether the visits of any design have a cost."""
    return any((design.get("maintenance") or {}).get("cost_per_year") for design in designs)


def upkeep_columns(design: Data, *, priced: bool = False) -> dict[str, Any]:
    """Return a design's long-run figures as single values with their intervals."""
    upkeep = design.get("maintenance") or {}
    keys = (*_UPKEEP_FIGURES, "cost_per_year") if priced else _UPKEEP_FIGURES
    return {"every_s": upkeep.get("every_s")} | {
        key + suffix: (upkeep.get(key) or {}).get(part)
        for key in keys
        for suffix, part in (("", "value"), ("_low", "low"), ("_high", "high"))
    }
