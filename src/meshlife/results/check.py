"""The result of `check`. Nodes are given by id, and `nodes` has their names."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar, Literal

from meshlife.model.scan import Scale
from meshlife.results.base import Result, Section
from meshlife.results.facts import FileProvenance, NetworkFacts

#: Heard in both directions; in one, though the other end was asked; or in one, as it was not.
Evidence = Literal["confirmed", "one_way", "unconfirmed"]


@dataclass(frozen=True)
class ScanFile:
    """One scan. `time` is an ISO date and time in UTC, if the file has any."""

    file: str
    time: str | None


@dataclass(frozen=True)
class CheckedNode:
    """A node of the last scan. `parents` are those of that scan, and `parents_seen` of any."""

    name: str
    role: str
    hops: int | None  # to the nearest sink
    parents: list[str]
    parents_seen: list[str]
    battery: float | None  # the share that is left
    unheard_s: float | None  # before the newest time in the scan
    position_m: tuple[float, float] | None
    position_deg: tuple[float, float] | None = None  # longitude and latitude


@dataclass(frozen=True)
class CheckedLink:
    """A linked pair. `quality` is that of its weaker direction, on the result's `scale`."""

    source: str
    target: str
    quality: float | None
    evidence: Evidence
    weak: bool


@dataclass(frozen=True)
class SinglePoint:
    """A router that cuts off `count` others, of which `cuts_off` has the first 100.

    With nodes to `ask`, it is a suspicion: their neighbour tables may show another way.
    """

    id: str
    name: str
    count: int
    cuts_off: list[str]
    ask: list[str]


@dataclass(frozen=True)
class Bridge:
    """A link that cuts off `count` routers on the side of its `target`."""

    source: str
    target: str
    count: int
    cuts_off: list[str]
    ask: list[str]


@dataclass(frozen=True)
class Split:
    """The fewest routers that must fail together to cut another off, and one such set.

    Without `routers`, `count` is a lower bound.
    """

    count: int
    routers: list[str]


@dataclass(frozen=True)
class SoundBackbone:
    """What is worse on the links alone that are confirmed and not weak."""

    apart: list[str]
    single_points: list[SinglePoint]
    split: Split | None


@dataclass(frozen=True)
class Backbone:
    """The sinks and routers, with every recorded link. Those that are `apart` have no path.

    `split` is None if no failure can cut a router off, since each has a direct link.
    """

    routers: int
    links: dict[str, int]  # by evidence, and how many of them all are "weak"
    apart: list[str]
    single_points: list[SinglePoint]
    bridges: list[Bridge]
    split: Split | None
    sound: SoundBackbone
    ask: list[str]  # the routers without a neighbour table, from the one that could tell most


@dataclass(frozen=True)
class EndDevices:
    """The end devices by how many parents they were seen under, over all scans."""

    several_parents: list[str]
    one_parent: list[str]
    no_parent: list[str]


@dataclass(frozen=True)
class Health:
    """The devices that need a look. The first two lists start with the worst."""

    low_battery: list[str]
    unheard: list[str]
    weak: list[str]  # every path of theirs has a weak link


@dataclass(frozen=True)
class Named:
    """A node, which may no longer be in `nodes`."""

    id: str
    name: str


@dataclass(frozen=True)
class Moved:
    """An end device under another parent."""

    id: str
    name: str
    before: Named
    after: Named


@dataclass(frozen=True)
class Weaker:
    """A link whose quality fell a long way, as `target` hears `source`."""

    source: str
    target: str
    before: float
    after: float


@dataclass(frozen=True)
class Changes:
    """From the last scan but one to the last. With a single scan, the lists are empty."""

    new: list[Named]
    gone: list[Named]
    cut_off: list[Named]  # routers that are still listed, but have lost their last path
    moved: list[Moved]
    weaker: list[Weaker]


@dataclass(frozen=True)
class Repeater:
    """A repeater, and how many pairs of others cannot talk without it."""

    id: str
    name: str
    pairs_lost: int


@dataclass(frozen=True)
class Thinned:
    """The mesh with `loss_dB` less margin, as on a faster `preset` if one is named."""

    loss_dB: float
    preset: str | None
    talk: float
    dropped: list[str]  # they leave the largest cluster


@dataclass(frozen=True)
class Talk:
    """Shares of the `pairs` of linked `nodes` that can talk within `max_hops` links, or any number.

    `recorded` takes each measured pair both ways, and `confirmed` only those heard both ways.
    `by_hops` is for 1 link, 2 links and so on. Margins count from `floor_dB` of SNR.
    """

    nodes: int
    pairs: int
    max_hops: int | None
    recorded: float
    confirmed: float
    one_hop_less: float | None
    one_hop_more: float | None
    by_hops: list[float]
    repeaters: list[Repeater]
    radio: str | None
    floor_dB: float | None
    less_margin: list[Thinned]
    faster: list[Thinned]


@dataclass(frozen=True)
class Purchase:
    """A second router or sink `beside` a single point of failure. It `protects` so many routers."""

    beside: str
    name: str
    protects: int


@dataclass(frozen=True, kw_only=True, repr=False)
class Check(Result):
    """What the scans of a running mesh show, with no life or chance assumed: the result of `check`.

    Attributes
    ----------
    scans : list
        The files, from the oldest. `ordered_by` is "time" or "name".
    backbone : Backbone
        The routers and links that would cut other routers off.
    end_devices : EndDevices or None
        How many parents each was seen under. None in a mesh without parents.
    health : Health
        Low batteries, devices long unheard, and those that hang on weak links.
    changes : Changes
        What is `new`, `gone`, `cut_off`, `moved` or `weaker` at the last scan.
    talk : Talk
        Only without a sink: the shares of pairs that can talk.
    buy : list
        The routers that are worth buying. Mostly empty.
    found : list of str
        Those of the words that `--fail-on` takes that hold.
    nodes : dict
        By id, each node's `name`, `role`, `parents_seen` and more.
    """

    kind: ClassVar[str] = "check"
    _bulky: ClassVar[tuple[str, ...]] = ("links",)

    scans: list[ScanFile]
    ordered_by: Literal["time", "name"]
    network: NetworkFacts
    scale: Scale | None
    backbone: Backbone
    end_devices: EndDevices | None
    health: Health
    changes: Changes
    talk: Section[Talk] = Section()
    buy: list[Purchase]
    found: list[str]
    assumptions: tuple[str, ...]
    warnings: tuple[str, ...]
    provenance: FileProvenance
    nodes: dict[str, CheckedNode]
    links: list[CheckedLink]
