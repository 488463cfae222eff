"""An open project: its changes, one at a time, each on disk before it is shown."""

from __future__ import annotations

import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from msgspec.structs import replace

from meshlife.app.answering import Answering, Engines
from meshlife.app.board import Board
from meshlife.app.design import Design
from meshlife.app.messages import Message
from meshlife.app.project import pictures
from meshlife.app.project.design_message import design_message
from meshlife.app.project.designer import Designer, Drawing
from meshlife.app.project.edits import Edit
from meshlife.app.project.inputs import Reading, is_export, paths_of, to_check
from meshlife.app.project.record import Plan, Project, Ticket, Tiles
from meshlife.app.project.refusals import without_flags
from meshlife.app.project.scenery import Scenery, picture_path, plan_of
from meshlife.app.project.store import Store
from meshlife.model.errors import InputError, MeshlifeError
from meshlife.model.network import Network
from meshlife.report.page.tiles import tile_source


class Session:
    """Any thread may call it. A change that is refused leaves all as it was.

    Each method that changes the project returns the revision that it then has.
    """

    def __init__(
        self,
        store: Store,
        project: Project,
        engines: Engines,
        files_of_users: Callable[[], list[str]],
        reading: Reading | None = None,
    ) -> None:
        """Nothing is read before `refresh`. `reading` is that of the inputs, if it is at hand."""
        self.store, self.project, self.files_of_users = store, project, files_of_users
        self.board = Board()
        self.answers = Answering(self.board, engines)
        self._engines, self._scenery = engines, Scenery(self.board, store)
        self._designer = Designer(project.inputs, str(store.dropped), reading)
        self._lock = threading.RLock()
        self._drawing: Drawing | None = None
        self._pinned: tuple[object, Design | None] = None, None  # after what it was made from
        self._checked: object = None
        self._damage: str | None = None  # what is wrong with the project's own file
        self._is_closed = False

    @property
    def network(self) -> Network:
        """That of the present design."""
        return self._present.outcome.network

    @property
    def files(self) -> list[str]:
        """Those that the design is read from, as far as they are known."""
        named = paths_of(self.project.inputs, str(self.store.dropped))
        return named if self._drawing is None else [*named, *self._drawing.reading.stamps]

    def refresh(self) -> None:
        """Follow what has changed on disk: the network's files, or by another server the edits."""
        with self._lock:
            before, damage = self._drawing, self._damage
            project = self._stored() or self.project
            if before and project is self.project and not before.reading.is_outdated:
                if damage != self._damage:
                    self._post_design()
                return
            drawing = self._designer.after(project.standing)
            known = project.inputs.digest if before is None else before.reading.digest
            has_new_files = drawing.reading.digest != known or drawing.reading.problem is not None
            if has_new_files or (before and project.revision <= self.project.revision):
                revision = max(project.revision, self.project.revision) + 1
                project = replace(project, revision=revision)
                if self.store.file.exists():
                    with suppress(MeshlifeError):  # only the count is lost
                        self.store.write(project)
            message = self._message(project, drawing)
            self._show(project, drawing, message)
        if not message["weakPointsKnown"] and before is None:
            self._engines.when_ready(self._post_design)

    def once(self, ticket: Ticket, change: Callable[[], int], seen: int | None = None) -> int:
        """Make a change, unless its request has come before. The ticket goes to disk with it.

        With `seen`, it is refused if another sender has had the last word since that revision.
        """
        with self._lock:
            before = self.project
            if before.has_had(ticket):
                return before.revision
            is_own = bool(before.tickets) and before.tickets[-1].sender == ticket.sender
            if seen not in (None, before.revision) and not is_own:
                cause = "an undo or redo was left out, since the project had changed elsewhere"
                raise InputError(cause, "Look at the design, and do it again if you still want it.")
            self.project = noted = before.with_ticket(ticket)
            try:
                return change()
            finally:
                if self.project is noted:  # it was refused, or changed nothing
                    self.project = before

    def edit(self, edit: Edit) -> int:
        """Apply an edit, unless that has been done."""
        with self._lock:
            project = self.project.with_edit(edit)
            if project is self.project:
                return project.revision
            if not edit.changes:
                return self._commit(project, self._designer.after(project.standing))
            with without_flags("Check what you entered."):
                drawing = self._designer.after_new(project.standing)
            return self._commit(project, drawing)

    def step(self, edits: int) -> int:
        """Redo an edit with 1, or undo one with -1, if there is one."""
        with self._lock:
            project = self.project.with_cursor(self.project.cursor + edits)
            if project is self.project:
                return project.revision
            return self._commit(project, self._designer.after(project.standing))

    def pin(self, *, pinned: bool) -> int:
        """Compare with the present design from now on, or with none."""
        with self._lock:
            edits = self.project.standing if pinned else None
            return self._commit(replace(self.project, pinned=edits), self._present)

    def set_plan(self, file: str | None, metres_per_pixel: float | None) -> int:
        """Put a dropped picture under the map, or with None take it away."""
        plan = None
        if file is not None:
            if self.network.geographic:
                cause = "a floor plan needs positions in metres, and these are in degrees"
                raise InputError(cause, "Name a source of street tiles instead.", file)
            path = picture_path(self.store, file)
            pictures.picture_at(path, file)
            plan = Plan(path.name, metres_per_pixel)
        with self._lock:
            return self._commit(replace(self.project, plan=plan), self._present)

    def set_tiles(self, url: str, credit: str) -> int:
        """Name the source of street tiles, or with no `url` none."""
        tiles = Tiles(tile_source(url, credit).url, credit.strip()) if url.strip() else None
        with self._lock:
            return self._commit(replace(self.project, tiles=tiles), self._present)

    def plan_picture(self, name: str) -> tuple[Path, str] | None:
        """Return the file and the media type of the floor plan, if it has this name."""
        plan = self.project.plan
        if plan is None or plan.file != name:
            return None
        path = picture_path(self.store, name)
        return path, pictures.picture_at(path, name).media_type

    def keep(self) -> None:
        """Put the project on disk, if no change has done so yet."""
        with self._lock:
            if not self.store.file.exists():
                self.store.write(self.project)

    def close(self) -> None:
        """End the work on this project, and its streams."""
        self.board.close()
        self.answers.close()
        with self._lock:
            self._is_closed = True
            self._scenery.close()

    @property
    def _present(self) -> Drawing:
        assert self._drawing is not None
        return self._drawing

    def _stored(self) -> Project | None:
        """Return the project on disk if it is another. Damage leaves this one to be saved."""
        try:
            self._damage = None
            return self.store.read_if_changed()
        except MeshlifeError as error:
            self._damage = f"No change can be kept, but Save still works. {error}"
            return None

    def _commit(self, project: Project, drawing: Drawing) -> int:
        inputs = replace(project.inputs, digest=drawing.reading.digest)
        project = replace(project, inputs=inputs, revision=project.revision + 1)
        message = self._message(project, drawing)
        self.store.write(project)
        self._show(project, drawing, message)
        return project.revision

    def _message(self, project: Project, drawing: Drawing) -> Message:
        troubles = [self._damage] if self._damage else []
        try:
            plan_of(project, drawing.outcome.network, self.store, by_address=True)
        except MeshlifeError as error:
            troubles.append(f"The floor plan cannot be shown: {error.cause}. Choose it again.")
        is_ready = self._engines.weak_points_ready.is_set()
        return design_message(project, drawing, troubles, weak_points=is_ready)

    def _post_design(self) -> None:
        with self._lock:
            self.board.post("design", self._message(self.project, self._present))

    def _show(self, project: Project, drawing: Drawing, message: Message) -> None:
        self.project, self._drawing = project, drawing
        if self._is_closed:
            return
        self.board.post("design", message)
        self._scenery.follow(project, drawing.outcome.network, drawing.reading.stamps)
        self.answers.follow(self._design(project.standing, drawing), self._pinned_design())
        reading, folder = drawing.reading, str(self.store.dropped)
        if reading is not self._checked and reading.problem is None and is_export(reading.network):
            self._checked = reading
            paths, options = to_check(project.inputs, folder, project.standing, reading.network)
            if paths:
                self.answers.check(paths, options)

    def _design(self, edits: list[Edit], drawing: Drawing) -> Design:
        misfits = {edit.id for edit, _ in drawing.outcome.misfits}
        ids = tuple(edit.id for edit in edits if edit.id not in misfits)
        return Design(self.project.revision, drawing.outcome.network, ids)

    def _pinned_design(self) -> Design | None:
        project, drawing = self.project, self._present
        if project.pinned is None:
            return None
        basis = project.pinned, drawing.reading.stamps
        if basis != self._pinned[0]:
            if project.pinned != project.standing:
                drawing = self._designer.beside(project.pinned)
            self._pinned = basis, self._design(project.pinned, drawing)
        return self._pinned[1]
