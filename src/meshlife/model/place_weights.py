"""Smooth functions of the two ends of a link, from their values between a few places."""

from __future__ import annotations

import numpy as np

from meshlife.model.arrays import Floats, Ints

_FADES_BELOW = 0.1  # a sum of kernels, which one place alone gives at about two widths
_BLOCK = 20_000  # rows at a time, to bound the memory


def distances(points: Floats, places: Floats) -> Floats:
    """Return the distance from each point to each place."""
    return np.sqrt(sum((points[:, [axis]] - places[:, axis]) ** 2 for axis in range(3)))


def weights(points: Floats, places: Floats, width: float) -> Floats:
    """Return each point's Gaussian weights on the places. They sum to 1, or far away to 0."""
    kernel = np.nan_to_num(np.exp(-0.5 * (distances(points, places) / width) ** 2))
    kernel[kernel < 1e-9] = 0.0  # products of tiny numbers are slow
    return kernel / np.maximum(kernel.sum(axis=1, keepdims=True), _FADES_BELOW)


def blended(values: Floats, weights: Floats, pairs: Ints) -> Floats:
    """Return wᵢᵀ V wⱼ for each pair of points i, j, given the values V between the places."""
    left = weights @ values
    if len(weights) ** 2 <= 30 * len(pairs):  # one product of matrices is then quicker
        return (left @ weights.T)[pairs[:, 0], pairs[:, 1]]
    blocks = np.array_split(pairs, len(pairs) // _BLOCK + 1)
    return np.concatenate([np.einsum("ij,ij->i", left[b[:, 0]], weights[b[:, 1]]) for b in blocks])


def mapped(gains: Floats, weights: Floats, pairs: Ints) -> Floats:
    """Return how far a map has gains for each pair, from 0 to 1."""
    return np.minimum(blended((gains != 0).astype(float), weights, pairs), 1.0)


def shadowing_left(mapped: Floats, share: float) -> Floats:
    """Return each pair's share of the shadowing: `share` where it is mapped, and 1 where not."""
    return np.sqrt(1 - (1 - share**2) * mapped)
