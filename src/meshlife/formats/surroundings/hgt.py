"""SRTM tiles: a square degree of big-endian 16-bit metres, named for its south-west corner.

The northern row comes first, and the samples lie on the edges too (NASA's SRTM user guide).
"""

from __future__ import annotations

import math
import os
import re
import zipfile
import zlib
from functools import partial
from gzip import GzipFile

import numpy as np

from meshlife.formats.surroundings.raster import Raster
from meshlife.model.arrays import Array
from meshlife.model.elevation import Box
from meshlife.model.errors import InputError, LimitError

_NAME = re.compile(r"(?<![a-z])([ns])(\d\d)_?([ew])(\d\d\d)(?!\d)", re.IGNORECASE)
_VOID = -32768
_LEAST_SIDE, _MOST_SIDE = 11, 3601
_FETCH_AGAIN = "Fetch it again."


def tile_name(longitude: float, latitude: float) -> str:
    """Return the name of the tile that holds a place.

    >>> tile_name(-71.3, 44.3), tile_name(18.4, -33.9)
    ('N44W072', 'S34E018')
    """
    south, west = math.floor(latitude), math.floor((longitude + 180) % 360 - 180)
    return f"{'NS'[south < 0]}{abs(south):02}{'EW'[west < 0]}{abs(west):03}"


def box_of(path: str) -> Box:
    """Return what a tile covers, by its name."""
    if (name := _NAME.search(os.path.basename(path))) is None:
        raise InputError(
            "the name of an SRTM tile must say where it lies",
            "Give it back its own name, such as N44W072.hgt.",
        )
    south = int(name[2]) * (-1 if name[1] in "sS" else 1)
    west = int(name[4]) * (-1 if name[3] in "wW" else 1)
    return Box(west, south, west + 1, south + 1)


def raster(path: str) -> Raster:
    """Return a tile. One that ends in `.sea` stands for open sea, of which SRTM has no tiles."""
    samples = np.zeros((_LEAST_SIDE,) * 2) if path.lower().endswith(".sea") else _samples(path)
    box, step = box_of(path), 1 / (len(samples) - 1)
    affine = np.array([[step, 0, box.west], [0, -step, box.north]])
    return Raster(path, samples.shape, affine, partial(_heights, samples), rim=0)


def _heights(samples: Array) -> Array:
    return np.where(samples == _VOID, np.nan, samples.astype(np.float32))


def _samples(path: str) -> Array:
    most = 2 * _MOST_SIDE**2
    try:
        data = _bytes(path, most + 1)
    except (OSError, EOFError, zlib.error, zipfile.BadZipFile, RuntimeError) as error:
        raise InputError(f"it cannot be read ({error})", _FETCH_AGAIN) from None
    if len(data) > most:
        cause = f"it has more than the limit of {_MOST_SIDE:,} rows of an SRTM tile"
        raise LimitError(cause, "Use a tile of 1 or 3 arc seconds.")
    side = math.isqrt(len(data) // 2)
    if 2 * side**2 != len(data) or side < _LEAST_SIDE:
        cause = f"its {len(data):,} bytes are no square of heights, so it is cut short or no tile"
        raise InputError(cause, _FETCH_AGAIN)
    return np.frombuffer(data, ">i2").reshape(side, side)


def _bytes(path: str, most: int) -> bytes:
    if zipfile.is_zipfile(path) and path.lower().endswith(".zip"):
        with zipfile.ZipFile(path) as archive:
            names = [name for name in archive.namelist() if name.lower().endswith(".hgt")]
            if not names:
                raise InputError("this archive holds no .hgt file", _FETCH_AGAIN)
            with archive.open(min(names, key=len)) as member:
                return member.read(most)
    with open(path, "rb") as file:
        is_zipped = file.peek(2).startswith(b"\x1f\x8b")  # browsers unzip, and keep the name
        return (GzipFile(fileobj=file) if is_zipped else file).read(most)
