"""What to ask about how files are to be read: wherever a reader's words point to a flag."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable
from pathlib import Path

from msgspec.structs import replace

from meshlife.app.project.options import COLUMN, NO_COLUMN, Options
from meshlife.app.project.question import Choice, Question
from meshlife.formats.base.confinement import Confinement
from meshlife.formats.base.options import Spelling, spelled
from meshlife.formats.base.source import Source
from meshlife.formats.registry import FORMATS
from meshlife.formats.sheets.headings import is_heading
from meshlife.formats.sheets.split import read_sheets
from meshlife.model.errors import MeshlifeError, quoted

_MOST_COLUMNS = 200
_ASKED = (
    Question(
        "decimal",
        "The decimal mark",
        "A number such as 1,250 can be read in two ways.",
        [
            Choice("point", "A point", "1.25 is one and a quarter, and 1,250 is over a thousand."),
            Choice("comma", "A comma", "1,25 is one and a quarter, and 1.250 is over a thousand."),
        ],
    ),
    Question(
        "dates",
        "The order in dates",
        "A date such as 01/02/2024 can be read in two ways.",
        [
            Choice("day-first", "Day first", "That is the 1st of February."),
            Choice("month-first", "Month first", "That is January the 2nd."),
        ],
    ),
    Question(
        "encoding",
        "The encoding of the text",
        "With the wrong one, letters such as ü and é are garbled.",
        [
            Choice("utf-8", "UTF-8", "What most programs write today."),
            Choice("cp1252", "Western Windows", "Excel in western Europe and the Americas."),
            Choice("cp1250", "Central European Windows", "Polish, Czech, Hungarian and others."),
            Choice("cp1251", "Cyrillic Windows", "Russian, Ukrainian, Bulgarian and others."),
        ],
        example="shift_jis",
    ),
    Question(
        "today",
        "The day on which the forecast starts",
        "Only with a day do the ages, install dates and battery levels in a table count. Give "
        "the day on which they were noted.",
        example="2027-04-01",
    ),
    Question(
        "min_pdr",
        "The weakest link that counts",
        "A measured link counts if at least this share of its packets arrive. It is usually 0.5.",
        example="0.3",
    ),
    Question(
        "links",
        "Links that were seen in one direction only",
        "A node may hear another that does not hear it.",
        [
            Choice("either", "Count them both ways", "This may flatter the network."),
            Choice("both", "Leave them out", "Only links that were seen both ways count."),
            Choice("directed", "Count them one way", "Each works only as it was seen."),
        ],
    ),
)
_FURTHER_COLUMN = Question(
    "column",
    "A column that was not recognised",
    "Say what it holds, and then its heading.",
    example="battery=Zelle",
)
_FORMAT = Question(
    "format",
    "The kind of file",
    "Its content does not tell. Name the kind to see what it lacks.",
    [Choice(name, name) for name in FORMATS],
)
_MEANINGS = {
    "id": "each node's id",
    "source": "one end of each link",
    "target": "the other end of each link",
    "x": "x, in metres",
    "y": "y, in metres",
    "z": "the height, in metres",
    "role": "each node's role",
    "battery": "each node's battery",
    "up": "the chance that a node or a link is usable",
    "connected": "a yes or no for each link",
}


def about(texts: Iterable[str], options: Options, *, has_menus: bool = False) -> list[Question]:
    """Return the questions whose flags these texts name, and those that have an answer.

    `has_menus` says that each unused column has a question of its own.
    """
    said = " ".join(texts)
    asked = [one for one in _ASKED if spelled(one.option) in said or one.option in options]
    answered = [name.removeprefix(COLUMN) for name in options if name.startswith(COLUMN)]
    keys = dict.fromkeys([*answered, *re.findall(r"--column ([a-z_]+)\b", said)])
    if "x" in keys:
        keys |= dict.fromkeys(["y", "latitude", "longitude"])
    asked += map(_about_column, sorted(keys, key=lambda key: key in {"source", "target"}))
    if ("--column KEY=HEADING" in said and not has_menus) or "column" in options:
        asked.append(_FURTHER_COLUMN)
    return [replace(one, value=str(options.get(one.option) or "")) for one in asked]


def after_failure(error: MeshlifeError, folder: Path, options: Options) -> list[Question]:
    """Return the questions whose answers may let a reading succeed."""
    said = f"{error.place} {error.remedy}"
    if "--column id=HEADING --column x=HEADING" in said:  # no heading is known, so nor are these
        said += " --column z --column role --column battery"
    questions = about([said], options)
    if "--format" in said or "format" in options:
        questions.append(replace(_FORMAT, value=str(options.get("format") or "")))
    asks_columns = any(one.option.startswith(COLUMN) for one in questions)
    if not (asks_columns and (columns := _columns(error, folder, options))):
        return questions
    return [
        replace(one, choices=[*columns, *one.choices], example="")
        if one.option.startswith(COLUMN)
        else one
        for one in questions
    ]


def _about_column(key: str) -> Question:
    return Question(
        COLUMN + key,
        f"The column with {_MEANINGS.get(key, f'the {key}')}",
        "Leave it open if the file has none.",
        [Choice(NO_COLUMN, "None", "Any column with such a heading is ignored.")],
        example="its heading or its number",
    )


def _columns(error: MeshlifeError, folder: Path, options: Options) -> list[Choice]:
    """Return the columns of the table that an error is about, each with its first cells."""
    encoding = str(options.get("encoding") or "") or None
    try:
        source = Source.open(Confinement(str(folder)).path_of(error.file or ""), encoding=encoding)
        if source.head.startswith(("{", "[", "<")):  # a graph file, which has attributes
            return []
        sheet = read_sheets(source.start(), is_heading, Spelling())[0]
    except MeshlifeError:
        return []
    choices, counts = [], Counter(sheet.header or ())
    for place, cells in enumerate(sheet.columns[:_MOST_COLUMNS]):
        heading = sheet.header[place] if sheet.header else ""
        value = heading if heading and counts[heading] == 1 else str(place + 1)
        first = ", ".join(quoted(cell, 24) for cell in cells[:3].tolist())
        choices.append(Choice(value, heading or f"Column {place + 1}", f"It starts with {first}."))
    return choices
