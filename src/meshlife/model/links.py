"""Link models: which links follow from the nodes' positions, and how good each is."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import ClassVar, NamedTuple, Protocol

import numpy as np

from meshlife.model import geometry
from meshlife.model.antennas import ANTENNA_KEYS, Antenna
from meshlife.model.arrays import Array, Bools, Floats, Ints
from meshlife.model.channel import Channel
from meshlife.model.errors import InputError, quoted
from meshlife.model.lorawan.regions import REGIONS
from meshlife.model.lorawan.star import gateway_pairs
from meshlife.model.notes import Note
from meshlife.model.presets import ENVIRONMENTS, RADIOS
from meshlife.model.settings import RadioSettings

_LEAST_UP, LEAST_UP_SIGMAS = 0.01, 2.326  # less likely links are left out
GOOD_LINK_SIGMAS = 1.28  # nine links in ten work at this margin
_SPEED_OF_LIGHT = 299_792_458.0


@dataclass(frozen=True, eq=False)
class Ends:
    """The nodes or sites that links may join, one to a row, as far as a link model looks."""

    ids: Array
    positions: Floats  # as in `Network`
    points: Floats  # whose straight-line distances are metres
    keys: Mapping[str, Floats]  # the model's `node_keys`, NaN where unset
    gateways: Bools | None = None  # under LoRaWAN, where a link joins one of them and a node
    roles: Array | None = None  # if a node has its own power, so that the way of reports matters

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Ends)
            and np.array_equal(self.ids, other.ids)
            and np.array_equal(self.positions, other.positions, equal_nan=True)
            and np.array_equal(np.asarray(self.gateways), np.asarray(other.gateways))
            and np.array_equal(np.asarray(self.roles), np.asarray(other.roles))
            and self.keys.keys() == other.keys.keys()
            and all(np.array_equal(v, other.keys[k], equal_nan=True) for k, v in self.keys.items())
        )


@dataclass(frozen=True, eq=False)
class Budget:
    """The link budget of some pairs, one to a row. A model leaves out what it cannot tell."""

    source: str  # the model's name
    losses: Mapping[str, Floats] = field(default_factory=dict)  # in dB, by cause
    margin: Floats | None = None  # the mean level above the sensitivity, in dB, from the first end
    up: Floats | None = None
    pdr: Floats | None = None
    pdr_back: Floats | None = None  # NaN where it is as `pdr`


class LinkModel(Protocol):
    """Tells links from positions. Two models that compare equal make the same links."""

    node_keys: ClassVar[tuple[str, ...]]  # those that it reads from `Ends.keys`

    @property
    def note(self) -> Note | None:
        """What a result should say of the model."""

    @property
    def good_distance(self) -> float:
        """The metres up to which a link is a good one, whatever the nodes' own `range`."""

    def reach(self, ends: Ends) -> Floats:
        """Return, for each end, the metres past which a pair is not tried."""

    def measured_pairs(self, ends: Ends) -> Ints:
        """Return the pairs of rows i < j that are tried however far apart they are."""

    def budget(self, ends: Ends, pairs: Ints) -> Budget:
        """Return the budget of these pairs of rows, which are measured or within reach."""


class LinkInputs(NamedTuple):
    """Everything that a network's derived links follow from."""

    model: LinkModel
    ends: Ends

    def links(self, among: Ints | None = None) -> tuple[Ints, dict[str, Floats]]:
        """Return the sorted pairs that have a link, and the link keys that the model gives them.

        All pairs are tried, or those `among` some, and always those that were measured.
        """
        reach = self.model.reach(self.ends)
        if (gateways := self.ends.gateways) is not None and among is not None:
            among = among.compress(gateways[among[:, 0]] != gateways[among[:, 1]], axis=0)
        if gateways is not None and among is None:
            pairs = gateway_pairs(self.ends.points, reach, gateways)
        elif among is None:
            pairs = geometry.pairs_in_range(self.ends.points, reach)
        else:
            farthest = np.minimum(reach[among[:, 0]], reach[among[:, 1]])
            pairs = among.compress(geometry.lengths(self.ends.points, among) <= farthest, axis=0)
        if len(measured := self.model.measured_pairs(self.ends)):
            both = np.concatenate([pairs, measured]).astype(np.int64)
            pairs = both[np.unique(both[:, 0] << 32 | both[:, 1], return_index=True)[1]]
        budget = self.model.budget(self.ends, pairs)
        kept: slice | Bools = slice(None)
        if budget.up is not None and (weak := budget.up < _LEAST_UP).any():  # NaN is unset
            kept = ~weak
        told = {"up": budget.up, "pdr": budget.pdr, "pdr_back": budget.pdr_back}
        return pairs[kept], {key: value[kept] for key, value in told.items() if value is not None}


@dataclass(frozen=True)
class RangeModel:
    """The disc model: two nodes are linked if each lies within the other's `range`."""

    node_keys: ClassVar[tuple[str, ...]] = ("range",)
    note = None
    good_distance = math.inf

    def reach(self, ends: Ends) -> Floats:
        """Return the nodes' ranges. Every node that has a position needs one."""
        lacking = ~np.isnan(ends.positions[:, 0]) & np.isnan(ends.keys["range"])
        if lacking.any():
            raise InputError(
                f"node {quoted(ends.ids[lacking][0])} has a position but no range",
                'Give the others one with --range, or with range = "8 m" in a scenario.',
            )
        return ends.keys["range"]

    def measured_pairs(self, ends: Ends) -> Ints:
        """Return no pair."""
        return np.zeros((0, 2), np.int32)

    def budget(self, ends: Ends, pairs: Ints) -> Budget:
        """Return an empty budget: a link within range has the defaults of links."""
        return Budget("range")


@dataclass(frozen=True)
class PathLossModel:
    """Log-distance path loss. Shadowing gives a link its `up`, and its margin gives its `pdr`."""

    node_keys: ClassVar[tuple[str, ...]] = ("range", *ANTENNA_KEYS)

    channel: Channel
    loss_at_1m: float
    note: Note
    antenna: Antenna

    @classmethod
    def of(cls, radio: RadioSettings) -> PathLossModel:
        """Return the model of a `[radio]` table, with presets for what it leaves out."""
        if radio.preset is None and None in (radio.tx_power, radio.sensitivity):
            raise InputError(
                "the [radio] table names no radio",
                "Add a preset such as 'cc2652r', or both tx_power and sensitivity.",
                place="radio",
            )
        preset = radio.preset or "cc2652r"
        chip, stated = RADIOS[preset], radio.stated()
        guessed = radio.environment is None and radio.exponent is None
        environment = environment_of(radio)
        place = ENVIRONMENTS[environment]
        frequency = stated.get("frequency", chip.frequency)
        free_space = 20 * math.log10(4 * math.pi * frequency / _SPEED_OF_LIGHT)
        power = stated.get("tx_power", chip.tx_power)
        sensitivity = stated.get("sensitivity", chip.sensitivity)
        loss = stated.get("loss_at_1m", place.loss_at_1m or free_space)
        channel = Channel(
            margin_at_1m=power + 2 * radio.antenna_gain - loss - sensitivity,
            exponent=stated.get("exponent", place.exponent),
            shadowing=stated.get("shadowing", place.shadowing),
            size=radio.packet_bytes,
            fading=radio.fading,
            sharp=bool(chip.spreading_factor),
        )
        text = (
            f"Links come from path loss (exponent {channel.exponent:g}, shadowing "
            f"{channel.shadowing:g} dB, {power:g} dBm out, {sensitivity:g} dBm in): "
            f"half of them work at {channel.distance(0):,.0f} m."
        )
        if not guessed:
            return cls(channel, loss, Note("assumption", text), Antenna.of(radio))
        text += (
            f" The environment '{environment}' is a guess: name yours, "
            f"as in --radio {preset},{environment}."
        )
        return cls(channel, loss, Note("warning", text), Antenna.of(radio))

    @property
    def good_distance(self) -> float:
        """The metres at which nine links in ten work."""
        return self.channel.distance(GOOD_LINK_SIGMAS * self.channel.shadowing)

    def reach(self, ends: Ends) -> Floats:
        """Return the distance at which one link in a hundred works, or a node's shorter `range`."""
        if np.isnan(ends.positions[:, 0]).all():
            raise InputError(
                "the radio should make links, but no node has a position",
                "Add x and y (or latitude and longitude) to the nodes, or give the links.",
            )
        farthest = self.channel.distance(-LEAST_UP_SIGMAS * self.channel.shadowing)
        stretch = self.antenna.stretch(ends.keys, self.channel.exponent)
        return np.fmin(ends.keys["range"], farthest * stretch)

    def measured_pairs(self, ends: Ends) -> Ints:
        """Return no pair."""
        return np.zeros((0, 2), np.int32)

    def budget(self, ends: Ends, pairs: Ints) -> Budget:
        """Return each pair's loss over its distance, and the chances that follow."""
        beyond_1m = self.channel.loss(geometry.lengths(ends.points, pairs))
        margin = self.channel.margin_at_1m - beyond_1m
        extra = self.antenna.extra(ends.keys, ends.roles, pairs)
        deciding = margin + extra.deciding
        pdr, pdr_back = extra.ratios(self.channel.pdr, deciding)
        return Budget(
            source="path loss",
            losses={"distance": self.loss_at_1m + beyond_1m},
            margin=margin + extra.forth,
            up=self.channel.up(deciding),
            pdr=pdr,
            pdr_back=None if np.isnan(pdr_back).all() else pdr_back,
        )


def environment_of(radio: RadioSettings) -> str:
    """Return the environment that a `[radio]` table names, or else the one that it is taken for."""
    if radio.environment is not None:
        return radio.environment
    if radio.exponent is not None:
        return "free-space"
    if radio.preset in REGIONS:
        return "rooftop"
    return "built-up" if radio.preset and RADIOS[radio.preset].spreading_factor else "office"


def pair_codes(ends: Ints) -> Ints:
    """Return one integer per link, the same for all links between the same two nodes."""
    first, second = ends[:, 0].astype(np.int64), ends[:, 1].astype(np.int64)
    return np.minimum(first, second) << 32 | np.maximum(first, second)
