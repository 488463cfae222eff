"""What an assessment from a few lives says, which is never more than the whole one will."""

from __future__ import annotations

from dataclasses import replace

from meshlife.report.document import Data, Document, Text
from meshlife.report.views.assess import describe as describe_assessment
from meshlife.report.views.assess.sections import never_works
from meshlife.report.views.key_figures import AS_STATED, key_figures
from meshlife.report.wording import joined

_NOISE_ALONE = Text(
    "All these figures take the inputs as stated, and their intervals show sampling noise alone.",
    aside=True,
)


def describe(data: Data) -> Document:
    """Return the assessment's document, under a first line that says what is still to come."""
    document = describe_assessment(data)
    if data["lacks_ranges"] and key_figures(data)[0].kind not in {"map", "rounds"}:
        document = replace(
            document,
            headline=_without_a_range(data, document.headline),
            blocks=[_NOISE_ALONE, *document.blocks],
            brief=[_NOISE_ALONE, *(document.brief or ())],
        )
    if data["lacks_requirements"]:
        said = f"{document.headline} The named requirements are yet to be judged."
        return replace(document, headline=said)
    return document


def _without_a_range(data: Data, headline: str) -> str:
    """The usual line gives the digits of the sampling noise, so it stays only if it has none."""
    if never_works(data):
        return f"{headline} That is {AS_STATED}: the plausible range is to come."
    conditions = joined(
        [*(one["condition"] for one in data["guesses"]), "the unsure inputs are as stated"]
    )
    return (
        f"This first estimate assumes that {conditions}. "
        "Wait for the plausible range before you decide: it may be wide."
    )
