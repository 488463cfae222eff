"""The tables of a scenario that hold settings: their keys, and their values once parsed.

A key is declared once, as a field of its table's class. The scenario, its schema, `with_settings`
and `sweep` all take it from there.
"""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields, replace
from functools import partial
from typing import Any, Self

from meshlife.model import keys, layout_keys, units
from meshlife.model.arrays import Floats
from meshlife.model.errors import InputError, check_keys, located, quoted
from meshlife.model.first_order import FIRST_ORDER_RADIOS
from meshlife.model.keys import Key
from meshlife.model.notes import listed
from meshlife.model.policies import ALL_POLICIES
from meshlife.model.presets import ENVIRONMENTS, RADIOS, preset_name
from meshlife.model.ranges import Laws, Range, parse_ranges
from meshlife.model.rule_sets import RULE_SETS
from meshlife.model.state_keys import parse_today

Table = Mapping[str, Any]  # as a user writes it

DEFAULT_PACKET_BYTES = 50
_MOST_RETRIES = 255
_LEAST_HEADS = 1e-4
_MOST_CHANNELS, _MOST_CAPTURE = 96, 60


def setting(key: Key) -> Any:
    """Declare a field as a key of its table. Left out, it has the key's `fallback`."""
    return field(default=key.fallback, metadata={"key": key})


def _one_of(choices: Mapping[str, Any], what: str) -> Key:
    def parse(value: object) -> str:
        check_keys([str(value)], choices, what)
        return str(value)

    return keys.text(parse)


def _number(parse: Callable[[Any], float], fallback: float | None = None) -> Key:
    return Key(parse, float, fallback=fallback)


def _shadowing(value: object) -> float:
    sigma = units.parse_quantity(value, "ratio in dB")
    if not 0 <= sigma <= 30:
        raise InputError(f"a deviation of {sigma:g} dB is out of range", "Give 0 to 30 dB.")
    return sigma


_SHADOWING = replace(keys.quantity("ratio in dB"), parse=_shadowing, bounds=(0, 30))


def _shadow_distance(value: object) -> float:
    metres = units.parse_quantity(value, "length")
    if metres and not 0.01 <= metres <= 100_000:
        raise InputError(
            f"a shadow distance of {metres:g} m is out of range",
            "Give 1 cm to 100 km, or 0 to turn it off.",
        )
    return metres


_SHADOW_DISTANCE = replace(keys.quantity("length"), parse=_shadow_distance, bounds=(0, 100_000))


def _file(value: object, example: str = "site/tiles") -> str:
    if not isinstance(value, str | os.PathLike) or not os.fspath(value):
        raise InputError(f"{quoted(value)} is not a file name", f'Write it in quotes: "{example}".')
    return os.fspath(value)


def _floor_height(value: object) -> float:
    """Return the metres from one floor to the next. False is for a hall without floors."""
    return math.inf if str(value).strip().lower() == "false" else _STOREY.parse(value)


_STOREY = keys.bounded_length(1, 100)
_FLOOR_HEIGHT = replace(_STOREY, parse=_floor_height, may_be_false=True)
FILE_KEYS = {"radio": ("terrain", "walls"), "weather": ("file",)}  # by table
MOST_SOLAR_YEARS = 50


def _exponent(value: object) -> float:
    exponent = units.parse_number(value)
    if not 1 <= exponent <= 10:
        raise InputError(f"the exponent {exponent:g} is out of range", "Give a value from 1 to 10.")
    return exponent


def _retries(value: object) -> int:
    retries = units.parse_count(value)
    if retries > _MOST_RETRIES:
        raise InputError(f"{value} is too many", f"Give at most {_MOST_RETRIES}.")
    return retries


def _channels(value: object) -> int:
    channels = units.parse_count(value, minimum=1)
    if channels > _MOST_CHANNELS:
        raise InputError(f"{value} is too many", f"Give at most {_MOST_CHANNELS}.")
    return channels


def _capture(value: object) -> float:
    """Return the dB by which a frame must exceed another. False is an infinite threshold."""
    if str(value).strip().lower() == "false":
        return math.inf
    remedy = f'Give 0 to {_MOST_CAPTURE} dB, as in "6 dB", or false for no capture.'
    if str(value).strip().lower() == "true":
        raise InputError("true is no threshold", remedy)
    threshold = units.parse_quantity(value, "ratio in dB")
    if not 0 <= threshold <= _MOST_CAPTURE:
        raise InputError(f"a threshold of {threshold:g} dB is out of range", remedy)
    return threshold


_CAPTURE = replace(
    keys.quantity("ratio in dB"), parse=_capture, bounds=(0, _MOST_CAPTURE), may_be_false=True
)


def _capacity(table: object) -> tuple[tuple[float, int], ...]:
    if not isinstance(table, Mapping):
        raise InputError(
            "this is not a table", 'Write, say, capacity = { "4 s" = 50, "8 s" = 100 }.'
        )
    tiers = (
        (units.parse_quantity(period, "time", positive=True), units.parse_count(count, minimum=1))
        for period, count in table.items()
    )
    return tuple(sorted(tiers))


def parse_amount(value: object) -> float:
    """Return a plain number of zero or more, such as an amount of money."""
    amount = units.parse_number(value)
    if amount < 0:
        raise InputError(f"{quoted(value)} is below zero", "Give an amount of zero or more.")
    return amount


@dataclass(frozen=True)
class Settings:
    """One table, parsed. Quantities are in SI units or decibels."""

    @classmethod
    def keys(cls) -> dict[str, Key]:
        """Return the table's keys, by name."""
        return {declared.name: declared.metadata["key"] for declared in fields(cls)}

    @classmethod
    def parse(cls, table: Table, name: str) -> Self:
        """Return the values of the table called `name`. Refuse an unknown key or a wrong value."""
        return cls(**keys.parse_values(cls.expanded(table), cls.keys(), name))

    @classmethod
    def expanded(cls, table: Table) -> Table:
        """Return the table with its shorthands written out."""
        return table

    def completed(self) -> Self:
        """Return these settings, unless they lack a key without which they cannot be used."""
        return self

    def stated(self) -> dict[str, Any]:
        """Return the keys that have a value."""
        return {name: value for name, value in vars(self).items() if value is not None}


_radio = partial(preset_name, table={**RADIOS, **FIRST_ORDER_RADIOS}, what="radio")


@dataclass(frozen=True)
class RadioSettings(Settings):
    """`[radio]`: the link budget and the cost of a frame. What is None comes from the presets."""

    preset: str | None = setting(keys.text(_radio))
    tx_power: float | None = setting(keys.quantity("level in dBm"))
    sensitivity: float | None = setting(keys.quantity("level in dBm"))
    antenna_gain: float = setting(keys.quantity("ratio in dB", 0.0))
    frequency: float | None = setting(keys.quantity("frequency", positive=True))
    packet_size: float = setting(keys.quantity("data", 8 * DEFAULT_PACKET_BYTES, positive=True))
    channels: int | None = setting(Key(_channels, round, bounds=(1, _MOST_CHANNELS)))  # LoRaWAN
    capture: float | None = setting(_CAPTURE)  # LoRaWAN
    fading: bool = setting(keys.truth(True))
    environment: str | None = setting(
        keys.text(partial(preset_name, table=ENVIRONMENTS, what="environment"))
    )
    exponent: float | None = setting(Key(_exponent, float, bounds=(1, 10)))
    shadowing: float | None = setting(_SHADOWING)
    loss_at_1m: float | None = setting(keys.quantity("ratio in dB"))
    shadow_distance: float | None = setting(_SHADOW_DISTANCE)
    terrain: str | None = setting(keys.text(_file))
    clutter: float | None = setting(keys.bounded_length(0, 100))
    walls: str | None = setting(keys.text(_file))
    floor_height: float | None = setting(_FLOOR_HEIGHT)
    # Of a first-order radio, for each bit:
    electronics: float | None = setting(keys.quantity("energy", positive=True))
    amplifier: float | None = setting(keys.quantity("energy"))  # and m²
    far_amplifier: float | None = setting(keys.quantity("energy"))  # and m⁴
    crossover: float | None = setting(keys.bounded_length(0.001, 1e6))
    aggregation: float | None = setting(keys.quantity("energy"))  # and signal

    @classmethod
    def expanded(cls, table: Table) -> Table:
        """Split a preset that names its environment too, as in `--radio cc2538,factory`."""
        preset = table.get("preset")
        if not isinstance(preset, str) or "," not in preset:
            return table
        radio, environment = preset.split(",", 1)
        return {**table, "preset": radio, "environment": environment}

    @property
    def packet_bytes(self) -> float:
        """The size of a frame, with the headers of every layer but the physical one."""
        return self.packet_size / 8

    @property
    def carrier(self) -> float:
        """The frequency: as stated, or else the preset's."""
        return self.frequency or RADIOS[self.preset or "cc2652r"].frequency

    @property
    def has_surroundings(self) -> bool:
        """Whether terrain or walls decide the links."""
        return self.terrain is not None or self.walls is not None

    @property
    def states_loss_by_distance(self) -> bool:
        """Whether the table has figures of its own for the loss over a distance."""
        return self.exponent is not None or self.loss_at_1m is not None

    @property
    def states_path_loss(self) -> bool:
        """Whether the table says anything of the way between two nodes."""
        path = (self.environment, self.exponent, self.shadowing, self.loss_at_1m)
        return self.has_surroundings or any(value is not None for value in path)


def _share_of_heads(value: object) -> float:
    share = units.parse_probability(value)
    if share < _LEAST_HEADS:
        raise InputError(
            f"{quoted(value)} is too small a share", f"Give {_LEAST_HEADS:.2%} or more."
        )
    return share


@dataclass(frozen=True)
class RoutingSettings(Settings):
    """`[routing]`: which routes packets take, and how often an unacknowledged frame is resent."""

    policy: str | None = setting(_one_of(ALL_POLICIES, "routing policy"))
    retries: int = setting(Key(_retries, round, fallback=3, bounds=(0, _MOST_RETRIES)))
    round: float | None = setting(keys.quantity("time", positive=True))
    heads: float | None = setting(replace(keys.probability(), parse=_share_of_heads))
    advanced: float | None = setting(keys.probability())
    extra_energy: float | None = setting(keys.bounded_number(0, 1000))
    count_electronics: bool | None = setting(keys.truth())


def _spares_chance(value: object) -> float:
    chance = units.parse_probability(value)
    if not _LEAST_SPARES_CHANCE <= chance <= _MOST_SPARES_CHANCE:
        raise InputError(
            f"a chance of {100 * chance:g}% is out of range",
            "Give the chance of not running out, from 50% to 99.9%.",
        )
    return chance


_LEAST_SPARES_CHANCE, _MOST_SPARES_CHANCE = 0.5, 0.999
_SPARES_CHANCE = replace(
    keys.probability(0.95), parse=_spares_chance, bounds=(_LEAST_SPARES_CHANCE, _MOST_SPARES_CHANCE)
)


@dataclass(frozen=True)
class Schedule(Settings):
    """`[maintenance]`: when someone comes, and what they replace beside the dead nodes."""

    every: float = setting(keys.quantity("time", positive=True))
    cells_below: float = setting(keys.probability(0.0))  # share of a cell's usable energy
    #: Means are over this time from the start, in place of the long run.
    horizon: float | None = setting(keys.quantity("time", positive=True))
    #: The chance with which a budget's spares and its highest cost are to suffice.
    spares_chance: float = setting(_SPARES_CHANCE)

    def completed(self) -> Self:
        """Refuse a schedule without an interval."""
        if self.every is None:
            raise InputError(
                "the time between visits is missing",
                "Give --visit-every '1 year', or in a scenario every = \"1 year\".",
                place="maintenance",
            )
        return self


def _first_day(value: object) -> str:
    return str(parse_today(value))


def _solar_years(value: object) -> int:
    years = units.parse_count(
        str(value).strip().removesuffix("years").removesuffix("year"), minimum=1
    )
    if years > MOST_SOLAR_YEARS:
        raise InputError(f"{years} years are too many", f"Give at most {MOST_SOLAR_YEARS}.")
    return years


@dataclass(frozen=True)
class WeatherSettings(Settings):
    """`[weather]`: the sky under which solar nodes live, from which day and for how long."""

    file: str | None = setting(keys.text(partial(_file, example="site.epw")))
    years: int = setting(Key(_solar_years, round, fallback=10, bounds=(1, MOST_SOLAR_YEARS)))
    vary: bool = setting(keys.truth(True))
    today: str | None = setting(keys.text(_first_day))  # in place of the network's own
    latitude: float | None = setting(keys.bounded_number(-90, 90, "°"))
    albedo: float = setting(keys.probability(0.2))  # the share of the light that the ground returns


_MOST_ROUTERS = 255
_LIMIT = _number(partial(units.parse_count, minimum=1))
_rule_set = partial(preset_name, table=RULE_SETS, what="set of rules")


def _router_limit(value: object) -> int:
    routers = units.parse_count(value, minimum=1)
    if routers > _MOST_ROUTERS:
        raise InputError(f"{value} is too many", f"Give at most {_MOST_ROUTERS}.")
    return routers


@dataclass(frozen=True)
class Rules(Settings):
    """`[rules]`: design rules that a layout should pass. One that is None is not checked."""

    preset: str | None = setting(keys.text(_rule_set))
    sink_neighbours: int | None = setting(_number(units.parse_count))  # devices linked to each sink
    sink_share: float | None = setting(keys.probability())  # of all devices, linked to a sink
    neighbours: int | None = setting(_number(units.parse_count))  # that can take a device's data
    #: Pairs of the seconds between reports and the devices that one sink can then serve.
    capacity: tuple[tuple[float, int], ...] | None = setting(Key(_capacity, dict, "object"))
    max_routers: int | None = setting(_number(_router_limit))  # linked together, with the sinks
    max_children: int | None = setting(_LIMIT)  # leaves of one router or sink
    max_friendships: int | None = setting(_LIMIT)  # low-power nodes of one friend
    max_hops: int | None = setting(_LIMIT)  # links from a device to its nearest sink
    max_sink_devices: int | None = setting(_LIMIT)  # devices that join one sink
    max_nodes: int | None = setting(_LIMIT)

    @property
    def has_limits(self) -> bool:
        """Whether any of the keys for a protocol's limits is stated."""
        return any(key.startswith("max_") for key in self.stated())

    @classmethod
    def expanded(cls, table: Table) -> Table:
        """Put the table's own numbers over those of its preset."""
        if table.get("preset") is None:
            return table
        with located(place="rules.preset"):
            limits = RULE_SETS[_rule_set(table["preset"])]
        return {**{key: limit.value for key, limit in limits.items()}, **table}

    def completed(self) -> Self:
        """Refuse a table that would check nothing."""
        if not self.stated():
            raise InputError(
                "no rule is stated",
                'Add preset = "wirelesshart", or neighbours = 3.',
                place="[rules]",
            )
        return self


@dataclass(frozen=True)
class Costs(Settings):
    """`[costs]`: what each kind of change and of upkeep costs, in any one currency."""

    relay: float | None = setting(_number(parse_amount))
    sink: float | None = setting(_number(parse_amount))
    upgrade: float | None = setting(_number(parse_amount))
    link: float | None = setting(_number(parse_amount))
    link_per_km: float | None = setting(_number(parse_amount))
    panel_per_watt: float | None = setting(_number(parse_amount))
    cell_per_watt_hour: float | None = setting(_number(parse_amount))
    node: float | None = setting(_number(parse_amount))  # to replace a dead one, with its cell
    cell: float | None = setting(_number(parse_amount))  # to change one in a sound node
    visit: float | None = setting(_number(parse_amount))  # to come at all

    @property
    def prices_visits(self) -> bool:
        """Whether anything is said of what visits cost."""
        return any(price is not None for price in (self.node, self.cell, self.visit))

    @property
    def prices_parts(self) -> bool:
        """Whether the cost of a visit depends on what it replaces."""
        return bool(self.node or self.sink or self.cell)

    def of_visit(self, nodes: Floats, sinks: Floats, cells: Floats) -> Floats:
        """Return what visits cost that replace so many `nodes`, of which some are `sinks`.

        A sink has the price of a node unless it has its own. A price that is left out counts as 0.
        """
        node = self.node or 0.0
        sink = node if self.sink is None else self.sink
        parts = node * (nodes - sinks) + sink * sinks + (self.cell or 0.0) * cells
        return (self.visit or 0.0) + parts

    def of(self, kind: str) -> float | None:
        """Return the cost of one change of this kind, if it is stated."""
        return self.stated().get(kind)


@dataclass(frozen=True)
class LayoutSettings(Settings):
    """`[layout]`: nodes at random places. `model.layouts` draws them."""

    kind: str = setting(replace(_one_of(layout_keys.KINDS, "kind of layout"), fallback="uniform"))
    nodes: int = setting(layout_keys.COUNT)
    area: tuple[float, float] = setting(layout_keys.AREA)  # width and height
    corner: tuple[float, float] = setting(replace(layout_keys.POINT, fallback=(0.0, 0.0)))
    sink: tuple[float, float] | None = setting(layout_keys.POINT)
    jitter: float = setting(keys.probability(1.0))  # the share of its cell's side that a node roams
    clusters: int = setting(layout_keys.COUNT)
    spread: float = setting(keys.bounded_length(0, layout_keys.MOST_METRES))  # σ about a centre

    @property
    def missing(self) -> list[str]:
        """The keys that this kind needs and lacks."""
        needed = ("nodes", "area", *layout_keys.KINDS[self.kind])
        return [key for key in needed if getattr(self, key) is None]

    def completed(self) -> Self:
        """Refuse a table from which no layout can be drawn."""
        if self.missing:
            examples = {"nodes": "100", "area": '"100 m"', "clusters": "5", "spread": '"10 m"'}
            raise InputError(
                f"a {self.kind} layout needs {listed(self.missing, quote=True)}",
                f"Add, say, {listed([f'{key} = {examples[key]}' for key in self.missing])}.",
                place="[layout]",
            )
        return self


@dataclass(frozen=True)
class Unsure(Settings):
    """`[unsure]`: a 95% range for any dotted key, as in `"node.life" = "2 years..18 years"`."""

    sources: bool = setting(keys.truth(True))  # whether presets and calibrations add their own
    ranges: Mapping[str, Range | Laws] = field(default_factory=dict)

    @classmethod
    def keys(cls) -> dict[str, Key]:
        """Return the one key that is no range."""
        return {"sources": keys.truth(True)}

    @classmethod
    def parse(cls, table: Table, name: str) -> Self:
        """Return the ranges. Refuse a key that cannot have one, and a wrong range."""
        own = {key: value for key, value in table.items() if key == "sources"}
        others = {key: value for key, value in table.items() if key not in own}
        tables = {one: TABLES[one].keys() for one in ("radio", "routing", "maintenance")}
        ranges = parse_ranges(others, tables, name)
        return cls(**keys.parse_values(own, cls.keys(), name), ranges=ranges)

    @classmethod
    def expanded(cls, table: Table) -> Table:
        """Spell each key one way. TOML makes nested tables of a dotted key without quotes."""
        flat: dict[str, Any] = {}
        for key, value in table.items():
            if isinstance(value, Mapping):
                flat |= cls.expanded({f"{key}.{inner}": item for inner, item in value.items()})
            else:
                dotted = key.removeprefix("defaults.")
                flat["range" if dotted == "node.range" else dotted] = value
        return flat


TABLES: dict[str, type[Settings]] = {
    "layout": LayoutSettings,
    "radio": RadioSettings,
    "routing": RoutingSettings,
    "maintenance": Schedule,
    "weather": WeatherSettings,
    "rules": Rules,
    "costs": Costs,
    "unsure": Unsure,
}


def with_paths(name: str, table: Table, change: Callable[[Any], str]) -> dict[str, Any]:
    """Return a table with its files renamed. A value that is no name is left to be refused."""
    files = [
        key for key in FILE_KEYS.get(name, ()) if isinstance(table.get(key), str | os.PathLike)
    ]
    return {**table, **{key: change(table[key]) for key in files if table[key]}}


def check_table(name: str, table: Table) -> None:
    """Refuse an unknown table, an unknown key and a wrong value."""
    check_keys([name], TABLES, "table")
    TABLES[name].parse(table, name)


def check_complete(tables: Mapping[str, Table]) -> None:
    """Refuse now what would be refused on use: a table that lacks a key which it needs."""
    for name, table in tables.items():
        TABLES[name].parse(table, name).completed()
