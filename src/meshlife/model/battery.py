"""What the node keys `battery`, `parents` and `self_discharge` hold, and how they are spelled."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace

from meshlife.model import units
from meshlife.model.errors import InputError, quoted
from meshlife.model.laws import Law
from meshlife.model.presets import CELLS, preset_name

_FORMS = (
    "Write an energy ('6480 J'), a charge ('2400 mAh at 3 V'), a cell ('2 x aa-lithium'), a law "
    "of one of these ('gamma(6480 J, 0.05)') or 'mains'."
)
_LAW = re.compile(r"([A-Za-z]+)\s*\(([^,;]*)(.*)\)", re.DOTALL)
_PACK = re.compile(r"([1-9][0-9]{0,3})\s*[x×*]\s*(.+)", re.IGNORECASE)
_AT = re.compile(r"(?:\s+at\s+|\s*@\s*)([-+.0-9eE]+\s*m?V)")


@dataclass(frozen=True)
class Battery:
    """A node's store of energy. The law is of joules, of coulombs, or of a number of cells.

    >>> str(Battery.parse("gamma(2 x AA lithium, 0.05)")), str(Battery.parse("2400 mAh at 3 V"))
    ('gamma(2 x aa-lithium, 0.05)', '2400 mAh at 3 V')
    """

    law: Law
    measure: str = "energy"  # "energy", "charge" or the name of a cell
    voltage: float | None = None

    @classmethod
    def parse(cls, given: object) -> Battery:
        """Return the battery that a flag, a scenario or a table cell spells."""
        if isinstance(given, Battery):
            return given
        if isinstance(given, Law):
            return cls(given)
        text = str(given).strip()
        if text.lower() == "mains":
            return MAINS
        if at := _AT.search(text):
            voltage = units.parse_quantity(at[1], "voltage", positive=True)
            return replace(cls.parse(text[: at.start()] + text[at.end() :]), voltage=voltage)
        if call := _LAW.fullmatch(text):
            size, measure = _amount(call[2].strip())
            return cls(Law.parse(f"{call[1]}({size!r} J{call[3]})", "energy"), measure)
        size, measure = _amount(text)
        return cls(Law("fixed", size), measure)

    @property
    def mains(self) -> bool:
        """Whether the node never runs flat."""
        return self.law.name == "never"

    @property
    def can_be_charged(self) -> bool:
        """Whether a panel can charge it: a plain energy, or a rechargeable preset."""
        cell = CELLS.get(self.measure)
        return not self.mains and (cell is None or cell.charges_from is not None)

    def __str__(self) -> str:
        if self.mains:
            return "mains"
        size = self.law.scale
        if self.measure in CELLS:
            text = self.measure if size == 1 else f"{size:g} x {self.measure}"
        else:
            text = f"{size / 3.6:.12g} mAh"
            if self.measure == "energy" or units.parse_quantity(text, "charge") != size:
                text = units.spell_quantity(size, self.measure)
        if self.law.name != "fixed":
            text = re.sub(r"\([^,)]*", f"({text}", self.law.spell("energy"))
        if self.voltage is not None:
            text += f" at {units.spell_quantity(self.voltage, 'voltage')}"
        return text


MAINS = Battery(Law("never"))


def _amount(text: str) -> tuple[float, str]:
    """Return the size of a battery, and what it measures."""
    if pack := _PACK.fullmatch(text):
        size, measure = _amount(pack[2])
        return int(pack[1]) * size, measure
    if (measure := str(units.dimension_of(text))) in {"energy", "charge"}:
        return units.parse_quantity(text, measure, positive=True), measure
    if text not in CELLS and not text[:1].isalpha():
        raise InputError(f"{quoted(text)} is not a battery", _FORMS)
    try:
        return 1.0, preset_name(text, CELLS, "cell")
    except InputError as error:
        error.remedy += f" {_FORMS}"
        raise


def parse_self_discharge(given: object) -> float:
    """Return the share of a capacity that is lost per second.

    >>> round(parse_self_discharge("2%/year") * units.YEAR, 12)
    0.02
    """
    text = re.sub(r"\s+(?:per|a)\s+", "/", str(given))
    if "/" not in text and text.strip() not in {"0", "0.0"}:
        raise InputError(f"{quoted(given)} has no period", "Write, say, '1%/year'.")
    return units.parse_quantity(text.replace("%", "", 1), "rate") / (100 if "%" in text else 1)


def spell_self_discharge(rate: float) -> str:
    """Return text that `parse_self_discharge` reads back as exactly `rate`."""
    text = f"{100 * rate * units.YEAR:.6g}%/year"
    return text if parse_self_discharge(text) == rate else units.spell_quantity(rate, "rate")


@dataclass(frozen=True)
class Parents:
    """The neighbours that a node first sends to, each with its share of the packets.

    >>> str(Parents.parse({"a": 0.75, "b": "25%"})), str(Parents.parse("gw"))
    ('a=0.75; b=0.25', 'gw')
    """

    shares: tuple[tuple[str, float], ...]

    @classmethod
    def parse(cls, given: object) -> Parents:
        """Return the parents in a mapping of id to share, or in text such as "a=0.75; b=0.25"."""
        if isinstance(given, Parents):
            return given
        if isinstance(given, Mapping):
            pairs = list(given.items())
        elif isinstance(given, list | tuple):
            pairs = [(name, 1 / len(given)) for name in given]
        elif "=" in (text := str(given).strip("{} ")):
            pairs = [item.rpartition("=")[::2] for item in re.split("[;,]", text) if item.strip()]
        else:
            pairs = [(text, 1.0)]
        shares = {str(name).strip(): units.parse_probability(share) for name, share in pairs}
        if not math.isclose(total := sum(shares.values()), 1, abs_tol=0.011):
            raise InputError(
                f"the parents' shares add up to {total:g}",
                "Give shares that add up to 1, as in parents = {a = 0.75, b = 0.25}.",
            )
        return cls(tuple(shares.items()))

    def __str__(self) -> str:
        if len(self.shares) == 1 and "=" not in self.shares[0][0]:
            return self.shares[0][0]
        return "; ".join(f"{name}={share!r}" for name, share in self.shares)
