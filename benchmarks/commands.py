"""Whole commands, from the shell's prompt to the answer."""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.harness import Section

DATA = Path(os.environ.get("MESHLIFE_TEST_DATA", Path(__file__).parents[2] / "shared" / "data"))


def run_command(*arguments: object, folder: str, **variables: str) -> tuple[float, float]:
    """Return the wall seconds and the peak megabytes of one `meshlife` command."""
    start = time.perf_counter()
    command = [sys.executable, "-m", "meshlife", *map(str, arguments)]
    process = subprocess.Popen(
        command, cwd=folder, stdout=subprocess.DEVNULL, env={**os.environ, **variables}
    )
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, command)
    return time.perf_counter() - start, usage.ru_maxrss / 1024


def measure() -> list[Section]:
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
        seconds, memory = run_command(*cases[-1][1], folder=folder, NUMBA_CACHE_DIR=folder)
        first = "The row above, on the first run, which compiles"
        rows.append([first, f"{seconds:.1f} s", f"{memory:.0f} MB"])
    method = "Wall time of a fresh process with default flags, on all cores; the best of four runs."
    return [Section("Commands", method, ["Command", "Time", "Memory"], rows)]
