"""The field and sleep models at size: a million tiles, and 100 nodes that sleep."""

from __future__ import annotations

import math

import numpy as np
from scipy import ndimage

from benchmarks.harness import Section, timed
from benchmarks.networks import geometric_network
from meshlife.engines.problem import Problem
from meshlife.engines.sampling import outcomes
from meshlife.formats.scenario.examples import example_path
from meshlife.model.estimate import Estimate
from meshlife.papers.field import Field, shapes
from meshlife.papers.sleep import Sleep

EMPTY, REFERENCE, REFERENCE_ERROR = 0.0214, 0.9904, 0.0002


def measure() -> list[Section]:
    """Return the tables of both models."""
    Field(shape="hexagon:2", failure=0.1).solve(method="simulate", runs=100)  # loads the kernels
    return [_million_tiles(), _level_seven(), _hundred_sleepers()]


def _million_tiles() -> Section:
    fields = {
        "hexagon:577": Field(shape="hexagon:577", failure=0.3),
        "500 km², round": Field(area="500 km^2", range="50 m", failure=0.3),
        "An outline with a hole": Field(
            outline=example_path("field-outline.geojson"), range="3.3 m", failure=0.3
        ),
    }
    rows = []
    for name, field in fields.items():
        seconds, result = timed(lambda field=field: field.solve(threads=1))
        found = result.connected
        connected = f"{found.method}: {found.low:.4f} to {found.high:.4f}"
        rows.append([name, f"{result.tiles:,}", connected, f"{seconds:.1f}"])
    return Section(
        "field: a million tiles",
        "From the region to the least sensors per tile for 99%, when 30% fail. One core.",
        ["Region", "Tiles", "Connected", "Seconds"],
        rows,
    )


def _level_seven() -> Section:
    field = Field(shape="polyhex:7", per_tile=1, failure=EMPTY)
    seconds, result = timed(lambda: field.solve(method="simulate", threads=1))
    ours, runs = result.connected, result.provenance["runs"]
    problem = Problem.of(field.to_network())
    outcomes(problem, 0.0, 64, 0)
    general, works = timed(lambda: outcomes(problem, 0.0, 4096, 0).works)
    scipy, hits = timed(lambda: _labelled(1000))
    trials = [
        ("`field --method simulate`", runs, seconds, ours),
        ("The general sampler", 4096, general, Estimate.from_counts(int(works.sum()), 4096)),
        ("`scipy.ndimage.label`", 1000, scipy, Estimate.from_counts(hits, 1000)),
    ]
    rows = []
    for name, count, taken, found in trials:
        spread = math.sqrt(REFERENCE * (1 - REFERENCE) / count + REFERENCE_ERROR**2)
        if abs(found.value - REFERENCE) > 4 * spread:
            raise AssertionError(f"{name} gave {found.value}, not {REFERENCE}")
        figure = f"{found.value:.4f} ± {found.stderr:.4f}"
        rate = count / taken
        rows.append([name, f"{count:,}", figure, f"{rate:,.0f}", f"{rate * scipy / 1000:.1f}"])
    return Section(
        "field: the level-7 polyhex, simulated",
        f"117,649 tiles, each empty with probability {EMPTY}, on one core. Each figure "
        f"lies within four standard errors of {REFERENCE} ± {REFERENCE_ERROR}. The first row is a "
        "whole answer, with the curve over all lower probabilities.",
        ["Method", "Fields", "Connected ± standard error", "Fields/s", "Times SciPy"],
        rows,
    )


def _labelled(runs: int) -> int:
    """Count the connected fields as a user would script it."""
    tiles = shapes.polyhex(7).tiles
    a, b = (tiles - tiles.min(axis=0)).T
    grid, rng, hits = np.zeros((a.max() + 1, b.max() + 1), bool), np.random.default_rng(0), 0
    for _ in range(runs):
        grid[a, b] = rng.random(len(tiles)) >= EMPTY
        hits += ndimage.label(grid, [[0, 1, 1], [1, 1, 1], [1, 1, 0]])[1] <= 1
    return hits


def _hundred_sleepers() -> Section:
    for method in ("exact", "simulate"):  # loads the kernels
        Sleep(network=geometric_network(6, 9), per_node=True, floor=0.5).solve(method=method)
    rows = []
    for links, requirement, per_node in (
        (500, "live=reach", False),
        (250, "live=reach", True),
        (500, "at_least=90%", True),
    ):
        network = geometric_network(100, links).with_requirement(requirement)
        sleep = Sleep(network=network, target=0.99, per_node=per_node, floor=0.1)
        seconds, result = timed(lambda sleep=sleep: sleep.solve(threads=1))
        if result.works.low < 0.99 - 1e-12:
            raise AssertionError(f"the answer for {requirement} works with a chance below 99%")
        rows.append(
            [
                f"{links} links, `{requirement}`",
                "each its own" if per_node else "one for all",
                result.works.method,
                f"{result.total_awake:.1f} ({result.sleepers * result.common_awake.high:.1f})",
                f"{seconds:.1f}",
            ]
        )
    return Section(
        "sleep: 100 nodes",
        "The shares of time awake, each at least 0.1, with which a random geometric network works "
        "with chance 99%, on one core. Each answer is checked to reach that chance.",
        ["Network", "Shares", "Method", "Sum of shares (with one for all)", "Seconds"],
        rows,
    )
