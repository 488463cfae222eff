"""The answer of `improve` for solar nodes: the cheapest panels and cells for a target."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from meshlife.report.document import Block, Data, Document, Heading, Table, Text
from meshlife.report.views.upkeep import availability, share_of_time
from meshlife.report.wording import (
    amount,
    chance_with_error,
    counted,
    duration,
    listed,
    provided,
    requirement_clause,
)

_HOUR, _YEAR_HOURS = 3600, 8760
_MOSTLY = 0.5  # of the outage
_OFTEN_DARK = 10  # times the outage that the plan leaves
_WHEN = ("before", "after")


def describe(data: Data) -> Document:
    """Return the sizes, beside those that the network has."""
    required = requirement_clause(data["requirement"], data["network"])
    findings = [Text(text) for text in (*_limit(data), *_frost(data))]
    spare = [Text(text) for text in _left_dark(data)]
    prices = Text(_prices(data["prices"]), aside=True)
    blocks: list[Block] = [
        *findings,
        Heading("The boxes"),
        _boxes(data, together=False),
        *spare,
        Text("Costs are for new boxes. One that you have need not be made smaller.", aside=True),
        prices,
        Heading(f"Before and after, over {counted(data['after']['sun']['years'], 'year')}"),
        _figures(data),
        Text(f"It works while {required}.", aside=True),
    ]
    return Document(
        provided(data, _verdict(data)),
        blocks,
        data["warnings"],
        data["assumptions"],
        brief=[*findings, *spare, prices, _boxes(data, together=True)],
        next_step=_next_step(data),
    )


def _verdict(data: Data) -> str:
    target, before, after = data["target"], data["before"], data["after"]
    wanted = f"{'the' if target['stated'] else 'the default'} target of {_percent(target['value'])}"
    now, then = (availability(design["sun"]["availability"]) for design in (before, after))
    old, new = _money(before["cost"]), _money(after["cost"])
    watt, watt_hour = (data["prices"][key] for key in ("panel_per_watt", "cell_per_watt_hour"))
    boxes = f"panels and cells that cost {new} (at {watt:,.10g}/W and {watt_hour:,.10g}/Wh)"
    then += " of the time, with all inputs as stated"
    if target["met_before"]:
        enough = f"today's boxes already meet {wanted}: the network works {now} of the time."
        if after["cost"] >= before["cost"]:
            return f"{enough} No cheaper ones were found that do."
        return f"{enough} They cost {old}. Built anew with {boxes}, it works {then}."
    today = f"Today's boxes cost {old}, and give {now}."
    if target["verdict"] == "met":
        return f"{boxes} meet {wanted}: the network works {then}. {today}"
    if _is_above_the_ceiling(target):
        lead = f"{wanted} is out of reach of any size."
    elif target["limit"] == "weather" and target["verdict"] == "missed":
        lead = f"{wanted} is out of reach of the sizes that were tried."
    elif target["verdict"] == "unsure":
        lead = f"the simulated lives are too few to tell whether {wanted} is met."
    else:
        lead = f"no sizes were shown to meet {wanted}."
    return f"{lead} With {boxes}, the network works {then}. {today}"


def _is_above_the_ceiling(target: Data) -> bool:
    return bool(target["ceiling"]["high"] < target["value"])


def _limit(data: Data) -> Iterator[str]:
    target = data["target"]
    if target["limit"] == "failures":
        lost = _hours((target["ceiling"]["value"] - target["aim"]) * _YEAR_HOURS)
        sets = "set" if _is_above_the_ceiling(target) else "may set"
        yield (
            f"Hardware, links or primary cells {sets} the limit: if no box were ever dark, it "
            f"would work {availability(target['ceiling'])} of the time. The boxes are sized to add "
            f"{lost} hours of outage a year."
        )
    elif target["limit"] == "weather":
        yield (
            "Even the largest boxes that were tried go dark too often. So the plan is sized for "
            f"{share_of_time(target['aim'])}, near their best."
        )


def _frost(data: Data) -> Iterator[str]:
    """Tell of the plan's boxes if they miss the target, and else of today's if those do."""
    target = data["target"]
    if target["met_before"]:
        return
    is_limit = target["limit"] == "weather"
    design, whose = (data["after"], "the plan's") if is_limit else (data["before"], "today's")
    share, lto = design["sun"]["frost_share"] or 0, design["with_lto"]
    if lto is None and share < _MOSTLY:
        return
    said = f"Frost causes {share:.0%} of {whose} outage, and no panel charges a frozen cell."
    if lto is not None:
        said += f" LTO cells of the same energy would give {availability(lto)} with {whose} panels."
    yield said


def _left_dark(data: Data) -> Iterator[str]:
    outage = 1 - min(data["target"]["aim"], data["after"]["sun"]["availability"]["value"])
    often = _OFTEN_DARK * outage * _YEAR_HOURS
    names = [box["name"] for box in data["boxes"] if box["after"]["dark_hours"]["value"] > often]
    if names:
        yield f"Left small and often dark, as the others suffice: {listed(names, 3)}."


def _prices(prices: Data) -> str:
    said = (
        f"A watt of panel costs {prices['panel_per_watt']:,.10g}, and a watt-hour of cell "
        f"{prices['cell_per_watt_hour']:,.10g}, in any currency."
    )
    if prices["assumed"]:
        said += f" Assumed: set {listed(prices['assumed'])} with --cost or in [costs]."
    return said


def _boxes(data: Data, *, together: bool) -> Table:
    """Return a row for each node or, `together`, for each change that some share."""
    groups: dict[object, list[Data]] = {}
    for node in sorted(data["boxes"], key=lambda node: -node["after"]["cost"]):
        sizes = tuple(_size(node[when]) for when in _WHEN)
        groups.setdefault(sizes if together else node["id"], []).append(node)
    rows = [
        [
            listed([node["name"] for node in nodes], 2),
            *(cell for when in _WHEN for cell in (_size(nodes[0][when]), _dark(nodes, when))),
        ]
        for nodes in groups.values()
    ]
    return Table(["Node", "Now", "Dark, h a year", "Plan", "Dark, h a year"], rows, "llrlr")


def _size(box: Data) -> str:
    return f"{amount(box['panel_W'])} W, {box['battery']}"


def _dark(nodes: list[Data], when: str) -> str:
    hours = [node[when]["dark_hours"]["value"] for node in nodes]
    return " to ".join(dict.fromkeys(_hours(end) for end in (min(hours), max(hours))))


def _hours(hours: float) -> str:
    return f"{hours:,.0f}" if hours >= 10 else amount(round(hours, 1), 2)


def _figures(data: Data) -> Table:
    before, after = (_column(data, when) for when in _WHEN)
    return Table(["", "Now", "Plan"], [[label, before[label], after[label]] for label in before])


def _column(data: Data, when: str) -> dict[str, str]:
    sun, boxes = data[when]["sun"], [node[when] for node in data["boxes"]]
    longest = sun["longest_outage_s"]["value"]
    return {
        "Cost of panels and cells": _money(data[when]["cost"]),
        "Panels in all": f"{amount(sum(box['panel_W'] for box in boxes))} W",
        "Cells in all": f"{amount(sum(box['battery_J'] for box in boxes) / _HOUR)} Wh",
        "Share of the time it works": availability(sun["availability"]),
        "Hours of outage a year": _hours((1 - sun["availability"]["value"]) * _YEAR_HOURS),
        "Chance of an outage in a year": chance_with_error(sun["outage_in_a_year"]),
        "Longest outage, on average": duration(longest, 2) if longest else "none seen",
    }


def _next_step(data: Data) -> str:
    target = data["target"]
    if data["after"]["sun"]["weather"] is None:
        return "Real weather may need far larger boxes: give it with --weather before you buy any."
    if target["met_before"]:
        return "Buy nothing for boxes that you have. For new ones, --out plan.toml writes the plan."
    if target["verdict"] == "met":
        return "--out plan.toml writes these sizes, which 'meshlife assess' then checks."
    if _is_above_the_ceiling(target):
        return "Weigh repair visits or a second path with 'meshlife compare', or lower --target."
    if target["limit"] == "weather":
        cure = 'battery = "lto"' if data["after"]["with_lto"] else "a smaller load, another tilt"
        return f"Try {cure} or the mains on the darkest nodes, or lower --target."
    return "Run it again with more --runs."


def _percent(share: float) -> str:
    return f"{100 * share:.10g}%"


def _money(cost: float) -> str:
    return f"{cost:,.0f}" if cost >= 100 else amount(cost)


def table(data: Data) -> tuple[list[str], list[list[Any]]]:
    """Return what --csv writes: a row for each solar node."""
    rows = [
        {key: node[key] for key in ("id", "name", "power_W")}
        | {f"{key}_{when}": value for when in _WHEN for key, value in _fields(node[when]).items()}
        for node in data["boxes"]
    ]
    return list(rows[0]), [list(row.values()) for row in rows]


def _fields(box: Data) -> dict[str, Any]:
    return {**box, "dark_hours": box["dark_hours"]["value"]}
