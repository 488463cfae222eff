"""Calibrating links from a survey in which every pair was measured."""

from __future__ import annotations

import json
import resource
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.harness import Section

_EXPONENT, _SHADOWING = 3.0, 5.0
_SITES = ((100, 100), (500, 200), (500, 15))  # nodes, and the side of their square in metres


def _write_survey(folder: Path, nodes: int, side: float) -> int:
    """Write a row for each direction, heard or not. Return how many were heard."""
    rng = np.random.default_rng(0)
    points = rng.uniform(0, side, (nodes, 2)).round(2)
    places = (f"n{node},{x},{y}\n" for node, (x, y) in enumerate(points.tolist()))
    (folder / "nodes.csv").write_text("id,x,y\n" + "".join(places))
    distance = np.maximum(np.linalg.norm(points[:, None] - points, axis=2), 1)
    shadowing = np.triu(rng.normal(0, _SHADOWING, distance.shape), 1)
    level = -45 - 10 * _EXPONENT * np.log10(distance) + shadowing + shadowing.T
    pdr = np.exp2(-(10 ** (-(level + 93) / 10))).round(2)
    np.fill_diagonal(pdr, 0)
    ratios, levels = pdr.tolist(), level.round(1).tolist()
    rows = (
        f"n{i},n{j},{ratios[i][j]},{levels[i][j] if ratios[i][j] else ''}\n"
        for i in range(nodes)
        for j in range(nodes)
        if i != j
    )
    (folder / "links.csv").write_text("src,dst,pdr,rssi\n" + "".join(rows))
    return int((pdr > 0).sum())


def _seconds(folder: Path, command: str) -> float:
    """Return the CPU time of a command in a process of its own."""
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    arguments = [sys.executable, "-m", "meshlife", *command.split()]
    subprocess.run(arguments, cwd=folder, check=True, capture_output=True)
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before


def _row(folder: Path, nodes: int, side: float) -> list[str]:
    heard = _write_survey(folder, nodes, side)
    seconds = _seconds(folder, "calibrate nodes.csv --measured links.csv -o c.toml --json c.json")
    [learnt] = json.loads((folder / "c.json").read_text())["learnt"]
    exponent, shadowing = (parameter["value"] for parameter in learnt["parameters"][2:])
    assert abs(exponent - _EXPONENT) < 0.3
    assert abs(shadowing - _SHADOWING) < 0.5
    size = (folder / "c.toml").stat().st_size / 1e6
    rows = f"{nodes * (nodes - 1):,}"
    return [f"{nodes}", rows, f"{heard:,}", f"{seconds:.1f} s", f"{size:.2f} MB", f"{exponent:.2f}"]


def measure() -> list[Section]:
    with tempfile.TemporaryDirectory() as folder:
        rows = [_row(Path(folder), nodes, side) for nodes, side in _SITES]
    return [
        Section(
            "Calibrating links",
            "CPU time of the whole `meshlife calibrate` command, from its start to the written "
            "file, with cross-validation. The survey is made up, with a path-loss exponent of "
            f"{_EXPONENT:g} that the fit must find.",
            ["Nodes", "Rows", "Heard", "Time", "Calibration", "Exponent"],
            rows,
        )
    ]
