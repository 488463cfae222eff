"""A plan: what to change, in order, and what each change gains."""

from __future__ import annotations

from typing import Any

from meshlife.report.document import Data, Document, Heading, Text
from meshlife.report.views import calendar, cheapest, sizing, visits
from meshlife.report.views.improve import headline, plausible, sections
from meshlife.report.views.improve.brief import brief
from meshlife.report.views.improve.next_step import next_step
from meshlife.report.views.improve.phrases import was_interrupted


def describe(data: Data) -> Document:
    """Return what is worth buying, the steps of the best plan, and the figures before and after."""
    if data.get("cheapest"):
        return cheapest.describe(data)
    if data["goal"]["figure"] == "interval":
        return visits.describe(data)
    if data["goal"]["figure"] == "cost":
        return sizing.describe(data)
    invented = []
    if data["invented_life"] and not was_interrupted(data):
        invented = [Text(headline.on_the_invented_life(data))]
    blocks = [
        *invented,
        *plausible.blocks(data),
        *sections.obstacle(data),
        *sections.why_none(data),
        *sections.steps(data),
        *sections.single_points(data),
        Heading("Before and after"),
        sections.figures(data),
        *sections.worst_loss(data),
        sections.required(data),
    ]
    document = Document(
        headline.headline(data),
        blocks,
        data["warnings"],
        data["assumptions"],
        brief=[*brief(data)],
        next_step=next_step(data),
    )
    return calendar.with_dates(document, data, _sides(data))


def _sides(data: Data) -> list[tuple[str, Data]]:
    """Return the designs whose lives may be dated: none where a range would belie the dates."""
    if data.get("plausible") or data["goal"]["figure"] not in {"mttf", "b10"}:
        return []
    sides = [("as it is", data["before"]), ("with every step", data["after"])]
    return sides if data["changes"] else sides[:1]


def table(data: Data) -> tuple[list[str], list[list[Any]]]:
    """Return what --csv writes: a row for each change."""
    if data.get("cheapest"):
        return cheapest.table(data)
    if data["goal"]["figure"] == "interval":
        return visits.table(data)
    if data["goal"]["figure"] == "cost":
        return sizing.table(data)
    axes = ["longitude", "latitude", "height"] if data["geographic"] else ["x", "y", "z"]
    keys = ["kind", "id", "name", "site", "beside", "length_m", "cost"]
    rows = [
        [
            *(step, *(change[key] for key in keys)),
            *[*(change["position"] or ()), None, None, None][:3],
            "; ".join(f"{key}={value}" for key, value in change["values"].items()),
            data["goal"]["figure"],
            *(change["gain"][part] for part in ("value", "low", "high")),
            "; ".join(node["name"] for node in change["benefits"]),
            change.get("worthwhile"),
        ]
        for step, change in enumerate(data["changes"], 1)
    ]
    more = ["values", "figure", "gain", "gain_low", "gain_high", "benefits", "worthwhile"]
    if any(change.get("ground_m") is not None for change in data["changes"]):
        more += ["ground_m", "mast_m"]
        rows = [
            [*r, c["ground_m"], c["mast_m"]] for r, c in zip(rows, data["changes"], strict=True)
        ]
    return ["step", *keys, *axes, *more], rows
