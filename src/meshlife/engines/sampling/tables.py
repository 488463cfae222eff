"""Inverse-transform sampling by tables: lognormal and gamma lives, made from exponential ones.

The log of a life is a smooth function of its hazard, -log S(life). A cubic on each sixteenth of an
octave of the hazard is within about 1e-6 of it, and many times quicker than inverting the law.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from meshlife.engines.kernels.jit import kernel, wide
from meshlife.engines.montecarlo.inverse_cdf import life_at
from meshlife.model.arrays import Array, Floats, Ints
from meshlife.model.laws import GAMMA, LOGNORMAL

_PIECE_BITS = 19  # of a float32's 23, which leaves 16 pieces to an octave
_MOST_HAZARD = 40.0  # 23 from a draw of 32 bits, and 14 from the oldest age
_FIRST, _LAST = np.array([2.0**-34, _MOST_HAZARD], np.float32).view(np.int32) >> _PIECE_BITS
_KNOTS = (1 - np.cos(np.pi * (np.arange(4) + 0.5) / 4)) / 2  # Chebyshev's, from 0 to 1
_MOST_TABLES = 1000  # gamma laws of further shapes are inverted draw by draw


class InverseTables(NamedTuple):
    """The parts with such laws. A row has the life scale exp(power cubic(hazard)) - age."""

    parts: Ints
    scales: Floats
    shapes: Floats
    powers: Floats
    ages: Floats
    tables: Ints  # of each row; past the last if it has none
    cubics: Floats  # tables x pieces x 4 coefficients

    @classmethod
    def of(cls, laws: Array) -> InverseTables | None:
        """Return the tables for a column of laws, if it needs any."""
        parts = np.flatnonzero((laws["kind"] == LOGNORMAL) | (laws["kind"] == GAMMA))
        if not parts.size:
            return None
        gamma, shapes = laws["kind"][parts] == GAMMA, laws["shape"][parts]
        distinct, tables = np.unique(np.where(gamma, shapes, 0.0), return_inverse=True)
        edges = (np.arange(_FIRST, _LAST + 2, dtype=np.int32) << _PIECE_BITS).view(np.float32)
        hazards = edges[:-1, None] + np.diff(edges)[:, None] * _KNOTS
        logs = np.empty((min(distinct.size, _MOST_TABLES), hazards.size))
        _tabulate(distinct, hazards.ravel(), logs)
        fit = np.linalg.inv(np.vander(_KNOTS))
        cubics = np.einsum("ck,tpk->tpc", fit, logs.reshape(len(logs), -1, _KNOTS.size), order="C")
        powers = np.where(gamma, 1.0, shapes)
        return cls(parts, laws["scale"][parts], shapes, powers, laws["age"][parts], tables, cubics)

    @property
    def work(self) -> float:
        """The counted work of one replication."""
        return float(np.where(self.tables < len(self.cubics), 8, 400).sum())


@kernel
def _tabulate(shapes: Floats, hazards: Floats, logs: Floats) -> None:
    """Shape 0 stands for the lognormal law, whose one table serves every sigma."""
    for table in range(logs.shape[0]):
        kind, shape = (GAMMA, shapes[table]) if shapes[table] else (LOGNORMAL, 1.0)
        for place in range(hazards.size):
            logs[table, place] = math.log(life_at(kind, 1.0, shape, math.exp(-hazards[place])))


@kernel
def lives_from_hazards(laws: InverseTables, ticks: Array) -> None:
    """Turn the float32 hazards in these parts' rows into lives. A tick of 0 stays."""
    for batch in range(ticks.shape[0]):
        for row, part in enumerate(laws.parts):
            lanes, table = ticks[batch, part], laws.tables[row]
            for lane, tick in enumerate(lanes):
                if tick == 0:
                    continue
                if table < len(laws.cubics):
                    x = (tick & (1 << _PIECE_BITS) - 1) * 2.0**-_PIECE_BITS
                    c = laws.cubics[table, (tick >> _PIECE_BITS) - _FIRST]
                    life = math.exp(laws.powers[row] * (((c[0] * x + c[1]) * x + c[2]) * x + c[3]))
                else:
                    survival = math.exp(-np.float64(np.uint32(tick).view(np.float32)))
                    life = life_at(wide(GAMMA), 1.0, laws.shapes[row], survival)
                rest = laws.scales[row] * life - laws.ages[row]
                lanes[lane] = max(np.float32(rest).view(np.int32), 1)
