"""A new node gets no credit for a second draw of an old path, or else the plan says that it may."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from scipy.spatial import cKDTree
from scipy.spatial.distance import cdist

from meshlife.analysis.improve.moves import Catalogue, Move
from meshlife.analysis.improve.sites import Sites, reach_of
from meshlife.formats.graphs.outline import Outline
from meshlife.model import geometry
from meshlife.model.linking import is_shadowed, shadow_distance, shadowed_links
from meshlife.model.lorawan.star import is_lorawan
from meshlife.model.network import SINK, Network

#: Of the shadow distance or, without one, of a good link's length: nearer ends have one path.
_SAME_SPOT = 1 / 20
_NEXT_TO = 0.1  # of the length of a good link
_FEW_DISTANCES = 3  # shadow distances, within which the gain of a sink rests on that figure
_WIDEST_SPOT = 50.0  # metres

SECOND_DRAW = (
    "A new node near an old one may gain far less than this: its links are taken to fail "
    "independently of the recorded ones, though they meet the same obstacles."
)


def has_chancy_recorded_links(network: Network) -> bool:
    """Return whether radio links may be down from the start by a chance that no model gave them."""
    up, has_pdr = network.link_values("up"), network.links.given("pdr").any()
    is_wireless = network.origin.measured_up or network.radio is not None or has_pdr
    return bool(is_wireless and ((up > 0) & (up < 1) & ~shadowed_links(network)).any())


def on_shared_spots(
    sites: Sites, network: Network, most_nodes: int, within: Outline | None = None
) -> Sites:
    """Move each site that is very near a node onto its spot, where they share their shadowing.

    If several nodes may be added, a site very near an earlier one moves onto that. None moves
    out of the outline.
    """
    if not is_shadowed(network):
        return sites
    radius = min(_SAME_SPOT * (shadow_distance(network) or reach_of(network)), _WIDEST_SPOT)
    positions = np.concatenate([network.positions[network.placed], sites.positions])
    first = len(positions) - len(sites.positions)
    points = geometry.Plane.around(positions, geographic=network.geographic).flatten(positions)
    tree, spots = cKDTree(points), np.arange(len(points))
    is_spot = spots < first
    if within is not None:
        is_spot &= within.holds(positions)
    for site in range(first, len(points)):
        near = np.array(tree.query_ball_point(points[site], radius))
        if (near := near[is_spot[near]]).size:
            spots[site] = near[np.hypot(*(points[near] - points[site]).T).argmin()]
        else:
            is_spot[site] = most_nodes > 1
    moved = np.column_stack([positions[spots[first:], :2], sites.positions[:, 2]])
    if np.array_equal(moved, sites.positions):
        return sites
    note = (
        f"{sites.note} A site within {radius:.2g} m of a node or of another site is put on that "
        "spot, as it meets the same obstacles."
    )
    return replace(sites, positions=moved, note=note.strip())


def second_draws(catalogue: Catalogue, moves: Sequence[Move]) -> Iterator[str]:
    """Warn of a new sink that is credited with a path of its own, though it is next to another."""
    whole, added = catalogue.whole, [move for move in moves if move.kind == "sink"]
    if is_lorawan(whole) and any(move.beside >= 0 for move in added):
        yield (
            "A gateway beside another gains this much only if it stands well apart. On one mast, "
            "both lose the same frames."
        )
    if not added or not shadowed_links(whole).any():
        return
    sinks = [*np.flatnonzero(catalogue.base.roles == SINK).tolist(), *(m.node for m in added)]
    gaps = cdist(whole.points[sinks[-len(added) :]], whole.points[sinks])
    nearest, distance = gaps[gaps > 0].min(initial=np.inf), shadow_distance(whole)
    if nearest < _FEW_DISTANCES * distance:
        yield (
            f"A new sink stands {nearest:,.0f} m from another, and gains less if obstacles are "
            f"wider than {distance:,.0f} m. That is [radio] shadow_distance: try a larger one."
        )
    elif not distance and nearest < _NEXT_TO * reach_of(whole):
        yield (
            f"A new sink stands {nearest:,.3g} m from another and may gain far less, as the "
            "same obstacles shadow both. Set [radio] shadow_distance to allow for that."
        )
