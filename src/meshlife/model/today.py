"""The state of today: how old each node is, what its cell holds, and whether it is down."""

from __future__ import annotations

from collections.abc import Iterator
from datetime import date
from typing import Any, NamedTuple

import numpy as np

from meshlife.model.arrays import Array, Bools, Floats
from meshlife.model.columns import is_set
from meshlife.model.errors import InputError, quoted
from meshlife.model.keys import STATE_KEYS
from meshlife.model.laws import LEAST_SURVIVAL, Law, aged, survival_and_failure
from meshlife.model.network import Network
from meshlife.model.notes import Note, listed, noted
from meshlife.model.state_keys import MOST_AGE, NEW_CELL
from meshlife.model.units import DAY, YEAR, format_duration

#: The 95% half-width of a reported level's error, as a share of a full cell. Both are assumed.
LITHIUM_ERROR, OTHER_ERROR = 0.2, 0.1
#: The voltage of these falls steadily as they drain. That of the other lithium cells stays flat.
_SLOPING_CELLS = {"aa-alkaline", "18650", "li-ion", "lto"}
_UNLIKELY_SURVIVAL = 0.01


class Charges(NamedTuple):
    """What is stated of each node's cell, and NaN where that is not."""

    level: Floats  # the share of its usable energy that it holds
    in_use: Floats  # the seconds since it was new


def states(network: Network, *keys: str) -> bool:
    """Return whether any node or default has one of these keys, or else of all `STATE_KEYS`."""
    tables = network.nodes.arrays, *network.defaults.values()
    return any(key in table for key in keys or STATE_KEYS for table in tables)


def ages(network: Network) -> Floats:
    """Return each node's seconds in service. `installed` stands over an `age`, but for its own."""
    if not states(network, "age", "installed"):
        return np.zeros(len(network))
    since = _seconds_since(network, install_dates(network), "installed")
    return np.nan_to_num(np.where(np.isnan(since), network.node_values("age"), since))


def install_dates(network: Network) -> Array:
    """Return each node's `installed`, and None where its own `age` stands over a default."""
    has_own_age = network.nodes.given("age") & ~network.nodes.given("installed")
    return np.where(has_own_age, np.array(None), network.node_values("installed"))


def out_of_order(network: Network) -> Bools:
    """Return which nodes are down now."""
    return network.node_values("down") == 1


def charges(network: Network) -> Charges:
    """Return the state of the cells that no panel charges."""
    level = np.full(len(network), np.nan)
    if not states(network, "charge"):
        return Charges(level, level.copy())
    stated = np.where(on_primary_cells(network), network.node_values("charge"), np.array(None))
    is_level = np.array([isinstance(value, float) for value in stated.tolist()], bool)
    level[is_level] = stated[is_level]
    days = np.where(is_level | (stated == NEW_CELL), np.array(None), stated)
    return Charges(level, _seconds_since(network, days, "charge"))


def level_error(network: Network) -> Floats:
    """Return the 95% half-width of each stated level's error, and 0 where there is none.

    A cell of no named kind counts as lithium. One that is reported as empty is taken to be so.
    """
    cells = network.node_values("battery").tolist()
    slopes = [cell is not None and cell.measure in _SLOPING_CELLS for cell in cells]
    return np.where(charges(network).level > 0, np.where(slopes, OTHER_ERROR, LITHIUM_ERROR), 0.0)


def as_new(network: Network, *, cell_only: bool = False) -> dict[str, Any]:
    """Return the node keys that make a node, or its cell, new in spite of the state of today."""
    values: dict[str, Any] = {"charge": NEW_CELL} if states(network, "charge") else {}
    if not cell_only and states(network, "age", "installed"):
        values |= {"age": 0, "installed": None}
    if not cell_only and states(network, "down"):
        values["down"] = False
    return values


def check_state(network: Network) -> None:
    """Refuse a day in the future, and an age that a node's law of life all but rules out."""
    if not states(network):
        return
    charges(network)  # which refuses a wrong date
    ruled_out = _survival(network) < LEAST_SURVIVAL
    if ruled_out.any():
        row = int(ruled_out.argmax())
        law = Law.from_record(network.node_values("life")[row])
        raise InputError(
            f"it is {format_duration(ages(network)[row])} old, and under one node in "
            f"{1 / LEAST_SURVIVAL:,.0f} gets so old with a life of {law}{_others(ruled_out)}",
            "Correct the age if the node was replaced since, or else give a longer life.",
            network.origin.path,
            _node(network, row),
        )


def check_state_to_write(network: Network) -> None:
    """Refuse the same, unless the network's dates still await a day, as those in a file may."""
    keys = [key for key in ("installed", "charge") if states(network, key)]
    has_dates = any(isinstance(one, date) for key in keys for one in network.node_values(key))
    if network.origin.today is not None or not has_dates:
        check_state(network)


def state_notes(network: Network) -> list[Note]:
    """Say from which state the forecast starts, and what of it is doubtful or not used."""
    if not states(network):
        return []
    age, down, cells = ages(network), out_of_order(network), on_primary_cells(network)
    has_charge = is_set(network.node_values("charge"))
    on_panel = (network.node_values("panel") > 0) & ~cells
    differ = np.abs(network.nodes.own("age") - age) > YEAR
    warnings = {
        "{node} in service {has|have} no 'charge', so {its cell counts|their cells count} as "
        "new: {}.": (age > 0) & cells & ~has_charge & ~down,
        "Under one node in 100 gets as old as {node} here, so the life may be too short: {}.": (
            _survival(network) < _UNLIKELY_SURVIVAL
        ),
        "For {node}, 'age' is over a year off 'installed', which was used: {}.": differ,
        "The 'charge' of {solar node} is not used, since the sun decides it: {}.": (
            has_charge & on_panel
        ),
        "{node} {is|are} down now, and {stays|stay} so without [maintenance]: {}.": (
            down & ("maintenance" not in network.settings)
        ),
    }
    notes = [Note("assumption", text) for text in _start(network, age, down)]
    for said, nodes in warnings.items():
        names = listed(network.names[nodes].tolist(), 3, quote=True)
        notes += noted("warning", nodes.sum(), said, names)
    if "maintenance" in network.settings:
        said = "Weak points and hops are today's, without the {node} that the first visit restores."
        notes += noted("assumption", down.sum(), said)
    if age.any() and not aged(network.node_values("life"), age)["age"].any():
        said = "The ages change no figure, since these nodes have no life that wears out."
        notes.append(Note("assumption", said))
    if has_charge.any() and not (cells | on_panel).any():
        notes.append(Note("warning", "No node has a battery, so 'charge' changes nothing."))
    return notes


def _start(network: Network, age: Floats, down: Bools) -> Iterator[str]:
    level, in_use = charges(network)
    ages_span = _span(*(format_duration(one, 2) for one in _ends(age[age > 0])))
    levels_span = _span(*(f"{one:.0%}" for one in _ends(level[~np.isnan(level)])))
    facts = [
        *noted("assumption", (age > 0).sum(), "{node} {is|are} {} old", ages_span),
        *noted("assumption", (~np.isnan(level)).sum(), "{cell} {is|are} at {}", levels_span),
        *noted("assumption", (in_use > 0).sum(), "{cell} {has|have} run at today's load since new"),
        *noted("assumption", down.sum(), "{node} {is|are} down"),
    ]
    if facts:
        day = network.origin.today or "today"
        yield f"The forecast starts from {day}: {'; '.join(fact.text for fact in facts)}."


def _ends(values: Floats) -> list[float]:
    return [values.min(), values.max()] if values.size else []


def _span(*ends: str) -> str:
    return " to ".join(dict.fromkeys(ends))


def _survival(network: Network) -> Floats:
    """Return the chance that a new node gets as old as each one that works today."""
    age = np.where(out_of_order(network), 0.0, ages(network))
    return np.where(age > 0, survival_and_failure(network.node_values("life"), age)[0], 1.0)


def on_primary_cells(network: Network) -> Bools:
    """Return which nodes live on a cell that no panel charges, so that someone must change it."""
    pairs = zip(network.node_values("battery"), network.node_values("panel") > 0, strict=True)
    cells = [
        cell is not None and not cell.mains and not (has_panel and cell.can_be_charged)
        for cell, has_panel in pairs
    ]
    return np.array(cells, bool)


def _seconds_since(network: Network, days: Array, key: str) -> Floats:
    """Return the time from each date to today, and NaN for None."""
    rows, seconds = np.flatnonzero(is_set(days)), np.full(days.size, np.nan)
    if not rows.size:
        return seconds
    today = network.origin.today
    if today is None:
        raise InputError(
            f"{days[rows[0]]} is a date, and nothing says which day it is now",
            "Give --today 2027-04-01 or --today now, or today = 2027-04-01 atop the scenario.",
            network.origin.path,
            f"{_node(network, rows[0])}, {key!r}",
        )
    seconds[rows] = [(today - day).days * DAY for day in days[rows]]
    _refuse_days(network, days, key, seconds < 0, f"is after today, {today}")
    _refuse_days(network, days, key, seconds > MOST_AGE, f"is over {format_duration(MOST_AGE)} ago")
    return seconds


def _refuse_days(network: Network, days: Array, key: str, wrong: Bools, why: str) -> None:
    if wrong.any():
        row = int(wrong.argmax())
        day: date = days[row]
        raise InputError(
            f"{day} {why}{_others(wrong)}",
            "Correct the date or --today. Leave the date out for a part that is new at the start.",
            network.origin.path,
            f"{_node(network, row)}, {key!r}",
        )


def _node(network: Network, row: int) -> str:
    return f"node {quoted(network.names[row])}"


def _others(wrong: Bools) -> str:
    more = noted("warning", wrong.sum() - 1, " (likewise for {more node})")
    return "".join(note.text for note in more)
