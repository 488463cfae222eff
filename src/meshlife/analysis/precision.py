"""A precision, as a share or a time, and a confidence, as a rule for when to stop sampling."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from meshlife.analysis.simulators.base import Simulation
from meshlife.engines.montecarlo.effort import Effort, effort_from
from meshlife.engines.montecarlo.runner import MOST_RUNS, MOST_WORK
from meshlife.model.errors import InputError, located
from meshlife.model.estimate import Z95
from meshlife.model.units import dimension_of, parse_probability, parse_quantity


def aimed(
    simulation: Simulation,
    effort: Effort,
    precision: float | str | None,
    confidence: float | str | None,
) -> Effort:
    """Return `effort` with its aim. A time fixes the runs from a pilot, by the quorum paper."""
    if precision is None and confidence is None:
        return effort
    from meshlife.papers.quorum.replications import normal_quantile, replications

    with located(place="confidence"):
        level = 0.95 if confidence is None else parse_probability(confidence)
        stricter = 1.0 if level == 0.95 else Z95 / normal_quantile(level)
    if effort.runs is not None or dimension_of(precision) != "time":
        share = effort_from(
            runs=effort.runs, precision=0.01 if precision is None else precision
        ).precision
        return replace(effort, precision=min(0.99, share * stricter))
    pilot = simulation.lives(min(16_384, max(64, 50_000_000 // simulation.parts)), effort.seed)
    with located(place="precision"):
        if not np.isfinite(pilot).all():
            raise InputError("this network's mean life has no bound", "Give a share, such as 1%.")
        margin = parse_quantity(precision, "time")
        needed = replications(float(pilot.var(ddof=1)), margin, level)
    if needed > min(MOST_RUNS, MOST_WORK / simulation.parts):  # as a share, it meets the cap
        return replace(effort, precision=min(0.99, stricter * margin / float(pilot.mean())))
    return replace(effort, runs=max(needed, 256))
