"""Follows every cell hour by hour. A vector holds one box in 32 lives, each with its weather."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from meshlife.engines.kernels.jit import inlined, outer
from meshlife.engines.kernels.simd import (
    Lanes,
    aligned,
    both,
    either,
    load,
    splat,
    store,
    to_bits,
    where,
)
from meshlife.engines.sun.boxes import Boxes
from meshlife.engines.sun.sky import AIR, DIFFUSE, EAST, GLOBAL, NORTH, UP, Days, Sky
from meshlife.model.arrays import Array, Bools
from meshlife.model.sun import DAYS, HOURS

LIVES = 32
ALL_DAY = 2**HOURS - 1  # in `Year.lit`
LANES = (0,) * LIVES
_FULL_SUN = 1000.0  # W/m², at which a panel is rated, as it is at 25 °C
_RATED_C, _WATTS_PER_DEGREE = 25.0, 32.0  # the light that warms a panel by 1 °C
_CHARGE, _ON, _CAPACITY, _NEW = range(4)  # of the state, with 1 for on and 0 for off
_POWER, _STORED = AIR + 1, AIR + 2  # of `today`: watts to a rated watt, and the share stored


class Year(NamedTuple):
    """What became of the boxes in a year, as days x boxes x lives."""

    lit: Array  # a whole number with a bit for each hour at whose end it is on, the first highest
    lowest: Array  # the least charge, as a share of a new cell's


class Visits(NamedTuple):
    """On which days someone comes, and the share of its capacity below which a cell is changed."""

    days: Bools
    cells_below: float


def years(
    boxes: Boxes, sky: Sky, visits: Visits, seed: int, first: int, *, lowest: bool
) -> Iterator[Year]:
    """Yield the years of the 32 lives from `first` on, for as long as `visits.days` runs.

    Cells start full. Each year's arrays are overwritten by the next, and `Year.lowest` is empty
    unless it is asked for.
    """
    days = sky.days(seed, first, LIVES, visits.days.size)
    state = aligned((len(boxes), 4, LIVES), np.float32)
    state[:] = boxes.full(seed, first, LIVES)[:, None]
    state[:, _ON] = 1
    lengths = DAYS, DAYS if lowest else 0
    year = Year(*(aligned((n, len(boxes), LIVES), np.float32) for n in lengths))
    today = aligned((sky.hours.shape[1] + 2, HOURS, LIVES), np.float32)
    for start in range(0, visits.days.size, DAYS):
        part = slice(start, start + DAYS)
        these = Days(*(array[part] for array in days))
        comes = Visits(visits.days[part], float(visits.cells_below))
        _follow(boxes.mounts, boxes.records, sky.hours, these, comes, today, state, year)
        yield year


@inlined
def _fetch_day(hours: Array, days: Days, day: int, today: Array) -> tuple[int, int]:
    """Put each life's weather of one day into `today`. Return the span of hours with any light."""
    for life in range(LIVES):
        recorded = hours[days.rows[day, life]]
        for channel in range(AIR + 1):
            for hour in range(HOURS):
                today[channel, hour, life] = recorded[channel, hour]
    scale, warmth = load(days.light, (day, 0), LANES), load(days.warmth, (day, 0), LANES)
    dawn, dusk = HOURS, 0
    for hour in range(HOURS):
        store(today, (AIR, hour, 0), load(today, (AIR, hour, 0), LANES) + warmth)
        for channel in range(AIR):
            light = load(today, (channel, hour, 0), LANES)
            if to_bits(light != 0):
                store(today, (channel, hour, 0), light * scale)
                dawn, dusk = min(dawn, hour), hour + 1
    return min(dawn, dusk), dusk


@inlined
def _light_up(mount: Array, today: Array) -> None:
    """Work out what a panel on this mount gives in each hour, and whether its cell takes it."""
    for hour in range(HOURS):
        beam = load(today, (EAST, hour, 0), LANES) * mount["east"]
        beam = beam + load(today, (NORTH, hour, 0), LANES) * mount["north"]
        beam = beam + load(today, (UP, hour, 0), LANES) * mount["up"]
        light = either(beam, 0) + load(today, (DIFFUSE, hour, 0), LANES) * mount["sky"]
        light = light + load(today, (GLOBAL, hour, 0), LANES) * mount["ground"]
        air, suns = load(today, (AIR, hour, 0), LANES), light * (1 / _FULL_SUN)
        excess = air + light * (1 / _WATTS_PER_DEGREE) - _RATED_C
        store(today, (_POWER, hour, 0), suns - suns * excess * mount["heat_loss"])
        is_warm = air + suns * mount["warming"] >= mount["charges_from"]
        store(today, (_STORED, hour, 0), where(is_warm, splat(mount["efficiency"], LANES), 0))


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
def _step(charge: Lanes, draw: Lanes, box: Array, today: Array, hour: int) -> Lanes:
    """Return the charge an hour later. A surplus is stored in part, and a deficit drawn in full."""
    net = load(today, (_POWER, hour, 0), LANES) * box["panel"] - draw
    return charge + both(net, net * load(today, (_STORED, hour, 0), LANES))


@inlined
def _hour_by_hour(state: Array, box: Array, today: Array) -> tuple[Lanes, Lanes]:
    """Go through a day. Return the hours in which the box is on, and its least charge."""
    charge, on = load(state, (_CHARGE, 0), LANES), load(state, (_ON, 0), LANES)
    capacity, one = load(state, (_CAPACITY, 0), LANES), splat(np.float32(1), LANES)
    enough = capacity * box["restart_at"] + (0 if box["restarts"] else np.inf)
    hours_on, least = one * 0, capacity
    for hour in range(HOURS):
        on = where(charge >= enough, one, on)
        charge = _step(charge, on * box["load"] + box["leak"], box, today, hour)
        on = where(charge >= 0, on, 0)
        charge = either(both(charge, capacity), 0)
        hours_on, least = hours_on + hours_on + on, both(least, charge)
    store(state, (_CHARGE, 0), charge)
    store(state, (_ON, 0), on)
    return hours_on, least


@inlined
def _day(state: Array, box: Array, today: Array, dawn: int, dusk: int) -> tuple[Lanes, Lanes]:
    """Do the same, but first try whether the box just stays on: a night is then one step."""
    if box["load"] < 0 or to_bits(load(state, (_ON, 0), LANES) < 1):
        return _hour_by_hour(state, box, today)
    capacity, draw = load(state, (_CAPACITY, 0), LANES), splat(box["load"] + box["leak"], LANES)
    charge = least = both(load(state, (_CHARGE, 0), LANES), capacity) - draw * dawn
    for hour in range(dawn, dusk):
        charge = both(_step(charge, draw, box, today, hour), capacity)
        least = both(least, charge)
    charge = charge - draw * (HOURS - dusk)
    least = both(least, charge)
    if to_bits(least < 0):
        return _hour_by_hour(state, box, today)
    store(state, (_CHARGE, 0), charge)
    return splat(np.float32(ALL_DAY), LANES), least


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
        dawn, dusk = _fetch_day(hours, days, day, today)
        for row in range(boxes.size):
            box, own = boxes[row], state[row]
            if row == 0 or box["mount"] != boxes[row - 1]["mount"]:
                _light_up(mounts[box["mount"]], today)
            if visits.days[day]:
                _visit(own, box, visits.cells_below)
            hours_on, least = _day(own, box, today, dawn, dusk)
            store(year.lit, (day, row, 0), hours_on)
            if year.lowest.size:
                store(year.lowest, (day, row, 0), least / load(own, (_NEW, 0), LANES))
            store(own, (_CAPACITY, 0), load(own, (_CAPACITY, 0), LANES) * box["kept"])
