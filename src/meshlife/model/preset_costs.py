"""What a node draws by the presets of its protocol and radio."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from meshlife.model import presets
from meshlife.model.arrays import Floats, Ints
from meshlife.model.errors import InputError
from meshlife.model.network import LEAF, ROUTER, SINK, Network
from meshlife.model.presets import PROTOCOLS, RADIOS, Radio
from meshlife.model.settings import RadioSettings


class PresetCosts(NamedTuple):
    """One row per node, NaN where no preset says."""

    idle: Floats  # amperes
    send: Floats  # coulombs per own packet, over a link that loses nothing
    relay: Floats  # coulombs to receive a packet and pass it on
    airtime: Floats  # seconds per frame
    notes: list[str]


def preset_costs(network: Network, rows: Ints) -> PresetCosts:
    """Return the costs of the nodes in these rows."""
    radio, roles = network.radio or RadioSettings(), network.roles[rows]
    size, protocols = radio.packet_bytes, network.node_values("protocol")[rows]
    costs, notes = np.full((4, rows.size), np.nan), []
    for protocol in dict.fromkeys(protocols.tolist()):
        name = radio.preset or (PROTOCOLS[protocol].radio if protocol else None)
        if name is None:
            continue
        chip, under_it = RADIOS[name], protocols == protocol
        if protocol in {"tsch", "zigbee"} and chip.spreading_factor:
            raise InputError(
                f"the protocol {protocol} does not run on the radio {name}",
                "Name an IEEE 802.15.4 radio, or leave the protocol out and give idle_power.",
            )
        for role in (SINK, ROUTER, LEAF):
            alike = under_it & (roles == role)
            costs[:3, alike] = np.array(_charges(chip, protocol, size, role))[:, None]
            costs[3, alike] = presets.TSCH_SLOT if protocol == "tsch" else chip.airtime(size)
        if protocol:
            notes.append(
                f"Under {protocol}, {PROTOCOLS[protocol].listening}. Only the {name} radio "
                f"counts ({size:g}-byte frames); processor and sensors often draw more: see "
                "idle_power and send_energy."
            )
        if radio.tx_power not in (None, chip.tx_power):
            notes.append(
                f"The transmit current is that of {name} at {chip.tx_power:g} dBm, whatever "
                "tx_power says; send_energy and relay_energy replace it."
            )
    return PresetCosts(costs[0], costs[1], costs[2], costs[3], notes)


def _charges(chip: Radio, protocol: str | None, size: float, role: int) -> list[float]:
    """Return the idle current, and the coulombs to send and to relay one packet."""
    if protocol == "tsch":
        idle = chip.sleep + presets.TSCH_LISTEN / presets.TSCH_FRAME
        send, receive = presets.TSCH_SEND, presets.TSCH_RECEIVE
    elif protocol == "meshtastic" or (protocol == "zigbee" and role != LEAF):
        idle = chip.receive  # which pays for receiving too
        send, receive = chip.airtime(size) * max(chip.transmit - chip.receive, 0), 0.0
    else:
        wait = presets.ACK_WAIT * chip.receive
        poll = chip.airtime(presets.POLL_BYTES) * chip.transmit + wait
        idle = chip.sleep + poll / presets.ZIGBEE_POLL if protocol else np.nan
        send, receive = chip.airtime(size) * chip.transmit + wait, chip.airtime(size) * chip.receive
    return [idle, send, send + receive]
