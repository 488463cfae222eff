"""What a map draws, in the order that its scene and its figures share: nodes, and then cells."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from meshlife.model.arrays import Ints
from meshlife.report.document import Data
from meshlife.report.node_columns import node_columns
from meshlife.report.page.aggregation import CellGrid, notable
from meshlife.report.page.layout import MapLayout, arrange
from meshlife.report.page.proposals import Proposals
from meshlife.report.page.topology import Topology, topology

MOST_NODES = 20_000  # drawn one by one


def has_map(data: Data) -> bool:
    """Return whether a result is about one network that can be drawn."""
    return data["kind"] == "check" or ("graph" in data and "layouts" not in data)


@dataclass(frozen=True, eq=False)
class Marks:
    """The `rows` of the network come first, then the nodes that a plan removes, then any cells."""

    data: Data

    @cached_property
    def network(self) -> Topology:
        """All the nodes and links."""
        return topology(self.data)

    @cached_property
    def proposals(self) -> Proposals:
        """What a plan changes."""
        return Proposals.of(self.data, self.network)

    @cached_property
    def layout(self) -> MapLayout:
        """The points of all the network's nodes, and after them those of the removed."""
        network, proposals = self.network, self.proposals
        removed = proposals.removed_positions(self.data, geographic=network.geographic)
        is_design = self.data["kind"] == "outline"
        return arrange(network, beside=proposals.beside, removed=removed, is_design=is_design)

    @cached_property
    def grid(self) -> CellGrid | None:
        """The cells, if the nodes are too many to draw. What a check found has no mean."""
        if len(self.network) <= MOST_NODES or self.data["kind"] == "check":
            return None
        return CellGrid.over(self.layout.points[: len(self.network)], self.layout.space)

    @cached_property
    def rows(self) -> Ints:
        """The nodes that are drawn one by one, in rising order."""
        if self.grid is None:
            return np.arange(len(self.network))
        plan = self.proposals
        named = np.concatenate([plan.added, plan.upgraded, plan.landmarks])
        return np.union1d(notable(node_columns(self.data), self.network), named)

    @property
    def node_count(self) -> int:
        """How many marks are nodes."""
        return self.rows.size + len(self.proposals.removed)

    def places(self, rows: Ints) -> list[int]:
        """Return the marks of those of these nodes that are drawn, in the same order."""
        return np.searchsorted(self.rows, rows[np.isin(rows, self.rows, kind="table")]).tolist()
