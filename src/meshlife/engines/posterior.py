"""Equally likely lifetime laws, from their posterior distribution given field records.

Under censoring, scale and shape are strongly tied, so whole laws are drawn. The posterior is
integrated on grids, without random numbers, and each family counts by its marginal likelihood.

The prior of the log scale is the square root of the chance of failing within the records' ages.
That is Jeffreys' for an exponential law in a test of fixed length: with r failures among many units
in a time T, 2T / mean is chi-square with 2r + 1 degrees of freedom, even if r is 0. The prior of
the shape is wide but proper, since a few failures say next to nothing of it.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np
from scipy import integrate

from meshlife.engines.likelihood import SHAPES, Cost, thinned
from meshlife.model.arrays import Floats
from meshlife.model.laws import Law, life_at_survival
from meshlife.model.lifetimes import Lifetimes

#: The exponential law is a Weibull and a gamma law, and has no claim to more weight than the rest.
FAMILIES = ("weibull", "lognormal", "gamma")
# A Weibull shape is log-logistic: 0.35 to 6.5 with a chance of 95%, from early failures to wear.
_USUAL_SHAPE, _SHAPE_SPREAD = 1.5, 0.4
_GUMBEL_SIGMA = math.pi / math.sqrt(6)  # of log life, at a Weibull shape of 1
_LOG_SCALES = math.log(1e-3), math.log(1e17)  # seconds
_NEGLIGIBLE = 10.0  # a fall of the log density
_SHAPE_POINTS, _SCALE_POINTS, _FINE_POINTS, _MOST_ZOOMS = 21, 25, 101, 12
_QUANTILES = 500  # of the scale, at each shape
_AGE_STEPS = 80


class _Slice(NamedTuple):
    """The posterior at one shape of one family."""

    unit: Law  # with a scale of 1
    log_mass: float
    scales: Floats  # equally likely


def likely_laws(records: Lifetimes, count: int, families: Iterable[str] = FAMILIES) -> list[Law]:
    """Return `count` equally likely laws, in the order of their B10 lives.

    Those lives are the midpoints of as many equally likely strata.
    """
    records = thinned(records, _AGE_STEPS)
    slices = [one for name in families for one in _slices(name, records)]
    b10 = np.concatenate([one.scales * life_at_survival(one.unit.record(), 0.9) for one in slices])
    log_mass = np.array([one.log_mass for one in slices])
    order = np.argsort(b10, kind="stable")
    below = np.cumsum(np.exp(log_mass - log_mass.max())[order // _QUANTILES])
    chosen = order[np.searchsorted(below, _midpoints(count) * below[-1])]
    return [
        Law(slices[row].unit.name, float(slices[row].scales[column]), slices[row].unit.shape)
        for row, column in zip(*np.divmod(chosen, _QUANTILES), strict=True)
    ]


def _midpoints(count: int) -> Floats:
    return (np.arange(count, dtype=np.float64) + 0.5) / count


def _slices(name: str, records: Lifetimes) -> list[_Slice]:
    cost, log_oldest = Cost(name, records), math.log(records.oldest)

    def at(log_shape: float, points: int = _SCALE_POINTS) -> _Slice:
        shape = float(np.clip(math.exp(log_shape), *SHAPES[name]))

        def log_density(log_scales: Floats) -> Floats:
            *_, log_failed = cost.logs(log_oldest - log_scales, shape)
            return log_failed / 2 - cost.at_scales(log_scales, log_shape)

        grid, logs = _zoomed(log_density, *_LOG_SCALES, points)
        below = integrate.cumulative_trapezoid(np.exp(logs - logs.max()), grid, initial=0)
        scales = np.exp(np.interp(_midpoints(_QUANTILES) * below[-1], below, grid))
        return _Slice(Law(name, 1.0, shape), logs.max() + math.log(below[-1]), scales)

    if name == "exponential":
        return [at(0.0, _FINE_POINTS)]

    def log_marginal(log_shapes: Floats) -> Floats:
        return np.array([at(s).log_mass for s in log_shapes]) + _log_prior(name, log_shapes)

    low, high = np.log(SHAPES[name])
    grid, logs = _zoomed(log_marginal, low, high, _SHAPE_POINTS)
    masses = logs + math.log(grid[1] - grid[0])
    return [
        at(s, _FINE_POINTS)._replace(log_mass=mass) for s, mass in zip(grid, masses, strict=True)
    ]


def _log_prior(name: str, log_shapes: Floats) -> Floats:
    """Return the log density of log shapes, each as that of a Weibull law with such a spread."""
    as_weibull = {
        "weibull": log_shapes,
        "lognormal": math.log(_GUMBEL_SIGMA) - log_shapes,
        "gamma": -log_shapes,
    }[name]
    z = (as_weibull - math.log(_USUAL_SHAPE)) / _SHAPE_SPREAD
    return np.asarray(z - 2 * np.logaddexp(0, z) - math.log(_SHAPE_SPREAD))


def _zoomed(
    log_density: Callable[[Floats], Floats], low: float, high: float, points: int
) -> tuple[Floats, Floats]:
    """Return an even grid that the peak of a density mostly fills, and the log density on it."""
    for _ in range(_MOST_ZOOMS):
        grid = np.linspace(low, high, points, dtype=np.float64)
        logs = log_density(grid)
        first, last = np.flatnonzero(logs >= logs.max() - _NEGLIGIBLE)[[0, -1]]
        if last - first >= 0.6 * points:
            break
        low, high = grid[max(first - 1, 0)], grid[min(last + 1, points - 1)]
    return grid, logs
