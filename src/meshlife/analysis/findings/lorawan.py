"""Airtime, legal limits and spare capacity of LoRa networks."""

from __future__ import annotations

from meshlife.analysis.findings import Findings
from meshlife.analysis.simulators.base import Simulator


def lorawan_findings(simulator: Simulator, seed: int) -> Findings:
    """Return what there is to say, which may be nothing."""
    return Findings()
