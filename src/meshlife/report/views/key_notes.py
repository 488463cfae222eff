"""What must stand beside the leading figure of an assessment, for it to be read aright."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from meshlife.report.document import Data
from meshlife.report.views import requirements
from meshlife.report.views.assess import plausible, sections
from meshlife.report.views.key_figures import KeyFigure

_OF_THE_REQUIREMENT = {"life", "availability", "works"}
_NOT_THE_MIDDLE = '"As stated" takes every input at its word, and need not be the middle case.'


def unmet_targets(data: Data) -> Iterator[KeyFigure]:
    """Yield the figure of each named requirement that is not sure to meet its target."""
    if data["summary"]["invented_life"]:
        return
    for one in data.get("requirements", ()):
        if requirements.standing(one) not in {"met", "no target"}:
            value = requirements.answer(one, data).removeprefix("for a ").removeprefix("with ")
            target = requirements.target_words(one["target"])
            verdict = f"target {target}: {requirements.verdict_words(one)}"
            yield KeyFigure("other", one["name"], value, verdict)


def key_notes(data: Data, figures: Sequence[KeyFigure]) -> Iterator[str]:
    """Yield what counts as working, and what would narrow the first figure's range.

    Where delivery leads, the figure of the requirement would else slip out of sight.
    """
    main = figures[0]
    working = next((one for one in figures if one.kind in _OF_THE_REQUIREMENT), None)
    if working is not None and not sections.never_works(data):
        if working is not main:
            yield f"{working.label}: {working.value}."
        which = "For this figure, working" if data.get("requirements") else "Working"
        yield f"{which} means that {sections.required(data)}."
    if not main.stated:
        return
    if main.kind == "life" and plausible.middle_case(data["plausible"]):
        yield _NOT_THE_MIDDLE
    if main.kind == "delivery":
        if data["plausible"]["figure"] == "delivery":  # else the inputs are ranked for another
            yield f"To narrow the range, {data['plausible']['inputs'][0]['action']}."
    elif plausible.is_worth_measuring(data):
        yield plausible.measurement(data)
    else:
        yield plausible.beside_the_step(data)
