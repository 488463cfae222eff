"""The batteries of the published models, which are written as in a scenario."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from meshlife.model.battery import Battery
from meshlife.model.errors import InputError, quoted
from meshlife.model.laws import Law
from meshlife.model.notes import Guess
from meshlife.model.presets import CELLS, USUAL_SHELF_LIFE
from meshlife.model.units import dimension_of, format_duration
from meshlife.papers.inputs import amount

MAINS = Law("exponential", 1e16)  # the exact solvers need a finite store; no node spends this one
_FOR_EVER_S = 1e13  # only a node on the mains lasts longer


def energy_law(value: Any) -> Law:
    """Return the law of a battery's joules. A number is in joules.

    >>> energy_law("gamma(2 x ls14500, 0.05)").spell("energy")
    'gamma(67392 J, 0.05)'
    """
    if not isinstance(value, str | Law):
        return Law("fixed", amount("energy", positive=True)(value))
    if value == "never":  # a law, but of no battery
        return Law.parse(value, "energy")
    battery = Battery.parse(value)
    if battery.mains:
        return MAINS
    if cell := CELLS.get(battery.measure):
        return replace(
            battery.law, scale=battery.law.scale * 3.6 * cell.milliamp_hours * cell.voltage
        )
    if battery.measure == "energy":
        return battery.law
    if battery.voltage is None:
        raise InputError(f"{quoted(value)} has no voltage", "Write it as '2400 mAh at 3 V'.")
    return replace(battery.law, scale=battery.law.scale * battery.voltage)


def spelled(law: Law) -> str:
    """Return a battery as a scenario writes it."""
    return "mains" if law == MAINS else law.spell("energy")


def one_energy(value: Any, remedy: str) -> float:
    """Return the joules of a battery that has no spread. `remedy` is for one that has."""
    if not isinstance(value, str) or dimension_of(value) == "energy":
        return amount("energy")(value)
    if Battery.parse(value).law.name not in {"fixed", "never"}:
        raise InputError(f"{quoted(value)} is a law, and this key takes one energy", remedy)
    return amount("energy")(energy_law(value).scale)


def shelf_life_guesses(life: float) -> tuple[Guess, ...]:
    """Return the guess behind a life that is longer than cells keep. No model here ages them."""
    if not USUAL_SHELF_LIFE < life < _FOR_EVER_S:
        return ()
    usual = format_duration(USUAL_SHELF_LIFE)
    return (Guess("shelf_life", f"cells keep their charge past the usual {usual}"),)
