"""Checking the arguments of a published model: one value for all its nodes, or one for each."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from meshlife.engines.montecarlo.effort import EffortOptions
from meshlife.formats.scenario.examples import example_path
from meshlife.model.arrays import Floats
from meshlife.model.errors import InputError, check_keys, located, quoted
from meshlife.model.network import Origin
from meshlife.model.notes import Guess
from meshlife.model.units import to_si

Parser = Callable[[Any], Any]


def settle(model: object, parsers: Mapping[str, Parser], what: str = "key") -> None:
    """Replace the fields of a frozen dataclass by their parsed values. None stays None."""
    for name, parse in parsers.items():
        if (value := getattr(model, name)) is not None:
            with located(place=f"{what} {name!r}"):
                object.__setattr__(model, name, parse(value))


def amount(dimension: str, *, positive: bool = False) -> Parser:
    """Return the parser of text with a unit, or of an SI number, within a range fit to square."""

    def parse(value: Any) -> float:
        number = to_si(value, dimension, positive=positive)
        if number and not 1e-30 <= abs(number) <= 1e30:
            raise InputError(f"{quoted(value)} is out of range", "Give 1e-30 to 1e30 in SI units.")
        return number

    return parse


def within(parse: Parser, low: float, high: float) -> Parser:
    """Return `parse`, refusing results outside `low` to `high`."""

    def checked(value: Any) -> Any:
        if not low <= (number := parse(value)) <= high:
            raise InputError(
                f"{quoted(value)} is out of range", f"Give a value from {low:.10g} to {high:.10g}."
            )
        return number

    return checked


def choice(what: str, choices: Sequence[str]) -> Parser:
    """Return the parser of one of `choices`, in any letter case."""

    def parse(value: Any) -> str:
        spelled = {name.lower(): name for name in choices}
        name = spelled.get(str(value).lower().replace("-", "_"), str(value))
        check_keys([name], choices, what)
        return name

    return parse


def is_list(value: object) -> bool:
    """Return whether a user's value holds several entries."""
    return isinstance(value, list | tuple | range) or (
        isinstance(value, np.ndarray) and value.ndim > 0
    )


def listed(parse: Parser) -> Parser:
    """Return the parser of a list that is not empty. A single value is a list of one."""

    def parse_all(values: Any) -> tuple[Any, ...]:
        parsed = []
        for number, value in enumerate(values if is_list(values) else [values], 1):
            try:
                parsed.append(parse(value))
            except InputError as error:
                where = f"in entry {number}, " if is_list(values) and len(values) > 1 else ""
                raise InputError(where + error.cause, error.remedy) from None
        if not parsed:
            raise InputError("the list is empty", "Give a value, or leave the key out.")
        return tuple(parsed)

    return parse_all


def each(parse: Parser) -> Parser:
    """Return the parser of one value for all nodes, or a list with one for each."""
    return lambda value: listed(parse)(value) if is_list(value) else parse(value)


def check_length(model: object, names: Sequence[str], count: int, order: str) -> None:
    """Refuse a list among the fields `names` that has not `count` entries."""
    for name in names:
        if is_list(values := getattr(model, name)) and len(values) != count:
            raise InputError(
                f"the list has {len(values)} entries, and {count} are needed",
                f"Give one value for all, or {count}: {order}.",
                place=f"key {name!r}",
            )


def one_of(model: object, first: str, second: str) -> None:
    """Refuse a model that gives both of two alternative keys, or neither."""
    given = [getattr(model, name) is not None for name in (first, second)]
    if all(given):
        raise InputError(f"both {first} and {second} are given", "Keep one of them.")
    if not any(given):
        raise InputError(f"neither {first} nor {second} is given", "Add one of them.")


def unused_effort(effort: EffortOptions) -> tuple[str, ...]:
    """Return the warning for an answer that needed no sample, if a size of sample was asked for."""
    if effort.get("runs") is None and effort.get("precision") is None:
        return ()
    return (
        "Nothing was simulated, so --runs and --precision change nothing: add --method simulate.",
    )


def example_guesses(origin: Origin) -> tuple[Guess, ...]:
    """Return a guess if the values are those of a shipped example, which no user has measured."""
    if origin.path is None or Path(origin.path) != example_path(Path(origin.path).name):
        return ()
    return (Guess("example", "the example's values hold"),)


def spread(value: Any, count: int) -> Floats:
    """Return one number for each of `count` nodes."""
    return np.broadcast_to(np.asarray(value, float), count)


def round_step(least: float) -> float:
    """Return the first of 1, 2 and 5 times a power of ten that is at least `least`.

    >>> round_step(13), round_step(0.6)
    (20.0, 1.0)
    """
    power = 10.0 ** math.floor(math.log10(least))
    return next(factor * power for factor in (1, 2, 5, 10) if factor * power >= least)
