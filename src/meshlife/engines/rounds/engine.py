"""A network that runs in rounds under one policy, ready to be simulated."""

from __future__ import annotations

import copy
import math
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from meshlife.engines.drain.capacities import draw_cells
from meshlife.engines.montecarlo.budget import BLOCK_WORK, MOST_WORK
from meshlife.engines.montecarlo.draws import node_lives, stream
from meshlife.engines.problem import Problem
from meshlife.engines.rounds import baselines, records, scheme
from meshlife.engines.rounds.baselines import Rule
from meshlife.engines.rounds.billing import ROUNDING
from meshlife.engines.rounds.records import LIFE, MARKS, MOST_ROUNDS, NODE, Scratch
from meshlife.model.arrays import Array, Bools, Floats, Ints
from meshlife.model.energy import Energy, energy_of
from meshlife.model.errors import InputError, LimitError, quoted
from meshlife.model.first_order import FirstOrderRadio
from meshlife.model.laws import FIXED
from meshlife.model.network import SINK, Network
from meshlife.model.notes import counted
from meshlife.model.policies import RoutingPolicy
from meshlife.model.rounds import RoundOptions

_NODE_WORK, _LIVING_WORK = 2.5, 5.0  # of any node in a round, and what a living one adds
_PYTHON_WORK = 40_000.0  # of a call of a scheme
_USUAL_SHARE = 0.25  # of the most rounds that a cell could pay for
_REMEMBERED_BYTES = 50e6
_METHODS = {
    "direct": baselines.DIRECT,
    "min_energy": baselines.MIN_ENERGY,
    "static_clusters": baselines.STATIC_CLUSTERS,
    "leach": baselines.ROTATING_HEADS,
    "sep": baselines.ROTATING_HEADS,
    "pegasis": baselines.CHAIN,
}


class Lives(NamedTuple):
    """What became of some replications, one to a row. Times are seconds, for each node."""

    dead: Floats
    lost: Floats  # when it died, or was cut off for good
    alone: Floats  # when it would die if it only sent its own reading, over no distance
    messages: Ints  # that reached a sink
    readings: Ints  # in those
    energy_left: Floats  # joules in all nodes, after each of MARKS


@dataclass(frozen=True, eq=False)
class Rounds:
    """Everything that decides who dies in which round. Rows are those of `problem`."""

    problem: Problem
    policy: RoutingPolicy
    radio: FirstOrderRadio
    options: RoundOptions
    names: Array
    points: Floats  # 3 x nodes
    energy: Energy
    current_factor: Floats
    _remembered: dict[tuple[int, int], Lives] = field(default_factory=dict)

    @classmethod
    def of(cls, network: Network, problem: Problem, policy: RoutingPolicy) -> Rounds:
        """Return the model of a network whose problem this is."""
        rows, radio = problem.node_rows, network.first_order
        assert radio is not None
        points = np.ascontiguousarray(network.points[rows].T)
        options, energy = RoundOptions.of(network, policy), energy_of(network, rows)
        factor = network.node_values("current_factor")[rows]
        rounds = cls(problem, policy, radio, options, network.names[rows], points, energy, factor)
        if rounds.most_rounds > MOST_ROUNDS or rounds._work_by_size > MOST_WORK:
            raise LimitError(
                f"one life of {counted(rounds.is_node.sum(), 'node')} under {policy.name} is too "
                f"long to simulate: it may last {rounds.most_rounds:,.0f} rounds",
                "Give fewer nodes or smaller batteries, such as '0.5 J': lives scale with them.",
            )
        return rounds

    def moved(self, network: Network, problem: Problem) -> Rounds:
        """Return the model of a network that differs from its own in the positions alone."""
        points = np.ascontiguousarray(network.points[problem.node_rows].T)
        moved = copy.copy(self)  # which keeps what `__getstate__` does
        vars(moved).update(problem=problem, points=points)
        return moved

    def __getstate__(self) -> dict[str, Any]:
        """Leave out all that was worked out from the positions."""
        state: dict[str, Any] = vars(self) | {"_remembered": {}}
        state.pop("_distances", None)
        return state

    @cached_property
    def _round_fraction(self) -> tuple[float, float]:
        numerator, denominator = Fraction(f"{self.options.round_s:.15g}").as_integer_ratio()
        return float(numerator), float(denominator)

    def seconds(self, rounds: ArrayLike) -> Floats:
        """Return when so many rounds are over, to the same last digit as the kernels."""
        numerator, denominator = self._round_fraction
        return np.multiply(rounds, numerator) / denominator

    @cached_property
    def is_node(self) -> Bools:
        """Which rows are no sinks."""
        return self.problem.roles != SINK

    @cached_property
    def can_die(self) -> Bools:
        """Which nodes' deaths count: not those sure to be down from the start, unless all are."""
        starts = self.is_node & self.problem.can_start
        if self.energy.level is not None:
            starts &= self.energy.level > 0
        return starts if starts.any() else self.is_node

    @cached_property
    def is_advanced(self) -> Bools:
        """Which nodes start with more energy: those whose ids have the lowest hashes."""
        rows = np.flatnonzero(self.is_node)
        count = math.floor(self.options.advanced * rows.size + 0.5)
        advanced = np.zeros(self.problem.size, bool)
        advanced[rows[np.argsort(self.problem.nodes.keys[rows])[:count]]] = True
        return advanced

    @cached_property
    def _endowment(self) -> Floats:
        return np.where(self.is_advanced, 1 + self.options.extra_energy, 1.0)

    @cached_property
    def _least_bill(self) -> Floats:
        return self.radio.electronics * self.radio.packet_size * self.current_factor

    @cached_property
    def most_rounds(self) -> float:
        """About how many rounds the best cell could pay for, if distance cost nothing."""
        joules = self.energy.mean_capacity * self.energy.usable * self._endowment
        return float((joules / self._least_bill)[self.is_node].max(initial=0.0))

    @cached_property
    def work(self) -> float:
        """The counted work of one replication, from the rounds and the deaths of the first."""
        if self.policy.function is not None:  # which is not called for a mere count
            return self._work_by_size
        lost = np.sort(self.lives(0, 0, 1).lost[0, self.is_node]) / self.options.round_s
        living = lost.size - np.searchsorted(lost, np.unique(lost), "right")
        return self._work_of(lost[-1], lost.sum(), lost.size + living.sum())

    @cached_property
    def _work_by_size(self) -> float:
        """The same for a long life, before any has been played."""
        size, rounds = self.problem.size, _USUAL_SHARE * self.most_rounds
        return self._work_of(rounds, rounds * size, min(size, rounds) * size / 4)

    def _work_of(self, rounds: float, node_rounds: float, planned: float) -> float:
        """Return the work of a life. `planned` sums the living nodes after each death."""
        size, heads = self.problem.size, self.options.heads
        work = 1e5 + _NODE_WORK * rounds * size + _LIVING_WORK * node_rounds
        if self.policy.function is not None:
            return work + rounds * _PYTHON_WORK
        pairs = {
            baselines.ROTATING_HEADS: 0.3 * heads * node_rounds,
            baselines.MIN_ENERGY: 2 * planned,
            baselines.CHAIN: 0.4 * planned,
            baselines.STATIC_CLUSTERS: (6 + 4 * heads * size) * size,
        }
        return float(work + pairs.get(self._rule.method, 0) * size)

    @cached_property
    def is_deterministic(self) -> bool:
        """Whether nothing is left to chance: no election, part, cell or message."""
        cells_are_fixed = bool((self.energy.capacity["kind"][self.is_node] == FIXED).all())
        is_sure = self.policy.plans and not (self.policy.elects or self.options.is_lossy)
        return is_sure and cells_are_fixed and self.problem.is_deterministic

    @cached_property
    def _rule(self) -> Rule:
        options, radio = self.options, self.radio
        hop = 2 * radio.electronics * radio.packet_size if options.count_electronics else 0.0
        return Rule(_METHODS[self.policy.name], options.heads, *options.epochs, hop)

    @cached_property
    def _distances(self) -> Floats:
        from scipy.spatial.distance import cdist

        return np.asarray(cdist(self.points.T, self.points.T))

    def lives(self, seed: int, first: int, runs: int) -> Lives:
        """Return replications from `first` on. The first few thousand are played only once."""
        room = _REMEMBERED_BYTES / (8 * (MARKS.size + 3 * self.problem.size))
        found = []
        for run in range(first, first + runs):
            key = (0, 0) if self.is_deterministic else (seed, run)
            life = self._remembered.get(key) or self._live(*key)
            if len(self._remembered) < room:
                self._remembered[key] = life
            found.append(life)
        return Lives(*map(np.array, zip(*found, strict=True)))

    def _live(self, seed: int, run: int) -> Lives:
        """Return one replication, without the axis for rows."""
        nodes, lives = self._nodes(seed, run), self._life(seed, run)
        lives["living"] = np.count_nonzero(nodes["alive"])
        flat = self.seconds(np.ceil(nodes["energy"] / self._least_bill + 1 - ROUNDING))
        alone = np.minimum(nodes["hardware"], np.where(self.is_node, flat, np.inf))
        energy_left = np.empty(MARKS.size)
        arrays = nodes, self.points, lives, energy_left
        if self.policy.function is None:
            status, scratch = records.GOING, Scratch.of(nodes["key"])
            spell = math.ceil(
                BLOCK_WORK / self._work_by_size * _USUAL_SHARE * max(self.most_rounds, 1)
            )
            while status == records.GOING:
                status = baselines.play(*arrays, self._rule, scratch, spell)
        else:
            rng = np.random.default_rng([seed, run])
            status = scheme.follow(self.policy.function, arrays, self._distances, rng)
        [life] = lives
        if status != records.ENDED:
            raise self._refusal(status, nodes, life)
        energy_left[life["mark"] :] = nodes["energy"].sum()
        dead, lost = nodes["dead"].copy(), nodes["lost"].copy()
        messages, readings = (nodes[name][~self.is_node].sum() for name in ("intact", "readings"))
        return Lives(dead, lost, alone, messages, readings, energy_left)

    def _nodes(self, seed: int, run: int) -> Array:
        keys, nodes = self.problem.nodes.keys, np.zeros(self.problem.size, NODE)
        charge = draw_cells(self.energy, None, keys, seed, run, 1)[1][0]
        nodes["energy"] = np.where(self.is_node, charge * self._endowment, 0.0)
        is_flat = self.is_node & (charge == 0)
        hardware = np.where(is_flat, 0.0, node_lives(self.problem, seed, run, 1)[0])
        nodes["hardware"] = nodes["dead"] = nodes["lost"] = hardware
        nodes["alive"] = self.is_node
        nodes["is_sink"] = nodes["works_as_sink"] = ~self.is_node
        nodes["key"], nodes["current_factor"] = keys, self.current_factor
        nodes["is_advanced"], nodes["fuses"] = self.is_advanced, self.policy.fuses
        return nodes

    def _life(self, seed: int, run: int) -> Array:
        life, radio = np.zeros(1, LIFE), self.radio
        for name in ("electronics", "amplifier", "far_amplifier", "aggregation"):
            life[name] = getattr(radio, name) * radio.packet_size
        life["crossover_squared"] = radio.crossover**2
        for name in ("is_lossy", "link_up", "pdr", "retries"):
            life[name] = getattr(self.options, name)
        life["round_numerator"], life["round_denominator"] = self._round_fraction
        life["elections"] = stream(seed, run, records.ELECTION)
        life["losses"] = stream(seed, run, records.LOSSES)
        life["pairs"] = stream(seed, run, records.PAIRS)
        return life

    def _refusal(self, status: int, nodes: Array, life: Array) -> Exception:
        if status == records.TOO_LONG:
            return LimitError(
                f"a life under {self.policy.name} went on for over {MOST_ROUNDS:,} rounds",
                "Give smaller batteries, or let the nodes send in more of the rounds.",
            )
        row = int(life["culprit"])
        if status == records.IN_A_CIRCLE:
            row = int(np.flatnonzero(nodes["waits_for"])[0])
        parent = int(nodes["parent"][row])
        sends = f"node {quoted(self.names[row])} (row {row}) sends to row {parent}"
        cause, remedy = {
            records.WRONG_LENGTH: (f"the plan has not {nodes.size} entries", scheme.WHAT_TO_RETURN),
            records.NO_SUCH_NODE: (f"{sends}, which does not exist", scheme.WHAT_TO_RETURN),
            records.TO_DEAD_NODE: (f"{sends}, which is dead", "Choose among state.alive."),
            records.IN_A_CIRCLE: (
                f"{sends}, and its message comes back to it",
                "Let each head send to state.sink.",
            ),
        }[status]
        place = f"{self.policy.name}, round {life['number'] + 1} (state.number {life['number']})"
        return InputError(cause, remedy, place=place)
