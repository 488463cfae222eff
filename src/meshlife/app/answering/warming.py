"""Runs the common kernels on a tiny network, so that they are loaded or compiled beforehand."""

from __future__ import annotations

from meshlife.app.answering import findings
from meshlife.engines.problem import Problem
from meshlife.engines.structure import structure
from meshlife.model.network import Network

_LINKS = ["ga", "ab", "bc", "cg", "cd"]


def weak_points() -> None:
    """Find those of a network with a sink, with a limit on hops, and without a sink."""
    network = Network.from_links(_LINKS, sinks=["g"])
    for variant in (network, network.with_requirement("max_hops=3"), Network.from_links(_LINKS)):
        structure(Problem.of(variant))


def lives() -> None:
    """Give a first answer for nodes that fail by their own laws."""
    findings.first_answer(Network.from_links(_LINKS, sinks=["g"]))
