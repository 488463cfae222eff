"""A field of hexagonal tiles with the same number of sensors in each, as its user describes it."""

from __future__ import annotations

import os
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self, Unpack

import numpy as np

from meshlife.engines.montecarlo.effort import EffortOptions
from meshlife.model.errors import InputError
from meshlife.model.network import Network
from meshlife.papers import inputs
from meshlife.papers.field.answer import answer
from meshlife.papers.field.parameters import FieldParameters
from meshlife.papers.field.region import centres
from meshlife.papers.field.result import FieldResult

METHODS = ("auto", "exact", "bound", "simulate")


@dataclass(frozen=True, kw_only=True)
class Field(FieldParameters):
    """A region tiled with hexagons. Sensors in the same or adjacent tiles hear each other.

    Each sensor fails independently. The field is connected when its survivors form one cluster.

    Parameters
    ----------
    shape : "polyhex:LEVEL", "hexagon:RADIUS" or "rhombus:WxH", in tiles.
    area : in place of a shape, the area of a round region. Needs `range`.
    outline : in place of a shape, the path of a GeoJSON polygon. Needs `range`.
    range : the radio range, R.
    side : "safe" for tiles of side R/√13, in which any placement works, or "even" for the paper's
        R/2, which is no guarantee.
    per_tile : the sensors in each tile, D. By default the least that meets `target`.
    failure : the chance that a sensor fails, ρ.
    target : the wanted chance that the field is connected.

    References
    ----------
    Sastry, Radeva, Chen and Welch, "Reliable networks with unreliable sensors".

    Examples
    --------
    >>> Field(area="1 km^2", range="50 m", failure=0.2).solve().nodes
    4004
    """

    @classmethod
    def read(cls, path: str | os.PathLike[str]) -> Self:
        """Return the field of a TOML file whose keys are this class's arguments.

        An `outline` in it is relative to the file.
        """
        field = super().read(path)
        return replace(field, outline=Path(path).parent / field.outline) if field.outline else field

    def solve(self, *, method: str = "auto", **effort: Unpack[EffortOptions]) -> FieldResult:
        """Return the chance that the field is connected, and the failure that it can bear.

        "auto" is exact up to 64 tiles and gives a proven bound above that. It simulates where the
        bound does not hold: with holes, necks, or a third of the tiles empty. `effort` takes
        `runs`, `precision`, `seed`, `threads` and `executor`, as `assess` does.
        """
        return answer(self, inputs.choice("method", METHODS)(method), effort)

    def to_network(self) -> Network:
        """Return one node for each tile, with the id "a:b", usable unless all its sensors fail."""
        if self.failure is None:
            raise InputError("a network needs the sensors' chance of failing", "Add failure.")
        tiles = self._region.tiles
        ids = np.strings.add(np.strings.add(tiles[:, 0].astype(str), ":"), tiles[:, 1].astype(str))
        positions = centres(tiles, self._side) if self._side else None
        if positions is not None and self._outline:
            positions = self._outline.plane.restore(positions)
        network = Network.build(
            ids, self._region.pairs(), positions=positions, geographic=bool(self._outline)
        )
        empty = self.failure ** (self.per_tile or self.solve().per_tile)
        return network.with_defaults(node={"up": 1 - empty}).with_requirement("live=connected")
