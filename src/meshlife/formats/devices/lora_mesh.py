"""What the exports of Meshtastic and MeshCore share: nodes, and who heard whom at what SNR."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from meshlife.formats.base import limits, observed
from meshlife.formats.base.options import ReadOptions
from meshlife.formats.devices.directions import merge_heard
from meshlife.model.network import Network
from meshlife.model.notes import listed, noted


class Node(NamedTuple):
    """One radio."""

    id: str
    name: str = ""
    role: str = "router"
    position: tuple[float, float] = (math.nan, math.nan)  # longitude and latitude
    last_seen: float = math.nan


class Heard(NamedTuple):
    """One direction of a link."""

    sender: str
    listener: str
    snr: float = math.nan  # dB
    directed: bool = True  # False if the file does not say which of the two heard the other


def first_record(listing: Any) -> dict[str, Any]:
    """Return the object that a list starts with, or else an empty one. It tells a format."""
    first = listing[0] if isinstance(listing, list) and listing else None
    return first if isinstance(first, dict) else {}


def position_of(longitude: float, latitude: float) -> tuple[float, float]:
    """Return a position, or NaN. A radio without a fix reports nothing, zeros or nonsense."""
    usable = abs(longitude) <= 180 and abs(latitude) <= 90 and (longitude or latitude)
    return (longitude, latitude) if usable else (math.nan, math.nan)


def newest(times: Iterable[float]) -> float | None:
    """Return the latest of the times that are known, if any is."""
    return max(filter(math.isfinite, times), default=None)


def network_of(
    nodes: Sequence[Node],
    rows: Sequence[Heard],
    options: ReadOptions,
    values: Mapping[str, Any] | None = None,
    **facts: Any,
) -> Network:
    """Return the network with its `Scan`, which takes the `facts`. A row counts whatever its SNR.

    A node that only the rows name is added. `values` are further columns of the nodes.
    """
    known = {node.id for node in nodes}
    named = dict.fromkeys(end for row in rows for end in (row.sender, row.listener))
    unlisted = [end for end in named if end not in known]
    nodes = [*nodes, *map(Node, unlisted)]
    limits.check_counts(len(nodes), len(rows))
    network = Network.build(
        [node.id for node in nodes],
        names=[node.name or node.id for node in nodes],
        roles=[node.role for node in nodes],
        positions=np.array([node.position for node in nodes]).reshape(-1, 2),
        geographic=True,
        nodes={"last_seen": np.array([node.last_seen for node in nodes]), **(values or {})},
    )
    place = {node.id: number for number, node in enumerate(nodes)}
    ends = [(place[row.sender], place[row.listener]) for row in rows]
    network = merge_heard(network, ends, [row.directed for row in rows], options)
    network = observed.with_scan(network, ends, "snr", [row.snr for row in rows], **facts)
    return network.with_notes(
        *noted(
            "warning",
            len(unlisted) if known else 0,
            "{node} that only links name {is|are} added, and taken to relay: {}.",
            listed(unlisted, 3, quote=True),
        ),
    )
