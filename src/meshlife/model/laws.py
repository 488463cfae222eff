"""Laws of the time to failure (or of a cell's energy), singly and as columns."""

from __future__ import annotations

import math
import re
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from meshlife.model.arrays import Array, Floats
from meshlife.model.errors import InputError, quoted, suggest
from meshlife.model.fitted import names_records
from meshlife.model.units import parse_number, parse_quantity, spell_quantity, to_si

UNSET, NEVER, EXPONENTIAL, WEIBULL, LOGNORMAL, GAMMA, FIXED = range(7)

#: A column of laws. `scale` is the first parameter, in SI units, and `shape` the second (or 1).
#: A row with an `age` is the law of what is left of a life that has lasted so long.
LAW_DTYPE = np.dtype([("kind", np.uint8), ("scale", float), ("shape", float), ("age", float)])
LEAST_SURVIVAL = 1e-6  # an age that fewer parts reach is as good as ruled out

_PARAMETERS = {
    "never": (),
    "exponential": ("MEAN",),
    "weibull": ("SCALE", "SHAPE"),
    "lognormal": ("MEDIAN", "SIGMA"),
    "gamma": ("MEAN", "CV"),
    "fixed": ("VALUE",),
}
_NAMES = ("", *_PARAMETERS)
#: Outside these, lives span more orders of magnitude than the engines' floats hold.
_SHAPES = {"weibull": (0.1, 1000.0), "lognormal": (1e-4, 5.0), "gamma": (1e-4, 5.0)}
_CALL = re.compile(r"([A-Za-z]+)\s*(?:\((.*)\))?", re.DOTALL)


@dataclass(frozen=True, repr=False)
class Law:
    """The law of a part's time to permanent failure. `Law.parse` makes one from text.

    Parameters
    ----------
    name : {"exponential", "weibull", "lognormal", "gamma", "fixed", "never"}
        The family.
    scale : float, default 1
        Its first parameter, in SI units.
    shape : float, default 1
        Its second, if it has one.

    Raises
    ------
    InputError
        If the name is unknown, or a parameter is out of range.

    Examples
    --------
    >>> meshlife.Law("exponential", 86400)
    Law.parse('exponential(1 day)')
    """

    name: str
    scale: float = 1.0
    shape: float = 1.0

    def __post_init__(self) -> None:
        if self.name not in _PARAMETERS:
            raise InputError(f"unknown law {quoted(self.name)}", suggest(self.name, _PARAMETERS))
        if not (0 < self.scale < 1e18 or (self.name == "fixed" and self.scale == 0)):
            raise InputError(
                f"the first parameter of {self.name} is {self.scale:g}",
                "Give a value above zero and below 1e18 in SI units, or write 'never'.",
            )
        low, high = _SHAPES.get(self.name, (1.0, 1.0))
        if not low <= self.shape <= high:
            raise InputError(
                f"the second parameter of {self.name} is {self.shape:g}",
                f"Give a value from {low:g} to {high:g}.",
            )

    @classmethod
    def parse(cls, text: object, dimension: str = "time") -> Law:
        """Return the law that `text` spells, as in flags, TOML and table cells.

        Parameters
        ----------
        text : str or Law
            Such as "weibull(6 years, 1.5)".
        dimension : str, default "time"
            What the first parameter measures. A battery has "energy".

        Returns
        -------
        Law

        Raises
        ------
        InputError
            If the text spells no law.

        Examples
        --------
        >>> meshlife.Law.parse("weibull(6 years, 1.5)").shape
        1.5
        """
        if isinstance(text, Law):
            return text
        if names_records(text):
            raise InputError(
                "records can be fitted only for a default life, as a network is read",
                "Use --node-life or [defaults.node], or paste the law that 'meshlife fit' gives.",
            )
        if hasattr(text, "node_life"):
            raise InputError(
                "a fit is not a law",
                "Give 'fit:FILE', which keeps its uncertainty, or the fit's node_life.",
            )
        if dimension == "time" and str(text).lower().endswith((".csv", ".tsv", ".txt", ".xlsx")):
            raise InputError(
                f"{quoted(str(text))} is not a law",
                "For a file of failure records, write fit:FILE.",
            )
        call = _CALL.fullmatch(text.strip()) if isinstance(text, str) else None
        if call is None:
            raise _not_a_law(text, dimension)
        name = call[1].lower()
        if name not in _PARAMETERS:
            raise InputError(f"unknown law {quoted(call[1])}", suggest(name, _PARAMETERS))
        given = re.split("[,;]", call[2]) if call[2] else []
        if len(given) != len(_PARAMETERS[name]):
            raise InputError(
                f"{quoted(text)} has {len(given)} parameters, and {name} takes "
                f"{len(_PARAMETERS[name])}",
                f"Write {_form(name)}, with decimal points.",
            )
        scale = parse_quantity(given[0].strip(), dimension) if given else 1.0
        return cls(name, scale, *map(parse_number, given[1:]))

    @classmethod
    def from_record(cls, record: np.void) -> Law:
        """Return the law in one row of a column, as it is for a new part."""
        return cls(_NAMES[record["kind"]], float(record["scale"]), float(record["shape"]))

    def record(self) -> Array:
        """Return this law as one row of a column."""
        return np.array((_NAMES.index(self.name), self.scale, self.shape, 0.0), dtype=LAW_DTYPE)

    def spell(self, dimension: str = "time") -> str:
        """Return the text that `parse` reads back as this law."""
        given = [spell_quantity(self.scale, dimension), repr(float(self.shape)).removesuffix(".0")]
        count = len(_PARAMETERS[self.name])
        return f"{self.name}({', '.join(given[:count])})" if count else self.name

    def survival(self, time: float | str) -> float:
        """Return the chance of outliving a time.

        Parameters
        ----------
        time : float or str
            Seconds, or text with a unit.

        Returns
        -------
        float

        Raises
        ------
        InputError
            If the time is negative or has no unit.

        Examples
        --------
        >>> round(meshlife.Law.parse("weibull(6 years, 1.5)").survival("6 years"), 4)
        0.3679
        """
        return float(survival_and_failure(self.record(), to_si(time, "time"))[0])

    @property
    def mean(self) -> float:
        """The mean, in SI units."""
        if self.name == "weibull":
            return self.scale * math.gamma(1 + 1 / self.shape)
        if self.name == "lognormal":
            return self.scale * math.exp(self.shape**2 / 2)
        return math.inf if self.name == "never" else self.scale

    def __str__(self) -> str:
        return self.spell()

    def __repr__(self) -> str:
        return f"Law.parse({self.spell()!r})"


def _not_a_law(text: object, dimension: str) -> InputError:
    """Return the error for a value without a law, which says what to write for that very value."""
    forms = ", ".join(_form(name) for name in _PARAMETERS)
    if dimension != "time":
        return InputError(f"{quoted(str(text))} is not a law", f"Write one of {forms}.")
    for time in (str(text).strip(), f"{text} years"):
        with suppress(InputError):
            Law("exponential", parse_quantity(time, dimension))
            return InputError(
                f"{quoted(str(text))} does not say how lives vary",
                f"Write exponential({time}) if that is the average and failures come at random, "
                f"as with an MTBF; weibull({time}, 3) if parts wear out at about that age; or "
                f"fixed({time}) if all last exactly so long.",
            )
    return InputError(
        f"{quoted(str(text))} is not a law",
        f"For 8 years on average, write exponential(8 years). The laws are {forms}.",
    )


def _form(name: str) -> str:
    return f"{name}({', '.join(_PARAMETERS[name])})" if _PARAMETERS[name] else name


def _columns(laws: Array, values: ArrayLike) -> tuple[Array, ...]:
    columns = laws["kind"], laws["scale"], laws["shape"], np.asarray(values, float)
    return tuple(np.broadcast_arrays(*columns))


def aged(laws: Array, ages: ArrayLike) -> Array:
    """Return the laws of the residual lives at these ages.

    An age that the law rules out, as a draw of an unsure law may, is cut to the oldest that it
    does not. A law without memory keeps the age 0, and so its draws and its fast paths.
    """
    laws = laws.copy()
    laws["age"] = 0.0
    wears = (np.asarray(ages) > 0) & (laws["kind"] != NEVER) & (laws["kind"] != EXPONENTIAL)
    oldest = life_at_survival(laws[wears], LEAST_SURVIVAL)
    laws["age"][wears] = np.minimum(np.broadcast_to(ages, laws.shape)[wears], oldest)
    return laws


def fixed_life(laws: Array) -> Floats:
    """Return what is left of each life, for the rows whose law is fixed."""
    return laws["scale"] - laws["age"]


def hazard_so_far(laws: Array) -> Floats:
    """Return the cumulative hazard -log S(age), and 0 for a fixed law."""
    hazard, rows = np.zeros(laws.shape), (laws["age"] > 0) & (laws["kind"] != FIXED)
    hazard[rows] = -np.log(_chances_from_new(laws[rows], laws["age"][rows])[0])
    return hazard


def died_between(was_alive: Floats, was_dead: Floats, alive: Floats, dead: Floats) -> Floats:
    """Return the chance of dying between two times, from the side that keeps its digits."""
    return np.where(was_dead < 0.5, dead - was_dead, was_alive - alive)


def survival_and_failure(laws: Array, times: ArrayLike) -> tuple[Floats, Floats]:
    """Return S(t) and 1 - S(t), each to full relative precision. The arguments broadcast.

    A part is dead at a time equal to its life. For one with an age, S(t) is S(age + t) / S(age).
    """
    if not laws["age"].any():
        return _chances_from_new(laws, times)
    times, is_fixed = np.asarray(times, float), laws["kind"] == FIXED
    alive, dead = _chances_from_new(laws, laws["age"] + times)
    was_alive, was_dead = _chances_from_new(laws, laws["age"])
    died = died_between(was_alive, was_dead, alive, dead)
    was_alive, lasts = np.where(is_fixed, 1.0, was_alive), times < fixed_life(laws)
    return (
        np.where(is_fixed, lasts, np.minimum(alive / was_alive, 1.0)),
        np.where(is_fixed, ~lasts, np.clip(died / was_alive, 0.0, 1.0)),
    )


def _chances_from_new(laws: Array, times: ArrayLike) -> tuple[Floats, Floats]:
    kind, scale, shape, time = _columns(laws, times)
    alive, dead = np.ones(kind.shape), np.zeros(kind.shape)
    with np.errstate(divide="ignore", over="ignore"):
        if (rows := (kind == EXPONENTIAL) | (kind == WEIBULL)).any():
            hazard = (time[rows] / scale[rows]) ** shape[rows]
            alive[rows], dead[rows] = np.exp(-hazard), -np.expm1(-hazard)
        if (rows := kind == LOGNORMAL).any():
            from scipy.special import ndtr

            z = np.log(time[rows] / scale[rows]) / shape[rows]
            alive[rows], dead[rows] = ndtr(-z), ndtr(z)
        if (rows := kind == GAMMA).any():
            from scipy.special import gammainc, gammaincc

            k = shape[rows] ** -2.0
            x = k * time[rows] / scale[rows]
            alive[rows], dead[rows] = gammaincc(k, x), gammainc(k, x)
    rows = kind == FIXED
    alive[rows], dead[rows] = time[rows] < scale[rows], time[rows] >= scale[rows]
    return alive, dead


def life_at_survival(laws: Array, survival: ArrayLike) -> Floats:
    """Return the time at which S(t) falls to `survival`. The arguments broadcast."""
    if not laws["age"].any():
        return _life_from_new(laws, survival)
    whole = _life_from_new(laws, np.asarray(survival) * np.exp(-hazard_so_far(laws)))
    return np.maximum(whole - laws["age"], 0.0)


def _life_from_new(laws: Array, survival: ArrayLike) -> Floats:
    kind, scale, shape, share = _columns(laws, survival)
    life = np.where(kind == FIXED, scale, np.inf)
    with np.errstate(divide="ignore", over="ignore"):
        if (rows := (kind == EXPONENTIAL) | (kind == WEIBULL)).any():
            life[rows] = scale[rows] * np.abs(np.log(share[rows])) ** (1 / shape[rows])
        if (rows := kind == LOGNORMAL).any():
            from scipy.special import ndtri

            life[rows] = scale[rows] * np.exp(-shape[rows] * ndtri(share[rows]))
        if (rows := kind == GAMMA).any():
            from scipy.special import gammainccinv

            k = shape[rows] ** -2.0
            life[rows] = scale[rows] / k * gammainccinv(k, share[rows])
    return life
