"""`improve`: from a network and what may change, to a plan."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from meshlife.analysis.baseline import baseline
from meshlife.analysis.improve import candidates
from meshlife.analysis.improve.assemble import Found, Review, plan_of
from meshlife.analysis.improve.cheapest.aims import is_availability, priced_for_visits
from meshlife.analysis.improve.delivery_notes import with_delivery_notes
from meshlife.analysis.improve.foresight import review_work
from meshlife.analysis.improve.goals import Target, choose_goal, parse_aim
from meshlife.analysis.improve.interval import SEARCH_SEED, longest_interval
from meshlife.analysis.improve.moves import free_id
from meshlife.analysis.improve.request import FLAGS, Request, can_relay
from meshlife.analysis.improve.scoring import Scorer
from meshlife.analysis.improve.search import PlanSearch
from meshlife.analysis.improve.sites import Places, SitesLike
from meshlife.analysis.improve.work import SearchBudget, despite_a_stop
from meshlife.analysis.improve.worth import LeastGain
from meshlife.analysis.simulators import simulator_for
from meshlife.analysis.study import RequirementLike, Study, Times, search_effort
from meshlife.engines.montecarlo.effort import Effort, EffortOptions
from meshlife.engines.montecarlo.workers import Workers
from meshlife.engines.problem import settled_requirement
from meshlife.model.energy import has_batteries
from meshlife.model.errors import InputError
from meshlife.model.network import Network, checked
from meshlife.model.solar import is_solar
from meshlife.model.units import Assignments, format_duration
from meshlife.results.plan import Goal, Plan, SearchReport, VisitPlan
from meshlife.results.sizing import SizingPlan


def improve(
    network: Network,
    *,
    add_relays: int | None = None,
    add_sinks: int | None = None,
    add_links: int | None = None,
    upgrade: int | None = None,
    remove: bool = False,
    visits: bool = False,
    sites: SitesLike | None = None,
    within: str | os.PathLike[str] | None = None,
    upgrade_to: Assignments = (),
    costs: Assignments = (),
    budget: float | str | None = None,
    goal: str | None = None,
    target: Target | None = None,
    spare: int = 0,
    least_gain: float | str | None = None,
    require: RequirementLike | None = None,
    at: Times | None = None,
    exhaustive: bool | None = None,
    runs: int | None = None,
    precision: float | str | None = None,
    seed: int = 0,
    threads: int | None = None,
    executor: Any = None,
    progress: Callable[[int, int], None] | None = None,
) -> Plan | VisitPlan | SizingPlan:
    """Return the changes that do most for a network, in order, each with its gain.

    With no count, it tries the moves that the input allows and returns the best five. The plan is
    the best found, unless `search["tried_all"]`. Its figures come from random numbers that the
    search never saw, and are the same on any thread count. Other arguments are those of `assess`.

    With solar nodes it makes no moves, but finds the cheapest panels and cells for a `target` of
    availability, by default "99.9%", at the `costs` `panel_per_watt` and `cell_per_watt_hour`.

    Parameters
    ----------
    network : Network
        From `read`, or built in the program.
    add_relays, add_sinks, add_links, upgrade : int, optional
        The most changes of each kind.
    remove : bool, default False
        Find the relays that can go while the `target` holds.
    visits : bool, default False
        In place of any move, find the longest time between visits that holds the `target`, which
        is then the share of the time that the network works. With a cost of a `visit`, `node` or
        `cell`, find the interval and the threshold for cells that hold it at the least cost, with
        the targets of named requirements. Those costs and a bare share as `target` imply it.
    sites : str, path, Network or array, optional
        Where new nodes may stand; as an array, in the network's coordinates. By default, proposed.
    within : str or path, optional
        A GeoJSON or KML file of polygons, inside which new nodes must stand.
    upgrade_to : dict or list of str, optional
        A better `life`, `up`, `battery`, `report_every` or `mast`. Each is a move of its own.
    costs : dict or list of str, optional
        Of a `relay`, `sink`, `upgrade`, `link` or `link_per_km`, or of a `visit`, `node` or
        `cell`, over those in `[costs]`.
    budget : float, optional
        The most that the changes may cost.
    goal : {"works", "mttf", "b10", "cut_off", "delivery", "single_points"}, optional
        "works" and "delivery" count at the last of `at`. The default is "cut_off" without a stated
        requirement, "works" with `at` or if nothing ages, and else "mttf". "single_points" aims
        at outliving the loss of any one router.
    target : str, float or dict, optional
        Such as "works=0.99", "mttf=5 years" or "delivery=95%", to find the cheapest plan for it.
    spare : int, default 0
        Judge delivery without so many sinks, 2 at most: those that are missed most, old or new.
    least_gain : float or str, optional
        The least gain that is `worthwhile`: a share of the goal's figure, by default "1%", or for
        a life a time. The plan itself does not depend on it.
    exhaustive : bool, optional
        Whether to try every plan. By default that is done if they are few.
    require, at, runs, precision, seed, threads, executor, progress
        As for `assess`.

    Returns
    -------
    Plan, VisitPlan or SizingPlan
        The second with `visits`, and the third with solar nodes. After Ctrl-C, a `Plan` is the
        best that was found until then, with rough figures.

    Raises
    ------
    InputError
        If the arguments contradict each other, or the network allows none of the moves.
    LimitError
        If the network is past a stated limit of the method.

    Examples
    --------
    >>> chain = meshlife.Network.from_links([("gw", "a"), ("a", "b")], sinks=["gw"], up=0.9)
    >>> plan = meshlife.improve(chain, add_links=1, require="reach=b")
    >>> plan.changes[0].ends, round(plan.after.works[0].value, 3)
    (['gw', 'b'], 0.981)
    """
    options = EffortOptions(
        runs=runs,
        precision=precision,
        seed=seed,
        threads=threads,
        executor=executor,
        progress=progress,
    )
    counts = {"relay": add_relays, "sink": add_sinks, "link": add_links, "upgrade": upgrade}
    if checked(network).in_rounds:
        raise InputError(
            "improve adds paths, and in rounds any node reaches any other already",
            "Try other sinks, batteries or policies with 'meshlife sweep' or 'meshlife compare'.",
            network.origin.path,
        )
    if is_solar(network):
        from meshlife.analysis.sizing.run import size_boxes

        others: dict[str, object] = {FLAGS[kind]: count for kind, count in counts.items()}
        others |= {"--remove": remove or None, "--visits": visits or None, "--spare": spare or None}
        others |= {"--sites": sites, "--upgrade-to": upgrade_to or None, "--budget": budget}
        others |= {"--goal": goal, "--least-gain": least_gain, "--at": at, "exhaustive": exhaustive}
        others["--within"] = within
        return size_boxes(network, require, target, costs, others, options)
    adds = bool(upgrade_to) or any(
        it is not None for it in (*counts.values(), sites, within, budget)
    )
    other_aims = adds or remove or spare or goal is not None
    priced = None if other_aims else priced_for_visits(network, costs)
    if priced is not None and (visits or is_availability(target)):
        network, costs, visits = priced, (), True
    if visits and (other_aims or costs):
        raise InputError(
            "--visits cannot be combined with other moves, goals or costs",
            "Make the other changes first, with --out, and then plan the visits. They take the "
            "--cost of a visit, a node and a cell, and with those of a sink.",
        )
    least = LeastGain.parse(least_gain)
    if least_gain is not None and (visits or remove):
        raise InputError(
            f"{'--visits' if visits else '--remove'} buys nothing, and is judged by its target",
            "Leave --least-gain out.",
            place="--least-gain",
        )
    lacks_a_gateway = not (checked(network).sinks or can_relay(network) or visits or remove)
    if lacks_a_gateway:  # without which such a network cannot even be simulated
        network = _with_stand_in(network)
    study = Study.of(network, require=require, at=at)
    if visits and priced is not None:
        from meshlife.analysis.improve.cheapest.plan import cheapest_visits

        return cheapest_visits(study, target, options)
    if visits:
        return longest_interval(study, target, options)
    if remove:
        _check_removal(target, adds=adds)
    if "availability" in str(target).lower():
        raise InputError(
            "a target of availability is met by visits, which are planned apart from other moves",
            "Give --visits alone, or their prices, as in --cost visit=2500 --cost node=1800.",
            place="--target",
        )
    asked = parse_aim(goal, target, spare)
    if asked.single_points and least.stated:
        raise InputError(
            "a change that removes a single point of failure always counts",
            "Leave --least-gain out.",
            place="--least-gain",
        )
    if asked.figure == "delivery" and study.invented_life and not any(study.asked_times):
        study = _as_stated(study)
    request = Request.of(
        study.stated,
        counts,
        upgrade_to=upgrade_to,
        costs=costs,
        budget=budget,
        has_sites=sites is not None,
        has_target=target is not None and not remove,
        aim=asked,
    )
    base, stand_in = _frozen(study, first_sink=not remove and request.allows("sink"))
    if lacks_a_gateway:
        stand_in = len(base) - 1
    study = study.about(base)
    simulator, effort = study.simulator, search_effort(study, **options)
    effort = replace(effort, headlines_only=True)
    search_seed = effort.seed ^ SEARCH_SEED
    changes_lives = has_batteries(base) or (request.allows("upgrade") and not request.masts_alone)
    aim = choose_goal(study, search_seed, asked, changes_lives=changes_lives)
    least.check(aim)
    if aim.is_life:
        simulator.check_lives_rank_designs()
    if remove:
        catalogue = candidates.removals(base, simulator.problem, request.costs.relay)
    else:
        places = Places.of(sites, within)
        catalogue = candidates.catalogue_of(
            base, simulator.problem, request, places, stand_in, aim, search_seed
        )
        request.limits.check_budget(catalogue)
    scorer = Scorer.of(catalogue, simulator, aim, search_seed)
    found = _search(study, scorer, request, effort, remove=remove, exhaustive=exhaustive)
    review = Review(study, scorer, found, least, effort, options)
    plan = despite_a_stop(lambda: plan_of(review, request), effort)
    named = asked.figure is not None
    plan = despite_a_stop(lambda: with_delivery_notes(plan, study, scorer, named=named), effort)
    return _with_choices(plan, aim, named=named, timed=bool(study.asked_times))


def _as_stated(study: Study) -> Study:
    """Return the study without its invented life, which delivery at the start does not need."""
    ready = replace(study.stated, requirement=study.simulator.network.requirement)
    return replace(study, simulator=simulator_for(ready), invented_life=False)


def _with_choices(plan: Plan, aim: Goal, *, named: bool, timed: bool) -> Plan:
    """Say what was chosen on the user's behalf: the goal, or the time at which a target counts."""
    if aim.target is not None and plan.ages and not (timed or aim.is_life):
        when = format_duration(aim.time_s) if aim.time_s else "the start"
        note = f"The target names no time, so it was judged at {when}. Set the time with --at."
        if plan.invented_life:  # which set that time, so one screen does not show it
            return replace(plan, assumptions=(note, *plan.assumptions))
        return replace(plan, warnings=(note, *plan.warnings))
    if not named and aim.figure in {"cut_off", "reporting"}:
        note = (
            "No requirement is stated, so the plan aims to keep nodes in reach. "
            "--require or --goal sets another aim."
        )
        return replace(plan, assumptions=(note, *plan.assumptions))
    return plan


def _check_removal(target: Target | None, *, adds: bool) -> None:
    if target is None:
        raise InputError(
            "nothing says what must still hold",
            "Add a target, as in --target works=0.99 --at '2 years'.",
            place="--remove",
        )
    if adds:
        raise InputError(
            "one plan cannot both add and remove",
            "Add first, with --out plan.toml, and then use --remove on that file.",
            place="--remove",
        )


def _frozen(study: Study, *, first_sink: bool) -> tuple[Network, int]:
    """Return the network under a requirement that no move can alter, and its stand-in sink."""
    base, stated = baseline(study.simulator), study.stated
    if base.requirement.connect == "all":
        base = base.with_requirement({"connect": base.ids[~base.unknown].tolist()})
    if base.sinks or not first_sink:
        return base, -1
    base = _with_stand_in(base)
    if stated.requirement.kind is None:
        unsettled = replace(base, requirement=stated.requirement)
        base = replace(base, requirement=settled_requirement(unsettled))
    return base, len(base) - 1


def _with_stand_in(network: Network) -> Network:
    """Return the network with a dead sink, which a plan's first real one replaces."""
    return network.add_nodes([free_id("none yet", set(network.ids.tolist()))], role="sink", up=0)


def _search(
    study: Study,
    scorer: Scorer,
    request: Request,
    effort: Effort,
    *,
    remove: bool,
    exhaustive: bool | None,
) -> Found:
    budget = SearchBudget(effort, partial(review_work, study, scorer, effort))
    with Workers(scorer, effort.threads, effort.executor) as workers:
        search = PlanSearch(scorer, workers, effort, budget, frugal=not request.asked)
        with effort.until_stopped():
            if remove:
                search.remove()
            else:
                search.add(request.limits, exhaustive=exhaustive)
            order = search.in_order(search.best, request.limits)
            waits = search.waits(order)
    effort.foresee(0)
    if effort.stop.is_set():
        order, waits = search.as_taken(), [False] * len(search.best)
    is_exact = all(score.exact for score in search.scores.values())
    report = SearchReport(
        tried_all=search.tried_all,
        plans=len(search.scores),
        candidates=dict(Counter(move.kind for move in scorer.catalogue.moves)),
        most_changes=None if remove else request.limits.total,
        budget=request.limits.budget,
        method="exact" if is_exact and (search.scores or scorer.exact) else "simulated",
        removing=remove,
        fails_outright=bool(order) and search.scores[search.best].merit < 0,
    )
    if scorer.catalogue.sites is not None:
        report["sites"] = scorer.catalogue.sites
    if effort.stop.is_set():
        report["cut_short"] = "interrupted"
    elif search.cut_short:
        report["cut_short"] = "capped"
    return Found(order, waits, report)
