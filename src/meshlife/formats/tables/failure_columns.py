"""Which column of a table of field records holds what."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass

from meshlife.formats.sheets.sheet import Sheet, split_heading
from meshlife.model.errors import InputError, check_keys, quoted, suggest
from meshlife.model.notes import Note, listed, noted
from meshlife.model.units import unit_size

#: Each key, and the headings that mean it, without case, spaces, units or the word "date".
HEADINGS = {
    "age": "age life lifetime duration time t ttf timetofailure tofailure inservice runtime uptime "
    "operating operatingtime service servicelife timeinservice ageatfailure",
    "failed": "failed event observed dead died failure hasfailed isfailed isdead",
    "censored": "censored suspended survived survivor alive working running stillworking "
    "rightcensored iscensored",
    "status": "status state outcome",
    "count": "count quantity qty n units motes nodes devices sensors frequency",
    "installed": "installed install installation deployed deployment commissioned start started "
    "firstreport firstseen",
    "failed_on": "failedon fail death",
    "ended": "end ended stop stopped removed removal retired replaced decommissioned",
    "last_seen": "lastseen lastreport lastheard lastreading lastcontact",
    "until": "until asof traceend observeduntil checked lastchecked exported censor",
    "after": "after lower low left from min lastok lastworking failedafter",
    "by": "by upper high right to max foundfailed founddead failedby",
}
_KEYS = {word: key for key, words in HEADINGS.items() for word in words.split()}
_DATES = ("installed", "failed_on", "ended", "last_seen", "until", "after", "by")
_DATE_WORDS = {"date", "on", "at", "of", "timestamp", "datetime", "utc", "time"}
_DATE = re.compile(
    r"\d{1,4}([-/.])\d\d?\1\d"  # in figures
    r"|.*[A-Za-z]{3}.*\d{2}"  # with the name of a month
    r"|(19|20)\d{6}$|1\d{9}(\d{3})?$"  # 20240131, or Unix time
)
_EXAMPLE = (
    "Give the columns 'days' and 'failed' (1 or 0), or 'installed' and 'failed_on' (dates), or "
    "name yours, as in --column age=Runtime."
)


def _parse(heading: str) -> tuple[str | None, str]:
    """Return the key that a heading means, and its unit of time or "".

    >>> _parse("Days in service"), _parse("life_h"), _parse("Install date")
    (('age', 'days'), ('age', 'h'), ('installed', ''))
    """
    name, unit = split_heading(heading)
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", re.sub(r"[(\[].*", "", heading[:200]))
    words = re.findall(r"[^\W_]+", spaced.lower())
    unit = unit.lower() if unit_size(unit.lower(), "time") else ""
    if name in _KEYS:
        return _KEYS[name], unit
    for word in reversed(words):
        alone = len(words) == 1 and not word.endswith("s")  # "day" or "year" may be a date's part
        if not unit and unit_size(word, "time") and not alone:
            unit = word
            words.remove(word)
    rest = "".join(word for word in words if word not in _DATE_WORDS)
    if unit and rest in {"", "in"}:
        return "age", unit
    key = _KEYS.get("".join(words)) or _KEYS.get(rest)
    if key in {"failed", "censored"} and unit:
        return "age", unit
    if key == "failed" and rest != "".join(words):
        return "failed_on", unit
    return key or (
        words[-1] if words and words[-1] in {"after", "by"} and words[2:] else None
    ), unit


def is_heading(text: str) -> bool:
    """Return whether this is a heading of field records."""
    return _parse(text)[0] is not None


@dataclass(frozen=True)
class FailureColumns:
    """A sheet, and the place of each key in it."""

    sheet: Sheet
    places: Mapping[str, int]

    @classmethod
    def find(cls, sheet: Sheet, named: Mapping[str, str]) -> FailureColumns:
        """Recognise the columns by their headings. `named` ones come first."""
        check_keys(named, HEADINGS, "column key")
        places = {key: _place(sheet, heading) for key, heading in named.items()}
        for place, heading in enumerate(sheet.header or ()):
            key = _parse(heading)[0]
            if key == "failed" and has_dates(sheet, place):
                key = "failed_on"
            if key == "count" and _numbers_the_rows(sheet, place):
                continue
            if key is None or key in named or place in places.values():
                continue
            if key in places:
                raise InputError(
                    f"both {sheet.label(places[key])} and {sheet.label(place)} may hold {key!r}",
                    f"Choose one with --column {key}={sheet.label(place)}.",
                )
            places[key] = place
        if "failed" in places and has_dates(sheet, places["failed"]):
            places["failed_on"] = places.pop("failed")
        if not {"after", "by"} <= set(places):
            places = {key: place for key, place in places.items() if key not in {"after", "by"}}
        if {"installed", "ended"} <= set(places) and _parse(_heading(sheet, places["ended"]))[1]:
            places["after"], places["by"] = places.pop("installed"), places.pop("ended")
        marks = sheet.columns[places["failed"]] if "failed" in places else None
        if marks is not None and "age" not in places and not any(marks.tolist()):
            places.setdefault("failed_on", places.pop("failed"))  # nothing has failed yet
        if not {"age", "by", "failed_on", "ended", "last_seen"} & set(places):
            raise InputError("no column holds ages or dates of failure", _EXAMPLE)
        return cls(sheet, places)

    @property
    def holds_ages(self) -> bool:
        """Whether the times are ages, and not dates."""
        if "age" in self.places:
            return True
        ends = [self.places[key] for key in ("after", "by") if key in self.places]
        dated = (not _parse(_heading(self.sheet, p))[1] and has_dates(self.sheet, p) for p in ends)
        return bool(ends) and not any(dated)

    @property
    def dates(self) -> dict[str, int]:
        """The places of the columns of dates."""
        return {key: place for key, place in self.places.items() if key in _DATES}

    def unit(self, key: str) -> str:
        """Return the unit of time in a column's heading, or ""."""
        return _parse(_heading(self.sheet, self.places[key]))[1]

    def unused_notes(self) -> list[Note]:
        """Return a note on the columns that play no part."""
        used = {
            place
            for key, place in self.places.items()
            if not ("age" in self.places and key in _DATES and key != "failed_on")
        }
        names = [h for place, h in enumerate(self.sheet.header or ()) if h and place not in used]
        return noted(
            "assumption",
            len(names),
            "{column} {is|are} not used: {}.",
            listed(names, 3, quote=True),
        )


def _heading(sheet: Sheet, place: int) -> str:
    return sheet.header[place] if sheet.header else ""


def _place(sheet: Sheet, heading: str) -> int:
    if (place := sheet.find(heading)) is not None:
        return place
    raise InputError(f"no column is named {quoted(heading)}", suggest(heading, sheet.header or ()))


def _numbers_the_rows(sheet: Sheet, place: int) -> bool:
    cells = sheet.columns[place][:50].tolist()
    runs = ([str(first + row) for row in range(len(cells))] for first in (0, 1))
    return len(cells) > 3 and cells in runs


def has_dates(sheet: Sheet, place: int) -> bool:
    cells = sheet.columns[place]
    return any(_DATE.match(text[:60]) for text in cells[cells != ""][:50].tolist())
