"""What lies under the map, as its scripts read it: the `Backdrop` of web/map/types.js."""

from __future__ import annotations

import base64
import re
from typing import Any

import numpy as np

from meshlife.model.arrays import Floats
from meshlife.model.elevation import near
from meshlife.model.jsonable import plain
from meshlife.report.document import Data
from meshlife.report.page.layout import middle_longitude
from meshlife.report.page.tiles import TileSource

_PNG_SIGNATURE = b"\x89PNG\r\n\x1a\n"
_PATH = re.compile(r"[Mlz0-9 -]*")


def backdrop(data: Data, tiles: TileSource | None = None) -> dict[str, Any]:
    """Return the backdrop of a result's data, or of what `backdrop_of` gives."""
    graph = data.get("graph", {})
    walls = _finite(graph.get("walls", ())).reshape(-1, 2, 2)
    relief = graph.get("relief")
    corners = _finite(relief["bounds_deg"] if relief else [0] * 4).reshape(2, 2)
    if graph.get("positions_deg") is not None:  # on the same side of the date line as the nodes
        middle = middle_longitude(np.asarray(graph["positions_deg"], float).reshape(-1, 2))
        walls[..., 0], corners[:, 0] = near(walls[..., 0], middle), near(corners[:, 0], middle)
    return {
        "walls": walls.tolist(),
        "wallFloors": plain(np.array(graph.get("wall_floors", ()), float)),
        "relief": _relief(relief, corners) if relief else None,
        "plan": None,
        "tiles": None if tiles is None else {"url": tiles.url, "credit": tiles.credit},
    }


def _relief(relief: Data, corners: Floats) -> dict[str, Any]:
    contours = [
        {"height": int(contour["height_m"]), "path": _path(contour["path"])}
        for contour in relief.get("contours", ())
    ]
    return {"url": _data_url(relief["png"]), "bounds": corners.tolist(), "contours": contours}


def _finite(values: Any) -> Floats:
    numbers = np.array(values, float)
    if not np.isfinite(numbers).all():
        raise ValueError("the backdrop has a corner that is no number")
    return numbers


def _path(path: str) -> str:
    if not _PATH.fullmatch(path):
        raise ValueError("a contour is no path of straight lines")
    return path


def _data_url(png: str) -> str:
    """A saved result may have been edited, so nothing but a PNG in base64 gets onto the page."""
    if not base64.b64decode(png, validate=True).startswith(_PNG_SIGNATURE):
        raise ValueError("the hill shading is no PNG")
    return f"data:image/png;base64,{png}"
