"""Random layouts: where `[layout]` puts its nodes, and the network that has them.

A place depends only on the seed, the layout's number and the node's id. A network as it is read
has layout 0 of seed 0.
"""

from __future__ import annotations

import hashlib
import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from meshlife.model.arrays import (
    Bools,
    Floats,
    Hashes,
    Ints,
    frozen,
    mix,
    stable_hashes,
    text_array,
)
from meshlife.model.errors import InputError, located, quoted
from meshlife.model.layout_keys import KINDS
from meshlife.model.notes import Note, counted, listed
from meshlife.model.requirement import Requirement
from meshlife.model.settings import LayoutSettings, Table
from meshlife.model.units import format_length

if TYPE_CHECKING:
    from meshlife.model.network import Network

SINK_ID = "sink"
_ROUNDING_M = 1e-6  # a position that was written as text may have lost its last digits

ONE_LAYOUT = Note(
    "warning",
    "This is one random layout, and another would give other figures. For the mean of many, give "
    "--layouts 100 to assess, compare or sweep.",
)
_CHANGED_LAYOUT = Note(
    "warning",
    "This is one random layout with nodes moved or removed, and another would give other figures.",
)
#: Neither holds over many layouts, each of which has its nodes moved.
OF_ONE_LAYOUT = frozenset({ONE_LAYOUT.text, _CHANGED_LAYOUT.text})


def layout_word(seed: int, number: int, purpose: str) -> np.uint64:
    """Return the word from which one layout makes all its draws for one purpose."""
    digest = hashlib.blake2b(f"{seed} {number} {purpose}".encode(), digest_size=8).digest()
    return np.uint64(int.from_bytes(digest, "little"))


@dataclass(frozen=True, eq=False)
class Layout:
    """The nodes of a complete `[layout]` table: any `sink`, and then n1, n2, ..."""

    settings: LayoutSettings

    @classmethod
    def of(cls, table: Table | None) -> Layout | None:
        """Return the layout of a table, or None if there is none or it still lacks a key."""
        if table is None:
            return None
        settings = LayoutSettings.parse(table, "layout")
        return None if settings.missing else cls(settings)

    @cached_property
    def ids(self) -> list[str]:
        """The nodes that it places."""
        drawn = [f"n{number}" for number in range(1, self.settings.nodes + 1)]
        return drawn if self.settings.sink is None else [SINK_ID, *drawn]

    @cached_property
    def _keys(self) -> Hashes:
        return stable_hashes(text_array(self.ids[-self.settings.nodes :]))

    @property
    def corners(self) -> list[list[float]]:
        """The corners of the area, in order around it."""
        (left, low), (width, height) = self.settings.corner, self.settings.area
        right, high = left + width, low + height
        return [[left, low], [right, low], [right, high], [left, high]]

    @property
    def spans_an_area(self) -> bool:
        """Whether `corners` are those of the area to cover, where a requirement states none."""
        return self.settings.kind != "line" and all(self.settings.area)

    def positions(self, seed: int = 0, number: int = 0) -> Floats:
        """Return x, y and z for each of `ids`, in one layout."""
        settings, word = self.settings, layout_word(seed, number, "places")
        draws = _uniforms(self._keys, word)
        if settings.kind == "uniform":
            places = draws[:, :2] * settings.area
        elif settings.kind == "clustered":
            places = _in_clusters(settings, draws, word)
        else:
            places = _in_cells(settings, draws)
        places = places + settings.corner
        if settings.sink is not None:
            places = np.vstack([settings.sink, places])
        return np.column_stack([places, np.zeros(len(places))])

    def rows_in(self, network: Network) -> Ints | None:
        """Return the rows of `ids`, or None if one of these nodes has been moved or removed."""
        if not set(self.ids) <= set(network.ids.tolist()):
            return None
        rows = network.rows(self.ids)
        return rows if _are_at(network.positions[rows], self.positions()).all() else None

    def describe(self) -> str:
        """Return a phrase such as "100 nodes, uniform on 50 m by 50 m"."""
        settings, (width, height) = self.settings, map(format_length, self.settings.area)
        if settings.kind == "line":
            how = f"along {width} with {settings.jitter:.0%} jitter"
        elif settings.kind == "grid":
            how = f"on a grid of {width} by {height} with {settings.jitter:.0%} jitter"
        elif settings.kind == "clustered":
            how = f"in {counted(settings.clusters, 'cluster')} on {width} by {height}"
        else:
            how = f"uniform on {width} by {height}"
        return f"{counted(settings.nodes, 'node')}, {how}"


def _uniforms(keys: Hashes, word: np.uint64) -> Floats:
    """Return three draws for each key, above 0 and below 1."""
    words = mix(np.add.outer(mix(np.add(keys, word)), np.arange(3, dtype=np.uint64)))
    return ((words >> np.uint64(12)) + 0.5) * 2.0**-52


def _in_cells(settings: LayoutSettings, draws: Floats) -> Floats:
    """Give each node a cell of its own, row by row, and move it from the middle by the jitter."""
    count, (width, height) = settings.nodes, settings.area
    if settings.kind == "line":
        height = 0.0
    rows = min(max(round(math.sqrt(count * height / width)), 1), count)
    columns = math.ceil(count / rows)
    row, column = np.divmod(np.arange(count), columns)
    cells = np.column_stack([column, row]) + 0.5 + settings.jitter * (draws[:, :2] - 0.5)
    return cells * (width / columns, height / math.ceil(count / columns))


def _in_clusters(settings: LayoutSettings, draws: Floats, word: np.uint64) -> Floats:
    """Scatter each node normally about one of some uniform centres, mirrored at the edges."""
    area = np.array(settings.area)
    clusters = (draws[:, 2] * settings.clusters).astype(np.uint64)
    centres = _uniforms(mix(clusters), word)[:, :2] * area
    radius, angle = settings.spread * np.sqrt(-2 * np.log(draws[:, 0])), 2 * np.pi * draws[:, 1]
    places = centres + radius[:, None] * np.column_stack([np.cos(angle), np.sin(angle)])
    folded = np.mod(places, 2 * area, out=np.zeros_like(places), where=area > 0)
    return area - np.abs(folded - area)


def _are_at(positions: Floats, places: Floats) -> Bools:
    return np.abs(positions - places).max(axis=1) <= _ROUNDING_M


def laid_out(network: Network, before: Layout | None) -> Network:
    """Return a network with the nodes of its `[layout]`, in place of those of the table `before`.

    If it had links from positions, they are made anew.
    """
    layout = network.layout
    if layout is None:
        return network
    if network.geographic and network.placed.any():
        cause = "a layout is in metres, and the other positions are in degrees"
        raise InputError(cause, "Give them as position = [x, y].", place="[layout]")
    present, wanted = set(network.ids.tolist()), set(layout.ids)
    former = set(before.ids) & present if before else set()
    network = network.without_nodes(former - wanted) if former - wanted else network
    new = [node for node in layout.ids if node not in present]
    roles = ["sink" if node == SINK_ID else "router" for node in new]
    network = network.add_nodes(new, role=roles) if new else network
    rows, places = network.rows(layout.ids), layout.positions()
    is_elsewhere = network.placed[rows] & ~_are_at(network.positions[rows], places)
    if taken := [node for node in network.ids[rows[is_elsewhere]].tolist() if node not in former]:
        raise has_a_position(taken[0])
    network = replace(with_places(network, rows, places), geographic=False)
    return network.relinked() if network.linked_from else network


def without_layout(network: Network) -> Network:
    """Return a network whose nodes stand where they are for good. The area to cover stays."""
    layout = network.layout

    def settled(requirement: Requirement) -> Requirement:
        is_open = requirement.kind == "cover" and requirement.area is None
        if not (is_open and layout is not None and layout.spans_an_area):
            return requirement
        return replace(requirement, area=layout.corners)

    named = {
        n: replace(r, requirement=settled(r.requirement)) for n, r in network.requirements.items()
    }
    network = replace(network, requirement=settled(network.requirement), requirements=named)
    return network.without_settings("layout")


def has_a_position(node: str) -> InputError:
    """Return the refusal of a node that both `[layout]` and the user place."""
    return InputError(
        f"[layout] places the node {quoted(node)}, which has a position of its own",
        "Give a fixed node another id, or leave its position out.",
    )


def with_places(network: Network, rows: Ints, places: Floats) -> Network:
    """Return a network with some nodes moved, and its links as they were."""
    positions = network.positions.copy()
    positions[rows] = places
    return replace(network, positions=frozen(positions))


def checked_layout(network: Network) -> Layout:
    """Return the layout that `--layouts` draws anew, or say why there is none."""
    with located(file=network.origin.path):
        if "layout" not in network.settings:
            raise InputError(
                "--layouts draws the nodes' positions anew, and no [layout] says how",
                'State the nodes in a scenario, as [layout] with nodes = 100 and area = "100 m", '
                "or leave --layouts out.",
            )
        layout = Layout(LayoutSettings.parse(network.settings["layout"], "layout").completed())
        if layout.rows_in(network) is None:
            raise InputError(
                "a node of [layout] has been moved or removed, which a new layout would undo",
                "Change the table instead, and give fixed nodes other ids.",
            )
    return layout


def layout_notes(network: Network) -> list[Note]:
    """Say that a network is one layout of many, and which keys its kind does not read."""
    if network.layout is None:
        return []
    settings = network.layout.settings
    others = {key for keys in KINDS.values() for key in keys} - set(KINDS[settings.kind])
    is_fixed = "jitter" in KINDS[settings.kind] and settings.jitter == 0
    can_be_drawn_anew = network.layout.rows_in(network) is not None
    notes = [] if is_fixed else [ONE_LAYOUT if can_be_drawn_anew else _CHANGED_LAYOUT]
    if idle := sorted(others & network.settings["layout"].keys()):
        said = f"A {settings.kind} layout does not use {listed(idle, quote=True)}."
        notes.append(Note("warning", said))
    return notes
