"""The link model of a calibration: measured pairs as measured, and the fit for the others."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import ClassVar, NamedTuple

import numpy as np

from meshlife.model import geometry, place_weights
from meshlife.model.antennas import ANTENNA_KEYS, Antenna, Extra
from meshlife.model.arrays import Bools, Floats, Ints, frozen
from meshlife.model.calibration.links import DeliveryCurve, LinkFit, PathLoss, SurveyRadio
from meshlife.model.columns import Columns
from meshlife.model.errors import InputError
from meshlife.model.links import (
    GOOD_LINK_SIGMAS,
    LEAST_UP_SIGMAS,
    Budget,
    Ends,
    LinkModel,
    free_space_at_1m,
    typical_distance,
    within_limits,
)
from meshlife.model.notes import Note, listed
from meshlife.model.presets import RADIOS
from meshlife.model.settings import RadioSettings
from meshlife.model.surroundings import CLEAR, USUAL_MAST_M, Surroundings, Way

#: How far a link is taken to stray from its measurement, on the scale of Rayleigh fading.
DRIFT_DB = 2.0
_RAYLEIGH = DeliveryCurve()
_SAME_PLACE_M, _SAME_PLACE_IN_DEGREES_M = 0.25, 2.0
_SAME_MAST_M = 0.01
_FAINTEST = 0.01  # the least delivery ratio that a survey is taken to notice
_QUANTILES = (np.arange(32) + 0.5) / 32


def survey_radio(radio: RadioSettings | None) -> SurveyRadio | None:
    """Return what decides how far a radio is heard, if the table says."""
    if radio is None or (radio.preset is None and None in (radio.tx_power, radio.sensitivity)):
        return None
    chip, stated = RADIOS[radio.preset or "cc2652r"], radio.stated()
    power = stated.get("tx_power", chip.tx_power)
    budget = power + 2 * radio.antenna_gain - stated.get("sensitivity", chip.sensitivity)
    return SurveyRadio(round(float(budget), 6), float(stated.get("frequency", chip.frequency)))


def surroundings_under(
    fit: LinkFit, radio: RadioSettings | None, around: Surroundings
) -> Surroundings:
    """Return those of a network's surroundings that a fit was made on top of. It needs them all."""
    if fit.on_top_of is None:
        return CLEAR
    kinds = fit.on_top_of.kinds
    if lacking := [kind for kind in kinds if kind not in around.kinds]:
        flags = listed([f"--{kind}" for kind in lacking])
        raise InputError(
            f"the calibration was fitted on top of {listed(lacking)}, which this network lacks",
            f"Give the survey's {flags}, or calibrate again without.",
            place="--calibration",
        )
    if survey_radio(radio) is None:
        raise InputError(
            f"the calibration was fitted on top of {listed(kinds)}, and no radio is named",
            "Give the survey's --radio, or both tx_power and sensitivity.",
            place="--calibration",
        )
    return replace(
        around,
        terrain=around.terrain if "terrain" in kinds else None,
        walls=around.walls if "walls" in kinds else None,
    )


def placed_way(
    around: Surroundings, positions: Floats, points: Floats, masts: Floats, pairs: Ints
) -> Way:
    """Return `around.way`, with NaN for the pairs of which an end has no position."""
    placed = ~np.isnan(positions[:, 0])
    if placed.all():
        return around.way(positions, points, masts, pairs)
    rows = placed[pairs].all(axis=1)
    way = around.way(positions, points, masts, pairs[rows])

    def spread(values: Floats) -> Floats:
        whole = np.full(len(pairs), np.nan)
        whole[rows] = values
        return whole

    return Way(spread(way.lengths), {cause: spread(loss) for cause, loss in way.losses.items()})


def up_at(pdr: Floats, min_pdr: float) -> Floats:
    """Return the chance that links which were measured at `pdr` deliver `min_pdr` or more."""
    from scipy.special import ndtr

    above = _RAYLEIGH.margin(pdr) - _RAYLEIGH.margin(min_pdr)
    return np.where(pdr == 0, 0.0, ndtr(above / DRIFT_DB).round(6))


class Measurements(NamedTuple):
    """What was measured of some pairs. NaN where nothing was, and a `pdr` of 0 where unheard."""

    pdr: Floats
    pdr_back: Floats
    margin: Floats


@dataclass(frozen=True)
class CalibratedModel:
    """A link's `up` is the chance that it delivers `fit.min_pdr` or more.

    Its weaker direction decides or, where a node has its own `tx_power`, that of the reports.
    """

    node_keys: ClassVar[tuple[str, ...]] = ("range", "mast", "sf", *ANTENNA_KEYS)  # `rest`'s too

    fit: LinkFit
    geographic: bool  # whether the network's positions are degrees
    shift: float = 0.0  # the dB that the network's radio has over the survey's
    rest: LinkModel | None = None  # for the pairs that were not measured, if there is no path loss
    antenna: Antenna | None = None  # the radio's, without which a node's own cannot count
    around: Surroundings = CLEAR  # whose loss comes on top of the fit's
    loss_at_1m: float | None = None  # in free space, if the survey's radio is known

    @classmethod
    def of(
        cls,
        fit: LinkFit,
        radio: RadioSettings | None,
        rest: LinkModel | None,
        around: Surroundings = CLEAR,
        *,
        geographic: bool,
    ) -> CalibratedModel:
        """Return the model for a network with this radio."""
        now = survey_radio(radio)
        shift = now.budget_dB - fit.radio.budget_dB if now and fit.radio else 0.0
        antenna, loss = Antenna.of(radio) if radio and now else None, None
        if fit.radio is not None:
            surveyed = RadioSettings(frequency=fit.radio.frequency_Hz)
            loss = free_space_at_1m(radio if radio and now else surveyed)
        return cls(fit, geographic, shift, rest, antenna, around, loss)

    @property
    def note(self) -> Note | None:
        """Names the surroundings, or the other model. `link_basis` has the calibration's notes."""
        if self.around and (path := self.fit.path_loss):
            said = (
                f"Links that were not measured come from free space and {self.around.name}, with "
                f"a fitted offset and a fitted scatter of {path.shadowing_dB:.1f} dB."
            )
            return Note("assumption", said)
        return self.rest.note if self.rest else None

    @property
    def surroundings(self) -> Surroundings:
        """Those under the fit, or those of the other model."""
        return self.rest.surroundings if self.rest else self.around

    @property
    def good_distance(self) -> float:
        """The metres at which nine links in ten work."""
        if (path := self.fit.path_loss) is None:
            return self.rest.good_distance if self.rest else math.inf
        unhindered = path.distance(self._needed + GOOD_LINK_SIGMAS * path.shadowing_dB)
        return typical_distance(unhindered, self.around)

    @property
    def half_distance(self) -> float:
        """The metres at which half of the fitted links work, with nothing in their way."""
        return self.fit.path_loss.distance(self._needed) if self.fit.path_loss else 0.0

    def reach(self, ends: Ends) -> Floats:
        """Return the distance past which no link works once in a hundred, or a shorter `range`."""
        if (path := self.fit.path_loss) is None:
            return self.rest.reach(ends) if self.rest else np.full(len(ends.ids), np.nan)
        best_gain = max(float(self.fit.map.gains.max()), 0.0) if self.fit.map else 0.0
        farthest = path.distance(self._needed - best_gain - LEAST_UP_SIGMAS * path.shadowing_dB)
        stretch = self.antenna.stretch(ends.keys, path.exponent) if self.antenna else 1.0
        return within_limits(farthest * stretch, ends, self.around)

    def measured_pairs(self, ends: Ends) -> Ints:
        """Return the pairs of rows that are listed as measured, however far apart."""
        if (measured := self.fit.measured) is None:
            return np.zeros((0, 2), np.int32)
        numbers = self.numbers(ends)
        rows = np.full(len(measured.nodes), -1, np.int32)
        rows[numbers[numbers >= 0]] = np.flatnonzero(numbers >= 0)
        pairs = rows[np.column_stack([measured.codes >> 32, measured.codes & 0xFFFFFFFF])]
        return np.sort(pairs[(pairs >= 0).all(axis=1)], axis=1)

    def budget(self, ends: Ends, pairs: Ints) -> Budget:
        """Return each pair's chances: by its own measurement, or else by the fit."""
        unset = np.full(len(pairs), np.nan)
        seen = self.measurements(ends, self._measured_twins(ends)[pairs])
        unheard = np.minimum(seen.pdr, seen.pdr_back) == 0
        by_masts = self._gain_by_masts(ends, pairs, seen)
        extra = self._extra(ends, pairs, by_masts)
        if (path := self.fit.path_loss) is not None:
            other = self._fitted(path, ends, pairs, unheard, by_masts)
        else:
            other = self.rest.budget(ends, pairs) if self.rest else Budget("nothing")
        margin, up, pdr, pdr_back = (
            unset if told is None else told
            for told in (other.margin, other.up, other.pdr, other.pdr_back)
        )
        up = np.where(unheard & (path is None), 0.0, up)
        heard = ~np.isnan(seen.pdr) & ~unheard
        forth, back = self._shifted(seen, extra)
        up[heard] = up_at(self._shifted(seen, extra.for_up()).min(axis=0)[heard], self.fit.min_pdr)
        measured, losses = seen.margin + extra.forth, dict(other.losses)
        if losses:  # a measured pair has lost whatever the other causes leave unexplained
            unexplained = np.where(heard, margin - measured, 0.0)
            losses["calibration"] = losses.get("calibration", 0.0) + unexplained
        return Budget(
            source="calibration",
            losses=losses,
            margin=np.where(heard, measured, margin),
            up=up,
            pdr=np.where(heard, forth, pdr),
            pdr_back=np.where(heard, np.where(back != forth, back, np.nan), pdr_back),
        )

    def numbers(self, ends: Ends) -> Ints:
        """Return each end's number among the measured nodes, or -1 if it is new or has moved."""
        if (measured := self.fit.measured) is None:
            return np.full(len(ends.ids), -1)
        known = {node: number for number, node in enumerate(measured.nodes)}
        ids = ends.ids.tolist()
        numbers = np.array([known.get(node, -1) for node in ids], np.int64)
        rows = [row for row, node in enumerate(ids) if node in measured.positions]
        if rows:
            then = self._points([measured.positions[ids[row]] for row in rows])
            away = np.linalg.norm(ends.points[rows] - then, axis=1)  # NaN without a position
            same_place = _SAME_PLACE_IN_DEGREES_M if self.geographic else _SAME_PLACE_M
            numbers[rows] = np.where(away > same_place, -1, numbers[rows])
        return numbers

    def measurements(self, ends: Ends, pairs: Ints) -> Measurements:
        """Return what was measured of these pairs of rows."""
        found = np.full((len(pairs), 3), np.nan)
        if (measured := self.fit.measured) is not None:
            first, second = self.numbers(ends)[pairs.T]
            rows = np.flatnonzero((first >= 0) & (second >= 0) & (first != second))
            first, second = first[rows], second[rows]
            codes = np.minimum(first, second) << 32 | np.maximum(first, second)
            at = np.minimum(np.searchsorted(measured.codes, codes), measured.codes.size - 1)
            values = measured.values[at]
            values[first > second, :2] = values[first > second, 1::-1]
            values[measured.codes[at] != codes] = 0.0 if measured.complete else np.nan
            found[rows] = values
        return Measurements(*found.T)

    def masts_then(self, ends: Ends) -> Floats:
        """Return the mast with which each end was measured over terrain, or else NaN."""
        fit = self.fit
        if fit.on_top_of is None or fit.measured is None or self.around.terrain is None:
            return np.full(len(ends.ids), np.nan)
        masts = [fit.on_top_of.masts_m.get(node, np.nan) for node in fit.measured.nodes]
        return np.append(masts, np.nan)[self.numbers(ends)[self._measured_twins(ends)]]

    def has_other_mast(self, ends: Ends) -> Bools:
        """Return which ends were measured with another mast than they have now."""
        now = np.nan_to_num(ends.keys["mast"], nan=USUAL_MAST_M)
        return np.abs(now - self.masts_then(ends)) > _SAME_MAST_M

    def is_all_measured(self, ends: Ends) -> bool:
        """Return whether every pair was tried in the survey, as its ends stand now."""
        if self.fit.measured is None or not self.fit.measured.complete:
            return False
        return bool((self.numbers(ends) >= 0).all() and not self.has_other_mast(ends).any())

    def outside(self, ends: Ends) -> Bools:
        """Return which ends stand outside the measured area."""
        if (area := self.fit.area) is None:
            return np.zeros(len(ends.ids), bool)
        away = place_weights.distances(ends.points, self._points(area.places))
        return away.min(axis=1) > area.radius_m

    def values_of_recorded(self, ends: Ends, pairs: Ints, links: Columns) -> dict[str, Floats]:
        """Return the keys that measurements give recorded links, NaN where there are none.

        A link that was not in the survey has its own `pdr` for a measurement.
        """
        seen = self.measurements(ends, pairs)
        extra = self._extra(ends, pairs, self._gain_by_masts(ends, pairs, seen))
        forth, back = self._shifted(seen, extra)
        was_measured = ~np.isnan(forth)
        there = np.where(was_measured, forth, links.own("pdr"))
        own = [links.own("pdr"), links.own("pdr_back")]
        weaker = np.fmin(*np.where(was_measured, self._shifted(seen, extra.for_up()), own))
        up = up_at(np.where(links.own("one_way") == 1, there, weaker), self.fit.min_pdr)
        values = {"up": up, "pdr": forth, "pdr_back": back}
        derived = links.own("derived") == 1
        return {key: np.where(derived, np.nan, column) for key, column in values.items()}

    def filled(self, ends: Ends, pairs: Ints, links: Columns) -> Columns:
        """Return the links, the recorded ones with measured values where they state none."""
        if (links.own("derived") == 1).all():
            return links
        arrays = dict(links.arrays)
        found = self.values_of_recorded(ends, pairs, links)
        keeps_ratios = links.given("pdr") | links.given("pdr_back") | (found["up"] == 0)
        keeps_up = links.given("up") | links.given("up_states")
        for key, values in found.items():
            kept = keeps_up if key == "up" else keeps_ratios
            if not np.isnan(values[~kept]).all():
                arrays[key] = frozen(np.where(kept, links.own(key), values))
        return replace(links, arrays=arrays)

    def emptied(self, ends: Ends, pairs: Ints, links: Columns) -> Columns:
        """Return the links without the values that `filled` would give them again."""
        if (links.own("derived") == 1).all():
            return links
        values = self.values_of_recorded(ends, pairs, links)
        same = {key: links.own(key) == column for key, column in values.items()}
        same["pdr"] = same["pdr_back"] = same["pdr"] & same["pdr_back"]
        cleared = {
            key: frozen(np.where(rows, np.nan, links.own(key)))
            for key, rows in same.items()
            if rows.any()
        }
        return replace(links, arrays={**links.arrays, **cleared})

    @property
    def _needed(self) -> float:
        """The margin that the survey's radio needs for a link of this network to be up."""
        return float(self.fit.curve.margin(self.fit.min_pdr)) - self.shift

    def _points(self, positions: object) -> Floats:
        """Return the fit's positions as points. Other coordinates are infinitely far away."""
        array = np.array(positions, float)
        if self.fit.geographic != self.geographic:
            return np.full(array.shape, np.inf)
        return geometry.in_space(array, geographic=self.geographic)

    def _measured_twins(self, ends: Ends) -> Ints:
        """Return each end's row, or that of a measured node on its spot, whose paths it has."""
        is_new = self.numbers(ends) < 0
        order = np.argsort(is_new, kind="stable")
        first = np.empty_like(order)
        first[order] = order[geometry.first_alike(ends.positions[order])]
        return np.where(is_new, first, np.arange(first.size))

    def _way(self, ends: Ends, pairs: Ints, masts: Floats) -> Way:
        return placed_way(self.around, ends.positions, ends.points, masts, pairs)

    def _gain_by_masts(self, ends: Ends, pairs: Ints, seen: Measurements) -> Floats:
        """Return the dB that the terrain takes from measured pairs less than it did then."""
        gain = np.zeros(len(pairs))
        if self.around.terrain is None:
            return gain
        rows = self.has_other_mast(ends)[pairs].any(axis=1) & ~np.isnan(seen.pdr)
        if rows.any():
            then = self._way(ends, pairs[rows], self.masts_then(ends))
            now = self._way(ends, pairs[rows], ends.keys["mast"])
            gain[rows] = np.nan_to_num(then.loss - now.loss)
        return gain

    def _extra(self, ends: Ends, pairs: Ints, by_masts: Floats | float = 0.0) -> Extra:
        """Return the dB that these pairs have over the survey, by their radio and their nodes."""
        if self.antenna is None:
            return Extra(*np.full((3, len(pairs)), self.shift + by_masts))
        own = self.antenna.extra(ends.keys, ends.roles, pairs)
        return Extra(*np.add(own, self.shift + by_masts))

    def _shifted(self, seen: Measurements, extra: Extra) -> Floats:
        """Return measured ratios, forth and back, at other levels. A strong link has a reserve."""
        pdr, shift = np.array([seen.pdr, seen.pdr_back]), np.array([extra.forth, extra.back])
        if not shift.any():
            return pdr
        curve = self.fit.curve
        shown = curve.margin(pdr)
        raised = np.where(pdr == 0, 0.0, np.maximum(pdr, curve.pdr(shown + shift)))
        lowered = np.minimum(pdr, curve.pdr(np.maximum(shown, seen.margin) + shift))
        return np.select([shift > 0, shift < 0], [raised, lowered], pdr)

    def _losses(self, way: Way, margin: Floats) -> dict[str, Floats]:
        """Return the losses by cause that leave the survey's radio this margin."""
        if self.fit.radio is None or self.loss_at_1m is None:
            return {}
        distance = self.loss_at_1m + 20 * np.log10(np.maximum(way.lengths, 1.0))
        fitted = self.fit.radio.budget_dB - distance - way.loss - margin
        return {"distance": distance, **way.losses, "calibration": fitted}

    def _fitted(
        self, path: PathLoss, ends: Ends, pairs: Ints, unheard: Bools, by_masts: Floats
    ) -> Budget:
        """Return the budget that the path loss, the surroundings and the map give."""
        from scipy.special import ndtr, ndtri

        way = self._way(ends, pairs, ends.keys["mast"])
        margin = path.margin(way.lengths) - way.loss
        left: Floats | float = 1.0  # the share of the shadowing that the map does not explain
        if self.fit.map is not None and self.fit.area is not None:
            gains, share = self.fit.map.gains, self.fit.map.shadowing_share
            places = self._points(self.fit.area.places[: len(gains)])
            weights = place_weights.weights(ends.points, places, self.fit.map.width_m)
            margin += place_weights.blended(gains, weights, pairs)
            left = place_weights.shadowing_left(place_weights.mapped(gains, weights, pairs), share)
        sigma = path.shadowing_dB * left
        extra, least = self._extra(ends, pairs), float(self.fit.curve.margin(self.fit.min_pdr))
        spare = margin - (least - extra.deciding)
        up = np.nan_to_num(ndtr(spare / sigma))
        up[unheard & (extra.deciding + by_masts <= 0)] = 0.0
        if unheard.any():  # a pair may work now, given that it was too weak to be heard then
            faintest = self.fit.curve.margin(_FAINTEST)
            too_weak = np.maximum(ndtr((faintest - (margin - by_masts)) / sigma), 1e-12)
            up = np.where(unheard, np.nan_to_num(np.clip(1 - (1 - up) / too_weak, 0, up)), up)
        # The mean ratio over the shadowings that leave a link up, tabulated by standard score.
        scores = np.linspace(-4, 40, 177)
        excess = scores[:, None] - ndtri(ndtr(scores)[:, None] * _QUANTILES)
        usual = path.shadowing_dB * (self.fit.map.shadowing_share if self.fit.map else 1.0)

        def mean_pdr(spare: Floats, lead: float) -> Floats:
            table = self.fit.curve.pdr(least + lead + usual * excess).mean(axis=1)
            return np.interp(spare / usual, scores, table)

        pdr, pdr_back = extra.ratios(mean_pdr, spare)
        return Budget("fit", self._losses(way, margin), margin + extra.forth, up, pdr, pdr_back)
