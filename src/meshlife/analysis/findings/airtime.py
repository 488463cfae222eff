"""Warnings on LoRa nodes that are on the air for longer than their region allows."""

from __future__ import annotations

from meshlife.model.arrays import Bools, Floats
from meshlife.model.lorawan.regions import Region
from meshlife.model.network import Network
from meshlife.model.notes import Note, listed, noted


def duty_notes(network: Network, shares: Floats, limit: float) -> list[Note]:
    """Warn of the nodes whose own reports take over the `limit` of the time."""
    over = shares > limit
    return noted(
        "warning",
        over.sum(),
        "{node} {is|are} on the air up to {} of the time, past the legal duty cycle of {}: {}. "
        "Report less often, or use shorter packets or a lower spreading factor.",
        f"{shares.max(initial=0.0):.1%}",
        f"{limit:.0%}",
        _names(network, over),
    )


def dwell_notes(network: Network, airtimes: Floats, region: Region) -> list[Note]:
    """Warn of the nodes whose frames last longer than the region's dwell time."""
    over = airtimes > region.dwell_time
    if not over.any():
        return []
    return noted(
        "warning",
        over.sum(),
        "The packets of {node} are too long, at up to {} ms on the air against {}'s dwell time of "
        "{} ms: {}. Give a shorter packet_size or a lower spreading factor.",
        f"{airtimes[over].max() * 1e3:,.0f}",
        region.name,
        f"{region.dwell_time * 1e3:.0f}",
        _names(network, over),
    )


def _names(network: Network, nodes: Bools) -> str:
    return listed(network.names[nodes][:3].tolist(), 3, int(nodes.sum()), quote=True)
