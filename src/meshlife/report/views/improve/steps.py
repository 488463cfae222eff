"""The steps of a plan as a list to pick from: what each does, and what it gains."""

from __future__ import annotations

from typing import NamedTuple

from meshlife.report.document import Data
from meshlife.report.views.improve import plausible
from meshlife.report.views.improve.brief import gain_columns, no_longer_dark
from meshlife.report.views.improve.phrases import (
    at_time,
    by_the_map,
    figure_name,
    nodes_gained,
    was_interrupted,
    what,
)
from meshlife.report.wording import listed


class StepWords(NamedTuple):
    """One step, as finished text."""

    text: str
    gain: str
    worthwhile: bool


def step_words(data: Data) -> list[StepWords]:
    """Return those of every change of a plan of moves or of solar boxes."""
    if data["goal"]["figure"] == "cost":
        return [_resized(change) for change in data["changes"]]
    return [
        StepWords(what(data, change), _gain(data, change, place), change["worthwhile"])
        for place, change in enumerate(data["changes"])
    ]


def _gain(data: Data, change: Data, place: int) -> str:
    if change["needs_later"]:
        return "Gains only together with a later step"
    if by_the_map(data):
        who = no_longer_dark(change)
        said = f"No longer dark: {who}" if who else "No gain that the map alone can show"
    else:
        [effect], _ = gain_columns(data, [change]).values()
        if data["search"]["fails_outright"]:
            said = f"Effect: {effect}"
        elif nodes_gained(data["goal"]["figure"], change["gain"]["value"]):
            said = f"Effect{at_time(data, data['goal']['time_s'])}: {effect}"
        else:
            said = f"Effect on {figure_name(data)}: {effect}"
        if plausible.leads(data):
            said += ", with the inputs as stated"
    if place:
        said += f", on top of the {'step' if place == 1 else 'steps'} above"
    return f"{said} (rough, since the search was stopped)" if was_interrupted(data) else said


def _resized(change: Data) -> StepWords:
    values = ", ".join(f"{key} {value}" for key, value in change["values"].items())
    gain = "The figure above holds once all the steps are made"
    return StepWords(f"{listed([change['name']])}: {values}", gain, worthwhile=True)
