"""The median loss by diffraction over a profile: delta-Bullington, of ITU-R P.1812 section 4.3.

As in the recommendation, distances are in km, heights in m and frequencies in GHz.
"""

from __future__ import annotations

import math

from meshlife.engines.kernels.jit import kernel
from meshlife.model.arrays import Floats

EARTH_KM = 8930.776786  # the effective radius, with the median refraction
_LAND, _SEA = (22.0, 0.003), (80.0, 5.0)  # relative permittivity, and conductivity in S/m
_FAR = 1e30  # beyond any height or slope

_fast = kernel(fastmath=True, _nrt=False)  # so that the loops over a profile are vectorised


@_fast
def _knife_edge(nu: float) -> float:
    if nu <= -0.78:
        return 0.0
    return 6.9 + 20 * math.log10(math.sqrt((nu - 0.1) ** 2 + 1) + nu - 0.1)


@_fast
def _bullington(x: Floats, heights: Floats, start: float, end: float, frequency: float) -> float:
    """Return the loss over one knife edge that stands for all. `start` and `end` are antennas."""
    length = x[-1]
    rise, bulge = (end - start) / length, 500 / EARTH_KM
    from_start, from_end, nearest_miss = -_FAR, -_FAR, _FAR
    for i in range(1, x.size - 1):
        rest = length - x[i]
        excess = heights[i] + bulge * x[i] * rest - start - rise * x[i]  # over the line of sight
        scaled = excess / (x[i] * rest)
        from_start, from_end = max(from_start, scaled * rest), max(from_end, scaled * x[i])
        nearest_miss = min(nearest_miss, scaled * excess)
    scale = 0.002 * length * frequency / 0.2998
    if from_start < 0:
        edge = _knife_edge(-math.sqrt(scale * nearest_miss))
    else:
        edge = _knife_edge(math.sqrt(scale * from_start * max(from_end, 0.0)))
    return edge + (1 - math.exp(-edge / 6)) * (10 + 0.02 * length)


@_fast
def _smooth_ground(x: Floats, ground: Floats, start: float, end: float) -> tuple[float, float]:
    """Return the ends of a straight line that stands for the ground."""
    length, area, moment = x[-1], 0.0, 0.0
    for i in range(1, x.size):
        width, near, far = x[i] - x[i - 1], ground[i - 1], ground[i]
        area += width * (near + far)
        moment += width * (far * (2 * x[i] + x[i - 1]) + near * (x[i] + 2 * x[i - 1]))
    first, last = (2 * area * length - moment) / length**2, (moment - area * length) / length**2
    rise, highest, from_start, from_end = (end - start) / length, -_FAR, -_FAR, -_FAR
    for i in range(1, x.size - 1):
        excess, rest = ground[i] - start - rise * x[i], length - x[i]
        scaled = excess / (x[i] * rest)
        highest = max(highest, excess)
        from_start, from_end = max(from_start, scaled * rest), max(from_end, scaled * x[i])
    if highest > 0:
        first -= highest * from_start / (from_start + from_end)
        last -= highest * from_end / (from_start + from_end)
    return min(first, ground[0]), min(last, ground[-1])


@_fast
def _height_gain(height: float, admittance: float) -> float:
    """Return G(Y), for a normalised height."""
    if height > 2:
        gain = 17.6 * math.sqrt(height - 1.1) - 5 * math.log10(height - 1.1) - 8
    else:
        gain = 20 * math.log10(height + 0.1 * height**3)
    return max(gain, 2 + 20 * math.log10(admittance))


@_fast
def _first_term(
    radius: float,
    length: float,
    heights: tuple[float, float],
    frequency: float,
    soil: tuple[float, float],
    vertical: bool,
) -> float:
    """Return the first term of the series for a smooth sphere of one kind of soil."""
    permittivity, conduction = soil[0], (18 * soil[1] / frequency) ** 2
    k = 0.036 * (radius * frequency) ** (-1 / 3) * ((permittivity - 1) ** 2 + conduction) ** -0.25
    if vertical:
        k *= math.sqrt(permittivity**2 + conduction)
    beta = (1 + 1.6 * k**2 + 0.67 * k**4) / (1 + 4.5 * k**2 + 1.53 * k**4)
    x = 21.88 * beta * (frequency / radius**2) ** (1 / 3) * length
    if x >= 1.6:
        by_distance = 11 + 10 * math.log10(x) - 17.6 * x
    else:
        by_distance = -20 * math.log10(x) - 5.6488 * x**1.425
    per_metre = 0.9575 * beta**2 * (frequency**2 / radius) ** (1 / 3)
    gains = _height_gain(per_metre * heights[0], k) + _height_gain(per_metre * heights[1], k)
    return -by_distance - gains


@_fast
def _sphere(
    length: float, first: float, last: float, frequency: float, sea: float, vertical: bool
) -> float:
    """Return the loss over a smooth Earth, between antennas at these heights above it."""
    radius, share, roots = EARTH_KM, 1.0, math.sqrt(first) + math.sqrt(last)
    if length < math.sqrt(0.002 * EARTH_KM) * roots:  # within the horizon
        c, m = (first - last) / (first + last), 250 * length**2 / (EARTH_KM * (first + last))
        angle = math.acos(1.5 * c * math.sqrt(3 * m / (m + 1) ** 3))
        before = length * (0.5 + math.sqrt((m + 1) / (3 * m)) * math.cos((math.pi + angle) / 3))
        after = length - before
        clearance = (first - 500 * before**2 / EARTH_KM) * after / length
        clearance += (last - 500 * after**2 / EARTH_KM) * before / length
        needed = 17.456 * math.sqrt(max(before * after, 0.0) * 0.2998 / (frequency * length))
        if clearance >= needed:
            return 0.0
        radius, share = 500 * (length / roots) ** 2, 1 - clearance / needed
    loss = (1 - sea) * _first_term(radius, length, (first, last), frequency, _LAND, vertical)
    if sea > 0:
        loss += sea * _first_term(radius, length, (first, last), frequency, _SEA, vertical)
    return max(share * loss, 0.0)


@_fast
def diffraction(
    x: Floats,
    ground: Floats,
    tops: Floats,
    level: Floats,
    masts: tuple[float, float],
    frequency: float,
    sea: float,
    vertical: bool,
) -> float:
    """Return `Ld50` in dB. `tops` is the ground with its clutter, and `level` as many zeros.

    `sea` is the share of the path that is over the sea. There are three points or more.
    """
    start, end = ground[0] + masts[0], ground[-1] + masts[1]
    first, last = _smooth_ground(x, ground, start, end)
    loss = _bullington(x, tops, start, end, frequency)
    sphere = _sphere(x[-1], start - first, end - last, frequency, sea, vertical)
    if sphere > 0:
        loss += max(sphere - _bullington(x, level, start - first, end - last, frequency), 0.0)
    return loss
