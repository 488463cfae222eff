"""Field records in which one unit has several rows, each a spell of its life."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from meshlife.formats.sheets.factorize import distinct
from meshlife.formats.tables.failure_columns import FailureColumns
from meshlife.model.arrays import Bools, Floats, Ints
from meshlife.model.errors import quoted
from meshlife.model.lifetimes import Lifetimes
from meshlife.model.notes import Note, noted
from meshlife.model.units import DAY


class Spells(NamedTuple):
    """Records, and which of their rows only continue the life of an earlier one."""

    records: Lifetimes
    continues: Bools


def link_spells(
    columns: FailureColumns, records: Lifetimes, start: Floats | None, notes: list[Note]
) -> Spells:
    """Find the rows that share an id. `start` is the date of each row's age 0, if there are dates.

    A row continues a survivor's row that has the same origin and ends before it is entered. So does
    one whose dates start where such a row stops, and its ages then count from the first start.
    """
    continues = np.zeros(records.low.size, bool)
    if "id" not in columns.places:
        return Spells(records, continues)
    ids = columns.sheet.columns[columns.places["id"]]
    origin = np.zeros(ids.size) if start is None else start
    begins, ends = origin + records.entry, origin + records.low
    order = np.lexsort((ends, begins, distinct(ids)[1]))
    before, row = order[:-1], order[1:]
    same = (ids[before] == ids[row]) & (ids[row] != "")
    follows = same & (begins[row] >= ends[before])
    goes_on = follows & ~records.failed[before] & (records.counts[before] == records.counts[row])
    if start is not None and _has_dated_spells(columns):
        continues[row] = goes_on & (begins[row] <= ends[before] + DAY)
        records = _aged(records, start, order, continues)
    else:
        continues[row] = goes_on & (origin[row] == origin[before]) & (records.entry[row] > 0)

    def note(rows: Bools, template: str) -> list[Note]:
        example = quoted(str(ids[row[rows.argmax()]])) if rows.any() else ""
        return noted("warning", rows.sum(), template, columns.label("id"), example)

    # Ages from 0 under one id may be the units that held one place in turn, if one has failed.
    replaced = records.failed[before] | records.failed[row]
    differ = (records.low[before] != records.low[row]) & (start is None)
    in_turn = replaced & differ & (records.entry[row] == 0)
    notes += note(
        same & ~follows & ~in_turn,
        "{row} {overlaps|overlap} another with the same {}, such as {}, and {counts|count} as "
        "{a further unit|further units}. Remove any that repeats a unit.",
    )
    notes += note(
        follows & records.failed[before] & (origin[row] == origin[before]) & ~in_turn,
        "{row} {goes|go} on after a failure with the same {}, such as {}, at the age reached. "
        "If the unit was replaced, start its ages again at 0.",
    )
    text = "{row} {continues|continue} the life of an earlier row with the same {}."
    notes += noted("assumption", continues.sum(), text, columns.label("id"))
    return Spells(records, continues)


def _has_dated_spells(columns: FailureColumns) -> bool:
    """Return whether rows run from a start to a stop. An installation always starts a new unit."""
    has_both = {"installed", "ended"} <= set(columns.places)
    return has_both and "entry" not in columns.places and columns.starts_a_watch("installed")


def _aged(records: Lifetimes, start: Floats, order: Ints, continues: Bools) -> Lifetimes:
    """Return the records with each row's ages counted from the start of its unit's first row."""
    first = np.maximum.accumulate(np.where(continues[order], 0, np.arange(order.size)))
    shift = np.empty(order.size)
    shift[order] = start[order] - start[order[first]]
    return replace(
        records, low=records.low + shift, high=records.high + shift, entry=records.entry + shift
    )
