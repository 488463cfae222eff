"""Log-distance path loss from margins that may be censored: a Tobit regression."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import minimize
from scipy.special import log_ndtr

from meshlife.model.arrays import Floats, Ints
from meshlife.model.calibration.links import LEAST_EXPONENT, MOST_EXPONENT, PathLoss

#: A weak normal prior on the margin, the exponent and the log of the shadowing. It decides only
#: what the data leave open.
_PRIOR_MEAN = np.array([0.0, 3.0, math.log(6.0)])
_PRIOR_SD = np.array([30.0, 1.5, 0.7])
_BOUNDS = ((-300.0, 300.0), (LEAST_EXPONENT, MOST_EXPONENT), (math.log(0.3), math.log(100.0)))
_LOG_ROOT_2PI = 0.5 * math.log(2 * math.pi)


@dataclass(frozen=True, eq=False)
class Margins:
    """One observation for each pair of points."""

    pairs: Ints
    units: Ints  # for each end, the node or walk whose observations are alike; -1 for a hub
    lengths: Floats
    value: Floats  # in dB
    side: Ints  # 0 if the margin is the value, -1 if it is at most that, and 1 if at least

    def __len__(self) -> int:
        return self.value.size

    def take(self, rows: Any) -> Margins:
        """Return the chosen observations."""
        return Margins(*(column[rows] for column in vars(self).values()))


class Likelihood(NamedTuple):
    """Each observation's log-likelihood, and its derivatives."""

    log: Floats
    slope: Floats  # by the mean, times the standard deviation
    curvature: Floats  # minus the second by the mean, times the variance: 1 if not censored
    by_log_sigma: Floats


def likelihood(data: Margins, mean: Floats, sigma: Floats | float) -> Likelihood:
    """Return the likelihood of normal margins."""
    z = (data.value - mean) / sigma
    log = -0.5 * z**2 - np.log(sigma) - _LOG_ROOT_2PI
    slope, curvature, by_log_sigma = z.copy(), np.ones(z.size), z**2 - 1
    censored = np.flatnonzero(data.side)
    side = data.side[censored]
    within = -side * z[censored]
    log[censored] = log_ndtr(within)
    hazard = np.exp(-0.5 * within**2 - _LOG_ROOT_2PI - log[censored])
    slope[censored] = side * hazard
    curvature[censored] = hazard * (hazard + within)
    by_log_sigma[censored] = -hazard * within
    return Likelihood(log, slope, curvature, by_log_sigma)


def fit_path_loss(data: Margins) -> PathLoss:
    """Return the most probable path loss, with a covariance that is robust to clustering.

    The covariance is the inverse Hessian, plus a sandwich term for what the observations of one
    unit have in common.
    """
    lengths = np.maximum(data.lengths, 1.0)
    telling = lengths[data.side == 0] if (data.side == 0).any() else lengths
    reference = float(f"{np.exp(np.log(telling).mean()):.3g}")
    fall = -10 * np.log10(lengths / reference)

    def scores(theta: Floats) -> tuple[float, Floats]:
        sigma = math.exp(theta[2])
        found = likelihood(data, theta[0] + theta[1] * fall, sigma)
        by_mean = found.slope / sigma
        return float(found.log.sum()), np.array([by_mean, by_mean * fall, found.by_log_sigma])

    def cost(theta: Floats) -> tuple[float, Floats]:
        log, each = scores(theta)
        off = (theta - _PRIOR_MEAN) / _PRIOR_SD
        return (0.5 * off @ off - log) / len(data), (off / _PRIOR_SD - each.sum(axis=1)) / len(data)

    start = np.array([np.median(data.value), *_PRIOR_MEAN[1:]])
    options = {"ftol": 1e-12, "gtol": 1e-6}
    theta = minimize(cost, start, jac=True, method="L-BFGS-B", bounds=_BOUNDS, options=options).x
    step, gradient = 1e-5, cost(theta)[1]
    hessian = np.array([cost(theta + step * e)[1] - gradient for e in np.eye(3)]) * len(data) / step
    inverse = np.linalg.inv(_at_least((hessian + hessian.T) / 2, 1 / _PRIOR_SD**2))
    each = scores(theta)[1]
    shared = _shared(each - each.mean(axis=1, keepdims=True), data.units)
    own = np.linalg.cholesky(inverse)  # in whose units a negative part of `shared` is dropped
    covariance = inverse + own @ _at_least(own.T @ shared @ own, np.zeros(3)) @ own.T
    return PathLoss(
        reference_m=reference,
        margin_dB=round(float(theta[0]), 3),
        exponent=round(float(theta[1]), 4),
        shadowing_dB=round(math.exp(theta[2]), 3),
        spread=spread_of(covariance),
    )


def spread_of(covariance: Floats) -> tuple[tuple[float, float, float], ...]:
    """Return the Cholesky factor, as `PathLoss` holds it."""
    factor = np.linalg.cholesky(covariance + 1e-10 * np.eye(3)).round(5) + 0.0
    return tuple((a, b, c) for a, b, c in factor.tolist())


def _shared(scores: Floats, units: Ints) -> Floats:
    """Return the sum of the products of the scores of different observations of one unit."""
    end, row = np.nonzero(units.T >= 0)
    unit, own = units[row, end], scores[:, row]
    sums = np.array([np.bincount(unit, score) for score in own])
    count = np.unique(unit).size
    return (sums @ sums.T) * count / max(count - 3, 1) - own @ own.T


def _at_least(matrix: Floats, diagonal: Floats) -> Floats:
    """Return a symmetric matrix, raised so that it exceeds a diagonal one in no negative way."""
    values, vectors = np.linalg.eigh(matrix - np.diag(diagonal))
    return (vectors * np.maximum(values, 0)) @ vectors.T + np.diag(diagonal)
