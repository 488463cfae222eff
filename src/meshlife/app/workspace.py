"""The folder of projects: making them, listing them, and opening each once."""

from __future__ import annotations

import hashlib
import itertools
import os
import re
import shutil
import threading
import time
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Self

from msgspec.structs import replace

from meshlife.app import messages
from meshlife.app.answering import Engines
from meshlife.app.messages import Message
from meshlife.app.project import additions, dropped, names, reading_questions
from meshlife.app.project.edits import Change, Point
from meshlife.app.project.inputs import Reading, read_inputs
from meshlife.app.project.limits import LONGEST_NAME
from meshlife.app.project.options import Options
from meshlife.app.project.record import Inputs, Project
from meshlife.app.project.refusals import for_the_app, short_names
from meshlife.app.project.scenery import tiles_of
from meshlife.app.project.store import Store, writing
from meshlife.app.project.uploads import Upload
from meshlife.app.session import Session
from meshlife.formats.base.confinement import NotDroppedError
from meshlife.formats.scenario.examples import EXAMPLES, example_path
from meshlife.model.errors import InputError, MeshlifeError, check_keys, quoted

NETWORK_EXAMPLES = {name: example for name, example in EXAMPLES.items() if example.network}
_SAY_HOW = "Say here how it is to be read."
_WHAT_OPENS = "Drop a table of nodes or links, the export of a mesh, or a scenario."


class Workspace:
    """A subfolder is a project once it has its project file. Until then it is a draft."""

    def __init__(self, folder: Path) -> None:
        self.folder = Path(folder).absolute()
        self.engines = Engines()
        self._lock = threading.RLock()
        self._sessions: dict[str, Session] = {}
        self._drafts: dict[str, str] = {}  # their titles, by name
        self._is_closed = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """End all work, and remove the drafts, whose files are only copies."""
        with self._lock:
            if self._is_closed:
                return
            self._is_closed = True
            sessions, drafts = list(self._sessions.values()), list(self._drafts)
        for session in sessions:
            session.close()
        self.engines.close()
        for name in drafts:
            self.discard(name)

    def session(self, name: str) -> Session:
        """Return a project as it is now. The first use reads its files."""
        with self._lock:
            if name not in self._sessions:
                store = self._store(name)
                if (project := store.read_if_changed()) is None:
                    raise _no_such_project(name)
                self._add(store, project)
            session = self._sessions[name]
        session.refresh()
        return session

    def project_for(self, file: str) -> str:
        """Return the project of a user's own file, which is read in place and never written."""
        folder, base = os.path.split(os.path.abspath(file))
        path = os.path.join(os.path.realpath(folder), base)
        title = _title(os.path.splitext(base)[0])
        name = f"{names.slug(title)}-{hashlib.sha256(os.fsencode(path)).hexdigest()[:6]}"
        if re.search("[\ud800-\udfff]", path):
            raise InputError("its name or folder is not valid Unicode", "Rename it.", file)
        store, inputs = self._store(name), Inputs(file=path)
        shown = os.path.join(os.path.dirname(file.rstrip("/" + os.sep)), "")
        reading = read_inputs(inputs, str(store.dropped), {}, shown)
        new = Project(title=title, inputs=replace(inputs, digest=reading.digest))
        with self._lock:
            if name not in self._sessions:
                self._add(store, store.read_if_changed() or new, reading)
        return name

    def tile_origin(self, name: str) -> str:
        """Return the origin of a project's street tiles, or "" if there is none."""
        with suppress(MeshlifeError):
            project = self._store(name).read_if_changed()
            if project is not None and (tiles := tiles_of(project)) is not None:
                return tiles.origin
        return ""

    def listing(self) -> list[Message]:
        """Return each project's name, title and time of change, the latest first."""
        with self._lock:
            sessions = dict(self._sessions)
        found = {name: (time.time(), one.project.title) for name, one in sessions.items()}
        for file in self.folder.glob("*/project.json"):
            name = title = file.parent.name
            with suppress(MeshlifeError):  # opening it will say what is wrong
                project = Store(file.parent).read_if_changed()
                title = project.title if project else name
            with suppress(OSError):
                found[name] = file.stat().st_mtime, title
        return [
            {"name": name, "title": title, "changed": datetime.fromtimestamp(changed, UTC)}
            for name, (changed, title) in sorted(found.items(), key=lambda item: -item[1][0])
            if names.is_project(name)
        ]

    def draft(self, title: str) -> str:
        """Return the name of a new project, whose files are to follow."""
        title = _title(title)
        numbered = (f"{names.slug(title)}-{number}" for number in itertools.count(2))
        with self._lock, writing(self.folder):
            self.folder.mkdir(parents=True, exist_ok=True)
            for name in itertools.chain([names.slug(title)], numbered):
                with suppress(FileExistsError):  # another server may take a name at any time
                    if name not in self._sessions:
                        (self.folder / name).mkdir()
                        break
            self._drafts[name] = title
        return name

    def from_example(self, title: str, example: str) -> str:
        """Return a new project that has copies of an example's files."""
        check_keys([example], NETWORK_EXAMPLES, "example")
        chosen = NETWORK_EXAMPLES[example]
        options: Options = {"today": chosen.today} if chosen.today else {}
        inputs = Inputs(dropped=list(chosen.network), options=options)
        return self._ready_made(title, inputs, chosen.files)

    def empty(self, title: str, centre: Point | None) -> str:
        """Return a new project with an empty map: in metres, or in degrees around a centre."""
        return self._ready_made(title, Inputs(centre=centre), ())

    def upload(self, name: str, file: str, size: int) -> Upload:
        """Start to take a dropped file into a draft or a project."""
        is_draft = name in self._drafts
        store = self._store(name) if is_draft else self.session(name).store
        return Upload(store.dropped, file, size, may_replace=is_draft)

    def open(self, name: str, answers: Options, onto: str | None = None) -> Message:
        """Make a draft a project, or return what keeps it from being read and what to ask.

        If it was dropped `onto` a project and has no network, return the changes that add it there.
        """
        if (title := self._drafts.get(name)) is None:
            self.session(name)
            return {"questions": []}
        folder = self._store(name).dropped
        try:
            with short_names(str(folder)):
                if onto is not None and (changes := self._additions(folder, self.session(onto))):
                    return {"questions": [], "changes": changes}
                options: Options = {name: one for name, one in answers.items() if one is not None}
                inputs, plan = dropped.sorted_out(folder, options)
            self._settle(name, Project(title=title, inputs=inputs, plan=plan))
        except MeshlifeError as error:
            questions = reading_questions.after_failure(error, folder, answers)
            plain = for_the_app(error, _SAY_HOW if questions else _WHAT_OPENS)
            if not isinstance(error, NotDroppedError):
                plain.remedy = " ".join([plain.remedy, *dropped.ways_on(folder, error.file)])
                if not questions:
                    raise plain from None
            return {"questions": questions, "problem": messages.problem(plain)}
        return {"questions": []}

    def discard(self, name: str) -> None:
        """Remove a draft, whose files are only copies. A project stays."""
        with self._lock:
            if self._drafts.pop(name, None) is not None:
                shutil.rmtree(self.folder / name, ignore_errors=True)
            with suppress(OSError):
                self.folder.rmdir()  # only if it is empty

    def _additions(self, draft: Path, session: Session) -> list[Change]:
        folder, offered = session.store.dropped, session.project.offered
        return additions.changes_for(draft, folder, session.network, offered)

    def _ready_made(self, title: str, inputs: Inputs, files: tuple[str, ...]) -> str:
        name = self.draft(title)
        folder = self._store(name).dropped
        try:
            for file in files:
                with writing(folder / file):
                    folder.mkdir(exist_ok=True)
                    shutil.copyfile(example_path(file), folder / file)
            self._settle(name, Project(title=self._drafts[name], inputs=inputs))
        except MeshlifeError:
            self.discard(name)
            raise
        return name

    def _settle(self, name: str, project: Project) -> None:
        """Read a draft's files, and if they can be read make it a project."""
        store = self._store(name)
        reading = read_inputs(project.inputs, str(store.dropped), {})
        project = replace(project, inputs=replace(project.inputs, digest=reading.digest))
        with self._lock:
            if name in self._drafts:
                self._check_running()
                store.write(project)
                del self._drafts[name]
                self._add(store, project, reading)

    def _add(self, store: Store, project: Project, reading: Reading | None = None) -> None:
        self._check_running()
        session = Session(store, project, self.engines, self._files_of_users, reading)
        self._sessions[store.folder.name] = session

    def _check_running(self) -> None:
        if self._is_closed:
            raise InputError("meshlife is ending", "Start it again. Your work is kept.")

    def _files_of_users(self) -> list[str]:
        """Return the files that any project reads in place. One may have been saved by another."""
        with self._lock:
            files = [file for session in self._sessions.values() for file in session.files]
        for file in self.folder.glob("*/project.json"):
            with suppress(MeshlifeError):
                project = Store(file.parent).read_if_changed()
                files += [project.inputs.file] if project and project.inputs.file else []
        return files

    def _store(self, name: str) -> Store:
        if not names.is_project(name):
            raise _no_such_project(name)
        return Store(self.folder / name)


def _title(text: str) -> str:
    return " ".join(text.encode(errors="replace").decode().split())[:LONGEST_NAME] or "Network"


def _no_such_project(name: str) -> InputError:
    return InputError(f"there is no project {quoted(name)}", "Choose one on the start page.")
