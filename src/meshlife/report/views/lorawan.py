"""Airtime, legal limits and spare capacity of LoRa networks."""

from __future__ import annotations

import math
from collections.abc import Iterator

from meshlife.model.lorawan.regions import REGIONS
from meshlife.model.notes import counted
from meshlife.report.document import Block, Data, Heading, Table, Text
from meshlife.report.wording import amount


def brief(data: Data) -> Iterator[Block]:
    """Yield a few lines for the one screen."""
    if not (figures := data.get("lorawan")):
        return
    said = _legal(figures)
    if figures["collided"] is not None:
        said += f" {_room(figures, is_required='delivery' in data['requirement'])}"
    if said:
        yield Text(said.strip())
    if figures["more_nodes"]:
        yield Text(
            "That leaves out downlinks, and a gateway's limit on frames at once.", aside=True
        )


def blocks(data: Data) -> Iterator[Block]:
    """Yield the section for --full and the page."""
    if not (figures := data.get("lorawan")):
        return
    yield Heading(f"LoRaWAN: {figures['region']}, {counted(figures['channels'], 'channel')}")
    yield from brief(data)
    rows = [[f"SF{factor}", f"{count:,}"] for factor, count in figures["nodes_by_sf"].items()]
    yield Table(["Usual spreading factor", "Nodes"], rows)


def _legal(figures: Data) -> str:
    """Say whether the region's limit is kept. A warning names the nodes that pass it."""
    if (used := figures.get("limit_used")) is None:
        return ""
    region = next(one for one in REGIONS.values() if one.name == figures["region"])
    digits = 4 if 0.9 < used < 1.1 else 2  # near the limit, show on which side of it
    limit = f"{region.duty_cycle:.0%} duty cycle"
    worst = f"{amount(100 * used * region.duty_cycle, digits)}%"
    if math.isfinite(region.dwell_time):
        dwell_ms = 1e3 * region.dwell_time
        limit, worst = f"{dwell_ms:.0f} ms dwell time", f"{used * dwell_ms:,.0f} ms"
    return f"The {limit} is {'kept' if used <= 1 else 'NOT kept'} (worst node: {worst})."


def _room(figures: Data, *, is_required: bool) -> str:
    collided, more = figures["collided"], figures["more_nodes"]
    taken = "under 0.1%" if collided < 0.001 else f"{collided:.1%}"
    least = f"{100 * figures['least_share']:.{4 if figures['least_share'] > 0.99 else 2}g}%"
    room = "No room for more nodes"
    if more:
        room = f"Room for about {counted(int(float(f'{more:.2g}')), 'more such node')}"
    why = "as required of each node" if is_required else "5% below that without collisions"
    return (
        f"Collisions take {taken} of reports. {room} if {least} of all reports must arrive, {why}."
    )
