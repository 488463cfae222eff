"""The parts with the greatest Birnbaum importance, where that was asked for."""

from __future__ import annotations

from collections.abc import Iterator

from meshlife.report.document import Block, Data, Heading, Table, Text
from meshlife.report.views.assess import sections
from meshlife.report.wording import amount_with_error, listed

ON_ONE_SCREEN = 3


def blocks(data: Data, most: int | None = None) -> Iterator[Block]:
    """Yield the first `most` of these parts, or all that the result lists."""
    if "most_important" not in data:
        return
    parts, title = data["most_important"], f"Birnbaum importance at {_when(data)}"
    if not parts:
        yield Text(f"{title}: no part was found to decide the outcome alone.")
        return
    shown = parts[:most]
    signed = any(part["importance"]["value"] < 0 for part in shown)
    said = "The chance of working with the part up, less that with it down."
    if signed:
        said += " Below 0, its failure helps to meet this requirement."
    if len(parts) > 1 and _may_tie(parts[0]["importance"], parts[1]["importance"]):
        said += " The order may be noise."
    rows = [[_name(part), amount_with_error(part["importance"], signed=signed)] for part in shown]
    yield from (Heading(title), Text(said), Table(["", ""], rows, "ll"))


def _when(data: Data) -> str:
    invented = ", under the invented life" if data["summary"]["invented_life"] else ""
    return sections.moment(data["loss_time_s"]) + invented


def _name(part: Data) -> str:
    if "node" in part:
        return sections.node_name(part)
    return f"{'link' if 'link' in part else 'shock'} {listed([part['name']])}"


def _may_tie(first: Data, second: Data) -> bool:
    overlap = first["low"] <= second["high"] and second["low"] <= first["high"]
    return bool(overlap and first["method"] == "simulated")
