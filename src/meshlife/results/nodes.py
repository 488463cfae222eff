"""The figures of each node, and the graph that a map is drawn from."""

from __future__ import annotations

from typing import Annotated, Literal, NotRequired, Required

from typing_extensions import TypedDict

from meshlife.model.estimate import Estimate
from meshlife.model.json_types import FromJson, IntArray, NumberArray, PairArray, TextArray
from meshlife.model.part_table import PartTable

Role = Literal["sink", "router", "leaf"]
Cause = Literal["battery", "hardware", "cut_off"]
PowerBasis = Literal["measured", "fitted", "preset", "stated"]


class Importance(TypedDict, total=False):
    """A part's importance measures, from the exact engine. None if the part cannot fail.

    An infinite one is None too once it has been saved. `importance` is there only on request: it is
    Birnbaum's with an interval, and simulated where the exact engine gives none.
    """

    importance: Estimate | None
    birnbaum: float | None
    criticality: float | None
    risk_achievement_worth: float | None
    risk_reduction_worth: float | None


class NodeFigures(Importance, total=False):
    """One node's figures. A node whose links are unknown has None for all that needs a link."""

    name: Required[str]
    role: Required[Role]
    senses: Required[bool]
    unknown: Required[bool]
    strands: Required[int]
    hops: Required[int | None]
    reach: Required[tuple[Estimate, ...] | None]
    silent: bool
    loss: Estimate | None
    pairs_lost: int | None
    latency_median_s: float | None  # with a protocol, as is the next
    latency_p99_s: float | None
    delivered: Estimate | None
    arrives: tuple[Estimate, ...] | None
    # The state of today, each if any node states it
    age_s: float
    charge: float | None  # a reported level
    down: bool
    # Of a solar node, as is `power_W`
    dark_hours: Estimate | None  # a year, for want of charge
    frost_share: float | None  # of those, that would go if its cell took a charge in frost
    # Under LoRaWAN; the airtime for any LoRa radio
    sf: int | None
    airtime_s: float | None
    # With batteries or a routing policy
    life_s: Estimate | None
    cause: Cause | None
    cause_battery: float | None
    cause_hardware: float | None
    cause_cut_off: float | None
    power_W: float | None
    power_basis: PowerBasis | None  # only under a calibration of drain
    battery_b10_s: Estimate | None
    replace_s: float | None
    battery: str | None
    relaying: float | None
    route_hops: float | None
    no_route: float | None
    routed_power_W: float | None
    routed_cause: Cause | None
    routed_life_s: float | None


NodeTable = Annotated[PartTable[NodeFigures], FromJson(dict[str, NodeFigures], PartTable.from_dict)]


class ExposedNode(TypedDict):
    """A sensing node that is among the least likely to reach at some time."""

    name: str
    reach: Estimate


class SomeNodes(TypedDict):
    """How many nodes there are of some kind, and the names of the first few."""

    count: int
    names: list[str]


class Contour(TypedDict):
    """The outline of the ground that is at least so high, as an SVG path.

    A square of 4,000 a side, with y downwards, stands for the picture of the relief.
    """

    height_m: int
    path: str


class Relief(TypedDict):
    """Hill shading, as a PNG in base64 whose rows are evenly spaced in Web Mercator."""

    png: str
    bounds_deg: list[float]  # west, south, east, north
    contours: list[Contour]


class Backdrop(TypedDict, total=False):
    """What lies under a network. Each wall is the x and y of both ends, as the nodes have them."""

    walls: NumberArray
    wall_floors: NumberArray  # if any wall names its floor
    relief: Relief


class Graph(Backdrop):
    """What a map needs. Nodes are numbered in the order of `ids`, and links in that of `links`.

    Node i strands `stranded[stranded_from[i]:][:strands]`, with `strands` from its own figures.
    """

    ids: TextArray
    positions_m: NumberArray | None
    links: PairArray
    one_way: IntArray
    mostly_down: IntArray
    links_left_out: int
    stranded: IntArray
    stranded_from: IntArray
    positions_deg: NotRequired[NumberArray]  # longitude and latitude, if the network has them
    down: NotRequired[IntArray]  # never usable at the start
    cut_off: NotRequired[IntArray]  # usable, yet with no path while all else works
    stranded_by_down: NotRequired[PairArray]  # absent if they are too many to work out
    floors: NotRequired[int]  # that nodes and walls stand on, if there are walls
    node_floors: NotRequired[NumberArray]  # if there are several; 0 starts at a height of 0
