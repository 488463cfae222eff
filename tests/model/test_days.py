"""Times fall on the days that a calendar gives."""

import calendar
from datetime import date, timedelta

import numpy as np
import pytest

import meshlife
from meshlife.model.days import day_after, iso_days_after, seconds_until
from meshlife.model.units import DAY, YEAR

STARTS = [date(2027, 1, 2), date(2027, 1, 31), date(2028, 2, 29), date(2099, 12, 30)]


@pytest.mark.parametrize("start", STARTS)
def test_whole_months_keep_the_day_of_the_month(start):
    for months in range(150):
        year, month = divmod(12 * start.year + start.month - 1 + months, 12)
        day = min(start.day, calendar.monthrange(year, month + 1)[1])
        assert day_after(start, months * (YEAR / 12)) == date(year, month + 1, day)


@pytest.mark.parametrize("start", STARTS)
def test_a_day_comes_back_from_its_time(start):
    for days in range(1500):
        day = start + timedelta(days)
        seconds = seconds_until(start, day)
        assert day_after(start, seconds) == day
        assert seconds == pytest.approx(days * DAY, abs=1)


def test_other_times_count_whole_days_and_endless_ones_have_no_day():
    times = np.array([30.9 * DAY, 365 * DAY, np.nan, np.inf, 1000 * YEAR])
    assert iso_days_after("2028-02-01", times).tolist() == ["2028-03-02", "2029-01-31", "", "", ""]
    assert day_after("2028-02-01", None) is None


def test_the_date_of_a_visit_means_just_before_it_whatever_the_leap_years():
    network = meshlife.Network.from_links([("gw", "a")], sinks=["gw"]).with_today("2027-01-02")
    network = network.with_defaults(node={"life": "exponential(8 years)"})
    days = ["2028-01-02", "2029-01-02", "2030-01-02", "2030-01-03"]
    result = meshlife.assess(network.with_settings("maintenance", every="1 year"), at=days, runs=64)
    *visits, after = (one.value for one in result.works)
    assert visits == pytest.approx([np.exp(-1 / 8)] * 3)
    assert after > 0.999


def test_a_sweep_reads_the_date_of_a_visit_likewise(tmp_path):
    path = tmp_path / "site.toml"
    network = meshlife.Network.from_links([("gw", "a")], sinks=["gw"]).with_today("2027-01-02")
    meshlife.write(network.with_settings("maintenance", every="1 year"), path)
    result = meshlife.sweep(
        path, vary={"node.life": ["exponential(8y)", "exponential(9y)"]}, at="2029-01-02", runs=64
    )
    assert result.times_s == (2 * YEAR,)
