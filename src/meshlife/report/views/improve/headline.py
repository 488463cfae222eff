"""The first line of a plan: what is worth buying, under the guesses that decide it."""

from __future__ import annotations

from meshlife.report.document import Data
from meshlife.report.views.improve import plausible
from meshlife.report.views.improve.phrases import (
    advised,
    aims_at_single_points,
    at_time,
    fails_from_the_start,
    figure_name,
    gain_text,
    hardly_any_cut_off,
    has_single_points,
    helps_on_the_map,
    judged_too_early,
    money,
    noise_may_hide_a_gain,
    on_offer,
    only_upgrades,
    purchase,
    target_value,
    value_text,
    was_interrupted,
)
from meshlife.report.views.ranges import uncovered
from meshlife.report.views.unknowns import INVENTED_LIFE, ROUGH_DIGITS
from meshlife.report.wording import (
    counted,
    duration,
    is_noise,
    listed,
    provided,
)

_OUTCOMES = {"met": "is met", "unsure": "is too close to call", "missed": "is out of reach"}


def headline(data: Data) -> str:
    """Return the answer in a sentence or two. With an invented life, only the map speaks."""
    if was_interrupted(data):
        return _so_far(data)
    if aims_at_single_points(data):
        return provided(data, _on_single_points(data))
    if plausible.leads(data):
        return provided(uncovered(data, data["plausible"]["inputs"]), plausible.claim(data))
    return provided(data, _from_the_map(data) if data["invented_life"] else _from_the_figures(data))


def _so_far(data: Data) -> str:
    """Return what a search had when it was stopped, which is no ground for advice."""
    if not data["changes"]:
        return "The search was interrupted before it found a change."
    plan = purchase(data, data["changes"]) + (" to remove" if data["search"]["removing"] else "")
    return f"The search was interrupted. Its best plan until then has {plan}."


def on_the_invented_life(data: Data) -> str:
    """Return what the figures of the whole plan would say, had the life been stated."""
    if data["target"]:
        claim = _with_a_target(data)
    elif data["changes"]:
        claim = f"with {purchase(data, data['changes'])}, {_effect(data)}."
    else:
        claim = _no_change(data)
    return f"On {INVENTED_LIFE}, {claim}"


def _from_the_figures(data: Data) -> str:
    if data["target"]:
        return _with_a_target(data)
    if data["changes"]:
        return _advice(data)
    if judged_too_early(data):
        when, life = at_time(data, data["goal"]["time_s"]), data["before"]["mttf_s"]["value"]
        return (
            f"there is nothing to gain{when}, when it still works and no node is cut off. "
            f"Its mean life is {duration(life, ROUGH_DIGITS)}."
        )
    return f"buy nothing{' yet' if fails_from_the_start(data) else ''}: {_no_change(data)}"


def _advice(data: Data) -> str:
    """Return what to buy of a plan that has changes."""
    changes, good = data["changes"], advised(data)
    everything = purchase(data, changes)
    if len(good) == len(changes):
        return f"with {everything}, {_effect(data)}."
    if good:
        gained = _moves_by(data, data["advice"]["gain"])
        return f"with {purchase(data, good)}, {gained}. Nothing more is worth buying."
    if data["worthwhile"]:
        return f"no one change gains enough, but with all of {everything}, {_effect(data)}."
    if data["search"]["fails_outright"]:
        return f"buy nothing yet: even with {everything}, {_effect(data)}."
    if noise_may_hide_a_gain(data):
        return f"buy nothing yet: the gain of {everything} is within noise."
    if is_noise(data["gain"]):
        return f"buy nothing: the best plan found, {everything}, gains nothing beyond noise."
    gained = _moves_by(data, data["gain"])
    return f"buy nothing: with {everything}, {gained}, which is short of the --least-gain."


def _moves_by(data: Data, gain: Data) -> str:
    """Return a gain that is beyond noise, beside the figure that it starts from."""
    figure, size = data["goal"]["figure"], gain_text(data, gain).lstrip("+-")
    if figure == "reporting":
        return f"on average {size} more nodes report{at_time(data, data['goal']['time_s'])}"
    moves = "fall" if figure == "cut_off" else "rises"
    by = size if gain["value"] is None else f"by {size}"
    return f"{figure_name(data)} {moves} {by}, from {value_text(data, data['before'])}"


def _effect(data: Data) -> str:
    """Return what the whole plan does to the goal's figure."""
    name, gain, figure = figure_name(data), data["gain"], data["goal"]["figure"]
    if figure == "reporting":
        more = gain_text(data, gain)
        if more.startswith("+") and not is_noise(gain):
            return _moves_by(data, gain)
        return f"the change in {name} is {more}"
    before, after = _before_and_after(data)
    goes, stays = ("go", "stay") if figure == "cut_off" else ("goes", "stays")
    if data["search"]["fails_outright"]:
        return f"more nodes reach, but the requirement still fails ({name} is {after})"
    if before == after:
        return f"{name} {stays} at about {after}"
    if gain["value"] is None:
        return f"{name} {goes} from {before} to no bound at all"
    noise = ", which is within noise" if is_noise(gain) else ""
    return f"{name} {goes} from {before} to {after}{noise}"


def _before_and_after(data: Data) -> tuple[str, str]:
    sides = data["before"], data["after"]
    if (data.get("guesses") or data.get("plausible")) and not data["target"]:
        before, after = (value_text(data, side, ROUGH_DIGITS) for side in sides)
        if before != after:
            return before, after
    return value_text(data, sides[0]), value_text(data, sides[1])


def _no_change(data: Data) -> str:
    figure = data["goal"]["figure"]
    if figure != "cut_off" and fails_from_the_start(data):
        return "the requirement fails from the start, and no change on offer mends that."
    if figure != "cut_off":
        return f"no {on_offer(data)} raises {figure_name(data)}."
    when = at_time(data, data["goal"]["time_s"])
    if hardly_any_cut_off(data):
        return f"there is nothing to gain, since no working node was seen cut off{when}."
    return f"no {on_offer(data)} leaves fewer working nodes cut off{when}."


def _with_a_target(data: Data) -> str:
    changes, verdict = data["changes"], data["target"]["verdict"]
    aim = f"the target of {target_value(data)}"
    verb = "are" if data["goal"]["figure"] == "cut_off" else "is"
    now = f"{figure_name(data)} {verb} {value_text(data, data['before'])}"
    if data["search"]["removing"]:
        return _removal(data, aim, now)
    if verdict == "met" and not changes:
        return f"{aim} is already met, so buy nothing: {now}."
    outcome = f"{aim} {_OUTCOMES[verdict]}"
    if not changes:
        return f"{outcome}, so buy nothing: no change on offer helps, and {now}."
    if len(advised(data)) < len(changes):
        return f"{outcome} with the best plan found. {provided({}, _advice(data))}"
    best = "at best, " if verdict == "missed" else ""
    return f"{outcome}: {best}with {purchase(data, changes)}, {_effect(data)}."


def _removal(data: Data, aim: str, now: str) -> str:
    met = data["target"]["verdict"] == "met"
    if not data["changes"]:
        why = f"while {aim} holds" if met else f"since {aim} is not surely met"
        return f"no relay can go, {why}: {now}."
    relays = purchase(data, data["changes"])
    if not met:
        return f"remove nothing yet: without {relays}, {aim} is not surely met, as {_effect(data)}."
    saved = "" if data["cost"] is None else f", which saves {money(-data['cost'])}"
    return f"{relays} can go{saved}, and {aim} still holds: {_effect(data)}."


def _from_the_map(data: Data) -> str:
    """Return who no longer goes dark, which needs no life."""
    if data["target"]:
        outcome = _OUTCOMES[data["target"]["verdict"]]
        doubt = "the map alone cannot tell whether the target is met."
        if data["search"]["removing"] and advised(data):
            return f"{doubt} On an invented life, {purchase(data, advised(data))} can go."
        return f"{doubt} On an invented life, it {outcome}."
    if advice := data.get("advice"):
        return f"with {purchase(data, advised(data))}, {_no_longer_dark(advice['topology'])}."
    if data["changes"] and data.get("worthwhile") is not False:
        return f"{purchase(data, data['changes'])} would help, by how much the map cannot tell."
    if data["search"]["fails_outright"]:
        return "buy nothing yet: the requirement fails from the start, even with the best changes."
    if any(helps_on_the_map(change) for change in data["changes"]):
        return "buy nothing yet: the best plan found helps too few nodes to gain much."
    if only_upgrades(data):
        return "buy nothing yet: the map alone cannot tell what an upgrade gains."
    if has_single_points(data):
        return (
            "there is no advice yet: the best plan for an invented life removes no single point "
            "of failure, though another may."
        )
    return "buy nothing: no change that was found keeps a node from going dark when another fails."


def _on_single_points(data: Data) -> str:
    """Return whether the network outlives the loss of any one router, and what that takes."""
    left, good = data["single_points"], advised(data)
    is_safe = not (left["after"]["count"] or left["unreached"]["count"])
    safe = "no node goes dark when any one router fails"
    if not good:
        if is_safe:
            return f"buy nothing: {safe}."
        return f"no {on_offer(data)} was found to keep a node from going dark."
    if is_safe:
        return f"with {purchase(data, good)}, {safe}."
    gained = _no_longer_dark(data["advice"]["topology"])
    return f"with {purchase(data, good)}, {gained}, but not all outlive the loss of any one router."


def _no_longer_dark(topology: Data) -> str:
    clauses = []
    if count := topology["connected"]["count"]:
        clauses.append(f"{counted(count, 'node that is', 'nodes that are')} cut off can reach")
    if count := topology["secured"]["count"]:
        bypassed = topology["bypassed"]
        other = "another"
        if bypassed["count"] == 1:
            other = listed(bypassed["names"])
        elif bypassed["count"]:
            other = f"one of {bypassed['count']:,} others"
        dark = counted(count, "node no longer goes", "nodes no longer go")
        clauses.append(f"{dark} dark when {other} fails")
    return ", and ".join(clauses) or "more nodes stay in reach"
