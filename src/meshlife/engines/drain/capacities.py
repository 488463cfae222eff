"""Battery capacities and charges, drawn from the seed, the replication and the node's id."""

from __future__ import annotations

import math

import numpy as np

from meshlife.engines.drain.records import CAPACITIES
from meshlife.engines.kernels.jit import inlined, outer
from meshlife.engines.montecarlo.draws import GOLDEN, stream, uniform, uniforms
from meshlife.model.arrays import Array, Bools, Floats, Hashes, Ints
from meshlife.model.energy import Energy
from meshlife.model.laws import FIXED, GAMMA, LEAST_SURVIVAL, NEVER, life_at_survival

_LEAST_LEFT = 0.02  # of a cell that should be flat by now, and is not
_FEW = 0.01


@inlined
def _gamma(source: np.uint64, key: np.uint64, shape: float) -> float:
    """Draw a gamma number of scale 1 by Marsaglia and Tsang's method: inverting is far slower.

    The squeeze is the first term of the series of the logarithm, with a bound on the rest.
    """
    boost = uniform(source, key) ** (1 / shape) if shape < 1 else 1.0
    d = (shape + 1 if shape < 1 else shape) - 1 / 3
    while True:
        x = 2 * uniform(source, key + GOLDEN) - 1
        y = 2 * uniform(source, key + GOLDEN + GOLDEN) - 1
        key += GOLDEN + GOLDEN + GOLDEN
        square = x * x + y * y
        if square < 1:
            t = x * math.sqrt(-2 * math.log(square) / (9 * d * square))
            cube, chance = (1 + t) ** 3, uniform(source, key)
            if cube > 0 and (
                (1 - chance) * min(1 + t, 1.0) > 0.75 * d * t**4
                or math.log(chance) < d * (4.5 * t**2 + 1 - cube + math.log(cube))
            ):
                return d * cube * boost


@outer
def _fill_gammas(
    keys: Hashes, rows: Ints, shapes: Floats, scales: Floats, seed: int, first: int, out: Floats
) -> None:
    for run in range(out.shape[0]):
        source = stream(seed, first + run, CAPACITIES)
        for place in range(rows.size):
            out[run, rows[place]] = _gamma(source, keys[place], shapes[place]) * scales[place]


def draw_capacities(laws: Array, keys: Hashes, seed: int, first: int, runs: int) -> Floats:
    """Return joules as replications x nodes, infinite on the mains."""
    kinds = laws["kind"]
    joules = np.tile(np.where(kinds == NEVER, np.inf, laws["scale"]), (runs, 1))
    if (rows := np.flatnonzero(kinds == GAMMA)).size:
        shapes = laws["shape"][rows] ** -2.0
        _fill_gammas(keys[rows], rows, shapes, laws["scale"][rows] / shapes, seed, first, joules)
    if (rows := np.flatnonzero((kinds != GAMMA) & (kinds != FIXED) & (kinds != NEVER))).size:
        chances = uniforms(keys[rows], seed, first, runs, CAPACITIES)
        joules[:, rows] = life_at_survival(laws[rows], chances)
    return joules


def draw_cells(
    energy: Energy, spent: Floats | None, keys: Hashes, seed: int, first: int, runs: int
) -> tuple[Floats, Floats]:
    """Return each cell's usable joules when new, and those of today, as replications x nodes.

    A cell that has `spent` some is drawn from those that can give so much.
    """
    usable = np.where(energy.on_battery, energy.usable, 1.0)
    capacity = draw_capacities(energy.capacity, keys, seed, first, runs)
    capacity *= usable
    charge = capacity if energy.level is None else capacity * energy.level
    if spent is None:
        return capacity, charge
    rows, charge = np.flatnonzero((spent > 0) & (usable > 0)), charge.copy()
    laws = energy.capacity[rows]
    laws["scale"] *= usable[rows]
    laws["age"] = np.minimum(spent[rows], _most_spent(energy, LEAST_SURVIVAL)[rows])
    charge[:, rows] = life_at_survival(laws, uniforms(keys[rows], seed, first, runs, CAPACITIES))
    capacity[:, rows] = laws["age"] + charge[:, rows]
    return capacity, charge


def is_overdue(energy: Energy, spent: Floats) -> Bools:
    """Return which cells have given more than all but a few of their kind can."""
    return (spent > 0) & (spent > _most_spent(energy, _FEW))


def _most_spent(energy: Energy, share: float) -> Floats:
    """Return the joules that this share of the cells can give, and still work."""
    joules = life_at_survival(energy.capacity, share)
    return (1 - _LEAST_LEFT) * joules * np.where(energy.on_battery, energy.usable, 1.0)
