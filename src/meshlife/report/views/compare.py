"""Designs side by side."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

from meshlife.report.document import Block, Data, Document, Heading, Table, Text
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
from meshlife.report.views.measures import (
    Measure,
    at_time,
    availability_of,
    change_in_time,
    cut_off_at,
    delivery_of,
    measures_of,
    works_at,
)
from meshlife.report.views.requirements import beside_designs
from meshlife.report.views.rounds import designs as in_rounds
from meshlife.report.views.rounds.figures import csv_columns, runs_in_rounds
from meshlife.report.views.upkeep import long_run, side_by_side, upkeep_columns
from meshlife.report.views.verdict import verdict
from meshlife.report.wording import duration_with_error, is_noise, requirement_clause

FIGURES = ("mttf_s", "b10_s", "median_s", "first_cut_off_s")
TIMED_FIGURES = ("works", "fails", "cut_off")

_UNSEEN_MISMATCH = 0.02  # of a change, which is shown to two or three digits
_PAIRED = Text(
    "A change comes from the same simulated lives in both designs. A value may be exact, or come "
    "from more lives, so the two can disagree by their errors.",
    aside=True,
)


def describe(data: Data) -> Document:
    """Return the verdict, then every design's figures and its gain over the first."""
    if runs_in_rounds(data):
        return in_rounds.describe(data)
    place, unsure = telling_time(data), doubts.lead(data)
    if unsure:
        data = unsure_verdict.with_open_guesses(data)
    claim, next_step = verdict(data, place)
    title = f"Side by side{designs.INVENTED if data['invented_life'] else ''}"
    figures = [Heading(title), *tables(data), *designs.more_figures(data, [_names(data)], place)]
    ranges = [*doubts.blocks(data, [_names(data)], place)]
    if maps.only_the_map_speaks(data):
        blocks, brief = [*_maps(data), *figures, *ranges, _required(data)], _brief_of_maps(data)
    elif unsure:
        blocks, brief = [_required(data), *ranges, *figures, *_maps(data)], _brief_of_ranges(data)
    else:
        blocks, brief = [_required(data), *figures, *ranges, *_maps(data)], _brief(data)
    document = Document(
        designs.first_line(data, claim),
        blocks,
        data["warnings"],
        data["assumptions"],
        brief=[*brief],
        next_step=next_step,
    )
    document = layouts.beside_designs(beside_designs(document, data), data)
    return calendar.with_dates(document, data, [(one["name"], one) for one in data["designs"]])


def _required(data: Data) -> Text:
    if shared := next(designs.required(data), None):
        return shared
    sentences = (
        f"Required of {d['name']}: {requirement_clause(d['requirement'], d['network'])}."
        for d in data["designs"]
    )
    return Text(" ".join(sentences), aside=True)


def _names(data: Data) -> maps.Column:
    return "Design", [design["name"] for design in data["designs"]]


def _maps(data: Data) -> Iterator[Block]:
    if data.get("maps"):
        rows = range(len(data["designs"]))
        yield Heading("What the maps alone tell")
        yield designs.table_of([_names(data)], maps.columns(data, against_first=True), rows)
        yield from maps.changes(data, rows, most=8)
        yield from maps.cut_off(data, rows)
        yield Text(maps.LEGEND, aside=True)


def _shown(data: Data, ranks: Sequence[Any]) -> list[int]:
    """Return the places of the first design, and of as many of the best as fit a screen."""
    others = sorted(range(1, len(ranks)), key=ranks.__getitem__)
    return [0, *sorted(others[: designs.most_rows(data) - 1])]


def _selection(data: Data, rows: Sequence[int]) -> Iterator[Text]:
    if len(rows) < len(data["designs"]):
        yield Text(f"Of the {len(data['designs']):,} designs, the first and the best:", aside=True)


def _brief_of_maps(data: Data) -> Iterator[Block]:
    rows = _shown(data, [maps.weakness(figures) for figures in data["maps"]])
    yield designs.NO_LIFE
    yield from _selection(data, rows)
    figures = [*solar.column_of_some(data), *delivering.columns(data)]
    figures += maps.columns(data, against_first=True)
    yield designs.narrow_table([_names(data)], figures, rows)
    if len(data["designs"]) > 2:  # else the first line has them
        yield from maps.changes(data, rows, most=2)
    yield from maps.cut_off(data, rows)


def _brief_of_ranges(data: Data) -> Iterator[Block]:
    rows = _shown(data, [-doubts.span_of(data, row)["middle"] for row in doubts.ranged_rows(data)])
    yield from designs.required(data)
    yield from _selection(data, rows)
    yield from doubts.brief(data, [_names(data)], rows, telling_time(data))


def _brief(data: Data) -> Iterator[Block]:
    lead, *others = measures_of(data, telling_time(data))
    arriving = delivering.telling(data)
    if arriving and lead.gains and all(map(is_noise, lead.gains)):
        lead, others = arriving, [lead, *others]
    rows = _shown(data, [-lead.sign * estimate["value"] for estimate in lead.values])
    figures: list[maps.Column] = [(lead.heading, lead.cells)]
    if lead.gains:
        figures.append(("Change", ["", *map(lead.show_gain, lead.gains)]))
    more = designs.telling_columns(data, [lead, *others], against_first=True)
    figures += [column for column in more if column[0] != lead.heading]
    yield from designs.required(data)
    yield from _selection(data, rows)
    yield designs.narrow_table([_names(data)], figures, rows)
    if lead.unrounded:
        yield designs.UNROUNDED
    if data.get("maps"):
        if len(data["designs"]) > 2:
            yield from maps.changes(data, rows, most=2)
        yield from maps.cut_off(data, rows)
    if _disagrees(lead.values, lead.gains):
        yield _PAIRED


def telling_time(data: Data) -> int:
    """Return the place in `times_s` at which the designs differ most."""
    spreads = [
        sum(abs(design["gain"]["works"][place]["value"]) for design in data["designs"][1:])
        for place in range(len(data["times_s"]))
    ]
    if (
        data["ages"]
        and spreads[-1]
        and any(design["mttf_s"]["value"] is None for design in data["designs"])
    ):
        return len(spreads) - 1  # an endless life shows its lead only late
    return spreads.index(max(spreads)) if any(spreads) else len(spreads) // 2


def tables(data: Data) -> Iterator[Block]:
    """Yield a table for each figure, with a row for each design."""
    place, names = telling_time(data), [design["name"] for design in data["designs"]]
    works, cut_off, when = works_at(data, place), cut_off_at(data, place), at_time(data, place)
    figures = [
        (f"Chance it works{when}", works.cells, _changes(works)),
        (f"Working nodes cut off{when}", cut_off.cells, _changes(cut_off)),
    ]
    disagree = _disagrees(works.values, works.gains)
    if not solar.tells_instants(data):
        figures, disagree = [], False
    if arriving := delivery_of(data):
        figures.append((arriving.heading, arriving.cells, _changes(arriving)))
    if solar.has_solar(data) and (share := availability_of(data)):
        figures.insert(0, (share.heading, share.cells, _changes(share)))
        disagree = disagree or _disagrees(share.values, share.gains)
    elif data["ages"]:
        lives = [design["mttf_s"] for design in data["designs"]]
        gains = [design["gain"]["mttf_s"] for design in data["designs"][1:]]
        changes = [change_in_time(gain) if gain else "" for gain in gains]
        title = "First outage after" if solar.has_solar(data) else "Mean life"
        figures.insert(0, (title, [duration_with_error(life) for life in lives], changes))
        disagree = disagree or (all(gains) and _disagrees(lives, gains))
    rows = [
        [title if row == 0 else "", name, values[row], ["", *changes][row]]
        for title, values, changes in figures
        for row, name in enumerate(names)
    ]
    yield Table(["", "Design", "Value", "Change"], rows, "llrl")
    if disagree:
        yield _PAIRED
    yield from side_by_side(data["designs"])
    yield from solar.side_by_side(data["designs"])


def _changes(measure: Measure) -> list[str]:
    return [measure.show_gain(gain) for gain in measure.gains]


def _disagrees(values: Sequence[Data], gains: Sequence[Data]) -> bool:
    """Return whether some gain is visibly not the difference of the two values."""
    return any(
        gain["method"] != "exact"
        and abs(other["value"] - values[0]["value"] - gain["value"])
        > _UNSEEN_MISMATCH * max(abs(gain["value"]), gain["high"] - gain["low"])
        for other, gain in zip(values[1:], gains, strict=False)
    )


def design_columns(design: Data, place: int) -> dict[str, Any]:
    """Return one design's figures at one time, as single values with their intervals."""
    figures = {key: design[key][place] for key in TIMED_FIGURES} | {k: design[k] for k in FIGURES}
    if gain := design["gain"]:
        figures |= {"works_gain": gain["works"][place], "mttf_gain_s": gain["mttf_s"]}
    return _with_intervals(figures)


def _delivery_columns(design: Data, place: int, *, compared: bool) -> dict[str, Any]:
    figures = {"delivery": design.get("delivery")}
    if compared:
        figures["delivery_gain"] = (design["gain"] or {}).get("delivery")
    return _with_intervals({key: one and one["share"][place] for key, one in figures.items()})


def _sun_columns(design: Data, *, compared: bool) -> dict[str, Any]:
    sun = design.get("sun") or {}
    figures = {key: sun.get(key) for key in solar.ESTIMATES}
    figures["availability"] = long_run(design).get("availability")
    if compared:
        figures["availability_gain"] = (design["gain"] or {}).get("availability")
    return _with_intervals(figures) | {key: sun.get(key) for key in ("worst_month", "frost_share")}


def _with_intervals(figures: Data) -> dict[str, Any]:
    return {
        key + suffix: figure and figure[part]
        for key, figure in figures.items()
        for suffix, part in (("", "value"), ("_low", "low"), ("_high", "high"))
    }


def long_table(data: Data, labels: Sequence[Data]) -> tuple[list[str], list[list[Any]]]:
    """Return a row for each design and time, which starts with that design's `labels`."""
    visited = any(design.get("maintenance") for design in data["designs"])
    delivers = any(design.get("delivery") for design in data["designs"])
    has_rounds = any(design.get("rounds") for design in data["designs"])
    compared = data["kind"] == "compare"
    rows = [
        {**label, "time_s": time, **design_columns(design, place)}
        | (upkeep_columns(design) if visited else {})
        | (_sun_columns(design, compared=compared) if solar.has_solar(data) else {})
        | (doubts.csv_columns(design, place) if data.get("plausible") else {})
        | (_delivery_columns(design, place, compared=compared) if delivers else {})
        | (doubts.delivery_columns(design, place) if delivers and data.get("plausible") else {})
        | (_with_intervals(csv_columns(design)) if has_rounds else {})
        for label, design in zip(labels, data["designs"], strict=True)
        for place, time in enumerate(data["times_s"])
    ]
    return list(rows[-1]), [[row.get(column) for column in rows[-1]] for row in rows]


def table(data: Data) -> tuple[list[str], list[list[Any]]]:
    """Return what --csv writes."""
    return long_table(data, [{"design": design["name"]} for design in data["designs"]])
