"""From a network with panels to the arrays that the solar engine follows."""

from __future__ import annotations

import functools
import os
from dataclasses import replace
from datetime import date

import numpy as np

from meshlife.engines.drain.engine import Drain
from meshlife.engines.maintenance.site import Site
from meshlife.engines.problem import Problem
from meshlife.engines.sun.boxes import Boxes
from meshlife.engines.sun.course import SolarSite
from meshlife.engines.sun.sky import Sky
from meshlife.formats.base.source import Source
from meshlife.model.arrays import Bools, Floats
from meshlife.model.errors import InputError, LimitError, located
from meshlife.model.laws import Law
from meshlife.model.network import Network
from meshlife.model.policies import RoutingPolicy
from meshlife.model.settings import MOST_SOLAR_YEARS, Schedule
from meshlife.model.solar import Panels, first_day, on_panels
from meshlife.model.units import DAY, YEAR
from meshlife.model.weather import Weather

_LOAD_DIGITS = 4


def solar_site(network: Network, problem: Problem, policy: RoutingPolicy) -> SolarSite:
    """Return the site of a network whose problem this is."""
    drain, is_solar = Drain.of(network, problem), on_panels(network)[problem.node_rows]
    solar, settings = np.flatnonzero(is_solar), network.weather
    with located(file=network.origin.path):
        sky, schedule = sky_of(network), _schedule(network)
        panels = Panels.of(network, problem.node_rows[solar], sky.latitude)
        energy, loads = drain.energy.take(solar), loads_of(drain, policy)[solar]
        boxes = Boxes.of(panels, energy, loads, problem.nodes.keys[solar], settings.albedo)
    site = Site(problem, schedule, _primary_cells(drain, is_solar), policy)
    return SolarSite(site, boxes, solar, sky, settings.years)


def sky_of(network: Network) -> Sky:
    """Return the weather of the file, or else a clear sky, as seen from the nodes."""
    settings, latitude = network.weather, latitude_of(network)
    if settings.file is not None:
        weather = weather_at(settings.file)
    elif latitude is not None:
        weather = Weather.clear_sky(latitude)
    else:
        raise InputError(
            "nodes have panels, but nothing says where on Earth they are",
            "Give a file with --weather or, for a best case, latitude in [weather].",
        )
    today = first_day(network) or date(2001, 1, 1)  # a year without a leap day
    start = (date(2001, today.month, 1) - date(2001, 1, 1)).days + today.day - 1
    return Sky(weather, weather.latitude if latitude is None else latitude, start, settings.vary)


def latitude_of(network: Network) -> float | None:
    """Return the latitude that `[weather]` states, or else the solar nodes' median."""
    if network.weather.latitude is not None:
        return network.weather.latitude
    if not (network.geographic and network.placed.any()):
        return None
    placed = network.placed & on_panels(network)
    return float(np.median(network.positions[placed if placed.any() else network.placed, 1]))


def weather_at(path: str) -> Weather:
    """Return the weather of a file, which is read once for all designs."""
    return _read(path, os.stat(path).st_mtime_ns if os.path.isfile(path) else 0)


@functools.lru_cache(maxsize=4)
def _read(path: str, _modified: int) -> Weather:
    from meshlife.formats.weather.reader import read

    with located(file=path):
        return read(Source.open(path))


def loads_of(drain: Drain, policy: RoutingPolicy) -> Floats:
    """Return each node's mean watts on the routes of the start, rounded so that boxes are alike."""
    watts = drain.mean_power(policy) - drain.energy.harvest
    return np.array([float(f"{load:.{_LOAD_DIGITS}g}") for load in watts.tolist()])


def _schedule(network: Network) -> Schedule:
    """Return the visits. Without any, the first comes after the end of every life."""
    if (schedule := network.maintenance) is None:
        return Schedule(every=(MOST_SOLAR_YEARS + 2) * YEAR)
    if schedule.every < DAY:
        cause = "solar nodes can be visited once a day at most"
        raise LimitError(cause, "Give a longer time.", place="maintenance.every")
    return schedule


def _primary_cells(drain: Drain, is_solar: Bools) -> Drain | None:
    """Return the drain of the cells that no panel charges, if there are any."""
    if not (drain.energy.on_battery & ~is_solar).any():
        return None
    capacity = drain.energy.capacity.copy()
    capacity[is_solar] = Law("never").record()
    return replace(drain, energy=replace(drain.energy, capacity=capacity))
