"""The document of an assessment in rounds."""

from __future__ import annotations

from collections.abc import Iterator

from meshlife.model.policies import ROUND_POLICIES
from meshlife.report.document import Block, Data, Document, Heading, Table, Text, says
from meshlife.report.views import layouts, requirements
from meshlife.report.views.assess.sections import polynomial
from meshlife.report.views.rounds import designs
from meshlife.report.views.rounds.figures import (
    DEATHS,
    LIFE,
    MESSAGES,
    READINGS,
    Figure,
    delivers_little,
    in_rounds,
    no_range,
    plain,
    sample,
    setting,
    shown,
    span,
)
from meshlife.report.wording import (
    amount,
    provided,
    requirement_clause,
    works_with_error,
)


def describe(data: Data) -> Document:
    """Return the deaths and the deliveries. The requirement is a side line."""
    whole = f"As it is: {setting(data['what_if']['designs'][0])}" if "what_if" in data else None
    opening = Text(whole or setting(data), aside=True)
    figures = [*(_what_if(data) if "what_if" in data else _table(data)), *no_range(data)]
    asked = [*_over_time(data)] if says(data, "times_asked") else []
    document = Document(
        provided(data, _claim(data)),
        [opening, *figures, _required(data), *_over_time(data), *polynomial(data)],
        data["warnings"],
        data["assumptions"],
        brief=[opening, *figures, _required(data), *asked, *polynomial(data)],
        next_step=_next_step(data),
    )
    return requirements.beside_rounds(document, data)


def _claim(data: Data) -> str:
    rounds = data["rounds"]
    first, half, last = (in_rounds(rounds[figure.key], rounds["round_s"]) for figure in DEATHS)
    lead = f"under {rounds['policy']}"
    if "what_if" in data:
        lead += f" and {data['what_if']['designs'][1]['name']}"
    if last["value"] == 0:
        return f"{lead}, no node reaches a sink even in the first round."
    start = f"the first node dies in round {plain(first)}"
    if first["value"] == 0:
        start = "a node is dead from the start"
    mean = "" if last["method"] == "exact" else "on average "
    lost = ""
    if delivers_little(rounds):
        lost = f" Only {rounds['delivered_share']:.0%} of the live nodes' readings arrive."
    return (
        f"{lead} {start}, half are dead by round {plain(half)} and all by {plain(last)}, "
        f"{mean}{sample(data)}.{lost}"
    )


def _table(data: Data) -> Iterator[Block]:
    round_s = data["rounds"]["round_s"]
    is_exact = data["rounds"]["last_death_s"]["method"] == "exact"
    columns = ["", "Exactly" if is_exact else "Mean (95% interval)"]
    if "layouts" in data:
        columns += ["Middle 95% of layouts", "Due to layout"]
    rows = [
        [_label(figure), shown(figure.of(data, round_s)), *designs.spread(data, figure)]
        for figure in (*DEATHS, READINGS, MESSAGES)
    ]
    yield Table(columns, rows)
    if "layouts" in data:
        yield layouts.legend(data["layouts"])


def _label(figure: Figure) -> str:
    return f"{figure.label}, in round" if figure.is_time else f"{figure.label} delivered"


def _what_if(data: Data) -> Iterator[Block]:
    pair = data["what_if"]["designs"]
    yield Heading(f"What changes {pair[1]['name']}")
    yield from designs.tables(pair, [("", [one["name"] for one in pair])], range(2))
    yield Text("The deaths are those of the nodes that are left.", aside=True)


def _required(data: Data) -> Text:
    round_s = data["rounds"]["round_s"]
    clause = requirement_clause(data["requirement"], data["network"])
    life = in_rounds(data[LIFE.key], round_s)
    ends = f"in round {shown(life)}" if life["value"] else "from the start"
    if life["value"] is None:
        ends = "in no round"
    if ranged := (data.get("plausible") or {}).get(LIFE.key):
        ends += f", or {span(in_rounds(ranged, round_s))} across the unsure inputs"
    return Text(f"The requirement that {clause} fails {ends}.", aside=True)


def _over_time(data: Data) -> Iterator[Table]:
    rows = [
        [_rounds(time, data), works_with_error(works, fails)]
        for time, works, fails in zip(data["times_s"], data["works"], data["fails"], strict=True)
    ]
    yield Table(["After", "Chance that it holds"], rows)


def _rounds(time: float | None, data: Data) -> str:
    return "all rounds" if time is None else f"{amount(time / data['rounds']['round_s'], 8)} rounds"


def _next_step(data: Data) -> str:
    policy = data["rounds"]["policy"]
    baseline = "direct" if policy == "leach" else "leach"
    beside = f"meshlife compare FILE --routing {baseline},{policy}"
    if policy not in ROUND_POLICIES:
        beside = f"meshlife.compare(network, routing=['leach', {policy}])"
    if "what_if" in data:  # which --layouts and compare do not take
        return f"Set the whole network beside a baseline: {beside}."
    if "layouts" in data:
        return f"Set it beside a baseline, on the same layouts: {beside}."
    return f"{designs.many_layouts(data)} Then set it beside a baseline: {beside}."
