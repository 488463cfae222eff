"""Where a new node could stand: at the user's sites, or at sites that the geometry suggests."""

from __future__ import annotations

import math
import os
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import coo_array, csr_array
from scipy.sparse.csgraph import connected_components, dijkstra
from scipy.spatial import cKDTree

from meshlife.analysis.improve.moves import Catalogue, Move, with_new_nodes
from meshlife.analysis.improve.request import links_by_position
from meshlife.analysis.improve.site_paths import heeded_surroundings
from meshlife.engines.problem import Problem
from meshlife.engines.structure import structure
from meshlife.formats.graphs.outline import Outline, read_outline
from meshlife.model import geometry
from meshlife.model.arrays import Bools, Floats, Ints, mix
from meshlife.model.errors import InputError, located
from meshlife.model.network import ROUTER, Network, checked_positions
from meshlife.model.notes import noted
from meshlife.model.settings import Costs
from meshlife.model.surroundings import Surroundings
from meshlife.model.wall_notes import on_a_wall
from meshlife.results.plan import MoveKind

SitesLike = str | os.PathLike[str] | Network | Sequence[Sequence[float]] | Floats

MOST_GIVEN = 3000
_MOST_PROPOSED, _MOST_BESIDE_SPREAD = 1000, 100
_SPREAD_STEPS = 16  # across the network
_MOST_FOCUS = 400  # nodes around which sites are looked for
_MOST_GAPS = 60
_STEPS_PER_REACH = 4
_CHAIN_SLACK = 0.95
_STEPS_OFF_A_WALL = (2, 2), (-2, 2), (2, -4)  # in x and y, in units of the last digit
_CHECK_THE_OUTLINE = "Check its coordinates: longitude comes first."


@dataclass(frozen=True, eq=False)
class Sites:
    """Positions in the network's own coordinates."""

    positions: Floats
    ids: Sequence[str | None]  # None for a proposed site
    spare_of: Ints  # an earlier site with the same neighbours, or -1
    note: str
    files: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()  # on those files
    masts: Floats | None = None  # over terrain; NaN where a site has none of its own

    def take(self, rows: Ints) -> Sites:
        """Return some of the sites, none of which is a spare."""
        return replace(
            self,
            positions=self.positions[rows],
            ids=[self.ids[row] for row in rows],
            spare_of=self.spare_of[rows],
            masts=None if self.masts is None else self.masts[rows],
        )


@dataclass(frozen=True, eq=False)
class Places:
    """What the user says of where new nodes may stand."""

    sites: SitesLike | None = None
    within: Outline | None = None
    files: tuple[str, ...] = ()  # of the outline
    warnings: tuple[str, ...] = ()  # on it

    @classmethod
    def of(cls, sites: SitesLike | None, within: str | os.PathLike[str] | None) -> Places:
        """Read the outline, if there is one."""
        if within is None:
            return cls(sites)
        outline = read_outline(within)
        said = "In --within: left out {shape} other than polygons."
        warnings = tuple(note.text for note in noted("warning", outline.left_out, said))
        return cls(sites, outline, (os.fspath(within),), warnings)

    def check(self, network: Network, *, adds_nodes: bool) -> None:
        """Refuse sites or an outline that could not be heeded."""
        if self.sites is None and self.within is None:
            return
        if not adds_nodes:
            flag = "--within" if self.sites is None else "--sites"
            raise InputError(
                "no node is to be added", "Add --add-relays N or --add-sinks N.", place=flag
            )
        if self.within is not None and not network.geographic:
            raise InputError(
                "an outline has latitudes and longitudes, and the nodes do not",
                "Give the nodes those, or list the choices with --sites alone.",
                place="--within",
            )
        if self.sites is None and not links_by_position(network):
            raise InputError(
                "nothing says which nodes a site inside it would reach",
                "Add a --range, or a --radio with its environment.",
                place="--within",
            )


def offer_sites(
    catalogue: Catalogue, sites: Sites, kinds: list[MoveKind], costs: Costs
) -> Catalogue:
    """Return the catalogue with a new node of each kind at each site, as yet without links."""
    base, whole = catalogue.base, catalogue.whole
    labels = [f"at-{place}" if site is None else site for place, site in enumerate(sites.ids)]
    for kind in kinds:
        first = len(whole)
        chosen = np.flatnonzero((sites.spare_of < 0) | (kind == "relay"))
        whole = with_new_nodes(
            whole, kind, [labels[i] for i in chosen], position=sites.positions[chosen]
        )
        if sites.masts is not None:
            whole = whole.with_nodes(whole.ids[first:].tolist(), mast=sites.masts[chosen])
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


def usual_range(network: Network) -> float:
    """Return the median `range` of the routers, or else of all nodes; NaN if none has one."""
    ranges = network.node_values("range")
    for some in (ranges[network.roles == ROUTER], ranges):
        if (some := some[~np.isnan(some)]).size:
            return float(np.median(some))
    return math.nan


def reach_of(network: Network) -> float:
    """Return the distance over which a new node has a good link."""
    scopes = network.defaults
    reach = scopes.get("router", {}).get("range") or scopes.get("node", {}).get("range")
    reach = reach or usual_range(network)
    model = network.link_model
    return reach if model is None else float(np.fmin(reach, model.good_distance))


def given_sites(network: Network, places: Places, most_nodes: int) -> Sites:
    """Return those of the user's sites that a chain of `most_nodes` new nodes could use."""
    sites = replace(read_sites(network, places), masts=None)
    positions, ids, files = sites.positions, sites.ids, sites.files
    placed = np.flatnonzero(network.placed)
    tree, reach = cKDTree(network.points[placed]), reach_of(network)
    points = geometry.in_space(positions, geographic=network.geographic)
    if not positions[:, 2].any():  # a map of sites rarely has heights
        positions[:, 2] = network.positions[placed[tree.query(points)[1]], 2]
        points = geometry.in_space(positions, geographic=network.geographic)
    distance = tree.query(points)[0]
    by_path_loss = network.radio_makes_links or network.fit_makes_links
    links = 3 if by_path_loss else 1  # a poor link may do, for want of a good one
    kept = np.flatnonzero(distance <= 1.001 * reach * max(links, (most_nodes + 1) // 2))
    if not kept.size:
        raise InputError(
            f"the nearest site is {distance.min():,.0f} m from a node, out of its reach "
            f"of about {reach:,.0f} m",
            "Check the sites' coordinates and their order, and the range or the radio's "
            "environment, or leave --sites out.",
            file=files[0] if files else None,
        )
    note = f"Of the {len(ids):,} sites, {kept.size:,} are near enough to the network."
    cell = reach / 16
    while kept.size > MOST_GIVEN:
        kept = kept[np.sort(np.unique(points[kept] // cell, axis=0, return_index=True)[1])]
        if kept.size <= MOST_GIVEN:
            note += f" They were thinned to {kept.size:,}, about {cell:,.0f} m apart."
        cell *= 1.25
    return replace(sites.take(kept), note=f"{sites.note} {note}".strip())


def read_sites(network: Network, places: Places) -> Sites:
    """Return all of the user's sites that are inside any outline."""
    assert places.sites is not None
    given = _read(network, places.sites)
    notes, count = given.origin.notes, len(given)
    warnings = tuple(f"In --sites: {n.text}" for n in notes if n.kind == "warning")
    sites = Sites(
        positions=given.positions,
        ids=given.ids.tolist(),
        spare_of=np.full(count, -1),
        note="",
        files=given.origin.files,
        warnings=warnings,
        masts=given.node_values("mast"),
    ).take(np.flatnonzero(given.placed))
    if places.within is None:
        return sites
    if not (inside := np.flatnonzero(places.within.holds(sites.positions))).size:
        raise InputError("none of the sites lies inside it", _CHECK_THE_OUTLINE, place="--within")
    note = f"The outline holds {inside.size:,} of the {len(sites.ids):,} sites."
    return replace(sites.take(inside), note=note)


def _read(network: Network, sites: SitesLike) -> Network:
    if isinstance(sites, str | os.PathLike):
        from meshlife.analysis.read import read

        sites = read(sites, encoding=network.origin.encoding)
    if not isinstance(sites, Network):
        with located(place="sites"):
            positions = checked_positions(sites, len(sites), network.geographic)
        sites = Network.build(
            range(1, len(positions) + 1), positions=positions, geographic=network.geographic
        )
    with located(file=sites.origin.path, place="--sites"):
        if not sites.placed.any():
            raise InputError("no site has a position", "Add x and y, or latitude and longitude.")
        if sites.geographic != network.geographic:
            units = ("metres", "degrees") if network.geographic else ("degrees", "metres")
            raise InputError(
                f"the sites are in {units[0]}, and the network is in {units[1]}",
                "Give both in the same coordinates.",
            )
    return sites


def proposed_sites(
    network: Network,
    problem: Problem,
    most_nodes: int,
    within: Outline | None = None,
    *,
    spread: bool = False,
) -> Sites:
    """Return the spots that link most nodes, and stepping stones across the gaps.

    Of the spots with the same neighbours, the one whose longest link is shortest is kept; with
    more than one new node, the next best too. A spot is dropped if another has all its neighbours.
    Where it matters how good a link is, fewer such spots are kept and others are `spread` evenly.
    """
    plane = geometry.Plane.around(network.positions, geographic=network.geographic)
    placed = np.flatnonzero(network.placed[problem.node_rows])
    positions, reach = network.positions[problem.node_rows[placed]], reach_of(network)
    tree = cKDTree(plane.flatten(positions))
    need = neediness(problem)[placed]
    focus = np.argsort(-need, kind="stable")[:_MOST_FOCUS]
    most = _MOST_BESIDE_SPREAD if spread else _MOST_PROPOSED
    digits = max(0, math.ceil(-math.log10(reach / 100)))
    if network.geographic:
        digits += 5  # a metre is about 0.00001 degrees
    around = heeded_surroundings(network)

    def positions_of(points: Floats) -> Floats:
        heights = positions[tree.query(points)[1], 2]
        own = np.column_stack([plane.restore(points).round(digits), heights])
        return _off_the_walls(own, around, digits)

    def allowed(points: Floats) -> Bools:
        return np.ones(len(points), bool) if within is None else within.holds(positions_of(points))

    spots = _spots_around(tree, focus, reach)
    if within is not None:  # a plot may lie between the points of the lattice
        spots = np.concatenate([spots, plane.flatten(within.inner_points())])
    spots = spots[allowed(spots)]
    if not (tree.query(spots)[0] <= reach).any():
        raise InputError(
            f"no spot inside it is within the reach of a node, about {reach:,.0f} m",
            f"{_CHECK_THE_OUTLINE} For sites farther off, add --sites.",
            place="--within",
        )
    spots, spare_of = _best_spots(tree, spots, reach, need, most)
    if most_nodes < 2:
        spots, spare_of = spots[spare_of < 0], spare_of[spare_of < 0]
    links = _good_links(problem)[placed][:, placed]
    stones = _stepping_stones(tree, links, focus, reach, most_nodes)
    if network.fit_makes_links:
        stones = np.concatenate([stones, _long_steps(tree, links, focus, reach, most_nodes)])
    if spread:
        stones = np.concatenate([stones, _spread_spots(tree, reach)])
    stones = stones[allowed(stones)]
    own = positions_of(np.concatenate([spots, stones]))
    note = (
        f"The {len(own):,} sites were proposed from distances alone: check that a node can be "
        "mounted there, or list the real choices with --sites."
    )
    if around.walls is not None:
        note += " The walls count in their links, but not in where they were put."
    return Sites(own + 0.0, [None] * len(own), np.append(spare_of, [-1] * len(stones)), note)


def _off_the_walls(positions: Floats, around: Surroundings, digits: int) -> Floats:
    """Move the sites that touch a wall, where they would pay for it towards both sides."""
    if around.walls is None:
        return positions
    moved = positions.copy()
    for step in np.array(_STEPS_OFF_A_WALL) / 10**digits:
        is_on_one = on_a_wall(moved, around.walls, around.storey)
        moved[is_on_one, :2] = (positions[is_on_one, :2] + step).round(digits)
    return moved


def neediness(problem: Problem) -> Floats:
    """Return a rough rank of where help is needed: nodes that are dark, vital or barely linked."""
    layout = structure(problem)
    links = np.bincount(problem.ends.ravel(), np.repeat(problem.links.up, 2), problem.size)
    dark = problem.senses & ~layout.reaches
    return np.log1p(layout.strands) + dark + 1 / (1 + links) + 1 / (2 + np.abs(layout.hops))


def _good_links(problem: Problem) -> csr_array:
    ends = problem.ends[problem.links.up >= 0.5]
    return coo_array((np.ones(len(ends)), tuple(ends.T)), (problem.size,) * 2).tocsr()


def _spots_around(tree: cKDTree, focus: Ints, reach: float) -> Floats:
    """Return a lattice around these nodes, and the points halfway to nodes out of their reach."""
    step, steps = reach / _STEPS_PER_REACH, np.arange(-_STEPS_PER_REACH, _STEPS_PER_REACH + 1)
    square = np.stack(np.meshgrid(steps, steps), axis=-1).reshape(-1, 2)
    cells = np.round(tree.data[focus] / step)[:, None] + square
    lattice = np.unique(cells.reshape(-1, 2), axis=0) * step
    distance, other = tree.query(tree.data[focus], [*range(1, 33)], distance_upper_bound=2 * reach)
    row, column = np.nonzero(np.isfinite(distance) & (distance > reach))
    halfway = (tree.data[focus[row]] + tree.data[other[row, column]]) / 2
    return np.unique(np.concatenate([lattice, halfway, tree.data[focus]]), axis=0)


def _spread_spots(tree: cKDTree, reach: float) -> Floats:
    """Return a lattice over the whole network, as far as it is near a node."""
    extent = tree.maxes - tree.mins
    step = max(float(extent.max()), reach) / _SPREAD_STEPS
    counts = np.ceil(extent / step).astype(int) + 1
    axes = map(np.linspace, tree.mins, tree.maxes, counts)
    lattice = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 2)
    return lattice[tree.query(lattice)[0] <= 2 * reach]


def _best_spots(
    tree: cKDTree, spots: Floats, reach: float, need: Floats, most: int
) -> tuple[Floats, Ints]:
    distance, node = tree.query(spots, [*range(1, 49)], distance_upper_bound=reach * (1 + 1e-9))
    near = np.isfinite(distance)
    signature = (mix(node.astype(np.uint64) + np.uint64(1)) * near).sum(axis=1)
    order = np.lexsort((distance.max(axis=1, where=near, initial=0.0), signature))
    order = order[near[order].any(axis=1)]
    _, first, copies = np.unique(signature[order], return_index=True, return_counts=True)
    best, next_best = order[first], order[np.where(copies > 1, first + 1, first)]

    row, column = np.nonzero(near[best])
    hears = csr_array((np.ones(row.size), (row, node[best][row, column])), (best.size, tree.n))
    sizes, shared = near[best].sum(axis=1), (hears @ hears.T).tocoo()
    within = (shared.data == sizes[shared.row]) & (sizes[shared.col] > sizes[shared.row])
    kept = np.setdiff1d(np.arange(best.size), shared.row[within])
    kept = np.sort(kept[np.argsort(-(hears @ need)[kept], kind="stable")[:most]])
    spare_of = np.concatenate([np.full(kept.size, -1), np.arange(kept.size)])
    return spots[np.concatenate([best[kept], next_best[kept]])], spare_of


def _stepping_stones(
    tree: cKDTree, links: csr_array, focus: Ints, reach: float, most_nodes: int
) -> Floats:
    """Return evenly spaced points across the gaps that one new node cannot bridge."""
    stones = [np.zeros((0, 2))]
    if most_nodes < 2:
        return stones[0]
    for first, second in _gaps(tree, links, focus, reach):
        start, span = tree.data[first], tree.data[second] - tree.data[first]
        length = float(np.hypot(*span))
        fewest, easy = (math.ceil(length / (reach * share)) - 1 for share in (1, _CHAIN_SLACK))
        for count in sorted({fewest, easy} & {*range(2, most_nodes + 1)}):
            chain = start + np.arange(1, count + 1)[:, None] / (count + 1) * span
            stones.append(chain)
            if most_nodes > count:  # a second node at each stone, and at each bank
                stones += [chain, tree.data[[first, second]]]
    return np.concatenate(stones)


def _long_steps(
    tree: cKDTree, links: csr_array, focus: Ints, reach: float, most_nodes: int
) -> Floats:
    """Return evenly spaced points across the gaps that these nodes can bridge only by poor links.

    Real shadowing is wide, so a link of twice the good distance still works now and then.
    """
    stones = [np.zeros((0, 2))]
    shares = np.arange(1, most_nodes + 1)[:, None] / (most_nodes + 1)
    for first, second in _gaps(tree, links, focus, reach):
        span = tree.data[second] - tree.data[first]
        if reach < np.hypot(*span) / (most_nodes + 1) <= 2 * reach:
            stones.append(tree.data[first] + shares * span)
    return np.concatenate(stones)


def _gaps(tree: cKDTree, links: csr_array, focus: Ints, reach: float) -> list[tuple[int, int]]:
    """Return the narrowest gaps around each cluster, then those that spare the longest detours."""
    gaps: list[tuple[int, int]] = []
    count, cluster = connected_components(links, directed=False)
    largest = np.argsort(-np.bincount(cluster), kind="stable")[: _MOST_GAPS // 2]
    for label in largest if count > 1 else ():
        inside, outside = np.flatnonzero(cluster == label), np.flatnonzero(cluster != label)
        distance, nearest = cKDTree(tree.data[inside]).query(tree.data[outside])
        order = np.argsort(distance, kind="stable")
        firsts = order[np.sort(np.unique(cluster[outside[order]], return_index=True)[1])[:3]]
        gaps += [tuple(sorted((inside[nearest[i]], outside[i]))) for i in firsts]
    detours = []
    for node in focus[:_MOST_GAPS]:
        around = np.array(tree.query_ball_point(tree.data[node], 3 * _CHAIN_SLACK * reach))
        around = around[np.hypot(*(tree.data[around] - tree.data[node]).T) > 2 * reach]
        hops = dijkstra(links, directed=False, indices=node, unweighted=True, limit=50)[around]
        if around.size:
            detours.append((-hops.max(), *sorted((node, around[hops.argmax()]))))
    gaps += [(first, second) for _, first, second in sorted(detours)[: _MOST_GAPS // 3]]
    return list(dict.fromkeys(gaps))
