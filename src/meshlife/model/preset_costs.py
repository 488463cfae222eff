"""What a node draws by the presets of its protocol and radio."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from meshlife.model import presets
from meshlife.model.arrays import Floats, Ints
from meshlife.model.errors import InputError
from meshlife.model.lorawan.regions import FACTORS, PROTOCOL
from meshlife.model.lorawan.star import is_lorawan
from meshlife.model.lorawan.uplinks import Uplinks, factor_chances
from meshlife.model.network import LEAF, ROUTER, SINK, Network
from meshlife.model.presets import PROTOCOLS, RADIOS, Protocol, Radio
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
    if is_lorawan(network):
        return _lorawan_costs(network, rows)
    radio, roles = network.radio or RadioSettings(), network.roles[rows]
    size, protocols = radio.packet_bytes, network.node_values("protocol")[rows]
    costs, notes = np.full((4, rows.size), np.nan), []
    for name in dict.fromkeys(protocols.tolist()):
        protocol = PROTOCOLS.get(name)
        chip_name = radio.preset or (protocol.radio if protocol else None)
        if chip_name is None:
            continue
        chip, under_it = RADIOS[chip_name], protocols == name
        if protocol and chip.spreading_factor and not protocol.lora:
            raise InputError(
                f"the protocol {name} does not run on the radio {chip_name}",
                "Name an IEEE 802.15.4 radio, or leave the protocol out and give idle_power.",
            )
        for role in (SINK, ROUTER, LEAF):
            idle, send, receive = _charges(chip, protocol, size, role)
            costs[:3, under_it & (roles == role)] = [[idle], [send], [send + receive]]
        slotted = protocol is not None and protocol.slots is not None
        costs[3, under_it] = presets.TSCH_SLOT if slotted else chip.airtime(size)
        if protocol:
            notes.append(f"Under {name}, {protocol.listening}. {_scope(protocol, chip_name, size)}")
        fitted = protocol is not None and slotted and not protocol.radio_alone  # not the chip's
        if radio.tx_power not in (None, chip.tx_power) and not fitted:
            notes.append(
                f"The transmit current is that of {chip_name} at {chip.tx_power:g} dBm, whatever "
                "tx_power says; send_energy and relay_energy replace it."
            )
    return PresetCosts(costs[0], costs[1], costs[2], costs[3], notes)


def _lorawan_costs(network: Network, rows: Ints) -> PresetCosts:
    """Return each node's mean over the spreading factors that it may get. Gateways have none."""
    uplinks, protocol = Uplinks.of(network), PROTOCOLS[PROTOCOL]
    plan, chances = uplinks.plan, factor_chances(network, uplinks)[rows][:, FACTORS]
    send, airtime = chances @ plan.charges[FACTORS], chances @ plan.airtimes[FACTORS]
    is_gateway = network.roles[rows] == SINK
    idle = np.where(is_gateway, np.nan, protocol.base_current or plan.chip.sleep)
    notes = [
        f"Under {PROTOCOL}, {protocol.listening}. A frame costs its airtime at "
        f"{plan.chip.transmit * 1e3:g} mA, whatever tx_power says. Sensors do not count: see "
        "idle_power and send_energy."
    ]
    adapts = (uplinks.fastest < uplinks.slowest)[uplinks.nodes[uplinks.has_level]].any()
    if adapts and (network.maintenance is not None or _gateway_has_cell(network)):
        notes.append(
            "With visits or a gateway on a battery, a cell drains at the mean over the spreading "
            "factors that ADR may give its node while all gateways work."
        )
    send[is_gateway] = np.nan
    return PresetCosts(idle, send, np.full(rows.size, np.nan), airtime, notes)


def _gateway_has_cell(network: Network) -> bool:
    cells = network.node_values("battery")[network.roles == SINK].tolist()
    return any(cell is not None and not cell.mains for cell in cells)


def _scope(protocol: Protocol, chip_name: str, size: float) -> str:
    """Return a sentence on what the figures of a protocol cover."""
    if protocol.radio_alone:
        return (
            f"Only the {chip_name} radio counts ({size:g}-byte frames); processor and sensors "
            "often draw more: see idle_power and send_energy."
        )
    routers = ", but a router's radio alone" if protocol.leaves_poll else ""
    return f"The whole device counts{routers}. Sensors do not: see idle_power and send_energy."


class _Charges(NamedTuple):
    idle: float  # amperes
    send: float  # coulombs for a frame
    receive: float


def _charges(chip: Radio, protocol: Protocol | None, size: float, role: int) -> _Charges:
    if protocol is None:
        return _Charges(np.nan, _exchange(chip, size), chip.airtime(size) * chip.receive)
    asleep = protocol.base_current or chip.sleep
    if slots := protocol.slots:
        return _Charges(asleep + slots.listen, slots.send, slots.receive)
    if protocol.leaves_poll and role == LEAF:
        bare_poll = _exchange(chip, presets.POLL_BYTES)
        poll = protocol.poll_charge or bare_poll
        waking = poll - bare_poll  # what the processor adds to any frame
        return _Charges(
            asleep + poll / presets.ZIGBEE_POLL,
            _exchange(chip, size) + waking,
            chip.airtime(size) * chip.receive,
        )
    # Listening pays for receiving too. Where leaves poll, the base current is theirs alone.
    listening = chip.receive if protocol.leaves_poll else protocol.base_current or chip.receive
    return _Charges(listening, chip.airtime(size) * max(chip.transmit - chip.receive, 0), 0.0)


def _exchange(chip: Radio, size: float) -> float:
    """Return the coulombs that a radio takes to send a frame and await its acknowledgement."""
    return chip.airtime(size) * chip.transmit + presets.ACK_WAIT * chip.receive
