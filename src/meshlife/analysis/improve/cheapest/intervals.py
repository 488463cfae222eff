"""The times between visits that a scan may try."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from meshlife.analysis.improve.bisection import Bisection, VisitAim, rounded, visited_every
from meshlife.analysis.simulators.maintained import MaintainedSimulator
from meshlife.engines.maintenance.renewal import DIGITS
from meshlife.engines.montecarlo.effort import Effort
from meshlife.model.laws import FIXED
from meshlife.model.network import Network
from meshlife.model.units import DAY

_HOUR = 3600.0
_MOST_FIXED_LIVES, _MOST_VISITS_IN_A_LIFE = 3, 64


@dataclass(frozen=True)
class Intervals:
    """Round times from `shortest` to `longest`.

    Under a `horizon`, the cost is a sawtooth. It drops by a visit just past horizon / n, where the
    visits also divide the horizon most evenly, so those intervals are tried before any others.
    """

    first: float
    shortest: float
    longest: float
    horizon: float | None
    in_step: tuple[float, ...]  # longest first: a visit comes just as parts of a fixed life end

    @classmethod
    def of(cls, network: Network, aim: VisitAim) -> Intervals:
        """Return the intervals that suit a network."""
        span = Bisection(network, aim, Effort())
        simulator = MaintainedSimulator(visited_every(network, span.step))
        horizon, laws = simulator.window.horizon, simulator.problem.nodes.life
        lives, counts = np.unique(laws["scale"][laws["kind"] == FIXED], return_counts=True)
        in_step = [
            _rounded_up(life / visits)
            for life in lives[np.argsort(-counts, kind="stable")][:_MOST_FIXED_LIVES].tolist()
            for visits in range(1, _MOST_VISITS_IN_A_LIFE + 1)
            if life / visits > span.shortest
        ]
        longest = span.longest_tried if horizon is None else _just_past(horizon)
        shortest = min(span.shortest, longest)
        in_step = sorted({every for every in in_step if every <= longest}, reverse=True)
        return cls(span.step, shortest, longest, horizon, tuple(in_step))

    def near(self, every: float) -> float:
        """Return an interval close to this one: the start of a tooth, if the cost has any."""
        every = min(max(every, self.shortest), self.longest)
        if self.horizon is None:
            return rounded(every)
        return _just_past(self.horizon / max(round(self.horizon / every), 1))

    def beyond(self, every: float, ratio: float) -> float | None:
        """Return another interval about `ratio` times this one, or None at the end of the span."""
        wanted = every * ratio
        while self.shortest < wanted < self.longest and not _is_past(
            self.near(wanted), every, ratio
        ):
            wanted *= ratio
        return self.near(wanted) if _is_past(self.near(wanted), every, ratio) else None

    def between(self, shorter: float, longer: float) -> float | None:
        """Return the roundest interval near the middle of two, if there is any."""
        middle, unit = math.sqrt(shorter * longer), _unit(shorter)
        whole_days = max(round(middle / DAY), math.floor(shorter / DAY) + 1) * DAY
        options = self.near(middle), whole_days, round(middle / unit) * unit
        return next((every for every in options if shorter < every < longer), None)


def visits_within(horizon: float, every: float) -> int:
    """Return how many visits a horizon holds. One that falls on its end counts."""
    return math.floor(round(horizon / every, DIGITS))


def _is_past(other: float, every: float, ratio: float) -> bool:
    return other > every if ratio > 1 else other < every


def _unit(every: float) -> float:
    """Return the largest round step that is at most about 1% of a time."""
    steps = DAY, DAY / 2, DAY / 4, _HOUR, 600.0, 60.0, 10.0, 1.0
    return next((step for step in steps if every >= 80 * step), 1e-3)


def _rounded_up(every: float) -> float:
    unit = _unit(every)
    return math.ceil(round(every / unit, DIGITS)) * unit


def _just_past(every: float) -> float:
    unit = _unit(every)
    return (math.floor(round(every / unit, DIGITS)) + 1) * unit
