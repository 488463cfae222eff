"""The part of an assessment that tells which cells to replace when, and what routing changes."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from meshlife.model.policies import POLICIES
from meshlife.report.dates import date_after, if_new, knows_charge
from meshlife.report.document import Block, Data, Heading, Table, Text
from meshlife.report.wording import (
    amount,
    chance_with_error,
    counted,
    duration,
    duration_with_error,
    gain_with_error,
    is_noise,
    listed,
)

_ROWS_ON_SCREEN, _ROWS_IN_BRIEF, _NAME_WIDTH = 5, 3, 24
NOTABLE_CHANCE = 0.1  # of having no route from the start
_SOONER = 0.99  # of the time to the replacement
_MUCH_LATER = 1.5  # times the time to the replacement
_CAUSES = {"battery": "flat", "hardware": "fails", "cut_off": "cut off"}
_LABELS = {name: f"{name} (never repaired)" for name, it in POLICIES.items() if it.is_static}


def blocks(data: Data) -> list[Block]:
    """Return the table of replacement dates, what routing changes, and how many packets arrive."""
    return [*_replacements(data), *_policies(data), *_delivery(data)]


def brief(data: Data, unsure_cells: Iterable[Block] | None = None) -> Iterator[Block]:
    """Yield the same in about five lines. Routing gets a table if several policies were named.

    Where a plausible range leads, `unsure_cells` stand in place of dates, which it would belie.
    """
    policies = [] if data["summary"]["invented_life"] else data.get("routing", [])
    named = [policy for policy in policies if policy.get("named")]
    compares, delivery = len(named) > 1, list(_delivery(data))
    if compares and (data["summary"]["ages"] or "delivery" not in data):
        yield _policy_table(named)
    rows = 1 if compares else _ROWS_IN_BRIEF - len(delivery)
    if not compares and data.get("delivery", {}).get("start", {}).get("lost_on_route"):
        rows -= 1  # for the line on packets
    if unsure_cells is not None:
        yield from unsure_cells
    elif nodes := data.get("replace_first", [])[:rows]:
        yield _due(data, nodes, "Due first" if knows_charge(data) else "Due if new today")
        yield from _why_so_early(data, nodes)
    yield from delivery
    if not compares and unsure_cells is None and _has_spare_links(data):
        yield from _repair(policies)


def step_for_a_weak_link(data: Data) -> str:
    """Return what to do if the node whose cell is due first seldom has a route, or else ""."""
    if not data.get("replace_first"):
        return ""
    node = _with_fate(data["replace_first"][0])
    if node["no_route"] <= 0.5:
        return ""
    return f"Find a better link for {_short(node['name'])}: more likely than not, it has no route."


def next_step(data: Data) -> str:
    """Return what to do about the cell that is due first, or "" if none is."""
    if not data.get("replace_first"):
        return ""
    node = _with_fate(data["replace_first"][0])
    name = _short(node["name"])
    if node.get("power_basis") == "fitted":
        return f"Measure the mean current of {name}: its cell is due first, by a fit to others."
    has_presets = any(guess["kind"] == "presets" for guess in data.get("guesses", ()))
    if has_presets and node.get("power_basis", "preset") == "preset":
        return (
            f"Measure the mean current of {name}. Real devices often draw far more than a preset."
        )
    if (safe := _safe_time(data, node)) is not None:
        return f"To be safe, replace the cell of {name} by {date_after(data, safe)}{if_new(data)}."
    advice = f"Replace the cell of {name} by {date_after(data, node['replace_s'])}{if_new(data)}"
    if _is_lost_sooner(node):
        life = duration(node["routed_life_s"])
        return f"{advice}. The node is likely to be lost sooner, in {life}."
    return f"{advice}."


def _safe_time(data: Data, first: Data) -> float | None:
    """Return when the first cell is due at the bad end of the plausible range, if sooner."""
    flat = data.get("plausible", {}).get("first_flat_s")
    is_sooner = flat and flat["low"] is not None and flat["low"] < _SOONER * first["replace_s"]
    return flat["low"] if is_sooner else None


def wattage(watts: float) -> str:
    """Return a power in a fitting unit."""
    unit, size = next(
        ((u, s) for u, s in (("W", 1), ("mW", 1e-3), ("µW", 1e-6)) if watts >= s), ("nW", 1e-9)
    )
    return f"{amount(watts / size)} {unit}"


def _power_with_basis(node: Data) -> str:
    power = wattage(node.get("routed_power_W") or node["power_W"])
    return f"{power} ({basis})" if (basis := node.get("power_basis")) else power


def _short(name: str) -> str:
    """Cut the middle from a long name, whose end often tells it from the others."""
    half = _NAME_WIDTH // 2
    return name if len(name) <= _NAME_WIDTH else f"{name[: half - 1]}…{name[-half:]}"


def _with_fate(node: Data) -> Data:
    """Fill in for a result that was saved with only the means over all lives."""
    life = node["life_s"]["value"]
    cause = None if life is None else node["cause"]
    return {"no_route": 0.0, "routed_cause": cause, "routed_life_s": life, **node}


def _is_lost_sooner(node: Data) -> bool:
    life = _with_fate(node)["routed_life_s"]
    return life is not None and life < _SOONER * node["replace_s"]


def _fate(node: Data) -> str:
    node, end = _with_fate(node), "lasts"
    if cause := node["routed_cause"]:
        sooner = " sooner," if _is_lost_sooner(node) else ""
        end = f"{_CAUSES[cause]}{sooner} in {duration(node['routed_life_s'])}"
    return unless_never_linked(node["no_route"], end)


def unless_never_linked(no_route: float, end: str) -> str:
    """Put a notable chance of having no route before what happens to a node that has one.

    >>> unless_never_linked(0.88, "flat in 1 year")
    'never linked (88%), or flat in 1 year'
    """
    if no_route == 1:
        return "never linked"
    if no_route >= NOTABLE_CHANCE:
        return f"never linked ({min(no_route, 0.99):.0%}), or {end}"
    return end


def _due(data: Data, nodes: list[Data], title: str) -> Table:
    rows = []
    for node in nodes:
        flat = node["battery_b10_s"]["value"]
        aged = flat is None or node["replace_s"] < flat
        rows.append(
            [
                _short(node["name"]),
                date_after(data, node["replace_s"]),
                duration(node["replace_s"]) + " (shelf life)" * aged,
                _power_with_basis(node),
                f"{node['relaying']:.0%}",
                _fate(node),
            ]
        )
    columns = [title, "Replace by", "In", "Power", "Relaying", "If not replaced"]
    if "lorawan" in data:
        del columns[4]
        return Table(columns, [[*row[:4], row[5]] for row in rows], "llrrl")
    return Table(columns, rows, "llrrrl")


def _why_so_early(data: Data, nodes: list[Data]) -> Iterator[Block]:
    """Say why a LoRaWAN node's date lies far before the mean life of its cell."""
    lives = ((node.get("routed_life_s") or 0, node["battery_b10_s"]["value"]) for node in nodes)
    if "lorawan" in data and any(flat and mean > _MUCH_LATER * flat for mean, flat in lives):
        yield Text(
            "Dates allow for bad luck (1 in 10), such as a weak link or cell. The rest are means.",
            aside=True,
        )


def _replacements(data: Data) -> Iterator[Block]:
    nodes = data.get("replace_first", [])[:_ROWS_ON_SCREEN]
    if not nodes:
        return
    proviso = "" if knows_charge(data) else ", if all are new today"
    yield Heading(f"Batteries to replace first{proviso}")
    yield _due(data, nodes, "Node")
    if (safe := _safe_time(data, nodes[0])) is not None:
        yield Text(
            "These dates take the inputs as stated. At the bad end of the plausible range, the "
            f"first cell is due by {date_after(data, safe)}."
        )
    power = "that of a node with a route, and Relaying the share that goes on others' packets"
    if "lorawan" in data:
        power = "the mean of a node that a gateway hears"
    yield Text(
        "By its date a cell has a 10% chance of being flat under today's load. "
        f"Power is {power}. The last column has the likeliest end, and its mean time. --csv lists "
        "every node.",
        aside=True,
    )
    yield from _why_so_early(data, nodes)
    if any(map(_is_lost_sooner, nodes)):
        yield Text(
            "A node can be lost sooner than its date: its hardware fails, or others die, which "
            "cuts it off or adds to its load. The dates hold while those are replaced in time.",
            aside=True,
        )


def _gain(gain: Data | None) -> str:
    if gain is None:
        return ""
    return gain_with_error(gain, duration) if gain["value"] else "the same"


def _has_spare_links(data: Data) -> bool:
    """Return whether there are more links than routes take, or else nothing could be repaired."""
    network = data["network"]
    dark = len(network["unknown"]) + data["summary"]["cut_off_already"]["count"]
    return bool(network["links"] > network["nodes"] - len(network["sinks"]) - dark)


def _repair(policies: list[Data]) -> Iterator[Block]:
    """Yield one sentence on the policy that was run beside the user's."""
    if len(policies) < 2:
        return
    other = policies[-1] if policies[0]["policy"] not in _LABELS else policies[1]
    routes = "routes that are never repaired" if other["policy"] in _LABELS else "repaired routes"
    gain, life = other["mttf_gain_s"], other["mttf_s"]["value"]
    if is_noise(gain) if gain else life == policies[0]["mttf_s"]["value"]:
        yield Text(f"With {routes}, the network's life is about the same.")
    elif life is None:
        yield Text(f"With {routes}, the network may last for ever.")
    else:
        yield Text(f"With {routes}, the network lasts {duration(life)} on average.")


def _policy_table(policies: list[Data]) -> Table:
    rows = [
        [
            _LABELS.get(policy["policy"]) or str(policy["policy"]),
            duration_with_error(policy["mttf_s"]),
            _gain(policy["mttf_gain_s"]),
            _when(policy["first_death_s"]),
            _when(policy["half_dead_s"]),
        ]
        for policy in policies
    ]
    columns = ["Routing", "Mean life", "Against the first", "First death", "Half dead"]
    kept = [column for column in range(len(columns)) if any(row[column] for row in rows)]
    return Table([columns[c] for c in kept], [[row[c] for c in kept] for row in rows])


def _policies(data: Data) -> Iterator[Block]:
    if "routing" not in data:
        return
    policies = data["routing"]
    if all(_same_life(policy, policies[0]) for policy in policies[1:]):
        if sentences := [*_deaths(data), *_no_difference(policies), *_bound(data)]:
            yield Text(" ".join(sentences))
        return
    yield Heading("What routing changes, on the same draws")
    yield _policy_table(policies)
    yield from (Text(said, aside=True) for said in _bound(data))


def _when(time: Data) -> str:
    return "never" if time["value"] is None else duration(time["value"])


def _same_life(policy: Data, main: Data) -> bool:
    gain = policy["mttf_gain_s"]
    same = gain["value"] == 0 if gain else policy["mttf_s"]["value"] == main["mttf_s"]["value"]
    return same and _when(policy["first_death_s"]) == _when(main["first_death_s"])


def _deaths(data: Data) -> Iterator[str]:
    first, half = data["first_death_s"], data["half_dead_s"]
    if first["value"] is not None:
        later = f", and half are dead after {_when(half)}" if half["value"] else ""
        yield f"The first node dies after {_when(first)} on average{later}."


def _no_difference(policies: list[Data]) -> Iterator[str]:
    names = [policy["policy"] for policy in policies]
    if len(names) > 1 and policies[0]["first_death_s"]["value"] is not None:
        yield f"The network's life is the same under {listed(names, 6)} routing."


def _bound(data: Data) -> Iterator[str]:
    bound, first = data.get("first_death_bound_s"), data["first_death_s"]["value"]
    if not (bound and bound["value"] and first and first <= 1.05 * bound["value"]):
        return
    if bound["value"] > 1.01 * first:
        yield f"Even the best routing, with every link up, has a flat cell within {_when(bound)}."
    else:
        yield "No routing would put off the first death."


def _delivery(data: Data) -> Iterator[Block]:
    """Yield the worst node of a result that was saved without the share that arrives."""
    node = data.get("least_delivered")
    if "delivery" not in data and node and node["delivered"]["value"] < 1:
        share, tries = chance_with_error(node["delivered"]), counted(node["retries"] + 1, "attempt")
        yield Text(
            f"Packets: the worst node, {_short(node['name'])}, gets {share} through while it has a "
            f"route, with {tries} a hop."
        )
