"""Battery capacities, drawn from the seed, the replication and the node's id."""

from __future__ import annotations

import math

import numpy as np

from meshlife.engines.drain.records import CAPACITIES
from meshlife.engines.kernels.jit import inner, kernel
from meshlife.engines.montecarlo.draws import GOLDEN, stream, uniform, uniforms
from meshlife.model.arrays import Array, Floats, Hashes
from meshlife.model.laws import FIXED, GAMMA, NEVER, life_at_survival


@inner
def _gamma(source: np.uint64, key: np.uint64, shape: float) -> float:
    """Draw a gamma number of scale 1 by Marsaglia and Tsang's method: inverting is far slower."""
    boost = uniform(source, key) ** (1 / shape) if shape < 1 else 1.0
    d = shape + (shape < 1) - 1 / 3
    while True:
        x = 2 * uniform(source, key + GOLDEN) - 1
        y = 2 * uniform(source, key + GOLDEN + GOLDEN) - 1
        key += GOLDEN + GOLDEN + GOLDEN
        square = x * x + y * y
        if square < 1:
            normal = x * math.sqrt(-2 * math.log(square) / square)
            cube, chance = (1 + normal / math.sqrt(9 * d)) ** 3, uniform(source, key)
            if cube > 0 and (
                chance < 1 - 0.0331 * normal**4
                or math.log(chance) < normal**2 / 2 + d * (1 - cube + math.log(cube))
            ):
                return d * cube * boost


@kernel
def _fill_gammas(keys: Hashes, shapes: Floats, seed: int, first: int, out: Floats) -> None:
    for run in range(out.shape[0]):
        source = stream(seed, first + run, CAPACITIES)
        for v in range(keys.size):
            out[run, v] = _gamma(source, keys[v], shapes[v])


def draw_capacities(laws: Array, keys: Hashes, seed: int, first: int, runs: int) -> Floats:
    """Return joules as replications x nodes, infinite on the mains."""
    kinds = laws["kind"]
    joules = np.tile(np.where(kinds == NEVER, np.inf, laws["scale"]), (runs, 1))
    if (rows := np.flatnonzero(kinds == GAMMA)).size:
        shapes, drawn = laws["shape"][rows] ** -2.0, np.empty((runs, rows.size))
        _fill_gammas(keys[rows], shapes, seed, first, drawn)
        joules[:, rows] = drawn * (laws["scale"][rows] / shapes)
    if (rows := np.flatnonzero((kinds != GAMMA) & (kinds != FIXED) & (kinds != NEVER))).size:
        chances = uniforms(keys[rows], seed, first, runs, CAPACITIES)
        joules[:, rows] = life_at_survival(laws[rows], chances)
    return joules
