"""A walk test as links from its transmitter to each spot at which the receiver stood."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from meshlife.analysis.calibrate.lesson import Absent
from meshlife.engines.fitting.place_map import blocks_by_place
from meshlife.formats.measurements.links import Readings, WalkRows
from meshlife.model import geometry
from meshlife.model.arrays import Floats, Ints
from meshlife.model.errors import InputError, quoted
from meshlife.model.network import SINK, Network
from meshlife.model.notes import Note, counted, listed, noted
from meshlife.model.surroundings import USUAL_MAST_M

_FEWEST_WALKS = 5  # with fewer, places are held out instead
_FEWEST_FRAMES = 5  # at one spot, from which the share that arrived is its delivery ratio
_BETTER = 0.2  # by which another transmitter must explain the levels better, in correlation


@dataclass(frozen=True, eq=False)
class Spots:
    """The transmitter, then the distinct spots, and a pair of them for each row."""

    positions: Floats
    geographic: bool
    units: Ints  # the walk or block of each; -1 for the transmitter
    ends: Ints
    readings: Readings
    masts: Floats  # NaN for the usual one


def placed_walk(
    network: Network, walk: WalkRows, absent: Absent | None, notes: list[Note]
) -> Spots:
    """Return a walk in the network's coordinates. Without heights, it is level with its source."""
    kept = ~walk.readings.blank if absent == "unmeasured" else np.ones(len(walk.positions), bool)
    if walk.readings.blank.all():
        raise InputError("no row holds a measurement and a position", "Check the file's columns.")
    said = "{row} without a level {counts|count} as {} (--absent)."
    notes += noted("assumption", walk.readings.blank.sum(), said, absent or "unheard")
    source, mast, geographic = _transmitter(network, walk, notes)
    positions = walk.positions[kept]
    if geographic and not walk.geographic:
        positions[:, :2] = geometry.Plane((source[0], source[1])).restore(positions)
        positions[:, 2] += source[2]
    elif walk.by_distance:
        positions += source
    positions[np.isnan(positions[:, 2]), 2] = source[2]
    if network.surroundings:
        _check_places(network, walk, positions, geographic=geographic)
    if network.surroundings.terrain:
        said = f"On the walk, the antenna is taken to be {USUAL_MAST_M:g} m above the ground."
        notes.append(Note("assumption", said))
    walks = np.zeros(len(positions)) if walk.walks is None else walk.walks[kept]
    spots, which = np.unique(np.column_stack([positions, walks]), axis=0, return_inverse=True)
    units = spots[:, 3].astype(int)
    if np.unique(units).size < _FEWEST_WALKS:
        units = blocks_by_place(geometry.in_space(spots[:, :3], geographic=geographic), 4)
    if not geographic and not walk.by_distance:
        notes += _origin_notes(positions, source, walk.readings.rssi[kept])
    return Spots(
        np.vstack([source, spots[:, :3]]),
        geographic,
        np.append(-1, units),
        np.column_stack([np.zeros_like(which), which + 1]),
        _with_ratios(walk.readings.take(kept), which),
        np.append(mast, np.full(len(spots), np.nan)),
    )


def _check_places(network: Network, walk: WalkRows, positions: Floats, *, geographic: bool) -> None:
    """Refuse a walk whose paths through the terrain or the walls cannot be traced."""
    around = network.surroundings
    if walk.by_distance:
        flags = listed([f"--{kind}" for kind in around.kinds])
        raise InputError(
            f"the walk has distances but no places, which the {listed(around.kinds)} model needs",
            f"Give each row's lat and lon, or x and y. Or calibrate without {flags}.",
        )
    if geographic != network.geographic:
        raise InputError(
            "nothing says where the walk's transmitter stood",
            "Give that node a latitude and a longitude, and make it the only --sink.",
        )
    if around.terrain and (outside := np.isnan(around.terrain.ground(positions))).any():
        longitude, latitude = positions[outside.argmax(), :2].tolist()
        raise InputError(
            f"the terrain has no data for {counted(int(outside.sum()), 'row')} of the walk, the "
            f"first at latitude {latitude:.5f}, longitude {longitude:.5f}",
            "Add the elevation files of those places, or leave the rows out.",
        )


def _with_ratios(readings: Readings, spots: Ints) -> Readings:
    """Count each row as a frame where many were sent to one spot, if lost ones are listed."""
    if not readings.blank.any() or not np.isnan(readings.pdr).all():
        return readings
    is_repeated = np.bincount(spots)[spots] >= _FEWEST_FRAMES
    return replace(readings, pdr=np.where(is_repeated, ~readings.blank, np.nan))


def _transmitter(network: Network, walk: WalkRows, notes: list[Note]) -> tuple[Floats, float, bool]:
    """Return the position and the mast of the walk's other end, and whether it is in degrees."""
    rows = np.flatnonzero((network.roles == SINK) | (len(network) == 1))
    is_known = rows.size == 1 and network.placed[rows[0]]
    if walk.geographic and not (is_known and network.geographic):
        raise InputError(
            "the walk is in degrees, and nothing says where its transmitter stood",
            "Give that node a latitude and a longitude, and make it the only --sink.",
        )
    if not is_known:
        if not walk.by_distance:
            said = "The walk's transmitter is taken to stand at x = 0, y = 0. --sink names another."
            notes.append(Note("assumption", said))
        return np.zeros(3), np.nan, False
    if not walk.by_distance:
        said = f"The walk's transmitter is taken to be {quoted(network.names[rows[0]])}"
        if network.geographic and not walk.geographic:
            said += ", with x east and y north of it"
        notes.append(Note("assumption", f"{said}."))
    return network.positions[rows[0]], network.node_values("mast")[rows[0]], network.geographic


def _origin_notes(positions: Floats, source: Floats, levels: Floats) -> list[Note]:
    """Warn if the levels fall with the distance from the origin, rather than from the sink."""
    heard = ~np.isnan(levels)
    table = [np.log1p(np.linalg.norm(positions[heard] - at, axis=1)) for at in (source, 0)]
    table.append(levels[heard])
    if heard.sum() < 10 or not np.ptp(table, axis=1).all():
        return []
    from_source, from_origin = np.corrcoef(table)[2, :2]
    if from_origin > from_source - _BETTER:
        return []
    said = (
        "The walk's x and y seem to count from its transmitter, but the sink is not at 0, 0. "
        "Give the walk and the network the same coordinates."
    )
    return [Note("warning", said)]
