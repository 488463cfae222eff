"""The constants of LoRaWAN, each under the name that it has in its source.

Names in capitals or camel case are those of Semtech's reference stack, LoRaMac-node (`src/mac`).
Only the data rates of 125 kHz are listed.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import NamedTuple

PROTOCOL, USUAL_PRESET = "lorawan", "lorawan-eu868"
FACTORS = range(7, 13)  # the spreading factors
DB_PER_FACTOR = 2.5  # ChirpStack's SpreadFactorToRequiredSNRTable: -7.5 dB at SF7, -20 dB at SF12
ADR_MARGIN, ADR_STEP = 10.0, 3.0  # dB: ChirpStack's installation_margin, and the divisor of nStep
CAPTURE = 6.0  # dB: powerThreshold in LoRaSim (Bor and others, 2016); no specification has one
HEADER_BYTES = 13  # LORAMAC_FRAME_PAYLOAD_OVERHEAD_SIZE: MHDR 1, FHDR 7, FPort 1 and MIC 4
#: The least seconds before a retry, and the most that chance adds: RECEIVE_DELAY2 is 2 s, and then
#: ACKTIMEOUT is 1 to 3 s.
RETRY_WAIT, RETRY_WINDOW = 3.0, 2.0
_MIN_RX_SYMBOLS, _MAX_RX_ERROR = 6, 0.010  # MinRxSymbols, and SystemMaxRxError in seconds


class Region(NamedTuple):
    """What a regional plan allows an uplink."""

    name: str
    band: tuple[float, float]  # hertz
    payloads: Mapping[int, int]  # MaxPayloadOfDatarate, in bytes, by spreading factor
    downlink_bandwidth: float  # hertz, in both receive windows
    duty_cycle: float = 1.0
    dwell_time: float = math.inf  # seconds
    channels: int = 8  # of 125 kHz, in ChirpStack's region_eu868.toml and region_us915_0.toml

    def longest_frame(self, factor: int) -> int:
        """Return the most bytes of a whole frame at this spreading factor."""
        return self.payloads[factor] + HEADER_BYTES

    def listening(self, factor: int) -> float:
        """Return the seconds of the two receive windows after an uplink, if nothing comes.

        The first has the uplink's spreading factor, and the second SF12 (RX_WND_2_DR). Their
        lengths are those of RegionCommonComputeRxWindowParameters.

        >>> round(REGIONS["lorawan-eu868"].listening(7), 6)
        0.221184
        """
        seconds = 0.0
        for symbol in (2**factor / self.downlink_bandwidth, 2**12 / self.downlink_bandwidth):
            needed = math.ceil(2 * _MIN_RX_SYMBOLS - 8 + 2 * _MAX_RX_ERROR / symbol)
            seconds += max(needed, _MIN_RX_SYMBOLS) * symbol
        return seconds


REGIONS = {
    "lorawan-eu868": Region(  # RegionEU868.h; the duty cycle is EU868_BAND1, of its first channels
        "EU868",
        (863e6, 870e6),
        {7: 242, 8: 242, 9: 115, 10: 51, 11: 51, 12: 51},
        125e3,
        duty_cycle=0.01,
    ),
    "lorawan-us915": Region(  # RegionUS915.h; the dwell time is that of 47 CFR 15.247
        "US915", (902e6, 928e6), {7: 242, 8: 125, 9: 53, 10: 11}, 500e3, dwell_time=0.4
    ),
}

#: EU868_BAND3, around the second receive window's 869.525 MHz: hertz, and the duty cycle there.
EU_WIDE_BAND, EU_WIDE_DUTY_CYCLE = (869.4e6, 869.65e6), 0.1


def region_at(frequency: float) -> Region | None:
    """Return the region whose band holds this frequency."""
    return next((one for one in REGIONS.values() if one.band[0] <= frequency <= one.band[1]), None)
