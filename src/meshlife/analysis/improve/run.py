"""`improve`: from a network and what may change, to a plan."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from meshlife.analysis.improve import candidates
from meshlife.analysis.improve.assemble import Found, plan_of
from meshlife.analysis.improve.goals import Goal, Target, choose_goal
from meshlife.analysis.improve.interval import SEARCH_SEED, VisitPlan, longest_interval
from meshlife.analysis.improve.moves import free_id
from meshlife.analysis.improve.request import Assignments, Request
from meshlife.analysis.improve.scoring import Scorer
from meshlife.analysis.improve.search import PlanSearch
from meshlife.analysis.improve.sites import SitesLike
from meshlife.analysis.simulators.base import Simulation
from meshlife.analysis.study import RequirementLike, Times, prepared, times_of
from meshlife.engines.montecarlo.effort import Effort, effort_from
from meshlife.engines.montecarlo.workers import Workers
from meshlife.engines.problem import settled_requirement
from meshlife.model.energy import has_batteries
from meshlife.model.errors import InputError
from meshlife.model.network import Network
from meshlife.model.units import format_duration
from meshlife.results.plan import Plan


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
    upgrade_to: Assignments = (),
    costs: Assignments = (),
    budget: float | str | None = None,
    goal: str | None = None,
    target: Target | None = None,
    require: RequirementLike | None = None,
    at: Times | None = None,
    exhaustive: bool | None = None,
    runs: int | None = None,
    precision: float | str | None = None,
    seed: int = 0,
    threads: int | None = None,
    executor: Any = None,
    progress: Callable[[int, int], None] | None = None,
) -> Plan | VisitPlan:
    """Return the changes that do most for a network, in order, each with its gain.

    With no count, it tries the moves that the input allows and returns the best five. The plan is
    the best found, unless `search["tried_all"]`. Its figures come from random numbers that the
    search never saw, and are the same on any thread count. Other arguments are those of `assess`.

    Parameters
    ----------
    add_relays, add_sinks, add_links, upgrade : the most changes of each kind.
    remove : find the relays that can go while the `target` holds.
    visits : in place of any move, find the longest time between visits that holds the `target`,
        which is then the share of the time that the network works.
    sites : where new nodes may stand: a file, a network, or positions in the network's coordinates.
    upgrade_to : a better `life`, `up`, `battery` or `report_every`. Each is a move of its own.
    costs : of a `relay`, `sink`, `upgrade`, `link` or `link_per_km`, over those in `[costs]`.
    budget : the most that the changes may cost.
    goal : "works" (at the last of `at`), "mttf", "b10" or "cut_off". By default it is "cut_off"
        without a stated requirement, "works" with `at` or if nothing ages, and else "mttf".
    target : such as "works=0.99" or "mttf=5 years", to find the cheapest plan that meets it.
    exhaustive : whether to try every plan. By default that is done if they are few.

    Examples
    --------
    >>> chain = Network.from_links([("gw", "a"), ("a", "b")], sinks=["gw"], up=0.9)
    >>> plan = improve(chain, add_links=1, require="reach=b")
    >>> plan.changes[0].ends, round(plan.after.works[0].value, 3)
    (['gw', 'b'], 0.981)
    """
    effort = effort_from(
        runs=runs,
        precision=precision,
        seed=seed,
        threads=threads,
        executor=executor,
        progress=progress,
    )
    if visits:
        moves = add_relays, add_sinks, add_links, upgrade, sites, budget, goal
        if remove or upgrade_to or costs or any(move is not None for move in moves):
            raise InputError(
                "--visits cannot be combined with other moves, goals or costs",
                "Make the other changes first, with --out, and then plan the visits.",
            )
        options = vars(effort) | {"precision": precision}
        return longest_interval(network, target, require=require, at=at, **options)
    base = prepared(network, require)
    stated = network if require is None else network.with_requirement(require)
    counts = {"relay": add_relays, "sink": add_sinks, "link": add_links, "upgrade": upgrade}
    if remove:
        _check_removal(target, [*counts.values(), sites, budget, upgrade_to or None])
    request = Request.of(
        stated,
        counts,
        upgrade_to=upgrade_to,
        costs=costs,
        budget=budget,
        has_sites=sites is not None,
        has_target=target is not None and not remove,
    )
    base, stand_in = _frozen(base, stated, first_sink=not remove and _adds(request, "sink"))
    simulation, asked = Simulation(base), times_of(at) if at is not None else ()
    times = asked or simulation.default_times()
    search_seed = effort.seed ^ SEARCH_SEED
    aim = choose_goal(
        simulation,
        times,
        search_seed,
        figure=goal,
        target=target,
        has_requirement=stated.requirement.kind is not None,
        has_times=bool(asked),
        changes_lives=has_batteries(base) or _adds(request, "upgrade"),
    )
    if simulation.visits and aim.is_life:
        simulation.visits.check_lives()
    if remove:
        catalogue = candidates.removals(base, simulation.problem, request.costs.get("relay"))
        files: tuple[str, ...] = ()
    else:
        catalogue, files = candidates.catalogue_of(
            base, simulation.problem, request, sites, stand_in
        )
        request.limits.check_budget(catalogue)
    scorer = Scorer.of(catalogue, simulation, aim, search_seed)
    found = _search(scorer, request, effort, remove=remove, exhaustive=exhaustive)
    plan = plan_of(stated, scorer, request.limits, found, times, effort, files)
    return _with_choices(plan, aim, named=bool(goal or target is not None), timed=bool(asked))


def _with_choices(plan: Plan, aim: Goal, *, named: bool, timed: bool) -> Plan:
    """Say what was chosen on the user's behalf: the goal, or the time at which a target counts."""
    if aim.target is not None and plan.ages and not (timed or aim.is_life):
        when = format_duration(aim.time_s) if aim.time_s else "the start"
        note = f"The target names no time, so it was judged at {when}. Set the time with --at."
        return replace(plan, warnings=(note, *plan.warnings))
    if not named and aim.figure in {"cut_off", "reporting"}:
        note = (
            "No requirement is stated, so the plan aims to keep nodes in reach. "
            "--require or --goal sets another aim."
        )
        return replace(plan, assumptions=(note, *plan.assumptions))
    return plan


def _adds(request: Request, kind: str) -> bool:
    return bool(request.limits.counts.get(kind))


def _check_removal(target: Target | None, others: Sequence[Any]) -> None:
    if target is None:
        raise InputError(
            "nothing says what must still hold",
            "Add a target, as in --target works=0.99 --at '2 years'.",
            place="--remove",
        )
    if any(other is not None for other in others):
        raise InputError(
            "one plan cannot both add and remove",
            "Add first, with --out plan.toml, and then use --remove on that file.",
            place="--remove",
        )


def _frozen(base: Network, stated: Network, *, first_sink: bool) -> tuple[Network, int]:
    """Return the network under a requirement that no move can alter, and its stand-in sink."""
    if base.requirement.connect == "all":
        base = base.with_requirement({"connect": base.ids[~base.unknown].tolist()})
    if base.sinks or not first_sink:
        return base, -1
    base = base.add_nodes([free_id("none yet", set(base.ids.tolist()))], role="sink", up=0)
    if stated.requirement.kind is None:
        unsettled = replace(base, requirement=stated.requirement)
        base = replace(base, requirement=settled_requirement(unsettled))
    return base, len(base) - 1


def _search(
    scorer: Scorer, request: Request, effort: Effort, *, remove: bool, exhaustive: bool | None
) -> Found:
    with Workers(scorer, effort.threads, effort.executor) as workers:
        search = PlanSearch(scorer, workers, effort, frugal=not request.asked)
        try:
            if remove:
                search.remove()
            else:
                search.add(request.limits, exhaustive=exhaustive)
            best, interrupted = search.best, False
            order = search.in_order(best, request.limits)
            waits = search.waits(order)
        except KeyboardInterrupt:
            order, waits, interrupted = list(search.best), [False] * len(search.best), True
    kinds = [move.kind for move in scorer.catalogue.moves]
    facts = {
        "tried_all": search.tried_all,
        "plans": len(search.scores),
        "candidates": {kind: kinds.count(kind) for kind in dict.fromkeys(kinds)},
        "most_changes": None if remove else request.limits.total,
        "budget": request.limits.budget,
        "method": "exact" if all(s.exact for s in search.scores.values()) else "simulated",
        "removing": remove,
        "fails_outright": bool(order) and search.scores[search.best].merit < 0,
    }
    return Found(order, waits, facts, interrupted)
