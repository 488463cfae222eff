"""Nodes with a `tx_power` or an `antenna_gain` of their own, in dB over their radio's."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from meshlife.model.arrays import Array, Floats, Ints
from meshlife.model.presets import RADIOS
from meshlife.model.settings import RadioSettings

ANTENNA_KEYS = ("tx_power", "antenna_gain")


class Extra(NamedTuple):
    """The dB that each of some pairs has over two nodes with the radio's own power and gain."""

    forth: Floats  # from the first end to the second
    back: Floats
    deciding: Floats  # that of the direction which decides whether the link is up

    def for_up(self) -> Extra:
        """Return the dB with no direction below the deciding one, as a weaker costs only frames."""
        return Extra(*np.maximum(self, self.deciding))

    def ratios(
        self, pdr: Callable[[Floats, float], Floats], level: Floats
    ) -> tuple[Floats, Floats]:
        """Return `pdr` and `pdr_back`, the latter NaN where the directions are alike.

        `pdr(level, lead)` is for a direction that is `lead` dB above the deciding one at `level`.
        """
        leads = (np.array([self.forth, self.back]) - self.deciding).round(1)
        ratios = np.tile(pdr(level, 0.0), (2, 1))
        for lead in np.unique(leads[leads != 0]).tolist():
            directions, pairs = np.nonzero(leads == lead)
            ratios[directions, pairs] = pdr(level[pairs], lead)
        return ratios[0], np.where(leads[0] != leads[1], ratios[1], np.nan)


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

    def extra(self, keys: Mapping[str, Floats], roles: Array | None, pairs: Ints) -> Extra:
        """Return what the nodes' `keys` add to these pairs. A gain serves both directions.

        Reports go from leaves to routers to sinks, and that direction decides whether a link is
        up. Between equals, and without `roles`, the weaker one does.
        """
        power, gain = self._excess(keys)
        gains = gain[pairs[:, 0]] + gain[pairs[:, 1]]
        forth, back = gains + power[pairs[:, 0]], gains + power[pairs[:, 1]]
        deciding = np.minimum(forth, back)
        if roles is not None:
            first, second = roles[pairs.T]  # SINK < ROUTER < LEAF
            deciding = np.select([first > second, first < second], [forth, back], deciding)
        return Extra(forth, back, deciding)

    def stretch(self, keys: Mapping[str, Floats], exponent: float) -> Floats:
        """Return how many times farther each node may link, with the best partner that there is."""
        power, gain = self._excess(keys)
        best = np.maximum(power + gain.max(initial=0.0), (power + gain).max(initial=0.0))
        return 10 ** ((gain + best) / (10 * exponent))

    def _excess(self, keys: Mapping[str, Floats]) -> tuple[Floats, Floats]:
        power, gain = keys["tx_power"] - self.tx_power, keys["antenna_gain"] - self.gain
        return np.nan_to_num(power), np.nan_to_num(gain)
