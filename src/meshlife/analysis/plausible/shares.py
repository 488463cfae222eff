"""Which input causes how much of a figure's spread: first-order Sobol indices, by regression."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.polynomial.hermite_e import hermevander

from meshlife.model.arrays import Floats
from meshlife.model.unsure.ensemble import Ensemble

_MOST_DEGREE = 4
_MEMBERS_PER_TERM = 4


def input_shares(ensemble: Ensemble, values: Floats) -> Floats:
    """Return each input's share of the spread of a figure, which has a value for each member."""
    shares = variance_shares(ensemble.normals, values)
    # Fitted laws are in the order of their B10, so their mean lives lie on no curve either.
    scatters = np.array([one.scatters or one.source == "records" for one in ensemble.inputs])
    shares[scatters] += (1 - shares.sum()) / max(scatters.sum(), 1)  # what no curve explains
    return shares


def variance_shares(normals: Sequence[Floats], values: Floats) -> Floats:
    """Return the share of the variance of `values` that each input explains by itself.

    `normals` has each input's draws, as members x dimensions. Its effect is fitted as Hermite
    polynomials of them, all inputs at once, so that a chance likeness of two draws misleads little.
    """
    if np.ptp(values) == 0:
        return np.zeros(len(normals))
    if len(normals) == 1:
        return np.ones(1)
    dimensions = sum(drawn.shape[1] for drawn in normals)
    degree = int(np.clip(values.size // (_MEMBERS_PER_TERM * dimensions), 1, _MOST_DEGREE))
    groups = [hermevander(drawn, degree)[:, :, 1:].reshape(values.size, -1) for drawn in normals]
    terms = np.column_stack([np.ones(values.size), *groups])
    weights = np.linalg.lstsq(terms, values)[0]
    noise = np.sum((values - terms @ weights) ** 2) / max(values.size - weights.size, 1)
    sizes = np.array([group.shape[1] for group in groups])
    own_weights = np.split(weights[1:], np.cumsum(sizes)[:-1])
    effects = np.array(
        [np.var(group @ own) for group, own in zip(groups, own_weights, strict=True)]
    )
    beyond_noise = np.maximum(effects - noise * sizes / values.size, 0)
    effects = beyond_noise if beyond_noise.any() else effects  # some input does cause the spread
    return effects / (effects.sum() + noise)
