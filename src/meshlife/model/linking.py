"""Making a network's links from its positions: which model makes them, and what it replaces."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from meshlife.model.antennas import ANTENNA_KEYS
from meshlife.model.arrays import Bools, Ints
from meshlife.model.calibrated_links import CalibratedModel, surroundings_under
from meshlife.model.calibration.links import LinkFit
from meshlife.model.links import LinkInputs, LinkModel, PathLossModel, RangeModel, pair_codes
from meshlife.model.lorawan.link_model import UplinkModel
from meshlife.model.lorawan.star import is_lorawan
from meshlife.model.notes import Note, listed
from meshlife.model.presets import RADIOS
from meshlife.model.replay import is_replayed
from meshlife.model.sink_links import SinkLinks

if TYPE_CHECKING:
    from meshlife.model.network import Network

_SITE_ON_TERRAIN_M, _SITE_INDOORS_M = 100.0, 1.0  # a cell of the data, and a corner of a room

ENERGY_ALONE = Note(
    "assumption",
    "The radio makes no links, since there are recorded links or a range: it serves energy alone. "
    "Name an environment for it to make them.",
)
LOST_EDITS = Note(
    "warning", "The links were made anew, without what had been set or removed by hand."
)


def is_traced(network: Network) -> bool:
    """Return whether a trace says when the links are up: `--link-up measured` or `replay`."""
    return network.origin.measured_up or is_replayed(network)


def link_fit(network: Network) -> LinkFit | None:
    """Return the calibration's fit of links. It gives way to a trace, which measured them all."""
    if network.calibration is None or is_traced(network):
        return None
    return network.calibration.links


def link_model(network: Network) -> LinkModel | None:
    """Return the model of a calibration, or else of a radio, or else of a range."""
    if network.first_order is not None:
        return SinkLinks()
    stated: LinkModel | None = RangeModel() if network.has_range else None
    if network.radio is not None and network.radio_makes_links:
        kind = UplinkModel if is_lorawan(network) else PathLossModel
        stated = kind.of(network.radio, network.surroundings)
    fit = link_fit(network)
    if fit is None:
        return stated
    knows_a_node = fit.measured and not set(fit.measured.nodes).isdisjoint(network.ids.tolist())
    if not (network.fit_makes_links or knows_a_node):
        return stated
    if not network.fit_makes_links:
        rest = stated if network.placed.any() else None
        return CalibratedModel.of(fit, network.radio, rest, geographic=network.geographic)
    around = surroundings_under(fit, network.radio, network.surroundings)
    return CalibratedModel.of(fit, network.radio, None, around, geographic=network.geographic)


def heeds_surroundings(network: Network) -> bool:
    """Return whether terrain or walls decide links. A fit by distance alone takes their place."""
    if network.radio is None or not network.radio.has_surroundings:
        return False
    fit = link_fit(network)
    return fit is None or fit.on_top_of is not None or not network.fit_makes_links


def is_shadowed(network: Network) -> bool:
    """Return whether a model with shadowing makes the links: a fit, or a radio."""
    radio = network.radio
    by_radio = radio is not None and network.radio_makes_links and radio.shadowing != 0
    return network.fit_makes_links or by_radio


def shadowed_links(network: Network) -> Bools:
    """Return which links owe their `up` to shadowing: those that a radio or a fit has made."""
    made = (network.links.own("derived") == 1) & network.links.given("up")
    return made & is_shadowed(network) if made.any() else made


def shadow_distance(network: Network) -> float:
    """Return the metres over which the correlation of shadowing falls to 1/e. 0 is for none."""
    if (radio := network.radio) is None:
        return 0.0
    if radio.shadow_distance is not None:
        return radio.shadow_distance
    if heeds_surroundings(network):
        return _SITE_ON_TERRAIN_M if radio.terrain else _SITE_INDOORS_M
    return RADIOS[radio.preset].shadow_distance if radio.preset else 0.0


def antenna_notes(network: Network) -> list[Note]:
    """Say what the nodes' own `tx_power` and `antenna_gain` do, or warn that they do nothing."""
    stated = [key for key in ANTENNA_KEYS if not np.isnan(network.node_values(key)).all()]
    if not stated:
        return []
    own, model = f"The nodes' own {listed(stated, quote=True)}", network.link_model
    if isinstance(model, CalibratedModel) and model.antenna is not None:
        said = f"{own} shifted the links from the survey, where all are taken to have the radio's."
        return [Note("assumption", said)]
    if model is None and not len(network.ends):
        return [Note("assumption", f"{own} will count in the links of a --radio, not a --range.")]
    if isinstance(model, CalibratedModel) or not network.radio_makes_links:
        said = f"{own} cannot be used, as no radio makes the links. Name one and its environment"
        return [Note("warning", f"{said} with --radio.")]
    said = f"{own} went into each link's margin, but not into the radio's distance."
    return [Note("assumption", said)]


def relinked(network: Network) -> Network:
    """Do the work of `Network.relinked`."""
    inputs = network.link_inputs
    if inputs is None:
        return network
    pairs, values = inputs.links()
    fresh = _with_measured_values(network, inputs).with_derived_links(pairs, values)
    before = network.linked_from
    if inputs == before:
        return _with_derived_values_of(network, fresh)
    # A range gives links no values, so those that a file gave them cannot be out of date.
    by_range_alone = not values and (before is None or before.model == inputs.model)
    old_pairs = network.ends[_derived_rows(network)]
    same_pairs = len(old_pairs) and np.array_equal(old_pairs, fresh.ends[_derived_rows(fresh)])
    if by_range_alone and same_pairs:
        return network
    outdated = before.model.note if before else None
    notes = [note for note in network.origin.notes if note != outdated]
    if inputs.model.note is not None:
        notes.append(inputs.model.note)
    if isinstance(inputs.model, CalibratedModel):  # which has notes of its own on the radio
        notes = [note for note in notes if note != ENERGY_ALONE]
    elif outdated is not None and not network.radio_makes_links:
        notes.append(ENERGY_ALONE)
    return replace(fresh, origin=replace(network.origin, notes=tuple(notes)), linked_from=inputs)


def lost_edit_notes(network: Network) -> list[Note]:
    """Warn if links made from positions have been edited, which making them anew undoes."""
    if network.linked_from is None or (inputs := network.link_inputs) is None:
        return []
    fresh = network.with_derived_links(*inputs.links())
    rows, fresh_rows = _derived_rows(network), _derived_rows(fresh)
    for key in network.links.arrays.keys() | fresh.links.arrays.keys():
        mine, made = network.link_values(key)[rows], fresh.link_values(key)[fresh_rows]
        if not np.array_equal(mine, made, equal_nan=mine.dtype.kind == "f"):
            return [LOST_EDITS]
    return []


def with_model_links(network: Network, inputs: LinkInputs, among: Ints | None) -> Network:
    """Do as `relinked` for changed `inputs`, but leave the notes, and try any pairs `among`."""
    linked = _with_measured_values(network, inputs).with_derived_links(*inputs.links(among))
    return replace(linked, linked_from=inputs)


def _with_measured_values(network: Network, inputs: LinkInputs) -> Network:
    """Give recorded links what a calibration measured, in place of what an earlier one gave."""
    links, before = network.links, network.linked_from
    if before is not None and isinstance(before.model, CalibratedModel):
        same_nodes = np.array_equal(before.ends.ids, network.ids)
        links = before.model.emptied(
            before.ends if same_nodes else inputs.ends, network.ends, links
        )
    if isinstance(inputs.model, CalibratedModel):
        links = inputs.model.filled(inputs.ends, network.ends, links)
    return network if links is network.links else replace(network, links=links)


def _derived_rows(network: Network) -> Ints:
    """Return the rows of the links that were made from positions."""
    return np.flatnonzero(network.link_values("derived") == 1)


def _with_derived_values_of(old: Network, new: Network) -> Network:
    """Return `new`, in which each derived link that `old` has too keeps its values from there."""
    old_rows, new_rows = _derived_rows(old), _derived_rows(new)
    if np.array_equal(old.ends[old_rows], new.ends[new_rows]):
        return old
    codes = pair_codes(old.ends[old_rows]), pair_codes(new.ends[new_rows])
    _, in_old, in_new = np.intersect1d(*codes, return_indices=True)
    rows = np.arange(len(new.ends))
    rows[new_rows[in_new]] = len(new.ends) + old_rows[in_old]
    return replace(new, links=new.links.extend(old.links).take(rows))
