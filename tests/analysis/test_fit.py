import math
from importlib import resources
from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from scipy import optimize, stats

from meshlife import fit
from meshlife.engines.likelihood import fit_law, kaplan_meier
from meshlife.formats.base.options import Spelling
from meshlife.formats.base.source import Source
from meshlife.formats.tables import failures
from meshlife.model.errors import InputError
from meshlife.model.laws import Law
from meshlife.model.lifetimes import Lifetimes

DAY, INF = 86400.0, math.inf
FEW = "days,failed\n1,1\n2,1\n3,1\n4,1\n5,1\n" + "6,0\n" * 100


def lifetimes(low, high):
    return Lifetimes(np.array(low, float), np.array(high, float), np.ones(len(low)))


def rows(text, column=None, **dates):
    source = Source("records.csv", text.encode())
    records, notes, *_ = failures.read(source, column or {}, failures.Dates(**dates), Spelling())
    found = np.c_[records.low / DAY, records.high / DAY, records.counts].round(6).tolist()
    return found, " ".join(note.text for note in notes if note.kind == "warning")


def test_five_failures_among_105(cli):
    Path("few.csv").write_text(FEW)
    result = cli("fit", "few.csv", "--json", "-").json
    weibull = result["laws"]["weibull"]
    assert weibull["shape"] == approx(1.2155, abs=5e-5)
    assert weibull["scale_s"] / DAY == approx(71.83, abs=5e-3)
    assert result["laws"]["exponential"]["mean_s"] / DAY == approx(615 / 5)
    assert any("extrapolation" in text for text in result["warnings"])
    for law in result["laws"].values():
        assert Law.parse(law["node_life"]).survival(law["b10_s"]) == approx(0.9, abs=1e-3)


@pytest.mark.parametrize("name", ["exponential", "weibull", "lognormal", "gamma"])
def test_all_kinds_of_censoring_against_scipy(name):
    true = 3 * np.random.default_rng(2).weibull(1.7, 60)
    low = np.r_[true[:30], np.floor(true[30:])]
    high = np.where(low >= 4, INF, np.r_[true[:30], np.ceil(true[30:])])
    low = np.minimum(low, 4)
    censored = stats.CensoredData.interval_censored(np.where(low == 0, -INF, low), high)
    family = {"exponential": stats.expon, "weibull": stats.weibull_min}.get(name)
    family = family or {"lognormal": stats.lognorm, "gamma": stats.gamma}[name]
    *shape, _, scale = family.fit(censored, floc=0)
    peer, found = family(*shape, scale=scale), fit_law(name, lifetimes(low, high))
    assert [found.law.survival(t) for t in (0.5, 2, 6)] == approx(peer.sf([0.5, 2, 6]), abs=1e-4)
    chances = np.where(low == high, peer.pdf(low), peer.sf(low) - peer.sf(high))
    assert found.log_likelihood == approx(np.log(chances).sum(), abs=1e-5)


def test_the_ends_of_intervals_lie_where_the_profile_likelihood_has_dropped_by_1_92():
    ages = np.array([2.0, 3, 5, 7, 8, 11, 12, 12, 12])
    failed = ages < 12
    found = fit_law("weibull", lifetimes(ages, np.where(failed, ages, INF)))

    def drop(shape, scale):
        law = stats.weibull_min(shape, scale=scale)
        return found.log_likelihood - np.where(failed, law.logpdf(ages), law.logsf(ages)).sum()

    def least(function):
        return optimize.minimize_scalar(function, bounds=(0.2, 8), method="bounded").fun

    drops = [drop(k, ((ages**k).sum() / failed.sum()) ** (1 / k)) for k in found.shape]
    drops += [least(lambda k, s=s: drop(k, s)) for s in found.scale]
    drops += [least(lambda k, b=b: drop(k, b / (-math.log(0.9)) ** (1 / k))) for b in found.b10]
    assert drops == approx([stats.chi2.ppf(0.95, 1) / 2] * 6, abs=1e-4)


def test_grouping_very_many_ages_does_not_move_the_fit():
    ages = np.random.default_rng(3).lognormal(2, 0.7, 20_000)
    law = fit_law("lognormal", lifetimes(ages, ages)).law
    assert (math.log(law.scale), law.shape) == approx(stats.norm.fit(np.log(ages)), rel=1e-5)


def test_kaplan_meier_against_scipy():
    ages, failed = np.array([1.0, 2, 2, 3, 4, 4, 6, 7]), np.array([1, 1, 0, 1, 1, 1, 1, 0], bool)
    peer = stats.ecdf(stats.CensoredData.right_censored(ages, ~failed)).sf
    at, share, low, high = kaplan_meier(lifetimes(ages, np.where(failed, ages, INF)))
    band = peer.confidence_interval(method="log-log")
    assert np.allclose([share, low, high], [f.evaluate(at) for f in (peer, band.low, band.high)])


def test_without_a_failure_there_is_a_lower_bound():
    result = fit(["100 days"], [False], counts=[30])
    assert result.lower_bound["mean_s"] / DAY == approx(2 * 3000 / stats.chi2.ppf(0.95, 2))
    assert (result.laws, result.best) == ({}, None)
    assert "at least 2.74 years" in " ".join(str(result).split())


def test_one_row_may_stand_for_a_billion_survivors():
    result = fit([1e5, 2e5, 3e7], [1, 1, 0], counts=[1, 1, 10**9])
    assert result.laws["exponential"]["mean_s"] == approx(3e16 / 2, rel=1e-5)


def test_equal_ages_pin_down_no_shape():
    result = fit([DAY] * 4)
    assert list(result.laws) == ["exponential"]
    assert "weibull, lognormal and gamma" in " ".join(result.warnings)


def test_units_dead_on_arrival_become_a_chance_of_being_up():
    assert "--node-up 0.75" in " ".join(fit([0, DAY, 2 * DAY, 5 * DAY]).warnings)


@pytest.mark.parametrize(
    "text",
    [
        "days,failed\n1.5,1\n10,0\n",
        "Field log\n\nSerial;Life (h);Status\nA;36,0;Failed\nB;240;OK\n",
        "Days in service\tCensored\n1.5\tno\n10\tyes\n",
        "age,failed\n36 h,x\n10 days,\n",
        "installed,failed\n2024-01-01,2024-01-02 12:00\n2023-12-23 12:00,\n",
        "Install date,Failure date,As of\n12/31/2023,1/1/2024 12:00,\n1/2/2024,,1/12/2024\n",
        "start,end,failed\n13.01.2024,14.01.2024 12:00,1\n01.02.2024,11.02.2024,0\n",
        "installed,failed_on,removed\n2024-01-01,2024-01-02T12:00,\n2024-01-01,,2024-01-11\n",
        "days,failed_on\n1.5,2024-01-02\n10,\n",
        "from_days,to_days\n1.5,1.5\n10,\n",
    ],
)
def test_the_same_two_units_however_they_are_written(text):
    assert rows(text)[0] == [[1.5, 1.5, 1], [10, INF, 1]]


def test_dates_whose_day_and_month_cannot_be_told_apart_get_a_warning():
    found, warned = rows("installed,failed_on\n01/02/2024,01/03/2024\n")
    assert found == [[29, 29, 1]]
    assert "cannot be told apart" in warned
    found, warned = rows("installed,failed_on\n01/03/2024,02/01/2024\n")  # else it ends too soon
    assert (found, "read month-first" in warned) == ([[29, 29, 1]], True)


def test_survivors_last_until_the_day_given_or_with_a_warning_the_latest_date():
    text = "installed,failed_on\n1970-01-01,1970-01-03\n1970-01-01,\n"
    assert rows(text, until=9 * DAY) == ([[2, 2, 1], [9, INF, 1]], "")
    assert "until 1970-01-03" in rows(text)[1]


def test_a_table_without_survivors_gets_a_warning():
    assert "every row counts as a failure" in rows("hours\n24\n48\n")[1]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time,failed\n5,1\n", "line 2, column 'time': '5' has no unit"),
        ("days,failed\n5,1\n-2,0\n", "line 3.*negative"),
        ("days,failed\n5,1\n6,0\n7,\n", "line 4.*whether the unit failed"),
        ("days,status\n5,1\n6,0\n", "--column failed='status'"),
        ("days,failed,count\n5,1,1.5\n", "whole number"),
        ("installed,failed_on\n2024-02-01,2024-01-01\n", "before it was installed"),
        ("id,failed_on\na,2024-01-01\n", "--installed"),
        ("a,b\n1,2\n", "--column age="),
        ("days,failed\n800,1\n1.250,0\n", "line 3.*may be 1250 or 1.250"),
        ("days,failed,survived\n5,1,0\n6,0,40\n", "column 'count'"),
        ("days,failed,survived\n5,1,1\n", "contradicts"),
        ("installed,failed_on\n2019,2021\n", "not a date"),
    ],
)
def test_bad_records_are_refused_with_a_remedy(text, message):
    with pytest.raises(InputError, match=message):
        rows(text)


def test_a_column_that_numbers_the_rows_is_no_count():
    assert [row[2] for row in rows("n,days\n1,5\n2,6\n3,7\n4,8\n")[0]] == [1, 1, 1, 1]


def test_columns_can_be_named():
    assert rows("Laufzeit (h),kaputt\n48,1\n", {"age": "1", "failed": "kaputt"})[0] == [[2, 2, 1]]


def test_the_shipped_example_prints_the_flag_to_paste(cli):
    run = cli("fit", resources.files("meshlife") / "examples/failures.csv", "--csv", "laws.csv")
    assert '--node-life "' in run.out
    assert len(Path("laws.csv").read_text(encoding="utf-8-sig").splitlines()) == 1 + 11


def test_real_intervals_and_last_reports(data):
    motes = fit(data / "lifetimes/intel_stop_times.derived.csv", installed="2004-02-28")
    assert (motes.records["failures"], motes.records["survivors"]) == (52, 0)
    assert motes.records["oldest_s"] == (35 + 8 / 24) * DAY
    orchard = fit(data / "lifetimes/peach_reporting.derived.csv")
    assert (orchard.records["failures"], orchard.records["survivors"]) == (1, 15)
    assert orchard.best == "exponential"


def test_flags_settle_the_order_of_dates_and_the_decimal_mark(cli):
    Path("d.csv").write_text("installed,failed_on\n01/01/2021,02/03/2021\n")
    Path("h.csv").write_text('days,failed\n"1,200",1\n900,0\n')
    assert "--dates month-first" in cli("fit", "d.csv").out.replace("\n ", "")
    assert "--decimal point" in cli("fit", "h.csv").err
    for arguments, days in {
        ("d.csv", "--dates", "day-first"): 60,
        ("d.csv", "--dates", "month-first"): 33,
        ("h.csv", "--decimal", "point"): 2100,
        ("h.csv", "--decimal", "comma"): 901.2,
    }.items():
        result = cli("fit", *arguments, "--json", "-").json
        assert result["records"]["exposure_s"] / DAY == approx(days)
        assert not any("told apart" in text for text in result["warnings"])


def test_a_word_in_place_of_the_date_of_failure_marks_a_survivor():
    text = "installed,failed_on\n2020-01-01,2020-01-11\n2020-01-06,Still running\n"
    assert rows(text)[0] == [[10, 10, 1], [5, INF, 1]]


def test_dates_without_a_start_name_the_flag_and_the_latest_possible_day():
    with pytest.raises(InputError, match=r"--installed YYYY-MM-DD .*2004-03-01 or earlier"):
        rows("failed_after,failed_by\n2004-03-01T23:00,2004-03-02T00:00\n")


def test_the_gamma_law_of_close_failures_is_at_least_as_likely_as_scipys():
    ages = np.array([990, 1000, 1005, 1010, 1011, 1011, 1011]) / 1011
    failed = ages < 1
    found = fit_law("gamma", lifetimes(ages, np.where(failed, ages, INF)))

    def log_likelihood(law):
        return np.where(failed, law.logpdf(ages), law.logsf(ages)).sum()

    ours = stats.gamma(found.law.shape**-2, scale=found.law.scale * found.law.shape**2)
    theirs = stats.gamma(*stats.gamma.fit(stats.CensoredData.right_censored(ages, ~failed), floc=0))
    assert found.law.shape == approx(0.0114, abs=1e-4)
    assert log_likelihood(ours) >= log_likelihood(theirs)
