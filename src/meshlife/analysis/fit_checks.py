"""How far a fitted law can be trusted: where it leaves the records, and how well it meets them."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Literal

import numpy as np

from meshlife.engines.likelihood import SHAPES, Fitted, Interval, kaplan_meier
from meshlife.model.arrays import Floats
from meshlife.model.charts import Chart, Series
from meshlife.model.laws import Law, life_at_survival, survival_and_failure
from meshlife.model.lifetimes import Lifetimes
from meshlife.model.notes import Guess, Note, counted, listed
from meshlife.model.units import format_duration

FAILURES_FOR_A_SHAPE = 3
_AS_GOOD = 2.0  # laws whose AIC differ by less explain the records about equally well
_CHART_POINTS = 200


def life_at(law: Law, survival: float) -> float:
    """Return the age that this share of units outlives."""
    return float(life_at_survival(law.record(), survival))


def life_range(
    law: Law, fits: Mapping[str, Fitted], life: Literal["b10", "median"]
) -> Interval | None:
    """Return the span of a life's intervals under all laws that fit about as well as `law`."""
    ends = [end for rival in _rivals(fits, law) for end in getattr(rival, life)]
    return (min(ends), max(ends)) if ends else None


def _rivals(fits: Mapping[str, Fitted], law: Law) -> list[Fitted]:
    return [found for found in fits.values() if found.aic < fits[law.name].aic + _AS_GOOD]


def _shows_wear(fits: Mapping[str, Fitted], records: Lifetimes) -> bool:
    enough = "weibull" in fits and records.failures >= FAILURES_FOR_A_SHAPE
    return enough and fits["weibull"].shape[0] > 1


def guesses(law: Law, fits: Mapping[str, Fitted], records: Lifetimes) -> list[Guess]:
    """Return what must be true outside the records, if B10 or the median life lies there."""
    found = []
    start, end = float(records.entry.min()), format_duration(records.oldest)
    if life_at(law, 0.9) < start:
        unwatched = f"the law also holds below {format_duration(start)}, where no unit was watched"
        found.append(Guess("early_life", unwatched))
    if life_at(law, 0.5) <= records.oldest and records.failures:
        return found
    if not records.failures:  # the bound on the life is that of an exponential law
        steady = f"the failure rate is constant, and no wear-out sets in after an age of {end}"
        return [*found, Guess("wear_out", steady)]
    if _shows_wear(fits, records):
        return [*found, Guess("wear_out", f"wear goes on as it did up to an age of {end}")]
    return [*found, Guess("wear_out", f"no wear-out sets in after an age of {end}")]


def warnings(law: Law, fits: Mapping[str, Fitted], records: Lifetimes) -> list[Note]:
    """Return the warnings on a fit, the weightiest first."""
    texts = []
    end = f"The records end at an age of {format_duration(records.oldest)}"
    blind = "Early records cannot see wear-out"
    if not fits:
        texts.append(
            f"{blind}, and the bound assumes a constant failure rate. {end}, and any life beyond "
            "that is an extrapolation."
        )
    elif life_at(law, 0.5) > records.oldest:
        text = (
            f"{end}, before half the units have failed: any life beyond that is an extrapolation."
        )
        if not _shows_wear(fits, records):
            text = f"{blind}, so the true life may be far shorter. {text}"
        medians = sorted(life_at(rival.law, 0.5) for rival in _rivals(fits, law))
        first, last = format_duration(medians[0], 2), format_duration(medians[-1], 2)
        if first != last:
            text += (
                f" The best estimate of the median life is {first} to {last}, depending on the "
                "law, and the plausible range is wider."
            )
        texts.append(text)
    youngest = float(records.entry.min())
    if youngest > records.oldest / 100:
        texts.append(
            f"No unit was watched below an age of {format_duration(youngest)}, so the records "
            f"cannot see early failures. The law has {1 - law.survival(youngest):.0%} fail by then."
        )
    if fits and records.failures < 10:
        reason = ""
        if records.failures < FAILURES_FOR_A_SHAPE:
            reason = ", so a constant failure rate is assumed"
        few = counted(records.failures, "failure")
        texts.append(f"With only {few}, the law is a rough guess{reason}.")
    if fits and (gap := _misfit(law, records.unbroken())):
        texts.append(
            f"Even the best law is off the observed share of survivors by up to {gap:.0%}. "
            "The records may mix kinds of unit, or causes of failure."
        )
    if fits and (missing := [name for name in SHAPES if name not in fits]):
        texts.append(f"The records do not pin down the {listed(missing)} law.")
    return [Note("warning", text) for text in texts]


def _misfit(law: Law, records: Lifetimes) -> float:
    """Return the law's largest distance from the records, if it lies well outside their band."""
    wide = records.failed & (records.low < 0.8 * records.high)
    if wide.sum() > 0.1 * records.failed.sum():
        return 0.0  # the middles of wide intervals are no ages to compare with
    ages, share, low, high = kaplan_meier(records)
    fitted = _survival(law, ages, float(records.entry.min()))
    before = np.r_[1.0, high[:-1]]  # rounded ages fall anywhere on a step
    outside = np.maximum(low - fitted, fitted - before).max() > 0.05
    return float(np.abs(share - fitted).max()) if outside else 0.0


def _survival(law: Law, ages: Floats, start: float) -> Floats:
    """Return the share that reaches each age, of the units that reached `start`."""
    shares = survival_and_failure(law.record(), np.r_[start, ages])[0]
    return shares[1:] / max(shares[0], 1e-300)


def chart(records: Lifetimes, laws: Mapping[str, Law]) -> Chart:
    """Return the laws beside the Kaplan-Meier curve, all from the age at which that starts."""
    oldest, watched = records.oldest, records.unbroken()
    start = float(watched.entry.min())
    ages, *shares = kaplan_meier(watched)
    shown = np.unique(np.linspace(0, ages.size - 1, min(ages.size, _CHART_POINTS)).astype(int))
    steps = [np.r_[1.0, column[shown]] for column in shares]
    share, low, high = (np.r_[column, column[-1]] for column in steps)
    observed = Series(
        "records", np.r_[start, ages[shown], watched.oldest], share, low, high, "step"
    )
    grid = np.linspace(start, 1.5 * oldest, 91)
    among = f" Shares are of the units that reached {format_duration(start)}." if start else ""
    return Chart(
        title="Units still working, by age",
        x_label="Age",
        y_label="Share still working",
        series=[
            observed,
            *(Series(name, grid, _survival(law, grid, start)) for name, law in laws.items()),
        ],
        x_axis="time",
        y_axis="share",
        caption="The steps are the Kaplan-Meier estimate with its 95% band. Curves beyond their "
        f"end are extrapolations.{among}",
    )
