"""Lifetime laws from field records."""

from __future__ import annotations

import math
import os
from collections.abc import Iterable, Mapping
from typing import cast

import numpy as np

from meshlife.engines.likelihood import SHAPES, Fitted, fit_law, kaplan_meier
from meshlife.formats.base.documents import unix_time
from meshlife.formats.base.options import Spelling
from meshlife.formats.base.source import Source
from meshlife.formats.tables.failures import Dates, read
from meshlife.model.arrays import Floats
from meshlife.model.charts import Chart, Series
from meshlife.model.errors import InputError, located, quoted
from meshlife.model.laws import Law, life_at_survival, survival_and_failure
from meshlife.model.lifetimes import Lifetimes
from meshlife.model.network import Origin
from meshlife.model.notes import Note, counted, listed, noted
from meshlife.model.units import format_duration, parse_count, parse_truth, time_unit, to_si
from meshlife.model.version import __version__
from meshlife.results.fit import Fit, FittedLaw, LowerBound

#: The JSON keys of each law's parameters, in the order in which the law is spelled.
PARAMETERS = {
    "exponential": ("mean_s",),
    "weibull": ("scale_s", "shape"),
    "lognormal": ("median_s", "sigma"),
    "gamma": ("mean_s", "cv"),
}
_FAILURES_FOR_A_SHAPE = 3
_AS_GOOD = 2.0  # laws whose AIC differ by less explain the records about equally well
_CHART_POINTS = 200


def fit(
    records: str | os.PathLike[str] | Iterable[float | str],
    failed: Iterable[object] | None = None,
    *,
    counts: Iterable[object] | None = None,
    column: Mapping[str, str] | None = None,
    installed: object = None,
    until: object = None,
    silent_for: float | str | None = None,
    decimal: str | None = None,
    dates: str | None = None,
) -> Fit:
    """Fit the exponential, Weibull, lognormal and gamma laws to how long units lasted.

    The fit is by maximum likelihood, with profile-likelihood intervals. Units are taken to be alike
    and independent, and to leave the records for reasons unrelated to their health.

    Parameters
    ----------
    records : str, path or list
        The path of a table, or each unit's age (seconds, or text such as "40 days").
    failed : list of bool, optional
        For each age, whether the unit failed then or still worked. By default all failed.
    counts : list of int, optional
        For each age, how many units it stands for.
    column : dict, optional
        Headings that cannot be recognised, by key: `{"age": "Runtime (h)"}`.
    installed, until : str or date, optional
        The days on which all units started and were last checked, for a table that lacks them.
    silent_for : float or str, default "7 days"
        In a table of last reports, the silence that counts as failure.
    decimal : {"point", "comma"}, optional
        The decimal mark, where a table leaves that open.
    dates : {"day-first", "month-first"}, optional
        The order within a date, where a table leaves that open.

    Returns
    -------
    Fit

    Raises
    ------
    InputError
        If the records cannot be understood, or pin down no law.
    LimitError
        If the file is past a stated limit of size.

    Examples
    --------
    >>> days = [f"{day} days" for day in (1, 2, 3, 4, 5, 6)]
    >>> result = meshlife.fit(days, [1, 1, 1, 1, 1, 0], counts=[1, 1, 1, 1, 1, 100])
    >>> result.laws["weibull"]["node_life"]
    'weibull(71.83 days, 1.216)'
    """
    if not isinstance(records, str | os.PathLike):
        if column or any(
            value is not None for value in (installed, until, silent_for, decimal, dates)
        ):
            raise InputError("options for a table came with a list of ages", "Leave them out.")
        return _fit(_from_lists(records, failed, counts), [], Origin())
    if failed is not None or counts is not None:
        raise InputError("`failed` or `counts` came with a file", "Make them columns of its table.")
    with located(place="--silent-for"):
        silence = None if silent_for is None else to_si(silent_for, "time")
    unsaid = Dates(_date(installed, "--installed"), _date(until, "--until"), silence)
    spelling = Spelling(decimal, dates)
    source = Source.open(records)
    origin = Origin(source.path, sha256=source.sha256, files=(source.path,))
    with located(file=source.path):
        lifetimes, notes = read(source, column or {}, unsaid, spelling)
        return _fit(lifetimes, notes, origin)


def _date(value: object, flag: str) -> float | None:
    if value is None:
        return None
    with located(place=flag):
        if "-" not in str(value)[4:5]:
            raise InputError(f"{quoted(value)} is not a date", "Write it as 2024-01-31.")
        return unix_time(str(value))


def _from_lists(
    ages: Iterable[object], failed: Iterable[object] | None, counts: Iterable[object] | None
) -> Lifetimes:
    low = np.array([to_si(age, "time") for age in ages], float)
    marks = np.ones(low.size, bool) if failed is None else np.array([*map(parse_truth, failed)])
    sizes = np.ones(low.size) if counts is None else np.array([*map(parse_count, counts)], float)
    if not low.size == marks.size == sizes.size:
        raise InputError("the lists differ in length", "Give one value for each age.")
    return Lifetimes(low, np.where(marks, low, np.inf), sizes)


def _fit(records: Lifetimes, notes: list[Note], origin: Origin) -> Fit:
    notes = [*notes, *_stillborn_notes(records)]
    records = records.take((records.ages > 0) & (records.counts > 0))
    if not records.low.size or records.ages.max() > 1e12:
        raise InputError(
            "an age is over 30,000 years" if records.low.size else "no unit has an age above 0",
            "Check the ages or dates, and their unit.",
        )
    failures = int(records.counts[records.failed].sum())
    oldest = float(np.where(records.failed, records.high, records.low).max())
    exposure = float(records.counts @ records.ages)
    fits: dict[str, Fitted] = {}
    best: str | None = None
    bound: LowerBound | None = None
    if failures:
        fits = {name: found for name in SHAPES if (found := fit_law(name, records))}
        if not fits:
            raise InputError(
                "the records pin down no law",
                "Add the age at which each unit last worked, and the units that still do.",
            )
        best = _best(fits, failures)
        law = fits[best].law
        notes += _fit_notes(fits, best, records, oldest)
    else:
        law = Law("exponential", min(exposure / -math.log(0.05), 1e17))
        bound = {"mean_s": law.scale, "b10_s": _life_at(law, 0.9)}
        text = (
            f"The bound assumes a constant failure rate. The records end at an age of "
            f"{format_duration(oldest)}, and any life beyond that is an extrapolation."
        )
        notes.append(Note("warning", text))
    alike = "Units are alike and fail independently, and survivors are listed as fully as failures."
    return Fit(
        node_life=_spelled(law),
        best=best,
        laws={name: _figures(found) for name, found in fits.items()},
        lower_bound=bound,
        records={
            "units": int(records.counts.sum()),
            "failures": failures,
            "survivors": int(records.counts.sum()) - failures,
            "exposure_s": exposure,
            "oldest_s": oldest,
        },
        charts=(
            _chart(records, {n: f.law for n, f in fits.items()} or {"lower bound": law}, oldest),
        ),
        assumptions=(*(note.text for note in notes if note.kind != "warning"), alike),
        warnings=tuple(note.text for note in notes if note.kind == "warning"),
        provenance={"version": __version__, "input_sha256": origin.sha256},
        _origin=origin,
    )


def _stillborn_notes(records: Lifetimes) -> list[Note]:
    dead = records.counts[records.high == 0].sum()
    return noted(
        "warning",
        dead,
        "Left out {unit} that failed at age 0, which no law can hold. Add --node-up {} for that.",
        f"{1 - dead / max(records.counts.sum(), 1):.4g}",
    )


def _aic(found: Fitted) -> float:
    return 2 * len(PARAMETERS[found.law.name]) - 2 * found.log_likelihood


def _best(fits: Mapping[str, Fitted], failures: int) -> str:
    if failures < _FAILURES_FOR_A_SHAPE and "exponential" in fits:
        return "exponential"
    return min(fits, key=lambda name: _aic(fits[name]))


def _life_at(law: Law, survival: float) -> float:
    return float(life_at_survival(law.record(), survival))


def _spelled(law: Law) -> str:
    unit, size = time_unit(law.scale)
    shape = "" if law.name == "exponential" else f", {law.shape:.4g}"
    return f"{law.name}({float(f'{law.scale / size:.4g}'):.12g} {unit}{shape})"


def _figures(found: Fitted) -> FittedLaw:
    law, keys = found.law, PARAMETERS[found.law.name]  # an exponential law has no shape
    figures = {
        "node_life": _spelled(law),
        "b10_s": _life_at(law, 0.9),
        "median_s": _life_at(law, 0.5),
        "mean_s": law.mean,
        **dict(zip(keys, (law.scale, law.shape), strict=False)),
        "intervals": {
            **dict(zip(keys, (found.scale, found.shape), strict=False)),
            "b10_s": found.b10,
        },
        "aic": _aic(found),
        "log_likelihood": found.log_likelihood,
    }
    return cast(FittedLaw, figures)


def _fit_notes(
    fits: Mapping[str, Fitted], best: str, records: Lifetimes, oldest: float
) -> list[Note]:
    texts = []
    failures = int(records.counts[records.failed].sum())
    if failures < 10:
        reason = ""
        if failures < _FAILURES_FOR_A_SHAPE:
            reason = ", so a constant failure rate is assumed"
        texts.append(f"With only {counted(failures, 'failure')}, the law is a rough guess{reason}.")
    if missing := [name for name in SHAPES if name not in fits]:
        texts.append(f"The records do not pin down the {listed(missing)} law.")
    if _life_at(law := fits[best].law, 0.5) > oldest:
        rivals = [f.law for f in fits.values() if _aic(f) < _aic(fits[best]) + _AS_GOOD]
        medians = sorted(_life_at(rival, 0.5) for rival in rivals)
        first, last = format_duration(medians[0], 2), format_duration(medians[-1], 2)
        spread = ""
        if first != last:
            spread = f" Laws that fit as well put the median life at {first} to {last}."
        texts.append(
            f"The records end at an age of {format_duration(oldest)}, before half the units have "
            f"failed: any life beyond that is an extrapolation.{spread}"
        )
    if gap := _misfit(law, records):
        texts.append(
            f"Even the best law is off the observed share of survivors by up to {gap:.0%}. "
            "The records may mix kinds of unit, or causes of failure."
        )
    return [Note("warning", text) for text in texts]


def _misfit(law: Law, records: Lifetimes) -> float:
    """Return the law's largest distance from the records, if it lies well outside their band."""
    wide = records.failed & (records.low < 0.8 * records.high)
    if wide.sum() > 0.1 * records.failed.sum():
        return 0.0  # the middles of wide intervals are no ages to compare with
    ages, share, low, high = kaplan_meier(records)
    fitted = _survival(law, ages)
    before = np.r_[1.0, high[:-1]]  # rounded ages fall anywhere on a step
    outside = np.maximum(low - fitted, fitted - before).max() > 0.05
    return float(np.abs(share - fitted).max()) if outside else 0.0


def _survival(law: Law, ages: Floats) -> Floats:
    return survival_and_failure(law.record(), ages)[0]


def _chart(records: Lifetimes, laws: Mapping[str, Law], oldest: float) -> Chart:
    ages, *shares = kaplan_meier(records)
    shown = np.unique(np.linspace(0, ages.size - 1, min(ages.size, _CHART_POINTS)).astype(int))
    steps = [np.r_[1.0, column[shown]] for column in shares]
    share, low, high = (np.r_[column, column[-1]] for column in steps)
    observed = Series("records", np.r_[0.0, ages[shown], oldest], share, low, high, "step")
    grid = np.linspace(0, 1.5 * oldest, 91)
    return Chart(
        title="Units still working, by age",
        x_label="Age",
        y_label="Share still working",
        series=[
            observed,
            *(Series(name, grid, _survival(law, grid)) for name, law in laws.items()),
        ],
        x_axis="time",
        y_axis="share",
        caption="The steps are the Kaplan-Meier estimate with its 95% band. Curves beyond their "
        "end are extrapolations.",
    )
