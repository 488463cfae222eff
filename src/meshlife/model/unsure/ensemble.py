"""The networks that unsure inputs leave possible, as a Latin hypercube, or a layout does."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from statistics import NormalDist

import numpy as np

from meshlife.model import geometry
from meshlife.model.arrays import Floats, Ints, mix, stable_hashes, text_array
from meshlife.model.errors import InputError
from meshlife.model.layouts import Layout, with_places
from meshlife.model.linking import with_model_links
from meshlife.model.links import LinkInputs
from meshlife.model.lorawan.star import is_lorawan
from meshlife.model.network import LEAF, SINK, Network, pair_codes
from meshlife.model.ranges import Range
from meshlife.model.unsure.base import UnsureInput
from meshlife.model.unsure.sources import source_inputs
from meshlife.model.unsure.stated import StatedRange, stated_input

# A far better radio would link every pair. A member tries about so many, the shortest.
_LEAST_PAIRS, _PAIRS_PER_NODE, _PAIRS_PER_LINK = 10_000, 8, 3


def stratified_normals(name: str, size: int, seed: int) -> Floats:
    """Return the midpoints of `size` equally likely strata, in an order keyed by name and seed.

    >>> sorted(stratified_normals("node.life", 4, seed=0).round(2).tolist())
    [-1.15, -0.32, 0.32, 1.15]
    """
    key = stable_hashes(text_array([f"{seed} {name}"]))
    order = np.argsort(mix(key + mix(np.arange(size, dtype=np.uint64))))
    return np.array([NormalDist().inv_cdf((place + 0.5) / size) for place in order.tolist()])


def unsure_inputs(
    networks: Sequence[Network], *, peers: bool = False
) -> list[tuple[UnsureInput, ...]]:
    """Return the unsure inputs of each design.

    A range that one design states holds for the others too, unless they state their own. It moves
    all their values by the same step, so that better hardware stays as much better. The step is
    from the value of the first design that states the range or, among `peers`, from the value
    that is nearest the range's middle.
    """
    found = [
        {name: stated_input(network, name, given) for name, given in network.unsure.ranges.items()}
        for network in networks
    ]
    stated = [one for own in found for one in own.values() if isinstance(one, StatedRange)]
    if peers:
        stated.sort(key=lambda one: (one.off_centre, one.usual, one.span))
    shared = {one.name: one for one in reversed(stated)}
    references = {(one.name, one.range): one for one in reversed(stated)}
    for network, own in zip(networks, found, strict=True):
        for dotted, given in network.unsure.ranges.items():
            if isinstance(given, Range):
                own[dotted] = references[dotted, given]
        for dotted in shared.keys() - own.keys():
            with suppress(InputError):  # this design lacks the node, the shock or the table
                stated_input(network, dotted, shared[dotted].range)
                own[dotted] = shared[dotted]
    with_sources = all(network.unsure.sources for network in networks)
    return [
        (
            *(own[name] for name in sorted(own)),
            *(source_inputs(network, own) if with_sources else ()),
        )
        for network, own in zip(networks, found, strict=True)
    ]


@dataclass(frozen=True, eq=False)
class Ensemble:
    """`size` equally likely variants of a network. Designs of one size and seed share the draws.

    With a `layout`, each member has its own places, which do not depend on the size.
    """

    network: Network
    inputs: tuple[UnsureInput, ...]
    size: int
    seed: int
    layout: Layout | None = None

    @cached_property
    def normals(self) -> list[Floats]:
        """For each input, its standard normal numbers as members x dimensions."""
        return [
            np.column_stack(
                [
                    stratified_normals(f"{one.name} {axis}", self.size, self.seed)
                    for axis in range(one.dimensions)
                ]
            )
            for one in self.inputs
        ]

    def member(self, number: int) -> Network:
        """Return one variant, with its links made anew if they follow from what is drawn."""
        return self.variant([normals[number] for normals in self.normals], number)

    def variant(self, normals: Sequence[Floats], number: int = 0) -> Network:
        """Return the network with each input drawn from these normals, in layout `number`."""
        network, drawn = self.placed(number), list(zip(self.inputs, normals, strict=True))
        for one, numbers in drawn:
            if not one.of_links:
                network = one.applied(network, numbers)
        inputs = network.link_inputs
        if inputs is not None and (self.layout or inputs != self._link_inputs):
            network = with_model_links(network, inputs, among=None if self.layout else self.pairs)
        for one, numbers in drawn:
            if one.of_links:
                network = one.applied(network, numbers)
        return network

    def placed(self, number: int) -> Network:
        """Return the network with its nodes where a member has them, and all else as it was."""
        if self.layout is None:
            return self.network
        places = self.layout.positions(self.seed, number)
        return with_places(self.network, self._laid_out_rows, places)

    @cached_property
    def _link_inputs(self) -> LinkInputs | None:
        return self.network.link_inputs

    @cached_property
    def _laid_out_rows(self) -> Ints:
        return self.network.rows(self.layout.ids if self.layout else ())

    @cached_property
    def pairs(self) -> Ints:
        """The pairs that a member may link. If many, none of two leaves, which no route takes."""
        pairs = self._candidates()
        if len(pairs) <= _LEAST_PAIRS or not self.network.sinks:
            return pairs
        is_leaf = self.network.roles == LEAF
        return pairs.compress(~(is_leaf[pairs[:, 0]] & is_leaf[pairs[:, 1]]), axis=0)

    def _candidates(self) -> Ints:
        """Return all pairs in a small network.

        In a large one they are those linked now, each node's nearest, and each node with each sink.
        """
        network = self.network
        placed = np.flatnonzero(network.placed)
        room = max(_LEAST_PAIRS, _PAIRS_PER_NODE * placed.size, _PAIRS_PER_LINK * len(network.ends))
        if placed.size * (placed.size - 1) <= 2 * room:
            return placed[np.column_stack(np.triu_indices(placed.size, 1))].astype(np.int32)
        sinks = placed[network.roles[placed] == SINK]
        groups = [
            network.ends[network.placed[network.ends].all(axis=1)],
            geometry.nearest_pairs(network.points, placed, sinks, min(sinks.size, _PAIRS_PER_NODE)),
        ]
        if not is_lorawan(network):  # whose nodes have no links to each other
            nearest = room // placed.size + 1
            groups.append(geometry.nearest_pairs(network.points, placed, placed, nearest))
        codes = np.sort(np.concatenate([pair_codes(group) for group in groups]))
        codes = codes[np.diff(codes, prepend=-1) > 0]  # many times faster than `np.unique`
        pairs = np.column_stack([codes >> 32, codes & 0xFFFFFFFF]).astype(np.int32)
        return pairs[pairs[:, 0] != pairs[:, 1]]
