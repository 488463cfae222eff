"""A LoRaWAN network's links from nodes to gateways, and the spreading factors that they allow."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np

from meshlife.model import geometry
from meshlife.model.arrays import Bools, Floats, Ints
from meshlife.model.lorawan.link_model import UplinkModel
from meshlife.model.lorawan.plan import FramePlan, adr_margin
from meshlife.model.lorawan.regions import FACTORS
from meshlife.model.network import SINK, Network

_NEGLIGIBLE_SIGMAS = 4  # a link that is so far short of a level never reaches it


@dataclass(frozen=True, eq=False)
class Uplinks:
    """The arrays from `rows` to `margin` have a row for each link, and the others for each node."""

    plan: FramePlan
    rows: Ints  # among the network's links
    nodes: Ints
    gateways: Ints
    paths: Ints  # the same for the links that a model makes from one node to one mast
    pdr: Floats
    margin: Floats  # mean dB at the node's slowest factor; NaN where only a `pdr` is known
    shadowing: float  # dB
    fastest: Ints
    slowest: Ints
    rates: Floats  # reports per second

    @classmethod
    def of(cls, network: Network) -> Uplinks:
        """Return the uplinks. A `pdr` that is not the link model's own stands as it is."""
        if network not in _KEPT:
            _KEPT[network] = cls._read(network)
        return _KEPT[network]

    @classmethod
    def _read(cls, network: Network) -> Uplinks:
        plan, sinks = FramePlan.of(network.radio), network.roles == SINK
        first, second = network.ends.T
        along = ~sinks[first] & sinks[second]
        against = sinks[first] & ~sinks[second] & (network.link_values("one_way") != 1)
        rows = np.flatnonzero(along | against)
        along = along[rows]
        forth, back = (network.link_values(key)[rows] for key in ("pdr", "pdr_back"))
        pdr = np.nan_to_num(np.where(along | np.isnan(back), forth, back), nan=1.0)
        margin, shadowing = np.full(rows.size, np.nan), 0.0
        inputs = network.link_inputs
        if inputs is not None and isinstance(inputs.model, UplinkModel):
            budget, channel = (
                inputs.model.budget(inputs.ends, network.ends.take(rows, axis=0)),
                inputs.model.channel,
            )
            assert budget.margin is not None and budget.pdr is not None
            modelled = (network.link_values("derived")[rows] == 1) & (abs(pdr - budget.pdr) < 1e-6)
            if channel.fading or modelled.all():  # else nothing could lose a share of the frames
                margin, shadowing = np.where(modelled, budget.margin, np.nan), channel.shadowing
        sends = (network.senses | network.nodes.given("report_every")) & ~sinks
        nodes, gateways = np.where(along, network.ends[rows].T, network.ends[rows].T[::-1])
        masts = geometry.first_alike(network.positions[:, :2])[gateways]
        is_made = network.link_values("derived")[rows] == 1
        paths = nodes.astype(np.int64) * len(network) + masts
        return cls(
            plan,
            rows,
            nodes,
            gateways,
            np.where(is_made, paths, -1 - np.arange(rows.size)),
            pdr,
            margin,
            shadowing,
            *plan.bounds(network.node_values("sf")),
            rates=np.where(sends, np.nan_to_num(1 / network.node_values("report_every")), 0.0),
        )

    @property
    def has_level(self) -> Bools:
        """Which links have a signal level, rather than a delivery ratio alone."""
        return ~np.isnan(self.margin)

    @cached_property
    def shares_paths(self) -> bool:
        """Whether any two links take one path."""
        return bool((np.diff(np.sort(self.paths)) == 0).any())


_KEPT: WeakKeyDictionary[Network, Uplinks] = WeakKeyDictionary()  # energy and delivery both ask


def factor_chances(network: Network, uplinks: Uplinks) -> Floats:
    """Return the chance that each node has each spreading factor, as nodes x factors from 0.

    It holds while every gateway works, given that one hears the node. Gateways on different spots
    are taken to be shadowed independently. A node that none hears has its slowest factor.
    """
    size, steps = len(network), len(FACTORS)
    nodes, margin = _best_of_each_spot(network, uplinks)
    order = np.argsort(margin)  # `ndtr` is much faster on numbers that are in order
    nodes, margin = nodes[order].astype(np.intp), margin[order]
    reaches = np.zeros((size, steps + 1))  # the chance of so many steps or more
    for step in range(steps):
        least = max(adr_margin(step), 0.0)
        far = np.searchsorted(margin, least - _NEGLIGIBLE_SIGMAS * uplinks.shadowing - 1, "right")
        nodes, margin = nodes[far:], margin[far:]
        if uplinks.shadowing:
            from scipy.special import ndtr

            below = ndtr((least - margin) / uplinks.shadowing)
        else:
            below = (margin < least).astype(float)
        reaches[:, step] = -np.expm1(np.bincount(nodes, np.log(np.maximum(below, 1e-300)), size))
    reaches[reaches[:, 0] == 0, 0] = 1.0
    chances = np.zeros((size, FACTORS.stop))
    for step in range(steps):
        factors = np.maximum(uplinks.slowest - step, uplinks.fastest)
        chances[np.arange(size), factors] += reaches[:, step] - reaches[:, step + 1]
    return chances / reaches[:, :1]


def _best_of_each_spot(network: Network, uplinks: Uplinks) -> tuple[Ints, Floats]:
    """Return the node and margin of each link, keeping one for the gateways of one mast."""
    keep = uplinks.has_level & (network.node_values("up")[uplinks.gateways] > 0)
    nodes, margin = uplinks.nodes[keep], uplinks.margin[keep]
    if not uplinks.shares_paths:
        return nodes, margin
    order = np.argsort(-margin)
    best = order[np.unique(uplinks.paths[keep][order], return_index=True)[1]]
    return nodes[best], margin[best]


def usual_factors(chances: Floats) -> Ints:
    """Return the median of each node's `factor_chances`."""
    return (np.cumsum(chances, axis=1) >= 0.5).argmax(axis=1)
