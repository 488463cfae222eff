"""Follows every cell hour by hour. A vector holds one box in 32 lives, each with its weather."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from meshlife.engines.kernels.jit import inlined, outer
from meshlife.engines.kernels.simd import aligned, both, either, load, splat, store, where
from meshlife.engines.sun.boxes import Boxes
from meshlife.engines.sun.sky import AIR, DIFFUSE, EAST, GLOBAL, NORTH, UP, Days, Sky
from meshlife.model.arrays import Array, Bools
from meshlife.model.sun import DAYS, HOURS

LIVES = 32
_LANES = (0,) * LIVES
_FULL_SUN = 1000.0  # W/m², at which a panel is rated, as it is at 25 °C
_RATED_C, _WATTS_PER_DEGREE = 25.0, 32.0  # the light that warms a panel by 1 °C
_CHARGE, _ON, _CAPACITY, _NEW = range(4)  # of the state, with 1 for on and 0 for off


class Year(NamedTuple):
    """What became of the boxes in a year, as days x boxes x lives."""

    lit: Array  # a whole number with a bit for each hour at whose end it is on, the first highest
    lowest: Array  # the least charge, as a share of a new cell's


class Visits(NamedTuple):
    """On which days someone comes, and the share of its capacity below which a cell is changed."""

    days: Bools
    cells_below: float


def years(boxes: Boxes, sky: Sky, visits: Visits, seed: int, first: int) -> Iterator[Year]:
    """Yield the years of the 32 lives from `first` on, for as long as `visits.days` runs.

    Cells start full. Each year's arrays are overwritten by the next.
    """
    days = sky.days(seed, first, LIVES, visits.days.size)
    state = aligned((len(boxes), 4, LIVES), np.float32)
    state[:] = boxes.full(seed, first, LIVES)[:, None]
    state[:, _ON] = 1
    year = Year(*aligned((2, DAYS, len(boxes), LIVES), np.float32))
    today = aligned((sky.hours.shape[1] + 2, HOURS, LIVES), np.float32)
    for start in range(0, visits.days.size, DAYS):
        part = slice(start, start + DAYS)
        these = Days(*(array[part] for array in days))
        comes = Visits(visits.days[part], float(visits.cells_below))
        _follow(boxes.mounts, boxes.records, sky.hours, these, comes, today, state, year)
        yield year


_POWER, _STORED = (
    AIR + 1,
    AIR + 2,
)  # of `today`: watts to a rated watt, and the share that is stored


@inlined
def _fetch_day(hours: Array, days: Days, day: int, today: Array) -> None:
    """Put each life's weather of one day into `today`."""
    for life in range(LIVES):
        recorded, light = hours[days.rows[day, life]], days.light[day, life]
        for channel in range(AIR):
            for hour in range(HOURS):
                today[channel, hour, life] = light * recorded[channel, hour]
        for hour in range(HOURS):
            today[AIR, hour, life] = recorded[AIR, hour] + days.warmth[day, life]


@inlined
def _light_up(mount: Array, today: Array) -> None:
    """Work out what a panel on this mount gives in each hour, and whether its cell takes it."""
    for hour in range(HOURS):
        beam = load(today, (EAST, hour, 0), _LANES) * mount["east"]
        beam = beam + load(today, (NORTH, hour, 0), _LANES) * mount["north"]
        beam = beam + load(today, (UP, hour, 0), _LANES) * mount["up"]
        light = either(beam, 0) + load(today, (DIFFUSE, hour, 0), _LANES) * mount["sky"]
        light = light + load(today, (GLOBAL, hour, 0), _LANES) * mount["ground"]
        air, suns = load(today, (AIR, hour, 0), _LANES), light * (1 / _FULL_SUN)
        excess = air + light * (1 / _WATTS_PER_DEGREE) - _RATED_C
        store(today, (_POWER, hour, 0), suns - suns * excess * mount["heat_loss"])
        is_warm = air + suns * mount["warming"] >= mount["charges_from"]
        store(today, (_STORED, hour, 0), where(is_warm, splat(mount["efficiency"], _LANES), 0))


@inlined
def _visit(state: Array, box: Array, cells_below: float) -> None:
    """Change a faded cell, and bring a charged one to a node that cannot restart by itself."""
    for life in range(LIVES):
        is_faded = state[_CAPACITY, life] < cells_below * state[_NEW, life]
        if is_faded:
            state[_CAPACITY, life] = state[_NEW, life]
        if is_faded or not (box["restarts"] or state[_ON, life]):
            state[_CHARGE, life], state[_ON, life] = state[_CAPACITY, life], 1


@inlined
def _live_a_day(state: Array, box: Array, today: Array, lit: Array, lowest: Array) -> None:
    charge, on = load(state, (_CHARGE, 0), _LANES), load(state, (_ON, 0), _LANES)
    capacity, one = load(state, (_CAPACITY, 0), _LANES), splat(np.float32(1), _LANES)
    enough = capacity * box["restart_at"] + (0 if box["restarts"] else np.inf)
    hours_on, least = one * 0, capacity
    for hour in range(HOURS):
        on = where(charge >= enough, one, on)
        net = load(today, (_POWER, hour, 0), _LANES) * box["panel"] - box["leak"] - on * box["load"]
        # A surplus is stored in part or not at all, and a deficit is drawn in full.
        charge = both(charge + both(net, net * load(today, (_STORED, hour, 0), _LANES)), capacity)
        on = where(charge >= 0, on, 0)
        charge = either(charge, 0)
        hours_on, least = hours_on + hours_on + on, both(least, charge)
    store(state, (_CHARGE, 0), charge)
    store(state, (_ON, 0), on)
    store(state, (_CAPACITY, 0), capacity * box["kept"])
    store(lit, (0,), hours_on)
    store(lowest, (0,), least / load(state, (_NEW, 0), _LANES))


@outer
def _follow(
    mounts: Array,
    boxes: Array,
    hours: Array,
    days: Days,
    visits: Visits,
    today: Array,
    state: Array,
    year: Year,
) -> None:
    for day in range(DAYS):
        _fetch_day(hours, days, day, today)
        for row in range(boxes.size):
            box = boxes[row]
            if row == 0 or box["mount"] != boxes[row - 1]["mount"]:
                _light_up(mounts[box["mount"]], today)
            if visits.days[day]:
                _visit(state[row], box, visits.cells_below)
            _live_a_day(state[row], box, today, year.lit[day, row], year.lowest[day, row])
