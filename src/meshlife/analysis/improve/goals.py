"""What a plan is for: the figure to raise, the time at which it counts, and any target."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from meshlife.analysis.improve.work import FEWEST_RUNS
from meshlife.analysis.simulators.base import Evaluation, Simulator
from meshlife.analysis.study import Study
from meshlife.engines.montecarlo.budget import PILOT_WORK, runs_within
from meshlife.model.errors import InputError, LimitError, check_keys, located
from meshlife.model.estimate import Estimate
from meshlife.model.settings import parse_amount
from meshlife.model.targets import target_assignments
from meshlife.model.units import (
    dimension_of,
    parse_count,
    parse_probability,
    to_si,
)
from meshlife.results.plan import Goal

Target = Mapping[str, Any] | str | float

GOALS = ("works", "mttf", "b10", "cut_off", "delivery")
MOST_SPARE = 2
_MOST_PILOT_RUNS = 1024
_TELLING_SHARE = 0.75  # of the nodes still usable: enough have failed for the layout to matter


def figure_of(goal: Goal, found: Evaluation, times: Sequence[float]) -> Estimate:
    """Return the figure that a target is about, from an evaluation at these times."""
    if goal.is_life:
        return found.mttf if goal.figure == "mttf" else found.b10
    over_time = found.works if goal.figure == "works" else found.cut_off
    return over_time.item(times.index(goal.time_s))


def parse_target(given: Target, usual: str = "works") -> tuple[str, float]:
    """Return the figure and its value. A bare chance is the `usual` one, and a time `mttf`."""
    with located(place="--target"):
        stated = target_assignments(given, "mttf" if dimension_of(given) == "time" else usual)
        check_keys(stated, GOALS, "target")
        if len(stated) != 1:
            raise InputError("a plan has one target", "Write, say, works=0.99 or 'mttf=5 years'.")
        [(figure, value)] = stated.items()
        if figure == "cut_off":
            return figure, parse_amount(value)
        if figure in {"works", "delivery"}:
            return figure, parse_probability(value)
        return figure, to_si(value, "time")


class Aim(NamedTuple):
    """As much of a goal as the user has named."""

    figure: str | None
    target: float | None
    spare: int
    single_points: bool = False


def parse_aim(figure: str | None, target: Target | None, spare: int) -> Aim:
    """Check `--goal`, `--target` and `--spare` against each other."""
    with located(place="--goal"):
        figure = figure.lower().replace("-", "_") if figure else None
        check_keys([figure] if figure else [], (*GOALS, "single_points"), "goal")
    least = None
    with located(place="--spare"):
        if (spare := parse_count(spare)) > MOST_SPARE:
            raise LimitError(f"at most {MOST_SPARE} sinks can be spare", "Ask for fewer.")
    if target is not None:
        is_delivery = figure == "delivery" or (figure is None and spare)
        aimed, least = parse_target(target, "delivery" if is_delivery else "works")
        if figure not in {None, aimed}:
            raise InputError(
                f"the goal is {figure}, and the target is {aimed}", "Leave --goal out."
            )
        figure = aimed
    if spare and figure not in {None, "delivery"}:
        raise InputError(
            f"it is about delivery, and the goal is {figure}",
            "Aim at delivery, as in --target delivery=95%, or let the sinks fail with a life.",
            place="--spare",
        )
    if figure == "single_points":
        return Aim("cut_off", None, 0, single_points=True)
    return Aim("delivery" if spare else figure, least, spare)


def _delivery_goal(study: Study, seed: int, aim: Aim) -> Goal:
    """Without a time, a target counts at the start, since dead nodes soon put it out of reach."""
    simulator, time = study.simulator, 0.0
    if simulator.carrier is None:
        has_sink = simulator.problem.has_sink
        raise InputError(
            "delivery cannot be told under a routing function"
            if has_sink
            else "delivery is about reports that reach a sink, and there is none",
            "Name a policy instead." if has_sink else "Name one with --sink, or add --add-sinks N.",
        )
    if study.asked_times:
        time = study.times[-1]
    elif simulator.ages and aim.target is None:
        time = _telling_time(simulator, study.times, seed)
    return Goal("delivery", time, aim.target, aim.spare)


def choose_goal(study: Study, seed: int, aim: Aim, *, changes_lives: bool) -> Goal:
    """Return the goal that was named, or else the one that suits the network."""
    if aim.figure == "delivery":
        return _delivery_goal(study, seed, aim)
    simulator, times, has_times = study.simulator, study.times, bool(study.asked_times)
    figure, least = aim.figure, aim.target
    runs = runs_within(PILOT_WORK / 2, simulator.life_work, FEWEST_RUNS, _MOST_PILOT_RUNS)
    lives = simulator.lives(runs, seed)
    endless = not simulator.ages or bool(np.isinf(lives).any())
    if figure is None and not study.stated.requirement.is_stated:
        figure = "cut_off"
    elif figure is None:
        figure = "works" if has_times or endless else "mttf"
    if figure in {"mttf", "b10"} and (not simulator.ages or (figure == "mttf" and endless)):
        raise InputError(
            "the network may last for ever, so its life cannot be made longer",
            "Aim at the chance that it works (works), or give the nodes a life with --node-life.",
        )
    if figure == "cut_off" and changes_lives and least is None:
        figure = "reporting"
    typical = float(np.median(lives))
    if has_times:
        time = times[-1]
    elif not simulator.ages:
        time = 0.0
    elif figure in {"cut_off", "reporting"} or not 0 < typical < math.inf:
        time = _telling_time(simulator, times, seed)
    elif figure == "works":
        time = min(times[1:] or times, key=lambda t: abs(np.mean(lives > t) - _TELLING_SHARE))
    else:
        time = typical
    return Goal(figure, time, least, single_points=aim.single_points)


def _telling_time(simulator: Simulator, times: Sequence[float], seed: int) -> float:
    """Return the time at which about a quarter of what fails with age has failed."""
    work = simulator.outcomes_work(times)
    runs = runs_within(PILOT_WORK / 2, work, FEWEST_RUNS, _MOST_PILOT_RUNS)
    alive = simulator.survivors(times, runs, seed)
    distance = np.abs(alive / max(alive[0], 1e-300) - _TELLING_SHARE)
    return max(time for time, off in zip(times, distance, strict=True) if off == distance.min())
