"""What each step of a program does to a batch of states.

A batch is a table with one row per field and one column per state, so that every loop over states
is a plain loop over memory, which the compiler turns into vector instructions.
"""

from __future__ import annotations

import numpy as np

from meshlife.engines.exact import program as p
from meshlife.engines.exact.circuit import FAILS, ROOT, WORKS
from meshlife.engines.exact.layout import (
    CLAIM,
    COUNTER,
    FLAG,
    LABEL,
    LINKED,
    OUTCOME,
    POOL,
    STRUCK,
    WEIGHT,
)
from meshlife.engines.kernels.jit import inner, kernel
from meshlife.model.arrays import Ints

OPEN = ROOT  # the outcome of a state that has none yet
_KEEP, _LOSE, _VALUE = range(POOL + p.MOST_POOLED, POOL + p.MOST_POOLED + 3)  # working rows
ROWS = _VALUE + 1
_USABLE = 1 << p.DEAD  # marks the claim of a usable leaf that has links to come


@kernel(inline="always")  # every layer of calls would compile all the steps once more
def run_level(table: Ints, side: int, steps: Ints, rules: Ints, notes: Ints, pool: int) -> None:
    """Turn a batch of states into their children on one side. `pool` claims are undecided."""
    for k in range(len(steps)):
        step = steps[k]
        code, place = step[p.CODE], step[p.PLACE]
        if not step[p.SIDES] & side:
            continue
        if code == p.ENTER or code == p.ENTER_LEAF:
            for note in range(len(notes) if code == p.ENTER else 0):
                notes[note, p.FIRST_LABEL + place] = step[p.NOTES + note]
            _enter(table, step, rules)
        elif code == p.JOIN:
            _join(table, step, rules, notes[p.LASTS])
            _move_claims(table, step, pool)
        elif code == p.TOUCH:
            _touch(table, step)
        elif code == p.CHECK:
            _check_cluster(table, step, rules, pool)
        elif code == p.LEAVE:
            _leave(table, step, rules, pool)
        elif code == p.SHADE:
            _shade(table, step, notes, rules)
        elif code == p.ATTACH:
            _attach(table, step)
        elif code == p.RETIRE:
            _retire(table, step, rules, pool)
            pool += 1
        elif code != p.END:
            for i in range(table.shape[1]):
                table[STRUCK, i] = table[STRUCK, i] & ~place | place * (code == p.STRIKE)
        if code == p.JOIN or code == p.LEAVE or code == p.RETIRE:
            _settle_claims(table, step, rules, pool)
    _sort_pool(table, pool)
    _decide(table, steps[len(steps) - 1], rules, pool)


@inner
def _enter(table: Ints, step: Ints, rules: Ints) -> None:
    """Give a vertex its slot, or a leaf its claim. Under `live`, FLAG recalls an earlier one."""
    place, weight, label, threats = step[p.PLACE], step[p.OTHER], step[p.LABEL], step[p.SHOCKS]
    leaf = step[p.CODE] == p.ENTER_LEAF
    labels, struck, counter = (
        table[(CLAIM if leaf else LABEL) + place],
        table[STRUCK],
        table[COUNTER],
    )
    label = _USABLE if leaf and label != p.DEAD else label
    loss = weight if rules[p.LOSING] and not rules[p.LIVE] else 0
    for i in range(labels.size):
        labels[i] = p.DEAD if struck[i] & threats else label
        counter[i] -= 0 if labels[i] else loss
    if not leaf:
        weights, linked, capped = (
            table[WEIGHT + place],
            table[LINKED + place],
            min(weight, rules[p.START]),
        )
        for i in range(labels.size):
            weights[i], linked[i] = capped if labels[i] else 0, 0
    if rules[p.LIVE] and weight:
        flag, clusters = table[FLAG], rules[p.CLUSTERS]
        for i in range(labels.size):
            usable = labels[i] != p.DEAD
            counter[i] -= usable & flag[i] & clusters  # the one cluster is already complete
            flag[i] |= usable & ~clusters


@inner
def _top(slots: int) -> int:
    """Return the number after the highest slot in use. What a free one holds is never read."""
    top = 0
    while slots >> top:
        top += 1
    return top


@inner
def _spread(table: Ints, slots: int, wanted: Ints, values: Ints, target: Ints) -> None:
    """Copy `values` into the rows of `target`, one to a slot, where the label is `wanted`."""
    for slot in range(_top(slots)):
        labels, fields = table[LABEL + slot], target[slot]
        for i in range(fields.size):
            old, new = fields[i], values[i]
            fields[i] = new if labels[i] == wanted[i] else old


@inner
def _join(table: Ints, step: Ints, rules: Ints, lasts: Ints) -> None:
    """Merge the blocks of two slots. Weight that reaches the ground is gained."""
    a, b, slots = step[p.PLACE], step[p.OTHER], step[p.SLOTS]
    keep, lose, value, counter = table[_KEEP], table[_LOSE], table[_VALUE], table[COUNTER]
    firsts, seconds = table[LABEL + a], table[LABEL + b]
    for i in range(keep.size):  # look-ups in a loop of their own, so that the next is a vector loop
        value[i] = lasts[firsts[i] & 63] > lasts[seconds[i] & 63]
    for i in range(keep.size):
        first, second = firsts[i], seconds[i]
        merges = (first != second) & (first != p.DEAD) & (second != p.DEAD)
        winner, loser = (first, second) if value[i] else (second, first)
        keep[i], lose[i] = winner if merges else -1, loser if merges else -1
    for slot in range(_top(slots)):
        labels = table[LABEL + slot]
        for i in range(labels.size):
            label, winner = labels[i], keep[i]
            labels[i] = winner if label == lose[i] else label
    if not rules[p.UNIFORM]:
        first_weights, second_weights = table[WEIGHT + a], table[WEIGHT + b]
        gaining, cap = 1 - rules[p.LOSING], rules[p.START]
        for i in range(keep.size):
            weight = min(first_weights[i] + second_weights[i], cap)
            counter[i] -= weight * gaining if keep[i] == p.GROUNDED else 0
            value[i] = 0 if keep[i] == p.GROUNDED else weight
        _spread(table, slots, keep, value, table[WEIGHT:])
    if rules[p.SINK_LINK]:
        for i in range(keep.size):
            value[i] = table[LINKED + a, i] | table[LINKED + b, i]
        _spread(table, slots, keep, value, table[LINKED:])


@inner
def _claim_row(step: Ints, index: int) -> int:
    """Number the claims of the leaves on the frontier, then those of the pool. 0 is a free one."""
    if index >= 0:
        return POOL + index
    return CLAIM + ~index if step[p.CLAIMS] >> ~index & 1 else 0


@inner
def _move_claims(table: Ints, step: Ints, pool: int) -> None:
    """After a merge, let the claims on the block that lost its name follow it."""
    keep, lose = table[_KEEP], table[_LOSE]
    for index in range(-p.MOST_BITS * (step[p.CLAIMS] > 0), pool):
        row = _claim_row(step, index)
        if row > 0:
            claims = table[row]
            for i in range(claims.size):
                held = claims[i] >> (lose[i] & 31) & (lose[i] > 0)
                claims[i] = claims[i] & ~(held << (lose[i] & 31)) | held << (keep[i] & 31)


@inner
def _touch(table: Ints, step: Ints) -> None:
    """Note that the block of a slot has a link to a sink."""
    labels, sinks = table[LABEL + step[p.PLACE]], table[LABEL + step[p.OTHER]]
    for i in range(labels.size):
        table[_KEEP, i] = labels[i] if (labels[i] != p.DEAD) & (sinks[i] != p.DEAD) else -1
        table[_VALUE, i] = 1
    _spread(table, step[p.SLOTS], table[_KEEP], table[_VALUE], table[LINKED:])


@inner
def _attach(table: Ints, step: Ints) -> None:
    """Add the block of a slot to the claim of a leaf."""
    labels, claims = table[LABEL + step[p.PLACE]], table[CLAIM + step[p.OTHER]]
    for i in range(labels.size):
        claims[i] |= (claims[i] & _USABLE) << (labels[i] & 31)
        claims[i] = _USABLE | 1 << p.GROUNDED if claims[i] >> p.GROUNDED & 1 else claims[i]


@inner
def _retire(table: Ints, step: Ints, rules: Ints, pool: int) -> None:
    """Move the claim of a leaf that has no more links into the pool. An empty one is lost."""
    claims, losing = table[CLAIM + step[p.PLACE]], rules[p.LOSING]
    for i in range(claims.size):
        table[COUNTER, i] -= (claims[i] == _USABLE) & losing
        table[POOL + pool, i] = claims[i] & ~_USABLE


@inner
def _settle_claims(table: Ints, step: Ints, rules: Ints, pool: int) -> None:
    """Count the pooled leaves that reach the ground, and add those with one block to its weight."""
    counter, gaining, cap = table[COUNTER], 1 - rules[p.LOSING], rules[p.START]
    for row in range(POOL, POOL + pool):
        claims = table[row]
        for slot in range(p.MOST_BITS):
            if step[p.SLOTS] >> slot & 1:
                labels, weights = table[LABEL + slot], table[WEIGHT + slot]
                for i in range(claims.size):
                    only = (claims[i] == 1 << (labels[i] & 31)) & (labels[i] != p.GROUNDED)
                    weights[i] = min(weights[i] + only, cap)
        for i in range(claims.size):
            reaches = claims[i] >> p.GROUNDED & 1
            counter[i] -= reaches & gaining
            claims[i] = 0 if reaches | (claims[i] & (claims[i] - 1) == 0) else claims[i]


@inner
def _sort_pool(table: Ints, pool: int) -> None:
    for last in range(POOL + pool - 1, POOL, -1):
        for row in range(POOL, last):
            upper, lower = table[row], table[row + 1]
            for i in range(upper.size):
                upper[i], lower[i] = max(upper[i], lower[i]), min(upper[i], lower[i])


@inner
def _leave(table: Ints, step: Ints, rules: Ints, pool: int) -> None:
    """Free a slot. If its block is named after it, the block is complete, and its weight lost."""
    slot = step[p.PLACE]
    own = p.FIRST_LABEL + slot
    if rules[p.LOSING]:
        labels, weights, counter = table[LABEL + slot], table[WEIGHT + slot], table[COUNTER]
        for i in range(labels.size):
            counter[i] -= weights[i] if labels[i] == own else 0
    for index in range(-p.MOST_BITS * (step[p.CLAIMS] > 0), pool):
        row = _claim_row(step, index)
        if row > 0:
            for i in range(table.shape[1]):
                table[row, i] &= ~(1 << own)


@inner
def _shade(table: Ints, step: Ints, notes: Ints, rules: Ints) -> None:
    """Take a vertex for dead where its block has sure links to all its neighbours to come.

    Only members that leave later count, so the block keeps its label, and they cannot all rely on
    each other. In a dense mesh of sure links this merges most states.
    """
    turn, slots, bare = step[p.PLACE], step[p.SLOTS], table[_VALUE]
    for slot in range(_top(slots)):
        own, labels = p.FIRST_LABEL + slot, table[LABEL + slot]
        if not slots >> slot & 1 or notes[p.AHEAD, own] < 0:
            continue
        needs = notes[p.AHEAD, own] >> turn - notes[p.TURN, own]
        unmet = needs
        for other in range(_top(slots)):
            unmet &= ~_offer(step, notes, own, other)
        if unmet:
            continue
        wanted = np.int32(_squeeze(needs, needs))
        for i in range(bare.size):
            bare[i] = wanted
        for other in range(_top(slots)):
            offer = np.int32(_squeeze(_offer(step, notes, own, other), needs))
            others = table[LABEL + other]
            for i in range(bare.size if offer else 0):
                bare[i] &= ~(offer if others[i] == labels[i] else 0)
        for group in range(1 if rules[p.UNIFORM] else 3):  # the label, the weight and the link
            fields = table[LABEL + group * (WEIGHT - LABEL) + slot]
            for i in range(bare.size):
                fields[i] *= bare[i] != 0


@inner
def _offer(step: Ints, notes: Ints, own: int, slot: int) -> int:
    """Return the turns to come that a slot has sure links to, if it outlasts label `own`."""
    label = p.FIRST_LABEL + slot
    past = step[p.PLACE] - notes[p.TURN, label]
    if step[p.SLOTS] >> slot & 1 and past < 63 and notes[p.LASTS, label] > notes[p.LASTS, own]:
        return notes[p.SURE_AHEAD, label] >> past
    return 0


@inner
def _squeeze(bits: int, among: int) -> int:
    """Pack the `bits` at the places `among` into 32. The last stands for all that are left."""
    packed, place = 0, 0
    while among and place < 31:
        lowest = among & -among
        packed |= (bits & lowest != 0) << place
        among, place = among ^ lowest, place + 1
    return packed | ((among != 0) & (bits & among == among)) << 31


@inner
def _weigh(table: Ints, step: Ints, pool: int) -> None:
    """Sum the undecided weight outside the block named in row _KEEP, and the claims on it."""
    block, outside, inside = table[_KEEP], table[_VALUE], table[_LOSE]
    for i in range(block.size):
        outside[i], inside[i] = 0, 0
    slot = 0
    while step[p.SLOTS] >> slot:
        if step[p.SLOTS] >> slot & 1:
            labels, weights, own = table[LABEL + slot], table[WEIGHT + slot], p.FIRST_LABEL + slot
            for i in range(block.size):
                outside[i] += weights[i] if (labels[i] == own) & (block[i] != own) else 0
        slot += 1
    for index in range(-p.MOST_BITS * (step[p.CLAIMS] > 0), pool):
        row = _claim_row(step, index)
        if row > 0:
            claims = table[row]
            for i in range(block.size):
                held = claims[i] >> (block[i] & 31) & (block[i] > 0)
                inside[i] += held
                outside[i] += (claims[i] != 0) - held


@inner
def _check_cluster(table: Ints, step: Ints, rules: Ints, pool: int) -> None:
    """Pass the states in which the block of a slot is a cluster that meets the requirement."""
    slot, rest = step[p.PLACE], step[p.REST]
    labels, weights, linked = table[LABEL + slot], table[WEIGHT + slot], table[LINKED + slot]
    counter, outside, inside = table[COUNTER], table[_VALUE], table[_LOSE]
    for i in range(labels.size):
        table[_KEEP, i] = labels[i]
    _weigh(table, step, pool)
    if rules[p.LIVE]:
        _seal(table, step, pool)
        return
    losing, unlinked, outcome = rules[p.LOSING], 1 - rules[p.SINK_LINK], table[OUTCOME]
    for i in range(labels.size):
        few_lost, enough = outside[i] + rest < counter[i], weights[i] + inside[i] >= counter[i]
        meets = (few_lost if losing else enough) & (labels[i] != p.DEAD) & (linked[i] | unlinked)
        outcome[i] = WORKS if meets else outcome[i]


@inner
def _seal(table: Ints, step: Ints, pool: int) -> None:
    """Flag a complete block that holds all usable nodes so far: all later ones must be down."""
    slot = step[p.PLACE]
    flag, labels, weights = table[FLAG], table[LABEL + slot], table[WEIGHT + slot]
    for i in range(flag.size):
        sealed = (labels[i] == p.FIRST_LABEL + slot) & (table[_VALUE, i] == 0)
        flag[i] |= sealed
        weights[i] *= 1 - sealed
        table[_VALUE, i] = 1 - sealed
    for index in range(-p.MOST_BITS * (step[p.CLAIMS] > 0), pool):
        row = _claim_row(step, index)
        if row > 0:
            for i in range(flag.size):
                table[row, i] *= table[_VALUE, i]


@inner
def _decide(table: Ints, step: Ints, rules: Ints, pool: int) -> None:
    """Set the outcome where the counter has run out or no longer can, and cap the weights at it."""
    outcome, counter, flag, pending = table[OUTCOME], table[COUNTER], table[FLAG], table[_VALUE]
    run_out, safe = (FAILS, WORKS) if rules[p.LOSING] else (WORKS, FAILS)
    for i in range(outcome.size):
        outcome[i] = run_out if (outcome[i] == OPEN) & (counter[i] <= 0) else outcome[i]
    rest, last, empty_ok = step[p.REST], step[p.CODE] == p.END, rules[p.EMPTY_OK]
    if rules[p.LIVE] and last:
        for i in range(outcome.size):
            ending = WORKS if flag[i] | empty_ok else FAILS
            outcome[i] = ending if outcome[i] == OPEN else outcome[i]
    elif last or (rest < rules[p.START] and not (rules[p.CLUSTERS] and rules[p.LOSING])):
        for i in range(outcome.size):
            table[_KEEP, i] = p.DEAD
        _weigh(table, step, pool)
        settled = empty_ok or not rules[p.LIVE]
        safe = FAILS if rules[p.CLUSTERS] else safe
        for i in range(outcome.size):
            out_of_reach = (pending[i] + rest < counter[i]) & (flag[i] | settled)
            outcome[i] = safe if (outcome[i] == OPEN) & (out_of_reach != 0) else outcome[i]
    for slot in range(p.MOST_SLOTS if rules[p.START] > 1 else 0):
        if step[p.SLOTS] >> slot & 1:
            weights = table[WEIGHT + slot]
            for i in range(outcome.size):
                weights[i] = min(weights[i], counter[i])
