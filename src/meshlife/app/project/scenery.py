"""What lies under a project's map. It is drawn on a thread, so that no edit waits for it."""

from __future__ import annotations

from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import Any
from urllib.parse import quote

from meshlife.analysis.backdrop import backdrop_of
from meshlife.app.board import Board
from meshlife.app.project import pictures
from meshlife.app.project.inputs import stamps_of
from meshlife.app.project.record import Project
from meshlife.app.project.store import Store
from meshlife.formats.base.confinement import Confinement
from meshlife.model.elevation import Box
from meshlife.model.errors import MeshlifeError
from meshlife.model.network import Network
from meshlife.report.page.backdrop import backdrop
from meshlife.report.page.tiles import TileSource, tile_source

_LEEWAY_M = 2_500.0  # half the least rim that the shading has around the nodes


class Scenery:
    """Posts "backdrop" whenever what it shows has changed."""

    def __init__(self, board: Board, store: Store) -> None:
        self._board, self._store = board, store
        self._drawing = ThreadPoolExecutor(1)
        self._shown: object = None
        self._shaded: Box | None = None  # the nodes may move within it, and need no new shading

    def follow(self, project: Project, network: Network, files: object) -> None:
        """Return at once. `files` differs when the network's files have been read anew."""
        radio = network.radio
        around = radio and radio.has_surroundings and (radio.terrain, radio.walls, files)
        picture = project.plan and stamps_of([str(self._store.dropped / project.plan.file)])
        if radio and radio.terrain and network.placed.any():
            box = Box.around(network.positions[network.placed])
            if self._shaded is None or not self._shaded.holds(box):
                self._shaded = box.widened(_LEEWAY_M)
        shown = (project.plan, picture, project.tiles, around, self._shaded)
        if shown != self._shown:
            self._shown = shown
            self._drawing.submit(self._post, project, network).add_done_callback(_raise_any)

    def close(self) -> None:
        """Draw no more."""
        self._drawing.shutdown(wait=False, cancel_futures=True)

    def _post(self, project: Project, network: Network) -> None:
        message = backdrop(backdrop_of(network), tiles_of(project))
        with suppress(MeshlifeError):  # the design has a notice of it
            message["plan"] = plan_of(project, network, self._store, by_address=True)
        self._board.post("backdrop", message)


def tiles_of(project: Project) -> TileSource | None:
    """Return the source of tiles. It is checked again, since a project's file may be edited."""
    with suppress(MeshlifeError):
        if project.tiles is not None:
            return tile_source(project.tiles.url, project.tiles.credit)
    return None


def picture_path(store: Store, name: str) -> Path:
    """Return the dropped file of this name."""
    return Path(Confinement(str(store.dropped)).path_of(name))


def plan_of(
    project: Project, network: Network, store: Store, *, by_address: bool
) -> dict[str, Any] | None:
    """Return the floor plan for a map: by its address in the app, or whole for a page."""
    if project.plan is None or network.geographic:
        return None
    path = picture_path(store, project.plan.file)
    url = f"{file_url(store, project.plan.file)}?v={path.stat().st_mtime_ns}"
    return pictures.on_the_map(project.plan, path, url if by_address else None)


def file_url(store: Store, name: str) -> str:
    """Return the address, as from the app's page, of a saved file or the floor plan."""
    return f"api/projects/{quote(store.folder.name)}/files/{quote(name)}"


def _raise_any(future: Future[None]) -> None:
    """Have the executor log a fault, which it would otherwise keep to itself."""
    if not future.cancelled():
        future.result()
