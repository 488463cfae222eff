"""The region, radio and frames of a LoRaWAN network, and the rule that picks a data rate."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from meshlife.model.arrays import Floats, Ints
from meshlife.model.errors import InputError
from meshlife.model.lorawan import regions
from meshlife.model.lorawan.regions import FACTORS, REGIONS, USUAL_PRESET, Region
from meshlife.model.presets import RADIOS, Radio
from meshlife.model.settings import RadioSettings


@dataclass(frozen=True)
class FramePlan:
    """What all nodes share. A node without an `sf` of its own has `fastest` to `slowest`."""

    region: Region
    chip: Radio  # its sensitivity is that at its own spreading factor
    size: float  # bytes of a whole frame
    fastest: int
    slowest: int

    @classmethod
    def of(cls, radio: RadioSettings | None) -> FramePlan:
        """Return the plan of a `[radio]` table. A plain LoRa preset fixes the spreading factor."""
        radio = radio or RadioSettings()
        name, size = radio.preset or USUAL_PRESET, radio.packet_bytes
        chip = RADIOS[name]
        if name in REGIONS:
            region = REGIONS[name]
            fitting = [one for one in region.payloads if size <= region.longest_frame(one)]
            return cls(region, chip, size, FACTORS[0], max(fitting, default=FACTORS[0]))
        found = regions.region_at(radio.frequency or chip.frequency)
        if found is None or not chip.spreading_factor or chip.bandwidth != 125e3:
            raise InputError(
                f"the protocol lorawan does not run on the radio {name} at this frequency",
                f"Name the region's preset: {' or '.join(REGIONS)}.",
            )
        return cls(found, chip, size, chip.spreading_factor, chip.spreading_factor)

    @property
    def airtimes(self) -> Floats:
        """The seconds of a frame, indexed by spreading factor."""
        seconds = np.full(FACTORS.stop, np.nan)
        for factor in FACTORS:
            seconds[factor] = replace(self.chip, spreading_factor=factor).airtime(self.size)
        return seconds

    @property
    def charges(self) -> Floats:
        """The coulombs of a frame and its receive windows, indexed by spreading factor."""
        listening = np.array([self.region.listening(factor) for factor in range(FACTORS.stop)])
        return self.airtimes * self.chip.transmit + listening * self.chip.receive

    def bounds(self, stated: Floats) -> tuple[Ints, Ints]:
        """Return the fastest and slowest spreading factor of nodes that have these `sf` keys."""
        own = np.clip(stated, FACTORS[0], FACTORS[-1])
        fastest, slowest = (np.nan_to_num(own, nan=end) for end in (self.fastest, self.slowest))
        return fastest.astype(np.int64), slowest.astype(np.int64)


def adr_margin(steps: int) -> float:
    """Return the dB above the sensitivity at which ADR ends up so many data rates faster.

    It takes one more step as long as `ADR_STEP` is left beyond its margin.
    """
    if steps == 0:
        return -math.inf
    return regions.ADR_MARGIN + regions.ADR_STEP + regions.DB_PER_FACTOR * (steps - 1)
