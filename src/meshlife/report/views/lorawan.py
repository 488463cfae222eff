"""Airtime, legal limits and spare capacity of LoRa networks."""

from __future__ import annotations

from collections.abc import Iterator

from meshlife.model.notes import counted
from meshlife.report.document import Block, Data, Heading, Table, Text


def brief(data: Data) -> Iterator[Block]:
    """Yield a line or two for the one screen."""
    figures = data.get("lorawan")
    if figures and figures["collided"] is not None:
        yield Text(_room(figures))


def blocks(data: Data) -> Iterator[Block]:
    """Yield the section for --full and the page."""
    if not (figures := data.get("lorawan")):
        return
    yield Heading(f"LoRaWAN: {figures['region']}, {counted(figures['channels'], 'channel')}")
    yield from brief(data)
    rows = [[f"SF{factor}", f"{count:,}"] for factor, count in figures["nodes_by_sf"].items()]
    yield Table(["Usual spreading factor", "Nodes"], rows)


def _room(figures: Data) -> str:
    collided, more = figures["collided"], figures["more_nodes"]
    taken = "under 0.1%" if collided < 0.001 else f"{collided:.1%}"
    least = f"{100 * figures['least_share']:.{4 if figures['least_share'] > 0.99 else 2}g}%"
    if not more:
        return f"Collisions take {taken} of reports. No room for more nodes at {least} delivery."
    about = counted(int(float(f"{more:.2g}")), "more such node")
    return f"Collisions take {taken} of reports. Room for about {about} at {least} delivery."
