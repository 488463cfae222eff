"""The moves that an input allows: new nodes, new links, upgrades and removals."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from meshlife.analysis.improve.moves import NEW_NODES, Catalogue, Move, free_id
from meshlife.analysis.improve.new_links import offer_links
from meshlife.analysis.improve.recorded_reach import RecordedReach
from meshlife.analysis.improve.request import FLAGS, Request, links_by_position
from meshlife.analysis.improve.same_paths import (
    SECOND_DRAW,
    has_chancy_recorded_links,
    on_shared_spots,
)
from meshlife.analysis.improve.sites import (
    Sites,
    SitesLike,
    given_sites,
    neediness,
    proposed_sites,
    usual_range,
)
from meshlife.engines.problem import Problem
from meshlife.model.arrays import frozen
from meshlife.model.energy import has_batteries
from meshlife.model.errors import InputError, located
from meshlife.model.laws import Law
from meshlife.model.linking import is_shadowed
from meshlife.model.network import LEAF, ROUTER, Network
from meshlife.model.settings import Costs
from meshlife.results.plan import MoveKind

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
    base: Network, problem: Problem, request: Request, sites: SitesLike | None, stand_in: int
) -> Catalogue:
    """Return the moves of the kinds that the request allows."""
    counts = {kind: count for kind, count in request.limits.counts.items() if count}
    catalogue = Catalogue(base, base, stand_in=stand_in)
    new_nodes = [kind for kind in NEW_NODES if kind in counts]
    most_nodes = min(request.limits.total, sum(counts[kind] for kind in new_nodes))
    if sites is not None and not new_nodes:
        raise InputError(
            "no node is to be added", "Add --add-relays N or --add-sinks N.", place="--sites"
        )
    if sites is not None and not links_by_position(base):
        reach = RecordedReach(base)
        found = given_sites(reach.unlinked(base), sites, most_nodes)
        catalogue = _offer_sites(catalogue, found, new_nodes, request.costs)
        catalogue = _with_new_links(catalogue, reach.linked(catalogue.whole))
        catalogue = replace(catalogue, whole=reach.noted(catalogue.whole), guesses=(reach.guess,))
        catalogue = replace(catalogue, warnings=(*catalogue.warnings, SECOND_DRAW))
    elif new_nodes and links_by_position(base):
        found = (
            proposed_sites(base, problem, most_nodes, spread=request.counts_delivery)
            if sites is None
            else given_sites(base, sites, most_nodes)
        )
        found = on_shared_spots(found, base, most_nodes)
        catalogue = _offer_sites(catalogue, found, new_nodes, request.costs)
        catalogue = _with_new_links(catalogue, catalogue.whole.relinked())
        if is_shadowed(base) and has_chancy_recorded_links(base):
            catalogue = replace(catalogue, warnings=(*catalogue.warnings, SECOND_DRAW))
    else:
        for kind in new_nodes:
            catalogue = _offer_neighbours(catalogue, problem, kind, request.costs.of(kind))
    if "link" in counts:
        catalogue = offer_links(catalogue, problem, request.costs, lossy=request.counts_delivery)
    if "upgrade" in counts:
        catalogue = _offer_upgrades(catalogue, problem, request)
    return catalogue


def _with_new_nodes(network: Network, kind: MoveKind, labels: list[str], **values: Any) -> Network:
    taken = set(network.ids.tolist())
    ids = [free_id(f"{kind}-{label}", taken) for label in labels]
    role = "sink" if kind == "sink" else "router"
    return network.add_nodes(ids, role=role, senses=False, **values)


def _offer_sites(
    catalogue: Catalogue, sites: Sites, kinds: list[MoveKind], costs: Costs
) -> Catalogue:
    base = whole = catalogue.base
    labels = [f"at-{place}" if site is None else site for place, site in enumerate(sites.ids)]
    for kind in kinds:
        first = len(whole)
        chosen = np.flatnonzero((sites.spare_of < 0) | (kind == "relay"))
        whole = _with_new_nodes(
            whole, kind, [labels[i] for i in chosen], position=sites.positions[chosen]
        )
        lacking = np.isnan(whole.node_values("range")[first:]).any()
        if lacking and not np.isnan(reach := usual_range(base)):
            whole = whole.with_nodes(whole.ids[first:].tolist(), range=f"{reach!r} m")
        spares = np.where(sites.spare_of < 0, -1, sites.spare_of + first).astype(int)
        moves = [
            Move(kind, costs.of(kind), row, site=sites.ids[site], spare_of=spares[site])
            for row, site in enumerate(chosen.tolist(), first)
        ]
        catalogue = catalogue.offering(whole, moves, sites.note)
    return replace(catalogue, whole=whole, files=sites.files, warnings=sites.warnings)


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
    whole = _with_new_nodes(old, kind, labels, position=base.positions[rows])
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


def _offer_upgrades(catalogue: Catalogue, problem: Problem, request: Request) -> Catalogue:
    base, wanted = catalogue.base, request.upgrades
    usual = _usual_upgrade(base, problem)
    rows = [row for row in _neediest(problem, problem.nodes.up > 0) if row != catalogue.stand_in]
    moves = [
        Move("upgrade", request.costs.upgrade, row, values={key: value})
        for key in wanted or [usual]
        for row, value in _better_values(base, rows, key, wanted.get(key))
    ]
    if not moves and (request.asked or wanted):
        on_cells = {"battery", "report_every"} >= set(wanted) and wanted and usual != "battery"
        raise InputError(
            "no node has a battery" if on_cells else "no node would be the better for it",
            "Give --upgrade-to a life, up, battery or report_every better than the nodes have.",
            place="--upgrade-to" if wanted else FLAGS["upgrade"],
        )
    what, example = {
        "battery": ("doubles a node's battery", "battery=mains"),
        "life": ("doubles a node's life", '"life=weibull(12 years, 1.5)"'),
        "up": ("halves the chance that a node is down", "up=0.999"),
    }[usual]
    notes = [] if wanted else [f"An upgrade {what}. Name another, as in --upgrade-to {example}."]
    return catalogue.offering(catalogue.whole, moves, *notes)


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
    idle = (problem.roles == ROUTER) & ~problem.senses
    if not idle.any():
        with located(file=base.origin.path, place="--remove"):
            raise InputError(
                "every router senses, so none is a mere relay",
                "Mark the relays with senses = false, in a scenario or a column.",
            )
    parents = {n for p in base.node_values("parents").tolist() if p for n, _ in p.shares}
    rows = problem.node_rows[idle & ~problem.criterion.terminals].tolist()
    saved = None if cost is None else -cost
    moves = [Move("remove", saved, r) for r in rows if not {base.ids[r], base.names[r]} & parents]
    note = "A relay stays if a sensing node would be cut off without it from the start."
    return Catalogue(base, base).offering(base, moves, note)
