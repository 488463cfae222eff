"""The presets as a result, in SI units."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, ClassVar

from meshlife.model.first_order import FIRST_ORDER_RADIOS
from meshlife.model.network import LEAF, ROUTER, Origin
from meshlife.model.presets import CELLS, ENVIRONMENTS, PROTOCOLS, RADIOS
from meshlife.model.rule_sets import RULE_SETS
from meshlife.model.settings import DEFAULT_PACKET_BYTES
from meshlife.model.spreads import current_spread, level_spread
from meshlife.model.units import YEAR
from meshlife.model.wall_materials import MATERIALS
from meshlife.results.base import Result

Rows = dict[str, dict[str, Any]]


@dataclass(frozen=True, kw_only=True, repr=False)
class PresetList(Result):
    """Every preset by name, with its figures and their source: what `meshlife presets` saves."""

    kind: ClassVar[str] = "presets"

    radios: Rows
    environments: Rows
    protocols: Rows
    cells: Rows
    rules: Rows = field(default_factory=dict)
    materials: Rows = field(default_factory=dict)
    first_order_radios: Rows = field(default_factory=dict)
    assumptions: tuple[str, ...] = (
        "'Quoted' figures were seen second-hand.",
        "'Derived' figures were fitted or worked out from the source's.",
        "Each range is meant to hold 95% of sites, but rests on very few.",
        "Radios leave out regulator, processor and sensors, which often draw more.",
        "Ten years of shelf life is the usual promise for primary cells, not each maker's figure.",
    )
    warnings: tuple[str, ...] = ()


def list_presets() -> PresetList:
    """Return all presets."""
    return PresetList(
        _origin=Origin(),
        radios={
            name: {
                "sleep_A": radio.sleep,
                "receive_A": radio.receive,
                "transmit_A": radio.transmit,
                "tx_power_dBm": radio.tx_power,
                "sensitivity_dBm": radio.sensitivity,
                "frequency_Hz": radio.frequency,
                "airtime_s": radio.airtime(DEFAULT_PACKET_BYTES),
                "source": radio.source,
            }
            for name, radio in RADIOS.items()
        },
        environments={
            name: {
                "exponent": place.exponent,
                "shadowing_dB": place.shadowing,
                "loss_at_1m_dB": place.loss_at_1m,
                "source": place.source,
                "level_offset_dB": _level_range(name),
            }
            for name, place in ENVIRONMENTS.items()
        },
        protocols={
            name: {
                "listening": protocol.listening,
                "radio": protocol.radio,
                "source": protocol.source,
                "policy": protocol.policy,
                "radio_alone": protocol.radio_alone,
                "router_factor": current_spread(name, ROUTER)._asdict(),
                "leaf_factor": current_spread(name, LEAF)._asdict(),
            }
            for name, protocol in PROTOCOLS.items()
        },
        cells={
            name: {
                "charge_C": 3.6 * cell.milliamp_hours,
                "voltage_V": cell.voltage,
                "self_discharge_per_s": cell.self_discharge / YEAR,
                "shelf_life_s": cell.shelf_life,
                "source": cell.source,
            }
            for name, cell in CELLS.items()
        },
        rules={
            name: {key: limit._asdict() for key, limit in limits.items()}
            for name, limits in RULE_SETS.items()
        },
        materials={
            name: {"loss_dB": wall.loss, "synonyms": list(wall.synonyms), "source": wall.source}
            for name, wall in MATERIALS.items()
        },
        first_order_radios={
            name: {
                "electronics_J": radio.electronics,
                "amplifier_J": radio.amplifier,
                "far_amplifier_J": radio.far_amplifier,
                "aggregation_J": radio.aggregation,
                "packet_bits": radio.packet_size,
                "source": radio.source,
            }
            for name, radio in FIRST_ORDER_RADIOS.items()
        },
    )


def _level_range(environment: str) -> dict[str, Any]:
    spread = level_spread(environment)
    return {**spread._asdict(), "shadowing": spread.shadowing and list(spread.shadowing)}
