"""The distinct boxes among the solar nodes: a panel, a cell and a load. Equal ones fare alike."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from meshlife.engines.drain.capacities import draw_capacities
from meshlife.model.arrays import Array, Floats, Hashes, Ints
from meshlife.model.energy import Energy
from meshlife.model.errors import LimitError
from meshlife.model.laws import FIXED
from meshlife.model.solar import Panels
from meshlife.model.sun import DAYS

MOST_BOXES = 5000
HOUR = 3600.0

#: How a box is mounted and how it charges. Boxes on one mount share the work on the light.
MOUNT = np.dtype(
    [
        (name, np.float32)
        for name in (
            *("east", "north", "up"),  # the panel's normal
            *("sky", "ground"),  # the shares of the diffuse and the global light that it gets
            *("heat_loss", "warming", "charges_from", "efficiency"),
        )
    ]
)
#: Powers are in watts, and so in watt-hours for a step.
BOX = np.dtype(
    [("mount", np.int32), ("restarts", np.bool_)]
    + [(name, np.float32) for name in ("panel", "load", "leak", "restart_at", "kept")],
    align=True,
)


@dataclass(frozen=True, eq=False)
class Boxes:
    """The boxes, in the order of their mounts."""

    mounts: Array  # MOUNT
    records: Array  # BOX
    capacities: Array  # LAW_DTYPE: usable joules when new
    keys: Hashes  # from which those are drawn
    of_nodes: Ints  # the box of each solar node

    @classmethod
    def of(
        cls, panels: Panels, energy: Energy, loads: Floats, keys: Hashes, albedo: float
    ) -> Boxes:
        """Return the boxes of some solar nodes, which draw these watts."""
        mounts, mount = np.unique(_mounts(panels, albedo), return_inverse=True)
        records = np.zeros(len(loads), BOX)
        records["mount"], records["restarts"] = mount, panels.restarts == 1
        records["panel"], records["load"] = panels.panel * panels.panel_yield, loads
        records["leak"] = energy.leak * energy.mean_capacity
        records["restart_at"], records["kept"] = panels.restart_at, (1 - panels.fade) ** (1 / DAYS)
        capacities = energy.capacity.copy()
        capacities["scale"] *= energy.usable
        own = np.where(capacities["kind"] == FIXED, -1, np.arange(len(loads)))
        traits = [*(records[name] for name in BOX.names or ()), capacities["scale"], own]
        _, first, of_nodes = np.unique(
            np.column_stack(traits), axis=0, return_index=True, return_inverse=True
        )
        if first.size > MOST_BOXES:
            raise LimitError(
                f"{first.size:,} solar nodes differ in panel, cell or load, and the limit is "
                f"{MOST_BOXES:,}",
                "Assess a part of the network.",
            )
        return cls(mounts, records[first], capacities[first], keys[first], of_nodes.ravel())

    def __len__(self) -> int:
        return self.records.size

    @property
    def are_fixed(self) -> bool:
        """Whether each cell has the same capacity in every life."""
        return bool((self.capacities["kind"] == FIXED).all())

    def full(self, seed: int, first: int, runs: int) -> Array:
        """Return the watt-hours of new cells, as boxes x lives."""
        joules = draw_capacities(self.capacities, self.keys, seed, first, runs)
        return np.ascontiguousarray(joules.T / HOUR, np.float32)

    def charging_in_frost(self) -> Boxes:
        """Return these boxes with cells that take a charge however cold they are."""
        mounts = self.mounts.copy()
        mounts["charges_from"] = -np.inf
        return replace(self, mounts=mounts)


def _mounts(panels: Panels, albedo: float) -> Array:
    tilt, azimuth = np.radians(panels.tilt), np.radians(panels.azimuth)
    mounts = np.zeros(tilt.size, MOUNT)
    mounts["east"], mounts["north"] = np.sin(tilt) * np.sin(azimuth), np.sin(tilt) * np.cos(azimuth)
    mounts["up"] = np.cos(tilt)
    mounts["sky"], mounts["ground"] = (1 + np.cos(tilt)) / 2, albedo * (1 - np.cos(tilt)) / 2
    mounts["heat_loss"], mounts["warming"] = panels.panel_heat_loss, panels.box_warming
    mounts["charges_from"], mounts["efficiency"] = panels.charges_from, panels.charge_efficiency
    return mounts
