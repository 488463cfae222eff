"""How far real sites lie from the presets, as 95% ranges. A range need not hold the preset itself.

Unless its source says otherwise, a range is the mean of a few cases, give or take 1.96 standard
deviations. `validation/spreads.py` holds the cases and the rule. A radio has no range of its own,
since a site's offset includes its radio's.
"""

from __future__ import annotations

from typing import NamedTuple

from meshlife.model.network import LEAF


class CurrentSpread(NamedTuple):
    """The factor from all that a preset draws to what a site's median node does. Log-normal."""

    low: float
    high: float
    source: str
    between_nodes: float | None = None  # the standard deviation of its logarithm within a site


class LevelSpread(NamedTuple):
    """A site's mean received level less the preset's, in dB. Normal."""

    low: float
    high: float
    source: str
    shadowing: tuple[float, float] | None = None  # dB, where sites scatter more than the preset


_WAKEFUL_ROUTER = CurrentSpread(
    1.0, 3.0, "Assumed: from the radio alone to what an nRF52 board adds to it under Meshtastic"
)
_BOARDS = "owners' reports and planning figures; the scatter is that of both kinds of board"

_CURRENTS: dict[str, CurrentSpread] = {
    "tsch": CurrentSpread(2.1, 7.4, "Two SmartMesh IP sites, and a simulation by TSCH-Sim", 0.34),
    "zigbee": _WAKEFUL_ROUTER,
    "meshtastic": CurrentSpread(1.1, 32.0, "Nine figures of nRF52 and ESP32 boards, as one group"),
    "smartmesh": CurrentSpread(0.73, 1.7, "Two sites: the fitted orchard, and an office", 0.25),
    "thread": _WAKEFUL_ROUTER,
    "meshtastic-nrf52": CurrentSpread(0.53, 2.4, f"Five {_BOARDS}"),
    "meshtastic-esp32": CurrentSpread(0.48, 2.2, f"Four {_BOARDS}"),
    "lorawan": CurrentSpread(
        0.6, 3.0, "Assumed: from a thriftier amplifier to what a board adds to an nRF52's radio"
    ),
}
_LEAF_CURRENTS: dict[str, CurrentSpread] = {
    "zigbee": CurrentSpread(
        1.0, 8.5, "Assumed: from the radio alone to Nordic's Thread device with a poll each second"
    ),
    "thread": CurrentSpread(0.67, 3.9, "Assumed: from a poll each 30 s to one each second"),
}

_POOLED = "No site of its own: pooled from the nine of other environments"
_CAPPED = "ends where a link of 30 m would beat free space by 6 dB"
_POOLED_AND_CAPPED = f"{_POOLED}, and {_CAPPED}"

_LEVELS: dict[str, LevelSpread] = {
    "free-space": LevelSpread(-16, 6, _POOLED_AND_CAPPED),
    "office": LevelSpread(-22, 21, f"Three IoT-LAB buildings; it {_CAPPED}"),
    "open-office": LevelSpread(-16, 12, _POOLED_AND_CAPPED),
    "retail": LevelSpread(-16, 9, _POOLED_AND_CAPPED),
    "factory": LevelSpread(-16, 6, _POOLED_AND_CAPPED),
    "obstructed-factory": LevelSpread(-16, 21, _POOLED_AND_CAPPED),
    "ground": LevelSpread(-16, 25, _POOLED),
    "built-up": LevelSpread(-17, 29, "A campus, a city, a forest and a seaside", (6, 11)),
    "terrain": LevelSpread(-16, 3, "Assumed: down to ITM's median on two hilly sites", (6, 12)),
    "walls": LevelSpread(-12, 6, "Assumed: plans lack furniture, lifts and corridors", (5, 11)),
    "rooftop": LevelSpread(-18, 28, "A roof in a city, and a region's repeaters", (7.5, 12)),
}


def current_spread(protocol: str, role: int) -> CurrentSpread:
    """Return the range for the nodes of one role, such as `LEAF`, under a protocol preset.

    >>> current_spread("tsch", LEAF)[:2]
    (2.1, 7.4)
    """
    if role == LEAF and protocol in _LEAF_CURRENTS:
        return _LEAF_CURRENTS[protocol]
    return _CURRENTS[protocol]


def level_spread(environment: str) -> LevelSpread:
    """Return the range for an environment preset.

    >>> level_spread("built-up").shadowing
    (6, 11)
    """
    return _LEVELS[environment]
