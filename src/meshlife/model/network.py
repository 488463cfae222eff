"""The network: immutable and columnar. Every change returns a new one."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property
from typing import Any

import numpy as np

from meshlife.model import geometry, linking, selection
from meshlife.model.arrays import Array, Bools, Floats, Ints, frozen, text_array
from meshlife.model.calibration.whole import Calibration
from meshlife.model.columns import Columns, cell, is_set
from meshlife.model.errors import InputError, check_keys, located, quoted, suggest
from meshlife.model.first_order import FIRST_ORDER_RADIOS, FirstOrderRadio
from meshlife.model.fitted import FittedLife
from meshlife.model.keys import LINK_KEYS, NODE_KEYS, parse_values
from meshlife.model.laws import Law
from meshlife.model.layouts import Layout, laid_out
from meshlife.model.links import Ends, LinkInputs, LinkModel, PathLossModel, RangeModel
from meshlife.model.links import pair_codes as pair_codes
from meshlife.model.lorawan import regions, star
from meshlife.model.named_requirements import NamedRequirement, with_stated
from meshlife.model.notes import Guess, Note, counted
from meshlife.model.ranges import lists_laws
from meshlife.model.requirement import Requirement
from meshlife.model.scan import Scan
from meshlife.model.settings import (
    Costs,
    RadioSettings,
    RoutingSettings,
    Rules,
    Schedule,
    Table,
    Unsure,
    WeatherSettings,
    check_table,
    with_paths,
)
from meshlife.model.state_keys import parse_today
from meshlife.model.surroundings import CLEAR, Surroundings
from meshlife.model.units import parse_probability, parse_quantity, spell_quantity, to_si

SINK, ROUTER, LEAF = range(3)
ROLES = ("sink", "router", "leaf")
DEFAULT_SCOPES = ("node", *ROLES, "link")
#: The one key of a `[read]` table that still counts once the file has been read.
MEASURED_UP = {"link_up": "measured"}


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
class Outage(Shock):
    """A shock that a calibration measured. It passes, and `1 - up` is its share of the time."""

    strikes_new_nodes: bool = False


@dataclass(frozen=True)
class Origin:
    """Where a network came from."""

    path: str | None = None
    format: str | None = None  # as `--format` names it; for a scenario, that of its source if any
    sha256: str | None = None  # of all the files that were read
    files: tuple[str, ...] = ()  # every file that was read, so that no output replaces one
    notes: tuple[Note, ...] = ()
    guesses: tuple[Guess, ...] = ()  # by which links were added to those that were read
    encoding: str | None = None  # as the user stated it, for further files that go with these
    leaves_rejoin: bool = False  # a leaf has one parent at a time, and may look for another
    modem: str | None = None  # as a Meshtastic export names it, to check the radio against
    simulated_range: float | None = None  # a rule of the file's simulation, and so no guess
    measured_up: bool = False  # a link's `up` is its share of a trace, and says nothing of a life
    recalled: bool = False  # from a saved result, which has its input's digest but not its place
    fits: Mapping[str, FittedLife] = field(default_factory=dict, hash=False)  # by scope of defaults
    today: date | None = None  # the day on which forecasts start, if the user named one
    scan: Scan | None = field(default=None, compare=False)  # if it was read from a device export

    def __post_init__(self) -> None:
        # A program may change its folder between reading and saving.
        object.__setattr__(self, "files", tuple(map(os.path.realpath, self.files)))

    def with_files(self, files: Iterable[str]) -> Origin:
        """Return this origin with more files that no output may replace."""
        return replace(self, files=(*self.files, *files))


@dataclass(frozen=True, eq=False, repr=False)
class Network:
    """Nodes, links, shocks and a requirement. It is immutable: every change returns a new one.

    Make one with `read`, `Network.build`, `from_links`, `from_networkx` or `from_frames`. Look at
    it with `len()`, `ids`, `names`, `sinks`, `positions`, `requirement` and the named
    `requirements`. Keys and their values are those of a scenario.

    Examples
    --------
    >>> network = meshlife.Network.from_links([("gw", "a"), ("a", "b")], sinks=["gw"])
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
    settings: Mapping[str, Table] = field(default_factory=dict)  # as written: read `radio` etc.
    origin: Origin = field(default_factory=Origin)
    calibration: Calibration | None = None  # in place of presets, where it has a fit
    linked_from: LinkInputs | None = None  # as they were when `relinked` last made the links
    requirements: Mapping[str, NamedRequirement] = field(default_factory=dict)  # by name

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

        Parameters
        ----------
        ids : iterable
            The id of each node, taken as text.
        ends : array, optional
            The links, as pairs of row numbers.
        names : list of str, optional
            Display names. By default the ids.
        roles : str or list of str, default "router"
            "sink", "router" or "leaf".
        positions : array, optional
            Two or three columns, in metres.
        geographic : bool, default False
            Whether the positions are longitude, latitude and height instead.
        nodes, links : dict, optional
            From a key such as "up" to one value, or to one for each part. None or NaN leaves it
            unset, and a numeric array is in SI units.

        Returns
        -------
        Network

        Raises
        ------
        InputError
            If an id repeats, a column has the wrong length, or a value is wrong.

        Examples
        --------
        >>> meshlife.Network.build("abc", [(0, 1), (1, 2)], links={"up": [0.9, 0.8]})
        <Network: 3 nodes, 2 links, 0 sinks>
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
        """Return the network of some pairs of ids.

        Parameters
        ----------
        links : iterable of pairs
            The ends of each link. A node is made for each id.
        sinks : iterable, optional
            The ids of the sinks.
        **values
            Link keys such as `up`: one value for all, or one for each.

        Returns
        -------
        Network

        Raises
        ------
        InputError
            If an id or a key is unknown, or a value is wrong.

        Examples
        --------
        >>> meshlife.Network.from_links([("gw", "a"), ("a", "b")], sinks=["gw"], up=0.9)
        <Network: 3 nodes, 2 links, 1 sink>
        """
        rows: dict[str, int] = {}
        ends = [[rows.setdefault(str(end), len(rows)) for end in pair] for pair in links]
        return cls.build(rows, ends, links=values).with_sinks(sinks)

    @classmethod
    def from_networkx(cls, graph: Any, *, today: date | str | None = None) -> Network:
        """Return the network of a NetworkX graph, whose attributes use the scenario's keys.

        Parameters
        ----------
        graph : networkx.Graph
            Of any kind. The edges of a directed graph become one-way links. Usual other names,
            such as `reliability` for `up`, serve too. Attributes that are not used are noted.
        today : datetime.date or str, optional
            The day on which forecasts start. `age`, `installed`, `charge` and `down` count only
            with it. By default it is the graph's attribute `today`.

        Returns
        -------
        Network

        Raises
        ------
        InputError
            If a known key has a wrong value.

        Examples
        --------
        >>> import networkx
        >>> meshlife.Network.from_networkx(networkx.cycle_graph(4))
        <Network: 4 nodes, 4 links, 0 sinks>
        """
        from meshlife.model import exchange

        return exchange.from_networkx(graph, today)

    @classmethod
    def from_frames(
        cls, nodes: Any = None, links: Any = None, *, today: date | str | None = None
    ) -> Network:
        """Return the network of pandas frames with the columns that `to_frames` gives.

        Parameters
        ----------
        nodes : pandas.DataFrame, optional
            A row for each node.
        links : pandas.DataFrame, optional
            A row for each link, with `source` and `target`.
        today : datetime.date or str, optional
            The day on which forecasts start. `age`, `installed`, `charge` and `down` count only
            with it. By default it is `nodes.attrs["today"]`, which `to_frames` sets.

        Returns
        -------
        Network

        Raises
        ------
        InputError
            If an id or a key is unknown, or a value is wrong.

        Examples
        --------
        >>> import pandas
        >>> links = pandas.DataFrame({"source": ["gw", "a"], "target": ["a", "b"], "up": 0.9})
        >>> meshlife.Network.from_frames(links=links)
        <Network: 3 nodes, 2 links, 0 sinks>
        """
        from meshlife.model import exchange

        return exchange.from_frames(nodes, links, today)

    def to_networkx(self) -> Any:
        """Return a NetworkX multigraph that `from_networkx` turns back into this network.

        A calibration's shares of time up and its outages become a plain `up` and plain shocks,
        which end a life if they strike at the start. A scenario keeps the calibration itself.

        Returns
        -------
        networkx.MultiGraph

        Raises
        ------
        InputError
            If the `frames` extra is not installed.

        Examples
        --------
        >>> chain = meshlife.Network.from_links([("gw", "a"), ("a", "b")], sinks=["gw"])
        >>> chain.to_networkx().degree["a"]
        2
        """
        from meshlife.model import exchange

        return exchange.to_networkx(self)

    def to_frames(self) -> tuple[Any, Any]:
        """Return pandas frames of the nodes and of the links, with defaults filled in.

        Returns
        -------
        tuple of pandas.DataFrame

        Raises
        ------
        InputError
            If the `frames` extra is not installed.

        Examples
        --------
        >>> chain = meshlife.Network.from_links([("gw", "a"), ("a", "b")], sinks=["gw"])
        >>> nodes, links = chain.to_frames()
        >>> len(nodes), len(links)
        (3, 2)
        """
        from meshlife.model import exchange

        return exchange.to_frames(self)

    def __len__(self) -> int:
        return self.ids.size

    def __repr__(self) -> str:
        nodes, links = counted(len(self), "node"), counted(len(self.ends), "link")
        return f"<Network: {nodes}, {links}, {counted(len(self.sinks), 'sink')}>"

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
        if self.has_range_or_radio:
            untold = ~self.placed  # a placed node that is out of range is cut off, and counts
        fit = linking.link_fit(self)
        if fit and fit.measured and not self.placed.all():
            measured = np.isin(self.ids.tolist(), fit.measured.nodes)
            if measured.any():
                untold = (untold | ~self.placed) & ~measured
        return frozen(untold & (np.bincount(self.ends.ravel(), minlength=len(self)) == 0))

    @cached_property
    def points(self) -> Floats:
        """Positions whose straight-line distances are metres."""
        return frozen(geometry.in_space(self.positions, geographic=self.geographic))

    @cached_property
    def layout(self) -> Layout | None:
        """The random layout that `[layout]` states, once that has all its keys."""
        return Layout.of(self.settings.get("layout"))

    @cached_property
    def radio(self) -> RadioSettings | None:
        """The `[radio]` table, if there is one and it is not that of a `first_order` radio."""
        table = star.radio_table(self)
        return None if table is None or self.first_order else RadioSettings.parse(table, "radio")

    @cached_property
    def first_order(self) -> FirstOrderRadio | None:
        """The first-order radio, if `[radio]` names one."""
        table = self.settings.get("radio")
        radio = RadioSettings.parse(table, "radio") if table else None
        if radio is None or radio.preset not in FIRST_ORDER_RADIOS:
            return None
        return FirstOrderRadio.of(radio, states_size="packet_size" in (table or ()))

    @property
    def in_rounds(self) -> bool:
        """Whether `[routing]` states the length of a round."""
        return "round" in self.settings.get("routing", {})

    @cached_property
    def routing(self) -> RoutingSettings:
        """The `[routing]` table, or its defaults."""
        usual = {"retries": 0} if self.in_rounds or star.is_lorawan(self) else {}
        return RoutingSettings.parse({**usual, **self.settings.get("routing", {})}, "routing")

    @cached_property
    def maintenance(self) -> Schedule | None:
        """The `[maintenance]` table, if the network is visited."""
        table = self.settings.get("maintenance")
        with located(file=self.origin.path):
            return None if table is None else Schedule.parse(table, "maintenance").completed()

    @cached_property
    def weather(self) -> WeatherSettings:
        """The `[weather]` table, or its defaults."""
        return WeatherSettings.parse(self.settings.get("weather", {}), "weather")

    @cached_property
    def rules(self) -> Rules | None:
        """The `[rules]` table, if there is one."""
        table = self.settings.get("rules")
        with located(file=self.origin.path):
            return None if table is None else Rules.parse(table, "rules").completed()

    @cached_property
    def costs(self) -> Costs:
        """The `[costs]` table, which may be empty."""
        return Costs.parse(self.settings.get("costs", {}), "costs")

    @cached_property
    def unsure(self) -> Unsure:
        """The `[unsure]` table, which may be empty."""
        return Unsure.parse(self.settings.get("unsure", {}), "unsure")

    @property
    def tables(self) -> Mapping[str, Table]:
        """What a writer must hand to `with_settings`, table by table, to restore the settings."""
        return {"read": MEASURED_UP, **self.settings} if self.origin.measured_up else self.settings

    @cached_property
    def has_range(self) -> bool:
        """Whether any node has a `range`."""
        return bool(is_set(self.node_values("range")).any())

    @property
    def has_range_or_radio(self) -> bool:
        """Whether anything is said of how far the nodes can be heard, by a calibration too."""
        return bool(self.radio or self.first_order or self.has_range or self.fit_makes_links)

    @property
    def fit_makes_links(self) -> bool:
        """Whether a calibration's path loss makes links, in place of the radio's."""
        fit = linking.link_fit(self)
        return fit is not None and fit.path_loss is not None and bool(self.placed.any())

    @property
    def radio_makes_links(self) -> bool:
        """Whether `[radio]` makes links, rather than serving energy alone.

        Beside a range, or links that were recorded before it, it does so only if it states a path
        loss.
        """
        if self.radio is None or self.fit_makes_links:
            return False
        if self.radio.states_path_loss:
            return True
        recorded = (self.link_values("derived") != 1).any()
        has_made_them = self.linked_from and isinstance(self.linked_from.model, PathLossModel)
        return not self.has_range and bool(has_made_them or not recorded)

    @cached_property
    def surroundings(self) -> Surroundings:
        """The terrain and the walls that `[radio]` names."""
        known = self.linked_from.model.surroundings if self.linked_from else CLEAR
        return Surroundings.of(self.radio, known, geographic=self.geographic)

    @cached_property
    def link_model(self) -> LinkModel | None:
        """What makes links from positions. None if the links are only those recorded."""
        return linking.link_model(self)

    @property
    def link_inputs(self) -> LinkInputs | None:
        """The link model, and all that it reads of the nodes."""
        model = self.link_model
        if model is None:
            return None
        keys = {key: self.node_values(key) for key in model.node_keys}
        gateways = self.roles == SINK if self.first_order or star.is_lorawan(self) else None
        roles = self.roles if "tx_power" in keys and is_set(keys["tx_power"]).any() else None
        return LinkInputs(model, Ends(self.ids, self.positions, self.points, keys, gateways, roles))

    def stale_link_notes(self) -> list[Note]:
        """Warn if the radio, a range or a position was changed after the links were made."""
        before = self.linked_from
        if before is None or (self.radio_makes_links and isinstance(before.model, RangeModel)):
            stale = self.radio_makes_links and (before is not None or not len(self.ends))
        elif np.array_equal(before.ends.ids, self.ids):
            stale = before != self.link_inputs
        else:  # whoever adds or removes nodes may have given them their links
            stale = before.model != self.link_model
        text = (
            "The links predate a change of radio, range or position. Call relinked() to follow it."
        )
        return [Note("warning", text)] if stale else []

    @cached_property
    def _rows(self) -> dict[str, int]:
        return dict(zip(self.ids.tolist(), range(len(self)), strict=True))

    def rows(self, ids: Iterable[object], what: str = "node") -> Ints:
        """Return the row of each id. A display name serves too, if only one node has it."""
        is_one = isinstance(ids, str) or not isinstance(ids, Iterable)
        wanted = [str(ids)] if is_one else list(map(str, ids))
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
            shared = code != SINK or name in {"range", "mast"}
            value = (
                self.defaults.get("node", {}).get(name, key.fallback) if shared else key.fallback
            )
            if (value := self.defaults.get(role, {}).get(name, value)) is not None:
                column[gaps & (self.roles == code)] = cell(key, value)
        if name == "protocol" and (protocol := self.defaults.get("node", {}).get(name)):
            column[~is_set(column) & self.sinks_lacking_load] = protocol
        if name == "protocol" and star.names_region(self):
            column[~is_set(column) & (self.roles != SINK)] = regions.PROTOCOL
        if name == "up" and self.calibration is not None and self.calibration.presence is not None:
            unstated = ~is_stated(self, name) & (self.roles != SINK)
            column[unstated] = self.calibration.presence.up_of(self.ids[unstated].tolist())
        return column

    @cached_property
    def sinks_lacking_load(self) -> Bools:
        """Which sinks have a cell and no `idle_power`, and so take the other nodes' protocol."""
        lacking: Bools = (self.roles == SINK) & ~is_set(self.node_values("idle_power"))
        cells = self.node_values("battery")[lacking].tolist()
        lacking[lacking] = [bool(one and not one.mains) for one in cells]
        return frozen(lacking)

    def link_values(self, name: str) -> Array:
        """Return a key for every link: its own value, or `defaults.link`."""
        key, column = LINK_KEYS[name], self.links.own(name)
        if (value := self.defaults.get("link", {}).get(name, key.fallback)) is not None:
            column[~is_set(column)] = cell(key, value)
        return column

    def with_defaults(self, **scopes: Mapping[str, Any]) -> Network:
        """Set values for the parts that have none of their own.

        Parameters
        ----------
        **scopes : dict
            Keys and values for `node` (all but sinks), `router`, `leaf`, `sink` or `link`.

        Returns
        -------
        Network

        Raises
        ------
        InputError
            If a scope or a key is unknown, or a value is wrong.

        Examples
        --------
        >>> chain = meshlife.Network.from_links([("gw", "a"), ("a", "b")], sinks=["gw"])
        >>> chain.with_defaults(link={"up": 0.9}).to_frames()[1]["up"].tolist()
        [0.9, 0.9]
        """
        check_keys(scopes, DEFAULT_SCOPES, "kind of default")
        defaults = dict(self.defaults)
        for scope, values in scopes.items():
            keys = LINK_KEYS if scope == "link" else NODE_KEYS
            parsed = parse_values(values, keys, f"defaults.{scope}")
            defaults[scope] = {**defaults.get(scope, {}), **parsed}
        new_lives = [scope for scope, values in scopes.items() if "life" in values]
        return replace(self.without_fits(new_lives) if new_lives else self, defaults=defaults)

    def without_fits(self, scopes: Collection[str]) -> Network:
        """Forget what records said of these default lives: the lists of laws, notes and guesses."""
        unsure = self.settings.get("unsure", {})
        lists = {f"{scope}.life" for scope in scopes if lists_laws(unsure.get(f"{scope}.life"))}
        network = self
        if lists:
            rest = {key: value for key, value in unsure.items() if key not in lists}
            network = self.without_settings("unsure")
            if rest:
                network = replace(network, settings={**network.settings, "unsure": rest})
        fits = {scope: fit for scope, fit in self.origin.fits.items() if scope not in scopes}
        if len(fits) == len(self.origin.fits):
            return network
        stale = {note for fit in self.origin.fits.values() for note in fit.notes}
        stale -= {note for fit in fits.values() for note in fit.notes}
        notes = tuple(note for note in self.origin.notes if note not in stale)
        return replace(network, origin=replace(self.origin, fits=fits, notes=notes))

    @property
    def fits_in_use(self) -> list[FittedLife]:
        """The fitted default lives that some node or link takes."""
        if not self.origin.fits:
            return []
        roles = np.unique(self.roles[~self.nodes.given("life")])
        scopes = {life_scope(self, code) for code in roles}
        if not self.links.given("life").all():
            scopes.add("link")
        return [fit for scope, fit in self.origin.fits.items() if scope in scopes]

    def with_nodes(self, ids: Iterable[object], **values: Any) -> Network:
        """Set values on some nodes.

        Parameters
        ----------
        ids : iterable or dict
            Ids, or display names that only one node has. A dictionary gives each its own values,
            as in {"a": {"up": 0.5}}.
        **values
            Node keys, `name`, `role` or `position`: one value for all, or one for each. A pandas
            Series goes by its index if that names the nodes, and else by order.

        Returns
        -------
        Network

        Raises
        ------
        InputError
            If an id or a key is unknown, or a value is wrong.

        Examples
        --------
        >>> chain = meshlife.Network.from_links([("gw", "a"), ("a", "b")], sinks=["gw"])
        >>> chain.with_nodes(["a", "b"], name=["Hall", "Shed"], up=0.9).names.tolist()
        ['gw', 'Hall', 'Shed']
        """
        if own := selection.values_by_node(ids, values):
            network = self.with_nodes(list(own), **values)
            for key in dict.fromkeys(key for changes in own.values() for key in changes):
                having = [node for node in own if key in own[node]]
                given = [own[node][key] for node in having]
                network = network.with_nodes(self.ids[self.rows(having)], **{key: given})
            return network
        rows = self.rows(ids)
        labels = self.ids[rows], self.names[rows]
        values = {key: selection.in_order_of(*labels, given) for key, given in values.items()}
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
        """Set values on some links.

        Parameters
        ----------
        rows : list of pairs, or array
            The ids at the ends of each link, the sender first; all its parallel links are meant.
            Or a flat list of row numbers, in the order of `to_frames`, or a mask.
        **values
            Link keys such as `up`: one value for all, or one for each.

        Returns
        -------
        Network

        Raises
        ------
        InputError
            If a link or a key is unknown, or a value is wrong.

        Examples
        --------
        >>> chain = meshlife.Network.from_links([("gw", "a"), ("a", "b")], sinks=["gw"])
        >>> chain.with_links([("a", "b")], up=0.5).to_frames()[1]["up"].tolist()
        [1.0, 0.5]
        """
        return selection.with_link_values(self, rows, values)

    def with_sinks(self, ids: Iterable[object]) -> Network:
        """Make these nodes the only sinks. Former sinks become routers.

        Parameters
        ----------
        ids : iterable
            Ids, or display names that only one node has.

        Returns
        -------
        Network

        Raises
        ------
        InputError
            If an id is unknown.

        Examples
        --------
        >>> chain = meshlife.Network.from_links([("gw", "a"), ("a", "b")], sinks=["gw"])
        >>> chain.with_sinks(["b"]).sinks
        ['b']
        """
        roles = np.where(self.roles == SINK, ROUTER, self.roles).astype(np.int8)
        roles[self.rows(ids, "sink")] = SINK
        return replace(self, roles=frozen(roles))

    def with_range(self, distance: float | str) -> Network:
        """Link the nodes within this range of each other. A node's own `range` stands.

        So does a default for its role, which `read(range=...)` would replace. If `[radio]` states a
        path loss, it still makes the links, and the range only limits them.

        Parameters
        ----------
        distance : float or str
            Metres, or text with a unit.

        Returns
        -------
        Network

        Raises
        ------
        InputError
            If no node has a position.
        LimitError
            If that would make over 50 million links.

        Examples
        --------
        >>> line = meshlife.Network.build("abc", positions=[(0, 0), (5, 0), (10, 0)])
        >>> line.with_range("6 m")
        <Network: 3 nodes, 2 links, 0 sinks>
        """
        self.check_placed()
        text = spell_quantity(to_si(distance, "length", positive=True), "length")
        return self.with_defaults(node={"range": text}).relinked()

    def check_placed(self) -> None:
        """Refuse a range for a network in which no node has a position."""
        if not self.placed.any():
            raise InputError(
                "a range was given, but no node has a position",
                "Leave the range out, or add x and y (or latitude and longitude) to the nodes.",
            )

    def relinked(self) -> Network:
        """Make the links that come from positions anew, by the range or by the radio.

        Call it after a change of positions, ranges or `[radio]`. If these are as they were, the
        links keep their values; otherwise all get the model's. A pair that has a recorded link gets
        no second one.

        Returns
        -------
        Network

        Raises
        ------
        InputError
            If a node has a position but no range, or `[radio]` names no radio.
        LimitError
            If that would make over 50 million links.

        Examples
        --------
        >>> line = meshlife.Network.build("abc", positions=[(0, 0), (5, 0), (10, 0)])
        >>> line.with_settings("radio", preset="cc2538", environment="office").relinked()
        <Network: 3 nodes, 3 links, 0 sinks>
        """
        return linking.relinked(self)

    def with_derived_links(self, pairs: Ints, values: Mapping[str, Array]) -> Network:
        """Replace the links made from positions by `pairs`, but for those already recorded."""
        kept = self.without_links(self.link_values("derived") == 1)
        if len(kept.ends):
            new = ~np.isin(pair_codes(pairs), pair_codes(kept.ends))
            pairs, values = pairs[new], {key: column[new] for key, column in values.items()}
        return with_link_rows(kept, pairs, {**values, "derived": True})

    def with_requirement(
        self, requirement: Requirement | Mapping[str, Any] | str | Iterable[str]
    ) -> Network:
        """State the requirement. Options that it leaves out, such as `max_hops`, are kept.

        Parameters
        ----------
        requirement : Requirement, dict, str or list of str
            As `Requirement.parse` takes it. A text such as "safety: class=A reach=all target=99%",
            or a dict such as {"safety": {"class": "A", "reach": "all", "target": "99%"}}, adds or
            amends a named requirement instead.

        Returns
        -------
        Network

        Raises
        ------
        InputError
            If it cannot be understood.
        LimitError
            If that would make more than 12 named requirements.

        Examples
        --------
        >>> chain = meshlife.Network.from_links([("gw", "a"), ("a", "b")], sinks=["gw"])
        >>> chain.with_requirement("reach=b").requirement
        Requirement(reach=['b'])
        >>> chain.with_requirement("far end: reach=b target=99%").requirements["far end"].to_dict()
        {'reach': ['b'], 'target': '99%'}
        """
        return with_stated(self, requirement)

    def with_today(self, day: date | str) -> Network:
        """Name the day on which forecasts start, and from which `installed` is counted back.

        Parameters
        ----------
        day : datetime.date or str
            Such as "2027-04-01", or "now" for the clock's.

        Returns
        -------
        Network

        Raises
        ------
        InputError
            If that is no date.

        Examples
        --------
        >>> pair = meshlife.Network.from_links([("gw", "a")], sinks=["gw"])
        >>> aged = pair.with_nodes(["a"], life="fixed(3650 days)", installed="2026-01-01")
        >>> meshlife.assess(aged.with_today("2027-01-01")).mttf_s.value / 86400
        3285.0
        """
        return replace(self, origin=replace(self.origin, today=parse_today(day)))

    def with_shock(
        self, name: str, nodes: Iterable[object], *, up: float = 1.0, life: Law | str = "never"
    ) -> Network:
        """Add a common cause that takes several nodes down at once.

        Parameters
        ----------
        name : str
            Its own name.
        nodes : iterable
            The ids of the nodes that it strikes.
        up : float, default 1
            The chance that it does not strike from the start.
        life : Law or str, default "never"
            The law of the time until it strikes.

        Returns
        -------
        Network

        Raises
        ------
        InputError
            If the name is taken, an id is unknown, or a value is wrong.

        Examples
        --------
        >>> chain = meshlife.Network.from_links([("gw", "a"), ("a", "b")], sinks=["gw"])
        >>> stormy = chain.with_shock("storm", ["a", "b"], up=0.9)
        >>> meshlife.assess(stormy, at=0).works[0].value
        0.9
        """
        if any(shock.name == name for shock in self.shocks):
            raise InputError(f"two shocks are named {quoted(name)}", "Give each its own name.")
        shock = Shock(name, self.ids[self.rows(nodes)].tolist(), up, Law.parse(life))
        return replace(self, shocks=(*self.shocks, shock))

    def with_settings(self, table: str, **values: Any) -> Network:
        """Set keys of a scenario table. After a change to `radio`, `relinked` makes the links.

        A key that the table needs and lacks is refused only when the network is used. `layout`
        adds and places its nodes at once, and makes anew any links that came from positions.

        Parameters
        ----------
        table : str
            "layout", "radio", "routing", "maintenance", "weather", "rules", "costs" or "unsure".
        **values
            Its keys, written as in a scenario.

        Returns
        -------
        Network

        Raises
        ------
        InputError
            If the table or a key is unknown, or a value is wrong.

        Examples
        --------
        >>> chain = meshlife.Network.from_links([("gw", "a"), ("a", "b")], sinks=["gw"])
        >>> visited = chain.with_settings("maintenance", every="1 year")
        >>> round(meshlife.assess(visited).maintenance.availability.value, 2)
        0.91
        >>> field = meshlife.Network.build([]).with_settings("layout", nodes=10, area="50 m")
        >>> field.with_range("100 m")
        <Network: 10 nodes, 45 links, 0 sinks>
        """
        if table == "read" and values == MEASURED_UP:
            return replace(self, origin=replace(self.origin, measured_up=True))
        written = Unsure.expanded(values) if table == "unsure" else values
        merged = {**self.settings.get(table, {}), **written}
        check_table(table, merged)
        merged = with_paths(table, merged, os.path.abspath)  # a program may change its folder
        changed = replace(self, settings={**self.settings, table: merged})
        if table != "layout":
            return changed
        return laid_out(changed, self.layout)

    def without_settings(self, table: str) -> Network:
        """Remove a scenario table such as `maintenance`."""
        kept = {name: values for name, values in self.settings.items() if name != table}
        return replace(self, settings=kept)

    def with_notes(self, *notes: Note) -> Network:
        """Add notes that every result will carry."""
        return replace(self, origin=replace(self.origin, notes=(*self.origin.notes, *notes)))

    def made_from(self, files: Iterable[str]) -> Network:
        """Add files that the network follows from, so that no output replaces them."""
        return replace(self, origin=self.origin.with_files(files))

    def add_nodes(self, ids: Iterable[object], **values: Any) -> Network:
        """Add nodes, as routers unless `role` is given. `relinked` links them by position.

        Parameters
        ----------
        ids : iterable
            The new ids.
        **values
            As for `with_nodes`.

        Returns
        -------
        Network

        Raises
        ------
        InputError
            If an id is taken, a key is unknown, or a value is wrong.

        Examples
        --------
        >>> line = meshlife.Network.build("abc", positions=[(0, 0), (5, 0), (10, 0)])
        >>> line.with_range("6 m").add_nodes(["d"], position=(15, 0)).relinked()
        <Network: 4 nodes, 3 links, 0 sinks>
        """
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
            shocks=tuple(_with_new_nodes(shock, new.ids.tolist()) for shock in self.shocks),
        )
        return grown.with_nodes(ids if isinstance(ids, dict) else new.ids.tolist(), **values)

    def add_links(self, pairs: Iterable[Sequence[object]], **values: Any) -> Network:
        """Add links between nodes that the network has.

        Parameters
        ----------
        pairs : iterable of pairs
            The ids at the ends of each new link.
        **values
            Link keys such as `up`: one value for all, or one for each.

        Returns
        -------
        Network

        Raises
        ------
        InputError
            If an id or a key is unknown, or a value is wrong.

        Examples
        --------
        >>> chain = meshlife.Network.from_links([("gw", "a"), ("a", "b")], sinks=["gw"])
        >>> chain.add_links([("gw", "b")], up=0.5)
        <Network: 3 nodes, 3 links, 1 sink>
        """
        return with_link_rows(self, self.rows([end for pair in pairs for end in pair]), values)

    def without_links(self, rows: Any) -> Network:
        """Remove some links.

        Parameters
        ----------
        rows : list of pairs, or array
            The links, as `with_links` takes them.

        Returns
        -------
        Network

        Raises
        ------
        InputError
            If a link is unknown.

        Examples
        --------
        >>> chain = meshlife.Network.from_links([("gw", "a"), ("a", "b")], sinks=["gw"])
        >>> chain.without_links([("gw", "a")])
        <Network: 3 nodes, 1 link, 1 sink>
        """
        keep = np.ones(len(self.ends), bool)
        keep[selection.link_rows(self, rows)] = False
        return replace(self, ends=frozen(self.ends[keep]), links=self.links.take(keep))

    def without_nodes(self, ids: Iterable[object]) -> Network:
        """Remove nodes and their links. To ask what a failure does, set `up=0` instead.

        Parameters
        ----------
        ids : iterable
            Ids, or display names that only one node has.

        Returns
        -------
        Network

        Raises
        ------
        InputError
            If an id is unknown.

        Examples
        --------
        >>> chain = meshlife.Network.from_links([("gw", "a"), ("a", "b")], sinks=["gw"])
        >>> chain.without_nodes(["b"])
        <Network: 2 nodes, 1 link, 1 sink>
        """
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


def checked(network: Network) -> Network:
    """Return the argument, if it is a network."""
    if not isinstance(network, Network):
        raise InputError(
            f"{quoted(network)} is not a Network",
            "Make one with meshlife.read(path) or Network.from_networkx(graph).",
        )
    return network


def acting_roles(network: Network) -> Array:
    """Return the roles as the nodes play them: under LoRaWAN none relays."""
    if star.is_lorawan(network):
        return np.where(network.roles == SINK, SINK, LEAF).astype(np.int8)
    return network.roles


def life_scope(network: Network, role_code: int) -> str:
    """Return the scope of defaults from which the nodes of a role take their life."""
    role = ROLES[role_code]
    return role if role_code == SINK or "life" in network.defaults.get(role, {}) else "node"


def is_stated(network: Network, name: str) -> Bools:
    """Return which nodes have a key from the user: as their own value, or as a default."""
    stated = network.nodes.given(name)
    for code, role in enumerate(ROLES):
        scopes = (role,) if code == SINK else (role, "node")
        if any(name in network.defaults.get(scope, {}) for scope in scopes):
            stated |= network.roles == code
    return stated


def _with_new_nodes(shock: Shock, ids: list[str]) -> Shock:
    if isinstance(shock, Outage) and shock.strikes_new_nodes:
        return replace(shock, nodes=[*shock.nodes, *ids])
    return shock


def with_link_rows(network: Network, ends: Any, values: Mapping[str, Any]) -> Network:
    """Return `network` with more links, between pairs of row numbers. `values` are link keys."""
    rows = np.asarray(ends, np.int32).reshape(-1, 2)
    if rows.size and not 0 <= rows.min() <= rows.max() < len(network):
        raise InputError(
            "a link names a row that no node has", f"Use rows from 0 to {len(network) - 1}."
        )
    links = network.links.extend(Columns("link", len(rows)).put(values))
    return replace(network, ends=frozen(np.concatenate([network.ends, rows])), links=links)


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
