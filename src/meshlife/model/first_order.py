"""The first-order radio model, in which any node can reach any other for a price."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from meshlife.model.settings import RadioSettings

FIRST_ORDER_KEYS = ("electronics", "amplifier", "far_amplifier", "crossover", "aggregation")


@dataclass(frozen=True)
class FirstOrderRadio:
    """Joules for each bit. Sending costs `electronics` and the amplifier's, receiving the first."""

    electronics: float
    amplifier: float  # times d², up to the crossover
    far_amplifier: float  # times d⁴, from there on
    crossover: float  # metres; infinite for none
    aggregation: float  # for each signal that is fused
    packet_size: float  # bits
    paper: str  # that it is after
    source: str

    @classmethod
    def of(cls, radio: RadioSettings, *, states_size: bool) -> FirstOrderRadio:
        """Return a preset with the table's own values. The two terms meet at the crossover."""
        keys = (*FIRST_ORDER_KEYS, "packet_size") if states_size else FIRST_ORDER_KEYS
        own = {key: value for key, value in radio.stated().items() if key in keys}
        found = replace(FIRST_ORDER_RADIOS[str(radio.preset)], **own)
        if radio.crossover is not None and radio.far_amplifier is None and not found.far_amplifier:
            return replace(found, far_amplifier=found.amplifier / found.crossover**2)
        if radio.crossover is None and found.far_amplifier:
            return replace(found, crossover=math.sqrt(found.amplifier / found.far_amplifier))
        return found


FIRST_ORDER_RADIOS = {
    "first-order": FirstOrderRadio(
        50e-9,
        100e-12,
        0.0,
        math.inf,
        5e-9,
        2000,
        "Heinzelman, Chandrakasan and Balakrishnan (2000)",
        "After Heinzelman, Chandrakasan and Balakrishnan (2000), at second hand",
    ),
    "first-order-d4": FirstOrderRadio(
        50e-9,
        10e-12,
        0.0013e-12,
        math.inf,
        5e-9,
        4000,
        "Heinzelman, Chandrakasan and Balakrishnan (2002)",
        "After the same authors (2002), at second hand; 4,000 bits as in the SEP authors' script",
    ),
}
