"""Signs that any network, from any file, may not be what its user thinks it is."""

from __future__ import annotations

import numpy as np

from meshlife.formats.registry import format_of
from meshlife.formats.sheets.values import vague_role_notes
from meshlife.model import geometry
from meshlife.model.arrays import Floats, mix
from meshlife.model.classes import label_notes
from meshlife.model.clocks import silent, with_plausible_times
from meshlife.model.energy import calibration_notes, has_batteries
from meshlife.model.errors import quoted
from meshlife.model.fit_notes import age_notes, listed_law_notes
from meshlife.model.layouts import layout_notes
from meshlife.model.link_basis import link_notes
from meshlife.model.lorawan.star import is_lorawan
from meshlife.model.network import SINK, Network
from meshlife.model.notes import Note, listed, noted
from meshlife.model.outages import presence_notes
from meshlife.model.presets import PROTOCOLS, RADIOS, modem_radio
from meshlife.model.rounds import rounds_notes
from meshlife.model.solar import solar_notes
from meshlife.model.surroundings_notes import surroundings_notes
from meshlife.model.today import state_notes
from meshlife.model.units import format_length

LONG_LINK_M = 100_000.0
_SAME_SLOPE_M = 200
_RADIO_SPACING_M = 10_000.0  # the sites of a wired backbone mostly lie farther apart
_OUTLIER_SPACINGS, _OUTLIER_LEAST_M = 100, 1000.0


def all_notes(network: Network) -> tuple[Note, ...]:
    """Return the notes from reading a network, and those on its oddities."""
    read = network.origin.notes
    if is_lorawan(network):  # no node relays, whatever its role
        read = tuple(note for note in read if note not in vague_role_notes(note.count or 0))
    return (*age_notes(network), *read, *network.stale_link_notes(), *notes_on(network))


def notes_on(network: Network) -> list[Note]:
    """Return a note for each kind of oddity that the network shows. O(n log n + links)."""
    checks = (
        layout_notes,
        link_notes,
        surroundings_notes,
        solar_notes,
        state_notes,
        rounds_notes,
        label_notes,
        listed_law_notes,
        _unranged,
        calibration_notes,
        _wrong_clocks,
        _silent_nodes,
        _missing_positions,
        _shared_positions,
        _blurred_positions,
        _long_links,
        _other_modem,
        presence_notes,
    )
    return [note for check in checks for note in check(network)]


def _wrong_clocks(network: Network) -> list[Note]:
    return list(with_plausible_times(network).origin.notes[len(network.origin.notes) :])


def _silent_nodes(network: Network) -> list[Note]:
    quiet = silent(network)
    names = network.names[quiet & ~network.unknown].tolist()
    if not names:
        return []
    said = "{device} had been silent for over 7 days, yet {counts|count} as working: {}. "
    seen = network.nodes.arrays["last_seen"]
    recent = network.names[~quiet & ~np.isnan(seen) & (network.roles != SINK)].tolist()
    if len(recent) == 1 and len(names) > 1:
        said += 'If the clock of {} is right, --seen-within "7 days" leaves them out.'
    else:
        said += '--seen-within "7 days" leaves {it|them} out.'
    newest = listed(recent, 1, quote=True)
    return noted("warning", len(names), said, listed(names, 3, quote=True), newest)


def lacks_range(network: Network) -> bool:
    """Return whether the links are to come from positions, and no range or radio makes them yet."""
    if network.radio is not None or network.fit_makes_links or not network.placed.any():
        return False
    partial = not len(network.ends) or "hops_away" in network.nodes.arrays
    return partial and not network.has_range


def _unranged(network: Network) -> list[Note]:
    if not len(network.ends) or not lacks_range(network):
        return []
    text = (
        "The file shows only the links of the radio that was asked. Give --range to link the "
        "other nodes by their positions."
    )
    return [Note("warning", text)]


def _missing_positions(network: Network) -> list[Note]:
    missing = ~network.placed
    if missing.all() or not missing.any():
        return []
    said = "{node} {has|have} no position"
    if lacks_range(network) or network.links.given("derived").any():
        said += ", so a range gives {it|them} no links"
    names = listed(network.names[missing][:3].tolist(), 3, int(missing.sum()), quote=True)
    return noted("detail", missing.sum(), said + ": {}.", names)  # the unknown ones get a warning


def _shared_positions(network: Network) -> list[Note]:
    positions = network.positions[network.placed] + 0.0  # -0.0 becomes 0.0
    if network.geographic:
        positions[:, 2] = 0.0  # a blurred position keeps its own height
    x, y, z = np.ascontiguousarray(positions.T).view(np.uint64)
    repeats = int((np.diff(np.sort(mix(mix(mix(x) ^ y) ^ z))) == 0).sum())
    return noted(
        "detail",
        repeats,
        "{node} {stands|stand} at exactly the position of another: a repeated row, a shared mast "
        "or a blurred position.",
    )


def _blurred_positions(network: Network) -> list[Note]:
    """Warn if a position is uncertain by more than half the distance that makes a link."""
    if "position_blur" not in network.nodes.arrays:
        return []
    blur = np.where(network.placed, network.node_values("position_blur"), np.nan)
    reach = network.node_values("range")
    if network.link_model is not None:
        reach = np.fmin(reach, network.link_model.good_distance)
    if network.surroundings.terrain is not None:
        return _blurred_on_terrain(network, blur)
    matters = blur > reach / 2
    if not matters.any():
        worst = format_length(float(np.fmax.reduce(blur, initial=0.0)), 2)
        return noted("detail", (blur > 0).sum(), "{position} {is|are} blurred, by up to {}.", worst)
    return noted(
        "warning",
        matters.sum(),
        "{position} {is|are} known only to about {}, so {its|their} links at a range of {} are "
        "guesses: {}.",
        format_length(float(blur[matters].max()), 2),
        format_length(float(reach[matters].min())),
        listed(network.names[matters].tolist(), 3, quote=True),
    )


def _other_modem(network: Network) -> list[Note]:
    """Warn if the figures rest on another radio than the one that the file names."""
    if (preset := network.origin.modem) is None:
        return []
    used = network.radio.preset if network.radio else None
    if used is None and has_batteries(network):
        named = set(network.node_values("protocol"))
        used = next((p.radio for name, p in PROTOCOLS.items() if name in named and p.lora), None)
    radio = modem_radio(preset)
    if used in {None, radio}:
        return []
    remedy = f"give --radio {radio}" if radio in RADIOS else "no radio preset matches it"
    said = f"The file's modem is {quoted(preset)}, but the figures are for {used}: {remedy}."
    return [Note("warning", said)]


def _blurred_on_terrain(network: Network, blur: Floats) -> list[Note]:
    names = network.names[blur > _SAME_SLOPE_M].tolist()
    said = (
        "{position} {is|are} blurred by more than {} m, so the ground there, and the links, are "
        "guesses: {}. Give the true places."
    )
    return noted("warning", len(names), said, _SAME_SLOPE_M, listed(names, 3, quote=True))


def _long_links(network: Network) -> list[Note]:
    if not len(network.ends) or not network.placed.any():
        return []
    lengths = geometry.lengths(network.points, network.ends)
    recorded = network.link_values("derived") != 1
    spacing = (
        _radio_spacing(network, lengths) if (lengths[recorded] > _OUTLIER_LEAST_M).any() else None
    )
    limit = LONG_LINK_M
    if spacing:
        limit = min(limit, max(_OUTLIER_SPACINGS * spacing, _OUTLIER_LEAST_M))
    longest_made = np.inf if network.surroundings.terrain else LONG_LINK_M  # from peak to peak
    long = np.flatnonzero(lengths > np.where(recorded, limit, longest_made))
    if not long.size:
        return []
    longest = long[lengths[long].argmax()]
    first, second = (quoted(name, 40) for name in network.names[network.ends[longest]].tolist())
    values = format_length(limit, 2), format_length(float(lengths[longest]), 2), first, second
    said = "{link} {is|are} over {} long, up to {} ({} to {})"
    if spacing:
        said += ", yet {counts|count} in full beside links of about {}. A wrong position, or a "
        said += "path over the internet, would hide weak points."
        return noted("warning", long.size, said, *values, format_length(spacing, 2))
    if _by_radio(network):
        said += ". For a radio link, that suggests a wrong position or unit."
        return noted("warning", long.size, said, *values)
    return noted("detail", long.size, said + ".", *values)


def _radio_spacing(network: Network, lengths: Floats) -> float | None:
    """Return the median of each node's shortest link, if that is as short as radio links are.

    A plain graph without a sink needs no such check. Nor does Meshtastic, where radios on one desk
    hear a hill far away.
    """
    if "hops_away" in network.nodes.arrays or (format_of(network).wired and not network.sinks):
        return None
    apart = lengths > 0
    shortest = np.full(len(network), np.inf)
    for ends in network.ends[apart].T:
        np.minimum.at(shortest, ends, lengths[apart])
    spacing = float(np.quantile(shortest[np.isfinite(shortest)], 0.5, method="lower"))
    return spacing if spacing < _RADIO_SPACING_M else None


def _by_radio(network: Network) -> bool:
    """Whether the links are known to be radio links. A plain graph may well be a wired backbone."""
    radio_keys = {"derived", "pdr", "lqi"} & set(network.links.arrays)
    return bool(radio_keys) or "hops_away" in network.nodes.arrays
