"""What lies under a network on a map: its walls, and the hill shading of its terrain."""

from __future__ import annotations

import numpy as np

from meshlife.model.elevation import METRES_PER_DEGREE, Box
from meshlife.model.network import Network
from meshlife.report.document import Data
from meshlife.results.nodes import Backdrop

_RESULT_PIXELS, _APP_PIXELS = 256, 768  # along the longer side
_RESULT_MARGIN_M = 1_900.0  # within the grid that the links were traced on, so no file is read
_APP_MARGINS_M = 5_000.0, 20_000.0


def backdrop_of(network: Network) -> Data:
    """Return the backdrop of a design, with room for its nodes to move."""
    backdrop = _walls(network)
    if (box := _box_on_terrain(network)) is not None:
        margin = float(np.clip(_longer_side(box), *_APP_MARGINS_M))
        backdrop |= _relief(network, box.widened(margin), _APP_PIXELS)
    degrees = network.positions[:, :2] if network.geographic else None
    return {"graph": {"backdrop": backdrop, "positions_deg": degrees}}


def backdrop_for_result(network: Network) -> Backdrop:
    """Return a backdrop that is small enough to be saved with every result."""
    backdrop = _walls(network)
    if (box := _box_on_terrain(network)) is not None:
        backdrop |= _relief(network, box.widened(_RESULT_MARGIN_M), _RESULT_PIXELS)
    return backdrop


def _walls(network: Network) -> Backdrop:
    if (walls := network.surroundings.walls) is None:
        return {}
    corners = walls.plane.restore(walls.corners.reshape(-1, 2))
    segments = corners.round(7 if network.geographic else 3).reshape(-1, 4)
    return {"walls": np.unique(segments, axis=0)}  # each floor may have the same


def _box_on_terrain(network: Network) -> Box | None:
    if network.surroundings.terrain is None or not network.placed.any():
        return None
    return Box.around(network.positions[network.placed])


def _longer_side(box: Box) -> float:
    return max((box.east - box.west) * box.narrowing, box.north - box.south) * METRES_PER_DEGREE


def _relief(network: Network, box: Box, pixels: int) -> Backdrop:
    from meshlife.analysis.hill_shading import hill_shading

    terrain = network.surroundings.terrain
    assert terrain is not None
    grid = terrain.overview(box)
    return {} if grid is None else {"relief": hill_shading(grid, box, pixels)}
