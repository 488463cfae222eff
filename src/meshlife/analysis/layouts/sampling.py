"""Simulating designs on the same random layouts, as a job of the runner."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from meshlife.analysis.delivery import shares, tells_delivery
from meshlife.analysis.simulators import simulator_for
from meshlife.analysis.simulators.base import Simulator
from meshlife.engines.montecarlo.budget import BLOCK_WORK, runs_within
from meshlife.engines.montecarlo.effort import Effort
from meshlife.engines.montecarlo.runner import run
from meshlife.engines.montecarlo.tally import Moments, Summable
from meshlife.model.arrays import Bools, Floats
from meshlife.model.errors import MeshlifeError
from meshlife.model.layouts import layout_word
from meshlife.model.unsure.ensemble import Ensemble

_SET_UP_WORK, _SET_UP_PER_PART = 1e6, 700  # of one layout, before its first life
_BLOCK_WORK, _MOST_IN_A_BLOCK = 2 * BLOCK_WORK, 16
_CURVES = {"live_nodes", "energy_left"}


class _Observed(NamedTuple):
    """What the simulator of one layout gives."""

    figures: Mapping[str, Floats]
    followed: float
    is_certain: bool  # whether its one life leaves nothing to chance


@dataclass(frozen=True, eq=False)
class Sample:
    """One design's figures, by the names of `Simulator.observe`, with a row for each layout."""

    means: Mapping[str, Floats]
    variances: Mapping[str, Floats]  # among a layout's lives; NaN if one life cannot tell
    curves: Mapping[str, Moments]  # of the layouts' means, which are too long to keep
    lives: Floats  # layouts x runs
    outlasted: Bools  # which of those were given up before their end

    @classmethod
    def of(cls, layouts: Sequence[_Observed]) -> Sample:
        """Return the sample of what was observed in some layouts."""
        names = layouts[0].figures
        figures = {name: np.array([one.figures[name] for one in layouts]) for name in names}
        curves = {
            name: Moments.of(figures.pop(name).mean(axis=-1).T) for name in _CURVES & figures.keys()
        }
        lives = figures["life_s"]
        means = {name: values.mean(axis=-1) for name, values in figures.items()}
        if lives.shape[1] == 1:
            known = 0.0 if all(one.is_certain for one in layouts) else np.nan
            variances = {name: np.full(mean.shape, known) for name, mean in means.items()}
        else:
            with np.errstate(invalid="ignore"):  # an endless life has no variance
                variances = {name: one.var(axis=-1, ddof=1) for name, one in figures.items()}
        followed = np.array([[one.followed] for one in layouts])
        return cls(means, variances, curves, lives, np.isfinite(followed) & (lives >= followed))

    @cached_property
    def followed(self) -> float:
        """The shortest life that was given up; infinite if none was."""
        return float(self.lives[self.outlasted].min(initial=np.inf))

    def __add__(self, other: Sample) -> Sample:
        return Sample(
            _joined(self.means, other.means),
            _joined(self.variances, other.variances),
            {name: curve + other.curves[name] for name, curve in self.curves.items()},
            np.concatenate([self.lives, other.lives]),
            np.concatenate([self.outlasted, other.outlasted]),
        )


def _joined(first: Mapping[str, Floats], second: Mapping[str, Floats]) -> dict[str, Floats]:
    return {name: np.concatenate([rows, second[name]]) for name, rows in first.items()}


@dataclass(frozen=True, eq=False)
class _Samples(Summable):
    by_design: tuple[Sample, ...]


@dataclass(frozen=True, eq=False)
class Layouts:
    """One design in any of its layouts. It is picklable."""

    ensemble: Ensemble
    stated: Simulator
    delivers: bool  # whether packets can be lost

    @classmethod
    def of(cls, simulator: Simulator, count: int, seed: int) -> Layouts:
        """Return the layouts of a simulator's network. Unsure inputs keep their stated values."""
        network = simulator.network
        ensemble = Ensemble(network, (), count, seed, network.layout)
        return cls(ensemble, simulator, tells_delivery(simulator))

    def simulator(self, number: int) -> Simulator:
        """Return the simulator of one layout."""
        moved = self.stated.moved(self.ensemble.placed(number))
        return moved or simulator_for(self.ensemble.member(number), self.stated.routing)

    def seed(self, number: int) -> int:
        """Return the seed of a layout's lives, which all designs share."""
        return int(layout_word(self.ensemble.seed, number, "lives")) >> 1


@dataclass(frozen=True, eq=False)
class _Job:
    """A replication is one layout of every design, so that a stop leaves them paired."""

    designs: tuple[Layouts, ...]
    times: tuple[float, ...]
    runs: int
    run_work: float

    @property
    def block_runs(self) -> int:
        """Two layouts at least, so that a stop leaves an interval."""
        return runs_within(_BLOCK_WORK, self.run_work, 2, _MOST_IN_A_BLOCK)

    def tally(self, first: int, runs: int) -> _Samples:
        numbers = range(first, first + runs)
        return _Samples(tuple(self._sample(one, numbers) for one in self.designs))

    def _sample(self, layouts: Layouts, numbers: range) -> Sample:
        observed = []
        for number in numbers:
            try:
                simulator, seed = layouts.simulator(number), layouts.seed(number)
                figures = simulator.observe(self.times, self.runs, seed)
                if layouts.delivers:
                    figures["delivery"] = shares(simulator, self.times, self.runs, seed)
            except MeshlifeError as error:
                error.cause += f" (in layout {number})"
                raise
            is_certain = self.runs == 1 and simulator.is_deterministic
            observed.append(_Observed(figures, simulator.followed, is_certain))
        return Sample.of(observed)


def layout_work(simulator: Simulator, runs: int, times: Sequence[float] = ()) -> float:
    """Return the counted work of one layout with so many lives, observed at any `times`."""
    each = simulator.observe_work(times) if times else simulator.life_work
    return _SET_UP_WORK + _SET_UP_PER_PART * simulator.parts + runs * each


def sample_layouts(
    simulators: Sequence[Simulator], times: Sequence[float], count: int, runs: int, effort: Effort
) -> tuple[Sample, ...]:
    """Return each design's sample of `runs` lives in `count` layouts, or fewer after a stop."""
    work = sum(layout_work(one, runs, times) for one in simulators)
    designs = tuple(Layouts.of(one, count, effort.seed) for one in simulators)
    job = _Job(designs, tuple(times), runs, work)
    for simulator in simulators:
        effort = simulator.on_threads(effort)
    return run(job, replace(effort, runs=count)).tally.by_design
