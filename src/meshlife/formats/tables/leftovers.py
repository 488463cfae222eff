"""The account of the columns that a table of nodes or links holds, and that no key takes."""

from __future__ import annotations

import difflib
from collections.abc import Iterable, Set

import numpy as np

from meshlife.formats.sheets import headings, values
from meshlife.formats.sheets.sheet import NUMERIC, Sheet
from meshlife.formats.tables.link_rows import is_state_heading, state_of
from meshlife.formats.tables.state_columns import FOUND_HERE, is_voltage
from meshlife.model.errors import InputError, quoted
from meshlife.model.keys import LINK_KEYS, NODE_KEYS, SOLAR_KEYS
from meshlife.model.network import SINK
from meshlife.model.notes import Note, counted, listed, noted
from meshlife.model.unused import could_bear, is_descriptive, unused_notes, words_of

#: Words of the headings that say how old a node is, or how full its battery.
_WEAR = {"age", "installed", "install", "installation", "commissioned", "deployed", "charge", "soc"}
_LEVELS = {"battery", "level", "percent", "pct", "remaining", "voltage", "v", "mv"}
#: Headings that describe, in an instrument list or in `meshtastic --nodes` (its `showNodes`).
_LABELS = {"service", "board", "hardware", "user", "aka", "pubkey", "fav", "vsn", "row"}
_LABELS_IF_WORDS = {"area", "location", "place"}  # as numbers they may be a size or a position
_ROW_NUMBERS = {"", "n", "no", "nr", "unnamed0"}
#: These say nothing more about a link whose delivery ratio was measured.
_SIGNAL = {"rssi", "snr", "channel", "channels", "distance", "length"}
_MOST_EXAMINED = 100  # columns; the others are judged by their headings alone


def filled(sheet: Sheet, columns: Iterable[int]) -> list[int]:
    """Return, in order, those of the columns that are not empty."""
    return [column for column in sorted(columns) if (sheet.columns[column] != "").any()]


def column_notes(
    sheet: Sheet, part: str, rest: list[int], used: dict[str, int], barred: Set[str]
) -> list[Note]:
    """Return warnings for the `rest` of the columns, and a detail for those that are harmless.

    `used` has the column of each key, and `barred` the keys that the user said to ignore.
    """
    header = sheet.header or ()
    names = {column: header[column] or f"number {column + 1}" for column in rest}
    notes: list[Note] = []
    advice: dict[str, str | None] = {}
    harmless, worn = set(), []
    for column in rest[:_MOST_EXAMINED]:
        heading = header[column]
        key = headings.key_of(heading, part)
        if (key and key[0] in barred) or ("connected" in barred and is_state_heading(heading)):
            said = f"The column {quoted(names.pop(column))} was ignored (--column)."
            notes.append(Note("detail", said, 1))
        elif part == "node" and is_voltage(heading):
            advice[names[column]] = "A voltage does not tell the charge: give that in per cent"
        elif part == "node" and (mains := _off_the_battery(sheet, column, used)) is not None:
            if mains:
                advice[names[column]] = (
                    f"It puts {counted(mains, 'node')} on the mains: for that, give "
                    f"--column battery={column + 1}"
                )
            else:
                harmless.add(names[column])
        elif part == "node" and _tells_of_wear(sheet, column):
            worn.append(names.pop(column))
        elif marked := _marked_off(sheet, part, column):
            notes += marked
            del names[column]
        elif _is_harmless(sheet, part, column, used):
            harmless.add(names[column])
        else:
            advice[names[column]] = _advice(sheet, part, column, used)
    said = (
        "{column} on age or charge {was|were} not used: {}. With --today, --column KEY=HEADING "
        "names one of age, installed or charge."
    )
    notes += noted("warning", len(worn), said, listed(worn, 4, quote=True))
    remedy = "If one holds a known key, give --column KEY=HEADING."
    if part == "node" and any(_numbers_a_neighbour(name) for name in names.values()):
        remedy = "List the links in a table with 'source' and 'target', one to a row."
    return notes + unused_notes(
        names.values(), "column", harmless=harmless, advice=advice, remedy=remedy
    )


def misplaced_notes(sheet: Sheet, part: str, foreign: Set[int]) -> list[Note]:
    """Warn of cells in the rows of nodes under a key of links, or the other way round."""
    labels = [sheet.label(column) for column in filled(sheet, foreign)]
    said = "{column} {was|were} not used in the rows of {}s, which have no such key: {}."
    return noted("warning", len(labels), said, part, listed(labels))


def _numbers_a_neighbour(heading: str) -> bool:
    name = headings.name_and_unit(heading)[0]
    return name.rstrip("0123456789") in {*headings.NEIGHBOUR, "parent", "peer", "link"}


def _tells_of_wear(sheet: Sheet, column: int) -> bool:
    words = set(words_of((sheet.header or ())[column]))
    if "battery" in words and words <= _LEVELS:
        return any(text[0].isdigit() for text in sheet.sample(column))
    return not _WEAR.isdisjoint(words) and "by" not in words


def _off_the_battery(sheet: Sheet, column: int, used: dict[str, int]) -> int | None:
    """Count the nodes but sinks that a column of "mains" and "battery" puts on the mains.

    Return None for any other column.
    """
    if {text.casefold() for text in sheet.sample(column)} != {"mains", "battery"}:
        return None
    on_mains = np.strings.lower(sheet.columns[column]) == "mains"
    if "role" not in used:
        return int(on_mains.sum())
    roles = sheet.columns[used["role"]][on_mains].tolist()
    return sum(values.role_code(role) != SINK for role in roles)


def _marked_off(sheet: Sheet, part: str, column: int) -> list[Note]:
    """Warn of the nodes that a column marks as out of order, or of the links that it weighs 0."""
    heading = (sheet.header or ())[column]
    if part == "link" and words_of(heading) in (["weight"], ["strength"], ["value"]):
        numbers = sheet.plain_numbers(column)
        said = (
            "{row} with 0 under {} {is|are} taken as {a working link|working links}, since that "
            "column is not used. If 0 means no link, give --column connected={}."
        )
        count = 0 if numbers is None else (numbers == 0).sum()
        return noted("warning", count, said, sheet.label(column), quoted(heading))
    if part == "node" and is_state_heading(heading):
        words, which = sheet.parsed(column, str, verbatim=True)
        states = [state_of(word, heading) if word else True for word in words]
        said = (
            "{node} that the column {} marks as out of order {is|are} taken to work. "
            "With --today, --column down=HEADING puts it to use."
        )
        count = np.array([state is False for state in states])[which].sum()
        notes = noted("warning", count, said, sheet.label(column))
        unclear = [word for word, state in zip(words, states, strict=True) if state is None]
        said = (
            "{node} {is|are} taken to work, though the column {} says neither up nor down: {}. "
            "Set 'up' to 0 for any that is out of order."
        )
        count = np.array([state is None for state in states])[which].sum()
        names = listed(unclear, 3, quote=True)
        return notes + noted("warning", count, said, sheet.label(column), names)
    return []


def _is_harmless(sheet: Sheet, part: str, column: int, used: dict[str, int]) -> bool:
    """Return whether a column describes, numbers the rows, or says again what a used one says."""
    heading = (sheet.header or ())[column]
    name, key = headings.name_and_unit(heading)[0], headings.key_of(heading, part)
    if could_bear(heading):
        return False
    if name in _ROW_NUMBERS:
        first = sheet.columns[column][:1000].tolist()
        return any(first == [str(n + start) for n in range(len(first))] for start in (0, 1))
    if key and key[0] in {"id", "name"}:
        return True
    if key and key[0] in {"x", "y", "location"} and used.keys() & {"x", "latitude"}:
        return key[0] not in used
    if name in _LABELS_IF_WORDS:
        return not any(text[0] in "0123456789-+([" for text in sheet.sample(column))
    if part == "link" and "pdr" in used and not _SIGNAL.isdisjoint(words_of(heading)):
        return True
    if part == "link" and name == "type":  # Gephi's
        return {text.casefold() for text in sheet.sample(column)} == {"undirected"}
    return name in _LABELS


def _advice(sheet: Sheet, part: str, column: int, used: dict[str, int]) -> str | None:
    """Say how to put an unused column to use, if there is a plausible way."""
    heading = (sheet.header or ())[column]
    name = headings.name_and_unit(heading)[0]
    # Gephi has a column that says of each link whether it is directed.
    if part == "link" and sheet.columns[column][0].casefold() == "directed":
        return "If the links are one-way, give --links directed"
    if advice := headings.advice_on(name):
        return advice
    of_nodes = [key for key in NODE_KEYS if key not in {"mast", *FOUND_HERE}]  # "mass" is no slip
    keys = [*of_nodes, "role", "latitude", "longitude"] if part == "node" else list(LINK_KEYS)
    alike = [key for key in keys if key not in used and key[:1] == name[:1]]
    if "panel" not in used or is_descriptive(heading):  # "tile" is no `tilt`
        alike = [key for key in alike if key == "panel" or key not in SOLAR_KEYS]
    for key in difflib.get_close_matches(name, alike, 3, 0.75):
        if _could_hold(sheet.take(slice(100)), part, column, key):
            return f"If it is {key!r}, rename it"
    return None


def _could_hold(sheet: Sheet, part: str, column: int, key: str) -> bool:
    """Return whether the cells of a column would do for a key."""
    if key == "role":
        return all(values.role_code(text) is not None for text in sheet.sample(column))
    try:
        if key in {"latitude", "longitude"}:
            values.degrees(sheet, column)
        elif key != "last_seen":
            unit = headings.name_and_unit((sheet.header or ())[column])[1]
            values.key_values(
                sheet, column, (NODE_KEYS if part == "node" else LINK_KEYS)[key], unit
            )
    except InputError as error:
        if key == "panel":  # under "panels" or "panel id", a bare number is no power
            return False
        return "no unit" in error.cause and all(map(NUMERIC.fullmatch, sheet.sample(column)))
    return True
