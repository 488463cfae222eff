"""Taller masts as upgrades. Each changes its node's links, so only the promising are offered."""

from __future__ import annotations

import itertools
from typing import NamedTuple

import numpy as np

from meshlife.analysis.improve.moves import Move, free_id
from meshlife.analysis.improve.prospects import Prospects
from meshlife.analysis.improve.request import Request
from meshlife.analysis.improve.site_paths import SitePaths
from meshlife.analysis.improve.sites import neediness
from meshlife.engines.problem import Problem
from meshlife.model.arrays import Array, Floats, Ints
from meshlife.model.network import LEAF, SINK, Network
from meshlife.model.surroundings import USUAL_MAST_M
from meshlife.results.plan import Goal

_TALL_MAST_M = 10.0
_FEW = 12  # that are offered, since the search scores each in full
_MOST_PATHS = 2_000_000


class Masts(NamedTuple):
    """The moves that raise a mast, and what a plan should say of them."""

    moves: tuple[Move, ...] = ()
    assumptions: tuple[str, ...] = ()


def masts_of(network: Network, problem: Problem, request: Request, goal: Goal, seed: int) -> Masts:
    """Return the moves that raise a mast: unless a height is named, of routers and sinks alone."""
    height, rows = request.upgrades.get("mast", _TALL_MAST_M), problem.node_rows
    masts = np.nan_to_num(network.node_values("mast")[rows], nan=USUAL_MAST_M)
    is_low = network.placed[rows] & (problem.nodes.up > 0) & (masts < height)
    said = []
    if "mast" not in request.upgrades:
        is_low &= problem.roles != LEAF
        said.append(
            f"An upgrade may raise the mast of a router or sink to {height:g} m. Name another "
            "height, for any node, as in --upgrade-to mast=15m."
        )
    nodes = np.flatnonzero(is_low)
    most = max(_FEW, 2 * min(request.limits.counts["upgrade"], request.limits.total))
    if nodes.size > most:
        said.append(f"Of {nodes.size:,} lower masts, the {most} most promising were weighed.")
        neediest = np.argsort(-neediness(problem)[nodes], kind="stable")
        nodes = nodes[neediest[: max(_MOST_PATHS // problem.size, most)]]
        lossy = request.counts_delivery
        old, new = (_chances(network, rows, nodes, m, lossy=lossy) for m in (masts[nodes], height))
        more = np.maximum(new - old, 0) / np.maximum(1 - old, 1e-6)
        more[np.arange(nodes.size), nodes] = 1
        gains = _gains(Prospects.of(network, problem, goal, more, lossy=lossy), nodes, seed)
        ranked = dict.fromkeys(np.argsort(-gains, axis=1, kind="stable").T.ravel().tolist())
        nodes = np.sort(nodes[list(itertools.islice(ranked, most))])
    cost = request.costs.upgrade
    moves = [Move("upgrade", cost, row, values={"mast": height}) for row in rows[nodes].tolist()]
    return Masts(tuple(moves), tuple(said)) if moves else Masts()


def _chances(
    network: Network, rows: Ints, nodes: Ints, masts: Floats | float, *, lossy: bool
) -> Array:
    """Return the chances of links from these `nodes` among the `rows`, on such masts, to all."""
    taken, own = set(network.ids.tolist()), rows[nodes]
    ids = [free_id(f"mast-{row}", taken) for row in own]
    twins = network.add_nodes(
        ids, role=network.roles[own], position=network.positions[own], mast=masts
    )
    return np.nan_to_num(SitePaths(twins, len(network), lossy).to_nodes(rows))


def _gains(prospects: Prospects, nodes: Ints, seed: int) -> Floats:
    """Return rough gains, as families of states x nodes. Each node's new links are a site's."""
    roles, gains = prospects.roles[nodes], []
    for outlook in prospects.outlooks(seed, passes=1):
        alone = (outlook.entry.sum(axis=1) * outlook.dark[:, nodes]).mean(axis=0)
        by_role = [alone, outlook.of_sinks]
        gains.append(np.select([roles == LEAF, roles == SINK], by_role, outlook.of_relays))
    return np.array(gains)
