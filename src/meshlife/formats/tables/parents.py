"""A tree, written as a table of nodes in which each names its parent."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from meshlife.formats.base.options import ReadOptions
from meshlife.formats.sheets.sheet import Sheet, guarded
from meshlife.formats.tables.column_map import ColumnMap
from meshlife.formats.tables.links import add_links
from meshlife.model.arrays import text_array
from meshlife.model.network import Network
from meshlife.model.notes import Note


def linked_to_parents(nodes: Network, file: str, options: ReadOptions, used: set[str]) -> Network:
    """Return the nodes with a link to each of their parents. A parent without a row is added."""
    pairs = [
        (child, parent)
        for child, parents in zip(nodes.ids.tolist(), nodes.nodes.own("parents"), strict=True)
        if parents is not None
        for parent, _ in parents.shares
        if parent != "-1" or parent in nodes.ids  # as programs mark the root
    ]
    if not pairs:
        return nodes
    if len(pairs) == nodes.nodes.given("parents").sum():  # no shares, so the links say it all
        arrays = {key: column for key, column in nodes.nodes.arrays.items() if key != "parents"}
        nodes = replace(nodes, nodes=replace(nodes.nodes, arrays=arrays))
    # A listed id stays as it is. Otherwise a parent 7.0, as pandas writes it, is the node 7.
    cells = {text: guarded(text) for text in nodes.ids.tolist()}
    sides = zip(*pairs, strict=True)
    columns = tuple(text_array([cells.get(text, text) for text in side]) for side in sides)
    lines = np.arange(1, len(pairs) + 1)
    sheet = Sheet(file, None, ("child", "parent"), columns, lines)
    said = "Each node is linked to its parent alone, as there are no other links and no positions."
    ends = ColumnMap(sheet, "link", {"source": 0, "target": 1}, notes=[Note("assumption", said)])
    return add_links(nodes, ends, options, used, adds_nodes=True)
