"""A number with its error and the method behind it, singly and as arrays."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from meshlife.model.arrays import Array, Floats
from meshlife.model.json_types import StandardError, Unbounded

Method = Literal["exact", "bound", "simulated"]
METHODS: tuple[Method, ...] = ("exact", "bound", "simulated")
EXACT, BOUND, SIMULATED = range(3)

Z95 = 1.959963984540054
LEAST_DELIVERY_GAIN = 1e-5  # an exact difference may be too small to speak of


@dataclass(frozen=True)
class Estimate:
    """A value and the interval that holds the truth. `float(e)` and `f"{e:.1f}"` give the value.

    Parameters
    ----------
    value, low, high : float
        A time that never comes is infinite, and `unbounded` is then true.
    method : {"exact", "bound", "simulated"}
        What the interval means: rounding and quadrature error alone, proven limits, or a 95%
        confidence interval.
    stderr : float, optional
        The standard error, if simulated.

    Examples
    --------
    >>> share = meshlife.Estimate(0.873, 0.86, 0.885, "simulated", 0.006)
    >>> f"{share:.1%}", share.low
    ('87.3%', 0.86)
    """

    value: Unbounded
    low: Unbounded
    high: Unbounded
    method: Method
    stderr: StandardError = None

    @classmethod
    def exact(cls, value: float, error: float = 0.0) -> Estimate:
        """Return an exact value, give or take a numerical `error`."""
        return cls(float(value), float(value - error), float(value + error), "exact")

    @classmethod
    def from_counts(cls, hits: int, trials: int) -> Estimate:
        """Return the share of `trials` that were `hits`, as `Estimates.from_counts` does."""
        return Estimates.from_counts([hits], trials).item(0)

    @classmethod
    def from_mean(cls, mean: float, stderr: float, *, floor: float = -math.inf) -> Estimate:
        """Return a sample mean with its normal interval, cut off below at `floor`."""
        low, high = max(mean - Z95 * stderr, floor), mean + Z95 * stderr
        return cls(float(mean), float(low), float(high), "simulated", float(stderr))

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> Estimate:
        """Return the estimate that `to_dict` wrote."""
        value, low, high = (math.inf if data[k] is None else data[k] for k in _FIGURES)
        return cls(value, low, high, data["method"], data.get("stderr"))

    @property
    def unbounded(self) -> bool:
        """Whether this is a time that never comes."""
        return math.isinf(self.value)

    def to_dict(self) -> dict[str, Any]:
        """Return the JSON form. An infinite figure is null.

        Returns
        -------
        dict

        Examples
        --------
        >>> meshlife.Estimate(0.5, 0.4, 0.6, "bound").to_dict()
        {'value': 0.5, 'low': 0.4, 'high': 0.6, 'method': 'bound'}
        """
        data: dict[str, Any] = {key: _finite(getattr(self, key)) for key in _FIGURES}
        data["method"] = self.method
        if self.stderr is not None:
            data["stderr"] = _finite(self.stderr)
        if self.unbounded:
            data["unbounded"] = True
        return data

    def __float__(self) -> float:
        return float(self.value)

    def __format__(self, spec: str) -> str:
        """Format the value alone, as in `f"{estimate:.1f}"`. Without a format, show it all."""
        return format(self.value, spec) if spec else str(self)


def opposite(chance: Estimate) -> Estimate:
    """Return 1 minus a chance, with its interval, which rounding never closes."""
    low, high = 1 - chance.high, 1 - chance.low
    if low == high and chance.low < chance.high:
        low = math.nextafter(low, 0.0)
    return replace(chance, value=1 - chance.value, low=low, high=high)


def scaled(amount: Estimate, factor: float) -> Estimate:
    """Return an amount times a factor."""
    stderr = None if amount.stderr is None else factor * amount.stderr
    value, low, high = (factor * end for end in (amount.value, amount.low, amount.high))
    return Estimate(value, low, high, amount.method, stderr)


_FIGURES = ("value", "low", "high")


def _finite(number: float) -> float | None:
    return float(number) if math.isfinite(number) else None


@dataclass(frozen=True, eq=False)
class Estimates:
    """Many estimates as arrays of one shape. `method` holds indices into `METHODS`."""

    value: Floats
    low: Floats
    high: Floats
    stderr: Floats
    method: Array

    @classmethod
    def exact(cls, value: ArrayLike) -> Estimates:
        """Return exact values."""
        exact = np.asarray(value, float)
        return cls(exact, exact, exact, np.zeros_like(exact), np.full(exact.shape, EXACT, np.int8))

    @classmethod
    def simulated(cls, value: Floats, low: Floats, high: Floats, stderr: Floats) -> Estimates:
        """Return sampled values with their 95% intervals."""
        return cls(value, low, high, stderr, np.full(np.shape(value), SIMULATED, np.int8))

    @classmethod
    def from_counts(cls, hits: ArrayLike, trials: int) -> Estimates:
        """Return shares with Wilson's interval, which never has zero width.

        With no hit, or no miss, the standard error is the one that this interval implies.
        """
        share = np.asarray(hits, float) / trials
        pull = Z95**2 / trials
        variance = share * (1 - share) / trials
        centre = (share + pull / 2) / (1 + pull)
        half = Z95 * np.sqrt(variance + pull / (4 * trials)) / (1 + pull)
        low = np.where(share == 0, 0.0, centre - half)
        high = np.where(share == 1, 1.0, centre + half)
        return cls.simulated(share, low, high, np.where(variance, np.sqrt(variance), half / Z95))

    @classmethod
    def gather(cls, estimates: list[Estimate] | tuple[Estimate, ...]) -> Estimates:
        """Return single estimates as one array."""
        value, low, high = (np.array([getattr(e, k) for e in estimates], float) for k in _FIGURES)
        stderr = np.array([e.stderr or 0.0 for e in estimates])
        method = np.array([METHODS.index(e.method) for e in estimates], np.int8)
        return cls(value, low, high, stderr, method)

    def _arrays(self) -> tuple[Array, ...]:
        return self.value, self.low, self.high, self.stderr, self.method

    def __len__(self) -> int:
        return len(self.value)

    def __getitem__(self, rows: Any) -> Estimates:
        return Estimates(*(array[rows] for array in self._arrays()))

    def put(self, rows: Any, other: Estimates) -> Estimates:
        """Return a copy whose `rows` are replaced by `other`."""
        copies = [array.copy() for array in self._arrays()]
        for copy, new in zip(copies, other._arrays(), strict=True):
            copy[rows] = new
        return Estimates(*copies)

    def item(self, *index: int) -> Estimate:
        """Return one estimate."""
        value, low, high, stderr, method = (array.item(*index) for array in self._arrays())
        return Estimate(value, low, high, METHODS[method], stderr if method == SIMULATED else None)

    def to_tuple(self) -> tuple[Estimate, ...]:
        """Return the estimates of a one-dimensional array."""
        return tuple(self.item(row) for row in range(len(self)))
