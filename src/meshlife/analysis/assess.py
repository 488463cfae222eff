"""`assess`: how long a network keeps delivering, and where it breaks."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

from meshlife.analysis.backdrop import backdrop_for_result
from meshlife.analysis.budget.findings import budget_charts, budget_findings
from meshlife.analysis.delivery import tells_delivery
from meshlife.analysis.findings import Findings, caveats, summary, what_if
from meshlife.analysis.findings.arrivals import arrival_findings
from meshlife.analysis.findings.basis import basis_findings
from meshlife.analysis.findings.birnbaum import birnbaum_findings, check_has_importances
from meshlife.analysis.findings.checks import all_notes
from meshlife.analysis.findings.delivery import delivery_findings
from meshlife.analysis.findings.graph import graph
from meshlife.analysis.findings.guesses import guesses_of
from meshlife.analysis.findings.importance import (
    importance_findings,
    pair_findings,
    polynomial_findings,
)
from meshlife.analysis.findings.latency import latency_findings
from meshlife.analysis.findings.lorawan import lorawan_findings
from meshlife.analysis.findings.node_table import node_table
from meshlife.analysis.findings.rules import rule_findings
from meshlife.analysis.findings.work_order import work_order_findings
from meshlife.analysis.layouts.commands import assess_layouts
from meshlife.analysis.layouts.request import Request, refuse_beside_layouts
from meshlife.analysis.plausible.answer import plausible_findings, stopped_findings
from meshlife.analysis.plausible.exploring import least_range_work
from meshlife.analysis.requirements import named_studies, requirement_findings
from meshlife.analysis.simulators.base import MAX_MEMORY, Evaluation, Method, Simulator
from meshlife.analysis.study import RequirementLike, Study, Times
from meshlife.engines.montecarlo.effort import Effort, EffortOptions
from meshlife.engines.problem import Problem
from meshlife.engines.structure import structure
from meshlife.model.errors import located
from meshlife.model.estimate import Estimate, Estimates
from meshlife.model.network import Network, checked
from meshlife.model.policies import RoutingLike
from meshlife.model.units import to_si
from meshlife.results.assessment import Assessment, Sections
from meshlife.results.facts import NetworkFacts, provenance
from meshlife.results.nodes import Backdrop


def assess(
    network: Network,
    *,
    require: RequirementLike | None = None,
    at: Times | None = None,
    without: Iterable[str] = (),
    shock: Iterable[str] = (),
    rules: str | None = None,
    method: Method = "auto",
    routing: RoutingLike = None,
    polynomial: str | None = None,
    importance: bool = False,
    work_order: bool = False,
    max_memory: float | str = MAX_MEMORY,
    layouts: int | None = None,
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
    network : Network
        From `read`, or built in the program.
    require : Requirement, dict, str or list of str, optional
        What counts as working, such as "at_least=90%", in place of the network's own. A text such
        as "safety: class=A reach=all target=99%" adds a named requirement; the section
        `requirements` has their figures.
    at : float, str or a list of them, optional
        The times to report, as seconds or as text with a unit. By default, five that suit its life.
    without, shock : list of str, optional
        Assess the network with these nodes down, or after these shocks have struck. The requirement
        stays that of the whole network, and `what_if` has the two side by side.
    rules : str, optional
        "wirelesshart", "thread", "wisun" or "bluetooth-mesh", to check those design rules as well.
    method : {"auto", "exact", "simulate"}, default "auto"
        "auto" is exact where that is cheap, "exact" insists, and "simulate" never tries.
    routing : str, callable or a list of them, optional
        A policy's name or a Python function, or several to compare, the main one first.
    polynomial : {"nodes", "links"}, optional
        Count the working states for each number of these that are up.
    importance : bool, default False
        Give each node, link and shock an `importance`: Birnbaum's, simulated if it is not known
        exactly. Not with batteries, routing, rounds, visits or a requirement on delivery.
    work_order : bool, default False
        Insist on the section `work_order`, which takes visits and batteries. A network that has
        those gets it anyway if it has a day or any state of today.
    max_memory : float or str, default 4e9
        Bytes, or text such as "2 GB". Past it, "exact" gives proven bounds.
    layouts : int, optional
        Draw the `[layout]` anew so many times, and give the figures over all of them. `runs` then
        counts the lives of each layout: by default 64, or one for rounds.
    runs : int, optional
        Simulate exactly so many lives.
    precision : float or str, default "1%"
        Or simulate until the mean life is known to this share, or to this time, such as "2 days".
        If nothing ages, it holds for the chance of failing, for which 5% may do unless it is given.
    confidence : float or str, default "95%"
        How sure that precision must be. The intervals are at 95% regardless.
    seed : int, default 0
        The random seed.
    threads : int, optional
        By default, one for each core.
    executor : concurrent.futures.Executor or dask.distributed.Client, optional
        Where to simulate, in place of this process's threads.
    progress : callable, optional
        Called with the runs done and the runs planned.

    Returns
    -------
    Assessment
        After Ctrl-C it holds what was known by then, with a warning.

    Raises
    ------
    InputError
        If an argument is wrong, or the network lacks something that the question needs.
    LimitError
        If the network is past a stated limit of the method.

    Examples
    --------
    >>> chain = meshlife.Network.from_links([("gw", "a"), ("a", "b")], sinks=["gw"], up=0.9)
    >>> result = meshlife.assess(chain, require="reach=b", at=0)
    >>> round(result.works[0].value, 4), result.nodes["a"]["strands"]
    (0.81, 1)
    """
    if rules is not None:
        network = checked(network).with_settings("rules", preset=str(rules).lower())
    with located(place="--max-memory"):
        memory = to_si(max_memory, "memory size")
    whole = Study.of(network, require=require, at=at, routing=routing)
    options = EffortOptions(
        runs=runs,
        precision=precision,
        seed=seed,
        threads=threads,
        executor=executor,
        progress=progress,
    )
    if layouts is not None:
        refuse_beside_layouts(without=without, shock=shock, rules=rules, confidence=confidence)
        refuse_beside_layouts(polynomial=polynomial, importance=importance, work_order=work_order)
        return assess_layouts(whole, Request.of(layouts, [whole], method, **options))
    damage = what_if.Damage.of(whole.simulator, without, shock)
    study = whole if damage is None else whole.about(damage.network)
    named = named_studies(study)
    effort = study.effort(confidence, **options)
    if runs is None and precision is None and confidence is None:
        effort = replace(effort, settles=True)
    simulator = study.simulator
    if importance:
        check_has_importances(simulator)
    phrase = "" if damage is None else damage.phrase
    order = work_order_findings(simulator, effort.seed, asked=work_order, what_if=phrase)
    instant_only = simulator.is_instant_only
    times = study.asked_times or (
        (0.0,) if instant_only else whole.simulator.default_times(effort.runs)
    )

    effort.foresee(least_range_work(simulator, times))
    found = simulator.evaluate(
        times,
        effort,
        method=method,
        max_memory=memory,
        importance_time=times[-1] if study.asked_times else "median",
    )
    loss_time = times[-1] if study.asked_times else simulator.typical_time(times, found)
    loss = _loss(simulator, loss_time, effort)
    budget = budget_findings(study, found, effort, method)
    extras = [order, found.findings, budget]
    if damage is not None:
        extras.append(damage.notice())
    ranges = None
    with effort.until_stopped():
        extras.extend(_more_findings(study, found, polynomial, effort))
        if importance:
            effort.poll()
            extras.append(birnbaum_findings(simulator, found.solved, loss_time, effort))
        arriving: tuple[Estimate, ...] = ()
        if tells_delivery(simulator):
            effort.poll()
            arrivals = arrival_findings(simulator, found, times, effort)
            arriving = arrivals.sections["delivery"]["share"]
            extras.append(arrivals)
        if damage is not None:
            effort.poll()
            extras.append(
                damage.findings(whole.simulator, simulator, found, arriving, times, effort, method)
            )
        effort.poll()
        shares = [share.value for share in arriving]
        effort.foresee(0)
        ranges = plausible_findings(
            simulator,
            found,
            times,
            effort,
            lives=not instant_only,
            delivery=shares,
            budget=budget.sections.get("maintenance"),
        )
    if ranges is None:
        extras.insert(0, stopped_findings(simulator))
    else:
        extras.append(ranges)
    extras.append(requirement_findings(named, times, effort, method, memory))
    found = replace(found, interrupted=effort.stop.is_set())
    backdrop = backdrop_for_result(simulator.network)
    return assessment_of(study, found, extras, times, loss, loss_time, effort.seed, backdrop)


def _loss(simulator: Simulator, time: float, effort: Effort) -> Estimates:
    with effort.until_stopped():
        effort.poll()
        return simulator.loss(time, effort)
    return simulator.loss(time, effort.wrapping_up())


def _more_findings(
    study: Study, found: Evaluation, polynomial: str | None, effort: Effort
) -> Iterator[Findings]:
    network, problem = study.simulator.network, study.simulator.problem
    if found.solved is not None:
        yield importance_findings(network, problem, found.solved)
    if network.calibration is not None:
        yield basis_findings(network)
    if polynomial is not None:
        yield polynomial_findings(Problem.of(network, every_link=True), polynomial)
    if network.rules is not None:
        yield rule_findings(network, problem, network.rules)
    if not problem.has_sink and not effort.stop.is_set():
        yield pair_findings(problem, study.stated.requirement.max_hops, effort.poll)
    if network.in_rounds:  # whose engine counts what arrives
        return
    if "pdr" in network.links.arrays or "pdr" in network.defaults.get("link", {}):
        yield delivery_findings(study.simulator)
    effort.poll()
    yield latency_findings(study.simulator, effort.seed)
    yield lorawan_findings(study.simulator, effort.seed)


def assessment_of(
    study: Study,
    found: Evaluation,
    extras: Sequence[Findings],
    times: tuple[float, ...],
    loss: Estimates,
    loss_time: float,
    seed: int,
    backdrop: Backdrop,
) -> Assessment:
    """Put the figures and the findings together."""
    simulator, network = study.simulator, study.simulator.network
    layout = structure(simulator.problem)
    nodes = node_table(simulator, layout, {"reach": found.reach, "loss": loss}, extras)
    assumptions, warnings = caveats.gather(study, found, extras)
    sections = Sections()
    for extra in extras:
        sections |= extra.sections

    def life(figure: Estimate) -> Estimate | None:
        """Links that were measured over a trace say nothing of how long anything lasts."""
        return None if simulator.is_instant_only else figure

    return Assessment(
        network=NetworkFacts.of(network),
        requirement=network.requirement.to_dict(),
        times_s=times,
        works=found.works.to_tuple(),
        fails=found.fails.to_tuple(),
        cut_off=found.cut_off.to_tuple(),
        mttf_s=life(found.mttf),
        b10_s=life(found.b10),
        median_s=life(found.median),
        mttf_ceiling_s=life(_ceiling(found)),
        first_cut_off_s=life(found.sampled.first_cut_off),
        loss_time_s=loss_time,
        summary=summary.summary(study, layout, found, nodes, loss),
        assumptions=(*assumptions, *caveats.methods(found, seed)),
        warnings=tuple(warnings),
        guesses=guesses_of(study, found),
        notes=all_notes(network),
        provenance=provenance(network.origin, seed, found.sampled.runs),
        charts=(
            *(() if found.rounds else summary.charts(simulator, found)),
            *(c for extra in extras for c in extra.charts),
            *budget_charts(sections.get("maintenance")),
        ),
        nodes=nodes,
        graph={**graph(network, simulator.problem, layout), **backdrop},
        **sections,
        _origin=network.origin,
    )


def _ceiling(found: Evaluation) -> Estimate:
    """Return the sampled ceiling, which noise may have put below an exact mean life."""
    ceiling, floor = found.sampled.mttf_ceiling, found.mttf.value
    if (
        ceiling.unbounded
        or found.mttf.method != "exact"
        or ceiling.value < found.sampled.mttf.value
    ):
        return ceiling
    value, low = max(ceiling.value, floor), max(ceiling.low, floor)
    return replace(ceiling, value=value, low=low, high=ceiling.high + (value - ceiling.value))
