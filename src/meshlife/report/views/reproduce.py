"""What the papers print, beside what we compute."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import Any

from meshlife.report.document import Block, Data, Document, Heading, Table, Text
from meshlife.report.wording import counted

_COLUMNS = ("model", "label", "printed", "ours", "unit", "agrees", "why")
_MOST_OTHERS = 8


def describe(data: Data) -> Document:
    """Return every row of a single paper. Of several, return the chief differences."""
    papers = data["models"]
    rows = [row for paper in papers.values() for row in paper["rows"]]
    differing = sum(not row["agrees"] for row in rows)
    headline = (
        f"{len(rows) - differing} of {len(rows)} printed values and claims come out again"
        + (f"; {differing} {'does' if differing == 1 else 'do'} not." if differing else ".")
    )
    figures = f"--html redraws {counted(len(data['charts']), 'figure')}; --json has the data."
    in_full = [block for name, paper in papers.items() for block in _paper(name, paper)]
    if len(papers) == 1:
        ((name, paper),) = papers.items()
        return Document(
            headline,
            [*in_full, Text(figures, aside=True)],
            brief=_brief(name, paper),
            next_step="Read why each differs with --full, before you rely on a printed value.",
        )
    chief = [block for name, paper in papers.items() for block in _highlights(name, paper)]
    hint = "These are the chief differences. `meshlife reproduce MODEL --full` lists every value."
    return Document(
        headline,
        [*chief, Text(f"{hint} {figures}", aside=True)],
        details=in_full,
        brief=[
            Text(" ".join([_score(name, paper), *_differences(paper)[:1]]))
            for name, paper in papers.items()
        ],
        next_step="'meshlife reproduce MODEL --full' lists every value of one paper, and why.",
    )


def _brief(name: str, paper: Data) -> list[Block]:
    """Return the chief differences with their reasons, and the first of the others."""
    others = [
        row["label"]
        for row in paper["rows"]
        if not row["agrees"] and row["label"] not in paper["highlights"]
    ]
    blocks: list[Block] = [Text(paper["source"]), Text(_score(name, paper))]
    blocks += map(Text, _differences(paper))
    if others:
        rows = [[label] for label in others[:_MOST_OTHERS]]
        blocks.append(Table(["These differ too"], rows, omitted=len(others) - len(rows)))
    return blocks


def _highlights(name: str, paper: Data) -> list[Block]:
    return [Heading(_score(name, paper)), *map(Text, _differences(paper))]


def _score(name: str, paper: Data) -> str:
    rows = paper["rows"]
    tables = _tally([row for row in rows if row["label"].startswith("Table 1")])
    return f"{name}: {sum(row['agrees'] for row in rows)} of {len(rows)} agree.  {tables}".strip()


def _differences(paper: Data) -> list[str]:
    return [
        f"{row['label']}: printed {_shown(row['printed'], row['unit'])}, ours "
        f"{_ours(row)}. {row['why']}"
        for row in paper["rows"]
        if row["label"] in paper["highlights"]
    ]


def _paper(name: str, paper: Data) -> list[Block]:
    rows = paper["rows"]
    reasons = list(dict.fromkeys(row["why"] for row in rows if row["why"]))
    return [
        Heading(f"{name}: {paper['source']}"),
        Text(_tally(rows)),
        Table(["", "Printed", "Ours", ""], [_cells(row, reasons) for row in rows], "lrrl"),
        *(Text(f"[{number}] {why}") for number, why in enumerate(reasons, 1)),
        *(Text(note, aside=True) for note in paper["notes"]),
    ]


def _tally(rows: Sequence[Data]) -> str:
    places: dict[str, list[bool]] = {}
    for row in rows:
        places.setdefault(row["label"].partition(":")[0], []).append(row["agrees"])
    return "  ".join(f"{place}: {sum(each)} of {len(each)}." for place, each in places.items())


def _cells(row: Data, reasons: list[str]) -> list[str]:
    mark = f" [{reasons.index(row['why']) + 1}]" if row["why"] else ""
    verdict = "agrees" if row["agrees"] else "differs"
    return [
        row["label"],
        _shown(row["printed"], row["unit"]),
        _ours(row),
        verdict + mark,
    ]


def _ours(row: Data) -> str:
    if row.get("low") is None:
        return _shown(row["ours"], row["unit"])
    return f"{row['ours']:.1f} (middle 95%: {row['low']:g} to {row['high']:g})"


def _shown(value: float | str | None, unit: str) -> str:
    if value is None or isinstance(value, str):
        return value or "none"
    number = f"{value:,.0f}" if 1e4 <= abs(value) < 1e15 else f"{value:.6g}"
    return f"{number}{'' if unit == '%' else ' '}{unit}".rstrip()


def table(data: Data) -> tuple[Sequence[str], list[list[Any]]]:
    """Return every printed value beside ours."""
    by_paper = (
        [[name, *(row[key] for key in _COLUMNS[1:])] for row in paper["rows"]]
        for name, paper in data["models"].items()
    )
    return _COLUMNS, list(itertools.chain.from_iterable(by_paper))
