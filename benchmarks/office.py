"""The Thread office of 400 devices, from the shell's prompt to the answer."""

from __future__ import annotations

import tempfile

from benchmarks.harness import Section
from benchmarks.processes import run_command


def measure() -> list[Section]:
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        run_command("example", "office", folder=folder)
        for flags in ([], ["--unsure", "none"]):
            arguments = ["assess", "office.toml", *flags]
            seconds, memory = min(run_command(*arguments, folder=folder) for _ in range(3))
            rows.append([f"`{' '.join(arguments)}`", f"{seconds:.1f} s", f"{memory:.0f} MB"])
    method = (
        "400 Thread devices with batteries, design rules and a bound on delivery and latency. "
        "Wall time of a fresh process, on all cores; the best of three runs."
    )
    return [Section("The office", method, ["Command", "Time", "Memory"], rows)]
