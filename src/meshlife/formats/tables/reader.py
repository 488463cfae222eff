"""Tables of nodes and of links: CSV, blank-separated text, or the sheets of a workbook."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from contextlib import suppress
from itertools import groupby

import numpy as np

from meshlife.formats.base import limits
from meshlife.formats.base.options import ReadOptions
from meshlife.formats.base.source import Source
from meshlife.formats.sheets.header import IsHeading
from meshlife.formats.sheets.headings import LINK_COLUMNS, NODE_COLUMNS, is_heading, name_and_unit
from meshlife.formats.sheets.sheet import MISSING, Sheet
from meshlife.formats.sheets.split import read_sheets
from meshlife.formats.tables.column_map import ColumnMap, column_maps
from meshlife.formats.tables.links import add_links
from meshlife.formats.tables.matrices import as_rows
from meshlife.formats.tables.merge import each_link_once, join
from meshlife.formats.tables.nodes import read_nodes
from meshlife.formats.tables.qualifiers import qualifier_notes
from meshlife.model.errors import InputError, check_keys, located, quoted, suggest
from meshlife.model.network import Network, pair_codes
from meshlife.model.notes import Note, NoteKind, noted
from meshlife.model.unused import is_descriptive


def sniff(source: Source) -> bool:
    """Return True: text of no other format is tried as a table."""
    return True


def read(source: Source, options: ReadOptions) -> Network:
    """Return the network in one table or workbook."""
    return read_tables(None, [source], options, set())


def read_tables(
    base: Network | None,
    sources: Sequence[Source],
    options: ReadOptions,
    used: set[str],
    *,
    ranged: bool = False,
    has_range: bool = False,
) -> Network:
    """Return `base` with the nodes, and then the links, of all these tables.

    The names of the options that had a say are added to `used`. `ranged` says that a range is
    to make the links, so that a lone table of whole numbers can only hold positions. `has_range`
    says only that the user gave one.
    """
    named = {wanted.casefold() for wanted in options.column.values() if not wanted.isdigit()} - {""}

    def known(text: str) -> bool:
        return is_heading(text) or text.strip().casefold() in named

    sources = list({source.path: source for source in sources}.values())
    for source in sources:
        _check_early(source, known, options)
    sheets = [sheet for source in sources for sheet in read_sheets(source, known, options.spelling)]
    sheets = [as_rows(sheet, options, used) for sheet in sheets]
    _check_choices(sheets, options)
    used.update(("column", "decimal", "dates"))
    found, notes = _understood(sheets, options, amends=base is not None, ranged=ranged)
    del sheets
    notes += [note for column_map in found for note in column_map.sheet.notes]
    notes += [note for column_map in found for note in column_map.point_notes()]
    notes += [note for column_map in found for note in qualifier_notes(column_map)]
    notes += _idle_choices(found, options)
    if has_range:
        notes += [note for column_map in found for note in _overridden_range(column_map)]
    found.sort(key=lambda column_map: column_map.part == "link")
    while found and found[0].part == "node":
        with located(file=found[0].sheet.file):
            base = join(base, *read_nodes(found.pop(0), options))
    for file, of_file in groupby(found, lambda column_map: column_map.sheet.file):
        with located(file=file):
            base = _with_links(base, of_file, options, used)
    assert base is not None
    return base.with_notes(*notes)


def _with_links(
    base: Network | None, of_file: Iterable[ColumnMap], options: ReadOptions, used: set[str]
) -> Network:
    """Add the links of one file. Those that its sheets repeat are parallel."""
    earlier = before = 0 if base is None else len(base.ends)
    for column_map in of_file:
        base = add_links(base, column_map, options, used)
        if earlier < before:
            again = np.isin(pair_codes(base.ends[before:]), pair_codes(base.ends[earlier:before]))
            said = "{link} {is|are} on an earlier sheet too, and {counts|count} as parallel to it."
            base = base.with_notes(*noted("warning", again.sum(), said))
        before = len(base.ends)
    assert base is not None
    return each_link_once(base, earlier)


def _check_early(source: Source, known: IsHeading, options: ReadOptions) -> None:
    """Refuse a table that is too large from its first rows and its length, before it is split."""
    if (start := source.start()) is source:
        return
    lines = source.data.count(b"\n") - 1
    with located(file=source.path), suppress(InputError):  # the whole file will tell
        [sheet] = read_sheets(start, known, options.spelling)
        limits.check_size(lines * len(sheet.columns), limits.MAX_CELLS, "cells")
        if lines > limits.MAX_NODES and column_maps(sheet, options.column)[-1].part == "node":
            limits.check_counts(nodes=lines)


def _check_choices(sheets: list[Sheet], options: ReadOptions) -> None:
    with located(place="--column"):
        check_keys(options.column, dict.fromkeys((*NODE_COLUMNS, *LINK_COLUMNS)))
    for key, wanted in options.column.items():
        if wanted and all(sheet.find(wanted) is None for sheet in sheets):
            known = [heading for sheet in sheets for heading in sheet.header or () if heading]
            widest = max(len(sheet.columns) for sheet in sheets)
            raise InputError(
                f"there is no column {quoted(wanted)}",
                suggest(wanted, known) or f"Give its number, from 1 to {widest}.",
                sheets[0].file,
                f"--column {key}",
            )


def _idle_choices(found: list[ColumnMap], options: ReadOptions) -> list[Note]:
    """Warn of each column that the user named, and that no table has a use for."""
    notes = []
    for key, wanted in options.column.items():
        if wanted and not any(key in column_map.columns for column_map in found):
            why = "it was not used beside the other columns"
            if key in LINK_COLUMNS and all(column_map.part == "node" for column_map in found):
                why = "a table of links needs both a source and a target"
            notes.append(Note("warning", f"--column {key} changes nothing: {why}."))
    return notes


def _overridden_range(column_map: ColumnMap) -> list[Note]:
    """Warn of a column headed only "range": in a list of instruments it is what they measure."""
    sheet, column = column_map.sheet, column_map.columns.get("range")
    if column is None or not sheet.header or "range" in column_map.chosen:
        return []
    if name_and_unit(sheet.header[column])[0] != "range":
        return []
    said = (
        "The column {} overrides the range that you gave, for {node}. If it is not the radio's, "
        "give --column range=. If it is, head it 'radio range'."
    )
    stated = [text.casefold() not in MISSING for text in sheet.columns[column].tolist()]
    return noted("warning", sum(stated), said, sheet.label(column))


def _understood(
    sheets: list[Sheet], options: ReadOptions, *, amends: bool, ranged: bool
) -> tuple[list[ColumnMap], list[Note]]:
    """Lay out the sheets. Those of a workbook that hold something else are skipped, with a note."""
    found: list[ColumnMap] = []
    skipped: list[tuple[Sheet, InputError]] = []
    for sheet in sheets:
        try:
            if sheet.name and not sheet.header and any(other.header for other in sheets):
                raise sheet.error(None, None, "it has no header", "Add one.")
            found += column_maps(
                sheet, options.column, alone=len(sheets) == 1, amends=amends, ranged=ranged
            )
        except InputError as error:
            skipped.append((sheet, error))
    for sheet, fault in skipped:
        if not any(column_map.sheet.file == sheet.file for column_map in found):
            raise fault
    notes = []
    for sheet, fault in skipped:
        said = f"The sheet {quoted(sheet.name)} was skipped, since {fault.cause}."
        kind: NoteKind = "detail" if is_descriptive(sheet.name or "") else "warning"
        notes.append(Note(kind, said, len(sheet)))
    return found, notes
