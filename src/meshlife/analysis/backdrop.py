"""What lies under a network on a map: its walls, and the hill shading of its terrain."""

from __future__ import annotations

import numpy as np

from meshlife.model.arrays import Floats
from meshlife.model.elevation import METRES_PER_DEGREE, Box
from meshlife.model.network import Network
from meshlife.report.document import Data
from meshlife.results.nodes import Backdrop

_RESULT_PIXELS, _APP_PIXELS = 320, 1024  # along the longer side
_RESULT_CORNERS, _APP_CORNERS = 7_000, 40_000  # of all contour lines
_RESULT_ROOM, _APP_ROOM = 1.3, 2.5  # the picture's size over that of the nodes
_WIDEST_MAP = 1.7  # its width over its height. On a phone it is square.
_MARGINS_M = 2_000.0, 100_000.0


def backdrop_of(network: Network) -> Data:
    """Return the backdrop of a design, with room for its nodes to move."""
    degrees = network.positions[:, :2] if network.geographic else None
    relief = _relief(network, _APP_ROOM, _APP_PIXELS, _APP_CORNERS)
    return {"graph": {**_walls(network), **relief, "positions_deg": degrees}}


def backdrop_for_result(network: Network) -> Backdrop:
    """Return a backdrop that is small enough to be saved with every result."""
    return {**_walls(network), **_relief(network, _RESULT_ROOM, _RESULT_PIXELS, _RESULT_CORNERS)}


def _walls(network: Network) -> Backdrop:
    if (walls := network.surroundings.walls) is None:
        return {}
    corners = walls.plane.restore(walls.corners.reshape(-1, 2))
    segments = corners.round(7 if network.geographic else 3).reshape(-1, 4)
    floors = np.array([wall.floor for wall in walls.walls], float)[walls.owners]
    if np.isnan(floors).all() or network.surroundings.storey == np.inf:
        return {"walls": segments}
    return {"walls": segments, "wall_floors": floors}


def _relief(network: Network, room: float, most_pixels: int, corners: int) -> Backdrop:
    if (terrain := network.surroundings.terrain) is None or not network.placed.any():
        return {}
    from meshlife.analysis.hill_shading import hill_shading

    nodes = Box.around(network.positions[network.placed])
    box = _filling_the_map(nodes, room)
    samples = _sides(box).max() / (terrain.step(nodes) or 1.0)  # more would show as facets
    pixels = min(round(samples), most_pixels)
    return {"relief": hill_shading(terrain.overview, box, pixels, corners)}


def _filling_the_map(nodes: Box, room: float) -> Box:
    """Return a box that covers the whole view of a map, whatever the network's shape."""
    width, height = _sides(nodes)
    view = room * np.array([max(width, _WIDEST_MAP * height), max(height, width / room)])
    across, up = map(nodes.widened, np.clip((view - (width, height)) / 2, *_MARGINS_M).tolist())
    return Box(across.west, up.south, across.east, up.north)


def _sides(box: Box) -> Floats:
    """Return the width and the height in metres."""
    degrees = (box.east - box.west) * box.narrowing, box.north - box.south
    return np.array(degrees) * METRES_PER_DEGREE
