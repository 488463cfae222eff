"""Idle current and charge per frame from nodes' currents: a robust regression with a prior."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares
from scipy.special import stdtrit

from meshlife.model.arrays import Floats
from meshlife.model.calibration.drain import Costs
from meshlife.model.estimate import Z95

#: Standard deviations of the shifts of `Costs.shifted` before any measurement. The level is free.
#: At 95%, traffic against idling may be off ten times, and sending against receiving three times.
PRIOR = np.array([100.0, math.log(10) / Z95, math.log(3) / Z95])
_VAGUE_PRIOR = 10 * PRIOR
_USUAL_SCATTER = 0.2  # counts as one more node, so that two that agree by luck prove nothing
#: Degrees of freedom of Student's t for the residuals. With lighter tails, the relays that the
#: network's routes miss raise the forecast of every node that relays nothing.
_TAILS = 1.0
_ROUNDS = 8
_MOST_SHIFT = 30.0


class TermsFit(NamedTuple):
    """Costs, and the covariance of the shifts of `Costs.shifted` about the mean load."""

    costs: Costs
    sent: float
    received: float
    covariance: Floats
    unaided: Floats  # the covariance with hardly any prior: what the data alone can tell
    scatter: float  # the standard deviation of the logarithms of measured over fitted
    freedom: float  # the degrees of freedom of `scatter`


def fit_terms(current: Floats, sent: Floats, received: Floats, preset: Costs) -> TermsFit:
    """Return the costs that best give the nodes' currents from their frames per second.

    The logarithm of a node's current over its fitted one has Student's t distribution, so a few
    odd nodes do not move the rest. The posterior mode is found by iteratively reweighted least
    squares. Its covariance is Laplace's approximation, widened for the unknown scatter.
    """
    load = float(sent.mean()), float(received.mean())

    def residuals(shift: Floats) -> Floats:
        return np.log(current / preset.shifted(shift, *load).current(sent, received))

    def scaled(shift: Floats, precision: Floats) -> Floats:
        return np.append(residuals(shift) * precision, shift / PRIOR)

    shift = np.array([np.median(residuals(np.zeros(3))), 0.0, 0.0])
    weights, scale = np.ones(current.size), _USUAL_SCATTER
    for _ in range(_ROUNDS):
        precision = np.sqrt(weights) / scale
        found = least_squares(scaled, shift, args=(precision,), bounds=(-_MOST_SHIFT, _MOST_SHIFT))
        shift, slopes = found.x, found.jac[: current.size]
        information = slopes.T @ slopes
        fitted_terms = float(np.trace(_covariance(information, PRIOR) @ information))
        freedom = max(current.size - fitted_terms, 0.0) + 1
        squares = residuals(shift) ** 2
        scale = math.sqrt((weights @ squares + _USUAL_SCATTER**2) / freedom)
        weights = (_TAILS + 1) / (_TAILS + squares / scale**2)
    # Weighted least squares overstates the information of a t distribution by this much.
    information *= (_TAILS + 1) / (_TAILS + 3)
    information *= (Z95 / stdtrit(freedom, 0.975)) ** 2
    return TermsFit(
        preset.shifted(shift, *load),
        *load,
        _covariance(information, PRIOR),
        _covariance(information, _VAGUE_PRIOR),
        math.sqrt((squares.sum() + _USUAL_SCATTER**2) / freedom),
        freedom,
    )


def _covariance(information: Floats, prior: Floats) -> Floats:
    return np.asarray(np.linalg.inv(information + np.diag(prior**-2.0)), float)
