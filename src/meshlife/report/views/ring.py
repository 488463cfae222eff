"""A ring's availability, with its protocols side by side."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from meshlife.model.estimate import Z95
from meshlife.report.document import Block, Data, Document, Heading, Table, Text
from meshlife.report.views.mains import finite_life
from meshlife.report.views.unknowns import guessed_kinds
from meshlife.report.wording import chance, duration, provided

_MOST_NODES, _MOST_LEVELS, _MOST_TIMES = 3, 4, 7
_CLEARLY_LONGER = 1.05


def describe(data: Data) -> Document:
    """Return the answer for the node that falls first, then the tables."""
    lasting = [_seconds(row[0]) for row in data["duration_s"]]
    worst, best = lasting.index(min(lasting)), lasting.index(max(lasting))
    rows = list(range(len(lasting))) if len(lasting) <= _MOST_NODES else sorted({worst, best})
    blocks: list[Block] = [Heading("How long availability stays above a level"), _lives(data, rows)]
    if len(rows) < len(lasting):
        which = "These are the first and last of {:,} nodes to fall"
        said = (which if len(rows) > 1 else "All {:,} nodes fall together").format(len(lasting))
        blocks.append(Text(f"{said}; --json has all.", aside=True))
    blocks += [*_errors(data, rows), *_over_time(data, rows), Text(_first_death(data))]
    return Document(
        provided(data, _headline(data, worst)),
        blocks,
        data["warnings"],
        data["assumptions"],
        [*_every_node(data), *_balance(data, worst)],
        brief=_brief(data, rows, worst),
        next_step=_next_step(data, worst),
    )


def _brief(data: Data, rows: Sequence[int], worst: int) -> list[Block]:
    """Return every protocol for the node that falls first, and the leading one for the others."""
    others = [row for row in rows if row != worst]
    table = _lives(data, [worst])
    lead = [_lives(data, [row], [data["protocol"]]).rows[0] for row in others]
    curves = {f"Node {data['nodes'][row]}": data["availability"][row] for row in [worst, *others]}
    return [
        replace(table, rows=[*table.rows, *lead]),
        *_errors(data, rows),
        _by_time(data, curves, "Available"),
        Text(_first_death(data)),
    ]


def _next_step(data: Data, worst: int) -> str:
    guessed = guessed_kinds(data)
    if "example" in guessed:
        return "Put in your own values: 'meshlife example ring' writes the file."
    if "battery_law" in guessed:
        return "Run it again with cells that vary little, as the warning shows."
    if "shelf_life" in guessed:
        return "Plan by the cells' shelf life, which ends first."
    lasts = {name: _seconds(p["duration_s"][worst][0]) for name, p in data["protocols"].items()}
    best = max(lasts, key=lasts.__getitem__)
    if lasts[best] > _CLEARLY_LONGER * lasts[data["protocol"]]:
        return f"Consider {best}, under which node {data['nodes'][worst]} lasts longest."
    if data["mean_time_to_first_death_s"] is None:
        return "Nothing."
    first = 1 + max(range(data["n"]), key=data["dies_first"].__getitem__)
    return f"For a longer life, enlarge the batteries that die first, such as that of node {first}."


def _seconds(time: float | None) -> float:
    """Round, so that of two mirrored nodes the first is named on every machine."""
    return math.inf if time is None else float(f"{time:.8g}")


def _level(level: float) -> str:
    return f"{100 * level:.10g}%"


def _span(time: float | None) -> str:
    return "for ever" if finite_life(time) is None else f"for {duration(time)}"


def _life(time: float | None) -> str:
    return duration(finite_life(time))


def _headline(data: Data, row: int) -> str:
    name, protocols = data["protocol"], data["protocols"]
    layout = "line" if name == "line" else "ring"
    said = (
        f"node {data['nodes'][row]} in this {layout} of {data['n']:,} stays "
        f"{_level(data['levels'][0])} available {_span(data['duration_s'][row][0])}"
    )
    if name == "line":
        return f"{said}."
    other = "UMH" if name == "no_backup" else "no_backup"
    first, second = ("without backup" if p == "no_backup" else f"with {p}" for p in (name, other))
    said += f" {first}, and {_span(protocols[other]['duration_s'][row][0])} {second}."
    if not _weighs_backup(data):
        return said
    stops = protocols["UMH" if name == "no_backup" else name]["backup_stops_paying_s"][row]
    if stops is None:
        return f"{said} Backup never stops paying for it."
    return said + (f" Backup stops paying for it after {duration(stops)}." if stops else "")


def _weighs_backup(data: Data) -> bool:
    return any(p["backup_stops_paying_s"] is not None for p in data["protocols"].values())


def _pays(performance: Data, row: int) -> str:
    if performance["backup_stops_paying_s"] is None:
        return ""
    stops, again = (performance[f"backup_{k}_s"][row] for k in ("stops_paying", "pays_again"))
    if stops is None:
        return "always"
    spells = [f"until {duration(stops)}"] * bool(stops) + [f"from {duration(again)}"] * bool(again)
    return ", ".join(spells) or "never"


def _lives(data: Data, rows: Sequence[int], names: Sequence[str] = ()) -> Table:
    protocols = {name: data["protocols"][name] for name in names or data["protocols"]}
    levels = [_level(level) for level in data["levels"][:_MOST_LEVELS]]
    cells = [
        [
            str(data["nodes"][row]) if place == 0 else "",
            name,
            *map(_life, performance["duration_s"][row][:_MOST_LEVELS]),
            _life(performance["mean_time_to_loss_s"][row]),
            _pays(performance, row),
        ]
        for row in rows
        for place, (name, performance) in enumerate(protocols.items())
    ]
    pays = "Backup pays" if _weighs_backup(data) else ""
    columns = ["Node", "Protocol", *levels, "Mean life", pays]
    return Table(columns, cells, "rl" + "r" * (len(levels) + 1) + "l")


def _errors(data: Data, rows: Sequence[int]) -> list[Block]:
    if data["method"] == "exact":
        return []
    shares = [
        _seconds(error) / time
        for performance in data["protocols"].values()
        for row in rows
        for error, time in zip(
            performance["standard_error"]["duration_s"][row],
            performance["duration_s"][row],
            strict=True,
        )
        if finite_life(time)
    ]
    said = (
        f"Simulated: each time is within {Z95 * max(shares, default=0):.1%}, with 95% confidence."
    )
    return [
        Text(said if max(shares, default=0) < math.inf else "Simulated, too briefly.", aside=True)
    ]


def _some_times(data: Data) -> list[int]:
    count = len(data["times_s"])
    shown = min(count, _MOST_TIMES)
    return [round(place * (count - 1) / max(shown - 1, 1)) for place in range(shown)]


def _by_time(data: Data, curves: dict[str, Sequence[float]], corner: str = "") -> Table:
    times = _some_times(data)
    return Table(
        [corner, *(duration(data["times_s"][t]) if data["times_s"][t] else "Start" for t in times)],
        [[label, *(chance(curve[t]) for t in times)] for label, curve in curves.items()],
    )


def _over_time(data: Data, rows: Sequence[int]) -> list[Block]:
    curves = {f"Node {data['nodes'][row]}": data["availability"][row] for row in rows}
    under = "" if data["protocol"] == "line" else f" under {data['protocol']}"
    return [
        Heading(f"Availability{under}"),
        _by_time(data, {**curves, "All alive": data["all_alive"]}),
    ]


def _first_death(data: Data) -> str:
    if finite_life(data["mean_time_to_first_death_s"]) is None:
        return "No node ever dies."
    chances = data["dies_first"]
    most = max(chances)
    likeliest = [node for node, c in enumerate(chances, 1) if c >= most * (1 - 1e-6)]
    said = f"The first death comes after {duration(data['mean_time_to_first_death_s'])} on average"
    if len(likeliest) > 2:
        return f"{said}."
    if most == 1:
        return f"{said}, at node {' and node '.join(map(str, likeliest))}."
    each = " each" * (len(likeliest) > 1)
    who = " or ".join(map(str, likeliest))
    return f"{said}, most likely at node {who} ({chance(max(chances))}{each})."


def _every_node(data: Data) -> list[Block]:
    columns = ["Node", *map(_level, data["levels"]), "Mean life", "Dies first"]
    cells = [
        [str(node), *map(_life, lasts), _life(mean), chance(data["dies_first"][node - 1])]
        for node, lasts, mean in zip(
            data["nodes"], data["duration_s"], data["mean_time_to_loss_s"], strict=True
        )
    ]
    return [Heading(f"Every reported node, {data['protocol']}"), Table(columns, cells)]


def _balance(data: Data, row: int) -> list[Block]:
    curves = {
        f"{name} {term}": performance[f"backup_{term}"][row]
        for name, performance in data["protocols"].items()
        for term in ("gain", "cost")
        if performance["backup_gain"] is not None
    }
    meaning = (
        "The gain is the chance of reaching by the other side. The cost is what the extra load "
        "takes from the node's own side. Their difference is the lead over no backup (eq. 12)."
    )
    title = Heading(f"What backup does for node {data['nodes'][row]}")
    return [title, _by_time(data, curves), Text(meaning, aside=True)] if curves else []


def table(data: Data) -> tuple[Sequence[str], Iterator[list[Any]]]:
    """Return each node's availability at each time, with a column for each protocol."""
    curves = [performance["availability"] for performance in data["protocols"].values()]
    rows = (
        [node, time, *(curve[row][column] for curve in curves)]
        for row, node in enumerate(data["nodes"])
        for column, time in enumerate(data["times_s"])
    )
    return ["node", "time_s", *data["protocols"]], rows
