"""The sizes of panel and cell that each solar node may have, as boxes for the solar engine."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from meshlife.engines.sun.boxes import HOUR, Boxes
from meshlife.engines.sun.course import SolarSite
from meshlife.model.arrays import Floats, Ints
from meshlife.model.battery import Battery
from meshlife.model.energy import energy_of
from meshlife.model.laws import FIXED
from meshlife.model.network import Network
from meshlife.model.presets import CELLS
from meshlife.model.solar import Panels
from meshlife.model.units import spell_quantity
from meshlife.results.sizing import Prices

PANEL_WATTS = (0.1, 0.2, 0.5, 1, 2, 3, 5, 7, 10, 15, 20, 30, 50, 75, 100, 150, 200, 300, 400)
CELL_COUNTS = (1, 2, 3, 4, 5, 6, 8, 10, 12, 16, 20, 24, 32, 48, 64, 96, 128, 192, 256)
#: Watt-hours or ampere-hours, for a battery that is no preset.
CELL_STEPS = tuple(
    round(step * 10.0**power, 3) for power in range(-2, 4) for step in (1, 1.5, 2, 3, 5, 7)
)
PANEL_TIMES_LOAD = 5, 250  # the range of the ratings that are tried
CELL_DAYS = 1, 100  # and of the time for which a new cell carries the load

_LOAD_STEP = 1.04  # the search takes loads that are so near for equal
_LEAST_LOAD = 1e-6


class Size(NamedTuple):
    """A panel's rated watts, a battery, and the joules that it holds."""

    panel: float
    battery: Battery
    energy: float

    def cost(self, prices: Prices) -> float:
        """Return the price of both."""
        cell = self.energy / HOUR * prices.cell_per_watt_hour
        return float(f"{self.panel * prices.panel_per_watt + cell:.12g}")

    def spelled(self) -> dict[str, str]:
        """Return both as a scenario's keys, with an energy in watt-hours if those are round."""
        battery, joules = str(self.battery), self.battery.law.scale
        if math.isclose(watt_hours := round(joules / HOUR, 3), joules / HOUR):
            battery = battery.replace(spell_quantity(joules, "energy"), f"{watt_hours:.12g} Wh")
        return {"panel": spell_quantity(self.panel, "power"), "battery": battery}


def sizes_of(network: Network, solar: SolarSite) -> list[Size]:
    """Return what each solar node has."""
    rows = solar_rows(solar)
    panels, batteries = (network.node_values(key)[rows].tolist() for key in ("panel", "battery"))
    return list(map(Size, panels, batteries, energy_of(network, rows).mean_capacity.tolist()))


def with_sizes(network: Network, solar: SolarSite, sizes: Sequence[Size]) -> Network:
    """Return the network with these sizes on its solar nodes."""
    spelled = [size.spelled() for size in sizes]
    return network.with_nodes(
        network.ids[solar_rows(solar)].tolist(),
        panel=[keys["panel"] for keys in spelled],
        battery=[keys["battery"] for keys in spelled],
    )


def solar_rows(solar: SolarSite) -> Ints:
    """Return where the solar nodes stand in their network."""
    return solar.site.problem.node_rows[solar.solar]


@dataclass(frozen=True, eq=False)
class Ladders:
    """All the sizes on offer, with a box and a cost for each. Nodes that are alike share theirs."""

    sizes: list[Size]
    boxes: Boxes
    costs: Floats
    of_nodes: list[slice]  # each solar node's sizes, the cheapest first

    @classmethod
    def of(cls, network: Network, solar: SolarSite, prices: Prices) -> Ladders:
        """Return the ladders of a network. Each has its node's present size too."""
        yields = Panels.of(network, solar_rows(solar), solar.sky.latitude).panel_yield
        records = solar.boxes.records.copy()
        records["load"] = _stepped(records["load"])
        sizes: list[Size] = []
        nodes: list[int] = []  # one that each size is for
        known: dict[object, slice] = {}
        of_nodes, present = [], sizes_of(network, solar)
        for node, box in enumerate(solar.boxes.of_nodes.tolist()):
            capacity = solar.boxes.capacities[box]
            own = None if capacity["kind"] == FIXED else node  # each draws its own capacity
            kind = records[box].item(), capacity["scale"], present[node], own
            if kind not in known:
                ladder = _ladder(present[node], float(records["load"][box]))
                known[kind] = slice(len(sizes), len(sizes) + len(ladder))
                sizes += sorted(ladder, key=lambda size: size.cost(prices))
                nodes += [node] * len(ladder)
            of_nodes.append(known[kind])
        boxes = some_of(replace(solar.boxes, records=records), solar.boxes.of_nodes[nodes])
        growth = [size.energy / present[n].energy for size, n in zip(sizes, nodes, strict=True)]
        boxes.records["panel"] = np.array([size.panel for size in sizes]) * yields[nodes]
        boxes.records["leak"] *= growth
        boxes.capacities["scale"] *= growth
        return cls(sizes, boxes, np.array([size.cost(prices) for size in sizes]), of_nodes)


def some_of(boxes: Boxes, rows: Ints) -> Boxes:
    """Return copies of some boxes, which belong to no nodes."""
    records, capacities, keys = boxes.records[rows], boxes.capacities[rows], boxes.keys[rows]
    return Boxes(boxes.mounts, records, capacities, keys, np.zeros(0, np.int64))


def _stepped(loads: Floats) -> Floats:
    """Return the loads, with each raised to the largest that lies in the same small step."""
    steps = np.floor(np.log(np.maximum(loads, _LEAST_LOAD)) / math.log(_LOAD_STEP))
    return np.array([loads[steps == step].max() for step in steps])


def _ladder(present: Size, load: float) -> list[Size]:
    battery, load = present.battery, max(load, _LEAST_LOAD)
    panels = _spanning(PANEL_WATTS, *(load * times for times in PANEL_TIMES_LOAD))
    steps = CELL_COUNTS if battery.measure in CELLS else [HOUR * step for step in CELL_STEPS]
    joules = present.energy / battery.law.scale
    scales = _spanning(steps, *(load * days * 24 * HOUR / joules for days in CELL_DAYS))
    cells = {replace(battery, law=replace(battery.law, scale=float(s))): s * joules for s in scales}
    cells[battery] = present.energy
    return [Size(w, *cell) for w in sorted({*panels, present.panel}) for cell in cells.items()]


def _spanning(steps: Sequence[float], least: float, most: float) -> list[float]:
    """Return the steps from the first that is `least` or more, to the first that is `most`.

    >>> _spanning((1, 2, 5, 10, 20), 1.5, 7), _spanning((1, 2), 5, 50)
    ([2.0, 5.0, 10.0], [2.0])
    """
    first, last = np.searchsorted(steps, [least, most]).clip(max=len(steps) - 1)
    return [float(step) for step in steps[first : last + 1]]
