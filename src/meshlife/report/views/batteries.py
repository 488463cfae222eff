"""The part of an assessment that tells which cells to replace when, and what routing changes."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from meshlife.model.policies import POLICIES
from meshlife.report.document import Block, Data, Heading, Table, Text
from meshlife.report.wording import (
    amount,
    chance_with_error,
    counted,
    dates_after,
    duration,
    duration_with_error,
    gain_with_error,
    listed,
)

_ROWS_ON_SCREEN, _ROWS_IN_BRIEF, _NAME_WIDTH = 5, 3, 24
_CAUSES = {"battery": "flat", "hardware": "fails", "cut_off": "cut off"}
_LABELS = {name: f"{name} (never repaired)" for name, it in POLICIES.items() if it.is_static}


def blocks(data: Data) -> list[Block]:
    """Return the table of replacement dates, what routing changes, and how many packets arrive."""
    return [*_replacements(data), *_policies(data), *_delivery(data)]


def brief(data: Data) -> Iterator[Block]:
    """Yield the same for one screen: the first cells, and routing only where it matters."""
    if nodes := data.get("replace_first", [])[:_ROWS_IN_BRIEF]:
        yield _due(data, nodes, "Cell to replace")
    yield from _delivery(data)
    yield from (block for block in _policies(data) if isinstance(block, Table))


def next_step(data: Data) -> str:
    """Return what to do about the cell that is due first, or "" if none is."""
    if not data.get("replace_first"):
        return ""
    node = data["replace_first"][0]
    name = _short(node["name"])
    if any(guess["kind"] == "presets" for guess in data.get("guesses", ())):
        return (
            f"Measure the mean current of {name}. Real devices often draw far more than a preset."
        )
    return f"Replace the cell of {name} by {date_after(data, node['replace_s'])}."


def date_after(data: Data, seconds: float) -> str:
    """Return the date that lies so long after the day of the run."""
    [date] = dates_after(data["provenance"]["date"], np.array([seconds])).tolist()
    return date or f"in {duration(seconds)}"


def _power(watts: float) -> str:
    unit, size = next(
        ((u, s) for u, s in (("W", 1), ("mW", 1e-3), ("µW", 1e-6)) if watts >= s), ("nW", 1e-9)
    )
    return f"{amount(watts / size)} {unit}"


def _short(name: str) -> str:
    """Cut the middle from a long name, whose end often tells it from the others."""
    half = _NAME_WIDTH // 2
    return name if len(name) <= _NAME_WIDTH else f"{name[: half - 1]}…{name[-half:]}"


def _fate(node: Data) -> str:
    life = node["life_s"]["value"]
    return "lasts" if life is None else f"{_CAUSES[node['cause']]} in {duration(life)}"


def _due(data: Data, nodes: list[Data], title: str) -> Table:
    rows = []
    for node in nodes:
        flat = node["battery_b10_s"]["value"]
        aged = flat is None or node["replace_s"] < flat
        rows.append(
            [
                _short(node["name"]),
                date_after(data, node["replace_s"]),
                duration(node["replace_s"]) + " (shelf life)" * aged,
                _power(node["power_W"]),
                f"{node['relaying']:.0%}",
                _fate(node),
            ]
        )
    columns = [title, "Replace by", "In", "Power", "Relaying", "If not replaced"]
    return Table(columns, rows, "llrrrl")


def _replacements(data: Data) -> Iterator[Block]:
    nodes = data.get("replace_first", [])[:_ROWS_ON_SCREEN]
    if not nodes:
        return
    yield Heading("Batteries to replace first, if all are new today")
    yield _due(data, nodes, "Node")
    yield Text(
        "By its date a cell has a 10% chance of being flat under today's load. Relaying: the share "
        "of its power that goes on others' packets and on retries. --csv lists every node.",
        aside=True,
    )


def _gain(gain: Data | None) -> str:
    if gain is None:
        return ""
    return gain_with_error(gain, duration) if gain["value"] else "the same"


def _policies(data: Data) -> Iterator[Block]:
    if "routing" not in data:
        return
    policies = data["routing"]
    rows = [
        [
            _LABELS.get(policy["policy"], policy["policy"]),
            duration_with_error(policy["mttf_s"]),
            _gain(policy["mttf_gain_s"]),
            _when(policy["first_death_s"]),
            _when(policy["half_dead_s"]),
        ]
        for policy in policies
    ]
    if all(_same_life(policy, policies[0]) for policy in policies[1:]):
        if sentences := [*_deaths(data), *_no_difference(policies), *_bound(data)]:
            yield Text(" ".join(sentences))
        return
    columns = ["Routing", "Mean life", "Against the first", "First death", "Half dead"]
    kept = [column for column in range(len(columns)) if any(row[column] for row in rows)]
    yield Heading("What routing changes, on the same draws")
    yield Table([columns[c] for c in kept], [[row[c] for c in kept] for row in rows])
    yield from (Text(said, aside=True) for said in _bound(data))


def _when(time: Data) -> str:
    return "never" if time["value"] is None else duration(time["value"])


def _same_life(policy: Data, main: Data) -> bool:
    gain = policy["mttf_gain_s"]
    same = gain["value"] == 0 if gain else policy["mttf_s"]["value"] == main["mttf_s"]["value"]
    return same and _when(policy["first_death_s"]) == _when(main["first_death_s"])


def _deaths(data: Data) -> Iterator[str]:
    first, half = data["first_death_s"], data["half_dead_s"]
    if first["value"] is not None:
        later = f", and half are dead after {_when(half)}" if half["value"] else ""
        yield f"The first node dies after {_when(first)} on average{later}."


def _no_difference(policies: list[Data]) -> Iterator[str]:
    names = [policy["policy"] for policy in policies]
    if len(names) > 1 and policies[0]["first_death_s"]["value"] is not None:
        yield f"The network's life is the same under {listed(names, 6)} routing."


def _bound(data: Data) -> Iterator[str]:
    bound, first = data.get("first_death_bound_s"), data["first_death_s"]["value"]
    if not (bound and bound["value"] and first and first <= 1.05 * bound["value"]):
        return
    if bound["value"] > 1.01 * first:
        yield f"Even the best routing, with every link up, has a flat cell within {_when(bound)}."
    else:
        yield "No routing would put off the first death."


def _delivery(data: Data) -> Iterator[Block]:
    node = data.get("least_delivered")
    if node and node["delivered"]["value"] < 1:
        share, tries = chance_with_error(node["delivered"]), counted(node["retries"] + 1, "attempt")
        yield Text(
            f"Packets: the worst node, {_short(node['name'])}, gets {share} through, "
            f"with {tries} a hop."
        )
