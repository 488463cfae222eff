"""The children of a level's states: keys are unpacked, taken through the steps and packed again."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from meshlife.engines.exact import program as p
from meshlife.engines.exact import steps as s
from meshlife.engines.exact.batch import BATCH, choose, get, put
from meshlife.engines.exact.circuit import FAILS
from meshlife.engines.exact.layout import (
    BASE,
    HALF,
    LABEL,
    MASK,
    OUTCOME,
    POOL,
    ROW,
    SHIFT,
    STRUCK,
    WEIGHT,
    StateLayout,
)
from meshlife.engines.exact.space import Space
from meshlife.engines.kernels.jit import inner, outer, wide
from meshlife.engines.kernels.simd import aligned, convert, load, splat, store, to_bits
from meshlife.model.arrays import Hashes, Ints

_PLACE = s.ROWS  # a row that numbers the states of a batch


class Transition(NamedTuple):
    """What takes the states of one level to the next. `pool` claims are undecided before it."""

    level: p.Level
    parents: Hashes  # words x states, with room to read a whole batch past the end
    before: StateLayout
    after: StateLayout
    pool: int


class Children(NamedTuple):
    """The children of some states: all of one side, and then all of the next."""

    keys: Hashes  # words x children, and room for a batch more
    outcomes: Ints
    pool: int  # the most undecided claims that any child has


class Expander:
    """Finds children, in memory of its own that each call uses again."""

    def __init__(self, program: p.Program) -> None:
        self._program = program
        self._table = aligned((_PLACE + 1, BATCH), np.int32)
        self._table[:] = 0
        self._table[WEIGHT : WEIGHT + p.MOST_SLOTS] = program.rules[p.UNIFORM]
        self._table[LABEL + p.GROUND_SLOT] = p.GROUNDED
        self._table[_PLACE] = np.arange(BATCH)
        self._keys, self._outcomes = Space(np.uint64), Space(np.int32)

    def expand(self, transition: Transition, first: int, last: int, sides: int) -> Children:
        """Return the children of the states `first:last`, on the side DOWN or UP, or on BOTH."""
        level, parents, before, after, pool = transition
        program, count = self._program, (last - first) * sides.bit_count()
        keys = self._keys.rows(after.words, count + BATCH)
        outcomes = self._outcomes.take(count + BATCH)
        pool = _expand(
            parents,
            first,
            last,
            sides,
            before.fields,
            pool,
            program.steps,
            program.occupants,
            level.first,
            level.last,
            program.rules,
            self._table,
            after.fields,
            keys,
            outcomes,
        )
        return Children(keys, outcomes[:count], pool)


@outer
def _expand(
    parents: Hashes,
    first: int,
    last: int,
    sides: int,
    parent_fields: Ints,
    parent_pool: int,
    steps: Ints,
    occupants: Ints,
    first_step: int,
    last_step: int,
    rules: Ints,
    table: Ints,
    fields: Ints,
    keys: Hashes,
    outcomes: Ints,
) -> int:
    side, start = p.DOWN if sides & p.DOWN else p.UP, first
    slots, done, most_pooled = occupants.shape[1], wide(0), 0
    while side & sides:
        size, pool = min(BATCH, last - start), parent_pool
        _unpack(parents, start, parent_fields, table)
        put(table, OUTCOME, choose(get(table, _PLACE) < size, s.OPEN, FAILS))
        for k in range(first_step, last_step):
            step = steps[k]
            code, place = step[p.CODE], step[p.PLACE]
            if not step[p.SIDES] & side:
                continue
            if code == p.JOIN:
                s.join(table, step, rules, slots)
            elif code == p.ENTER or code == p.ENTER_LEAF:
                s.enter(table, step, rules)
            elif code == p.LEAVE:
                put(table, s.LOSE, p.FIRST_LABEL + place)
                s.hand_on(table, step[p.SLOTS], place)
                if rules[p.LOSING]:
                    s.lose_if_complete(table, place)
            elif code == p.SHADE:
                for slot in range(slots):
                    if s.shade(table, step, rules, steps, occupants[k], slot):
                        s.hand_on(table, step[p.SLOTS], slot)
                        s.move_claims(table, step, pool)
            elif code == p.STRIKE:
                put(table, STRUCK, get(table, STRUCK) | place)
            elif code == p.FORGET:
                put(table, STRUCK, get(table, STRUCK) & ~place)
            elif code == p.TOUCH:
                s.touch(table, step, slots)
            elif code == p.ATTACH:
                s.attach(table, step)
            elif code == p.RETIRE:
                s.retire(table, step, rules, pool)
                pool += 1
            elif code == p.CHECK:
                put(table, s.KEEP, get(table, LABEL + place))
                s.weigh(table, step, pool)
                if rules[p.LIVE]:
                    s.seal(table, step, pool)
                else:
                    s.check_cluster(table, step, rules)
            if (pool or step[p.CLAIMS]) and (code == p.JOIN or code == p.LEAVE):
                s.move_claims(table, step, pool)
            if pool and (code == p.JOIN or code == p.LEAVE or code == p.RETIRE):
                s.settle_claims(table, step, rules, pool)
        step = steps[last_step - 1]
        weighed = s.may_be_safe(step, rules)
        if weighed:
            put(table, s.KEEP, p.DEAD)
            s.weigh(table, step, pool)
        s.decide(table, step, rules, weighed)
        s.sort_pool(table, pool)
        for row in range(POOL + most_pooled, POOL + pool):
            if to_bits((get(table, row) != 0) & (get(table, OUTCOME) == s.OPEN)):
                most_pooled = row - POOL + 1
        _pack(table, fields, keys, done)
        store(outcomes, (done,), get(table, OUTCOME))
        done, start = done + size, start + size
        if start == last:
            side, start = side << 1, first
    return most_pooled


@inner
def _unpack(keys: Hashes, first: int, fields: Ints, table: Ints) -> None:
    k = 0
    for half in range(fields[-1, HALF] + 1):
        bits = convert(load(keys, (half >> 1, first), BATCH) >> 32 * (half & 1), np.int32)
        while k < len(fields) and fields[k, HALF] == half:
            put(
                table,
                fields[k, ROW],
                (bits >> fields[k, SHIFT] & fields[k, MASK]) + fields[k, BASE],
            )
            k += 1


@inner
def _pack(table: Ints, fields: Ints, keys: Hashes, first: int) -> None:
    k = 0
    for half in range(2 * len(keys)):
        bits = splat(np.int32(0), BATCH)
        while k < len(fields) and fields[k, HALF] == half:
            bits = bits | (get(table, fields[k, ROW]) & fields[k, MASK]) << fields[k, SHIFT]
            k += 1
        whole = convert(bits, np.uint64)
        if half & 1:
            whole = whole << 32 | load(keys, (half >> 1, first), BATCH)
        store(keys, (half >> 1, first), whole)
