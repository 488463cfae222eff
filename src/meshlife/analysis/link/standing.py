"""The links that a pair has in its network, as `assess` takes them, or why it has none."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from meshlife.analysis.link.pair import Pair, first_of
from meshlife.model.arrays import Ints
from meshlife.model.calibrated_links import CalibratedModel
from meshlife.model.linking import is_traced
from meshlife.model.links import LEAST_UP_SIGMAS, pair_codes
from meshlife.model.network import Network
from meshlife.model.replay import states_of
from meshlife.results.link import LinkBasis, WhyUnlinked

_LEAST_UP = math.erfc(LEAST_UP_SIGMAS / math.sqrt(2)) / 2


class Direction(NamedTuple):
    """The chance that any link leads one way, and the best delivery ratio of those that do."""

    up: float
    pdr: float | None


def links_of(pair: Pair) -> Ints:
    """Return the rows of the links between the two, whichever way they lead."""
    return np.flatnonzero(pair_codes(pair.network.ends) == pair_codes(pair.rows[None]))


def direction(network: Network, links: Ints, sender: int) -> Direction:
    """Return what some links between two nodes give the frames of one of them."""
    links = links[(network.ends[links, 0] == sender) | (network.link_values("one_way")[links] != 1)]
    if not links.size:
        return Direction(0.0, None)
    along, against = (network.link_values(key)[links] for key in ("pdr", "pdr_back"))
    pdr = np.where((network.ends[links, 0] == sender) | np.isnan(against), along, against)
    states = states_of(network)
    ups = network.link_values("up")[links] * (
        np.ones((1, 1)) if states is None else states[:, links]
    )
    any_up = ups[:, 0] if links.size == 1 else 1 - (1 - ups).prod(axis=1)
    return Direction(float(any_up.mean()), first_of(pdr.max(keepdims=True)))


def is_recorded(network: Network, links: Ints) -> bool:
    """Return whether the input lists any of these links."""
    return bool((network.link_values("derived")[links] != 1).any())


def basis(pair: Pair, links: Ints) -> LinkBasis:
    """Return what the `up` of a pair's links rests on."""
    network, model = pair.network, pair.network.link_model
    own, recorded = network.links.own("up")[links], is_recorded(network, links)
    if recorded and is_traced(network):
        return "measured"
    if np.isnan(own).all():
        return "stated" if "up" in network.defaults.get("link", {}) else "default"
    if recorded and isinstance(model, CalibratedModel):
        measured = model.values_of_recorded(pair.ends, network.ends, network.links)["up"][links]
        return "measured" if (measured == own).all() else "stated"
    modelled = first_of(pair.budget.up)
    if recorded or (modelled is not None and not math.isclose(own[0], modelled, abs_tol=1e-6)):
        return "stated"
    if pair.is_as_heard:
        return "measured"
    return "stated" if modelled is None else "model"


def why_unlinked(pair: Pair) -> WhyUnlinked:
    """Return the reason that a pair has no link."""
    if pair.breaks_star:
        return "star"
    if pair.model is None:
        return "unrecorded"
    up = first_of(pair.budget.up)
    if pair.surveyed_pdr is not None:
        return "left_out" if up is not None and up >= _LEAST_UP else "unheard"
    if isinstance(pair.model, CalibratedModel) and not pair.network.fit_makes_links:
        return "unmeasured"
    if not pair.is_placed:
        return "no_position"
    if (pair.network.node_values("range")[pair.rows] < pair.straight_distance).any():
        return "range"
    return "weak" if up is not None and up < _LEAST_UP else "left_out"
