"""The matrix exponential of an acyclic Markov chain that only moves down, from its last state.

Its rates span many orders of magnitude and may coincide, which rules out both uniformization and
a sum of exponentials. Squaring a short step needs neither, and adds only positive terms.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from meshlife.model.arrays import Floats, Ints

_STEP = 1 / 16  # the shortest step, in mean stays of the fastest state
_TERMS = 9  # of the Taylor series of such a step, for an error below 1e-15
_NEGLIGIBLE = 1e-100  # products of larger chances never go subnormal, which is slow
_BLOCK = 256
_PER_OCTAVE = 32
_NEIGHBOURS = 8  # with 32 points an octave, these interpolate to about 1e-11


def _product(rows: Floats, lower: Floats) -> Floats:
    """Return `rows` @ `lower`, which is lower triangular, without the blocks that are zero.

    A chain only moves down, so most strips of `rows` end in zeros too.
    """
    product = np.zeros((len(rows), lower.shape[1]))
    for top in range(0, len(rows), _BLOCK):
        strip = slice(top, top + _BLOCK)
        end = np.flatnonzero(rows[strip].any(axis=0)).max(initial=-1) + 1
        for left in range(0, min(end, lower.shape[1]), _BLOCK):
            columns = slice(left, left + _BLOCK)
            product[strip, columns] = rows[strip, left:end] @ lower[left:end, columns]
    return product


def _short_step(rows: Floats, generator: Floats, spans: Floats | float) -> Floats:
    """Return `rows` @ exp(`generator` * `spans`), by Horner's rule."""
    result = rows
    for order in range(_TERMS, 0, -1):
        result = rows + _product(result, generator) * (spans / order)
    return result


def occupancy(rates: Floats, times: Floats, step: float) -> Floats:
    """Return the chance of each state (columns) at each time (rows).

    Each time is a whole number of steps and a remainder. The matrix of one step is squared again
    and again, and applied to the times that have that binary digit.
    """
    leaving = rates.sum(axis=1)
    generator = rates - np.diag(leaving)
    if leaving.any():  # by then nothing moves any more
        times = np.minimum(times, 1000 / leaving[leaving > 0].min())
    steps, remainder = np.divmod(times, step)
    chances = np.zeros((times.size, leaving.size))
    chances[:, -1] = 1.0
    rows = remainder > 0
    chances[rows] = _short_step(chances[rows], generator, remainder[rows, None])
    transition = _short_step(np.eye(leaving.size), generator, step)
    while steps.any():
        np.fill_diagonal(transition, np.exp(-leaving * step))  # or its rounding would double
        transition[transition < _NEGLIGIBLE] = 0.0
        held = np.flatnonzero(transition.any(axis=0))[-1] + 1  # the fast states have emptied
        transition = transition[:, :held]
        steps, digit = np.divmod(steps, 2)
        rows = digit == 1
        moved = _product(chances[rows], transition)
        chances[rows] = 0.0
        chances[rows, :held] = np.where(moved < _NEGLIGIBLE, 0.0, moved)
        transition, step = _product(transition, transition[:held]), 2 * step
    return chances


def mean_stays(rates: Floats) -> Floats:
    """Return the expected time spent in each state: infinite in one that is never left."""
    leaving = rates.sum(axis=1)
    visits, stays = np.zeros(leaving.size), np.zeros(leaving.size)
    visits[-1] = 1.0
    for state in range(leaving.size - 1, -1, -1):
        if leaving[state] > 0:
            stays[state] = visits[state] / leaving[state]
            visits += stays[state] * rates[state]
        elif visits[state] > 0:
            stays[state] = math.inf
    return stays


@dataclass(frozen=True, eq=False)
class TimeGrid:
    """Times, evenly spaced within each octave, between which such a chain can be interpolated."""

    step: float
    times: Floats

    @classmethod
    def spanning(cls, slowest: float, fastest: float) -> TimeGrid:
        """Return the grid for states that are left at rates between these two."""
        step = 2.0 ** math.floor(math.log2(_STEP / fastest))
        octaves = math.ceil(math.log2(64 / slowest / (step * _PER_OCTAVE)))
        later = np.outer(2.0 ** np.arange(octaves), np.arange(_PER_OCTAVE, 2 * _PER_OCTAVE))
        return cls(step, step * np.concatenate([np.arange(_PER_OCTAVE), later.ravel()]))

    def _around(self, places: Ints) -> Ints:
        first = np.clip(places - _NEIGHBOURS // 2, 0, self.times.size - _NEIGHBOURS)
        return first + np.arange(_NEIGHBOURS)[:, None]

    def interpolate(self, curve: Floats, times: Floats) -> Floats:
        """Return at `times` a curve that is known on the grid."""
        times = np.minimum(times, self.times[-1])
        near = self._around(np.searchsorted(self.times, times))
        return _Polynomials(self.times[near], curve[near])(times)

    def zeros(self, curves: Floats, places: Ints) -> Floats:
        """Return where each curve (a column) changes sign just before its place on the grid."""
        near, columns = self._around(places), np.arange(places.size)
        curve = _Polynomials(self.times[near], curves[near, columns])
        low, high = self.times[np.maximum(places - 1, 0)], self.times[places]
        sign = np.sign(curves[places, columns])
        for _ in range(60):
            middle = (low + high) / 2
            past = curve(middle) * sign > 0
            low, high = np.where(past, low, middle), np.where(past, middle, high)
        return high


class _Polynomials:
    """The polynomial through the points of each column, in Newton's form."""

    def __init__(self, x: Floats, y: Floats) -> None:
        self.x, self.differences = x, y.copy()
        for order in range(1, len(x)):
            rise = np.diff(self.differences[order - 1 :], axis=0)
            self.differences[order:] = rise / (x[order:] - x[:-order])

    def __call__(self, at: Floats) -> Floats:
        value = np.zeros(at.shape)
        for x, difference in zip(self.x[::-1], self.differences[::-1], strict=True):
            value = value * (at - x) + difference
        return value
