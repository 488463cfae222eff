"""The summary of `quorum`."""

from __future__ import annotations

from typing import Any

from meshlife.model.units import time_unit
from meshlife.report.document import Block, Data, Document, Table, Text
from meshlife.report.wording import amount, chance, counted, duration, provided

_WORTH_LINKING = 1.01


def describe(data: Data) -> Document:
    """Return the mean life, what limits it, and the chances over time."""
    mean = data["mttf_s"]["value"]
    mesh = (
        f"a full mesh that needs {data['need']:,} of its {counted(data['nodes'], 'sensor')}, "
        f"with {data['critical']:,} linked to the reader,"
    )
    rows = zip(data["times_s"], data["works"], data["sensor_alive"], strict=True)
    blocks: list[Block] = [
        Table(
            ["After", "The mesh works", "One sensor lives"],
            [[duration(t) if t else "0", chance(w["value"]), chance(one)] for t, w, one in rows],
        )
    ]
    if mean is None:
        return Document(
            provided(data, f"{mesh} never fails."),
            blocks,
            data["warnings"],
            data["assumptions"],
            next_step="Say how long a sensor lasts with --node-life.",
        )
    spread = (
        f"One in ten fails within {duration(data['b10_s']['value'])}, and half within "
        f"{duration(data['median_s']['value'])}. One sensor, {data['node_life']}, lasts "
        f"{duration(data['sensor_mttf_s'])} on average."
    )
    blocks.insert(0, Text(f"{spread} {_access(data)}".strip()))
    if data["simulation"]:
        blocks.append(Text(_simulation(data["simulation"])))
    basis = "Every sensor hears every other, and links and the reader never fail."
    return Document(
        provided(data, f"{mesh} lasts {duration(mean)} on average (exact)."),
        blocks,
        data["warnings"],
        data["assumptions"],
        brief=[blocks[0], Text(basis), *blocks[2:], blocks[1]],
        next_step=_next_step(data),
    )


def _next_step(data: Data) -> str:
    if any(guess["kind"] == "example" for guess in data.get("guesses", ())):
        return "Give your own --nodes, --need and --node-life."
    if data["mttf_ceiling_s"]["value"] > _WORTH_LINKING * data["mttf_s"]["value"]:
        return "Link more sensors to the reader, and try that number with --critical."
    return "If some sensors cannot hear each other, use 'meshlife assess --require cluster=K'."


def _access(data: Data) -> str:
    mean, ceiling = data["mttf_s"]["value"], data["mttf_ceiling_s"]["value"]
    if data["critical"] == data["nodes"]:
        return ""
    if ceiling <= _WORTH_LINKING * mean:
        return "Linking more sensors to the reader would add less than 1%."
    return f"With every sensor linked to the reader, the mesh would last {duration(ceiling)}."


def _simulation(run: Data) -> str:
    mean = run["mttf_s"]["value"]
    unit, size = time_unit(mean)
    return (
        f"To err by at most {amount(run['precision_s'] / size)} {unit} with "
        f"{100 * run['confidence']:.10g}% confidence, a simulation takes "
        f"{run['replications']:,} replications (equation 15, from a pilot of "
        f"{run['pilot_runs']:,}). They gave {amount(mean / size, 5)} ± "
        f"{amount(run['half_width_s'] / size, 2)} {unit}."
    )


def table(data: Data) -> tuple[list[str], list[list[Any]]]:
    """Return the chances at each time."""
    rows = zip(data["times_s"], data["works"], data["fails"], data["sensor_alive"], strict=True)
    return (
        ["time_s", "works", "fails", "sensor_alive"],
        [[time, works["value"], fails["value"], one] for time, works, fails, one in rows],
    )
