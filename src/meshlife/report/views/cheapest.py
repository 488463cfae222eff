"""The cheapest visits that hold a target, and what more or less availability costs."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from meshlife.model.errors import quoted
from meshlife.model.units import DAY, YEAR
from meshlife.report.document import Block, Data, Document, Heading, Table, Text
from meshlife.report.views.cases import FEW, allowance, in_cases, inputs_table, is_told, share
from meshlife.report.views.ranges import chance_range, uncovered
from meshlife.report.views.unknowns import INVENTED_LIFE, STATE_A_LIFE
from meshlife.report.views.upkeep import availability, share_of_time, upkeep_columns
from meshlife.report.views.visits import calendar_time, worst_wave
from meshlife.report.wording import (
    amount,
    amount_with_error,
    counted,
    duration,
    provided,
    requirement_clause,
)

_NO_LIFE = "the cheapest visits follow from how long the nodes last, and no life was stated."
_LONG_STRETCH = 0.5  # of an interval
_SHARE_OF = {"availability": "Share of the time it works", "before_visit": "Works before a visit"}


def describe(data: Data) -> Document:
    """Return the plan beside today's visits, and cost against availability."""
    after = data["after"]
    required = Text(
        f"The main requirement: {requirement_clause(after['requirement'], after['network'])}.", True
    )
    summary: list[Block] = [
        *map(Text, filter(None, [data["target"]["limit"]])),
        _schedules(data),
        *_paragraph(*_horizon(data), *_finer_test(data), *_next_nine(data)),
    ]
    waves = [] if data["cheapest"]["plan"]["visits"] == 0 else [*worst_wave(after["maintenance"])]
    body: list[Block] = [*summary, *map(Text, waves), required]
    if data["invented_life"]:
        body.insert(0, Text(f"On {INVENTED_LIFE}, {_verdict(data)}"))
        summary = [Text("The map alone cannot tell. --full has a plan for an invented life.", True)]
    elif _has_a_range(data):
        summary += _paragraph(allowance(data["plausible"]["inputs"]))
        body += _ranges(data)
    else:
        summary += map(Text, waves)
    body += [Heading("Cost against availability"), *_front(data)]
    return Document(
        _headline(data),
        body,
        data["warnings"],
        [_prices(data), *data["assumptions"]],
        brief=summary,
        next_step=_next_step(data),
    )


def _paragraph(*sentences: str) -> list[Block]:
    return [Text(" ".join(sentences))] if sentences else []


def _has_cells(data: Data) -> bool:
    return data["after"]["maintenance"]["cells_per_visit"] is not None


def _every(schedule: Data) -> str:
    seconds = schedule["every_s"]
    days, months = round(seconds / DAY, 6), round(12 * seconds / YEAR, 6)
    if days >= 2 and (4 * days).is_integer() and not months.is_integer():
        return f"every {days:,g} days"
    return f"every {calendar_time(seconds).removeprefix('1 ')}"


def _cells(schedule: Data) -> str:
    below = schedule["cells_below"]
    if below in {0, 1}:
        return "all cells" if below else "only flat cells"
    return f"cells below {amount(100 * below)}%"


def _visits(data: Data, schedule: Data) -> str:
    changing = f", changing {_cells(schedule)}" if _has_cells(data) else ""
    return f"{_every(schedule)}{changing}"


def _a_year(schedule: Data) -> str:
    cost = schedule["cost_per_year"]
    return f"{'' if cost['method'] == 'exact' else 'about '}{amount(cost['value'])} a year"


def _percent(share: float) -> str:
    return f"{100 * share:.10g}%"


def _subject(data: Data) -> str:
    name = data["cheapest"]["binding"]
    return "the network works" if name is None else f"{quoted(name)} holds"


def _when(data: Data) -> str:
    is_time = data["target"]["figure"] == "availability"
    return "of the time" if is_time else "of the times that a visit comes"


def _goal(data: Data) -> str:
    clause = f"{_subject(data)} {_percent(data['target']['value'])} {_when(data)}"
    verdicts = [target["verdict"] for target in data["cheapest"]["plan"]["targets"]]
    if len(verdicts) == 1:
        return clause
    together = "no target is missed" if "unsure" in verdicts else "every target is met"
    return f"{together}. The one that binds is that {clause}"


def _verdict(data: Data) -> str:
    """Return the answer on the stated inputs, starting in lower case."""
    cheapest, target = data["cheapest"], data["target"]
    plan = cheapest["plan"]
    visits, cost = _visits(data, plan), _a_year(plan)
    found = f"{_subject(data)} {availability(target['reached'])} {_when(data)}"
    if target["verdict"] == "missed":
        return (
            f"no visits were found to reach {_percent(target['value'])}. About the best is a visit "
            f"{visits}, for {cost}: {found}."
        )
    if target["verdict"] == "unsure":
        return (
            f"no visits are sure to reach {_percent(target['value'])}. With one {visits}, for "
            f"{cost}, {found}."
        )
    if plan["visits"] == 0:
        return f"no visit is needed within {_horizon_time(data)}: without any, {found}."
    if cheapest["keeps_today"]:
        return (
            f"keep today's visits, {visits}: at {cost}, they are already about the cheapest with "
            f"which {_goal(data)}."
        )
    if cheapest["saving_is_put_off"]:
        return (
            f"no real saving was found on today's visits, which meet {_percent(target['value'])}. "
            f"A visit {visits}, costs least within {_horizon_time(data)}, {cost}, but only since "
            "one visit falls past the end."
        )
    return f"visit {visits}: at {cost}, that is the cheapest found with which {_goal(data)}."


def _headline(data: Data) -> str:
    if data["invented_life"]:
        return provided(data, _NO_LIFE)
    if not _has_a_range(data):
        return provided(data, _verdict(data))
    guesses = uncovered(data, data["plausible"]["inputs"])
    return " ".join([provided(guesses, f"on the stated inputs, {_verdict(data)}"), *_safety(data)])


def _has_a_range(data: Data) -> bool:
    if not data.get("plausible"):
        return False
    span = data["plausible"][data["target"]["figure"]]
    return bool(span["low"] != span["high"])


def _safe(data: Data) -> Data | None:
    """Return the visits that hold at the bad end of the range, unless they are the plan's."""
    safe: Data | None = data["plausible"]["safe"] if _has_a_range(data) else None
    return None if safe is None or _is_the_plan(data, safe) else safe


def _is_the_plan(data: Data, schedule: Data) -> bool:
    return all(schedule[key] == data["cheapest"]["plan"][key] for key in ("every_s", "cells_below"))


def _safety(data: Data) -> Iterator[str]:
    ranges = data["plausible"]
    if is_told(ranges["target"]):
        yield f"That holds {in_cases(ranges['target'])}."
    else:
        span = chance_range(ranges[data["target"]["figure"]])
        fails = ranges["target"]["fails"]
        missed = f": it clearly misses in {share(fails)} of the cases" if fails else ""
        yield f"The plausible range is {span}{missed}."
    if safe := _safe(data):
        yield f"To be safe at the bad end, visit {_visits(data, safe)}, for {_a_year(safe)}."
    elif ranges["safe"] is None:
        yield "At the bad end, no visits that were tried are enough."


def _ranges(data: Data) -> Iterator[Block]:
    ranges = data["plausible"]
    cost, span = ranges["cost_per_year"], chance_range(ranges[data["target"]["figure"]])
    yield Heading("The plausible range: what the unsure inputs leave open")
    yield Text(
        f"The plan holds {in_cases(ranges['target'])}: {_subject(data)} {span} {_when(data)}, for "
        f"{amount(cost['low'], 2)} to {amount(cost['high'], 2)} a year. "
        f"{allowance(ranges['inputs'])}"
    )
    yield inputs_table(ranges["inputs"])


def _horizon_time(data: Data) -> str:
    return duration(data["after"]["maintenance"]["horizon_s"])


def _schedules(data: Data) -> Table:
    cheapest, upkeep = data["cheapest"], data["after"]["maintenance"]
    name = "Cheapest" if data["target"]["verdict"] == "met" else "Best found"
    columns = {name: _column(data, cheapest["plan"], upkeep)}
    if cheapest["keeps_today"]:
        columns = {"Today": columns[name]}
    elif cheapest["today"]:
        columns["Today"] = _column(data, cheapest["today"], data["before"]["maintenance"])
    labels = next(iter(columns.values()))
    rows = [[label, *(column.get(label, "") for column in columns.values())] for label in labels]
    span = f"Over {_horizon_time(data)}" if upkeep["horizon_s"] else "In the long run"
    return Table([span, *columns], rows)


def _column(data: Data, costs: Data, upkeep: Data) -> dict[str, str]:
    """Return a schedule's figures. Those of the main requirement are as `assess` gives them."""
    visits = _every(costs) + (f", {_cells(costs)}" if _has_cells(data) else "")
    rows = {"Visits": visits, "Cost a year": amount_with_error(costs["cost_per_year"])}
    if costs["visits"] is not None:
        whole = amount(costs["cost_over_horizon"]["value"])
        rows["Cost in all"] = f"{whole} in {counted(costs['visits'], 'visit')}"
    for target in costs["targets"]:
        figure, name = target["figure"], target["name"]
        label = _SHARE_OF[figure] if name is None else f"{name} ({_percent(target['value'])})"
        if target["verdict"] == "unsure" and target["reached"]["value"] == 1:
            rows[label] = f"no outage in {target['runs']:,} runs"
            continue
        missed = ", missed" if target["verdict"] == "missed" else ""
        rows[label] = availability(upkeep[figure] if name is None else target["reached"]) + missed
    return rows


def _horizon(data: Data) -> Iterator[str]:
    cheapest = data["cheapest"]
    plan = cheapest["plan"]
    if not plan["visits"] or plan["last_stretch_s"] < _LONG_STRETCH * plan["every_s"]:
        return
    yield (
        f"The last visit is {duration(plan['last_stretch_s'])} before the end, which puts about "
        f"{amount(plan['put_off'], 2)} off past the {_horizon_time(data)}."
    )
    saving = cheapest["saving_per_year"]
    if saving and saving > 0 and not cheapest["saving_is_put_off"]:
        yield f"Counting that, it saves about {amount(saving, 2)} a year on today's visits."


def _finer_test(data: Data) -> Iterator[str]:
    """Yield why a target counts as met if the table's wider interval does not show it."""
    for target in data["cheapest"]["plan"]["targets"]:
        shown = data["after"]["maintenance"][target["figure"]]
        if target["name"] is None and target["verdict"] == "met" and shown["low"] < target["value"]:
            yield f"{target['runs']:,} runs narrow its share to {availability(target['reached'])}."


def _next_nine(data: Data) -> Iterator[str]:
    """Yield the cost of a tenth of the outage or, failing that, of the least that was found."""
    target, plan = data["target"], data["cheapest"]["plan"]
    figure, nine = target["figure"], 1 - (1 - target["value"]) / 10
    front = data["cheapest"]["front"]
    if target["verdict"] != "met" or _is_the_plan(data, front[-1]):
        return
    point = next((one for one in front if one[figure]["value"] >= nine), front[-1])
    if point[figure]["value"] > target["reached"]["value"] and not _is_the_plan(data, point):
        found = point[figure]
        rough = "" if found["method"] == "exact" else "about "
        shown = (
            availability(found) if found["value"] == 1 else rough + share_of_time(found["value"])
        )
        more = amount(point["cost_per_year"]["value"] - plan["cost_per_year"]["value"], 2)
        yield f"For {more} a year more, a visit {_visits(data, point)}, gives {shown}."


def _front(data: Data) -> Iterator[Block]:
    figure, name = data["target"]["figure"], data["cheapest"]["binding"]
    rows = [
        [
            _visits(data, point) + (" (the plan)" if _is_the_plan(data, point) else ""),
            amount_with_error(point["cost_per_year"]),
            availability(point[figure]),
        ]
        for point in data["cheapest"]["front"]
    ]
    heading = _SHARE_OF[figure] if name is None else f"{quoted(name)} holds"
    yield Table(["Visits", "Cost a year", heading], rows)
    yield Text(
        "The other settings were searched less closely. Give one's share as --target to refine it.",
        aside=True,
    )


def _prices(data: Data) -> str:
    prices = ", ".join(
        f"{kind} {price:,.10g}" for kind, price in data["cheapest"]["prices"].items()
    )
    return f"Prices: {prices}. An outage itself costs nothing, and no cost is discounted."


def _next_step(data: Data) -> str:
    verdict = data["target"]["verdict"]
    if data["invented_life"]:
        return STATE_A_LIFE
    if verdict == "unsure":
        return "Run it again with more --runs."
    if verdict == "missed":
        return "Mend what limits it, or ask for less with --target."
    if _has_a_range(data) and data["plausible"]["target"]["fails"] > FEW:
        return f"Before you settle on the visits, {data['plausible']['inputs'][0]['action']}."
    if _safe(data):
        return "Put the safe visits under [maintenance], and assess. --out writes the cheapest."
    if data["cheapest"]["saving_is_put_off"]:
        return "Keep today's visits, unless the network is retired at the end of the horizon."
    return "--out plan.toml writes these visits and the prices, for 'meshlife assess'."


def table(data: Data) -> tuple[list[str], list[list[Any]]]:
    """Return what --csv writes: cost against availability, and then today's visits."""
    cheapest = data["cheapest"]
    rows = [
        _row("plan" if _is_the_plan(data, point) else "front", cheapest["binding"], point)
        for point in cheapest["front"]
    ]
    if cheapest["today"]:
        rows.append(_row("today", None, data["before"]["maintenance"]))
    return list(rows[0]), [list(row.values()) for row in rows]


def _row(design: str, requirement: str | None, upkeep: Data) -> dict[str, Any]:
    setting = {key: upkeep[key] for key in ("every_s", "cells_below")}
    figures = upkeep_columns({"maintenance": upkeep}, priced=True)
    return {"design": design, "requirement": requirement, **setting, **figures}
