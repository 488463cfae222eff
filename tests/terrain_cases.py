"""Made-up ground, written as SRTM tiles and GeoTIFF, and networks that stand on it."""

import gzip
from pathlib import Path

import numpy as np
from PIL import Image
from PIL.TiffImagePlugin import ImageFileDirectory_v2

import meshlife
from meshlife.formats.surroundings.hgt import tile_name


def level(longitude, latitude):
    return np.full(np.shape(longitude), 100.0)


def hill(longitude, latitude, height=300, width=0.01):
    """Return ground at 100 m with a round hill on it, whose width is in degrees."""
    return lambda x, y: (
        100 + height * np.exp(-((x - longitude) ** 2 + (y - latitude) ** 2) / width**2)
    )


def hgt(folder, ground, west=7, south=46, side=1201, ending=".hgt"):
    """Write one tile. `ground` takes longitudes and latitudes, and gives NaN for a void."""
    heights = ground(
        *np.meshgrid(np.linspace(west, west + 1, side), np.linspace(south + 1, south, side))
    )
    data = np.nan_to_num(heights, nan=-32768).round().astype(">i2").tobytes()
    path = Path(folder, tile_name(west + 0.5, south + 0.5) + ending)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(gzip.compress(data, 1) if ending.endswith(".gz") else data)
    return path


def geotiff(path, ground, left, top, step, shape, epsg=4326, tags=None, dtype=np.float32):
    """Write a raster of pixels that are areas. `ground` takes the raster's own coordinates."""
    rows, columns = np.mgrid[: shape[0], : shape[1]] + 0.5
    header = ImageFileDirectory_v2()
    header[33550], header[33922] = (step, step, 0.0), (0.0, 0.0, 0.0, float(left), float(top), 0.0)
    system = 2048 if 4000 <= epsg < 5000 else 3072
    header[34735] = (1, 1, 0, 2, 1025, 0, 1, 1, system, 0, 1, epsg)
    header.update(tags or {})
    heights = ground(left + step * columns, top - step * rows).astype(dtype)
    Image.fromarray(heights).save(path, tiffinfo=header)
    return Path(path)


def on_terrain(terrain, places, *, mast=None, **radio):
    """Return nodes n0 (the sink), n1 and so on at longitudes and latitudes, linked by LoRa."""
    ids = [f"n{number}" for number in range(len(places))]
    nodes = {} if mast is None else {"mast": np.array(mast, float) + np.zeros(len(ids))}
    network = meshlife.Network.build(ids, positions=places, geographic=True, nodes=nodes)
    radio = {"preset": "lora-longfast", "terrain": terrain, **radio}
    return network.with_sinks(["n0"]).with_settings("radio", **radio).relinked()
