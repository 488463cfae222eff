"""Where the backbone would split, how sure that is, and what is worth buying."""

from __future__ import annotations

import numpy as np

from meshlife.analysis.check.survey import Survey
from meshlife.engines.topology.connectivity import can_split, least_cut
from meshlife.engines.topology.cuts import Cuts, cuts
from meshlife.engines.topology.graph import Graph
from meshlife.model.arrays import Ints
from meshlife.model.network import ROUTER
from meshlife.results.check import Backbone, Bridge, Purchase, SinglePoint, SoundBackbone, Split

_MOST_LISTED = 100
_SMALL = 200  # relays
_CUTS_BELOW, _CUTS_BELOW_IF_LARGE = 20, 4  # larger ones are not looked for


def backbone_of(survey: Survey) -> Backbone:
    """Return the backbone on all links, and what is worse on the sound ones alone."""
    graph = survey.graph
    found = cuts(graph)
    evidence = survey.evidence[graph.in_backbone]
    links = {
        kind: int((evidence == kind).sum()) for kind in ("confirmed", "one_way", "unconfirmed")
    }
    bridges = [
        Bridge(survey.ids[near], survey.ids[far], *_cut_off(survey, lost, (near, far)))
        for (near, far), lost in found.links.items()
    ]
    return Backbone(
        routers=int((graph.roles == ROUTER).sum()),
        links={**links, "weak": int(survey.weak[graph.in_backbone].sum())},
        apart=survey.ids_of(np.flatnonzero(graph.relays & ~graph.reaches)),
        single_points=_single_points(survey, found.nodes),
        bridges=sorted(bridges, key=lambda bridge: (-bridge.count, bridge.target)),
        split=_split(survey, graph, found),
        sound=_sound(survey, found),
        ask=survey.ids_of(_worth_asking(survey, found)),
    )


def purchases(backbone: Backbone) -> list[Purchase]:
    """Return a router for each single point of failure that is more than a suspicion."""
    return [
        Purchase(point.id, point.name, point.count)
        for point in backbone.single_points
        if not point.ask
    ]


def _single_points(survey: Survey, points: dict[int, Ints]) -> list[SinglePoint]:
    return [
        SinglePoint(survey.ids[node], survey.names[node], *_cut_off(survey, points[node], (node,)))
        for node in sorted(points, key=lambda node: (-points[node].size, node))
    ]


def _cut_off(survey: Survey, lost: Ints, cut: tuple[int, ...]) -> tuple[int, list[str], list[str]]:
    """Return how many are `lost`, who, and whom to ask before believing it.

    `cut` is a router, or the near and far end of a link. Another way would show in the tables of
    either side, so those of one side settle it.
    """
    unasked = lost[~survey.asked[lost]]
    elsewhere = survey.graph.relays & survey.graph.reaches & ~survey.asked
    elsewhere[lost] = False
    if len(cut) == 1 or unasked.tolist() == [cut[1]]:  # a link's near end may hear the others too
        elsewhere[cut[0]] = False
    ask = unasked if elsewhere.any() else unasked[:0]
    return lost.size, survey.ids_of(lost[:_MOST_LISTED]), survey.ids_of(ask[:_MOST_LISTED])


def _split(survey: Survey, graph: Graph, found: Cuts) -> Split | None:
    if found.nodes:
        return Split(1, [survey.ids[max(found.nodes, key=lambda node: found.nodes[node].size)]])
    if not can_split(graph):
        return None
    below = _CUTS_BELOW if len(graph.core) <= _SMALL else _CUTS_BELOW_IF_LARGE
    cut = least_cut(graph, below)
    return Split(below, []) if cut is None else Split(len(cut), survey.ids_of(cut))


def _sound(survey: Survey, on_all: Cuts) -> SoundBackbone:
    graph = survey.graph.thinned((survey.evidence == "confirmed") & ~survey.weak)
    found = cuts(graph)
    further = {node: lost for node, lost in found.nodes.items() if node not in on_all.nodes}
    return SoundBackbone(
        apart=survey.ids_of(np.flatnonzero(graph.relays & survey.graph.reaches & ~graph.reaches)),
        single_points=_single_points(survey, further),
        split=_split(survey, graph, found),
    )


def _worth_asking(survey: Survey, found: Cuts) -> Ints:
    """Return the relays without a table: those behind the worst cuts, then those of few links."""
    graph = survey.graph
    at_stake = np.zeros(graph.size, int)
    for lost in found.nodes.values():
        at_stake[lost] = np.maximum(at_stake[lost], lost.size)
    links = np.bincount(graph.pairs.ravel(), minlength=graph.size)
    order = np.lexsort((links, -at_stake, links == 0))
    return order[(graph.relays & ~survey.asked)[order]]
