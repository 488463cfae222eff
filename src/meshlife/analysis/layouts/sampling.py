"""Simulating designs on the same random layouts, as a job of the runner."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from meshlife.analysis.delivery import shares, tells_delivery
from meshlife.analysis.simulators import simulator_for
from meshlife.analysis.simulators.base import Simulator
from meshlife.engines.montecarlo.effort import Effort
from meshlife.engines.montecarlo.runner import run
from meshlife.model.arrays import Floats
from meshlife.model.errors import MeshlifeError
from meshlife.model.layouts import layout_word
from meshlife.model.policies import RoutingLike
from meshlife.model.unsure.ensemble import Ensemble

_SET_UP_WORK, _SET_UP_PER_PART = 1e6, 700  # of one layout, before its first life


@dataclass(frozen=True, eq=False)
class Sample:
    """One design's figures, by the names of `Simulator.observe`, with a row for each layout."""

    means: Mapping[str, Floats]
    variances: Mapping[str, Floats]  # among a layout's lives; NaN if one life cannot tell
    lives: Floats  # layouts x runs
    followed: float  # the shortest life that was given up before its end; infinite if none was

    @classmethod
    def of(cls, figures: Mapping[str, Floats], *, deterministic: bool) -> Sample:
        """Return the sample of one layout, from figures whose last axis is the life."""
        figures = dict(figures)
        lives = figures["life_s"]
        outlasted = figures.get("outlasted", np.zeros(lives.size)) > 0
        means = {name: values.mean(axis=-1)[None] for name, values in figures.items()}
        if lives.size == 1:
            unknown = 0.0 if deterministic else np.nan
            variances = {name: np.full(mean.shape, unknown) for name, mean in means.items()}
        else:
            with np.errstate(invalid="ignore"):  # an endless life has no variance
                variances = {name: one.var(axis=-1, ddof=1)[None] for name, one in figures.items()}
        return cls(means, variances, lives[None], float(lives[outlasted].min(initial=np.inf)))

    @classmethod
    def joined(cls, parts: Sequence[Sample]) -> Sample:
        """Return these samples' layouts, in order."""
        names = parts[0].means
        return cls(
            {name: np.concatenate([one.means[name] for one in parts]) for name in names},
            {name: np.concatenate([one.variances[name] for one in parts]) for name in names},
            np.concatenate([one.lives for one in parts]),
            min(one.followed for one in parts),
        )


@dataclass(frozen=True, eq=False)
class Layouts:
    """One design in any of its layouts. It is picklable."""

    ensemble: Ensemble
    routing: RoutingLike

    @classmethod
    def of(cls, simulator: Simulator, count: int, seed: int) -> Layouts:
        """Return the layouts of a simulator's network. Unsure inputs keep their stated values."""
        network = simulator.network
        return cls(Ensemble(network, (), count, seed, network.layout), simulator.routing)

    def simulator(self, number: int) -> Simulator:
        """Return the simulator of one layout."""
        return simulator_for(self.ensemble.member(number), self.routing)

    def seed(self, number: int) -> int:
        """Return the seed of a layout's lives, which all designs share."""
        return int(layout_word(self.ensemble.seed, number, "lives")) >> 1


@dataclass(frozen=True, eq=False)
class _Job:
    """A replication is one layout of every design, so that a stop leaves them paired."""

    designs: tuple[Layouts, ...]
    delivers: tuple[bool, ...]
    times: tuple[float, ...]
    runs: int
    run_work: float
    block_runs = 2  # the fewest layouts that have an interval

    def tally(self, first: int, runs: int) -> list[list[Sample]]:
        places = range(len(self.designs))
        return [[self._sample(d, number) for d in places] for number in range(first, first + runs)]

    def _sample(self, design: int, number: int) -> Sample:
        layouts = self.designs[design]
        try:
            simulator, seed = layouts.simulator(number), layouts.seed(number)
            figures = simulator.observe(self.times, self.runs, seed)
            if self.delivers[design]:
                figures["delivery"] = shares(simulator, self.times, self.runs, seed)
            return Sample.of(figures, deterministic=self.runs == 1 and simulator.is_deterministic)
        except MeshlifeError as error:
            error.cause += f" (in layout {number})"
            raise


def sample_layouts(
    simulators: Sequence[Simulator], times: Sequence[float], count: int, runs: int, effort: Effort
) -> list[Sample]:
    """Return each design's sample of `runs` lives in `count` layouts, or fewer after a stop."""
    work = sum(
        _SET_UP_WORK + _SET_UP_PER_PART * one.parts + runs * one.sketch_work for one in simulators
    )
    designs = tuple(Layouts.of(one, count, effort.seed) for one in simulators)
    job = _Job(designs, tuple(map(tells_delivery, simulators)), tuple(times), runs, work)
    for simulator in simulators:
        effort = simulator.on_threads(effort)
    by_layout = run(job, replace(effort, runs=count)).tally
    return [Sample.joined(parts) for parts in zip(*by_layout, strict=True)]
