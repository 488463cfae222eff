"""What a result says, apart from how it is shown. All text is plain: renderers escape it."""

from __future__ import annotations

import importlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from types import ModuleType
from typing import Any

from meshlife.model.errors import check_keys

Data = Mapping[str, Any]  # the JSON form of a result

PLOT_KINDS = ("png", "svg", "pdf")
WORK_ORDER_KINDS = ("csv", "xlsx")
HANDOUT_KINDS = ("html", "htm")
KINDS = (
    *("assess", "improve", "compare", "sweep", "inspect", "fit", "calibrate", "presets"),
    "check",
    *("ring", "flow", "field", "sleep", "quorum", "reproduce"),
)


@dataclass(frozen=True)
class Heading:
    """The start of a section."""

    text: str


@dataclass(frozen=True)
class Text:
    """A paragraph. An `aside` explains a table or a method, and is shown more quietly.

    An `essential` one answers a question that the user put, and stays on a crowded screen.
    """

    text: str
    aside: bool = False
    essential: bool = False


@dataclass(frozen=True)
class Table:
    """Rows of finished text. `align` has an "l" or "r" per column; by default "l", then "r"s.

    `omitted` counts the further rows for which the screen had no room.
    """

    columns: Sequence[str]
    rows: Sequence[Sequence[str]]
    align: str = ""
    omitted: int = 0

    def is_right(self, column: int) -> bool:
        """Whether this column is aligned to the right."""
        return self.align[column] == "r" if self.align else column > 0


Block = Heading | Text | Table


@dataclass(frozen=True)
class Document:
    """The answer in a sentence, what supports it, and what it rests on.

    `--full` prints the `blocks` and all the caveats, and a page adds the `details`. One screen
    shows the `brief` in place of the blocks and assumptions, if there is one. Either is cut from
    its end to fit, sparing what is essential, so the most important comes first.
    """

    headline: str
    blocks: Sequence[Block] = ()
    warnings: Sequence[str] = ()
    assumptions: Sequence[str] = ()
    details: Sequence[Block] = ()
    brief: Sequence[Block] | None = None
    next_step: str = ""  # the one thing to do next


def says(data: Data, key: str, default: bool = False) -> bool:
    """Return a flag such as `ages`, which a result has in its `summary` or at its top."""
    return bool(data.get("summary", {}).get(key, data.get(key, default)))


def view(kind: str) -> ModuleType:
    """Return the module that describes results of this kind."""
    check_keys([kind], KINDS, "kind of result")
    return importlib.import_module(f"meshlife.report.views.{kind}")


def describe(data: Data) -> Document:
    """Return the document of a result's JSON form."""
    return view(data["kind"]).describe(data)
