"""Quantities, probabilities and counts as users write them. Units come from a closed table."""

from __future__ import annotations

import math
import numbers
import re
from collections.abc import Iterable, Mapping
from decimal import Decimal
from typing import Any

from meshlife.model.errors import InputError, quoted

Assignments = Mapping[str, Any] | Iterable[str] | str

DAY = 86_400.0
YEAR = 365.25 * DAY

_PREFIXES = {"p": 1e-12, "n": 1e-9, "u": 1e-6, "m": 1e-3, "": 1.0, "k": 1e3, "M": 1e6, "G": 1e9}


def _prefixed(symbol: str, prefixes: str, size: float = 1.0) -> dict[str, float]:
    return {prefix + symbol: _PREFIXES[prefix] * size for prefix in ("", *prefixes)}


def _spelled(size: float, spellings: str) -> dict[str, float]:
    return dict.fromkeys(spellings.split(), size)


_TIME = {
    **_prefixed("s", "mu"),
    **_spelled(1.0, "sec second seconds"),
    **_spelled(60.0, "min minute minutes"),
    **_spelled(3600.0, "h hr hour hours"),
    **_spelled(DAY, "d day days"),
    **_spelled(7 * DAY, "week weeks"),
    **_spelled(YEAR / 12, "month months"),
    **_spelled(YEAR, "y yr year years"),
}

UNITS: dict[str, dict[str, float]] = {
    "time": _TIME,
    "length": {
        **_prefixed("m", "km"),
        "cm": 0.01,
        **_spelled(1.0, "meter meters metre metres"),
        **_spelled(0.3048, "ft foot feet"),
        **_spelled(1609.344, "mi mile miles"),
    },
    "area": {"m^2": 1.0, "km^2": 1e6, "ha": 1e4, "acre": 4046.8564224},
    "energy": {**_prefixed("J", "pnumkM"), **_prefixed("Wh", "mk", 3600.0)},
    "charge": {**_prefixed("C", "um"), **_prefixed("Ah", "um", 3600.0)},
    "power": {**_prefixed("W", "pnumk"), **_prefixed("J/s", "num")},
    "current": _prefixed("A", "num"),
    "voltage": _prefixed("V", "m"),
    "rate": {**{f"/{name}": 1 / size for name, size in _TIME.items()}, "Hz": 1.0},
    "frequency": _prefixed("Hz", "kMG"),
    "data": {**_spelled(1.0, "bit bits"), **_spelled(8.0, "B byte bytes"), "kbit": 1e3},
    "data rate": {**_prefixed("bit/s", "kM"), **_prefixed("bps", "kM")},
    "memory size": {**_prefixed("B", "kMG"), "KiB": 2.0**10, "MiB": 2.0**20, "GiB": 2.0**30},
    "energy per area": _prefixed("J/m^2", "pnum"),
    "ratio in dB": {"dB": 1.0, "dBi": 1.0},
    "level in dBm": {"dBm": 1.0},
}

_EXAMPLES = {
    "time": "2 years",
    "length": "8 m",
    "area": "200 km^2",
    "energy": "6480 J",
    "charge": "2400 mAh",
    "power": "15 uW",
    "current": "20 mA",
    "voltage": "3 V",
    "rate": "0.01 /s",
    "frequency": "868 MHz",
    "data": "50 bytes",
    "data rate": "250 kbit/s",
    "memory size": "4 GB",
    "energy per area": "2.4e-8 J/m^2",
    "ratio in dB": "6 dB",
    "level in dBm": "-95 dBm",
}
DECIBELS = {"ratio in dB", "level in dBm"}  # which may be below zero
_NUMBER = r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]{1,4})?"
_QUANTITY = re.compile(rf"({_NUMBER})\s*(.*)", re.DOTALL)
#: h:mm:ss, after the days as Python and pandas write them: "2 days, 1:30:00".
_CLOCK = re.compile(r"(?:(\d{1,6}) days?,? )?(\d{1,9}):([0-5]\d):([0-5]\d(?:[.,]\d{1,9})?)")
_SPELLINGS = str.maketrans({"µ": "u", "μ": "u", "²": "^2", "−": "-", "\xa0": " "})
_TRUTH = {
    **dict.fromkeys(("true", "yes", "y", "1", "1.0"), True),
    **dict.fromkeys(("false", "no", "n", "0", "0.0"), False),
}


def _split(value: object, what: str, remedy: str) -> tuple[str, str]:
    """Split a value into the digits of a finite number and whatever follows them."""
    is_scalar = isinstance(value, str | numbers.Real) and not isinstance(value, bool)
    match = _QUANTITY.fullmatch(str(value).translate(_SPELLINGS).strip()) if is_scalar else None
    if match is None or not math.isfinite(float(match[1])):
        raise InputError(f"{quoted(value)} is not {what}", remedy)
    if re.match(r",[0-9]", match[2]):
        raise InputError(
            f"{quoted(value)} has a comma, which may mark decimals or thousands",
            "Write a decimal point, and no thousands separator.",
        )
    return match[1], "".join(match[2].split())


def _clock_seconds(text: str) -> str:
    """Return the digits of the seconds in h:mm:ss. 1:30 may be h:mm or m:ss, so is refused."""
    if (match := _CLOCK.fullmatch(text.strip())) is None:
        raise InputError(
            f"{quoted(text)} is not a time of the form h:mm:ss",
            "Write all three parts, as in 0:01:30, or a number and a unit, such as '90 s'.",
        )
    minutes = (int(match[1] or 0) * 24 + int(match[2])) * 60 + int(match[3])
    return str(60 * minutes + Decimal(match[4].replace(",", ".")))


def unit_size(unit: str, dimension: str) -> float | None:
    """Return the SI size of `unit`, or None if it does not measure `dimension`.

    Words match in any letter case. Symbols do not, since mW is not MW.
    """
    unit = re.sub(r"m2$", "m^2", unit.translate(_SPELLINGS).strip())
    table = UNITS[dimension]
    is_word = len(unit) > 2 and dimension in {"time", "length", "rate"}
    return table.get(unit, table.get(unit.lower()) if is_word else None)


def dimension_of(value: object) -> str | None:
    """Return the first dimension that the unit of `value` measures, if it has a known unit."""
    if _CLOCK.fullmatch(str(value).strip()):
        return "time"
    match = _QUANTITY.fullmatch(str(value).strip())
    unit = "".join(match[2].split()) if match else ""
    return next((name for name in UNITS if unit_size(unit, name) is not None), None)


def parse_quantity(
    value: object, dimension: str, *, positive: bool = False, signed: bool = False
) -> float:
    """Return a quantity from a file or a flag, in SI units.

    A bare number is refused, unless it is 0 or a length (then metres). A time may be h:mm:ss.

    >>> parse_quantity("2400 mAh", "charge"), parse_quantity("0:01:30", "time")
    (8640.0, 90.0)
    """
    remedy = f"Write a number and a unit, such as '{_EXAMPLES[dimension]}'."
    what = f"{'an' if dimension[0] in 'aeiou' else 'a'} {dimension}"
    if dimension == "time" and isinstance(value, str) and ":" in value:
        digits, unit = _clock_seconds(value), "s"
    else:
        digits, unit = _split(value, what, remedy)
    if not unit and dimension != "length" and float(digits) != 0:
        raise InputError(f"{quoted(value)} has no unit", remedy)
    size = unit_size(unit, dimension) if unit else 1.0
    if size is None and dimension == "power" and unit_size(unit, "current"):
        raise InputError(
            f"{quoted(unit)} is no unit of power",
            "Multiply the current by the voltage: 20 uA at 3 V is 60 uW.",
        )
    if size is None:
        known = ", ".join(list(UNITS[dimension])[:24])
        raise InputError(f"{quoted(unit)} is no unit of {dimension}", f"Use one of {known}.")
    number = float(Decimal(digits) * Decimal(repr(size)))  # 3 mJ is 0.003, not 0.0030000000000001
    if not math.isfinite(number):
        raise InputError(f"{quoted(value)} is too large", remedy)
    if positive and number <= 0:
        raise InputError(f"{quoted(value)} is not above zero", f"Give {what} above zero.")
    if number < 0 and not signed and dimension not in DECIBELS:
        raise InputError(f"{quoted(value)} is negative", f"Give {what} of zero or more.")
    return number


def to_si(value: object, dimension: str, *, positive: bool = False) -> float:
    """Return a library argument in SI units: text carries its unit, and a number is SI already."""
    if isinstance(value, numbers.Real) and not isinstance(value, bool) and math.isfinite(value):
        value = spell_quantity(float(value), dimension)
    return parse_quantity(value, dimension, positive=positive)


def spell_quantity(number: float, dimension: str) -> str:
    """Return text that `parse_quantity` reads back as exactly `number`."""
    if dimension == "time":
        for unit in ("years", "days", "h", "min"):
            text = f"{number / _TIME[unit]:.6g} {unit}"
            if number >= _TIME[unit] and parse_quantity(text, dimension) == number:
                return re.sub(r"^(1 \w+)s$", r"\1", text)
    unit = next(name for name, size in UNITS[dimension].items() if size == 1.0)
    return f"{repr(float(number)).removesuffix('.0')} {unit}"


def parse_number(value: object, *, positive: bool = False) -> float:
    """Return a finite number that has no unit."""
    remedy = "Write a plain number, such as 1.5."
    digits, unit = _split(value, "a number", remedy)
    if unit:
        raise InputError(f"{quoted(value)} is not a plain number", remedy)
    if positive and float(digits) <= 0:
        raise InputError(f"{quoted(value)} is not above zero", "Give a number above zero.")
    return float(digits)


def parse_probability(value: object) -> float:
    """Return a probability written as a number from 0 to 1, or as a percentage.

    >>> parse_probability("87%"), parse_probability(1)
    (0.87, 1.0)
    """
    remedy = "Give a value from 0 to 1; write 87% as 0.87."
    digits, unit = _split(value, "a probability", remedy)
    number = float(Decimal(digits) / (100 if unit == "%" else 1))
    if unit not in {"", "%"} or not 0 <= number <= 1:
        raise InputError(f"{quoted(value)} is not a probability", remedy)
    return number


def parse_count(value: object, *, minimum: int = 0) -> int:
    """Return a whole number of at least `minimum`."""
    remedy = f"Give a whole number of {minimum} or more."
    digits, unit = _split(value, "a whole number", remedy)
    number = Decimal(digits)
    if unit or number != number.to_integral_value():
        raise InputError(f"{quoted(value)} is not a whole number", remedy)
    if number < minimum:
        raise InputError(f"{quoted(value)} is too small", remedy)
    return int(number)


def parse_truth(value: object) -> bool:
    """Return true or false, however a table or a flag spells it."""
    truth = _TRUTH.get(str(value).strip().lower())
    if truth is None:
        raise InputError(f"{quoted(value)} is neither true nor false", "Write true or false.")
    return truth


def parse_assignments(
    given: Assignments, example: str, *, once: bool = False
) -> list[tuple[str, Any]]:
    """Return the keys and values of a mapping, or of texts of the form KEY=VALUE.

    `example` shows the form in an error. With `once`, a key that is given twice is refused.

    >>> parse_assignments(["relay = 40", "id=a=b"], "relay=40")
    [('relay', '40'), ('id', 'a=b')]
    """
    if isinstance(given, Mapping):
        return list(given.items())
    pairs: list[tuple[str, Any]] = []
    for text in [given] if isinstance(given, str) else given:
        key, equals, value = (part.strip() for part in str(text).partition("="))
        if not equals:
            raise InputError(f"{quoted(text)} is not KEY=VALUE", f"Write, say, {example}.")
        if once and key in dict(pairs):
            raise InputError(f"{quoted(key)} is given twice", f"Give it once, as in {example}.")
        pairs.append((key, value))
    return pairs


def time_unit(seconds: float) -> tuple[str, float]:
    """Return the name and size of the unit in which a person would give this duration."""
    for name, least in (("years", YEAR), ("days", 2 * DAY), ("hours", 7200), ("minutes", 120)):
        if seconds >= least:
            return name, _TIME[name]
    return "seconds", 1.0


def format_length(metres: float, digits: int = 3) -> str:
    """Return a distance in metres or kilometres.

    >>> format_length(7.7), format_length(12_345, 2)
    ('7.7 m', '12 km')
    """
    value, unit = (metres / 1000, "km") if metres >= 1000 else (metres, "m")
    return f"{float(f'{value:.{digits}g}'):,.15g} {unit}"


def format_duration(seconds: float, digits: int = 3) -> str:
    """Return a duration as a person would say it.

    >>> format_duration(1.416 * YEAR), format_duration(YEAR), format_duration(16 * DAY)
    ('1.42 years', '1 year', '16 days')
    """
    if math.isinf(seconds):
        return "for ever"
    name, size = time_unit(seconds)
    number = f"{float(f'{seconds / size:.{digits}g}'):,.10g}"
    return f"{number} {name[:-1] if number == '1' else name}"
