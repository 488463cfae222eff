"""A network and its requirement as the plain arrays that every engine takes."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from meshlife.engines.cover import Cover, area_around, cover_cells
from meshlife.engines.paths import Paths, paths_of
from meshlife.model import today
from meshlife.model.arrays import (
    Array,
    Bools,
    Floats,
    Hashes,
    Ints,
    complement,
    grouped,
    mix,
    stable_hashes,
    text_array,
)
from meshlife.model.classes import check_classes, counted_nodes
from meshlife.model.errors import InputError, located, quoted
from meshlife.model.laws import FIXED, LAW_DTYPE, NEVER, aged, survival_and_failure
from meshlife.model.linking import heeds_surroundings
from meshlife.model.network import LEAF, SINK, Network, acting_roles
from meshlife.model.notes import counted
from meshlife.model.replay import states_of
from meshlife.model.requirement import DEFAULT_SHARE, Requirement

Kind = Literal["reach", "at_least", "cluster", "connect", "live_reach", "live_connected", "cover"]
_FEW_LINKS_BETWEEN_LEAVES = 2000
_CLUSTER_KINDS = ("cluster", "connect", "live_connected")


@dataclass(frozen=True, eq=False)
class Parts:
    """Nodes, links or shocks. They fail independently, unless they have `states` or `paths`.

    With `states`, each replication gets one of them, and a part must be up in it and by its own
    chance as well. `up` is the chance of both. With `paths`, shadowing decides that own chance.
    """

    up: Floats  # the chance of being usable at all
    down: Floats  # its complement, with all its digits
    life: Array  # LAW_DTYPE
    keys: Hashes  # from the part's id alone, so that two designs share their random numbers
    states: Bools | None = None  # states x parts: who was up together
    paths: Paths | None = None  # whose shadowing is shared or correlated
    #: Down now, until a visit fits a part with this `up`. Without visits, `up` is 0 instead.
    awaits_visit: Bools | None = None

    def __len__(self) -> int:
        return self.up.size

    @property
    def ages(self) -> Bools:
        """Which parts fail sooner or later."""
        return self.life["kind"] != NEVER

    @property
    def can_fail(self) -> Bools:
        """Which parts are ever unusable."""
        return self.ages | (self.today.down > 0)

    @property
    def today(self) -> Parts:
        """The parts as they are until a visit."""
        if self.awaits_visit is None:
            return self
        return replace(self.switched_off(self.awaits_visit), awaits_visit=None)

    def switched_off(self, off: Bools) -> Parts:
        """Return the parts, some of them never usable."""
        return replace(self, up=np.where(off, 0.0, self.up), down=np.where(off, 1.0, self.down))

    @property
    def up_keys(self) -> Hashes:
        """The keys of the draws of `up`, which links on one path share."""
        return self.keys if self.paths is None else self.paths.keys

    @cached_property
    def share_shadowing(self) -> bool:
        """Whether shadowing ties together any parts that may be up or down."""
        return self.paths is not None and self.paths.joins((self.up > 0) & (self.down > 0))

    def take(self, rows: Array) -> Parts:
        """Return some of the parts: those at these indices, or under this mask."""
        rows = np.flatnonzero(rows) if rows.dtype == bool else rows
        states = None if self.states is None else self.states.take(rows, axis=1)
        paths = None if self.paths is None else self.paths.take(rows)
        waiting = None if self.awaits_visit is None else self.awaits_visit[rows]
        life = self.life.take(rows)
        return Parts(self.up[rows], self.down[rows], life, self.keys[rows], states, paths, waiting)

    def each_possible(self) -> Iterator[Bools]:
        """Yield which parts can be up together: once, or once for each distinct state."""
        if self.states is None:
            yield self.up > 0
        else:
            yield from np.unique(self.states, axis=0) & (self.up > 0)

    def without_states(self) -> Parts:
        """Return the parts with their own chances alone."""
        if self.states is None:
            return self
        share = self.states.mean(axis=0)
        up = np.minimum(np.divide(self.up, share, out=np.zeros(len(self)), where=share > 0), 1.0)
        return Parts(up, 1 - up, self.life, self.keys, paths=self.paths)

    def chances(self, times: ArrayLike) -> tuple[Floats, Floats]:
        """Return the chances of being usable and of not being so, as parts x times."""
        alive, dead = survival_and_failure(self.life[:, None], np.atleast_1d(times))
        up, down = self.today.up[:, None], self.today.down[:, None]
        return up * alive, down + up * dead


@dataclass(frozen=True, eq=False)
class Criterion:
    """The requirement, in row numbers.

    Without a sink, `at_least` has become `cluster`, `reach = "all"` has become `connect`, and
    `live_reach` has become `live_connected`. In `reach` and `cover` a node then reaches if it is in
    the cluster with the most usable sensing nodes; a tie goes to the smallest key of a router.
    """

    kind: Kind
    terminals: Bools  # for `reach` and `connect`
    count: int = 0  # for `at_least` and `cluster`
    max_hops: int = 0  # 0 for no limit
    empty_ok: bool = True
    cover: Cover | None = None


class Arcs(NamedTuple):
    """Adjacency lists: node v has the arcs `starts[v]:starts[v + 1]`."""

    starts: Ints  # int64
    nodes: Ints  # int32: the other end
    links: Ints  # int32: the link that the arc belongs to


@dataclass(frozen=True, eq=False)
class Problem:
    """Everything that decides whether a network works. Unknown nodes and self-loops are left out.

    Every array is contiguous and writable, so that each kernel is compiled once.
    """

    roles: Array  # int8
    senses: Bools  # those that count: under a requirement over classes, others send reports too
    ends: Ints  # int32, links x 2
    one_way: Bools  # data goes from the first end to the second only
    nodes: Parts
    links: Parts
    shocks: Parts
    shock_starts: Ints  # shock s takes down shock_members[shock_starts[s]:shock_starts[s + 1]]
    shock_members: Ints
    criterion: Criterion
    node_rows: Ints  # where each node stands in the network
    link_rows: Ints
    #: Over terrain or through walls nearly every pair has some chance of a link, which would hide
    #: each single point of failure. So those are sought on the likely links alone too.
    discounts_long_shots: bool = False

    @classmethod
    def of(cls, network: Network, *, every_link: bool = False) -> Problem:
        """Return the problem of a network under its own requirement.

        Links between leaves take nothing to a sink, and may be left out unless `every_link`.
        """
        with located(file=network.origin.path):
            return _pose(network, every_link=every_link)

    @classmethod
    def of_paths(cls, network: Network) -> Problem:
        """Return the problem of any network, without ages, and with a hop limit as requirement."""
        with located(file=network.origin.path):
            return _pose(network, every_link=False, paths_only=True)

    @property
    def size(self) -> int:
        """The number of nodes."""
        return self.roles.size

    @cached_property
    def has_sink(self) -> bool:
        """Whether any node is a sink."""
        return bool((self.roles == SINK).any())

    @property
    def is_replayed(self) -> bool:
        """Whether links are up and down as in measured states."""
        return self.links.states is not None

    @property
    def has_dependent_links(self) -> bool:
        """Whether links fail together, so that no method for independent parts may be used."""
        return self.is_replayed or self.links.share_shadowing

    @cached_property
    def ages(self) -> bool:
        """Whether anything changes with time."""
        return any(parts.ages.any() for parts in (self.nodes, self.links, self.shocks))

    @cached_property
    def start_is_certain(self) -> bool:
        """Whether every part is either sure to be up at the start, or sure to be down."""
        groups = self.nodes, self.links, self.shocks
        return not any(((parts.up > 0) & (parts.down > 0)).any() for parts in groups)

    @cached_property
    def is_deterministic(self) -> bool:
        """Whether no part's fate is left to chance."""
        return self.start_is_certain and all(
            np.isin(parts.life["kind"][parts.up > 0], (NEVER, FIXED)).all()
            for parts in (self.nodes, self.links, self.shocks)
        )

    @property
    def can_start(self) -> Bools:
        """Which nodes have some chance of being usable at the start, shocks included."""
        usable = self.nodes.chances(0.0)[0][:, 0] > 0
        struck = self.shocks.chances(0.0)[0][:, 0] == 0
        usable[self.shock_members[np.repeat(struck, np.diff(self.shock_starts))]] = False
        return usable

    @cached_property
    def has_parallel_links(self) -> bool:
        """Whether some pair of nodes has more than one link."""
        first, second = np.sort(self.ends, axis=1).astype(np.int64).T
        return bool(np.unique(first << 32 | second).size < len(self.ends))

    @property
    def asks_for_cluster(self) -> bool:
        """Whether the requirement itself is about one cluster, sink or no sink."""
        return self.criterion.kind in _CLUSTER_KINDS

    @property
    def on_clusters(self) -> bool:
        """Whether clusters decide: the requirement asks for one, or there is no sink to reach."""
        return self.asks_for_cluster or not self.has_sink

    @property
    def is_live(self) -> bool:
        """Whether the requirement is about all the nodes that are still usable."""
        return self.criterion.kind in {"live_reach", "live_connected"}

    @property
    def monotone(self) -> bool:
        """Whether a failure can never make the network work again."""
        return not self.is_live and (self.has_sink or self.asks_for_cluster)

    @cached_property
    def two_way(self) -> Arcs:
        """Each node's neighbours over two-way links."""
        return self._arcs(~self.one_way, ~self.one_way)

    @cached_property
    def sends_to(self) -> Arcs:
        """The nodes that each node can send to, whatever their roles."""
        everywhere = np.ones_like(self.one_way)
        return self._arcs(everywhere, ~self.one_way) if self.one_way.any() else self.two_way

    @cached_property
    def hears(self) -> Arcs:
        """The nodes that can send to each node, whatever their roles."""
        everywhere = np.ones_like(self.one_way)
        return self._arcs(~self.one_way, everywhere) if self.one_way.any() else self.two_way

    def _arcs(self, from_first: Bools, from_second: Bools) -> Arcs:
        first, second = np.flatnonzero(from_first), np.flatnonzero(from_second)
        owners = np.concatenate([self.ends[first, 0], self.ends[second, 1]])
        others = np.concatenate([self.ends[first, 1], self.ends[second, 0]])
        starts, order = grouped(owners, self.size)
        return Arcs(starts, others[order], np.concatenate([first, second]).astype(np.int32)[order])

    def asking(self, criterion: Criterion) -> Problem:
        """Return the same network under another criterion."""
        return replace(self, criterion=criterion)


def settled_requirement(network: Network) -> Requirement:
    """Return the requirement with its default, count, names and area fixed on this network.

    What-ifs and plans carry the result, so that they are all held to the same requirement.
    """
    requirement = network.requirement
    check_classes(network)
    sensing = int(counted_nodes(network).sum())
    if requirement.kind is None and network.sinks:
        requirement = replace(requirement, at_least=DEFAULT_SHARE)
    elif requirement.kind is None:  # a hop limit then serves `pairs_lost` alone
        requirement = replace(requirement, cluster=DEFAULT_SHARE, max_hops=None)
    requirement = requirement.counted(sensing)
    if requirement.within is not None and requirement.delivery is None:
        raise InputError(
            "nothing says what share of the packets must arrive in that time",
            'Add, say, delivery = "99%" (--require delivery=99%).',
            network.origin.path,
            "requirement 'within'",
        )
    kind = str(requirement.kind)
    value = getattr(requirement, kind)
    with located(file=network.origin.path, place=f"requirement {kind!r}"):
        if kind in {"at_least", "cluster"} and value > sensing:
            whole = "its classes have" if requirement.is_over_classes else "the network has"
            raise InputError(
                f"it takes {counted(value, 'sensing node')}, and {whole} {sensing:,}",
                f'Ask for at most {sensing}, or for a share such as "90%".'
                if sensing
                else "Add a node that senses; sinks and unknown nodes do not count.",
            )
        if isinstance(value, tuple):
            rows = network.rows(value)
            if (unknown := rows[network.unknown[rows]]).size:
                raise InputError(
                    f"the input tells nothing of the links of {quoted(network.ids[unknown[0]])}",
                    "Give it a link or a position, or leave it out of the requirement.",
                )
            requirement = Requirement.parse({kind: network.ids[rows].tolist()}).over(requirement)
        if kind == "cover" and requirement.area is None:
            requirement = replace(requirement, area=area_around(network))
    return requirement


def _pose(network: Network, *, every_link: bool, paths_only: bool = False) -> Problem:
    known = ~network.unknown | (network.roles == SINK)
    node_rows = np.flatnonzero(known)
    link_rows = _links_that_count(network, every_link=every_link)
    if not node_rows.size and not paths_only:
        raise InputError(
            "no node has a known link", "Add links, or positions and a range such as --range 8m."
        )
    renumber = (np.cumsum(known) - 1).astype(np.int32)
    ends = renumber.take(network.ends.take(link_rows, axis=0))
    one_way = network.link_values("one_way")[link_rows] == 1
    node_keys = stable_hashes(network.ids[node_rows])
    members = [
        renumber[rows[known[rows]]] for rows in (network.rows(s.nodes) for s in network.shocks)
    ]
    return Problem(
        roles=acting_roles(network)[node_rows],
        senses=counted_nodes(network)[node_rows],
        ends=ends,
        one_way=one_way,
        nodes=_nodes(network, node_rows, node_keys, with_ages=not paths_only),
        links=_links(network, link_rows, link_keys(node_keys, ends)),
        shocks=_parts(
            np.array([shock.up for shock in network.shocks], float),
            np.array([shock.life.record() for shock in network.shocks], LAW_DTYPE),
            mix(~stable_hashes(text_array([shock.name for shock in network.shocks]))),
        ),
        shock_starts=np.cumsum([0, *map(len, members)]),
        shock_members=np.concatenate([np.zeros(0, np.int32), *members]),
        criterion=(_hop_limit if paths_only else _criterion)(network, node_rows),
        node_rows=node_rows,
        link_rows=link_rows,
        discounts_long_shots=heeds_surroundings(network),
    )


def _links_that_count(network: Network, *, every_link: bool) -> Ints:
    """Return the rows of all links but loops, and but those between leaves if they are many.

    A few between leaves stay, for the map. Without a sink all do: they join pairs in `pairs_lost`.
    """
    useless = network.ends[:, 0] == network.ends[:, 1]
    is_leaf = network.roles == LEAF
    between_leaves = is_leaf[network.ends[:, 0]] & is_leaf[network.ends[:, 1]]
    are_many = np.count_nonzero(between_leaves) > _FEW_LINKS_BETWEEN_LEAVES
    if are_many and network.sinks and not every_link:
        useless |= between_leaves
    return np.flatnonzero(~useless)


def _parts(up: Floats, life: Array, keys: Hashes) -> Parts:
    return Parts(up, complement(up), life, keys)


def _nodes(network: Network, rows: Ints, keys: Hashes, *, with_ages: bool) -> Parts:
    parts = _parts(network.node_values("up")[rows], network.node_values("life")[rows], keys)
    if not today.states(network):
        return parts
    if with_ages:
        parts = replace(parts, life=aged(parts.life, today.ages(network)[rows]))
    if not (down := today.out_of_order(network)[rows]).any():
        return parts
    is_visited = network.maintenance is not None
    return replace(parts, awaits_visit=down) if is_visited else parts.switched_off(down)


def _links(network: Network, rows: Ints, keys: Hashes) -> Parts:
    up, life = network.link_values("up")[rows], network.link_values("life").take(rows)
    states, paths = states_of(network), paths_of(network, rows, keys)
    if states is None:
        return Parts(up, complement(up), life, keys, paths=paths)
    states = states.take(rows, axis=1)
    up = up * states.mean(axis=0)
    return Parts(up, 1 - up, life, keys, states, paths)


def link_keys(node_keys: Hashes, ends: Ints) -> Hashes:
    """Hash each link from its two ends. Parallel links are told apart by their order."""
    keys = mix(node_keys[ends[:, 0]] + node_keys[ends[:, 1]] + np.uint64(0x9E3779B97F4A7C15))
    if (np.diff(np.sort(keys)) == 0).any():
        order = np.argsort(keys, kind="stable")
        rank = np.arange(keys.size) - np.searchsorted(keys[order], keys[order])
        repeats = order[rank > 0]
        keys[repeats] = mix(keys[repeats] + rank[rank > 0].astype(np.uint64))
    return keys


def _hop_limit(network: Network, node_rows: Ints) -> Criterion:
    nobody = np.zeros(node_rows.size, bool)
    return Criterion("reach", nobody, max_hops=network.requirement.max_hops or 0)


def _criterion(network: Network, node_rows: Ints) -> Criterion:
    requirement = settled_requirement(network)
    name = str(requirement.kind)
    value = getattr(requirement, name)
    terminals = np.zeros(len(network), bool)
    if value == "all":
        terminals = counted_nodes(network) if name == "reach" else ~network.unknown
    elif isinstance(value, tuple):
        terminals[network.rows(value)] = True
    if name == "reach" and not terminals.any():
        raise InputError("no node senses", "List the nodes that must reach, as in reach=a,b.")
    kind = f"live_{value}" if name == "live" else name
    if not network.sinks:
        kind = {"at_least": "cluster", "live_reach": "live_connected"}.get(kind, kind)
        kind = "connect" if value == "all" else kind
    if requirement.max_hops and (kind in _CLUSTER_KINDS or not network.sinks):
        raise InputError(
            f"max_hops counts links to a sink, and {name} is judged on clusters here",
            "Leave max_hops out, or name a sink and require reach or at_least.",
        )
    return Criterion(
        kind=kind,  # type: ignore[arg-type]
        terminals=terminals[node_rows],
        count=value if kind in {"at_least", "cluster"} else 0,
        max_hops=requirement.max_hops or 0,
        empty_ok=requirement.empty_ok,
        cover=cover_cells(network, node_rows, requirement) if kind == "cover" else None,
    )
