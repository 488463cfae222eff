"""What each column of a sheet means: by the user's word, by its heading, or by its content."""

from __future__ import annotations

import difflib
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from meshlife.formats.sheets import headings
from meshlife.formats.sheets.headings import LINK_COLUMNS, NODE_COLUMNS
from meshlife.formats.sheets.sheet import Sheet, split_heading
from meshlife.formats.sheets.values import PAIR, is_vague, role_code
from meshlife.formats.tables import headerless
from meshlife.model.errors import quoted
from meshlife.model.keys import LINK_KEYS, NODE_KEYS
from meshlife.model.notes import Note, listed, noted


@dataclass(frozen=True)
class ColumnMap:
    """A sheet of nodes or of links, and the column of each key."""

    sheet: Sheet
    part: str  # "node" or "link"
    columns: dict[str, int]
    chosen: frozenset[str] = frozenset()  # the keys that --column named
    notes: list[Note] = field(default_factory=list)

    def unit(self, key: str) -> str:
        """Return the unit in a key's heading, or ""."""
        header = self.sheet.header
        return headings.name_and_unit(header[self.columns[key]])[1] if header else ""


def column_maps(sheet: Sheet, choices: Mapping[str, str], *, alone: bool = True) -> list[ColumnMap]:
    """Return what a sheet holds: nodes, links, or both when its rows are mixed.

    `choices` map keys to headings or numbers; "" says that the table has no such column. Where
    there are other sheets, a choice applies only to those that it suits.
    """
    chosen = {k: c for k, w in choices.items() if w and (c := sheet.find(w)) is not None}
    if sheet.header is None:
        return [_by_content(sheet, chosen, alone)]
    if not alone:  # numbers are then meant for the sheets that have no header
        chosen = {key: column for key, column in chosen.items() if not choices[key].isdigit()}
    if not chosen and tuple(map(str.casefold, sheet.header[:2])) in headings.BARE_ENDS:
        chosen = {"source": 0, "target": 1}
    if not chosen.keys() & {"id", "source", "target"}:
        chosen |= _paired_ends(sheet)
    barred = {key for key, wanted in choices.items() if not wanted}
    nodes, links = (_by_heading(sheet, part, chosen, barred) for part in ("node", "link"))
    if {"source", "target"} <= links.columns.keys() and not _lists_places(nodes, links):
        ends = [sheet.columns[links.columns[end]] != "" for end in ("source", "target")]
        if "id" not in nodes.columns or (is_link := ends[0] | ends[1]).all():
            return [_noting_the_rest(links)]
        nodes = replace(nodes, sheet=sheet.take(~is_link))
        links = replace(links, sheet=replace(sheet.take(is_link), notes=()))
        return [_noting_the_rest(nodes, links), links] if is_link.any() else [nodes]
    if not nodes.columns.keys() & {"id", "name", *headings.PLACE_KEYS}:
        raise sheet.error(
            None,
            None,
            f"the headings {listed(sheet.header, 6, quote=True)} name no id, position or ends of "
            "a link",
            "Name them: --column id=HEADING --column x=HEADING --column y=HEADING for nodes, or "
            "--column source=HEADING --column target=HEADING for links.",
        )
    return [_noting_the_rest(nodes)]


def _paired_ends(sheet: Sheet) -> dict[str, int]:
    names = [split_heading(heading)[0] for heading in sheet.header or ()]
    if not any(headings.key_of(name, "node") in {("x", 0), ("latitude", 0)} for name in names):
        for source, target in headings.PAIRED_ENDS:
            if source in names and target in names:
                return {"source": names.index(source), "target": names.index(target)}
    return {}


def _lists_places(nodes: ColumnMap, links: ColumnMap) -> bool:
    """Return whether the rows are placed nodes, whose 'from' or 'tx' is a date or a count."""
    key = next((key for key in ("id", "name") if key in nodes.columns), None)
    placed = nodes.columns.keys() & {"x", "latitude", "location"}
    if key is None or not placed or links.chosen & {"source", "target"}:
        return False
    ids = nodes.sheet.columns[nodes.columns[key]].tolist()
    sources = set(nodes.sheet.sample(links.columns["source"]))
    return len({*ids, ""}) > len(ids) and not sources <= set(ids)


def _by_heading(sheet: Sheet, part: str, chosen: dict[str, int], barred: set[str]) -> ColumnMap:
    header = sheet.header or ()
    keys = NODE_COLUMNS if part == "node" else LINK_COLUMNS
    columns = {key: column for key, column in chosen.items() if key in keys}
    named = frozenset(columns)
    found = sorted(
        (known[1], known[0], column)
        for column, heading in enumerate(header)
        if (known := headings.key_of(heading, part)) and column not in chosen.values()
    )
    for rank, key, column in found:
        if key in barred | named or not _plausible(sheet, key, rank, column):
            continue
        first = columns.setdefault(key, column)
        if first != column and header[first].casefold() == header[column].casefold():
            raise sheet.error(
                None,
                None,
                f"columns {first + 1} and {column + 1} are both headed {quoted(header[first])}",
                f"Rename one, or choose: --column {key}={first + 1}.",
            )
    for best, rest in (("latitude longitude", "x y location"), ("x y", "location")):
        if set(best.split()) <= columns.keys() and not named & set(rest.split()):
            columns = {key: c for key, c in columns.items() if key not in rest.split()}
    if named & {"x", "y", "location"}:
        columns = {
            k: c for k, c in columns.items() if k in named or k not in headings.PLACE_KEYS[3:]
        }
    return ColumnMap(sheet, part, columns, named)


def _plausible(sheet: Sheet, key: str, rank: int, column: int) -> bool:
    """Return whether a heading with other common meanings has the content of this key."""
    if key == "role" and rank > 2:  # "type" may be "temperature"
        return any(
            role_code(text) is not None for text in sheet.sample(column) if not is_vague(text)
        )
    if key == "sink" and rank > 2:  # "gateway" may say which one a node uses
        return {text.casefold() for text in sheet.sample(column)} <= {"yes", "no", "true", "false"}
    if key == "location":
        return any(map(PAIR.fullmatch, sheet.sample(column)[:50]))
    return True


def _noting_the_rest(column_map: ColumnMap, *others: ColumnMap) -> ColumnMap:
    """Say which columns go unused, and warn of those that look like a mistyped key."""
    sheet, used = (
        column_map.sheet,
        {c for one in (column_map, *others) for c in one.columns.values()},
    )
    columns, notes = dict(column_map.columns), []
    rest = [
        c for c in range(len(sheet.columns)) if c not in used and (sheet.columns[c] != "").any()
    ]
    if column_map.part == "node" and not columns.keys() & {"id", "name"}:
        for column in rest:
            cells = sheet.columns[column].tolist() if _ends_in_id(sheet, column) else [""]
            if "" not in cells and len(set(cells)) == len(cells):
                said = (
                    f"Ids were taken from the column {sheet.label(column)} (--column id=HEADING)."
                )
                notes.append(Note("assumption", said))
                columns["id"] = column
                rest.remove(column)
                break
    advice = {column: _advice(column_map, column) for column in rest[:100]}
    for column, text in advice.items():
        notes += noted(
            "warning", bool(text), "The column {} was not used. {}.", sheet.label(column), text
        )
    labels = [sheet.label(column) for column in rest if not advice.get(column)]
    notes += noted("detail", len(labels), "{column} went unused: {} (--column).", listed(labels, 5))
    return replace(column_map, columns=columns, notes=notes)


def _advice(column_map: ColumnMap, column: int) -> str | None:
    """Say how to put an unused column to use, if it seems to bear on the answer."""
    name = headings.name_and_unit((column_map.sheet.header or ())[column])[0]
    # Gephi has a column that says of each link whether it is directed.
    if column_map.part == "link" and column_map.sheet.columns[column][0].casefold() == "directed":
        return "If the links are one-way, give --links directed"
    if advice := headings.advice_on(name):
        return advice
    keys = {
        *(NODE_KEYS if column_map.part == "node" else LINK_KEYS),
        "role",
        "latitude",
        "longitude",
    }
    near = difflib.get_close_matches(name, keys - column_map.columns.keys(), 1, 0.75)
    return f"If it is {near[0]!r}, rename it" if near else None


def _ends_in_id(sheet: Sheet, column: int) -> bool:
    return re.search(r"(ID|Id|[\W_]id)$", (sheet.header or ())[column]) is not None


def _by_content(sheet: Sheet, chosen: dict[str, int], alone: bool) -> ColumnMap:
    sheet, notes = headerless.without_count_line(sheet, ends_named="source" in chosen)
    columns, note = headerless.column_keys(sheet, chosen, alone=alone)
    part = "link" if "source" in columns else "node"
    notes += headerless.doubted_first_row(sheet, columns)
    notes += [] if chosen else headerless.doubted_layout(sheet, columns)
    return ColumnMap(sheet, part, columns, frozenset(chosen), [*notes, note])
