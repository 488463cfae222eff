"""LEACH over many layouts beside two NumPy scripts, and what a user's own scheme costs."""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import Any

import numpy as np

import meshlife
from benchmarks.harness import Section, timed
from meshlife.analysis.reproduce_leach import setting

NODES, LAYOUTS, JOULES, EPOCH = 100, 1000, 0.5, 20
ELECTRONICS, AMPLIFIER, FUSING = 2000 * 50e-9, 2000 * 100e-12, 2000 * 5e-9  # for a message
BATCH = 100  # layouts at a time
SCHEME_RUNS = 32


def network() -> meshlife.Network:
    return setting("leach", f"{JOULES} J")


def _costs(points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the joules of a message between any two nodes, and from each to the sink."""
    x, y = points[..., 0], points[..., 1]
    squared = (x[..., None] - x[..., None, :]) ** 2 + (y[..., None] - y[..., None, :]) ** 2
    return ELECTRONICS + AMPLIFIER * squared, ELECTRONICS + AMPLIFIER * (x**2 + y**2)


def over_nodes(points: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Return the round in which each node of one layout dies."""
    between, to_sink = _costs(points)
    energy, lived = np.full(NODES, JOULES), np.zeros(NODES, int)
    alive, rows = np.ones(NODES, bool), np.arange(NODES)
    while alive.any():
        turns = rng.integers(EPOCH, size=NODES)  # LEACH's election has this law
        for turn in range(EPOCH):
            heads, cost = np.flatnonzero((turns == turn) & alive), to_sink
            if heads.size:
                to_heads = between[heads]
                nearest = to_heads.argmin(axis=0)
                cost = to_heads[nearest, rows]
                members = np.bincount(nearest, alive, heads.size) - 1
                cost[heads] = to_sink[heads] + members * (ELECTRONICS + FUSING)
                cost[heads] += FUSING * (members > 0)
            energy -= cost
            lived += alive
            alive = energy > 0
    return lived


def over_layouts(points: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Return the same for several layouts at once."""
    between, to_sink = _costs(points)
    energy, lived = np.full(to_sink.shape, JOULES), np.zeros(to_sink.shape, int)
    alive = np.ones(to_sink.shape, bool)
    while alive.any():
        turns = rng.integers(EPOCH, size=alive.shape)
        for turn in range(EPOCH):
            layout, head = np.nonzero((turns == turn) & alive)
            place = np.arange(layout.size) - np.searchsorted(layout, layout)
            to_heads = np.full((place.max(initial=0) + 1, *alive.shape), np.inf)
            to_heads[place, layout] = between[layout, head]
            least = to_heads.min(axis=0)
            joins = (to_heads[place, layout] == least[layout]) & alive[layout]
            members = np.count_nonzero(joins, axis=1) - 1
            cost = np.where(least < np.inf, least, to_sink)
            fused = members * (ELECTRONICS + FUSING) + FUSING * (members > 0)
            cost[layout, head] = to_sink[layout, head] + fused
            energy -= cost
            lived += alive
            alive = energy > 0
    return lived


def leach(state: Any) -> np.ndarray:
    """LEACH as a user would write it."""
    has_led = state.memory[0]
    rounds_left = EPOCH - state.number % EPOCH
    if rounds_left == EPOCH:
        has_led[:] = 0
    may_lead = state.alive & (has_led == 0)
    heads = np.flatnonzero(may_lead & (state.draws < 1 / rounds_left))
    if heads.size == 0:
        return state.sink
    has_led[heads] = 1
    parents = heads[state.distances[heads].argmin(axis=0)]
    parents[heads] = state.sink[heads]
    return parents


def leach_in_loops(state: Any) -> list[int]:
    """The same without NumPy's operations."""
    has_led, rounds_left = state.memory[0], EPOCH - state.number % EPOCH
    parents, heads, members = state.sink.tolist(), [], []
    for node, (alive, draw) in enumerate(zip(state.alive, state.draws, strict=True)):
        if rounds_left == EPOCH:
            has_led[node] = 0
        if alive and not has_led[node] and draw < 1 / rounds_left:
            has_led[node] = 1
            heads.append(node)
        elif alive:
            members.append(node)
    if heads:
        for node in members:
            parents[node] = min(heads, key=state.distances[node].item)
    return parents


def _layouts() -> Section:
    field, rng = network(), np.random.default_rng(1)
    meshlife.assess(field, layouts=2)
    ours, result = timed(lambda: meshlife.assess(field, layouts=LAYOUTS, threads=1), 3)
    deaths = result.first_death_s, result.last_death_s
    points = rng.uniform([-25, 100], [25, 150], (LAYOUTS, NODES, 2))
    scripts = {
        "NumPy, vectorised over nodes": lambda: np.array([over_nodes(one, rng) for one in points]),
        f"NumPy, over nodes and {BATCH} layouts": lambda: np.vstack(
            [over_layouts(some, rng) for some in np.split(points, LAYOUTS // BATCH)]
        ),
    }
    rows = [["meshlife", *(f"{one.value:,.0f}" for one in deaths), f"{ours:.2f} s", ""]]
    for name, script in scripts.items():
        seconds, lived = timed(script)
        theirs = lived.min(axis=1).mean(), lived.max(axis=1).mean()
        for mean, death in zip(theirs, deaths, strict=True):
            assert abs(mean - death.value) < 5 * np.sqrt(2) * death.stderr
        ratio = f"{seconds / ours:.1f}×"
        rows.append([name, *(f"{mean:,.0f}" for mean in theirs), f"{seconds:.1f} s", ratio])
    method = (
        f"{LAYOUTS:,} layouts of {NODES} nodes of {JOULES} J under LEACH, to the last death; CPU "
        "time on one core. Ours is the whole `assess` call, with its curves, messages and "
        "intervals. The scripts find the deaths alone, from a table of costs and one draw for "
        "each node and epoch. Their means agree with ours within sampling error."
    )
    columns = ["", "First death", "Last death", "Time", "Ratio"]
    return Section("Rounds: LEACH over many layouts", method, columns, rows)


def _scheme_row(name: str, scheme: Callable[[Any], Any]) -> list[str]:
    field, inside, calls = network(), 0.0, 0

    def clocked(state: Any) -> Any:
        nonlocal inside, calls
        start = time.perf_counter()
        plan = scheme(state)
        inside += time.perf_counter() - start
        calls += 1
        return plan

    expected = meshlife.assess(field, runs=SCHEME_RUNS).last_death_s
    meshlife.assess(field, routing=scheme, runs=2)
    whole, result = timed(
        lambda: meshlife.assess(field, routing=clocked, runs=SCHEME_RUNS), wall=True
    )
    assert result.last_death_s.value == expected.value
    each = (f"{1e6 * seconds / calls:.1f} µs" for seconds in (inside, whole))
    return [name, *each, f"{whole / inside:.2f}×"]


def _schemes() -> Section:
    rows = [_scheme_row("With NumPy", leach), _scheme_row("In loops", leach_in_loops)]
    method = (
        f"LEACH as an uncompiled Python function, for {SCHEME_RUNS} lives of one such layout. It "
        "gives the figures of the built-in policy exactly. Times are wall time for each round, and "
        "reading the clock counts against us."
    )
    columns = ["Scheme", "Inside the function", "The whole `assess` call", "Ratio"]
    return Section("Rounds: a scheme in Python", method, columns, rows)


def measure() -> list[Section]:
    return [_layouts(), _schemes()]
