"""Which columns of a table of nodes tell of their state today, or give a class or an area.

They are looked for only among the columns that no other key has taken.
"""

from __future__ import annotations

import re
from collections.abc import Iterable

from meshlife.formats.sheets.headings import LABEL_KEYS, name_and_unit
from meshlife.formats.sheets.sheet import NUMERIC, Sheet
from meshlife.formats.tables.link_rows import is_state_heading, state_of
from meshlife.model.keys import STATE_KEYS
from meshlife.model.state_keys import NEW_CELL, are_sizes
from meshlife.model.units import unit_size
from meshlife.model.unused import words_of

CELL_CHANGED = "cell changed"  # a column of dates, for the `charge` of nodes without a level
OF_TODAY = (*STATE_KEYS, CELL_CHANGED)
FOUND_HERE = (*OF_TODAY, *LABEL_KEYS)

_CELL = r"(?:battery|batt|cell|powermodule)"
_PART = r"(?:node|device|sensor|instrument|unit)?"
_HEADINGS = {
    "installed": rf"(?:date(?:of)?)?{_PART}"
    r"(?:install(?:ed|ation)?|commission(?:ed|ing)?|deploy(?:ed|ment))(?:on|at|date)?"
    r"|inservice(?:since|date)|dateinservice",
    "age": rf"{_PART}age|timeinservice",
    "charge": rf"{_CELL}?(?:charge(?:level|left|remaining)?|soc|stateofcharge)"
    rf"|{_CELL}(?:level|remaining|left)?|remaining(?:charge|{_CELL})",
    CELL_CHANGED: rf"(?:date(?:of)?)?(?:last)?{_CELL}(?:last)?"
    r"(?:changed?|replaced|replacement|swap(?:ped)?|fitted|install(?:ed)?|date)(?:on|date)?",
    "class": r"class|criticality(?:class|rating)?|(?:safety|asset)class",
    "area": r"(?:plant|process)?area|zone",
}
_PER_CENT = {"pct", "percent", "percentage"}
_MESHTASTIC = {"aka", "hardware"}  # as `meshtastic --nodes` heads them: a device export


def find(sheet: Sheet, rest: Iterable[int]) -> dict[str, int]:
    """Return the column of each key, among the `rest`. One that has the key's own name wins."""
    header = sheet.header or ()
    is_export = {heading.casefold() for heading in header} >= _MESHTASTIC
    found: dict[str, int] = {}
    for column in rest:
        key = _key(sheet, column)
        if key is None or (is_export and key == "charge"):
            continue
        if key not in found or header[column].casefold() == key:
            found[key] = column
    return found


def name_and_measure(heading: str) -> tuple[str, str]:
    """Return a heading's plain name, and its unit.

    >>> name_and_measure("Age in years"), name_and_measure("soc_pct"), name_and_measure("% left")
    (('age', 'years'), ('soc', '%'), ('left', '%'))
    """
    name, unit = name_and_unit(heading)
    *words, last = words_of(heading) or [""]
    if "%" in heading or unit.casefold() in _PER_CENT:
        return name, "%"
    if not unit and words and last in _PER_CENT:
        return "".join(words).removesuffix("in"), "%"
    if not unit and words and unit_size(last, "time"):
        return "".join(words).removesuffix("in"), last
    return name, unit


def is_voltage(heading: str) -> bool:
    """Return whether a heading names the voltage of a battery."""
    words = words_of(heading)
    return bool({"battery", "batt", "cell"} & {*words}) and words[-1] in {"v", "mv", "voltage"}


def _key(sheet: Sheet, column: int) -> str | None:
    heading = (sheet.header or ())[column]
    name, unit = name_and_measure(heading)
    cells = set(sheet.sample(column))
    if is_state_heading(heading):
        is_clear = any(state_of(text, heading) is not None for text in cells)
        return "down" if is_clear or name == "down" else None
    key = next((key for key, form in _HEADINGS.items() if re.fullmatch(form, name)), None)
    if key == "area":
        is_size = are_sizes(sheet.sample(column)) and name != "zone"
        has_unit = bool(unit) and all(map(NUMERIC.fullmatch, cells))
        return None if is_size or has_unit else key
    if key == "class":
        return key
    if key == "charge" and unit in {"V", "mV"}:
        return None
    has_figures = any(re.search(r"\d", text) for text in cells)  # "installed" may be yes or no
    return key if has_figures or (key == "charge" and NEW_CELL in cells) else None
