"""Typical figures of radios, protocols, environments and cells, each with its source.

They hold near 3 V and room temperature. "Quoted" means that the figure was seen second-hand.
"""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeVar

import numpy as np

from meshlife.model.arrays import Array, Bools
from meshlife.model.errors import InputError, quoted, suggest
from meshlife.model.units import YEAR

T = TypeVar("T")


@dataclass(frozen=True)
class Radio:
    """A transceiver alone, without regulator, processor or sensors. Currents are in amperes."""

    sleep: float
    receive: float
    transmit: float
    tx_power: float  # dBm, at which `transmit` holds
    sensitivity: float  # dBm
    source: str
    frequency: float = 2.44e9
    spreading_factor: int = 0  # 0 for IEEE 802.15.4
    bandwidth: float = 125e3
    preamble: int = 8  # LoRa symbols
    coding_rate: int = 5  # LoRa sends so many bits for every 4
    shadow_distance: float = 0.0  # metres

    @property
    def least_snr(self) -> float:
        """The lowest SNR in dB at which LoRa decodes, on paper."""
        return _least_snr(self.spreading_factor)

    def airtime(self, size: float) -> float:
        """Return the seconds that a frame of `size` bytes is on the air.

        IEEE 802.15.4 adds 6 bytes and sends 250 kbit/s. LoRa follows the formula of LoRaSim and
        Meshtasticator, with an explicit header and a checksum.

        >>> round(RADIOS["lora-sf7"].airtime(20), 4)
        0.0566
        """
        factor = self.spreading_factor
        if not factor:
            return (size + 6) * 8 / 250e3
        symbol = 2**factor / self.bandwidth
        low_rate = symbol > 0.016  # LoRa's low data rate optimisation
        bits_per_block = 4 * (factor - 2 if low_rate else factor)
        blocks = max(math.ceil((8 * size - 4 * factor + 44) / bits_per_block), 0)
        return (self.preamble + 4.25 + 8 + self.coding_rate * blocks) * symbol


class Slots(NamedTuple):
    """What a time-slotted (TSCH) schedule costs, whatever the size of a frame."""

    send: float  # coulombs for a frame
    receive: float  # coulombs for a frame
    listen: float  # mean amperes in slots that stay empty


@dataclass(frozen=True)
class Protocol:
    """How much a node listens, and what else a packet costs it."""

    listening: str
    radio: str  # taken when none is named
    source: str
    policy: str = "min_etx"
    slots: Slots | None = None  # None if routers always listen
    leaves_poll: bool = False  # they sleep between polls, and routers are usually on the mains
    base_current: float | None = None  # amperes of a whole device, in place of its radio's
    poll_charge: float | None = None  # coulombs of a whole device, in place of its radio's
    whole_devices: tuple[str, ...] = ()  # the presets to try, if this one counts the radio alone

    @property
    def radio_alone(self) -> bool:
        """Whether regulator and processor are left out."""
        return self.base_current is None

    @property
    def lora(self) -> bool:
        """Whether it runs on LoRa rather than on IEEE 802.15.4."""
        return bool(RADIOS[self.radio].spreading_factor)


@dataclass(frozen=True)
class Environment:
    """Log-distance path loss with log-normal shadowing."""

    exponent: float
    shadowing: float  # dB
    source: str
    loss_at_1m: float | None = None  # dB; None for that of free space


@dataclass(frozen=True)
class Cell:
    """One cell, at its rated capacity."""

    milliamp_hours: float
    voltage: float
    self_discharge: float  # share of the capacity per year
    shelf_life: float  # seconds
    source: str
    charges_from: float | None = None  # °C; None for a primary cell
    fade: float = 0.0  # the share of the capacity that is lost each year under a panel


class Modem(NamedTuple):
    """The LoRa settings that one of Meshtastic's modem presets stands for."""

    spreading_factor: int
    kilohertz: float
    coding_rate: int


#: Below 1 GHz, from `modemPresetToParams` in `src/mesh/MeshRadio.h` of meshtastic/firmware. The
#: last three are newer (its pull requests 10988 and 10597); the TINY ones are quoted from a port.
MESHTASTIC_MODEMS: dict[str, Modem] = {
    "LONG_FAST": Modem(11, 250, 5),
    "LONG_TURBO": Modem(11, 500, 8),
    "LONG_MODERATE": Modem(11, 125, 8),
    "LONG_SLOW": Modem(12, 125, 8),
    "MEDIUM_FAST": Modem(9, 250, 5),
    "MEDIUM_SLOW": Modem(10, 250, 5),
    "SHORT_TURBO": Modem(7, 500, 5),
    "SHORT_FAST": Modem(7, 250, 5),
    "SHORT_SLOW": Modem(8, 250, 5),
    "LITE_FAST": Modem(9, 125, 5),
    "LITE_SLOW": Modem(10, 125, 5),
    "NARROW_FAST": Modem(7, 62.5, 6),
    "NARROW_SLOW": Modem(8, 62.5, 6),
    "MEDIUM_TURBO": Modem(9, 500, 5),
    "TINY_FAST": Modem(7, 15.6, 5),
    "TINY_SLOW": Modem(8, 15.6, 6),
}


def modem_radio(preset: str) -> str:
    """Return the name that the radio of a Meshtastic modem preset has, if `RADIOS` lists it.

    >>> modem_radio("MEDIUM_FAST")
    'lora-mediumfast'
    """
    return f"lora-{_letters(preset)}"


def _letters(name: str) -> str:
    return re.sub(r"[\s._-]", "", name.lower())


def _least_snr(factor: int) -> float:
    return -7.5 - 2.5 * (factor - 7)


def _lora(factor: int, bandwidth: float = 125e3, preamble: int = 8, coding_rate: int = 5) -> Radio:
    sensitivity = round(-174 + 10 * math.log10(bandwidth) + 6 + _least_snr(factor), 1)
    source = (
        "SX1262 currents: Mbed OS driver notes and a comparison at zbotic.in. Sensitivity: thermal "
        "noise, a 6 dB noise figure and the lowest SNR of the SX1276 datasheet, quoted"
    )
    return Radio(
        0.6e-6,
        4.6e-3,
        0.118,
        22,
        sensitivity,
        source,
        868e6,
        factor,
        bandwidth,
        preamble,
        coding_rate,
    )


def _lorawan(slowest: int, frequency: float, power: float, current: float, source: str) -> Radio:
    """Return a region's radio. Its sensitivity and airtime are those of the slowest data rate."""
    chip = _lora(slowest)
    return replace(
        chip,
        transmit=current,
        tx_power=power,
        frequency=frequency,
        shadow_distance=110.0,
        source=f"At SF{slowest}. {source}. Shadowing is shared over 110 m, the CorrelationDistance "
        f"of ns-3's lorawan module. {chip.source}",
    )


_DRIVER = "Sensitivity: the chip's OpenThread radio driver, quoted"
RADIOS: dict[str, Radio] = {
    "cc2538": Radio(1.3e-6, 20e-3, 24e-3, 0, -97, "TI's CC2538 feature list, quoted"),
    "cc2652r": Radio(0.94e-6, 6.9e-3, 7e-3, 0, -100, f"TI's datasheet, quoted. {_DRIVER}"),
    "nrf52840": Radio(
        1.5e-6, 4.6e-3, 4.8e-3, 0, -100, f"Nordic's figures with DC/DC, quoted. {_DRIVER}"
    ),
    **{f"lora-sf{factor}": _lora(factor) for factor in range(7, 13)},
    "lorawan-eu868": _lorawan(
        12,
        868.1e6,
        14,
        45e-3,
        "LoRaMac-node's 16 dBm EIRP less its antenna gain of 2.15 dB; 45 mA at that power, quoted",
    ),
    "lorawan-us915": _lorawan(10, 915e6, 22, 0.118, "The chip's most, where 30 dBm are allowed"),
    **{
        modem_radio(name): _lora(
            modem.spreading_factor, modem.kilohertz * 1e3, 16, modem.coding_rate
        )
        for name, modem in MESHTASTIC_MODEMS.items()
    },
}

#: Coulombs per slot, and the seconds of a slot and a slotframe, in the 6TiSCH simulator.
TSCH_SEND, TSCH_RECEIVE, TSCH_LISTEN = 54.5e-6, 32.6e-6, 6.4e-6
TSCH_SLOT, TSCH_FRAME = 0.01, 1.01
#: A sleeping leaf: seconds between polls, bytes of a poll, seconds awake after a frame.
ZIGBEE_POLL, POLL_BYTES, ACK_WAIT = 7.5, 12, 1e-3

_PLANNING = "which Mesh America's wiki plans with for a node that is set to save power"

PROTOCOLS: dict[str, Protocol] = {
    "tsch": Protocol(
        "every node listens in one 10 ms slot of 101",
        "cc2652r",
        "The 6TiSCH simulator's slotframe, and its charges per slot: 54.5 µC to send, 32.6 µC to "
        "receive, 6.4 µC to listen",
        slots=Slots(TSCH_SEND, TSCH_RECEIVE, TSCH_LISTEN / TSCH_FRAME),
        whole_devices=("smartmesh",),
    ),
    "zigbee": Protocol(
        "routers always listen; leaves sleep, and poll every 7.5 s",
        "cc2652r",
        "The radio's currents times airtime. The poll (12 bytes, then 1 ms awake) is an assumption",
        leaves_poll=True,
        whole_devices=("thread",),
    ),
    "meshtastic": Protocol(
        "every node always listens",
        "lora-longfast",
        "The radio's currents times airtime, with Meshtasticator's preamble",
        "flood",
        whole_devices=("meshtastic-nrf52", "meshtastic-esp32"),
    ),
    "smartmesh": Protocol(  # `python -m validation.smartmesh` gives these figures
        "a mote draws 36 µA to listen and keep the mesh up",
        "cc2652r",
        "Derived: 35.8 µA, 101 µC to send and 87 µC to receive, fitted to the charge counters of "
        "SmartMesh IP motes in an orchard (Brun-Laguna and others). The radio changes none of "
        "them, and the slot of 10 ms is that of tsch",
        slots=Slots(101e-6, 87e-6, listen=0.0),
        base_current=35.8e-6,
    ),
    "thread": Protocol(
        "routers always listen; end devices sleep, and poll every 7.5 s",
        "nrf52840",
        "Nordic's measurements of a sleepy end device on the nRF52840 DK: 3.05 µA asleep and "
        "18.02 µC a poll. Derived: a packet costs a poll and its further airtime. The 7.5 s are "
        "an assumption, and a router counts its radio alone",
        leaves_poll=True,
        base_current=3.05e-6,
        poll_charge=18.02e-6,
    ),
    "meshtastic-nrf52": Protocol(
        "every node always listens, at 12.5 mA",
        "lora-longfast",
        f"Derived: the middle of 10 to 15 mA (RAK4631, T-Echo), {_PLANNING}. Sending is added",
        "flood",
        base_current=12.5e-3,
    ),
    "meshtastic-esp32": Protocol(
        "every node always listens, at 60 mA",
        "lora-longfast",
        f"Derived: the middle of 40 to 80 mA (Heltec V3), {_PLANNING}. Sending is added",
        "flood",
        base_current=60e-3,
    ),
    "lorawan": Protocol(
        "nodes sleep, and open two receive windows after each frame (class A)",
        "lorawan-eu868",
        "The radio's currents times airtime and LoRaMac-node's windows. Asleep, the 1.6 µA of an "
        "RN2483 module, quoted by Semtech",
        base_current=1.6e-6,
    ),
}

_ANDERSEN = "Andersen, Rappaport and Yoshida (1995), quoted"
ENVIRONMENTS: dict[str, Environment] = {
    "free-space": Environment(2.0, 0.0, "The Friis formula"),
    "office": Environment(3.0, 7.0, f"Hard partitions, 1.5 GHz: {_ANDERSEN}"),
    "open-office": Environment(2.4, 9.6, f"Soft partitions, 900 MHz: {_ANDERSEN}"),
    "retail": Environment(2.2, 8.7, f"914 MHz: {_ANDERSEN}"),
    "factory": Environment(2.0, 6.0, f"Line of sight, 1.3 GHz, the worst values: {_ANDERSEN}"),
    "obstructed-factory": Environment(
        3.0, 6.0, "The worst exponent of Rappaport's table 4.2, quoted; shadowing as in 'factory'"
    ),
    "ground": Environment(
        4.7, 3.2, "Motes near the ground: a link-layer model's input file, quoted", 55.0
    ),
    "built-up": Environment(
        2.08,
        3.57,
        "LoRa, 127.41 dB at 40 m: Bor and others (2016), quoted in LoRa simulators",
        127.41 - 20.8 * math.log10(40),
    ),
    "rooftop": Environment(
        2.32,
        7.8,
        "LoRa with one end high up, 128.95 dB at 1 km: Petäjäjärvi and others (2015) in Oulu, "
        "quoted in INET's LoRaPathLossOulu. Two ends in sight of each other do far better",
        128.95 - 23.2 * math.log10(1000),
    ),
}

#: Makers commonly promise ten years of storage for alkaline and lithium primary cells.
USUAL_SHELF_LIFE = 10 * YEAR

_ASSUMED = "Its fade and self-discharge are assumed"
_LI_ION = Cell(
    3350,
    3.6,
    0.24,
    USUAL_SHELF_LIFE,
    "Panasonic NCR18650B, quoted; 2% a month: HDP Power. Its fade is assumed",
    charges_from=0.0,
    fade=0.04,
)

CELLS: dict[str, Cell] = {
    "cr2032": Cell(225, 3.0, 0.015, USUAL_SHELF_LIFE, "Wikipedia; self-discharge: Rayovac's FAQ"),
    "aa-alkaline": Cell(
        2821.5, 1.5, 0.03, USUAL_SHELF_LIFE, "The 6TiSCH simulator's AA cell; 2-3% a year, quoted"
    ),
    "aa-lithium": Cell(
        3000, 1.5, 0.1 / 15, 15 * YEAR, "Energizer L91, quoted: it loses 10% in 15 years"
    ),
    "ls14500": Cell(
        2600, 3.6, 0.01, USUAL_SHELF_LIFE, "Saft Li-SOCl2, size AA, quoted; loss as the LS26500's"
    ),
    "ls33600": Cell(17000, 3.6, 0.01, USUAL_SHELF_LIFE, "Saft Li-SOCl2, size D, quoted"),
    "18650": _LI_ION,
    "li-ion": _LI_ION,
    "lifepo4": Cell(
        1500, 3.2, 0.24, USUAL_SHELF_LIFE, f"A usual 18650 of LiFePO4. {_ASSUMED}", 0.0, 0.03
    ),
    "lto": Cell(
        1300, 2.4, 0.24, 20 * YEAR, f"A usual 18650 of lithium titanate. {_ASSUMED}", -20.0, 0.01
    ),
}

_ALIASES = {
    "802154": "cc2652r",
    "blemesh": "bluetooth-mesh",
    "btmesh": "bluetooth-mesh",
    "ieee802154": "cc2652r",
    "l91": "aa-lithium",
    "openthread": "thread",
    "smartmeship": "smartmesh",
}


def preset_name(given: object, table: Mapping[str, T], what: str) -> str:
    """Return the name under which `table` lists a preset. Case and punctuation do not count.

    >>> preset_name("LoRa SF9", RADIOS, "radio")
    'lora-sf9'
    """
    if str(given) in table:
        return str(given)
    letters = _letters(str(given))
    names = {**_ALIASES, **{_letters(name): name for name in table}}
    if names.get(letters) not in table:
        raise InputError(
            f"unknown {what} {quoted(given)}",
            f"{suggest(str(given), table)} 'meshlife presets' lists them all.",
        )
    return names[letters]


def leaves_poll(protocols: Array) -> Bools:
    """Return which of these names stand for a protocol with sleeping leaves and wakeful routers."""
    polling = {name for name, protocol in PROTOCOLS.items() if protocol.leaves_poll}
    return np.array([name in polling for name in protocols.tolist()], bool)
