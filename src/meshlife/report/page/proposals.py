"""What a plan proposes, as rows of the network after it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from meshlife.model.arrays import Array, Floats, Ints, text_array
from meshlife.model.names import told_apart
from meshlife.report.document import Data
from meshlife.report.page.topology import Topology

_BESIDE = {"relay": "Second router", "sink": "New sink"}


@dataclass(frozen=True, eq=False)
class Proposals:
    """All are empty for any other result."""

    added: Ints
    upgraded: Ints
    landmarks: Ints
    new_links: Ints
    beside: Ints  # pairs of a new node and the one that it stands beside
    labels: Mapping[str, str]  # by id, for those, whose own names are too long for a map
    removed: Sequence[Data]  # the changes, since the network no longer has their nodes

    @classmethod
    def of(cls, data: Data, network: Topology) -> Proposals:
        """Return those of a result's data."""
        changes = data["changes"] if data["kind"] == "improve" else ()
        upgrades = [change["id"] for change in changes if change["kind"] == "upgrade"]
        beside = [
            [*_rows(network.ids, [change["id"]]), *_rows(network.ids, [change["beside"]])]
            for change in changes
            if change["beside"] is not None
        ]
        return cls(
            added=_rows(network.ids, data.get("added", ())),
            upgraded=_rows(network.ids, upgrades),
            landmarks=_landmarks(changes, network),
            new_links=np.array(list(_new_links(changes, network)), np.int64),
            beside=np.array([pair for pair in beside if len(pair) == 2], np.int64).reshape(-1, 2),
            labels={
                change["id"]: f"{_BESIDE[change['kind']]} (step {step})"
                for step, change in enumerate(changes, 1)
                if change["beside"] is not None
            },
            removed=[change for change in changes if change["kind"] == "remove"],
        )

    def removed_positions(self, data: Data, *, geographic: bool) -> Floats:
        """Return where the removed nodes stood, or NaN if the map's coordinates are others."""
        alike = geographic == bool(data.get("geographic"))
        spots = [change["position"] if alike else None for change in self.removed]
        return np.array([(spot or (None, None))[:2] for spot in spots], float).reshape(-1, 2)


def _rows(column: Array, values: Sequence[str]) -> Ints:
    if not values:
        return np.zeros(0, np.int64)
    return np.flatnonzero(np.isin(column, text_array(values)))


def _landmarks(changes: Sequence[Data], network: Topology) -> Ints:
    """Return the nodes that the steps name to say where: the nearest, and the ends of a link."""
    ends = _rows(network.ids, [end for change in changes for end in change["ends"] or ()])
    nearest = [name for change in changes for name in change["neighbours"][:1]]
    if not nearest:
        return ends
    names = text_array(told_apart(network.names.tolist(), network.ids.tolist()))
    return np.union1d(ends, _rows(names, nearest))


def _new_links(changes: Sequence[Data], network: Topology) -> Iterator[int]:
    links = network.links
    for change in changes:
        if change["kind"] == "link":
            is_end = np.isin(links, _rows(network.ids, change["ends"]))
            between = is_end.all(axis=1) & (links[:, 0] != links[:, 1])
            yield from np.flatnonzero(between)[-1:].tolist()
