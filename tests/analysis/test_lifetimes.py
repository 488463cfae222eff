"""`lifetimes`: the lives behind `assess`, for every simulator."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy.stats import kstest

import meshlife
from meshlife import InputError, LimitError, Network
from meshlife.analysis import lifetimes as module
from meshlife.model.units import YEAR

MAP = Network.from_links(["ga", "gb", "ab", "bc"], sinks=["g"]).with_requirement("at_least=2")
AGEING = MAP.with_defaults(node={"life": "exponential(3 years)"})
VISITED = AGEING.with_settings("maintenance", every="1 year")
SOLAR = AGEING.with_nodes(["a"], panel="1 W", battery="10 Wh", idle_power="100 mW")
SOLAR = SOLAR.with_settings("weather", latitude=20, years=1)
ROUNDS = (
    Network.build("gabc", positions=[(0, 0), (100, 0), (100, 10), (120, 0)])
    .with_sinks(["g"])
    .with_defaults(node={"battery": "0.05 J"})
    .with_settings("radio", preset="first-order")
    .with_settings("routing", round="1 s", policy="leach")
)
NETWORKS = {
    "rounds": ROUNDS,
    "hardware": AGEING.with_defaults(link={"up": 0.9}),
    "batteries": AGEING.with_defaults(node={"battery": "10 Wh", "idle_power": "1 mW"}),
    "contract": AGEING.with_defaults(link={"pdr": 0.8}).with_requirement("delivery=99%"),
    "visits": VISITED,
}


@pytest.mark.parametrize("name", NETWORKS)
def test_they_are_the_lives_of_assess_however_they_are_cut_into_blocks(name, monkeypatch):
    network, asked = NETWORKS[name], {"runs": 150, "seed": 7}
    lives = meshlife.lifetimes(network, threads=1, **asked)
    assert lives.shape == (150,)
    assert lives.std() > 0
    mean = meshlife.assess(network, method="simulate", **asked).mttf_s.value
    assert lives.mean() == pytest.approx(mean, rel=1e-12)
    monkeypatch.setattr(module, "_BLOCK_WORK", 1)
    with ThreadPoolExecutor(2) as pool:
        more = meshlife.lifetimes(network, runs=200, seed=7, executor=pool)
    np.testing.assert_array_equal(more[:150], lives)


def test_a_series_of_two_has_half_the_life():
    lives = meshlife.lifetimes(AGEING, require="reach=a,b", runs=20_000)
    assert kstest(lives, "expon", args=(0, 1.5 * YEAR)).pvalue > 1e-6


def test_rounds_have_further_figures_and_no_importances():
    first = meshlife.lifetimes(ROUNDS, routing="direct", figure="first_death_s", runs=2)
    assert first.tolist() == [np.ceil(0.05 / (2000 * (50e-9 + 100e-12 * 120**2)))] * 2
    readings = meshlife.lifetimes(ROUNDS, figure="readings", runs=32)
    assert readings.mean() == pytest.approx(meshlife.assess(ROUNDS, runs=32).rounds.readings.value)
    with pytest.raises(InputError, match="rounds"):
        meshlife.assess(ROUNDS, importance=True)


@pytest.mark.parametrize("in_rounds", [False, True])
def test_layouts_give_a_row_each(in_rounds):
    field = Network.build(["sink"]).with_sinks(["sink"])
    field = field.with_settings("layout", nodes=6, area="50 m", sink=[25, 25])
    if in_rounds:
        field = field.with_defaults(node={"battery": "0.01 J"})
        field = field.with_settings("radio", preset="first-order")
        field = field.with_settings("routing", round="1 s", policy="leach")
    else:
        field = field.with_defaults(node={"life": "exponential(3 years)"}).with_range("30 m")
    asked = {"layouts": 5, "runs": 3, "seed": 2}
    lives = meshlife.lifetimes(field, **asked)
    assert lives.shape == (5, 3)
    assert np.unique(lives.mean(axis=1)).size > 1
    assert lives.mean() == pytest.approx(meshlife.assess(field, **asked).mttf_s.value)
    swept = meshlife.sweep(field, vary={"layout.nodes": [4, 6]}, **asked).designs
    assert swept[0].mttf_s.value != swept[1].mttf_s.value == pytest.approx(lives.mean())
    with pytest.raises(InputError, match="--importance"):
        meshlife.assess(field, importance=True, **asked)


def test_designs_are_paired():
    gain = meshlife.lifetimes(AGEING.add_links(["gc"])) - meshlife.lifetimes(AGEING)
    assert gain.min() == 0 < gain.max()


def test_a_network_in_which_nothing_ages_lasts_for_ever_or_not_at_all():
    lives = meshlife.lifetimes(MAP.with_nodes(["b"], up=0.7), runs=10_000)
    assert set(lives) == {0, np.inf}
    assert np.isinf(lives).mean() == pytest.approx(0.7, abs=0.023)


def test_censored_runs_are_warned_of_and_marked():
    with pytest.warns(UserWarning, match="censored"):
        lives = meshlife.lifetimes(SOLAR, runs=64)
    censored = meshlife.lifetimes(SOLAR, runs=64, figure="censored") == 1
    assert 0 < censored.sum() < 64
    assert lives[censored] == pytest.approx(2 * 365 * 86400)  # one year to settle, one to count
    assert lives[~censored].max() < lives[censored].min()
    b10 = meshlife.assess(SOLAR, runs=64).b10_s.value
    assert np.quantile(lives, 0.1, method="inverted_cdf") == pytest.approx(b10, rel=0.01)


def test_visits_that_prevent_every_outage_censor_every_run():
    safe = VISITED.with_defaults(node={"life": "weibull(1e7 years, 1)"})
    with pytest.warns(UserWarning, match="8 of 8 runs are censored"):
        meshlife.lifetimes(safe, runs=8)


def test_an_invented_life_and_a_doubtful_input_are_warned_of():
    with pytest.warns(UserWarning, match="invented"):
        meshlife.lifetimes(MAP)
    with pytest.warns(UserWarning, match="far"):
        meshlife.lifetimes(AGEING.add_nodes(["far"], unknown=True))


def test_an_interrupt_keeps_the_first_runs():
    def interrupt(done, planned):
        raise KeyboardInterrupt

    with pytest.warns(UserWarning, match="Interrupted"):
        lives = meshlife.lifetimes(AGEING, runs=100_000, progress=interrupt)
    assert 0 < lives.size < 100_000
    np.testing.assert_array_equal(lives, meshlife.lifetimes(AGEING, runs=lives.size))


@pytest.mark.parametrize(
    ("arguments", "error"),
    [
        ({"figure": "messages"}, InputError),
        ({"routing": ["min_hop", "fixed"]}, InputError),
        ({"require": "safety: reach=a"}, InputError),
        ({"layouts": 3}, InputError),
        ({"runs": 2**24 + 1}, LimitError),
    ],
)
def test_wrong_arguments_are_refused(arguments, error):
    with pytest.raises(error):
        meshlife.lifetimes(AGEING, **arguments)
