"""What tells designs apart beside their odds: their maps, their first flat cells, their guesses."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import cast

import numpy as np

from meshlife.analysis.findings.guesses import guesses_of
from meshlife.analysis.findings.summary import some_nodes
from meshlife.analysis.simulators.base import Evaluation, Simulator
from meshlife.analysis.study import Study
from meshlife.engines.structure import Structure, structure
from meshlife.model.arrays import Bools, Ints
from meshlife.model.estimate import Estimates
from meshlife.model.network import SINK, Network
from meshlife.model.notes import Guess, GuessKind
from meshlife.results.designs import FlatCell, MapFigures

#: What is said of a kind of guess that the designs do not all make in the same words.
_IN_GENERAL: dict[GuessKind, str] = {
    "hardware": "hardware that was given no life never fails",
    "shelf_life": "cells outlive their shelf life",
    "range": "links reach as far as stated",
    "presets": "the presets hold",
    "weather": "the weather is as assumed",
    "wear_out": "fitted lives hold beyond the ages in their records",
}


class Contrasts:
    """Takes in designs one at a time, and keeps no network but the first."""

    def __init__(self) -> None:
        self.maps: tuple[MapFigures, ...] = ()
        self._cells: list[FlatCell | None] = []
        self._guesses: list[tuple[Guess, ...]] = []
        self._ages: list[bool] = []
        self._first: tuple[Network, Ints] | None = None  # with the rows of its single points

    def add(self, study: Study, found: Evaluation) -> None:
        """Take in the next design."""
        figures, guesses = self._map_figures(study.simulator), guesses_of(study, found)
        self._cells.append(_first_flat(study.simulator, found))
        self._guesses.append(guesses)
        self._ages.append(study.simulator.ages)
        self.maps += (figures,)

    @property
    def first_flat(self) -> tuple[FlatCell | None, ...]:
        """Each design's first flat cell, or nothing if none has one."""
        return tuple(self._cells) if any(self._cells) else ()

    def guesses(self, varied: Iterable[str] = ()) -> tuple[Guess, ...]:
        """Return one guess for each kind that any design makes, since it bears on the difference.

        What the dotted keys in `varied` set is the question, and no guess.
        """
        by_kind: dict[GuessKind, list[Guess]] = {}
        for guesses in self._guesses:
            for guess in guesses:
                by_kind.setdefault(guess.kind, []).append(guess)
        if any(self._ages) and not all(self._ages):  # one that never ages would win in the end
            by_kind.setdefault("hardware", [Guess("hardware", _IN_GENERAL["hardware"])])
        keys = {dotted.rpartition(".")[2] for dotted in varied}
        if "range" in keys:
            by_kind.pop("range", None)
        if keys & {"life", "up"} and len(by_kind.get("hardware", ())) < len(self._guesses):
            by_kind.pop("hardware", None)
        return tuple(_as_one(alike, len(self._guesses)) for alike in by_kind.values())

    def _map_figures(self, simulator: Simulator) -> MapFigures:
        network, problem = simulator.network, simulator.problem
        layout, sinks = structure(problem), problem.roles == SINK
        points = np.flatnonzero((layout.strands > 0) & ~sinks)
        points = points[np.argsort(-layout.strands[points], kind="stable")]
        rows = problem.node_rows[points]
        if self._first is None:
            self._first = network, rows
        first, first_rows = self._first
        ids, first_ids = network.ids[rows].tolist(), first.ids[first_rows].tolist()
        dark = problem.node_rows[problem.senses & layout.usable & ~layout.reaches]
        return MapFigures(
            cut_off=some_nodes(network, dark),
            single_points=some_nodes(network, rows),
            most_stranded=int(layout.strands[points].max(initial=0)),
            stranded=_stranded_by_any(layout, points),
            on_one_sink=_stranded_by_any(layout, np.flatnonzero(sinks)),
            added=some_nodes(network, rows[_missing(ids, first_ids)]),
            removed=some_nodes(first, first_rows[_missing(first_ids, ids)]),
        )


def _as_one(alike: Sequence[Guess], designs: int) -> Guess:
    """Return one guess for those of a kind, in their own words if every design has the same."""
    first = alike[0]
    if len(alike) == designs and len(set(alike)) == 1:
        return first
    return Guess(first.kind, _IN_GENERAL.get(first.kind, first.condition))


def _missing(ids: Sequence[str], others: Sequence[str]) -> Bools:
    known = set(others)
    return np.array([id_ not in known for id_ in ids], bool)


def _stranded_by_any(layout: Structure, nodes: Ints) -> int:
    """Return how many nodes some one of these strands. Their spans may overlap, as in a chain."""
    nodes = nodes[layout.strands[nodes] > 0]
    starts, size = layout.stranded_from[nodes], layout.stranded_rows.size + 1
    opened = np.bincount(starts, minlength=size)
    closed = np.bincount(starts + layout.strands[nodes], minlength=size)
    covered = np.cumsum(opened - closed)[:-1] > 0
    return int(np.unique(layout.stranded_rows[covered]).size)


def _first_flat(simulator: Simulator, found: Evaluation) -> FlatCell | None:
    """Search all cells: the short list of those due first may be filled by a short shelf life."""
    if not found.findings.sections.get("replace_first"):
        return None
    columns = found.findings.node_columns
    flat = cast(Estimates, columns["battery_b10_s"])
    on_battery = np.flatnonzero(~np.isnan(flat.value))
    node = int(on_battery[flat.value[on_battery].argmin()])
    return FlatCell(
        name=str(simulator.network.names[simulator.problem.node_rows[node]]),
        battery_b10_s=flat.item(node),
        replace_s=float(np.asarray(columns["replace_s"])[node]),
    )
