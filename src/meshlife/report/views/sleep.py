"""The summary of `sleep`."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from meshlife.report.document import Block, Data, Document, Heading, Table, Text
from meshlife.report.limits import given, rounded_down, rounded_up
from meshlife.report.wording import (
    amount,
    chance_with_error,
    counted,
    duration,
    listed,
    provided,
    requirement_clause,
)

_MOST_ROWS, _BRIEF_ROWS = 12, 4
_AT_RANDOM = Text(
    "Nodes sleep at random, on no shared schedule. The chance is of working at one instant.", True
)
_ALL_ASLEEP = (
    "The target is met with every node that may sleep awake 0% of the time, which is hardly the "
    "aim. Give a --floor, or require data to arrive, as in --require at_least=50%."
)


def describe(data: Data) -> Document:
    """Return how much the nodes must be awake, and what that rests on."""
    clause = requirement_clause(data["requirement"], data["network"])
    aim = Text(
        f"The requirement is that {clause}. It then holds with probability "
        f"{chance_with_error(data['works'])}."
    )
    blocks: list[Block] = [aim]
    details: list[Block] = []
    if not data["total_awake"]:
        headline, brief = _ALL_ASLEEP, blocks
        if common := data["common_awake"]["high"]:
            blocks.append(Text(f"One safe share for all would be {rounded_up(common)} awake."))
    elif data["objective"] is None:
        blocks += _common_notes(data)
        headline, brief = provided(data, _common_headline(data)), [*blocks, _AT_RANDOM]
    else:
        headline, table = provided(data, _plan_headline(data)), _shares(data, 8)
        blocks.append(replace(table, rows=table.rows[:_MOST_ROWS]))
        if len(table.rows) > _MOST_ROWS:
            blocks.append(Text(_the_rest(data, table), aside=True))
            details = [Heading("Every node"), table]
        blocks.append(Text(" ".join([*_comparisons(data), *_published(data)])))
        short = _shares(data, 3)
        rows = short.rows[:_BRIEF_ROWS]
        short = replace(short, rows=rows, omitted=len(short.rows) - len(rows))
        brief = [aim, _AT_RANDOM, Text(" ".join(_comparisons(data))), short]
    return Document(
        headline, blocks, data["warnings"], data["assumptions"], details, brief, _next_step(data)
    )


def _next_step(data: Data) -> str:
    if not data["total_awake"]:
        return "Run it again with --floor 10%, or with --require at_least=50%."
    if any(guess["kind"] == "example" for guess in data.get("guesses", ())):
        return "Give your own network as FILE, or a line of relays with --chain."
    if data["objective"] is not None and min(data["awake"].values()) == 0:
        return "Set a --floor, so that every node stays in use."
    if data["objective"] is not None:
        return "Set each node's duty cycle to its share. --csv lists them."
    if data["sleepers"] > 1 and data["awake"] > data["floor"] and not _is_chain(data):
        return "--per-node shows which nodes may sleep more than the others."
    return f"Set the duty cycle to {rounded_up(data['awake'])} or more."


def _is_chain(data: Data) -> bool:
    """Return whether all sleepers are needed at once, so that none can sleep more than another."""
    return math.isclose(data["awake"] ** data["sleepers"], data["works"]["value"], rel_tol=1e-6)


def _aim(data: Data) -> str:
    return f"for a target of {given(data['target'])},"


def _common_headline(data: Data) -> str:
    sleepers = data["sleepers"]
    who = (
        "the node that may sleep"
        if sleepers == 1
        else f"each of the {sleepers:,} nodes that may sleep"
    )
    headline = f"{_aim(data)} {who} must be awake {rounded_up(data['awake'])} of the time"
    if data["service_life_s"]:
        rest = duration(data["sleep_time_s"]) if data["sleep_time_s"] else "none"
        headline += f": it may sleep for {rest} of {duration(data['service_life_s'])}"
    return f"{headline}."


def _common_notes(data: Data) -> Iterator[Block]:
    common = data["common_awake"]
    if data["floor"] > common["high"]:
        yield Text(f"The floor sets this. The target alone needs {rounded_up(common['high'])}.")
    elif common["low"] < common["high"]:
        yield Text(
            f"The true least share lies between {rounded_down(common['low'])} and that figure."
        )
    if unsafe := data["feasible_intervals"][:-1]:
        spans = listed([f"from {rounded_up(a)} to {rounded_down(b)}" for a, b in unsafe])
        yield Text(
            f"The target is also met {spans} awake, where the paper's literal minimum lies. That "
            "is not safe: few nodes are awake to be cut off, and waking more misses the target."
        )


def _plan_headline(data: Data) -> str:
    shares = list(data["awake"].values())
    status = "the least possible" if data["optimal"] else "the best found"
    start = f"{_aim(data)} the {counted(len(shares), 'node')} that may sleep"
    if data["objective"] == "max":
        return f"{start} must be awake at most {rounded_up(max(shares))} of the time ({status})."
    mean = rounded_up(data["total_awake"] / len(shares))
    return f"{start} must be awake {mean} of the time on average ({status})."


def _shares(data: Data, most_names: int) -> Table:
    """Return one row for each share, the highest first, with the nodes that have it."""
    groups: dict[str, list[str]] = {}
    for node, share in sorted(data["awake"].items(), key=lambda item: -item[1]):
        groups.setdefault(rounded_up(share), []).append(node)
    times = data["sleep_time_s"]
    rows = [
        [
            share,
            *([duration(times[nodes[0]]) if times[nodes[0]] else "0"] if times else []),
            listed([data["names"].get(n, n) for n in nodes], most_names),
        ]
        for share, nodes in groups.items()
    ]
    return Table(
        ["Awake", *(["Asleep for"] if times else []), "Nodes"], rows, "rrl" if times else "rl"
    )


def _the_rest(data: Data, table: Table) -> str:
    lowest = sum(share <= data["floor"] for share in data["awake"].values())
    at_floor = f", {lowest:,} of them at {given(data['floor'])}" if lowest else ""
    return f"The other nodes need {table.rows[_MOST_ROWS][0]} or less{at_floor}. --csv lists all."


def _comparisons(data: Data) -> Iterator[str]:
    common, total = max(data["common_awake"]["high"], data["floor"]), data["total_awake"]
    if data["objective"] == "sum":
        yield f"The shares add up to {amount(total, 4)}."
    in_all = amount(common * data["sleepers"], 4)
    yield f"One share for all would be {rounded_up(common)}, or {in_all} in all."


def _published(data: Data) -> Iterator[str]:
    total = data["total_awake"]
    paper = data["published"]["total_awake"]
    if data["objective"] == "sum" and paper and paper > 1.001 * total:
        yield f"The paper's method, which keeps alike nodes equal, needs {amount(paper, 4)}."


def table(data: Data) -> tuple[list[str], list[list[Any]]]:
    """Return each node's share, or the one for all."""
    awake, times = data["awake"], data["sleep_time_s"]
    if data["objective"] is None:
        return ["awake", "sleep_time_s"], [[awake, times]]
    rows = [[i, data["names"].get(i, i), share, times and times[i]] for i, share in awake.items()]
    return ["id", "name", "awake", "sleep_time_s"], rows
