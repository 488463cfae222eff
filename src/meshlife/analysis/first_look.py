"""`assess` and `compare` from a few lives, for an answer that follows the mouse.

Both give the JSON form, which is for showing and never for saving. It has no exact method, no
rare events, no plausible range and no named requirements, and only the warnings that need no
figure. Its keys `lacks_ranges` and `lacks_requirements` say that the whole answer will have those.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

from meshlife.analysis.assess import assessment_of
from meshlife.analysis.baseline import horizon_from_today, over_horizon
from meshlife.analysis.delivery import loss_job, tells_delivery
from meshlife.analysis.findings import caveats
from meshlife.analysis.findings.arrivals import arrival_findings
from meshlife.analysis.findings.contrasts import Contrasts
from meshlife.analysis.findings.rounding import Rounding
from meshlife.analysis.paired import evaluate_all, side_by_side
from meshlife.analysis.paired_delivery import delivery_of
from meshlife.analysis.simulators.base import Simulator
from meshlife.analysis.study import Study, shared_today
from meshlife.engines.montecarlo.budget import GLANCE_WORK, runs_within
from meshlife.engines.montecarlo.effort import Effort, effort_from
from meshlife.model.jsonable import plain
from meshlife.model.network import Network
from meshlife.model.unsure.ensemble import unsure_inputs
from meshlife.report.document import Data

_LEAST_RUNS, _MOST_RUNS = 16, 1024  # fewer lives could not tell their own interval
_LEAST_SIDE_RUNS, _MOST_SIDE_RUNS = 8, 64


def first_assessment(network: Network) -> Data:
    """Return a network's figures, with wide intervals."""
    study = Study.of(network)
    simulator = study.simulator
    times = (0.0,) if simulator.is_instant_only else simulator.default_times(hurried=True)
    effort = _effort([simulator], times)
    found = simulator.evaluate(times, effort, method="simulate")
    side = _side_effort([simulator], times, effort)
    loss_time = simulator.typical_time(times, found)
    extras = [found.findings]
    if tells_delivery(simulator):
        extras.append(arrival_findings(simulator, found, times, side))
    loss = simulator.loss(loss_time, side)
    effort.poll()
    result = assessment_of(study, found, extras, times, loss, loss_time, effort.seed, backdrop={})
    data = result._for_page()
    data["warnings"] = list(caveats.of_input(simulator, result.notes))
    data["lacks_ranges"] = _is_unsure([study])
    data["lacks_requirements"] = bool(network.requirements)
    return data


def first_comparison(designs: Mapping[str, Network]) -> Data:
    """Return the designs with their gains over the first, their maps and their guesses."""
    shared_today(designs.values())
    studies = [Study.of(network) for network in designs.values()]
    horizon = horizon_from_today(*(study.simulator for study in studies))
    studies = [over_horizon(study, horizon) for study in studies]
    simulators = [study.simulator for study in studies]
    times = simulators[0].default_times(hurried=True)
    effort = _effort(simulators, times)
    found = evaluate_all(simulators, times, effort, "simulate")
    side = _side_effort(simulators, times, effort)
    delivered = [delivery_of(one, times, side) for one in simulators]
    compared = side_by_side(list(designs), simulators, found, times, effort, delivered)
    contrasts, rounding = Contrasts(), Rounding()
    for study, one in zip(studies, found, strict=True):
        contrasts.add(study, one)
        rounding.add(study)
    effort.poll()
    return {
        "times_s": times,
        "designs": plain(compared),
        "maps": plain(contrasts.maps),
        "invented_life": any(study.invented_life for study in studies),
        "guesses": plain((*contrasts.guesses(), *rounding.guesses(is_unrounded=False))),
        "lacks_ranges": _is_unsure(studies),
    }


def _effort(simulators: Sequence[Simulator], times: Sequence[float]) -> Effort:
    """Return the effort for the lives. It takes one core, and leaves the rest to the map."""
    run_work = max(one.observe_work(times) for one in simulators)
    runs = runs_within(GLANCE_WORK, run_work, _LEAST_RUNS, _MOST_RUNS)
    return replace(effort_from(runs=runs, threads=1), hurried=True, headlines_only=True)


def _side_effort(simulators: Sequence[Simulator], times: Sequence[float], effort: Effort) -> Effort:
    """Return the effort for delivery and for each node's loss, which cost more than a life."""
    jobs = [loss_job(one, times, effort.seed) for one in simulators if tells_delivery(one)]
    run_work = max(job.run_work for job in jobs) if jobs else simulators[0].observe_work(times)
    runs = runs_within(GLANCE_WORK / 2, run_work, _LEAST_SIDE_RUNS, _MOST_SIDE_RUNS)
    return replace(effort, runs=runs)


def _is_unsure(studies: Sequence[Study]) -> bool:
    return any(unsure_inputs([study.simulator.network for study in studies]))
