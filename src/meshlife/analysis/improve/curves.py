"""The charts of a plan: the network before and after, at least up to the time of the gain."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from meshlife.analysis.improve.work import FEWEST_RUNS
from meshlife.analysis.simulators.base import Evaluation, Simulator
from meshlife.engines.montecarlo.budget import STOPPED_WORK, USUAL_WORK, runs_within
from meshlife.engines.montecarlo.effort import Effort
from meshlife.engines.montecarlo.tally import Moments
from meshlife.model.arrays import Floats
from meshlife.model.charts import Chart, Series
from meshlife.model.estimate import Estimates

_BEYOND = 1.1  # times the time of the gain
_MORE_POINTS = 24
_WORK = USUAL_WORK / 20  # for the lives that draw one network's curves on
_MOST_RUNS, _MOST_COSTLY_RUNS = 4096, 256  # the latter with batteries


class Curves(NamedTuple):
    """One network's curves. `reporting` is None where visits leave no such curve."""

    held: Series
    reporting: Series | None
    caption: str  # of `held`


def curves_of(
    name: str, simulator: Simulator, found: Evaluation, time: float, effort: Effort
) -> Curves:
    """Return an evaluation's curves, which end with its lives, drawn on to `time` if need be."""
    sampled = found.sampled
    times, held, reporting = sampled.curve_times, sampled.curve, sampled.reporting
    own = Series(name, times, held.value, held.low, held.high)
    if not len(reporting):
        return Curves(own, None, found.curve_caption)
    share = Series(name, times, reporting.value, reporting.low, reporting.high)
    if times[-1] >= time:
        return Curves(own, share, found.curve_caption)
    later = np.linspace(times[-1], _BEYOND * time, _MORE_POINTS + 1)[1:]
    most = min(sampled.runs, _MOST_RUNS if simulator.hardware_only else _MOST_COSTLY_RUNS)
    work = STOPPED_WORK / 2 if effort.stop.is_set() else _WORK
    each = simulator.life_work + simulator.outcomes_work(later.tolist())
    runs = runs_within(work, each, FEWEST_RUNS, most)
    lives = simulator.lives(runs, effort.seed)
    alive = Estimates.from_counts((lives[:, None] > later).sum(axis=0), runs)
    states = simulator.outcomes_at(later.tolist(), runs, effort.seed)
    sensing = max(simulator.problem.senses.sum(), 1)
    reach = Moments.of(np.array([one.reaching for one in states]) / sensing).estimates(most=1.0)
    times = np.append(times, later)
    still_held = (
        np.append(first, np.minimum(rest, first[-1]))
        for first, rest in zip(_parts(held), _parts(alive), strict=True)
    )
    still_reporting = map(np.append, _parts(reporting), _parts(reach))
    own, share = _series(name, times, *still_held), _series(name, times, *still_reporting)
    return Curves(own, share, found.curve_caption)


def _parts(estimates: Estimates) -> tuple[Floats, Floats, Floats]:
    return estimates.value, estimates.low, estimates.high


def _series(name: str, times: Floats, *parts: Floats) -> Series:
    value, low, high = parts
    return Series(name, times, value, low, high)


def charts(*sides: Curves) -> tuple[Chart, ...]:
    """Return a chart for each kind of curve that there is."""
    held = [side.held for side in sides if len(side.held.x)]
    reporting = [side.reporting for side in sides if side.reporting is not None]
    return tuple(
        Chart(title, "Time", label, series, "time", "share", caption)
        for title, label, series, caption in (
            ("Chance that the requirement has held so far", "Chance", held, sides[0].caption),
            ("Share of sensing nodes reporting", "Share", reporting, ""),
        )
        if series
    )
