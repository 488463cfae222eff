"""What an answer through walls must say of them, and the signs of a plan that does not fit."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from meshlife.model.arrays import Bools, Floats
from meshlife.model.network import Network
from meshlife.model.notes import Note, counted, listed, noted
from meshlife.model.units import format_length
from meshlife.model.wall_crossings import TOUCH_M, Segments
from meshlife.model.walls import USUAL_FLOOR_HEIGHT_M, Extent, Walls, floors_of

_HIGHEST_HZ = 2e9  # for which the materials' losses are meant
_OTHER_SCALE = 20  # times the size: a plan in centimetres or millimetres is far beyond it
_THICKEST_M = 0.5
_SAMPLE = 50  # segments that are searched for a second face


def wall_notes(network: Network, walls: Walls) -> Iterator[Note]:
    """Yield the notes on a network that has walls and positions."""
    storey = network.surroundings.storey
    points, segments = walls.flattened(network.positions[network.placed]), walls.segments(storey)
    yield from _misfit(points[:, :2], walls.extent, geographic=network.geographic)
    yield from _floors(network, walls)
    yield from walls.notes
    yield from _second_faces(segments)
    is_on_one = on_a_wall(network.positions[network.placed], walls, storey)
    names = network.names[network.placed][is_on_one].tolist()
    said = (
        "{node} {stands|stand} on a wall, and so {pays|pay} for it towards both sides: {}. "
        "Move {it|each} a few centimetres into its room."
    )
    yield from noted("warning", len(names), said, listed(names, 3, quote=True))
    said = "Each wall costs the same at any angle, and nothing passes round it or along a corridor."
    yield Note("assumption", said)
    if network.surroundings.frequency > _HIGHEST_HZ:
        said = (
            "The losses of materials and floors are for 800 to 1,900 MHz. At 2.4 GHz concrete may "
            "cost twice the dB: give a wall its own 'loss' if you know it."
        )
        yield Note("assumption", said)


def _misfit(points: Floats, plan: Extent, *, geographic: bool) -> Iterator[Note]:
    """Warn if the plan seems to have another unit, origin or order of axes than the nodes."""
    nodes = Extent.around(points)
    inside, inside_if_swapped = plan.holds(points).mean(), plan.holds(points[:, ::-1]).mean()
    sizes = sorted([plan.size, nodes.size])
    if inside < 0.75 and inside_if_swapped > 0.95:
        said = (
            f"{1 - inside:.0%} of the nodes lie outside the walls, but would lie inside with x "
            "and y swapped. Check their order."
        )
    elif not geographic and 0 < _OTHER_SCALE * sizes[0] < sizes[1]:
        said = (
            f"The walls span {format_length(plan.size)} and the nodes {format_length(nodes.size)}. "
            "Check that both have the same unit. A table can state its own, as in 'x1 (mm)'."
        )
    elif gap := plan.gap(nodes):
        said = (
            f"No wall stands among the nodes: the plan lies {format_length(gap)} from them. "
            "Check that both have the same origin and unit."
        )
    else:
        return
    yield Note("warning", said)


def _floors(network: Network, walls: Walls) -> Iterator[Note]:
    stated, storey = network.surroundings.floor_height, network.surroundings.storey
    drawn = [wall.floor for wall in walls.walls if wall.floor is not None]
    if storey is not None and math.isinf(storey):
        said = "The 'floor' of {wall} is not heeded without a length for radio.floor_height."
        yield from noted("warning", len(drawn), said)
        return
    floors = floors_of(network.positions[network.placed], storey)
    used = counted(np.unique(floors).size, "floor")
    if stated is None and (np.ptp(floors) or (drawn and floors.any())):
        said = (
            f"Floors are taken to be {USUAL_FLOOR_HEIGHT_M:g} m apart, which puts the nodes on "
            f"{used}. State --floor-height, or false for a hall without floors."
        )
        yield Note("warning", said)
    elif np.ptp(floors):
        yield Note("assumption", f"At {stated:g} m to a floor, the nodes are on {used}.")
    if len(set(drawn)) > 1 and not np.ptp(floors):
        said = (
            f"The walls are on {len(set(drawn)):,} floors, but all nodes on one. A node's floor "
            "follows from its z, which is its height in metres and not the floor's number."
        )
        yield Note("warning", said)
    if bare := sorted(set(floors.tolist()) - set(drawn)) if drawn else []:
        said = (
            "{node} {is|are} on a floor that no wall names: {}. Floors count from 0, and a "
            "node's follows from its height z."
        )
        shown = listed([f"floor {floor:.0f}" for floor in bare], 3)
        yield from noted("warning", np.isin(floors, bare).sum(), said, shown)


def on_a_wall(positions: Floats, walls: Walls, floor_height: float | None) -> Bools:
    """Return which positions touch a wall that stands at their height."""
    import shapely

    points, segments = walls.flattened(positions), walls.segments(floor_height)
    tree = shapely.STRtree(shapely.linestrings(walls.corners))
    nodes, near = tree.query(shapely.points(points[:, :2]), "dwithin", TOUCH_M)
    heights = points[nodes, 2]
    is_level = (segments.bottoms[near] <= heights) & (heights < segments.tops[near])
    return np.bincount(nodes[is_level], minlength=len(points)) > 0


def _second_faces(segments: Segments) -> Iterator[Note]:
    """Warn if many segments have another close beside them, as an architect's drawing has."""
    rows = np.unique(np.linspace(0, segments.losses.size - 1, _SAMPLE).astype(int))
    directions, lengths = segments.directions, np.abs(segments.ends - segments.starts)
    doubled = []
    for row in rows:
        middle = (segments.starts[row] + segments.ends[row]) / 2
        seen = (middle - segments.starts) / directions  # along and across each other segment
        is_beside = (seen.real > 0) & (seen.real < lengths)
        is_close = (np.abs(seen.imag) > TOUCH_M) & (np.abs(seen.imag) < _THICKEST_M)
        is_parallel = np.abs((directions / directions[row]).imag) < 0.05
        is_level = (segments.bottoms < segments.tops[row]) & (segments.bottoms[row] < segments.tops)
        doubled.append((is_beside & is_close & is_parallel & is_level).any())
    if (share := np.average(doubled, weights=lengths[rows])) > 0.2:
        said = (
            f"About {round(share, 1):.0%} of the walls have another within {_THICKEST_M:g} m, and "
            "both count. If they are two faces of one wall, draw one line, or give each half the "
            "'loss'."
        )
        yield Note("warning", said)
