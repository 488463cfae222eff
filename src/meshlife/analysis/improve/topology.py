"""What a change does to the map alone: who gets a path, and who a way round a single point."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from meshlife.analysis.improve.delivered import served_shares
from meshlife.analysis.improve.moves import with_links
from meshlife.analysis.simulators.base import Simulator
from meshlife.engines.problem import Problem
from meshlife.engines.structure import LIKELY, Structure, structure
from meshlife.model.arrays import Ints
from meshlife.model.network import SINK
from meshlife.results.nodes import SomeNodes
from meshlife.results.plan import SinglePoints, Topology

_MOST_NAMES = 8
_SERVED_RUNS = 32


@dataclass(frozen=True, eq=False)
class Dependence:
    """Who hangs on whom in one network, by id. No law of failure bears on it."""

    hangs_on: dict[str, int]  # for each sensing node that reaches: how many others strand it
    strands: dict[str, int]  # for each node that strands others: how many
    single_points: list[str]  # sinks apart, the worst first
    unreached: list[str]  # sensing nodes

    @classmethod
    def of(cls, simulator: Simulator) -> Dependence:
        """Return the dependence in a simulator's network."""
        problem = simulator.problem
        layout, ids = _likely_structure(problem), simulator.network.ids[problem.node_rows]
        lit, vital = problem.senses & layout.reaches, layout.strands > 0
        if simulator.network.requirement.delivery is not None:  # a poor route is as good as none
            lit &= served_shares(simulator, 0.0, _SERVED_RUNS, seed=0) >= 0.5
        routers = np.flatnonzero(vital & (problem.roles != SINK))
        return cls(
            hangs_on=dict(zip(ids[lit].tolist(), _dominators(layout)[lit].tolist(), strict=True)),
            strands=dict(zip(ids[vital].tolist(), layout.strands[vital].tolist(), strict=True)),
            single_points=ids[
                routers[np.argsort(-layout.strands[routers], kind="stable")]
            ].tolist(),
            unreached=ids[problem.senses & ~lit].tolist(),
        )


def _likely_structure(problem: Problem) -> Structure:
    """Return the structure in which, with terrain or walls, a long shot is no path at all."""
    if problem.discounts_long_shots:
        problem = with_links(problem, problem.links.up >= LIKELY)
    return structure(problem)


def safety(problem: Problem) -> float:
    """Return how many sensing nodes outlive the loss of any one router.

    One that hangs on n of them counts as 1/(n + 1), so that each that is bypassed is a gain.
    """
    layout = _likely_structure(problem)
    of_routers = replace(layout, strands=np.where(problem.roles == SINK, 0, layout.strands))
    return float((1 / (1 + _dominators(of_routers)))[problem.senses & layout.reaches].sum())


def _dominators(layout: Structure) -> Ints:
    """Return, for each node, how many others strand it: the spans of `stranded_rows` over it."""
    vital, size = layout.strands > 0, layout.stranded_rows.size
    starts = layout.stranded_from[vital]
    opened = np.bincount(starts, minlength=size + 1)
    closed = np.bincount(starts + layout.strands[vital], minlength=size + 1)
    spans = np.cumsum(opened - closed)[:size]
    return np.bincount(layout.stranded_rows, spans, layout.strands.size).astype(np.int64)


def _connected(before: Dependence, after: Dependence) -> list[str]:
    return [node for node in after.hangs_on if node not in before.hangs_on]


def _secured(before: Dependence, after: Dependence) -> list[str]:
    return [node for node, count in after.hangs_on.items() if count < before.hangs_on.get(node, 0)]


def shows_a_gain(before: Dependence, after: Dependence) -> bool:
    """Return whether some node gets a path, or outlives the failure of one on which it hung."""
    return bool(_connected(before, after) or _secured(before, after))


def topology(before: Dependence, after: Dependence, names: Mapping[str, str]) -> Topology:
    """Return the difference between two networks. `names` has the name of each id."""
    relief = {node: count - after.strands.get(node, 0) for node, count in before.strands.items()}
    bypassed = sorted((node for node in relief if relief[node] > 0), key=lambda n: -relief[n])
    secured = _secured(before, after)
    return {
        "connected": _some(_connected(before, after), names),
        "secured": _some(secured, names),
        "bypassed": _some(bypassed if secured else [], names),
        "single_points_before": len(before.single_points),
        "single_points_after": len(after.single_points),
    }


def single_points(
    before: Dependence, after: Dependence, names: Mapping[str, str], *, on_likely_links: bool
) -> SinglePoints:
    """Return the single points of failure of two networks."""
    return {
        "before": _some(before.single_points, names),
        "after": _some(after.single_points, names),
        "unreached": _some(after.unreached, names),
        "on_likely_links": on_likely_links,
    }


def _some(ids: list[str], names: Mapping[str, str]) -> SomeNodes:
    return {"count": len(ids), "names": [names[node] for node in ids[:_MOST_NAMES]]}
