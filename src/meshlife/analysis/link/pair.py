"""Two nodes of a network, and what its link model says of them."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from meshlife.model import geometry
from meshlife.model.antennas import Antenna
from meshlife.model.arrays import Floats, Ints
from meshlife.model.calibrated_links import CalibratedModel
from meshlife.model.errors import InputError, located, quoted
from meshlife.model.links import Budget, Ends, LinkModel, PathLossModel
from meshlife.model.lorawan.star import is_lorawan
from meshlife.model.network import SINK, Network
from meshlife.model.surroundings import CLEAR, Surroundings, antennas_of

_NAME_TWO = 'Name two nodes, as in --link A B or link=("A", "B").'


def first_of(values: Floats | None) -> float | None:
    """Return the first value, or None if there is none or it is NaN."""
    return None if values is None or np.isnan(values[0]) else float(values[0])


@dataclass(frozen=True, eq=False)
class Pair:
    """The nodes in two `rows` of a network, which are called a and b."""

    network: Network
    rows: Ints

    @classmethod
    def of(cls, network: Network, nodes: object) -> Pair:
        """Return the pair that a user named, by ids or display names."""
        with located(file=network.origin.path, place="--link"):
            if not isinstance(nodes, tuple | list | np.ndarray) or len(nodes) != 2:
                raise InputError(f"{quoted(nodes)} is not a pair of nodes", _NAME_TWO)
            if network.in_rounds:
                raise InputError(
                    "in rounds any node reaches any other, at the price of its distance",
                    "Leave --link out.",
                )
            rows = network.rows(nodes)
            if rows[0] == rows[1]:
                raise InputError(f"both ends are {quoted(network.ids[rows[0]])}", _NAME_TWO)
        return cls(network, rows)

    @property
    def is_placed(self) -> bool:
        """Whether both have a position."""
        return bool(self.network.placed[self.rows].all())

    @property
    def breaks_star(self) -> bool:
        """Whether this is LoRaWAN, and they are not one node and one gateway."""
        first, second = (self.network.roles[self.rows] == SINK).tolist()
        return is_lorawan(self.network) and first == second

    @cached_property
    def ends(self) -> Ends:
        """What the link model reads of all nodes. There must be a model."""
        inputs = self.network.link_inputs
        assert inputs is not None
        return inputs.ends

    @cached_property
    def surveyed_pdr(self) -> float | None:
        """The delivery ratio of the weaker direction, if a calibration measured this pair."""
        model = self.network.link_model
        if not isinstance(model, CalibratedModel):
            return None
        seen = model.measurements(self.ends, self.rows[None])
        return first_of(np.fmin(seen.pdr, seen.pdr_back))

    @property
    def is_as_heard(self) -> bool:
        """Whether a calibration heard this pair, with the masts that it has now."""
        model = self.network.link_model
        if not isinstance(model, CalibratedModel) or not self.surveyed_pdr:
            return False
        return not model.has_other_mast(self.ends)[self.rows].any()

    @cached_property
    def model(self) -> LinkModel | None:
        """The model that speaks for this pair. A calibration may leave it to the radio or range."""
        model = self.network.link_model
        if isinstance(model, CalibratedModel) and self.surveyed_pdr is None:
            return model.rest or model
        return model

    @property
    def is_modelled(self) -> bool:
        """Whether the model can tell anything of the path between them."""
        return self.model is not None and self.is_placed and not self.breaks_star

    @property
    def surroundings(self) -> Surroundings:
        """The terrain and the walls that the model heeds on this path."""
        return self.model.surroundings if self.model and self.is_modelled else CLEAR

    @property
    def usual_radio(self) -> Antenna | None:
        """The power and gain of a node that states none, if the model has them."""
        model = self.model
        return model.antenna if isinstance(model, PathLossModel | CalibratedModel) else None

    @property
    def antennas(self) -> Floats:
        """The longitude, latitude and mast of each."""
        masts = self.network.node_values("mast")[self.rows]
        return antennas_of(self.network.positions[self.rows], masts)

    @property
    def straight_distance(self) -> float:
        """The metres between their positions, to which a `range` applies. NaN if one has none."""
        if not self.is_placed:
            return math.nan
        return float(geometry.lengths(self.network.points, self.rows[None])[0])

    @cached_property
    def sender_first(self) -> Ints:
        """The rows in the direction that decides whether the link is up."""
        if is_lorawan(self.network):
            is_reversed = self.network.roles[self.rows[0]] == SINK
        elif self.usual_radio is not None:
            extra = self.usual_radio.extra(self.ends.keys, self.ends.roles, self.rows[None])
            is_reversed = extra.deciding[0] != extra.forth[0]
        else:
            is_reversed = False
        return self.rows[::-1] if is_reversed else self.rows

    @cached_property
    def budget(self) -> Budget:
        """The budget of the deciding direction. It is empty if the model cannot tell."""
        if self.model is None or not self.is_modelled:
            return Budget("nothing")
        return self.model.budget(self.ends, self.sender_first[None])

    def up_with(self, masts: Floats) -> float | None:
        """Return the model's `up` if the two had these masts."""
        assert self.model is not None
        column = self.ends.keys["mast"].copy()
        column[self.rows] = masts
        ends = replace(self.ends, keys={**self.ends.keys, "mast": column})
        return first_of(self.model.budget(ends, self.sender_first[None]).up)
