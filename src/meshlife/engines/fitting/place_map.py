"""A smooth map of what links gain over the path loss, and the cross-validation that chooses it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from meshlife.engines.fitting.path_loss import Margins, fit_path_loss, likelihood
from meshlife.model import place_weights
from meshlife.model.arrays import Bools, Floats, Ints
from meshlife.model.calibration.links import PathLoss

MOST_PLACES = 96
_SIZES = (6, 12, 24, 48, MOST_PLACES)  # the numbers of places that a map may have
_POINTS = 2.5  # measured ones to a place, at least: a finer map would have gaps between them
_WIDTH = 0.8  # of the kernel, in spacings of the places
_SHRINKAGE = 0.3  # the weight, in observations, of no gain between any two places
_STEPS = 10
_SHARES = np.array([0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0])  # of the shadowing, that may be left
_CLEAR = 2.0  # standard errors by which a map must beat the path loss alone


class Places(NamedTuple):
    """Points that are spread evenly, however many of the first are taken."""

    rows: Ints
    spacings: Floats  # from each to the nearest before it


def spread_places(points: Floats, among: Ints) -> Places:
    """Choose places among some points by farthest-point sampling."""
    rows, spacings = [int(among[0])], [np.inf]
    away = np.full(among.size, np.inf)
    while len(rows) < MOST_PLACES:
        away = np.minimum(away, np.linalg.norm(points[among] - points[rows[-1]], axis=1))
        if away.max() < 0.1:
            break
        rows.append(int(among[away.argmax()]))
        spacings.append(float(away.max()))
    return Places(np.array(rows), np.array(spacings))


def map_sizes(places: Places, measured: int) -> list[int]:
    """Return the numbers of places to choose from, given how many points were measured."""
    return [size for size in _SIZES if size <= min(places.rows.size, measured / _POINTS)]


@dataclass(frozen=True, eq=False)
class Grid:
    """The first few places, and every point's weights on them."""

    width: float
    weights: Floats

    @classmethod
    def of(cls, points: Floats, places: Places, size: int) -> Grid:
        """Return the grid of so many places, or of all if there are fewer."""
        rows = places.rows[:size]
        width = float(f"{_WIDTH * places.spacings[rows.size - 1]:.3g}")
        return cls(width, place_weights.weights(points, points[rows], width))

    def gains(self, data: Margins, path: PathLoss) -> Floats:
        """Return the gains between the places: a few diagonal Newton steps of a ridge fit."""
        mean, weights = data.mean(path), self.weights
        order = np.argsort(data.pairs[:, 0], kind="stable")
        starts = np.searchsorted(data.pairs[order, 0], np.arange(len(weights) + 1))

        def gathered(values: Floats) -> Floats:
            matrix = csr_array((values[order], data.pairs[order, 1], starts), (len(weights),) * 2)
            used = np.flatnonzero(np.diff(starts))
            half = weights[used].T @ (matrix @ weights)[used]
            return half + half.T

        gains, sigma = np.zeros((weights.shape[1],) * 2), path.shadowing_dB
        for _ in range(_STEPS):
            found = likelihood(
                data, mean + place_weights.blended(gains, weights, data.pairs), sigma
            )
            pull = gathered(found.slope * sigma) - _SHRINKAGE * gains
            gains += pull / (gathered(found.curvature) + _SHRINKAGE)
        return gains.round(1) + 0.0


class Choice(NamedTuple):
    """A map, by its number among the sizes, and the share of the shadowing that it leaves."""

    grid: int | None
    share: float = 1.0


@dataclass(frozen=True, eq=False)
class HeldOut:
    """Each observation's forecasts, by fits that saw none of its fold's units."""

    data: Margins
    folds: Ints
    mean: Floats  # by the path loss alone
    sigma: Floats
    gains: Floats  # a row for each size of map
    mapped: Floats  # likewise: how far the map has values there, from 0 to 1

    @classmethod
    def of(cls, data: Margins, folds_of_ends: Ints, points: Floats, sizes: list[int]) -> HeldOut:
        """Fit once for each fold, with a map of each size. An end of the fold -1 is always seen."""
        folds = folds_of_ends.max(axis=1)
        mean, sigma = np.full((2, len(data)), np.nan)
        gains, mapped = np.zeros((2, len(sizes), len(data)))
        for fold in np.unique(folds[folds >= 0]):
            seen, rows = data.take((folds_of_ends != fold).all(axis=1)), folds == fold
            if len(seen) < 3:
                continue
            path = fit_path_loss(seen)
            mean[rows], sigma[rows] = data.mean(path)[rows], path.shadowing_dB
            places = spread_places(points, np.unique(seen.pairs))
            for number, size in enumerate(sizes):
                grid = Grid.of(points, places, size)
                found = grid.gains(seen, path)
                gains[number, rows] = place_weights.blended(found, grid.weights, data.pairs[rows])
                mapped[number, rows] = place_weights.mapped(found, grid.weights, data.pairs[rows])
        return cls(data, folds, mean, sigma, gains, mapped)

    @property
    def scored(self) -> Bools:
        """Which observations have a forecast."""
        return ~np.isnan(self.mean)

    def forecast(self, choice: Choice) -> tuple[Floats, Floats]:
        """Return the mean and the standard deviation of each margin."""
        if choice.grid is None:
            return self.mean, self.sigma
        left = place_weights.shadowing_left(self.mapped[choice.grid], choice.share)
        return self.mean + self.gains[choice.grid], self.sigma * left

    def choose(self) -> tuple[Choice, Floats, Floats]:
        """Return the best map, and forecasts in which each fold's map was chosen on the others."""
        rows = self.scored
        data, folds = self.data.take(rows), self.folds[rows]
        choices = [Choice(None)]
        choices += [Choice(grid, s) for grid in range(len(self.gains)) for s in _SHARES.tolist()]
        logs = np.array(
            [likelihood(data, *(part[rows] for part in self.forecast(c))).log for c in choices]
        )

        def best(among: Bools) -> Choice:
            number = int((logs @ among).argmax())
            helps = _is_clear((logs[number] - logs[0])[among], data.units[among])
            return choices[number if helps else 0]

        mean, sigma = self.mean.copy(), self.sigma.copy()
        for fold in np.unique(folds):
            own = self.folds == fold
            mean[own], sigma[own] = (part[own] for part in self.forecast(best(folds != fold)))
        return best(np.ones(len(data), bool)), mean, sigma


def _is_clear(improvement: Floats, units: Ints) -> bool:
    """Return whether a mean improvement is beyond the noise between units."""
    row, end = np.nonzero(units >= 0)
    if np.unique(units[row, end]).size < 4:
        return False
    sums = np.bincount(units[row, end], (improvement - improvement.mean())[row])
    return bool(improvement.sum() > _CLEAR * np.sqrt(sums @ sums))


def blocks_by_place(points: Floats, halvings: int = 2) -> Ints:
    """Return a block for each point, by halving at the median of the longest extent."""
    blocks = np.zeros(len(points), int)
    for _ in range(halvings):
        upper = np.zeros(len(points), bool)
        for block in np.unique(blocks):
            own = points[blocks == block]
            along = own[:, np.ptp(own, axis=0).argmax()]
            upper[blocks == block] = along > np.median(along)
        blocks = 2 * blocks + upper
    return blocks
