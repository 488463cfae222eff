"""Each node's figures from a drain run, and the cells that are due first."""

from __future__ import annotations

import math
from typing import Any, cast

import numpy as np

from meshlife.engines.drain.determinism import start_is_deterministic
from meshlife.engines.drain.engine import Drain
from meshlife.engines.drain.first_routes import first_routes
from meshlife.engines.drain.jobs import CAUSES, DrainJob, DrainSums, NodeSums
from meshlife.engines.montecarlo.ranks import ranked_quantiles
from meshlife.model.arrays import Array
from meshlife.model.estimate import Estimates
from meshlife.model.network import Network
from meshlife.model.part_table import Column
from meshlife.results.nodes import Cause
from meshlife.results.sections import DueCell, Fate

REPLACE_SHARE = 0.1  # a cell is due when this share of its kind would be flat
_LISTED = 20


def columns(network: Network, job: DrainJob, sums: DrainSums, *, exact: bool) -> dict[str, Column]:
    """Return the columns over the problem's nodes. `exact` says that all replications agree."""
    drain, nodes, runs = job.drain, sums.nodes, sums.tally.life.runs
    energy, lives = drain.energy, _lives(nodes, runs, exact=exact)
    if not energy.on_battery.any():
        return lives
    power = nodes.draw / np.maximum(nodes.started, 1)
    known = (nodes.started > 0) & (energy.on_battery | (energy.idle > 0) | (power > 0))
    lasts = np.concatenate([cell_lives for _, _, cell_lives in sums.kept])
    lasts[:, ~energy.on_battery] = np.nan
    flat = ranked_quantiles(np.sort(lasts, axis=0), REPLACE_SHARE)
    if exact or start_is_deterministic(drain, job.policies[0]):
        flat = Estimates.exact(flat.value)
    routes = first_routes(drain, job.policies[0], job.seed, runs)
    cells = network.node_values("battery")[drain.problem.node_rows].tolist()
    spelled = {cell: str(cell) for cell in set(cells) if cell is not None and not cell.mains}
    return {
        "power_W": np.where(known, power, np.nan),
        **lives,
        "battery_b10_s": flat,
        "replace_s": np.minimum(flat.value, energy.shelf_life),
        "battery": np.array([spelled.get(cell) for cell in cells], object),
        "relaying": np.where(known, routes.relaying, np.nan),
        "route_hops": routes.hops,
    }


def _lives(nodes: NodeSums, runs: int, *, exact: bool) -> dict[str, Column]:
    ended = nodes.causes.sum(axis=0)
    unseen: Any = np.where(nodes.lost.total > 0, nodes.lost.total / runs, 1.0)
    life = nodes.lost.estimates(step=unseen)
    if exact:
        life = Estimates.exact(life.value)
    endless = np.flatnonzero(ended < runs)
    return {
        "life_s": life.put(endless, Estimates.exact(np.full(endless.size, np.inf))),
        "cause": np.array([*CAUSES, None])[np.where(ended > 0, nodes.causes.argmax(axis=0), -1)],
        **{f"cause_{name}": count / runs for name, count in zip(CAUSES, nodes.causes, strict=True)},
    }


def replace_first(
    drain: Drain, nodes: NodeSums, names: Array, figures: dict[str, Any]
) -> list[DueCell]:
    """Return the cells that are due first, from the `figures` of `columns`."""
    due, flat = figures["replace_s"], figures["battery_b10_s"]
    order = np.lexsort([flat.value, due])[: min(_LISTED, np.count_nonzero(~np.isnan(due)))]
    return [
        {
            "id": str(drain.ids[row]),
            "name": str(names[row]),
            "replace_s": due[row],
            "battery_b10_s": flat.item(row),
            "power_W": figures["power_W"][row],
            "relaying": figures["relaying"][row],
            "life_s": figures["life_s"].item(row),
            "cause": figures["cause"][row],
            "fate": _fate(nodes, row),
        }
        for row in order.tolist()
    ]


def _fate(nodes: NodeSums, row: int) -> Fate:
    """Return the likeliest course of a node. A mean over all its lives may describe none."""
    started, linked, ends = nodes.started[row], nodes.linked[row], nodes.linked_causes[:, row]
    likeliest = int(ends.argmax())
    cause, after = None, math.inf
    if ends[likeliest] > linked - ends.sum():
        cause = cast(Cause, CAUSES[likeliest])
        after = float(nodes.linked_lives[likeliest, row] / ends[likeliest])
    return {
        "no_route": float(1 - linked / started),
        "power_W": float(nodes.linked_draw[row] / linked if linked else nodes.draw[row] / started),
        "cause": cause,
        "after_s": after,
    }
