"""A chance of failing may stop at 5% of itself, but only in `assess` with no stated precision."""

import pytest

import meshlife
from benchmarks import solvable
from meshlife.analysis.simulators import hardware
from meshlife.engines import rare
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


def test_a_comparison_does_not_settle(monkeypatch):
    monkeypatch.setattr(estimates, "SIDE_WORK", 1e5)
    result = meshlife.compare([CHAIN, CHAIN], require="reach=b", at=0, method="simulate")
    [works] = result.to_dict()["designs"][0]["works"]
    assert (works["high"] - works["low"]) / 2 <= 0.01 * (1 - works["value"])


@pytest.mark.parametrize("quick_work", [1e-9, 0.004])
def test_a_rare_failure_settles_unless_told_not_to(monkeypatch, quick_work):
    monkeypatch.setattr(hardware, "_RARE_QUICK", quick_work)
    monkeypatch.setattr(hardware, "_QUICK_OVERRUN", 1)
    network, truth = solvable.pocket(30, 0, 0, 5, 1e-3)
    usual, fails, precision = assessed(network)
    assert 0.01 < precision <= 0.05 and not usual.warnings
    assert abs(fails.value - truth) < 5 * fails.stderr
    assert assessed(network, precision="1%")[2] <= 0.01


def test_ctrl_c_keeps_the_estimate_of_the_small_plan(monkeypatch):
    estimate_failure = rare.estimate_failure

    def stopped_in_the_full_plan(*arguments, **small_plan):
        if not small_plan:
            raise KeyboardInterrupt
        return estimate_failure(*arguments, **small_plan)

    monkeypatch.setattr(rare, "estimate_failure", stopped_in_the_full_plan)
    monkeypatch.setattr(rare.Rare, "is_within", lambda *_: False)
    monkeypatch.setattr(hardware, "_RARE_QUICK", 0.004)
    monkeypatch.setattr(hardware, "_QUICK_OVERRUN", 1)
    network, truth = solvable.pocket(30, 0, 0, 5, 1e-3)
    assert assessed(network)[1].value == pytest.approx(truth, rel=0.2, abs=0)


def test_the_work_on_a_later_rare_failure_is_not_taken_from_an_earlier_one(monkeypatch):
    monkeypatch.setattr(hardware, "_RARE_EARLIER", 1e-5)
    monkeypatch.setattr(hardware, "_RARE_SPARE_LATER", 2e-4)
    network = meshlife.Network.from_links([("gw", k) for k in "abc"], sinks=["gw"])
    network = network.with_nodes(list("abc"), life="exponential(1000000 s)")
    result = meshlife.assess(network, require="at_least=1", at=[10, 100], method="simulate")
    assert [one.value for one in result.fails] == pytest.approx([1e-15, 1e-12], rel=0.05, abs=0)
