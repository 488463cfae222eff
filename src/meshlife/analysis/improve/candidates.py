"""The moves that an input allows: new nodes, new links, upgrades and removals."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from meshlife.analysis.improve.masts import Masts, masts_of
from meshlife.analysis.improve.moves import (
    NEW_NODES,
    Catalogue,
    Move,
    relinked_at,
    renewed,
    with_new_nodes,
)
from meshlife.analysis.improve.new_links import offer_links
from meshlife.analysis.improve.recorded_reach import RecordedReach
from meshlife.analysis.improve.request import FLAGS, Request, links_by_position
from meshlife.analysis.improve.same_paths import (
    SECOND_DRAW,
    has_chancy_recorded_links,
    on_shared_spots,
)
from meshlife.analysis.improve.site_paths import terrain_of
from meshlife.analysis.improve.sites import (
    Places,
    Sites,
    given_sites,
    neediness,
    offer_sites,
    proposed_sites,
)
from meshlife.analysis.improve.terrain_sites import TerrainSites
from meshlife.engines.problem import Problem
from meshlife.model.arrays import frozen
from meshlife.model.energy import has_batteries
from meshlife.model.errors import InputError, located
from meshlife.model.laws import Law
from meshlife.model.linking import is_shadowed
from meshlife.model.network import LEAF, ROUTER, Network
from meshlife.results.plan import Goal, MoveKind

_SAME_STATES = (
    "A router beside a node copies the replayed states of its links, so it never helps against "
    "link outages, as another sink can (--add-sinks)."
)
_OWN_STATES = (
    "A router beside a node may gain far less than this, as its copied links are taken to fail "
    "independently of the node's. --link-up replay takes them to fail together."
)
_MOST_NODES = 2000  # that are offered a neighbour or an upgrade


def catalogue_of(
    base: Network,
    problem: Problem,
    request: Request,
    places: Places,
    stand_in: int,
    goal: Goal,
    seed: int,
) -> Catalogue:
    """Return the moves of the kinds that the request allows: over terrain, the promising ones."""
    counts = {kind: count for kind, count in request.limits.counts.items() if count}
    catalogue = Catalogue(base, base, stand_in=stand_in)
    new_nodes = [kind for kind in NEW_NODES if kind in counts]
    most_nodes = min(request.limits.total, sum(counts[kind] for kind in new_nodes))
    places.check(base, adds_nodes=bool(new_nodes))
    if places.sites is not None and not links_by_position(base):
        reach = RecordedReach(base)
        found = given_sites(reach.unlinked(base), places, most_nodes)
        catalogue = offer_sites(catalogue, found, new_nodes, request.costs)
        catalogue = _with_new_links(catalogue, reach.linked(catalogue.whole))
        catalogue = replace(catalogue, whole=reach.noted(catalogue.whole), guesses=(reach.guess,))
        catalogue = replace(catalogue, warnings=(*catalogue.warnings, SECOND_DRAW))
    elif new_nodes and links_by_position(base):
        if terrain := terrain_of(base):
            on_terrain = TerrainSites(terrain, problem, request, goal, seed)
            catalogue = on_terrain.offered(catalogue, places, new_nodes)
            linked = relinked_at(catalogue.whole, np.arange(len(base), len(catalogue.whole)))
        else:
            found = _sites_by_distance(base, problem, request, places, most_nodes)
            catalogue = offer_sites(catalogue, found, new_nodes, request.costs)
            linked = catalogue.whole.relinked()
        catalogue = _with_new_links(catalogue, linked)
        if is_shadowed(base) and has_chancy_recorded_links(base):
            catalogue = replace(catalogue, warnings=(*catalogue.warnings, SECOND_DRAW))
    else:
        for kind in new_nodes:
            catalogue = _offer_neighbours(catalogue, problem, kind, request.costs.of(kind))
    if "link" in counts:
        catalogue = offer_links(catalogue, problem, request.costs, lossy=request.counts_delivery)
    if "upgrade" in counts:
        masts = masts_of(base, problem, request, goal, seed) if request.raises_masts else Masts()
        catalogue = _offer_upgrades(catalogue, problem, request, masts)
    return replace(
        catalogue,
        files=(*catalogue.files, *places.files),
        warnings=(*catalogue.warnings, *places.warnings),
    )


def _sites_by_distance(
    base: Network, problem: Problem, request: Request, places: Places, most_nodes: int
) -> Sites:
    if places.sites is None:
        spread = request.counts_delivery
        found = proposed_sites(base, problem, most_nodes, places.within, spread=spread)
    else:
        found = given_sites(base, places, most_nodes)
    return on_shared_spots(found, base, most_nodes, places.within)


def _with_new_links(catalogue: Catalogue, linked: Network) -> Catalogue:
    """Take the new nodes' links from `linked`. The old links keep their values."""
    base = catalogue.base
    new = linked.ends.max(axis=1, initial=0) >= len(base)
    ends = frozen(np.concatenate([base.ends, linked.ends[new]]))
    whole = replace(catalogue.whole, ends=ends, links=base.links.extend(linked.links.take(new)))
    return replace(catalogue, whole=whole)


def _neediest(problem: Problem, among: Any) -> list[int]:
    """Return the network's rows of these nodes of the problem, or of as many as are weighed."""
    nodes = np.flatnonzero(among)
    if nodes.size > _MOST_NODES:
        nodes = np.sort(nodes[np.argsort(-neediness(problem)[nodes], kind="stable")[:_MOST_NODES]])
    return problem.node_rows[nodes].tolist()


def _offer_neighbours(
    catalogue: Catalogue, problem: Problem, kind: MoveKind, cost: float | None
) -> Catalogue:
    """Offer a new node beside each router and sink, with copies of its links and its shocks."""
    base, old = catalogue.base, catalogue.whole
    linked = np.bincount(problem.ends.ravel(), minlength=problem.size) > 0
    rows = _neediest(problem, linked & (problem.roles != LEAF))
    if not rows:
        return catalogue
    labels = [f"beside-{name}" for name in base.ids[rows].tolist()]
    whole = with_new_nodes(old, kind, labels, position=base.positions[rows])
    twin = np.full(len(old), -1, np.int32)
    twin[rows] = np.arange(len(old), len(whole))
    ends, links, proper = [old.ends], old.links, old.ends[:, 0] != old.ends[:, 1]
    for swapped in ([True, False], [False, True], [True, True]):
        copies = np.where(swapped, twin[old.ends], old.ends)
        ends.append(copies[kept := proper & (copies >= 0).all(axis=1)])
        links = links.extend(old.links.take(kept))
    twin_ids = dict(zip(base.ids[rows].tolist(), whole.ids[len(old) :].tolist(), strict=True))
    shocks = tuple(
        replace(shock, nodes=[*shock.nodes, *(twin_ids[n] for n in shock.nodes if n in twin_ids)])
        for shock in whole.shocks
    )
    whole = replace(whole, ends=frozen(np.concatenate(ends)), links=links, shocks=shocks)
    whole = whole.add_links(twin_ids.items())
    moves = [Move(kind, cost, int(twin[row]), beside=row) for row in rows]
    role = "sink" if kind == "sink" else "router"
    also = ", and its shocks" if shocks else ""
    note = (
        f"With no positions and range to go by, a new {role} beside a node is taken to have a link "
        f"to it, and links like its own to its neighbours{also}."
    )
    if base.origin.leaves_rejoin and (problem.roles == LEAF).any():
        note += " An end device is taken to move over to it at once, which not all do."
    if kind == "relay" and problem.is_replayed:
        catalogue = replace(catalogue, warnings=(*catalogue.warnings, _SAME_STATES))
    elif kind == "relay" and base.origin.measured_up:
        catalogue = replace(catalogue, warnings=(*catalogue.warnings, _OWN_STATES))
    elif not problem.is_replayed and has_chancy_recorded_links(base):
        catalogue = replace(catalogue, warnings=(*catalogue.warnings, SECOND_DRAW))
    return catalogue.offering(whole, moves, note)


def _offer_upgrades(
    catalogue: Catalogue, problem: Problem, request: Request, masts: Masts
) -> Catalogue:
    base, wanted = catalogue.base, request.upgrades
    usual = _usual_upgrade(base, problem)
    rows = [row for row in _neediest(problem, problem.nodes.up > 0) if row != catalogue.stand_in]
    moves = [
        Move("upgrade", request.costs.upgrade, row, values={key: value})
        for key in ([] if request.masts_alone else wanted or [usual])
        if key != "mast"
        for row, value in _better_values(base, rows, key, wanted.get(key))
    ]
    if not (moves or masts.moves) and (request.asked or wanted):
        on_cells = {"battery", "report_every"} >= set(wanted) and wanted and usual != "battery"
        raise InputError(
            "no node has a battery" if on_cells else "no node would be the better for it",
            "Give --upgrade-to a life, up, battery, report_every or mast that is better.",
            place="--upgrade-to" if wanted else FLAGS["upgrade"],
        )
    what, example = {
        "battery": ("doubles a node's battery", "battery=mains"),
        "life": ("doubles a node's life", '"life=weibull(12 years, 1.5)"'),
        "up": ("halves the chance that a node is down", "up=0.999"),
    }[usual]
    notes = []
    if moves and not wanted:
        notes.append(f"An upgrade {what}. Name another, as in --upgrade-to {example}.")
    if any(renewed(base, move.values) for move in moves):
        notes.append("An upgraded node or cell is new, which is part of its gain.")
    return catalogue.offering(catalogue.whole, [*moves, *masts.moves], *notes, *masts.assumptions)


def _usual_upgrade(network: Network, problem: Problem) -> str:
    """Return the node key to improve if the user names none."""
    if has_batteries(network):
        return "battery"
    return "life" if problem.nodes.ages.any() else "up"


def _better_values(
    network: Network, rows: list[int], key: str, wanted: Any
) -> Iterator[tuple[int, Any]]:
    """Yield the nodes that `wanted`, or else twice what they have, could improve."""
    column, on_cells = network.node_values(key), has_batteries(network)
    for row in rows:
        now = column[row]
        if key == "life" and (law := Law.from_record(now)).name != "never":
            new = wanted or replace(law, scale=min(2 * law.scale, 9e17))
            if new != law:
                yield row, new
        elif key == "up" and now < (new := 1 - (1 - now) / 2 if wanted is None else wanted):
            yield row, float(f"{new:.15g}")
        elif key == "battery" and now is not None and not now.mains and now != wanted:
            yield row, wanted or replace(now, law=replace(now.law, scale=2 * now.law.scale))
        elif key == "report_every" and on_cells and network.senses[row] and now < wanted:
            yield row, f"{wanted!r} s"


def removals(base: Network, problem: Problem, cost: float | None) -> Catalogue:
    """Offer to remove each router that does not sense, and that nothing else names."""
    idle = (problem.roles == ROUTER) & ~base.senses[problem.node_rows]
    if not idle.any():
        with located(file=base.origin.path, place="--remove"):
            raise InputError(
                "every router senses, so none is a mere relay",
                "Mark the relays with senses = false, in a scenario or a column.",
            )
    parents = {n for p in base.node_values("parents").tolist() if p for n, _ in p.shares}
    lists = (one.requirement.reach or one.requirement.connect for one in base.requirements.values())
    named = parents.union(*(ids for ids in lists if isinstance(ids, tuple)))
    rows = problem.node_rows[idle & ~problem.criterion.terminals].tolist()
    saved = None if cost is None else -cost
    moves = [Move("remove", saved, r) for r in rows if not {base.ids[r], base.names[r]} & named]
    note = "A relay stays if a sensing node would be cut off without it from the start."
    return Catalogue(base, base).offering(base, moves, note)
