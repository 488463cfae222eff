"""What each of some dropped files is for."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, Literal, get_args

from meshlife.app.project import pictures
from meshlife.app.project.options import Options
from meshlife.app.project.record import Inputs, Plan
from meshlife.formats import registry
from meshlife.formats.base.confinement import files_in, lookup_key
from meshlife.formats.base.options import ReadOptions, Spelling
from meshlife.formats.base.source import Source
from meshlife.formats.base.terrain_names import GEOTIFF_ENDINGS, is_tile
from meshlife.formats.scans import BESIDE_A_DATABASE
from meshlife.formats.scenario import calibration, syntax
from meshlife.formats.surroundings import geotiff, walls_table
from meshlife.formats.surroundings.walls import read_walls
from meshlife.formats.tables import failures
from meshlife.formats.tables import reader as tables
from meshlife.formats.weather import reader as weather
from meshlife.model.errors import InputError, MeshlifeError, located
from meshlife.model.fitted import FIT, names_records
from meshlife.model.notes import listed
from meshlife.model.settings import FILE_KEYS

Use = Literal[
    "network", "picture", "sidecar", "terrain", "walls", "records", "weather", "calibration"
]
LEAVE_OUT = "If it does not belong with the others, leave it out with the × beside its name."
AS_A_PLAN = "If it is a floor plan, save it as PNG, under a name that ends in .png, and drop that."
_DRAWINGS = (".pdf", ".svg", ".dxf", ".dwg", ".gif", ".bmp", ".heic", ".avif", *GEOTIFF_ENDINGS)
_ONLY_ONE: dict[Use, str] = {
    "picture": "a picture",
    "weather": "a file of weather",
    "calibration": "a calibration",
}


def sorted_out(folder: Path, options: Options) -> tuple[Inputs, Plan | None]:
    """Return how to read the files in a folder, and the floor plan among them.

    A file that a scenario names is left to that scenario.
    """
    files = files_in(str(folder))
    if not files:
        raise InputError("no file has arrived", "Drop the files again.")
    named = {
        lookup_key(text)
        for key, name in files.items()
        for text in _names_in(folder / name)
        if lookup_key(text) != key
    }
    free = [name for key, name in files.items() if key not in named] or list(files.values())
    uses = by_use(folder, free, is_alone=len(files) == 1)
    if not uses["network"] and len(uses["picture"]) < len(free):
        raise InputError(
            f"there is no network in {listed(free, 3, quote=True)}",
            "Add the file of its nodes, or its scenario. Or drop it on an open project, apart from "
            "any picture.",
        )
    found: Options = {use: uses[use][0] for use in _ONLY_ONE if uses[use] and use != "picture"}
    inputs = Inputs(
        dropped=uses["network"],
        options=found | options,
        terrain=uses["terrain"],
        walls=uses["walls"],
        records=uses["records"],
    )
    return inputs, Plan(uses["picture"][0]) if uses["picture"] else None


def by_use(folder: Path, names: Iterable[str], *, is_alone: bool = False) -> dict[Use, list[str]]:
    """Return the names of the files for each use. One that `is_alone` may be any network."""
    uses: dict[Use, list[str]] = {use: [] for use in get_args(Use)}
    for name in names:
        uses[_use_of(folder / name, is_alone=is_alone)].append(name)
    for use, what in _ONLY_ONE.items():
        check_only_one(uses[use], what)
    return uses


def check_only_one(names: list[str], what: str) -> None:
    """Refuse several files for a use that takes one."""
    if len(names) > 1:
        cause = f"{listed(names, 3, quote=True)} are each {what}, and only one can count"
        raise InputError(cause, "Leave the others out, with the × beside their names.")


def ways_on(folder: Path, name: str | None) -> list[str]:
    """Return what else can be done about a dropped file that was refused."""
    files = os.listdir(folder) if folder.is_dir() else []
    if name is None or name not in files:
        return []
    ways = [AS_A_PLAN] if name.lower().endswith(_DRAWINGS) else []
    return [*ways, LEAVE_OUT] if len(files) > 1 else ways


def _use_of(path: Path, *, is_alone: bool) -> Use:
    if is_tile(path.name):
        _check_heights(path)
        return "terrain"
    if pictures.is_picture(path):
        return "picture"
    if is_alone:
        return "network"  # or else its reader says what it is
    if path.name.endswith(BESIDE_A_DATABASE):
        return "sidecar"
    if _scenario(path).get("kind") == calibration.KIND:
        return "calibration"
    if _succeeds(lambda: weather.read(Source.open(path))):
        return "weather"
    if _holds_walls(path):
        return "walls"
    return "records" if _holds_records(path) else "network"


def _check_heights(path: Path) -> None:
    """Refuse a picture that is named like terrain, as the scan of a floor plan may be."""
    with located(file=str(path)):
        if pictures.is_picture(path):
            raise InputError("this is a picture, not heights", "Export the elevation model itself.")
        if path.name.lower().endswith(GEOTIFF_ENDINGS):
            geotiff.raster(str(path))


def _holds_records(path: Path) -> bool:
    """Return whether a table tells of failures, and of no place, link or sink."""
    try:
        source = Source.open(path)
        if registry.detect(source) not in {"table", "workbook"}:
            return False
        if not failures.read(source, {}, failures.Dates(), Spelling()).lifetimes.failures:
            return False
    except MeshlifeError:
        return False
    with suppress(MeshlifeError):
        network = tables.read(source, ReadOptions())
        return not (network.placed.any() or len(network.ends) or network.sinks)
    return True


def _holds_walls(path: Path) -> bool:
    """Return whether a file has lines and no nodes. Links may have coordinates too."""
    with suppress(MeshlifeError):
        source = Source.open(path)
        if any(word in source.head.lower() for word in ('"point"', "source", "target")):
            return False
        if walls_table.has_segments(source):  # so that a fault in a row is told as one of walls
            return True
    return any(
        _succeeds(partial(read_walls, str(path), geographic=geographic))
        for geographic in (False, True)
    )


def _succeeds(attempt: Callable[[], object]) -> bool:
    try:
        attempt()
    except MeshlifeError:
        return False
    return True


def _scenario(path: Path) -> dict[str, Any]:
    """Return the tables of a file in TOML, and none for any other."""
    with suppress(MeshlifeError):
        source = Source.open(path)
        if registry.content_kind(source) == "text" and syntax.sniff(source):
            return syntax.parse(source)
    return {}


def _names_in(path: Path) -> Iterator[str]:
    """Yield the names of the files that a scenario names. Its shape has not been checked yet."""

    def texts(value: object) -> list[str]:
        return [
            one for one in (value if isinstance(value, list) else [value]) if isinstance(one, str)
        ]

    def table(value: object) -> dict[str, Any]:
        return value if isinstance(value, dict) else {}

    document = _scenario(path)
    yield from texts(document.get("source")) + texts(document.get("calibration"))
    for name, keys in FILE_KEYS.items():
        for key in keys:
            yield from texts(table(document.get(name)).get(key))
    for scope in table(document.get("defaults")).values():
        if names_records(life := table(scope).get("life")):
            yield str(life).strip()[len(FIT) :].strip()
