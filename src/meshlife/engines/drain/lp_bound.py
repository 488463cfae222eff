"""Maximum-lifetime routing as a linear programme: an upper bound on the first flat cell."""

from __future__ import annotations

import math

import numpy as np

from meshlife.engines.dominators import UNREACHED, count_hops
from meshlife.engines.drain.engine import Drain
from meshlife.engines.drain.records import NO_ROUTE
from meshlife.model.arrays import Bools, Floats
from meshlife.model.laws import FIXED
from meshlife.model.network import SINK

MOST_ARCS = 12_000  # beyond this the programme takes longer than the simulation
_TOLERANCE = 1e-6  # allows for the solver's own


def _routed(drain: Drain) -> Bools:
    problem = drain.problem
    order, hops = np.empty((2, problem.size), np.int32)
    usable = problem.nodes.up > 0, problem.links.up > 0
    count_hops(
        problem.hears,
        problem.roles,
        *usable,
        problem.criterion.max_hops or problem.size,
        order,
        hops,
    )
    return hops != UNREACHED


def _mean_charge(drain: Drain) -> Floats:
    """Return the joules in each cell today, or NaN where that mean is not known."""
    energy = drain.energy
    joules = np.where(energy.on_battery, energy.mean_capacity, 0.0) * energy.usable
    if energy.level is not None:
        joules = joules * energy.level
    if drain.spent is None:
        return joules
    left = np.where(energy.capacity["kind"] == FIXED, drain.draw(0, 0, 1).charge[0], np.nan)
    return np.where(drain.spent > 0, left, joules)


def first_death_bound(drain: Drain, delivered: float = 0.0) -> float | None:
    """Return an upper bound on the mean time to the first flat cell, or None if it is too costly.

    Packets may be split over all links in any way, so long as every node that can reach a sink
    sends all its own, and the share `delivered` of them arrive. Every part that can be up is taken
    to be. Cells hold their mean: the optimum is concave in the capacities, so by Jensen's
    inequality that can only lengthen it. The programme minimises the fastest relative drain, with
    HiGHS.
    """
    problem, energy, routed = drain.problem, drain.energy, _routed(drain)
    arcs = drain.arcs[(drain.arcs["cost"] < NO_ROUTE) & np.repeat(problem.links.up > 0, 2)]
    arcs = arcs[routed[arcs["sender"]] & routed[arcs["receiver"]]]
    held = _mean_charge(drain)
    cells = np.flatnonzero(energy.on_battery & (problem.nodes.up > 0) & (held > 0))
    if arcs.size > MOST_ARCS or not cells.size or np.isnan(held).any():
        return None
    from scipy.optimize import linprog
    from scipy.sparse import csr_array, hstack, vstack

    def per_node(out: np.ndarray, into: np.ndarray) -> csr_array:
        rows = np.concatenate([arcs["sender"], arcs["receiver"]])
        entries = np.concatenate([out, into]), (rows, np.tile(np.arange(arcs.size), 2))
        return csr_array(entries, shape=(problem.size, arcs.size))

    rate = np.where(routed, energy.rate, 0.0)
    unit = rate.max() or 1.0  # flows are in this many packets a second
    joules = held[cells, None]
    steady = np.where(routed, energy.idle + rate * energy.sense, energy.search) - energy.harvest
    steady = (steady[cells] + energy.leak[cells] * energy.mean_capacity[cells]) / joules[:, 0]
    sending = arcs["attempts"] * energy.transmit[arcs["sender"]]
    hearing = arcs["copies"] * energy.receive[arcs["receiver"]]
    spending = csr_array(per_node(sending, hearing)[cells].multiply(unit / joules))
    pace = max(steady.max(), np.median(spending.data) if spending.nnz else 0.0) or 1.0
    balance = per_node(np.ones(arcs.size), -arcs["delivers"])
    senders, sinks = routed & (problem.roles != SINK), problem.roles == SINK
    arriving = csr_array(np.append(balance[sinks].sum(axis=0), 0.0)[None])
    solved = linprog(
        np.append(np.zeros(arcs.size), 1.0),
        A_ub=vstack([hstack([spending / pace, csr_array(-np.ones_like(joules))]), arriving]),
        b_ub=np.append(-steady / pace, -delivered * (1 - _TOLERANCE) * rate.sum() / unit),
        A_eq=hstack([balance[senders], csr_array((int(senders.sum()), 1))]),
        b_eq=rate[senders] / unit,
        method="highs-ipm",
    )
    if not solved.success:
        return None
    return (1 + _TOLERANCE) / (solved.fun * pace) if solved.fun > 1e-9 else math.inf
