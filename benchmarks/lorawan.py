"""`meshlife assess` on 10,000 LoRaWAN nodes and 20 gateways, as a user runs it."""

from __future__ import annotations

import json
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.harness import Section
from benchmarks.processes import run_command

NODES, SIDE = 10_000, 20_000  # and the metres of their square
COMMON = ["--radio", "lorawan-eu868,rooftop", "--report-every", "15 min"]
LIFE = ["--node-life", "weibull(12 years, 1.5)"]
CASES = {"On the mains": LIFE, "On batteries": [*LIFE, "--battery", "ls14500"]}


def _write_site(path: Path) -> None:
    gateways = [(SIDE * (i + 0.5) / 5, SIDE * (j + 0.5) / 4) for i in range(5) for j in range(4)]
    nodes = np.random.default_rng(1).uniform(0, SIDE, (NODES, 2))
    rows = [f"g{row},{x:.0f},{y:.0f},gateway" for row, (x, y) in enumerate(gateways)]
    rows += [f"n{row},{x:.0f},{y:.0f},end device" for row, (x, y) in enumerate(nodes)]
    path.write_text("\n".join(["id,x,y,role", *rows]))


def measure() -> list[Section]:
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        site, saved = Path(folder, "site.csv"), Path(folder, "result.json")
        _write_site(site)
        for name, flags in CASES.items():
            command = ["assess", site, *COMMON, *flags]
            run_command(*command, "--json", saved, folder=folder)  # compiles the kernels too
            result = json.loads(saved.read_text())
            assert sum(result["lorawan"]["nodes_by_sf"].values()) == NODES
            assert result["lorawan"]["collided"] > 0 and "plausible" in result
            seconds, megabytes = min(run_command(*command, folder=folder) for _ in range(3))
            rows.append([name, f"{seconds:.1f} s", f"{megabytes:,.0f} MB"])
    method = (
        f"`meshlife assess` with its defaults, plausible ranges included, on {NODES:,} nodes that "
        "report every 15 minutes to 20 gateways. Every node has a link to every gateway. The times "
        "are those of the whole command on all cores, the best of three."
    )
    return [Section("LoRaWAN", method, ["Nodes", "Time", "Memory"], rows)]
