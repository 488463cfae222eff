"""Each part's Birnbaum importance with an interval, on request: exact if known, else simulated."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from meshlife.analysis.findings import Findings
from meshlife.analysis.findings.importance import importance_findings, numbered_part
from meshlife.analysis.simulators.base import Simulator
from meshlife.engines.exact import Solved
from meshlife.engines.exact.diagram import can_fail
from meshlife.engines.montecarlo.effort import Effort
from meshlife.model.arrays import Floats
from meshlife.model.errors import InputError, LimitError
from meshlife.model.estimate import Estimate, Estimates
from meshlife.model.solar import is_solar
from meshlife.results.assessment import Sections
from meshlife.results.sections import ImportantPart, LinkImportance, ShockImportance

_MOST_PAIRS = 2_500_000_000  # the parts that can fail, times all parts
_LISTED = 10
_FEW_CRITICAL = 20  # replications


def check_has_importances(simulator: Simulator) -> None:
    """Refuse a network whose parts have no Birnbaum importance here, or too many parts."""
    network = simulator.network
    if not simulator.hardware_only:
        if network.in_rounds:
            feature = "rounds"
        elif is_solar(network):
            feature = "solar nodes"
        elif network.maintenance is not None:
            feature = "visits"
        elif network.requirement.delivery is not None:
            feature = "a requirement on delivery"
        else:
            feature = "batteries or a routing policy"
        raise InputError(
            f"Birnbaum importance is not given with {feature}",
            "It takes parts that fail by their own laws, and paths alone. Read each node's 'loss', "
            "or try one node with --without.",
            network.origin.path,
            "--importance",
        )
    fallible = can_fail(simulator.problem)
    if int(fallible.sum()) * fallible.size > _MOST_PAIRS:
        raise LimitError(
            f"{fallible.sum():,} of {fallible.size:,} parts can fail, and the two counts may "
            f"multiply to {_MOST_PAIRS:,} at most",
            "Read each node's 'loss', which has no such limit.",
            network.origin.path,
            "--importance",
        )


def birnbaum_findings(
    simulator: Simulator, solved: Solved | None, time: float, effort: Effort
) -> Findings:
    """Return `importance` at `time` for nodes, links and shocks, and the section `most_important`.

    The rows of links and shocks keep the other measures that the exact engine has `solved`.
    """
    network, problem = simulator.network, simulator.problem
    links: list[LinkImportance] = [{"ends": ends} for ends in network.ids[network.ends].tolist()]
    shocks: list[ShockImportance] = [{"name": shock.name} for shock in network.shocks]
    if solved is not None and solved.importances is not None:
        exact = importance_findings(network, problem, solved).sections
        links, shocks = list(exact["links"]), list(exact["shocks"])
        estimates, said = Estimates.exact(solved.importances.birnbaum), Findings()
    else:
        estimates, said = _simulated(simulator, time, effort)

    first_link, first_shock = problem.size, problem.size + len(problem.links)
    of_links = Estimates.exact(np.zeros(len(links)))  # one that the problem leaves out is idle
    of_links = of_links.put(problem.link_rows, estimates[first_link:first_shock])
    for link, estimate in zip(links, _or_none(of_links), strict=True):
        link["importance"] = estimate
    for shock, estimate in zip(shocks, _or_none(estimates[first_shock:]), strict=True):
        shock["importance"] = estimate
    sizes = np.abs(np.nan_to_num(estimates.value))
    leaders: list[ImportantPart] = [
        {**numbered_part(network, problem, number), "importance": estimates.item(number)}
        for number in _largest(sizes)
    ]
    return replace(
        said,
        sections=Sections(links=tuple(links), shocks=tuple(shocks), most_important=leaders),
        node_columns={"importance": estimates[:first_link]},
    )


def _largest(sizes: Floats) -> list[int]:
    """Return the places of the few largest that are above 0. Rounding error breaks no tie."""
    order = np.argsort(-(sizes / (sizes.max() or 1.0)).round(9), kind="stable")[:_LISTED]
    return [number for number in order.tolist() if sizes[number] > 0]


def _simulated(simulator: Simulator, time: float, effort: Effort) -> tuple[Estimates, Findings]:
    """Return the importances of all parts, and what must be said of them."""
    from meshlife.engines.birnbaum import sample_birnbaum

    problem = simulator.problem
    is_certain = bool(simulator.certain_at([time])[0])
    found = sample_birnbaum(problem, time, replace(effort, runs=1) if is_certain else effort)
    if is_certain:
        return Estimates.exact(found.estimates.value), Findings()
    warnings = []
    if problem.has_dependent_links:
        why = "are replayed together" if problem.is_replayed else "share their shadowing"
        warnings.append(f"Links {why}, so no link has a Birnbaum importance of its own.")
    if found.most_critical < _FEW_CRITICAL and not np.isnan(found.estimates.value).all():
        warnings.append(
            f"No part was critical in {_FEW_CRITICAL} or more of {found.runs:,} runs, which is too "
            "few to rank them. Give more --runs, or an --at when it may as well fail as work."
        )
    method = f"Birnbaum importances come from {found.runs:,} runs, each with its own 95% interval."
    return found.estimates, Findings(assumptions=[method], warnings=warnings)


def _or_none(estimates: Estimates) -> list[Estimate | None]:
    return [None if math.isnan(one.value) else one for one in estimates.to_tuple()]
