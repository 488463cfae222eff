"""State enumeration, bit-parallel over a few parts, for requirements that the frontier cannot do.

A truth table is a Python integer whose bit c says what holds in combination c, so that one AND or
OR handles all combinations.
"""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from meshlife.engines.exact.circuit import ROOT, Circuit, Module
from meshlife.engines.exact.diagram import Diagram
from meshlife.engines.problem import Arcs, Problem
from meshlife.model.arrays import Bools
from meshlife.model.network import LEAF, ROUTER, SINK

MOST_PARTS = 26
_CALL = 10  # what one operation on tables costs at the least, in states
_BITS_PER_STATE = 250  # and the bits that it handles in the time of one state
_MOST_TABLE_BYTES = 1 << 30


def cost(problem: Problem, variable: Bools) -> float:
    """Return about how many states of a frontier sweep take as long as the enumeration."""
    parts, criterion = int(variable.sum()), problem.criterion
    if parts > MOST_PARTS or (4 * problem.size + parts) << parts > 8 * _MOST_TABLE_BYTES:
        return np.inf
    operations = 12.0 * len(problem.links) * max(criterion.max_hops / 3, 1) + 20 * problem.size
    if problem.on_clusters:
        operations *= min(problem.size, parts + 1)
    if criterion.cover:
        operations += criterion.cover.nodes.size + 50 * criterion.cover.weights.size
    return operations * (_CALL + 2**parts / _BITS_PER_STATE) + 2**parts / 2


class TruthTables:
    """The truth tables of a problem over its variable parts. The first part is the highest bit."""

    def __init__(self, problem: Problem, variable: Bools) -> None:
        self.problem, self.variable = problem, variable
        self.parts = np.flatnonzero(variable)
        self.true = (1 << (1 << self.parts.size)) - 1
        up, table = [self.true] * variable.size, self.true
        for rank, part in enumerate(self.parts.tolist(), 1):
            table ^= table >> (1 << self.parts.size - rank)
            up[part] = table
        self.usable = up[: problem.size]
        self.links = up[problem.size :][: len(problem.links)]
        for shock, spared in enumerate(up[problem.size + len(problem.links) :]):
            for v in problem.shock_members[slice(*problem.shock_starts[shock : shock + 2])]:
                self.usable[v] &= spared
        self.roles = problem.roles.tolist()

    def holds(self) -> int:
        """Return where the requirement holds."""
        criterion, holds = self.problem.criterion, 0
        if self.problem.asks_for_cluster:
            for members, at_sink in self._clusters():
                holds |= self._suffices(members) & (at_sink if criterion.kind == "cluster" else -1)
        else:
            holds = self._suffices(self.reaching())
        if self.problem.is_live:
            anyone = _any(self.usable[v] for v in np.flatnonzero(self.problem.roles != SINK))
            holds = holds & anyone | (self.true ^ anyone) * criterion.empty_ok
        return holds

    def reaching(self) -> list[int]:
        """Return where each node reaches."""
        problem = self.problem
        if problem.has_sink:
            sinks = {v: self.usable[v] for v, role in enumerate(self.roles) if role == SINK}
            return self._flood(sinks, problem.hears, (SINK, ROUTER), problem.criterion.max_hops)
        best, largest, found = [0] * problem.size, [0] * problem.size.bit_length(), 0
        for members, _ in self._clusters():
            size = _total(((members[v], 1) for v in np.flatnonzero(problem.senses)), len(largest))
            wins = _any(members) & ~(found & _at_least(largest, size, self.true))
            found |= wins
            best = [old & ~wins | new & wins for old, new in zip(best, members, strict=True)]
            largest = [old & ~wins | new & wins for old, new in zip(largest, size, strict=True)]
        return best

    def _flood(
        self, new: dict[int, int], arcs: Arcs, relays: tuple[int, ...], hops: int = 0
    ) -> list[int]:
        reached = [new.get(v, 0) for v in range(self.problem.size)]
        starts, others, links = (array.tolist() for array in arcs)
        for _ in range(hops or self.problem.size):
            heard: dict[int, int] = {}
            for v, table in new.items():
                for arc in range(starts[v], starts[v + 1]) if self.roles[v] in relays else ():
                    heard[others[arc]] = heard.get(others[arc], 0) | table & self.links[links[arc]]
            new = {}
            for v, table in heard.items():
                if (grown := reached[v] | table & self.usable[v]) != reached[v]:
                    new[v] = reached[v] = grown
        return reached

    def _clusters(self) -> Iterable[tuple[list[int], int]]:
        """Yield each router's cluster where its key is the smallest, and its link to a sink."""
        problem = self.problem
        relays = (SINK, ROUTER) if problem.criterion.kind == "connect" else (ROUTER,)
        left = list(self.usable)
        for v in np.argsort(problem.nodes.keys).tolist():
            if self.roles[v] in relays and left[v]:
                members = self._flood({v: left[v]}, problem.two_way, relays)
                left = [free & ~taken for free, taken in zip(left, members, strict=True)]
                outside = [w for w, role in enumerate(self.roles) if role not in (*relays, LEAF)]
                at_sink = _any(members[w] for w in outside) if problem.has_sink else self.true
                for w in outside:
                    members[w] = 0
                yield members, at_sink

    def _suffices(self, members: list[int]) -> int:
        problem, criterion = self.problem, self.problem.criterion
        if criterion.kind in {"reach", "connect"}:
            return self.true ^ _any(
                self.true ^ members[v] for v in np.flatnonzero(criterion.terminals)
            )
        if problem.is_live:
            counted = np.flatnonzero(problem.roles != SINK)
            return self.true ^ _any(self.usable[v] ^ members[v] for v in counted)
        if cover := criterion.cover:
            watchers = np.split(cover.nodes, cover.starts[1:-1])
            seen = (_any(members[v] for v in nodes.tolist()) for nodes in watchers)
            terms: Iterable[tuple[int, int]] = zip(seen, cover.weights.tolist(), strict=False)
            needed, most = cover.needed, cover.total
        else:
            terms = ((members[v], 1) for v in np.flatnonzero(problem.senses))
            needed, most = criterion.count, problem.size
        digits = [self.true * (needed >> digit & 1) for digit in range(most.bit_length())]
        return _at_least(_total(terms, len(digits)), digits, self.true)

    def diagram(self, table: int) -> Diagram:
        """Return the smallest layered diagram of a truth table."""
        circuit, count = Circuit(self.variable.size), 1 << self.parts.size
        if table in (0, self.true):
            circuit.add(circuit.constant(table != 0))
            return Diagram(circuit, self.variable, enumerated=True)
        packed = np.frombuffer(table.to_bytes(-(-count // 8), "little"), np.uint8)
        states, size, levels = np.unpackbits(packed, count=count, bitorder="little"), ROOT, []
        for _ in self.parts:
            pairs = states[::2].astype(np.min_scalar_type(size * size)) * size + states[1::2]
            outcomes = np.array([0, size + 1], pairs.dtype)
            distinct = np.concatenate([outcomes, np.setdiff1d(_distinct(pairs, size), outcomes)])
            levels.append(np.column_stack(np.divmod(distinct[ROOT:], size)).astype(np.uint32))
            order = np.argsort(distinct).astype(np.min_scalar_type(distinct.size))
            states, size = order[np.searchsorted(distinct[order], pairs)], distinct.size
        sizes = [len(level) for level in reversed(levels)]
        children = np.concatenate(levels[::-1])
        circuit.add(Module(self.parts, np.cumsum([0, *sizes]), children, max(sizes)))
        return Diagram(circuit, self.variable, enumerated=True)


def _distinct(pairs: np.ndarray, size: int) -> np.ndarray:
    if size * size > pairs.size:
        return np.unique(pairs)
    seen = np.zeros(size * size, bool)
    seen[pairs] = True
    return np.flatnonzero(seen).astype(pairs.dtype)


def _any(tables: Iterable[int]) -> int:
    found = 0
    for table in tables:
        found |= table
    return found


def _total(terms: Iterable[tuple[int, int]], width: int) -> list[int]:
    """Return the binary digits, lowest first, of the sum of the weights whose tables hold."""
    digits = [0] * width
    for table, weight in terms:
        carry = 0
        for place, digit in enumerate(digits):
            if weight >> place & 1:
                half = digit ^ table
                digits[place], carry = half ^ carry, digit & table | half & carry
            elif carry:
                digits[place], carry = digit ^ carry, digit & carry
    return digits


def _at_least(first: list[int], second: list[int], true: int) -> int:
    """Return where the first number is at least the second."""
    holds = true
    for a, b in zip(first, second, strict=True):
        differ = a ^ b
        holds = differ & a | holds & (true ^ differ)
    return holds
