"""MTTF and the quantiles of a network's life, from its survival function at chosen times."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev

from meshlife.engines.exact.diagram import Diagram, chances
from meshlife.engines.problem import Problem
from meshlife.model.arrays import Array, Bools, Floats
from meshlife.model.estimate import Estimate
from meshlife.model.laws import FIXED, NEVER, fixed_life, life_at_survival

#: Is told how many times have been evaluated, and may stop the work by raising.
Report = Callable[[int], None]

_TOLERANCE = 1e-9
_DEGREE = 16
_MOST_TIMES = 4000
_CURVE_POINTS = 48
_STATES_PER_REPORT = 100_000_000
_FOREVER = Estimate(math.inf, math.inf, math.inf, "exact")


@dataclass(frozen=True, eq=False)
class Life:
    """A network's life. The figures are None if a failure can make it work again.

    An interval is the error of the quadrature, or the bracket of the quantile.
    """

    mttf: Estimate | None = None
    b10: Estimate | None = None
    median: Estimate | None = None
    curve_times: Floats = field(default_factory=lambda: np.zeros(0))
    curve: Floats = field(default_factory=lambda: np.zeros(0))


class _Curve:
    """The chance of working over time, with every value that was asked for so far."""

    def __init__(self, problem: Problem, diagram: Diagram, report: Report) -> None:
        self.problem, self.diagram, self.report = problem, diagram, report
        self.known: dict[float, float] = {}

    def __call__(self, times: Floats) -> Floats:
        wanted = times.ravel().tolist()
        new = [time for time in dict.fromkeys(wanted) if time not in self.known]
        cost = self.diagram.states + 100 * self.diagram.circuit.parts
        step = max(_STATES_PER_REPORT // cost // 8 * 8, 8)
        for first in range(0, len(new), step):
            self.report(len(self.known))
            some = new[first : first + step]
            works = self.diagram.works(*chances(self.problem, some))
            self.known.update(zip(some, works.tolist(), strict=True))
        return np.reshape([self.known[time] for time in wanted], times.shape)

    def bracket(self, level: float) -> tuple[float, float]:
        """Return the nearest known times before and after the curve falls to `level`."""
        after = min(
            (time for time, works in self.known.items() if works <= level), default=math.inf
        )
        return max((time for time in self.known if time < after), default=0.0), after


def life_of(
    problem: Problem,
    diagram: Diagram,
    most_times: int = _MOST_TIMES,
    report: Report = lambda _: None,
) -> Life:
    """Return the life of a problem, given the diagram of one with the same parts and links.

    The mean is the integral of the chance of working. A life is unbounded if the parts that never
    age can meet the requirement by themselves. Past `most_times` evaluations the quadrature stops,
    with a wider interval.
    """
    groups = problem.nodes, problem.links, problem.shocks
    laws = np.concatenate([parts.life for parts in groups])
    lasting = laws["kind"] == NEVER
    laws, curve = laws[~lasting], _Curve(problem, diagram, report)
    if not problem.monotone:
        end = float(np.median(life_at_survival(laws, 0.05))) if laws.size else 0.0
        return Life(None, None, None, *_chart(curve, 1.05 * end))
    edges = _edges(laws) if laws.size else np.zeros(1)
    first, last = curve(edges)[[0, -1]]
    possible = chances(problem, 0.0)[0][:, 0] > 0
    starts = first > 0 or _works_with(diagram, possible)
    stays = _works_with(diagram, possible & lasting) if laws.size else starts
    mttf = _FOREVER if stays else _mean(curve, edges, most_times) if starts else Estimate.exact(0)
    # A curve without jumps never gets to its last value, though its doubles do.
    floor = last * (1 + 1e-12) if first > last and FIXED not in laws["kind"] else 0.0
    b10, median = (
        _quantile(curve, level) if level > floor or level >= first else _FOREVER
        for level in (0.9, 0.5)
    )
    if first <= last:
        return Life(mttf, b10, median)
    end = _quantile(curve, last + 0.01 * (first - last), 0.01).high
    return Life(mttf, b10, median, *_chart(curve, 1.05 * min(end, edges[-1])))


def _works_with(diagram: Diagram, usable: Bools) -> bool:
    """Whether it works with just these parts up. The chance is 0 or 1, and cannot underflow."""
    return bool(diagram.works(usable, ~usable) > 0)


def _chart(curve: _Curve, end: float) -> tuple[Floats, Floats]:
    times = np.linspace(0, end, _CURVE_POINTS + 1 if end else 0)
    return times, curve(times)


def _edges(laws: Array) -> Floats:
    """Return times from 0 until all parts are dead, with both sides of every jump."""
    fixed = laws["kind"] == FIXED
    jumps = np.unique(fixed_life(laws[fixed]))
    edges = [np.zeros(1), jumps, np.nextafter(jumps[jumps > 0], 0)]
    if not fixed.all():
        early, late = life_at_survival(laws[~fixed, None], [1 - 1e-6 / laws.size, 1e-40]).T
        first, last = max(early.min(), 1e-250), late.max()
        count = min(math.ceil((math.log(last) - math.log(first)) / 1.5), 40)
        edges.append(np.geomspace(first, last, count + 1))
    return np.unique(np.concatenate(edges))


@functools.cache
def _rule() -> tuple[Any, ...]:
    """Return the Clenshaw-Curtis points and weights, and the map to the last coefficients."""
    points = chebyshev.chebpts2(_DEGREE + 1)
    coefficients = np.linalg.inv(chebyshev.chebvander(points, _DEGREE))
    return points, chebyshev.chebval(1, chebyshev.chebint(coefficients, lbnd=-1)), coefficients[-3:]


def _mean(curve: _Curve, edges: Floats, most_times: int) -> Estimate:
    """Integrate the curve, refining the panels with the largest errors.

    The curve never rises, so its values at a panel's ends bound the panel's area, and no drop can
    hide between points. Where that bound is too wide, the Clenshaw-Curtis rule in log time takes
    over, with the size of the last Chebyshev coefficients as its error.
    """
    panels = _trapezoids(curve, edges[:-1], edges[1:])
    while True:
        start, end, area, error, ruled = panels.T
        room = (most_times - len(curve.known)) // _DEGREE
        worst = np.argsort(-error)[: max(room // 2, 0)]
        worst = worst[error[worst] > max(_TOLERANCE * area.sum() / 4, error.max() / 1e3)]
        if not worst.size:
            return Estimate.exact(area.sum(), min(error.sum() + 1e-14 * area.sum(), area.sum()))
        whole = (ruled[worst] == 0) & (start[worst] > 0)
        halved, fresh = worst[~whole], worst[whole]
        middle = np.where(
            start[halved], np.sqrt(start[halved]) * np.sqrt(end[halved]), end[halved] / 8
        )
        halves = _trapezoids(curve, np.r_[start[halved], middle], np.r_[middle, end[halved]])
        panels = np.vstack([np.delete(panels, worst, 0), halves, _ruled(curve, panels[fresh])])


def _trapezoids(curve: _Curve, start: Floats, end: Floats) -> Floats:
    """Return panels as rows of start, end, area, error, and whether the rule was applied."""
    high, low = curve(np.array([start, end]))
    half, drop = (end - start) / 2, np.abs(high - low)
    return np.column_stack([start, end, half * (high + low), half * drop, np.zeros_like(half)])


def _ruled(curve: _Curve, panels: Floats) -> Floats:
    points, weights, last_coefficients = _rule()
    start, end, _, proven, _ = panels.T
    half = np.log(end / start) / 2
    times = start[:, None] * np.exp(half[:, None] * (points + 1))
    times[:, -1] = end
    values = curve(times) * times * half[:, None]
    error = np.minimum(np.abs(values @ last_coefficients.T).sum(axis=1), 2 * proven)
    return np.column_stack([start, end, values @ weights, error, np.ones_like(half)])


def _quantile(curve: _Curve, level: float, tolerance: float = _TOLERANCE) -> Estimate:
    """Return the first time at which the curve is at or below `level`."""
    before, after = curve.bracket(level)
    while math.isfinite(after) and after - before > tolerance * after > 1e-300:
        high, low = curve.known[before], curve.known[after]
        guess = (high - level) / (high - low)  # a secant, hemmed in, and a halving to be safe
        near = min((after - before) / after, 1 / 32)
        shares = np.clip([guess - near, guess + near, guess, 0.5], 1e-6, 1 - 1e-6)
        wide = 0 < 4 * before < after
        curve(before * (after / before) ** shares if wide else before + (after - before) * shares)
        before, after = curve.bracket(level)
    at_jump = before == np.nextafter(after, 0) or math.isinf(after)
    return Estimate(after, after if at_jump else before, after, "exact")
