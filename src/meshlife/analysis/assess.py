"""`assess`: how long a network keeps delivering, and where it breaks."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from meshlife.analysis.findings import caveats, summary, what_if
from meshlife.analysis.findings.checks import all_notes
from meshlife.analysis.findings.importance import importance_findings
from meshlife.analysis.findings.node_table import node_table
from meshlife.analysis.findings.rules import rule_findings
from meshlife.analysis.precision import aimed
from meshlife.analysis.simulators.base import Simulation
from meshlife.analysis.simulators.hardware import (
    MAX_MEMORY,
    Evaluation,
    Method,
    is_certain,
    short,
    timeline,
)
from meshlife.analysis.study import (
    RequirementLike,
    Times,
    checked,
    prepared,
    says_nothing_of_failure,
    times_of,
)
from meshlife.engines import exact
from meshlife.engines.montecarlo.effort import effort_from
from meshlife.engines.structure import pairs_lost, structure
from meshlife.model.errors import check_keys, located
from meshlife.model.estimate import Estimate, Estimates
from meshlife.model.network import Network
from meshlife.model.units import to_si
from meshlife.results.assessment import Assessment, Findings
from meshlife.results.facts import NetworkFacts
from meshlife.results.provenance import provenance

if TYPE_CHECKING:
    from meshlife.engines.montecarlo.effort import Effort

_LIFE_FIGURES = ("mttf_s", "b10_s", "median_s", "mttf_ceiling_s", "first_cut_off_s")


def assess(
    network: Network,
    *,
    require: RequirementLike | None = None,
    at: Times | None = None,
    without: Iterable[str] = (),
    shock: Iterable[str] = (),
    rules: str | None = None,
    method: Method = "auto",
    routing: Any = None,
    polynomial: str | None = None,
    max_memory: float | str = MAX_MEMORY,
    runs: int | None = None,
    precision: float | str | None = None,
    confidence: float | str | None = None,
    seed: int = 0,
    threads: int | None = None,
    executor: Any = None,
    progress: Callable[[int, int], None] | None = None,
) -> Assessment:
    """Return how long a network meets its requirement, and which nodes it hangs on.

    Parts fail independently, shocks aside. If nothing says how they fail, nodes get an invented
    life, and the result says so. The same arguments give the same numbers on any thread count.

    Parameters
    ----------
    require : a `Requirement`, a mapping or a text such as "at_least=90%", to replace its own.
    at : the times to report, as seconds or as text with a unit.
    without, shock : assess the network with these nodes down, or after these shocks have struck.
        The requirement stays that of the whole network, and `what_if` has the two side by side.
    rules : "wirelesshart", to check the layout against design rules as well.
    method : "auto" is exact where that is cheap. "exact" insists, and past `max_memory` (bytes,
        or text such as "2 GB") gives proven bounds. "simulate" never tries.
    routing : a policy's name, a list of names to compare, or a Python function.
    polynomial : "nodes" or "links", to count the working states of each size.
    runs, precision : simulate so many lives, or until the mean life is known to this share or this
        time. `confidence` (95%) says how sure that must be; intervals are at 95% regardless.
    executor : any `concurrent.futures` executor, or a Dask client, to simulate on.
    progress : called with the runs done and the runs planned.

    Examples
    --------
    >>> chain = Network.from_links([("gw", "a"), ("a", "b")], sinks=["gw"], up=0.9)
    >>> result = assess(chain, require="reach=b", at=0)
    >>> round(result.works[0].value, 4), result.nodes["a"]["strands"]
    (0.81, 1)
    """
    stated = checked(network) if require is None else checked(network).with_requirement(require)
    if rules is not None:
        stated = stated.with_settings("rules", preset=str(rules).lower())
    whole = Simulation(prepared(stated), routing)
    changed, change = what_if.applied(
        whole.network, () if without is None else without, shock or ()
    )
    simulation = Simulation(changed, routing) if change else whole
    network, problem = simulation.network, simulation.problem
    effort = effort_from(
        runs=runs, seed=seed, threads=threads, executor=executor, progress=progress
    )
    effort = aimed(simulation, effort, precision, confidence)
    with located(place="--max-memory"):
        memory = to_si(max_memory, "memory size")
    asked = times_of(at) if at is not None else ()
    instant_only = network.settings.get("read", {}).get("link_up") == "measured"
    times = asked or ((0.0,) if instant_only else whole.default_times())

    found = timeline(
        simulation,
        times,
        effort,
        method=method,
        max_memory=memory,
        importance_time=times[-1] if asked else "median",
    )
    median = found.median.value
    typical = median if math.isfinite(median) else 0.0
    loss_time = times[-1] if asked or simulation.visits else typical
    loss = _loss(simulation, found, loss_time, effort)
    layout = structure(problem)
    extras = [found.findings]
    if change:
        said = f"All figures are for the network {change}, under the same requirement."
        extras.append(Findings(assumptions=[said]))
    try:
        extras.extend(_more_findings(simulation, stated, found, polynomial))
        if change and not found.interrupted:
            beside = whole.visits.matched(found, times, effort) if whole.visits else found
            extras += [what_if.findings(whole, simulation, beside, change, times, effort, method)]
    except KeyboardInterrupt:
        found.interrupted = True
    figures = {key: value for extra in extras for key, value in extra.figures.items()}
    nodes = node_table(simulation, layout, {"reach": found.reach, "loss": loss}, extras)
    invented = says_nothing_of_failure(stated)
    assumptions, warnings = caveats.gather(simulation, found, extras, invented=invented)
    lives = found.mttf, found.b10, found.median, _ceiling(found), found.sampled.first_cut_off
    return Assessment(
        network=NetworkFacts.of(network),
        requirement=network.requirement.to_dict(),
        times_s=times,
        works=found.works.to_tuple(),
        fails=found.fails.to_tuple(),
        cut_off=found.cut_off.to_tuple(),
        **dict(zip(_LIFE_FIGURES, (None,) * 5 if instant_only else lives, strict=True)),  # type: ignore[arg-type]
        loss_time_s=loss_time,
        summary=summary.summary(simulation, layout, found, nodes, loss, invented=invented),
        assumptions=(*assumptions, *caveats.methods(found, seed)),
        warnings=tuple(warnings),
        notes=all_notes(network),
        provenance=provenance(network.origin, effort.seed, found.sampled.runs),
        charts=(
            *(() if simulation.visits else summary.charts(simulation, found)),
            *(c for extra in extras for c in extra.charts),
        ),
        nodes=nodes,
        links=figures.pop("links", ()),
        graph=summary.graph(network, problem, layout),
        _more=figures,
        _inputs=network.origin.files,
    )


def _loss(simulation: Simulation, found: Evaluation, time: float, effort: Effort) -> Estimates:
    if not (simulation.drains or simulation.visits) and is_certain(simulation.problem, [time])[0]:
        return Estimates.exact(simulation.loss(time, replace(effort, runs=2)).value)
    if not found.interrupted:
        try:
            return simulation.loss(time, effort)
        except KeyboardInterrupt:
            found.interrupted = True
    return simulation.loss(time, short(effort))


def _ceiling(found: Evaluation) -> Estimate:
    """Return the sampled ceiling, which noise may have put below an exact mean life."""
    ceiling, floor = found.sampled.mttf_ceiling, found.mttf.value
    if found.mttf.method != "exact" or ceiling.value < found.sampled.mttf.value:
        return ceiling
    value, low = max(ceiling.value, floor), max(ceiling.low, floor)
    return replace(ceiling, value=value, low=low, high=ceiling.high + (value - ceiling.value))


def _more_findings(
    simulation: Simulation, stated: Network, found: Evaluation, polynomial: str | None
) -> Iterable[Findings]:
    network, problem = simulation.network, simulation.problem
    if found.solved is not None:
        yield importance_findings(network, problem, found.solved)
    if polynomial is not None:
        check_keys([polynomial], ("nodes", "links"), "polynomial")
        counts = exact.polynomial(problem, polynomial)  # type: ignore[arg-type]
        yield Findings({"polynomial": {"over": polynomial, "counts": counts}})
    if "rules" in network.settings:
        yield rule_findings(network, problem)
    if not problem.has_sink and not found.interrupted:
        yield _pairs(simulation, stated.requirement.max_hops)
    if "pdr" in network.links.arrays or "pdr" in network.defaults.get("link", {}):
        from meshlife.analysis.simulators.battery import delivery_findings

        yield delivery_findings(network, problem, simulation.routing)


def _pairs(simulation: Simulation, max_hops: int | None) -> Findings:
    lost = pairs_lost(simulation.problem, max_hops or 0)
    if lost is None:
        return Findings(
            assumptions=["The network is too large to count the pairs that each node joins."]
        )
    limit = f"The limit of {max_hops} links counts for the pairs lost, but not for clusters."
    return Findings(node_columns={"pairs_lost": lost}, assumptions=[limit] if max_hops else [])
