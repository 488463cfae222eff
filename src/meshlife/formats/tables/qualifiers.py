"""What a table says about a used column, and its reading does not follow: brackets and titles."""

from __future__ import annotations

import re

from meshlife.formats.sheets import headings, values
from meshlife.formats.sheets.sheet import NUMERIC
from meshlife.formats.tables.column_map import ColumnMap
from meshlife.formats.tables.link_rows import state_of
from meshlife.formats.tables.state_columns import FOUND_HERE
from meshlife.model.errors import quoted
from meshlife.model.keys import LINK_KEYS, NODE_KEYS
from meshlife.model.notes import Note, listed, noted
from meshlife.model.units import unit_size

_LENGTHS = ("x", "y", "z", "range", "sensing_range")
_ANGLES = ("latitude", "longitude")
_ANYWHERE = r"optional|required|if known|measured|estimated|approx|node|id|name|hex|text|or|in"
_TYPES = r"float|int|integer|number|string|type"
_DEGREES = r"wgs ?-?84|epsg:? ?4326|gps|decimal|dec|d|deg|degrees?|dd(?:\.d+)?|nad ?83"
_TIMES = r"utc|gmt|local|unix|epoch|iso(?: ?8601)?|m?s|seconds|yy(?:yy)?|mm|dd|hh|ss"
_TRUTHS = r"yes/no|y/n|true/false|1/0|0/1|1 ?= ?yes|0 ?= ?no"
_SHARES = r"0 ?(?:-|to|\.\.) ?1|fraction|ratio|share|probability|mean|average|avg"
#: The words in a heading's brackets that say only what is assumed anyway.
_HARMLESS = {
    "latitude": rf"{_DEGREES}|n|(?:degrees_)?north|n/s|y",
    "longitude": rf"{_DEGREES}|e|(?:degrees_)?east|e/w|x",
    "location": rf"{_DEGREES}|lat[a-z]*\W*(?:lon|lng)[a-z]*|wkt|{values.LONGITUDE_FIRST.pattern}",
    "lqi": r"0 ?- ?255|mean|average|avg",
    **dict.fromkeys(("x", "y"), _DEGREES),
    **dict.fromkeys(("time", "last_seen"), _TIMES),
    **dict.fromkeys(("tilt", "azimuth"), r"deg|degrees?"),
    **dict.fromkeys(("charges_from", "box_warming"), r"c|deg ?c|celsius"),
    **dict.fromkeys(("sink", "senses", "one_way", "connected", "restarts"), _TRUTHS),
    **dict.fromkeys(("up", "pdr", "pdr_back", "chance", "usable_share"), _SHARES),
    "charge": rf"{_SHARES}|0 ?- ?100|%|pct|percent",
}
#: Lengths other than metres, and angles other than degrees. Not "Tank yard", or a date's "dd/mm".
_OTHER_LENGTH = re.compile(
    r"(?i)(?<![^\W\d_])(?:ft|feet|foot|inch(?:es)?|yd|yards|miles|px|pixels"
    r"|(?-i:[kc]m|mi|(?<![dyh][-/.:])mm(?![-/.:][dys]))|(?:kilo|centi|milli)met(?:er|re)s?)(?![^\W\d_])|(?<=\()in(?=\))|^'$"
)
_OTHER_ANGLE = re.compile(r"(?i)\b(?:rad|radians|dms|ddm|dd\.?mm(?:ss)?)\b(?!\.yy)")


def qualifier_notes(column_map: ColumnMap) -> list[Note]:
    """Warn of the brackets that were not understood, and of units that stand in no heading."""
    sheet = column_map.sheet
    labels = [sheet.label(c) for key, c in column_map.columns.items() if _is_lost(column_map, key)]
    said = "The brackets of {heading} were not understood, and the cells were read {}: {}. {}"
    is_angle = any(_is_lost(column_map, key) for key in _ANGLES if key in column_map.columns)
    how = "as decimal degrees north and east" if is_angle else "as if there were none"
    remedy = "If that is wrong, convert the cells. Then take the brackets out."
    notes = noted("warning", len(labels), said, how, listed(labels), remedy)
    for place, texts in (("a row above the table", sheet.titles), ("a cell format", sheet.formats)):
        notes += _stray_unit_notes(column_map, place, texts)
    return notes


def _is_lost(column_map: ColumnMap, key: str) -> bool:
    """Return whether a heading has brackets that are neither followed nor harmless."""
    unit = column_map.unit(key)
    if not unit or key in {"id", "name", "units"} or " " in key:  # labels, or "latitude minutes"
        return False
    if key in FOUND_HERE and key != "charge":  # an age has its unit checked, and the rest need none
        return False
    if _takes_unit(key, unit) or not column_map.sheet.sample(column_map.columns[key]):
        return False
    if key in _ANGLES and not _has_bare_numbers(column_map, key):  # 48°59'N speaks for itself
        return False
    harmless = "|".join(filter(None, [_HARMLESS.get(key), _ANYWHERE, _TYPES]))
    rest = re.sub(rf"\b(?:{harmless})\b", " ", unit.casefold())
    return not all(_restates(column_map.part, key, word) for word in re.findall(r"[\w%]+", rest))


def _takes_unit(key: str, unit: str) -> bool:
    known = NODE_KEYS.get(key) or LINK_KEYS.get(key)
    if key in {"chance", "charge"} or (known and known.dimension == "probability"):
        return unit == "%"
    has_units = known and known.dimension not in {None, "truth"}
    return bool(
        (has_units or key in {*_LENGTHS, "life", "battery"}) and headings.spelled_unit(unit)
    )


def _restates(part: str, key: str, word: str) -> bool:
    """Return whether a word is another heading of the key, or one of its choices."""
    if key == "role" and values.role_code(word) is not None:
        return True
    if key == "connected" and state_of(word, "status") is not None:
        return True
    known = headings.key_of(word, part)
    return known is not None and known[0] == key


def _has_bare_numbers(column_map: ColumnMap, key: str) -> bool:
    cells = column_map.sheet.take(slice(200)).sample(column_map.columns[key])
    return any(NUMERIC.fullmatch(text) and text != "0" for text in cells)


def _stray_unit_notes(column_map: ColumnMap, place: str, texts: tuple[str, ...]) -> list[Note]:
    """Warn of the columns without a unit, if one of `texts` names a unit that could be theirs."""
    sheet, columns, notes = column_map.sheet, column_map.columns, []
    stated = {unit_size(column_map.unit(key), "length") for key in _LENGTHS if key in columns}
    for keys, pattern, taken, remedy in (
        (_LENGTHS, _OTHER_LENGTH, "metres", "Put the unit in each heading, as in 'x (ft)'."),
        (_ANGLES, _OTHER_ANGLE, "decimal degrees", "If they are not, convert them."),
    ):
        unit = next((found[0] for text in texts if (found := pattern.search(text))), None)
        if unit is None or "units" in columns or unit_size(unit, "length") in stated - {None}:
            continue
        labels = [
            sheet.label(columns[key]) for key in keys if key in columns and not column_map.unit(key)
        ]
        if any(_has_bare_numbers(column_map, key) for key in keys if key in columns):
            said = "{column} {was|were} read as {}, though {} says {}: {}. {}"
            notes += noted(
                "warning", len(labels), said, taken, place, quoted(unit), listed(labels), remedy
            )
    return notes
