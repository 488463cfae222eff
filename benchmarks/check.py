"""`check` on a home, and on a long history of a large mesh."""

from __future__ import annotations

import contextlib
import json
import sqlite3
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
from scipy.spatial import cKDTree

from benchmarks.commands import DATA
from benchmarks.harness import Section
from benchmarks.processes import run_command

NODES, ROUTERS, SCANS, NEIGHBOURS = 5000, 1500, 100, 10
Row = tuple[int, int, int]  # the sender, the listener and the LQI


def _scans() -> Iterator[list[Row]]:
    """Each router lists its nearest. Each end device is under one of its three nearest routers."""
    rng = np.random.default_rng(1)
    points = rng.random((NODES, 2))
    nearest = cKDTree(points[:ROUTERS]).query(points, NEIGHBOURS + 1)[1].tolist()
    pairs = [(other, router) for router in range(ROUTERS) for other in nearest[router][1:]]
    for _ in range(SCANS):
        parents = [(leaf, nearest[leaf][rng.integers(3)]) for leaf in range(ROUTERS, NODES)]
        levels = rng.integers(100, 200, len(pairs) + len(parents)).tolist()
        yield [(*pair, lqi) for pair, lqi in zip([*pairs, *parents], levels, strict=True)]


def _type(node: int) -> int:
    return 0 if node == 0 else 1 if node < ROUTERS else 2


def _write_map(path: Path, rows: list[Row], time: int) -> None:
    """Write every key that Zigbee2MQTT does."""
    ends = [{"ieeeAddr": f"0x02{node:014x}", "networkAddress": node} for node in range(NODES)]
    definition = {"description": "A device", "model": "M1", "supports": "battery", "vendor": "Acme"}
    nodes = [
        {
            **end,
            "friendlyName": f"device {node}",
            "type": ("Coordinator", "Router", "EndDevice")[_type(node)],
            "lastSeen": 1000 * time,
            "manufacturerName": "Acme",
            "modelID": "M1",
            "definition": definition,
        }
        for node, end in enumerate(ends)
    ]
    links = [
        {
            "source": ends[a],
            "target": ends[b],
            "sourceIeeeAddr": ends[a]["ieeeAddr"],
            "targetIeeeAddr": ends[b]["ieeeAddr"],
            "sourceNwkAddr": a,
            "linkquality": lqi,
            "lqi": lqi,
            "depth": 1,
            "relationship": 1 if a >= ROUTERS else 2,
            "routes": [],
        }
        for a, b, lqi in rows
    ]
    data = {"routes": False, "type": "raw", "value": {"nodes": nodes, "links": links}}
    path.write_text(json.dumps({"data": data, "status": "ok"}, separators=(",", ":")))


def _write_database(path: Path, rows: list[Row], time: int) -> None:
    ieee = [(2 << 56 | node).to_bytes(8).hex(":") for node in range(NODES)]
    tables = {
        "devices_v13 (ieee, nwk, last_seen)": [(ieee[n], n, time) for n in range(NODES)],
        "node_descriptors_v13 (ieee, logical_type)": [(ieee[n], _type(n)) for n in range(NODES)],
        "attributes_cache_v13 (ieee, endpoint_id, cluster_id, attr_id, value)": [
            (address, 1, *cached)
            for address in ieee
            for cached in ((0, 4, "Acme"), (0, 5, "M1"), (1, 33, 150))
        ],
        "neighbors_v13 (device_ieee, ieee, nwk, device_type, relationship, lqi)": [
            (ieee[b], ieee[a], a, _type(a), 1 if a >= ROUTERS else 2, lqi) for a, b, lqi in rows
        ],
    }
    with contextlib.closing(sqlite3.connect(path)) as connection, connection:
        for table, values in tables.items():
            connection.execute(f"CREATE TABLE {table}")
            blanks = ", ".join("?" * len(values[0]))
            connection.executemany(f"INSERT INTO {table} VALUES ({blanks})", values)


def _write_region(path: Path, rows: list[Row], time: int) -> None:
    """A MeshCore mesh in which all relay. A quarter of the LQI stands for the SNR."""
    nodes = {
        f"{n:08X}": {"name": f"repeater {n}", "prefix": f"{n:08X}", "access_level": "none"}
        for n in range(NODES)
    }
    edges = [
        {"from": f"{a:08X}", "to": f"{b:08X}", "snr_db": lqi / 4 - 38, "source": "neighbors"}
        for a, b, lqi in rows
    ]
    path.write_text(json.dumps({"timestamp": time, "nodes": nodes, "edges": edges}))


WRITERS: dict[str, Callable[[Path, list[Row], int], None]] = {
    "Zigbee2MQTT maps": _write_map,
    "ZHA databases": _write_database,
    "MeshCore topologies": _write_region,
}


def write_history(folder: Path, kind: str) -> None:
    folder.mkdir()
    for number, rows in enumerate(_scans()):
        WRITERS[kind](folder / f"scan-{number}", rows, 1_780_000_000 + 3600 * number)


def _row(name: str, *arguments: object, folder: str, repeats: int) -> list[str]:
    runs = [run_command("check", *arguments, folder=folder) for _ in range(repeats)]
    seconds, memory = sorted(runs)[repeats // 2]
    return [name, f"{seconds:.2f} s", f"{memory:.0f} MB"]


def measure() -> list[Section]:
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        run_command("example", "home", folder=folder)
        rows.append(_row("The example home", "home.json", folder=folder, repeats=5))
        if DATA.is_dir():
            real = {"A real home, 11 scans": "scans", "95 repeaters": "meshcore/region_a.json"}
            rows += [_row(name, DATA / at, folder=folder, repeats=5) for name, at in real.items()]
    for kind in WRITERS:
        with tempfile.TemporaryDirectory() as folder:
            write_history(scans := Path(folder, "scans"), kind)
            megabytes = sum(file.stat().st_size for file in scans.iterdir()) / 1e6
            name = f"{SCANS} {kind} of {NODES:,} nodes, {megabytes:.0f} MB"
            rows.append(_row(name, "scans", folder=folder, repeats=3))
    method = (
        "Wall time of a fresh `meshlife check`; the median of five runs, or of three for the long "
        f"histories. Each of their scans has {ROUTERS:,} nodes that list {NEIGHBOURS} neighbours, "
        "and a row for each other node. Nothing is compiled, so a first run takes no longer."
    )
    return [Section("Checking scans", method, ["Input", "Time", "Memory"], rows)]
