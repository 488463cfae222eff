"""GeoTIFF rasters of one band of heights, read by Pillow.

The tags and keys are those of the OGC GeoTIFF standard 1.1, and GDAL's two own tags.
"""

from __future__ import annotations

import re
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np
from PIL.TiffImagePlugin import TiffImageFile
from pyproj import CRS
from pyproj.exceptions import CRSError

from meshlife.formats.surroundings.raster import WGS84, Raster
from meshlife.model.arrays import Array, Floats
from meshlife.model.errors import InputError, LimitError

MOST_SAMPLES = 80_000_000

_BITS, _COMPRESSION, _SAMPLE_FORMAT = 258, 259, 339
_SCALE, _TIEPOINT, _TRANSFORMATION, _KEYS = 33550, 33922, 34264, 34735
_METADATA, _NO_DATA = 42112, 42113
_RASTER_TYPE, _GEOGRAPHIC, _PROJECTED, _VERTICAL_UNIT = 1025, 2048, 3072, 4099
_IS_POINT = 2
_FEET = {9002: 0.3048, 9003: 1200 / 3937}
#: Degrees within about 2 m of WGS 84: itself with heights, NAD83 (three), ETRS89, GDA (two), NZGD.
_AS_WGS84 = {4979, 4269, 6318, 4617, 4258, 4283, 7844, 4167}
_CONVERT = "Convert it: gdalwarp -t_srs EPSG:4326 -ot Float32 -co COMPRESS=DEFLATE IN.tif OUT.tif."


def raster(path: str) -> Raster:
    """Return a GeoTIFF, from its header alone."""
    with _opened(path) as image:
        tags, (columns, rows) = dict(image.tag_v2), image.size
        if len(image.getbands()) > 1 or tags[_BITS][0] < 16:
            raise InputError(
                "this is a picture, not a band of heights",
                "Export the elevation model itself (raw data), not its colours or hill shading.",
            )
        if image.tag_v2.prefix == b"MM" and tags.get(_COMPRESSION, 1) != 1:  # Pillow garbles them
            raise InputError("it is both big-endian and compressed", _CONVERT)
        if rows * columns > MOST_SAMPLES:
            raise LimitError(
                f"it has {columns:,} by {rows:,} samples, and the limit is {MOST_SAMPLES:,}",
                "Cut it to your site, or coarsen it to 30 m, with gdalwarp's -te or -tr.",
            )
        keys = _geo_keys(tags)
        affine = _affine(tags, is_point=keys.get(_RASTER_TYPE) == _IS_POINT)
        found = Raster(path, (rows, columns), affine, partial(_heights, path), _system(keys))
        box = found.box
    if not (np.isfinite(box).all() and box.south >= -91 and box.north <= 91 and found.step > 0):
        raise InputError("its coordinates do not fit its coordinate system", _CONVERT)
    return found


@contextmanager
def _opened(path: str) -> Iterator[TiffImageFile]:
    try:
        # Pillow warns of size and of damage, for both of which there are errors here.
        with warnings.catch_warnings(action="ignore"), TiffImageFile(path) as image:
            yield image
    except InputError:
        raise
    except (OSError, SyntaxError, ValueError, LookupError, TypeError) as error:
        raise InputError(
            f"it is damaged, or has 64-bit heights or a rare compression ({error})",
            f"If no other program opens it, fetch it again. {_CONVERT}",
        ) from None


def _geo_keys(tags: Mapping[int, Any]) -> dict[int, int]:
    """Return the keys whose value is one short number."""
    entries = np.reshape(tags.get(_KEYS, (0, 0, 0, 0)), (-1, 4))[1:].tolist()
    return {key: value for key, location, _, value in entries if location == 0}


def _affine(tags: Mapping[int, Any], *, is_point: bool) -> Floats:
    if _TRANSFORMATION in tags:
        affine = np.reshape(tags[_TRANSFORMATION], (4, 4))[:2, [0, 1, 3]].astype(float)
    elif _SCALE in tags and _TIEPOINT in tags:
        (across, down, *_), (column, row, _, x, y, *_) = tags[_SCALE], tags[_TIEPOINT]
        affine = np.array([[across, 0, x - column * across], [0, -down, y + row * down]], float)
    else:
        raise InputError("this TIFF does not say where it lies", "Export it as a GeoTIFF.")
    if not is_point:  # then the origin is the corner of a pixel, and its sample is in the middle
        affine[:, 2] += affine[:, :2].sum(axis=1) / 2
    np.linalg.inv(affine[:, :2])  # raises a ValueError if the pixels have no size
    return affine


def _system(keys: Mapping[int, int]) -> int:
    code = keys.get(_PROJECTED) or keys.get(_GEOGRAPHIC) or 0
    try:
        CRS.from_epsg(code)
    except CRSError:
        raise InputError("its coordinate system has no EPSG code that is known", _CONVERT) from None
    return WGS84 if code in _AS_WGS84 else code


def _heights(path: str) -> Array:
    with _opened(path) as image:
        tags, heights = dict(image.tag_v2), np.array(image, np.float32)
        with np.errstate(over="ignore"):
            heights[heights == np.float32(tags.get(_NO_DATA, "nan"))] = np.nan
        item = r'role="(scale|offset)"[^>]*>([^<]+)<'
        stated = {role: float(text) for role, text in re.findall(item, tags.get(_METADATA, ""))}
        unit = _FEET.get(_geo_keys(tags).get(_VERTICAL_UNIT, 0), 1.0)
    return (heights * stated.get("scale", 1.0) + stated.get("offset", 0.0)) * unit
