"""What an answer over terrain or through walls must say of them."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from meshlife.model.elevation import Box
from meshlife.model.linking import heeds_surroundings
from meshlife.model.links import LINKS_KEPT_BY_A_NODE, MOST_LINKS
from meshlife.model.network import Network
from meshlife.model.notes import Note, NoteKind, listed, noted
from meshlife.model.surroundings import CLEAR, CLEARING_M, USUAL_MAST_M, Terrain
from meshlife.model.wall_notes import wall_notes

_NEEDS = {"clutter": "terrain", "floor_height": "walls"}
_LEAST_MAST_M = 1.0  # that P.1812 is meant for
_BESIDE_M = 200.0  # a void so near to the box around the nodes may lie under a path


def surroundings_notes(network: Network) -> list[Note]:
    """Return the assumptions, and warn of keys that change nothing."""
    around = network.link_model.surroundings if network.link_model else CLEAR
    notes = list(_idle_keys(network))
    if around and network.radio and network.radio.states_loss_by_distance:
        said = (
            f"The loss of the {listed(around.kinds)} comes on top of radio.exponent and "
            "radio.loss_at_1m. If those allow for it already, leave them out."
        )
        notes.append(Note("warning", said))
    if around.terrain is not None and network.placed.any():
        notes += [*_masts(network), *_ground(network, around.terrain)]
    if around.walls is not None and network.placed.any():
        notes += wall_notes(network, around.walls)
    if around and (unlikely := int((network.link_values("up") < 0.5).sum())):
        said = (
            f"{unlikely:,} of the {len(network.ends):,} links are down more often than not. "
            "'meshlife convert' with --out links.csv lists them all, each with its 'up'."
        )
        notes.append(Note("assumption", said))
    if around and (network.link_values("derived") == 1).sum() >= MOST_LINKS:
        said = (
            f"Only the {MOST_LINKS:,} likeliest links, and each node's best "
            f"{LINKS_KEPT_BY_A_NODE}, are kept. That errs on the safe side."
        )
        notes.append(Note("warning", said))
    return notes


def _idle_keys(network: Network) -> Iterator[Note]:
    stated = network.radio.stated() if network.radio else {}
    for key, needed in _NEEDS.items():
        if key in stated and needed not in stated:
            yield Note("warning", f"radio.{key} changes nothing without --{needed}.")
    if "terrain" not in stated and not np.isnan(network.node_values("mast")).all():
        yield Note("warning", "The nodes' 'mast' changes nothing without --terrain.")
    if heeds_surroundings(network) and "environment" in stated:
        said = (
            f"The environment '{stated['environment']}' is not used: it would count the loss of "
            f"the {listed(network.surroundings.kinds)} a second time."
        )
        yield Note("warning", said)


def _masts(network: Network) -> Iterator[Note]:
    masts = network.node_values("mast")[network.placed]
    said = "{node} without a 'mast' {has its antenna|have their antennas} {} m above the ground."
    yield from noted("assumption", np.isnan(masts).sum(), said, f"{USUAL_MAST_M:g}")
    low = network.names[network.placed][masts < _LEAST_MAST_M].tolist()
    said = "{antenna} {is|are} lower than the {} m that the terrain model is meant for: {}."
    yield from noted("warning", len(low), said, f"{_LEAST_MAST_M:g}", listed(low, 3, quote=True))
    if network.positions[network.placed, 2].any():
        kind: NoteKind = "warning" if np.isnan(masts).all() else "assumption"
        said = (
            "The nodes' heights or altitudes are not used, as the terrain gives the ground. An "
            "antenna's height above the ground goes under 'mast'."
        )
        yield Note(kind, said)


def _ground(network: Network, terrain: Terrain) -> Iterator[Note]:
    if clutter := network.surroundings.clutter:
        said = f"Clutter of {clutter:g} m covers all land beyond {CLEARING_M:g} m from an antenna."
    else:
        said = "The ground is bare, which is optimistic among trees and houses (--clutter)."
    yield Note("assumption", said)
    positions = network.positions[network.placed]
    said = "{void} of the terrain {was|were} given the height of the nearest sample."
    box = Box.around(positions).widened(_BESIDE_M)
    yield from noted("warning", box.has(terrain.grid(box).voids).sum(), said)
    afloat = network.names[network.placed][terrain.ground(positions) == 0].tolist()
    said = (
        "{node} {stands|stand} at or below sea level, and all ground as low is taken as the "
        "surface of the sea: {}."
    )
    yield from noted("warning", len(afloat), said, listed(afloat, 3, quote=True))
