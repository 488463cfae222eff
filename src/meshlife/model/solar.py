"""Solar nodes: each one's panel and rechargeable cell, from its own keys or from presets."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from meshlife.model.arrays import Bools, Floats, Ints
from meshlife.model.energy import on_batteries
from meshlife.model.errors import InputError, located, quoted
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
        if primary := [n for n, cell in enumerate(cells) if cell and cell.charges_from is None]:
            node = quoted(network.names[rows[primary[0]]])
            with located(file=network.origin.path):
                raise InputError(
                    f"node {node} has a panel, but a cell that cannot be charged",
                    "Give it li-ion, lifepo4, lto or an energy such as '10 Wh', or no panel.",
                )
        usual: dict[str, ArrayLike] = {
            **USUAL,
            "panel": 0.0,
            "tilt": abs(latitude),
            "azimuth": 180.0 if latitude >= 0 else 0.0,
            "charges_from": [cell.charges_from if cell else PLAIN_CHARGES_FROM_C for cell in cells],
            "fade": [cell.fade if cell else 0.0 for cell in cells],
        }
        stated = {key: network.node_values(key)[rows] for key in cls._fields}
        return cls(*(np.where(np.isnan(own), usual[key], own) for key, own in stated.items()))


def has_panel(network: Network) -> Bools:
    """Return which nodes have a panel, whether or not they have a cell for it to charge."""
    return network.node_values("panel") > 0


def on_panels(network: Network) -> Bools:
    """Return which nodes live on a panel and a cell."""
    panels = has_panel(network)
    return panels & on_batteries(network) if panels.any() else panels


def is_solar(network: Network) -> bool:
    """Return whether any node lives on a panel and a cell."""
    is_stated = "panel" in network.nodes.arrays or any(
        "panel" in values for values in network.defaults.values()
    )
    return is_stated and bool(on_panels(network).any())


def solar_notes(network: Network) -> Iterator[Note]:
    """Warn of panels and weather that change nothing."""
    names = network.names[has_panel(network) & ~on_panels(network)].tolist()
    said = "{node} {has|have} a panel but no battery, and {is|are} taken to be on the mains: {}."
    yield from noted("warning", len(names), said, listed(names, 3, quote=True))
    if "weather" in network.settings and not is_solar(network):
        yield Note("warning", "The weather and the date change nothing: no node lives on a panel.")
