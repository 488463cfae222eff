"""The summary of a calibration: what was learnt, and how well it forecasts unseen data."""

from __future__ import annotations

import shlex
from collections.abc import Iterator
from typing import Any

from meshlife.report.document import Block, Data, Document, Heading, Table, Text
from meshlife.report.wording import amount

_TITLES = {"links": "Links", "drain": "Drain", "presence": "Presence"}
_FEW_PARAMETERS = 5
_CLEARLY = 1.5  # times the error of a preset: less may be the luck of what was held out
_BETTER = 0.95  # times a simpler forecast's error, below which a fit beats it
_RIVALS = {"preset": "the preset", "base_rate": "the base rate"}
_WIDE = 0.2  # of the value: from such an interval on, a third digit says nothing
_EXPLAINED = Text(
    "Errors are on measurements that the fit did not see. The base rate forecasts one value for "
    "all. Brackets hold 95% intervals.",
    aside=True,
)


def describe(data: Data) -> Document:
    """Lead with what was learnt, then show the errors beside those of simpler forecasts."""
    kinds = data["learnt"]
    scores = [*_scores(kinds), *_unbeaten(kinds)]
    parameters = [block for learnt in kinds for block in _parameters(learnt)]
    explained = [_EXPLAINED] if scores else []
    return Document(
        " ".join(learnt["finding"] for learnt in kinds),
        [*scores, *parameters, *explained],
        data["warnings"],
        data["assumptions"],
        brief=[*scores, *map(_in_a_sentence, kinds), *explained],
        next_step=_next_step(data),
    )


def table(data: Data) -> tuple[list[str], list[list[Any]]]:
    """Return one row for each parameter."""
    columns = ["name", "unit", "value", "low", "high", "determined"]
    rows = [
        [learnt["kind"], *(parameter[key] for key in columns)]
        for learnt in data["learnt"]
        for parameter in learnt["parameters"]
    ]
    return ["kind", *columns], rows


def _number(value: float | None, unit: str, digits: int = 3) -> str:
    if value is None:
        return "–"
    return amount(100 * value if unit == "%" else value, digits)


def _with_unit(value: float | None, unit: str, digits: int = 3) -> str:
    if value is None or not unit:
        return _number(value, unit, digits)
    return f"{_number(value, unit, digits)}{'' if unit == '%' else ' '}{unit}"


def _scores(kinds: list[Data]) -> Iterator[Block]:
    rows = [
        [
            f"{_TITLES[learnt['kind']]}: {score['measure']}, on {score['held_out']}",
            *(
                _with_unit(score[key], score["unit"], 2)
                for key in ("fitted", "preset", "base_rate")
            ),
        ]
        for learnt in kinds
        for score in learnt["scores"]
    ]
    if rows:
        yield Table(["Error (lower is better)", "fitted", "preset", "base rate"], rows)


def _unbeaten(kinds: list[Data]) -> Iterator[Block]:
    """Say which simpler forecasts do as well as a fit, by the score that matters most."""
    sentences = []
    for learnt in kinds:
        for score in learnt["scores"][:1]:
            rivals = [
                name
                for key, name in _RIVALS.items()
                if score[key] is not None and score["fitted"] >= _BETTER * score[key]
            ]
            if rivals:
                than = " or ".join(rivals)
                sentences.append(f"The fit of {learnt['kind']} is no better than {than}.")
    if sentences:
        yield Text(" ".join(sentences))


def _with_interval(parameter: Data) -> str:
    value, low, high, unit = (parameter[key] for key in ("value", "low", "high", "unit"))
    if not parameter["determined"]:
        return f"{_with_unit(value, unit, 2)} (not fixed by the data)"
    digits = 2 if None in (value, low, high) or high - low > _WIDE * abs(value) else 3
    ends = " to ".join(_number(end, unit, digits) for end in (low, high))
    return f"{_with_unit(value, unit, digits)} ({ends})"


def _in_a_sentence(learnt: Data) -> Text:
    shown = [f"{p['name']} {_with_interval(p)}" for p in learnt["parameters"][:_FEW_PARAMETERS]]
    fitted = f": {', '.join(shown)}" if shown else ""
    return Text(f"{_TITLES[learnt['kind']]}, from {learnt['basis']}{fitted}.")


def _parameters(learnt: Data) -> Iterator[Block]:
    yield Heading(f"{_TITLES[learnt['kind']]}, from {learnt['basis']}")
    if learnt["parameters"]:
        yield Table(["", ""], [[p["name"], _with_interval(p)] for p in learnt["parameters"]], "ll")


def _next_step(data: Data) -> str:
    """Only the command that ran the fit adds `out`: the path of --out, or None."""
    is_unsaved = "out" in data and data["out"] is None
    for learnt in data["learnt"]:
        for score in learnt["scores"][:1]:
            if score["preset"] is not None and _CLEARLY * score["preset"] < score["fitted"]:
                said = f"Measure more: the fit of {learnt['kind']} forecasts worse than the preset."
                return f"{said} It was not saved." if is_unsaved else said
    if is_unsaved:
        return (
            "The fit was not saved. Add --out site-fit.toml, and give that file with --calibration."
        )
    if "out" not in data:
        return (
            "Give the .toml file of this fit to 'meshlife assess' or 'improve', with --calibration."
        )
    return f"Give --calibration {shlex.quote(data['out'])} to 'meshlife assess' or 'improve'."
