"""Plausible ranges as people read them: two ends, and no digit finer than their distance."""

from __future__ import annotations

import math

from meshlife.model.units import YEAR, time_unit
from meshlife.report.document import Data
from meshlife.report.wording import amount, duration

#: The guesses that a range takes the place of, by the `source` or the `name` of an unsure input.
_COVERED = {"preset": "presets", "range": "range"}
_RECORDS_HOLD = "the failure records are a fair guide to older nodes"
_NEARLY_NONE = 1e-3  # of the longest life
_BEYOND_PLANS = 100 * YEAR  # an upper end past this, and far above the lower, is as good as open
_FINEST_CHANCE = 1e-9


def life_range(span: Data, *, rough: bool = False) -> str:
    """Return a range of times. A `rough` one never has a third digit.

    >>> year = 31_557_600
    >>> life_range({"low": 2.71 * year, "high": 11.4 * year})
    '2.7 to 11 years'
    >>> life_range({"low": 0.25 * year, "high": None}), life_range({"low": 0, "high": year})
    ('91 days or more', 'up to 1 year')
    """
    low, high = span["low"], span["high"]
    if high is None or (low and high > max(_BEYOND_PLANS, 10 * low)):
        return "for ever" if low is None else f"{duration(low, 2)} or more" if low else "any time"
    if low <= _NEARLY_NONE * high:
        return f"up to {duration(high, 2)}" if high else "0"
    digits = 2 if rough else life_digits(span)
    first, last = duration(low, digits), duration(high, digits)
    if first == last or high <= 1.01 * low:
        return f"about {last}"
    unit, size = time_unit(high)
    return f"{amount(low / size, digits) if time_unit(low)[0] == unit else first} to {last}"


def life_digits(span: Data) -> int:
    """Return the digits that tell the ends of a range of times apart."""
    low, high = span["low"], span["high"]
    is_close = high is not None and 1.01 * low < high < 1.1 * low  # closer ends are one figure
    return 3 if is_close else 2


def chance_range(span: Data) -> str:
    """Return a range of chances, rounded outwards. An end that is near certain keeps its nines.

    >>> chance_range({"low": 0.613, "high": 0.946}), chance_range({"low": 0.9766, "high": 1})
    ('61 to 95%', 'over 97%')
    >>> chance_range({"low": 0.99912, "high": 0.999987}), chance_range({"low": 0, "high": 0.0234})
    ('99.91 to 99.999%', 'under 3%')
    """
    low, high = span["low"], span["high"]
    if low == high and low in {0, 1}:
        return f"{low:.0%}"
    first, last = _percent(low, upwards=False), _percent(high, upwards=True)
    if first == "0" and high < 0.5:  # "under 99%" would read as nearly 99%
        return f"under {max(int(last), 1)}%"
    if last == "100" and first != "0":
        return f"over {first}%"
    return f"{first} to {last}%" if first != last else f"{last}%"


def _percent(chance: float, *, upwards: bool) -> str:
    """Return whole per cent, or one digit of the distance from 100% where that is under 1."""
    gap = max(100 * (1 - chance), 100 * _FINEST_CHANCE)
    places = 0 if chance >= 1 else max(0, -math.floor(math.log10(gap)))
    rounded = math.ceil if upwards else math.floor
    return f"{rounded(round(chance * 10 ** (places + 2), 6)) / 10**places:.{places}f}".removesuffix(
        "." + "0" * places
    )


def is_wider(span: Data | None, estimate: Data | None) -> bool:
    """Return whether a plausible range says more than an estimate's own interval."""
    if span is None or estimate is None:
        return False
    low, high = (math.inf if end is None else end for end in (span["low"], span["high"]))
    least, most = (math.inf if end is None else end for end in (estimate["low"], estimate["high"]))
    if low == high:
        return not (least <= low <= most or math.isclose(low, least))
    return bool(high - low > most - least or low > most or high < least)


def uncovered(data: Data, inputs: list[Data]) -> Data:
    """Return the `guesses` of a result, without those that these unsure inputs stand for."""
    covered = {_COVERED.get(one[field]) for one in inputs for field in ("source", "name")}
    guesses = [g for g in data.get("guesses", ()) if g["kind"] not in covered]
    if any(one["source"] == "records" for one in inputs):  # some of those laws wear out
        guesses = [
            {**g, "condition": _RECORDS_HOLD} if g["kind"] == "wear_out" else g for g in guesses
        ]
    return {"guesses": guesses}
