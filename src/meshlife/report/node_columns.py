"""The figures of all nodes as columns, whether they come from a result or from its JSON form."""

from __future__ import annotations

from typing import Any

from meshlife.model.part_table import PartTable
from meshlife.report.document import Data


def node_columns(data: Data) -> PartTable[Any]:
    """Return a result's `nodes` as a table."""
    nodes = data["nodes"]
    return nodes if isinstance(nodes, PartTable) else PartTable.from_dict(nodes)
