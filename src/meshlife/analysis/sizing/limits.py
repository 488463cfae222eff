"""What no size can mend: the failures that are not the weather's, and frost."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from meshlife.analysis.findings.sun import outage_share
from meshlife.analysis.simulators.solar import SolarSimulator
from meshlife.analysis.sizing.ladders import some_of
from meshlife.engines.maintenance.steady_state import complement
from meshlife.engines.montecarlo.effort import Effort
from meshlife.engines.montecarlo.runner import run
from meshlife.engines.sun.boxes import Boxes
from meshlife.engines.sun.failures import can_fail, may_break
from meshlife.engines.sun.lives import Lives
from meshlife.model.estimate import Estimate
from meshlife.model.presets import CELLS
from meshlife.model.sun import DAYS
from meshlife.results.sun import SunFigures

_MUCH_FROST = 0.25  # of the outage
_LTO_RUNS = 256


def ceiling(simulator: SolarSimulator, effort: Effort) -> Estimate:
    """Return the availability if no box were ever dark."""
    solar = simulator.solar
    boxes = replace(some_of(solar.boxes, np.zeros(1, int)), of_nodes=np.zeros_like(solar.solar))
    boxes.records["load"] = boxes.records["leak"] = 0
    if can_fail(solar.site):
        return _availability(simulator, boxes, effort, exact=False)
    return _availability(simulator, boxes, replace(effort, runs=2), exact=True)


def with_lto(simulator: SolarSimulator, sun: SunFigures, effort: Effort) -> Estimate | None:
    """Return the availability with LTO cells of the same energy, if frost matters and they help."""
    lto, boxes = CELLS["lto"], simulator.solar.boxes
    is_tender = boxes.mounts["charges_from"] > lto.charges_from
    if (sun.frost_share or 0) < _MUCH_FROST or not is_tender.any():
        return None
    boxes = replace(boxes, mounts=boxes.mounts.copy(), records=boxes.records.copy())
    boxes.mounts["charges_from"][is_tender] = lto.charges_from
    boxes.records["kept"] = boxes.records["kept"].clip(min=(1 - lto.fade) ** (1 / DAYS))
    if not may_break(simulator.solar.site):  # or else only the ceiling's own lives stay under it
        effort = replace(effort, runs=min(effort.runs or _LTO_RUNS, _LTO_RUNS))
    return _availability(simulator, boxes, effort, exact=simulator.is_deterministic)


def _availability(
    simulator: SolarSimulator, boxes: Boxes, effort: Effort, *, exact: bool
) -> Estimate:
    solar = replace(simulator.solar, boxes=boxes)
    shares = run(Lives(solar, effort.seed), simulator.on_threads(effort)).tally.outage
    return complement(outage_share(solar, shares, exact=exact))
