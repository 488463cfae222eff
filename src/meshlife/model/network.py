"""The network: immutable and columnar. Every change returns a new one."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from meshlife.model import geometry
from meshlife.model.arrays import Array, Bools, Floats, Ints, frozen, text_array
from meshlife.model.columns import Columns, cell, is_set
from meshlife.model.errors import InputError, check_keys, located, quoted, suggest
from meshlife.model.keys import LINK_KEYS, NODE_KEYS
from meshlife.model.laws import Law
from meshlife.model.notes import Note
from meshlife.model.requirement import Requirement
from meshlife.model.units import parse_probability, parse_quantity, spell_quantity, to_si

SINK, ROUTER, LEAF = range(3)
ROLES = ("sink", "router", "leaf")
DEFAULT_SCOPES = ("node", *ROLES, "link")


@dataclass(frozen=True)
class Shock:
    """A common cause that takes all its `nodes` down, sinks too.

    `up` is the chance that it does not strike, and `life` the law of the time until it does.
    """

    name: str
    nodes: Sequence[str]
    up: float = 1.0
    life: Law = field(default=Law("never"))

    def __post_init__(self) -> None:
        members = [self.nodes] if isinstance(self.nodes, str) else self.nodes
        with located(place=f"shock {quoted(self.name)}"):
            object.__setattr__(self, "nodes", tuple(dict.fromkeys(map(str, members))))
            object.__setattr__(self, "up", parse_probability(self.up))
            object.__setattr__(self, "life", Law.parse(self.life))


@dataclass(frozen=True)
class Origin:
    """Where a network came from."""

    path: str | None = None
    format: str | None = None  # as `--format` names it; for a scenario, that of its source if any
    sha256: str | None = None  # of all the files that were read
    files: tuple[str, ...] = ()  # every file that was read, so that no output replaces one
    notes: tuple[Note, ...] = ()
    leaves_rejoin: bool = False  # a leaf has one parent at a time, and may look for another


@dataclass(frozen=True, eq=False, repr=False)
class Network:
    """Nodes, links, shocks and a requirement.

    Make one with `meshlife.read`, `Network.build`, `from_links`, `from_networkx` or `from_frames`.

    >>> network = Network.from_links([("gw", "a"), ("a", "b")], sinks=["gw"])
    >>> network.with_defaults(node={"life": "weibull(6 years, 1.5)"}, link={"up": 0.9})
    <Network: 3 nodes, 2 links, 1 sink>
    """

    ids: Array
    names: Array
    roles: Array  # SINK, ROUTER or LEAF
    positions: Floats  # n x 3, NaN rows where unknown: metres, or longitude, latitude, height
    ends: Ints  # m x 2 rows of nodes
    nodes: Columns
    links: Columns
    geographic: bool = False
    defaults: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)  # scope, key: parsed
    shocks: tuple[Shock, ...] = ()
    requirement: Requirement = field(default_factory=Requirement)
    settings: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)  # [radio] etc.
    origin: Origin = field(default_factory=Origin)

    @classmethod
    def build(
        cls,
        ids: Iterable[object],
        ends: Any = (),
        *,
        names: Any = None,
        roles: Any = "router",
        positions: Any = None,
        geographic: bool = False,
        nodes: Mapping[str, Any] | None = None,
        links: Mapping[str, Any] | None = None,
    ) -> Network:
        """Return a network from columns.

        `ends` are pairs of row numbers. `positions` have two or three columns: metres, or with
        `geographic`, longitude, latitude and height. `nodes` and `links` map a key such as "up" to
        one value or to one per part; None or NaN leaves it unset. A numeric array is in SI units.
        """
        texts = text_array(ids if isinstance(ids, np.ndarray) else [str(i) for i in ids])
        if len(set(listed := texts.tolist())) < texts.size:
            [(twice, count)] = Counter(listed).most_common(1)
            raise InputError(
                f"the id {quoted(twice)} is used by {count} nodes", "Give each node its own id."
            )
        network = cls(
            ids=frozen(texts),
            names=frozen(texts if names is None else _sized(text_array(names), texts.size, "name")),
            roles=frozen(_role_codes(roles, texts.size)),
            positions=frozen(checked_positions(positions, texts.size, geographic)),
            ends=frozen(np.zeros((0, 2), np.int32)),
            nodes=Columns("node", texts.size).put(nodes or {}),
            links=Columns("link", 0),
            geographic=geographic,
        )
        return with_link_rows(network, ends, links or {})

    @classmethod
    def from_links(
        cls, links: Iterable[Sequence[object]], *, sinks: Iterable[object] = (), **values: Any
    ) -> Network:
        """Return the network of these pairs of ids. `values` are link keys, as in `build`."""
        rows: dict[str, int] = {}
        ends = [[rows.setdefault(str(end), len(rows)) for end in pair] for pair in links]
        return cls.build(rows, ends, links=values).with_sinks(sinks)

    @classmethod
    def from_networkx(cls, graph: Any) -> Network:
        """Return the network of a NetworkX graph, whose attributes use the scenario's keys."""
        from meshlife.model import exchange

        return exchange.from_networkx(graph)

    @classmethod
    def from_frames(cls, nodes: Any = None, links: Any = None) -> Network:
        """Return the network of pandas frames with the columns that `to_frames` gives."""
        from meshlife.model import exchange

        return exchange.from_frames(nodes, links)

    def to_networkx(self) -> Any:
        """Return a NetworkX multigraph that `from_networkx` turns back into this network."""
        from meshlife.model import exchange

        return exchange.to_networkx(self)

    def to_frames(self) -> tuple[Any, Any]:
        """Return pandas frames of the nodes and of the links, with defaults filled in."""
        from meshlife.model import exchange

        return exchange.to_frames(self)

    def __len__(self) -> int:
        return self.ids.size

    def __repr__(self) -> str:
        counts = {"node": len(self), "link": len(self.ends), "sink": len(self.sinks)}
        return f"<Network: {', '.join(f'{n:,} {w}' + 's' * (n != 1) for w, n in counts.items())}>"

    @property
    def sinks(self) -> list[str]:
        """The ids of the sinks."""
        return self.ids[self.roles == SINK].tolist()

    @property
    def placed(self) -> Bools:
        """Which nodes have a position."""
        return ~np.isnan(self.positions[:, 0])

    @cached_property
    def senses(self) -> Bools:
        """Whose own data counts."""
        stated = self.node_values("senses")
        return frozen(np.where(np.isnan(stated), self.roles != SINK, stated == 1))

    @cached_property
    def unknown(self) -> Bools:
        """Whose links the input cannot tell. They are listed, and left out of the counts."""
        untold = self.node_values("unknown") == 1
        if "radio" in self.settings or is_set(self.node_values("range")).any():
            untold = ~self.placed  # a placed node that is out of range is cut off, and counts
        return frozen(untold & (np.bincount(self.ends.ravel(), minlength=len(self)) == 0))

    @cached_property
    def points(self) -> Floats:
        """Positions whose straight-line distances are metres."""
        return frozen(geometry.in_space(self.positions, geographic=self.geographic))

    @cached_property
    def _rows(self) -> dict[str, int]:
        return dict(zip(self.ids.tolist(), range(len(self)), strict=True))

    def rows(self, ids: Iterable[object], what: str = "node") -> Ints:
        """Return the row of each id. A display name serves too, if only one node has it."""
        wanted = [ids] if isinstance(ids, str) else list(map(str, ids))
        if len(wanted) <= 4 and "_rows" not in self.__dict__:  # not worth an index
            return np.array([self._search(text, what) for text in wanted], np.int64)
        known = self._rows
        return np.array([known[t] if t in known else self._search(t, what) for t in wanted], int)

    def _search(self, text: str, what: str) -> int:
        for column in (self.ids, self.names):
            found = np.flatnonzero(column == text_array([text]))
            if found.size == 1:
                return int(found[0])
        if found.size:
            ids = ", ".join(map(quoted, self.ids[found[:5]].tolist()))
            raise InputError(f"{found.size} nodes are named {quoted(text)}", f"Use an id: {ids}.")
        choices = [*self.names[:10_000].tolist(), *self.ids[:10_000].tolist()]
        raise InputError(f"unknown {what} {quoted(text)}", suggest(text, choices))

    def node_values(self, name: str) -> Array:
        """Return a key for every node: its own value, its role's default, or `defaults.node`."""
        key, column = NODE_KEYS[name], self.nodes.own(name)
        gaps = ~is_set(column)
        for code, role in enumerate(ROLES):
            # How far a sink hears is a matter of the site, but whether it fails is its own affair.
            shared = code != SINK or name == "range"
            value = (
                self.defaults.get("node", {}).get(name, key.fallback) if shared else key.fallback
            )
            if (value := self.defaults.get(role, {}).get(name, value)) is not None:
                column[gaps & (self.roles == code)] = cell(key, value)
        return column

    def link_values(self, name: str) -> Array:
        """Return a key for every link: its own value, or `defaults.link`."""
        key, column = LINK_KEYS[name], self.links.own(name)
        if (value := self.defaults.get("link", {}).get(name, key.fallback)) is not None:
            column[~is_set(column)] = cell(key, value)
        return column

    def with_defaults(self, **scopes: Mapping[str, Any]) -> Network:
        """Set values for the parts that have none of their own.

        The scopes are `node` (all but sinks), `router`, `leaf`, `sink` and `link`.
        """
        check_keys(scopes, DEFAULT_SCOPES, "kind of default")
        defaults = dict(self.defaults)
        for scope, values in scopes.items():
            keys = LINK_KEYS if scope == "link" else NODE_KEYS
            with located(place=f"defaults.{scope}"):
                check_keys(values, keys)
            defaults[scope] = parsed = dict(defaults.get(scope, {}))
            for name, value in values.items():
                with located(place=f"defaults.{scope}.{name}"):
                    parsed[name] = keys[name].parse(value)
        return replace(self, defaults=defaults)

    def with_nodes(self, ids: Iterable[object], **values: Any) -> Network:
        """Set node keys, `name`, `role` or `position`: one value for all `ids`, or one each."""
        rows = self.rows(ids)
        names, roles, positions = self.names.copy(), self.roles.copy(), self.positions.copy()
        if "name" in values:
            names[rows] = _sized(text_array(values.pop("name")), rows.size, "name")
        if "role" in values:
            roles[rows] = _role_codes(values.pop("role"), rows.size)
        if "position" in values:
            positions[rows] = checked_positions(values.pop("position"), rows.size, self.geographic)
        return replace(
            self,
            names=frozen(names),
            roles=frozen(roles),
            positions=frozen(positions),
            nodes=self.nodes.put(values, rows),
        )

    def with_links(self, rows: Any, **values: Any) -> Network:
        """Set link keys on the links with these row numbers."""
        return replace(self, links=self.links.put(values, rows))

    def with_sinks(self, ids: Iterable[object]) -> Network:
        """Make these nodes the only sinks. Former sinks become routers."""
        roles = np.where(self.roles == SINK, ROUTER, self.roles).astype(np.int8)
        roles[self.rows(ids, "sink")] = SINK
        return replace(self, roles=frozen(roles))

    def with_range(self, distance: float | str) -> Network:
        """Link the nodes within this range of each other. A node's own `range` stands."""
        if not self.placed.any():
            raise InputError(
                "a range was given, but no node has a position",
                "Leave the range out, or add x and y (or latitude and longitude) to the nodes.",
            )
        text = spell_quantity(to_si(distance, "length", positive=True), "length")
        return self.with_defaults(node={"range": text}).relinked()

    def relinked(self) -> Network:
        """Make the links that come from positions anew, after positions or ranges changed.

        A pair that has a recorded link gets no second one.
        """
        ranges = self.node_values("range")
        if not is_set(ranges).any():
            return self
        if (lacking := self.placed & np.isnan(ranges)).any():
            raise InputError(
                f"node {quoted(self.ids[lacking][0])} has a position but no range",
                'Give the others one with --range, or with range = "8 m" in a scenario.',
            )
        pairs = geometry.pairs_in_range(self.points, ranges)
        if len(pairs) and self.links.given("derived").all() and np.array_equal(pairs, self.ends):
            return self  # the same links, which keep the values that their file gave them
        return self.with_derived_links(pairs, {})

    def with_derived_links(self, pairs: Ints, values: Mapping[str, Array]) -> Network:
        """Replace the links made from positions by `pairs`, but for those already recorded."""
        kept = self.without_links(self.link_values("derived") == 1)
        if len(kept.ends):
            new = ~np.isin(pair_codes(pairs), pair_codes(kept.ends))
            pairs, values = pairs[new], {key: column[new] for key, column in values.items()}
        return with_link_rows(kept, pairs, {**values, "derived": True})

    def with_requirement(self, requirement: Requirement | Mapping[str, Any] | str) -> Network:
        """State the requirement. Options that it leaves out, such as `max_hops`, are kept."""
        return replace(self, requirement=Requirement.parse(requirement).over(self.requirement))

    def with_shock(
        self, name: str, nodes: Iterable[object], *, up: float = 1.0, life: Law | str = "never"
    ) -> Network:
        """Add a common cause that takes all of `nodes` down."""
        if any(shock.name == name for shock in self.shocks):
            raise InputError(f"two shocks are named {quoted(name)}", "Give each its own name.")
        shock = Shock(name, self.ids[self.rows(nodes)].tolist(), up, Law.parse(life))
        return replace(self, shocks=(*self.shocks, shock))

    def with_settings(self, table: str, **values: Any) -> Network:
        """Set keys of a scenario table such as `routing`, written as in a scenario."""
        merged = {**self.settings.get(table, {}), **values}
        return replace(self, settings={**self.settings, table: merged})

    def with_notes(self, *notes: Note) -> Network:
        """Add notes that every result will carry."""
        return replace(self, origin=replace(self.origin, notes=(*self.origin.notes, *notes)))

    def add_nodes(self, ids: Iterable[object], **values: Any) -> Network:
        """Add nodes, as routers unless `role` is given. `relinked` links them by position."""
        new = Network.build(ids)
        joined = Network.build(
            np.concatenate([self.ids, new.ids]),
            names=np.concatenate([self.names, new.names]),
            roles=np.concatenate([self.roles, new.roles]),
            positions=np.concatenate([self.positions, new.positions]),
        )
        grown = replace(
            self,
            ids=joined.ids,
            names=joined.names,
            roles=joined.roles,
            positions=joined.positions,
            nodes=self.nodes.extend(new.nodes),
        )
        return grown.with_nodes(new.ids.tolist(), **values)

    def add_links(self, pairs: Iterable[Sequence[object]], **values: Any) -> Network:
        """Add links between pairs of ids. `values` are link keys."""
        return with_link_rows(self, self.rows([end for pair in pairs for end in pair]), values)

    def without_links(self, rows: Any) -> Network:
        """Remove the links with these row numbers (or under this mask)."""
        keep = np.ones(len(self.ends), bool)
        keep[rows] = False
        return replace(self, ends=frozen(self.ends[keep]), links=self.links.take(keep))

    def without_nodes(self, ids: Iterable[object]) -> Network:
        """Remove nodes and their links. To ask what a failure does, set `up=0` instead."""
        keep = np.ones(len(self), bool)
        keep[self.rows(ids)] = False
        gone = set(self.ids[~keep].tolist())
        rest = self.without_links(~keep[self.ends].all(axis=1))
        return replace(
            rest,
            ids=frozen(self.ids[keep]),
            names=frozen(self.names[keep]),
            roles=frozen(self.roles[keep]),
            positions=frozen(self.positions[keep]),
            ends=frozen((np.cumsum(keep, dtype=np.int32) - 1)[rest.ends]),
            nodes=self.nodes.take(keep),
            shocks=tuple(
                replace(s, nodes=[n for n in s.nodes if n not in gone]) for s in self.shocks
            ),
        )


def with_link_rows(network: Network, ends: Any, values: Mapping[str, Any]) -> Network:
    """Return `network` with more links, between pairs of row numbers. `values` are link keys."""
    rows = np.asarray(ends, np.int32).reshape(-1, 2)
    if rows.size and not 0 <= rows.min() <= rows.max() < len(network):
        raise InputError(
            "a link names a row that no node has", f"Use rows from 0 to {len(network) - 1}."
        )
    links = network.links.extend(Columns("link", len(rows)).put(values))
    return replace(network, ends=frozen(np.concatenate([network.ends, rows])), links=links)


def pair_codes(ends: Ints) -> Ints:
    """Return one integer per link, the same for all links between the same two nodes."""
    first, second = ends[:, 0].astype(np.int64), ends[:, 1].astype(np.int64)
    return np.minimum(first, second) << 32 | np.maximum(first, second)


def _sized(values: Array, size: int, what: str) -> Array:
    if values.ndim and len(values) != size:
        raise InputError(
            f"{len(values)} {what}s were given for {size} nodes", f"Give each node one {what}."
        )
    return values if values.ndim else np.full(size, values, values.dtype)


def _role_codes(roles: Any, size: int) -> Array:
    given = _sized(np.asarray(roles), size, "role")
    if given.dtype.kind in "iu" and np.isin(given, range(len(ROLES))).all():
        return given.astype(np.int8)
    codes = np.full(size, -1, np.int8)
    given = given.astype(str) if given.dtype.kind != "T" else given
    for code, role in enumerate(ROLES):
        codes[given == role] = code
    check_keys(given[codes < 0][:1].tolist(), ROLES, "role")
    return codes


def checked_positions(given: Any, size: int, geographic: bool) -> Floats:
    """Return a user's positions as `Network.positions` holds them."""
    positions = np.full((size, 3), np.nan)
    if given is None or size == 0:
        return positions
    array = np.atleast_2d(given if isinstance(given, np.ndarray) else np.array(given, object))
    if array.ndim != 2 or array.shape[1] not in {2, 3} or len(array) not in {1, size}:
        raise InputError(
            f"{quoted(given)} is not a position for each node", "Give [x, y] or [x, y, z]."
        )
    if array.dtype.kind not in "fiu":
        array = np.vectorize(lambda x: parse_quantity(x, "length", signed=True), [float])(array)
    positions[:, : array.shape[1]] = array
    positions[:, 2] = np.nan_to_num(positions[:, 2], posinf=np.inf, neginf=np.inf)
    positions[np.isnan(positions).any(axis=1)] = np.nan
    if (wrong := (np.abs(positions) > ((360, 90, 1e12) if geographic else 1e12)).any(axis=1)).any():
        raise InputError(
            f"the position {positions[wrong][0].tolist()} is out of range",
            "Give longitude, then latitude, in degrees." if geographic else "Give it in metres.",
        )
    return positions
