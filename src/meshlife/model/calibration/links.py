"""Which pairs link at a site: the pairs that were measured, and a path loss for the others.

A *margin* is a level in dB above that at which a link delivers half of its frames.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np

from meshlife.model.arrays import Floats, Ints

Position = tuple[float, float, float]  # as in `Network.positions`

LEAST_EXPONENT, MOST_EXPONENT = 1.0, 40.0
_MOST_DB = 1000.0
_MOST_MAST_M = 10_000.0
_SURE = 0.999  # delivery ratios nearer to 0 or 1 than this cannot be told apart


def _check(holds: object, what: str) -> None:
    if not holds:
        raise ValueError(what)


@dataclass(frozen=True)
class DeliveryCurve:
    """The delivery ratio at a margin m: best_pdr * 2^(-10^(-m / width_dB)).

    The defaults are those of Rayleigh fading.

    >>> DeliveryCurve().pdr(np.array([0.0, 10.0])).round(2).tolist()
    [0.5, 0.93]
    """

    width_dB: float = 10.0
    best_pdr: float = 1.0  # what interference leaves of the strongest link

    def __post_init__(self) -> None:
        _check(0.1 <= self.width_dB <= 100, "width_dB must be from 0.1 to 100")
        _check(0 < self.best_pdr <= 1, "best_pdr must be above 0, and at most 1")

    def pdr(self, margin: Floats) -> Floats:
        """Return the delivery ratios at these margins."""
        return self.best_pdr * np.exp2(-(10 ** np.minimum(-margin / self.width_dB, 2)))

    def margin(self, pdr: Floats | float) -> Floats:
        """Return the margins that give these delivery ratios."""
        share = np.clip(np.divide(pdr, self.best_pdr), 1 - _SURE, _SURE)
        return -self.width_dB * np.log10(-np.log2(share))


@dataclass(frozen=True)
class PathLoss:
    """Log-distance path loss with log-normal shadowing, and how well the data fix it."""

    reference_m: float
    margin_dB: float  # the mean at that distance
    exponent: float
    shadowing_dB: float
    #: A factor L of the covariance L Lᵀ of the margin, the exponent and the log of the shadowing.
    spread: tuple[tuple[float, float, float], ...]

    def __post_init__(self) -> None:
        _check(1 <= self.reference_m <= 1e8, "reference_m must be from 1 m to 100,000 km")
        _check(abs(self.margin_dB) <= _MOST_DB, "margin_dB is out of range")
        _check(LEAST_EXPONENT <= self.exponent <= MOST_EXPONENT, "exponent is out of range")
        _check(0 < self.shadowing_dB <= _MOST_DB, "shadowing_dB is out of range")
        _check(len(self.spread) == 3, "spread must have 3 rows")
        _check(np.abs(self.spread).max() <= _MOST_DB, "spread is out of range")

    def margin(self, distance: Floats) -> Floats:
        """Return the mean margin at these distances. Nearer than 1 m counts as 1 m."""
        decades = np.log10(np.maximum(distance, 1.0) / self.reference_m)
        return self.margin_dB - 10 * self.exponent * decades

    def distance(self, margin: float) -> float:
        """Return the distance at which the mean margin has fallen to this."""
        decades = (self.margin_dB - margin) / (10 * self.exponent)
        return self.reference_m * 10 ** min(max(decades, -9), 9)

    def varied(self, normals: Floats) -> Self:
        """Return the path loss that lies so many standard errors away."""
        margin, exponent, log_shadowing = (np.array(self.spread) @ normals).tolist()
        return replace(
            self,
            margin_dB=min(max(self.margin_dB + margin, -_MOST_DB), _MOST_DB),
            exponent=min(max(self.exponent + exponent, LEAST_EXPONENT), MOST_EXPONENT),
            shadowing_dB=min(self.shadowing_dB * math.exp(np.clip(log_shadowing, -5, 5)), _MOST_DB),
        )


@dataclass(frozen=True)
class Area:
    """Where the measurements were made: within `radius_m` of one of these places."""

    places: tuple[Position, ...]
    radius_m: float

    def __post_init__(self) -> None:
        _check(self.places, "places is empty")
        _check(self.radius_m > 0, "radius_m must be above 0")


@dataclass(frozen=True)
class PlaceMap:
    """What a link gains over the path loss, by where its two ends stand.

    `gain_dB[a][b]`, for b up to a, holds between the places a and b of the `Area`.
    """

    width_m: float  # of the Gaussian kernel that blends the places
    shadowing_share: float  # of the shadowing, that is left where the map has a value
    gain_dB: tuple[tuple[float, ...], ...]

    def __post_init__(self) -> None:
        _check(self.width_m >= 0.01, "width_m must be 0.01 or more")
        _check(0 < self.shadowing_share <= 1, "shadowing_share must be above 0, and at most 1")
        sizes = [len(row) for row in self.gain_dB]
        _check(sizes and sizes == [*range(1, len(sizes) + 1)], "gain_dB must be a triangle")
        _check(np.abs(self.gains).max() <= _MOST_DB, "gain_dB is out of range")

    @cached_property
    def gains(self) -> Floats:
        """The whole symmetric matrix."""
        lower = np.zeros((len(self.gain_dB),) * 2)
        lower[np.tril_indices(len(lower))] = np.concatenate(self.gain_dB)
        return lower + np.tril(lower, -1).T


@dataclass(frozen=True)
class MeasuredPairs:
    """The measured pairs. `first` and `second` count the `nodes` from 0."""

    nodes: tuple[str, ...]
    positions: dict[str, Position]  # of those that had one
    complete: bool  # whether two of these nodes that are not listed as a pair were unheard
    first: tuple[int, ...]
    second: tuple[int, ...]
    pdr: tuple[float, ...]  # from the first to the second
    pdr_back: tuple[float, ...]
    margin_dB: tuple[float, ...]  # of the weaker direction, for a change of the radio

    def __post_init__(self) -> None:
        columns = (self.first, self.second, self.pdr, self.pdr_back, self.margin_dB)
        _check(len(set(map(len, columns))) == 1, "the lists of pairs differ in length")
        _check(self.first, "no pair is listed")
        _check(len(set(self.nodes)) == len(self.nodes), "a node is listed twice")
        _check(min(self.first) >= 0 and max(self.second) < len(self.nodes), "a pair names no node")
        _check(np.less(self.first, self.second).all(), "first must be less than second")
        _check((np.diff(self.codes) > 0).all(), "the pairs must be in order, each once")
        ratios = self.values[:, :2]
        _check(ratios.min() >= 0 and ratios.max() <= 1, "a delivery ratio is not from 0 to 1")

    @cached_property
    def codes(self) -> Ints:
        """One rising integer for each pair."""
        return np.array(self.first, np.int64) << 32 | np.array(self.second, np.int64)

    @cached_property
    def values(self) -> Floats:
        """A row for each pair: `pdr`, `pdr_back` and `margin_dB`."""
        return np.column_stack([self.pdr, self.pdr_back, self.margin_dB]).astype(float)


@dataclass(frozen=True)
class SurveyRadio:
    """The `[radio]` of the network that was calibrated."""

    budget_dB: float  # the power and both antennas' gains, less the sensitivity
    frequency_Hz: float

    def __post_init__(self) -> None:
        _check(abs(self.budget_dB) <= _MOST_DB, "budget_dB is out of range")
        _check(self.frequency_Hz > 0, "frequency_Hz must be above 0")


@dataclass(frozen=True)
class SurveySurroundings:
    """What the path loss was fitted on top of. It is then that of free space, with an offset."""

    kinds: tuple[str, ...]  # as `Surroundings.kinds`
    clutter_m: float = 0.0
    masts_m: dict[str, float] = field(default_factory=dict)  # of the measured nodes, over terrain

    def __post_init__(self) -> None:
        _check(
            self.kinds and {*self.kinds} <= {"terrain", "walls"}, "kinds is not terrain or walls"
        )
        _check(self.clutter_m >= 0, "clutter_m is below 0")
        _check(
            all(0 <= mast <= _MOST_MAST_M for mast in self.masts_m.values()),
            "a mast is out of range",
        )


@dataclass(frozen=True)
class LinkFit:
    """Which pairs link at a site."""

    min_pdr: float = 0.5  # a link is up if its delivery ratio is at least this
    geographic: bool = False  # whether the positions in here are degrees
    curve: DeliveryCurve = field(default_factory=DeliveryCurve)
    radio: SurveyRadio | None = None
    path_loss: PathLoss | None = None  # None if the measured nodes had no positions
    longest_m: float | None = None  # of the links to which the path loss was fitted
    area: Area | None = None
    map: PlaceMap | None = None
    measured: MeasuredPairs | None = None  # None for a walk test
    on_top_of: SurveySurroundings | None = None  # None if distance alone gives the path loss

    def __post_init__(self) -> None:
        _check(0 <= self.min_pdr <= 1, "min_pdr must be from 0 to 1")
        _check(self.path_loss or self.measured, "it has neither path_loss nor measured pairs")
        _check(self.path_loss or not self.on_top_of, "on_top_of lacks its path_loss")
        _check(self.longest_m is None or self.longest_m >= 0, "longest_m is below 0")
        places = len(self.area.places) if self.area else 0
        _check(not self.map or len(self.map.gain_dB) <= places, "the map lacks its places")

    @property
    def dimensions(self) -> int:
        """How many numbers `varied` takes."""
        return 0 if self.path_loss is None else 3

    def varied(self, normals: Floats) -> Self:
        """Return another fit that the data allow, given independent standard normal numbers."""
        if self.path_loss is None:
            return self
        return replace(self, path_loss=self.path_loss.varied(normals))
