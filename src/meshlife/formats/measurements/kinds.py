"""Which kind of measurement a file holds, told from its columns."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

from meshlife.formats import registry
from meshlife.formats.base.options import ReadOptions
from meshlife.formats.base.source import Source
from meshlife.formats.devices import k7
from meshlife.formats.measurements import drain, links, presence
from meshlife.formats.sheets.sheet import Sheet
from meshlife.formats.sheets.split import read_sheets
from meshlife.model.errors import InputError, located, quoted, suggest
from meshlife.model.notes import listed

Kind = Literal["links", "drain", "presence"]

_READERS = {"links": links, "drain": drain, "presence": presence}  # asked in this order
KEYS = tuple(dict.fromkeys([*links.KEYS, *drain.KEYS, *presence.KEYS]))
_REMEDY = (
    "Links need src, dst and pdr, rssi or snr (a walk test: x, y and rssi). Drain needs node, and "
    "current_uA, charge_mC with seconds, or battery with day. Presence needs node and time. "
    "Name a column that has another heading, as in --measured-column pdr=Success."
)


@dataclass(frozen=True, eq=False)
class Measured:
    """One table of measurements. A K7 trace has no `sheet`, and is read from its `source`."""

    kind: Kind
    source: Source
    sheet: Sheet | None


def measurements_in(source: Source, options: ReadOptions) -> Iterator[Measured]:
    """Yield each table of a file with its kind, or refuse the file."""
    with located(file=source.path):
        if k7.sniff(source):
            yield Measured("links", source, None)
            return
        if registry.content_kind(source) in {"json", "xml"}:
            raise InputError("this is not a table of measurements", f"Save it as CSV. {_REMEDY}")

        def is_heading(text: str) -> bool:
            known = (reader.is_heading(text) for reader in _READERS.values())
            return text in options.column.values() or any(known)

        for sheet in read_sheets(source, is_heading, options.spelling):
            yield Measured(_kind(sheet, options), source, sheet)


def check_named(tables: Sequence[Measured], options: ReadOptions) -> None:
    """Refuse a named column that no table has."""
    sheets = [table.sheet for table in tables if table.sheet is not None]
    for key, heading in options.column.items():
        if all(sheet.find(heading) is None for sheet in sheets):
            headings = [text for sheet in sheets for text in sheet.header or ()]
            cause = f"no table has the column {quoted(heading)}"
            raise InputError(cause, suggest(heading, headings), place=f"--measured-column {key}")


def _kind(sheet: Sheet, options: ReadOptions) -> Kind:
    for kind in ("links", "drain", "presence"):
        if _READERS[kind].sniff(sheet, options.column):
            return kind
    if sheet.header is None:
        raise sheet.error(None, None, "no heading names a measurement", _REMEDY)
    cause = f"the columns {listed(sheet.header, 8, quote=True)} hold no known measurement"
    raise sheet.error(None, None, cause, _REMEDY)
