"""What is loaded or compiled before it is needed: the packages, and the common kernels."""

from __future__ import annotations

import importlib
import pkgutil

from meshlife.analysis.first_look import first_assessment
from meshlife.engines.problem import Problem
from meshlife.engines.structure import structure
from meshlife.model.network import Network
from meshlife.report.document import describe

_LINKS = ["ga", "ab", "bc", "cg", "cd"]
_OURS = ("analysis", "engines", "formats", "report")
_OF_SCIPY = ("sparse.csgraph", "spatial", "special")


def import_packages() -> None:
    """Import, on this thread, the packages that several threads would else import on first use.

    If one thread imports a package while another imports a module of it, Python may hand either a
    module that is only half there.
    """
    for name in _OURS:
        package = importlib.import_module(f"meshlife.{name}")
        list(pkgutil.walk_packages(package.__path__, f"{package.__name__}."))  # which imports them
    for name in _OF_SCIPY:
        importlib.import_module(f"scipy.{name}")


def weak_points() -> None:
    """Find those of a tiny network with a sink, with a limit on hops, and without a sink."""
    network = Network.from_links(_LINKS, sinks=["g"])
    for variant in (network, network.with_requirement("max_hops=3"), Network.from_links(_LINKS)):
        structure(Problem.of(variant))


def lives() -> None:
    """Give a first answer for nodes that fail by their own laws."""
    describe(first_assessment(Network.from_links(_LINKS, sinks=["g"])))
