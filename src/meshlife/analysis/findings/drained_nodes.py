"""Each node's figures from a drain run, and the cells that are due first."""

from __future__ import annotations

from typing import Any, cast

import numpy as np

from meshlife.engines.drain.determinism import start_is_deterministic
from meshlife.engines.drain.engine import Drain
from meshlife.engines.drain.first_routes import FirstRoutes, first_routes
from meshlife.engines.drain.jobs import CAUSES, DrainJob, DrainSums, NodeSums
from meshlife.engines.montecarlo.ranks import ranked_quantiles
from meshlife.model.arrays import Bools, Ints
from meshlife.model.calibrated_costs import drain_fit, node_basis
from meshlife.model.estimate import Estimates
from meshlife.model.lorawan.star import is_lorawan
from meshlife.model.names import labels
from meshlife.model.network import SINK, Network
from meshlife.model.part_table import Column, PartTable
from meshlife.results.sections import DueCell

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
    if is_lorawan(network):  # a node that is heard at all is one hop away, and none relays
        hops = np.where(nodes.linked > 0, drain.problem.roles != SINK, np.nan)
        routes = FirstRoutes(np.zeros(hops.size), hops)
    else:
        routes = first_routes(drain, job.policies[0], job.seed, runs)
    cells = network.node_values("battery")[drain.problem.node_rows].tolist()
    spelled = {cell: str(cell) for cell in set(cells) if cell is not None and not cell.mains}
    in_use = 0.0 if energy.in_use is None else energy.in_use
    shelf_left = np.maximum(energy.shelf_life - in_use, 0.0)
    return {
        "power_W": np.where(known, power, np.nan),
        **lives,
        "battery_b10_s": flat,
        "replace_s": np.minimum(flat.value, shelf_left),
        "battery": np.array([spelled.get(cell) for cell in cells], object),
        "relaying": np.where(known, routes.relaying, np.nan),
        "route_hops": routes.hops,
        **_with_a_route(nodes, known),
        **_basis(network, drain.problem.node_rows, known),
    }


def _basis(network: Network, rows: Ints, known: Bools) -> dict[str, Column]:
    if drain_fit(network) is None:
        return {}
    return {"power_basis": np.where(known, node_basis(network, rows), np.array(None))}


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


def _with_a_route(nodes: NodeSums, known: Bools) -> dict[str, Column]:
    """Return the likeliest course of each node. A mean over all its lives may describe none."""
    ends, times = nodes.linked_causes, nodes.linked_lives
    likeliest, rows = ends.argmax(axis=0), np.arange(nodes.linked.size)
    ends_so = ends[likeliest, rows] > nodes.linked - ends.sum(axis=0)  # more often than it lasts
    with np.errstate(invalid="ignore", divide="ignore"):
        return {
            "no_route": 1 - nodes.linked / nodes.started,
            "routed_power_W": np.where(known, nodes.linked_draw / nodes.linked, np.nan),
            "routed_cause": np.array([*CAUSES, None])[np.where(ends_so, likeliest, -1)],
            "routed_life_s": np.where(ends_so, (times / ends)[likeliest, rows], np.nan),
        }


def replace_first(network: Network, drain: Drain, figures: dict[str, Any]) -> list[DueCell]:
    """Return the cells that are due first, from the `figures` of `columns`."""
    due, table = figures["replace_s"], PartTable[Any](drain.ids, figures)
    order = np.lexsort([figures["battery_b10_s"].value, due])
    order = order[: min(_LISTED, np.count_nonzero(~np.isnan(due)))]
    names = labels(network, drain.problem.node_rows[order])
    cells = (
        {"id": str(drain.ids[row]), "name": name, **table.row(row)}
        for row, name in zip(order.tolist(), names, strict=True)
    )
    keys = [key for key in DueCell.__annotations__ if key in {"id", "name", *figures}]
    return [cast(DueCell, {key: cell[key] for key in keys}) for cell in cells]
