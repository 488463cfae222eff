"""The exact solution of a ring with exponential batteries."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from meshlife.model.arrays import Floats, Ints
from meshlife.model.errors import InputError, LimitError
from meshlife.papers.ring import rates, result
from meshlife.papers.ring.chain import TimeGrid, mean_stays, occupancy
from meshlife.papers.ring.parameters import RING_PROTOCOLS, RingParameters, without_load
from meshlife.papers.ring.result import Performance, Solution

MOST_NODES = 2000
_MOST_VALUES = 20_000_000  # nodes times instants
_NOISE = 1e-12  # a smaller difference between two availabilities has no sign


@dataclass(frozen=True, eq=False)
class _Curves:
    """One protocol's values for the reported nodes (columns)."""

    on_grid: Floats
    at_times: Floats
    rerouted: Floats  # the part of `at_times` that leaves by the other side than without backup


def solve(ring: RingParameters) -> Solution:
    """Return the performance of every protocol that the layout allows."""
    _check_size(ring)
    names = ("line",) if ring.is_line else RING_PROTOCOLS
    chains = {name: rates.chains(ring, name) for name in names}
    grid = _grid(list(chains.values()))
    nodes = result.reported(ring) - 1
    means = {name: _mean_time_to_loss(pair, nodes) for name, pair in chains.items()}
    first_death = 1 / max(pair.first_death_rate for pair in chains.values())
    times = result.instants(ring, means[ring.protocol], first_death)
    curves = {name: _curves(ring, pair, grid, times, nodes) for name, pair in chains.items()}
    performances = {}
    for name, pair in chains.items():
        rate = pair.first_death_rate
        performances[name] = Performance(
            availability=curves[name].at_times.T,
            duration_s=_durations(grid, curves[name].on_grid, ring.levels),
            mean_time_to_loss_s=means[name],
            all_alive=np.exp(-rate * times),
            mean_time_to_first_death_s=1 / rate if rate else np.inf,
            dies_first=pair.first_deaths / (rate or 1.0),
            **(_backup(grid, curves[name], curves["no_backup"]) if pair.backup else {}),
        )

    def curve(protocol: str, row: int, at: Floats) -> Floats:
        return np.clip(grid.interpolate(curves[protocol].on_grid[:, row], at), 0, 1)

    return Solution("exact", times, performances, curve)


def _check_size(ring: RingParameters) -> None:
    if ring.n > MOST_NODES:
        raise LimitError(
            f"{ring.n:,} nodes are more than the {MOST_NODES:,} that are solved exactly",
            "Simulate it instead, with --method simulate.",
        )
    if ring.n * len(ring.times or ()) > _MOST_VALUES:
        raise LimitError(
            f"{len(ring.times):,} times are too many for {ring.n:,} nodes",
            f"Give at most {_MOST_VALUES // ring.n:,}.",
        )


def _grid(chains: list[rates.Chains]) -> TimeGrid:
    leaving = np.concatenate([side.sum(axis=1) for c in chains for side in (c.first, c.second)])
    if not leaving.any():
        raise without_load()
    slowest, fastest = leaving[leaving > 0].min(), leaving.max()
    if fastest > 1e9 or slowest < 1e-30:
        raise InputError(
            f"the nodes' mean lives run from {1 / fastest:.3g} s to {1 / slowest:.3g} s",
            "Check the units of the batteries, rates and costs.",
        )
    return TimeGrid.spanning(slowest, fastest)


def _by_side(chains: rates.Chains, weigh: Callable[[Floats], Floats]) -> tuple[Floats, ...]:
    """Sum a weight of states into each node's: ring whole, by node 1's side, by node n's side."""
    first = weigh(chains.first)
    alike = chains.first.shape == chains.second.shape and np.allclose(
        chains.first, chains.second, rtol=1e-14, atol=0
    )
    second = first if alike else weigh(chains.second)
    if chains.backup:
        whole, first, second = first[:, -1:], first[:, :-1], second[:, :-1]
    else:
        whole = np.zeros((len(first), 1))
    n = chains.first_deaths.size
    first, second = (
        np.pad(np.cumsum(side[:, :0:-1], axis=1)[:, ::-1], ((0, 0), (0, n + 1 - side.shape[1])))
        for side in (first, second)
    )
    return whole, first, second[:, ::-1]


def _mean_time_to_loss(chains: rates.Chains, nodes: Ints) -> Floats:
    whole, first, second = _by_side(chains, lambda side: mean_stays(side)[None, :])
    return (whole + first + second)[0, nodes]


def _curves(
    ring: RingParameters, chains: rates.Chains, grid: TimeGrid, times: Floats, nodes: Ints
) -> _Curves:
    instants = np.concatenate([times, grid.times])
    whole, first, second = _by_side(chains, lambda side: occupancy(side, instants, grid.step))
    available = np.clip(whole + first[:, nodes] + second[:, nodes], 0, 1)
    rerouted = np.where(nodes < ring.first_side, second[:, nodes], first[:, nodes])
    return _Curves(available[times.size :], available[: times.size], rerouted[: times.size])


def _durations(grid: TimeGrid, available: Floats, levels: tuple[float, ...]) -> Floats:
    columns = []
    for level in levels:
        below = available < level
        falls = grid.zeros(available - level, below.argmax(axis=0))
        columns.append(np.where(below.any(axis=0), falls, np.inf))
    return np.column_stack(columns)


def _backup(grid: TimeGrid, backed: _Curves, plain: _Curves) -> dict[str, Any]:
    """Return the two terms of eq. 12, integrated over the first death, and when they balance."""
    lead = backed.on_grid - plain.on_grid
    place = np.arange(len(lead))[:, None]
    ahead, behind = lead > _NOISE, lead < -_NOISE
    falls = behind.argmax(axis=0)
    stops = np.where((ahead & (place < falls)).any(axis=0), grid.zeros(lead, falls), 0.0)
    again = ahead & (place > falls) & behind.any(axis=0)
    never = np.where(ahead.any(axis=0), np.inf, 0.0)
    return {
        "backup_gain": backed.rerouted.T,
        "backup_cost": (plain.at_times - backed.at_times + backed.rerouted).T,
        "backup_stops_paying_s": np.where(behind.any(axis=0), stops, never),
        "backup_pays_again_s": np.where(
            again.any(axis=0), grid.zeros(lead, again.argmax(axis=0)), np.inf
        ),
    }
