import math
import random
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.linalg import expm

from meshlife import InputError, LimitError
from meshlife.formats.scenario.examples import example_path
from meshlife.papers.ring import Ring, rates
from meshlife.papers.ring.chain import TimeGrid, occupancy

from model_cases import arguments, as_toml, assert_matches, cases

DAY = 86400
CASES = cases("ring")
EXACT_CASES = [name for name, case in CASES.items() if case["inputs"]["battery_law"] != "gamma"]
ODD = Ring(**arguments(CASES["odd7-URT"]))


@pytest.mark.parametrize("name", EXACT_CASES)
def test_reference_case_through_the_command(cli, name):
    Path("ring.toml").write_text(as_toml(CASES[name]))
    assert_matches(cli("ring", "ring.toml", "--json", "-").json, CASES[name])


class PapersLine:
    """Eq. 4 and the recursion of eq. 6 to 9, for nodes listed from the gateway outwards."""

    def __init__(self, ring, nodes):
        send, relay = ring.packet_costs()
        self.own = [ring.idle_power[i] / ring.battery_mean[i] for i in nodes]
        self.events = [ring.event_rate[i] for i in nodes]
        self.u = [1 / (1 + send[i] / ring.battery_mean[i]) for i in nodes]
        self.v = [1 / (1 + relay[i] / ring.battery_mean[i]) for i in nodes]

    def mu(self, i, m):
        relayed = sum(self.events[j] * self.u[j] * math.prod(self.v[i:j]) for j in range(i, m))
        i -= 1
        return self.own[i] + self.events[i] * (1 - self.u[i]) + relayed * (1 - self.v[i])

    def alpha(self, k):
        return sum(self.mu(j, k) for j in range(1, k + 1))

    def availability(self, i, k):
        weights = {i: [1.0]}
        for size in range(i + 1, k + 1):
            row = [
                sum(
                    self.mu(i + j, size) * weights[i + j - 1][term]
                    for j in range(term + 1, size - i + 1)
                )
                / (self.alpha(size) - self.alpha(i + term))
                for term in range(size - i)
            ]
            weights[size] = [*row, 1 - sum(row)]
        decays = np.array([self.alpha(i + term) for term in range(k - i + 1)])
        return lambda time: np.exp(-np.multiply.outer(time, decays)) @ weights[k]


def test_line_follows_the_papers_recursion_and_equations_3_and_4():
    line = replace(ODD, protocol="line", distances=ODD.distances[:-1])
    result, paper = line.solve(), PapersLine(line, range(7))
    expected = [paper.availability(i, 7)(result.times_s) for i in range(1, 8)]
    np.testing.assert_allclose(result.availability, expected, atol=1e-12)
    np.testing.assert_allclose(result.all_alive, np.exp(-paper.alpha(7) * result.times_s))
    np.testing.assert_allclose(
        result.dies_first, [paper.mu(i, 7) / paper.alpha(7) for i in range(1, 8)]
    )


def test_gain_and_cost_of_backup_are_the_terms_of_equation_12():
    n, k, node, time = 7, 4, 3, 25.0
    inward, outward = PapersLine(ODD, range(n)), PapersLine(ODD, range(n)[::-1])
    beta = inward.alpha(k) + outward.alpha(n - k)

    def after(rate, curve):
        return quad(lambda x: rate * math.exp(-beta * x) * curve(time - x), 0, time)[0]

    gain = sum(
        after(inward.mu(m, k), outward.availability(n + 1 - node, n - m)) for m in range(1, node)
    )
    cost = sum(
        after(outward.mu(n + 1 - m, n - k), inward.availability(node, k))
        - after(outward.mu(n + 1 - m, n - k), inward.availability(node, m - 1))
        for m in range(k + 1, n + 1)
    )
    ours = ODD.solve(nodes=node, times=time).protocols["UMH"]
    assert ours.backup_gain[0, 0] == pytest.approx(gain, abs=1e-10)
    assert ours.backup_cost[0, 0] == pytest.approx(cost, abs=1e-10)


def first_deaths_by_packets(ring, protocol, rng):
    """Draw the batteries and pay for every packet until a node dies."""
    send, relay = ring.packet_costs()
    left = [rng.expovariate(1 / mean) for mean in ring.battery_mean]
    shares, nodes, now = ring.first_shares(protocol), range(ring.n), 0.0
    while True:
        wait = rng.expovariate(sum(ring.event_rate))
        idles = [left[i] / ring.idle_power[i] if ring.idle_power[i] else math.inf for i in nodes]
        if min(idles) < wait:
            return now + min(idles), [idles.index(min(idles))]
        now, left = now + wait, [left[i] - ring.idle_power[i] * wait for i in nodes]
        [source] = rng.choices(nodes, ring.event_rate)
        left[source] -= rng.expovariate(1 / send[source])
        paths = [nodes[:source][::-1], nodes[source + 1 :]]
        paths = paths if protocol == "BID" else [paths[int(rng.random() >= shares[source])]]
        for path in paths if left[source] > 0 else ():
            for i in path:
                left[i] -= rng.expovariate(1 / relay[i])
                if left[i] < 0:
                    break
        if dead := [i for i in nodes if left[i] < 0]:
            return now, dead


@pytest.mark.parametrize("protocol", ["no_backup", "UMH", "URT", "BID"])
def test_first_death_matches_a_packet_simulation(protocol):
    rng, runs, result = random.Random(1), 5000, ODD.solve(protocol=protocol)
    times, dead = zip(
        *(first_deaths_by_packets(ODD, protocol, rng) for _ in range(runs)), strict=True
    )
    shares = np.bincount([node for nodes in dead for node in nodes], minlength=7) / runs
    exact = result.dies_first
    assert (np.abs(shares - exact) < 5 * np.sqrt(exact * (1 - exact) / runs)).all()
    assert np.mean(times) == pytest.approx(result.mean_time_to_first_death_s, rel=5 / runs**0.5)


def test_days_on_which_backup_stops_paying():
    protocols = Ring.example().solve().protocols
    for name, days in {"UMH": [351, 428], "URT": [256, 179], "BID": [34, 39]}.items():
        assert protocols[name].backup_stops_paying_s / DAY == pytest.approx(days, abs=0.5)
    assert protocols["URT"].backup_pays_again_s / DAY == pytest.approx([600, math.inf], abs=0.5)
    at = Ring.example().solve(times=protocols["UMH"].backup_stops_paying_s).protocols["UMH"]
    np.testing.assert_allclose(np.diag(at.backup_gain), np.diag(at.backup_cost), atol=1e-10)


def test_backup_never_pays_for_the_gateways_neighbour():
    ours = Ring.example().solve(nodes=1).protocols["UMH"]
    assert ours.backup_stops_paying_s[0] == 0
    assert not ours.backup_gain.any()


@pytest.mark.parametrize("block", [17, 256])
def test_a_long_stiff_chain_matches_scipy(monkeypatch, block):
    monkeypatch.setattr("meshlife.papers.ring.chain._BLOCK", block)
    ring = replace(Ring.example(), n=120, distances=np.linspace(20, 300, 121))
    chain = rates.chains(ring, "BID").first
    leaving, times = chain.sum(axis=1), np.array([0.0, 0.3, 1e4, 3.3e6, 1e8, 7e9])
    ours = occupancy(chain, times, TimeGrid.spanning(leaving[1], leaving.max()).step)
    expected = [expm((chain - np.diag(leaving)) * time)[-1] for time in times]
    np.testing.assert_allclose(ours, expected, atol=1e-12)


def test_durations_hit_their_levels_even_at_the_extremes():
    levels = np.array([1 - 1e-9, 0.999, 0.5, 1e-3, 1e-6])
    ring = replace(Ring.example(), nodes=[20], levels=levels)
    reached = ring.solve(times=ring.solve().duration_s[0]).availability[0]
    np.testing.assert_allclose(1 - reached, 1 - levels, rtol=1e-5)
    np.testing.assert_allclose(reached, levels, rtol=1e-5)


def test_another_distance_exponent_changes_only_the_costs():
    fourth = replace(
        ODD, distances=50, distance_exponent=4, send_per_m2="1e-11 J/m^4", relay_per_m2=0
    )
    flat = replace(fourth, send_per_m2=0, send_fixed=228e-6 + 1e-11 * 50**4, distance_exponent=2)
    np.testing.assert_allclose(fourth.solve().availability, flat.solve().availability)
    with pytest.raises(InputError, match="no unit of energy per area"):
        replace(ODD, send_per_m2="1e-11 J/m^4")


def test_a_node_that_can_last_for_ever():
    quiet = replace(
        Ring.example(), protocol="line", n=2, idle_power=0, event_rate=[0, 1], nodes=[1, 2]
    )
    result = quiet.solve(levels=[0.01])
    send, relay = (cost[0] for cost in quiet.packet_costs())
    assert quiet.solve(times=1e30).availability[0, 0] == pytest.approx(send / (send + relay))
    assert result.to_dict()["mean_time_to_loss_s"][0] is None
    assert result.duration_whole_days[0] == [None]
    assert "for ever" in str(result)


@pytest.mark.parametrize("n", [1, 2, 3])
def test_tiny_rings(n):
    ring = replace(Ring.example(), n=n, nodes=None)
    result = ring.solve()
    assert result.availability.shape[0] == n
    assert (result.availability >= result.all_alive - 1e-15).all()
    assert len(ring.to_network("URT").ends) == n + 1


def test_a_battery_may_be_one_law():
    whole = replace(Ring.example(), battery_mean=None, battery="exponential(1.8 Wh)")
    np.testing.assert_allclose(whole.solve().duration_s, Ring.example().solve().duration_s)


def test_other_battery_laws_are_not_passed_off_as_exact():
    with pytest.raises(InputError, match="exponential"):
        Ring(**arguments(CASES["odd9-UMH-gamma-batteries"])).solve(method="exact")


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ('"100 m"', "[100, 100]", "has 2 entries, and 51 are needed"),
        ('"15 nW"', "15", "'15' has no unit"),
        ('"15 nW"', '["1 nW", "-1 nW"]', "in entry 2"),
        ('"UMH"', '"UHM"', "Did you mean 'UMH'?"),
        ("[5, 25]", "[5, 51]", "from 1 to 50"),
        ("[0.99, 0.95, 0.90]", "[1]", "out of range"),
        ("idle_power", "idle_power_W", "Did you mean 'idle_power'?"),
        ("n = 50", "", "it gives no n"),
        ("n = 50", "n = 50 nodes", "not valid TOML"),
        ("n = 50", 'n = 50\nbattery_law = "gamma"', "battery_cv"),
        ('battery_mean = "6480 J"', "", "neither battery_mean nor battery"),
        ('battery_mean = "6480 J"', 'battery = "never"', "finite energy"),
    ],
)
def test_a_bad_file_gets_its_cause(cli, old, new, said):
    Path("bad.toml").write_text(example_path("ring.toml").read_text().replace(old, new, 1))
    run = cli("ring", "bad.toml")
    assert run.code == 2
    assert run.err.startswith("meshlife: bad.toml")
    assert said in run.err


def test_what_cannot_be_solved_is_refused():
    with pytest.raises(InputError, match="nothing drains"):
        replace(Ring.example(), idle_power=0, event_rate=0).solve()
    with pytest.raises(LimitError, match="--method simulate"):
        replace(Ring.example(), n=5000).solve()


def test_the_summary_fits_a_screen_and_names_the_battery_law(cli):
    lines = cli("ring").out.splitlines()
    assert "stays 99% available for 24.3 days with UMH" in " ".join(lines[:2])
    assert len(lines) <= 35
    assert any("Batteries are exponential" in line for line in lines)


def test_flags_replace_the_files_values(cli):
    flags = "--protocol line --node 3 --at 1year --level 50% --csv -"
    header, row = cli("ring", *flags.split()).out.splitlines()
    assert header == "node,time_s,line"
    assert row.startswith("3,31557600.0,0.")


def test_the_chart_holds_exact_values():
    chart = Ring.example().solve().charts[1]
    [umh] = [series for series in chart.series if series.label == "UMH"]
    exact = Ring.example().solve(nodes=25, times=umh.x).availability[0]
    np.testing.assert_allclose(umh.y, exact, atol=1e-10)


def test_a_ring_opened_into_a_line_loses_its_last_gap():
    ring = replace(Ring.example(), n=3, distances=[10, 200, 30, 400], nodes=None)
    line = replace(ring, protocol="line", distances=[10, 200, 30])
    assert (ring.solve(protocol="line").duration_s == line.solve().duration_s).all()


@pytest.mark.parametrize("law", ["exponential", "fixed"])
def test_a_ring_without_any_load_is_refused_in_its_own_keys(law):
    with pytest.raises(InputError, match="idle_power, or an event_rate"):
        replace(Ring.example(), battery_law=law, idle_power=0, event_rate=0).solve()


def test_a_lone_node_that_pays_only_to_relay_has_no_load():
    ring = replace(Ring.example(), n=1, nodes=None, idle_power=0, send_fixed=0, send_per_m2=0)
    with pytest.raises(InputError, match="nothing drains"):
        ring.solve()


def test_a_ring_too_large_to_simulate_is_refused_before_it_is_built(monkeypatch):
    monkeypatch.delattr(Ring, "to_network")
    with pytest.raises(LimitError, match="would take minutes"):
        replace(Ring.example(), n=300_000, battery_law="fixed").solve(nodes=[1])


def test_the_advice_on_batteries_keeps_their_size():
    ring = replace(Ring.example(), n=3, nodes=None)
    assert 'battery_law = "gamma" and battery_cv = 0.1' in ring.solve().warnings[0]
    ring = replace(ring, battery_mean=None, battery="exponential(2 kJ)")
    assert 'battery = "gamma(2000 J, 0.1)"' in ring.solve().warnings[0]
