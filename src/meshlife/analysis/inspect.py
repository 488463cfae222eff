"""What was understood of a network's file, before anything is computed from it."""

from __future__ import annotations

import shlex
from collections.abc import Iterator

import numpy as np

from meshlife.analysis.findings import checks
from meshlife.analysis.findings.hop_agreement import check_hops
from meshlife.analysis.link.explain import explain
from meshlife.analysis.link.pair import Pair
from meshlife.formats.registry import format_of
from meshlife.model.columns import Columns
from meshlife.model.geometry import Plane
from meshlife.model.network import ROLES, SINK, Network, checked
from meshlife.model.notes import Note
from meshlife.model.unsure.stated import centred
from meshlife.model.version import __version__
from meshlife.results.facts import NetworkFacts
from meshlife.results.inspection import Inspection, Positions

_NAMED = 20  # nodes of each kind that are listed by name
_SAMPLE = 5000  # nodes whose nearest neighbour is measured
_INNER_KEYS = ("unknown", "derived", "one_way", "pdr_back")
_IN_ROUNDS = Note(
    "assumption", "It runs in rounds: any node reaches any other, and the links are those to sinks."
)


def inspect(network: Network, *, link: tuple[object, object] | None = None) -> Inspection:
    """Describe a network as it was read. It needs no sink, range or lifetime.

    Parameters
    ----------
    network : Network
        From `read`, or built in the program.
    link : pair of str, optional
        Two nodes, by id or display name. The result's `link` then explains their link, or why they
        have none, and the summary is about that.

    Returns
    -------
    Inspection

    Raises
    ------
    InputError
        If it is given something other than a network, or `link` does not name two of its nodes.

    Examples
    --------
    >>> network = meshlife.Network.from_links([("gw", "a"), ("b", "c")], sinks=["gw"])
    >>> found = meshlife.inspect(network)
    >>> found.network.pairs, found.parts
    (2, (2, 2))
    >>> meshlife.inspect(network, link=("a", "b")).link.why_unlinked
    'unrecorded'
    """
    origin = checked(network).origin
    if link is not None and (with_middles := centred(network)) is not network:
        network = with_middles.relinked()  # as `assess` does
    explained, charts = (None, ()) if link is None else explain(Pair.of(network, link))
    notes = (*checks.all_notes(network), *([_IN_ROUNDS] if network.in_rounds else []))
    named = np.r_[
        np.flatnonzero(network.roles == SINK)[:_NAMED], np.flatnonzero(network.unknown)[:_NAMED]
    ]
    sizes = _part_sizes(network)
    missing = tuple(_missing_flags(network))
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
        requirements=tuple(
            {"name": name, **one.to_dict()} for name, one in network.requirements.items()
        ),
        hops_away=check_hops(network),
        notes=notes,
        assumptions=tuple(note.text for note in notes if note.kind != "warning"),
        warnings=tuple(note.text for note in notes if note.kind == "warning"),
        missing=missing,
        next_command=assess_command([origin.path or "FILE"], missing),
        provenance={"version": __version__, "input_sha256": origin.sha256},
        link=explained,
        charts=charts,
        _origin=origin,
    )


def assess_command(arguments: list[str], missing: tuple[str, ...]) -> str:
    """Return the command line that assesses the network, with a word for each missing value."""
    blanks = {
        "LINKS": "LINKS",
        "--range": "--range DISTANCE",
        "--radio": "--radio REGION",
        "--sink": "--sink ID",
    }
    return " ".join(
        [shlex.join(["meshlife", "assess", *arguments]), *map(blanks.__getitem__, missing)]
    )


def _missing_flags(network: Network) -> Iterator[str]:
    was_measured = "pdr" in network.links.arrays  # all links may have been too weak
    if len(network) > 1 and not (len(network.ends) or network.placed.any() or was_measured):
        yield "LINKS"
    if checks.lacks_range(network):
        yield "--radio" if network.nodes.given("sf").any() else "--range"
    if lacks_sink(network):
        yield "--sink"


def lacks_sink(network: Network) -> bool:
    """Return whether a network has no sink, though its kind and its requirement call for one."""
    needs_no_sink = network.requirement.kind in {"cluster", "connect", "live"}
    return not (network.sinks or needs_no_sink or format_of(network).sinkless)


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
