"""How well a range explains the hop counts that one Meshtastic radio has seen."""

from __future__ import annotations

import numpy as np

from meshlife.model import geometry
from meshlife.model.arrays import Bools, Floats
from meshlife.model.network import LEAF, Network
from meshlife.results.inspection import Agreement, HopCheck

_MOST_NODES = 2000  # every pair is compared; a radio's list holds a few hundred
_TRIALS = 40


def check_hops(network: Network) -> HopCheck | None:
    """Return the check, or None unless the asked radio and some node that it heard are placed."""
    if "hops_away" not in network.nodes.arrays:
        return None
    rows = np.flatnonzero(network.placed)
    seen = network.nodes.own("hops_away")[rows]
    if not (seen < 0).any() or not (seen >= 0).any() or rows.size > _MOST_NODES:
        return None
    distances = np.linalg.norm(network.points[rows, None] - network.points[rows], axis=2)
    relays = network.roles[rows] != LEAF

    def agreement(linked: Bools, range_m: float | None) -> Agreement:
        hops = _relays_between(linked, relays, seen < 0)[seen >= 0]
        difference = np.sign(hops - seen[seen >= 0])[np.isfinite(hops)]
        same, fewer, more = (int((difference == sign).sum()) for sign in (0, -1, 1))
        return Agreement(range_m, same, fewer, more, int(np.isinf(hops).sum()))

    longest = max(float(distances[seen < 0].max()), 1.0)
    trials = sorted(
        {float(f"{r:.2g}") for r in np.geomspace(longest / 100, 1.1 * longest, _TRIALS)}
    )
    best = max((agreement(distances <= r, r) for r in trials), key=lambda found: found.same)
    ranges = network.node_values("range")[rows]
    given = None
    if network.radio is not None or network.fit_makes_links:
        derived = network.ends[network.link_values("derived") == 1]
        longest_link = geometry.lengths(network.points, derived).max(initial=0.0)
        given = agreement(distances <= longest_link, None)
    elif not np.isnan(ranges).any():
        common = float(ranges[0]) if np.ptp(ranges) == 0 else None
        given = agreement(distances <= np.minimum.outer(ranges, ranges), common)
    if given and given.range_m and given.same >= best.same:
        best = given
    return HopCheck(int((seen >= 0).sum()), given, best)


def _relays_between(linked: Bools, relays: Bools, start: Bools) -> Floats:
    """Return the fewest relays between `start` and each node: 0 for its neighbours."""
    hops = np.where(start, -1.0, np.inf)
    frontier, count = start, 0
    while frontier.any():
        found = linked[frontier].any(axis=0) & np.isinf(hops)
        hops[found] = count
        frontier, count = found & relays, count + 1
    return hops
