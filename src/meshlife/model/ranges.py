"""What an `[unsure]` table says of one key: a 95% range, or a list of equally likely laws."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from statistics import NormalDist
from typing import Any, Literal, TypeGuard

import numpy as np

from meshlife.model import units
from meshlife.model.arrays import Array, Floats
from meshlife.model.battery import Battery
from meshlife.model.errors import InputError, LimitError, check_keys, located, quoted
from meshlife.model.estimate import Z95
from meshlife.model.keys import LIFE, LINK_KEYS, NODE_KEYS, UP, Key
from meshlife.model.laws import Law

Scale = Literal["log", "linear", "logit"]  # on which the draws are normal

MOST_LAWS = 1000
MOST_UNSURE_KEYS = 16
_MOST_RATIO = 1e6  # of a positive quantity's two ends
# In 1...5 the third dot may be a decimal point, so that is no range.
_BETWEEN = re.compile(r"\s*(?:(?<!\.)\.\.(?!\.)|\.\.\.(?!\d)|…|\sto\s)\s*")
_BARE_NUMBER = re.compile(r"[-+−]?[\d.]+(?:[eE][-+]?\d+)?")


@dataclass(frozen=True)
class Range:
    """A 95% range. The ends are parsed values of the key; a life's are exponential laws."""

    low: Any
    high: Any
    key: Key = field(compare=False)
    text: str = field(compare=False)  # as a person would say it

    @property
    def scale(self) -> Scale:
        """The scale on which the key is drawn, and on which values move together."""
        if self.key.dimension == "probability":
            return "logit"
        return "linear" if self.key.dimension in units.DECIBELS else "log"

    def place(self, value: Any) -> float:
        """Return where a value lies on the scale. A life counts by its mean."""
        law = value.law if isinstance(value, Battery) else value
        return float(self.places(np.array(law.mean if isinstance(law, Law) else law, float)))

    def places(self, numbers: Floats) -> Floats:
        """Return where numbers lie on the scale: infinitely far out at 0, or at a chance of 1."""
        with np.errstate(divide="ignore"):
            if self.scale == "logit":
                return np.log(numbers) - np.log1p(-numbers)
            return np.log(numbers) if self.scale == "log" else numbers

    def drawn(self, normal: float) -> float:
        """Return the place on the scale that a standard normal number stands for."""
        low, high = self.place(self.low), self.place(self.high)
        return (low + high) / 2 + normal * (high - low) / (2 * Z95)

    def value_at(self, place: float) -> Any:
        """Return the value at a place on the scale."""
        return self.moved(self.low, place - self.place(self.low))

    def moved(self, value: Any, step: float) -> Any:
        """Return a value moved along the scale, within the key's bounds. A law keeps its shape."""
        if isinstance(value, Battery):
            return replace(value, law=self.moved(value.law, step))
        if isinstance(value, Law):
            return (
                value
                if value.name == "never"
                else replace(value, scale=value.scale * math.exp(step))
            )
        return float(self._moved_numbers(np.array(value, float), step))

    def moved_column(self, column: Array, step: float) -> Array:
        """Do as `moved` for a stored column. What is unset stays so."""
        if self.key.storage == "number":
            return self._moved_numbers(column, step)
        moved = column.copy()
        if self.key.storage == "law":
            moved["scale"] *= math.exp(step)
        else:
            new = {value: value and self.moved(value, step) for value in set(column.tolist())}
            moved[:] = [new[value] for value in column.tolist()]
        return moved

    def _moved_numbers(self, numbers: Floats, step: float) -> Floats:
        places = self.places(numbers) + step
        if self.scale == "logit":
            return 1 / (1 + np.exp(-places))
        return np.clip(np.exp(places) if self.scale == "log" else places, *self.key.bounds)


@dataclass(frozen=True)
class Laws:
    """Equally likely laws of a life, from the worst to the best, as field records leave open."""

    laws: tuple[Law, ...]

    def drawn(self, normal: float) -> Law:
        """Return the law that a standard normal number stands for."""
        return self.laws[min(int(NormalDist().cdf(normal) * len(self.laws)), len(self.laws) - 1)]


def lists_laws(given: object) -> TypeGuard[Sequence[object]]:
    """Return whether an entry of `[unsure]` is a list of laws, and no range."""
    return isinstance(given, list | tuple) and any("(" in str(item) for item in given)


def parse_ranges(
    entries: Mapping[str, object], tables: Mapping[str, Mapping[str, Key]], place: str
) -> dict[str, Range | Laws]:
    """Return the range of each dotted key: one of nodes, links or shocks, or of the `tables`."""
    if len(entries) > MOST_UNSURE_KEYS:
        raise LimitError(
            f"more than {MOST_UNSURE_KEYS} keys are unsure",
            "Keep those that matter most. One range for node.life moves every node's own.",
            place=place,
        )
    ranges = {}
    for dotted in sorted(entries):
        with located(place=f"{place} {dotted}"):
            ranges[dotted] = parse_range(entries[dotted], _declared(dotted, tables))
    return ranges


def _declared(dotted: str, tables: Mapping[str, Mapping[str, Key]]) -> Key:
    """Return the key that a dotted name stands for, if it may be unsure."""
    head, _, rest = dotted.partition(".")
    if dotted == "range":
        return NODE_KEYS["range"]
    if head in {"require", "requirements", "rules", "costs", "read"}:
        raise InputError(
            "a range here changes nothing: it is for what is unknown of the network itself",
            "Try each value with 'meshlife sweep'.",
        )
    scopes = dict.fromkeys(("node", "router", "leaf", "sink", "nodes"), NODE_KEYS)
    known = {**scopes, "link": LINK_KEYS, "shocks": {"up": UP, "life": LIFE}, **tables}
    if dotted in {"radio.range", "link.range"}:
        raise InputError(f"unknown key {quoted(dotted)}", "It is plain range: 'range=8..12 m'.")
    if dotted in {"current", "node.current"}:
        raise InputError(
            f"unknown key {quoted(dotted)}",
            "Give a factor on all currents, 'node.current_factor=0.5..2', or a power, "
            "'node.idle_power=60..240 uW'.",
        )
    if not rest:
        meant = [f"{scope}.{head}" for scope in ("node", "link", *tables) if head in known[scope]]
        remedy = " or ".join(meant) or "a key such as node.life or radio.exponent"
        raise InputError("this names no single value", f"Write {remedy}.")
    check_keys([head], ["range", *known])
    name = rest.rpartition(".")[2] if head in {"nodes", "shocks"} else rest
    check_keys([name], known[head])
    if name == rest and head in {"nodes", "shocks"}:
        raise InputError("this names no single value", f"Write {head}.NAME.{name}.")
    return known[head][name]


def parse_range(given: object, key: Key) -> Range | Laws:
    """Return what an entry of `[unsure]` says of a key.

    >>> life = parse_range("2..18 years", NODE_KEYS["life"])
    >>> life.text, round(life.value_at(life.drawn(0.0)).mean / units.YEAR, 9)
    ('2 to 18 years', 6.0)
    """
    if lists_laws(given):
        if key.storage != "law":
            raise InputError("only a life can have a list of laws", "Write LOW..HIGH.")
        if len(given) > MOST_LAWS:
            raise LimitError(f"there are over {MOST_LAWS:,} laws", "List fewer, or give a range.")
        return Laws(tuple(map(Law.parse, given)))
    if key.dimension in {"truth", "text"} or (key.storage == "object" and not _is_battery(key)):
        raise InputError(
            "this key is not a number", "Try each of its values with 'meshlife sweep'."
        )
    first, last = _ends(given)
    metres = " m" if key.dimension == "length" and _BARE_NUMBER.fullmatch(last) else ""
    found = Range(_end(first, key), _end(last, key), key, _spoken(first, last) + metres)
    _check(found, first, last)
    return found


def _is_battery(key: Key) -> bool:
    return key is NODE_KEYS["battery"]


def _ends(given: object) -> tuple[str, str]:
    """Return the two ends. A unit that only the second has is that of both."""
    if isinstance(given, list | tuple):
        ends = list(map(str, given))
    else:
        ends = _BETWEEN.split(str(given).strip())
    if len(ends) != 2 or not all(ends):
        raise InputError(
            f"{quoted(given)} is not a range", "Write LOW..HIGH, such as '2 years..18 years'."
        )
    first, last = ends
    if _BARE_NUMBER.fullmatch(first) and (number := _BARE_NUMBER.match(last)):
        first += last[number.end() :]
    return first, last


def _spoken(first: str, last: str) -> str:
    """Return two ends as a phrase that names a unit which they share only once."""
    number = _BARE_NUMBER.match(last)
    unit = last[number.end() :] if number else ""
    bare = first.removesuffix(unit)
    return f"{bare if _BARE_NUMBER.fullmatch(bare) else first} to {last}"


def _end(text: str, key: Key) -> Any:
    if key.storage != "law":
        return key.parse(text)
    if "(" in text:
        raise InputError(
            f"{quoted(text)} is a law", "Give the range of the mean life, such as '2..18 years'."
        )
    return Law("exponential", units.parse_quantity(text, "time", positive=True))


def _check(found: Range, first: str, last: str) -> None:
    if _is_battery(found.key) and found.low.measure != found.high.measure:
        raise InputError(
            "the two batteries are of different kinds", "Write, say, '2000..2600 mAh'."
        )
    low, high = found.place(found.low), found.place(found.high)
    if low > high:
        raise InputError("the range is reversed", f"Put the lower end first: '{last}..{first}'.")
    if low == high:
        raise InputError("both ends are the same", "State it as a plain value, or widen the range.")
    if found.scale == "logit" and math.isinf(high - low):
        raise InputError(
            "the range of a chance cannot end at 0 or 1", "Give ends between, such as 0.9..0.999."
        )
    if found.scale == "log" and high - low > math.log(_MOST_RATIO):
        raise InputError(
            f"the ends must be above 0, and within a factor of {_MOST_RATIO:,.0f}",
            "Give the least and the most that you would believe.",
        )
