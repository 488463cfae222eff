"""Life figures of a network whose calibration has outages that pass.

The engines draw `up` once for a whole life. That is right for the chance of working at an instant,
but it would end a life at an outage from which the network comes back.
"""

from __future__ import annotations

from dataclasses import replace

from meshlife.analysis.simulators.base import Evaluation, Method, Simulator
from meshlife.analysis.study import Study
from meshlife.engines.montecarlo.effort import Effort
from meshlife.model.outages import presence_of, without_presence

_CUT_SHORT = (
    "Lives are too short here, since a measured outage at the start counts as the end. The chances "
    "at each time hold. A plain 'meshlife assess' gives the life without passing outages."
)
_LEFT_OUT = (
    "Lives end at a lasting failure, and leave out the measured outages, which pass. The chances "
    "at each time count them."
)


def cuts_lives_short(simulator: Simulator) -> bool:
    """Return whether the simulator's lives take passing outages for lasting ones."""
    return presence_of(simulator.network) is not None and simulator.ages


def warnings(simulator: Simulator, found: Evaluation) -> list[str]:
    """Warn of lives that are too short, unless `with_lasting_life` has mended them."""
    return [_CUT_SHORT] if cuts_lives_short(simulator) and not found.lasting else []


def with_lasting_life(
    study: Study,
    found: Evaluation,
    times: tuple[float, ...],
    effort: Effort,
    method: Method,
    max_memory: float,
) -> Evaluation:
    """Return the figures, with the life of the same network without its passing outages."""
    steady = study.about(without_presence(study.simulator.network)).simulator
    lasting = steady.evaluate(times, effort, method=method, max_memory=max_memory)
    sampled = replace(
        found.sampled,
        mttf=lasting.sampled.mttf,
        mttf_ceiling=lasting.sampled.mttf_ceiling,
        first_cut_off=lasting.sampled.first_cut_off,
    )
    said = [*lasting.findings.assumptions, _LEFT_OUT]
    return replace(
        found,
        sampled=sampled,
        mttf=lasting.mttf,
        b10=lasting.b10,
        median=lasting.median,
        findings=replace(lasting.findings, assumptions=said),  # such as the batteries' lives
        lasting=True,
    )
