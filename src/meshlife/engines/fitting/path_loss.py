"""Log-distance path loss from margins that may be censored: a Tobit regression.

On top of terrain or walls the exponent is that of free space, and their loss is a known term.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import minimize
from scipy.special import log_ndtr

from meshlife.model.arrays import Floats, Ints
from meshlife.model.calibration.links import LEAST_EXPONENT, MOST_EXPONENT, PathLoss
from meshlife.model.surroundings import SCATTER_DB

#: A weak normal prior on the margin, the exponent and the log of the shadowing. It decides only
#: what the data leave open.
_PRIOR_MEAN = np.array([0.0, 3.0, math.log(6.0)])
_PRIOR_SD = np.array([30.0, 1.5, 0.7])
_BOUNDS = ((-300.0, 300.0), (LEAST_EXPONENT, MOST_EXPONENT), (math.log(0.3), math.log(100.0)))
_LOG_ROOT_2PI = 0.5 * math.log(2 * math.pi)
_FREE_SPACE = 2.0  # the exponent
_OF_A_SITE = 0.25  # the share of a link's variance that each end has, as in `engines.paths`


class Obstacles(NamedTuple):
    """What a model of the terrain or the walls says of some pairs before any is measured."""

    loss: Floats  # in dB beyond free space
    margin_at_1m: float  # by the radio's rating


@dataclass(frozen=True, eq=False)
class Margins:
    """One observation for each pair of points."""

    pairs: Ints
    units: Ints  # for each end, the node or walk whose observations are alike; -1 for a hub
    lengths: Floats
    value: Floats  # in dB
    side: Ints  # 0 if the margin is the value, -1 if it is at most that, and 1 if at least
    obstacles: Obstacles | None = None

    def __len__(self) -> int:
        return self.value.size

    def take(self, rows: Any) -> Margins:
        """Return the chosen observations."""
        columns = (self.pairs, self.units, self.lengths, self.value, self.side)
        obstacles = self.obstacles and self.obstacles._replace(loss=self.obstacles.loss[rows])
        pairs, units, lengths, value, side = (column[rows] for column in columns)
        return Margins(pairs, units, lengths, value, side, obstacles)

    @property
    def loss(self) -> Floats:
        """The dB that obstacles take from each pair."""
        return np.zeros(len(self)) if self.obstacles is None else self.obstacles.loss

    def mean(self, path: PathLoss) -> Floats:
        """Return the mean margins under a path loss."""
        return path.margin(self.lengths) - self.loss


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
    prior, bounds, free = _PRIOR_MEAN, list(_BOUNDS), [0, 1, 2]
    if data.obstacles is not None:
        rated = data.obstacles.margin_at_1m - 10 * _FREE_SPACE * math.log10(reference)
        prior = np.array([rated, _FREE_SPACE, math.log(SCATTER_DB)])
        bounds[1], free = (_FREE_SPACE, _FREE_SPACE), [0, 2]

    def at(theta: Floats) -> Likelihood:
        return likelihood(data, theta[0] + theta[1] * fall - data.loss, math.exp(theta[2]))

    def scores(theta: Floats) -> tuple[float, Floats]:
        found = at(theta)
        by_mean = found.slope / math.exp(theta[2])
        return float(found.log.sum()), np.array([by_mean, by_mean * fall, found.by_log_sigma])

    def cost(theta: Floats) -> tuple[float, Floats]:
        log, each = scores(theta)
        off = (theta - prior) / _PRIOR_SD
        return (0.5 * off @ off - log) / len(data), (off / _PRIOR_SD - each.sum(axis=1)) / len(data)

    start = np.array([np.median(data.value + data.loss), *prior[1:]])
    options = {"ftol": 1e-12, "gtol": 1e-6}
    theta = minimize(cost, start, jac=True, method="L-BFGS-B", bounds=bounds, options=options).x
    step, gradient = 1e-5, cost(theta)[1]
    hessian = np.array([cost(theta + step * e)[1] - gradient for e in np.eye(3)]) * len(data) / step
    covariance, block = np.zeros((3, 3)), np.ix_(free, free)
    covariance[block] = _robust(hessian[block], _PRIOR_SD[free], scores(theta)[1][free], data.units)
    if data.obstacles is not None:
        share = _variance_by_sites(at(theta).curvature, data.pairs)
        # Bessel's correction, since the fitted level has taken up that share of the variance.
        theta[2] -= 0.5 * math.log(1 - min(share, 0.5))
        widened = math.exp(4 * covariance[2, 2])  # about as Student's t is, for an unsure scatter
        covariance[0, 0] = max(covariance[0, 0], share * math.exp(2 * theta[2]) * widened)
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
    factor[np.diag(covariance) == 0] = 0.0
    return tuple((a, b, c) for a, b, c in factor.tolist())


def _robust(hessian: Floats, prior_sd: Floats, scores: Floats, units: Ints) -> Floats:
    """Return the inverse Hessian, plus the sandwich term."""
    inverse = np.linalg.inv(_at_least((hessian + hessian.T) / 2, 1 / prior_sd**2))
    shared = _shared(scores - scores.mean(axis=1, keepdims=True), units)
    own = np.linalg.cholesky(inverse)  # in whose units a negative part of `shared` is dropped
    return inverse + own @ _at_least(own.T @ shared @ own, np.zeros(len(own))) @ own.T


def _variance_by_sites(weights: Floats, pairs: Ints) -> float:
    """Return the variance of a weighted mean of links of variance 1 that share their sites' errors.

    The sandwich term cannot see this where the sites are few, or one is an end of every link.
    """
    weights = weights / max(weights.sum(), 1e-12)
    of_sites = np.bincount(pairs.ravel(), np.repeat(weights, 2))
    return float(_OF_A_SITE * of_sites @ of_sites + (1 - 2 * _OF_A_SITE) * weights @ weights)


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
