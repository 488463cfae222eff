"""Passes over the levels of a module: probabilities, derivatives and the sizes of cuts."""

from __future__ import annotations

import numpy as np

from meshlife.engines.exact.circuit import FAILS, ROOT, WORKS, Module
from meshlife.engines.kernels.intrinsics import LANES, aligned, blend, fma
from meshlife.engines.kernels.jit import kernel, outer
from meshlife.model.arrays import Floats, Ints

_VECTORS = LANES // 2  # a row of lanes holds the chances of working, then those of failing
NO_CUT = 1 << 14
# What `differentiate` finds for each input.
SLOPE, DOWN_IF_DOWN, DOWN_IF_UP = range(3)
# Where the rows of its batches start. Fixed places show the compiler that they do not overlap.
_BATCH = 128
_NEAR, _NEAR_TAIL, _FAR, _FAR_TAIL, _SLOPES, _IF_NEAR, _IF_FAR, _CELLS = range(
    0, 8 * _BATCH, _BATCH
)


def evaluate(modules: list[Module], up: Floats, down: Floats) -> None:
    """Fill the last rows of `up` and `down`, signals x vectors, with the modules' outputs."""
    rows = ROOT + max((module.widest for module in modules), default=0)
    if up.shape[1] == 1:  # a row of lanes for each state would be mostly idle
        mass = np.empty((2, rows))
        for output, (inputs, starts, children, _) in enumerate(modules, len(up) - len(modules)):
            _carry(inputs, starts, children, up[:, 0], down[:, 0], output, mass)
        return
    values = aligned((2, rows, LANES), np.float64)
    values[:, :ROOT] = np.repeat([[0.0, 1.0], [1.0, 0.0]], _VECTORS, axis=1)
    chances = np.zeros((2, LANES))
    for output, (inputs, starts, children, _) in enumerate(modules, len(up) - len(modules)):
        _evaluate(inputs, starts, children, up, down, output, values, chances)


@outer
def _evaluate(
    inputs: Ints,
    starts: Ints,
    children: Ints,
    up: Floats,
    down: Floats,
    output: int,
    values: Floats,
    chances: Floats,
) -> None:
    for first in range(0, up.shape[1], _VECTORS):
        vectors = min(_VECTORS, up.shape[1] - first)
        for level in range(inputs.size - 1, -1, -1):
            for lane in range(LANES):
                vector = first + min(lane % _VECTORS, vectors - 1)
                chances[0, lane] = down[inputs[level], vector]
                chances[1, lane] = up[inputs[level], vector]
            here, below = values[level & 1], values[~level & 1]
            own = children[starts[level] : starts[level + 1]]
            for state in range(len(own)):
                blend(here, ROOT + state, below, own[state, 0], own[state, 1], chances)
        for lane in range(vectors):
            up[output, first + lane] = min(values[0, ROOT, lane], 1.0)
            down[output, first + lane] = min(values[0, ROOT, _VECTORS + lane], 1.0)


@outer
def push(children: Ints, mass: Floats, up: float, down: float, below: Floats) -> None:
    """Hand the mass of a level's states to the next. `below` starts with the two new outcomes."""
    for state in range(below.size):
        below[state] = 0.0
    for state in range(len(children)):
        own = mass[ROOT + state]
        below[children[state, 0]] += own * down
        below[children[state, 1]] += own * up


@outer
def _carry(
    inputs: Ints, starts: Ints, children: Ints, up: Floats, down: Floats, output: int, mass: Floats
) -> None:
    mass[0, ROOT], works, fails = 1.0, 0.0, 0.0
    for level in range(inputs.size):
        size = starts[level + 2] - starts[level + 1] if level + 1 < inputs.size else 0
        own, below = children[starts[level] : starts[level + 1]], mass[~level & 1, : ROOT + size]
        push(own, mass[level & 1], up[inputs[level]], down[inputs[level]], below)
        works, fails = works + below[WORKS], fails + below[FAILS]
    up[output], down[output] = min(works, 1.0), min(fails, 1.0)


def differentiate(modules: list[Module], up: Floats, down: Floats) -> Floats:
    """Fill in the outputs for one vector, and return how each signal bears on its own module.

    The columns are the slope of the output, and its chance of being down if the signal is down,
    and if it is up. A signal that no module reads keeps NaN.
    """
    found = np.full((len(up), 3), np.nan)
    mass = np.empty(max(len(m.children) + ROOT * len(m.starts) for m in modules))
    values = np.empty((2, ROOT + max(module.widest for module in modules), 2))
    batch = aligned((_CELLS,), np.float64)
    for output, (inputs, starts, children, _) in enumerate(modules, len(up) - len(modules)):
        _differentiate(inputs, starts, children, up, down, output, mass, values, batch, found)
    return found


@outer
def _differentiate(
    inputs: Ints,
    starts: Ints,
    children: Ints,
    up: Floats,
    down: Floats,
    output: int,
    mass: Floats,
    values: Floats,
    batch: Floats,
    found: Floats,
) -> None:
    """Carry mass forwards, then the chance of the rarer outcome backwards.

    A slope is a sum of differences between children, which may agree in their first 18 digits. So
    the backward pass works in pairs of doubles, which hold 31.
    """
    mass[FAILS], mass[WORKS], mass[ROOT] = 0.0, 0.0, 1.0
    first = last = 0
    for level in range(inputs.size):
        size = starts[level + 2] - starts[level + 1] if level + 1 < inputs.size else 0
        first, last = starts[level] + ROOT * level, starts[level + 1] + ROOT * (level + 1)
        own, signal = children[starts[level] : starts[level + 1]], inputs[level]
        push(own, mass[first:last], up[signal], down[signal], mass[last : last + ROOT + size])
        mass[last + FAILS] += mass[first + FAILS]
        mass[last + WORKS] += mass[first + WORKS]
    up[output], down[output] = min(mass[last + WORKS], 1.0), min(mass[last + FAILS], 1.0)
    failing = down[output] <= up[output]
    for half in range(2):
        values[half, FAILS, 0], values[half, WORKS, 0] = failing, not failing
        values[half, FAILS, 1] = values[half, WORKS, 1] = 0.0
    for level in range(inputs.size - 1, -1, -1):
        first, signal = starts[level] + ROOT * level, inputs[level]
        own = children[starts[level] : starts[level + 1]]
        here, below, result = values[level & 1], values[~level & 1], found[signal]
        chances = up[signal], down[signal]
        _pull(own, mass[first + ROOT :], chances, failing, below, here, batch, result)
        result[DOWN_IF_DOWN] += mass[first + FAILS]
        result[DOWN_IF_UP] += mass[first + FAILS]


@outer
def _pull(
    children: Ints,
    mass: Floats,
    chances: tuple[float, float],
    failing: bool,
    below: Floats,
    here: Floats,
    batch: Floats,
    result: Floats,
) -> None:
    """Find the values of one level's states, and the sums of `result`, a batch at a time."""
    up, down = chances
    likely, share = (1, down) if down <= up else (0, up)
    span = min(_BATCH, len(children))
    for row in range(_SLOPES, _CELLS, _BATCH):
        for i in range(span):
            batch[row + i] = 0.0
    for first in range(0, len(children), _BATCH):
        own, out = children[first : first + _BATCH], here[ROOT + first :]
        for i in range(len(own)):
            near, far = own[i, np.uint64(likely)], own[i, np.uint64(1 - likely)]
            batch[_NEAR + i], batch[_NEAR_TAIL + i] = below[near, 0], below[near, 1]
            batch[_FAR + i], batch[_FAR_TAIL + i] = below[far, 0], below[far, 1]
        _mix(batch, mass[first : first + len(own)], share, failing)
        for i in range(len(own)):
            out[i, 0], out[i, 1] = batch[_NEAR + i], batch[_NEAR_TAIL + i]
    result[SLOPE] = result[DOWN_IF_DOWN] = result[DOWN_IF_UP] = 0.0
    for i in range(span):
        result[SLOPE] += batch[_SLOPES + i] if likely == failing else -batch[_SLOPES + i]
        result[DOWN_IF_DOWN] += batch[(_IF_FAR if likely else _IF_NEAR) + i]
        result[DOWN_IF_UP] += batch[(_IF_NEAR if likely else _IF_FAR) + i]


@outer
def _mix(batch: Floats, mass: Floats, share: float, failing: bool) -> None:
    """Move each likelier child's value towards the rarer's by `share`."""
    offset, sign = (0.0, 1.0) if failing else (1.0, -1.0)
    for i in range(min(mass.size, _BATCH)):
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


@kernel(_nrt=False, inline="always")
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
