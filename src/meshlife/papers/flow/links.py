"""The chance that a packet crosses a hop under log-normal shadowing (eq. 7 to 14)."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from meshlife.model.arrays import Floats
from meshlife.model.errors import InputError
from meshlife.papers.flow.counts import bisect
from meshlife.papers.flow.parameters import FlowParameters

_HAIR_DB = 1e-9  # keeps a solved power on the right side of its rounding


def margin_db(flow: FlowParameters, power: ArrayLike, distance: ArrayLike) -> Floats:
    """Return by how much the median signal-to-noise ratio exceeds its target."""
    path_loss = (
        10 * flow.path_loss_exponent * np.log10(np.divide(distance, flow.reference_distance))
    )
    received = 10 * np.log10(np.divide(power, flow.noise_power)) + flow.gain_at_reference
    return received - path_loss - flow.target_snr


def log_loss(flow: FlowParameters, power: ArrayLike, distance: ArrayLike) -> Floats:
    """Return the logarithm of the chance that one copy is lost, which keeps both tails' digits."""
    margin = margin_db(flow, power, distance)
    if flow.shadow_sigma == 0:
        return np.where(margin >= 0, -np.inf, 0.0)
    return special.log_ndtr(-margin / flow.shadow_sigma)


def arrival(log_of_loss: Floats, copies: int = 1) -> Floats:
    """Return the chance that at least one of so many copies arrives."""
    return np.abs(np.expm1(copies * log_of_loss))


def link_reliability(flow: FlowParameters, power: ArrayLike) -> Floats:
    """Return the chance of crossing all hops, for each common transmit `power`."""
    losses = log_loss(flow, np.asarray(power)[..., None], flow.distances)
    return arrival(losses, flow.copies).prod(axis=-1)


def power_for_hops(
    flow: FlowParameters, target: float, distance: float, hops: int, copies: int
) -> float:
    """Return the least power at which a packet crosses so many equal hops with chance `target`."""
    margin = 0.0
    if flow.shadow_sigma > 0:
        if target == 1:
            raise InputError(
                "no transmit power makes delivery certain under shadowing",
                "Ask for less than 1, such as 0.9999.",
            )
        loss = (-math.expm1(math.log(target) / hops)) ** (1 / copies)
        margin = -flow.shadow_sigma * special.ndtri(loss)
    needed_db = float(margin + _HAIR_DB - margin_db(flow, 1.0, distance))
    if abs(needed_db) > 290:
        raise InputError(
            f"a hop of {distance:g} m would take {needed_db + 30:.0f} dBm",
            "Check the units of the distances and of the noise power.",
        )
    return 10 ** (needed_db / 10)


def common_power(flow: FlowParameters, target: float) -> float:
    """Return the least power, the same at all nodes, that gives a link reliability of `target`."""
    longest = float(flow.distances.max())
    low, high = (power_for_hops(flow, target, longest, n, flow.copies) for n in (1, flow.hops))
    if (flow.distances == longest).all():
        return high
    return bisect(lambda power: link_reliability(flow, power) >= target, low, high)


def transmit_powers(flow: FlowParameters) -> Floats:
    """Return each node's transmit power, given or solved."""
    if flow.link_reliability is None:
        return flow.each("transmit_power")
    return np.full(flow.hops, common_power(flow, flow.link_reliability))
