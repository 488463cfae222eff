"""The links that could be added to a wired network."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.spatial import cKDTree

from meshlife.analysis.improve.moves import Catalogue, Move
from meshlife.analysis.improve.sites import neediness
from meshlife.engines.problem import Problem
from meshlife.engines.structure import structure
from meshlife.model import geometry
from meshlife.model.arrays import Bools, Floats, Ints
from meshlife.model.columns import is_set
from meshlife.model.errors import InputError
from meshlife.model.laws import Law, life_at_survival
from meshlife.model.network import LEAF, SINK, Network, pair_codes
from meshlife.model.settings import Costs

_MOST_LINKS = 3000
_ALL_PAIRS = 76  # nodes
_NEAREST = 16
_HUBS = 12
_MOST_BYPASSES = 100
_ALWAYS_NEAREST = 3


def offer_links(catalogue: Catalogue, problem: Problem, costs: Costs, *, lossy: bool) -> Catalogue:
    """Offer links between nodes that have none; where links fail, a second one too.

    If they are `lossy` and no default has a `pdr`, they get the median of the present ones.
    """
    base, notes = catalogue.base, []
    points = base.points[problem.node_rows]
    need = neediness(problem)
    mending = np.concatenate([_around_unplaced(problem, points), _bypasses(problem, points)])
    pairs = _pairs(problem, points, need, mending)
    pairs = pairs[(problem.node_rows[pairs] != catalogue.stand_in).all(axis=1)]
    lengths, old_lengths = geometry.lengths(points, pairs), geometry.lengths(points, problem.ends)
    if costs.link_per_km is not None:
        if np.isnan(lengths).all():
            raise InputError(
                "links have a cost per km, and the nodes have no positions",
                "Give one cost for every link, as in --cost link=500.",
            )
        pairs = pairs[~np.isnan(lengths)]
    elif (old_lengths > 0).any():
        longest = float(np.median(old_lengths[old_lengths > 0]))
        local = np.isin(pair_codes(pairs), pair_codes(mending))
        pairs = pairs[(lengths <= longest) | _among_shortest(pairs, lengths, problem) | local]
        shown = f"{longest / 1000:,.0f} km" if longest >= 10_000 else f"{longest:,.0f} m"
        notes.append(
            f"A new link is one of the shortest from a node or around a weak point, or spans at "
            f"most {shown}, the present median. With --cost link_per_km=AMOUNT, longer ones count."
        )
    pairs = pairs[np.sort(np.argsort(-need[pairs].sum(axis=1), kind="stable")[:_MOST_LINKS])]
    values = _usual_values(base, problem)
    if values:
        notes.append("A new link fails like the median of the present ones.")
    if (pdr := base.defaults.get("link", {}).get("pdr")) is not None:
        notes.append(f"A new link has the links' default pdr, {pdr:.3g}.")
    elif (known := base.link_values("pdr")[is_set(base.link_values("pdr"))]).size:
        if lossy:
            values["pdr"] = float(f"{np.median(known):.6g}")
            notes.append(f"A new link has a pdr of {values['pdr']:.3g}, the present median.")
        else:
            notes.append("A new link loses no frame, unless [defaults.link] has a pdr.")
    first = len(catalogue.whole.ends)
    whole = catalogue.whole.add_links(base.ids[problem.node_rows[pairs]].tolist(), **values)
    priced = costs.link is not None or costs.link_per_km is not None
    kilometres = np.nan_to_num(geometry.lengths(points, pairs)) / 1000
    prices = (costs.link or 0.0) + (costs.link_per_km or 0.0) * kilometres
    moves = [
        Move("link", price if priced else None, link=row)
        for row, price in enumerate(prices.tolist(), first)
    ]
    return catalogue.offering(whole, moves, *notes)


def _pairs(problem: Problem, points: Floats, need: Floats, mending: Ints) -> Ints:
    """Return all pairs of a small network; else needy nodes with their nearest, or with hubs."""
    placed = np.flatnonzero(~np.isnan(points[:, 0]))
    needy = np.argsort(-need, kind="stable")[: _MOST_LINKS // 4]
    if problem.size <= _ALL_PAIRS:
        pairs = np.column_stack(np.triu_indices(problem.size, 1))
    elif placed.size > problem.size / 2:
        needy = np.intersect1d(needy, placed)
        nearest = cKDTree(points[placed]).query(points[needy], _NEAREST + 1)[1]
        pairs = np.column_stack([np.repeat(needy, _NEAREST + 1), placed[nearest].ravel()])
    else:
        degree = np.bincount(problem.ends.ravel(), minlength=problem.size)
        hubs = np.lexsort((-degree, ~problem.criterion.terminals, problem.roles != SINK))[:_HUBS]
        pairs = np.stack(np.meshgrid(needy, [*hubs, *needy[:_HUBS]]), axis=-1).reshape(-1, 2)
    pairs = np.concatenate([pairs, mending])
    pairs = np.unique(np.sort(pairs, axis=1), axis=0)
    sound = problem.ends[~problem.links.can_fail & ~problem.one_way]
    useless = (pairs[:, 0] == pairs[:, 1]) | (problem.roles[pairs] == LEAF).all(axis=1)
    return pairs[~useless & ~np.isin(pair_codes(pairs), pair_codes(sound))]


def _around_unplaced(problem: Problem, points: Floats) -> Ints:
    """Pair barely linked nodes of no position with their neighbours, and with those of these."""
    starts, others, _ = problem.two_way
    pairs = []
    for node in np.flatnonzero(np.isnan(points[:, 0]) & (np.diff(starts) <= 2))[:_MOST_LINKS]:
        for other in others[starts[node] : starts[node + 1]]:
            beyond = others[starts[other] : starts[other + 1]][:_NEAREST]
            pairs += [(node, end) for end in (other, *beyond)]
    return np.array(pairs, np.int64).reshape(-1, 2)


def _bypasses(problem: Problem, points: Floats) -> Ints:
    """Return the shortest links, however long, out of what hangs on one node or is cut off."""
    layout, placed = structure(problem), ~np.isnan(points[:, 0])
    vital = np.argsort(-layout.strands, kind="stable")[: np.count_nonzero(layout.strands)]
    groups = [(layout.stranded(node), [node]) for node in vital[:_MOST_BYPASSES]]
    pairs: list[tuple[int, int]] = []
    for members, passed in [*groups, (np.flatnonzero(~layout.reaches), [])]:
        inside, outside = members[placed[members]], placed & layout.reaches
        outside[[*members, *passed]] = False
        if inside.size and (others := np.flatnonzero(outside)).size:
            distance, nearest = cKDTree(points[inside]).query(points[others])
            closest = np.argsort(distance, kind="stable")[:_ALWAYS_NEAREST]
            pairs += zip(inside[nearest[closest]], others[closest], strict=True)
    return np.array(pairs, np.int64).reshape(-1, 2)


def _among_shortest(pairs: Ints, lengths: Floats, problem: Problem) -> Bools:
    """Return which pairs are among the few shortest new links of one of their nodes."""
    left = np.where(np.isin(pair_codes(pairs), pair_codes(problem.ends)), np.nan, lengths)
    rank = np.zeros(pairs.size, np.int64)
    order = np.lexsort((np.repeat(left, 2), pairs.ravel()))
    owners = pairs.ravel()[order]
    rank[order] = np.arange(order.size) - np.searchsorted(owners, owners)
    return (rank.reshape(-1, 2) < _ALWAYS_NEAREST).any(axis=1) & ~np.isnan(left)


def _usual_values(network: Network, problem: Problem) -> dict[str, Any]:
    """Return how the median link fails, where no default says how a new one would."""
    links, stated = problem.links, network.defaults.get("link", {})
    values: dict[str, Any] = {}
    # A replay splits a pair, and its one-way links are only what is left of the two-way one.
    ups = links.up[~problem.one_way] if problem.is_replayed else links.up
    if "up" not in stated and ups.size and (up := float(np.median(ups))) < 1:
        values["up"] = up
    if "life" not in stated and links.ages.sum() > len(links) / 2:
        middle = np.argsort(life_at_survival(links.life, 0.5), kind="stable")[(len(links) - 1) // 2]
        values["life"] = Law.from_record(links.life[middle])
    return values
