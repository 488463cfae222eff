"""Putting a calibration to use on a network."""

from __future__ import annotations

from dataclasses import replace

from meshlife.model.calibrated_costs import with_basis_note
from meshlife.model.calibration.whole import Calibration
from meshlife.model.network import Network
from meshlife.model.outages import with_outages


def with_calibration(network: Network, calibration: Calibration) -> Network:
    """Return the network under a calibration, once all else is set. `relinked` makes its links."""
    network = replace(network, calibration=calibration)
    for use in (_with_drain, _with_presence):
        network = use(network, calibration)
    return network


def _with_drain(network: Network, calibration: Calibration) -> Network:
    """Say what the currents rest on. `model.energy` reads them from the calibration itself."""
    return with_basis_note(network)


def _with_presence(network: Network, calibration: Calibration) -> Network:
    """Give the nodes their shares of time up, and add the shared outages as shocks."""
    return with_outages(network)
