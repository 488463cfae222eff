"""Field records as they are kept: late entry, start and stop rows, counts and marks."""

import math
from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from scipy import optimize, stats

import meshlife
from meshlife.engines.likelihood import fit_law, kaplan_meier
from meshlife.model.errors import InputError
from meshlife.model.lifetimes import Lifetimes
from meshlife.model.units import DAY, YEAR

INF = math.inf
PEERS = {
    "exponential": lambda scale, _: stats.expon(scale=scale),
    "weibull": lambda scale, shape: stats.weibull_min(shape, scale=scale),
    "lognormal": lambda scale, shape: stats.lognorm(shape, scale=scale),
    "gamma": lambda scale, shape: stats.gamma(shape**-2, scale=scale * shape**2),
}


def summary(result):
    """Units, failures and days watched."""
    records = result.records
    return records["units"], records["failures"], round(records["exposure_s"] / DAY, 6)


def warned(result, name):
    return any(name in text for text in result.warnings)


def kinds(result):
    return {guess.kind for guess in result.guesses}


def truncated(size, seed):
    """Weibull(3, 1.7) lives, watched for 2 from a random age, of the units that reached it."""
    rng = np.random.default_rng(seed)
    life, entry = 3 * rng.weibull(1.7, size), rng.uniform(0, 3, size)
    life, entry = life[life > entry], entry[life > entry]
    low = np.minimum(life, entry + 2)
    return Lifetimes(low, np.where(life == low, low, INF), np.ones(low.size), entry)


@pytest.mark.parametrize("name", PEERS)
def test_the_truncated_likelihood_against_one_made_of_scipys_laws(name):
    exact = truncated(150, 1)
    vague = exact.failed & (np.arange(exact.low.size) % 3 == 0)
    low = np.where(vague, np.maximum(np.floor(exact.low), exact.entry), exact.low)
    high = np.where(vague, np.ceil(exact.high), exact.high)
    counts = 1.0 + np.arange(low.size) % 4

    def cost(logs):
        law = PEERS[name](*np.exp(logs))
        chances = np.where(low == high, law.pdf(low), law.sf(low) - law.sf(high))
        return -counts @ np.log(chances / law.sf(exact.entry))

    found = fit_law(name, Lifetimes(low, high, counts, exact.entry))
    peer = optimize.minimize(cost, [1.0, 0.0], method="Nelder-Mead", options={"fatol": 1e-8})
    assert found.log_likelihood == approx(-peer.fun, abs=1e-5)
    assert -cost(np.log([found.law.scale, found.law.shape])) == approx(found.log_likelihood)
    assert found.law.scale == approx(math.exp(peer.x[0]), rel=1e-3)


def test_very_many_late_entries_give_the_closed_forms():
    records = truncated(20_000, 2)
    mean = (records.low - records.entry).sum() / records.failures
    assert fit_law("exponential", records).law.scale == approx(mean, rel=1e-4)
    law = fit_law("weibull", records).law
    at_shape = (records.low**law.shape - records.entry**law.shape).sum() / records.failures
    assert law.scale == approx(at_shape ** (1 / law.shape), rel=1e-4)
    assert law.shape == approx(1.7, abs=0.1)  # five standard errors


def test_the_medians_interval_ends_where_the_profile_has_dropped_by_1_92():
    records = truncated(60, 3)
    found = fit_law("weibull", records)

    def drop(shape, median):
        law = stats.weibull_min(shape, scale=median / math.log(2) ** (1 / shape))
        terms = np.where(records.failed, law.logpdf(records.low), law.logsf(records.low))
        return found.log_likelihood - (terms - law.logsf(records.entry)).sum()

    for end in found.median:
        least = optimize.minimize_scalar(drop, bounds=(0.2, 8), args=(end,), method="bounded")
        assert least.fun == approx(stats.chi2.ppf(0.95, 1) / 2, abs=1e-4)


def test_kaplan_meier_counts_a_unit_at_risk_only_after_its_entry():
    records = truncated(80, 4)
    ages, share, _, _ = kaplan_meier(records)
    at_risk = [((records.entry < age) & (age <= records.low)).sum() for age in ages]
    assert share == approx(np.cumprod(1 - 1 / np.array(at_risk)))


def test_the_right_law_is_no_misfit_for_units_that_all_entered_late():
    life = 3 * np.random.default_rng(5).weibull(3, 600)
    life = life[life > 2.5] * YEAR
    result = meshlife.fit(life, entry=np.full(life.size, 2.5 * YEAR))
    assert not warned(result, "off the observed")
    assert [(s.x[0], s.y[0]) for s in result.charts[0].series] == [approx((2.5 * YEAR, 1))] * 5


def test_the_curve_does_not_bridge_ages_at_which_no_unit_was_watched():
    ages, entry = np.array([1, 11, 12, 13, 14]) * DAY, np.array([0, 10, 10, 10, 10]) * DAY
    steps = meshlife.fit(ages, [1, 1, 1, 0, 0], entry=entry).charts[0].series[0]
    assert steps.y == approx([1, 0.75, 0.5, 0.5])


@pytest.mark.parametrize(
    "heading",
    [
        "start (days),stop (days),event",
        "entry_days,exit_days,failed",
        "tstart (d),tstop (d),E",
        "Age at entry (days),Age at exit (days),Failed",
        "entry,days,failed",
    ],
)
def test_late_entry_counts_only_the_time_watched(fitted, heading):
    result = fitted(f"{heading}\n900,1000,1\n900,1100,1\n900,1250,1\n900,1300,0\n900,1300,0\n")
    assert result.laws["exponential"]["mean_s"] / DAY == approx(1450 / 3)
    assert result.records["late_entries"] == 5
    assert "early_life" in kinds(result)


def test_start_and_stop_rows_fail_at_their_stop(fitted):
    result = fitted("start (days),stop (days),event\n0,100,1\n0,210,1\n0,330,1\n" + "0,400,0\n" * 3)
    assert result.laws["exponential"]["mean_s"] / DAY == approx(1840 / 3)
    assert result.laws["weibull"]["shape"] == approx(1.618, abs=1e-3)


@pytest.mark.parametrize(
    "text",
    [
        "id,start (days),stop (days),event\na,4,10,1\nb,0,7,0\na,0,4,0\nb,7,20,0\nc,0,15,1\n",
        "tag,start,stop,event\na,2024-01-05,2024-01-11,1\nb,2024-02-01,2024-02-08,0\n"
        "a,2024-01-01,2024-01-05,0\nb,2024-02-08,2024-02-21,0\nc,2024-01-01,2024-01-16,1\n",
        "tag,installed,start,stop,event\na,2024-01-01,2024-01-05,2024-01-11,1\n"
        "a,2024-01-01,2024-01-01,2024-01-05,0\nb,2024-02-01,2024-02-01,2024-02-21,0\n"
        "c,2024-01-01,2024-01-01,2024-01-16,1\n",
        "tag,installed,removed,failed\na,2024-01-01,2024-01-21,0\na,2024-01-21,2024-01-31,1\n"
        "a,2024-01-31,2024-02-15,1\n",
    ],
)
def test_several_rows_of_one_unit_are_one_life_and_a_replacement_is_another(fitted, text):
    whole, result = fitted("days,failed\n10,1\n20,0\n15,1\n"), fitted(text)
    assert result.records == approx(whole.records)
    assert result.laws["weibull"]["aic"] == approx(whole.laws["weibull"]["aic"])
    assert len(result.warnings) == len(whole.warnings)


@pytest.mark.parametrize(
    "text",
    [
        "id,days,failed\na,10,0\na,20,0\nb,5,1\n",
        "id,start (d),stop (d),event\na,0,10,0\na,5,20,1\n",
        "id,start (d),stop (d),event\na,0,10,1\na,10,20,0\n",
    ],
)
def test_a_unit_that_is_listed_twice_or_outlives_its_failure_is_warned_of(fitted, text):
    assert warned(fitted(text), "'a'")


def test_records_that_began_late(fitted):
    rows = ["2019-01-01,2023-02-01", "2020-01-01,2023-06-01", "2020-06-01,2023-09-01"]
    rows += ["2015-01-01,"] * 20 + ["2023-12-01,"]
    text = "installed,failed_on\n" + "\n".join(rows)
    assert warned(fitted(text, until="2024-01-01"), "--observed-from")
    text += "\n2015-01-01,2020-01-01"  # before the watch
    by_flag = fitted(text, until="2024-01-01", observed_from="2023-01-01")
    column = text.replace("\n2", "\n2023-01-01,2").replace("inst", "observed_from,inst")
    watched = (24, 3, 31 + 151 + 243 + 20 * 365 + 31)
    assert summary(by_flag) == summary(fitted(column, until="2024-01-01")) == watched
    assert warned(by_flag, "1 row")


@pytest.mark.parametrize(
    "text",
    [
        *(
            f"days,failed,{count}\n120,1,1\n200,1,2\n400,0,70\n"
            for count in ("weights", "Freq", "number", "Number in State", "No. of units")
        ),
        *(
            f"days,{heading},n\n120,{failed},1\n200,{failed},2\n400,{working},70\n"
            for heading, failed, working in [
                ("F/S", "F", "S"),
                ("State F or S", "F", "S"),
                ("censor code", "F", "C"),
                ("Censoring", "Failure", "Right censored"),
                ("E", 1, 0),
                ("event", "T", "F"),
                ("censored", "F", "T"),
                ("active", "no", "yes"),
            ]
        ),
        "days,n\n120,1\n200,2\n400+,70\n",
        "days,n\n120,1\n200,2\n>400,70\n",
        "days,failures,survivors\n120,1,0\n200,2,\n400,0,70\n",
        "days,failed_on,n\n120,2024-01-01,1\n200,2024-01-01,2\n400,9999-12-31,70\n",
    ],
)
def test_counts_and_marks_as_other_tools_write_them(fitted, text):
    result = fitted(text)
    assert summary(result) == (73, 3, 28_520)
    assert "marks" not in kinds(result)


@pytest.mark.parametrize("heading", ["censor", "cens", "Censoring", "c"])
def test_a_mark_whose_sense_is_open_is_a_guess_until_it_is_named(fitted, heading):
    text = f"days,{heading}\n10,0\n20,1\n30,1\n"
    result = fitted(text)
    assert (summary(result), "marks" in kinds(result)) == ((3, 1, 60), True)
    assert warned(result, f"--column failed='{heading}'")
    named = fitted(text, column={"failed": heading})
    assert (summary(named), "marks" in kinds(named)) == ((3, 2, 60), False)


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ("weights", (0.5, 2.5)),
        ("weight (g)", (350, 350)),
        ("entry (days)", (5, 900)),
        ("observed_from", ("2024-01-01", "2024-01-01")),
        ("batch size", (3, 4)),
        ("", (3, 4)),
    ],
)
def test_a_column_that_cannot_be_used_is_warned_of(fitted, heading, cells):
    result = fitted("days,failed,{}\n10,1,{}\n20,0,{}\n".format(heading, *cells))
    assert summary(result) == (2, 1, 30)
    assert warned(result, heading or "column 3")


def test_a_weak_mark_does_not_overrule_a_date_of_failure(fitted):
    result = fitted("installed,failed_on,active\n2021-01-01,2021-01-11,yes\n2021-01-06,,yes\n")
    assert (summary(result), warned(result, "'active'")) == ((2, 1, 15), True)


def test_a_missing_entry_is_warned_of(fitted):
    result = fitted("entry (d),days,failed\n,10,1\n5,20,0\n")
    assert (summary(result), warned(result, "'entry (d)'")) == ((2, 1, 25), True)


def test_a_named_column_that_cannot_be_used_is_refused(fitted):
    with pytest.raises(InputError) as caught:
        fitted("days,failed,w (d)\n10,1,5\n20,0,900\n", column={"entry": "3"})
    assert "line 3" in caught.value.place


def test_columns_that_only_describe_get_no_warning(fitted):
    plain = fitted("days,failed\n10,1\n20,0\n")
    described = fitted("tag,days,failed,lat,Comment\na,10,1,5,wet\nb,20,0,6,\n")
    assert described.warnings == plain.warnings


@pytest.mark.parametrize("no_end", ["9999-12-31", "31.12.9999", "0000-00-00", "in use"])
def test_a_date_that_means_no_end(fitted, no_end):
    result = fitted(f"installed,failed_on\n2021-01-01,2021-01-11\n2021-01-06,{no_end}\n")
    assert summary(result) == (2, 1, 15)


def test_other_dates_in_the_future_and_rows_without_any_are_warned_of(fitted):
    result = fitted("id,installed,failed_on\na,2021-01-01,2021-01-11\nb,2021-01-06,2999-12-31\nc,,")
    assert warned(result, "2999-12-31")
    assert warned(result, "line 4")


def test_early_records_say_how_far_past_them_the_answer_reaches():
    result = meshlife.fit(np.array([70, 210, 330, 365]) * DAY, [1, 1, 1, 0], counts=[1, 1, 1, 117])
    assert (result.best, kinds(result)) == ("exponential", {"wear_out"})
    assert f"{(610 + 117 * 365) / 3 * math.log(2) / 365:.0f} times" in str(result)
    assert result.median_range_s[0] < 3 * YEAR  # wear-out fits as well
    assert result.guesses[0].condition in str(result).splitlines()[0]


def test_records_that_cover_the_median_need_no_guess():
    result = meshlife.fit(YEAR * np.random.default_rng(6).weibull(3, 50))
    assert result.guesses == ()


def test_the_page_names_the_records(cli):
    Path("north plant.csv").write_text("days,failed\n10,1\n20,0\n")
    cli("fit", Path("north plant.csv").resolve(), "--html", "fit.html")
    page = Path("fit.html").read_text(encoding="utf-8")
    assert "north plant.csv</title>" in page
    assert str(Path.cwd()) not in page


@pytest.mark.parametrize("survivor", ["300,300", "300,inf", "300,NA", "300,"])
def test_start_and_end_are_intervals_if_the_survivors_have_no_second_age(fitted, survivor):
    rows = f"0,100,1\n100,200,1\n200,300,1\n{survivor},0\n"
    result = fitted(f"start (days),end (days),failed\n{rows}")
    assert result.laws == fitted(f"from_days,to_days,failed\n{rows}").laws
    assert summary(result) == (4, 3, 750)


def test_start_and_end_that_may_be_inspections_are_warned_of_until_named(fitted):
    text = "start (d),end (d),failed\n0,100,1\n100,200,1\n100,200,1\n200,300,1\n"
    assert warned(fitted(text), "--column after=")
    named = fitted(text, column={"after": "start", "by": "end"})
    assert (summary(named), warned(named, "--column")) == ((4, 4, 600), False)


def test_a_failure_found_as_the_watch_began_is_left_out(fitted):
    result = fitted("entry (d),from_days,to_days\n50,0,50\n50,100,200\n50,300,\n")
    assert summary(result) == (2, 1, 350)


def test_a_weak_mark_does_not_overrule_silence(fitted):
    rows = "2021-01-01,2021-01-11,yes\n2021-01-01,2021-01-31,yes\n"
    result = fitted(f"first_seen,last_seen,active\n{rows}")
    assert (summary(result), warned(result, "'active'")) == ((2, 1, 40), True)


def test_counts_that_may_be_something_else_are_warned_of(fitted):
    assert warned(fitted("days,failed,freq\n10,1,868\n20,0,915\n"), "'freq'")
    table = "days,failures,survivors\n10,1,{}\n20,3,{}\n30,2,94\n"
    assert warned(fitted(table.format(99, 96)), "'survivors'")
    assert not warned(fitted(table.format(5, 1)), "'survivors'")


@pytest.mark.parametrize("mark", ["In-Service", "right_censored", "Still in use", "Running", "+"])
def test_a_survivors_mark_however_it_is_joined(fitted, mark):
    assert summary(fitted(f"days,status\n10,F\n20,{mark}\n")) == (2, 1, 30)


def test_a_plus_under_failed_is_not_taken_for_a_survivor(fitted):
    with pytest.raises(InputError):
        fitted("days,failed\n10,+\n20,0\n")
