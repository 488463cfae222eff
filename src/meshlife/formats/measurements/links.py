"""Measurements of links: pairs of nodes, a K7 trace, a walk test, or levels by distance."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from meshlife.formats.base.options import ReadOptions
from meshlife.formats.base.source import Source
from meshlife.formats.devices import k7
from meshlife.formats.measurements.link_columns import KEYS as KEYS
from meshlife.formats.measurements.link_columns import LinkTable, key_of
from meshlife.formats.sheets import values
from meshlife.formats.sheets.factorize import distinct
from meshlife.formats.sheets.sheet import Sheet
from meshlife.formats.tables.column_map import ColumnMap
from meshlife.formats.tables.nodes import id_cells
from meshlife.formats.tables.positions import read_positions
from meshlife.model.arrays import Bools, Floats, Ints
from meshlife.model.errors import LimitError
from meshlife.model.notes import Note, noted

MOST_ROWS = 5_000_000
_PLACE_KEYS = ("x", "y", "z", "latitude", "longitude")


@dataclass(frozen=True, eq=False)
class Readings:
    """What each row of a table measured. NaN where it does not say."""

    pdr: Floats
    frames: Floats  # the weight of that ratio
    rssi: Floats
    snr: Floats

    def take(self, rows: Bools) -> Readings:
        """Return the chosen rows."""
        return Readings(*(column[rows] for column in vars(self).values()))

    @property
    def blank(self) -> Bools:
        """Which rows hold no measurement."""
        return np.isnan(self.pdr) & np.isnan(self.rssi) & np.isnan(self.snr)


@dataclass(frozen=True, eq=False)
class PairRows:
    """Rows from a sender to a receiver."""

    ids: list[str]
    ends: Ints  # numbers among the ids
    readings: Readings
    notes: list[Note]
    is_sweep: bool | None = None  # whether a pair without a row was unheard, if the file says


@dataclass(frozen=True, eq=False)
class WalkRows:
    """Rows from one transmitter to wherever the receiver was."""

    positions: Floats  # with heights of NaN if there are none
    geographic: bool
    by_distance: bool  # only the distance is known, and stands in x
    walks: Ints | None
    readings: Readings
    notes: list[Note]


def is_heading(text: str) -> bool:
    """Return whether this is the heading of a column that such a table may have."""
    return key_of(text) is not None


def sniff(sheet: Sheet, columns: Mapping[str, str]) -> bool:
    """Return whether a table holds this kind of measurement, given the columns that were named."""
    table = LinkTable(sheet, columns)
    if table.has("source", "target"):
        return table.measures or not table.has("time")
    if not any(map(table.has, ("pdr", "rssi", "snr"))):
        return False
    if any(map(table.has, ("x", "latitude", "distance"))):
        return True
    # A log of what each node sent, with a level beside it, is about drain or presence.
    return not (table.has("id") or table.has("source")) or len(sheet.columns) == 2


def read_sheet(sheet: Sheet, options: ReadOptions) -> PairRows | WalkRows:
    """Return the rows of a table."""
    if len(sheet) > MOST_ROWS:
        raise LimitError(f"it has over {MOST_ROWS:,} rows", "Average the rows of each pair first.")
    table = LinkTable(sheet, options.column)
    if not table.measures:
        remedy = (
            "Add pdr, rssi, snr, or sent with failed or received. Name another heading as in "
            "--measured-column pdr=Success."
        )
        raise sheet.error(None, None, "no column says how good a link is", remedy)
    if not len(sheet):
        raise sheet.error(None, None, "the table has no rows", "Check that this is the right file.")
    if table.has("source", "target"):
        return _pairs(table)
    if table.has("x", "y") or table.has("latitude", "longitude") or table.has("distance"):
        return _walk(table)
    remedy = (
        "Add src and dst, or for a walk test x and y, or lat and lon. Name another heading as in "
        "--measured-column dst=Gateway."
    )
    raise sheet.error(None, None, "no columns say where a link's two ends are", remedy)


def read_trace(source: Source, options: ReadOptions) -> PairRows:
    """Return one row for each direction of a K7 trace, with its mean ratio and level."""
    network = k7.read(source, ReadOptions(decimal=options.decimal, dates=options.dates, min_pdr=0))
    ends = np.concatenate([network.ends, network.ends[:, ::-1]]).astype(np.int64)
    pdr = np.concatenate([network.links.own("pdr"), network.links.own("pdr_back")])
    sheet, ends_of_rows, is_sweep = k7.link_rows(source, options)
    rssi = _mean_levels(LinkTable(sheet, {}).levels("rssi"), ends_of_rows, ends)
    readings = Readings(pdr, np.ones(pdr.size), rssi, np.full(pdr.size, np.nan))
    notes = [note for note in network.origin.notes if note.kind == "warning"]
    return PairRows(network.ids.tolist(), ends, readings, notes, is_sweep)


def _mean_levels(levels: Floats, ends_of_rows: Ints, directions: Ints) -> Floats:
    """Return the mean of the rows' levels for each of these directions."""
    heard = ~np.isnan(levels)
    ends = np.concatenate([directions, ends_of_rows[heard]])
    slots = np.unique(ends[:, 0] << 32 | ends[:, 1], return_inverse=True)[1]
    wanted, given = slots[: len(directions)], slots[len(directions) :]
    totals = np.bincount(given, levels[heard], slots.size)[wanted]
    counts = np.bincount(given, minlength=slots.size)[wanted]
    return np.where(counts > 0, totals / np.maximum(counts, 1), np.nan)


def _readings(table: LinkTable) -> Readings:
    rssi = table.levels("rssi")
    rssi = np.where(np.isnan(rssi), table.levels("overheard_rssi"), rssi)
    return Readings(*table.ratios(), rssi, table.levels("snr"))


def _pairs(table: LinkTable) -> PairRows:
    ends_at = {key: table.columns[key] for key in ("source", "target")}
    column_map = ColumnMap(table.sheet, "link", ends_at)
    ids, ends = distinct(id_cells(column_map, "source"), id_cells(column_map, "target"))
    return PairRows(ids, ends.reshape(-1, 2), _readings(table), table.unused_notes({*ends_at}))


def _walk(table: LinkTable) -> WalkRows:
    sheet, notes = table.sheet, list[Note]()
    by_distance = not (table.has("x", "y") or table.has("latitude", "longitude"))
    if by_distance:
        place = {"distance": table.columns["distance"]}
        positions, geographic = np.zeros((len(sheet), 3)), False
        positions[:, 0] = values.metres(sheet, place["distance"], table.unit("distance"))
        if (wrong := positions[:, 0] < 0).any():
            cause, remedy = "the distance is below zero", "Give metres from the transmitter."
            raise sheet.error(int(wrong.argmax()), place["distance"], cause, remedy)
    else:
        keys = _PLACE_KEYS[2:] if table.has("latitude", "longitude") else _PLACE_KEYS[:3]
        place = {key: table.columns[key] for key in keys if table.has(key)}
        column_map = ColumnMap(sheet, "node", place, frozenset(table.chosen))
        found, geographic = read_positions(column_map, notes)
        assert found is not None
        positions = found
    if "z" not in place:
        positions[:, 2] = np.nan
    placed = ~np.isnan(positions[:, :2]).any(axis=1)
    notes += noted("warning", (~placed).sum(), "Left out {row} without a position.")
    table = replace(table, sheet=sheet.take(placed))
    walks = distinct(table.sheet.texts(table.columns["walk"]))[1] if table.has("walk") else None
    notes += table.unused_notes({*place, "walk"})
    return WalkRows(positions[placed], geographic, by_distance, walks, _readings(table), notes)
