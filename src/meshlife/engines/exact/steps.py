"""What each step of a program does to a batch of states.

`get`, `put` and `choose` act on a field of all the states at once, and so do the operators.
"""

from __future__ import annotations

import numpy as np

from meshlife.engines.exact import program as p
from meshlife.engines.exact.batch import BATCH, choose, get, put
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
from meshlife.engines.kernels.jit import inner
from meshlife.engines.kernels.simd import both, either, splat, to_bits
from meshlife.model.arrays import Ints

OPEN = ROOT  # the outcome of a state that has none yet
# Working rows: a label that replaces another, the one that it replaces, and what `weigh` finds.
KEEP, LOSE, _OUTSIDE, _INSIDE, _MEMBERS = range(POOL + p.MOST_POOLED, POOL + p.MOST_POOLED + 5)
ROWS = _MEMBERS + 1
_USABLE = 1 << p.DEAD  # marks the claim of a usable leaf that has links to come
_NO_BLOCK = -1


@inner
def enter(table: Ints, step: Ints, rules: Ints) -> None:
    """Give a vertex its slot, or a leaf its claim. Under `live`, FLAG recalls an earlier one."""
    place, weight, label = step[p.PLACE], step[p.OTHER], step[p.LABEL]
    labels = choose(get(table, STRUCK) & step[p.SHOCKS] == 0, label, p.DEAD)
    usable, counter = labels != p.DEAD, get(table, COUNTER)
    if step[p.CODE] == p.ENTER_LEAF:
        put(table, CLAIM - place, choose(usable, _USABLE, 0))
    else:
        put(table, LABEL + place, labels)
        put(table, WEIGHT + place, both(choose(usable, weight, 0), rules[p.START]))
        put(table, LINKED + place, 0)
    if not rules[p.LIVE]:
        put(table, COUNTER, counter - choose(usable, 0, weight * rules[p.LOSING]))
    elif weight and rules[p.CLUSTERS]:  # if flagged, the one cluster is already complete
        put(table, COUNTER, counter - choose(usable, get(table, FLAG), 0))
    elif weight:
        put(table, FLAG, choose(usable, 1, get(table, FLAG)))


@inner
def join(table: Ints, step: Ints, rules: Ints, slots: int) -> None:
    """Merge the blocks of two slots. Weight that reaches the ground is gained."""
    a, b = step[p.PLACE], step[p.OTHER]
    first, second = get(table, LABEL + a), get(table, LABEL + b)
    merges = (first != second) & (both(first, second) != p.DEAD)
    keep = choose(merges, both(first, second), _NO_BLOCK)
    lose = choose(merges, either(first, second), _NO_BLOCK)
    put(table, KEEP, keep)
    put(table, LOSE, lose)
    weight = both(get(table, WEIGHT + a) + get(table, WEIGHT + b), rules[p.START])
    if not rules[p.LOSING]:
        put(table, COUNTER, get(table, COUNTER) - choose(keep == p.GROUNDED, weight, 0))
    weight = choose(keep == p.GROUNDED, 0, weight)
    linked = get(table, LINKED + a) | get(table, LINKED + b)
    weighted, sink_link = not rules[p.UNIFORM], rules[p.SINK_LINK]
    for slot in range(slots):
        labels = get(table, LABEL + slot)
        labels = choose(labels == lose, keep, labels)
        put(table, LABEL + slot, labels)
        if weighted:
            put(table, WEIGHT + slot, choose(labels == keep, weight, get(table, WEIGHT + slot)))
        if sink_link:
            put(table, LINKED + slot, choose(labels == keep, linked, get(table, LINKED + slot)))


@inner
def hand_on(table: Ints, slots: int, slot: int) -> None:
    """Name the block LOSE, which has lost its lowest slot, after the next. That is KEEP, if any."""
    lose, heir = get(table, LOSE), splat(np.int32(_NO_BLOCK), BATCH)
    slot += 1
    while slots >> slot:
        if slots >> slot & 1:
            labels = get(table, LABEL + slot)
            heir = choose((labels == lose) & (heir == _NO_BLOCK), p.FIRST_LABEL + slot, heir)
            put(table, LABEL + slot, choose(labels == lose, heir, labels))
        slot += 1
    put(table, KEEP, heir)


@inner
def lose_if_complete(table: Ints, slot: int) -> None:
    """After `hand_on`: if the slot that has left was the last of its block, the weight is lost."""
    last = (get(table, LABEL + slot) == p.FIRST_LABEL + slot) & (get(table, KEEP) == _NO_BLOCK)
    put(table, COUNTER, get(table, COUNTER) - choose(last, get(table, WEIGHT + slot), 0))


@inner
def shade(table: Ints, step: Ints, rules: Ints, steps: Ints, occupants: Ints, slot: int) -> bool:
    """Take a vertex for dead where its block has sure links to all its neighbours to come.

    Only members that leave later count, so that they cannot all rely on each other. In a dense mesh
    of sure links this merges most states. Return whether any vertex went, with its label in LOSE.
    """
    turn, slots, own = step[p.PLACE], step[p.SLOTS], steps[occupants[slot]]
    if not slots >> slot & 1 or own[p.AHEAD] < 0:
        return False
    needs, labels = own[p.AHEAD] >> turn - own[p.TURN], get(table, LABEL + slot)
    # The neighbours to come that the block has no sure link to, as two halves of 64 bits.
    low, high = splat(np.int32(needs), BATCH), splat(np.int32(needs >> 32), BATCH)
    for other in range(len(occupants)):
        mate = steps[occupants[other]]
        past = turn - mate[p.TURN]
        if slots >> other & 1 and past < 63 and mate[p.LASTS] > own[p.LASTS]:
            offer, joined = mate[p.SURE_AHEAD] >> past, get(table, LABEL + other) == labels
            low = choose(joined, low & ~offer, low)
            high = choose(joined, high & ~offer >> 32, high)
    goes = (low | high == 0) & (labels != p.DEAD)
    put(table, LOSE, choose(goes, p.FIRST_LABEL + slot, _NO_BLOCK))
    put(table, LABEL + slot, choose(goes, p.DEAD, labels))
    if not rules[p.UNIFORM]:
        put(table, WEIGHT + slot, choose(goes, 0, get(table, WEIGHT + slot)))
        put(table, LINKED + slot, choose(goes, 0, get(table, LINKED + slot)))
    return to_bits(goes) != 0


@inner
def weigh(table: Ints, step: Ints, pool: int) -> None:
    """Sum the undecided weight outside the block KEEP, the claims on it, and its slots."""
    block, slots = get(table, KEEP), step[p.SLOTS]
    outside = inside = members = splat(np.int32(0), BATCH)
    slot = 0
    while slots >> slot:
        if slots >> slot & 1:
            labels = get(table, LABEL + slot)
            members = choose(labels == block, members + 1, members)
            counts = (labels == p.FIRST_LABEL + slot) & (labels != block)
            outside = outside + choose(counts, get(table, WEIGHT + slot), 0)
        slot += 1
    for row in range(_first_claim(step), POOL + pool):
        if row >= POOL or step[p.CLAIMS] >> CLAIM - row & 1:
            claims = get(table, row)
            held = choose(block > 0, claims >> (block & 31) & 1, 0)
            inside, outside = inside + held, outside + choose(claims != 0, 1, 0) - held
    put(table, _OUTSIDE, outside)
    put(table, _INSIDE, inside)
    put(table, _MEMBERS, members)


@inner
def may_be_safe(step: Ints, rules: Ints) -> bool:
    """Whether so little is left that `decide` needs all undecided weight to have been weighed."""
    if step[p.CODE] == p.END:
        return not rules[p.LIVE]
    return bool(step[p.REST] < rules[p.START] and not rules[p.CLUSTERS] & rules[p.LOSING])


@inner
def decide(table: Ints, step: Ints, rules: Ints, weighed: bool) -> None:
    """Set the outcome where the counter has run out or no longer can, and cap the weights at it."""
    counter, flag = get(table, COUNTER), get(table, FLAG)
    run_out, safe = (FAILS, WORKS) if rules[p.LOSING] else (WORKS, FAILS)
    ending = choose(counter > 0, OPEN, run_out)
    if weighed:
        settled = flag | rules[p.EMPTY_OK] | 1 - rules[p.LIVE] != 0
        out_of_reach = (get(table, _OUTSIDE) + step[p.REST] < counter) & settled
        ending = choose(out_of_reach, FAILS if rules[p.CLUSTERS] else safe, ending)
    elif step[p.CODE] == p.END:
        ending = choose(counter > 0, choose(flag | rules[p.EMPTY_OK] != 0, WORKS, FAILS), ending)
    outcome = get(table, OUTCOME)
    put(table, OUTCOME, choose(outcome == OPEN, ending, outcome))
    slots, slot = step[p.SLOTS] if rules[p.START] > 1 else 0, 0
    while slots >> slot:
        put(table, WEIGHT + slot, both(get(table, WEIGHT + slot), counter))
        slot += 1


@inner
def touch(table: Ints, step: Ints, slots: int) -> None:
    """Note that the block of a slot has a link to a sink."""
    labels, sinks = get(table, LABEL + step[p.PLACE]), get(table, LABEL + step[p.OTHER])
    block = choose(both(labels, sinks) != p.DEAD, labels, _NO_BLOCK)
    for slot in range(slots):
        inside = get(table, LABEL + slot) == block
        put(table, LINKED + slot, choose(inside, 1, get(table, LINKED + slot)))


@inner
def check_cluster(table: Ints, step: Ints, rules: Ints) -> None:
    """Pass the states in which the weighed block is a cluster that meets the requirement."""
    slot, counter = step[p.PLACE], get(table, COUNTER)
    if rules[p.LOSING]:
        meets = get(table, _OUTSIDE) + step[p.REST] < counter
    else:
        meets = get(table, WEIGHT + slot) + get(table, _INSIDE) >= counter
    meets = meets & (get(table, LABEL + slot) != p.DEAD)
    if rules[p.SINK_LINK]:
        meets = meets & (get(table, LINKED + slot) != 0)
    put(table, OUTCOME, choose(meets, WORKS, get(table, OUTCOME)))


@inner
def seal(table: Ints, step: Ints, pool: int) -> None:
    """Flag a complete block that holds all usable nodes so far: all later ones must be down."""
    slot = step[p.PLACE]
    complete = (get(table, LABEL + slot) == p.FIRST_LABEL + slot) & (get(table, _MEMBERS) == 1)
    sealed = complete & (get(table, _OUTSIDE) == 0)
    put(table, FLAG, choose(sealed, 1, get(table, FLAG)))
    put(table, WEIGHT + slot, choose(sealed, 0, get(table, WEIGHT + slot)))
    for row in range(_first_claim(step), POOL + pool):
        put(table, row, choose(sealed, 0, get(table, row)))


@inner
def _first_claim(step: Ints) -> int:
    """Return the first row that holds a claim. Those of the pool follow those of the frontier."""
    row, claims = POOL, step[p.CLAIMS]
    while claims:
        row, claims = row - 1, claims >> 1
    return row


@inner
def attach(table: Ints, step: Ints) -> None:
    """Add the block of a slot to the claim of a leaf."""
    claims = get(table, CLAIM - step[p.OTHER])
    claims = claims | (claims & _USABLE) << (get(table, LABEL + step[p.PLACE]) & 31)
    reaches = claims & 1 << p.GROUNDED != 0
    put(table, CLAIM - step[p.OTHER], choose(reaches, _USABLE | 1 << p.GROUNDED, claims))


@inner
def retire(table: Ints, step: Ints, rules: Ints, pool: int) -> None:
    """Move the claim of a leaf that has no more links into the pool. An empty one is lost."""
    claims = get(table, CLAIM - step[p.PLACE])
    put(table, COUNTER, get(table, COUNTER) - choose(claims == _USABLE, rules[p.LOSING], 0))
    put(table, POOL + pool, claims & ~_USABLE)


@inner
def move_claims(table: Ints, step: Ints, pool: int) -> None:
    """Turn claims on the block LOSE into claims on the block KEEP, or drop them if it is none."""
    keep, lose = get(table, KEEP), get(table, LOSE)
    old, new = choose(lose > 0, 1, 0) << (lose & 31), choose(keep > 0, 1, 0) << (keep & 31)
    for row in range(_first_claim(step), POOL + pool):
        claims = get(table, row)
        put(table, row, choose(claims & old != 0, claims ^ old | new, claims))


@inner
def settle_claims(table: Ints, step: Ints, rules: Ints, pool: int) -> None:
    """Count the pooled leaves that reach the ground, and add those with one block to its weight."""
    for row in range(POOL, POOL + pool):
        claims = get(table, row)
        for slot in range(p.MOST_BITS):
            if step[p.SLOTS] >> slot & 1:
                labels, weights = get(table, LABEL + slot), get(table, WEIGHT + slot)
                only = (claims == choose(labels > p.GROUNDED, 1, 0) << (labels & 31)) & (claims > 0)
                put(table, WEIGHT + slot, both(choose(only, weights + 1, weights), rules[p.START]))
        reaches = claims & 1 << p.GROUNDED != 0
        put(table, COUNTER, get(table, COUNTER) - choose(reaches, 1 - rules[p.LOSING], 0))
        put(table, row, choose(reaches | (claims & claims - 1 == 0), 0, claims))


@inner
def sort_pool(table: Ints, pool: int) -> None:
    """Put the pooled claims in falling order, so that equal states look equal."""
    for last in range(POOL + pool - 1, POOL, -1):
        for row in range(POOL, last):
            upper, lower = get(table, row), get(table, row + 1)
            put(table, row, either(upper, lower))
            put(table, row + 1, both(upper, lower))
