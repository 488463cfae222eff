"""From a project's inputs and any list of its edits to a network, with the files read once."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace

from meshlife.app.project.edits import Edit, options_in
from meshlife.app.project.inputs import Reading, paths_of, read_inputs, stamps_of
from meshlife.app.project.options import READING, Options, is_of_a_column
from meshlife.app.project.record import Inputs
from meshlife.app.project.refusals import short_names
from meshlife.app.project.replay import Outcome, Replay
from meshlife.model.errors import MeshlifeError
from meshlife.model.network import Network


@dataclass(frozen=True)
class Drawing:
    """The network after some edits, and the reading of the files on which it rests."""

    reading: Reading
    outcome: Outcome


class Designer:
    """Reads the files again when they change, or when an edit says how to read them."""

    def __init__(self, inputs: Inputs, folder: str, reading: Reading | None = None) -> None:
        """`reading` is that of the inputs without further options, if it is at hand."""
        self._inputs, self._folder = inputs, folder
        self._options: Options = {}
        self._reading = reading
        self._replay = None if reading is None else Replay(reading.network, folder)

    def after(self, edits: Sequence[Edit]) -> Drawing:
        """Return the design after the edits that fit, even if the files cannot be read."""
        options = _reading_options(edits)
        try:
            reading, replay = self._read(options)
        except MeshlifeError as problem:
            reading, replay = self._keep(self._unread(problem), options)
        with short_names(self._folder):
            return Drawing(reading, replay.after(edits))

    def after_new(self, edits: Sequence[Edit]) -> Drawing:
        """Do as `after`, but refuse the last edit if it does not fit."""
        reading, replay = self._read(_reading_options(edits))
        with short_names(self._folder):
            return Drawing(reading, replay.after_new(edits))

    def beside(self, edits: Sequence[Edit]) -> Drawing:
        """Do as `after` for another design, and stay quick for the present one."""
        other = Designer(self._inputs, self._folder, self._reading)
        other._options = self._options
        return other.after(edits)

    def _read(self, options: Options) -> tuple[Reading, Replay]:
        reading, replay = self._reading, self._replay
        if reading and replay and options == self._options and not reading.is_outdated:
            return reading, replay
        return self._keep(read_inputs(self._inputs, self._folder, options), options)

    def _keep(self, reading: Reading, options: Options) -> tuple[Reading, Replay]:
        self._reading, self._options = reading, options
        self._replay = Replay(reading.network, self._folder)
        return reading, self._replay

    def _unread(self, problem: MeshlifeError) -> Reading:
        """Return the network as it was last read, or an empty one, to go on with."""
        last = self._reading or Reading(Network.build([]), {}, self._inputs.digest)
        paths = paths_of(self._inputs, self._folder)
        named = os.path.join(os.path.dirname(paths[0]), problem.file or "") if paths else ""
        return replace(last, stamps=stamps_of([*last.stamps, *paths, named]), problem=problem)


def _reading_options(edits: Sequence[Edit]) -> Options:
    options = options_in(edits).items()
    return {name: value for name, value in options if name in READING or is_of_a_column(name)}
