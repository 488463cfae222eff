"""Files that are dropped on an open project and hold no network: they become an edit of it."""

from __future__ import annotations

import filecmp
import itertools
import os
import shutil
import tempfile
from contextlib import ExitStack
from pathlib import Path

from msgspec.structs import replace

from meshlife.app.project import dropped
from meshlife.app.project.edits import Change, Edit, Offer, Offered, Settings
from meshlife.app.project.linking import linked
from meshlife.app.project.options import Options
from meshlife.app.project.questions import may_link_by_position
from meshlife.app.project.refusals import short_names, without_flags
from meshlife.app.project.store import writing
from meshlife.formats.base.confinement import Confinement, files_in, lookup_key
from meshlife.formats.surroundings.tiles import Tiles
from meshlife.model.errors import InputError
from meshlife.model.fitted import FIT
from meshlife.model.network import Network
from meshlife.model.notes import listed


def changes_for(draft: Path, folder: Path, network: Network, offered: Offered) -> list[Change]:
    """Copy a draft's files among a project's, and return the changes that put them to use.

    There are none if the draft starts a project of its own. A refusal leaves no copy behind.
    """
    uses = dropped.by_use(draft, files_in(str(draft)).values())
    if uses["network"] or uses["picture"] or uses["sidecar"] or not any(uses.values()):
        return []
    _check_has_a_say(network, uses["terrain"], uses["walls"])
    dropped.check_only_one(uses["walls"], "a file of walls")  # no form would ask which
    dropped.check_only_one(uses["records"], "a file of failures")
    with ExitStack() as undo, short_names(str(folder)), without_flags("Check the file."):
        with writing(folder):
            folder.mkdir(parents=True, exist_ok=True)
            names: dict[dropped.Use, list[str]] = {
                use: [_copied(draft / name, folder, undo) for name in uses[use]]
                for use in uses
                if use != "terrain"
            }
            if uses["terrain"]:
                tiles = [
                    *_tiles_in_use(folder, network, offered),
                    *(draft / n for n in uses["terrain"]),
                ]
                own = _folder_of(tiles, folder, undo)
                offered = replace(offered, terrain=sorted(os.listdir(own)), terrain_folder=own.name)
                names["terrain"] = [own.name]
        offered = replace(
            offered,
            walls=list(dict.fromkeys([*names["walls"], *offered.walls])),
            records=list(dict.fromkeys([*names["records"], *offered.records])),
        )
        changes: list[Change] = [Offer(offered), Settings(_options(names, network))]
        linked(Edit("trial", changes).applied(network, str(folder)))
        undo.pop_all()
    return changes


def _options(names: dict[dropped.Use, list[str]], network: Network) -> Options:
    """Return the options that name the file of each use."""
    options: Options = {use: files[0] for use, files in names.items() if files}
    if "records" in options:
        options["node_life"] = f"{FIT}{options.pop('records')}"
    if network.radio is None and not network.fit_makes_links:  # the form will ask for all three
        options.pop("terrain", None)
        options.pop("walls", None)
    return options


def _check_has_a_say(network: Network, terrain: list[str], walls: list[str]) -> None:
    if terrain and not network.geographic:
        raise InputError(
            "terrain needs nodes with latitude and longitude, and this design has none",
            "Drop it together with a table that has them, or on an empty map on the globe.",
        )
    if (terrain or walls) and not (may_link_by_position(network) or network.fit_makes_links):
        raise InputError(
            f"{listed([*terrain, *walls], 3, quote=True)} would change nothing, since the links of "
            "this design do not follow from a radio",
            "Drop it together with a table of the nodes' positions.",
        )


def _copied(file: Path, folder: Path, undo: ExitStack) -> str:
    """Return the name of a file's copy. An earlier edit may rest on another file of its name."""
    present = files_in(str(folder))
    for name in itertools.chain([file.name], (f"{n}-{file.name}" for n in itertools.count(2))):
        if (twin := present.get(lookup_key(name))) is None:
            break
        if filecmp.cmp(file, folder / twin, shallow=False):
            return twin
    undo.callback((folder / name).unlink, missing_ok=True)
    shutil.copyfile(file, folder / name)
    return name


def _tiles_in_use(folder: Path, network: Network, offered: Offered) -> list[Path]:
    """Return the tiles that new ones join. Those of the user's own folders are not copied."""
    if (terrain := network.surroundings.terrain) is not None:
        return [path for path in map(Path, terrain.files) if path.is_relative_to(folder)]
    confinement = Confinement(str(folder))
    return (
        [Path(file) for file in Tiles.at(confinement.terrain_at(offered.terrain_folder)).boxes]
        if offered.terrain
        else []
    )


def _folder_of(tiles: list[Path], parent: Path, undo: ExitStack) -> Path:
    """Copy tiles into a new folder. All in a folder count, so undo needs the old one as it is."""
    folder = Path(tempfile.mkdtemp(prefix="terrain-", dir=parent))
    undo.callback(shutil.rmtree, folder, ignore_errors=True)
    for tile in tiles:
        shutil.copyfile(tile, folder / tile.name)
    return folder
