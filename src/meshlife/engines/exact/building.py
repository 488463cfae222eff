"""From a problem to a diagram, within a budget of counted work."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from meshlife.engines.exact import enumeration
from meshlife.engines.exact.circuit import Circuit, Signal
from meshlife.engines.exact.diagram import Diagram, can_fail
from meshlife.engines.exact.graph import graph_of
from meshlife.engines.exact.order import find_order
from meshlife.engines.exact.program import MOST_SLOTS, Program, write_program
from meshlife.engines.exact.reductions import decompose
from meshlife.engines.exact.watch import Watch
from meshlife.engines.montecarlo.effort import Poll, never_stop
from meshlife.engines.problem import Problem
from meshlife.model.arrays import Bools, grouped
from meshlife.model.network import ROUTER

BUDGET = 4_000_000  # states: about a tenth of a second
PART_COST = 200  # reducing one node or link takes as long as so many states
LEVEL_COST = 1000  # and so does planning and starting one level
_FEW_LINKS = 500  # up to here the reductions cost less than asking whether they are worth it


@dataclass(frozen=True)
class DiagramPlan:
    """The requirement holds when all `required` signals are up and all `programs` work."""

    required: list[Signal]
    programs: list[Program]

    @property
    def forecast(self) -> float:
        """A low forecast of the states."""
        return sum(program.forecast for program in self.programs)

    @property
    def overhead(self) -> int:
        """The cost of the levels, apart from their states."""
        return LEVEL_COST * sum(len(program.levels) for program in self.programs)


def build(
    problem: Problem, budget: int = BUDGET, *, variable: Bools | None = None
) -> Diagram | None:
    """Return the requirement as a diagram, or None if that takes more than `budget` states.

    Parts that cannot fail are taken to be up, unless `variable` (over nodes, links and shocks)
    marks them. The choice rests on counts alone, so it is the same on every machine.
    A diagram needs independent parts, so dependent links have none.
    """
    if problem.has_dependent_links or too_large(problem, budget):
        return None
    variable = can_fail(problem) if variable is None else can_fail(problem) | variable
    if not looks_too_wide(problem, variable, budget):
        plan = make_plan(problem, variable, budget)
        if plan and (diagram := assemble(plan, variable, budget)):
            return diagram
    return enumerate_all(problem, variable, budget)


def too_large(problem: Problem, budget: float) -> bool:
    """Whether merely reading the network would use up the budget."""
    return PART_COST * (problem.size + len(problem.links)) > max(budget, BUDGET // 10)


def make_plan(
    problem: Problem, variable: Bools, budget: float, poll: Poll = never_stop
) -> DiagramPlan | None:
    """Reduce, split and order. Return None if the frontier method cannot hold the problem."""
    graph = graph_of(problem, variable)
    if graph is None:
        return None
    required, pieces = decompose(graph)
    programs = []
    for piece in pieces:
        order, forecast = find_order(piece, budget, poll)
        program = write_program(piece, order, forecast) if np.isfinite(forecast) else None
        if program is None:
            return None
        programs.append(program)
    return DiagramPlan(required, programs)


def assemble(
    plan: DiagramPlan,
    variable: Bools,
    budget: int,
    watch: Watch | None = None,
    *,
    wary: bool = False,
) -> Diagram | None:
    """Return the diagram of a plan, or None if it is forecast or found to exceed the budget.

    If `wary`, give up a long sweep on a guess that it will.
    """
    if plan.forecast > budget or plan.overhead > max(2 * budget, BUDGET):
        return None
    circuit, outputs, watch = Circuit(variable.size), [], watch or Watch()
    for program in plan.programs:
        from meshlife.engines.exact.frontier import build_module

        inputs = circuit.wire(level.signal for level in program.levels)
        module = build_module(program, inputs, budget, watch, wary=wary)
        if module is None:
            return None
        budget -= len(module.children)
        outputs.append(circuit.add(module))
    circuit.finish([*plan.required, *outputs])
    return Diagram(circuit, variable)


def enumerate_all(problem: Problem, variable: Bools, budget: float) -> Diagram | None:
    """Return the diagram from every combination of the parts, or None if there are too many."""
    if enumeration.cost(problem, variable) > budget:
        return None
    tables = enumeration.TruthTables(problem, variable)
    return tables.diagram(tables.holds())


def looks_too_wide(problem: Problem, variable: Bools, budget: float) -> bool:
    """Whether the dense part of a large network is plainly too wide. This needs no kernel.

    The frontier of a breadth-first order is rarely twice the narrowest, on routers that have four
    neighbours or more among themselves.
    """
    ends = problem.ends[(problem.roles[problem.ends] == ROUTER).all(axis=1)]
    if len(ends) <= _FEW_LINKS or problem.size <= MOST_SLOTS or variable.sum() < problem.size / 4:
        return False
    for _ in range(20):
        dense = (np.bincount(ends.ravel())[ends] >= 4).all(axis=1)
        if dense.all():
            break
        ends = ends[dense]
    if len(ends) <= _FEW_LINKS:
        return False
    starts, arcs = grouped(ends.ravel(), problem.size)
    bounds, others = starts.tolist(), ends[:, ::-1].ravel()[arcs].tolist()
    order = [int(np.diff(starts).argmax())]
    for _ in range(2):  # the second search starts from a far corner
        order, seen = [order[-1]], {order[-1]}
        for v in order:
            new = [w for w in dict.fromkeys(others[bounds[v] : bounds[v + 1]]) if w not in seen]
            order += new
            seen.update(new)
    place = np.zeros(problem.size, np.int64)
    place[order] = np.arange(len(order))
    leaves = place.copy()
    np.maximum.at(leaves, ends.ravel(), place[ends[:, ::-1]].ravel())
    widths = np.cumsum(1 - np.bincount(leaves[order], minlength=len(order)))
    return bool(widths.max() > np.log2(max(budget, 2)))
