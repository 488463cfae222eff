"""What the routes of the start ask of each node: their length, and the power spent on others."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from meshlife.engines.drain.delivery import delivered_by_run
from meshlife.engines.drain.engine import Drain
from meshlife.engines.drain.events import DrainDraws, History
from meshlife.engines.montecarlo.budget import SIDE_WORK, runs_within
from meshlife.model.arrays import Bools, Floats, Ints
from meshlife.model.policies import POLICIES, RoutingPolicy

_MOST_RUNS = 512
_HOP_LOSS, _HOP_DIGITS = 1e-8, 4


class FirstRoutes(NamedTuple):
    """Means over the replications in which a node starts with a route."""

    relaying: Floats  # the share of its power that goes on others' packets
    hops: Floats  # NaN if it never has a route, or floods


class _Starts(NamedTuple):
    """Replications x nodes."""

    usable: Bools
    routed: Bools
    draw: Floats
    own_draw: Floats
    hops: Floats


def first_routes(drain: Drain, policy: RoutingPolicy, seed: int, runs: int) -> FirstRoutes:
    """Return the figures of the first few of so many replications."""
    start = policy if policy.function is None else POLICIES["fixed"]
    runs = min(runs, runs_within(SIDE_WORK / 2, 2 * drain.work(start, until=0.0), 1, _MOST_RUNS))
    if policy.function is None:
        starts = _starts(drain, policy, drain.draw(seed, 0, runs), seed)
    else:
        each = (_starts_by_function(drain, policy, seed, run) for run in range(runs))
        starts = _Starts(*map(np.concatenate, zip(*each, strict=True)))
    counted = np.where(starts.routed.any(axis=0), starts.routed, starts.usable)
    draw, own = (watts.sum(axis=0, where=counted) for watts in (starts.draw, starts.own_draw))
    has_hops = ~np.isnan(starts.hops)
    with np.errstate(invalid="ignore"):
        hops = starts.hops.sum(axis=0, where=has_hops) / has_hops.sum(axis=0)
    others = np.divide(draw - own, draw, out=np.zeros(draw.size), where=draw > 0)
    return FirstRoutes(np.maximum(others.round(12), 0.0), hops)


def _starts_by_function(drain: Drain, policy: RoutingPolicy, seed: int, run: int) -> _Starts:
    lives = drain.draw(seed, run, 1)
    plan = drain.asked(policy, lives, seed, run)[0].first_plan
    return _starts(replace(drain, plan=plan), POLICIES["fixed"], lives, seed)


def _starts(drain: Drain, policy: RoutingPolicy, lives: DrainDraws, seed: int) -> _Starts:
    history = drain.run(policy, lives, seed, until=0.0)
    usable, routed = history.dead > 0, history.lost > 0
    if policy.floods:
        energy, no_hops = drain.energy, np.full(routed.shape, np.nan)
        searches = ~routed & drain.problem.has_sink
        own_draw = drain.own_draw + np.where(searches, energy.search - energy.idle, 0.0)
        return _Starts(usable, routed, history.draw, own_draw, no_hops)
    # Over the same routes with no frame arriving, a node pays for its own packets alone.
    unheard = _with_arcs(drain, copies=0.0, delivers=0.0)
    own_draw = unheard.run(policy, lives, seed, until=0.0).draw
    if drain.plan is not None and drain.plan.splits:
        hops = _hops_of_split_routes(drain, policy, lives)
    else:
        hops = np.where(routed, _hops_of_trees(drain, history), np.nan)
    return _Starts(usable, routed, history.draw, own_draw, hops)


def _with_arcs(drain: Drain, **values: float) -> Drain:
    arcs = drain.arcs.copy()
    for name, value in values.items():
        arcs[name] = value
    return replace(drain, arcs=arcs)


def _hops_of_trees(drain: Drain, history: History) -> Ints:
    """Return each node's depth, by pointer doubling."""
    sends = history.arc >= 0
    above = np.broadcast_to(np.arange(drain.problem.size), sends.shape).copy()
    above[sends] = drain.arcs["receiver"][history.arc[sends]]
    hops = sends.astype(np.int64)
    while (more := np.take_along_axis(hops, above, axis=1)).any():
        hops, above = hops + more, np.take_along_axis(above, above, axis=1)
    return hops


def _hops_of_split_routes(drain: Drain, policy: RoutingPolicy, lives: DrainDraws) -> Floats:
    """Return the mean hops of the packets that arrive: a tiny loss per hop adds up over them."""
    lossless, lossy = (
        delivered_by_run(_with_arcs(drain, delivers=share), policy, lives)
        for share in (1.0, math.exp(-_HOP_LOSS))
    )
    with np.errstate(invalid="ignore"):
        return (np.log(lossless / lossy) / _HOP_LOSS).round(_HOP_DIGITS)
