"""What visits achieve: a section of an assessment, and the answer of `improve --visits`."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

from meshlife.model.units import DAY, YEAR
from meshlife.report.dates import since, with_date
from meshlife.report.document import Block, Data, Document, Heading, Table, Text
from meshlife.report.views.cases import allowance, in_cases, inputs_table, is_split, is_told
from meshlife.report.views.compare import design_columns
from meshlife.report.views.ranges import chance_range, uncovered
from meshlife.report.views.unknowns import INVENTED_LIFE, STATE_A_LIFE
from meshlife.report.views.upkeep import availability, outage_time, upkeep_columns
from meshlife.report.wording import (
    amount,
    amount_with_error,
    counted,
    duration,
    duration_with_error,
    provided,
    requirement_clause,
    works_with_error,
)

_NO_LIFE = "the time between visits follows from how long the nodes last, and no life was stated."
_WAVE = 1.25  # an early visit that finds so many times more outages than later ones is pointed out
_MONTH = YEAR / 12


def _every(upkeep: Data) -> str:
    return f"every {calendar_time(upkeep['every_s']).removeprefix('1 ')}"


def calendar_time(seconds: float) -> str:
    """Return a time as a calendar would have it: in whole months or days, if it is so."""
    for name, size, most in (("year", YEAR, 1e4), ("month", _MONTH, 24), ("day", DAY, 1000)):
        if (count := round(seconds / size, 6)).is_integer() and 0 < count < most:
            return counted(int(count), name)
    return duration(seconds)


def _span(upkeep: Data) -> str:
    horizon = upkeep["horizon_s"]
    return f"over the first {duration(horizon)}" if horizon else "in the long run"


def _wait(estimate: Data) -> str:
    """Return a time of which the simulation may have found only a lower bound."""
    if estimate["value"] is not None and estimate["high"] is None:
        return f"over {duration(estimate['low'], 2)}"
    return duration_with_error(estimate)


def claim(upkeep: Data, span: str = "") -> str:
    """Return the answer of an assessment with visits, starting in lower case.

    A plausible range may be given as `span`, in place of the estimate.
    """
    share = span or availability(upkeep["availability"])
    return f"the network works {share} of the time {_span(upkeep)}, with a visit {_every(upkeep)}."


def _rows(upkeep: Data) -> dict[str, str]:
    """Return the long-run figures under their labels."""
    rows = {
        "Share of the time it works": availability(upkeep["availability"]),
        "Outage in a year, on average": outage_time(upkeep["availability"]),
        "Chance it works just before a visit": availability(upkeep["before_visit"]),
        "Nodes replaced per visit": amount_with_error(upkeep["nodes_per_visit"]),
    }
    if upkeep["cells_per_visit"] is not None:
        below = upkeep["cells_below"]
        which = f"below {amount(100 * below)}%" if below else "flat"
        rows[f"Cells changed per visit ({which})"] = amount_with_error(upkeep["cells_per_visit"])
    return rows


def blocks(data: Data) -> Iterator[Block]:
    """Yield the section of an assessment that stands in place of "How long"."""
    upkeep = data["maintenance"]
    invented = f", on {INVENTED_LIFE}" if data["summary"]["invented_life"] else ""
    yield Heading(f"With a visit {_every(upkeep)}{invented}")
    yield Text(f"Required: {requirement_clause(data['requirement'], data['network'])}.")
    yield Table([_span(upkeep).capitalize(), ""], list(_rows(upkeep).items()))
    if sentences := [*_first_outage(data), *worst_wave(upkeep)]:
        yield Text(" ".join(sentences))
    rows = [
        [
            with_date(data, time, _moment(time, upkeep)),
            works_with_error(works, fails),
            amount_with_error(dark),
        ]
        for time, works, fails, dark in zip(
            data["times_s"], data["works"], data["fails"], data["cut_off"], strict=True
        )
    ]
    yield Table([f"From {since(data)}, at", "Chance it works", "Working nodes cut off"], rows)


def brief(data: Data) -> Iterator[Block]:
    """Yield as much of that section as one screen has room for."""
    upkeep = data["maintenance"]
    yield Table(["", ""], list(_rows(upkeep).items())[1:])
    yield from map(Text, worst_wave(upkeep))


def is_at_a_visit(time: float, upkeep: Data) -> bool:
    """Return whether a time falls on a visit. Its figures are then those just before the work."""
    return bool(time and round(time / upkeep["every_s"], 9).is_integer())


def _moment(time: float, upkeep: Data) -> str:
    if is_at_a_visit(time, upkeep):
        return f"{calendar_time(time)}, just before visit {time / upkeep['every_s']:,.0f}"
    return calendar_time(time) if time else "start"


def _first_outage(design: Data) -> Iterator[str]:
    mean, early = design["mttf_s"], design["b10_s"]
    if mean is None:
        return
    if mean["value"] is None:
        yield "It may never have an outage."
    elif mean["value"] == 0:
        yield "It is down at the start."
    else:
        yield f"The first outage comes after {_wait(mean)} on average."
    if mean["value"] != 0 and early["value"] == 0:
        yield "More than one such network in ten is down at the start."
    elif early["value"] and early["high"] is not None:
        yield f"One such network in ten has it within {_wait(early)}."


def worst_wave(upkeep: Data) -> Iterator[str]:
    """Yield a sentence on the worst early visit, if it is clearly worse than the others."""
    lowest, usual = upkeep["lowest"], upkeep["before_visit"]
    if 1 - lowest["high"] > _WAVE * (1 - usual["low"]) + 1e-6:
        worn = not upkeep["horizon_s"] and upkeep["lowest_at_s"] > upkeep["every_s"]
        cause = "Parts that were new together wear out together. " * worn
        when, low = duration(upkeep["lowest_at_s"]), availability(lowest)
        state = f"the chance it works is only {low}" if lowest["high"] else "it is sure to be down"
        yield f"{cause}Before the visit at {when}, {state}."


def describe(data: Data) -> Document:
    """Return the longest interval that holds the target, beside the network as it is."""
    before, after, target = data["before"], data["after"], data["target"]
    upkeep = after["maintenance"]
    columns = [_column(design) for design in (before, after)]
    rows = [[label, columns[0].get(label, ""), value] for label, value in columns[1].items()]
    required = requirement_clause(after["requirement"], after["network"])
    body: list[Block] = []
    if data["invented_life"]:
        body.append(Text(f"On {INVENTED_LIFE}, {_verdict(data)}"))
    body += _ranges(data)
    if target["limit"]:
        body += [Heading("What limits it"), Text(target["limit"])]
    body += [
        Heading(f"Before and after, {_span(upkeep)}"),
        Table(["", "Before", "After"], rows),
        *(Text(sentence) for sentence in worst_wave(upkeep)),
        Text(f"It works while {required}.", aside=True),
    ]
    if data.get("better_schedule"):
        body += [Heading("With cells changed sooner"), _schedules(data)]
        body += map(Text, worst_wave(data["better_schedule"]))
    return Document(
        _headline(data),
        body,
        data["warnings"],
        data["assumptions"],
        brief=[*_plan_in_brief(data, required)],
        next_step=_next_step(data),
    )


def _headline(data: Data) -> str:
    if safe := _safe_interval(data):
        target = data["target"]
        claim = (
            f"plan on a visit {_every({'every_s': safe})}{_changing(data)}: even at the bad end of "
            f"the plausible range, the network then works {100 * target['value']:.10g}% "
            f"{_when(target)}."
        )
        return provided(uncovered(data, data["plausible"]["inputs"]), claim)
    if _range_leads(data):
        return provided(uncovered(data, data["plausible"]["inputs"]), _across_the_range(data))
    return provided(data, _NO_LIFE if data["invented_life"] else _verdict(data))


def _advised_range(data: Data) -> Data:
    """Return the ranges of the schedule that the first line names."""
    ranges: Data = data["plausible"]["better_schedule"] or data["plausible"]
    return ranges


def _has_a_range(data: Data) -> bool:
    if not data.get("plausible") or data["invented_life"]:
        return False
    spans = (
        ranges[data["target"]["figure"]] for ranges in (data["plausible"], _advised_range(data))
    )
    return any(span["low"] != span["high"] for span in spans)


def _range_leads(data: Data) -> bool:
    return _has_a_range(data) and is_told(_advised_range(data)["target"])


def _across_the_range(data: Data) -> str:
    """Return how often the advised visits meet the target, starting in lower case."""
    better, ranges, target = data.get("better_schedule"), _advised_range(data), data["target"]
    visits = f"a visit {_every(better or data['after']['maintenance'])}"
    if better:
        visits += f", changing {_cells(better).lower()},"
    return (
        f"{visits} meets the target of {100 * target['value']:.10g}% {in_cases(ranges['target'])}: "
        f"the network works {chance_range(ranges[target['figure']])} {_when(target)}."
    )


def _changing(data: Data) -> str:
    better = data.get("better_schedule")
    return f", changing {_cells(better).lower()}" if better else ""


def _safe_interval(data: Data) -> float | None:
    """Return the interval that holds at the bad end of the range, unless it is the one found."""
    safe: float | None = data["plausible"]["safe_every_s"] if _has_a_range(data) else None
    advised = data.get("better_schedule") or data["after"]["maintenance"]
    if safe is None or safe >= advised["every_s"]:
        return None
    step = _MONTH if safe >= 6 * _MONTH else DAY  # cut down to what a calendar can hold
    return math.floor(safe / step) * step or safe


def _range_in_brief(data: Data) -> Iterator[Block]:
    if _has_a_range(data):
        is_said = _range_leads(data) and not _safe_interval(data)
        is_hopeless = data["plausible"]["safe_every_s"] is None
        sentences = [
            "" if is_said else provided({}, _across_the_range(data)),
            allowance(data["plausible"]["inputs"]),
            "At its bad end, no interval that was tried is enough." if is_hopeless else "",
        ]
        if _safe_interval(data):
            stated = _every(data["after"]["maintenance"])
            sentences.append(f"--out writes the visits for the stated values: {stated}.")
        yield Text(" ".join(filter(None, sentences)))


def _ranges(data: Data) -> Iterator[Block]:
    if _has_a_range(data):
        yield Heading("The plausible range: what the unsure inputs leave open")
        yield from _range_in_brief(data)
        yield inputs_table(data["plausible"]["inputs"])
        yield Text(f"On the stated inputs, which the figures below take: {_verdict(data)}")


def _plan_in_brief(data: Data, required: str) -> Iterator[Block]:
    if data["invented_life"]:
        yield Text("The map alone cannot tell. --full has the interval for an invented life.", True)
        return
    yield from _range_in_brief(data)
    if limit := data["target"]["limit"]:
        yield Text(limit)
    yield from map(Text, _waves(data))
    yield _schedules(data)
    yield Text(f"It works while {required}.", aside=True)


def _waves(data: Data) -> Iterator[str]:
    """Yield the worst early visit of the advised schedule, or else that of the one beside it."""
    upkeep = data["after"]["maintenance"]
    if advised := [*worst_wave(data.get("better_schedule") or upkeep)]:
        yield from advised
    elif any(worst_wave(upkeep)):
        yield (
            f"Do not change only {_cells(upkeep).lower()}: before the visit at "
            f"{duration(upkeep['lowest_at_s'])}, the chance it works is then "
            f"{availability(upkeep['lowest'])}."
        )


def _schedules(data: Data) -> Table:
    """Return the visits that were found, beside any that are better or were stated."""
    upkeep, better = data["after"]["maintenance"], data.get("better_schedule")
    if better:
        schedules = {_cells(better): better, _cells(upkeep): upkeep}
    elif stated := data["before"].get("maintenance"):
        schedules = {"Proposed": upkeep, "As stated": stated}
    else:
        schedules = {"": upkeep}
    columns = [_in_a_year(schedule) for schedule in schedules.values()]
    rows = [[label, *(column[label] for column in columns)] for label in columns[0]]
    if better and any(worst_wave(upkeep)):
        worst = (availability(schedule["lowest"]) for schedule in schedules.values())
        rows.insert(3, ["The same, at the worst early visit", *worst])
    stated_inputs = ", on the stated inputs" if _has_a_range(data) else ""
    return Table([_span(upkeep).capitalize() + stated_inputs, *schedules], rows)


def _in_a_year(upkeep: Data) -> dict[str, str]:
    """Return figures that can be compared between schedules: parts by the year, not the visit."""
    visits = YEAR / upkeep["every_s"]
    rows = {
        "Visits": _every(upkeep),
        "Share of the time it works": availability(upkeep["availability"]),
        "Chance it works just before a visit": availability(upkeep["before_visit"]),
        "Nodes replaced in a year": amount(visits * upkeep["nodes_per_visit"]["value"], 2),
    }
    if cells := upkeep["cells_per_visit"]:
        rows["Cells changed in a year"] = amount(visits * cells["value"], 2)
    return rows


def _cells(upkeep: Data) -> str:
    below = upkeep["cells_below"]
    return f"Cells below {amount(100 * below)}%" if below else "Flat cells"


def _next_step(data: Data) -> str:
    target = data["target"]
    if data["invented_life"]:
        return STATE_A_LIFE
    if _has_a_range(data) and is_split(_advised_range(data)["target"]):
        return f"Before you fix the interval, {data['plausible']['inputs'][0]['action']}."
    safe = _safe_interval(data)
    if better := data.get("better_schedule"):
        every, below = calendar_time(safe or better["every_s"]), amount(100 * better["cells_below"])
        return (
            f'Put every = "{every}" and cells_below = "{below}%" under [maintenance], and assess.'
        )
    if safe:
        return f'Put every = "{calendar_time(safe)}" under [maintenance], and assess.'
    if _is_undecided(target):
        return "Run it again to its end before you act on it."
    if target["verdict"] == "unsure":
        return "Run it again with more --runs."
    if target["verdict"] == "missed":
        return "Mend what limits it, or ask for less with --target."
    return "--out plan.toml writes these visits, for which 'meshlife assess' shows the weak points."


def _column(design: Data) -> dict[str, str]:
    upkeep = design.get("maintenance")
    first = {"Mean time to the first outage": _wait(design["mttf_s"])}
    return (
        {"Visits": _every(upkeep), **_rows(upkeep), **first}
        if upkeep
        else {"Visits": "none", **first}
    )


def _when(target: Data) -> str:
    if target["figure"] == "availability":
        return "of the time"
    return "of the times that a visit comes"


def _is_undecided(target: Data) -> bool:
    """Only a plan that was interrupted names no limit for a target that it does not meet."""
    return target["verdict"] != "met" and target["limit"] is None


def _verdict(data: Data) -> str:
    upkeep, target = data["after"]["maintenance"], data["target"]
    when = _when(target)
    wanted, found = f"{100 * target['value']:.10g}%", availability(upkeep[target["figure"]])
    if better := data.get("better_schedule"):
        lead = f"change {_cells(better).lower()}, and a visit {_every(better)} is enough"
        rest = f"it takes a visit {_every(upkeep)}"
        if target["verdict"] == "missed":
            rest = "no interval that was tried is enough"
        elif target["verdict"] == "unsure":
            rest = f"it takes more --runs to tell whether a visit {_every(upkeep)} is enough"
        only = f"Changing only {_cells(upkeep).lower()}"
        return f"{lead} for the network to work {wanted} {when}. {only}, {rest}."
    if _is_undecided(target):
        return (
            f"the search was interrupted before it had an interval that surely holds {wanted}. "
            f"With a visit {_every(upkeep)}, it works {found} {when}."
        )
    if target["verdict"] == "unsure":
        return f"no interval is sure to hold {wanted}. At best, it works {found} {when}."
    if target["verdict"] != "met":
        best = f"With a visit {_every(upkeep)}, it works {found} {when}."
        return f"the target of {wanted} is out of reach of visits alone. {best}"
    if target["any_interval"]:
        return f"even with a visit only {_every(upkeep)}, the network works {found} {when}."
    return (
        f"visit {_every(upkeep)}: the longest interval found at which the network works at least "
        f"{wanted} {when}."
    )


def table(data: Data) -> tuple[list[str], list[list[Any]]]:
    """Return what --csv writes: the network before and after, at the last time."""
    rows = [
        {"design": name, "time_s": data["times_s"][-1]}
        | upkeep_columns(data[name])
        | design_columns(data[name], -1)
        for name in ("before", "after")
    ]
    return list(rows[0]), [list(row.values()) for row in rows]
