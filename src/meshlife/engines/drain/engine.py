"""A network with its batteries and traffic, ready to be simulated under any policy."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np

from meshlife.engines.drain import events, lanes, life_work
from meshlife.engines.drain.capacities import draw_cells, is_overdue
from meshlife.engines.drain.events import DrainDraws, History
from meshlife.engines.drain.records import (
    LOW_BITS,
    NO_ROUTE,
    NODE,
    Mesh,
    RouteRules,
    method_of,
    new_mesh,
)
from meshlife.engines.drain.traffic import (
    ETX_STEPS,
    MOST_ETX,
    ParentPlan,
    arcs_of,
    link_pdr,
    plan_of,
)
from meshlife.engines.montecarlo.budget import SIDE_WORK, runs_within
from meshlife.engines.montecarlo.draws import node_lives, part_lives
from meshlife.engines.problem import Problem
from meshlife.engines.sampling.renumbering import Renumbering
from meshlife.model.arrays import Array, Floats, Ints, complement, grouped
from meshlife.model.energy import Energy, energy_of, routing_policies
from meshlife.model.errors import LimitError, located
from meshlife.model.laws import LAW_DTYPE, Law
from meshlife.model.network import SINK, Network
from meshlife.model.notes import listed, noted
from meshlife.model.policies import RoutingPolicy

if TYPE_CHECKING:
    from meshlife.engines.drain.custom import CustomLife

_COST_BITS = 60 - LOW_BITS
_OVERDUE = (
    "By {its|their} date and load, {cell} should be flat by now, and {is|are} taken as nearly so: "
    "{}. Check the dates and currents."
)
_MOST_LOAD_RUNS = 256
_REMEMBERED_RUNS = 2048  # under a function; no later one is needed twice


@dataclass(frozen=True, eq=False)
class Drain:
    """Everything that decides who runs flat when. Rows are those of `problem`."""

    least_runs = 1  # in a block

    problem: Problem
    ids: Array
    energy: Energy
    arcs: Array  # ARC
    plan: ParentPlan | None
    is_packed: bool = False
    spent: Floats | None = None  # the joules that each cell has given, if any has been in use

    @classmethod
    def of(
        cls,
        network: Network,
        problem: Problem,
        *,
        retries: int | None = None,
        on_mains: bool = False,
    ) -> Drain:
        """Return the model of a network whose problem this is. `on_mains` reads no energy key."""
        if problem.size >> LOW_BITS:
            raise LimitError(
                f"routes are simulated for fewer than {1 << LOW_BITS:,} nodes",
                "Assess a part of the site, or leave batteries and routing out.",
            )
        with located(file=network.origin.path):
            retries = network.routing.retries if retries is None else retries
            arcs = arcs_of(problem, link_pdr(network, problem), retries)
            energy = _mains(problem.size) if on_mains else energy_of(network, problem.node_rows)
            plan = plan_of(network, problem, arcs)
        drain = cls(problem, network.ids[problem.node_rows], energy, arcs, plan)
        if energy.in_use is None:
            return drain
        load = drain.past_power(network) - energy.harvest
        leak = energy.leak * np.where(energy.on_battery, energy.mean_capacity, 0.0)
        spent = energy.in_use * np.maximum(load + leak, 0.0)
        names = network.names[problem.node_rows[is_overdue(energy, spent)]].tolist()
        notes = noted("warning", len(names), _OVERDUE, listed(names, 3, quote=True))
        energy = replace(energy, warnings=(*energy.warnings, *(note.text for note in notes)))
        return replace(drain, energy=energy, spent=spent)

    def past_power(self, network: Network) -> Floats:
        """Return the mean watts that each dated cell has given: as stated, or else as it does now.

        What is down or flat today is taken to have worked until now.
        """
        rows = self.problem.node_rows
        stated = (network.node_values("past_power") * network.node_values("current_factor"))[rows]
        is_stated = ~np.isnan(stated)
        if self.energy.in_use is None or is_stated[self.energy.in_use > 0].all():
            return np.nan_to_num(stated)
        up = network.node_values("up")[rows]
        nodes = replace(self.problem.nodes, up=up, down=complement(up), awaits_visit=None)
        problem, energy = replace(self.problem, nodes=nodes), replace(self.energy, level=None)
        intact = replace(self, problem=problem, energy=energy, spent=None)
        return np.where(is_stated, stated, intact.mean_power(routing_policies(network)[0]))

    def mean_power(self, policy: RoutingPolicy) -> Floats:
        """Return the mean watts that each node draws on the routes of the start."""
        runs = runs_within(SIDE_WORK / 4, self.work(policy, until=0.0), 1, _MOST_LOAD_RUNS)
        history = self.run(policy, self.draw(0, 0, runs), 0, until=0.0)
        alive = history.dead > 0
        total, count = history.draw.sum(axis=0, where=alive), alive.sum(axis=0)
        return np.where(count > 0, total / np.maximum(count, 1), self.own_draw)

    @property
    def has_used_cells(self) -> bool:
        """Whether the charge of any cell is stated, so that it need not start full."""
        return self.energy.level is not None or self.spent is not None

    def draw(self, seed: int, first: int, runs: int) -> DrainDraws:
        """Return the lives and the cells of `runs` replications from `first` on."""
        problem, energy = self.problem, self.energy
        links = part_lives(problem.links, seed, first, runs if problem.links.can_fail.any() else 1)
        capacity, charge = draw_cells(energy, self.spent, problem.nodes.keys, seed, first, runs)
        return self.given(node_lives(problem, seed, first, runs), links, capacity, charge)

    def given(
        self, hardware: Floats, links: Floats, capacity: Floats, charge: Floats
    ) -> DrainDraws:
        """Return lives from arrays of replications x parts. `links` may have one row for all."""
        ageing = np.flatnonzero(self.problem.links.ages)
        order = ageing[np.argsort(links[:, ageing], axis=1)]
        order = np.broadcast_to(order, (len(hardware), ageing.size)).copy()
        hardware, links, capacity, charge = (
            np.require(array, float, ["C", "W"]) for array in (hardware, links, capacity, charge)
        )
        return DrainDraws(hardware, links, order, capacity, charge)

    @property
    def leak_rate(self) -> Floats:
        """The self-discharge, as a share of the usable capacity per second."""
        energy = self.energy
        return np.where(energy.on_battery, energy.leak / np.maximum(energy.usable, 1e-12), 0.0)

    def time_to_flat(self, lives: DrainDraws, draw: Floats) -> Floats:
        """Return how long each cell's charge would last under a steady load."""
        leak = np.where(self.energy.on_battery, lives.capacity, 0.0) * self.leak_rate
        power = draw + leak - self.energy.harvest
        return np.divide(lives.charge, power, out=np.full(power.shape, np.inf), where=power > 0)

    @property
    def own_draw(self) -> Floats:
        """The watts of each node if it relayed nothing and never sent twice."""
        energy = self.energy
        return energy.idle + energy.rate * (energy.sense + energy.transmit)

    def prepare(
        self, policy: RoutingPolicy, plan: ParentPlan | None, *, one_step: bool = False
    ) -> tuple[Mesh, RouteRules]:
        """Return fresh working arrays and the rules of a policy."""
        problem, arcs = self.problem, self.arcs.copy()
        max_hops = min(problem.criterion.max_hops, problem.size)
        allowed = arcs["cost"] < NO_ROUTE
        costs = arcs["cost"][allowed]
        by_hops = policy.by_hops or not costs.size or costs.min() == costs.max()
        hop_cost = min(ETX_STEPS * MOST_ETX * max_hops, (1 << _COST_BITS) // (max_hops + 1))
        if by_hops:
            arcs["cost"][allowed], hop_cost = 0, 1
        if plan:
            arcs["share"][plan.arcs] = plan.shares
            arcs["listed"][plan.arcs] = (plan.shares > 0) | (not policy.is_static)
        sink_drains = (self.energy.on_battery & (problem.roles == SINK)).any()
        rules = RouteRules(
            policy=method_of(policy),
            max_hops=max_hops,
            hop_cost=hop_cost << LOW_BITS,
            hops_first=bool(by_hops or (plan and max_hops)),
            has_plan=plan is not None,
            plan_splits=bool(plan and plan.splits),
            floods_by_cluster=not (max_hops or problem.one_way.any()),
            sinks_hear=bool(sink_drains),
            has_twins=policy.splits and problem.has_parallel_links,
            one_step=one_step,
            least_reaching=0,
            least_living=0,
        )
        planned = plan.arcs.astype(np.int64) if plan else np.zeros(0, np.int64)
        return new_mesh(self._nodes(policy, plan), arcs, problem.links.keys, planned, rules), rules

    def _nodes(self, policy: RoutingPolicy, plan: ParentPlan | None) -> Array:
        problem, nodes = self.problem, np.zeros(self.problem.size, NODE)
        for name in ("idle", "search", "harvest", "rate", "sense", "transmit", "receive"):
            nodes[name] = getattr(self.energy, name)
        nodes["leak_rate"], nodes["role"] = self.leak_rate, problem.roles
        if not problem.has_sink:  # nobody has a route, and nobody looks for one
            nodes["search"] = self.energy.idle if policy.floods else self.own_draw
        degrees = np.bincount(problem.ends.ravel(), minlength=problem.size)
        nodes["first"] = np.cumsum(degrees) - degrees
        if plan:
            nodes["planned"] = plan.planned
            nodes["plan_first"], nodes["plan_stop"] = plan.starts[:-1], plan.starts[1:]
        return nodes

    def run(
        self,
        policy: RoutingPolicy,
        lives: DrainDraws,
        seed: int,
        first: int = 0,
        *,
        start: float = 0.0,
        until: float = math.inf,
        one_step: bool = False,
    ) -> History:
        """Return what becomes of each node between `start` and `until`.

        A part is usable at `start` if its life is later and its cell is not empty, so a run can go
        on from the `charge` that another left. Routes are built afresh. `seed` and `first`, the
        number of the first replication, draw the ties between routes. With `one_step`, each
        replication of a named policy stops at its first failure.
        """
        if policy.function is not None:
            from meshlife.engines.drain.custom import run_custom

            life_work.check_function(self, policy)
            return run_custom(self, policy.function, lives, start, until)
        if self.is_packed:
            return self._run_packed(policy, lives, seed, first, start, until, one_step)
        packed, nodes, links, arcs = self._packed
        columns = (lives.hardware, lives.capacity, lives.charge)
        hardware, capacity, charge = (column.take(nodes, axis=1) for column in columns)
        lives = packed.given(hardware, lives.links.take(links, axis=1), capacity, charge)
        history = packed._run_packed(policy, lives, seed, first, start, until, one_step)
        rows = np.empty_like(nodes)
        rows[nodes] = np.arange(nodes.size)
        history = history._replace(arc=arcs[history.arc])
        return History(*(column.take(rows, axis=1) for column in history))

    def run_drawn(
        self,
        policy: RoutingPolicy,
        lives: DrainDraws,
        seed: int,
        first: int,
        until: float = math.inf,
    ) -> History:
        """Do as `run` for lives that come from `draw`. Those under a function go past `until`."""
        if policy.function is None:
            return self.run(policy, lives, seed, first, until=until)
        return History.joined(life.history for life in self.asked(policy, lives, seed, first))

    def asked(
        self, policy: RoutingPolicy, lives: DrainDraws, seed: int, first: int
    ) -> list[CustomLife]:
        """Return whole lives under a function, from the lives of `draw`.

        Each replication is put to the function once, since that is slow and may not repeat.
        """
        from meshlife.engines.drain.custom import custom_life

        assert policy.function is not None
        life_work.check_function(self, policy)
        found = []
        for row in range(len(lives.hardware)):
            key = policy, seed, first + row
            life = self._remembered.get(key) or custom_life(self, policy.function, lives, row)
            if first + row < _REMEMBERED_RUNS:
                self._remembered[key] = life
            found.append(life)
        return found

    @cached_property
    def _remembered(self) -> dict[tuple[RoutingPolicy, int, int], CustomLife]:
        return {}

    def _run_packed(
        self,
        policy: RoutingPolicy,
        lives: DrainDraws,
        seed: int,
        first: int,
        start: float = 0.0,
        until: float = math.inf,
        one_step: bool = False,
    ) -> History:
        history = History.empty(lives.hardware.shape)
        whole = not (start or one_step) and until == math.inf
        if whole and life_work.fills_lanes(self, policy, len(lives.hardware)):
            with self.borrowed((policy, "lanes"), lambda: self.pack(policy)) as pack:
                lanes.live(pack, seed, first, lives, history)
            return history
        prepare = partial(self.prepare, policy, self.plan, one_step=one_step)
        with self.borrowed((policy, one_step), prepare) as (mesh, rules):
            events.live(mesh, rules, seed, first, lives, float(start), float(until), history)
        return history

    def pack(self, policy: RoutingPolicy) -> lanes.Pack:
        """Return fresh working arrays for many lives at once."""
        mesh, _ = self.prepare(policy, None)
        return lanes.new_pack(mesh.nodes, mesh.arcs, mesh.keys)

    def suits_lanes(self, policy: RoutingPolicy) -> bool:
        """Return whether `lanes` can run this policy, and is clearly quicker than repairs."""
        return life_work.suits_lanes(self, policy)

    @contextmanager
    def borrowed(self, key: Hashable, make: Callable[[], Any]) -> Iterator[Any]:
        """Lend working arrays that no other thread is using, and keep them for the next call."""
        spare = self._spare.setdefault(key, [])
        try:
            arrays = spare.pop()
        except IndexError:
            arrays = make()
        yield arrays
        spare.append(arrays)

    @property
    def packed(self) -> Drain:
        """The same network in the order that runs fastest. Its parts get the same draws."""
        return self if self.is_packed else self._packed[0]

    @cached_property
    def _spare(self) -> dict[Hashable, list[Any]]:
        """Working arrays that no thread is using. Making them costs as much as a life."""
        return {}

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if not name.startswith("_")}

    @cached_property
    def _packed(self) -> tuple[Drain, Ints, Ints, Ints]:
        """The same network with neighbours close in memory, and each part's row in this one."""
        renumbering = Renumbering.of(self.problem)
        nodes, number = renumbering.nodes, np.argsort(renumbering.nodes)
        rows = (2 * renumbering.links[:, None] + np.arange(2)).ravel().astype(np.int32)
        arcs = self.arcs[rows]
        arcs["sender"], arcs["receiver"] = number[arcs["sender"]], number[arcs["receiver"]]
        plan = None
        if self.plan:
            planned = np.argsort(rows)[self.plan.arcs]
            starts, order = grouped(arcs["sender"][planned], nodes.size)
            plan = ParentPlan(
                self.plan.planned[nodes], starts, planned[order], self.plan.shares[order]
            )
        energy, spent = self.energy.take(nodes), None if self.spent is None else self.spent[nodes]
        packed = Drain(renumbering.problem, self.ids[nodes], energy, arcs, plan, True, spent)
        return packed, nodes, renumbering.links, np.append(rows, np.int32(-1))  # no arc stays -1

    def work(self, policy: RoutingPolicy, until: float = math.inf) -> float:
        """Return about how many nanoseconds it takes to draw a life and follow it up to `until`."""
        if until == math.inf and self.suits_lanes(policy):
            return life_work.in_lanes(self, policy)
        return self.repair_work(policy, until)

    def repair_work(self, policy: RoutingPolicy, until: float = math.inf) -> float:
        """Return the same for a life that runs alone, as one does that is stopped and resumed."""
        return life_work.with_repairs(self, policy, until)

    @property
    def draw_work(self) -> float:
        """The counted work of drawing one replication."""
        links = self.problem.links
        per_link = 60.0 if links.ages.any() else 10.0 if links.can_fail.any() else 0.0
        return 15.0 * self.problem.size + per_link * len(links)

    @property
    def route_work(self) -> float:
        """The counted work of routing one state from nothing, and of following its routes."""
        return 60.0 * self.problem.size + 25.0 * len(self.problem.links)

    @cached_property
    def lane_work(self) -> dict[RoutingPolicy, float]:
        """What a life in lanes has been found to cost."""
        return {}

    @cached_property
    def counted_work(self) -> dict[tuple[RoutingPolicy, float], float]:
        """What `work` has found. It is pickled, so that no worker repeats a trial."""
        return {}


def _mains(size: int) -> Energy:
    """Return the energy of nodes that draw nothing and cannot run flat."""
    none, endless = np.zeros(size), np.full(size, np.inf)
    return Energy(
        capacity=np.array([Law("never").record()], LAW_DTYPE).repeat(size),
        mean_capacity=endless,
        usable=np.ones(size),
        leak=none,
        idle=none,
        search=none,
        harvest=none,
        rate=none,
        sense=none,
        transmit=none,
        receive=none,
        airtime=none,
        shelf_life=endless,
        calibrated=np.zeros(size, bool),
    )
