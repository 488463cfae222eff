"""One face for the two simulators: plain sampling, and drain where batteries or routes matter."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from meshlife.engines import sampling
from meshlife.engines.problem import Problem
from meshlife.model import routing as routing_table
from meshlife.model.arrays import Floats
from meshlife.model.energy import has_batteries
from meshlife.model.estimate import Estimates
from meshlife.model.network import Network
from meshlife.model.units import DAY, YEAR
from meshlife.results.assessment import Findings

if TYPE_CHECKING:
    from meshlife.analysis.simulators.maintained import Maintained
    from meshlife.engines.montecarlo.effort import Effort
    from meshlife.engines.montecarlo.tally import Sampled

_STEPS = (1.0, 10.0, 60.0, 600.0, 3600.0, 12 * 3600.0, DAY, 5 * DAY, 10 * DAY, 30 * DAY, YEAR)
_PILOT_WORK = 2_000_000  # nodes and links, times runs


@dataclass(frozen=True, eq=False)
class Simulation:
    """A prepared network, and the simulator that suits it."""

    network: Network
    routing: Any = None  # policy names or a function, in place of the scenario's policy

    @cached_property
    def problem(self) -> Problem:
        """The arrays that the engines take."""
        return Problem.of(self.network)

    @cached_property
    def drains(self) -> bool:
        """Whether batteries or a routing policy bear on the answer."""
        stated = self.routing is not None or routing_table.is_stated(self.network)
        return stated or has_batteries(self.network)

    @cached_property
    def visits(self) -> Maintained | None:
        """The engine that takes over if the network has a `[maintenance]` table."""
        if "maintenance" not in self.network.settings:
            return None
        from meshlife.analysis.simulators.maintained import Maintained

        return Maintained.of(self)

    @property
    def ages(self) -> bool:
        """Whether anything changes with time."""
        return self.problem.ages or has_batteries(self.network) or self.visits is not None

    @property
    def parts(self) -> int:
        """The number of nodes and links: the work of one replication."""
        return self.problem.size + len(self.problem.links)

    def lives(self, runs: int, seed: int, first: int = 0) -> Floats:
        """Return the network's life in each replication. Designs share their random numbers."""
        if self.visits:
            return self.visits.lives(runs, seed, first)
        if not self.drains:
            return sampling.lives(self.problem, runs, seed, first)
        from meshlife.analysis.simulators import battery

        return battery.drain_lives(self.network, self.problem, runs, seed, first, self.routing)

    def outcomes(self, time: float, runs: int, seed: int, first: int = 0) -> Any:
        """Return, per replication, whether it works and how many nodes are cut off or reach."""
        if self.visits:
            return self.visits.outcomes(time, runs, seed, first)
        if not self.drains:
            return sampling.outcomes(self.problem, time, runs, seed, first)
        from meshlife.analysis.simulators import battery

        return battery.drain_outcomes(
            self.network, self.problem, time, runs, seed, first, self.routing
        )

    def timeline(self, times: Sequence[float], effort: Effort) -> tuple[Sampled, Findings]:
        """Return the sampled figures over time, and what the batteries add to them."""
        if self.visits:
            found = self.visits.timeline(times, effort, "simulate")
            return found.sampled, found.findings
        if not self.drains:
            return sampling.sample(self.problem, np.array(times), effort), Findings()
        from meshlife.analysis.simulators import battery

        return battery.drain_timeline(
            self.network, self.problem, np.array(times), effort, routing=self.routing
        )

    def loss(self, time: float, effort: Effort) -> Estimates:
        """Return, per node, how many other sensing nodes reach only thanks to it."""
        if self.visits:
            return self.visits.loss(time, effort)
        if not self.drains:
            return sampling.sample_loss(self.problem, time, effort)
        from meshlife.analysis.simulators import battery

        return battery.drain_loss(self.network, self.problem, time, effort, self.routing)

    def default_times(self) -> tuple[float, ...]:
        """Return 0, 1, 2, 5 and 10 years, or as many of a smaller step if life is much shorter."""
        if self.visits:
            return self.visits.default_times()
        step = YEAR
        if self.ages:
            lives = self.lives(min(256, max(2, _PILOT_WORK // self.parts)), seed=0)
            if (lives := lives[lives > 0]).size and (typical := float(np.median(lives))) < YEAR / 2:
                step = max([_STEPS[0], *(size for size in _STEPS if size <= typical / 2)])
                step = max(step, min(size for size in _STEPS if size >= typical / 8))
        return tuple(step * count for count in (0, 1, 2, 5, 10))
