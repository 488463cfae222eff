"""What one screen shows of a plan: the steps that are worth buying, and why no others."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from meshlife.report.document import Block, Data, Text
from meshlife.report.views.improve import plausible, sections
from meshlife.report.views.improve.phrases import (
    advised,
    aims_at_single_points,
    by_the_map,
    figure_name,
    gain_text,
    nodes_gained,
    purchase,
    what,
)
from meshlife.report.views.unknowns import MAP_ALONE
from meshlife.report.wording import amount, listed

_Columns = Callable[[Data, Sequence[Data]], dict[str, list[str]]]

_MOST_STEPS = 6
_WIDEST_NAMES = 32  # characters


def brief(data: Data) -> Iterator[Block]:
    """Yield the most important first. With an invented life, only the map speaks."""
    good = advised(data)
    steps = good or (data["changes"] if data.get("worthwhile") else [])
    if by_the_map(data):
        yield from _steps(data, steps, _map_columns)
        yield from _single_points(data)
        yield from _left_out(data, steps)
        yield from plausible.brief(data)
        if not aims_at_single_points(data):
            yield MAP_ALONE
        if "sites" in data["search"]:
            yield Text(sections.how_searched(data), aside=True)
        return
    yield from plausible.brief(data)
    if not (plausible.leads(data) and data["target"] and data["target"]["verdict"] == "unsure"):
        yield from sections.obstacle(data)
    yield from _steps(data, steps, gain_columns)
    yield from _left_out(data, steps)
    if data["changes"] and not steps and not plausible.leads(data):
        yield from _why_not(data)
    yield from sections.worst_loss(data)
    yield from sections.single_points(data)
    if data["goal"]["figure"] not in {"cut_off", "reporting", "delivery"}:
        yield sections.required(data)
    if data["changes"] or not data["target"] or data["target"]["verdict"] != "met":
        yield Text(sections.how_searched(data), aside=True)


def _steps(data: Data, steps: Sequence[Data], columns: _Columns) -> Iterator[Block]:
    if shown := steps[:_MOST_STEPS]:
        table = sections.step_table(data, shown, columns(data, shown))
        yield replace(table, omitted=len(steps) - len(shown))


def gain_columns(data: Data, steps: Sequence[Data]) -> dict[str, list[str]]:
    """Return what each step gains and for whom, with no digits that a plausible range belies."""
    effect, who = sections.gain_columns(data, steps).values()
    if max(map(len, who)) > _WIDEST_NAMES:
        effect, who = sections.gain_columns(data, steps, most_names=1).values()
    if not plausible.leads(data):
        return {"Effect": effect, "Who benefits": who}
    rough = [
        text
        if step["within_noise"] or step["needs_later"]
        else _rough_gain(data, step["gain"]["value"])
        for step, text in zip(steps, effect, strict=True)
    ]
    return {"Effect, as stated": rough, "Who benefits": who}


def _rough_gain(data: Data, gain: float | None) -> str:
    if gain and (nodes := nodes_gained(data["goal"]["figure"], gain)):
        return f"{amount(abs(gain), 2)} {nodes}"
    return plausible.rough_gain(data, gain)


def _map_columns(data: Data, steps: Sequence[Data]) -> dict[str, list[str]]:
    return {"No longer dark": [no_longer_dark(step) for step in steps]}


def no_longer_dark(step: Data) -> str:
    """Return who gains by a step and, unless the step names it, when which node fails."""
    if not (topology := step.get("topology")):
        return ""
    clauses = []
    if topology["connected"]["count"]:
        clauses.append(f"{_some(topology['connected'])}, cut off now")
    if topology["secured"]["count"]:
        bypassed = topology["bypassed"]
        named = step["beside"] is not None and bypassed["names"] == step["neighbours"]
        without = "" if named or not bypassed["count"] else f", when {_one_of(bypassed)} fails"
        clauses.append(_some(topology["secured"]) + without)
    return "; ".join(clauses) or ("with a later one" if step["needs_later"] else "")


def _some(nodes: Data) -> str:
    """Return two short names in full, and else the first."""
    both = nodes["count"] == 2 and len(listed(nodes["names"])) <= _WIDEST_NAMES // 2
    return listed(nodes["names"], 2 if both else 1, nodes["count"])


def _one_of(nodes: Data) -> str:
    return listed(nodes["names"]) if nodes["count"] == 1 else f"one of {nodes['count']:,} others"


def _single_points(data: Data) -> Iterator[Block]:
    if data.get("single_points"):
        yield from sections.single_points(data, always=True)
    elif advice := data.get("advice"):
        before, after = (advice["topology"][f"single_points_{s}"] for s in ("before", "after"))
        yield Text(f"Single points of failure: {before:,} now, and {after:,} then.")
    elif data["changes"] and (topology := data["changes"][0].get("topology")):
        yield Text(f"Single points of failure: {topology['single_points_before'] or 'none'}.")


def _left_out(data: Data, steps: Sequence[Data]) -> Iterator[Block]:
    """Name the rest of the best plan, if some of it is advised."""
    rest = [change for change in data["changes"] if change not in steps]
    if steps and rest:
        numbers = listed([str(data["changes"].index(change) + 1) for change in rest], 5)
        if len(rest) == 1:
            yield Text(f"Not worth buying, though in --out: step {numbers}, {what(data, rest[0])}.")
        else:
            yield Text(
                f"Not worth buying, though in --out: steps {numbers}, {purchase(data, rest)}."
            )


def _why_not(data: Data) -> Iterator[Block]:
    """Say what the plan would have had to gain, and what noise may hide."""
    gain, least = data["gain"], data.get("least_gain")
    if data["search"]["removing"] or data["search"]["fails_outright"] or not least:
        return
    exactly = {"value": least, "low": least, "high": least, "method": "exact"}
    yield Text(
        f"Its effect on {figure_name(data)}: {gain_text(data, gain)}. "
        f"To be worth buying, it takes {gain_text(data, exactly)} (--least-gain)."
    )
