"""Reading the surroundings that `[radio]` names. `model.surroundings` calls this when it links."""

from __future__ import annotations

import math
import threading

import numpy as np

from meshlife.model.arrays import Bools, Floats, Ints, frozen
from meshlife.model.elevation import METRES_PER_DEGREE, Box, Grid
from meshlife.model.errors import InputError, LimitError, quoted
from meshlife.model.remembered import Remembered
from meshlife.model.surroundings import Profile, Surroundings, Way
from meshlife.model.walls import Walls

MOST_PATHS = 20_000_000
_LOWEST_HZ, _HIGHEST_HZ = 30e6, 6e9
_MOST_LATITUDE = 84.0
_READING = threading.Lock()
_RIM_M = 2_000.0  # around the nodes, so that a node that moves a little needs no new grid


def terrain_at(path: str) -> TiledTerrain:
    """Return the terrain of a file or folder."""
    return TiledTerrain(path)


def walls_at(path: str, *, geographic: bool) -> Walls:
    """Return the walls of a file, for a network in degrees or in metres."""
    from meshlife.formats.surroundings.walls import read_walls

    return read_walls(path, geographic=geographic)


def check_fit(surroundings: Surroundings, *, geographic: bool) -> None:
    """Refuse terrain for a network, or a radio, that it cannot serve."""
    if surroundings.terrain is None:
        return
    if not geographic:
        raise InputError(
            "terrain needs nodes with latitude and longitude",
            "Give those. A GeoJSON file that names its projected system is converted.",
            place="radio.terrain",
        )
    if not _LOWEST_HZ <= surroundings.frequency <= _HIGHEST_HZ:
        raise InputError(
            f"the terrain model is for 30 MHz to 6 GHz, not {surroundings.frequency / 1e6:,g} MHz",
            "Check the frequency and its unit.",
            place="radio.frequency",
        )


class TiledTerrain:
    """A `model.surroundings.Terrain`. It keeps its last grid, and the last few sets of paths."""

    def __init__(self, path: str) -> None:
        from meshlife.formats.surroundings.tiles import Tiles

        self.path, self._tiles = path, Tiles.at(path)
        self.files = tuple(self._tiles.boxes)
        self._grid: Grid | None = None
        self._overviews: Remembered[Floats] = Remembered()
        self._ways: Remembered[Way] = Remembered()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, TiledTerrain) and self.path == other.path

    def __hash__(self) -> int:
        return hash(self.path)

    def grid(self, box: Box) -> Grid:
        """Return the heights of at least this box."""
        with _READING:
            if self._grid is None or not self._grid.box.holds(box):
                self._grid = self._tiles.grid(box.widened(_RIM_M))
            return self._grid

    def step(self, box: Box) -> float | None:
        """Return the metres between the rows of the finest file in a box, if there is any."""
        return self._tiles.finest_step(box)

    def overview(self, positions: Floats) -> Floats:
        """Return heights for a picture, over an area of any size. NaN stands for any gap."""
        return self._overviews.result(self._tiles.samples, positions)

    def ground(self, positions: Floats) -> Floats:
        """Return the height of the ground at each longitude and latitude, or NaN without data."""
        heights, near = np.full(len(positions), np.nan), self._is_near_a_tile(positions)
        if near.any():
            heights[near] = self._grid_for(positions[near]).at(positions[near])
        return heights

    def check_covers(self, positions: Floats, ids: list[str]) -> None:
        """Refuse nodes that stand where there is no data."""
        self._forget_other_step(positions[self._is_near_a_tile(positions)])
        if (lacking := np.flatnonzero(np.isnan(self.ground(positions)))).size:
            more = f" (as {lacking.size - 1:,} more may)" if lacking.size > 1 else ""
            who = f"node {quoted(ids[lacking[0]])}{more} stands"
            longitude, latitude = positions[lacking[0], :2].tolist()
            raise self._tiles.gap(longitude, latitude, who)

    def way(self, antennas: Floats, pairs: Ints, frequency: float, clutter: float) -> Way:
        """Return the loss by diffraction of each pair. Refuse a path over a gap in the data."""
        if len(pairs) > MOST_PATHS:
            raise LimitError(
                f"{len(pairs):,} paths would have to be traced, and the limit is {MOST_PATHS:,}",
                "Give a --range beyond which no link is tried, or assess a part of the network.",
                self.path,
            )
        return self._ways.result(self._traced, antennas, pairs, frequency, clutter)

    def profile(self, antennas: Floats, clutter: float) -> Profile:
        """Return the profile from the first of two antennas to the second."""
        from meshlife.engines.propagation import profiles

        grid = self._grid_for(antennas)
        cut = profiles.profile(grid, antennas, clutter)
        if (gaps := np.flatnonzero(cut.ground < -1)).size:
            share = cut.distances[gaps[gaps.size // 2, None]] / max(cut.distances[-1], 1.0)
            longitude, latitude = profiles.track(grid, antennas, share)[0].tolist()
            raise self._tiles.gap(longitude, latitude, "a path between two nodes runs")
        return cut

    def over_gaps(self, antennas: Floats, pairs: Ints, frequency: float, clutter: float) -> Bools:
        """Return which pairs `way` would refuse."""
        from meshlife.engines.propagation import profiles

        if not len(pairs) or (grid := self._grid_for(_in_use(antennas, pairs))).heights.min() >= 0:
            return np.zeros(len(pairs), bool)
        return np.isnan(profiles.losses(grid, antennas, pairs, frequency, clutter)[:, 1])

    def _traced(self, antennas: Floats, pairs: Ints, frequency: float, clutter: float) -> Way:
        from meshlife.engines.propagation import profiles

        found = np.zeros((0, 2))
        if len(pairs):
            grid = self._grid_for(_in_use(antennas, pairs))
            found = profiles.losses(grid, antennas, pairs, frequency, clutter)
        if np.isnan(found[:, 1]).any():
            self.profile(antennas[pairs[np.isnan(found[:, 1]).argmax()]], clutter)  # names the gap
        return Way(frozen(found[:, 0]), {"diffraction": frozen(found[:, 1])})

    def _grid_for(self, positions: Floats) -> Grid:
        """Return a grid for all paths between these places, which bow towards the pole."""
        box = Box.around(positions)
        if max(-box.south, box.north) > _MOST_LATITUDE:
            cause = f"a node lies beyond the limit of {_MOST_LATITUDE:g} degrees of latitude"
            raise LimitError(cause, "Leave the terrain out.", self.path)
        bow = math.degrees(math.radians(box.east - box.west) ** 2 / 16)
        return self.grid(box.widened(bow * METRES_PER_DEGREE + 1))

    def _forget_other_step(self, positions: Floats) -> None:
        """Drop a grid whose step is that of other nodes' files, for it would change the losses."""
        with _READING:
            if self._grid is not None and len(positions):
                own = self._tiles.finest_step(Box.around(positions).widened(_RIM_M))
                if own != self._tiles.finest_step(self._grid.box):
                    self._grid = None

    def _is_near_a_tile(self, positions: Floats) -> Bools:
        """Tell the places that are worth a look, so that a stray one makes no vast grid."""
        near = np.zeros(len(positions), bool)
        for own in self._tiles.boxes.values():
            near |= own.widened(_RIM_M).has(positions)
        return near


def _in_use(antennas: Floats, pairs: Ints) -> Floats:
    return antennas[np.bincount(pairs.ravel(), minlength=len(antennas)) > 0]
