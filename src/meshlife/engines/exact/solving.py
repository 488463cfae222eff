"""Everything that the exact engine can say about one problem."""

from __future__ import annotations

import functools
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from meshlife.engines.exact import building
from meshlife.engines.exact.combinatorics import MOST_CUTS, Cuts, cuts_of
from meshlife.engines.exact.diagram import Diagram, Importances, can_fail, chances
from meshlife.engines.exact.enumeration import MOST_PARTS
from meshlife.engines.exact.graph import obstacle
from meshlife.engines.exact.life import life_of
from meshlife.engines.exact.program import MOST_SLOTS
from meshlife.engines.exact.shared_paths import enumerate_shared
from meshlife.engines.exact.watch import LIFE_TIMES, Watch, watch_life
from meshlife.engines.montecarlo.effort import Effort
from meshlife.engines.problem import Problem
from meshlife.model.arrays import Floats, Ints
from meshlife.model.errors import LimitError
from meshlife.model.estimate import Estimate, Estimates

When = float | Literal["median"] | None

_AGEING_BUDGET = building.BUDGET // 3  # the life takes some 300 evaluations
_BYTES_PER_STATE = 32  # of a kept diagram, with room to grow and to differentiate it
_LARGEST_NETWORK = 20 * building.BUDGET
_SIMULATE = "Use --method simulate, which has no such limit."


@dataclass(frozen=True, eq=False)
class Solved:
    """The chances of working and of failing at each time, and what else a kept diagram gives.

    The life is None if a failure can make the network work again, or if no diagram was kept.
    `cuts` are smallest cut sets as part numbers, and `more_cuts` says that there are others.
    """

    works: Estimates
    fails: Estimates
    states: int
    method: str
    mttf: Estimate | None = None
    b10: Estimate | None = None
    median: Estimate | None = None
    curve_times: Floats = field(default_factory=lambda: np.zeros(0))
    curve: Floats = field(default_factory=lambda: np.zeros(0))
    importances: Importances | None = None
    importance_time: float | None = None
    cuts: Cuts | None = None
    more_cuts: bool = False
    by_paths: bool = False  # the diagram's parts are shared paths, so it has no importances


def solve(
    problem: Problem,
    times: ArrayLike,
    *,
    insist: bool = False,
    max_memory: float = 4e9,
    importance_time: When = None,
    effort: Effort | None = None,
) -> Solved | None:
    """Return the exact figures at `times` (seconds) if they are cheap, and None otherwise.

    With `insist`, spend up to `max_memory` bytes and work in proportion (about 20 s at 4 GB).
    Past either, drop the least likely states and return proven bounds; raise LimitError if the
    problem cannot be put to the engine at all. Importances and cuts come with an `importance_time`.
    The `effort` gives the threads of a wide sweep, takes its progress, and can stop it.
    """
    times, effort = np.atleast_1d(np.asarray(times, float)), effort or Effort()
    budget = _AGEING_BUDGET if problem.ages else 2 * _AGEING_BUDGET
    if shared := enumerate_shared(problem, max_memory / 2 if insist else budget):
        return replace(_from_diagram(*shared, times, None, 400 * budget, effort), by_paths=True)
    if insist:
        return _insist(problem, times, max_memory, importance_time, effort)
    if building.too_large(problem, _AGEING_BUDGET):
        return None
    diagram = building.build(problem, min(budget, int(max_memory // _BYTES_PER_STATE)))
    if diagram is None:
        return None
    return _from_diagram(problem, diagram, times, importance_time, 400 * budget, effort)


def _insist(
    problem: Problem, times: Floats, max_memory: float, importance_time: When, effort: Effort
) -> Solved:
    if problem.is_replayed:
        raise LimitError("the exact method needs independent links, not replayed ones", _SIMULATE)
    if problem.has_dependent_links:
        raise LimitError(
            "these links share their shadowing, which the exact method takes only from nodes on "
            f"one spot, with links that do not age and {MOST_PARTS} parts at most that can fail",
            f"{_SIMULATE} For independent links, set the nodes apart and "
            "radio.shadow_distance to 0.",
        )
    if building.too_large(problem, _LARGEST_NETWORK):
        raise LimitError(
            f"the exact method takes {_LARGEST_NETWORK // building.PART_COST:,} nodes and links "
            f"at most, and the network has {problem.size + len(problem.links):,}",
            _SIMULATE,
        )
    variable, budget = can_fail(problem), int(max_memory // _BYTES_PER_STATE)
    conclude = functools.partial(
        _from_diagram,
        problem,
        times=times,
        importance_time=importance_time,
        work=400 * budget,
        effort=effort,
    )
    plan = building.make_plan(problem, variable, 100 * building.BUDGET, effort.poll)
    if plan is None:
        if diagram := building.enumerate_all(problem, variable, max_memory / 2):
            return conclude(diagram)
        raise _refusal(problem)
    from meshlife.engines.exact.streaming import most_states, stream

    watch = Watch(effort, most_states(max_memory))
    worth_keeping = importance_time is not None or problem.ages or plan.forecast < 1000
    if worth_keeping and (diagram := building.assemble(plan, variable, budget, watch, wary=True)):
        return conclude(diagram)
    distinct, columns = _distinct(problem, times)
    found = stream(plan, *chances(problem, distinct), max_memory, watch)
    gave_up_too_soon = worth_keeping and found.states <= budget
    if gave_up_too_soon and (diagram := building.assemble(plan, variable, budget, watch)):
        return conclude(diagram)
    method = f"Exact, from a sweep through {found.states:,} states of a decision diagram."
    if found.pruned:
        method = (
            f"Proven bounds, from the {found.states:,} likeliest states of a decision diagram; "
            "more --max-memory narrows them."
        )
    return Solved(found.works[columns], found.fails[columns], found.states, method)


def _distinct(problem: Problem, times: Floats) -> tuple[Floats, Ints]:
    """Return the times that must be worked out, and which of them stands for each of `times`."""
    if problem.ages:
        return times, np.arange(times.size)
    return np.zeros(1), np.zeros(times.size, np.int64)


def _refusal(problem: Problem) -> LimitError:
    variable = can_fail(problem)
    if reason := obstacle(problem, variable):
        return LimitError(
            f"with {reason}, the exact method must try every combination of the parts that can "
            f"fail; that suits a small network with {MOST_PARTS} at most, and this one has "
            f"{variable.sum():,}",
            _SIMULATE,
        )
    return LimitError(
        "the network is too wide for the exact method: every order that was tried must keep track "
        f"of dozens of nodes or shocks at once ({MOST_SLOTS} at most, or half that with leaves)",
        _SIMULATE,
    )


def _from_diagram(
    problem: Problem,
    diagram: Diagram,
    times: Floats,
    importance_time: When,
    work: int,
    effort: Effort,
) -> Solved:
    distinct, columns = _distinct(problem, times)
    works, fails = np.array(diagram.evaluate(*chances(problem, distinct)))[:, columns]
    cost = diagram.states + 100 * diagram.circuit.signals
    report = watch_life(effort, diagram.states if problem.ages else 0)
    life = life_of(problem, diagram, max(work // cost, LIFE_TIMES), report)
    solved = Solved(
        Estimates.exact(works), Estimates.exact(fails), diagram.states, diagram.method, **vars(life)
    )
    if importance_time is None:
        return solved
    if importance_time == "median":
        importance_time = life.median.value if life.median and not life.median.unbounded else 0.0
    cuts = cuts_of(problem, diagram, MOST_CUTS + 1)
    return replace(
        solved,
        importances=diagram.importances(*chances(problem, importance_time)),
        importance_time=float(importance_time),
        cuts=cuts[:MOST_CUTS],
        more_cuts=len(cuts) > MOST_CUTS,
    )
