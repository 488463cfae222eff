"""The share of reports that arrive over time, as parts fail and frames are lost."""

from __future__ import annotations

from collections.abc import Sequence

from meshlife.analysis.delivery import delivery
from meshlife.analysis.findings import Findings
from meshlife.analysis.simulators.base import Simulator
from meshlife.engines.montecarlo.effort import Effort


def arrival_findings(simulator: Simulator, times: Sequence[float], effort: Effort) -> Findings:
    """Return the section `delivery`, and the column `arrives`."""
    found = delivery(simulator, times, effort)
    return Findings(
        sections={"delivery": {"share": found.share.to_tuple()}},
        node_columns={"arrives": found.arrives},
    )
