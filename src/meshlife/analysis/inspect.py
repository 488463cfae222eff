"""What was understood of a network's file, before anything is computed from it."""

from __future__ import annotations

import shlex
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from meshlife.analysis.findings import checks
from meshlife.analysis.findings.hop_agreement import HopCheck, check_hops
from meshlife.model.columns import Columns
from meshlife.model.geometry import Plane
from meshlife.model.network import ROLES, SINK, Network
from meshlife.model.notes import Note
from meshlife.model.version import __version__
from meshlife.results.base import Result
from meshlife.results.facts import NetworkFacts

_NAMED = 20  # nodes of each kind that are listed by name
_SAMPLE = 5000  # nodes whose nearest neighbour is measured
_INNER_KEYS = ("unknown", "derived", "one_way", "pdr_back")


@dataclass(frozen=True)
class Positions:
    """How many nodes are `placed`, on how large a site, and how far from their nearest neighbour.

    `nearest_m` is the median of that distance, and `nearest_90_m` the one that 90% stay within.
    """

    placed: int
    geographic: bool
    extent_m: tuple[float, float]
    nearest_m: float | None
    nearest_90_m: float | None


@dataclass(frozen=True, repr=False)
class Inspection(Result):
    """A network as it was read, with everything that was dropped, guessed or looks suspicious.

    Attributes
    ----------
    file_format : the format, as `--format` names it.
    roles : how many nodes are sinks, routers and leaves.
    parts : the sizes of the largest groups of linked nodes, whatever their roles and directions.
    part_count : how many such groups there are. Unknown nodes are in none.
    names : the display names of the first sinks and unknown nodes, by id.
    node_keys, link_keys : for each key, how many parts have a value of their own.
    hops_away : for Meshtastic, how well ranges agree with the hop counts that were seen.
    notes : the warnings and assumptions, each with its count.
    missing : the flags that `assess` still needs, or should have.
    """

    kind = "inspect"

    file: str | None
    file_format: str | None
    network: NetworkFacts
    roles: Mapping[str, int]
    one_way_links: int
    parts: tuple[int, ...]
    part_count: int
    names: Mapping[str, str]
    positions: Positions | None
    node_keys: Mapping[str, int]
    link_keys: Mapping[str, int]
    requirement: Mapping[str, Any]
    hops_away: HopCheck | None
    notes: tuple[Note, ...]
    assumptions: tuple[str, ...]
    warnings: tuple[str, ...]
    missing: tuple[str, ...]
    next_command: str
    provenance: Mapping[str, Any]


def inspect(network: Network) -> Inspection:
    """Describe a network as it was read. It needs no sink, range or lifetime.

    >>> found = inspect(Network.from_links([("gw", "a"), ("b", "c")], sinks=["gw"]))
    >>> found.network.pairs, found.parts
    (2, (2, 2))
    """
    origin = network.origin
    notes = checks.all_notes(network)
    named = np.r_[
        np.flatnonzero(network.roles == SINK)[:_NAMED], np.flatnonzero(network.unknown)[:_NAMED]
    ]
    sizes = _part_sizes(network)
    missing = ("--range",) * checks.lacks_range(network) + ("--sink",) * _wants_sink(network)
    return Inspection(
        file=origin.path,
        file_format=origin.format,
        network=NetworkFacts.of(network),
        roles=dict(zip(ROLES, np.bincount(network.roles, minlength=3).tolist(), strict=True)),
        one_way_links=int((network.link_values("one_way") == 1).sum()),
        parts=tuple(sizes[:_NAMED]),
        part_count=len(sizes),
        names=dict(zip(network.ids[named].tolist(), network.names[named].tolist(), strict=True)),
        positions=_positions(network),
        node_keys=_given(network.nodes),
        link_keys=_given(network.links),
        requirement=network.requirement.to_dict(),
        hops_away=check_hops(network),
        notes=notes,
        assumptions=tuple(note.text for note in notes if note.kind != "warning"),
        warnings=tuple(note.text for note in notes if note.kind == "warning"),
        missing=missing,
        next_command=assess_command([origin.path or "FILE"], missing),
        provenance={"version": __version__, "input_sha256": origin.sha256},
    )


def assess_command(arguments: list[str], missing: tuple[str, ...]) -> str:
    """Return the command line that assesses the network, with a word for each missing value."""
    blanks = {"--range": "--range DISTANCE", "--sink": "--sink ID"}
    return " ".join(
        [shlex.join(["meshlife", "assess", *arguments]), *map(blanks.__getitem__, missing)]
    )


def _wants_sink(network: Network) -> bool:
    """A Meshtastic mesh has none by design, and a stated requirement may need none."""
    is_flat = (network.origin.format or "").startswith("meshtastic")
    return not (
        network.sinks or is_flat or network.requirement.kind in {"cluster", "connect", "live"}
    )


def _given(columns: Columns) -> dict[str, int]:
    counts = {
        key: int(columns.given(key).sum()) for key in columns.arrays if key not in _INNER_KEYS
    }
    return {key: count for key, count in counts.items() if count}


def _part_sizes(network: Network) -> list[int]:
    if not len(network.ends):
        return [1] * int((~network.unknown).sum())
    from scipy.sparse import coo_array, csgraph

    size = len(network)
    graph = coo_array((np.ones(len(network.ends), bool), tuple(network.ends.T)), (size, size))
    labels = csgraph.connected_components(graph, directed=False)[1]
    return sorted(filter(None, np.bincount(labels[~network.unknown]).tolist()), reverse=True)


def _positions(network: Network) -> Positions | None:
    placed = network.positions[network.placed]
    if not len(placed):
        return None
    flat = Plane.around(placed, geographic=network.geographic).flatten(placed)
    width, height = np.ptp(flat, axis=0).tolist()
    nearest = [None, None]
    if checks.lacks_range(network):
        from scipy.spatial import cKDTree

        points = network.points[network.placed]
        points = points[np.lexsort(points.T)]
        points = points[np.r_[True, (points[1:] != points[:-1]).any(axis=1)]]
        if len(points) > 1:
            sample = points[:: 1 + len(points) // _SAMPLE]
            gaps = cKDTree(points, balanced_tree=False).query(sample, k=2)[0][:, 1]
            nearest = np.quantile(gaps, [0.5, 0.9]).tolist()
    return Positions(len(placed), network.geographic, (width, height), nearest[0], nearest[1])
