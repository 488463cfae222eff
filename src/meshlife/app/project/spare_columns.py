"""A menu for each column of a table that no key takes, to say what it holds."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress

from meshlife.app.project.options import HEADING, Options, checked
from meshlife.app.project.question import Choice, Question
from meshlife.formats.base.options import ReadOptions
from meshlife.formats.base.source import Source
from meshlife.formats.scenario.flags import read_options
from meshlife.formats.sheets.headings import is_heading
from meshlife.formats.sheets.split import read_sheets
from meshlife.formats.tables.column_map import column_maps
from meshlife.formats.tables.leftovers import filled
from meshlife.formats.tables.matrices import as_rows
from meshlife.model.errors import MeshlifeError, quoted

_MOST_QUESTIONS = 40
_NOT_USED = Choice("", "Not used")
_WITH_A_DAY = "It counts once you give the day on which the forecast starts."
_MEANINGS = {
    "node": [
        Choice("name", "The name"),
        Choice("role", "The role", "Words such as gateway, router and leaf."),
        Choice("battery", "The battery", "Such as aa-lithium, 2400 mAh at 3 V, or mains."),
        Choice("z", "The height", "In metres, above a level that all nodes share."),
        Choice("mast", "The mast", "The antenna's height above the terrain."),
        Choice("panel", "The solar panel", "Its rated power."),
        Choice("life", "The life", "Such as exponential(8 years)."),
        Choice("range", "The range"),
        Choice("protocol", "The protocol"),
        Choice("report_every", "The time between two reports"),
        Choice("installed", "The day of installation", _WITH_A_DAY),
        Choice("age", "The age", _WITH_A_DAY),
        Choice("charge", "The charge that is left", _WITH_A_DAY),
        Choice("id", "The id"),
        Choice("x", "x, in metres"),
        Choice("y", "y, in metres"),
        Choice("latitude", "The latitude"),
        Choice("longitude", "The longitude"),
    ],
    "link": [
        Choice("pdr", "The share of packets that arrive"),
        Choice("up", "The chance that the link is usable"),
        Choice("connected", "Whether there is a link", "A yes or a no."),
        Choice("life", "The life", "Such as exponential(8 years)."),
    ],
}


def questions(tables: list[str], options: Options) -> list[Question]:
    """Return one for each heading that is unused, or used only by the answer to its question."""
    reading = read_options({k: v for k, v in checked(options).items() if v is not None})
    found: dict[str, Question] = {}
    for path in tables:
        with suppress(MeshlifeError):  # its first rows alone may not be understood
            found |= {one.option: one for one in _about_table(path, reading, options)}
    return list(found.values())[:_MOST_QUESTIONS]


def _about_table(path: str, reading: ReadOptions, options: Options) -> Iterator[Question]:
    start = Source.open(path, encoding=reading.encoding).start()
    for sheet in read_sheets(start, is_heading, reading.spelling):
        if sheet.header is None or as_rows(sheet, reading, set()) is not sheet:
            continue
        maps = column_maps(sheet, reading.column)
        used = {column for one in maps for column in one.columns.values()}
        for column in filled(sheet, range(len(sheet.header))):
            heading = sheet.header[column]
            answer = str(options.get(HEADING + heading) or "")
            if heading and (answer or column not in used):
                first = ", ".join(quoted(cell, 24) for cell in sheet.columns[column][:3].tolist())
                yield Question(
                    HEADING + heading,
                    f"What the column {quoted(heading)} holds",
                    f"It starts with {first}.",
                    [_NOT_USED, *_MEANINGS[maps[0].part]],
                    example="another key of a scenario",
                    value=answer,
                )
