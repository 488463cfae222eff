"""A Python function as the policy: it is asked for routes at the start and at each failure."""

from __future__ import annotations

import math
import numbers
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from meshlife.engines.drain import events
from meshlife.engines.drain.events import DrainDraws, History
from meshlife.engines.drain.records import LOW_BITS, NO_ROUTE
from meshlife.engines.drain.traffic import ETX_STEPS, ParentPlan, Planner
from meshlife.model.arrays import Floats
from meshlife.model.errors import InputError, located, quoted
from meshlife.model.network import SINK
from meshlife.model.policies import POLICIES

if TYPE_CHECKING:
    from meshlife.engines.drain.engine import Drain

_REMEDY = "Return a mapping from each node's id to a parent's id, or to {id: share}."


@dataclass(frozen=True)
class State:
    """What a policy sees. Only living nodes are listed.

    The policy returns a mapping from a node's id to its parent's id, or to `{id: weight}` to split
    its packets. A node that is left out, or whose parents lead to no sink, is cut off for good.
    """

    time: float  # seconds
    sinks: list[str]
    neighbours: dict[str, dict[str, float]]  # whom each node can send to, and that link's ETX
    charge: dict[str, float]  # joules left; infinite on the mains


class CustomLife(NamedTuple):
    """One replication under a function, and the routes that it chose at the start."""

    history: History
    first_plan: ParentPlan


def run_custom(
    drain: Drain, policy: Callable[[State], Any], lives: DrainDraws, start: float, until: float
) -> History:
    """Return the history of these lives under a policy written in Python."""
    rows = range(len(lives.hardware))
    return History.joined(custom_life(drain, policy, lives, r, start, until).history for r in rows)


def custom_life(
    drain: Drain,
    policy: Callable[[State], Any],
    lives: DrainDraws,
    row: int,
    now: float = 0.0,
    until: float = math.inf,
) -> CustomLife:
    """Return what becomes of one of these lives between `now` and `until`."""
    planner = Planner(drain.ids.tolist(), drain.arcs)
    links = lives.links[min(row, len(lives.links) - 1)][None]
    cells = lives.capacity[[row]], lives.charge[[row]]
    lives = DrainDraws(lives.hardware[[row]], links, lives.link_order[[row]], *cells)
    first: CustomLife | None = None
    while True:
        state = _state(drain, planner.ids, lives, now)
        hopeless = not any(
            sink in near for near in state.neighbours.values() for sink in state.sinks
        )
        parents: dict[str, Any] = dict.fromkeys(planner.ids, ())
        with located(place=f"routing policy {quoted(getattr(policy, '__name__', 'function'))}"):
            plan = planner.plan(parents | ({} if hopeless else _shares(policy(state))))
        step = History.empty(lives.hardware.shape)
        mesh, rules = drain.prepare(POLICIES["fixed"], plan, one_step=not hopeless)
        now = events.live(mesh, rules, 0, 0, lives, float(now), float(until), step)
        first = first or CustomLife(step, plan)
        whole = first.history._replace(charge=step.charge)
        np.minimum(whole.dead, step.dead, out=whole.dead)
        np.minimum(whole.lost, step.lost, out=whole.lost)
        if now >= until:
            return CustomLife(whole, first.first_plan)
        hardware = np.where(step.dead <= now, 0.0, lives.hardware)
        lives = lives._replace(hardware=hardware, charge=step.charge)


def _state(drain: Drain, ids: list[str], lives: DrainDraws, now: float) -> State:
    charge: Floats = lives.charge[0]
    alive, arcs = (lives.hardware[0] > now) & (charge > 0), drain.arcs
    usable = np.repeat(lives.links[0] > now, 2) & (arcs["cost"] < NO_ROUTE)
    arcs = arcs[usable & alive[arcs["sender"]] & alive[arcs["receiver"]]]
    arcs = arcs[np.argsort(-arcs["cost"], kind="stable")]  # the best of parallel links comes last
    is_sink = drain.problem.roles == SINK
    neighbours: dict[str, dict[str, float]] = {ids[v]: {} for v in np.flatnonzero(alive & ~is_sink)}
    costs = (arcs["cost"] >> LOW_BITS) / ETX_STEPS
    for sender, receiver, cost in zip(
        arcs["sender"].tolist(), arcs["receiver"].tolist(), costs.tolist(), strict=True
    ):
        neighbours[ids[sender]][ids[receiver]] = cost
    sinks = [ids[v] for v in np.flatnonzero(alive & is_sink)]
    return State(now, sinks, neighbours, {ids[v]: float(charge[v]) for v in np.flatnonzero(alive)})


def _shares(answer: Any) -> dict[str, list[tuple[str, float]]]:
    if not isinstance(answer, Mapping):
        raise InputError(f"the policy returned {quoted(answer)}", _REMEDY)
    parents = {}
    for node, chosen in answer.items():
        weights = chosen if isinstance(chosen, Mapping) else {} if chosen is None else {chosen: 1}
        for weight in weights.values():
            if not isinstance(weight, numbers.Real) or not 0 <= float(weight) < math.inf:
                raise InputError(f"node {quoted(node)} got the share {quoted(weight)}", _REMEDY)
        parents[str(node)] = [(str(parent), w) for parent, w in weights.items() if w > 0]
    return parents
