"""From ratios and levels to margins: dB above the level at which half the frames arrive."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from meshlife.analysis.calibrate.link_survey import Survey
from meshlife.engines.fitting.delivery_curve import fit_curve
from meshlife.engines.fitting.path_loss import Margins
from meshlife.model import geometry
from meshlife.model.arrays import Bools, Floats
from meshlife.model.calibration.links import DeliveryCurve
from meshlife.model.presets import RADIOS
from meshlife.model.settings import RadioSettings

_WEAK = 0.75  # a lower ratio says more of the margin than a level does
_SATURATED = 0.9  # of the best ratio: a higher one says only that the margin is large
_FAINT = 0.15  # and a lower one, which a few lucky frames may give, only that it is small
_FEWEST_WEAK = 3
_PILE = 0.05  # the share of the levels at the lowest one, from which that is the receiver's floor
_NEAR_FLOOR_DB = 1.0
_WINDOW_DB, _EDGE_DB = 3.0, 12.0  # in which levels are counted, and how far above the weakest
_CROWD = 5  # so many good links in the weakest window, and no poor one, show an abrupt end
_ABRUPT_DB = 0.5  # the width of the delivery curve then
_SPARE_DB = 6.0  # the margin that the weakest link is guessed to have, if nothing says
_LORA_SNR_DB = 5.0, 15.0  # LoRa's SNR stops following the level at the first, and ends by the other


@dataclass(frozen=True, eq=False)
class Scale:
    """How levels and ratios follow from margins."""

    curve: DeliveryCurve
    zero: float | None  # the level of margin 0; None if no level was measured
    is_seen: bool  # whether the data show where links fail
    is_rated: bool = False  # whether `zero` is the radio's sensitivity
    is_hearing: bool = False  # whether `zero` is only where links cease to be heard


def margins_of(survey: Survey, radio: RadioSettings | None) -> tuple[Margins, Scale]:
    """Return each pair's margin, or a bound on it."""
    pdr, level = survey.weaker, survey.level
    floor = _floor(level)
    at_floor = level <= floor
    # Obstacles spread the levels widely, so that few links lie just above the edge of hearing.
    slack = _WINDOW_DB if radio is not None and radio.has_surroundings else 0.0
    scale = _scale(survey, at_floor, sensitivity(radio, is_snr=survey.is_snr), slack)
    by_level = level - (scale.zero or 0.0)
    top = _SATURATED * scale.curve.best_pdr
    by_pdr = scale.curve.margin(np.clip(pdr, _FAINT, top))
    uses_pdr = ~np.isnan(pdr) & (np.isnan(level) | at_floor | (scale.is_seen & (pdr < _WEAK)))
    value = np.where(uses_pdr, by_pdr, by_level)
    side = np.zeros(value.size, int)
    side[uses_pdr & (pdr >= top) & ~at_floor] = 1
    side[np.where(uses_pdr, pdr < _FAINT, at_floor)] = -1
    if survey.is_snr and np.nanmax(level) <= _LORA_SNR_DB[1]:
        capped = ~uses_pdr & (level > _LORA_SNR_DB[0])
        value[capped], side[capped] = _LORA_SNR_DB[0] - (scale.zero or 0.0), 1
    if (unheard := pdr == 0).any():  # they are below the weakest that were heard
        weakest = np.quantile(value[~unheard], 0.002) if not unheard.all() else 0.0
        if scale.zero is not None and not (pdr > 0).any() and not at_floor.any():
            weakest = _hearing_edge(level[~unheard]) - scale.zero
        value[unheard], side[unheard] = min(weakest, 0.0), -1
    lengths = geometry.lengths(survey.points, survey.pairs)
    return Margins(survey.pairs, survey.units[survey.pairs], lengths, value, side), scale


def _floor(level: Floats) -> float:
    """Return the level up to which readings pile up at the receiver's floor, or minus infinity."""
    heard = level[~np.isnan(level)]
    lowest = heard.min(initial=np.inf)
    piled = int((heard <= lowest + 0.05).sum())
    above = int(((heard > lowest + 0.05) & (heard <= lowest + 3.05)).sum())
    is_pile = piled >= max(5, _PILE * heard.size, 0.6 * above)
    return float(lowest + 0.99 * _NEAR_FLOOR_DB) if is_pile else -np.inf


def _hearing_edge(level: Floats) -> float:
    """Return the level at which half of the links are heard: below it the readings thin out."""
    heard = np.sort(level[~np.isnan(level)])
    weak = heard[heard <= heard[0] + _EDGE_DB]
    counts = np.searchsorted(heard, weak + _WINDOW_DB / 2) - np.searchsorted(
        heard, weak - _WINDOW_DB / 2
    )
    return float(weak[(2 * counts >= counts.max()).argmax()])


def _scale(survey: Survey, at_floor: Bools, rated: float | None, slack: float) -> Scale:
    """Return the scale. An edge of hearing up to `slack` dB above the rating bears that out."""
    pdr, level = survey.weaker, survey.level
    if np.isnan(level[pdr != 0]).all():
        return Scale(DeliveryCurve(), None, is_seen=bool((pdr < _WEAK).any()))
    weakest = float(np.nanmin(level))
    both = (pdr > 0) & ~np.isnan(level)
    clear = both & ~at_floor
    if (pdr[both] < _WEAK).sum() >= _FEWEST_WEAK and clear.any():
        guess = float(np.median(level[both & (pdr < _WEAK)]))
        zero, curve = fit_curve(level[clear], pdr[clear], guess)
        return Scale(curve, zero, is_seen=True)
    has_edge = (pdr == 0).sum() >= _FEWEST_WEAK or at_floor.any()
    if clear.any():  # all work well, and the weakest has at least the margin that its ratio needs
        curve = DeliveryCurve(best_pdr=max(round(float(np.quantile(pdr[clear], 0.75)), 3), _WEAK))
        ratio = np.clip(pdr[clear][level[clear].argmin()], 0.5, _SATURATED)
        if has_edge and not at_floor.any() and (level <= weakest + _WINDOW_DB).sum() >= _CROWD:
            curve = replace(curve, width_dB=_ABRUPT_DB)
        zero = weakest - float(DeliveryCurve(curve.width_dB).margin(ratio))
        if has_edge or rated is None:
            return Scale(curve, zero, is_seen=bool(has_edge))
        return Scale(curve, min(rated, zero), is_seen=False, is_rated=True)
    if has_edge:  # heard is taken as working, but a level at the floor may lie anywhere below it
        zero = weakest + _NEAR_FLOOR_DB if at_floor.any() else _hearing_edge(level[pdr != 0])
        if rated is not None and rated + slack >= zero:
            return Scale(DeliveryCurve(), rated, is_seen=True, is_rated=True)
        return Scale(DeliveryCurve(), zero, is_seen=True, is_hearing=True)
    if rated is None:
        return Scale(DeliveryCurve(), weakest - _SPARE_DB, is_seen=False)
    return Scale(DeliveryCurve(), rated, is_seen=False, is_rated=True)


def sensitivity(radio: RadioSettings | None, *, is_snr: bool) -> float | None:
    """Return the weakest level that the radio is rated for."""
    if radio is None:
        return None
    chip = RADIOS[radio.preset] if radio.preset else None
    if is_snr:
        return -7.5 - 2.5 * (chip.spreading_factor - 7) if chip and chip.spreading_factor else None
    if radio.sensitivity is not None:
        return radio.sensitivity
    return chip.sensitivity if chip else None
