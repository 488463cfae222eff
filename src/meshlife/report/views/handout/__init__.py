"""An assessment for a reader who does not run meshlife: everyday words, and nothing to type."""

from __future__ import annotations

from collections.abc import Iterator

from meshlife.model.errors import InputError, quoted
from meshlife.report.document import Data, Document, Text
from meshlife.report.views.handout import basis, budget, figures, odds, verdicts
from meshlife.report.wording import counted, joined, listed

MOST_TITLE = 120
_UNTITLED = "Forecast for a wireless network"


def checked_title(title: str | None) -> str:
    """Return a title as one line, or refuse it."""
    if title is None:
        return _UNTITLED
    line = " ".join(title.split()) if isinstance(title, str) else ""
    if not 0 < len(line) <= MOST_TITLE:
        remedy = f"Give a text of 1 to {MOST_TITLE} characters."
        raise InputError(f"{quoted(title)} cannot be a title", remedy, place="--title")
    return line


def check_kind(data: Data) -> None:
    """Refuse a result that is no assessment, or one that a handout would misreport."""
    if data["kind"] != "assess":
        raise InputError(
            f"a handout is made of an assessment, and this is a result of {data['kind']}",
            "Use --html for its page, or assess the network.",
        )
    check_subject(in_rounds="rounds" in data, over_layouts="layouts" in data)


def check_subject(*, in_rounds: bool, over_layouts: bool) -> None:
    """Refuse what is no single site: a handout tells of its weak points and of its life in time."""
    if in_rounds or over_layouts:
        what = "rounds" if in_rounds else "many layouts"
        raise InputError(
            f"a handout tells of one real site, and is not made for {what}",
            "Use --html for the page of this result.",
            place="--handout",
        )


def describe(data: Data) -> Document:
    """Return the document of an assessment. Its first blocks qualify the answer."""
    check_kind(data)
    blocks = [*_provisos(data), *verdicts.blocks(data), *odds.blocks(data), *budget.blocks(data)]
    return Document(
        _answer(data),
        blocks,
        assumptions=list(basis.assumptions(data)),
        warnings=basis.cautions(data),
    )


def _answer(data: Data) -> str:
    clauses = [verdicts.tally(data) or odds.claim(data), verdicts.rules_tally(data)]
    said = "; ".join(filter(None, [*clauses, budget.claim(data)]))
    if "what_if" in data:
        said = f"{data['what_if']['designs'][1]['name']}, {said}"
    return f"{said[0].upper()}{said[1:]}."


def _provisos(data: Data) -> Iterator[Text]:
    if conditions := basis.conditions(data):
        yield Text(f"This assumes that {joined(conditions)}.")
    if (dark := data["summary"]["cut_off_already"])["count"]:
        who = counted(dark["count"], "device has", "devices have")
        names = listed(dark["names"], 4, dark["count"])
        when = "at the start" if figures.some_are_down(data) else "even while all else works"
        yield Text(f"{who} no connection {when}: {names}.")
