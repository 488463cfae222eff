"""The checked parameters of a field, and the tiles that they describe."""

from __future__ import annotations

import os
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from meshlife.formats.graphs.outline import Outline, read_outline
from meshlife.formats.scenario.model_files import FileModel
from meshlife.model.errors import InputError, located, quoted
from meshlife.model.network import Origin
from meshlife.model.units import parse_count, parse_probability
from meshlife.papers import inputs
from meshlife.papers.chances import parse_target
from meshlife.papers.field import shapes
from meshlife.papers.field.region import WIDEST_SPAN, Region

REGION_KEYS = ("shape", "area", "outline")
MOST_PER_TILE = 1_000_000


@dataclass(frozen=True, kw_only=True)
class FieldParameters(FileModel):
    """The fields of `Field`, which documents them, parsed into SI numbers."""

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

    @property
    def _side(self) -> float | None:
        return self.range and self.range / (WIDEST_SPAN if self.side == "safe" else 2)

    @cached_property
    def _outline(self) -> Outline | None:
        return None if self.outline is None else read_outline(self.outline)

    @property
    def _source(self) -> Origin:
        """The file that fixes the region: an outline rather than the file that names it."""
        if self._outline is None:
            return self._origin
        path = str(self.outline)
        return Origin(path, sha256=self._outline.sha256, files=(*self._origin.files, path))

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
