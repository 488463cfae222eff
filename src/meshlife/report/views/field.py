"""The summary of `field`."""

from __future__ import annotations

from typing import Any

from meshlife.report.document import Block, Data, Document, Table, Text
from meshlife.report.limits import given, rounded_down, rounded_up
from meshlife.report.views.unknowns import guessed_kinds
from meshlife.report.wording import amount, chance, chance_with_error, counted, provided


def describe(data: Data) -> Document:
    """Return what to buy or whether it is enough, the other choices, and the paper's figure."""
    rows = [
        [
            f"{c['per_tile']:,}",
            f"{c['nodes']:,}",
            rounded_down(c["tolerable_failure"]),
            _verdict(data, c),
        ]
        for c in data["choices"]
    ]
    blocks: list[Block] = [
        Text(" ".join(filter(None, [_site(data), _range(data)]))),
        Table(["Per tile", "Sensors", "Tolerable failure", ""], rows, align="rrrl"),
        Text(_published(data)),
    ]
    meaning = "Connected means one cluster of survivors, not coverage. Failures are independent."
    return Document(
        provided(data, _headline(data)),
        blocks,
        data["warnings"],
        data["assumptions"],
        brief=[*blocks[:2], Text(meaning, aside=True)],
        next_step=_next_step(data),
    )


def _next_step(data: Data) -> str:
    guessed = guessed_kinds(data)
    if "example" in guessed:
        return "Give your own --area or --outline, with --range and --failure."
    if "tile_side" in guessed:
        return "Run it again with --side safe, which guarantees the links."
    if data["connected"] is None:
        return "Give --failure, the chance that a sensor fails, to learn how many are enough."
    if not data["tile_side_m"] or not data["least_per_tile"]:
        return "Give --range, to learn how large a tile may be."
    needed = counted(data["least_per_tile"] * data["tiles"], "sensor")
    return (
        f"Measure the range on site before you buy {needed}: half of it takes four times as many."
    )


def _headline(data: Data) -> str:
    sensors = f"{counted(data['nodes'], 'sensor')} ({data['per_tile']:,} per tile)"
    target, connected, least = given(data["target"]), data["connected"], data["least_per_tile"]
    if connected is None:
        return (
            f"a field of {sensors} is connected with probability {target} while each fails with "
            f"probability {rounded_down(data['tolerable_failure'])} or less."
        )
    figure = chance_with_error(connected)
    if not data["failure"]:
        figure = "100%"
    elif connected["method"] == "bound":
        figure = f"at least {rounded_down(min(connected['low'], 1 - 1e-9))}"
    elif connected["method"] == "simulated":
        figure += ", by simulation"
    state = (
        f"with {sensors}, each failing with probability {given(data['failure'])}, the field is "
        f"connected with probability {figure}."
    )
    if least == data["per_tile"]:
        return f"{state} That is the fewest shown to meet the target of {target}."
    needed = f"{counted(least * data['tiles'], 'sensor')} ({least:,} per tile)"
    if least < data["per_tile"]:
        return f"{state} The target of {target} is met, and {needed} would do."
    verdict = "is not assured" if connected["high"] >= data["target"] else "is missed"
    return f"{state} The target of {target} {verdict}: it takes {needed}."


def _site(data: Data) -> str:
    site = f"The region ({data['region']}) has {counted(data['tiles'], 'hexagonal tile')}"
    if data["tile_side_m"]:
        area = data["area_m2"]
        extent = f"{amount(area / 1e6, 4)} km²" if area >= 1e5 else f"{amount(area, 4)} m²"
        site += f" of side {amount(data['tile_side_m'])} m, {extent} in all"
    if data["empty_tile"] and (empty := data["empty_tile"] * data["tiles"]) >= 0.1:
        site += f"; about {amount(empty, 2)} will lose all their sensors"
    return f"{site}."


def _range(data: Data) -> str:
    limits = data["tolerable_failure_interval"]
    if limits["method"] == "exact":
        return ""
    sure = "is proven to lie" if limits["method"] == "bound" else "lies, with 95% confidence,"
    return (
        f"At {data['per_tile']:,} per tile the tolerable failure {sure} between "
        f"{rounded_down(limits['low'])} and {rounded_up(limits['high'])}."
    )


def _verdict(data: Data, choice: Data) -> str:
    least = data["least_per_tile"]
    return "the least that is enough" if choice["per_tile"] == least else ""


def _published(data: Data) -> str:
    paper = data["published"]
    cover = counted(paper["polyhexes"], *(f"level-{paper['level']} polyhex{s}" for s in ("", "es")))
    figures = f"a tolerable failure of {rounded_down(paper['tolerable_failure'])}"
    if paper["connected"] is not None:
        figures = f"{chance(paper['connected'])} connected and {figures}"
        if paper["per_tile"] != data["least_per_tile"]:
            figures += f", and would buy {paper['per_tile']:,} per tile"
    return f"The paper's method ({cover}; its proofs have gaps) gives {figures}."


def table(data: Data) -> tuple[list[str], list[list[Any]]]:
    """Return what each number of sensors per tile costs and bears."""
    columns = ["per_tile", "nodes", "tolerable_failure"]
    return columns, [[choice[name] for name in columns] for choice in data["choices"]]
