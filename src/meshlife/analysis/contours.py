"""Contour lines of a picture of heights, as SVG paths."""

from __future__ import annotations

import math

import numpy as np
from contourpy import contour_generator
from PIL import Image

from meshlife.model.arrays import Floats
from meshlife.results.nodes import Contour

SIDE = 4000  # of the square that stands for the picture, as in web/map/relief.js
_MOST_INTERVALS = 16
_FAR_BELOW_M = -1e6
_FINENESSES = np.geomspace(1 / 64, 1, 13)  # shares of the picture's width and height


def contours(heights: Floats, most_corners: int) -> list[Contour]:
    """Return the outline of the ground that is at least so high, for round heights from the lowest.

    The heights are averaged over as many pixels as it takes to keep within `most_corners`.
    """
    if np.isnan(heights).all():
        return []
    levels = _levels(float(np.nanmin(heights)), float(np.nanmax(heights)))
    picture = Image.fromarray(heights.astype(np.float32))
    rings: list[list[Floats]] = [[] for _ in levels]
    for fineness in _FINENESSES:  # from coarse to fine, as rough ground is slow to trace
        size = math.ceil(picture.width * fineness), math.ceil(picture.height * fineness)
        finer = _rings(np.array(picture.resize(size, Image.Resampling.BILINEAR)), levels)
        if sum(len(ring) for of_level in finer for ring in of_level) > most_corners:
            break
        rings = finer
    return [
        {"height_m": level, "path": "".join(map(_path, of_level))}
        for level, of_level in zip(levels, rings, strict=True)
    ]


def _levels(lowest: float, highest: float) -> list[int]:
    least = max((highest - lowest) / _MOST_INTERVALS, 1.0)
    power = 10 ** math.floor(math.log10(least))
    interval = next(digit * power for digit in (1, 2, 5, 10) if digit * power >= least)
    return list(range(math.floor(lowest / interval) * interval, math.floor(highest) + 1, interval))


def _rings(heights: Floats, levels: list[int]) -> list[list[Floats]]:
    """Return the corners of each level's lines. A low rim, outside the square, closes them all."""
    known = np.pad(np.nan_to_num(heights, nan=_FAR_BELOW_M), 1, "edge")
    rimmed = np.pad(known, 1, constant_values=_FAR_BELOW_M)
    down, across = ((np.arange(-2, count + 2) + 0.5) * SIDE / count for count in heights.shape)
    tracer = contour_generator(across, down, rimmed, line_type="Separate")
    # A little lower, so that a plain at a round height is within its line.
    return [list(map(np.asarray, tracer.lines(level - 0.01))) for level in levels]


def _path(ring: Floats) -> str:
    steps = np.diff(ring[:-1].round().astype(int), axis=0, prepend=[[0, 0]])
    (x, y), rest = steps[0], " ".join(map(str, steps[1:].ravel().tolist()))
    return f"M{x} {y}l{rest}z".replace(" -", "-")
