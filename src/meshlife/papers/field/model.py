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

    `solve` gives the chance that the field is connected, which means that its survivors form one
    cluster, and how many sensors that takes. Each sensor fails independently.

    Give exactly one of `shape`, `area` and `outline`, and at least one of `per_tile` and `failure`.
    Quantities are text with a unit, or SI numbers.

    Parameters
    ----------
    shape : str, optional
        "polyhex:LEVEL", "hexagon:RADIUS" or "rhombus:WxH", in tiles.
    area : str or float, optional
        The area of a round region. Needs `range`.
    outline : str or path, optional
        The file of a GeoJSON polygon. Needs `range`.
    range : str or float, optional
        The radio range, R.
    side : {"safe", "even"}, default "safe"
        "safe" gives tiles of side R/√13, in which any placement works. "even" gives the paper's
        R/2, which is no guarantee.
    per_tile : int, optional
        The sensors in each tile, D. By default the least that meets `target`.
    failure : str or float, optional
        The chance that a sensor fails, ρ. Without it, only the tolerable chance is found.
    target : str or float, default 0.99
        The wanted chance that the field is connected.

    Raises
    ------
    InputError
        If a value cannot be read or is out of range, or one that is needed is missing.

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

        Parameters
        ----------
        path : str or path
            The file. An `outline` in it is relative to the file.

        Returns
        -------
        Field

        Raises
        ------
        InputError
            If a key is unknown or missing, or a value is wrong.

        Examples
        --------
        >>> meshlife.Field.read("field.toml").per_tile
        3
        """
        field = super().read(path)
        return replace(field, outline=Path(path).parent / field.outline) if field.outline else field

    def solve(self, *, method: str = "auto", **effort: Unpack[EffortOptions]) -> FieldResult:
        """Return the chance that the field is connected, and the failure that it can bear.

        Parameters
        ----------
        method : {"auto", "exact", "bound", "simulate"}, default "auto"
            "auto" is exact up to 64 tiles and gives a proven bound above that. It simulates where
            the bound does not hold: with a hole, a neck one tile wide, or a third of the tiles
            empty.
        **effort : EffortOptions
            How much to simulate, and where: `runs` or `precision`, `seed`, `threads`, `executor`
            and `progress`, as in `assess`.

        Returns
        -------
        FieldResult
            `connected` is the chance, and `nodes` the sensors to buy. `tolerable_failure` is the
            largest chance of a sensor failing at which the target is met.

        Raises
        ------
        InputError
            If an argument is wrong, the outline cannot be read or falls into pieces, "bound" is
            asked where it does not hold, or the target needs over a million sensors in a tile.
        LimitError
            If the field has over 10 million tiles, or "exact" is asked of one too large to count.

        Examples
        --------
        >>> result = Field(shape="hexagon:2", per_tile=3, failure=0.3).solve()
        >>> round(result.connected.value, 5), result.connected.method
        (0.99987, 'exact')
        """
        return answer(self, inputs.choice("method", METHODS)(method), effort)

    def to_network(self) -> Network:
        """Return the field as a network for `assess`, with one node for each tile.

        Returns
        -------
        Network
            Each node has its tile's coordinates "a:b" as its id, and is up unless all its sensors
            fail. It has a position if the field has a `range`. The live nodes must be connected.

        Raises
        ------
        InputError
            If the field has no `failure`, or its outline cannot be read or falls into pieces.
        LimitError
            If the field has over 10 million tiles.

        Examples
        --------
        >>> Field(shape="hexagon:1", per_tile=3, failure=0.3).to_network().ids.size
        7
        """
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
        network = network.with_defaults(node={"up": 1 - empty}).with_requirement("live=connected")
        return network.made_from(self._source.files)
