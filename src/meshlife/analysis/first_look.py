"""`assess` and `compare` from a few lives, for an answer that follows the mouse."""

from __future__ import annotations

from collections.abc import Mapping

from meshlife.analysis.assess import assess
from meshlife.analysis.compare import compare
from meshlife.engines.montecarlo.effort import imposed
from meshlife.model.network import Network
from meshlife.results.assessment import Assessment
from meshlife.results.designs import Comparison


def first_assessment(network: Network) -> Assessment:
    """Return a network's figures, with wide intervals."""
    with imposed(hurried=True):
        return assess(network, runs=64, method="simulate")


def first_comparison(designs: Mapping[str, Network]) -> Comparison:
    """Return the gains over the first design, with wide intervals."""
    with imposed(hurried=True):
        return compare(designs, runs=64, method="simulate")
