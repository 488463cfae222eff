"""Which column of a table of field records holds what."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from meshlife.formats.sheets.sheet import Sheet, split_heading
from meshlife.formats.tables.failure_headings import HEADINGS, Meaning, meaning
from meshlife.model.arrays import Array, Bools
from meshlife.model.errors import InputError, check_keys, quoted, suggest
from meshlife.model.notes import Note
from meshlife.model.units import dimension_of
from meshlife.model.unused import unused_notes

KEYS = (*HEADINGS, "entry", "id", "failures", "survivors")
MARKS = ("failed", "censored", "status", "censoring")
_DATES = ("installed", "failed_on", "ended", "last_seen", "until", "after", "by", "entry")
_WATCH_STARTS = ("start", "firstseen", "firstreport")
_PLACES = {"x", "y", "z", "lat", "latitude", "lon", "lng", "long", "longitude"}
_LEAST_DAY_NUMBER = 20_000  # a spreadsheet's number for a day in 1954
_DATE = re.compile(
    r"\d{1,4}([-/.])\d\d?\1\d"  # in figures
    r"|.*[A-Za-z]{3}.*\d{2}"  # with the name of a month
    r"|(19|20)\d{6}$|1\d{9}(\d{3})?$"  # 20240131, or Unix time
)
EXAMPLE = (
    "Give the columns 'days' and 'failed' (1 or 0), or 'installed' and 'failed_on' (dates), or "
    "name yours, as in --column age=Runtime."
)


@dataclass(frozen=True)
class FailureColumns:
    """A sheet, and the place of each key in it.

    The `optional` keys were found by a weak heading. `advice` says why a heading is not used.
    With `start_and_stop`, the keys "after" and "by" have headings that may also mean a watch.
    """

    sheet: Sheet
    places: Mapping[str, int]
    optional: tuple[str, ...] = ()
    advice: Mapping[str, str] = field(default_factory=dict)
    start_and_stop: bool = False

    @classmethod
    def find(cls, sheet: Sheet, named: Mapping[str, str]) -> FailureColumns:
        """Recognise the columns by their headings. `named` ones come first, and weak ones last."""
        check_keys(named, KEYS, "column key")
        places = {key: _place(sheet, heading) for key, heading in named.items()}
        meanings = [_meaning(sheet, place) for place in range(len(sheet.header or ()))]
        weak = []
        for place, found in sorted(enumerate(meanings), key=lambda item: item[1].weak):
            if found.key is None or found.key in named or place in places.values():
                continue
            if found.weak:
                marked = found.key in MARKS and _tells_failures(places)
                if not marked and places.setdefault(found.key, place) == place:
                    weak.append(place)
            else:
                _claim(sheet, places, found.key, place)
        _settle_marks(sheet, places)
        start_and_stop = _settle_times(sheet, places)
        optional = tuple(key for key in places if places[key] in weak and key not in {"age", "id"})
        columns = cls(sheet, places, optional, start_and_stop=start_and_stop)
        if not columns.has_times:
            raise InputError("no column holds ages or dates of failure", EXAMPLE)
        return columns

    def without(self, keys: Collection[str], error: InputError) -> FailureColumns:
        """Return the columns less these, which are not used on account of `error`."""
        if not {"failures", "survivors"}.isdisjoint(keys):
            keys = {*keys, "failures", "survivors"}  # a life table needs both
        why = f"At {error.place}, {error.cause}" if error.place else f"With it, {error.cause}"
        advice = {self.heading(key): f"{why}. {error.remedy}".rstrip(". ") for key in keys}
        places = {key: place for key, place in self.places.items() if key not in keys}
        return replace(self, places=places, advice=advice)

    @property
    def has_times(self) -> bool:
        """Whether some column says when a life ended."""
        return not self.places.keys().isdisjoint(["age", "by", "failed_on", "ended", "last_seen"])

    @property
    def holds_ages(self) -> bool:
        """Whether the times are ages, and not dates."""
        if "age" in self.places:
            return True
        ends = [key for key in ("after", "by") if key in self.places]
        dated = (not self.unit(key) and has_dates(self.sheet, self.places[key]) for key in ends)
        return bool(ends) and not any(dated)

    @property
    def dates(self) -> dict[str, int]:
        """The places of the columns of dates."""
        places = {key: place for key, place in self.places.items() if key in _DATES}
        if "entry" in places and _has_ages(self.sheet, places["entry"]):
            del places["entry"]
        return places

    def heading(self, key: str) -> str:
        """Return a column's heading, or ""."""
        return _heading(self.sheet, self.places[key])

    def name(self, key: str) -> str:
        """Return a column's heading in lower-case letters and digits."""
        return split_heading(self.heading(key))[0]

    def label(self, key: str) -> str:
        """Return a column as a message names it."""
        return self.sheet.label(self.places[key])

    def unit(self, key: str) -> str:
        """Return the unit of time in a column's heading, or ""."""
        return meaning(self.heading(key)).unit

    def starts_a_watch(self, key: str) -> bool:
        """Return whether a column is headed as the start of a watch, rather than of a life."""
        return _starts_a_watch(self.sheet, self.places[key])

    def with_cells(self, changed: Mapping[int, Array]) -> FailureColumns:
        """Return the same columns, with other cells in some places."""
        cells = tuple(changed.get(place, old) for place, old in enumerate(self.sheet.columns))
        return replace(self, sheet=replace(self.sheet, columns=cells))

    def refuse(self, wrong: Bools, key: str, cause: str, remedy: str) -> None:
        """Raise an error at the first row that is `wrong`, if any is."""
        if wrong.any():
            raise self.sheet.error(int(wrong.argmax()), self.places.get(key), cause, remedy)

    def unused_notes(self, used: Collection[str]) -> list[Note]:
        """Return the account of the columns that hold something, and none of the keys `used`."""
        sheet, taken = self.sheet, {self.places[key] for key in used if key in self.places}
        idle = {
            _heading(sheet, place) or f"column {place + 1}": place
            for place, cells in enumerate(sheet.columns)
            if place not in taken and (cells != "").any()
        }
        harmless = [
            name
            for name, place in idle.items()
            if split_heading(name)[0] in _PLACES
            or meaning(name).key == "id"
            or _numbers_the_rows(sheet, place)
        ]
        remedy = "Name one that holds counts, marks or late entry, as in --column count=HEADING."
        return unused_notes(idle, "column", harmless=harmless, advice=self.advice, remedy=remedy)


def _meaning(sheet: Sheet, place: int) -> Meaning:
    """Return what a column's heading means, in the light of its cells."""
    found, (name, unit) = meaning(_heading(sheet, place)), split_heading(_heading(sheet, place))
    nothing = found._replace(key=None)
    if found.key == "failed" and not found.weak and has_dates(sheet, place):
        return found._replace(key="failed_on")
    if found.key == "until" and name.startswith("censor"):
        cells = sheet.sample(place)
        if cells and not has_dates(sheet, place) and not any(_number(c) > 2 for c in cells):
            return Meaning("censoring", "", True)
    if found.key in {"count", "entry"} and _numbers_the_rows(sheet, place) and not found.unit:
        return nothing
    if found.key == "count" and found.weak:
        cells = sheet.sample(place)
        may_be_ids = name in {"number", "num"} and len(set(cells)) == len(cells) > 4
        return nothing if unit or found.unit or may_be_ids else found
    return found


def _tells_failures(keys: Collection[str]) -> bool:
    """Return whether these columns say which units failed: by a mark, a date or silence."""
    by_silence = "last_seen" in keys and {"age", "by", "ended"}.isdisjoint(keys)
    return by_silence or not {*MARKS, "failed_on"}.isdisjoint(keys)


def _claim(sheet: Sheet, places: dict[str, int], key: str, place: int) -> None:
    """Give a key its column. Beside the day of installation, a start is that of the watch."""
    if key not in places:
        places[key] = place
        return
    if key == "installed" and "entry" not in places:
        for installed, start in ((places[key], place), (place, places[key])):
            if _starts_a_watch(sheet, start) and not _starts_a_watch(sheet, installed):
                places.update(installed=installed, entry=start)
                return
    remedy = f"Choose one with --column {key}={sheet.label(place)}."
    units = {meaning(_heading(sheet, column)).unit for column in (places[key], place)}
    if key == "age" and len(units - {""}) == 2:
        remedy = (
            "If they are the parts of one age, add them up in one column. If one holds the whole "
            "age, name it with --column age=HEADING."
        )
    raise InputError(
        f"both {sheet.label(places[key])} and {sheet.label(place)} may hold {key!r}", remedy
    )


def _starts_a_watch(sheet: Sheet, place: int) -> bool:
    return split_heading(_heading(sheet, place))[0].startswith(_WATCH_STARTS)


def _settle_marks(sheet: Sheet, places: dict[str, int]) -> None:
    """Tell marks from dates of failure, and from the two counts of a life table."""
    if "failed" in places and has_dates(sheet, places["failed"]):
        places["failed_on"] = places.pop("failed")
    if "failed" in places and "age" not in places and not sheet.sample(places["failed"]):
        places.setdefault("failed_on", places.pop("failed"))  # nothing has failed yet
    has_marks = not places.keys().isdisjoint([*MARKS, "failed_on"])
    if has_marks or "count" in places or not {"age", "failures", "survivors"} <= set(places):
        failures = places.pop("failures", None)
        places.pop("survivors", None)
        if failures is not None and not has_marks and "count" not in places:
            places["failed"] = failures


def _settle_times(sheet: Sheet, places: dict[str, int]) -> bool:
    """Tell a start and a stop that are ages from dates. Return whether they are an interval's."""
    if not {"after", "by"} <= set(places):
        places.pop("after", None)
        places.pop("by", None)
    if "age" in places or "ended" not in places or not _has_ages(sheet, places["ended"]):
        return False
    if "installed" in places and "entry" not in places:
        if not _has_ages(sheet, places["installed"]):
            return False
        places["after"], places["by"] = places.pop("installed"), places.pop("ended")
        return True
    if places.keys().isdisjoint(["failed_on", "last_seen", "by"]):
        places["age"] = places.pop("ended")
    return False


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


def _number(text: str) -> float:
    try:
        return float(text.replace(",", "."))
    except ValueError:
        return np.nan


def _has_ages(sheet: Sheet, place: int) -> bool:
    """Return whether a column holds spans of time, by its unit or else by its small numbers."""
    if has_dates(sheet, place):
        return False
    cells = sheet.sample(place)[:50]
    spans = (dimension_of(text) == "time" or _number(text) < _LEAST_DAY_NUMBER for text in cells)
    return bool(meaning(_heading(sheet, place)).unit) or any(spans)


def has_dates(sheet: Sheet, place: int) -> bool:
    """Return whether a column holds dates."""
    cells = sheet.columns[place]
    return any(_DATE.match(text[:60]) for text in cells[cells != ""][:50].tolist())
