"""What one life costs, with repairs or in lanes, and which of the two is taken."""

from __future__ import annotations

import math
from functools import partial
from typing import TYPE_CHECKING

from meshlife.engines.drain import lane_routes, lanes, trials
from meshlife.engines.drain.records import TREE, method_of
from meshlife.engines.montecarlo.budget import BLOCK_WORK, MOST_WORK, runs_within
from meshlife.model.errors import LimitError
from meshlife.model.policies import RoutingPolicy

if TYPE_CHECKING:
    from meshlife.engines.drain.engine import Drain

_TRIAL_RUNS = 3
_HOPELESS_WORK = 20 * MOST_WORK  # of one life, by a guess that may be far too high
_LANE_SHARE = 0.9  # of the work of repairs, below which lanes are taken


def with_repairs(drain: Drain, policy: RoutingPolicy, until: float) -> float:
    """Return the work of a life that runs alone up to `until`. Refuse a hopeless one."""
    problem, counted = drain.problem, drain.counted_work
    if policy.function is not None:
        failures = problem.size + int(problem.links.ages.sum()) if until else 1
        return failures * (3e5 + 2000.0 * (problem.size + len(problem.links)))
    if (policy, until) not in counted and drain.packed is not drain:
        counted[policy, until] = drain.packed.repair_work(policy, until)
    if (policy, until) not in counted:
        lives = (drain.draw(0, run, 1) for run in range(_TRIAL_RUNS))
        prepare = partial(drain.prepare, policy, drain.plan)
        with drain.borrowed((policy, False), prepare) as (mesh, rules):
            steps = trials.mean_work(mesh, rules, lives, float(until))
        if steps > _HOPELESS_WORK:
            raise _too_long(problem.size)
        counted[policy, until] = drain.draw_work + steps
    return counted[policy, until]


def in_lanes(drain: Drain, policy: RoutingPolicy) -> float:
    """Return the work of a life in `lanes`, from the deaths of trial lives, or infinity."""
    problem = drain.problem
    plain = not (drain.plan or problem.criterion.max_hops or problem.links.ages.any())
    if method_of(policy) != TREE or problem.size < lanes.LEAST_NODES or not plain:
        return math.inf
    if not drain.is_packed:
        return in_lanes(drain.packed, policy)
    if policy not in drain.lane_work:
        work = math.inf
        if problem.has_sink and lane_routes.fits(drain.arcs, problem.size):
            runs = runs_within(BLOCK_WORK, drain.repair_work(policy), 1, _TRIAL_RUNS)
            trial = drain.run(policy, drain.draw(0, 0, runs), 0)
            work = drain.draw_work + lanes.life_work(trial, len(problem.links))
        drain.lane_work[policy] = work
    return drain.lane_work[policy]


def suits_lanes(drain: Drain, policy: RoutingPolicy) -> bool:
    """Return whether `lanes` can run this policy, and is clearly quicker than repairs."""
    work = in_lanes(drain, policy)
    return work < math.inf and work < _LANE_SHARE * drain.repair_work(policy)


def fills_lanes(drain: Drain, policy: RoutingPolicy, runs: int) -> bool:
    """Return whether so many lives are quicker in lanes, where an empty lane costs as much."""
    if runs < lane_routes.LANES // 2 or not drain.suits_lanes(policy):
        return False
    return lane_routes.LANES * in_lanes(drain, policy) < runs * drain.repair_work(policy)


def check_function(drain: Drain, policy: RoutingPolicy) -> None:
    """Refuse a function if one life takes all the work. It is asked for each life only once."""
    if drain.work(policy) > MOST_WORK:
        raise _too_long(drain.problem.size)


def _too_long(size: int) -> LimitError:
    return LimitError(
        f"one life of {size:,} nodes would take minutes under this routing, in which each death "
        "changes many loads",
        "Use min_etx or min_hop, or assess a part of the site.",
    )
