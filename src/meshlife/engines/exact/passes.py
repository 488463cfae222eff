"""Passes over the levels of a module: probabilities, derivatives and the sizes of cuts."""

from __future__ import annotations

import itertools
import math

import numpy as np

from meshlife.engines.exact.circuit import FAILS, ROOT, WORKS, Module
from meshlife.engines.kernels.intrinsics import LANES, aligned, blend, fma
from meshlife.engines.kernels.jit import inlined, inner, outer, wide
from meshlife.model.arrays import Floats, Ints

_CALL_STATES = 1 << 22  # that one call of a kernel goes through, so that Ctrl-C is heard
_CACHED_STATES = 1 << 15
_START = np.array([0.0, 0.0, 1.0])  # the mass of a first level
# The values of the two outcomes, as pairs of doubles, by whether failing is the rarer.
_CERTAIN = {True: np.array([[1.0, 0.0], [0.0, 0.0]]), False: np.array([[0.0, 0.0], [1.0, 0.0]])}
NO_CUT = 1 << 14
# What `differentiate` finds for each input.
SLOPE, DOWN_IF_DOWN, DOWN_IF_UP = range(3)
# Where the rows of its batches start. Fixed places show the compiler that they do not overlap.
_BATCH = 128
_NEAR, _NEAR_TAIL, _FAR, _FAR_TAIL, _SLOPES, _IF_NEAR, _IF_FAR, _CELLS = range(
    0, 8 * _BATCH, _BATCH
)


def evaluate(modules: list[Module], up: Floats, down: Floats, *, works_only: bool = False) -> None:
    """Fill the last rows of `up` and `down`, signals x vectors, with the modules' outputs.

    `works_only` halves the work. `down` is then `1 - up`, and a tiny one loses its digits.
    """
    outputs, vectors = enumerate(modules, len(up) - len(modules)), up.shape[1]
    if vectors == 1:  # a row of lanes for each state would be mostly idle
        up, down, room = up[:, 0], down[:, 0], _room(modules, _CACHED_STATES)
        for output, module in outputs:
            inputs, starts, children, _ = module
            if len(children) <= _CACHED_STATES:  # one call, since a circuit may have many gates
                _carry(inputs, starts, children, 0, inputs.size, _START, up, down, output, room)
                continue
            mass = _START
            for span in _spans(module, _CACHED_STATES):
                mass = room[slice(*_carry(*module[:3], *span, mass, up, down, output, room))]
        return
    # A row of lanes holds the chances of working of so many vectors, and then those of failing.
    width = LANES if works_only else LANES // 2
    rows = ROOT + _widest(modules)
    values, chances = aligned((2, rows, LANES), np.float64), np.zeros((2, LANES))
    values[:, WORKS, :width] = values[:, FAILS, width:] = 1.0
    for output, module in outputs:
        inputs, starts, children, _ = module
        if len(children) * vectors <= _CALL_STATES:
            whole = 0, inputs.size, up, down, 0, vectors, width
            _evaluate(inputs, starts, children, *whole, output, values, chances)
            continue
        step = width * max(_CALL_STATES // len(children), 1)
        for first in range(0, vectors, step):
            some = first, min(first + step, vectors), width
            for span in reversed(_spans(module, _CALL_STATES)):
                _evaluate(*module[:3], *span, up, down, *some, output, values, chances)


def _spans(module: Module, states: int) -> list[tuple[int, int]]:
    """Cut the levels into ranges that have fewer than so many states before their last level."""
    if len(module.children) <= states:
        return [(0, module.inputs.size)]
    firsts = np.flatnonzero(np.diff(module.starts[:-1] // states, prepend=-1)).tolist()
    return list(itertools.pairwise([*firsts, module.inputs.size]))


def _widest(modules: list[Module]) -> int:
    return max([module.widest for module in modules], default=0)


def _room(modules: list[Module], states: int) -> Floats:
    """Return room for the mass of any of those spans, and of the level after it."""
    levels = states + 1  # at most, since each has a state
    return np.empty((1 + ROOT) * levels + 2 * _widest(modules))


@outer
def _evaluate(
    inputs: Ints,
    starts: Ints,
    children: Ints,
    first_level: int,
    last_level: int,
    up: Floats,
    down: Floats,
    first_vector: int,
    last_vector: int,
    width: int,
    output: int,
    values: Floats,
    chances: Floats,
) -> None:
    """Go backwards through a span of levels. The output is right once the first level is done."""
    for first in range(first_vector, last_vector, width):
        vectors = min(width, last_vector - first)
        for level in range(last_level - 1, first_level - 1, -1):
            for lane in range(LANES):
                vector = first + min(lane & width - 1, vectors - 1)
                chances[0, lane] = down[inputs[level], vector]
                chances[1, lane] = up[inputs[level], vector]
            here, below = values[level & 1], values[~level & 1]
            own = children[starts[level] : starts[level + 1]]
            for state in range(len(own)):
                blend(here, ROOT + state, below, own[state, 0], own[state, 1], chances)
        for lane in range(vectors):
            works = up[output, first + lane] = min(values[0, ROOT, lane], 1.0)
            fails = values[0, ROOT, width + lane] if width < LANES else 1.0 - works
            down[output, first + lane] = min(fails, 1.0)


@outer
def push(children: Ints, mass: Floats, up: float, down: float, below: Floats, begun: int) -> None:
    """Add the mass of some states to their children's, of which only the first have `begun`."""
    fresh = below[begun:]
    for state in range(fresh.size):
        fresh[state] = 0.0
    for state in range(len(children)):
        own = mass[state]
        below[children[state, 0]] += own * down
        below[children[state, 1]] += own * up


@outer
def _carry(
    inputs: Ints,
    starts: Ints,
    children: Ints,
    first_level: int,
    last_level: int,
    first_mass: Floats,
    up: Floats,
    down: Floats,
    output: int,
    mass: Floats,
) -> tuple[int, int]:
    """Fill `mass` with a span's levels and the one after it, and return where that one stands.

    Each level starts with the two outcomes so far. The output is right once the last is done.
    """
    for state in range(first_mass.size):
        mass[state] = first_mass[state]
    first = last = end = 0
    for level in range(first_level, last_level):
        own, signal = children[starts[level] : starts[level + 1]], inputs[level]
        first, last = last, last + ROOT + len(own)
        end = last + ROOT + starts[min(level + 2, inputs.size)] - starts[level + 1]
        push(own, mass[first + ROOT :], up[signal], down[signal], mass[last:end], wide(0))
        mass[last + FAILS] += mass[first + FAILS]
        mass[last + WORKS] += mass[first + WORKS]
    up[output], down[output] = min(mass[last + WORKS], 1.0), min(mass[last + FAILS], 1.0)
    return last, end


def differentiate(modules: list[Module], up: Floats, down: Floats) -> Floats:
    """Fill in the outputs for one vector, and return how each signal bears on its own module.

    The columns are the slope of the output, and its chance of being down if the signal is down,
    and if it is up. A signal that no module reads keeps NaN.

    Mass is carried forwards, then the chance of the rarer outcome backwards. Only the first level
    of each span keeps its mass, and the others find theirs again.
    """
    found = np.full((len(up), 3), np.nan)
    states = max(_CACHED_STATES, *(math.isqrt(len(m.children) * m.widest) for m in modules))
    room, batch = _room(modules, states), aligned((_CELLS,), np.float64)
    values = np.empty((2, ROOT + _widest(modules), 2))
    for output, module in enumerate(modules, len(up) - len(modules)):
        levels, spans, masses = module[:3], _spans(module, states), [_START]
        for span in spans:
            first, last = _carry(*levels, *span, masses[-1], up, down, output, room)
            masses.append(room[first:last].copy())
        outcomes = up[output], down[output]
        failing = bool(down[output] <= up[output])
        values[:, :ROOT] = _CERTAIN[failing]
        for k in reversed(range(len(spans))):
            if k < len(spans) - 1:
                _carry(*levels, *spans[k], masses[k], up, down, output, room)
            _pull(*levels, *spans[k], up, down, failing, room, values, batch, found)
        up[output], down[output] = outcomes
    return found


@outer
def _pull(
    inputs: Ints,
    starts: Ints,
    children: Ints,
    first_level: int,
    last_level: int,
    up: Floats,
    down: Floats,
    failing: bool,
    mass: Floats,
    values: Floats,
    batch: Floats,
    found: Floats,
) -> None:
    """Find the values of a span's states and the sums of its signals, a batch at a time.

    A slope is a sum of differences between children, which may agree in their first 18 digits. So
    the values are pairs of doubles, which hold 31.
    """
    for level in range(last_level - 1, first_level - 1, -1):
        signal, size = inputs[level], starts[level + 1] - starts[level]
        place = starts[level] - starts[first_level] + ROOT * (level - first_level)
        here, below = values[level & 1], values[~level & 1]
        likely, share = (1, down[signal]) if down[signal] <= up[signal] else (0, up[signal])
        for first in range(0, size, _BATCH):
            count = min(_BATCH, size - first)
            own, out = children[starts[level] + first :], here[ROOT + first :]
            for i in range(count):
                near, far = own[i, np.uint64(likely)], own[i, np.uint64(1 - likely)]
                batch[_NEAR + i], batch[_NEAR_TAIL + i] = below[near, 0], below[near, 1]
                batch[_FAR + i], batch[_FAR_TAIL + i] = below[far, 0], below[far, 1]
            _mix(batch, mass[place + ROOT + first :], count, share, failing)
            for i in range(count):
                out[i, 0], out[i, 1] = batch[_NEAR + i], batch[_NEAR_TAIL + i]
        slope = if_near = if_far = 0.0
        for i in range(min(_BATCH, size)):
            slope += batch[_SLOPES + i]
            if_near += batch[_IF_NEAR + i]
            if_far += batch[_IF_FAR + i]
            batch[_SLOPES + i] = batch[_IF_NEAR + i] = batch[_IF_FAR + i] = 0.0
        found[signal, SLOPE] = slope if likely == failing else -slope
        found[signal, DOWN_IF_DOWN] = (if_far if likely else if_near) + mass[place + FAILS]
        found[signal, DOWN_IF_UP] = (if_near if likely else if_far) + mass[place + FAILS]


@inner
def _mix(batch: Floats, mass: Floats, count: int, share: float, failing: bool) -> None:
    """Move each likelier child's value towards the rarer's by `share`."""
    offset, sign = (0.0, 1.0) if failing else (1.0, -1.0)
    for i in range(min(count, _BATCH)):
        near, near_tail = batch[_NEAR + i], batch[_NEAR_TAIL + i]
        far, far_tail = batch[_FAR + i], batch[_FAR_TAIL + i]
        gap, gap_tail = _two_sum(far, -near)
        gap_tail += far_tail - near_tail
        step = share * gap
        value, tail = _two_sum(near, step)
        batch[_NEAR + i] = value
        tail += near_tail + fma(share, gap_tail, fma(share, gap, -step))
        batch[_NEAR_TAIL + i] = tail
        batch[_SLOPES + i] += mass[i] * (gap + gap_tail)
        batch[_IF_NEAR + i] += mass[i] * (offset + sign * near + sign * near_tail)
        batch[_IF_FAR + i] += mass[i] * (offset + sign * far + sign * far_tail)


@inlined
def _two_sum(a: float, b: float) -> tuple[float, float]:
    """Return a + b, and what rounding took from it."""
    total = a + b
    part = total - a
    return total, (a - (total - part)) + (b - part)


@outer
def fewest_failures(inputs: Ints, starts: Ints, children: Ints, sizes: Ints, fewest: Ints) -> None:
    """Find how many more parts must fail from each state. Each level starts with its two outcomes.

    A signal goes down when `sizes` of its parts do. One of size 0 is down already.
    """
    for level in range(inputs.size, -1, -1):
        first = starts[level] + ROOT * level
        fewest[first + FAILS], fewest[first + WORKS] = 0, NO_CUT
        if level < inputs.size:
            size, below = sizes[inputs[level]], fewest[starts[level + 1] + ROOT * (level + 1) :]
            own, here = children[starts[level] : starts[level + 1]], fewest[first + ROOT :]
            for state in range(len(own)):
                if_up = below[own[state, 1]] if size else NO_CUT
                here[state] = min(size + below[own[state, 0]], if_up)
