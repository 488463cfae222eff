"""What the links of a calibrated network rest on, and the notes that say so."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from meshlife.model.calibrated_links import CalibratedModel, survey_radio
from meshlife.model.linking import is_traced
from meshlife.model.links import Ends
from meshlife.model.network import Network
from meshlife.model.notes import Note, listed, noted
from meshlife.model.units import format_length

_PATH_KEYS = ("environment", "exponent", "shadowing", "loss_at_1m")
_BUDGET_KEYS = ("tx_power", "sensitivity", "antenna_gain")
_OTHER_BAND = 0.1  # the share by which a frequency may differ
_FARTHER = 1.1  # times the longest measured link, from which a pair is beyond the survey
_HIDES = 0.1  # by which a stated chance must differ from the measured one to matter


def basis(network: Network) -> dict[str, int]:
    """Count the links by what their `up` rests on. A radio's or a range's is a preset."""
    model, inputs = network.link_model, network.link_inputs
    derived, has_own = network.link_values("derived") == 1, network.links.given("up")
    measured = ~derived & is_traced(network)
    fitted = np.zeros_like(derived)
    if isinstance(model, CalibratedModel) and inputs is not None:
        surveyed = ~np.isnan(model.measurements(inputs.ends, network.ends).pdr)
        given = model.values_of_recorded(inputs.ends, network.ends, network.links)["up"]
        measured = (derived & surveyed) | (given == network.links.own("up"))
        fitted = derived & ~surveyed & network.fit_makes_links
    by_default = "up" in network.defaults.get("link", {})
    stated = ~measured & np.where(has_own, ~derived, by_default)
    preset = ~(measured | fitted | stated)
    sources = {"measured": measured, "fitted": fitted, "preset": preset, "stated": stated}
    return {name: int(rows.sum()) for name, rows in sources.items()}


def link_notes(network: Network) -> list[Note]:
    """Return the notes on a calibration's links, for the network as it is now."""
    if network.calibration is None or network.calibration.links is None:
        return []
    if is_traced(network):
        flag = "--link-up measured" if network.origin.measured_up else "--link-up replay"
        said = f"The calibration changes no link: {flag} takes them all from the trace."
        return [Note("warning", said)]
    model, inputs = network.link_model, network.link_inputs
    if not isinstance(model, CalibratedModel) or inputs is None:
        why = "no node has a position" if network.calibration.links.path_loss else "it has no fit"
        said = f"The calibration changes no link: it measured none of these nodes, and {why}."
        return [Note("warning", said)]
    counts = [f"{count:,} {name}" for name, count in basis(network).items() if count]
    said = (
        f"Links: {listed(counts or ['none'], 4)}. One is up if it delivers {model.fit.min_pdr:g} "
        "or more (--min-pdr)."
    )
    return [
        Note("assumption", said),
        *_surroundings_notes(network, model, inputs.ends),
        *_reach_notes(network, model),
        *_place_notes(network, model, inputs.ends),
        *_hidden_notes(network, model, inputs.ends),
        *_radio_notes(network, model),
        *_range_notes(network),
    ]


def _surroundings_notes(network: Network, model: CalibratedModel, ends: Ends) -> Iterator[Note]:
    """Warn where the terrain, the walls, the masts or the data rates may not be the survey's."""
    then, now = model.fit.on_top_of, network.surroundings
    if idle := [kind for kind in now.kinds if kind not in model.surroundings.kinds]:
        said = (
            f"The calibration was made without the {listed(idle)}, and it alone makes the links: "
            f"the {listed(idle)} model is not used. Calibrate again on this network to use both."
        )
        yield Note("warning", said)
    if model.rest is not None and now:
        said = (
            f"The calibration was made without positions, so the {listed(now.kinds)} model makes "
            "the unmeasured links, with no offset. Calibrate again on this network to fit one."
        )
        yield Note("warning", said)
    if model.around and ends.gateways is not None:
        names = network.names[~np.isnan(ends.keys["sf"]) & ~ends.gateways].tolist()
        said = (
            "{node} {has its|have their} own 'sf', but a calibrated link reaches as far as the "
            "survey's did, at any spreading factor: {}. Survey at the one that you will use."
        )
        yield from noted("warning", len(names), said, listed(names, 3, quote=True))
    if then is None or model.around.terrain is None:
        return
    if not math.isclose(now.clutter, then.clutter_m, abs_tol=0.01):
        said = (
            f"The calibration's offset was fitted with {then.clutter_m:g} m of clutter, and does "
            f"not hold for {now.clutter:g} m. Give the same --clutter, or calibrate again."
        )
        yield Note("warning", said)
    names = network.names[model.has_other_mast(ends)].tolist()
    said = (
        "{node} {has|have} another mast than when measured, so the terrain model shifts "
        "{its|their} measured links: {}."
    )
    yield from noted("assumption", len(names), said, listed(names, 3, quote=True))


def _reach_notes(network: Network, model: CalibratedModel) -> Iterator[Note]:
    """Warn if links are forecast to outreach the survey, and some nodes are that far apart."""
    longest, points = model.fit.longest_m, network.points[network.placed]
    if model.around:  # whose model, not the survey, says how links weaken with distance
        return
    if longest is None or not len(points) or model.half_distance <= longest:
        return
    outermost = points[np.linalg.norm(points - points[0], axis=1).argmax()]
    if np.linalg.norm(points - outermost, axis=1).max() > _FARTHER * longest:
        said = (
            f"Links longer than {format_length(longest, 2)} are a guess, as no longer one was "
            f"measured: half are taken to work at {format_length(model.half_distance, 2)}. "
            "Measure until links fail."
        )
        yield Note("warning", said)


def _place_notes(network: Network, model: CalibratedModel, ends: Ends) -> Iterator[Note]:
    fit = model.fit
    if fit.path_loss is None and model.rest is None:
        said = "Only measured pairs are linked: the calibration was made without positions."
        yield Note("assumption", said)
    if fit.area is not None and fit.geographic != network.geographic and network.placed.any():
        then, now = ("degrees", "metres") if fit.geographic else ("metres", "degrees")
        said = (
            f"Only the calibration's path loss serves: its places are in {then}, and the "
            f"network's in {now}. Give both in the same coordinates."
        )
        yield Note("warning", said)
        return
    names = network.names[model.outside(ends)].tolist()
    said = "{node} {lies|lie} outside the measured area, so {its|their} links are less sure: {}."
    yield from noted("warning", len(names), said, listed(names, 3, quote=True))
    if fit.measured is not None:
        reused = np.isin(network.ids.tolist(), fit.measured.nodes) & (model.numbers(ends) < 0)
        names = network.names[reused].tolist()
        said = (
            "{node} {stands|stand} elsewhere than when measured, so {its|their} links are "
            "fitted: {}."
        )
        yield from noted("warning", len(names), said, listed(names, 3, quote=True))


def _hidden_notes(network: Network, model: CalibratedModel, ends: Ends) -> list[Note]:
    values = model.values_of_recorded(ends, network.ends, network.links)
    differs = [np.abs(network.links.own(key) - values[key]) > _HIDES for key in ("up", "pdr")]
    hidden = np.any(differs, axis=0) & ~np.isnan(values["pdr"])
    said = (
        "{link} {keeps its|keep their} own 'up' or 'pdr', though the calibration measured another."
    )
    return noted("warning", hidden.sum(), said)


def _radio_notes(network: Network, model: CalibratedModel) -> Iterator[Note]:
    if network.radio is None or network.radio_makes_links:
        return
    stated = network.radio.expanded(network.settings.get("radio", {}))
    if network.fit_makes_links and (idle := [key for key in _PATH_KEYS if key in stated]):
        said = f"The calibration's path loss takes the place of the radio's {listed(idle)}."
        yield Note("assumption" if idle == ["environment"] else "warning", said)
    now, then = survey_radio(network.radio), model.fit.radio
    if now is None or then is None:
        changed = [key for key in _BUDGET_KEYS if key in stated]
        remedy = "name it with --radio" if then else "calibrate with the survey's own --radio"
        said = (
            f"The radio's {listed(changed or ['preset'])} cannot change a calibrated link, as "
            f"there are not two radios to compare: {remedy}."
        )
        yield Note("warning" if changed else "assumption", said)
        return
    if model.shift:
        said = f"Every link has {model.shift:+.3g} dB over the survey, by the change of radio."
        yield Note("assumption", said)
    if abs(now.frequency_Hz / then.frequency_Hz - 1) > _OTHER_BAND:
        said = (
            f"The links were measured at {then.frequency_Hz / 1e6:,.0f} MHz, and say little of "
            f"{now.frequency_Hz / 1e6:,.0f} MHz. Measure with this radio."
        )
        yield Note("warning", said)


def _range_notes(network: Network) -> Iterator[Note]:
    if network.fit_makes_links and network.has_range:
        said = (
            "The range cuts off longer fitted links, but no measured one. Leave it out to let the "
            "calibration decide."
        )
        yield Note("warning", said)
