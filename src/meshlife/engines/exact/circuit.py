"""Modular decomposition: the requirement as a circuit of small binary decision diagrams.

A signal is up or down. Signals 0 to P - 1 are the parts, signal P is always up, and each module
adds one more. Every signal is read by one module at most, so the inputs of a module are
independent. Series and parallel reductions are modules too, so that probabilities, importances,
counts and cuts pass through them by the same code as through a frontier diagram.
"""

from __future__ import annotations

import functools
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from meshlife.model.arrays import Ints

#: On every level, states 0 and 1 are the terminals, FAILS and WORKS.
#: The first level has the one state ROOT.
FAILS, WORKS, ROOT = range(3)
SURE = -1  # the signal of something that cannot fail


@dataclass(frozen=True, eq=False, slots=True)
class Gate:
    """Up when all its inputs are up (`series`), or else when any is."""

    series: bool
    inputs: tuple[Signal, ...]


Signal = int | Gate
NEVER = Gate(False, ())


def all_of(*signals: Signal) -> Signal:
    """Return the signal of parts in series."""
    inputs = tuple(signal for signal in signals if signal != SURE)
    return Gate(True, inputs) if len(inputs) > 1 else inputs[0] if inputs else SURE


def either(first: Signal, second: Signal) -> Signal:
    """Return the signal of parts in parallel."""
    return SURE if SURE in (first, second) else Gate(False, (first, second))


class Module(NamedTuple):
    """A decision diagram that reads one signal on each level.

    State s of level l leads to `children[starts[l] + s - ROOT]` on the next: down first, then up.
    """

    inputs: Ints  # int64
    starts: Ints  # int64
    children: Ints  # uint32, states x 2
    widest: int


@functools.lru_cache(maxsize=64)
def _gate_levels(series: bool, size: int) -> tuple[Ints, Ints]:
    children = np.tile(np.array([FAILS, ROOT] if series else [ROOT, WORKS], np.uint32), (size, 1))
    children[-1] = FAILS, WORKS
    return np.arange(size + 1), children


def _flattened(gate: Gate) -> list[Signal]:
    inputs, pending = [], list(gate.inputs)
    while pending:
        signal = pending.pop()
        if isinstance(signal, Gate) and signal.series == gate.series:
            pending += signal.inputs
        else:
            inputs.append(signal)
    return inputs[::-1]


class Circuit:
    """Modules in an order in which each follows its inputs. The last is the requirement."""

    def __init__(self, parts: int) -> None:
        self.parts = parts
        self.modules: list[Module] = []

    @property
    def first_output(self) -> int:
        """The signal of the first module."""
        return self.parts + 1

    @property
    def signals(self) -> int:
        """The number of signals."""
        return self.first_output + len(self.modules)

    def add(self, module: Module) -> int:
        """Append a module, and return its signal."""
        self.modules.append(module)
        return self.signals - 1

    def wire(self, signals: Iterable[Signal]) -> Ints:
        """Return the numbers of these signals, having added modules for their gates."""
        signals = list(signals)
        pending = [signal for signal in signals if isinstance(signal, Gate)]
        found = []
        while pending:  # no recursion: a long ladder nests thousands of gates
            gate = pending.pop()
            found.append((gate, inputs := _flattened(gate)))
            pending += [signal for signal in inputs if isinstance(signal, Gate)]
        numbers: dict[Signal, int] = {SURE: self.parts}
        for gate, inputs in reversed(found):
            wired = np.array([numbers.get(signal, signal) for signal in inputs], np.int64)
            numbers[gate] = self.add(self._gate(gate.series, wired))
        return np.array([numbers.get(signal, signal) for signal in signals], np.int64)

    def finish(self, required: Iterable[Signal]) -> None:
        """Add the last module, which is up when all of `required` are."""
        self.wire([Gate(True, tuple(signal for signal in required if signal != SURE))])

    def constant(self, works: bool) -> Module:
        """Return a module that is always up, or always down."""
        outcome = np.full((1, 2), WORKS if works else FAILS, np.uint32)
        return Module(np.array([self.parts]), np.arange(2), outcome, 1)

    def _gate(self, series: bool, inputs: Ints) -> Module:
        if not inputs.size:
            return self.constant(series)
        return Module(inputs, *_gate_levels(series, inputs.size), 1)
