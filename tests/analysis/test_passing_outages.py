"""Every command takes lives from a network without its measured outages, and chances with them."""

import math

import pytest

import meshlife
from meshlife.model.calibrating import with_calibration
from meshlife.model.calibration.presence import PresenceFit, SharedOutage
from meshlife.model.calibration.whole import Calibration
from meshlife.model.units import YEAR

FIT = PresenceFit(0.8, 0.1, outages=(SharedOutage("site outage", 0.5, 0.1),))
CHAIN = meshlife.Network.from_links([("gw", "a"), ("a", "b")], sinks=["gw"])
CHAIN = CHAIN.with_requirement("reach=b")
AGEING = CHAIN.with_defaults(router={"life": "exponential(2 years)"})
AT_THE_START = 0.5 * 0.8**2


def calibrated(network):
    return with_calibration(network, Calibration(presence=FIT))


@pytest.mark.parametrize("method", ["exact", "simulate"])
def test_figures_and_charts_agree_with_the_closed_form(method):
    result = meshlife.assess(calibrated(AGEING), at=[0, YEAR], method=method, runs=16_384)
    chances = [AT_THE_START, AT_THE_START / math.e]
    assert [one.value for one in result.works] == pytest.approx(chances, abs=0.015)  # 4 sigma
    assert result.mttf_s.value == pytest.approx(YEAR, rel=0.03)
    assert result.plausible.mttf_s.low == pytest.approx(result.mttf_s.value)
    assert result.plausible.works[0].low < AT_THE_START < result.plausible.works[0].high < 0.4
    held, reporting = (chart.series[0] for chart in result.charts[:2])
    assert held.y == pytest.approx([math.exp(-time / YEAR) for time in held.x], abs=0.02)
    assert reporting.y[0] == pytest.approx(0.5 * (0.8 + 0.8**2) / 2, abs=0.03)


def test_compare_and_improve_tell_of_the_same_lives():
    network = calibrated(AGEING)
    direct = network.add_links([("gw", "b")])
    first, second = meshlife.compare([network, direct], at=0, runs=256).designs
    assert (first.mttf_s.value, second.gain.mttf_s.value) == pytest.approx((YEAR, YEAR), rel=1e-3)
    assert second.works[0].value == pytest.approx(0.5 * 0.8)
    plan = meshlife.improve(network, add_links=1, target="b10=60 days", runs=256)
    assert [change.ends for change in plan.changes] == [["gw", "b"]]
    assert plan.after.b10_s.value == pytest.approx(-2 * YEAR * math.log(0.9), rel=1e-3)


def test_an_outage_that_a_what_if_lets_strike_stays():
    result = meshlife.assess(calibrated(AGEING), shock="site outage", at=0, runs=256)
    assert result.what_if["designs"][0].mttf_s.value == pytest.approx(YEAR, rel=1e-3)
    assert result.mttf_s.value == 0
    assert result.plausible.works[0].middle == 0


def test_batteries_last_as_long_as_without_outages():
    cells = CHAIN.with_defaults(router={"battery": "cr2032", "protocol": "smartmesh"})
    plain, result = (meshlife.assess(n, at=0, runs=1024) for n in (cells, calibrated(cells)))
    assert (result.mttf_s, result.first_death_s) == (plain.mttf_s, plain.first_death_s)
    assert result.works[0].value == pytest.approx(AT_THE_START, abs=0.06)  # 4 sigma
    assert result.plausible.median_s.low > 0
