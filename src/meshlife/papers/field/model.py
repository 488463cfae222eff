"""A field of hexagonal tiles with the same number of sensors in each, as its user describes it."""

from __future__ import annotations

import os
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from meshlife.formats.graphs.outline import Outline, read_outline
from meshlife.formats.scenario.model_files import FileModel
from meshlife.model.errors import InputError, located, quoted
from meshlife.model.network import Network
from meshlife.model.units import parse_count, parse_probability
from meshlife.papers import inputs
from meshlife.papers.chances import parse_target
from meshlife.papers.field import shapes
from meshlife.papers.field.region import WIDEST_SPAN, Region, centres

if TYPE_CHECKING:
    from meshlife.papers.field.result import FieldResult

REGION_KEYS = ("shape", "area", "outline")
METHODS = ("auto", "exact", "bound", "simulate")
MOST_PER_TILE = 1_000_000


@dataclass(frozen=True, kw_only=True)
class Field(FileModel):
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

    shape: str | None = None
    area: Any = None
    outline: str | os.PathLike[str] | None = None
    range: Any = None
    side: str = "safe"
    per_tile: int | None = None
    failure: Any = None
    target: Any = 0.99

    def __post_init__(self) -> None:
        inputs.settle(self, _PARSERS)
        given = [name for name in REGION_KEYS if getattr(self, name) is not None]
        if len(given) != 1:
            raise InputError(
                f"both {given[0]} and {given[1]} are given" if given else "no region is given",
                "Give one of shape, area and outline.",
            )
        if self.shape is None and self.range is None:
            raise InputError(
                f"the {given[0]} cannot be tiled without the radio range", "Add, say, --range 50m."
            )
        if self.per_tile is None and self.failure is None:
            raise InputError(
                "neither the sensors per tile nor their chance of failing is given",
                "Add --failure 0.1 to learn how many to buy, or --per-tile 3 for what they bear.",
            )

    @classmethod
    def read(cls, path: str | os.PathLike[str]) -> Self:
        """Return the field of a TOML file whose keys are this class's arguments.

        An `outline` in it is relative to the file.
        """
        field = super().read(path)
        return replace(field, outline=Path(path).parent / field.outline) if field.outline else field

    def solve(self, *, method: str = "auto", **effort: Any) -> FieldResult:
        """Return the chance that the field is connected, and the failure that it can bear.

        "auto" is exact up to 64 tiles and gives a proven bound above that. It simulates where the
        bound does not hold: with holes, necks, or a third of the tiles empty. `effort` takes
        `runs`, `precision`, `seed`, `threads` and `executor`, as `assess` does.
        """
        from meshlife.papers.field.answer import answer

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

    @property
    def _side(self) -> float | None:
        return self.range and self.range / (WIDEST_SPAN if self.side == "safe" else 2)

    @cached_property
    def _outline(self) -> Outline | None:
        return None if self.outline is None else read_outline(self.outline)

    @cached_property
    def _region(self) -> Region:
        if self.shape is not None:
            return shapes.named(self.shape)
        assert self._side
        if self._outline is None:
            return shapes.disc(self.area, self._side)
        with located(file=self.outline):
            region = shapes.covering(self._outline.shape, self._side)
            if (sizes := region.piece_sizes).size > 1:
                raise InputError(
                    f"at this range the outline falls into {sizes.size:,} separate pieces, which "
                    f"never connect (the largest has {sizes.max():,} of {len(region):,} tiles)",
                    "Plan each piece by itself, draw a corridor between them, or raise the range.",
                )
        return region


def _shape(text: Any) -> str:
    name, sizes = shapes.parse_shape(text)
    return f"{name}:{'x'.join(map(str, sizes))}"


def _path(path: Any) -> str:
    if not isinstance(path, str | os.PathLike) or not os.fspath(path):
        raise InputError(f"{quoted(path)} is not a path", "Name a GeoJSON file.")
    return os.fspath(path)


def _failure(value: Any) -> float:
    if (chance := parse_probability(value)) == 1:
        raise InputError("every sensor fails, so nothing is left", "Give a chance below 1.")
    return chance


_PARSERS = {
    "shape": _shape,
    "area": inputs.amount("area", positive=True),
    "outline": _path,
    "range": inputs.amount("length", positive=True),
    "side": inputs.choice("side", ("safe", "even")),
    "per_tile": inputs.within(parse_count, 1, MOST_PER_TILE),
    "failure": _failure,
    "target": parse_target,
}
