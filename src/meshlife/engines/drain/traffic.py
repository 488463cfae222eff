"""What links do to packets, and the routes that nodes name, as arrays over arcs."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from meshlife.engines.drain.records import ARC, ETX_BITS, LOW_BITS, NO_ROUTE
from meshlife.engines.problem import Problem
from meshlife.model.arrays import Array, Bools, Floats, Ints, grouped
from meshlife.model.errors import InputError, quoted
from meshlife.model.network import LEAF, SINK, Network

ETX_STEPS, MOST_ETX = 1 << ETX_BITS, 512


def link_pdr(network: Network, problem: Problem) -> Floats:
    """Return the chance that one frame arrives, as links x (along, against). Unstated is 1."""
    along, against = (network.link_values(key)[problem.link_rows] for key in ("pdr", "pdr_back"))
    against = np.where(np.isnan(against), along, against)
    return np.nan_to_num(np.column_stack([along, against]), nan=1.0)


def _within(tries: int, chance: Floats) -> Floats:
    """Return the chance of at least one success."""
    if tries == 1:
        return chance
    with np.errstate(divide="ignore"):
        return -np.expm1(tries * np.log1p(-chance))


def arcs_of(problem: Problem, pdr: Floats, retries: int) -> Array:
    """Return both arcs of each link. One that data may not take costs NO_ROUTE.

    A sender tries until a frame and its acknowledgement have both arrived, `retries` + 1 times at
    most. Acknowledgements cross a link as frames do; on a one-way link they are taken to arrive.
    """
    arcs = np.zeros(2 * len(problem.ends), ARC)
    arcs["sender"], arcs["receiver"] = problem.ends.ravel(), problem.ends[:, ::-1].ravel()
    one_way, arrives = np.repeat(problem.one_way, 2), pdr.ravel()
    confirmed = np.maximum(arrives * np.where(one_way, 1.0, pdr[:, ::-1].ravel()), 1e-300)
    arcs["attempts"] = _within(retries + 1, confirmed) / confirmed
    arcs["copies"] = arcs["attempts"] * arrives
    arcs["delivers"] = _within(retries + 1, arrives)
    steps = np.rint(ETX_STEPS * np.minimum(1 / confirmed, MOST_ETX)).astype(np.int64)
    barred = (problem.roles[arcs["sender"]] == SINK) | (problem.roles[arcs["receiver"]] == LEAF)
    barred[1::2] |= problem.one_way
    arcs["cost"] = np.where(barred, NO_ROUTE, steps << LOW_BITS)
    return arcs


@dataclass(frozen=True, eq=False)
class ParentPlan:
    """The nodes' own `parents`: node v uses `arcs[starts[v]:starts[v + 1]]`, if it is `planned`."""

    planned: Bools
    starts: Ints
    arcs: Ints
    shares: Floats

    @property
    def splits(self) -> bool:
        """Whether any node has several parents."""
        return bool((np.diff(self.starts) > 1).any())


class Planner:
    """Turns parents given by id into arcs. Of parallel links, the best is taken."""

    def __init__(self, ids: list[str], arcs: Array) -> None:
        self.ids, self.arcs = ids, arcs
        self.rows = {name: row for row, name in enumerate(ids)}
        self._pairs = arcs["sender"].astype(np.int64) << 32 | arcs["receiver"]
        self._order = np.lexsort([arcs["cost"], self._pairs])

    def plan(self, parents: Mapping[str, Iterable[tuple[str, float]]]) -> ParentPlan:
        """Return the plan in which each of these nodes has its pairs of parent and share."""
        listed = [(v, parent, share) for v, pairs in parents.items() for parent, share in pairs]
        senders = np.array([self.rows.get(v, -1) for v, _, _ in listed], np.int64)
        receivers = np.array([self.rows.get(parent, -1) for _, parent, _ in listed], np.int64)
        wanted = senders << 32 | receivers
        places = np.searchsorted(self._pairs, wanted, sorter=self._order)
        found = places < self._order.size
        chosen = self._order[places[found]]
        found[found] = (self._pairs[chosen] == wanted[found]) & (
            self.arcs["cost"][chosen] < NO_ROUTE
        )
        if not found.all():
            node, parent, _ = listed[np.argmin(found)]
            raise InputError(
                f"node {quoted(node)} cannot send to its parent {quoted(parent)}",
                "A parent is a router or a sink to which the node has a link; a sink has none.",
            )
        shares = np.array([share for _, _, share in listed], float)
        totals = np.bincount(senders, shares, len(self.ids))
        starts, order = grouped(senders, len(self.ids))
        planned = np.zeros(len(self.ids), bool)
        planned[[self.rows[v] for v in parents if v in self.rows]] = True
        return ParentPlan(planned, starts, chosen[order], (shares / totals[senders])[order])


def plan_of(network: Network, problem: Problem, arcs: Array) -> ParentPlan | None:
    """Return the first routes that the nodes name, if any do."""
    column = network.node_values("parents")[problem.node_rows]
    rows = np.flatnonzero(np.not_equal(column, np.array(None)))
    if not rows.size:
        return None
    ids, parents = network.ids[problem.node_rows].tolist(), {}
    names = [name for row in rows.tolist() for name, _ in column[row].shares]
    found = iter(network.ids[network.rows(names, "parent")].tolist())  # one look-up for all
    for row in rows.tolist():
        parents[ids[row]] = [(next(found), share) for _, share in column[row].shares]
    return Planner(ids, arcs).plan(parents)
