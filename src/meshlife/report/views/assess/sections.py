"""The sections of an assessment: what it hangs on, how long it lasts, and what sets that life."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import cast

from meshlife.report.dates import with_date
from meshlife.report.document import Block, Data, Heading, Table, Text, says
from meshlife.report.views import batteries, compare, solar, upkeep, visits
from meshlife.report.views.assess import sun
from meshlife.report.views.unknowns import INVENTED_LIFE
from meshlife.report.wording import (
    amount_with_error,
    chance,
    chance_with_error,
    counted,
    duration,
    duration_with_error,
    listed,
    requirement_clause,
    works_with_error,
)

ROWS = 5
ROWS_BESIDE = 3  # when a what-if or a table of batteries takes part of the screen
NEAR_THE_CEILING = 0.9  # the share of a perfect mesh's life past which relays add little
_NARROW = 0.1  # of a mean life: few guesses are as good


def required(data: Data) -> str:
    """Return the requirement as a clause."""
    return requirement_clause(data["requirement"], data["network"])


def never_works(data: Data) -> bool:
    """Return whether no figure shows the network working at any time."""
    mttf = data["mttf_s"]
    if (figures := upkeep.long_run(data)) and figures["availability"]["value"] > 0:
        return False
    return all(works["value"] == 0 for works in data["works"]) and not (mttf and mttf["value"] != 0)


def is_rough(data: Data) -> bool:
    """Return whether the mean life rests on a guess, which its narrow interval would hide."""
    mttf = data["mttf_s"]
    if not (data.get("guesses") and mttf["value"] and mttf["high"]):
        return False
    return bool(mttf["high"] < (1 + _NARROW) * mttf["value"])


def is_certain(data: Data) -> bool:
    """Return whether every life of the network has the same, finite length."""
    lives = data["b10_s"], data["median_s"], data["mttf_s"]
    is_exact = all(life["method"] == "exact" and life["value"] for life in lives)
    return is_exact and math.isclose(lives[0]["value"], lives[2]["value"])


def what_if(data: Data) -> Iterator[Block]:
    """Yield the network beside itself without some nodes, if that was asked."""
    if "what_if" in data:
        yield Heading(f"What changes {data['what_if']['designs'][1]['name']}")
        yield from compare.tables({**data["what_if"], "times_asked": says(data, "times_asked")})


def node_name(node: Data) -> str:
    """Return what a sentence calls a node."""
    name = listed([node["name"]])
    return f"node {name}" if name.isdigit() else name


def _part(part: Data) -> str:
    return f"link {listed([part['name']])}" if "link" in part else node_name(part)


def moment(seconds: float) -> str:
    """Return a time since the start."""
    return duration(seconds) if seconds else "the start"


def size_line(data: Data) -> Text:
    """Return the counts of nodes, links and hops, and the sinks' names."""
    facts, summary = data["network"], data["summary"]
    sinks = listed(summary["sink_names"], 3, len(facts["sinks"]))
    parts = [
        f"{counted(facts['nodes'], 'node')} ({facts['sensing']:,} counted)",
        counted(facts["links"], "link"),
        f"{'sink' if len(facts['sinks']) == 1 else 'sinks'} {sinks}" if sinks else "no sink",
    ]
    if summary["most_hops"]:
        parts.append(f"up to {counted(summary['most_hops'], 'hop')}")
    return Text(f"{', '.join(parts)}.", aside=True)


def newly_cut_off(data: Data) -> Data:
    """Return whom a what-if cuts off. An older result cannot tell them from those that were."""
    dark: Data = data["what_if"].get("newly_cut_off", data["summary"]["cut_off_already"])
    return dark


def cut_off(data: Data) -> Iterator[Block]:
    """Yield who has no path even while all else works."""
    dark = data["summary"]["cut_off_already"]
    if dark["count"]:
        when = data["what_if"]["designs"][1]["name"] if "what_if" in data else "already"
        old = dark["count"] - newly_cut_off(data)["count"] if "what_if" in data else 0
        before = f", {old:,} of them already" if old else ""
        yield Heading(f"Cut off {when}: {counted(dark['count'], 'node')}{before}")
        lack = "a path to a sink" if data["network"]["sinks"] else "a link to the largest cluster"
        who = "these lack" if dark["count"] > 1 else "this one lacks"
        names = listed(dark["names"], 6, dark["count"])
        yield Text(f"Even with no {'other ' * ('what_if' in data)}failure, {who} {lack}: {names}.")


def weak_points(data: Data) -> Iterator[Block]:
    """Yield the nodes that most others hang on."""
    summary = data["summary"]
    points = summary["weak_points"][: ROWS_BESIDE if "what_if" in data else ROWS]
    stranding, has_loss = [p for p in points if p["strands"]], solar.tells_instants(data)
    if not has_loss:
        points = [point for point in points if point["strands"] or point.get("pairs_lost")]
    if not points:
        return
    if summary["invented_life"] and stranding and "pairs_lost" not in points[0]:
        points = stranding  # the others would rank by the invented life alone
    columns = {"Node": list(map(label, points))}
    notes = []
    if (more := summary["single_points"] - sum(p["role"] != "sink" for p in stranding)) > 0:
        notes.append(f"{more:,} more can cut others off (--csv lists all).")
    if any(point.get("pairs_lost") for point in points):
        columns["Pairs lost"] = [f"{point['pairs_lost']:,}" for point in points]
        notes.append("Pairs lost: the pairs of other nodes that can talk only through it.")
    if has_loss and (not summary["invented_life"] or len(stranding) < len(points)):
        columns["Expected loss"] = [amount_with_error(point["loss"]) for point in points]
        when = f" at {moment(data['loss_time_s'])}" if summary["ages"] else ""
        notes.append(
            f"Expected loss: how many others report only thanks to it{when}, as parts fail."
        )
    align = "l" + "r" * (len(columns) - 1)
    if stranding:
        columns["Dark without it"] = list(map(_stranded, points))
    if summary["leaves_rejoin"] and any(point["stranded_leaves"] for point in points):
        notes.append("A stranded end device loses its parent, and is dark until it rejoins.")
    if stranding:
        yield Heading("What it hangs on")
    elif "delivery" in data["requirement"]:
        yield Heading("No single node takes another's last path. These matter most to delivery")
    else:
        yield Heading("No single node cuts off another. These matter most once others have failed")
    yield Table(list(columns), list(zip(*columns.values(), strict=True)), align + "l")
    if notes:
        yield Text(" ".join(notes), aside=True)


def worst_point(data: Data) -> Data | None:
    """Return the relay that strands most others, or else the sink that does, or else None."""
    stranding = [point for point in data["summary"]["weak_points"] if point["strands"]]
    return max(stranding, key=lambda p: (p["role"] != "sink", p["strands"]), default=None)


def single_point_sinks(data: Data) -> int:
    """Return how many of several sinks strand a node. An older result has only those it lists."""
    summary = data["summary"]
    known = sum(point["role"] == "sink" for point in summary["weak_points"] if point["strands"])
    return int(summary.get("single_point_sinks", known))


def label(point: Data, *, noun: bool = False) -> str:
    """Return what a table calls a weak point. With `noun`, a bare number is "node 7"."""
    name = node_name(point) if noun else listed([point["name"]])
    if point["role"] == "sink":
        return f"{name} (sink)"
    return f"{name} (silent)" if point.get("silent") else name


def _stranded(point: Data) -> str:
    if not point["strands"]:
        return "none, while all else works"
    return f"{point['strands']:,}: {listed(point['stranded'], 5, point['strands'])}"


def life(data: Data) -> Iterator[Block]:
    """Yield how long the network works or, if nothing ages, who is exposed."""
    summary, mttf = data["summary"], data["mttf_s"]
    if never_works(data):
        if "sun" not in data and (ceiling := data["mttf_ceiling_s"]) and ceiling["value"] == 0:
            lack = "cover too little" if "cover" in data["requirement"] else "are not enough"
            yield Text(f"More links would not help: the usable nodes {lack}.")
        elif "what_if" not in data and "delivery" not in data["requirement"]:
            yield Text("meshlife improve finds the relays or links that would join more nodes.")
    elif "maintenance" in data:
        yield from visits.blocks(data)
    elif "sun" in data:
        yield from sun.blocks(data)
        if solar.tells_instants(data):
            yield _over_time(data)
        yield from sun.darkest(data)
    elif not summary["ages"]:
        dark = amount_with_error(data["cut_off"][0])
        yield Heading("Who is exposed")
        yield Text(f"Working nodes cut off, on average: {dark}. {exposed(data)}".strip())
        yield from smallest_cuts(data)
    else:
        invented = summary["invented_life"]
        as_stated = ", with the inputs as stated" if "plausible" in data else ""
        yield Heading(f"How long, on {INVENTED_LIFE}" if invented else f"How long{as_stated}")
        if mttf is not None and (invented or mttf["value"] is not None):
            yield Text(f"Required: {required(data)}.")
        if mttf is not None:
            yield Text(_life_sentence(data))
        yield _over_time(data)
        if mttf is not None and "what_if" not in data and (cause := _cause(data)):
            yield Text(cause)


def exposed(data: Data) -> str:
    """Return a sentence on the nodes that are least likely to report, if there are any."""
    nodes = [f"{node_name(n)} ({_roughly(n['reach'])})" for n in data["summary"]["exposed"]]
    return f"Least likely to report: {', '.join(nodes)}." if nodes else ""


def _roughly(reach: Data) -> str:
    return chance(reach["value"]) if reach["value"] else chance_with_error(reach)


def _life_sentence(data: Data) -> str:
    """Give the early and the typical life, as the fate of so many networks like this one."""
    early, typical = data["b10_s"], data["median_s"]
    mean = ""
    if data["summary"]["invented_life"] or is_rough(data):
        mean = f"Mean life {duration_with_error(data['mttf_s'])}. "
    if is_certain(data):
        return (
            f"{mean}Nothing is left to chance: it always fails after {duration(typical['value'])}."
        )
    if early["value"] is None:
        return f"{mean}The chance that it ever fails is under 10%."
    if typical["value"] == 0:
        life = duration_with_error(data["mttf_s"])
        return (
            f"Half or more of such networks fail from the start. With those, mean life is {life}."
        )
    first = f"within {duration_with_error(early)}" if early["value"] else "from the start"
    half = "never do" if typical["value"] is None else f"within {duration_with_error(typical)}"
    return f"{mean}Of such networks, one in ten fails {first}, and half {half}."


def _over_time(data: Data) -> Table:
    rows = [
        [
            with_date(data, time, moment(time).removeprefix("the ")),
            works_with_error(works, fails),
            amount_with_error(dark),
        ]
        for time, works, fails, dark in zip(
            data["times_s"], data["works"], data["fails"], data["cut_off"], strict=True
        )
    ]
    return Table(["At", "Chance it works", "Working nodes cut off"], rows)


def what_sets_the_life(data: Data) -> str:
    """Say whether the layout or the nodes themselves set the life, if that is known."""
    share = data["summary"]["share_of_ceiling"]
    if share is None:
        return ""
    if share >= NEAR_THE_CEILING:
        gain = f"{1 / share - 1:.0%} longer" if share < 0.99 else "hardly longer"
        return f"The layout does not set this: a perfect mesh would last {gain}."
    blame = "The layout sets this" if share < 0.6 else "The layout and the nodes both set this"
    ceiling = duration(data["mttf_ceiling_s"]["value"], 2)
    wired = "each wired to a sink" if data["network"]["sinks"] else "all wired together"
    return f"{blame}: the same nodes, {wired}, would last about {ceiling}."


def common_cause(data: Data) -> Data | None:
    """Return the sink or shock that is decisive in most failures, if the exact engine found one."""
    for part in data["summary"].get("critical", ())[:1]:
        is_common = "shock" in part or part.get("node") in data["network"]["sinks"]
        if is_common and part["criticality"] > 0.5:
            return cast(Data, part)
    return None


def blame(data: Data) -> str:
    """Return a sentence on that sink or shock, or ""."""
    if (part := common_cause(data)) is None:
        return ""
    noun = "shock" if "shock" in part else "sink"
    return f"The {noun} {listed([part['name']])} causes most of its failures."


def _cause(data: Data) -> str:
    sentences = [blame(data), what_sets_the_life(data)]
    if (first := data["first_cut_off_s"])["value"]:
        sentences.append(
            f"A working node is typically first cut off after {duration_with_error(first)}."
        )
    return " ".join(filter(None, sentences))


def smallest_cuts(data: Data) -> Iterator[Block]:
    """Yield the fewest failures that break the network, where they are known."""
    cuts = data.get("smallest_cuts", {"sets": []})
    if not cuts["sets"] or not (size := len(cuts["sets"][0])):
        return
    sets = [listed(list(map(_part, cut)), 6) for cut in cuts["sets"][: 1 if size > 3 else 3]]
    more = ", among other ways" if len(cuts["sets"]) > len(sets) or not cuts["complete"] else ""
    lead = "One failure is" if size == 1 else f"{size} failures together are"
    yield Text(f"{lead} enough to break it: {'; or '.join(sets)}{more}.")
    if parts := data["summary"].get("critical"):
        shares = ", ".join(f"{_part(part)} {chance(part['criticality'])}" for part in parts)
        yield Text(f"Share of its failures that mending one part would end: {shares}.")


def _design_rules(rules: Data, single_points: int) -> Iterator[Block]:
    """Yield each design rule with its verdict."""
    yield Heading(f"Design rules: {'all pass' if rules['passed'] else 'NOT all pass'}")
    rows = [[c["rule"], "pass" if c["passed"] else "FAIL", c["found"]] for c in rules["checks"]]
    yield Table(["", "", ""], rows, "lll")
    yield from (Text(check["remedy"]) for check in rules["checks"] if "remedy" in check)
    if rules["passed"] and single_points:
        hangs_on = counted(single_points, "single node")
        yield Text(f"The rules look only at the layout. This network still hangs on {hangs_on}.")


def polynomial(data: Data) -> Iterator[Block]:
    """Yield the counts of working states, if they were asked for."""
    if "polynomial" in data:
        over, counts = data["polynomial"]["over"], data["polynomial"]["counts"]
        yield Heading(f"Working states with k {over} up")
        yield Text(
            ", ".join(f"N{k} = {count}" for k, count in enumerate(counts) if count) or "None."
        )


def others(data: Data) -> Iterator[Block]:
    """Yield the sections that only some assessments have."""
    if "rules" in data:
        yield from _design_rules(data["rules"], data["summary"]["single_points"])
    yield from polynomial(data)
    yield from batteries.blocks(data)
