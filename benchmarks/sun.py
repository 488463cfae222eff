"""Solar nodes, beside a NumPy script that is vectorised over nodes and lives."""

from __future__ import annotations

import tracemalloc
from importlib import resources

import numpy as np

import meshlife
from benchmarks.harness import Section, timed
from meshlife.analysis.study import Study
from meshlife.engines.montecarlo.effort import Effort
from meshlife.engines.montecarlo.runner import run
from meshlife.engines.sun import sky
from meshlife.engines.sun.course import YEAR_HOURS, SolarSite
from meshlife.engines.sun.lives import Lives, Sums

NODES, YEARS, RUNS = 100, 10, 1000


def network() -> meshlife.Network:
    """Return a mesh in which every node has a panel, a cell and a load of its own."""
    rng, ids = np.random.default_rng(1), [f"n{n}" for n in range(NODES + 1)]
    boxes = {
        "panel": rng.uniform(1.5, 6, NODES + 1),
        "battery": ["mains", *(f"{wh:.1f} Wh" for wh in rng.uniform(10, 40, NODES))],
        "idle_power": rng.uniform(0.04, 0.12, NODES + 1),
    }
    boxes["panel"][0] = 0
    mesh = meshlife.Network.build(ids, positions=rng.random((NODES + 1, 2)) * 10_000, nodes=boxes)
    weather = resources.files("meshlife") / "examples/ridge.epw.gz"
    mesh = mesh.with_sinks(["n0"]).with_range("2 km")
    return mesh.with_settings("weather", file=weather, years=YEARS)


def with_numpy(solar: SolarSite) -> np.ndarray:
    """Return each box's dark hours a year, in float32 and in place. It judges no network."""
    days = solar.sky.days(0, 0, RUNS, solar.hours // 24)
    [mount], boxes = solar.boxes.mounts, solar.boxes.records[:, None]
    panel, load = (np.ascontiguousarray(boxes[name]) for name in ("panel", "load"))
    capacity = solar.boxes.full(0, 0, 1)
    charge, enough = np.repeat(capacity, RUNS, axis=1), capacity * np.float32(0.1)
    on, test = np.ones((2, *charge.shape), bool)
    net, work = np.empty((2, *charge.shape), np.float32)
    lit = np.zeros(charge.shape, np.int32)
    for day, (rows, scale, warmth) in enumerate(zip(*days, strict=True)):
        today = solar.sky.hours[rows].transpose(1, 2, 0)
        beam = sum(today[axis] * mount[name] for axis, name in enumerate(("east", "north", "up")))
        scattered = today[sky.DIFFUSE] * mount["sky"] + today[sky.GLOBAL] * mount["ground"]
        light, air = (beam.clip(0) + scattered) * scale, today[sky.AIR] + warmth
        power = np.ascontiguousarray(light / 1000 * (1 - 0.004 * (air + light / 32 - 25)))
        stored = np.ascontiguousarray(np.float32(0.95) * (air >= 0))
        for hour in range(24):
            on |= np.greater_equal(charge, enough, out=test)
            np.multiply(panel, power[hour], out=net)
            net -= np.multiply(load, on, out=work)
            charge += np.minimum(net, np.multiply(net, stored[hour], out=work), out=net)
            np.minimum(charge, capacity, out=charge)
            on &= np.greater_equal(charge, 0, out=test)
            np.maximum(charge, 0, out=charge)
            if day >= 365:
                lit += on
    return YEAR_HOURS - lit.mean(axis=1) / YEARS


def with_meshlife(solar: SolarSite, runs: int) -> Sums:
    return run(Lives(solar, 0), Effort(runs, threads=1)).tally


def _peak_megabytes(solar: SolarSite, runs: int) -> float:
    tracemalloc.start()
    with_meshlife(solar, runs)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def measure() -> list[Section]:
    mesh = network()
    solar = Study.of(mesh).simulator.solar
    meshlife.assess(mesh, runs=32)
    ours, sums = timed(lambda: with_meshlife(solar, RUNS), 3)
    whole, _ = timed(lambda: meshlife.assess(mesh, runs=RUNS, threads=1), 2)
    peer, dark = timed(lambda: with_numpy(solar))
    assert np.allclose(sums.dark.total / RUNS, dark, atol=0.1)
    few, many = (_peak_megabytes(solar, runs) for runs in (100, 2000))
    rows = [
        ["NumPy: the cells alone", f"{peer:.1f} s", "1×"],
        ["meshlife: the cells and the network", f"{ours:.2f} s", f"{peer / ours:.1f}×"],
        ["The whole `assess` call", f"{whole:.2f} s", f"{peer / whole:.1f}×"],
    ]
    method = (
        f"{NODES} nodes that all differ, {len(mesh.ends)} links, {YEARS} years after a first, and "
        f"{RUNS:,} lives of varied weather; CPU time on one core. A node is dark for "
        f"{dark.mean():.0f} hours a year on average, and both find the same hours. The script is "
        "vectorised over nodes and lives, in float32 and in place. The simulation holds "
        f"{few:.0f} MB at most for 100 lives, and {many:.0f} MB for 2,000."
    )
    return [Section("Solar nodes", method, ["", "Time", "Ratio"], rows)]
