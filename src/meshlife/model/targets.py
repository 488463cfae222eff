"""How a target is written: "99%", "works=99%" or "mttf=5 years"."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, cast

from meshlife.model import units
from meshlife.model.errors import InputError, check_keys, quoted

TargetLike = Mapping[str, Any] | str | float

_SHARES, _LIVES = ("availability", "works"), ("mttf", "b10")
FIGURES = (*_SHARES, *_LIVES)


def target_assignments(given: TargetLike, usual: str) -> dict[str, Any]:
    """Return a target as figures and their values. A bare value is that of the `usual` figure.

    >>> target_assignments("Works>=0.99", "works"), target_assignments("99%", "availability")
    ({'works': '0.99'}, {'availability': '99%'})
    """
    if not isinstance(given, Mapping) and "=" not in str(given):
        return {usual: given}
    found = {}
    pairs = units.parse_assignments(cast(units.Assignments, given), "works=0.99", once=True)
    for text, value in pairs:
        figure = str(text).lower().replace("-", "_")
        found[figure.removesuffix("<" if figure.startswith("cut") else ">").strip()] = value
    return found


@dataclass(frozen=True)
class Target:
    """The least that one figure of a named requirement should be: a share, or seconds.

    Without a `figure`, it is the availability if outages end, and else the chance of working.
    """

    figure: str | None
    value: float

    @classmethod
    def parse(cls, given: TargetLike) -> Target:
        """Return the target that a user wrote. A bare time is the mean life.

        >>> Target.parse("99%"), Target.parse("b10=1 day")
        (Target(figure=None, value=0.99), Target(figure='b10', value=86400.0))
        """
        remedy = 'Write, say, "99%", "works=99%" or "mttf=5 years".'
        if isinstance(given, bool) or not isinstance(given, Mapping | str | int | float):
            raise InputError(f"{quoted(given)} is not a target", remedy)
        stated = target_assignments(given, "mttf" if units.dimension_of(given) == "time" else "")
        check_keys(filter(None, stated), FIGURES, "target")
        if len(stated) != 1:
            raise InputError("a requirement has one target", remedy)
        [(figure, value)] = stated.items()
        if figure in _LIVES:
            return cls(figure, units.parse_quantity(value, "time", positive=True))
        if (share := units.parse_probability(value)) == 0:
            raise InputError("a target of 0 asks for nothing", remedy)
        return cls(figure or None, share)

    @property
    def is_life(self) -> bool:
        """Whether its value is a time."""
        return self.figure in _LIVES

    def figure_for(self, *, outages_end: bool) -> str:
        """Return the figure that it is about. Outages end with visits, and for solar nodes."""
        return self.figure or ("availability" if outages_end else "works")

    def __str__(self) -> str:
        if self.is_life:
            return f"{self.figure}={units.spell_quantity(self.value, 'time')}"
        share = f"{100 * self.value:.15g}%"
        return f"{self.figure}={share}" if self.figure else share
