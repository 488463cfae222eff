"""What one screen shows of an assessment, the most important first."""

from __future__ import annotations

from collections.abc import Iterator

from meshlife.report.document import Block, Data, Table, Text
from meshlife.report.views import batteries, compare, visits
from meshlife.report.views.assess import sections
from meshlife.report.wording import (
    amount_with_error,
    counted,
    listed,
    works_with_error,
)

_MOST_TIMES = 5


def brief(data: Data) -> Iterator[Block]:
    """Yield what was asked for by name, what decides the answer, and the weak points.

    An invented life decides every figure over time, so then only the map speaks.
    """
    summary = data["summary"]
    yield sections.size_line(data)
    yield from _cut_off(data)
    if "rules" in data:
        yield from _rules(data["rules"])
    yield from sections.polynomial(data)
    if summary["invented_life"]:
        yield Text(
            "No life was stated, so this is what the map alone can tell (--node-life).", True
        )
    else:
        yield from _figures(data)
    yield from _weak_points(data)
    yield from batteries.brief(data)
    for note in data["notes"]:
        if note["kind"] == "assumption":
            yield Text(note["text"], aside=True)


def _cut_off(data: Data) -> Iterator[Block]:
    dark = data["summary"]["cut_off_already"]
    if dark["count"]:
        when = data["what_if"]["designs"][1]["name"] if "what_if" in data else "already"
        yield Text(f"Cut off {when}: {listed(dark['names'], 4, dark['count'])}.")


def _rules(rules: Data) -> Iterator[Block]:
    failed = [check for check in rules["checks"] if not check["passed"]]
    passed = len(rules["checks"]) - len(failed)
    if not failed:
        yield Text(f"All {passed} design rules pass. They look only at neighbours.")
        return
    yield Text(f"Of {counted(len(rules['checks']), 'design rule')}, {passed} pass. These FAIL:")
    yield Table(["", ""], [[check["rule"], check["found"]] for check in failed], "ll")


def _figures(data: Data) -> Iterator[Block]:
    if "what_if" in data:
        yield from compare.tables(data["what_if"])
    elif sections.never_works(data):
        yield from sections.life(data)
    elif "maintenance" in data:
        yield from visits.brief(data)
    elif not data["summary"]["ages"]:
        dark = amount_with_error(data["cut_off"][0])
        yield Text(f"Working nodes cut off, on average: {dark}. {sections.exposed(data)}".strip())
        yield from sections.smallest_cuts(data)
    else:
        yield from _life(data)


def _life(data: Data) -> Iterator[Block]:
    mttf = data["mttf_s"]
    if mttf is not None and mttf["value"] is not None:
        yield Text(f"Required: {sections.required(data)}.")
    chances = [
        f"{works_with_error(works, fails)} at {sections.moment(time)}"
        for time, works, fails in zip(data["times_s"], data["works"], data["fails"], strict=True)
    ]
    yield Text(f"Chance it works: {listed(chances, _MOST_TIMES)}.")
    if mttf is not None and (limit := sections.what_sets_the_life(data)):
        yield Text(limit)


def _weak_points(data: Data) -> Iterator[Block]:
    """Yield the nodes whose failure alone cuts others off or, failing those, that matter most."""
    summary = data["summary"]
    points = summary["weak_points"]
    stranding = sorted((p for p in points if p["strands"]), key=lambda p: -p["strands"])
    if stranding:
        shown = stranding[: sections.ROWS_BESIDE if "replace_first" in data else sections.ROWS]
        more = summary["single_points"] - sum(point["role"] != "sink" for point in shown)
        more += sum(point["role"] == "sink" for point in stranding[len(shown) :])
        rows = [[sections.label(point), sections.stranded_by(point, 3)] for point in shown]
        yield Table(["It hangs on", "Dark without it"], rows, "ll", omitted=more)
        if summary["leaves_rejoin"] and any(point["stranded_leaves"] for point in shown):
            yield Text(
                "End devices go dark only until they find another parent, if they can.", True
            )
    elif pairs := [p for p in points if p.get("pairs_lost")]:
        names = [f"{listed([p['name']], 1)} ({p['pairs_lost']:,})" for p in pairs[:3]]
        yield Text(f"Pairs that can talk only through one node: {', '.join(names)}.")
    elif points and not summary["invented_life"]:
        names = [point["name"] for point in points[:3]]
        yield Text(
            f"No node alone cuts off another. Once others fail, it hangs on {listed(names)}."
        )
