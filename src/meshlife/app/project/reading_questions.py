"""What to ask about how files are to be read: wherever a reader's words point to a flag."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable
from pathlib import Path

from msgspec.structs import replace

from meshlife.app.project.options import Options
from meshlife.app.project.question import Choice, Question
from meshlife.formats.base.confinement import Confinement
from meshlife.formats.base.options import Spelling, spelled
from meshlife.formats.base.source import Source
from meshlife.formats.registry import FORMATS
from meshlife.formats.sheets.headings import is_heading
from meshlife.formats.sheets.split import read_sheets
from meshlife.model.errors import MeshlifeError, quoted

_COLUMN = "column."  # before a key, in the option of a question about one column
_IGNORED = "(none)"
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
}


def about(texts: Iterable[str], options: Options) -> list[Question]:
    """Return the questions whose flags these texts name, and those that have an answer."""
    said = " ".join(texts)
    return [
        replace(question, value=str(options.get(question.option) or ""))
        for question in _ASKED
        if spelled(question.option) in said or question.option in options
    ]


def after_failure(error: MeshlifeError, folder: Path, options: Options) -> list[Question]:
    """Return the questions whose answers may let a reading succeed."""
    said = f"{error.place} {error.remedy}"
    questions = about([said], options)
    if "--format" in said or "format" in options:
        questions.append(replace(_FORMAT, value=str(options.get("format") or "")))
    answered = [name.removeprefix(_COLUMN) for name in options if name.startswith(_COLUMN)]
    keys = dict.fromkeys([*answered, *re.findall(r"--column ([a-z_]+)\b", said)])
    if "x" in keys:
        keys |= dict.fromkeys(["y", "latitude", "longitude"])
    choices = _columns(error, folder, options) if keys else []
    return questions + [
        Question(
            _COLUMN + key,
            f"The column with {_MEANINGS.get(key, f'the {key}')}",
            "Leave it open if the file has none.",
            [*choices, Choice(_IGNORED, "None", "Any column with such a heading is ignored.")],
            example="" if choices else "its heading",
            value=str(options.get(_COLUMN + key) or ""),
        )
        for key in keys
    ]


def as_read_options(answers: Options) -> Options:
    """Return the answers with those about single columns as the one option `column`."""
    options: Options = {
        k: v for k, v in answers.items() if not k.startswith(_COLUMN) and v is not None
    }
    columns = [
        f"{name.removeprefix(_COLUMN)}={'' if heading == _IGNORED else heading}"
        for name, heading in answers.items()
        if name.startswith(_COLUMN) and heading
    ]
    if columns:
        options["column"] = columns
    return options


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
