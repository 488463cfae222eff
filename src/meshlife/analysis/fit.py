"""Lifetime laws from field records."""

from __future__ import annotations

import math
import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import cast

import numpy as np

from meshlife.analysis import fit_checks
from meshlife.analysis.fit_checks import FAILURES_FOR_A_SHAPE, life_at
from meshlife.engines.likelihood import SHAPES, Fitted, fit_law
from meshlife.formats.base.documents import unix_time
from meshlife.formats.base.options import Spelling
from meshlife.formats.base.source import Source
from meshlife.formats.tables.failures import Dates, Records, read
from meshlife.model.errors import InputError, located, quoted
from meshlife.model.fitted import FIT
from meshlife.model.laws import Law
from meshlife.model.lifetimes import Lifetimes
from meshlife.model.network import Origin
from meshlife.model.notes import Note, noted
from meshlife.model.state_keys import parse_today
from meshlife.model.units import parse_count, parse_truth, time_unit, to_si
from meshlife.model.version import __version__
from meshlife.results.fit import Fit, FittedLaw, LowerBound

#: The JSON keys of each law's parameters, in the order in which the law is spelled.
PARAMETERS = {
    "exponential": ("mean_s",),
    "weibull": ("scale_s", "shape"),
    "lognormal": ("median_s", "sigma"),
    "gamma": ("mean_s", "cv"),
}


def fit(
    records: str | os.PathLike[str] | Iterable[float | str],
    failed: Iterable[object] | None = None,
    *,
    counts: Iterable[object] | None = None,
    entry: Iterable[float | str] | None = None,
    column: Mapping[str, str] | None = None,
    installed: object = None,
    until: object = None,
    today: object = None,
    observed_from: object = None,
    silent_for: float | str | None = None,
    decimal: str | None = None,
    dates: str | None = None,
    encoding: str | None = None,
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
    entry : list, optional
        For each age, the age from which the unit was watched (late entry). By default 0.
    column : dict, optional
        Headings that cannot be recognised, by key: `{"age": "Runtime (h)"}`.
    installed, until : str or date, optional
        The days on which all units started and were last checked, for a table that lacks them.
    today : str or date, optional
        As in `read`: survivors in a log of failure dates are watched until then, or until "now".
    observed_from : str or date, optional
        The day on which the records began, if older units are listed only because they lasted.
    silent_for : float or str, default "7 days"
        In a table of last reports, the silence that counts as failure.
    decimal : {"point", "comma"}, optional
        The decimal mark, where a table leaves that open.
    dates : {"day-first", "month-first"}, optional
        The order within a date, where a table leaves that open.
    encoding : str, optional
        The table's text encoding, such as "cp1251", where the guess is wrong.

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
        options = (installed, until, today, observed_from, silent_for, decimal, dates, encoding)
        if column or any(value is not None for value in options):
            raise InputError("options for a table came with a list of ages", "Leave them out.")
        return fit_records(Records(_from_lists(records, failed, counts, entry)), Origin())
    if failed is not None or counts is not None or entry is not None:
        raise InputError(
            "`failed`, `counts` or `entry` came with a file", "Make them columns of its table."
        )
    with located(place="--silent-for"):
        silence = None if silent_for is None else to_si(silent_for, "time")
    with located(place="--today"):
        day = None if today is None else parse_today(today)
    unsaid = Dates(
        _date(installed, "--installed"),
        _date(until, "--until"),
        silence,
        _date(observed_from, "--observed-from"),
        day,
    )
    spelling = Spelling(decimal, dates)
    source = Source.open(records, encoding=encoding)
    origin = Origin(source.path, sha256=source.sha256, files=(source.path,))
    with located(file=source.path):
        found = fit_records(read(source, column or {}, unsaid, spelling), origin)
    is_pipe = not os.path.isfile(source.path)  # it is read only once
    if column or unsaid != Dates(today=day) or is_pipe:
        return found
    shared = {
        "node_life": FIT + source.path,
        "today": day.isoformat() if day else None,
        "decimal": decimal,
        "dates": dates,
        "encoding": encoding,
    }
    return replace(found, read_options={name: value for name, value in shared.items() if value})


def _date(value: object, flag: str) -> float | None:
    if value is None:
        return None
    with located(place=flag):
        if "-" not in str(value)[4:5]:
            raise InputError(f"{quoted(value)} is not a date", "Write it as 2024-01-31.")
        return unix_time(str(value))


def _from_lists(
    ages: Iterable[object],
    failed: Iterable[object] | None,
    counts: Iterable[object] | None,
    entry: Iterable[object] | None,
) -> Lifetimes:
    low = np.array([to_si(age, "time") for age in ages], float)
    marks = np.ones(low.size, bool) if failed is None else np.array([*map(parse_truth, failed)])
    sizes = np.ones(low.size) if counts is None else np.array([*map(parse_count, counts)], float)
    starts = np.zeros(low.size) if entry is None else np.array([to_si(e, "time") for e in entry])
    if not low.size == marks.size == sizes.size == starts.size:
        raise InputError("the lists differ in length", "Give one value for each age.")
    if (starts > low).any():
        raise InputError(
            f"entry {(starts > low).argmax() + 1} of `entry` is above its age",
            "Count both as ages, from when the unit was new.",
        )
    return Lifetimes(low, np.where(marks, low, np.inf), sizes, starts)


def fit_records(table: Records, origin: Origin) -> Fit:
    """Return the fit of records that have been read."""
    records, left_out = usable(table.lifetimes)
    fits: dict[str, Fitted] = {}
    best: str | None = None
    bound: LowerBound | None = None
    if records.failures:
        fits = {name: found for name in SHAPES if (found := fit_law(name, records))}
        if not fits:
            raise InputError(
                "the records pin down no law",
                "Add the age at which each unit last worked, and the units that still do.",
            )
        best = _best(fits, records.failures)
        law = fits[best].law
    else:
        law = Law("exponential", min(records.exposure / -math.log(0.05), 1e17))
        bound = {"mean_s": law.scale, "b10_s": life_at(law, 0.9)}
    notes = [*table.notes, *left_out, *fit_checks.warnings(law, fits, records)]
    units = max(int(records.counts.sum()) - table.repeats, records.failures, 1)
    late = max(int(records.counts[records.entry > 0].sum()) - table.repeats, 0)
    text = "{unit} entered the records late, and {counts|count} only from the age of entry."
    notes += noted("assumption", late, text)
    alike = "Units are alike and fail independently, and survivors are listed as fully as failures."
    drawn = {name: found.law for name, found in fits.items()} or {"lower bound": law}
    return Fit(
        node_life=spelled_law(law),
        best=best,
        laws={name: _figures(found) for name, found in fits.items()},
        lower_bound=bound,
        records={
            "units": units,
            "failures": records.failures,
            "survivors": units - records.failures,
            "exposure_s": records.exposure,
            "oldest_s": records.oldest,
            "late_entries": late,
        },
        b10_range_s=fit_checks.life_range(law, fits, "b10"),
        median_range_s=fit_checks.life_range(law, fits, "median"),
        guesses=(*table.guesses, *fit_checks.guesses(law, fits, records)),
        charts=(fit_checks.chart(records, drawn),),
        assumptions=(*(note.text for note in notes if note.kind != "warning"), alike),
        warnings=tuple(note.text for note in notes if note.kind == "warning"),
        provenance={"version": __version__, "input": origin.path, "input_sha256": origin.sha256},
        _origin=origin,
    )


def usable(given: Lifetimes) -> tuple[Lifetimes, list[Note]]:
    """Return the rows that say something of a law, and notes on the others."""
    unwatched = ~given.failed & (given.low == given.entry)
    text = "Left out {survivor} that {was|were} watched for no time."
    notes = [*_stillborn_notes(given), *noted("assumption", given.counts[unwatched].sum(), text)]
    records = given.take((given.ages > 0) & (given.counts > 0) & ~unwatched)
    remedy = "Check the ages or dates, and their unit."
    if not records.exposure:
        cause = "was watched for any time" if given.entry.any() else "has an age above 0"
        raise InputError(f"no unit {cause}", remedy)
    if records.ages.max() > 1e12:
        raise InputError("an age is over 30,000 years", remedy)
    return records, notes


def _stillborn_notes(records: Lifetimes) -> list[Note]:
    dead = records.counts[records.high == 0].sum()
    return noted(
        "warning",
        dead,
        "Left out {unit} that failed at age 0, which no law can hold. Add --node-up {} for that.",
        f"{1 - dead / max(records.counts.sum(), 1):.4g}",
    )


def _best(fits: Mapping[str, Fitted], failures: int) -> str:
    if failures < FAILURES_FOR_A_SHAPE and "exponential" in fits:
        return "exponential"
    return min(fits, key=lambda name: fits[name].aic)


def spelled_law(law: Law) -> str:
    """Return a law as text, to four digits."""
    unit, size = time_unit(law.scale)
    shape = "" if law.name == "exponential" else f", {law.shape:.4g}"
    return f"{law.name}({float(f'{law.scale / size:.4g}'):.12g} {unit}{shape})"


def _figures(found: Fitted) -> FittedLaw:
    law, keys = found.law, PARAMETERS[found.law.name]  # an exponential law has no shape
    figures = {
        "node_life": spelled_law(law),
        "b10_s": life_at(law, 0.9),
        "median_s": life_at(law, 0.5),
        "mean_s": law.mean,
        **dict(zip(keys, (law.scale, law.shape), strict=False)),
        "intervals": {
            **dict(zip(keys, (found.scale, found.shape), strict=False)),
            "b10_s": found.b10,
        },
        "aic": found.aic,
        "log_likelihood": found.log_likelihood,
    }
    return cast(FittedLaw, figures)
