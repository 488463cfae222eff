"""When today's cells would be flat if the next visit did not change them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from meshlife.engines.drain.events import DrainDraws
from meshlife.engines.maintenance.site import Site
from meshlife.model.arrays import Bools, Floats


class CellForecast(NamedTuple):
    """Replications x nodes. The figures are NaN where a node is not up, or has no cell."""

    flat: Floats  # seconds from today
    flat_if_low: Floats  # the same, from a level that is lower by its error
    new_cell_lasts: Floats  # seconds from the visit
    level: Floats  # the share of its usable energy that it holds today
    level_at_visit: Floats
    draw: Floats  # watts today
    draw_after: Floats  # watts after the visit
    routed_after: Bools


def forecast_cells(site: Site, level_error: Floats, seed: int, runs: int) -> CellForecast:
    """Return the course of each cell under two steady loads.

    Today's routes hold until the visit. From then on the routes are those of a network in which
    the nodes that are down now have been replaced, and no cell is flat.
    """
    drain, every = site.drain, site.schedule.every
    assert drain is not None
    today = drain.draw(seed, 0, runs)
    hardware = today.hardware
    if (waiting := site.problem.nodes.awaits_visit) is not None:
        hardware = np.where(waiting & site.replaceable, np.inf, hardware)
    renewed = drain.given(hardware, today.links, today.capacity, today.capacity)
    before = after = drain.run(site.policy, today, seed, until=0.0)
    if ((before.dead > 0) != (hardware > 0)).any():
        after = drain.run(site.policy, renewed, seed, until=0.0)

    cells = drain.energy.on_battery
    capacity = np.where(cells, today.capacity, np.nan)

    def lasts(charge: Floats, draw: Floats) -> Floats:
        lives: DrainDraws = today._replace(charge=charge)
        return np.where(charge > 0, drain.time_to_flat(lives, draw), 0.0)

    def course(charge: Floats) -> tuple[Floats, Floats]:
        """Return when this charge runs out, and the joules that are left at the visit."""
        first = lasts(charge, before.draw)
        left = charge * (1 - every / np.maximum(first, every))
        return np.where(first > every, every + lasts(left, after.draw), first), left

    def known(figure: Floats, lives: Floats) -> Floats:
        return np.where(cells & (lives > 0), figure, np.nan)

    def share(joules: Floats) -> Floats:
        return np.divide(joules, capacity, out=np.zeros(joules.shape), where=capacity > 0)

    charge = np.where(cells, today.charge, 0.0)
    flat, left = course(charge)
    flat_if_low, _ = course(np.fmax(charge - level_error * capacity, 0.0))
    return CellForecast(
        flat=known(flat, today.hardware),
        flat_if_low=known(flat_if_low, today.hardware),
        new_cell_lasts=known(lasts(today.capacity, after.draw), hardware),
        level=known(share(charge), today.hardware),
        level_at_visit=known(share(left), today.hardware),
        draw=known(before.draw, today.hardware),
        draw_after=known(after.draw, hardware),
        routed_after=after.lost > 0,
    )
