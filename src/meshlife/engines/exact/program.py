"""A graph and an order, written as the steps that the frontier kernel carries out.

Each level reads one signal. A vertex keeps one slot while it is on the frontier, a leaf one claim,
and a shock one bit. A state holds, for each slot, the label of its block (the vertices that are
joined so far) and that block's weight; for each claim, the set of blocks that the leaf is linked
to; and a counter of the weight that may still be lost, or is still to be gained.
"""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from meshlife.engines.exact.circuit import SURE, Signal
from meshlife.engines.exact.graph import GROUND, SignalGraph
from meshlife.model.arrays import Ints
from meshlife.model.network import LEAF, ROUTER, SINK

# What a step does, and to which child of a state.
STRIKE, FORGET, ENTER, ENTER_LEAF, JOIN, TOUCH, ATTACH, RETIRE, CHECK, LEAVE, SHADE, END = range(12)
DOWN, UP, BOTH = 1, 2, 3
# The columns of a step. SLOTS and CLAIMS are the sets in use, and REST the weight not yet entered.
# A vertex enters with notes: when it leaves, its turn in the order, and as bits the later turns of
# its neighbours, and of those that it has a sure link to. AHEAD is -1 if the bits do not suffice.
CODE, SIDES, PLACE, OTHER, LABEL, SHOCKS, LASTS, TURN, AHEAD, SURE_AHEAD = range(10)
SLOTS, CLAIMS, REST = range(SURE_AHEAD + 1, SURE_AHEAD + 4)
# The entries of the rules.
LOSING, CLUSTERS, LIVE, EMPTY_OK, SINK_LINK, START, UNIFORM = range(7)
# A block is labelled by its lowest slot, so that equal states look equal.
DEAD, GROUNDED, FIRST_LABEL = range(3)

MOST_SLOTS = 60
GROUND_SLOT = MOST_SLOTS  # always there, and so never stored
MOST_BITS = 29  # claims and shocks are sets in 32-bit words
MOST_POOLED = 64


class Level(NamedTuple):
    """The steps `first:last` follow one reading of `signal`. The rest is in use after them."""

    signal: Signal
    first: int
    last: int
    slots: int
    claims: int
    shocks: int
    retired: int  # leaves that are done with, and may join the pool of undecided claims
    sides: int  # on which anything changes


class Program(NamedTuple):
    """Everything that a sweep needs."""

    levels: list[Level]
    steps: Ints
    occupants: Ints  # steps x slots: the step at which the vertex in the slot entered
    rules: Ints
    slots: int  # the most that are in use at once
    forecast: float


def write_program(graph: SignalGraph, order: list[int], forecast: float) -> Program | None:
    """Return the program of this order, or None if its frontier is wider than a state can hold."""
    writer = _Writer(graph, _rules(graph), graph.weight)
    events = _schedule(graph, order)
    writer.lasts = {v: time for time, event in enumerate(events) for v in event}
    writer.turns = {v: turn for turn, v in enumerate(order)}
    for time, event in enumerate(events):
        v = event[0]
        if len(event) == 1:
            writer.shade(writer.turns[v])
            # If a link comes next and is not the last of `v`, then `u` is its other end.
            u = events[time + 1][-1] if writer.lasts[v] > time + 1 else v
            if writer.lasts[u] == time + 1 and writer.can_succeed(v, u):
                writer.succeed(v, u)
            else:
                writer.enter(v)
        elif event[1] in writer.places or event[1] not in writer.turns:  # else it was succeeded
            writer.link(*event)
        for v in event:
            if writer.lasts[v] == time and v in writer.places:
                writer.leave(v)
        if writer.too_wide:
            return None
    writer.emit(END, BOTH)
    writer.close_level()
    steps = np.array(writer.steps, np.int64)
    occupants, rules = _occupants(steps, writer.widest), np.array(writer.rules, np.int64)
    return Program(writer.levels, steps, occupants, rules, writer.widest, forecast)


def _occupants(steps: Ints, slots: int) -> Ints:
    entering = np.flatnonzero(steps[:, CODE] == ENTER)
    entered = np.zeros((len(steps), slots), np.uint32)
    entered[entering, steps[entering, PLACE]] = entering
    return np.maximum.accumulate(entered, out=entered)


def _rules(graph: SignalGraph) -> list[int]:
    """Count the weight lost or the weight gained, whichever is decided sooner."""
    may_lose = 0 if graph.every or graph.live else graph.weight - graph.needed
    losing = graph.every or graph.live or may_lose < graph.needed
    uniform = graph.every and all(v.weight and v.role == ROUTER for v in graph.vertices.values())
    start = may_lose + 1 if losing else graph.needed
    return [losing, graph.clusters, graph.live, graph.empty_ok, graph.sink_link, start, uniform]


def _schedule(graph: SignalGraph, order: list[int]) -> list[tuple[int, ...]]:
    """Return the vertices and the links in turn. Links that let a vertex leave come first."""
    vertices = graph.vertices
    placed = set() if GROUND in order else {GROUND}
    waiting = {v: len(vertex.links) for v, vertex in vertices.items()}
    events: list[tuple[int, ...]] = []
    for v in order:
        events.append((v,))
        links = vertices[v].links
        behind = [w for w in links if w in placed]
        for w in sorted(behind, key=lambda w: (links[w] != SURE, waiting[w])):
            events.append((v, w))
            waiting[w] -= 1
        waiting[v] -= len(behind)
        placed.add(v)
    return events


def _lowest_free(used: int) -> int:
    return (~used & (used + 1)).bit_length() - 1


@dataclass
class _Writer:
    graph: SignalGraph
    rules: list[int]
    rest: int
    lasts: dict[int, int] = field(default_factory=dict)  # when each vertex leaves
    turns: dict[int, int] = field(default_factory=dict)
    places: dict[int, int] = field(default_factory=dict)  # the slot or claim of each vertex
    bits: dict[int, int] = field(default_factory=dict)  # the bit of each shock
    steps: list[tuple[int, ...]] = field(default_factory=list)
    levels: list[Level] = field(default_factory=list)
    signal: Signal = SURE
    slots: int = 0
    claims: int = 0
    shocks: int = 0
    retired: int = 0
    sides: int = 0
    last_shade: int = -1  # the turn before which it came
    widest: int = 0
    sure_until: int = -1  # the last turn that a placed vertex has a sure link to
    too_wide: bool = False

    def __post_init__(self) -> None:
        vertices = self.graph.vertices.values()
        self.members = Counter(shock for vertex in vertices for shock in vertex.shocks)
        self.most_slots = MOST_BITS if any(v.role == LEAF for v in vertices) else MOST_SLOTS

    def emit(self, code: int, sides: int, *given: int) -> None:
        self.sides |= sides
        padding = (0,) * (SLOTS - PLACE - len(given))
        self.steps.append((code, sides, *given, *padding, self.slots, self.claims, self.rest))

    def read(self, signal: Signal) -> int:
        """Start a level for `signal` if it can fail, and return the sides on which it is up."""
        if signal == SURE:
            return BOTH
        if self.signal != SURE:
            self.close_level()
        self.signal = signal
        return UP

    def close_level(self) -> None:
        first = self.levels[-1].last if self.levels else 0
        in_use = self.slots, self.claims, self.shocks
        self.levels.append(
            Level(self.signal, first, len(self.steps), *in_use, self.retired, self.sides)
        )
        self.signal, self.retired, self.sides = SURE, 0, 0

    def enter(self, v: int) -> None:
        vertex = self.graph.vertices[v]
        threats = sum(self._shock_bit(shock) for shock in vertex.shocks)
        if vertex.sure and self.signal != SURE and any(s != SURE for s in vertex.links.values()):
            self.close_level()  # it enters with its first link, which keeps the keys short
        sides = self.read(vertex.signal)
        leaf = vertex.role == LEAF
        place = self.places[v] = _lowest_free(self.claims if leaf else self.slots)
        if leaf:
            self.claims |= 1 << place
        else:
            self.slots |= 1 << place
            self.widest = max(self.widest, place + 1)
        self.too_wide |= place >= self.most_slots
        self.rest -= vertex.weight
        code, notes = ENTER_LEAF if leaf else ENTER, self._notes(v)
        label = GROUNDED if vertex.role == SINK else FIRST_LABEL + place
        self.emit(code, sides, place, vertex.weight, label, threats, *notes)
        if sides == UP:
            self.emit(code, DOWN, place, vertex.weight, DEAD, 0, *notes)
        for shock in vertex.shocks:
            self.members[shock] -= 1
            if not self.members[shock]:
                self.shocks ^= self.bits[shock]
                self.emit(FORGET, BOTH, self.bits[shock])

    def _notes(self, v: int) -> tuple[int, ...]:
        vertex, turn, ahead, sure = self.graph.vertices[v], self.turns[v], 0, 0
        for w, signal in vertex.links.items():
            gap = self.turns.get(w, -1) - turn
            if gap > 62:
                ahead = -1
            elif gap > 0:
                ahead |= 1 << gap
                sure |= (signal == SURE) << gap
        if vertex.role != ROUTER:
            return self.lasts[v], turn, -1, 0
        self.sure_until = max(self.sure_until, turn + sure.bit_length() - 1)
        return self.lasts[v], turn, ahead, sure

    def shade(self, turn: int) -> None:
        """Before a turn, forget the vertices whose links to come add nothing to their blocks."""
        if self.sure_until >= turn and self.slots.bit_count() > 1:
            self.emit(SHADE, BOTH, turn)
            self.last_shade = turn

    def _shock_bit(self, shock: int) -> int:
        if shock not in self.bits:
            self.read(shock)
            self.bits[shock] = 1 << _lowest_free(self.shocks)
            self.shocks |= self.bits[shock]
            self.too_wide |= self.shocks >> MOST_BITS > 0
            self.emit(STRIKE, DOWN, self.bits[shock])
        return self.bits[shock]

    def link(self, a: int, b: int) -> None:
        vertices = self.graph.vertices
        sides = self.read(vertices[a].links[b])
        if vertices[a].role != ROUTER:
            a, b = b, a
        slot, other = self.places.get(a, GROUND_SLOT), self.places.get(b, GROUND_SLOT)
        code = {ROUTER: JOIN, SINK: TOUCH, LEAF: ATTACH}[vertices[b].role]
        self.emit(code, sides, slot, other)
        if not self.graph.live:
            self._check_cluster(sides, slot)

    def _check_cluster(self, sides: int, slot: int) -> None:
        """Ask whether the block of a slot meets a requirement on clusters, if it can."""
        rules = self.rules
        if rules[CLUSTERS] and (rules[LIVE] or not rules[LOSING] or self.rest < rules[START]):
            self.emit(CHECK, sides, slot)

    def can_succeed(self, v: int, u: int) -> bool:
        """Whether `v`, once it is joined to `u`, is to a state just what `u` was."""
        new, old = self.graph.vertices[v], self.graph.vertices[u]
        return bool(
            u in self.places
            and all(vertex.sure and vertex.role == ROUTER for vertex in (new, old))
            and new.links[u] != SURE
            and (self.rules[UNIFORM] or not new.weight)
            and not self.graph.live
            and self.last_shade <= self.turns[u]
        )

    def succeed(self, v: int, u: int) -> None:
        """Give `v` the slot of `u`, whose last link leads to it. If that is up, nothing changes."""
        vertex, place = self.graph.vertices[v], self.places[u]
        self.read(vertex.links[u])
        self.leave(u, DOWN)
        self.places[v] = place
        self.slots |= 1 << place
        self.rest -= vertex.weight
        self.emit(ENTER, DOWN, place, vertex.weight, FIRST_LABEL + place, 0, *self._notes(v))

    def leave(self, v: int, sides: int = BOTH) -> None:
        place, role = self.places.pop(v), self.graph.vertices[v].role
        if role == LEAF:
            self.claims ^= 1 << place
            self.retired += 1
            self.emit(RETIRE, BOTH, place)
            return
        if role == ROUTER:
            self._check_cluster(sides, place)
        self.slots ^= 1 << place
        self.emit(LEAVE, sides, place)
