"""What each column of a sheet means: by the user's word, by its heading, or by its content."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace

from meshlife.formats.sheets import headings
from meshlife.formats.sheets.headings import LINK_COLUMNS, NODE_COLUMNS
from meshlife.formats.sheets.sheet import NUMERIC, Sheet, split_heading
from meshlife.formats.sheets.values import PAIR, is_vague, role_code
from meshlife.formats.tables import headerless, leftovers, link_rows, place_columns, state_columns
from meshlife.model.errors import quoted
from meshlife.model.keys import LINK_KEYS, NODE_KEYS
from meshlife.model.notes import Note, listed
from meshlife.model.units import UNITS
from meshlife.model.unused import is_descriptive

#: What an inventory or `meshtastic --nodes` writes under "battery": a level, a voltage or a word.
_BATTERY_STATE = re.compile(
    r"(?i)(?:10[01]|\d\d?)(?:[.,]\d+)? ?[%V]?|battery|mains|powered|ok|low|yes|no"
)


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

    def point_notes(self) -> list[Note]:
        """Warn of the quantities in which a point may as well group thousands."""
        keys = NODE_KEYS if self.part == "node" else LINK_KEYS
        large = {name for name, key in keys.items() if key.dimension in UNITS}
        large |= {"x", "y", "z", "battery"}
        return self.sheet.point_notes(place for key, place in self.columns.items() if key in large)


def column_maps(
    sheet: Sheet,
    choices: Mapping[str, str],
    *,
    alone: bool = True,
    amends: bool = False,
    ranged: bool = False,
) -> list[ColumnMap]:
    """Return what a sheet holds: nodes, links, or both when its rows are mixed.

    `choices` map keys to headings or numbers; "" says that the table has no such column. Where
    there are other sheets, a choice applies only to those that it suits. `amends` says that
    another file has given a network already, and `ranged` that a range is to make the links.
    """
    whole = alone and not amends  # no other file names these nodes, or links them
    chosen = {k: c for k, w in choices.items() if w and (c := sheet.find(w)) is not None}
    barred = {key for key, wanted in choices.items() if not wanted}
    if sheet.header is None:
        return [_by_content(sheet, chosen, barred, alone=alone, whole=whole, ranged=ranged)]
    if not alone:  # numbers are then meant for the sheets that have no header
        chosen = {key: column for key, column in chosen.items() if not choices[key].isdigit()}
    if not chosen and tuple(map(str.casefold, sheet.header[:2])) in headings.BARE_ENDS:
        chosen = {"source": 0, "target": 1}
    if not chosen.keys() & {"id", "source", "target"}:
        chosen |= _paired_ends(sheet)
    nodes, links = (_by_heading(sheet, part, chosen, barred) for part in ("node", "link"))
    if {"source", "target"} <= links.columns.keys() and not _lists_places(nodes, links):
        ends = [sheet.columns[links.columns[end]] != "" for end in ("source", "target")]
        if "id" not in nodes.columns or (is_link := ends[0] | ends[1]).all():
            return [_noting_the_rest(links, barred)]
        nodes = replace(nodes, sheet=sheet.take(~is_link))
        links = replace(links, sheet=replace(sheet.take(is_link), notes=()))
        return _mixed(nodes, links, barred) if is_link.any() else [_noting_the_rest(nodes, barred)]
    if not nodes.columns.keys() & {"id", "name", *headings.PLACE_KEYS}:
        raise sheet.error(
            None,
            None,
            f"the headings {listed(sheet.header, 6, quote=True)} name no id, position or ends of "
            "a link",
            "Name them: --column id=HEADING --column x=HEADING --column y=HEADING for nodes, or "
            "--column source=HEADING --column target=HEADING for links.",
        )
    may_list = whole and not barred & {"source", "target"}
    if may_list and (column := link_rows.neighbours_column(sheet, nodes.columns)) is not None:
        ends_at = {"source": column, "target": nodes.columns["id"]}
        listing = replace(sheet.take(sheet.columns[column] != ""), notes=())
        return [_noting_the_rest(nodes, barred, {column}), ColumnMap(listing, "link", ends_at)]
    return [_noting_the_rest(nodes, barred)]


def _mixed(nodes: ColumnMap, links: ColumnMap, barred: set[str]) -> list[ColumnMap]:
    """Account for the columns of a table of both, and for cells in the other kind's rows."""
    state = links.columns.get("connected")
    if state is not None and not leftovers.filled(links.sheet, [state]):  # it is the nodes'
        links = replace(links, columns={k: c for k, c in links.columns.items() if c != state})
    notes = []
    for own, other in ((nodes, links), (links, nodes)):
        foreign = {c for key, c in other.columns.items() if key not in {"id", "name"}}
        notes += leftovers.misplaced_notes(own.sheet, own.part, foreign - set(own.columns.values()))
    used = {*nodes.columns.values(), *links.columns.values()}
    nodes, links = (_noting_the_rest(one, barred, used) for one in (nodes, links))
    return [replace(nodes, notes=[*nodes.notes, *notes]), links]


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
        is_twin = first != column and header[first].casefold() == header[column].casefold()
        if is_twin and not (key in NODE_KEYS and NODE_KEYS[key].optional):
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
    if part == "node":
        columns = place_columns.completed(sheet, columns, named | barred)
    elif "connected" not in barred and columns.keys() >= {"source", "target"}:
        columns = link_rows.with_state_column(sheet, columns)
    if "chance" in columns and columns.keys() & {"up", "pdr"}:
        del columns["chance"]
    return ColumnMap(sheet, part, columns, named)


def _plausible(sheet: Sheet, key: str, rank: int, column: int) -> bool:
    """Return whether a heading with other common meanings has the content of this key."""
    if key == "role" and rank > 2:  # "type" may be "temperature"
        return any(
            role_code(text) is not None for text in sheet.sample(column) if not is_vague(text)
        )
    if key == "sink" and rank > 2:  # "gateway" may say which one a node uses
        return {text.casefold() for text in sheet.sample(column)} <= {"yes", "no", "true", "false"}
    if key == "battery":
        return not _is_battery_state(sheet, column)
    if key == "mast":  # "mast (id)" is a label, and of two columns alike either may be one
        header = [heading.casefold() for heading in sheet.header or ()]
        return not is_descriptive(header[column]) and header.count(header[column]) == 1
    if key == "location":
        return any(map(PAIR.fullmatch, sheet.sample(column)[:50]))
    return True


def _is_battery_state(sheet: Sheet, column: int) -> bool:
    """Return whether a column says how full the batteries are, and not what they are."""
    unit = headings.name_and_unit((sheet.header or ())[column])[1]
    cells = [text for text in set(sheet.sample(column)) if text.casefold() != "mains"]
    if unit in {"mV", "%"} or any(NUMERIC.fullmatch(text) and "%" in text for text in cells):
        return True
    return bool(cells) and unit in {"", "V"} and all(map(_BATTERY_STATE.fullmatch, cells))


def _noting_the_rest(
    column_map: ColumnMap, barred: set[str], elsewhere: Collection[int] = ()
) -> ColumnMap:
    """Find ids among the columns that are left, and account for the others."""
    sheet, columns, notes = column_map.sheet, dict(column_map.columns), []
    rest = leftovers.filled(sheet, {*range(len(sheet.columns))} - {*columns.values(), *elsewhere})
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
    if column_map.part == "node":
        for key, column in state_columns.find(sheet, rest).items():
            flag = "charge" if key == state_columns.CELL_CHANGED else key
            if (
                barred & {flag, (sheet.header or ())[column].casefold()}
                or flag in column_map.chosen
            ):
                said = f"The column {sheet.label(column)} was ignored (--column)."
                notes.append(Note("detail", said, 1))
            else:
                columns[key] = column
            rest.remove(column)
    notes += leftovers.column_notes(sheet, column_map.part, rest, columns, barred)
    return replace(column_map, columns=columns, notes=notes)


def _ends_in_id(sheet: Sheet, column: int) -> bool:
    return re.search(r"(ID|Id|[\W_]id)$", (sheet.header or ())[column]) is not None


def _by_content(
    sheet: Sheet,
    chosen: dict[str, int],
    barred: set[str],
    *,
    alone: bool,
    whole: bool,
    ranged: bool,
) -> ColumnMap:
    placed = "x" in chosen or (ranged and whole and not chosen)
    sheet, notes = headerless.without_count_line(
        sheet, ends_named="source" in chosen, placed=placed
    )
    columns = headerless.column_keys(sheet, chosen, alone=alone, placed=placed)
    if whole and not chosen and headerless.ends_in_heights(sheet, columns):
        columns = {"x": 0, "y": 1, "z": 2}
    part = "link" if "source" in columns else "node"
    if part == "link" and "connected" not in barred:
        columns = link_rows.with_state_column(sheet, columns)
    notes += headerless.doubted_first_row(sheet, columns)
    notes += [] if chosen else headerless.doubted_layout(sheet, columns, alone=alone)
    notes += headerless.layout_notes(sheet, columns)
    return ColumnMap(sheet, part, columns, frozenset(chosen), notes)
