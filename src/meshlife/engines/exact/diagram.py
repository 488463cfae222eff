"""A binary decision diagram (BDD): built once, and evaluated for any chances of the parts."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from meshlife.engines.exact.circuit import Circuit
from meshlife.engines.problem import Problem
from meshlife.model.arrays import Bools, Floats

_MOST_CELLS = 4_000_000  # signals x vectors at a time


def chances(problem: Problem, times: ArrayLike) -> tuple[Floats, Floats]:
    """Return the chances of being usable and of not being so, as parts x times.

    The parts are the nodes, then the links, then the shocks.
    """
    pairs = [parts.chances(times) for parts in (problem.nodes, problem.links, problem.shocks)]
    return np.concatenate([up for up, _ in pairs]), np.concatenate([down for _, down in pairs])


def can_fail(problem: Problem) -> Bools:
    """Return which of all the parts are ever unusable."""
    return np.concatenate([p.can_fail for p in (problem.nodes, problem.links, problem.shocks)])


@dataclass(frozen=True, eq=False)
class Importances:
    """How much each part matters. A part that is not variable has NaN, and so has 0 / 0."""

    birnbaum: Floats  # the chance of working with the part up, less that with it down
    criticality: Floats  # the share of the chance of failing that a perfect part would remove
    raw: Floats  # risk achievement worth: fails_if_down / fails
    rrw: Floats  # risk reduction worth: fails / fails_if_up
    fails_if_up: Floats
    fails_if_down: Floats
    fails: float

    def split(self, problem: Problem) -> tuple[Importances, ...]:
        """Return the importances of the nodes, of the links and of the shocks."""
        columns = self.birnbaum, self.criticality, self.raw, self.rrw
        table = np.array([*columns, self.fails_if_up, self.fails_if_down])
        groups = np.split(table, [problem.size, problem.size + len(problem.links)], axis=1)
        return tuple(
            Importances(birnbaum, criticality, raw, rrw, if_up, if_down, self.fails)
            for birnbaum, criticality, raw, rrw, if_up, if_down in groups
        )


@dataclass(frozen=True, eq=False)
class Diagram:
    """The requirement as a function of the `variable` parts. All other parts are taken to be up."""

    circuit: Circuit
    variable: Bools
    enumerated: bool = False

    @property
    def states(self) -> int:
        """The number of states, to which the cost of an evaluation is proportional."""
        return sum(len(module.children) for module in self.circuit.modules)

    @property
    def method(self) -> str:
        """A sentence that says how the figures are found."""
        if self.enumerated:
            count = 1 << int(self.variable.sum())
            return f"Exact, by going through all {count:,} combinations of the parts that can fail."
        return f"Exact, from a decision diagram of {self.states:,} state{'s' * (self.states != 1)}."

    def evaluate(self, up: ArrayLike, down: ArrayLike) -> tuple[Floats, Floats]:
        """Return the chances of working and of failing, for chances given as parts (x vectors).

        Each is a sum of positive terms, so that a tiny one keeps its digits.
        """
        return self._evaluate(up, down, works_only=False)

    def works(self, up: ArrayLike, down: ArrayLike) -> Floats:
        """Return the chances of working alone, in half the time."""
        return self._evaluate(up, down, works_only=True)[0]

    def _evaluate(self, up: ArrayLike, down: ArrayLike, works_only: bool) -> tuple[Floats, Floats]:
        shape = np.shape(up)[1:]
        up, down = (
            np.asarray(given, float).reshape(self.circuit.parts, -1) for given in (up, down)
        )
        works, fails = np.empty((2, up.shape[1]))
        step = max(_MOST_CELLS // self.circuit.signals // 8 * 8, 8)
        for first in range(0, works.size, step):
            some = slice(first, first + step)
            ups, downs = signal_chances(self.circuit, up[:, some], down[:, some], works_only)
            works[some], fails[some] = ups[-1], downs[-1]
        return works.reshape(shape), fails.reshape(shape)

    def importances(self, up: ArrayLike, down: ArrayLike) -> Importances:
        """Return the importances of all parts at one vector of chances, from one backward pass."""
        from meshlife.engines.exact import passes

        circuit = self.circuit
        up, down = _padded(circuit, np.ravel(up), np.ravel(down))
        local = passes.differentiate(circuit.modules, up, down)
        fails = float(down[-1])
        # The chain rule, from the requirement down to the parts.
        total = np.tile([0.0, fails, fails], (circuit.signals, 1))
        total[-1] = 1.0, 1.0, 0.0
        for output, module in reversed(list(enumerate(circuit.modules, circuit.first_output))):
            slope, if_down, if_up = total[output].tolist()
            total[module.inputs, 0] = local[module.inputs, 0] * slope
            own = local[module.inputs, 1:].clip(0, 1)
            total[module.inputs, 1:] = own * if_down + (1 - own) * if_up
        birnbaum, if_down, if_up = np.where(self.variable, total[: circuit.parts].T + 0.0, np.nan)
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            criticality = birnbaum * down[: circuit.parts] / fails
            ratios = if_down / fails, fails / if_up
        return Importances(birnbaum, criticality, *ratios, if_up, if_down, fails)


def signal_chances(
    circuit: Circuit, up: Floats, down: Floats, works_only: bool = False
) -> tuple[Floats, Floats]:
    """Return the chances of all signals, from those of the parts (parts x vectors)."""
    from meshlife.engines.exact import passes

    up, down = _padded(circuit, up, down)
    passes.evaluate(circuit.modules, up, down, works_only=works_only)
    return up, down


def _padded(circuit: Circuit, up: Floats, down: Floats) -> tuple[Floats, Floats]:
    ups, downs = np.empty((2, circuit.signals, *up.shape[1:]))
    ups[: circuit.parts], downs[: circuit.parts] = up, down
    ups[circuit.parts], downs[circuit.parts] = 1.0, 0.0
    return ups, downs
