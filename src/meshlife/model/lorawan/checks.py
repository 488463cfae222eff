"""What a LoRaWAN network may not state."""

from __future__ import annotations

import math

import numpy as np

from meshlife.model.errors import InputError, quoted
from meshlife.model.lorawan.plan import FramePlan
from meshlife.model.lorawan.regions import FACTORS, HEADER_BYTES, PROTOCOL
from meshlife.model.network import SINK, Network
from meshlife.model.policies import RoutingPolicy


def check_lorawan(network: Network, policies: list[RoutingPolicy]) -> None:
    """Refuse other protocols, routes, and frames that the region does not have."""
    nodes = network.roles != SINK
    if nodes.all():
        raise InputError(
            "LoRaWAN nodes send to gateways, and there is none",
            "Name one with --sink, or give it the role 'gateway'.",
        )
    if others := set(network.node_values("protocol")[nodes].tolist()) - {None, PROTOCOL}:
        raise InputError(
            f"LoRaWAN cannot share a network with the protocol {min(others)}",
            "Assess each network by itself.",
        )
    routed = [one.name for one in policies if not one.repairs]
    if routed or network.nodes.given("parents").any():
        what = f"the routing policy {quoted(routed[0])}" if routed else "the nodes' 'parents'"
        raise InputError(
            f"LoRaWAN cannot follow {what}: any gateway may receive a packet", "Leave it out."
        )
    _check_frames(network, FramePlan.of(network.radio))


def _check_frames(network: Network, plan: FramePlan) -> None:
    region, rows = plan.region, np.flatnonzero(network.roles != SINK)
    factors = np.nan_to_num(network.node_values("sf")[rows], nan=plan.slowest)
    # A size that is only assumed is not refused. It gets the warning on the dwell time.
    is_stated = "packet_size" in network.settings.get("radio", {})
    for factor, first in zip(*np.unique(factors, return_index=True), strict=True):
        who = f"node {quoted(network.names[rows[first]])}"
        if factor not in region.payloads:
            raise InputError(
                f"{who} has the spreading factor {factor:g}, which {region.name} lacks for uplinks",
                f"Give an sf from {min(region.payloads)} to {max(region.payloads)}, or none for "
                "ADR to choose it.",
            )
        most = region.longest_frame(int(factor))
        if plan.size > most and is_stated:
            why = ""
            if math.isfinite(region.dwell_time):
                why = f", to keep within its dwell time of {region.dwell_time * 1e3:.0f} ms"
            lower = ", or give a lower sf" if most < region.longest_frame(FACTORS[0]) else ""
            raise InputError(
                f"a packet of {plan.size:g} bytes is too long for {who} at SF{factor:g}: "
                f"{region.name} allows {most}, of which {HEADER_BYTES} are headers{why}",
                f"Shorten packet_size in [radio]{lower}.",
            )
