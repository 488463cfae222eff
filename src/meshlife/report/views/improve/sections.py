"""The parts of a plan's whole summary: what limits it, its steps, and its figures."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from meshlife.report.document import Block, Data, Heading, Table, Text
from meshlife.report.views.improve.phrases import (
    advised,
    aims_at_single_points,
    at_time,
    difference,
    figure_name,
    gain_text,
    gain_with_unit,
    hardly_any_cut_off,
    judged_too_early,
    money,
    nodes_can_fail,
    other_kinds,
    place_in_times,
    was_interrupted,
    what,
    with_sinks_lost,
)
from meshlife.report.views.unknowns import ROUGH_DIGITS
from meshlife.report.wording import (
    amount_with_error,
    chance,
    chance_with_error,
    counted,
    duration,
    duration_with_error,
    is_noise,
    listed,
    requirement_clause,
    works_with_error,
)


def why_none(data: Data) -> Iterator[Block]:
    """Say what to try next, when there is neither a change nor a target."""
    if data["changes"] or data["target"] or judged_too_early(data) or was_interrupted(data):
        return
    if data["goal"]["figure"] == "delivery" or not hardly_any_cut_off(data):
        yield Text(f"Allow more changes, other kinds ({other_kinds(data)}) or other --sites.")
    elif nodes_can_fail(data) and "upgrade" not in data["search"]["candidates"]:
        yield Text("The layout is not what limits it. For better nodes, try --upgrade 3.")


def obstacle(data: Data) -> Iterator[Block]:
    """Say what keeps a plan from its target."""
    target = data["target"]
    if target is None or target["verdict"] == "met":
        return
    shows = {
        "works": chance_with_error,
        "delivery": chance_with_error,
        "cut_off": amount_with_error,
    }
    show, search = shows.get(data["goal"]["figure"], duration_with_error), data["search"]
    if target["verdict"] == "unsure":
        yield Text(f"The plan gives {show(target['reached'])}. More --runs would tell.")
        return
    if (limit := target["limited_by"]) is None:
        return
    if limit == "nodes":
        ceiling = show(target["ceiling"])
        if data.get("plausible") and show is duration_with_error:
            ceiling = f"{duration(target['ceiling']['value'], ROUGH_DIGITS)} on the stated inputs"
        sentences = [
            f"The nodes themselves limit it: even each wired to a sink, they would give "
            f"{ceiling}. That takes better nodes."
        ]
    elif limit == "budget":
        sentences = [f"The budget of {money(search['budget'])} limits it."]
    elif limit == "count":
        most = counted(search["most_changes"], "change")
        sentences = [f"The limit of {most} holds it back: allow more, or other kinds."]
    elif search["removing"]:
        sentences = ["Leave --remove out to find what would meet it."]
    else:
        sentences = ["No other change on offer gains much: allow more, other kinds or other sites."]
    if (vital := target["single_points"])["count"] and limit != "nodes":
        sentences.append(f"Others still hang on: {listed(vital['names'], 4, vital['count'])}.")
    yield Text(" ".join(sentences))


def worst_loss(data: Data) -> Iterator[Block]:
    """Say which sinks are missed most after the plan, and what arrives while all are there."""
    if (worst := data.get("worst_loss")) and worst["sinks"]:
        share = data["after"]["delivery"]["share"][place_in_times(data)]["value"]
        stated = "On the stated inputs, the" if data.get("plausible") else "The"
        steps = {c["name"]: f" (step {n})" for n, c in enumerate(data["changes"], 1)}
        names = listed([name + steps.get(name, "") for name in worst["sinks"]])
        yield Text(
            f"{stated} worst loss is that of {names}. Then {chance(worst['after']['value'])} of "
            f"reports arrive, against {chance(share)} with all sinks."
        )


def single_points(data: Data, *, always: bool = False) -> Iterator[Block]:
    """Name the single points of failure now and after the worthwhile steps, if there are any."""
    if not (found := data.get("single_points")):
        return
    before, after, unreached = (
        listed(found[key]["names"], 3, found[key]["count"]) if found[key]["count"] else ""
        for key in ("before", "after", "unreached")
    )
    if not (always or before or after or unreached):
        return
    likely = " on likely links" * found["on_likely_links"]
    text = f"Single points of failure{likely}: {before or 'none'}"
    if not advised(data):
        text += "."
    elif after == before:
        text += ", before and after."
    else:
        text += f" today; with the plan, {after or 'none'}."
    if unreached:
        text += f" No path{likely}: {unreached}."
    if after and not aims_at_single_points(data):
        text += " --goal single_points aims at those."
    elif aims_at_single_points(data) and (after or unreached):
        text += " Allow more relays and, if you narrowed the sites, more land."
    yield Text(text)


def _step_effect(data: Data, change: Data) -> str:
    if change["needs_later"]:
        return "with a later one"
    if data["search"]["fails_outright"] and change["benefit_count"]:
        return "more nodes reach"
    return gain_with_unit(data, change["gain"])


def _who(data: Data, change: Data, most: int) -> str:
    """Return who gains. Where the gain is noise, so are the names."""
    if change["within_noise"] and not data["search"]["fails_outright"]:
        return ""
    return listed([node["name"] for node in change["benefits"]], most, change["benefit_count"])


def step_table(data: Data, changes: Sequence[Data], more: dict[str, list[str]]) -> Table:
    """Return these steps under their numbers in the plan, with `more` columns unless empty."""
    priced = any(change["cost"] is not None for change in changes)
    unpriced = "no price" if priced else ""
    columns = {
        "": [str(data["changes"].index(change) + 1) for change in changes],
        "Change": [what(data, change) for change in changes],
        "Cost": [unpriced if c["cost"] is None else money(c["cost"]) for c in changes],
        **more,
    }
    shown = {title: cells for title, cells in columns.items() if any(cells)}
    align = "".join("r" if title in {"", "Cost"} else "l" for title in shown)
    return Table(list(shown), list(zip(*shown.values(), strict=True)), align)


def gain_columns(data: Data, changes: Sequence[Data], most_names: int = 2) -> dict[str, list[str]]:
    """Return what each of these steps gains, and for whom."""
    return {
        "Effect": [_step_effect(data, change) for change in changes],
        "Who benefits": [_who(data, change, most_names) for change in changes],
    }


def how_searched(data: Data) -> str:
    """Return whether a better plan may have been missed."""
    search = data["search"]
    offered = counted(sum(search["candidates"].values()), "possible change")
    if sites := search.get("sites"):
        offered += (
            f" ({counted(sites['traced'], 'site')} traced, {sites['shortlisted']:,} shortlisted)"
        )
    if not search["tried_all"]:
        return f"Best found, from {offered}: not every plan was tried."
    noise = "" if search["method"] == "exact" else " (on simulated lives)"
    return f"Every plan from {offered} was tried{noise}."


def steps(data: Data) -> Iterator[Block]:
    """Yield every step of the best plan, worthwhile or not."""
    changes, search = data["changes"], data["search"]
    if changes:
        columns, good = gain_columns(data, changes), advised(data)
        if len(good) < len(changes):
            columns["Worthwhile"] = ["yes" if change in good else "no" for change in changes]
        yield Heading("In this order" if good else "The best plan found")
        yield step_table(data, changes, columns)
    elif data["target"] and data["target"]["verdict"] == "met" and not search["removing"]:
        return
    effect = f"Effect: on {figure_name(data)}, after the changes above it. " * bool(changes)
    few = 0 < len(changes) < (search["most_changes"] or 0) <= 10 and not data["target"]
    is_whole = search["budget"] is None and "cut_short" not in search
    more = " No other change on offer adds much." if few and is_whole else ""
    yield Text(effect + how_searched(data) + more, aside=True)


def required(data: Data) -> Text:
    """Return what counts as working."""
    after = data["after"]
    clause = requirement_clause(after["requirement"], after["network"])
    return Text(f"It works while {clause}.", aside=True)


def figures(data: Data) -> Table:
    """Return the network before and after the whole plan."""
    place, sides = place_in_times(data), (data["before"], data["after"])
    when, gain = at_time(data, data["times_s"][place]), data["after"]["gain"]
    own = {data["goal"]["figure"]: gain_text(data, data["gain"])}
    with_a_loss = own.pop("delivery") if data.get("worst_loss") else ""

    def change(figure: str, estimate: Data | None) -> str:
        if not data["changes"]:
            return "none"
        if figure in own or estimate is None:
            return own.get(figure, "")
        noise = is_noise(estimate) and estimate["method"] != "exact"
        return "within noise" if noise else difference(figure, estimate)

    rows = [
        [
            f"Nodes cut off{when}",
            *(amount_with_error(side["cut_off"][place]) for side in sides),
            change("cut_off", gain["cut_off"][place]),
        ],
        [
            f"Works{when}",
            *(works_with_error(side["works"][place], side["fails"][place]) for side in sides),
            change("works", gain["works"][place]),
        ],
    ]
    if gain.get("delivery"):
        shares = (chance_with_error(side["delivery"]["share"][place]) for side in sides)
        more = change("delivery", gain["delivery"]["share"][place])
        rows.append([f"Reports that arrive{when}", *shares, more])
    if worst := data.get("worst_loss"):
        shares = (chance_with_error(worst[side]) for side in ("before", "after"))
        rows.append([f" {with_sinks_lost(data)}", *shares, with_a_loss])
    if data["ages"]:
        lives = (duration_with_error(side["mttf_s"]) for side in sides)
        mark = " (invented)" * data["invented_life"]
        rows.append([f"Mean life{mark}", *lives, change("mttf", gain["mttf_s"])])
    if "b10" in own:
        rows.append(["B10 life", *(duration_with_error(s["b10_s"]) for s in sides), own["b10"]])
    return Table(["", "Before", "After", "Change"], rows, "lrrl")
