"""What one screen shows of an assessment, the most important first."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from operator import itemgetter

from meshlife.report.dates import since, with_date
from meshlife.report.document import Block, Data, Heading, Table, Text, says
from meshlife.report.views import (
    batteries,
    calendar,
    latency,
    lorawan,
    requirements,
    solar,
    upkeep,
    visits,
)
from meshlife.report.views.assess import budget, delivery, plausible, sections, sun, work_order
from meshlife.report.views.assess.headline import beside_delivery
from meshlife.report.views.assess.next_step import next_step
from meshlife.report.views.unknowns import MAP_ALONE
from meshlife.report.wording import (
    amount_with_error,
    counted,
    duration,
    gain_with_error,
    listed,
    points,
    works_with_error,
)

_MOST_TIMES = 12
_POLYNOMIAL_WIDTH = 500
_NAMES_WIDTH = 52


def brief(data: Data) -> Iterator[Block]:
    """Yield what was asked for by name, what decides the answer, and the weak points.

    An invented life decides every figure over time, so then only the map speaks.
    """
    summary = data["summary"]
    yield sections.size_line(data)
    if paths := beside_delivery(data):
        yield Text(paths)
    yield from _cut_off(data)
    if not summary["invented_life"]:
        yield from budget.brief(data)
    yield from work_order.brief(data)
    if "rules" in data:
        yield from _rules(data["rules"])
    yield from _polynomial(data)
    if summary["invented_life"]:
        is_a_bare_count = data["requirement"].keys() <= {"at_least", "cluster"}
        if not is_a_bare_count and not sections.never_works(data):
            yield Text(f"Required: {sections.required(data)}.")
        yield MAP_ALONE
    elif plausible.leads(data):
        yield from _ranges(data)
    else:
        yield from _figures(data)
    yield from calendar.of_assessment(data, ranged=plausible.leads(data))
    yield from delivery.brief(data)
    yield from delivery.policies(data)
    yield from lorawan.brief(data)
    yield from latency.brief(data)
    weak_points = _weak_points(data)
    cells = batteries.brief(data, plausible.cells(data) if plausible.leads(data) else None)
    if sum(policy.get("named", False) for policy in data.get("routing", [])) > 1:
        yield from (*cells, *weak_points)
    else:
        yield from (*weak_points, *cells)
    for note in data["notes"]:
        if note["kind"] == "assumption":
            yield Text(note["text"], aside=True)


def _required(data: Data) -> Iterator[Block]:
    """Yield what counts as working, unless it has been said beside the named requirements."""
    if not requirements.lead(data):
        yield Text(f"Required: {sections.required(data)}.")


def _cut_off(data: Data) -> Iterator[Block]:
    dark, when = data["summary"]["cut_off_already"], "already"
    if "what_if" in data and (newly := sections.newly_cut_off(data))["count"]:
        dark, when = newly, data["what_if"]["designs"][1]["name"]
    if dark["count"]:
        yield Text(f"Cut off {when}: {_few(dark['names'], dark['count'])}.")


def _rules(rules: Data) -> Iterator[Block]:
    failed = [check for check in rules["checks"] if not check["passed"]]
    passed = len(rules["checks"]) - len(failed)
    if not failed:
        said = f"All {passed} design rules pass. They look only at the layout, not at failures."
        yield Text(said, essential=True)
        return
    checked = counted(len(rules["checks"]), "design rule")
    yield Text(f"Of {checked}, {passed} pass and {len(failed)} FAIL.", essential=True)
    yield Table(["", ""], [[check["rule"], check["found"]] for check in failed], "ll")


def _polynomial(data: Data) -> Iterator[Block]:
    """Yield the counts, unless they would crowd all else off the screen."""
    for block in sections.polynomial(data):
        if isinstance(block, Text) and len(block.text) > _POLYNOMIAL_WIDTH:
            yield Text("The counts are too long for one screen. --full and the JSON have them.")
        else:
            yield block


def _figures(data: Data) -> Iterator[Block]:
    if sections.never_works(data):
        yield from sections.life(data)
    elif upkeep.long_run(data):
        yield from _before_the_change(data)
        yield from _required(data)
        yield from sun.brief(data) if "sun" in data else visits.brief(data)
        if solar.tells_instants(data):
            yield Text(f"Chance it works, from {since(data)}: {_chances(data)}.")
    elif not data["summary"]["ages"]:
        dark = amount_with_error(data["cut_off"][0])
        yield Text(f"Working nodes cut off, on average: {dark}. {sections.exposed(data)}".strip())
        yield from sections.smallest_cuts(data)
    else:
        yield from _life(data)


def _before_the_change(data: Data, lead: str = "Before the change") -> Iterator[Block]:
    if "what_if" not in data:
        return
    before, after = data["what_if"]["designs"]
    said = f"{lead}, it works {upkeep.availability(upkeep.long_run(before)['availability'])}"
    if "sun" in data:
        change = gain_with_error(after["gain"]["availability"], points)
        yield Text(f"{said} of the time. The change under the same weather: {change}.")
    else:
        yield Text(f"{said} of the time.")


def _ranges(data: Data) -> Iterator[Block]:
    """Yield the figures that have a plausible range. The others would claim digits beyond it."""
    if data["plausible"]["figure"] != "works":
        yield from _required(data)
    if "sun" in data:
        yield from _before_the_change(data, "Before the change, and with the inputs as stated")
    elif "what_if" in data and (change := _change_in_life(data["what_if"]["designs"])):
        yield Text(change)
    # The usual times fall just before visits, so their chances would belie the share of time.
    tells_instants = says(data, "times_asked", "sun" not in data) or not upkeep.long_run(data)
    if data["summary"]["ages"] and tells_instants:
        yield Text(f"Chance it works: {_chances(data, plausible.chances(data))}.")
    yield plausible.why(data)
    if not plausible.is_worth_measuring(data) or plausible.measurement(data) != next_step(data):
        yield Text(plausible.beside_the_step(data))
    if cause := sections.blame(data):
        yield Text(cause)
    if "sun" in data:
        yield from sun.brief(data, as_stated=True)


def _change_in_life(designs: list[Data]) -> str:
    before, gain = designs[0]["mttf_s"]["value"], designs[1]["gain"]["mttf_s"]
    if not (before and gain):
        return ""
    return f"With the inputs as stated, the mean life changes by {gain['value'] / before:+.0%}."


def _life(data: Data) -> Iterator[Block]:
    mttf = data["mttf_s"]
    if mttf is not None and mttf["value"] is not None:
        yield from _required(data)
    if "what_if" in data and (gain := data["what_if"]["designs"][1]["gain"]["mttf_s"]):
        yield Text(f"Change in mean life: {gain_with_error(gain, duration)}.")
    yield Text(f"Chance it works: {_chances(data)}.")
    causes = [sections.blame(data), sections.what_sets_the_life(data)]
    if mttf is not None and "what_if" not in data and any(causes):
        yield Text(" ".join(filter(None, causes)))


def _chances(data: Data, spans: Sequence[str] = ()) -> str:
    """Return the chance at each time. Times that follow each other with one chance share it."""
    figures = spans or map(works_with_error, data["works"], data["fails"])
    moments = list(map(sections.moment, data["times_s"]))
    if says(data, "times_asked"):
        moments = [with_date(data, time, sections.moment(time)) for time in data["times_s"]]
    chances = list(zip(figures, moments, strict=True))
    phrases = [
        f"{figure} at {listed([time for _, time in run], _MOST_TIMES)}"
        for figure, run in itertools.groupby(chances[:_MOST_TIMES], itemgetter(0))
    ]
    if later := chances[_MOST_TIMES:]:
        phrases.append(f"--full has {counted(len(later), 'more time')}")
    return "; ".join(phrases)


def _weak_points(data: Data) -> Iterator[Block]:
    """Yield the nodes whose failure alone cuts others off or, failing those, that matter most."""
    summary = data["summary"]
    weak = summary["weak_points"]
    stranding = sorted((p for p in weak if p["strands"]), key=lambda p: -p["strands"])
    has_loss = not summary["invented_life"] and solar.tells_instants(data)
    if stranding:
        shown = stranding[: sections.ROWS_BESIDE if "replace_first" in data else sections.ROWS]
        more = summary["single_points"] + sections.single_point_sinks(data) - len(shown)
        yield Heading("What it hangs on")
        yield Table(["", ""], list(map(_dark_without, shown)), "ll", omitted=more)
        if summary["leaves_rejoin"] and any(point["stranded_leaves"] for point in shown):
            yield Text(
                "End devices go dark only until they find another parent, if they can.", True
            )
    elif pairs := [p for p in weak if p.get("pairs_lost")]:
        names = [f"{listed([p['name']], 1)} ({p['pairs_lost']:,})" for p in pairs[:3]]
        yield Text(f"Pairs that can talk only through one node: {', '.join(names)}.")
    elif weak and has_loss and not delivery.single_points(data)["count"]:
        names = [point["name"] for point in weak[:3]]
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
