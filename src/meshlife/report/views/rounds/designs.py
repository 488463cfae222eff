"""The document of a comparison or a sweep in rounds: each design's figures, and its changes."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from meshlife.model.layouts import ONE_LAYOUT
from meshlife.report.document import Block, Data, Document, Heading, Table, Text
from meshlife.report.views import designs as shared
from meshlife.report.views.layouts import legend
from meshlife.report.views.maps import Column
from meshlife.report.views.measures import at_time
from meshlife.report.views.requirements import beside_designs
from meshlife.report.views.rounds.figures import (
    DEATHS,
    LIFE,
    MESSAGES,
    READINGS,
    Figure,
    change,
    delivers_little,
    in_rounds,
    no_range,
    sample,
    setting,
    shared_round,
    shown,
    span,
)
from meshlife.report.wording import is_noise, listed, provided, works_with_error

_RANKED = (*DEATHS, READINGS)
_MOST_WITH_DELIVERIES = 4  # designs and warnings beyond the first, for both tables to fit a screen


def describe(data: Data) -> Document:
    """Return who leads in each figure, then the figures with their paired differences."""
    designs, labels = data["designs"], _labels(data)
    rows, few = range(len(designs)), _on_screen(data)
    opening = [*_opening(data)]
    deaths, deliveries = tables(designs, labels, few)
    crowd = len(designs) + len(data["warnings"][1:])
    has_both = crowd <= _MOST_WITH_DELIVERIES and not data.get("times_asked")
    brief: list[Block] = [*opening, deaths if has_both else _one_table(designs, labels, few)]
    if len(few) < len(designs):
        brief.append(Text(f"A selection of the {len(designs):,}. --full lists all.", aside=True))
    if has_both:
        brief.append(deliveries)
    blocks: list[Block] = [
        *opening,
        *tables(designs, labels, rows),
        _legend(designs),
        *no_range(data),
        *_requirement(data, labels),
        *_spreads(designs, labels),
    ]
    asked = [*_requirement(data, labels)] if data.get("times_asked") else []
    document = Document(
        provided(data, _claim(data)),
        blocks,
        data["warnings"],
        data["assumptions"],
        brief=[*brief, _legend(designs), *no_range(data), *asked],
        next_step=_next_step(data),
    )
    return beside_designs(document, data, by_requirement=False)


def _labels(data: Data) -> list[Column]:
    if "points" in data:
        return [(key, [point[key] for point in data["points"]]) for key in data["points"][0]]
    return [("Design", [design["name"] for design in data["designs"]])]


def _on_screen(data: Data) -> list[int]:
    """Return the places of the first design, and of those whose first death comes latest."""
    deaths = [design["rounds"]["first_death_s"]["value"] for design in data["designs"]]
    others = sorted(range(1, len(deaths)), key=lambda row: -deaths[row])
    return [0, *sorted(others[: shared.most_rows(data) - 1])]


def _opening(data: Data) -> Iterator[Text]:
    if len(settings := set(map(setting, data["designs"]))) == 1:
        yield Text(settings.pop(), aside=True)


def _columns(designs: Sequence[Data], figure: Figure) -> Iterator[Column]:
    """Yield a figure and its change. Between rounds of unlike length, there is none in rounds."""
    yield figure.label, [shown(figure.of(one, one["rounds"]["round_s"])) for one in designs]
    round_s = shared_round(designs)
    if (round_s or not figure.is_time) and any(one["gain"] for one in designs):
        changes = [
            "identical"
            if _is_identical(one, designs[0], figure)
            else change(figure.of(one["gain"], round_s or 1.0))
            for one in designs
        ]
        yield "Change", changes


def _is_identical(design: Data, first: Data, figure: Figure) -> bool:
    """Return whether a later design has the first one's figure in every one of many layouts."""
    if not (design.get("layouts") and figure.of(design["gain"], 1.0)):
        return False
    own, base = (
        [one["means"] for one in of["layouts"]["figures"] if one["name"] == figure.key]
        for of in (design, first)
    )
    return bool(own) and np.array_equal(own, base)


def _one_table(designs: Sequence[Data], labels: Sequence[Column], rows: Sequence[int]) -> Table:
    """Return the deaths and the readings, less the last changes if they leave those no room."""
    figures = [[*_columns(designs, figure)] for figure in _RANKED]
    for changed in range(len(figures), 0, -1):
        columns = [c for n, own in enumerate(figures) for c in (own if n < changed else own[:1])]
        if len(shared.narrow_table(labels, columns, rows).columns) == len(labels) + len(columns):
            break
    return shared.table_of(labels, columns, rows)


def tables(designs: Sequence[Data], labels: Sequence[Column], rows: Sequence[int]) -> list[Table]:
    """Return a table of the deaths, and one of what was delivered."""
    return [
        shared.table_of(labels, [c for figure in part for c in _columns(designs, figure)], rows)
        for part in (DEATHS, (READINGS, MESSAGES))
    ]


def _legend(designs: Sequence[Data]) -> Text:
    said = "Deaths in rounds; ± is the 95% interval."
    cells = [(one, figure) for one in designs for figure in (*_RANKED, MESSAGES)]
    gains = [figure.of(one["gain"], 1.0) for one, figure in cells]
    if any(gains):
        by = "layout" if designs[0].get("layouts") else "life"
        said += f" Change: from the first row, paired by {by}."
    identical = [_is_identical(one, designs[0], figure) for one, figure in cells]
    if any(identical):
        said += f" Some are identical in all {designs[0]['layouts']['count']:,} layouts."
    unlike = [gain for gain, is_same in zip(gains, identical, strict=True) if gain and not is_same]
    if any(gain["method"] != "exact" and is_noise(gain) for gain in unlike):
        said += " One in brackets may be noise."
    return Text(said, aside=True)


def _requirement(data: Data, labels: Sequence[Column]) -> Iterator[Block]:
    designs = data["designs"]
    columns = [*_columns(designs, LIFE)]
    if data.get("plausible"):
        columns.append(("Across the unsure inputs", list(map(_plausible_life, designs))))
    if data.get("times_asked"):
        chances = [works_with_error(one["works"][-1], one["fails"][-1]) for one in designs]
        columns.append((f"Holds{at_time(data, -1)}", chances))
    yield Heading("The round in which the requirement fails")
    yield shared.table_of(labels, columns, range(len(designs)))
    yield from shared.required(data)


def _plausible_life(design: Data) -> str:
    life = (design.get("plausible") or {}).get(LIFE.key)
    return span(in_rounds(life, design["rounds"]["round_s"])) if life else ""


def spread(design: Data, figure: Figure) -> list[str]:
    """Return the middle 95% of the layouts and their share of the variance, if there are many."""
    if not design.get("layouts"):
        return []
    [one] = (one for one in design["layouts"]["figures"] if one["name"] == figure.key)
    ends = in_rounds(one, design["rounds"]["round_s"]) if figure.is_time else one
    return [span(ends), "" if one["between_share"] is None else f"{one['between_share']:.0%}"]


def _spreads(designs: Sequence[Data], labels: Sequence[Column]) -> Iterator[Block]:
    if designs[0].get("layouts"):
        columns: list[Column] = []
        for figure in DEATHS:
            middles, shares = zip(*(spread(design, figure) for design in designs), strict=True)
            columns += [(figure.label, list(middles)), ("Due to layout", list(shares))]
        yield Heading("The middle 95% of layouts")
        yield shared.table_of(labels, columns, range(len(designs)))
        yield legend(designs[0]["layouts"])


def _leader(designs: Sequence[Data], figure: Figure) -> int | None:
    """Return the design with the most of a figure, if it beats every other beyond noise.

    Only differences from the first are paired. Two others must have intervals that lie apart.
    """
    means = [figure.of(one, one["rounds"]["round_s"]) or {} for one in designs]
    gains = [figure.of(one["gain"], 1.0) if shared_round(designs) else None for one in designs]
    best = max(range(len(designs)), key=lambda row: means[row]["value"])

    def beats(row: int) -> bool:
        if 0 in {best, row} and (gain := gains[max(best, row)]):
            return not is_noise(gain)
        return bool(means[best]["low"] > means[row]["high"])

    return best if all(beats(row) for row in range(len(designs)) if row != best) else None


def _claim(data: Data) -> str:
    designs = data["designs"]
    if len(designs) == 1:
        first = shown(DEATHS[0].of(designs[0], designs[0]["rounds"]["round_s"]))
        return f"{sample(designs[0])}, the first node dies in round {first}.{_losses(designs)}"
    if all(_is_identical(one, designs[0], figure) for one in designs[1:] for figure in _RANKED):
        count = designs[0]["layouts"]["count"]
        return f"deaths and readings are identical in all {count:,} layouts.{_losses(designs)}"
    led: dict[int | None, list[str]] = {}
    for figure in _RANKED:
        led.setdefault(_leader(designs, figure), []).append(figure.label.lower())
    level = led.pop(None, [])
    parts = [f"{designs[row or 0]['name']} leads in {listed(won)}" for row, won in led.items()]
    if level:
        parts.append(f"none is clearly ahead in {listed(level)}")
    unfair = ", though the designs start with different energy" if _starts_unlike(data) else ""
    return f"{sample(designs[0])}, {'; '.join(parts)}{unfair}.{_losses(designs)}"


def _losses(designs: Sequence[Data]) -> str:
    """Return a sentence on the designs that deliver far less, for they may live long by that."""
    best = max(one["rounds"].get("delivered_share") or 0.0 for one in designs)
    poor = [one for one in designs if delivers_little(one["rounds"], best)]
    if not poor:
        return ""
    shares = sorted(one["rounds"]["delivered_share"] for one in poor)
    share = " to ".join(dict.fromkeys(f"{end:.0%}" for end in (shares[0], shares[-1])))
    names = listed([one["name"] for one in poor], 3)
    against = f", against {best:.0%} at best" if best else ""
    return f" But under {names} only {share} of the live nodes' readings arrive{against}."


def _starts_unlike(data: Data) -> bool:
    return len({f"{one['rounds']['energy_j']:.3g}" for one in data["designs"]}) > 1


def many_layouts(data: Data) -> str:
    """Return how to go from one layout to many."""
    if ONE_LAYOUT.text in data["warnings"]:
        return "Give --layouts 100."
    return "One layout shows little: draw many from a random [layout], with --layouts 100."


def _next_step(data: Data) -> str:
    if not data["designs"][0].get("layouts"):
        return many_layouts(data)
    return "For a paper, add --tidy table.csv, --paper-figure figure.pdf and --methods methods.txt."
