"""The links of LoRaWAN: path loss from a node to a gateway, at the node's slowest data rate."""

from __future__ import annotations

from dataclasses import dataclass, fields, replace
from typing import ClassVar

import numpy as np

from meshlife.model.arrays import Floats, Ints
from meshlife.model.links import LEAST_UP_SIGMAS, Budget, Ends, PathLossModel, within_limits
from meshlife.model.lorawan.plan import FramePlan
from meshlife.model.lorawan.regions import DB_PER_FACTOR
from meshlife.model.settings import RadioSettings
from meshlife.model.surroundings import CLEAR, Surroundings


@dataclass(frozen=True, kw_only=True)
class UplinkModel(PathLossModel):
    """Only the way to the gateway counts, so a gateway's own `tx_power` does not."""

    node_keys: ClassVar[tuple[str, ...]] = ("range", "mast", "tx_power", "antenna_gain", "sf")

    plan: FramePlan
    usual_power: float  # dBm of a node that states none
    usual_gain: float  # likewise, in dB

    @classmethod
    def of(cls, radio: RadioSettings, surroundings: Surroundings = CLEAR) -> UplinkModel:
        """Return the model of a `[radio]` table."""
        plan = FramePlan.of(radio)
        power = radio.stated().get("tx_power", plan.chip.tx_power)
        # A frame that is too long for the slowest data rates leaves less sensitivity.
        rated = radio.stated().get("sensitivity", plan.chip.sensitivity)
        lost = DB_PER_FACTOR * (plan.chip.spreading_factor - plan.slowest)
        path = PathLossModel.of(replace(radio, sensitivity=rated + lost), surroundings)
        shared = {field.name: getattr(path, field.name) for field in fields(path)}
        return cls(**shared, plan=plan, usual_power=power, usual_gain=radio.antenna_gain)

    def _advantages(self, ends: Ends) -> Floats:
        """Return the dB that each end adds to an uplink, beyond those of `[radio]`."""
        assert ends.gateways is not None
        slowest = self.plan.bounds(ends.keys["sf"])[1]
        sending = np.nan_to_num(ends.keys["tx_power"] - self.usual_power)
        sending += DB_PER_FACTOR * (slowest - self.plan.slowest)
        antenna = np.nan_to_num(ends.keys["antenna_gain"] - self.usual_gain)
        return antenna + np.where(ends.gateways, 0.0, sending)

    def reach(self, ends: Ends) -> Floats:
        """Return the distance past which no link works once in a hundred, or a shorter `range`."""
        super().reach(ends)  # refuses nodes without any position
        most = 2 * max(float(self._advantages(ends).max()), 0.0)
        farthest = self.channel.distance(-LEAST_UP_SIGMAS * self.channel.shadowing - most)
        return within_limits(farthest, ends, self.surroundings)

    def budget(self, ends: Ends, pairs: Ints) -> Budget:
        """Return each uplink's losses, and the chances that follow."""
        (losses, margin), added = self.losses(ends, pairs), self._advantages(ends)
        margin = margin + added[pairs[:, 0]] + added[pairs[:, 1]]
        return Budget(
            source=self.source,
            losses=losses,
            margin=margin,
            up=self.channel.up(margin),
            pdr=self.channel.pdr(margin),
        )
