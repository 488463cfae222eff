"""The `[maintenance]` table, and what regular visits achieve in the long run."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from meshlife.model.errors import InputError, check_keys, located
from meshlife.model.estimate import Estimate
from meshlife.model.network import Network
from meshlife.model.units import parse_probability, parse_quantity
from meshlife.results.designs import Design

KEYS = ("every", "cells_below", "horizon")


@dataclass(frozen=True)
class Schedule:
    """When someone comes, and what they replace beside the dead nodes. Times are in seconds."""

    every: float
    cells_below: float = 0.0  # share of a cell's usable energy
    horizon: float | None = None  # means are over this time from new, in place of the long run


@dataclass(frozen=True)
class MaintenanceFigures:
    """What visits achieve and cost, in the long run or, with a `horizon_s`, up to that time."""

    every_s: float
    cells_below: float
    horizon_s: float | None
    availability: Estimate  # the share of the time in which the requirement holds
    before_visit: Estimate  # the chance that it holds when a visit comes
    nodes_per_visit: Estimate
    cells_per_visit: Estimate | None  # beside those that come in new nodes; None without batteries
    lowest: Estimate | None = None  # the worst chance before any one of the early visits
    lowest_at_s: float | None = None
    outlasted: float = 0.0  # the share of simulated lives that were given up before any outage


def _parsed(table: Mapping[str, Any]) -> Schedule:
    with located(place="maintenance"):
        check_keys(table, KEYS)
        if "every" not in table:
            raise InputError("the time between visits is missing", 'Add, say, every = "1 year".')
    with located(place="maintenance.every"):
        every = parse_quantity(table["every"], "time", positive=True)
    with located(place="maintenance.cells_below"):
        cells_below = parse_probability(table.get("cells_below", 0))
    if "horizon" not in table:
        return Schedule(every, cells_below)
    with located(place="maintenance.horizon"):
        return Schedule(every, cells_below, parse_quantity(table["horizon"], "time", positive=True))


def check(table: Mapping[str, Any]) -> None:
    """Refuse a `[maintenance]` table that has an unknown key or a wrong value."""
    _parsed(table)


def schedule_of(network: Network) -> Schedule:
    """Return the schedule of a network that has a `[maintenance]` table."""
    with located(file=network.origin.path):
        return _parsed(network.settings["maintenance"])


def unmaintained(network: Network) -> Network:
    """Return the same network, left to itself."""
    kept = {name: table for name, table in network.settings.items() if name != "maintenance"}
    return replace(network, settings=kept)


@dataclass(frozen=True)
class MaintainedDesign(Design):
    """A design that is visited. Its life figures are the time to the first outage."""

    maintenance: MaintenanceFigures | None = None
