"""Each node's own chance of reaching a sink, from a diagram of its own."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from meshlife.engines.exact import building, enumeration
from meshlife.engines.exact.diagram import can_fail, chances
from meshlife.engines.exact.graph import perfect_sinks
from meshlife.engines.problem import Criterion, Problem
from meshlife.model.arrays import Bools, Floats
from meshlife.model.estimate import Estimates
from meshlife.model.network import LEAF, SINK

_TRIALS = 3  # nodes that are tried before the cost of the rest is estimated


def node_reach(
    problem: Problem, times: ArrayLike, budget: int = building.BUDGET
) -> tuple[Bools, Estimates]:
    """Return which nodes were cheap enough, and their chances of reaching (nodes x times).

    The other nodes have NaN. The work, planning included, is that of about 3 x `budget` states.
    """
    times = np.atleast_1d(np.asarray(times, float))
    values = np.full((problem.size, times.size), np.nan)
    if not (problem.has_dependent_links or building.too_large(problem, budget // 8)):
        variable, (up, down) = can_fail(problem), chances(problem, times)
        if problem.has_sink:
            _by_frontier(problem, variable, up, down, 3 * budget, values)
        if np.isnan(values).any():
            _by_enumeration(problem, variable, up, down, budget, values)
    return ~np.isnan(values).any(axis=1), Estimates.exact(values)


def _asking_reach(problem: Problem, terminals: Bools) -> Problem:
    return problem.asking(Criterion("reach", terminals, max_hops=problem.criterion.max_hops))


def _by_frontier(
    problem: Problem, variable: Bools, up: Floats, down: Floats, budget: int, values: Floats
) -> None:
    grounded = perfect_sinks(_asking_reach(problem, problem.senses), variable)
    values[grounded] = 1.0
    hanging = _hanging(problem, variable, grounded)
    own = [v for v in np.argsort(problem.nodes.keys).tolist() if not (v in hanging or grounded[v])]
    reading, spent = building.PART_COST * (problem.size + len(problem.links)), 0
    if reading * len(own) > budget or building.looks_too_wide(problem, variable, budget):
        own = []
    for rank, v in enumerate(own):
        if spent > budget or (rank >= _TRIALS and spent / rank * len(own) > 1.5 * budget):
            break
        share = min(4 * budget // len(own), budget // 3)
        asked = _asking_reach(problem, np.arange(problem.size) == v)
        plan = building.make_plan(asked, variable, share // 16)
        diagram = plan and building.assemble(plan, variable, share)
        spent += reading + (diagram.states + plan.overhead if plan and diagram else share)
        if diagram:
            values[v] = diagram.works(up, down)
    for v, (parent, link) in reversed(hanging.items()):
        values[v] = up[v] * up[problem.size + link] * values[parent]


def _hanging(problem: Problem, variable: Bools, grounded: Bools) -> dict[int, tuple[int, int]]:
    """Return the nodes for which one parent and link decide, each before its parent."""
    starts, others, links = (array.tolist() for array in problem.sends_to)
    roles, shocked = problem.roles.tolist(), set(problem.shock_members.tolist())
    hanging: dict[int, tuple[int, int]] = {}
    pending, queued = list(range(problem.size)), set(range(problem.size))
    for v in pending:
        queued.remove(v)
        if roles[v] == SINK or v in shocked or v in hanging:
            continue
        arcs = [(others[arc], links[arc]) for arc in range(starts[v], starts[v + 1])]
        ways = [(w, link) for w, link in arcs if grounded[w] and not variable[problem.size + link]]
        if not ways and not problem.criterion.max_hops:
            ways = [(w, link) for w, link in arcs if roles[w] != LEAF]
            ways = [(w, link) for w, link in ways if w not in hanging or hanging[w][0] != v]
            ways = ways if len(ways) == 1 else []
        if ways:
            hanging[v] = ways[0]
            pending += {ways[0][0]} - queued
            queued.add(ways[0][0])
    return _children_first(hanging)


def _children_first(hanging: dict[int, tuple[int, int]]) -> dict[int, tuple[int, int]]:
    """Order the nodes, leaving out any on a ring of one-way links."""
    below: dict[int, list[int]] = {}
    for v, (parent, _) in hanging.items():
        below.setdefault(parent, []).append(v)
    order = [parent for parent in below if parent not in hanging]
    for v in order:
        order += below.get(v, ())
    return {v: hanging[v] for v in reversed(order) if v in hanging}


def _by_enumeration(
    problem: Problem, variable: Bools, up: Floats, down: Floats, budget: int, values: Floats
) -> None:
    asked = _asking_reach(problem, problem.senses)
    cost = enumeration.cost(asked, variable)
    if cost > budget or cost + problem.size * (2 ** int(variable.sum()) + 20_000) > 2 * budget:
        return
    tables = enumeration.TruthTables(asked, variable)
    for v, table in enumerate(tables.reaching()):
        values[v] = tables.diagram(table).works(up, down)
