"""A flow's life and deliveries, with the paper's formulas beside the exact values."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from meshlife.report.document import Block, Data, Document, Heading, Table, Text
from meshlife.report.views.mains import finite_life
from meshlife.report.views.unknowns import guessed_kinds
from meshlife.report.wording import amount, chance, counted, duration, provided

_MOST_ROWS, _BRIEF_NODES = 7, 4
_WORTH_A_CHANGE = 1.01
_ENDLESS_PACKETS = 1e14
_BASIS = "Only batteries fail, and relays draw nothing between packets."
_CURVES = ("all_have_energy", "delivery", "product_eq34", "approximation_eq36")


def describe(data: Data) -> Document:
    """Return what is delivered and who runs out, then the nodes and the times."""
    nodes = range(data["relays"] + 1)
    shortest = sorted(sorted(nodes, key=lambda node: _life(data, node))[:_MOST_ROWS])
    blocks: list[Block] = [_nodes(data, shortest)]
    if len(shortest) < len(nodes):
        blocks.append(Text(f"These run out first of {len(nodes):,}; --json has all.", aside=True))
    blocks += _over_time(data)
    details: list[Block] = [Heading("Every node"), _nodes(data, nodes)]
    if optimum := data["optimum"]:
        designs = optimum["by_relays"]
        title = Heading("The best design for each number of relays")
        counts = [design["relays"] for design in designs]
        named = [counts.index(d["relays"]) for d in (optimum, optimum["within_5_percent"])]
        some = sorted({*_spread(len(designs)), *named})
        details = [*blocks, title, _designs(designs)]
        blocks = [
            Text(provided({}, _answer(data))),
            title,
            _designs([designs[place] for place in some]),
        ]
    return Document(
        provided(data, _choice(optimum) if optimum else _answer(data)),
        blocks,
        data["warnings"],
        data["assumptions"],
        details,
        brief=_brief_of_search(data) if optimum else _brief(data),
        next_step=_next_step(data),
    )


def _brief(data: Data) -> list[Block]:
    nodes = sorted(range(data["relays"] + 1), key=lambda node: _life(data, node))
    shortest = _nodes(data, nodes[:_BRIEF_NODES])
    times = _times(data)
    return [
        Text(_BASIS),
        replace(shortest, omitted=len(nodes) - len(shortest.rows)),
        Table(times.columns[:3], [row[:3] for row in times.rows], "rrr"),
    ]


def _brief_of_search(data: Data) -> list[Block]:
    optimum = data["optimum"]
    designs = optimum["by_relays"]
    some = {designs[place]["relays"] for place in _spread(len(designs), _BRIEF_NODES)}
    some |= {optimum["relays"], optimum["within_5_percent"]["relays"]}
    return [
        Text(f"{_first_out(data)} {_BASIS}"),
        _designs([design for design in designs if design["relays"] in some]),
    ]


def _next_step(data: Data) -> str:
    guessed = guessed_kinds(data)
    optimum = data["optimum"]
    if "example" in guessed:
        return "Put in your own values: 'meshlife example flow' writes the file."
    if "shelf_life" in guessed:
        return "Plan by the cells' shelf life, which ends first."
    if not optimum:
        return "--optimise finds the relays, power and copies that deliver the most."
    gain = optimum["delivered_packets"] > _WORTH_A_CHANGE * optimum["given_delivered_packets"]
    if not gain and not _misses(optimum):
        return "Keep the design as given."
    return f"Test one hop on site before you build {_setting(optimum['within_5_percent'])}."


def _misses(optimum: Data) -> bool:
    """Return whether the flow as given falls short of the target, beyond rounding."""
    given = optimum.get("given_link_reliability")
    return given is not None and bool(given < optimum["target"] - 1e-9)


def _life(data: Data, node: int) -> float:
    life = data["node_median_life_s"][node]
    return math.inf if life is None else life


def _name(node: int) -> str:
    return f"relay {node}" if node else "source"


def _power(watts: float) -> str:
    return f"{amount(1e3 * watts, 4)} mW"


def _budget(packets: int) -> str:
    return f"{packets:,}" if packets < _ENDLESS_PACKETS else "no limit"


def _spread(count: int, most: int = _MOST_ROWS) -> list[int]:
    shown = min(count, most)
    return [round(i * (count - 1) / max(shown - 1, 1)) for i in range(shown)]


def _answer(data: Data) -> str:
    return (
        f"the flow delivers {amount(data['delivered_packets'], 4)} packets on average; a packet "
        f"crosses all hops with a chance of {chance(data['link_reliability'])}. {_first_out(data)}"
    )


def _first_out(data: Data) -> str:
    if data["mttf_s"] is None:
        return "The batteries may outlast all events, so the mean life has no bound."
    first = min(range(data["relays"] + 1), key=lambda node: _life(data, node))
    who = _name(first) if first else "the source"
    return (
        f"The first battery runs out after {duration(data['mttf_s'])} on average, and {who} has "
        "the shortest life."
    )


def _choice(optimum: Data) -> str:
    best, given = (amount(optimum[f"{k}delivered_packets"], 4) for k in ("", "given_"))
    target, cheaper = chance(optimum["target"]), optimum["within_5_percent"]
    near = ""
    if cheaper["relays"] < optimum["relays"]:
        near = f" {_setting(cheaper)} come within 5% of that."
    if _misses(optimum):
        return (
            f"the best design for a target of {target} has {_setting(optimum)}, and delivers "
            f"{best} packets.{near} The given design misses the target: it delivers {given}, but "
            f"only {chance(optimum['given_link_reliability'])} of packets cross all hops."
        )
    beyond = ""
    if optimum["given_delivered_packets"] > _WORTH_A_CHANGE * optimum["delivered_packets"]:
        beyond = (
            ", which is not among the designs searched"
            if optimum.get("given_link_reliability")
            else ""
        )
    return (
        f"the best design has {_setting(optimum)}, and delivers {best} packets, against {given} as "
        f"given{beyond}.{near} At least {target} of packets had to cross all hops."
    )


def _setting(design: Data) -> str:
    copies = counted(design["copies"], "copy", "copies")
    return (
        f"{counted(design['relays'], 'relay')}, {copies} and {_power(design['transmit_power_W'])}"
    )


def _designs(designs: Sequence[Data]) -> Table:
    rows = [
        [
            str(design["relays"]),
            str(design["copies"]),
            _power(design["transmit_power_W"]),
            chance(design["link_reliability"]),
            amount(design["delivered_packets"], 4),
        ]
        for design in designs
    ]
    return Table(["Relays", "Copies", "Power", "Packet crosses", "Delivered"], rows, "rrrrr")


def _nodes(data: Data, nodes: Sequence[int]) -> Table:
    rows = [
        [
            _name(node),
            f"{amount(data['hop_distances_m'][node])} m",
            _power(data["transmit_power_W"][node]),
            chance(data["hop_reliability"][node]),
            _budget(data["packet_budgets_at_t0"][node]),
            duration(finite_life(data["node_median_life_s"][node])),
        ]
        for node in nodes
    ]
    return Table(["Node", "Hop", "Power", "Hop works", "Budget, packets", "Median life"], rows)


def _digits(data: Data) -> int:
    """Return how many digits tell the times shown apart."""
    times = [data["times_s"][place] for place in _spread(len(data["times_s"]))]
    return next((d for d in range(3, 12) if len({duration(t, d) for t in times}) == len(times)), 3)


def _times(data: Data) -> Table:
    digits = _digits(data)
    rows = [
        [duration(data["times_s"][place], digits), *(chance(data[key][place]) for key in _CURVES)]
        for place in _spread(len(data["times_s"]))
    ]
    columns = ["Time", "All have energy", "Event delivered", "Paper, eq. 34", "Paper, eq. 36"]
    return Table(columns, rows, "rrrrr")


def _over_time(data: Data) -> list[Block]:
    paper = (
        "The paper multiplies the nodes' chances (eq. 34), which is only a lower bound on the "
        "first column; eq. 36 approximates that product."
    )
    if data["mttf_s"] is not None:
        keys = ("mttf_product_eq37_s", "mttf_approximation_eq38_s", "mttf_s")
        paper += " Their mean lives are {} and {}, against the exact {}.".format(
            *(duration(data[key], _digits(data)) for key in keys)
        )
    return [Heading("Over time"), _times(data), Text(paper, aside=True)]


def table(data: Data) -> tuple[Sequence[str], list[list[Any]]]:
    """Return the chances at each time, or after a search the best design for each relay count."""
    if optimum := data["optimum"]:
        return list(optimum["by_relays"][0]), [list(d.values()) for d in optimum["by_relays"]]
    nodes = [f"node_{node}_has_energy" for node in range(data["relays"] + 1)]
    rows = [
        [time, *(data[key][place] for key in _CURVES), *data["node_energy_marginals"][place]]
        for place, time in enumerate(data["times_s"])
    ]
    return ["time_s", *_CURVES, *nodes], rows
