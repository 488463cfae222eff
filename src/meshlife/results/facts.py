"""What a result says of its source: which network it is about, and how to repeat it."""

from __future__ import annotations

import datetime
from dataclasses import dataclass
from typing import NotRequired

import numpy as np
from typing_extensions import TypedDict  # pydantic needs this one before Python 3.12

from meshlife.model.classes import counted_nodes
from meshlife.model.network import LEAF, Network, Origin, pair_codes
from meshlife.model.version import __version__


@dataclass(frozen=True)
class NetworkFacts:
    """`nodes` counts every listed node; `sensing` and `leaves` say how many are of each kind.

    `pairs` is the number of distinct linked pairs, and `sensing` leaves out the `unknown` nodes,
    and those outside the requirement's classes.
    """

    nodes: int
    links: int
    pairs: int
    sinks: tuple[str, ...]
    leaves: int
    sensing: int
    unknown: tuple[str, ...]
    required_names: tuple[str, ...]  # the display names of the nodes that the requirement lists

    @classmethod
    def of(cls, network: Network) -> NetworkFacts:
        """Count a network's parts."""
        codes = np.sort(pair_codes(network.ends)[network.ends[:, 0] != network.ends[:, 1]])
        required = network.requirement.reach or network.requirement.connect
        rows = network.rows(required if isinstance(required, tuple) else ())
        return cls(
            nodes=len(network),
            links=codes.size,
            pairs=int(np.count_nonzero(np.diff(codes, prepend=-1))),
            sinks=tuple(network.sinks),
            leaves=int((network.roles == LEAF).sum()),
            sensing=int(counted_nodes(network).sum()),
            unknown=tuple(network.ids[network.unknown].tolist()),
            required_names=tuple(network.names[rows].tolist()),
        )


class Version(TypedDict):
    """The provenance of a result that has no input."""

    version: str


class FileProvenance(TypedDict):
    """The provenance of a result that draws no random number."""

    version: str
    input: NotRequired[str | None]
    input_sha256: str | None


class Provenance(TypedDict):
    """What it takes to repeat a result."""

    version: str
    seed: int
    runs: int
    input: str | None
    input_sha256: str | None
    date: str  # on which it was made
    today: NotRequired[str]  # the day from which its times count, if one was named


def provenance(origin: Origin, seed: int = 0, runs: int = 0) -> Provenance:
    """Return the provenance of a result that is made now."""
    made: Provenance = {
        "version": __version__,
        "seed": seed,
        "runs": runs,
        "input": origin.path,
        "input_sha256": origin.sha256,
        "date": datetime.date.today().isoformat(),
    }
    if origin.today is not None:
        made["today"] = origin.today.isoformat()
    return made
