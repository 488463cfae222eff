"""What one screen shows of an assessment, the most important first."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from operator import itemgetter

from meshlife.report.document import Block, Data, Heading, Table, Text
from meshlife.report.views import batteries, visits
from meshlife.report.views.assess import sections
from meshlife.report.wording import (
    amount_with_error,
    counted,
    duration,
    gain_with_error,
    listed,
    works_with_error,
)

_MOST_TIMES = 8
_NAMES_WIDTH = 52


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
        yield Text(f"Cut off {when}: {_few(dark['names'], dark['count'])}.")


def _rules(rules: Data) -> Iterator[Block]:
    failed = [check for check in rules["checks"] if not check["passed"]]
    passed = len(rules["checks"]) - len(failed)
    if not failed:
        yield Text(f"All {passed} design rules pass. They look only at neighbours.")
        return
    yield Text(f"Of {counted(len(rules['checks']), 'design rule')}, {passed} pass. These FAIL:")
    yield Table(["", ""], [[check["rule"], check["found"]] for check in failed], "ll")


def _figures(data: Data) -> Iterator[Block]:
    if sections.never_works(data):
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
    if "what_if" in data and (gain := data["what_if"]["designs"][1]["gain"]["mttf_s"]):
        yield Text(f"Change in mean life: {gain_with_error(gain, duration)}.")
    yield Text(f"Chance it works: {'; '.join(_chances(data)[:_MOST_TIMES])}.")
    if mttf is not None and "what_if" not in data and (limit := sections.what_sets_the_life(data)):
        yield Text(limit)


def _chances(data: Data) -> list[str]:
    """Return the chance at each time. Times that follow each other with one chance share it."""
    figures = map(works_with_error, data["works"], data["fails"])
    phrases = []
    for figure, run in itertools.groupby(zip(figures, data["times_s"], strict=True), itemgetter(0)):
        first, *later = (sections.moment(time) for _, time in run)
        phrases.append(f"{figure} from {first} to {later[-1]}" if later else f"{figure} at {first}")
    return phrases


def _weak_points(data: Data) -> Iterator[Block]:
    """Yield the nodes whose failure alone cuts others off or, failing those, that matter most."""
    summary = data["summary"]
    points = summary["weak_points"]
    stranding = sorted((p for p in points if p["strands"]), key=lambda p: -p["strands"])
    if stranding:
        shown = stranding[: sections.ROWS_BESIDE if "replace_first" in data else sections.ROWS]
        more = summary["single_points"] - sum(point["role"] != "sink" for point in shown)
        more += sum(point["role"] == "sink" for point in stranding[len(shown) :])
        yield Heading("What it hangs on")
        yield Table(["", ""], list(map(_dark_without, shown)), "ll", omitted=more)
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


def _dark_without(point: Data) -> list[str]:
    count, names = point["strands"], point["stranded"]
    without = f"Without {sections.label(point, noun=True)}"
    if count == 1:
        return [without, f"{sections.node_name({'name': names[0]})} goes dark"]
    return [without, f"{count:,} go dark: {_few(names, count)}"]


def _few(names: list[str], total: int) -> str:
    """Return as many of the names as leave room on a line, and one at least."""
    phrases = [listed(names, most, total) for most in (4, 3, 2, 1)]
    return next((phrase for phrase in phrases if len(phrase) <= _NAMES_WIDTH), phrases[-1])
