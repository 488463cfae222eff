"""The changes that a user makes to a design: `Change` and `Edit` of protocol.js."""

from __future__ import annotations

import unicodedata
from collections.abc import Iterable
from dataclasses import replace
from typing import Annotated

import msgspec
import numpy as np

from meshlife.app.project import limits, references
from meshlife.app.project.linking import linked
from meshlife.app.project.options import Options, with_options
from meshlife.model.arrays import Floats, Ints
from meshlife.model.columns import Columns
from meshlife.model.errors import InputError, check_keys, located, quoted
from meshlife.model.keys import LINK_KEYS, NODE_KEYS
from meshlife.model.network import Network
from meshlife.model.units import parse_quantity

Point = tuple[float, float]
Values = dict[str, str | bool | int | float | None]
Ids = Annotated[list[str], msgspec.Meta(min_length=1)]


class Offered(msgspec.Struct, frozen=True, omit_defaults=True):
    """Dropped files that no scenario names."""

    terrain: list[str] = []
    walls: list[str] = []
    records: list[str] = []  # of failures
    terrain_folder: str = "."  # among the dropped files


class _Change(msgspec.Struct, frozen=True, tag_field="kind", tag=str.lower, omit_defaults=True):
    """`applied` leaves the links that follow from positions as they were, for `linked` to make.

    Its `folder` holds the only files that a change may name.
    """


class Add(_Change, frozen=True):
    """A new node. It stands at the height of the nearest one, and so on its floor."""

    node: str
    role: str
    point: Point | None = None
    neighbours: list[str] = []
    values: Values = {}
    beside: str | None = None  # a node whose shocks strike it too
    planned: bool = False  # by a search, which has settled its links

    def applied(self, network: Network, folder: str) -> Network:
        _check_label(self.node, "an id")
        if self.node in network.ids.tolist():
            raise InputError(f"there is a node {quoted(self.node)} already", "Choose another id.")
        limits.check_nodes(len(network) + 1)
        network = references.by_id(network).add_nodes([self.node], role=self.role)
        if self.point is not None:
            network = Move({self.node: self.point}).applied(network, folder)
        for neighbour in dict.fromkeys(self.neighbours):
            network = Link((self.node, neighbour)).applied(network, folder)
        if self.beside is not None:
            shocks = (
                replace(one, nodes=[*one.nodes, self.node]) if self.beside in one.nodes else one
                for one in network.shocks
            )
            network = replace(network, shocks=tuple(shocks))
        return Set([self.node], self.values).applied(network, folder)


class Move(_Change, frozen=True):
    """New places for some nodes, which keep their heights."""

    points: Annotated[dict[str, Point], msgspec.Meta(min_length=1)]

    def applied(self, network: Network, folder: str) -> Network:
        rows, points = _rows(network, self.points), np.array(list(self.points.values()))
        if network.geographic:  # a map goes on past the date line
            beyond = np.abs(points[:, 0]) > 180
            points[beyond, 0] = (points[beyond, 0] + 180) % 360 - 180
        heights = network.positions[rows, 2]
        for place in np.flatnonzero(np.isnan(heights)):
            heights[place] = _height_near(network, points[place])
        return network.with_nodes(list(self.points), position=np.column_stack([points, heights]))


class Delete(_Change, frozen=True):
    """Nodes to remove, with their links and their part in any shock."""

    nodes: Ids

    def applied(self, network: Network, folder: str) -> Network:
        _rows(network, self.nodes)
        return references.without_nodes(network, self.nodes)


class Set(_Change, frozen=True):
    """Values for some nodes. None takes a node's own value away."""

    nodes: Ids
    values: Values

    def applied(self, network: Network, folder: str) -> Network:
        rows, values = _rows(network, self.nodes), dict(self.values)
        check_keys(values, ["name", "role", "height", *NODE_KEYS], "node key")
        if "name" in values:
            name = values.pop("name")
            if name is not None:
                _check_label(str(name), "a name")
            names = self.nodes if name is None else str(name)
            network = references.by_id(network).with_nodes(self.nodes, name=names)
        if "role" in values:
            values["role"] = str(values["role"] or "router")
        if "height" in values:
            positions = _at_height(network, rows, values.pop("height") or 0)
            network = network.with_nodes(self.nodes, position=positions)
        return _without_empty_columns(network.with_nodes(self.nodes, **values))


class Link(_Change, frozen=True):
    """A recorded link, which stays wherever its ends move. If there is one, it gets the values."""

    ends: tuple[str, str]
    values: Values = {}
    planned: bool = False  # a further link in any case, but left out while an end is lacking

    def applied(self, network: Network, folder: str) -> Network:
        check_keys(self.values, LINK_KEYS, "link key")
        if self.ends[0] == self.ends[1]:
            raise InputError("a node cannot be linked to itself", "Choose two nodes.")
        if self.planned:
            is_ready = set(self.ends) <= set(network.ids.tolist())
            return network.add_links([self.ends], **self.values) if is_ready else network
        if self.values and _links_between(network := linked(network), self.ends).size:
            network = network.with_links([self.ends], **self.values)
            rows = _links_between(network, self.ends)
            return _without_empty_columns(network.with_links(rows, derived=None))
        rows = _links_between(network, self.ends)
        is_derived = network.link_values("derived")[rows] == 1
        if not is_derived.all():
            raise InputError(f"{_both(network, self.ends)} are linked already", _MAYBE_A_TAB)
        network = network.without_links(rows).add_links([self.ends], **self.values)
        return _without_empty_columns(network)


class Unlink(_Change, frozen=True):
    """The removal of the recorded links between two nodes."""

    ends: tuple[str, str]

    def applied(self, network: Network, folder: str) -> Network:
        rows = _links_between(network, self.ends)
        recorded = rows[network.link_values("derived")[rows] != 1]
        if recorded.size:
            return network.without_links(recorded)
        if _links_between(linked(network), self.ends).size:
            raise InputError(
                f"the link between {_both(network, self.ends)} follows from their positions",
                "Move one of them, or change the range or the radio.",
            )
        raise InputError(f"{_both(network, self.ends)} are not linked", _MAYBE_A_TAB)


class Settings(_Change, frozen=True):
    """Options of `read`, as the form gives them."""

    options: Options

    def applied(self, network: Network, folder: str) -> Network:
        return with_options(network, self.options, folder)


class Offer(_Change, frozen=True):
    """Files that were dropped on the open project, for the form to offer. `Settings` uses them."""

    files: Offered

    def applied(self, network: Network, folder: str) -> Network:
        return network


class Baseline(_Change, frozen=True, rename="camel"):
    """What a suggested step must not alter, stated as `improve` states it in its plan."""

    past_power: dict[str, float] = {}  # the watts that each dated cell has given so far
    horizon: float | None = None  # in seconds
    connect: Ids | None = None  # in place of "all", which would take in a new relay

    def applied(self, network: Network, folder: str) -> Network:
        if self.past_power:
            _rows(network, self.past_power)
            watts = [f"{power!r} W" for power in self.past_power.values()]
            network = network.with_nodes(list(self.past_power), past_power=watts)
        if self.horizon is not None:
            network = network.with_settings("maintenance", horizon=f"{self.horizon!r} s")
        if self.connect is not None:
            _rows(network, self.connect)
            network = network.with_requirement({"connect": self.connect})
        return network


Change = Add | Move | Delete | Set | Link | Unlink | Settings | Offer | Baseline


class Edit(msgspec.Struct, frozen=True):
    """Changes that are made together, and undone together. With none, it withdraws its id."""

    id: Annotated[str, msgspec.Meta(min_length=1, max_length=limits.LONGEST_NAME)]
    changes: Annotated[list[Change], msgspec.Meta(max_length=limits.MOST_NODES)]

    def applied(self, network: Network, folder: str) -> Network:
        """Return the network after all the changes, with its links not yet made anew."""
        for change in self.changes:
            network = change.applied(network, folder)
        return network


def options_in(edits: Iterable[Edit]) -> Options:
    """Return the latest value that these edits give to each option."""
    changes = (change for edit in edits for change in edit.changes)
    settings = (change for change in changes if isinstance(change, Settings))
    return {name: value for change in settings for name, value in change.options.items()}


_MAYBE_A_TAB = "The design may have been changed in another tab. The map shows it as it is."


def _rows(network: Network, ids: Iterable[str]) -> Ints:
    """Return the rows of some ids. `Network.rows` would take a name for an id that is gone."""
    known = set(network.ids.tolist())
    for node in ids:
        if node not in known:
            raise InputError(f"there is no node {quoted(node)}", _MAYBE_A_TAB)
    return network.rows(list(ids))


def _check_label(text: str, what: str) -> None:
    is_plain = not any(unicodedata.category(letter) == "Cc" for letter in text)
    if not (text and text == text.strip() and is_plain and len(text) <= limits.LONGEST_NAME):
        raise InputError(
            f"{quoted(text)} cannot be {what}",
            f"Give 1 to {limits.LONGEST_NAME} characters on one line, with no blank at either end.",
        )


def _height_near(network: Network, point: Floats) -> float:
    others = network.positions[network.placed]
    if not len(others):
        return 0.0
    offsets = others[:, :2] - point
    if network.geographic:
        offsets[:, 0] = ((offsets[:, 0] + 180) % 360 - 180) * np.cos(np.radians(point[1]))
    return float(others[np.hypot(*offsets.T).argmin(), 2])


def _at_height(network: Network, rows: Ints, height: object) -> Floats:
    if (unplaced := rows[~network.placed[rows]]).size:
        cause = f"{quoted(network.names[unplaced[0]])} has no position, and so no height"
        raise InputError(cause, "Put it on the map first.")
    positions = network.positions[rows]
    with located(place="height"):
        positions[:, 2] = parse_quantity(height, "length", signed=True)
    return positions


def _without_empty_columns(network: Network) -> Network:
    """Forget the keys that no part has any longer, as a scenario that is saved and read does."""

    def filled(columns: Columns) -> Columns:
        arrays = {key: column for key, column in columns.arrays.items() if columns.given(key).any()}
        return replace(columns, arrays=arrays)

    return replace(network, nodes=filled(network.nodes), links=filled(network.links))


def _links_between(network: Network, ends: tuple[str, str]) -> Ints:
    pair = np.sort(_rows(network, ends))
    return np.flatnonzero((np.sort(network.ends, axis=1) == pair).all(axis=1))


def _both(network: Network, ends: tuple[str, str]) -> str:
    return " and ".join(map(quoted, network.names[network.rows(ends)].tolist()))
