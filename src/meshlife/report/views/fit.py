"""The summary of fitted lifetime laws."""

from __future__ import annotations

import os
import shlex
from typing import Any

from meshlife.model.fitted import FIT
from meshlife.model.units import time_unit
from meshlife.report.document import Block, Data, Document, Heading, Table, Text
from meshlife.report.views.unknowns import guessed_kinds
from meshlife.report.wording import amount, counted, duration, provided

_WELL_PAST = 1.05  # times the oldest age


def describe(data: Data) -> Document:
    """Lead with the lives, then show how sure they are and how the other laws compare."""
    flag = f'--node-life "{data["node_life"]}"'
    evidence = [Text(_basis(data["records"])), *_reach(data), *_trend(data)]
    if bound := data["lower_bound"]:
        headline = "Nothing has failed yet. " + provided(
            data,
            f"the mean life is at least {duration(bound['mean_s'])}, and nine in ten units last "
            f"{duration(bound['b10_s'])}, with 95% confidence.",
        )
        brief = blocks = [*evidence, Text(f"If the rate stays constant, a cautious law is: {flag}")]
    else:
        best = data["laws"][data["best"]]
        alone = (
            f"one unit in ten fails within {_figure(best, 'b10_s')}, and half within "
            f"{duration(best['median_s'])}."
        )
        headline = provided(data, _lives(data) or alone)
        brief = [*evidence, Text(f"Use: {flag}")]
        blocks = [*brief, Text(f"By that law alone, {alone}"), *_comparison(data)]
        if data.get("b10_range_s"):
            laws = "all laws that fit well" if len(data["laws"]) > 1 else "this law alone"
            brief.append(Text(f"Brackets span the 95% intervals of {laws}.", aside=True))
    return Document(
        headline,
        blocks,
        data["warnings"],
        data["assumptions"],
        brief=brief,
        next_step=_next_step(data),
    )


def _lives(data: Data) -> str:
    """Return B10 and the median with all that the records leave open, to two digits."""
    if not data.get("b10_range_s"):
        return ""
    best = data["laws"][data["best"]]
    b10, median = (_ranged(best[f"{key}_s"], *data[f"{key}_range_s"]) for key in ("b10", "median"))
    return f"one unit in ten fails within {b10}, and half within {median}."


def _ranged(value: float, low: float, high: float | None) -> str:
    unit, size = time_unit(value)
    if high is None or high > 100 * value:
        span = f"at least {duration(low, 2)}" if low > value / 1000 else "or anything"
        return f"{duration(value, 2)} ({span})"
    digits = next((n for n in (2, 3, 4) if amount(low / size, n) != amount(high / size, n)), 5)
    if low < value / 1000:
        return f"{duration(value, digits)} (at most {duration(high, digits)})"
    middle, first, last = (amount(time / size, digits) for time in (value, low, high))
    return f"{middle} {unit} ({first} to {last})"


def _basis(records: Data) -> str:
    said = (
        f"From {counted(records['failures'], 'failure')} and "
        f"{counted(records['survivors'], 'survivor')}, the oldest at "
        f"{duration(records['oldest_s'])}."
    )
    if late := records.get("late_entries"):
        said += (
            f" {late:,} entered late, so only the time watched counts: "
            f"{duration(records['exposure_s'])} in all."
        )
    return said


def _reach(data: Data) -> list[Block]:
    """Say how far past the oldest age the answer lies."""
    oldest = data["records"]["oldest_s"]
    if bound := data["lower_bound"]:
        name, life, b10 = "That mean life", bound["mean_s"], bound["b10_s"]
    else:
        best = data["laws"][data["best"]]
        name, life, b10 = "The median life", best["median_s"], best["b10_s"]
    if life < _WELL_PAST * oldest:
        return []
    said = f"{name} is {amount(life / oldest, 2)} times as long as the records reach"
    if b10 >= _WELL_PAST * oldest:
        said += f", and the first tenth's {amount(b10 / oldest, 2)} times"
    return [Text(f"{said}.")]


def _next_step(data: Data) -> str:
    guessed = guessed_kinds(data)
    if "decimal" in guessed:
        return "State the decimal mark with --decimal, and fit again."
    if "marks" in guessed:
        return "Settle which rows are failures, as the warning says, and fit again."
    if "early_life" in guessed:
        return "Add records of younger units before you use that law for new ones."
    use = _flags(data) or "that law"
    if "wear_out" in guessed:
        end = duration(data["records"]["oldest_s"])
        return (
            f"Give {use} to 'meshlife assess' for ages up to {end}. To plan further, try the "
            "maker's life too, and fit again as the units age."
        )
    if "silence" in guessed:
        return f"Check that the silent units have failed, then give {use} to 'meshlife assess'."
    gain = ": it then allows for every law that fits" if _flags(data) else ""
    return f"Give {use} to 'meshlife assess', with your network{gain}."


def _flags(data: Data) -> str:
    """Return the flags with which any command repeats the fit, or "" if there are none."""
    options = dict(data.get("read_options", {}))
    if os.path.isabs(options.get("node_life", "").removeprefix(FIT)):
        options["node_life"] = f"{FIT}FILE"  # a page is passed on, and names no private folder
    return " ".join(
        f"--{name.replace('_', '-')} {shlex.quote(value)}" for name, value in options.items()
    )


def table(data: Data) -> tuple[list[str], list[list[Any]]]:
    """Return one row for each parameter and B10 of each law."""
    rows = [
        [name, key, law[key], *interval, law["aic"], law["node_life"]]
        for name, law in data["laws"].items()
        for key, interval in law["intervals"].items()
    ]
    for key, value in (data["lower_bound"] or {}).items():
        rows.append(["exponential", key, None, value, None, None, data["node_life"]])
    return ["law", "figure", "value", "low", "high", "aic", "node_life"], rows


def _figure(law: Data, key: str) -> str:
    """Return a value and its interval, in one unit."""
    value, (low, high) = law[key], law["intervals"][key]
    size = time_unit(value)[1] if key.endswith("_s") else 1.0
    shown = duration(value) if key.endswith("_s") else amount(value)
    if high is None or high > 1e4 * value:
        return f"{shown} (over {amount(low / size)})" if low else f"{shown} (or anything)"
    return f"{shown} ({amount(low / size)} to {amount(high / size)})"


def _trend(data: Data) -> list[Block]:
    if "weibull" not in data["laws"] or data["records"]["failures"] < 3:
        return []
    low, high = data["laws"]["weibull"]["intervals"]["shape"]
    if low > 1:
        return [Text("Failures become more frequent with age: the units wear out.")]
    if high is not None and high < 1:
        return [Text("Failures become rarer with age: weak units fail early.")]
    return [Text("The records cannot tell wear from failures at a constant rate.")]


def _comparison(data: Data) -> list[Block]:
    rows = []
    for _, law in sorted(data["laws"].items(), key=lambda item: item[1]["aic"]):
        first, *second = (
            f"{key.removesuffix('_s')} {_figure(law, key)}"
            for key in law["intervals"]
            if key != "b10_s"
        )
        rows.append([law["node_life"], first, _figure(law, "b10_s"), f"{law['aic']:,.1f}"])
        rows += [["", text, "", ""] for text in second]
    return [
        Heading("All laws, the lowest AIC first"),
        Table(["--node-life", "parameters", "B10", "AIC"], rows, "lllr"),
        Text(
            "B10 is the age by which a tenth have failed. Brackets hold 95% intervals. Laws whose "
            "AIC differ by under 2 fit about equally well.",
            aside=True,
        ),
    ]
