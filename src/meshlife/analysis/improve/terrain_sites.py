"""New nodes over terrain: every site is traced and scored, and the best are offered."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from meshlife.analysis.improve.high_points import high_points
from meshlife.analysis.improve.moves import Catalogue
from meshlife.analysis.improve.prospects import Prospects
from meshlife.analysis.improve.request import Request
from meshlife.analysis.improve.same_paths import on_shared_spots
from meshlife.analysis.improve.site_paths import SitePaths
from meshlife.analysis.improve.site_shortlist import FEW_SITES, Shortlister
from meshlife.analysis.improve.sites import Places, Sites, offer_sites, read_sites
from meshlife.engines.problem import Problem
from meshlife.model.arrays import Bools, Ints
from meshlife.model.errors import InputError, LimitError
from meshlife.model.network import ROUTER, SINK, Network
from meshlife.model.notes import listed, noted
from meshlife.model.surroundings import USUAL_MAST_M, Terrain
from meshlife.results.plan import Goal, MoveKind

MOST_SITES, MOST_PATHS = 50_000, 20_000_000
_FEWEST_PROPOSED, _MOST_PROPOSED, _PROPOSED_PATHS = 200, 10_000, 2_000_000


@dataclass(frozen=True, eq=False)
class TerrainSites:
    """Offers new nodes for a goal."""

    terrain: Terrain
    problem: Problem
    request: Request
    goal: Goal
    seed: int

    def offered(self, catalogue: Catalogue, places: Places, kinds: list[MoveKind]) -> Catalogue:
        """Return the catalogue with new nodes of these kinds, which have no links yet."""
        base, costs = catalogue.base, self.request.costs
        sites = self._proposed(base, places) if places.sites is None else self._given(base, places)
        sites = on_shared_spots(sites, base, self.request.limits.total, places.within)
        offered, over_gaps = np.zeros(len(sites.ids), bool), np.zeros(len(sites.ids), bool)
        for kind in kinds:
            own = _with_masts(sites, base, kind)
            everywhere = offer_sites(Catalogue(base, base), own, [kind], costs).whole
            paths = SitePaths(everywhere, len(base), self.request.counts_delivery)
            chosen, crossing = self._shortlist(base, paths, kind)
            chosen = _without_gaps_between(paths, chosen, np.flatnonzero(offered))
            offered[chosen], over_gaps = True, over_gaps | crossing
            catalogue = offer_sites(catalogue, own.take(chosen), [kind], costs)
        if over_gaps.all():
            raise InputError(
                "from every site, the path to some node crosses a gap in the terrain",
                "Add the tiles between the sites and the nodes.",
                self.terrain.path,
            )
        said = "Left out {site} from which the path to a node crosses a gap in the terrain."
        gaps = [note.text for note in noted("warning", over_gaps.sum(), said)]
        return replace(
            catalogue,
            warnings=(*catalogue.warnings, *gaps),
            sites={"traced": len(sites.ids), "shortlisted": int(offered.sum())},
        )

    def _proposed(self, network: Network, places: Places) -> Sites:
        nodes = network.positions[network.placed]
        most = min(max(_PROPOSED_PATHS // len(nodes), _FEWEST_PROPOSED), _MOST_PROPOSED)
        positions = high_points(self.terrain, nodes, places.within, most)
        if not len(positions):
            where = (
                "near the nodes" if places.within is None else "in it, within 30 km of the nodes"
            )
            raise InputError(
                f"the terrain has no ground above sea level {where}",
                "Check the coordinates and the tiles, or list the choices with --sites.",
                place=None if places.within is None else "--within",
            )
        note = (
            f"The {len(positions):,} sites are summits, shoulders and a lattice on the terrain. "
            "They know nothing of access or power: list the real choices with --sites, or bound "
            "them with --within."
        )
        heights = np.zeros(len(positions))
        if nodes[:, 2].any():
            heights = self.terrain.ground(positions).round()
        ids, spares = [None] * len(positions), np.full(len(positions), -1)
        return Sites(np.column_stack([positions, heights]), ids, spares, note)

    def _given(self, network: Network, places: Places) -> Sites:
        sites, nodes = read_sites(network, places), int(network.placed.sum())
        if len(sites.ids) > (most := min(MOST_SITES, MOST_PATHS // nodes)):
            raise LimitError(
                f"there are {len(sites.ids):,} sites, and over terrain the limit for "
                f"{nodes:,} nodes is {most:,}",
                "Give fewer, or bound them with --within.",
                place="--sites",
            )
        outside = np.isnan(self.terrain.ground(sites.positions))
        if outside.all():
            raise InputError(
                "every site lies outside the terrain",
                "Check the sites' coordinates and their order, or add their tiles.",
                place="--sites",
            )
        names = listed(
            [str(site) for site in sites.take(np.flatnonzero(outside)).ids], 3, quote=True
        )
        lost = noted("warning", outside.sum(), "Left out {site} outside the terrain: {}.", names)
        sites = replace(sites, warnings=(*sites.warnings, *(note.text for note in lost)))
        return sites.take(np.flatnonzero(~outside))

    def _shortlist(self, base: Network, paths: SitePaths, kind: MoveKind) -> tuple[Ints, Bools]:
        """Return the sites to offer, and which of all have a path to a node over a gap."""
        chances = paths.to_nodes(np.arange(len(base)))
        over_gaps = np.isnan(chances.sum(axis=1))
        usable = np.flatnonzero(~over_gaps)
        if usable.size <= FEW_SITES:
            return usable, over_gaps
        chances = chances[np.ix_(usable, self.problem.node_rows)]
        prospects = Prospects.of(base, self.problem, self.goal, chances, lossy=paths.lossy)
        ground = self.terrain.ground(paths.network.positions[paths.first + usable])
        lister = Shortlister(paths, usable, ground, SINK if kind == "sink" else ROUTER, self.seed)
        count = min(self.request.limits.counts[kind], self.request.limits.total)
        chosen = lister.shortlist(prospects, count, on_single_points=self.goal.single_points)
        return chosen, over_gaps


def _without_gaps_between(paths: SitePaths, sites: Ints, offered: Ints) -> Ints:
    """Drop sites until no path among them, or to one that is `offered`, crosses a gap."""
    rows = np.concatenate([offered, sites])
    pairs = np.column_stack(np.triu_indices(rows.size, 1))
    pairs = pairs[paths.over_gaps(paths.first + rows[pairs])]
    while len(pairs):
        counts = np.bincount(pairs.ravel(), minlength=rows.size)
        worst = offered.size + counts[offered.size :].argmax()
        sites, pairs = sites[sites != rows[worst]], pairs[(pairs != worst).all(axis=1)]
    return sites


def _with_masts(sites: Sites, network: Network, kind: MoveKind) -> Sites:
    """Give the sites without a mast of their own the usual one for this kind, and say which."""
    role = "sink" if kind == "sink" else "router"
    defaults = {**network.defaults.get("node", {}), **network.defaults.get(role, {})}
    masts = np.nan_to_num(network.node_values("mast"), nan=USUAL_MAST_M)
    if kind == "sink" and not (network.placed & (network.roles == SINK)).any():
        peers, who = masts[network.placed & (network.roles == ROUTER)], "routers"
    else:
        peers = masts[network.placed & (network.roles == (SINK if kind == "sink" else ROUTER))]
        who = f"{role}s"
    if "mast" in defaults:
        usual, why = defaults["mast"], f"the {role}s' default"
    else:
        usual = float(np.median(peers)) if peers.size else USUAL_MAST_M
        why = f"the median of the present {who}" if peers.size else "the usual one"
        why += f" (set another as mast under [defaults.{role}])"
    own = np.full(len(sites.ids), np.nan) if sites.masts is None else sites.masts
    said = f"A new {kind} has a mast of {usual:g} m, {why}"
    said += "." if np.isnan(own).all() else ", unless its site has one."
    return replace(sites, masts=np.nan_to_num(own, nan=usual), note=f"{sites.note} {said}".strip())
