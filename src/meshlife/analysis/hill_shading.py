"""Hill shading: a small picture of the terrain, lit from the north-west."""

from __future__ import annotations

import base64
import io
import math
from collections.abc import Callable

import numpy as np
from PIL import Image

from meshlife.analysis.contours import contours
from meshlife.model.arrays import Floats
from meshlife.model.elevation import METRES_PER_DEGREE, Box
from meshlife.results.nodes import Relief

_TO_THE_LIGHT = np.array([-0.5, 0.5, math.sqrt(0.5)])  # east, north and up: 45 degrees high
_STEEP, _MOST_EXAGGERATION = 0.8, 6.0  # gentle ground is steepened, so that its shape shows
_LEVELS = 32
_SHADOW, _LIGHT = (84, 96, 88), (255, 254, 246)
_OPACITY = 150  # of 255, so that street tiles show through
_LEAST_PIXELS = 16


def hill_shading(ground: Callable[[Floats], Floats], box: Box, pixels: int, corners: int) -> Relief:
    """Return a picture of a box, with so many pixels along it, and clear where there is no data.

    Its rows are evenly spaced in Web Mercator, so a map need only stretch it between the corners.
    Its contour lines have at most so many `corners`.
    """
    top, bottom = _northing(box.north), _northing(box.south)
    width, height = box.east - box.west, top - bottom
    step = max(width, height) / max(pixels, _LEAST_PIXELS)
    columns, rows = (max(round(side / step), _LEAST_PIXELS) for side in (width, height))
    longitudes = box.west + (np.arange(columns) + 0.5) * width / columns
    latitudes = _latitudes(top - (np.arange(rows) + 0.5) * height / rows)
    spots = np.stack(np.meshgrid(longitudes, latitudes), axis=-1).reshape(-1, 2)
    heights = ground(spots).reshape(rows, columns)
    metres = METRES_PER_DEGREE * np.cos(np.radians(latitudes))[:, None]  # in a degree of the map
    to_south, to_east = np.gradient(heights, height / rows, width / columns)
    brightness = _lit(to_east / metres, -to_south / metres)
    brightness[np.isnan(heights)] = np.nan
    return {
        "png": _png(brightness),
        "bounds_deg": list(box),
        "contours": contours(heights, corners),
    }


def _northing(latitude: float) -> float:
    """Return Web Mercator's y, in units of a degree of longitude."""
    return math.degrees(math.asinh(math.tan(math.radians(latitude))))


def _latitudes(northings: Floats) -> Floats:
    return np.degrees(np.arctan(np.sinh(np.radians(northings))))


def _lit(to_east: Floats, to_north: Floats) -> Floats:
    """Return the brightness, from 0 to 1, of matt ground with these slopes (Lambert's law)."""
    slopes = np.hypot(to_east, to_north)
    steep = np.quantile(np.append(slopes[~np.isnan(slopes)], 0.0), 0.98)
    scale = max(1.0, _STEEP / max(steep, _STEEP / _MOST_EXAGGERATION))
    east, north, up = _TO_THE_LIGHT
    facing = up - scale * (east * to_east + north * to_north)
    return np.clip(facing / np.hypot(1, scale * slopes), 0, 1)


def _png(brightness: Floats) -> str:
    """Return a PNG in base64. Its first colour is clear, and stands for NaN."""
    levels = np.nan_to_num(1 + np.round(brightness * (_LEVELS - 1))).astype(np.uint8)
    colours = np.linspace((*_SHADOW, _OPACITY), (*_LIGHT, _OPACITY), _LEVELS).round()
    image = Image.fromarray(levels)
    image.putpalette(bytes(4) + colours.astype(np.uint8).tobytes(), "RGBA")
    image.save(file := io.BytesIO(), "PNG")
    return base64.b64encode(file.getvalue()).decode()
