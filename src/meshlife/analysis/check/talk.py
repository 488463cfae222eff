"""A mesh without a sink: who can talk to whom, and what less margin would cost."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from meshlife.analysis.check.survey import Survey
from meshlife.engines.topology.cuts import cuts
from meshlife.engines.topology.graph import Graph
from meshlife.engines.topology.pairs import pairs_by_hops, talking_pairs
from meshlife.model.notes import Note
from meshlife.model.presets import MESHTASTIC_MODEMS, RADIOS, modem_radio
from meshlife.results.check import Repeater, Talk, Thinned

_LOSSES_DB = (3.0, 6.0, 10.0)
_STEP_DB = 2.5  # from one spreading factor to the next
_MOST_HOPS_LISTED = 8
_MOST_REPEATERS = 10
_WORK = 1e7  # for the ranking, in ORs of short integers: about a second
_NODES_PER_OR = 2000  # an OR of so many bits costs as much again
_FRAME = 50  # bytes, for telling which preset is faster


@dataclass(frozen=True)
class _Rule:
    """What counts as talking, and among how many pairs."""

    max_hops: int | None
    pairs: int

    def share(self, graph: Graph, more_hops: int = 0) -> float:
        max_hops = None if self.max_hops is None else self.max_hops + more_hops
        return talking_pairs(graph, max_hops) / self.pairs


def talk_of(survey: Survey) -> tuple[Talk, list[Note]]:
    """Return the shares of pairs. A node without any link is in none: it is unseen, not absent."""
    graph = survey.graph
    rule = _Rule(survey.network.requirement.max_hops or None, math.comb(graph.linked.sum(), 2))
    repeaters, notes = _repeaters(survey, rule.max_hops)
    has_margins = survey.floor is not None
    talk = Talk(
        nodes=int(graph.linked.sum()),
        pairs=rule.pairs,
        max_hops=rule.max_hops,
        recorded=rule.share(graph),
        confirmed=rule.share(graph.with_only(survey.evidence == "confirmed")),
        one_hop_less=rule.share(graph, -1) if rule.max_hops else None,
        one_hop_more=rule.share(graph, +1) if rule.max_hops else None,
        by_hops=[pairs / rule.pairs for pairs in pairs_by_hops(graph, _MOST_HOPS_LISTED)],
        repeaters=repeaters,
        radio=survey.radio,
        floor_dB=survey.floor,
        less_margin=[_thinned(survey, rule, loss) for loss in _LOSSES_DB if has_margins],
        faster=[_thinned(survey, rule, *one) for one in _faster(survey.radio) if has_margins],
    )
    return talk, notes


def _repeaters(survey: Survey, max_hops: int | None) -> tuple[list[Repeater], list[Note]]:
    """Rank them by the pairs that need them. In a large mesh, only the likeliest are tried."""
    graph = survey.graph
    links = np.bincount(graph.pairs.ravel(), minlength=graph.size)
    relaying = [node for node in np.argsort(-links, kind="stable").tolist() if graph.relays[node]]
    relaying = [node for node in relaying if links[node] > 1]
    steps = len(pairs_by_hops(graph, max_hops)) if max_hops else 4
    work = steps * (2 * len(graph.pairs) + 5 * graph.size) * (1 + graph.size / _NODES_PER_OR)
    affordable = max(_MOST_REPEATERS, int(_WORK / work))
    notes = []
    if len(relaying) > affordable:
        points = cuts(graph).nodes
        worst = sorted(points, key=lambda node: -points[node].size)[: affordable // 2]
        text = (
            f"Of {len(relaying):,} repeaters, {affordable:,} were ranked: the worst single points "
            "of failure, and those with the most links."
        )
        relaying = list(dict.fromkeys([*worst, *relaying]))[:affordable]
        notes.append(Note("assumption", text))
    pairs = talking_pairs(graph, max_hops)
    lost = {node: pairs - talking_pairs(graph.without_relay(node), max_hops) for node in relaying}
    ranked = sorted(filter(lost.get, lost), key=lambda node: (-lost[node], node))[:_MOST_REPEATERS]
    return [Repeater(survey.ids[node], survey.names[node], lost[node]) for node in ranked], notes


def _thinned(survey: Survey, rule: _Rule, loss: float, preset: str | None = None) -> Thinned:
    """Drop the links with less margin than `loss`. One without a reading stays."""
    assert survey.floor is not None
    graph, kept = survey.graph, ~(survey.quality - survey.floor < loss)
    dropped = np.flatnonzero(graph.reaches & ~graph.thinned(kept).reaches)
    return Thinned(loss, preset, rule.share(graph.with_only(kept)), survey.ids_of(dropped))


def _faster(radio: str | None) -> list[tuple[float, str]]:
    """Return the faster presets, each after the margin that it costs, from the mildest."""
    presets = {modem_radio(name): name for name in MESHTASTIC_MODEMS}
    if radio not in presets:
        return [(_STEP_DB, "1 spreading factor lower"), (2 * _STEP_DB, "2 spreading factors lower")]
    present = RADIOS[radio]
    return sorted(
        (round(other.sensitivity - present.sensitivity, 1), name)
        for key, name in presets.items()
        if (other := RADIOS[key]).airtime(_FRAME) < present.airtime(_FRAME)
        and other.sensitivity > present.sensitivity
    )
