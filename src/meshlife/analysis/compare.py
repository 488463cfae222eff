"""`compare`: designs side by side, with the interval of their difference."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import PurePath
from typing import Any

import numpy as np

from meshlife.analysis.baseline import horizon_from_today, over_horizon
from meshlife.analysis.findings import caveats
from meshlife.analysis.findings.contrasts import Contrasts
from meshlife.analysis.findings.delivery_chart import delivery_charts
from meshlife.analysis.findings.rounding import Rounding
from meshlife.analysis.layouts.commands import compare_layouts, of_a_working_layout
from meshlife.analysis.layouts.request import Request
from meshlife.analysis.paired import evaluate_all, side_by_side
from meshlife.analysis.paired_delivery import delivery_of
from meshlife.analysis.paired_rounds import rounds_charts, unlike_rounds
from meshlife.analysis.plausible.designs import ranged_designs
from meshlife.analysis.requirements import judge_all, named_studies
from meshlife.analysis.simulators.base import Evaluation, Method
from meshlife.analysis.study import RequirementLike, Study, Times, shared_effort, shared_today
from meshlife.engines.montecarlo.effort import EffortOptions
from meshlife.model.charts import Chart, Series
from meshlife.model.errors import InputError, quoted
from meshlife.model.network import Network, checked
from meshlife.model.notes import listed
from meshlife.model.policies import PolicyFunction, RoutingLike, parse_policies
from meshlife.model.settings import MOST_SOLAR_YEARS
from meshlife.model.solar import is_solar
from meshlife.model.sun import MONTH_DAYS
from meshlife.model.units import YEAR
from meshlife.results.designs import Comparison
from meshlife.results.facts import provenance
from meshlife.results.sun import SunFigures


def compare(
    designs: Mapping[str, Network] | Iterable[Network] | Network,
    *,
    routing: RoutingLike | Mapping[str, str | PolicyFunction] = None,
    require: RequirementLike | None = None,
    at: Times | None = None,
    method: Method = "auto",
    layouts: int | None = None,
    runs: int | None = None,
    precision: float | str | None = None,
    seed: int = 0,
    threads: int | None = None,
    executor: Any = None,
    progress: Callable[[int, int], None] | None = None,
) -> Comparison:
    """Return the figures of each design, and its gain over the first.

    Parts with the same id fail alike in every design, and under the same weather (common random
    numbers), so a difference is known far better than either figure. If inputs are unsure, each
    design has its `plausible` ranges, and says how often it beats the first on the same draws.

    Parameters
    ----------
    designs : list of Network, dict of str to Network, or Network
        Two or more. In a list they are named after their files. Or one, with several `routing`.
    routing : str, callable, or a list or dict of them, optional
        Policies' names or Python functions. Several make a design each of the one network, and a
        dict names those. A single one is followed by all the networks.
    require : Requirement, dict or str, optional
        One requirement for them all, in place of each one's own.
    at : float, str or a list of them, optional
        The times to report. By default, five that suit the first design.
    method : {"auto", "exact", "simulate"}, default "auto"
        As for `assess`.
    layouts : int, optional
        As for `assess`. The designs share the layouts, and the gains are paired by layout.
    runs, precision, seed, threads, executor, progress
        As for `assess`. The precision holds for every design.

    Returns
    -------
    Comparison

    Raises
    ------
    InputError
        If there are fewer than two designs, or as for `assess`.
    LimitError
        As for `assess`.

    Examples
    --------
    >>> line = meshlife.Network.from_links([("gw", "a"), ("a", "b")], sinks=["gw"], up=0.9)
    >>> ring = line.add_links([("b", "gw")], up=0.9)
    >>> result = meshlife.compare({"line": line, "ring": ring}, require="reach=b", at=0)
    >>> round(result.designs[1].gain.works[0].value, 3)
    0.171
    """
    names, networks, policies = _designs(designs, routing)
    shared_today(networks)
    studies = [
        Study.of(network, require=require, at=at, routing=policy)
        for network, policy in zip(networks, policies, strict=True)
    ]
    horizon = horizon_from_today(*(study.simulator for study in studies))
    studies = [over_horizon(study, horizon) for study in studies]
    named = list(map(named_studies, studies))
    options = EffortOptions(
        runs=runs,
        precision=precision,
        seed=seed,
        threads=threads,
        executor=executor,
        progress=progress,
    )
    if layouts is not None:
        request = Request.of(layouts, studies, method, len(studies), **options)
        studies = [of_a_working_layout(study, request) for study in studies]
        return compare_layouts(names, studies, _shared_times(studies), request)
    effort = replace(shared_effort(studies, **options), headlines_only=True)
    simulators, times = [study.simulator for study in studies], _shared_times(studies)
    found = evaluate_all(simulators, times, effort, method)
    invented = any(study.invented_life for study in studies)
    delivered = [delivery_of(one, times, effort, at_start=invented) for one in simulators]
    compared = side_by_side(names, simulators, found, times, effort, delivered)
    notes, contrasts, rounding = caveats.Gathered(), Contrasts(), Rounding()
    for name, study, one in zip(names, studies, found, strict=True):
        notes.add(name, study, one)
        contrasts.add(study, one)
        rounding.add(study)
    assumptions, of_designs = notes.shared(effort.seed)
    warnings = []  # of the comparison itself. They come first, as a screen drops the last ones
    if effort.stop.is_set() and not any(one.interrupted for one in found):
        warnings.append("Interrupted: the intervals of the gains are wider than asked.")
    warnings += unlike_rounds(compared)
    if rounding.requirements_differ:
        warnings.append("The designs are held to different requirements. Give one with --require.")
    unrounded = () if invented else rounding.unrounded(studies, compared, times, effort, method)
    (assumptions if invented else warnings).extend(rounding.caveats())
    if any(delivered) and not all(delivered):
        lacking = listed([name for name, one in zip(names, delivered, strict=True) if not one])
        warnings.append(f"Delivery is not compared: that takes a pdr and a sink in {lacking} too.")
    guesses = contrasts.guesses()
    if not invented:
        guesses += rounding.guesses(is_unrounded=bool(unrounded))
    times_asked = bool(studies[0].asked_times)
    ranged = ranged_designs(compared, simulators, found, times, effort, times_asked=times_asked)
    judged = [
        replace(design, requirements=judge_all(own, times, effort, method))
        for design, own in zip(ranged.designs, named, strict=True)
    ]
    if any(len(one.requirements) < len(own) for one, own in zip(judged, named, strict=True)):
        warnings.append("Interrupted: some named requirements were not judged.")
    ages = any(simulator.ages for simulator in simulators)
    suns = [one.sun for one in found if one.sun]
    if len(suns) == len(found):
        charts = [_by_month(names, suns)]
    elif all(one.rounds for one in found):
        charts = rounds_charts(names, found)
    else:
        charts = [_survival(names, studies, found)] if ages else []
    origins = [network.origin for network in networks]
    most_runs = max(one.sampled.runs for one in found if one is found[0] or one.rounds)
    result = Comparison(
        times_s=times,
        ages=ages,
        invented_life=invented,
        designs=tuple(judged),
        assumptions=(*assumptions, *ranged.assumptions),
        warnings=(*warnings, *ranged.warnings, *of_designs),
        provenance={
            **provenance(origins[0], effort.seed, most_runs),
            "inputs_sha256": [origin.sha256 for origin in origins],
        },
        charts=(*charts, *delivery_charts(compared, times, ages=ages), *ranged.charts),
        guesses=guesses,
        times_asked=times_asked,
        plausible=ranged.ranking,
        maps=contrasts.maps,
        first_flat=contrasts.first_flat,
        unrounded=unrounded,
        _origin=origins[0].with_files(file for origin in origins for file in origin.files),
    )
    return notes.methods.added_to(result)


def _shared_times(studies: Sequence[Study]) -> tuple[float, ...]:
    """Return the first design's times, less the unasked ones that solar nodes do not reach."""
    first = studies[0]
    if first.asked_times or not any(is_solar(study.simulator.network) for study in studies):
        return first.times
    return tuple(time for time in first.times if time <= MOST_SOLAR_YEARS * YEAR)


def _by_month(names: Sequence[str], suns: Sequence[SunFigures]) -> Chart:
    middles = np.cumsum(MONTH_DAYS) - np.array(MONTH_DAYS) / 2
    curves = [Series(n, middles, np.array(s.by_month)) for n, s in zip(names, suns, strict=True)]
    return Chart("Share of the time it works, by month", "", "Share", curves, "calendar", "share")


def _survival(names: Sequence[str], studies: Sequence[Study], found: Sequence[Evaluation]) -> Chart:
    """Return the designs' curves, exact where they can be, and why they may not meet the table."""
    curves, sampled_only = [], []
    for name, one in zip(names, found, strict=True):
        if one.solved is not None and len(one.solved.curve_times):
            curves.append(Series(name, one.solved.curve_times, one.solved.curve))
        elif len(curve := one.sampled.curve):
            curves.append(Series(name, one.sampled.curve_times, curve.value, curve.low, curve.high))
            if one.solved is not None:
                sampled_only.append(name)
    caption = sorted({one.curve_caption for one in found} - {""})
    if sampled_only:
        caption.append(
            f"For {listed(sampled_only)} the curve is simulated, with its 95% band, while the "
            "chance in the table is exact."
        )
    simulators = [study.simulator for study in studies]
    if any(one.renewal_period is not None or not one.problem.monotone for one in simulators):
        caption.append(
            "A curve counts the first failure as the end. The chance in the table is for one "
            "instant, by which the network may work again."
        )
    title = "Chance that the requirement has held so far"
    return Chart(title, "Time", "Chance", curves, "time", "share", " ".join(caption))


def _designs(
    designs: Mapping[str, Network] | Iterable[Network] | Network,
    routing: RoutingLike | Mapping[str, str | PolicyFunction],
) -> tuple[list[str], Sequence[Network], Sequence[RoutingLike]]:
    """Return the name, the network and the policy of each design."""
    names, networks = _named(designs)
    policies = _named_policies(routing)
    if len(policies) > 1 and len(networks) > 1:
        raise InputError(
            "several networks and several routing policies were given",
            "Give one network with several policies, or one policy for several networks.",
        )
    if len(policies) > 1 and networks:
        return list(policies), [networks[0]] * len(policies), list(policies.values())
    if len(networks) < 2:
        raise InputError(
            "there is nothing to compare with",
            "Give two designs or more, or one and several policies, as in --routing A,B.",
        )
    return names, networks, [next(iter(policies.values()), None)] * len(networks)


def _named_policies(
    routing: RoutingLike | Mapping[str, str | PolicyFunction],
) -> dict[str, str | PolicyFunction]:
    if isinstance(routing, Mapping):
        for name, given in routing.items():
            if not (callable(given) or isinstance(given, str)) or len(parse_policies(given)) != 1:
                raise InputError(
                    f"{quoted(name)} does not stand for one policy",
                    "Give each name a policy's name or a function.",
                    place="routing",
                )
        return {str(name): given for name, given in routing.items()}
    policies = parse_policies(routing)
    names = [policy.name for policy in policies]
    if len(set(names)) < len(names):
        names = [f"{name} #{place}" for place, name in enumerate(names, 1)]
    return {name: one.function or one.name for name, one in zip(names, policies, strict=True)}


def _named(
    designs: Mapping[str, Network] | Iterable[Network] | Network,
) -> tuple[list[str], Sequence[Network]]:
    if isinstance(designs, Mapping):
        names, networks = list(map(str, designs)), list(designs.values())
    else:
        networks = [designs] if isinstance(designs, Network) else list(designs)
        names = _shortest_names([checked(network).origin.path or "" for network in networks])
        if len(set(names)) < len(names) or not all(names):
            names = [f"{name or 'design'} #{place}" for place, name in enumerate(names, 1)]
    return names, networks


def _shortest_names(paths: Sequence[str]) -> list[str]:
    """Return each file's name, with only as many of its folders as tell it from the others.

    >>> _shortest_names(["/home/a/x/site.toml", "/home/b/site.toml", "/home/b/plan.toml"])
    ['x/site.toml', 'b/site.toml', 'plan.toml']
    """
    parts = [PurePath(path).parts for path in paths]
    names = []
    for own in parts:
        others, depth = [other for other in parts if other != own], 1
        while any(other[-depth:] == own[-depth:] for other in others):
            depth += 1
        names.append(PurePath(*own[-depth:]).as_posix() if own else "")
    return names
