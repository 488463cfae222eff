"""The radios, protocols, environments and cells that can be named, and where they come from."""

from __future__ import annotations

from collections.abc import Callable, Iterator

from meshlife.model.presets import MESHTASTIC_MODEMS, modem_radio
from meshlife.model.units import YEAR
from meshlife.report.document import Block, Data, Document, Heading, Table, Text
from meshlife.report.wording import duration

_Cell = Callable[[Data], str]

_TABLES: dict[str, tuple[str, dict[str, _Cell]]] = {
    "radios": (
        "Radios: --radio NAME, or preset in [radio]",
        {
            "Sleep": lambda row: f"{row['sleep_A'] * 1e6:g} µA",
            "Receive": lambda row: f"{row['receive_A'] * 1e3:g} mA",
            "Transmit": lambda row: (
                f"{row['transmit_A'] * 1e3:g} mA at {row['tx_power_dBm']:g} dBm"
            ),
            "Sensitivity": lambda row: f"{row['sensitivity_dBm']:g} dBm",
            "50 bytes take": lambda row: f"{row['airtime_s'] * 1e3:,.1f} ms",
        },
    ),
    "environments": (
        "Environments: --radio NAME,ENVIRONMENT, or environment in [radio]",
        {
            "Exponent": lambda row: f"{row['exponent']:g}",
            "Shadowing": lambda row: f"{row['shadowing_dB']:g} dB",
            "Loss at 1 m": lambda row: (
                f"{row['loss_at_1m_dB']:.1f} dB" if row["loss_at_1m_dB"] else "as free space"
            ),
        },
    ),
    "protocols": (
        "Protocols: --protocol NAME, or the node key protocol",
        {
            "Listening": lambda row: row["listening"],
            "Radio": lambda row: row["radio"],
            "Routing": lambda row: row["policy"],
            "Counts": lambda row: "radio" if row.get("radio_alone", True) else "device",
        },
    ),
    "cells": (
        "Cells: --battery NAME, or the node key battery; '2 x NAME' for a pack",
        {
            "Capacity": lambda row: f"{row['charge_C'] / 3.6:,.0f} mAh",
            "Voltage": lambda row: f"{row['voltage_V']:g} V",
            "Self-discharge": lambda row: f"{100 * row['self_discharge_per_s'] * YEAR:.2g}% a year",
            "Shelf life": lambda row: duration(row["shelf_life_s"]),
        },
    ),
}
_MATERIAL_CELLS: dict[str, _Cell] = {
    "Loss": lambda row: f"{row['loss_dB']:g} dB",
    "Also called": lambda row: ", ".join(row["synonyms"]),
}
_FIRST_ORDER_CELLS: dict[str, _Cell] = {
    "Electronics": lambda row: f"{row['electronics_J'] * 1e9:g} nJ",
    "Per m²": lambda row: f"{row['amplifier_J'] * 1e12:g} pJ",
    "Per m⁴, if more": lambda row: f"{row['far_amplifier_J'] * 1e12:g} pJ",
    "Fusing": lambda row: f"{row['aggregation_J'] * 1e9:g} nJ",
    "Message": lambda row: f"{row['packet_bits']:,g} bits",
}
_IN_BRIEF = {
    "radios": ("--radio NAME", "Sensitivity"),
    "environments": ("--radio NAME,PLACE", "Exponent"),
    "cells": ("--battery NAME", "Capacity"),
}
_FOLDED = {modem_radio(name) for name in MESHTASTIC_MODEMS if name != "LONG_FAST"}


def describe(data: Data) -> Document:
    """Return a table for each kind of preset, with the sources below it."""
    blocks = [block for kind in _TABLES for block in _section(*_TABLES[kind], data[kind])]
    blocks += [*_current_ranges(data["protocols"]), *_level_ranges(data["environments"])]
    blocks += _rule_sets(data.get("rules", {}))
    if materials := data.get("materials"):
        blocks += _section("Materials: in the file of --walls", _MATERIAL_CELLS, materials)
    if radios := data.get("first_order_radios"):
        title = "First-order radios, by the bit: --radio NAME with --round"
        blocks += _section(title, _FIRST_ORDER_CELLS, radios)
    headline = "Typical figures, near 3 V and room temperature. Prefer your own measurements."
    caveat = (
        "Real leaves may draw the multiple of a protocol that is in brackets. Most figures are "
        "second-hand, and none counts sensors. --full has every source and range."
    )
    return Document(
        headline,
        blocks,
        assumptions=data["assumptions"],
        brief=[_names(data), Text(caveat)],
        next_step="Name one by its flag, as in --radio cc2652r,office --protocol smartmesh.",
    )


def _names(data: Data) -> Table:
    """Return the names beside their flags, each with the figure that tells it from the others."""
    rows = []
    for kind, (flag, column) in _IN_BRIEF.items():
        figure = _TABLES[kind][1][column]
        shown = {name: row for name, row in data[kind].items() if name not in _FOLDED}
        names = ", ".join(f"{name} ({figure(row)})" for name, row in shown.items())
        if folded := len(data[kind]) - len(shown):
            names += f", and {folded} more of Meshtastic's modem presets (see --full)"
        if kind == "radios" and data.get("first_order_radios"):
            names += f". For rounds: {', '.join(data['first_order_radios'])}"
        rows.append([flag, f"{column}: {names}"])
    rows += _protocol_names(data["protocols"])
    if data.get("rules"):
        rows.append(["--rules NAME", ", ".join(data["rules"])])
    return Table(["", ""], rows, "ll")


def _protocol_names(protocols: Data) -> Iterator[list[str]]:
    for radio_alone, title in ((False, "Whole devices"), (True, "The radio alone")):
        names = [
            name + _real_draw(row)
            for name, row in protocols.items()
            if row.get("radio_alone", True) == radio_alone
        ]
        if names:
            yield ["--protocol NAME", f"{title}: {', '.join(names)}"]


def _real_draw(protocol: Data) -> str:
    factor = protocol.get("leaf_factor")
    return f" ({_ends(factor)})" if factor else ""


def _ends(spread: Data) -> str:
    return f"{spread['low']:g} to {spread['high']:g}"


def _current_ranges(protocols: Data) -> Iterator[Block]:
    spreads: dict[str, Data] = {}
    for name, row in protocols.items():
        router, leaf = row.get("router_factor"), row.get("leaf_factor")
        if router != leaf:
            spreads |= {f"{name}, router": router, f"{name}, leaf": leaf}
        elif router:
            spreads[name] = router
    cells: dict[str, _Cell] = {
        "Times the preset": _ends,
        "Scatter between nodes": lambda row: (
            f"{row['between_nodes']:.0%}" if row["between_nodes"] else "unknown"
        ),
    }
    if spreads:
        yield from _section("What real sites draw: 95% ranges", cells, spreads)


def _level_ranges(environments: Data) -> Iterator[Block]:
    spreads = {
        name: spread for name, row in environments.items() if (spread := row.get("level_offset_dB"))
    }
    cells: dict[str, _Cell] = {
        "Level less the preset's": lambda row: f"{row['low']:+g} to {row['high']:+g} dB",
        "Shadowing": lambda row: (
            "{:g} to {:g} dB".format(*row["shadowing"]) if row["shadowing"] else "the preset's"
        ),
    }
    if spreads:
        yield from _section("What real sites receive: 95% ranges", cells, spreads)


def _rule_sets(rule_sets: Data) -> Iterator[Block]:
    limits = {
        f"{name}: {key}": limit for name, keys in rule_sets.items() for key, limit in keys.items()
    }
    cells: dict[str, _Cell] = {
        "Value": _limit,
        "Kind": lambda row: "hard limit" if row["hard"] else "usual",
    }
    if limits:
        yield from _section("Design rules: --rules NAME, or preset in [rules]", cells, limits)


def _limit(row: Data) -> str:
    if isinstance(row["value"], dict):
        return ", ".join(f"{count} at {period}" for period, count in row["value"].items())
    return str(row["value"])


def _section(title: str, cells: dict[str, _Cell], rows: Data) -> Iterator[Block]:
    sources = list(dict.fromkeys(row["source"] for row in rows.values()))
    lines = [
        [name, *(cell(row) for cell in cells.values()), f"[{sources.index(row['source']) + 1}]"]
        for name, row in rows.items()
    ]
    yield Heading(title)
    yield Table(["", *cells, ""], lines, "l" * (len(cells) + 2))
    yield Text(" ".join(f"[{n}] {source}." for n, source in enumerate(sources, 1)), aside=True)
