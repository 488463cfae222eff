"""How files of heights are named."""

from __future__ import annotations

HGT_ENDINGS = (".hgt", ".hgt.gz", ".hgt.zip", ".sea")
GEOTIFF_ENDINGS = (".tif", ".tiff")


def is_tile(name: str) -> bool:
    """Return whether a file is named like one of heights."""
    return name.lower().endswith((*HGT_ENDINGS, *GEOTIFF_ENDINGS))
