"""Designs side by side."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import Any

from meshlife.report.document import Block, Data, Document, Heading, Table, Text
from meshlife.report.views.upkeep import side_by_side, upkeep_columns
from meshlife.report.wording import (
    amount,
    amount_with_error,
    duration,
    duration_with_error,
    gain_with_error,
    is_noise,
    listed,
    points,
    requirement_clause,
    works_with_error,
)

FIGURES = ("mttf_s", "b10_s", "median_s", "first_cut_off_s")
TIMED_FIGURES = ("works", "fails", "cut_off")


def describe(data: Data) -> Document:
    """Return the verdict, then every design's figures and its gain over the first."""
    asked = {d["name"]: requirement_clause(d["requirement"], d["network"]) for d in data["designs"]}
    required = [f"Required of {name}: {clause}." for name, clause in asked.items()]
    if len(clauses := set(asked.values())) == 1:
        required = [f"Required: {clauses.pop()}."]
    blocks = [Text(" ".join(required), aside=True), Heading("Side by side"), *tables(data)]
    return Document(_headline(data), blocks, data["warnings"], data["assumptions"])


def _nodes(count: float) -> str:
    return amount(count, 2)


def _change_in_nodes(gain: Data) -> str:
    """Return a signed difference of two counts, to the digits that its error leaves."""
    if gain["method"] == "exact" or is_noise(gain):
        return gain_with_error(gain, _nodes)
    return "+" * (gain["value"] > 0) + amount_with_error(gain, signed=True)


def telling_time(data: Data) -> int:
    """Return the place in `times_s` at which the designs differ most."""
    spreads = [
        sum(abs(design["gain"]["works"][place]["value"]) for design in data["designs"][1:])
        for place in range(len(data["times_s"]))
    ]
    return spreads.index(max(spreads)) if any(spreads) else len(spreads) // 2


def _headline(data: Data) -> str:
    first, *others = data["designs"]
    place = telling_time(data)
    when = f" at {duration(time)}" if data["ages"] and (time := data["times_s"][place]) else ""
    lives = data["ages"] and all(design["gain"]["mttf_s"] for design in others)
    measures: list[tuple[str, Callable[[Data], Data], Callable[[float], str], int]] = [
        *([("mean life", lambda gain: gain["mttf_s"], duration, 1)] if lives else []),
        (f"the chance to work{when}", lambda gain: gain["works"][place], points, 1),
        (
            f"the number of working nodes cut off{when}",
            lambda gain: gain["cut_off"][place],
            _nodes,
            -1,
        ),
    ]
    caveat = " That rests on an invented node life." if data["invented_life"] else ""
    for figure, pick, show, sign in measures:
        best = max(others, key=lambda design: sign * pick(design["gain"])["value"])
        gain = pick(best["gain"])
        if not is_noise(gain):
            winner = best if sign * gain["value"] > 0 else first
            change = f"{figure} changes by {gain_with_error(gain, show)}"
            step = f"from {first['name']} to {best['name']}"
            rank = "best" if others[1:] else "better"
            return f"{winner['name']} is {rank}: {step}, {change}.{caveat}"
    return f"No design is clearly better than {first['name']}.{caveat}"


def tables(data: Data) -> Iterator[Block]:
    """Yield a table for each figure, with a row for each design."""
    place, designs = telling_time(data), data["designs"]
    when = f" at {duration(time)}" if data["ages"] and (time := data["times_s"][place]) else ""
    gains = [design["gain"] for design in designs[1:]]
    figures = [
        (
            f"Chance it works{when}",
            [works_with_error(d["works"][place], d["fails"][place]) for d in designs],
            [gain_with_error(gain["works"][place], points) for gain in gains],
        ),
        (
            f"Working nodes cut off{when}",
            [amount_with_error(d["cut_off"][place]) for d in designs],
            [_change_in_nodes(gain["cut_off"][place]) for gain in gains],
        ),
    ]
    if data["ages"]:
        lives = [duration_with_error(d["mttf_s"]) for d in designs]
        changes = [gain_with_error(g["mttf_s"], duration) if g["mttf_s"] else "" for g in gains]
        figures.insert(0, ("Mean life", lives, changes))
    rows = [
        [title * (row == 0), listed([design["name"]]), values[row], ["", *changes][row]]
        for title, values, changes in figures
        for row, design in enumerate(designs)
    ]
    yield Table(["", "Design", "Value", "Change"], rows, "llrl")
    yield from side_by_side(designs)


def design_columns(design: Data, place: int) -> dict[str, Any]:
    """Return one design's figures at one time, as single values with their intervals."""
    figures = {key: design[key][place] for key in TIMED_FIGURES} | {k: design[k] for k in FIGURES}
    if gain := design["gain"]:
        figures |= {"works_gain": gain["works"][place], "mttf_gain_s": gain["mttf_s"]}
    return {
        key + suffix: figure and figure[part]
        for key, figure in figures.items()
        for suffix, part in (("", "value"), ("_low", "low"), ("_high", "high"))
    }


def long_table(data: Data, labels: Sequence[Data]) -> tuple[list[str], list[list[Any]]]:
    """Return a row for each design and time, which starts with that design's `labels`."""
    visited = any(design.get("maintenance") for design in data["designs"])
    rows = [
        {**label, "time_s": time, **design_columns(design, place)}
        | (upkeep_columns(design) if visited else {})
        for label, design in zip(labels, data["designs"], strict=True)
        for place, time in enumerate(data["times_s"])
    ]
    return list(rows[-1]), [[row.get(column) for column in rows[-1]] for row in rows]


def table(data: Data) -> tuple[list[str], list[list[Any]]]:
    """Return what --csv writes."""
    return long_table(data, [{"design": design["name"]} for design in data["designs"]])
