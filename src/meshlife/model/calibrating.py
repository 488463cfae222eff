"""Putting a calibration to use on a network."""

from __future__ import annotations

from dataclasses import replace

from meshlife.model.calibration.whole import Calibration
from meshlife.model.network import Network
from meshlife.model.outages import with_outages


def with_calibration(network: Network, calibration: Calibration) -> Network:
    """Return the network under a calibration, once all else is set. `relinked` makes its links."""
    return with_outages(replace(network, calibration=calibration))
