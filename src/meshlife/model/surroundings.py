"""What stands between two nodes and weakens their link: the ground, and walls."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from meshlife.model import geometry
from meshlife.model.arrays import Bools, Floats, Ints
from meshlife.model.elevation import Box, Grid
from meshlife.model.settings import RadioSettings
from meshlife.model.walls import Walls

USUAL_MAST_M = 2.0
#: The standard deviation of a link's level about the model's. It is assumed, not measured.
SCATTER_DB = 8.0
CLEARING_M = 100.0  # around each antenna, in which there is no clutter


class Way(NamedTuple):
    """The paths of some pairs: their lengths in metres, and the dB lost beyond free space."""

    lengths: Floats
    losses: Mapping[str, Floats]  # by cause

    @property
    def loss(self) -> Floats:
        """The sum of the losses."""
        return sum(self.losses.values(), np.zeros(len(self.lengths)))


class Profile(NamedTuple):
    """A cut through the ground from one antenna to another, in metres."""

    distances: Floats
    ground: Floats
    tops: Floats  # of the clutter


class Terrain(Protocol):
    """The elevation files that `[radio] terrain` names. Antennas are longitude, latitude, mast."""

    @property
    def path(self) -> str:
        """The file or folder."""

    @property
    def files(self) -> tuple[str, ...]:
        """The elevation files."""

    def grid(self, box: Box) -> Grid:
        """Return the heights of at least this box."""

    def step(self, box: Box) -> float | None:
        """Return the metres between the rows of the finest file in a box, if there is any."""

    def overview(self, positions: Floats) -> Floats:
        """Return heights for a picture, over an area of any size. NaN stands for any gap."""

    def ground(self, positions: Floats) -> Floats:
        """Return the height of the ground at each longitude and latitude, or NaN without data."""

    def check_covers(self, positions: Floats, ids: list[str]) -> None:
        """Refuse nodes that stand where there is no data."""

    def way(self, antennas: Floats, pairs: Ints, frequency: float, clutter: float) -> Way:
        """Return the loss by diffraction of each pair. Refuse a path over a gap in the data."""

    def over_gaps(self, antennas: Floats, pairs: Ints, frequency: float, clutter: float) -> Bools:
        """Return which pairs `way` would refuse."""

    def profile(self, antennas: Floats, clutter: float) -> Profile:
        """Return the profile from the first of two antennas to the second."""


@dataclass(frozen=True)
class Surroundings:
    """The terrain and the walls of a `[radio]` table. Without either, every path is clear."""

    terrain: Terrain | None = None
    walls: Walls | None = None
    frequency: float = 0.0
    clutter: float = 0.0
    floor_height: float | None = None  # as stated

    @classmethod
    def of(
        cls, radio: RadioSettings | None, known: Surroundings, *, geographic: bool
    ) -> Surroundings:
        """Return those of a table. Files are read unless `known` has them already."""
        if radio is None or not radio.has_surroundings:
            return cls()
        # The one import that points up the layers: making links needs these files and a kernel.
        from meshlife.analysis import surroundings as reading

        terrain, walls = known.terrain, known.walls
        if radio.terrain != (terrain and terrain.path):
            terrain = reading.terrain_at(radio.terrain) if radio.terrain else None
        if radio.walls != (walls and walls.path):
            walls = reading.walls_at(radio.walls, geographic=geographic) if radio.walls else None
        found = cls(terrain, walls, radio.carrier, radio.clutter or 0.0, radio.floor_height)
        reading.check_fit(found, geographic=geographic)
        return found

    def __bool__(self) -> bool:
        return self.terrain is not None or self.walls is not None

    @property
    def kinds(self) -> tuple[str, ...]:
        """Those of "terrain" and "walls" that there are."""
        return tuple(kind for kind in ("terrain", "walls") if getattr(self, kind) is not None)

    @property
    def files(self) -> tuple[str, ...]:
        """The files that they are read from."""
        of_terrain = self.terrain.files if self.terrain else ()
        return (*of_terrain, *([self.walls.path] if self.walls else []))

    @property
    def name(self) -> str:
        """The model, for a sentence."""
        names = {"terrain": "terrain (ITU-R P.1812, delta-Bullington)", "walls": "walls (COST 231)"}
        return " and ".join(names[kind] for kind in self.kinds)

    @property
    def storey(self) -> float | None:
        """The `floor_height` to give to `walls`."""
        if self.floor_height is None and self.terrain is not None:
            return np.inf  # over terrain, heights are likely above the sea, and tell no floor
        return self.floor_height

    def way(self, positions: Floats, points: Floats, masts: Floats, pairs: Ints) -> Way:
        """Return the paths between these pairs of rows. A mast of NaN is the usual one."""
        if self.terrain is None:
            way = Way(geometry.lengths(points, pairs), {})
        else:
            way = self.terrain.way(
                antennas_of(positions, masts), pairs, self.frequency, self.clutter
            )
        if self.walls is None:
            return way
        return Way(way.lengths, {**way.losses, **self.walls.losses(positions, pairs, self.storey)})


CLEAR = Surroundings()


def antennas_of(positions: Floats, masts: Floats) -> Floats:
    """Return rows of longitude, latitude and mast. The height of a position plays no part."""
    return np.column_stack([positions[:, :2], np.nan_to_num(masts, nan=USUAL_MAST_M)])
