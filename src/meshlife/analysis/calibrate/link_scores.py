"""How well a fit of links forecasts nodes, walks and places that it did not see."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr

from meshlife.analysis.calibrate.link_margins import Scale, sensitivity
from meshlife.analysis.calibrate.link_survey import Survey
from meshlife.engines.fitting.path_loss import Margins
from meshlife.model.arrays import Bools, Floats, Ints
from meshlife.model.charts import Chart, Series
from meshlife.model.links import PathLossModel
from meshlife.model.network import Network
from meshlife.model.notes import Note
from meshlife.model.settings import RadioSettings
from meshlife.results.calibration import Score

_MOSTLY = 0.8  # the share of the margins that must be known for their error to mean much
_FEWEST = 3
_MOST_DRAWN = 600
_BINS = 10
_DEFAULT_PRESET = "cc2652r,office"
_INDOORS_M = 100.0  # the median length of links up to which that preset is a fair rival


@dataclass(frozen=True, eq=False)
class Forecast:
    """Each margin's mean and standard deviation, by a fit that did not see its fold."""

    held_out: str
    folds_of_ends: Ints
    mean: Floats
    sigma: Floats


@dataclass(frozen=True, eq=False)
class Judge:
    """The measurements that forecasts are held against, and what the presets say of them."""

    data: Margins
    works: Bools
    level: Floats  # NaN unless the margin is a measured level
    scale: Scale
    needed: float  # the margin at which a link works
    has_failures: bool  # whether links were seen to fail, rather than inferred to
    preset_up: Floats | None = None
    preset_level: Floats | None = None
    notes: tuple[Note, ...] = ()

    @classmethod
    def of(
        cls, network: Network, survey: Survey, data: Margins, rows: Ints, scale: Scale, least: float
    ) -> Judge:
        """Return the judge of these `rows` of a survey, for links that must deliver `least`."""
        pdr, needed = survey.weaker[rows], float(scale.curve.margin(least))
        by_level = (data.value >= needed) & (data.side >= 0)
        works = np.where(np.isnan(pdr), by_level, (pdr >= least) & (pdr > 0))
        level = np.where(data.side == 0, survey.level[rows], np.nan)
        judge = cls(data, works, level, scale, needed, bool((~works & ~np.isnan(pdr)).any()))
        plain = replace(network, calibration=None)
        radio = plain.radio
        if radio is None and not plain.has_range and np.median(data.lengths) <= _INDOORS_M:
            radio = RadioSettings.parse({"preset": _DEFAULT_PRESET}, "radio")
            said = f"With no --radio or --range, the preset that is scored is {_DEFAULT_PRESET}."
            judge = replace(judge, notes=(Note("assumption", said),))
        is_named = radio is not None and (radio.preset or radio.has_surroundings)
        if radio is not None and is_named and (plain.radio_makes_links or not plain.has_range):
            channel = PathLossModel.of(radio, network.surroundings).channel
            margin = channel.margin_at_1m - channel.loss(data.lengths) - data.loss
            rated = sensitivity(radio, is_snr=survey.is_snr)
            levels = None
            if rated is not None and (radio.has_surroundings or not survey.is_snr):
                levels = margin + rated
            return replace(judge, preset_up=channel.up(margin), preset_level=levels)
        if plain.has_range:
            reach = np.nanmedian(plain.node_values("range"))
            return replace(judge, preset_up=(data.lengths <= reach).astype(float))
        return judge

    @property
    def by_level(self) -> bool:
        """Whether the error of the levels is the one that matters."""
        return self._has_levels and not self.has_failures

    @property
    def _has_levels(self) -> bool:
        known = ~np.isnan(self.level)
        # Under obstacles many SNRs are capped, and which links work flatters a hopeful forecast
        # if none was seen to fail.
        tell_more = self.works.all() or (self.data.obstacles and not self.has_failures)
        return bool(known.mean() >= _MOSTLY or (known.any() and tell_more))

    def scores(self, forecast: Forecast) -> Iterator[Score]:
        """Yield the Brier score of which pairs link, and the error of the levels."""
        rows = ~np.isnan(forecast.mean)
        if not self.by_level and rows.sum() >= _FEWEST:
            truth = self.works.astype(float)
            guesses = (self._up(forecast), self.preset_up, _base_rate(truth, forecast))
            fitted, preset, base = (_mean_square(guess, truth, rows) for guess in guesses)
            assert fitted is not None and base is not None
            yield Score(
                measure="Brier score",
                unit="",
                held_out=forecast.held_out,
                count=int(rows.sum()),
                fitted=fitted,
                preset=preset,
                base_rate=base,
            )
        rows &= ~np.isnan(self.level)
        if self._has_levels and rows.sum() >= _FEWEST:
            guesses = (self._level(forecast), self.preset_level, _base_rate(self.level, forecast))
            fitted, preset, base = (_mean_square(guess, self.level, rows) for guess in guesses)
            assert fitted is not None and base is not None
            yield Score(
                measure="RMS error of levels",
                unit="dB",
                held_out=forecast.held_out,
                count=int(rows.sum()),
                fitted=fitted**0.5,
                preset=None if preset is None else preset**0.5,
                base_rate=base**0.5,
            )

    def charts(self, forecast: Forecast, unit: str) -> Iterator[Chart]:
        """Yield measured against predicted, and the share of links against distance."""
        rows = np.flatnonzero(~np.isnan(forecast.mean))
        if not rows.size:
            return
        up, caption = self._up(forecast)[rows], f"Each forecast is for {forecast.held_out}."
        works = self.works[rows].astype(float)
        if not self.by_level:
            bins = np.minimum(up * _BINS, _BINS - 1).astype(int)
            series = [
                Series("pairs, in groups", _means(up, bins), _means(works, bins), style="points"),
                Series("a perfect forecast", [0.0, 1.0], [0.0, 1.0], style="dashed"),
            ]
            labels = "Predicted chance of a link", "Measured share that link"
            yield Chart("Links, measured and predicted", *labels, series, "share", "share", caption)
        if (heard := rows[~np.isnan(self.level[rows])]).size:
            drawn = heard[:: heard.size // _MOST_DRAWN + 1]
            predicted, measured = self._level(forecast)[drawn].round(1), self.level[drawn].round(1)
            ends = [float(measured.min()), float(measured.max())]
            series = [
                Series("pairs that were heard", predicted, measured, style="points"),
                Series("a perfect forecast", ends, ends, style="dashed"),
            ]
            labels = f"Predicted level ({unit})", f"Measured level ({unit})"
            yield Chart("Levels, measured and predicted", *labels, series, caption=caption)
        if not self.by_level:
            lengths = np.maximum(self.data.lengths[rows], 1.0)
            edges = np.geomspace(lengths.min(), lengths.max(), min(16, rows.size // 10 + 2))
            bins = np.searchsorted(edges[1:-1], lengths)
            x = _means(lengths, bins)
            series = [
                Series("measured", x, _means(works, bins), style="points"),
                Series("fitted", x, _means(up, bins)),
            ]
            if self.preset_up is not None:
                preset = _means(self.preset_up[rows], bins)
                series.append(Series("preset", x, preset, style="dashed"))
            labels = "Distance (m)", "Share that link"
            yield Chart("Links by distance", *labels, series, "log", "share", caption)

    def _up(self, forecast: Forecast) -> Floats:
        return ndtr((forecast.mean - self.needed) / forecast.sigma)

    def _level(self, forecast: Forecast) -> Floats:
        return forecast.mean + (self.scale.zero or 0.0)


def _base_rate(truth: Floats, forecast: Forecast) -> Floats:
    """Return, for each observation, the mean of those that its fit saw."""
    folds, known = forecast.folds_of_ends.max(axis=1), ~np.isnan(truth)
    guess = np.full(truth.size, truth[known].mean())
    for fold in np.unique(folds):
        if (seen := known & (forecast.folds_of_ends != fold).all(axis=1)).any():
            guess[folds == fold] = truth[seen].mean()
    return guess


def _mean_square(guess: Floats | None, truth: Floats, rows: Bools) -> float | None:
    return None if guess is None else float(((guess - truth)[rows] ** 2).mean())


def _means(values: Floats, bins: Ints) -> Floats:
    counts = np.bincount(bins)
    return np.bincount(bins, values)[counts > 0] / counts[counts > 0]
