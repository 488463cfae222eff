"""The plausible ranges of designs side by side, in the tables of `compare` and `sweep`."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from meshlife.report.document import Block, Data, Heading, Text
from meshlife.report.views import designs, maps, solar
from meshlife.report.views.cases import allowance, inputs_table, share
from meshlife.report.views.maps import Column
from meshlife.report.views.measures import at_time, delivery_place
from meshlife.report.views.ranges import chance_range, is_wider, life_range
from meshlife.report.views.upkeep import long_run
from meshlife.report.wording import amount

_LARGE_RATIO = 3  # from which a factor reads better than per cent
_CSV_FIGURES = ("works", "fails", "mttf_s", "b10_s", "median_s", "availability", "first_flat_s")
_CSV_SHARES = ("both_fail", "better", "worse")


def lead(data: Data) -> bool:
    """Return whether the ranges say more than the intervals do, and so lead a summary."""
    if not data.get("plausible") or data["invented_life"]:
        return False
    if is_delivery(data) and any(map(_has_an_open_life, data["designs"])):
        return True
    return data["plausible"]["stays_best"] < 1 or any(
        is_wider(span_of(data, row), _pick(data, _stated(data["designs"][row])))
        for row in ranged_rows(data)
    )


def _has_an_open_life(design: Data) -> bool:
    span = (design.get("plausible") or {}).get("mttf_s")
    return bool(span and span["low"] != span["high"])


def ranged_rows(data: Data) -> list[int]:
    """Return the places of the designs that have ranges."""
    return [row for row, design in enumerate(data["designs"]) if design.get("plausible")]


def _stated(design: Data) -> Data:
    return {**design, **long_run(design)}


def _pick(data: Data, figures: Data) -> Data:
    figure, index = data["plausible"]["figure"], data["plausible"]["time_index"]
    if is_delivery(data):
        return dict(figures["delivery"]["share"][index])
    return dict(figures[figure] if index is None else figures[figure][index])


def span_of(data: Data, row: int) -> Data:
    """Return a design's range of the figure by which the designs are ranked."""
    return _pick(data, data["designs"][row]["plausible"])


def is_a_life(data: Data) -> bool:
    """Return whether the designs are ranked by their mean life."""
    return bool(data["plausible"]["figure"] == "mttf_s")


def is_delivery(data: Data) -> bool:
    """Return whether the designs are ranked by the share of reports that arrive."""
    return bool(data["plausible"]["figure"] == "delivery")


def shown(data: Data, span: Data) -> str:
    """Return a range of that figure."""
    return life_range(span) if is_a_life(data) else chance_range(span)


def figure_name(data: Data) -> str:
    """Return that figure as a sentence calls it."""
    index = data["plausible"]["time_index"]
    if is_delivery(data):
        return f"the share of reports that arrive{at_time(data, index)}"
    if index is not None:
        return f"the chance to work{at_time(data, index)}"
    return "mean life" if is_a_life(data) else "the share of the time that it works"


def ratio_range(low: float, high: float) -> str:
    """Return by how much one life exceeds another, from the ends of their ratio, or "" if open.

    >>> ratio_range(1.204, 1.348), ratio_range(1.5, 1.501), ratio_range(1.8, 12.3)
    ('20 to 35%', 'about 50%', 'a factor of 1.8 to 12')
    >>> ratio_range(0.99, 1.3), ratio_range(1.5, math.inf)
    ('up to 30%', '50% or more')
    """
    if math.isinf(high):
        return f"{_excess(low)}% or more" if 1 < low < math.inf else ""
    if high >= _LARGE_RATIO:
        factors = (
            _between(amount(low, 2), amount(high, 2)) if low > 1 else f"up to {amount(high, 2)}"
        )
        return f"a factor of {factors}"
    return f"{_between(_excess(low), _excess(high))}%" if low > 1 else f"up to {_excess(high)}%"


def points_range(low: float, high: float) -> str:
    """Return by how much one chance exceeds another.

    >>> points_range(0.0312, 0.174), points_range(0.0, 0.0042)
    ('3 to 17 points', 'up to 0.4 points')
    """
    last = _percent(high)
    return f"{_between(_percent(low), last)} points" if low > high / 100 else f"up to {last} points"


def _excess(ratio: float) -> str:
    return _percent(ratio - 1)


def _percent(share: float) -> str:
    return amount(100 * share, 1 if abs(share) < 0.1 else 2)


def _between(first: str, last: str) -> str:
    return f"about {last}" if first == last else f"{first} to {last}"


def _change(ranges: Data) -> str:
    """Return the signed range of a design's gain."""
    verdict, ratio = ranges["verdict"], ranges["life_ratio"]
    if not (verdict["better"] or verdict["worse"]):
        return "within noise" if verdict["gain"]["low"] or verdict["gain"]["high"] else "none"
    if ratio and ratio["high"] is None:
        if ratio["low"] is None:
            return "from a life of 0"
        return f"at least {'+' * (ratio['low'] > 1)}{_excess(ratio['low'])}%"
    ends = [ratio[end] - 1 if ratio else verdict["gain"][end] for end in ("low", "high")]
    finest = max(map(abs, ends)) / 100
    first, last = (f"{'+' * (e > 0)}{_percent(e)}" if abs(e) > finest else "0" for e in ends)
    return _between(first, last) + ("%" if ratio else " points")


def _figure_columns(data: Data, place: int) -> list[Column]:
    """Return a column for each figure that has ranges, led by the one that ranks the designs."""
    figures = [design.get("plausible") or {} for design in data["designs"]]
    if data["plausible"]["time_index"] is not None:
        place = data["plausible"]["time_index"]
    arriving = delivery_place(data)
    kinds: dict[str, tuple[str, Callable[[Any], str]]] = {
        "delivery": (
            f"Reports that arrive{at_time(data, arriving)}",
            lambda spans: chance_range(spans["share"][arriving]),
        ),
        "availability": ("Share of time it works", chance_range),
        "mttf_s": ("Mean life", life_range),
        "first_flat_s": ("First flat cell", life_range),
        "works": (f"Works{at_time(data, place)}", lambda spans: chance_range(spans[place])),
    }
    if not solar.tells_instants(data):
        del kinds["works"]
    columns: list[Column] = []
    for key in dict.fromkeys([data["plausible"]["figure"], *kinds]):
        heading, show = kinds[key]
        if any(own.get(key) for own in figures):
            columns.append((heading, [show(own[key]) if own.get(key) else "" for own in figures]))
    return columns


def _verdict_columns(data: Data) -> list[Column]:
    ranges = [design.get("plausible") or {} for design in data["designs"]]
    verdicts = [own.get("verdict") for own in ranges]
    headings = {"better": "Better in", "worse": "Worse in"}
    if any(one and one["both_fail"] for one in verdicts):
        headings["both_fail"] = "Both fail in"
    shares = [
        (heading, [share(one[key]) if one else "" for one in verdicts])
        for key, heading in headings.items()
    ]
    return [("Change", [_change(own) if own.get("verdict") else "" for own in ranges]), *shares]


def _legend(data: Data) -> Text:
    other = "the first" if data["kind"] == "compare" else "the best setting"
    allowed = allowance(data["plausible"]["inputs"], most=2)
    return Text(f"Change is against {other}. {allowed}", aside=True)


def brief(data: Data, labels: Sequence[Column], rows: Sequence[int], place: int) -> Iterator[Block]:
    """Yield the ranges of these designs, as far as a screen is wide, and what they allow for."""
    first, *others = _figure_columns(data, place)
    of_maps = designs.map_columns(data, against_first=data["kind"] == "compare")
    yield designs.narrow_table(labels, [first, *_verdict_columns(data), *others, *of_maps], rows)
    yield _legend(data)
    if data["kind"] == "compare":
        yield from maps.cut_off(data, rows)


def blocks(data: Data, labels: Sequence[Column], place: int) -> Iterator[Block]:
    """Yield every design's ranges, and the unsure inputs."""
    ranking = data.get("plausible")
    if not ranking:
        return
    first, *others = _figure_columns(data, place)
    invented = designs.INVENTED if data["invented_life"] else ""
    yield Heading(f"The plausible range: what the unsure inputs leave open{invented}")
    yield designs.table_of(labels, [first, *_verdict_columns(data), *others], ranged_rows(data))
    yield _legend(data)
    title = "Share in the verdict" if 0 < ranking["stays_best"] < 1 else "Share of the range"
    yield inputs_table(ranking["inputs"], title)
    yield Text(
        "All other figures take the inputs as stated, and their intervals show sampling "
        "noise alone.",
        aside=True,
    )


def delivery_columns(design: Data, place: int) -> dict[str, Any]:
    """Return the range of a design's delivery at one time, as single values."""
    spans = (design.get("plausible") or {}).get("delivery")
    return {
        f"plausible_delivery_{end}": spans and spans["share"][place][end] for end in ("low", "high")
    }


def csv_columns(design: Data, place: int) -> dict[str, Any]:
    """Return a design's ranges at one time, and its verdict, as single values."""
    ranges = design.get("plausible") or {}
    columns: dict[str, Any] = {}
    for key in _CSV_FIGURES:
        span = ranges[key][place] if ranges and key in {"works", "fails"} else ranges.get(key)
        columns |= {f"plausible_{key}_{end}": span and span[end] for end in ("low", "high")}
    verdict = ranges.get("verdict") or {}
    return columns | {f"plausible_{side}": verdict.get(side) for side in _CSV_SHARES}
