"""The figures of a network in rounds, and how each is shown."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from meshlife.report.document import Data, Text
from meshlife.report.wording import amount, counted, duration, is_noise, rounded_with_error


class Figure(NamedTuple):
    """A figure by its key in the section `rounds`. The life is that of the requirement."""

    key: str
    label: str

    @property
    def is_time(self) -> bool:
        """Whether a result has it in seconds."""
        return self.key.endswith("_s")

    def of(self, figures: Data | None, round_s: float) -> Data | None:
        """Return it from an assessment, a design or a gain, with any time in rounds."""
        if not figures:
            return None
        estimate = figures[self.key] if self == LIFE else (figures["rounds"] or {}).get(self.key)
        return estimate and (in_rounds(estimate, round_s) if self.is_time else estimate)


DEATHS = (
    Figure("first_death_s", "First death"),
    Figure("half_dead_s", "Half dead"),
    Figure("last_death_s", "Last death"),
)
READINGS, MESSAGES = Figure("readings", "Readings"), Figure("messages", "Messages")
LIFE = Figure("mttf_s", "Requirement fails")
_FAR_FEWER = 0.75


def runs_in_rounds(data: Data) -> bool:
    """Return whether an assessment's network does, or all the designs of a result."""
    return all(one.get("rounds") for one in data.get("designs") or [data])


def shared_round(designs: Sequence[Data]) -> float | None:
    """Return the length of a round, unless the designs differ in it."""
    lengths = {design["rounds"]["round_s"] for design in designs}
    return lengths.pop() if len(lengths) == 1 else None


def in_rounds(figure: Data, round_s: float) -> Data:
    """Return an estimate or a range of times as counts of rounds."""
    ends = {"value", "middle", "low", "high"} & figure.keys()
    return {**figure, **{end: figure[end] and figure[end] / round_s for end in ends}}


def _places(estimate: Data) -> int:
    """Return the decimals that its error leaves: none from an error of 1 on, and two at most."""
    half = (estimate["high"] - estimate["low"]) / 2
    if estimate["method"] == "exact" or half <= 0:
        return 0 if math.isclose(estimate["value"], round(estimate["value"])) else 1
    return min(max(-math.floor(math.log10(half)), 0), 2)


def plain(estimate: Data) -> str:
    """Return a mean without its error."""
    return f"{estimate['value']:,.{_places(estimate)}f}"


def shown(estimate: Data | None, *, signed: bool = False) -> str:
    """Return a mean or a `signed` difference, with half of its interval rounded up.

    >>> shown({"value": 1236.2, "low": 1233.0, "high": 1239.4, "method": "simulated"})
    '1,236 ±4'
    >>> shown({"value": -3.14, "low": -3.3, "high": -2.98, "method": "simulated"}, signed=True)
    '-3.1 ±0.2'
    """
    if estimate is None:
        return ""
    if estimate["high"] is None:
        return "never" if estimate["value"] is None else f"over {estimate['low']:,.0f}"
    places, half = _places(estimate), (estimate["high"] - estimate["low"]) / 2
    value, error, places = rounded_with_error(estimate["value"], half, places)
    said = f"{value:{'+' if signed else '-'}z,.{places}f}"
    return said if estimate["method"] == "exact" or half <= 0 else f"{said} ±{error:,.{places}f}"


def change(gain: Data | None) -> str:
    """Return a paired difference, and mark one whose interval holds 0."""
    if gain is None or not is_noise(gain):
        return shown(gain, signed=True)
    return "none" if gain["method"] == "exact" else f"({shown(gain, signed=True)})"


def span(ends: Data) -> str:
    """Return a range of rounds or counts, to three digits."""
    low, high = ("never" if ends[end] is None else amount(ends[end]) for end in ("low", "high"))
    return low if low == high else f"{low} to {high}"


def sample(design: Data) -> str:
    """Return what the means are over, as a phrase that follows a claim."""
    layouts = design.get("layouts")
    return f"over {layouts['count']:,} random layouts" if layouts else "in this one layout"


def setting(design: Data) -> str:
    """Return the size and the energy of a network, and the length of its rounds."""
    rounds, facts = design["rounds"], design["network"]
    nodes = counted(facts["nodes"] - len(facts["sinks"]), "node")
    if layouts := design.get("layouts"):
        nodes = layouts["description"] + ","
    energy = amount(rounds["energy_j"], 4)
    return f"{nodes} with {energy} J in all; rounds of {duration(rounds['round_s'])}."


def delivers_little(rounds: Data, best: float = 1.0) -> bool:
    """Return whether a far smaller share of the readings arrives than the `best`, or none."""
    share = rounds.get("delivered_share")
    return share is not None and share <= _FAR_FEWER * best


def no_range(data: Data) -> Iterator[Text]:
    """Yield that the deaths have no plausible range, if some input is unsure."""
    if data.get("plausible"):
        yield Text(
            "Deaths and deliveries take the unsure inputs as stated, and have no plausible range. "
            "For one, sweep those keys.",
            aside=True,
        )


def csv_columns(design: Data) -> dict[str, Data | None]:
    """Return a design's figures in rounds and their gains, for --csv: times are in seconds."""
    figures = {}
    for figure in (*DEATHS, MESSAGES, READINGS):
        figures[figure.key] = figure.of(design, 1.0) if design.get("rounds") else None
        stem, unit = figure.key.removesuffix("_s"), "_s" if figure.is_time else ""
        figures[f"{stem}_gain{unit}"] = figure.of(design["gain"], 1.0)
    return figures
