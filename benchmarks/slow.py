"""Inputs that are hard for one engine each, and Ctrl-C in the middle of long work."""

from __future__ import annotations

import re
import shlex
import tempfile
from pathlib import Path

from benchmarks.commands import DATA
from benchmarks.corners import CELLS, LIFE
from benchmarks.harness import Section
from benchmarks.processes import cost_of
from benchmarks.shapes import write_ring, write_table

_WORDS = {
    "LIFE": LIFE,
    "CELLS": CELLS,
    "FIELD": "--sink n0 --range 18m",
    "UPS": "--node-up 0.99 --link-up 0.92",
}
_CASES = (
    "improve field300 --sink n0 --range 100m LIFE",
    "improve field1000 --sink n0 --range 100m LIFE",
    "assess star3000 --sink n0 CELLS",
    "assess field300 FIELD CELLS --routing flood --max-hops 10",
    "assess field3000 FIELD CELLS --routing balanced",
    "ring ring500",
    "ring ring5000",
    "ring exponential2000",
    "improve field3000 FIELD CELLS",
    "assess chain30000 --sink n0 LIFE",
    "assess field300 FIELD UPS",
    "assess field3000 FIELD UPS",
    "assess field3000 FIELD LIFE --require cover=90% --sensing-range 15m",
    "assess field3000 FIELD LIFE --require cover=90% --sensing-range 50m",
    "assess field3000 --range 18m LIFE --require reach=n1,n2",
    "assess field1000 --range 18m UPS --require reach=n1,n2",
    "improve meshtastic --range 10km",
)
_STOPPED = {
    "assess field3000 FIELD CELLS --routing flood --max-hops 30": 4,
    "improve field3000 FIELD LIFE": 4,
    "ring ring5000 --json r.json": 3,
}


def _file(name: str, folder: Path) -> Path:
    if name == "meshtastic":
        return DATA / "meshtastic" / "nodes_in_mesh.json"
    shape, nodes, _ = re.split(r"(\d+)", name)
    if shape == "exponential":
        return write_ring(folder, int(nodes), 'battery_mean = "6480 J"')
    if shape == "ring":
        return write_ring(folder, int(nodes))
    return write_table(folder, shape, int(nodes))


def _arguments(case: str, folder: Path) -> list[object]:
    command, name, *rest = case.split()
    flags = shlex.split(" ".join(_WORDS.get(word, word) for word in rest))
    return [command, _file(name, folder), *flags, "--threads", "1"]


def measure() -> list[Section]:
    rows, stops = [], []
    with tempfile.TemporaryDirectory() as folder:
        for case in _CASES:
            if "meshtastic" in case and not DATA.is_dir():
                continue
            cost = cost_of(_arguments(case, Path(folder)), folder)
            if "Compiling" in cost.printed:
                cost = cost_of(_arguments(case, Path(folder)), folder)
            assert not cost.code, cost.printed
            rows.append([f"`{case}`", f"{cost.cpu:.1f} s", f"{cost.megabytes:,.0f} MB"])
        for case, seconds in _STOPPED.items():
            cost = cost_of(_arguments(case, Path(folder)), folder, interrupt_after=seconds)
            said = "yes" if "interrupted" in cost.printed.lower() else "no"
            stops.append([f"`{case}`", f"{seconds} s", f"{cost.wall:.1f} s", said, str(cost.code)])
    words = "; ".join(f"{word} is `{flags}`" for word, flags in _WORDS.items())
    return [
        Section(
            "Hard cases",
            "CPU time and memory of the whole process, on one thread. The files are those of "
            "`benchmarks/shapes.py`, with so many nodes; `exponential` is a ring with exponential "
            f"batteries, and `meshtastic` a real export. {words}.",
            ["Command", "Time", "Memory"],
            rows,
        ),
        Section(
            "Ctrl-C",
            "Wall time from the signal to the end of the process.",
            ["Command", "After", "Ends in", "Says so", "Exit code"],
            stops,
        ),
    ]
