"""How panels, angles and temperatures are written."""

from __future__ import annotations

import re

from meshlife.model import units
from meshlife.model.errors import InputError, quoted

_COMPASS = ("north", "northeast", "east", "southeast", "south", "southwest", "west", "northwest")
_IN_UNIT = {"°": ", in degrees", "°C": ", in degrees Celsius", "": ""}
_INITIALS = ("n", "ne", "e", "se", "s", "sw", "w", "nw")


def number_within(least: float, most: float, unit: str, value: object) -> float:
    """Return a number that may end in its unit, which is "°", "°C" or "".

    >>> number_within(0, 90, "°", "35 deg"), number_within(-60, 60, "°C", "-20 °C")
    (35.0, -20.0)
    """
    endings = {"°": r"\s*(°|deg|degrees)$", "°C": r"\s*(°|deg ?)?C$", "": "$"}
    remedy = f"Give a number from {least:g} to {most:g}{_IN_UNIT[unit]}."
    try:
        number = units.parse_number(re.sub(endings[unit], "", str(value).strip()))
    except InputError as error:
        raise InputError(error.cause, remedy) from None
    if not least <= number <= most:
        raise InputError(f"{quoted(value)} is out of range", remedy)
    return number


def parse_panel(value: object) -> float:
    """Return a panel's rated watts."""
    try:
        return units.parse_quantity(value, "power")
    except InputError as error:
        raise InputError(error.cause, "Give the panel's rated power alone, as in '5 W'.") from None


def parse_azimuth(value: object) -> float:
    """Return the degrees clockwise from the north.

    >>> parse_azimuth("south-west"), parse_azimuth("E"), parse_azimuth(170)
    (225.0, 90.0, 170.0)
    """
    word = re.sub(r"[ -]", "", str(value).lower())
    for names in (_COMPASS, _INITIALS):
        if word in names:
            return 45.0 * names.index(word)
    try:
        return number_within(0, 360, "°", value)
    except InputError as error:
        error.remedy = (
            "Give 0 to 360° from the north, so 180 for the south, or a word such as 'SW'."
        )
        raise
