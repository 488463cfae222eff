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
from meshlife.model.surroundings import CLEAR, SCATTER_DB, USUAL_MAST_M, Surroundings, Way

_LEAST_UP, LEAST_UP_SIGMAS = 0.01, 2.326  # less likely links are left out
GOOD_LINK_SIGMAS = 1.28  # nine links in ten work at this margin
#: Where only obstacles end links, nearly all pairs may have one. Of more, the likeliest are kept.
MOST_LINKS, LINKS_KEPT_BY_A_NODE = 200_000, 16
FARTHEST_OVER_TERRAIN_M = 300_000.0
_USUAL_WALLS_DB = 20.0  # on a link of the greatest good length, for the search for sites
SPEED_OF_LIGHT = 299_792_458.0


@dataclass(frozen=True, eq=False)
class Ends:
    """The nodes or sites that links may join, one to a row, as far as a link model looks."""

    ids: Array
    positions: Floats  # as in `Network`
    points: Floats  # whose straight-line distances are metres
    keys: Mapping[str, Floats]  # the model's `node_keys`, NaN where unset
    gateways: Bools | None = None  # the sinks, where a link can only join one of them and a node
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

    def way(self, surroundings: Surroundings, pairs: Ints) -> Way:
        """Return the paths between these pairs of rows."""
        return surroundings.way(self.positions, self.points, self.keys["mast"], pairs)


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
    def surroundings(self) -> Surroundings:
        """The terrain and the walls that it heeds."""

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
        if terrain := self.model.surroundings.terrain:
            placed = ~np.isnan(self.ends.positions[:, 0])
            terrain.check_covers(self.ends.positions[placed], self.ends.ids[placed].tolist())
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
        kept: slice | Array = slice(None)
        if budget.up is not None and (weak := budget.up < _LEAST_UP).any():  # NaN is unset
            kept = ~weak
        if self.model.surroundings and len(pairs[kept]) > MOST_LINKS and budget.margin is not None:
            rows = np.arange(len(pairs))[kept]
            kept = rows[_likeliest(pairs[rows], budget.margin[rows])]
        told = {"up": budget.up, "pdr": budget.pdr, "pdr_back": budget.pdr_back}
        return pairs[kept], {key: value[kept] for key, value in told.items() if value is not None}


def _likeliest(pairs: Ints, margins: Floats) -> Bools:
    """Return which links are among the best of all, or among the best few of one of their ends."""
    best_first = np.argsort(-margins, kind="stable")
    ends = pairs[best_first].ravel()
    by_node = np.argsort(ends, kind="stable")
    rank = np.arange(ends.size) - np.searchsorted(ends[by_node], ends[by_node])
    kept = np.zeros(len(pairs), bool)
    kept[best_first[:MOST_LINKS]] = True
    kept[best_first[by_node[rank < LINKS_KEPT_BY_A_NODE] // 2]] = True
    return kept


@dataclass(frozen=True)
class RangeModel:
    """The disc model: two nodes are linked if each lies within the other's `range`."""

    node_keys: ClassVar[tuple[str, ...]] = ("range",)
    note = None
    surroundings = CLEAR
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
    """Log-distance path loss, and that of any terrain and walls on top of free space.

    Shadowing gives a link its `up`, and its margin gives its `pdr`.
    """

    node_keys: ClassVar[tuple[str, ...]] = ("range", "mast", *ANTENNA_KEYS)

    channel: Channel
    loss_at_1m: float
    note: Note
    antenna: Antenna
    surroundings: Surroundings = CLEAR

    @classmethod
    def of(cls, radio: RadioSettings, surroundings: Surroundings = CLEAR) -> PathLossModel:
        """Return the model of a `[radio]` table, with presets for what it leaves out."""
        if radio.preset is None and None in (radio.tx_power, radio.sensitivity):
            example = "lora-longfast" if radio.terrain else "cc2652r"
            raise InputError(
                "nothing names the radio",
                f"Add a preset, as in --radio {example}, or tx_power and sensitivity in [radio].",
                place="radio",
            )
        chip, stated = RADIOS[radio.preset or "cc2652r"], radio.stated()
        place = ENVIRONMENTS[environment_of(radio)]
        power = stated.get("tx_power", chip.tx_power)
        sensitivity = stated.get("sensitivity", chip.sensitivity)
        loss = stated.get("loss_at_1m", place.loss_at_1m or free_space_at_1m(radio))
        channel = Channel(
            margin_at_1m=power + 2 * radio.antenna_gain - loss - sensitivity,
            exponent=stated.get("exponent", place.exponent),
            shadowing=stated.get("shadowing", SCATTER_DB if surroundings else place.shadowing),
            size=radio.packet_bytes,
            fading=radio.fading,
            sharp=bool(chip.spreading_factor),
        )
        note = _note(radio, surroundings, channel, f"{power:g} dBm out, {sensitivity:g} dBm in")
        return cls(channel, loss, note, Antenna.of(radio), surroundings)

    @property
    def good_distance(self) -> float:
        """The metres at which nine links in ten work: over level ground, or through a few walls."""
        needed = GOOD_LINK_SIGMAS * self.channel.shadowing
        return typical_distance(self.channel.distance(needed), self.surroundings)

    def reach(self, ends: Ends) -> Floats:
        """Return the distance at which one link in a hundred works, or a node's shorter `range`."""
        if np.isnan(ends.positions[:, 0]).all():
            raise InputError(
                "the radio should make links, but no node has a position",
                "Add x and y (or latitude and longitude) to the nodes, or give the links.",
            )
        farthest = self.channel.distance(-LEAST_UP_SIGMAS * self.channel.shadowing)
        stretch = self.antenna.stretch(ends.keys, self.channel.exponent)
        return within_limits(farthest * stretch, ends, self.surroundings)

    def measured_pairs(self, ends: Ends) -> Ints:
        """Return no pair."""
        return np.zeros((0, 2), np.int32)

    def budget(self, ends: Ends, pairs: Ints) -> Budget:
        """Return each pair's losses, and the chances that follow."""
        losses, margin = self.losses(ends, pairs)
        extra = self.antenna.extra(ends.keys, ends.roles, pairs)
        deciding = margin + extra.deciding
        pdr, pdr_back = extra.ratios(self.channel.pdr, deciding)
        return Budget(
            source=self.source,
            losses=losses,
            margin=margin + extra.forth,
            up=self.channel.up(deciding),
            pdr=pdr,
            pdr_back=None if np.isnan(pdr_back).all() else pdr_back,
        )

    @property
    def source(self) -> str:
        """The model's name in a `Budget`."""
        return " and ".join(self.surroundings.kinds) or "path loss"

    def losses(self, ends: Ends, pairs: Ints) -> tuple[dict[str, Floats], Floats]:
        """Return the losses by cause, and the margin that they leave the radio's own antennas."""
        way = ends.way(self.surroundings, pairs)
        beyond_1m = self.channel.loss(way.lengths)
        margin = self.channel.margin_at_1m - beyond_1m - way.loss
        return {"distance": self.loss_at_1m + beyond_1m, **way.losses}, margin


def _note(radio: RadioSettings, surroundings: Surroundings, channel: Channel, ends: str) -> Note:
    if surroundings:
        basis = "an assumed" if radio.shadowing is None else "a"
        start = "your path loss" if radio.states_loss_by_distance else "free space"
        text = (
            f"Links come from {start} and {surroundings.name}, with {basis} scatter of "
            f"{channel.shadowing:g} dB ({radio.carrier / 1e6:,g} MHz, {ends})."
        )
        return Note("assumption", text)
    text = (
        f"Links come from path loss (exponent {channel.exponent:g}, shadowing "
        f"{channel.shadowing:g} dB, {ends}): half of them work at {channel.distance(0):,.0f} m."
    )
    if radio.environment is not None or radio.exponent is not None:
        return Note("assumption", text)
    environment = environment_of(radio)
    other = "rooftop" if environment == "built-up" else environment  # with one end high up
    text += (
        f" The environment '{environment}' is a guess: name yours, as in --radio "
        f"{radio.preset or 'cc2652r'},{other}, or give --terrain or --walls."
    )
    return Note("warning", text)


def free_space_at_1m(radio: RadioSettings) -> float:
    """Return Friis' loss in dB. Over terrain it is P.1812's, whose constant is rounded."""
    if radio.terrain is not None:
        return 92.4 + 20 * math.log10(radio.carrier / 1e9) - 60
    return 20 * math.log10(4 * math.pi * radio.carrier / SPEED_OF_LIGHT)


def within_limits(farthest: Floats | float, ends: Ends, surroundings: Surroundings) -> Floats:
    """Return for each end this distance, its `range` or the terrain's limit: the shortest."""
    limit = FARTHEST_OVER_TERRAIN_M if surroundings.terrain else np.inf
    return np.fmin(ends.keys["range"], np.minimum(farthest, limit))


def typical_distance(unhindered: float, surroundings: Surroundings) -> float:
    """Return what is left of a reach between usual masts on level ground, or behind some walls."""
    if surroundings.walls is not None:
        unhindered *= 10 ** (-_USUAL_WALLS_DB / 20)
    if surroundings.terrain is None:
        return unhindered
    crossover = 4 * math.pi * USUAL_MAST_M**2 * surroundings.frequency / SPEED_OF_LIGHT
    return min(unhindered, math.sqrt(unhindered * crossover))  # the plane-earth law


def environment_of(radio: RadioSettings) -> str:
    """Return the environment that a `[radio]` table names, or else the one that it is taken for."""
    if radio.has_surroundings:  # an environment's exponent would count their loss a second time
        return "free-space"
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
