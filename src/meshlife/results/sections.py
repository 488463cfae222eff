"""The parts of an assessment that are dictionaries. The manual defines each key."""

from __future__ import annotations

from typing import Literal, NotRequired

from typing_extensions import TypedDict

from meshlife.model.estimate import Estimate
from meshlife.model.json_types import Number, Unbounded
from meshlife.results.designs import AnyDesign
from meshlife.results.nodes import Cause, ExposedNode, Importance, PowerBasis, Role, SomeNodes


class Part(TypedDict):
    """A node, a link or a shock: it has one of these three keys."""

    node: NotRequired[str]
    link: NotRequired[list[str]]
    shock: NotRequired[str]
    name: str


class CriticalPart(Part):
    """A part that is often down and decisive when the network fails."""

    criticality: Number


class ImportantPart(Part):
    """A part whose Birnbaum importance is among the largest, whatever its sign."""

    importance: Estimate


class WeakPoint(TypedDict):
    """A node that others hang on, with the names of the first few that it strands."""

    id: str
    name: str
    role: Role
    strands: int
    loss: Estimate | None
    pairs_lost: NotRequired[int | None]
    silent: NotRequired[bool]
    stranded: list[str]
    stranded_leaves: int


class LoRaWanFigures(TypedDict):
    """How full a LoRaWAN network is at the start. The last three are None without traffic."""

    region: str
    channels: int
    nodes_by_sf: dict[str, int]
    limit_used: float | None  # of the duty cycle or dwell time, by the node that uses most
    collided: float | None  # the share of all reports that collisions take
    more_nodes: int | None  # like the present ones, until delivery falls to `least_share`
    least_share: float | None


class DarkNodes(TypedDict):
    """Solar nodes that fare alike, with the figures that each of them has in `nodes`."""

    nodes: SomeNodes
    dark_hours: Estimate
    frost_share: float | None


class Summary(TypedDict):
    """What one screen needs beyond the figures of the whole network."""

    invented_life: bool
    ages: bool
    sink_names: list[str]
    single_points: int  # sinks aside
    single_point_sinks: NotRequired[int]  # 0 for a lone sink
    sinks_that_never_fail: NotRequired[int]  # as hardware, if there are any
    weak_points: list[WeakPoint]
    leaves_rejoin: bool
    cut_off_already: SomeNodes
    most_hops: int | None
    exposed: list[ExposedNode]
    critical: list[CriticalPart]
    darkest: NotRequired[list[DarkNodes]]  # with solar nodes, as is the next
    times_asked: NotRequired[bool]  # also where a day was named
    state_keys: NotRequired[list[str]]  # those of today's state that any node has
    share_of_ceiling: float | None
    requirement_stated: NotRequired[bool]  # beside named ones: whether the main one is the user's


class LinkImportance(Importance):
    """The importance of the link between two ids."""

    ends: list[str]


class ShockImportance(Importance):
    """The importance of a common cause."""

    name: str


class SmallestCuts(TypedDict):
    """Minimal cut sets of the smallest size, and whether these are all of them."""

    sets: list[list[Part]]
    complete: bool


class Polynomial(TypedDict):
    """`counts[k]` is the number of working states with k nodes, or links, up."""

    over: Literal["nodes", "links"]
    counts: list[int]


class RuleCheck(TypedDict):
    """One design rule, what was found, and the ids of the nodes that break it."""

    rule: str
    passed: bool
    found: str
    nodes: list[str]
    remedy: NotRequired[str]  # what to do about a limit that is broken


class RuleChecks(TypedDict):
    """A layout against its design rules."""

    passed: bool
    checks: list[RuleCheck]


class WorstNode(TypedDict):
    """The sensing node that gets the least of its reports through, of those with a path."""

    id: str
    name: str
    arrives: Estimate


class DeliveryAtStart(TypedDict):
    """What arrives while all is new. The last two keys come with a requirement on delivery."""

    share: Estimate
    lost_on_route: Number  # the share of all reports that is lost although their node has a route
    worst: WorstNode | None
    falls_short: NotRequired[SomeNodes]  # they have a path, and miss it more often than not
    single_points: NotRequired[SomeNodes]  # they strand no node, but others fall short without them


class DeliveryFigures(TypedDict):
    """The share of all reports that arrive, at each time. A dead node's reports count as lost."""

    share: tuple[Estimate, ...]
    start: NotRequired[DeliveryAtStart]


class PolicyFigures(TypedDict):
    """Lives under one routing policy. The gain is over the main policy, on the same draws."""

    policy: str
    named: NotRequired[bool]  # false if it was run only to show what repairing routes changes
    mttf_s: Estimate
    mttf_gain_s: Estimate | None
    first_death_s: Estimate
    half_dead_s: Estimate
    delivery: NotRequired[DeliveryFigures]  # if several policies were named, and links lose frames


class DueCell(TypedDict):
    """A node whose battery is among the first to replace."""

    id: str
    name: str
    replace_s: Unbounded
    battery_b10_s: Estimate
    power_W: Number
    relaying: Number  # the share of its power that goes to others' packets
    life_s: Estimate
    cause: Cause | None
    no_route: NotRequired[Number]
    routed_power_W: NotRequired[Number | None]
    routed_cause: NotRequired[Cause | None]
    routed_life_s: NotRequired[Number | None]
    power_basis: NotRequired[PowerBasis | None]


class LeastDelivered(TypedDict):
    """The sensing node that gets the smallest share of its packets through."""

    id: str
    name: str
    delivered: Estimate
    retries: int


class SlowestNode(TypedDict):
    """The sensing node whose latency has the highest 99th percentile, at the start."""

    id: str
    name: str
    latency_median_s: float
    latency_p99_s: float


class WhatIf(TypedDict):
    """The whole network and the changed one, as `compare` gives them."""

    times_s: tuple[Unbounded, ...]
    ages: bool
    designs: tuple[AnyDesign, ...]
    newly_cut_off: NotRequired[SomeNodes]  # sensing nodes that have a path only before the change
    on_unlikely_paths: NotRequired[SomeNodes]  # over terrain or walls, those left with no better


class Basis(TypedDict):
    """How many parts have their value from each source, such as "measured" or "fitted"."""

    links: dict[str, int]
    currents: dict[str, int] | None  # of the nodes, if any has a battery
    up: dict[str, int]  # the nodes' shares of time up
