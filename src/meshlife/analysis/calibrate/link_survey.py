"""All measurements of links, pooled into one row for each pair of nodes or spot of a walk."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from meshlife.analysis.calibrate.lesson import Absent, Request
from meshlife.analysis.calibrate.link_walks import placed_walk
from meshlife.formats.measurements import links as reader
from meshlife.formats.measurements.links import PairRows, Readings, WalkRows
from meshlife.formats.measurements.unknown import unknown_notes
from meshlife.formats.tables.links import match_rows
from meshlife.model import geometry
from meshlife.model.arrays import Bools, Floats, Ints
from meshlife.model.errors import InputError, LimitError, located
from meshlife.model.network import Network
from meshlife.model.notes import Note, counted, listed, noted

MOST_NODES = 1500
MOST_SPOTS = 200_000
_FEW_ABSENT = 0.01  # the share of the pairs whose meaning does not matter
_WRITES_LOSSES = 0.05  # the share of unheard rows from which a file is taken to list them all


@dataclass(frozen=True, eq=False)
class Survey:
    """Pairs of points. The first points are the network's nodes, and the rest are of walks."""

    positions: Floats
    geographic: bool
    units: Ints  # for each point, the node or walk with which it is held out; -1 for a hub
    pairs: Ints  # i < j
    pdr: Floats  # m x 2: from i to j and back, NaN where unmeasured
    level: Floats  # of the weaker direction, NaN where there is none
    is_snr: bool  # whether the levels are SNRs in dB, rather than in dBm
    has_places: bool  # false if some spots stand only for their distances
    walks: int  # how many the files name
    masts: Floats  # for each point; NaN for the usual one

    @cached_property
    def points(self) -> Floats:
        """Positions whose straight-line distances are metres."""
        return geometry.in_space(self.positions, geographic=self.geographic)

    @cached_property
    def weaker(self) -> Floats:
        """The lower delivery ratio of each pair."""
        return np.fmin(*self.pdr.T)

    @property
    def unit(self) -> str:
        """That of the levels."""
        return "dB SNR" if self.is_snr else "dBm"

    @property
    def only_heard(self) -> bool:
        """Whether there are levels alone, and pairs without a row that may have been lost."""
        points = np.unique(self.pairs).size
        return bool(np.isnan(self.weaker).all()) and len(self.pairs) < points * (points - 1) // 2


@dataclass(frozen=True, eq=False)
class _Rows:
    ends: Ints  # points
    readings: Readings


def survey_of(request: Request, notes: list[Note]) -> Survey:
    """Read and pool the tables. What is left out or assumed goes into `notes`."""
    network = request.network
    rows: list[_Rows] = []
    walks: list[WalkRows] = []
    for table in request.tables:
        with located(file=table.source.path):
            if table.sheet is None:
                found: PairRows | WalkRows = reader.read_trace(table.source, request.options)
            else:
                found = reader.read_sheet(table.sheet, request.options)
            notes += found.notes
            if isinstance(found, WalkRows):
                walks.append(found)
            else:
                rows.append(_known(request, found, notes))
                if found.is_sweep is not None:
                    rows[-1] = _with_swept(rows[-1], is_sweep=found.is_sweep)
    if any(table.sheet is not None for table in request.tables) and rows:
        rows += _absent_rows(network, _joined(rows), request.absent, notes)
    elif request.absent is not None and not any(walk.readings.blank.any() for walk in walks):
        why = "the walk lists no lost packet" if walks else "a K7 trace says what it means"
        notes.append(Note("warning", f"--absent changes nothing: {why}."))
    positions, geographic, units = network.positions, network.geographic, np.arange(len(network))
    masts = network.node_values("mast")
    for walk in walks:
        spots = placed_walk(network, walk, request.absent, notes)
        if spots.geographic != geographic:
            if rows:
                raise InputError("the files mix metres and degrees", "Give all in the same.")
            positions, geographic = np.full_like(positions, np.nan), spots.geographic
        rows.append(_Rows(len(positions) + spots.ends, spots.readings))
        units = np.append(units, np.where(spots.units < 0, -1, spots.units + units.max() + 1))
        positions = np.concatenate([positions, spots.positions])
        masts = np.append(masts, spots.masts)
    if len(positions) - len(network) > MOST_SPOTS:
        raise LimitError(f"the walks have over {MOST_SPOTS:,} positions", "Keep every tenth row.")
    pairs, pdr, level, is_snr = _pooled(_joined(rows), notes)
    is_hub = np.bincount(pairs.ravel(), minlength=units.size) > max(0.4 * len(pairs), 5)
    named = sum(np.unique(walk.walks).size for walk in walks if walk.walks is not None)
    has_places = not any(walk.by_distance for walk in walks)
    units = np.where(is_hub, -1, units)
    return Survey(positions, geographic, units, pairs, pdr, level, is_snr, has_places, named, masts)


def _joined(rows: Sequence[_Rows]) -> _Rows:
    columns = zip(*(vars(some.readings).values() for some in rows), strict=True)
    ends = np.concatenate([some.ends for some in rows]).astype(np.int64)
    return _Rows(ends, Readings(*map(np.concatenate, columns)))


def _known(request: Request, found: PairRows, notes: list[Note]) -> _Rows:
    """Return the rows that measure something between two of the network's nodes."""
    network = request.network
    rows = match_rows(network, found.ids)
    unknown = [node for node, row in zip(found.ids, rows.tolist(), strict=True) if row < 0]
    notes += unknown_notes(network, unknown, len(rows) - len(unknown), skip=request.skip_unknown)
    ends = rows[found.ends]
    strange, loops = (ends < 0).any(axis=1), found.ends[:, 0] == found.ends[:, 1]
    blank = found.readings.blank & ~strange & ~loops
    notes += noted("detail", loops.sum(), "Left out {row} from a node to itself.")
    if found.is_sweep is None:
        notes += noted("assumption", blank.sum(), "{row} without a value {counts|count} as absent.")
    kept = ~(strange | loops | blank)
    if not kept.any():
        raise InputError("no row holds a measurement of two nodes", "Check the file's columns.")
    if np.unique(ends[kept]).size > MOST_NODES:
        raise LimitError(
            f"over {MOST_NODES:,} nodes were measured", "Calibrate a part of the site."
        )
    return _Rows(ends[kept], found.readings.take(kept))


def _unheard(ends: Ints) -> _Rows:
    nothing = np.full(len(ends), np.nan)
    return _Rows(ends, Readings(np.zeros(len(ends)), np.ones(len(ends)), nothing, nothing))


def _missing(ends: Ints, senders: Ints, receivers: Ints, *, directed: bool) -> Ints:
    """Return the directions from senders to receivers that have no row."""
    tried = (senders[:, None] << 32 | receivers).ravel()
    listed_ends = ends if directed else np.concatenate([ends, ends[:, ::-1]])
    tried = tried[~np.isin(tried, listed_ends[:, 0] << 32 | listed_ends[:, 1])]
    missing = np.column_stack([tried >> 32, tried & 0xFFFFFFFF])
    return missing[missing[:, 0] != missing[:, 1]]


def _with_swept(rows: _Rows, *, is_sweep: bool) -> _Rows:
    if not is_sweep:
        return rows
    nodes = np.unique(rows.ends)
    return _joined([rows, _unheard(_missing(rows.ends, nodes, nodes, directed=True))])


def _absent_rows(
    network: Network, rows: _Rows, absent: Absent | None, notes: list[Note]
) -> list[_Rows]:
    """Return rows for the pairs that were unheard, or ask what it means that they have none."""
    ends, readings = rows.ends, rows.readings
    senders, receivers = np.unique(ends[:, 0]), np.unique(ends[:, 1])
    named = np.union1d(senders, receivers)
    unnamed = np.setdiff1d(np.arange(len(network)), named)
    directed = bool(np.isin(ends[:, 0] << 32 | ends[:, 1], ends[:, 1] << 32 | ends[:, 0]).any())
    if named.size < senders.size + receivers.size:
        senders = receivers = named
    elif senders.size > receivers.size:  # devices heard by gateways, but not by each other
        senders, unnamed = np.union1d(senders, unnamed), unnamed[:0]
    else:
        receivers, unnamed = np.union1d(receivers, unnamed), unnamed[:0]
    if senders.size * receivers.size > MOST_NODES**2:
        raise LimitError(
            f"over {MOST_NODES:,} nodes were measured", "Calibrate a part of the site."
        )
    missing = _missing(ends, senders, receivers, directed=directed)
    if absent == "unheard":
        said = "{node} {is|are} in no row, and {counts|count} as not surveyed: {}."
        names = listed(network.names[unnamed].tolist(), 3, quote=True)
        notes += noted("warning", unnamed.size, said, names)
        return [_unheard(missing)]
    share = len(missing) / (senders.size * receivers.size)
    lost = (readings.pdr == 0) & np.isnan(readings.rssi) & np.isnan(readings.snr)
    matters = share > _FEW_ABSENT and network.placed[named].any()
    if absent is None and matters and lost.mean() < _WRITES_LOSSES:
        raise InputError(
            f"{counted(len(missing), 'direction')} between the nodes ({share:.0%}) "
            f"{'has' if len(missing) == 1 else 'have'} no row, and the file does not say why",
            "Give --absent unheard if they were tried and nothing arrived, or --absent unmeasured "
            "if they were not tried.",
        )
    if absent is None:
        said = "{direction} without a row {counts|count} as unmeasured (--absent)."
        notes += noted("assumption", len(missing), said)
    return []


def _pooled(rows: _Rows, notes: list[Note]) -> tuple[Ints, Floats, Floats, bool]:
    """Return the pairs, their mean ratios and levels, and whether those are SNRs."""
    readings = rows.readings
    is_snr = bool(np.isnan(readings.rssi).all() and not np.isnan(readings.snr).all())
    # Below the noise, as in LoRa, the RSSI is mostly that of the noise.
    level = readings.snr if is_snr else readings.rssi + np.fmin(readings.snr, 0)
    useless: Bools = np.isnan(level) & np.isnan(readings.pdr) & ~np.isnan(readings.snr)
    notes += noted("warning", useless.sum(), "Left out {row} with an SNR but no RSSI.")
    ends, readings, level = rows.ends[~useless], readings.take(~useless), level[~useless]
    codes, which = np.unique(ends.min(axis=1) << 32 | ends.max(axis=1), return_inverse=True)
    slots = 2 * which + (ends[:, 0] > ends[:, 1])

    def mean(values: Floats, weights: Floats) -> Floats:
        given = ~np.isnan(values)
        totals = np.bincount(slots[given], (values * weights)[given], 2 * codes.size)
        counts = np.bincount(slots[given], weights[given], 2 * codes.size)
        means = np.divide(totals, counts, out=np.full(counts.size, np.nan), where=counts > 0)
        return means.reshape(-1, 2)

    pdr, levels = mean(readings.pdr, readings.frames), mean(level, np.ones(level.size))
    pdr[np.isnan(pdr).all(axis=1) & np.isnan(levels).all(axis=1), 0] = 0.0  # a walk's lost packets
    return np.column_stack([codes >> 32, codes & 0xFFFFFFFF]), pdr, np.fmin(*levels.T), is_snr
