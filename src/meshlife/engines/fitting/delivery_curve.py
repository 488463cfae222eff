"""The delivery ratio of a link against its received level."""

from __future__ import annotations

import math

import numpy as np
from scipy.optimize import least_squares

from meshlife.model.arrays import Floats
from meshlife.model.calibration.links import DeliveryCurve

_SCATTER = 0.1  # of the ratios at one level
_PRIOR_SD = np.array([6.0, 0.5, 0.05])  # of the level in dB, the log of the width, the best ratio
_MOST_POINTS = 20_000


def fit_curve(levels: Floats, pdr: Floats, guess: float) -> tuple[float, DeliveryCurve]:
    """Return the level of margin 0, and the curve, by least squares.

    Where the data say little, they stay near the `guess` and the curve of Rayleigh fading.
    """
    every = levels.size // _MOST_POINTS + 1
    levels, pdr = levels[::every], pdr[::every]
    prior = np.array([guess, math.log(DeliveryCurve().width_dB), 1.0])

    def residuals(theta: Floats) -> Floats:
        forecast = DeliveryCurve(math.exp(theta[1]), theta[2]).pdr(levels - theta[0])
        return np.concatenate([(forecast - pdr) / _SCATTER, (theta - prior) / _PRIOR_SD])

    bounds = ([guess - 60, math.log(0.5), 0.6], [guess + 60, math.log(30), 1.0])
    level, log_width, best = least_squares(
        residuals, prior - [0, 0, 0.01], bounds=bounds
    ).x.tolist()
    return round(level, 2), DeliveryCurve(round(math.exp(log_width), 2), round(best, 3))
