"""A chance of failing may stop at 5% of itself, but only if nobody stated a precision."""

import pytest

import meshlife
from benchmarks import solvable
from meshlife.analysis.simulators import hardware
from meshlife.engines.sampling import estimates

CHAIN = meshlife.Network.from_links([("gw", "a"), ("a", "b")], sinks=["gw"], up=0.99)


def assessed(network, **options):
    result = meshlife.assess(network, at=0, method="simulate", threads=1, **options)
    [fails] = result.fails
    return result, fails, (fails.high - fails.low) / 2 / fails.value


def test_plain_sampling_reaches_one_percent_while_that_is_quick():
    assert assessed(CHAIN, require="reach=b")[2] <= 0.01


@pytest.mark.parametrize(
    ("options", "least", "most"),
    [({}, 0.01, 0.05), ({"precision": "1%"}, 0, 0.01), ({"confidence": "95%"}, 0, 0.01)],
)
def test_slow_plain_sampling_settles_unless_told_not_to(monkeypatch, options, least, most):
    monkeypatch.setattr(estimates, "SIDE_WORK", 1e5)
    result, fails, precision = assessed(CHAIN, require="reach=b", **options)
    assert least < precision <= most and not result.warnings
    assert abs(fails.value - (1 - 0.99**2)) < 5 * fails.stderr


@pytest.mark.parametrize("quick_work", [1e-9, 0.004])
def test_a_rare_failure_settles_unless_told_not_to(monkeypatch, quick_work):
    monkeypatch.setattr(hardware, "_RARE_QUICK", quick_work)
    monkeypatch.setattr(hardware, "_QUICK_OVERRUN", 1)
    network, truth = solvable.pocket(30, 0, 0, 5, 1e-3)
    usual, fails, precision = assessed(network)
    assert 0.01 < precision <= 0.05 and not usual.warnings
    assert abs(fails.value - truth) < 5 * fails.stderr
    assert assessed(network, precision="1%")[2] <= 0.01
