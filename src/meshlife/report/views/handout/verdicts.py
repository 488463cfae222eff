"""Each requirement and each design rule, as pass or fail."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from typing import NamedTuple

from meshlife.report.document import Block, Data, Heading, Table, Text
from meshlife.report.views import cases, requirements
from meshlife.report.views.handout import figures
from meshlife.report.views.handout.figures import Figure
from meshlife.report.wording import counted, joined, listed

REQUIREMENTS, RULES = Heading("Requirements"), Heading("Design rules")


class _Verdict(NamedTuple):
    word: str
    one: str  # what one requirement does
    several: str
    meaning: str = ""


#: By a requirement's standing, the worst first.
_VERDICTS = {
    "missed": _Verdict("FAIL", "fails", "fail"),
    "missed as stated": _Verdict(
        "FAIL as stated",
        "fails as stated",
        "fail as stated",
        "it fails with the inputs as given, but could pass within their uncertainty",
    ),
    "unsure": _Verdict(
        "UNSURE",
        "is too close to call",
        "are too close to call",
        "the forecast is too close to the target to tell",
    ),
    "not judged": _Verdict(
        "NOT JUDGED",
        "cannot be judged",
        "cannot be judged",
        "it depends on how long the devices last, which is not known",
    ),
    "met as stated": _Verdict(
        "PASS only as stated",
        "passes only as stated",
        "pass only as stated",
        "it passes with the inputs as given, but could fail within their uncertainty",
    ),
    "met": _Verdict("PASS", "passes", "pass"),
    "no target": _Verdict("No target", "", "", "no level was set to pass or fail by"),
}
_MEASURES = {"availability": "Uptime", "mttf": "Average life", "b10": "9 in 10 last"}
_MOST_CAUSES = 3


def _standing(one: Data, data: Data) -> str:
    state = requirements.standing(one)
    return "not judged" if state == "unsure" and data["summary"]["invented_life"] else state


def has_own_main(data: Data) -> bool:
    """Return whether the main requirement is of interest: it is the user's, or the only one."""
    return not data.get("requirements") or data["summary"].get("requirement_stated", True)


def worst_first(data: Data) -> list[Data]:
    """Return the named requirements, in the order of their verdicts."""
    order = list(_VERDICTS)
    return sorted(data.get("requirements", ()), key=lambda one: order.index(_standing(one, data)))


def tally(data: Data) -> str:
    """Return how the targets stand, as a clause. Empty if there is none."""
    judged = [one for one in worst_first(data) if one["target"]]
    clauses = []
    for state, group in itertools.groupby(judged, lambda one: _standing(one, data)):
        names, verdict = [f"“{listed([one['name']])}”" for one in group], _VERDICTS[state]
        if len(names) == 1:
            clauses.append(f"the requirement {names[0]} {verdict.one}")
        elif len(names) == 2:
            clauses.append(f"the requirements {joined(names)} {verdict.several}")
        else:
            clauses.append(f"{len(names)} requirements {verdict.several}")
    return joined(clauses) if clauses else ""


def rules_tally(data: Data) -> str:
    """Return how the design rules stand, as a clause. Empty if none was checked."""
    if not (checks := data.get("rules", {}).get("checks")):
        return ""
    if failed := sum(not check["passed"] for check in checks):
        return f"the layout breaks {failed} of {counted(len(checks), 'design rule')}"
    return "the layout passes every design rule"


def blocks(data: Data) -> Iterator[Block]:
    """Yield the requirements, and any design rules."""
    named = worst_first(data)
    shown = [*named, requirements.main(data)] if has_own_main(data) else named
    yield REQUIREMENTS
    columns = ["Verdict", "Requirement", "Measure", "Target", *figures.columns(data)]
    rows = [_row(one, data) for one in shown]
    yield figures.without_empty_columns(Table(columns, rows, "lllrrr"))
    missed = [one for one in named if one["target"] and one["target"]["verdict"] == "missed"]
    yield from (Text(cause) for one in missed[:_MOST_CAUSES] if (cause := _cause(one)))
    used = [_VERDICTS[state] for state in dict.fromkeys(_standing(one, data) for one in shown)]
    if meanings := [f"{one.word}: {one.meaning}." for one in used if one.meaning]:
        yield Text(" ".join(meanings), aside=True)
    if checks := data.get("rules", {}).get("checks"):
        yield RULES
        yield Table(["Verdict", "Rule", "Found"], list(map(_rule, checks)), "lll")
        yield Text("The rules look only at the layout, not at failures.", aside=True)


def _rule(check: Data) -> list[str]:
    found = check["found"].replace("without --report-every", "with no stated reporting interval")
    return ["PASS" if check["passed"] else "FAIL", _capitalised(check["rule"]), found]


def _capitalised(text: str) -> str:
    return text[0].upper() + text[1:]


def _row(one: Data, data: Data) -> list[str]:
    target = one["target"]
    measure, figure = _measured(one, data)
    if data["summary"]["invented_life"] and _standing(one, data) in {"not judged", "no target"}:
        figure, measure = Figure("", ""), measure if target else ""
    return [
        _VERDICTS[_standing(one, data)].word,
        f"{listed([one['name']])}: {figures.condition(one)}",
        measure,
        requirements.target_words(target) if target else "",
        *figure,
    ]


def _measured(one: Data, data: Data) -> tuple[str, Figure]:
    """Return what a requirement is measured by, and that figure."""
    key, ranges = requirements.figure_of(one), one["plausible"] or {}
    if key == "availability":
        return _MEASURES[key], figures.share(one[key], ranges.get(key))
    if key in _MEASURES:
        return _MEASURES[key], figures.life(one[f"{key}_s"], ranges.get(f"{key}_s"))
    moment = f" {figures.when(data, data['times_s'][-1])}" if data["summary"]["ages"] else ""
    span = ranges["works"][-1] if ranges else None
    return f"Chance{moment}", figures.share(one["works"][-1], span)


def _cause(one: Data) -> str:
    name, dark, share = listed([one["name"]]), one["cut_off_already"], one["cut_off_share"]
    if dark["count"]:
        names = listed(dark["names"], 3, dark["count"])
        return f"Why “{name}” fails: there is no connection to {names}."
    if share is None:
        return ""
    return (
        f"Why “{name}” fails: of its silent devices, {cases.share(1 - share)} are out of order "
        f"or out of power themselves, and {cases.share(share)} have lost their connection."
    )
