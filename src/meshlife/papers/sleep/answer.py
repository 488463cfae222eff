"""Poses a sleep problem to the engines, and gathers the answer."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from meshlife.engines.montecarlo.effort import EffortOptions, effort_from
from meshlife.engines.problem import Problem, settled_requirement
from meshlife.formats.registry import format_of
from meshlife.model.arrays import Floats
from meshlife.model.charts import Chart, Series
from meshlife.model.energy import has_batteries
from meshlife.model.errors import InputError, located
from meshlife.model.estimate import Estimates, opposite
from meshlife.model.network import Network
from meshlife.model.notes import Guess, listed
from meshlife.model.today import check_state
from meshlife.model.units import format_duration
from meshlife.papers.chances import allowed_by
from meshlife.papers.inputs import example_guesses, unused_effort
from meshlife.papers.sleep.parameters import SleepParameters, sleeper_rows
from meshlife.papers.sleep.planning import SleepPlan, chain_plan, choose_model, network_plan
from meshlife.papers.sleep.reliability import Reliability, at_instant
from meshlife.papers.sleep.result import PublishedSleep, SleepResult
from meshlife.results.facts import NetworkFacts, provenance

_MOST_BARS = 200


def answer(sleep: SleepParameters, method: str, effort: EffortOptions) -> SleepResult:
    """Return the result of `Sleep.solve`."""
    network, objective = sleep._network(), sleep._objective
    with located(file=network.origin.path):
        plan = _plan(sleep, network, method, effort)
    assert plan.common.least_safe
    rows = sleeper_rows(network)
    ids, names = network.ids[rows].tolist(), network.names[rows].tolist()

    def shown(values: Floats) -> Any:
        return dict(zip(ids, values.tolist(), strict=True)) if objective else float(values[0])

    literal = next(
        max(low, sleep.floor) for low, high in plan.common.intervals if high >= sleep.floor
    )
    published = np.full(rows.size, literal) if objective != "sum" else plan.symmetric
    return SleepResult(
        network=NetworkFacts.of(network),
        requirement=settled_requirement(network).to_dict(),
        target=sleep.target,
        sleepers=rows.size,
        objective=objective,
        floor=sleep.floor,
        awake=shown(plan.awake),
        total_awake=float(plan.awake.sum()),
        optimal=plan.optimal,
        works=opposite(plan.fails),
        fails=plan.fails,
        common_awake=plan.common.least_safe,
        feasible_intervals=plan.common.intervals,
        service_life_s=sleep.service_life,
        sleep_time_s=sleep.service_life and shown(sleep.service_life * plan.asleep),
        names={i: name for i, name in zip(ids, names, strict=True) if objective and name != i},
        published=PublishedSleep(None, None)
        if published is None
        else PublishedSleep(shown(published), float(published.sum())),
        guesses=(*example_guesses(network.origin), *_guesses(network)),
        charts=tuple(_charts(plan, sleep.target, names if objective else [])),
        assumptions=(plan.method, *_assumptions(sleep, network), *_notes(network, "assumption")),
        warnings=(
            *_warnings(sleep, network, plan),
            *(() if plan.runs else unused_effort(effort)),
            *_notes(network, "warning"),
        ),
        provenance=provenance(network.origin, effort.get("seed", 0), plan.runs),
        _origin=network.origin,
    )


def _plan(
    sleep: SleepParameters, network: Network, method: str, options: EffortOptions
) -> SleepPlan:
    effort, allowed = effort_from(**options), allowed_by(sleep.target)
    if sleep.chain and method != "simulate":
        return chain_plan(sleep.chain, allowed, sleep.floor)
    if not len(network.ends):
        raise InputError("the network has no links", "Add links, or positions and --range 8m.")
    check_state(network)
    problem = at_instant(Problem.of(network), sleep.at or 0.0)
    sleepers = np.searchsorted(problem.node_rows, sleeper_rows(network))
    if not sleepers.size:
        raise InputError(
            "no node may sleep: each is a sink or has an `up` of its own",
            "Remove `up` from the nodes that may sleep, or move it to [defaults.node].",
        )
    model = choose_model(problem, sleepers, allowed, method, effort, patient="precision" in options)
    plan = network_plan(model, allowed, sleep.floor, sleep._objective, effort.seed)
    if plan is None:
        raise _out_of_reach(network, model)
    return plan


def _out_of_reach(network: Network, model: Reliability) -> InputError:
    fails = model.estimate(model.all_at(1.0))
    if fails.high < 1 - 1e-9:
        digits = 2 - math.floor(math.log10(min(fails.high, 1 - fails.value)))
        about = "" if model.is_exact else "about "
        best = math.floor((1 - fails.high) * 10**digits) / 10**digits
        return InputError(
            f"with every node awake the requirement holds with probability "
            f"{about}{1 - fails.value:.{digits}f}, so none may sleep",
            f"Give a target of up to {best:.{digits}f}, or see `meshlife improve`.",
        )
    cause = "the requirement fails even with every node awake"
    if stranded := _stranded(network, model.problem):
        cause += f": no path leads from {listed(stranded)} to a sink"
    return InputError(
        cause, "Add links or range, or ask for less, as in --require at_least=50%; see `assess`."
    )


def _stranded(network: Network, problem: Problem) -> list[str]:
    from meshlife.engines.dominators import UNREACHED, count_hops

    if not problem.has_sink:
        return []
    order, hops = np.empty((2, problem.size), np.int32)
    usable, limit = problem.nodes.up > 0, problem.criterion.max_hops or problem.size
    count_hops(problem.hears, problem.roles, usable, problem.links.up > 0, limit, order, hops)
    return network.names[problem.node_rows[usable & (hops == UNREACHED)]].tolist()


def _notes(network: Network, kind: str) -> list[str]:
    return [note.text for note in network.origin.notes if note.kind == kind]


def _guesses(network: Network) -> Iterator[Guess]:
    if (network.link_values("derived") == 1).any():
        yield Guess("range", "the links that follow from positions are real")
    elif format_of(network).scanned:
        yield Guess("unseen_links", "the scan shows every link")


def _assumptions(sleep: SleepParameters, network: Network) -> Iterator[str]:
    yield (
        "Nodes sleep at random and independently, not on a shared schedule. The figure is the "
        "chance of working at one instant, not of never failing."
    )
    if sleep.network and sleep.network.requirement.kind is None:
        yield (
            "The requirement is the paper's, which asks nothing of a sleeping node. "
            "Change it with --require."
        )
    if sleep.at:
        yield f"Parts that age are judged at {format_duration(sleep.at)}."


def _warnings(sleep: SleepParameters, network: Network, plan: SleepPlan) -> Iterator[str]:
    resting = int((plan.awake == 0).sum())
    if resting == plan.awake.size:
        yield "No node that may sleep is ever awake, so none of them reports or relays anything."
    elif resting:
        yield "A node that is never awake is no spare. Keep it in use with --floor."
    if sleep.network and sleep.at is None and Problem.of(network).ages:
        yield "Parts with a life are taken as new. Plan for the end of service with --at."
    if has_batteries(network):
        yield "Batteries play no part here: none runs down."


def _charts(plan: SleepPlan, target: float, names: list[str]) -> Iterator[Chart]:
    least = plan.common.intervals[-1][0]
    near = 1 - (1 - least) * np.array([0.25, 0.5, 1, 1.5, 2, 3, 5, 8])
    shares = np.union1d(np.linspace(0, 1, 21 if plan.runs else 101), near[near > 0])
    works = Estimates.gather([opposite(plan.curve(p)) for p in shares.tolist()])
    yield Chart(
        "Reliability with one share for all",
        "Share of the time awake",
        "Chance that the requirement holds",
        [
            Series("This network", shares, works.value, works.low, works.high),
            Series("Target", [0, 1], [target, target], style="dashed"),
        ],
        x_axis="share",
        y_axis="share",
        caption=plan.method,
    )
    if 0 < len(names) <= _MOST_BARS:
        order = np.argsort(-plan.awake, kind="stable")
        bars = Series("Awake", [names[row] for row in order], plan.awake[order], style="bars")
        yield Chart(
            "Each node's share", "Node", "Share of the time awake", [bars], "category", "share"
        )
