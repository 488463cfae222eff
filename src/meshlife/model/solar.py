"""Solar nodes: each one's panel and rechargeable cell, from its own keys or from presets."""

from __future__ import annotations

from collections.abc import Iterator
from datetime import date
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from meshlife.model.arrays import Bools, Floats, Ints
from meshlife.model.energy import on_batteries
from meshlife.model.network import Network
from meshlife.model.notes import Note, listed, noted
from meshlife.model.presets import CELLS

#: What a node has unless it says otherwise. All are assumptions.
USUAL = {
    "panel_yield": 0.7,
    "panel_heat_loss": 0.004,
    "charge_efficiency": 0.95,
    "box_warming": 0.0,
    "restart_at": 0.1,
    "restarts": 1.0,
}
PLAIN_CHARGES_FROM_C = 0.0  # a cell that is given as an energy is taken for lithium, with no fade


class Panels(NamedTuple):
    """The node keys of these names for some solar nodes, with nothing left unset."""

    panel: Floats
    tilt: Floats
    azimuth: Floats
    charges_from: Floats
    fade: Floats
    panel_yield: Floats
    panel_heat_loss: Floats
    charge_efficiency: Floats
    box_warming: Floats
    restart_at: Floats
    restarts: Floats

    @classmethod
    def of(cls, network: Network, rows: Ints, latitude: float) -> Panels:
        """Return those of these rows. A panel faces the equator, at the tilt of the latitude."""
        cells = [CELLS.get(battery.measure) for battery in network.node_values("battery")[rows]]
        coldest = [cell.charges_from if cell else PLAIN_CHARGES_FROM_C for cell in cells]
        usual: dict[str, ArrayLike] = {
            **USUAL,
            "panel": 0.0,
            "tilt": abs(latitude),
            "azimuth": 180.0 if latitude >= 0 else 0.0,
            "charges_from": np.array(coldest, float),
            "fade": [cell.fade if cell else 0.0 for cell in cells],
        }
        stated = {key: network.node_values(key)[rows] for key in cls._fields}
        return cls(*(np.where(np.isnan(own), usual[key], own) for key, own in stated.items()))


def has_panel(network: Network) -> Bools:
    """Return which nodes have a panel, whether or not they have a cell for it to charge."""
    return network.node_values("panel") > 0


def on_panels(network: Network) -> Bools:
    """Return which nodes live on a panel and a cell that it can charge."""
    found = has_panel(network)
    if found.any():
        found[found] = [
            one is not None and one.can_be_charged for one in network.node_values("battery")[found]
        ]
    return found


def is_solar(network: Network) -> bool:
    """Return whether any node lives on a panel and a cell."""
    return "panel" in _stated_keys(network) and bool(on_panels(network).any())


def _stated_keys(network: Network) -> list[str]:
    stated = set(network.nodes.arrays).union(*network.defaults.values())
    return [key for key in Panels._fields if key in stated]


def solar_notes(network: Network) -> Iterator[Note]:
    """Say which panels charge nothing, and warn of keys and weather that change nothing."""
    keys = _stated_keys(network)
    if "panel" in keys:
        yield from _idle_panels(network)
    if is_solar(network):
        return
    if keys and "panel" not in keys:
        said = "No node has a panel, so {key} {changes|change} nothing: {}."
        yield from noted("warning", len(keys), said, listed(keys, quote=True))
    if "weather" in network.settings:
        yield Note("warning", "The weather and the date change nothing: no node lives on a panel.")


def _idle_panels(network: Network) -> Iterator[Note]:
    """A default is for the nodes that can use it: if there are some, the others get no warning."""
    in_use, on_cells = on_panels(network), on_batteries(network)
    idle = has_panel(network) & ~in_use
    meant = idle & network.nodes.given("panel") if in_use.any() else idle

    def about(kind: Literal["warning", "assumption"], nodes: Bools, said: str) -> list[Note]:
        names = network.names[nodes].tolist()
        return noted(kind, len(names), said, listed(names, 3, quote=True))

    yield from about(
        "warning",
        meant & ~on_cells,
        "{node} {has|have} a panel but no battery, and {is|are} taken to be on the mains: {}.",
    )
    yield from about(
        "warning",
        meant & on_cells,
        "The panel of {node} is left out, as the cell cannot be charged: {}. Give li-ion, "
        "lifepo4, lto or an energy such as '10 Wh'.",
    )
    yield from about(
        "assumption",
        idle & ~meant & on_cells,
        "The default panel is not for the {node} on primary cells: {}.",
    )


def first_day(network: Network) -> date | None:
    """Return the day on which the weather starts, if one is named."""
    own = network.weather.today
    return network.origin.today if own is None else date.fromisoformat(own)
