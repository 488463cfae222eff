import itertools
import math
from dataclasses import replace
from pathlib import Path

import mpmath
import numpy as np
import pytest
from scipy import integrate, special, stats

from meshlife import InputError, LimitError
from meshlife.formats.scenario.examples import example_path
from meshlife.papers.flow import Flow
from meshlife.papers.flow.chain import Chain
from meshlife.papers.flow.counts import gamma_share
from meshlife.papers.flow.joint import Joint, delivered_packets
from meshlife.papers.flow.simulate import simulate

from model_cases import arguments, as_toml, assert_matches, cases

CASES = cases("flow")
UNEQUAL = Flow(**arguments(CASES["unequal-K2"]))
TABLE = [
    ("0 s", "2 /s"),
    ("15 s", "0 /s"),
    ("40 s", "30 /min"),
    ("90 s", "1e-9 /s"),
    ("100 s", "3 /s"),
]


@pytest.mark.parametrize("name", CASES)
def test_reference_case_through_the_command(cli, name):
    Path("flow.toml").write_text(as_toml(CASES[name]))
    assert_matches(cli("flow", "flow.toml", "--json", "-").json, CASES[name])


@pytest.mark.parametrize("seed", range(8))
def test_solvency_matches_dense_binomial_thinning(seed):
    rng = np.random.default_rng(seed)
    flow = replace(
        Flow.example(), link_reliability=rng.choice([1e-4, 0.05, 0.5, 0.9999]), duty_cycle=0
    )
    chain = Chain.of(flow)
    sizes = rng.integers(200, 700) * chain.reach * rng.uniform(0.95, 1.1, 4) + 1
    chain = Chain.of(replace(flow, initial_energy=sizes * np.array(chain.costs, float)))
    counts = np.arange(chain.budgets[0] + 1)
    expected = np.ones(counts.size)
    for node in range(3, 0, -1):
        expected[counts > chain.budgets[node]] = 0
        expected = stats.binom.pmf(counts, counts[:, None], chain.passes[node - 1]) @ expected
    np.testing.assert_allclose(Joint(chain).solvent.over(0, counts.size), expected, atol=1e-11)


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"event_rate": TABLE},
        {"event_rate": 3, "event_rate_shape": 0.6},
        {"event_rate": 0.05},
        {"event_rate": [(0, 1), (50, 0)]},
    ],
)
def test_exact_values_match_a_packet_simulation(changes):
    flow, runs = replace(UNEQUAL, times=None, **changes), 20_000
    result, lives = flow.solve(), simulate(flow, runs, seed=1)
    for sample, exact in (
        (lives.failure_s, result.mttf_s),
        (lives.delivered, result.delivered_packets),
    ):
        assert abs(sample.mean() - exact) < 5 * sample.std() / runs**0.5
    # A source that is exactly at its threshold still has energy, and sensing makes that likely.
    shares = (lives.failure_s > result.times_s[:, None] - 1e-9).mean(axis=1)
    exact = result.all_have_energy
    assert (np.abs(shares - exact) < 5 * np.sqrt((exact * (1 - exact) + 1e-3) / runs)).all()


def test_mean_lives_are_the_integrals_of_their_curves():
    flow = replace(UNEQUAL, event_rate=TABLE, duty_cycle=0)
    times = np.linspace(0, 130, 2601)
    result = flow.solve(times=times)
    for curve, mean in (
        (result.all_have_energy, result.mttf_s),
        (result.product_eq34, result.mttf_product_eq37_s),
        (result.approximation_eq36, result.mttf_approximation_eq38_s),
    ):
        assert integrate.simpson(curve, x=times) == pytest.approx(mean, rel=1e-7)


def test_mean_life_and_deliveries_with_millions_of_packets():
    flow = Flow(**arguments(CASES["large-batteries"]))
    times = np.linspace(4.98e6, 5.02e6, 81)
    result = flow.solve(times=times)
    assert result.mttf_s - times[0] == pytest.approx(
        np.trapezoid(result.all_have_energy, times), abs=3
    )
    sure = times[0] * result.link_reliability
    assert result.delivered_packets - sure == pytest.approx(
        np.trapezoid(result.delivery, times), abs=3
    )


def test_without_relays_the_product_is_exact_at_any_size():
    for energy in (1e-4, 3, 300):
        result = replace(Flow.example(), relays=0, length=40, initial_energy=energy).solve()
        assert result.mttf_product_eq37_s == pytest.approx(result.mttf_s, rel=1e-8)


def test_a_marginal_is_the_papers_equation_28_once_regularized():
    result = UNEQUAL.solve(times=54)
    budget, reach = result.packet_budgets_at_t0[2], result.hop_reliability[:2].prod()
    beyond = np.arange(budget + 1, 300)
    spared = special.betainc(beyond - budget, budget + 1, 1 - reach)
    expected = special.gammaincc(budget + 1, 54) + stats.poisson.pmf(beyond, 54) @ spared
    assert result.node_energy_marginals[0, 2] == pytest.approx(expected, abs=1e-13)


def test_the_normal_approximations_are_equations_21_and_32():
    result = replace(UNEQUAL, duty_cycle=0).solve(times=[0, 60])
    scaled = math.floor(0.0028 / (0.0014 * 0.04) / result.hop_reliability[0])
    expected = [(1 + math.erf((m + 0.5 - 60) / math.sqrt(120))) / 2 for m in (83, scaled)]
    assert result.marginals_eq21_eq32[1, :2] == pytest.approx(expected)
    assert result.marginals_eq30[1, 1] == pytest.approx(stats.poisson.cdf(scaled, 60))
    assert (result.marginals_eq21_eq32[0] == 1).all()


@pytest.mark.parametrize("sigmas", [-6, -4.6, 0, 1, 4.6])
@pytest.mark.parametrize("shape", [100_001, 5_000_000])
def test_the_gamma_function_keeps_its_tails(shape, sigmas):
    x = shape + sigmas * math.sqrt(shape)
    with mpmath.workdps(30):
        upper = mpmath.gammainc(shape, x, regularized=True)
        assert gamma_share(shape, x, upper=True) == pytest.approx(float(upper), rel=1e-9, abs=0)
        assert gamma_share(shape, x) == pytest.approx(float(1 - upper), rel=1e-9, abs=0)


@pytest.mark.parametrize("target", [0.01, 0.7, 0.999999])
def test_a_link_reliability_sets_the_power_on_unequal_hops(target):
    chain = Chain.of(replace(UNEQUAL, transmit_power=None, link_reliability=target))
    assert chain.link_reliability == pytest.approx(target, rel=1e-8)
    assert chain.link_reliability >= target


def test_spellings_of_the_same_flow_agree():
    same = replace(
        Flow.example(),
        length=None,
        hop_distances="45 m",
        event_rate={"0 s": "60 /min", "9 min": "1 /s"},
        packet_bits="625 bytes",
        bit_rate="250000 /s",
        noise_power=f"{10 * math.log10(4e-11)} dBm",
    )
    assert same.solve().mttf_s == pytest.approx(Flow.example().solve().mttf_s, rel=1e-10)


def test_batteries_that_may_outlast_the_events():
    result = replace(UNEQUAL, event_rate=[(0, 1), (20, 0)], duty_cycle=0).solve()
    assert result.to_dict()["mttf_s"] is None
    assert result.delivered_packets == pytest.approx(20 * result.link_reliability, rel=1e-5)
    assert "no bound" in str(result)


def test_a_relay_that_cannot_pay_once_delivers_nothing():
    result = replace(Flow.example(), initial_energy=[1, 1, 1e-6, 1]).solve()
    assert result.delivered_packets == 0
    assert result.mttf_s == pytest.approx(1 / result.hop_reliability[:2].prod())
    assert "relay 2 cannot pay" in result.warnings[0]


@pytest.mark.parametrize(
    ("changes", "target"),
    [({}, 0.5), ({"shadow_sigma": 8, "circuit_power": 1e-5}, 0.99), ({"event_rate": 0.01}, 0.3)],
)
def test_no_design_on_a_grid_beats_the_optimum(changes, target):
    flow = replace(Flow.example(), initial_energy=0.004, **changes)
    result = flow.optimise(target=target, max_relays=3, max_copies=4)
    assert result.link_reliability >= target
    assert result.delivered_packets == result.optimum.delivered_packets
    best = {design.relays: design.delivered_packets for design in result.optimum.by_relays}
    for relays, copies in itertools.product(range(1, 4), range(1, 5)):
        for link in 1 - (1 - target) * np.geomspace(1, 0.02, 15):
            other = Chain.of(replace(flow, relays=relays, copies=copies, link_reliability=link))
            assert delivered_packets(other) <= result.delivered_packets * 1.001
            assert delivered_packets(other) <= best.get(relays, 0) * 1.01


def test_the_optimum_can_be_typed_back_in(cli):
    best = cli("flow", "--optimise", "--target", "95%", "--max-relays", 4, "--json", "-").json
    flow = replace(
        Flow.example(),
        relays=best["relays"],
        copies=best["copies"],
        link_reliability=None,
        transmit_power=f"{best['optimum']['transmit_power_W']:.4g} W",
    )
    assert flow.solve().delivered_packets == best["delivered_packets"]
    assert "most relays allowed" in best["warnings"][0]


def test_the_search_names_no_relay_that_adds_next_to_nothing():
    result = Flow.example().optimise(max_relays=80, max_copies=1)
    best, cheaper = result.optimum, result.optimum.within_5_percent
    packets = [design.delivered_packets for design in best.by_relays]
    assert max(packets[: best.relays]) < 0.9999 * max(packets) <= best.delivered_packets
    assert max(packets[: cheaper.relays]) < 0.95 * max(packets) <= cheaper.delivered_packets
    assert f"{cheaper.relays} relays, 1 copy and" in repr(result)


def test_hops_below_the_reference_distance_are_flagged():
    assert "A hop of 0.5 m" in replace(Flow.example(), length="2 m").solve().warnings[0]


def test_huge_batteries_are_refused_for_their_size():
    with pytest.raises(LimitError, match="the batteries last for"):
        replace(Flow.example(), initial_energy=1e9).solve()


def test_a_target_out_of_reach_names_the_nearest_that_is_not():
    limits = {"max_relays": 2, "max_copies": 2, "max_power": "1 mW"}
    with pytest.raises(InputError, match="with 2 relays and 2 copies") as refusal:
        Flow.example().optimise(target=0.99, **limits)
    nearest = float(refusal.value.remedy.split()[3].rstrip(","))
    assert Flow.example().optimise(target=nearest, **limits).link_reliability >= nearest


def test_the_network_has_the_flows_costs():
    network = UNEQUAL.to_network()
    assert network.ids.tolist() == ["source", "1", "2", "3", "sink"]
    assert network.senses.tolist() == [True, False, False, False, False]
    assert network.node_values("relay_energy")[1] == pytest.approx((2 * 2e-4 + 1e-3) * 0.04)
    assert network.link_values("pdr") == pytest.approx(
        CASES["unequal-K2"]["outputs"]["hop_reliability"]
    )
    with pytest.raises(InputError, match="constant event_rate"):
        replace(UNEQUAL, event_rate=TABLE).to_network()


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ('"0 J"', '"0.02 J"', "not above its threshold of 0.02 J. Give it more than 0.02 J"),
        ('"0.01 J"', '["1 J", "1 J"]', "has 2 entries, and 4 are needed"),
        ("link_reliability = 0.7", "link_reliability = 1", "Ask for less than 1"),
        ("copies = 1", 'transmit_power = "1 mW"', "both transmit_power and link_reliability"),
        ('length = "180 m"', "", "neither hop_distances nor length"),
        ('"1 /s"', '[["5 s", "1 /s"]]', "must start at 0"),
        ('"1 /s"', '["1 /s", "2 /s"]', "not a time and a rate"),
        ('"1 /s"', '{"0 s" = 1}', "has no unit"),
        ('"6 dB"', "6", "has no unit"),
        ("copies = 1", "copies = 0", "from 1 to 100"),
    ],
)
def test_a_bad_file_gets_its_cause(cli, old, new, said):
    Path("bad.toml").write_text(example_path("flow.toml").read_text().replace(old, new, 1))
    run = cli("flow", "bad.toml")
    assert run.code == 2
    assert run.err.startswith("meshlife: bad.toml")
    assert said in run.err


def test_what_cannot_be_done_is_refused(cli):
    with pytest.raises(LimitError, match="limit is 1e"):
        replace(Flow.example(), initial_energy="1 MJ").solve()
    with pytest.raises(InputError, match="relays differ"):
        UNEQUAL.optimise()
    assert "needs --optimise" in cli("flow", "--target", 0.9).err


def test_the_summary_fits_a_screen_and_labels_the_papers_bound(cli):
    out = cli("flow", "--full").out
    assert "flow delivers 387.1 packets" in out.splitlines()[0]
    assert "lower bound" in out
    assert len(out.splitlines()) <= 35
    assert cli("flow", "--at", "9 min", "--csv", "-").out.splitlines()[1].startswith("540.0,0.73")
