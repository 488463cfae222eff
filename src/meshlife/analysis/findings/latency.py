"""How long each node's packets take, at the start."""

from __future__ import annotations

from meshlife.analysis.findings import Findings
from meshlife.analysis.simulators.base import Simulator


def latency_findings(simulator: Simulator, seed: int) -> Findings:
    """Return what there is to say, which may be nothing."""
    return Findings()
