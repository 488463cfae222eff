"""Nodes with a `tx_power` or an `antenna_gain` of their own, in dB over their radio's."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from meshlife.model.arrays import Floats, Ints
from meshlife.model.presets import RADIOS
from meshlife.model.settings import RadioSettings

ANTENNA_KEYS = ("tx_power", "antenna_gain")


class Extra(NamedTuple):
    """The dB that each of some pairs has over two nodes with the radio's own power and gain."""

    forth: Floats  # from the first end to the second
    back: Floats

    @property
    def weaker(self) -> Floats:
        """That of the weaker direction, which decides whether a link is up."""
        return np.minimum(self.forth, self.back)

    def ratios(
        self, pdr: Callable[[Floats, float], Floats], level: Floats
    ) -> tuple[Floats, Floats]:
        """Return `pdr` and `pdr_back`, the latter NaN where the directions are alike.

        `pdr(level, lead)` is for a direction that is `lead` dB above a weaker one at `level`.
        """
        weak = pdr(level, 0.0)
        strong, leads = weak.copy(), np.abs(self.forth - self.back).round(1)
        for lead in np.unique(leads[leads > 0]).tolist():
            strong[leads == lead] = pdr(level[leads == lead], lead)
        back = np.where(self.back > self.forth, strong, weak)
        return np.where(self.forth > self.back, strong, weak), np.where(leads > 0, back, np.nan)


class Antenna(NamedTuple):
    """The power and gain of a node that states none."""

    tx_power: float
    gain: float

    @classmethod
    def of(cls, radio: RadioSettings) -> Antenna:
        """Return those of a `[radio]` table that has a preset or a power."""
        if radio.tx_power is not None:
            return cls(radio.tx_power, radio.antenna_gain)
        return cls(RADIOS[str(radio.preset)].tx_power, radio.antenna_gain)

    def extra(self, keys: Mapping[str, Floats], pairs: Ints) -> Extra:
        """Return what the nodes' `keys` add to these pairs. A gain serves both directions."""
        power, gain = self._excess(keys)
        gains = gain[pairs[:, 0]] + gain[pairs[:, 1]]
        return Extra(gains + power[pairs[:, 0]], gains + power[pairs[:, 1]])

    def stretch(self, keys: Mapping[str, Floats], exponent: float) -> Floats:
        """Return how many times farther each node is heard, by the best antenna that there is."""
        power, gain = self._excess(keys)
        return 10 ** ((power + gain + gain.max(initial=0.0)) / (10 * exponent))

    def _excess(self, keys: Mapping[str, Floats]) -> tuple[Floats, Floats]:
        power, gain = keys["tx_power"] - self.tx_power, keys["antenna_gain"] - self.gain
        return np.nan_to_num(power), np.nan_to_num(gain)
