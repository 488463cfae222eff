"""Whole commands, from the shell's prompt to the answer."""

from __future__ import annotations

import os
import subprocess
import tempfile
from pathlib import Path

from benchmarks.harness import Section
from benchmarks.processes import run_command

DATA = Path(os.environ.get("MESHLIFE_TEST_DATA", Path(__file__).parents[2] / "shared" / "data"))


RELEASE = "954aecf"


def _commands() -> Section:
    cases: list[tuple[str, list[object]]] = [
        ("`--help`", ["--help"]),
        ("`assess site.toml`", ["assess", "site.toml"]),
    ]
    if DATA.is_dir():
        lab = ["assess", DATA / "intel-lab" / "mote_locs.txt", "--sink", "1", "--range", "8m"]
        cases += [
            ("A Zigbee home of 27 devices", ["assess", DATA / "zigbee2mqtt/home_2021-06.json"]),
            ("The Intel lab, 54 motes", [*lab, "--node-life", "weibull(6 years, 1.5)"]),
        ]
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        run_command("example", "site", folder=folder)
        for name, arguments in cases:
            seconds, memory = min(run_command(*arguments, folder=folder) for _ in range(4))
            rows.append([name, f"{seconds:.2f} s", f"{memory:.0f} MB"])
    method = "Wall time of a fresh process with default flags, on all cores; the best of four runs."
    return Section("Commands", method, ["Command", "Time", "Memory"], rows)


def _beside_the_release(folder: str) -> Section:
    repository = Path(__file__).parents[1]
    sources = subprocess.check_output(["git", "archive", RELEASE, "src"], cwd=repository)
    subprocess.run(["tar", "x"], input=sources, cwd=folder, check=True)
    run_command("example", "site", folder=folder)

    def both(cache: str) -> list[float]:
        return [
            run_command(
                *("assess", "site.toml"),
                folder=folder,
                PYTHONPATH=f"{tree}/src",
                NUMBA_CACHE_DIR=f"{folder}/{cache}",
            )[0]
            for tree in (folder, repository)
        ]

    runs = {"First, which compiles": [both(cache) for cache in "ab"]}
    runs["Later"] = [both("a") for _ in range(8)]
    rows = []
    for name, pairs in runs.items():
        before, now = map(min, zip(*pairs, strict=True))
        rows.append([name, f"{before:.2f} s", f"{now:.2f} s", f"{now / before:.2f}"])
    return Section(
        "`assess site.toml` beside release 0.1.0",
        f"Wall time on all cores, in turn with `{RELEASE}`: the best of two first runs, and of "
        "eight later ones.",
        ["Run", "The release", "Now", "Ratio"],
        rows,
    )


def measure() -> list[Section]:
    with tempfile.TemporaryDirectory() as folder:
        return [_commands(), _beside_the_release(folder)]
