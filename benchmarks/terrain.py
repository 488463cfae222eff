"""Paths over terrain, beside itmlogic, and the commands that trace many of them."""

from __future__ import annotations

import tempfile
from pathlib import Path

import numpy as np
from itmlogic.preparatory_subroutines.qlrpfl import qlrpfl
from itmlogic.preparatory_subroutines.qlrps import qlrps
from itmlogic.statistics.avar import avar
from scipy.ndimage import gaussian_filter

import meshlife
from benchmarks.harness import Section, timed
from benchmarks.processes import run_command
from meshlife.analysis.surroundings import terrain_at
from meshlife.engines.propagation import profiles
from meshlife.model.elevation import Box
from meshlife.model.surroundings import Profile

SQUARE = Box(7.3, 46.3, 7.691, 46.57)  # 30 km each way
FREQUENCY, MAST = 868e6, 2.0
PEER_PATHS = 2000


def write_hills(folder: Path) -> Path:
    """Write a tile of 3 arc seconds, with hills some hundreds of metres high."""
    noise = np.random.default_rng(1).normal(size=(3, 1201, 1201))
    layers = [gaussian_filter(one, width) for one, width in zip(noise, (30, 8, 2), strict=True)]
    heights = 900 + sum(m * one / one.std() for m, one in zip((160, 50, 8), layers, strict=True))
    (path := folder / "N46E007.hgt").write_bytes(heights.round().astype(">i2").tobytes())
    return path


def places(count: int, seed: int) -> np.ndarray:
    return np.random.default_rng(seed).uniform(SQUARE[:2], SQUARE[2:], (count, 2))


def write_places(path: Path, count: int, seed: int) -> Path:
    rows = (f"{path.stem}{n},{y:.6f},{x:.6f}\n" for n, (x, y) in enumerate(places(count, seed)))
    path.write_text("id,latitude,longitude\n" + "".join(rows))
    return path


def _as_itm_takes_it(cut: Profile) -> list[float]:
    return [cut.ground.size - 1, float(cut.distances[1]), *cut.ground.tolist()]


def _itm(profile: list[float]) -> float:
    """Return ITM's median loss beyond free space, from point to point."""
    state = {"pfl": profile, "hg": [MAST, MAST], "lvar": 5, "klimx": 5, "mdvarx": 11, "kwx": 0}
    ground = qlrps(FREQUENCY / 1e6, 0, 301, 1, 15, 0.005)
    state |= dict(zip(("wn", "gme", "ens", "zgnd"), ground, strict=True))
    return avar(0, 0, 0, qlrpfl(state))[0]


def _paths(tile: Path) -> Section:
    antennas = np.column_stack([places(1000, 2), np.full(1000, MAST)])
    pairs = np.random.default_rng(3).permutation(np.column_stack(np.triu_indices(1000, 1)))
    grid = terrain_at(str(tile)).grid(SQUARE)
    profiles.losses(grid, antennas, pairs[:9], FREQUENCY, 0)
    ours, found = timed(lambda: profiles.losses(grid, antennas, pairs, FREQUENCY, 0, 1), 3)
    both, _ = timed(lambda: profiles.losses(grid, antennas, pairs, FREQUENCY, 0), 3, wall=True)
    cuts = [_as_itm_takes_it(profiles.profile(grid, antennas[p], 0)) for p in pairs[:PEER_PATHS]]
    peer, losses = timed(lambda: [_itm(cut) for cut in cuts], 3)
    rates = {
        "itmlogic, one core": PEER_PATHS / peer,
        "meshlife, one core": len(pairs) / ours,
        "meshlife, all cores": len(pairs) / both,
    }
    rows = [[name, f"{r:,.0f}", f"{r * peer / PEER_PATHS:.0f}×"] for name, r in rates.items()]
    likeness = np.corrcoef(losses, found[:PEER_PATHS, 1])[0, 1]
    method = (
        "Random pairs in a 30 km square of made-up hills, with 93 m steps: "
        f"{np.mean([cut[0] + 1 for cut in cuts]):.0f} points to a path. meshlife cuts its own "
        "profiles, while itmlogic is handed them. It computes another model, ITM, so the losses "
        f"differ: their correlation is {likeness:.2f}."
    )
    return Section("Paths over terrain", method, ["", "Paths a second", "Ratio"], rows)


def _commands(tile: Path) -> Section:
    folder = tile.parent
    many, few = write_places(folder / "n.csv", 1000, 2), write_places(folder / "m.csv", 100, 4)
    sites = write_places(folder / "s.csv", 10_000, 5)
    rows = []
    ground = ("--radio", "lora-longfast", "--terrain", tile)
    life = ("--node-life", "weibull(8 years, 1.5)")
    relays = ("--sink", "m0", *life, "--add-relays", 2, "--sites", sites)
    commands = {
        "`inspect` of the same, in a fresh process": ("inspect", many, *ground),
        "`assess` of the same": ("assess", many, *ground, "--sink", "n0", *life),
        "`improve`: two relays among 10,000 sites, for 100 nodes": (
            "improve",
            few,
            *ground,
            *relays,
        ),
    }
    for name, arguments in commands.items():
        seconds, memory = min(run_command(*arguments, folder=str(folder)) for _ in range(2))
        rows.append([name, f"{seconds:.1f} s", f"{memory:.0f} MB"])
    seconds, _ = timed(
        lambda: meshlife.read(many, radio="lora-longfast", terrain=tile), 3, wall=True
    )
    name = "`read`: all pairs of 1,000 nodes, from the files to the links"
    rows.insert(0, [name, f"{seconds:.2f} s", ""])
    method = "Wall time in the same square, with kernels compiled: the best of two or three runs."
    return Section("Networks on terrain", method, ["Work", "Time", "Memory"], rows)


def measure() -> list[Section]:
    with tempfile.TemporaryDirectory() as folder:
        tile = write_hills(Path(folder))
        commands = _commands(tile)  # first, as a child's peak memory is at least its parent's
        return [_paths(tile), commands]
