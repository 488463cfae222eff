"""The chance that a network fails at an instant, given how much each sleeper is awake."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from meshlife.engines import exact
from meshlife.engines.montecarlo.effort import Effort
from meshlife.engines.montecarlo.runner import run
from meshlife.engines.problem import Parts, Problem
from meshlife.model.arrays import Floats, Ints
from meshlife.model.estimate import Estimate
from meshlife.model.laws import Law

_CALL_WORK = 3e5  # of an evaluation, apart from its states or replications


def at_instant(problem: Problem, time: float) -> Problem:
    """Return a problem that does not age, with each part as likely to be usable as at `time`."""

    def still(parts: Parts) -> Parts:
        up, down = (chances[:, 0].copy() for chances in parts.chances(time))
        return Parts(
            up, down, np.full(len(parts), Law("never").record()), parts.keys, paths=parts.paths
        )

    return replace(
        problem,
        nodes=still(problem.nodes),
        links=still(problem.links),
        shocks=still(problem.shocks),
    )


class Reliability:
    """A problem that does not age, some of whose nodes sleep. It is linear in each one's chance."""

    is_exact: bool
    tolerance: float  # below this, a change of a probability means nothing
    work: float  # of one evaluation, about in nanoseconds
    method: str  # a sentence

    def __init__(self, problem: Problem, sleepers: Ints) -> None:
        self.problem, self.sleepers = problem, sleepers
        self.size, self.monotone = sleepers.size, problem.monotone
        self.evaluations = 0
        self._last: tuple[bytes, Estimate] | None = None

    def all_at(self, awake: float) -> Floats:
        """Return one probability for every sleeper."""
        return np.full(self.size, float(awake))

    def estimate(self, awake: Floats) -> Estimate:
        """Return the chance of failing, with its error."""
        if self._last is None or self._last[0] != awake.tobytes():
            self.evaluations += 1
            self._last = awake.tobytes(), self._estimate(self._nodes(awake))
        return self._last[1]

    def fails(self, awake: Floats) -> float:
        """Return the chance of failing."""
        return self.estimate(awake).value

    def slopes(self, awake: Floats) -> Floats:
        """Return the derivative of the chance of working by each sleeper's probability."""
        raise NotImplementedError

    def _estimate(self, nodes: Parts) -> Estimate:
        raise NotImplementedError

    def _nodes(self, awake: Floats) -> Parts:
        nodes = self.problem.nodes
        up, down = nodes.up.copy(), nodes.down.copy()
        down[self.sleepers] += up[self.sleepers] * (1 - awake)
        up[self.sleepers] *= awake
        return replace(nodes, up=up, down=np.minimum(down, 1.0))


class Exact(Reliability):
    """From one decision diagram, with all derivatives from one backward pass."""

    is_exact = True
    tolerance = 1e-16

    def __init__(self, problem: Problem, sleepers: Ints, diagram: exact.Diagram) -> None:
        super().__init__(problem, sleepers)
        self._diagram, self.method = diagram, diagram.method
        self.work = _CALL_WORK + 2 * diagram.states
        up, down = exact.chances(problem, 0.0)
        self._others = up[problem.size :, 0], down[problem.size :, 0]

    @classmethod
    def of(cls, problem: Problem, sleepers: Ints, budget: int) -> Exact | None:
        """Return None if the diagram needs more than `budget` states."""
        variable = np.zeros(problem.size + len(problem.links) + len(problem.shocks), bool)
        variable[sleepers] = True
        diagram = exact.build(problem, budget, variable=variable)
        return None if diagram is None else cls(problem, sleepers, diagram)

    def _chances(self, nodes: Parts) -> tuple[Floats, Floats]:
        return np.append(nodes.up, self._others[0]), np.append(nodes.down, self._others[1])

    def _estimate(self, nodes: Parts) -> Estimate:
        return Estimate.exact(float(self._diagram.evaluate(*self._chances(nodes))[1]))

    def slopes(self, awake: Floats) -> Floats:
        """Return the Birnbaum importances, scaled to the time that a sleeper is usable at all."""
        self.evaluations += 4
        importances = self._diagram.importances(*self._chances(self._nodes(awake)))
        return importances.birnbaum[self.sleepers] * self.problem.nodes.up[self.sleepers]


@dataclass(frozen=True)
class _Instants:
    """The job of counting the sampled instants at which a problem fails."""

    problem: Problem
    seed: int
    block_runs: int
    run_work: float

    def tally(self, first: int, runs: int) -> int:
        from meshlife.engines.sampling import outcomes

        return runs - int(outcomes(self.problem, 0.0, runs, self.seed, first).works.sum())


class SampledReliability(Reliability):
    """From the same random numbers at every evaluation, so that plans differ by no luck."""

    is_exact = False

    def __init__(self, problem: Problem, sleepers: Ints, effort: Effort) -> None:
        from meshlife.engines.sampling.sampler import Sampler

        super().__init__(problem, sleepers)
        sampler = Sampler.of(problem)
        self._job = _Instants(problem, effort.seed, sampler.instant_block, sampler.instant_work)
        self.effort, self.runs = replace(effort, progress=None), effort.runs or 1
        self.run_work = sampler.instant_work
        self.work = 3 * _CALL_WORK + 200 * sampler.renumbering.elements + self.runs * self.run_work
        self.tolerance = 0.1 / math.sqrt(self.runs) / self.size
        self.method = (
            f"Simulated: {self.runs:,} instants, the same ones for every setting. The answer meets "
            "the target with 95% confidence."
        )

    def resampled(self, effort: Effort) -> SampledReliability:
        """Return the same network under another effort."""
        return SampledReliability(self.problem, self.sleepers, effort)

    def _estimate(self, nodes: Parts) -> Estimate:
        problem = replace(self.problem, nodes=nodes)
        done = run(replace(self._job, problem=problem), self.effort)
        if done.interrupted:  # a part of one evaluation is no answer
            raise KeyboardInterrupt
        return Estimate.from_counts(done.tally, done.runs)

    def slopes(self, awake: Floats) -> Floats:
        """Return the chords to each sleeper's farther limit, which linearity makes unbiased."""
        fails, slopes = self.fails(awake), np.empty(self.size)
        for sleeper, own in enumerate(awake):
            moved = awake.copy()
            moved[sleeper] = own < 0.5
            slopes[sleeper] = (fails - self.fails(moved)) / (moved[sleeper] - own)
        return slopes
