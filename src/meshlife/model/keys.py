"""The keys that a node or link may have: one table serves scenarios, columns, flags and writers."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Literal

from meshlife.model import state_keys, units
from meshlife.model.battery import Battery, Parents, parse_self_discharge, spell_self_discharge
from meshlife.model.errors import InputError, check_keys, located
from meshlife.model.laws import Law
from meshlife.model.presets import PROTOCOLS, preset_name
from meshlife.model.replay import parse_states
from meshlife.model.solar_keys import number_within, parse_azimuth, parse_panel


@dataclass(frozen=True)
class Key:
    """How one key is read, stored and written.

    A `number` column holds SI floats, NaN where unset (true and false are 1 and 0). A `law` column
    has `LAW_DTYPE`. An `object` column holds anything, None where unset.
    """

    parse: Callable[[Any], Any]  # a user's value to the stored one; raises InputError
    spell: Callable[[Any], Any]  # back to a value for TOML or a cell
    storage: Literal["number", "law", "object"] = "number"
    fallback: Any = None  # the stored value where neither the part nor a default gives one
    #: "probability", "truth", "text", "mixed", "pair", or one of `units.UNITS`
    dimension: str | None = None
    bounds: tuple[float, float] = (-math.inf, math.inf)
    states_failure: bool = False  # a network that has such a key is given no invented life
    may_be_false: bool = False  # beside a quantity, to turn its effect off
    optional: bool = False  # a column of this name that means something else is only warned of


def probability(fallback: float | None = None) -> Key:
    """Return the key of a value from 0 to 1."""
    return Key(units.parse_probability, float, "number", fallback, "probability", (0.0, 1.0))


def truth(fallback: bool | None = None) -> Key:
    """Return the key of a value that is true or false."""
    return Key(units.parse_truth, bool, "number", fallback, "truth", (0.0, 1.0))


def quantity(dimension: str, fallback: float | None = None, *, positive: bool = False) -> Key:
    """Return the key of a quantity that carries a unit."""
    least = math.ulp(0.0) if positive else 0.0
    return Key(
        partial(units.parse_quantity, dimension=dimension, positive=positive),  # a range pickles it
        partial(units.spell_quantity, dimension=dimension),
        "number",
        fallback,
        dimension,
        (-math.inf if dimension in units.DECIBELS else least, math.inf),
    )


def text(parse: Callable[[Any], str]) -> Key:
    """Return the key of a name, which `parse` checks."""
    return Key(parse, str, "object", dimension="text")


def parse_values(values: Mapping[str, Any], keys: Mapping[str, Key], table: str) -> dict[str, Any]:
    """Return the values of a scenario's `table`, parsed. Errors name the table and the key."""
    with located(place=table):
        check_keys(values, keys)
    parsed = {}
    for name, value in values.items():
        with located(place=f"{table}.{name}"):
            parsed[name] = keys[name].parse(value)
    return parsed


def _spreading_factor(value: object) -> float:
    """Read 7, "SF7" or "SF7BW125". Which factors exist is the region's to say."""
    named = re.fullmatch(r"sf ?(\d+)( ?bw ?125)?", str(value).strip().lower())
    return units.parse_number(named[1] if named else value)


def _factor(value: object) -> float:
    factor = units.parse_number(value)
    if not 1 / MOST_FACTOR <= factor <= MOST_FACTOR:
        raise InputError(
            f"the factor {factor:g} is out of range",
            f"Give a number from {1 / MOST_FACTOR:g} to {MOST_FACTOR:,}.",
        )
    return factor


def _decibels(value: object, dimension: str) -> float:
    level = units.parse_quantity(value, dimension)
    if abs(level) > _MOST_DB:
        raise InputError(
            f"{units.spell_quantity(level, dimension)} is out of range",
            f"Give a value from -{_MOST_DB} to {_MOST_DB}.",
        )
    return level


def _tx_power(value: object) -> float:
    if isinstance(value, str) and value.rstrip().endswith("W"):
        value = f"{10 * math.log10(units.parse_quantity(value, 'power', positive=True)) + 30} dBm"
    return _decibels(value, "level in dBm")


def bounded_length(least: float, most: float) -> Key:
    """Return the key of a length from `least` to `most` metres."""
    parse = partial(_length_within, least, most)
    return replace(quantity("length"), parse=parse, bounds=(least, most))


def _length_within(least: float, most: float, value: object) -> float:
    metres = units.parse_quantity(value, "length")
    if not least <= metres <= most:
        raise InputError(f"{metres:g} m is out of range", f"Give {least:g} to {most:,g} m.")
    return metres


def bounded_number(least: float, most: float, unit: str = "") -> Key:
    """Return the key of a number from `least` to `most`, which may end in "°" or "°C"."""
    return Key(partial(number_within, least, most, unit), float, bounds=(least, most))


#: They count on a node that has a `panel` and a `battery`. `model.solar` has their usual values.
SOLAR_KEYS = {
    "panel": replace(quantity("power"), parse=parse_panel),  # as rated
    "tilt": bounded_number(0, 90, "°"),
    "azimuth": Key(parse_azimuth, float, bounds=(0, 360)),
    "panel_yield": probability(),  # what the charger, mismatch and dirt leave of the rating
    "panel_heat_loss": bounded_number(0, 0.01),  # the share lost with each °C over 25
    "charge_efficiency": probability(),
    "charges_from": bounded_number(-100, 20, "°C"),  # the cell's least charging temperature
    "box_warming": bounded_number(0, 60, "°C"),  # of the cell over the air, in full sun
    "fade": probability(),  # the share of the capacity that is lost each year
    "restart_at": probability(),  # the share of charge at which a dark node returns
    "restarts": truth(),  # false: it stays off until a visit
}
#: The state of today. `model.today` says what follows from them.
STATE_KEYS = {
    "age": replace(quantity("time"), parse=state_keys.parse_age, bounds=(0, state_keys.MOST_AGE)),
    "installed": Key(state_keys.parse_date, str, "object", dimension="text"),  # a date
    "charge": Key(state_keys.parse_charge, state_keys.spell_charge, "object", dimension="mixed"),
    "down": truth(),  # out of order now, until a visit replaces it
}
_LABEL = replace(text(state_keys.parse_label), optional=True)
_MOST_DB = 60
_TX_POWER = replace(quantity("level in dBm"), parse=_tx_power, bounds=(-_MOST_DB, _MOST_DB))
_ANTENNA_GAIN = replace(
    quantity("ratio in dB"),
    parse=partial(_decibels, dimension="ratio in dB"),
    bounds=(-_MOST_DB, _MOST_DB),
)
MOST_FACTOR = 1000
NUMBER = Key(units.parse_number, float)
UP = replace(probability(1.0), states_failure=True)
LIFE = Key(Law.parse, Law.spell, "law", Law("never"), states_failure=True)

NODE_KEYS: dict[str, Key] = {
    "senses": truth(),  # unset: all but sinks
    "up": UP,
    "life": LIFE,
    "range": quantity("length", positive=True),
    "sensing_range": quantity("length", positive=True),
    "tx_power": _TX_POWER,  # unset: the radio's, as is the next
    "antenna_gain": _ANTENNA_GAIN,
    "mast": replace(bounded_length(0.1, 1000), optional=True),  # the antenna above the ground
    "unknown": truth(False),  # the file cannot tell its links: left out unless it has one
    "last_seen": NUMBER,  # Unix seconds
    "hops_away": NUMBER,  # relays seen between it and the radio that made the list, which has -1
    "position_blur": quantity("length"),  # the side of the cell that its position stands for
    "battery": Key(Battery.parse, str, "object"),  # unset: mains
    "voltage": quantity("voltage", positive=True),
    "usable_share": probability(),  # of the battery's capacity; unset: all
    "self_discharge": Key(
        parse_self_discharge, spell_self_discharge, dimension="rate", bounds=(0.0, math.inf)
    ),
    "shelf_life": quantity("time", positive=True),
    "protocol": Key(lambda name: preset_name(name, PROTOCOLS, "protocol"), str, "object"),
    "sf": Key(_spreading_factor, float),  # under LoRaWAN; unset: as ADR chooses
    "idle_power": quantity("power"),
    "search_power": quantity("power"),  # in place of `idle_power`, while cut off
    "harvest_power": quantity("power"),
    "current_factor": Key(  # times all that it draws: idle, searching, sending and relaying
        _factor, float, fallback=1.0, bounds=(1 / MOST_FACTOR, MOST_FACTOR)
    ),
    "report_every": quantity("time", positive=True),
    "send_energy": quantity("energy"),  # per own packet, over a link that loses nothing
    "relay_energy": quantity("energy"),  # to receive a packet and pass it on
    "parents": Key(Parents.parse, str, "object"),
    "class": _LABEL,  # a requirement can be about some classes alone
    "area": _LABEL,  # the work order goes by it
    **STATE_KEYS,
    **{name: replace(key, optional=True) for name, key in SOLAR_KEYS.items()},
}

LINK_KEYS: dict[str, Key] = {
    "up": UP,
    "life": LIFE,
    "up_states": replace(text(parse_states), states_failure=True),  # see `model.replay`
    "one_way": truth(False),
    "pdr": probability(),  # from the first end to the second
    "pdr_back": probability(),  # unset: as `pdr`
    "lqi": NUMBER,
    "derived": truth(False),  # made from positions, and made anew when the range changes
}
