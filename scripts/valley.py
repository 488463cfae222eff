"""Write the made-up ground of the example `valley`: python -m scripts.valley."""

from __future__ import annotations

from pathlib import Path

import numpy as np
from PIL import Image
from PIL.TiffImagePlugin import ImageFileDirectory_v2

OUT = Path(__file__).parents[1] / "src/meshlife/examples/valley.tif"
WEST, NORTH, STEP = -30.0, 45.2, 1 / 1200  # in the Atlantic, so that nobody takes it for a place
ROWS, COLUMNS = 181, 361
#: Each hill's km to the east and to the south of the corner, its height in m and its width in km.
HILLS = [
    (8.0, 7.6, 330, 1.3),
    (15.6, 8.6, 390, 1.4),
    (11.8, 4.0, 620, 1.7),
    (12.2, 13.0, 560, 1.8),
    (4.0, 2.5, 300, 2.0),
    (20.5, 13.5, 340, 2.0),
]


def heights() -> np.ndarray:
    """Return a valley that winds round two spurs, with a summit on either side."""
    south, east = np.mgrid[:ROWS, :COLUMNS] * STEP * np.array([111.2, 78.5])[:, None, None]
    river = 8.2 + 2.0 * np.sin((east - 4.0) / 2.45)
    ground = 320 + 6 * east + 300 * (1 - np.exp(-(((south - river) / 4.0) ** 2)))
    for x, y, height, width in HILLS:
        ground += height * np.exp(-((east - x) ** 2 + (south - y) ** 2) / (2 * width**2))
    return ground + 9 * np.sin(2.3 * east + south) * np.cos(1.9 * south - 0.7 * east)


def main() -> None:
    tags = ImageFileDirectory_v2()
    tags[33550] = (STEP, STEP, 0.0)
    tags[33922] = (0.0, 0.0, 0.0, WEST, NORTH, 0.0)
    tags[34735] = (1, 1, 0, 3, 1024, 0, 1, 2, 1025, 0, 1, 2, 2048, 0, 1, 4326)  # points, WGS 84
    tags[317] = 2  # store differences, which compress well
    image = Image.fromarray(heights().round().astype(np.uint16))
    image.save(OUT, tiffinfo=tags, compression="tiff_adobe_deflate")


if __name__ == "__main__":
    main()
