"""What each step of a program does to a batch of states.

`get`, `put` and `choose` act on a field of all the states at once, and so do the operators.
"""

from __future__ import annotations

from meshlife.engines.exact import program as p
from meshlife.engines.exact.batch import choose, get, put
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
from meshlife.engines.kernels.simd import both, either
from meshlife.model.arrays import Ints

OPEN = ROOT  # the outcome of a state that has none yet
# Working rows: the blocks that keep and lose their label in a merge, and what `weigh` finds.
KEEP, _LOSE, _OUTSIDE, _INSIDE = range(POOL + p.MOST_POOLED, POOL + p.MOST_POOLED + 4)
ROWS = _INSIDE + 1
_USABLE = 1 << p.DEAD  # marks the claim of a usable leaf that has links to come
_NO_BLOCK = -1
_NEVER_LEAVES = 2**31 - 1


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
def join(table: Ints, step: Ints, rules: Ints, steps: Ints, occupants: Ints) -> None:
    """Merge the blocks of two slots. Weight that reaches the ground is gained."""
    a, b = step[p.PLACE], step[p.OTHER]
    first, second = get(table, LABEL + a), get(table, LABEL + b)
    first_lasts = choose(first == p.GROUNDED, _NEVER_LEAVES, 0)
    second_lasts = choose(second == p.GROUNDED, _NEVER_LEAVES, 0)
    for slot in range(len(occupants)):
        lasts = steps[occupants[slot], p.LASTS]
        first_lasts = choose(first == p.FIRST_LABEL + slot, lasts, first_lasts)
        second_lasts = choose(second == p.FIRST_LABEL + slot, lasts, second_lasts)
    merges, wins = (first != second) & (both(first, second) != p.DEAD), first_lasts > second_lasts
    keep = choose(merges, choose(wins, first, second), _NO_BLOCK)
    lose = choose(merges, choose(wins, second, first), _NO_BLOCK)
    put(table, KEEP, keep)
    put(table, _LOSE, lose)
    weight = both(get(table, WEIGHT + a) + get(table, WEIGHT + b), rules[p.START])
    if not rules[p.LOSING]:
        put(table, COUNTER, get(table, COUNTER) - choose(keep == p.GROUNDED, weight, 0))
    weight = choose(keep == p.GROUNDED, 0, weight)
    linked = get(table, LINKED + a) | get(table, LINKED + b)
    weighted, sink_link = not rules[p.UNIFORM], rules[p.SINK_LINK]
    for slot in range(len(occupants)):
        labels = get(table, LABEL + slot)
        labels = choose(labels == lose, keep, labels)
        put(table, LABEL + slot, labels)
        if weighted:
            put(table, WEIGHT + slot, choose(labels == keep, weight, get(table, WEIGHT + slot)))
        if sink_link:
            put(table, LINKED + slot, choose(labels == keep, linked, get(table, LINKED + slot)))


@inner
def leave(table: Ints, slot: int) -> None:
    """If the block of a slot that leaves is named after it, it is complete, and its weight lost."""
    complete = get(table, LABEL + slot) == p.FIRST_LABEL + slot
    put(table, COUNTER, get(table, COUNTER) - choose(complete, get(table, WEIGHT + slot), 0))


@inner
def shade(table: Ints, step: Ints, rules: Ints, steps: Ints, occupants: Ints) -> None:
    """Take a vertex for dead where its block has sure links to all its neighbours to come.

    Only members that leave later count, so the block keeps its label, and they cannot all rely on
    each other. In a dense mesh of sure links this merges most states.
    """
    turn, slots = step[p.PLACE], step[p.SLOTS]
    for slot in range(len(occupants)):
        own = steps[occupants[slot]]
        if not slots >> slot & 1 or own[p.AHEAD] < 0:
            continue
        needs, labels = own[p.AHEAD] >> turn - own[p.TURN], get(table, LABEL + slot)
        # The neighbours to come that the block has no sure link to, as two halves of 64 bits.
        low, high = choose(labels != p.DEAD, needs, 0), choose(labels != p.DEAD, needs >> 32, 0)
        for other in range(len(occupants)):
            mate = steps[occupants[other]]
            past = turn - mate[p.TURN]
            if slots >> other & 1 and past < 63 and mate[p.LASTS] > own[p.LASTS]:
                offer = mate[p.SURE_AHEAD] >> past
                if offer & needs:
                    joined = get(table, LABEL + other) == labels
                    low = choose(joined, low & ~offer, low)
                    high = choose(joined, high & ~offer >> 32, high)
        needed = low | high != 0
        put(table, LABEL + slot, choose(needed, labels, p.DEAD))
        if not rules[p.UNIFORM]:
            put(table, WEIGHT + slot, choose(needed, get(table, WEIGHT + slot), 0))
            put(table, LINKED + slot, choose(needed, get(table, LINKED + slot), 0))


@inner
def weigh(table: Ints, step: Ints, pool: int) -> None:
    """Sum the undecided weight outside the block named in row KEEP, and the claims on it."""
    block, slots = get(table, KEEP), step[p.SLOTS]
    outside, inside, slot = block & 0, block & 0, 0
    while slots >> slot:
        if slots >> slot & 1:
            own = p.FIRST_LABEL + slot
            counts = (get(table, LABEL + slot) == own) & (block != own)
            outside = outside + choose(counts, get(table, WEIGHT + slot), 0)
        slot += 1
    for row in range(_first_claim(step), POOL + pool):
        if row >= POOL or step[p.CLAIMS] >> CLAIM - row & 1:
            claims = get(table, row)
            held = choose(block > 0, claims >> (block & 31) & 1, 0)
            inside, outside = inside + held, outside + choose(claims != 0, 1, 0) - held
    put(table, _OUTSIDE, outside)
    put(table, _INSIDE, inside)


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
    sealed = (get(table, LABEL + slot) == p.FIRST_LABEL + slot) & (get(table, _OUTSIDE) == 0)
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
def update_claims(table: Ints, step: Ints, rules: Ints, pool: int) -> None:
    """Carry a step over to the leaves. The last of the `pool` claims is new if the step retires."""
    code, place = step[p.CODE], step[p.PLACE]
    if code == p.ATTACH:
        row = CLAIM - step[p.OTHER]
        claims = get(table, row)
        claims = claims | (claims & _USABLE) << (get(table, LABEL + place) & 31)
        put(table, row, choose(claims & 1 << p.GROUNDED != 0, _USABLE | 1 << p.GROUNDED, claims))
        return
    if code == p.RETIRE:  # an empty claim is lost
        claims = get(table, CLAIM - place)
        put(table, COUNTER, get(table, COUNTER) - choose(claims == _USABLE, rules[p.LOSING], 0))
        put(table, POOL + pool - 1, claims & ~_USABLE)
    elif code == p.JOIN:  # claims on the block that lost its label follow it
        keep, lose = get(table, KEEP) & 31, get(table, _LOSE)
        for row in range(_first_claim(step), POOL + pool):
            claims = get(table, row)
            held = choose(lose > 0, claims >> (lose & 31) & 1, 0)
            put(table, row, claims ^ held << (lose & 31) | held << keep)
    elif code == p.LEAVE:
        for row in range(_first_claim(step), POOL + pool):
            put(table, row, get(table, row) & ~(1 << p.FIRST_LABEL + place))
    else:
        return
    _settle_claims(table, step, rules, pool)


@inner
def _settle_claims(table: Ints, step: Ints, rules: Ints, pool: int) -> None:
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
