"""From an edited network to a design: the links, as a saved scenario would make them."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from meshlife.app.project import limits
from meshlife.model.arrays import frozen
from meshlife.model.errors import InputError, quoted
from meshlife.model.layouts import without_layout
from meshlife.model.links import RangeModel
from meshlife.model.network import Network
from meshlife.model.notes import Note

_FIXED_LAYOUT = Note(
    "warning",
    "This is one random layout with nodes added or changed, and another would give other figures.",
)


def linked(network: Network) -> Network:
    """Return the network with the links that follow from its positions, after the recorded ones."""
    if not len(network):
        return network
    _check_ranges(network)
    limits.check_before_linking(network)
    network = _with_fixed_layout(network).relinked()
    limits.check_links(len(network.ends))
    is_derived = network.link_values("derived") == 1
    if not (is_derived[:-1] & ~is_derived[1:]).any():
        return network
    order = np.argsort(is_derived, kind="stable")  # ties between routes go by the order of links
    return replace(network, ends=frozen(network.ends[order]), links=network.links.take(order))


def _check_ranges(network: Network) -> None:
    if not isinstance(network.link_model, RangeModel):
        return
    if "range" in network.defaults.get("node", {}) and network.radio is None:
        network.check_placed()  # as reading the saved scenario would
    if (lacking := network.placed & np.isnan(network.node_values("range"))).any():
        raise InputError(
            f"{quoted(network.names[lacking][0])} would have no range, as the others have theirs "
            "from the file",
            "First give a range in the settings. It serves the nodes that have none of their own.",
        )


def _with_fixed_layout(network: Network) -> Network:
    """Drop a `[layout]` that no longer gives the nodes, in their order and places."""
    if (layout := network.layout) is None:
        return network
    rows = layout.rows_in(network)
    if rows is not None and rows.min() >= len(network) - rows.size:  # they are read last
        return network
    return without_layout(network).with_notes(_FIXED_LAYOUT)
