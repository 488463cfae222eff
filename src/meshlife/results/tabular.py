"""A result as a table: CSV text or a pandas frame."""

from __future__ import annotations

import csv
import io
import itertools
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from meshlife.model.errors import InputError
from meshlife.model.extras import extra
from meshlife.report import document
from meshlife.report.terminal import harmless
from meshlife.results.base import Result

_ROWS_AT_ONCE = 10_000


def table_of(result: Result) -> tuple[Sequence[str], Iterable[Sequence[Any]]]:
    """Return the column names and the rows of a result's main table."""
    if (own := result._table()) is not None:
        return own
    view = document.view(result.kind)
    if not hasattr(view, "table"):
        raise InputError(f"a result of {result.kind} has no table", "Save it as JSON.")
    return view.table(result.to_dict())


def csv_chunks(result: Result) -> Iterator[str]:
    """Yield a result's table as CSV. Text that a spreadsheet would run as a formula stays text."""
    columns, rows = table_of(result)
    lines = itertools.chain([columns], rows)
    while batch := list(itertools.islice(lines, _ROWS_AT_ONCE)):
        out = io.StringIO()
        csv.writer(out, lineterminator="\n").writerows(
            [_inert(cell) if isinstance(cell, str) else cell for cell in row] for row in batch
        )
        yield out.getvalue()


def _inert(cell: str) -> str:
    cell = harmless(cell)
    return f"'{cell}" if cell.lstrip().startswith(("=", "+", "-", "@")) else cell


def frame(result: Result) -> Any:
    """Return a result's table as a pandas frame."""
    columns, rows = table_of(result)
    return extra("pandas", "frames").DataFrame(list(rows), columns=list(columns))
