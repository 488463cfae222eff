"""A new node gets no credit for a second draw of an old path, or else the plan says that it may."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.spatial import cKDTree

from meshlife.analysis.improve.sites import Sites, reach_of
from meshlife.model import geometry
from meshlife.model.linking import is_shadowed, shadow_distance, shadowed_links
from meshlife.model.network import Network

#: Of the shadow distance or, without one, of a good link's length: nearer ends have one path.
_SAME_SPOT = 1 / 20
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


def on_shared_spots(sites: Sites, network: Network, most_nodes: int) -> Sites:
    """Move each site that is very near a node onto its spot, where they share their shadowing.

    If several nodes may be added, a site very near an earlier one moves onto that.
    """
    if not is_shadowed(network):
        return sites
    radius = min(_SAME_SPOT * (shadow_distance(network) or reach_of(network)), _WIDEST_SPOT)
    positions = np.concatenate([network.positions[network.placed], sites.positions])
    first = len(positions) - len(sites.positions)
    points = geometry.Plane.around(positions, geographic=network.geographic).flatten(positions)
    tree, spots = cKDTree(points), np.arange(len(points))
    is_spot = spots < first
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
    return replace(sites, positions=moved, note=note)
