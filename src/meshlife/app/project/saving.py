"""Save: a design or its answer as a file in the project's folder, by the usual writers."""

from __future__ import annotations

import os
import shlex
import subprocess
import textwrap
import threading
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Literal

import msgspec

from meshlife.app.messages import Message
from meshlife.app.project import names
from meshlife.app.project.provisos import provisos
from meshlife.app.project.record import Project
from meshlife.app.project.scenery import file_url, plan_of, tiles_of
from meshlife.app.project.store import writing
from meshlife.formats.base.output import check_target, seen_from, write_whole
from meshlife.formats.registry import format_of
from meshlife.formats.writers import as_text, toml
from meshlife.model.errors import InputError, MeshlifeError, quoted
from meshlife.model.network import Network
from meshlife.model.notes import listed
from meshlife.model.settings import FILE_KEYS
from meshlife.report.terminal import harmless

if TYPE_CHECKING:
    from meshlife.app.session import Session

ENDINGS = {"scenario": ".toml", "page": ".html", "csv": ".csv", "geojson": ".geojson"}
_IN_COMMENTS = (
    "It gives the same figures. What was assumed or doubtful in your files is in comments at its "
    "end, and a report on it may not repeat that."
)
_NO_PLAN = (
    "It does not hold the floor plan. To see that again, drop the picture with it, and give its "
    "scale anew."
)
_MOST_NAMED = 12
_WRITING = threading.Lock()  # so that of two saves under one name, the second finds the first


class Save(msgspec.Struct):
    """What to save, and under which name. The ending may be left out."""

    kind: Literal["scenario", "page", "csv", "geojson"]
    name: str
    overwrite: bool = False


def save(session: Session, request: Save) -> Message:
    """Write a file and say where it is, unless it would replace one unasked."""
    ending, store = ENDINGS[request.kind], session.store
    name = names.file_name(request.name.strip())
    name = names.file_name(name if name.lower().endswith(ending) else name + ending)
    path, network = store.folder / name, session.network
    taken = {"exists": True, "path": str(path)}
    if path.is_symlink():
        raise InputError("this is a link to another file", "Choose another name.", path)
    if path.exists():
        check_target(path, [*network.origin.files, *session.files_of_users()])
        if not request.overwrite:
            return taken
    content, notes = _content(session, network, request.kind)
    with _WRITING, writing(path):
        if path.exists() and not request.overwrite:
            return taken
        store.folder.mkdir(parents=True, exist_ok=True)
        write_whole(path, content)
    session.keep()
    download = None
    if request.kind == "scenario" and _needed_files(network):
        download = _beside_its_files(str(content), network, store.folder)
    words = ["meshlife", "assess", str(path)]
    command = subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)
    return {
        "path": str(path),
        "url": file_url(store, name),
        "notes": notes,
        "download": download,
        "command": command if request.kind == "scenario" else "",
    }


def saved_file(folder: Path, name: str) -> Path:
    """Return a file that was saved in a project's folder."""
    path = folder / names.file_name(name)
    if path.suffix.lower() not in ENDINGS.values() or path.is_symlink() or not path.is_file():
        raise InputError(f"no file {quoted(name)} has been saved here", "Save it again.")
    return path


def _content(
    session: Session, network: Network, kind: str
) -> tuple[str | bytes | Iterable[str], list[str]]:
    if not len(network):
        raise InputError("the design has no node yet", "Add some, and then save it.")
    if kind == "csv":
        return session.answers.result()._content("csv"), []
    if kind == "page":
        from meshlife.report.page import render

        data, project = session.answers.result()._for_page(), session.project
        try:
            plan, notes = plan_of(project, network, session.store, by_address=False), []
        except MeshlifeError as error:
            plan, notes = None, [f"The floor plan is left out: {error.cause}."]
        data = {**data, "warnings": [*provisos(project, network), *data["warnings"]]}
        return render(data, plan=plan, tiles=tiles_of(project)), notes
    text, losses = as_text(network, kind, str(session.store.folder))
    if kind != "scenario":
        return text, list(losses)
    notes = [*losses, *_what_it_lacks(network, session.project)]
    if format_of(network).scanned or any(note.kind == "warning" for note in network.origin.notes):
        notes.append(_IN_COMMENTS)
    return text + _as_comments([*provisos(session.project, network), *_cautions(network)]), notes


def _cautions(network: Network) -> list[str]:
    """Return what was doubtful or assumed in reading, for which a scenario has no key."""
    cautions = [note.text for note in network.origin.notes if note.kind != "detail"]
    if format_of(network).scanned:
        cautions.append("The links are those that a scan showed, and it may have missed some.")
    return cautions


def _as_comments(cautions: list[str]) -> str:
    """They go last, since a file is known by its start."""
    lines = [
        textwrap.fill(harmless(text), 100, initial_indent="# - ", subsequent_indent="#   ")
        for text in cautions
    ]
    return "\n".join(["", "# Assumed or doubtful:", *lines, ""]) if lines else ""


def _needed_files(network: Network) -> list[str]:
    return [*network.surroundings.files, *filter(None, [network.weather.file])]


def _what_it_lacks(network: Network, project: Project) -> list[str]:
    notes = [_NO_PLAN] if project.plan is not None else []
    if files := _needed_files(network):
        needed = listed(list(map(os.path.basename, files)), _MOST_NAMED, quote=True)
        notes.append(
            f"It needs {needed}, and works where it is saved. To use it elsewhere, download it, "
            "and put or drop them all together."
        )
    return notes


def _beside_its_files(text: str, network: Network, folder: Path) -> str:
    """Return a scenario that was written for `folder`, as for one that holds its files too."""
    terrain = network.surroundings.terrain
    for table, keys in FILE_KEYS.items():
        for key in keys:
            if path := network.tables.get(table, {}).get(key):
                files = terrain.files if terrain and key == "terrain" else (path,)
                name = os.path.basename(files[0]) if len(files) == 1 else "."
                old, new = (
                    toml.table("", {key: one}) for one in (seen_from(str(folder), path), name)
                )
                text = text.replace(f"\n{old}", f"\n{new}", 1)
    return text
