"""From a distance to the chances of a link: log-distance path loss, shadowing and fading."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from meshlife.model.arrays import Floats
from meshlife.model.settings import DEFAULT_PACKET_BYTES

_GRID = 0.1  # dB between tabulated margins
_MEAN_STEP = 5  # half steps of that grid between tabulated mean margins
_TOP = 321  # dB: 80, and 8 times the most shadowing that a radio may state
_DEPTH = 20.0  # dB below the sensitivity, where no frame arrives


@dataclass(frozen=True)
class Channel:
    """A link budget. All levels are in decibels."""

    margin_at_1m: float
    exponent: float
    shadowing: float
    size: float = DEFAULT_PACKET_BYTES
    fading: bool = True
    sharp: bool = False  # frames arrive above the sensitivity and not below it, as taken for LoRa

    def loss(self, distance: Floats) -> Floats:
        """Return the mean path loss beyond the first metre. Nearer than 1 m counts as 1 m."""
        return 10 * self.exponent * np.log10(np.maximum(distance, 1.0))

    def distance(self, margin: float) -> float:
        """Return the distance at which the mean margin has fallen to this."""
        return 10 ** min((self.margin_at_1m - margin) / (10 * self.exponent), 12)

    def up(self, margin: Floats) -> Floats:
        """Return the chance that shadowing leaves a link above the sensitivity."""
        if not self.shadowing:
            return (margin >= 0).astype(float)
        from scipy.special import ndtr

        return ndtr(margin / self.shadowing)

    def pdr(self, margin: Floats, lead: float = 0.0) -> Floats:
        """Return the mean chance that a frame arrives, over the shadowings that leave a link up.

        `margin` is that of the direction that decides `up`, and the frame is `lead` dB stronger.
        """
        grid, arrives = _arrivals(self.size, fading=self.fading, sharp=self.sharp)
        count = math.ceil((80 + 8 * self.shadowing) / _GRID)
        levels = grid[grid > 0][:count]
        arrives = np.interp(levels + lead, grid, arrives)
        if self.shadowing < _GRID:
            return np.interp(margin, levels, arrives)
        means = np.arange(-3 * self.shadowing, 80, _MEAN_STEP * _GRID / 2)
        # Levels and means lie on one lattice of half steps, so each weight is computed once.
        last = _MEAN_STEP * (means.size - 1)
        offsets = np.arange(-last, 2 * count - 1) * _GRID / 2 + levels[0] - means[0]
        kernel = np.exp(-0.5 * np.minimum((offsets / self.shadowing) ** 2, 1000))
        weights = sliding_window_view(kernel, 2 * count - 1)[::-_MEAN_STEP, ::2]
        table = np.einsum("ij,j->i", weights, arrives) / weights.sum(axis=1)
        return np.minimum(np.interp(margin, means, table), 1.0)


@lru_cache(maxsize=32)
def _arrivals(size: float, *, fading: bool, sharp: bool) -> tuple[Floats, Floats]:
    """Return levels in dB over the sensitivity, and the chance that a frame arrives at each."""
    levels = np.arange(0, _TOP, _GRID) + _GRID / 2
    levels = np.append(-levels[levels < _DEPTH][::-1], levels)
    if sharp:
        return levels, np.exp(-(10 ** (-levels / 10))) if fading else (levels > 0).astype(float)
    steps = np.arange(-8, 6, _GRID)
    curve = frame_success(steps + _sensitivity_snr(), size + 6)
    if not fading:
        return levels, np.interp(levels, steps, curve)
    # A Rayleigh fade leaves the level above each step of the curve with this chance.
    above = np.exp(-(10 ** ((steps[1:] - _GRID / 2 - levels[:, None]) / 10)))
    return levels, above @ np.diff(curve)


def frame_success(snr: Floats, size: float) -> Floats:
    """Return the chance that `size` bytes of IEEE 802.15.4 arrive at these SNRs in dB.

    The bit error rate is that of O-QPSK at 2.4 GHz, as in ns-3's `lr-wpan` error model.

    >>> frame_success(np.array([-1.0, 0.0]), 50).round(3).tolist()
    [0.631, 0.937]
    """
    ratio = 10 ** (snr / 10)
    terms = ((-1) ** k * math.comb(16, k) * np.exp(20 * ratio * (1 / k - 1)) for k in range(2, 17))
    return (1 - np.clip(sum(terms) / 30, 0, 0.5)) ** (8 * size)


def _sensitivity_snr() -> float:
    """Return the SNR that a rated sensitivity is taken to mean: 1% of 20-byte frames are lost."""
    snr = np.arange(-2, 2, 0.01)
    return float(np.interp(0.99, frame_success(snr, 26), snr))
