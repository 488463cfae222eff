"""Forecasts from the first third of a trace, beside what its later sweeps showed."""

from __future__ import annotations

import csv
import gzip
import tempfile
from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

import numpy as np

import meshlife
from meshlife.model.arrays import Bools, Floats, Ints
from meshlife.model.replay import resampled, states_of
from validation.section import Section

_TRACES = (("field/grenoble_3.k7.gz", 9), ("k7/grenoble.k7.gz", 30))  # and the nodes in a set
_SETS, _TRIES, _RESAMPLES = 40, 20_000, 400
_PAUSE_S = 1800  # in these traces, a channel is silent for longer only between its sweeps


class Case(NamedTuple):
    """The shares of sweeps in which all the nodes of one set reach its sink."""

    later: float
    measured: float
    replay: float
    low: float
    high: float


def sections(data: Path) -> list[Section]:
    """Return the cases, from the folder that holds `field/` and `k7/`."""
    rows = []
    for name, size in _TRACES:
        states, found = cases(data / name, size)
        later, measured, replay, low, high = np.array(found).T
        rows.append(
            [
                f"`{Path(name).name}`",
                f"{len(found)} of {size} nodes",
                str(states),
                *(_errors(forecast, later) for forecast in (measured, replay)),
                f"{np.mean((low <= later) & (later <= high)):.0%}",
                f"{100 * np.mean(high - low):.0f}",
            ]
        )
    return [
        Section(
            title="Links that fail together",
            method=(
                "Two traces of 50 IoT-LAB nodes in Grenoble, the first dense and the second sparse "
                "(keomabrun/dense_connectivity_datasets, and the 6TiSCH simulator). meshlife reads "
                "the first third of the rows. It forecasts the share of the later sweeps in which "
                "all of a random set of nodes reach one of them, the sink. Only sets whose later "
                "share lies between 2% and 98% count. Errors are in points: their mean size, then "
                "their mean and the worst. The 95% range comes from resampling the states."
            ),
            columns=[
                "Trace",
                "Sets",
                "States read",
                "`measured`",
                "`replay`",
                "Range holds the later share",
                "Its width",
            ],
            rows=rows,
            limits=(
                "Both traces are of one building, and span four days at most. The range is for the "
                "states that were read: it leaves out that the later share is a sample too, and "
                "that a site changes."
            ),
        )
    ]


def cases(path: Path, size: int) -> tuple[int, list[Case]]:
    """Return the number of states in a trace's first third, and a case for each set of nodes."""
    lines = gzip.decompress(path.read_bytes()).decode().splitlines()
    heading, rows = lines[:2], lines[2:]
    third = len(rows) // 3
    with tempfile.TemporaryDirectory() as folder:
        early = Path(folder, "early.k7")
        early.write_text("\n".join(heading + rows[:third]), encoding="utf-8")
        measured, replay = (meshlife.read(early, link_up=how) for how in ("measured", "replay"))
    later = np.array([up for first_row, up in sweeps(rows) if first_row >= third])
    rng = np.random.default_rng(0)
    others = [_directions(resampled(replay, rng)) for _ in range(_RESAMPLES)]
    found = []
    for nodes in _uncertain_sets(later, size):
        shares = [share_reaching(states, nodes) for states in others]
        low, high = np.quantile(shares, [0.025, 0.975])
        forecasts = _forecast(measured, nodes), _forecast(replay, nodes)
        found.append(Case(share_reaching(later, nodes), *forecasts, low, high))
    return len(others[0]), found


def sweeps(rows: list[str]) -> list[tuple[int, Bools]]:
    """Return each sweep's first row and its directions that are up, without meshlife's reader."""
    found: list[tuple[int, Bools]] = []
    current: dict[str, Bools] = {}
    heard_at: dict[str, float] = defaultdict(float)
    for number, (when, sender, receiver, channel, _, pdr, _) in enumerate(csv.reader(rows)):
        time = datetime.fromisoformat(when).timestamp()
        if time - heard_at[channel] > _PAUSE_S:
            current[channel] = np.zeros((50, 50), bool)
            found.append((number, current[channel]))
        heard_at[channel] = time
        current[channel][int(sender), int(receiver)] = float(pdr) >= 0.5
    return found


def share_reaching(up: Bools, nodes: Ints) -> float:
    """Return the share of states (x sender x receiver) in which all `nodes` reach the first."""
    among = up[:, nodes][:, :, nodes].astype(np.float32)
    reach = np.zeros((len(up), nodes.size, 1), np.float32)
    reach[:, 0] = 1
    while not np.array_equal(reach, grown := np.minimum(reach + among @ reach, 1)):
        reach = grown
    return float(reach.all(axis=1).mean())


def _uncertain_sets(later: Bools, size: int) -> Iterator[Ints]:
    rng, kept = np.random.default_rng(0), 0
    for _ in range(_TRIES):
        nodes = rng.permutation(later.shape[1])[:size]
        if 0.02 < share_reaching(later, nodes) < 0.98:
            yield nodes
            if (kept := kept + 1) == _SETS:
                return


def _forecast(network: meshlife.Network, nodes: Ints) -> float:
    ids = [str(node) for node in nodes]
    few = network.without_nodes(set(network.ids.tolist()) - set(ids)).with_sinks(ids[:1])
    if not len(few.ends):
        return 0.0
    few = few.with_nodes(ids, unknown=False)
    return meshlife.assess(few, require="reach=all", runs=4096, threads=1).works[0].value


def _directions(network: meshlife.Network) -> Bools:
    """Return a replayed network as states x sender x receiver."""
    states = states_of(network)
    assert states is not None
    state, link = np.nonzero(states)
    first, second = network.ids.astype(int)[network.ends[link]].T
    both = network.link_values("one_way")[link] == 0
    up = np.zeros((len(states), 50, 50), bool)
    up[state, first, second] = up[state[both], second[both], first[both]] = True
    return up


def _errors(forecast: Floats, later: Floats) -> str:
    errors = 100 * (forecast - later)
    return f"{np.abs(errors).mean():.1f} ({errors.mean():+.1f}; {np.abs(errors).max():.0f})"
