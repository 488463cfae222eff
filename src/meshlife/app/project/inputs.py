"""Reading a project's inputs, and telling whether they have changed since."""

from __future__ import annotations

import hashlib
import os
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from meshlife.analysis.read import read_with
from meshlife.app.project import limits, spare_columns
from meshlife.app.project.edits import Edit, options_in
from meshlife.app.project.options import READING, Options, checked
from meshlife.app.project.question import Question
from meshlife.app.project.record import Inputs
from meshlife.app.project.refusals import short_names
from meshlife.formats import registry
from meshlife.formats.base.confinement import Confinement
from meshlife.formats.base.source import Source
from meshlife.model.errors import InputError, MeshlifeError, located
from meshlife.model.network import Network

_TABLES = ("table", "workbook")
Stamp = tuple[int, int] | None  # a file's size and the time of its last change, if it is there


@dataclass(frozen=True)
class Reading:
    """The network of some inputs before any edit, and how their files were at the time."""

    network: Network
    stamps: dict[str, Stamp]
    digest: str = ""
    problem: MeshlifeError | None = None  # why the files cannot be read now
    spare_columns: list[Question] = field(default_factory=list)

    @property
    def is_outdated(self) -> bool:
        """Whether a file has changed, gone or come back."""
        return stamps_of(self.stamps) != self.stamps


def read_inputs(inputs: Inputs, folder: str, options: Options, shown: str = "") -> Reading:
    """Read the inputs, whose dropped files are in `folder`, with `options` over their own.

    Errors name the files as if they were in the folder `shown`.
    """
    if inputs.file is None and not inputs.dropped:
        return Reading(_empty(inputs, options), {})
    file = inputs.file
    if (
        file is not None
        and os.path.exists(file)
        and not (os.path.isfile(file) or os.path.isdir(file))
    ):
        raise InputError("this can be read only once", "Save it as a file, and name that.", file)
    confinement = Confinement(None if file else folder, limits.check_before_linking)
    with short_names(os.path.dirname(file) if file else folder, shown):
        paths = [file] if file else list(map(confinement.path_of, inputs.dropped))
        before = stamps_of(paths)
        given = checked(inputs.options | options)
        series = _has_several_maps(paths, given.get("encoding"))
        network = read_with(paths, given, confinement=confinement, series=series)
        with located(file=paths[0]):
            limits.check_links(len(network.ends))
    stamps = stamps_of(network.origin.files) | before
    sizes = [os.path.getsize(path) for path in network.surroundings.files]
    digest = hashlib.sha256(f"{network.origin.sha256} {sizes}".encode()).hexdigest()
    name = os.path.basename(network.origin.path or "")  # a saved page is handed on
    tables = [path for path in paths if _format(path, given.get("encoding")).name in _TABLES]
    spare = spare_columns.questions(tables, inputs.options | options)
    network = replace(network, origin=replace(network.origin, path=name))
    return Reading(network, stamps, digest, spare_columns=spare)


def paths_of(inputs: Inputs, folder: str) -> list[str]:
    """Return the files that are given to `read`."""
    return [inputs.file] if inputs.file else [os.path.join(folder, name) for name in inputs.dropped]


def stamps_of(paths: Iterable[str]) -> dict[str, Stamp]:
    """Return what tells that one of these files has changed."""
    stamps: dict[str, Stamp] = {}
    for path in paths:
        try:
            status = os.stat(path)
            stamps[path] = status.st_size, status.st_mtime_ns
        except (OSError, ValueError):
            stamps[path] = None
    return stamps


def is_export(network: Network) -> bool:
    """Return whether a network was read from scans of a running mesh that `check` can take."""
    return registry.format_of(network).scanned and bool((network.link_values("derived") != 1).any())


def to_check(
    inputs: Inputs, folder: str, edits: Iterable[Edit], network: Network
) -> tuple[list[str], dict[str, Any]]:
    """Return the files of an export to give to `check`, and the options that say how to read."""
    given = checked(inputs.options | options_in(edits))
    options = {name: one for name, one in given.items() if name in READING and one is not None}
    paths, format_of = paths_of(inputs, folder), partial(_format, encoding=given.get("encoding"))
    formats = {given.get("format"), *(format_of(path).name for path in paths)}
    if inputs.file is None and "scenario" in formats:
        # `check` is not confined, so it must not be the one to follow a scenario's names.
        options.pop("format", None)
        return [path for path in network.origin.files if format_of(path).scanned], options
    return paths, options


def _has_several_maps(paths: list[str], encoding: str | None) -> bool:
    """Return whether these show a mesh at several times, so that their links must not be pooled.

    The logs of a mesh without a sink each show only a part of it, and are pooled.
    """
    formats = [_format(path, encoding) for path in paths] if len(paths) > 1 else []
    return sum(one.scanned and not one.sinkless for one in formats) > 1


def _format(path: str, encoding: str | None) -> registry.Format:
    """Return a file's format. One that is not known can only be read as a table."""
    try:
        name = registry.detect(Source.open(path, encoding=encoding), by_columns=True)
    except MeshlifeError:
        name = "table"
    return registry.FORMATS[name]


def _empty(inputs: Inputs, options: Options) -> Network:
    """Return an empty map. One in degrees has a sink at its centre, which says where it is."""
    network = Network.build([], geographic=inputs.centre is not None)
    if inputs.centre is not None:
        network = network.add_nodes(["sink"], role="sink", position=inputs.centre)
    today = checked(options).get("today")
    return network if today is None else network.with_today(today)
