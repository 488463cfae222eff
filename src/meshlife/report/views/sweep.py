"""The answer over a range of settings."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from meshlife.report.dates import is_dated
from meshlife.report.document import Block, Data, Document, Heading, Text
from meshlife.report.views import (
    calendar,
    delivering,
    designs,
    doubts,
    layouts,
    maps,
    solar,
    unsure_verdict,
)
from meshlife.report.views.compare import long_table
from meshlife.report.views.measures import Measure, instants_at, measures_of
from meshlife.report.views.requirements import beside_designs
from meshlife.report.views.rounds import designs as in_rounds
from meshlife.report.views.rounds.figures import runs_in_rounds
from meshlife.report.views.upkeep import side_by_side
from meshlife.report.wording import duration_with_error, listed

_LAST = -1  # the place of the time that is shown


def describe(data: Data) -> Document:
    """Return the span of the answer, then a row for each point."""
    if runs_in_rounds(data):
        return in_rounds.describe(data)
    measures = measures_of(data, _LAST)
    ranking = [_without_rounding(measure) for measure in measures]
    ranges, step = [*doubts.blocks(data, _settings(data), _LAST)], _next_step(data, ranking)
    if maps.only_the_map_speaks(data):
        claim = delivering.before_the_map(data, maps.claim_of_many(data, "setting"))
        brief = [*_brief_of_maps(data)]
        blocks = [*_maps(data), *_figures(data), *ranges]
    elif doubts.lead(data):
        data = unsure_verdict.with_open_guesses(data)
        claim, brief = _claim_of_ranges(data, ranking), [*_brief_of_ranges(data)]
        blocks = [*ranges, *_figures(data), *_maps(data)]
        if solar.is_solar(data):  # a box that is ample as stated may be too small in the range
            step = f"To narrow the range, {data['plausible']['inputs'][0]['action']}."
        step = unsure_verdict.step_to_settle(data) or step
    else:
        claim, brief = _claim(data, ranking), [*_brief(data, measures)]
        blocks = [*_figures(data), *ranges, *_maps(data)]
    document = Document(
        designs.first_line(data, claim),
        blocks,
        data["warnings"],
        data["assumptions"],
        brief=brief,
        next_step=designs.step_for_guesses(data) or step,
    )
    document = layouts.beside_designs(beside_designs(document, data), data)
    return calendar.with_dates(document, data, [(one["name"], one) for one in data["designs"]])


def _settings(data: Data) -> list[maps.Column]:
    return [(key, [point[key] for point in data["points"]]) for key in data["points"][0]]


def _figures(data: Data) -> Iterator[Block]:
    """Yield every figure of every point. With visits or solar nodes, the long run comes first."""
    instants = instants_at(data, _LAST)
    columns = [(measure.heading, measure.cells) for measure in instants]
    if data["ages"]:
        lives = [duration_with_error(design["mttf_s"]) for design in data["designs"]]
        columns.insert(0, ("First outage after" if solar.has_solar(data) else "Mean life", lives))
    columns += delivering.columns(data)
    yield from (long_run := [*side_by_side(data["designs"]), *solar.side_by_side(data["designs"])])
    if long_run or data["invented_life"]:
        start = "today" if is_dated(data) else "new"
        yield Heading(f"From {start}{designs.INVENTED if data['invented_life'] else ''}")
    yield designs.table_of(_settings(data), columns, range(len(data["points"])))
    notes = [text.text for text in designs.required(data)]
    if instants:
        notes.append("Cut off: the working nodes that have no path, on average.")
    yield Text(" ".join(notes), aside=True)
    yield from designs.more_figures(data, _settings(data), _LAST)


def _maps(data: Data) -> Iterator[Block]:
    if data.get("maps"):
        rows = range(len(data["points"]))
        yield Heading("What the maps alone tell")
        yield designs.table_of(_settings(data), maps.columns(data, against_first=False), rows)
        yield Text(maps.LEGEND, aside=True)


def _shown(data: Data, ranks: Sequence[Any]) -> list[int]:
    """Return as many points as a screen has room for: both extremes, and others evenly spread."""
    if len(ranks) <= designs.most_rows(data):
        return list(range(len(ranks)))
    ends = {ranks.index(min(ranks)), ranks.index(max(ranks))}
    inner_ends = ends - {0, len(ranks) - 1}
    spread = np.linspace(0, len(ranks) - 1, designs.most_rows(data) - len(inner_ends))
    return sorted(ends | set(spread.round().astype(int).tolist()))


def _selection(data: Data, rows: Sequence[int]) -> Iterator[Text]:
    if len(rows) < (count := len(data["points"])):
        yield Text(f"A selection of the {count:,} settings. --full and --csv list all.", aside=True)


def _brief_of_maps(data: Data) -> Iterator[Block]:
    rows = _shown(data, [maps.weakness(figures) for figures in data["maps"]])
    yield designs.NO_LIFE
    yield from _selection(data, rows)
    figures = [*solar.column_of_some(data), *delivering.columns(data)]
    figures += maps.columns(data, against_first=False)
    yield designs.narrow_table(_settings(data), figures, rows)
    yield from maps.cut_off(data, rows)


def _brief_of_ranges(data: Data) -> Iterator[Block]:
    ranged = doubts.ranged_rows(data)
    ranks = [
        (row == data["plausible"]["best"], doubts.span_of(data, row)["middle"]) for row in ranged
    ]
    rows = [ranged[place] for place in _shown(data, ranks)]
    yield from designs.required(data)
    yield from _selection(data, rows)
    yield from doubts.brief(data, _settings(data), rows, _LAST)


def _brief(data: Data, measures: Sequence[Measure]) -> Iterator[Block]:
    lead = measures[0]
    telling = next((measure for measure in measures if measure.differs), None)
    telling = telling or delivering.telling(data) or lead
    rows = _shown(data, [estimate["value"] for estimate in telling.values])
    others = designs.telling_columns(data, measures, against_first=False)
    yield from designs.required(data)
    yield from _selection(data, rows)
    yield designs.narrow_table(_settings(data), [(lead.heading, lead.cells), *others], rows)
    if lead.unrounded:
        yield designs.UNROUNDED


def _without_rounding(measure: Measure) -> Measure:
    """Return a measure by which settings of different sizes can be ranked."""
    if not measure.unrounded:
        return measure
    name = f"without rounding the required share to whole nodes, {measure.name}"
    return replace(measure, name=name, values=measure.unrounded)


def _claim(data: Data, measures: Sequence[Measure]) -> str:
    """Return the span of the leading figure and, if that tells little, of one that does change."""
    names = [design["name"] for design in data["designs"]]
    lead, *others = measures
    other = next((measure for measure in others if measure.differs), None)
    if lead.differs:
        return _with_delivery(data, f"{lead.span(names)}.", lead)
    if other is None:
        return _of_a_level_lead(lead, delivering.telling(data), names)
    return _with_delivery(data, _of_a_level_lead(lead, other, names), other)


def _best(measure: Measure) -> int:
    return measure.ends[1] if measure.sign > 0 else measure.ends[0]


def _with_delivery(data: Data, claim: str, measure: Measure) -> str:
    return f"{claim} {delivering.beside(data, _best(measure))}".rstrip()


def _of_a_level_lead(lead: Measure, other: Measure | None, names: Sequence[str]) -> str:
    if not lead.is_flat:
        also = f" Beyond noise, {other.span(names)}." if other else ""
        return f"{lead.span(names)}, which may be noise.{also}"
    return f"{other.span(names)}, while {lead.span(names)}." if other else f"{lead.span(names)}."


def _claim_of_ranges(data: Data, measures: Sequence[Measure]) -> str:
    """Return whether the best setting stays best or, if none is ahead, what else differs."""
    if len(data["points"]) == 1:
        return f"{doubts.figure_name(data)} may be {doubts.shown(data, doubts.span_of(data, 0))}."
    if unsure_verdict.is_level(data):
        claim = unsure_verdict.level_claim(data, "setting")
        telling = next((measure for measure in measures if measure.differs), None)
    else:
        claim = unsure_verdict.claim_of_sweep(data)
        telling = measures[0] if measures[0].unrounded else None
    winner = None if unsure_verdict.is_level(data) else data["plausible"]["best"]
    if doubts.is_delivery(data):
        telling = next((measure for measure in measures if measure.differs), None)
    if telling is not None:
        best = data["designs"][_best(telling)]["name"]
        claim += f" As stated, {telling.name} is best with {best}."
    if doubts.is_delivery(data):
        return claim
    return f"{claim} {delivering.beside(data, winner)}".rstrip()


def _next_step(data: Data, measures: Sequence[Measure]) -> str:
    keys = listed(list(data["points"][0]))
    if len(data["points"]) == 1:
        return f"Give {keys} a second value, to see what it changes."
    delivery_differs = delivering.telling(data) or (doubts.lead(data) and doubts.is_delivery(data))
    if delivery_differs or any(measure.differs for measure in measures):
        return f"The answer turns on {keys}. Measure or choose, and give that to 'meshlife assess'."
    if all(measure.is_flat for measure in measures):
        return f"Vary something else: these values of {keys} change no figure."
    return "Give more --runs, to tell the settings apart."


def table(data: Data) -> tuple[list[str], list[list[Any]]]:
    """Return what --csv writes."""
    return long_table(data, data["points"])
