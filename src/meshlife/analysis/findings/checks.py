"""Signs that any network, from any file, may not be what its user thinks it is."""

from __future__ import annotations

import numpy as np

from meshlife.model import geometry
from meshlife.model.arrays import Bools, mix
from meshlife.model.errors import quoted
from meshlife.model.network import SINK, Network
from meshlife.model.notes import Note, listed, noted
from meshlife.model.units import DAY

SILENT_AFTER_S = 7 * DAY
LONG_LINK_M = 100_000.0


def all_notes(network: Network) -> tuple[Note, ...]:
    """Return the notes from reading a network, and those on its oddities."""
    return (*network.origin.notes, *network.stale_link_notes(), *notes_on(network))


def notes_on(network: Network) -> list[Note]:
    """Return a note for each kind of oddity that the network shows. O(n log n + links)."""
    checks = (_unranged, _silent_nodes, _missing_positions, _shared_positions, _long_links)
    return [note for check in checks for note in check(network)]


def silent(network: Network) -> Bools:
    """Return which nodes were last heard over 7 days before the newest time in the file.

    A sink is never among them: it makes the map, and does not hear itself.
    """
    if "last_seen" not in network.nodes.arrays:
        return np.zeros(len(network), bool)
    seen = network.nodes.arrays["last_seen"]
    newest = np.fmax.reduce(seen, initial=-np.inf)
    return (seen < newest - SILENT_AFTER_S) & (network.roles != SINK)


def _silent_nodes(network: Network) -> list[Note]:
    names = network.names[silent(network) & ~network.unknown].tolist()
    return noted(
        "warning",
        len(names),
        "{device} had been silent for over 7 days, yet {counts|count} as working: {}. "
        '--seen-within "7 days" leaves {it|them} out.',
        listed(names, 3, quote=True),
    )


def lacks_range(network: Network) -> bool:
    """Return whether the links are to come from positions, and no range or radio makes them yet."""
    if network.radio is not None or not network.placed.any():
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


def _long_links(network: Network) -> list[Note]:
    if not len(network.ends) or not network.placed.any():
        return []
    lengths = geometry.lengths(network.points, network.ends)
    long = np.flatnonzero(lengths > LONG_LINK_M)
    if not long.size:
        return []
    longest = long[lengths[long].argmax()]
    first, second = (quoted(name, 40) for name in network.names[network.ends[longest]].tolist())
    kilometres = f"{float(f'{lengths[longest] / 1000:.2g}'):,.0f}"
    said = "{link} {is|are} over 100 km long, up to {} km ({} to {})."
    if not _by_radio(network):
        return noted("detail", long.size, said, kilometres, first, second)
    said += " For a radio link, that suggests a wrong position or unit."
    return noted("warning", long.size, said, kilometres, first, second)


def _by_radio(network: Network) -> bool:
    """Whether the links are known to be radio links. A plain graph may well be a wired backbone."""
    radio_keys = {"derived", "pdr", "lqi"} & set(network.links.arrays)
    return bool(radio_keys) or "hops_away" in network.nodes.arrays
