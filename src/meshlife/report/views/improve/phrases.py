"""The words for a plan's figures and changes, which its other modules share."""

from __future__ import annotations

from collections.abc import Sequence

from meshlife.model.units import time_unit
from meshlife.report.document import Data
from meshlife.report.wording import (
    amount,
    amount_with_error,
    chance,
    counted,
    duration,
    gain_with_error,
    is_noise,
    listed,
    points,
)

_HARDLY_ANY = 1e-4  # nodes
_NOUNS = {
    "relay": "new relay",
    "sink": "new sink",
    "link": "new link",
    "upgrade": "upgrade",
    "mast": "taller mast",
    "remove": "relay",
}
_FIGURES = {
    "works": "the chance that it works",
    "mttf": "the mean life",
    "b10": "the B10 life",
    "cut_off": "the working nodes cut off",
    "reporting": "the nodes reporting",
    "delivery": "the share of reports that arrive",
}
_COUNTS = {
    "cut_off": ("fewer nodes cut off", "more nodes cut off"),
    "reporting": ("more nodes report", "fewer nodes report"),
}
SHARES = ("works", "delivery")  # the figures that lie between 0 and 1


def money(cost: float) -> str:
    """Return a cost, with cents only if it is small."""
    return f"{cost:,.2f}".removesuffix(".00") if abs(cost) < 1000 else f"{cost:,.0f}"


def place_in_times(data: Data) -> int:
    """Return which of the reported times is nearest to the goal's."""
    times, time = data["times_s"], data["goal"]["time_s"]
    return min(range(len(times)), key=lambda place: abs(times[place] - time))


def at_time(data: Data, time: float) -> str:
    """Return " at 2 years", or nothing if time does not matter."""
    return "" if not data["ages"] else f" at {duration(time)}" if time else " at the start"


def figure_name(data: Data) -> str:
    """Return the goal's figure, with the time at which it counts."""
    figure = data["goal"]["figure"]
    if figure in {"mttf", "b10"}:
        return _FIGURES[figure]
    return _FIGURES[figure] + at_time(data, data["goal"]["time_s"]) + with_sinks_lost(data)


def with_sinks_lost(data: Data) -> str:
    """Return " with any one sink lost", or nothing if no sink is to be spare."""
    spare = data["goal"].get("spare", 0)
    if not spare:
        return ""
    return " with any one sink lost" if spare == 1 else f" with any {spare} sinks lost"


def difference(figure: str, change: Data, nodes: str = "") -> str:
    """Return a signed difference in a figure, with its error in the same unit.

    `nodes` are the words for a count, such as "fewer nodes cut off", in place of its sign.
    """
    value = change["value"]
    if value is None:
        return "without bound"
    if not value or (change["method"] == "exact" and is_noise(change)):
        return "none" if change["method"] == "exact" else "none seen"
    if figure in SHARES and abs(value) < 1e-5:
        return gain_with_error(change, points)
    unit, size = ("points", 0.01) if figure in SHARES else ("", 1.0)
    if figure in {"mttf", "b10"}:
        unit, size = time_unit(abs(value))
    scaled = {key: change[key] / size for key in ("value", "low", "high")}
    number = (
        amount(scaled["value"])
        if change["method"] == "exact"
        else amount_with_error(scaled, signed=True)
    )
    words = [number.lstrip("-"), nodes] if nodes else ["+" * (value > 0) + number, unit]
    return " ".join(filter(None, [*words, "(within noise)" * is_noise(change)]))


def gain_text(data: Data, gain: Data) -> str:
    """Return a gain as the signed change of the goal's figure."""
    if (figure := data["goal"]["figure"]) == "cut_off":  # a gain is a fall
        gain = {**gain, "value": -gain["value"], "low": -gain["high"], "high": -gain["low"]}
    return difference(figure, gain)


def gain_with_unit(data: Data, gain: Data) -> str:
    """Return a gain in words that need no heading: "+3 points", or "0.6 fewer nodes cut off"."""
    figure = data["goal"]["figure"]
    return difference(figure, gain, nodes_gained(figure, gain["value"]))


def nodes_gained(figure: str, gain: float | None) -> str:
    """Return the words after the size of a gain, or nothing if the figure counts no nodes."""
    if figure not in _COUNTS or not gain:
        return ""
    better, worse = _COUNTS[figure]
    return better if gain > 0 else worse


def value_text(data: Data, design: Data, digits: int = 3) -> str:
    """Return the goal's figure of a design. `digits` are those of a life."""
    figure, place = data["goal"]["figure"], place_in_times(data)
    if figure in {"mttf", "b10"}:
        return duration(design[f"{figure}_s"]["value"], digits)
    if worst := data.get("worst_loss"):
        return chance(worst[design["name"]]["value"])
    if figure == "delivery":
        return chance(design["delivery"]["share"][place]["value"])
    if figure == "works":
        fails = design["fails"][place]["value"]
        return f"1 − {fails:.2g}" if 0 < fails < 1e-5 else chance(design["works"][place]["value"])
    cut_off = design["cut_off"][place]
    if cut_off["value"]:
        return amount(cut_off["value"], 2)
    return "almost 0" if 0 < cut_off["high"] < _HARDLY_ANY else amount_with_error(cut_off)


def target_value(data: Data) -> str:
    """Return the target as it was given."""
    figure, value = data["goal"]["figure"], data["goal"]["target"]
    if figure in {"mttf", "b10"}:
        return duration(value, 6)
    return f"{100 * value:.12g}%" if figure in SHARES else f"{value:g}"


def nodes_can_fail(data: Data) -> bool:
    """Return whether there is a node to upgrade."""
    return "failing_nodes" in data.get("weaknesses", ())


def other_kinds(data: Data) -> str:
    """Return the flags of further kinds of change, without one that would be refused."""
    return "--add-sinks 1, --upgrade 3" if nodes_can_fail(data) else "--add-sinks 1"


def hardly_any_cut_off(data: Data) -> bool:
    """Return whether no working node was seen cut off in the unchanged network."""
    return not data["before"]["cut_off"][place_in_times(data)]["value"]


def _position(data: Data, change: Data) -> str:
    first, second, *height = change["position"]
    up = f", height {height[0]:.6g} m" if height else ""
    if change.get("ground_m") is not None:
        heights = f"ground {change['ground_m']:,.0f} m"
        if "mast" not in change["values"]:
            heights += f", mast {change['mast_m']:g} m"
        return f"lat {second:.10g}, lon {first:.10g} ({heights})"
    if data["geographic"]:
        return f"lat {second:.10g}, lon {first:.10g}"
    return f"x {first:.10g} m, y {second:.10g} m{up}"


def what(data: Data, change: Data) -> str:
    """Return a change as an instruction, with the names that its nodes have on the map."""
    kind, name = change["kind"], listed([change["name"]])
    if kind == "link":
        length = change["length_m"] or 0
        span = f"{amount(length / 1000)} km" if length >= 1000 else f"{amount(length)} m"
        return f"Link {change['name']}" + f" ({span})" * bool(length)
    if "mast" in change["values"]:
        return f"Raise the mast of {name} to {change['mast_m']:g} m, at {_position(data, change)}"
    if kind == "upgrade":
        values = (f"{key.replace('_', ' ')} {value}" for key, value in change["values"].items())
        return f"{name}: {', '.join(values)}"
    if kind == "remove":
        return f"Remove {name}"
    if change["beside"] is not None:
        second = "A second router" if kind == "relay" else "A sink"
        return f"{second} beside {listed(change['neighbours'][:1])}"
    site = "" if change["site"] is None else f"site {listed([change['site']])}, "
    word = "near" if change.get("ground_m") is None else "nearest to"  # a hilltop may be far off
    near = f", {word} {listed(change['neighbours'][:1])}" * bool(change["neighbours"])
    earlier = data["changes"][: data["changes"].index(change)]
    again = any((c["kind"], c["position"]) == (kind, change["position"]) for c in earlier)
    return f"Add {name}{' also' if again else ''} at {site}{_position(data, change)}{near}"


def advised(data: Data) -> list[Data]:
    """Return the steps that are worthwhile. A result that was saved without that key has all."""
    return [change for change in data["changes"] if change.get("worthwhile") is not False]


def purchase(data: Data, changes: Sequence[Data]) -> str:
    """Return some changes as a subject: "2 new relays and 1 upgrade (cost 120)"."""
    kinds = ["mast" if "mast" in change["values"] else change["kind"] for change in changes]
    things = listed([counted(kinds.count(kind), _NOUNS[kind]) for kind in dict.fromkeys(kinds)])
    costs = [change["cost"] for change in changes if change["cost"] is not None]
    if not costs or data["search"]["removing"]:
        return things
    if unpriced := list(dict.fromkeys(c["kind"] for c in changes if c["cost"] is None)):
        return f"{things} (cost {money(sum(costs))}, with no price for the {listed(unpriced)})"
    return f"{things} (cost {money(sum(costs))})"


def on_offer(data: Data) -> str:
    """Return the kinds of change that were tried: "new relay or new link on offer"."""
    kinds = " or ".join(_NOUNS[kind] for kind in data["search"]["candidates"])
    return f"{kinds or 'change'} on offer"


def has_single_points(data: Data) -> bool:
    """Return whether, in the unchanged network, some node hangs on another that is no sink."""
    return "single_points" in data.get("weaknesses", ())


def judged_too_early(data: Data) -> bool:
    """Return whether the goal counts at a time when all is still well, in a life that ends."""
    before, place = data["before"], place_in_times(data)
    if data["changes"] or before.get("maintenance"):
        return False
    if data["goal"]["figure"] in {"mttf", "b10", "delivery"}:
        return False
    sound = not before["fails"][place]["value"] and hardly_any_cut_off(data)
    return sound and before["mttf_s"]["value"] is not None


def helps_on_the_map(change: Data) -> bool:
    """Return whether a step gives some node a path, or a way round one on which it hung."""
    topology = change.get("topology")
    return bool(topology and (topology["connected"]["count"] or topology["secured"]["count"]))


def noise_may_hide_a_gain(data: Data) -> bool:
    """Return whether the plan's gain might be none, and might as well be enough."""
    gain, least = data["gain"], data.get("least_gain")
    if not data["changes"] or least is None or gain["method"] == "exact":
        return False
    return is_noise(gain) and gain["high"] >= least


def fails_from_the_start(data: Data) -> bool:
    """Return whether the unchanged network never works, and the goal is about that."""
    return bool(data["before"]["mttf_s"]["value"] == 0 and data["goal"]["figure"] != "delivery")


def only_upgrades(data: Data) -> bool:
    """Return whether the best plan has changes, and leaves the layout as it is."""
    changes = data["changes"]
    return bool(changes) and all(change["values"].keys() - {"mast"} for change in changes)


def was_interrupted(data: Data) -> bool:
    """Return whether the search was stopped, so that nothing is known of what it left untried."""
    return bool(data["search"].get("cut_short") == "interrupted")


def aims_at_single_points(data: Data) -> bool:
    """Return whether the goal is to outlive the loss of any one router."""
    return bool(data["goal"].get("single_points"))


def by_the_map(data: Data) -> bool:
    """Return whether the answer is about who hangs on whom, and not about figures."""
    return data["invented_life"] or aims_at_single_points(data)
