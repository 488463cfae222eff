"""Runs the common kernels on a tiny network, so that they are loaded or compiled beforehand."""

from __future__ import annotations

from meshlife.analysis.first_look import first_assessment
from meshlife.engines.problem import Problem
from meshlife.engines.structure import structure
from meshlife.model.network import Network
from meshlife.report.document import describe

_LINKS = ["ga", "ab", "bc", "cg", "cd"]


def weak_points() -> None:
    """Find those of a network with a sink, with a limit on hops, and without a sink."""
    network = Network.from_links(_LINKS, sinks=["g"])
    for variant in (network, network.with_requirement("max_hops=3"), Network.from_links(_LINKS)):
        structure(Problem.of(variant))


def lives() -> None:
    """Give a first answer for nodes that fail by their own laws."""
    describe(first_assessment(Network.from_links(_LINKS, sinks=["g"])))
