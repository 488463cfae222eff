"""Numbers as people read them. An estimate comes in its JSON form, and keeps its error."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from meshlife.model.notes import counted, listed
from meshlife.model.units import format_duration, time_unit

__all__ = [
    "EVERYDAY",
    "MONTHS",
    "amount",
    "amount_with_error",
    "chance",
    "chance_with_error",
    "counted",
    "duration",
    "duration_with_error",
    "gain_with_error",
    "is_noise",
    "joined",
    "listed",
    "points",
    "provided",
    "requirement_clause",
    "with_error",
    "works_with_error",
]

E = Mapping[str, Any]

MONTHS = (
    *("January", "February", "March", "April", "May", "June"),
    *("July", "August", "September", "October", "November", "December"),
)
_MOST_MORE_PLACES = 6
_LAST_BITS = 1e-15  # of a chance near 1


def chance(value: float) -> str:
    """Return a probability that never rounds to a certainty.

    >>> [chance(p) for p in (0.5, 0.97848, 0.99996, 3e-7, 1.0)]
    ['50.0%', '97.8%', '99.996%', '3.0e-07', '100%']
    """
    if value <= 0 or value >= 1:
        return "0%" if value <= 0 else "100%"
    if value < 1e-5:
        return f"{value:.1e}"
    if 1 - value < 1e-9:
        return ">99.9999999%"
    zeros = -math.floor(math.log10(100 * min(value, 1 - value)))
    return f"{100 * value:.{max(1, zeros + (value < 0.5))}f}%"


def amount(value: float, digits: int = 3) -> str:
    """Return a number to a few significant digits.

    >>> amount(1234567.0), amount(0.012345), amount(2.0)
    ('1,230,000', '0.0123', '2')
    """
    return f"{float(f'{value:.{digits}g}'):,.15g}"


def duration(seconds: float | None, digits: int = 3) -> str:
    """Return a time in a fitting unit. None is a time that never comes."""
    return (
        "0" if seconds == 0 else format_duration(math.inf if seconds is None else seconds, digits)
    )


def with_error(estimate: E, show: Callable[[float], str] = amount) -> str:
    """Return a value, and its interval unless it is exact."""
    value = show(estimate["value"])
    if estimate["method"] == "exact":
        return value
    low = show(estimate["low"])
    high = "more" if estimate["high"] is None else show(estimate["high"])
    return value if low == high else f"{value} ({low} to {high})"


def chance_with_error(estimate: E) -> str:
    """Return a probability with its interval.

    >>> chance_with_error({"value": 0.5, "low": 0.497, "high": 0.503, "method": "simulated"})
    '50.0% ±0.3'
    >>> chance_with_error({"value": 0.0, "low": 0.0, "high": 4e-5, "method": "simulated"})
    'under 0.0040%'
    """
    value, low, high = estimate["value"], estimate["low"], estimate["high"]
    if estimate["method"] == "exact":
        return chance(value)
    if low < high and (value == 0 or 1 - value < 1e-9 < 1 - low):
        return f"under {chance(high)}" if value == 0 else f"over {chance(low)}"
    if low < high and value == 1:
        return chance(low)
    half = (high - low) / 2
    if (
        estimate["method"] == "simulated"
        and 0.01 <= value <= 0.99
        and half < min(value, 1 - value) / 2
    ):
        return f"{chance(value)} ±{max(100 * half, 0.1):.1f}"
    return with_error(estimate, chance)


def duration_with_error(estimate: E) -> str:
    """Return a time with its interval.

    >>> duration_with_error({"value": 4e7, "low": 3.9e7, "high": 4.1e7, "method": "simulated"})
    '1.27 years (1.24 to 1.3)'
    """
    value, low, high = estimate["value"], estimate["low"], estimate["high"]
    if value is None or estimate["method"] == "exact" or not (value or high):
        return duration(value)
    if high is None and low == value:
        return f"over {duration(low)}"
    if high is None:
        return f"{duration(value)} ({f'at least {duration(low)}' if low else 'a rough guess'})"
    if value == 0:
        return f"0 (at most {duration(high)})"
    size = time_unit(value)[1]
    digits = next((n for n in (3, 4, 5) if amount(low / size, n) != amount(high / size, n)), 6)
    return (
        f"{duration(value, digits)} ({amount(low / size, digits)} to {amount(high / size, digits)})"
    )


def works_with_error(works: E, fails: E) -> str:
    """Return the chance of working, by way of its complement if that is tiny."""
    if 0 < works["high"] < 1e-5:
        return "under 0.001%"
    if 0 < fails["value"] < 1e-5:
        return f"1 − {with_error(fails, lambda value: f'{value:.2g}')}"
    return chance_with_error(works)


def amount_with_error(estimate: E, *, signed: bool = False) -> str:
    """Return a mean count, or a `signed` change in one, to the digits that its error leaves.

    >>> amount_with_error({"value": 1.2345, "low": 1.2, "high": 1.27, "method": "simulated"})
    '1.23 ±0.04'
    >>> amount_with_error({"value": 0.3, "low": 0.0, "high": 1.4, "method": "simulated"})
    'under 2'
    """
    value, half = estimate["value"], (estimate["high"] - estimate["low"]) / 2
    if half <= 0:
        return amount(value)
    places = max(0, -math.floor(math.log10(max(half, abs(value) / 500))))
    error = round(max(half, 10.0**-places), places)
    if not signed and round(value, places) <= error:  # "0 ±1" would suggest a negative count
        step = 10.0 ** math.floor(math.log10(estimate["high"]))
        return f"under {amount(math.ceil(estimate['high'] / step) * step)}"
    return f"{value:,.{places}f} ±{error:,.{places}f}"


def points(share: float) -> str:
    """Return a difference of two chances, in percentage points unless it is tiny."""
    return f"{amount(100 * share, 2)} points" if abs(share) >= 1e-5 else f"{share:.2g}"


def is_noise(gain: E) -> bool:
    """Return whether a difference might as well be zero, for sampling noise or for rounding."""
    return bool(gain["low"] <= _LAST_BITS and gain["high"] >= -_LAST_BITS)


def rounded_with_error(value: float, half: float, places: int) -> tuple[float, float, int]:
    """Return a value, half its interval rounded up, and the decimals that these have.

    There are more than `places` if the interval would otherwise seem to hold zero, and does not.

    >>> rounded_with_error(3.4, 3.06, 0), rounded_with_error(2.9, 3.06, 0)
    ((3.4, 3.1, 1), (3.0, 4.0, 0))
    """
    for digits in range(places, places + _MOST_MORE_PLACES + 1):
        rounded, error = round(value, digits), math.ceil(half * 10**digits) / 10**digits
        if abs(rounded) > error or abs(value) <= half:
            break
    return rounded, error, digits


def gain_with_error(gain: E, show: Callable[[float], str]) -> str:
    """Return a signed difference with its error. `show` gets values of zero or more.

    >>> gain_with_error({"value": -0.02, "low": -0.05, "high": 0.01, "method": "simulated"}, points)
    '-2 points ±3 points (within noise)'
    """
    value = f"{'-' if gain['value'] < 0 else '+'}{show(abs(gain['value']))}"
    if gain["method"] == "exact":
        return "none" if is_noise(gain) else value
    half = show((gain["high"] - gain["low"]) / 2)
    return f"{value} ±{half}" + (" (within noise)" if is_noise(gain) else "")


def provided(data: Mapping[str, Any], claim: str) -> str:
    """Return a claim that starts in lower case as a sentence, under the guesses of a result.

    >>> provided({"guesses": [{"condition": "links reach 8 m"}]}, "it lasts a year.")
    'If links reach 8 m, it lasts a year.'
    >>> provided({}, "it lasts a year.")
    'It lasts a year.'
    """
    conditions = [guess["condition"] for guess in data.get("guesses", ())]
    if not conditions:
        return claim[0].upper() + claim[1:]
    return f"If {joined(conditions)}, {claim}"


def joined(phrases: Sequence[str]) -> str:
    """Return one or more phrases as a list in a sentence, and cut none.

    >>> joined(["a", "b", "c"])
    'a, b and c'
    """
    *first, last = phrases
    return f"{', '.join(first)} and {last}" if first else last


class Terms(NamedTuple):
    """What a text calls the parts of a network."""

    node: str
    sensing: str
    sink: str


TECHNICAL = Terms("node", "sensing node", "sink")
EVERYDAY = Terms("device", "device", "gateway")


def requirement_clause(
    requirement: Mapping[str, Any], network: Mapping[str, Any], terms: Terms = TECHNICAL
) -> str:
    """Return a requirement as a clause. It and the network are in their JSON form.

    >>> requirement_clause({"at_least": 48, "max_hops": 4}, {"sensing": 53, "sinks": ["1"]})
    'at least 48 of the 53 sensing nodes reach the sink within 4 hops'
    """
    node, sensing, sink = terms
    goal = {0: "the largest cluster", 1: f"the {sink}"}.get(len(network["sinks"]), f"a {sink}")
    if hops := requirement.get("max_hops"):
        goal += f" within {counted(hops, 'hop')}"
    if share := requirement.get("delivery"):
        goal += f" with {100 * share:.10g}% delivery"
    if within := requirement.get("within"):
        goal += f" in {within}"
    scope = class_phrase(requirement)
    count = requirement.get("at_least") or requirement.get("cluster")
    if scope and requirement.get("reach"):
        count = network["sensing"]
    if count:
        noun = node if scope else sensing
        nodes = f"at least {count:,} of the {counted(network['sensing'], noun)}{scope}"
        if count == network["sensing"]:
            few = {1: f"the one {noun}", 2: f"both {noun}s"}
            nodes = few.get(count, f"all {count:,} {noun}s") + scope
        if "cluster" not in requirement:
            return f"{nodes} reach{'es' * (count == 1)} {goal}"
        linked = f" linked to {goal}" if network["sinks"] else ""
        return f"{nodes} {'form one' if count > 1 else 'is in a'} cluster{linked}"
    if ids := requirement.get("reach") or requirement.get("connect"):
        reach, names = "reach" in requirement, network["required_names"]
        if ids == "all":
            return f"every {sensing} reaches {goal}" if reach else f"all {node}s are connected"
        if len(names) == 1:
            return f"{node} {listed(names)} " + (f"reaches {goal}" if reach else "is in a cluster")
        return f"{node}s {listed(names)} " + (f"reach {goal}" if reach else "are connected")
    if "cover" in requirement:
        share = f"{100 * requirement['cover']:.10g}%"
        return f"{node}s{scope} that reach {goal} cover {share} of the area"
    if requirement["live"] == "connected":
        return f"all working {node}s form one cluster"
    return f"every working {node} reaches {goal}"


def class_phrase(requirement: Mapping[str, Any]) -> str:
    """Return the words that follow "nodes" under a requirement over classes, or else nothing.

    >>> class_phrase({"class": ["A"]}), class_phrase({"except_class": ["A", "B"]})
    (' of class A', ' outside classes A and B')
    """
    if not (labels := requirement.get("class") or requirement.get("except_class")):
        return ""
    word = "of" if "class" in requirement else "outside"
    return f" {word} {'class' if len(labels) == 1 else 'classes'} {listed(labels)}"
