"""What a plan is for: the figure to raise, the time at which it counts, and any target."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from meshlife.analysis.improve.request import assignments
from meshlife.analysis.simulators.base import Simulation
from meshlife.analysis.simulators.hardware import Evaluation
from meshlife.model.costs import parse_cost
from meshlife.model.errors import InputError, check_keys, located
from meshlife.model.estimate import Estimate
from meshlife.model.units import dimension_of, parse_probability, to_si

Target = Mapping[str, Any] | str | float

GOALS = ("works", "mttf", "b10", "cut_off")
_PILOT_WORK = 1_000_000  # nodes and links, times runs
_TELLING_SHARE = 0.75  # of the nodes still usable: enough have failed for the layout to matter


@dataclass(frozen=True)
class Goal:
    """`figure` is one of GOALS, or "reporting": the sensing nodes that reach.

    That stands in for "cut_off" where a change bears on which nodes live, since a node that dies
    sooner is cut off less. For a life, `time_s` is when the nodes that benefit are counted.
    """

    figure: str
    time_s: float
    target: float | None = None

    @property
    def is_life(self) -> bool:
        """Whether the figure is a time."""
        return self.figure in {"mttf", "b10"}

    def estimate(self, found: Evaluation, place: int) -> Estimate:
        """Return the figure that a target is about. `place` is that of the goal's time."""
        figure = getattr(found, self.figure)
        return figure if self.is_life else figure.item(place)

    def reached_by(self, value: float) -> bool:
        """Return whether a value of the figure meets the target."""
        assert self.target is not None
        slack = 1e-13 * self.target
        if self.figure == "cut_off":
            return value <= self.target + slack
        return value >= self.target - slack

    def verdict(self, estimate: Estimate, caution: float = 1.0) -> str:
        """Return "met", "missed", or "unsure" if the interval times `caution` holds the target."""
        if estimate.method == "exact" or estimate.unbounded:
            return "met" if self.reached_by(estimate.value) else "missed"
        ends = (
            estimate.value + caution * (e - estimate.value) for e in (estimate.low, estimate.high)
        )
        return ("missed", "unsure", "met")[sum(map(self.reached_by, ends))]


def parse_target(given: Target) -> tuple[str, float]:
    """Return the figure and its value. A bare chance is `works`, and a bare time `mttf`."""
    with located(place="--target"):
        if not isinstance(given, Mapping) and "=" not in str(given):
            given = {"mttf" if dimension_of(given) == "time" else "works": given}
        if isinstance(given, str):
            key, _, rest = given.partition("=")
            key = key.strip().lower()
            given = f"{key.removesuffix('<' if key.startswith('cut') else '>')}={rest}"
        stated = assignments(given, "--target", "works=0.99")  # type: ignore[arg-type]
        check_keys(stated, GOALS, "target")
        if len(stated) != 1:
            raise InputError("a plan has one target", "Write, say, works=0.99 or 'mttf=5 years'.")
        [(figure, value)] = stated.items()
        if figure == "cut_off":
            return figure, parse_cost(value)
        return figure, parse_probability(value) if figure == "works" else to_si(value, "time")


def choose_goal(
    simulation: Simulation,
    times: Sequence[float],
    seed: int,
    *,
    figure: str | None,
    target: Target | None,
    has_requirement: bool,
    has_times: bool,
    changes_lives: bool,
) -> Goal:
    """Return the goal that was named, or else the one that suits the network."""
    with located(place="--goal"):
        figure = figure.lower().replace("-", "_") if figure else None
        check_keys([figure] if figure else [], GOALS, "goal")
    least = None
    if target is not None:
        aimed, least = parse_target(target)
        if figure not in {None, aimed}:
            raise InputError(
                f"the goal is {figure}, and the target is {aimed}", "Leave --goal out."
            )
        figure = aimed
    runs = min(1024, max(8, _PILOT_WORK // simulation.parts))
    lives = simulation.lives(runs, seed)
    endless = not simulation.ages or bool(np.isinf(lives).any())
    if figure is None:
        figure = "cut_off" if not has_requirement else "works" if has_times or endless else "mttf"
    if figure in {"mttf", "b10"} and (not simulation.ages or (figure == "mttf" and endless)):
        raise InputError(
            "the network may last for ever, so its life cannot be made longer",
            "Aim at the chance that it works (works), or give the nodes a life with --node-life.",
        )
    if figure == "cut_off" and changes_lives and least is None:
        figure = "reporting"
    typical = float(np.median(lives))
    if has_times:
        time = times[-1]
    elif not simulation.ages:
        time = 0.0
    elif figure in {"cut_off", "reporting"} or not 0 < typical < math.inf:
        time = _telling_time(simulation, times, runs, seed)
    elif figure == "works":
        time = min(times[1:] or times, key=lambda t: abs(np.mean(lives > t) - _TELLING_SHARE))
    else:
        time = typical
    return Goal(figure, time, least)


def _telling_time(simulation: Simulation, times: Sequence[float], runs: int, seed: int) -> float:
    """Return the time at which about a quarter of what fails with age has failed."""
    problem = simulation.problem
    if simulation.drains:
        states = [simulation.outcomes(time, min(runs, 64), seed) for time in times]
        alive = np.array([np.mean(state.cut_off + state.reaching) for state in states])
    else:
        groups = problem.nodes, problem.links, problem.shocks
        alive = np.concatenate([p.chances(times)[0][p.ages] for p in groups]).sum(axis=0)
    distance = np.abs(alive / max(alive[0], 1e-300) - _TELLING_SHARE)
    return min(zip(distance, times, strict=True), key=lambda pair: (pair[0], -pair[1]))[1]
