"""How long a hop takes under each protocol, on an idle channel and with empty queues."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from meshlife.model.errors import InputError
from meshlife.model.network import Network
from meshlife.model.notes import listed
from meshlife.model.presets import PROTOCOLS, RADIOS, TSCH_FRAME, TSCH_SLOT, Radio
from meshlife.model.settings import RadioSettings

#: IEEE 802.15.4 at 2.4 GHz, in symbols of 16 µs: aUnitBackoffPeriod, the clear channel assessment,
#: aTurnaroundTime and macAckWaitDuration. The first two, and macMinBE, are those of OpenThread's
#: `src/core/mac/sub_mac.hpp`.
_BACKOFF, _CCA, _TURNAROUND, _ACK_WAIT = (16e-6 * symbols for symbols in (20, 8, 12, 54))
_MIN_BE, _ACK_BYTES = 3, 5

#: From `src/mesh/RadioInterface.cpp` and `.h` of meshtastic/firmware: the exponents of the
#: contention window, the symbols and further seconds of a slot, and the wait before a resend.
_CW_MIN, _CW_MAX, _SLOT_SYMBOLS, _SLOT_EXTRA, _PROCESSING = 3, 8, 2.5, 7.6e-3, 4.5


@dataclass(frozen=True)
class HopTiming:
    """Seconds. A hop takes a fixed time and a wait that is uniform from 0 to `window`."""

    first: float  # the fixed time of the source's hop
    relayed: float  # that of each later hop
    retry: float  # what each lost frame adds
    window: float
    frame: float  # for which one frame keeps the sender and the receiver busy
    description: str  # completes "Latency: ..."
    source_waits: bool = True  # False if `first` includes the source's wait
    retry_waits: bool = True  # each retry has a wait of its own
    slotframe: float = 0.0  # between a node's chances to send; 0 if it may send at any time

    def fixed(self, hops: int, retries: int) -> float:
        """Return the least time of a packet that makes so many hops, and retries in all."""
        return self.first + (hops - 1) * self.relayed + retries * self.retry

    def waits(self, hops: int, retries: int) -> int:
        """Return the number of its random waits."""
        count = hops if self.source_waits else hops - 1
        return count + retries if self.retry_waits else count

    def longest(self, hops: int, retries: int) -> float:
        """Return the most time that it can take."""
        return self.fixed(hops, retries) + self.waits(hops, retries) * self.window


def _csma(radio: Radio, size: float) -> HopTiming:
    """Unslotted CSMA-CA. A relay acknowledges a frame before it passes it on."""
    attempt = _CCA + _TURNAROUND + radio.airtime(size)
    acknowledging = _TURNAROUND + radio.airtime(_ACK_BYTES)
    return HopTiming(
        first=attempt,
        relayed=acknowledging + attempt,
        retry=_ACK_WAIT + attempt,
        window=(2**_MIN_BE - 1) * _BACKOFF,
        frame=attempt + acknowledging,
        description="each attempt takes IEEE 802.15.4's backoff and the frame's airtime, and a "
        "sleeping leaf sends its own report at once, without waiting for a poll",
    )


def _tsch(radio: Radio, size: float) -> HopTiming:
    """One dedicated cell for each node in the 6TiSCH simulator's slotframe, at a random place."""
    return HopTiming(
        first=TSCH_SLOT,
        relayed=TSCH_SLOT,
        retry=TSCH_FRAME,
        window=TSCH_FRAME - TSCH_SLOT,
        frame=TSCH_SLOT,
        description=f"each node sends in one slot of a {TSCH_FRAME:g} s slotframe, at a random "
        "place, and retries a slotframe later; a schedule with more slots is quicker",
        retry_waits=False,
        slotframe=TSCH_FRAME,
    )


def _meshtastic(radio: Radio, size: float) -> HopTiming:
    """The firmware's `getTxDelayMsec`, `getTxDelayMsecWeighted` and `getRetransmissionMsec`."""
    airtime = radio.airtime(size)
    slot = _SLOT_SYMBOLS * 2**radio.spreading_factor / radio.bandwidth + _SLOT_EXTRA
    own, offset, middling = 2**_CW_MIN, 2 * _CW_MAX, 2 ** ((_CW_MIN + _CW_MAX) // 2)
    return HopTiming(
        first=(own - 1) * slot + airtime,
        relayed=offset * slot + airtime,
        retry=2 * airtime + (own + offset + middling) * slot + _PROCESSING,
        window=(middling - 1) * slot,
        frame=airtime,
        description="each relay waits as a Meshtastic client does after a signal of middling "
        f"strength, {offset * slot:.2g} to {(offset + middling - 1) * slot:.2g} s; after a strong "
        "one it waits several times as long, and in the ROUTER role less",
        source_waits=False,
        retry_waits=False,
    )


#: From a radio and the bytes of a frame. SmartMesh's manager makes its own schedule, which no
#: input states, so it is given that of tsch.
TIMINGS: dict[str, Callable[[Radio, float], HopTiming]] = {
    "zigbee": _csma,
    "thread": _csma,
    "tsch": _tsch,
    "smartmesh": _tsch,
    "meshtastic": _meshtastic,
    "meshtastic-nrf52": _meshtastic,
    "meshtastic-esp32": _meshtastic,
}


def stated_protocols(network: Network) -> list[str]:
    """Return the protocols that any node has."""
    return sorted(set(network.node_values("protocol").tolist()) - {None})


def hop_timing(network: Network) -> HopTiming | None:
    """Return the timing that the stated protocols share, if they do. It holds for every node."""
    settings, found = network.radio or RadioSettings(), set()
    for name in stated_protocols(network):
        protocol = PROTOCOLS[name]
        radio = RADIOS[settings.preset or protocol.radio]
        if name not in TIMINGS or (radio.spreading_factor and not protocol.lora):
            return None
        found.add(TIMINGS[name](radio, settings.packet_bytes))
    return found.pop() if len(found) == 1 else None


def untimed(network: Network) -> InputError:
    """Return the refusal of a latency bound, for a network that has no `hop_timing`."""
    names = stated_protocols(network)
    cause = "a latency bound needs a protocol, which says how long a hop takes"
    remedy = f"Add --protocol with one of {', '.join(TIMINGS)} or lorawan, or leave 'within' out."
    if names:
        cause = f"no one timing of a hop fits {listed(names)} on this radio"
        remedy = "Give all nodes one protocol and a radio that it runs on, or leave 'within' out."
    return InputError(cause, remedy, network.origin.path, "requirement 'within'")
