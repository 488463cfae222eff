"""The event loop against hand arithmetic, a slow twin, and the definition of each requirement."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from engines.drain.drain_cases import (
    TieError,
    diamond,
    drain_of,
    line,
    slow_life,
    with_random_batteries,
)
from scipy import stats

from meshlife.engines.drain.capacities import draw_capacities
from meshlife.engines.drain.requirement import evaluate_requirement
from meshlife.model.arrays import stable_hashes, text_array
from meshlife.model.errors import InputError
from meshlife.model.laws import Law
from meshlife.model.network import Network
from meshlife.model.policies import parse_policies
from meshlife.model.units import YEAR

import oracle


def history_of(network, policy, runs=1, **span):
    drain = drain_of(network)
    history = drain.run(*parse_policies(policy), drain.draw(0, 0, runs), 0, **span)
    order = np.argsort(drain.ids)
    return history._make(column[:, order] for column in history)


def random_mesh(rng, nodes=40, **keys):
    points = rng.random((nodes, 2)) * 10 * nodes**0.5
    network = Network.build([f"n{v:02}" for v in range(nodes)], positions=points)
    network = network.with_sinks(["n00", "n01"]).with_range(17)
    return with_random_batteries(rng, network).with_defaults(**keys)


@pytest.mark.parametrize("policy", ["min_etx", "min_hop", "fixed", "balanced"])
def test_a_line_matches_hand_arithmetic(policy):
    history = history_of(line(), policy)
    first = 100 / 9e-3  # n1 idles, sends one packet a second and relays two
    assert history.draw[0] == pytest.approx([0, 9e-3, 6e-3, 3e-3])
    assert history.lost[0] == pytest.approx([np.inf, first, first, first])
    idling = [(100 - power * first) / 1e-3 for power in (9e-3, 6e-3, 3e-3)]
    assert history.dead[0, 1:] == pytest.approx(first + np.array(idling))


def test_self_discharge_usable_share_harvest_and_searching_match_hand_arithmetic():
    keys = {"self_discharge": "0.001 /s", "usable_share": 0.8, "search_power": "500 mW"}
    history = history_of(line(2, **keys, harvest_power="26 mW"), "min_etx")
    first = 80 / (6e-3 + 0.1 - 0.026)
    left = 80 - first * (3e-3 + 0.1 - 0.026)
    assert history.dead[0, 1:] == pytest.approx([first, first + left / (0.5 + 0.1 - 0.026)])


def test_a_harvest_stores_no_more_than_the_cell_holds():
    network = line(2, search_power="5 mW").with_nodes(["n2"], harvest_power="4 mW")
    first = 100 / 6e-3
    assert history_of(network, "min_etx").dead[0, 2] == pytest.approx(first + 100 / 1e-3)


def test_retries_are_paid_for_and_lost_packets_are_not_relayed():
    network = line(2).with_defaults(link={"pdr": 0.5}).with_settings("routing", retries=1)
    attempts, delivered = 1 + (1 - 0.5 * 0.5), 0.75  # the acknowledgement can be lost too
    relay = 1e-3 + attempts * 0.5 * 1e-3 + (1 + delivered) * attempts * 2e-3
    assert history_of(network, "min_etx").draw[0, 1:] == pytest.approx(
        [relay, 1e-3 + attempts * 2e-3]
    )


@pytest.mark.parametrize("policy", ["min_etx", "fixed", "balanced", "flood"])
def test_the_engine_equals_working_everything_out_anew(policy):
    rng, compared = np.random.default_rng(1), 0
    small = [oracle.random_network(rng, kind="at_least", most_nodes=9) for _ in range(40)]
    networks = [with_random_batteries(rng, network) for network in small if network.sinks]
    networks += [random_mesh(rng, 25), random_mesh(rng, 20, link={"life": "exponential(3 years)"})]
    for network in networks:
        if policy in {"min_etx", "fixed"}:
            network = replace(network, requirement=replace(network.requirement, max_hops=None))
        drain = drain_of(network)
        lives = drain.draw(3, 0, 2)
        history = drain.run(*parse_policies(policy), lives, 3)
        for run in range(2):
            links = lives.links[run % len(lives.links)]
            try:
                dead, lost = slow_life(
                    drain, policy, lives.hardware[run], links, lives.capacity[run]
                )
            except TieError:
                continue
            assert history.dead[run] == pytest.approx(dead, rel=1e-9)
            assert history.lost[run] == pytest.approx(lost, rel=1e-9)
            compared += 1
    assert compared > 50


def test_the_figures_meet_the_definition_of_every_requirement():
    rng, times = np.random.default_rng(2), np.array(oracle.TIMES)
    kinds = [kind for kind in oracle.KINDS if kind != "cover"] * 20 + ["cover"] * 6
    for kind, policy in zip(kinds, itertools.cycle(["min_etx", "min_hop", "balanced", "flood"])):
        drain = drain_of(with_random_batteries(rng, oracle.random_network(rng, kind=kind)))
        problem, lives = drain.problem, drain.draw(1, 0, 3)
        history = drain.run(*parse_policies(policy), lives, 1)
        figures = evaluate_requirement(problem, history.dead, history.lost, lives.links, times)
        reach = np.zeros_like(figures.reach)
        for run, dead in enumerate(history.dead):
            links = lives.links[run % len(lives.links)]
            for column, time in enumerate(times):
                state = problem, dead > time, links > time
                reaching = list(oracle.reaching(*state))
                reach[reaching, column] += 1
                assert figures.works[column, run] == oracle.holds(*state)
                dark = problem.senses[dead > time].sum() - problem.senses[reaching].sum()
                assert figures.cut_off[column, run] == dark
            if problem.monotone and 0 < (life := figures.life[run]) < np.inf:
                for time, holds in ((life * (1 - 1e-6), True), (life * (1 + 1e-6), False)):
                    assert oracle.holds(problem, dead > time, links > time) == holds
        assert (reach == figures.reach).all()


@pytest.mark.parametrize("policy", ["min_etx", "min_hop"])
def test_a_run_can_stop_and_go_on_so_a_repaired_tree_equals_a_new_one(policy):
    drain = drain_of(random_mesh(np.random.default_rng(3), 80))
    lives = drain.draw(0, 0, 8)
    whole, dead, start = (
        drain.run(*parse_policies(policy), lives, 0),
        np.full(lives.charge.shape, np.inf),
        0.0,
    )
    for until in [*np.linspace(0.1, 4, 20) * YEAR, np.inf]:
        part = drain.run(*parse_policies(policy), lives, 0, start=start, until=until)
        dead, lives, start = np.minimum(dead, part.dead), lives._replace(charge=part.charge), until
    assert dead == pytest.approx(whole.dead, rel=1e-9)


def test_ties_are_drawn_evenly_in_each_replication():
    runs = 4000
    by_a = (history_of(diamond(), "min_etx", runs).draw[:, 0] > 4e-3).mean()
    assert abs(by_a - 0.5) < 5 * 0.5 / runs**0.5


def test_parents_hold_until_the_first_death_or_under_fixed_for_ever():
    network = diamond().with_nodes(["c"], parents={"a": 0.75, "b": 0.25})
    first = 100 / 5.25e-3
    left = 100 - first * 3.75e-3
    for policy, power in (("min_hop", 6e-3), ("fixed", 3.75e-3)):
        history = history_of(network, policy)
        assert history.draw[0, :3] == pytest.approx([5.25e-3, 3.75e-3, 3e-3])
        assert history.lost[0, :3] == pytest.approx([first, *[first + left / power] * 2])


def test_a_policy_that_repairs_takes_over_from_parents_that_are_down_at_the_start():
    network = diamond().with_nodes(["c"], parents="a").with_nodes(["a"], up=0)
    assert history_of(network, "min_etx").lost[0, 2] == pytest.approx(100 / 6e-3)
    assert history_of(network, "fixed").lost[0, 2] == 0


def test_packets_that_go_round_a_loop_of_parents_are_paid_for_each_time():
    links = [("gw", "a"), ("a", "b"), ("b", "c"), ("c", "a")]
    network = replace(Network.from_links(links, sinks=["gw"]), defaults=line().defaults)
    network = network.with_nodes(["a", "b", "c"], parents=["gw=0.5; b=0.5", "c", "a"])
    relayed = np.array([5, 3, 4])  # a handles x = 1 + (x / 2 + 2) packets a second
    assert history_of(network, "fixed").draw[0, :3] == pytest.approx(3e-3 + 3e-3 * relayed)


def test_a_parent_must_be_a_neighbour():
    with pytest.raises(InputError, match="node 'c' cannot send to its parent 'gw'"):
        drain_of(diamond().with_nodes(["c"], parents="gw"))


def test_min_etx_goes_round_a_poor_link_unless_the_hop_limit_forbids_it():
    network = line(3).add_links([("gw", "n3")], pdr=0.3).with_settings("routing", retries=0)
    assert history_of(network, "min_etx").draw[0, 1] == pytest.approx(9e-3)
    assert history_of(network, "min_hop").draw[0, 3] < 7e-3
    limited = history_of(network.with_requirement({"max_hops": 2}), "min_etx")
    assert limited.draw[0, 1] == pytest.approx(6e-3)
    assert (limited.lost > 0).all()


def test_a_python_function_can_do_what_min_etx_does():
    def least_etx(state):
        cost, parents = dict.fromkeys(state.sinks, 0.0), {}
        for _ in state.neighbours:
            for v, near in state.neighbours.items():
                offers = [(cost[w] + etx, w) for w, etx in near.items() if w in cost]
                if offers:
                    cost[v], parents[v] = min(offers)
        return parents

    network = random_mesh(np.random.default_rng(5), 15, link={"life": "exponential(9 years)"})
    ours, theirs = (history_of(network, policy, 3) for policy in ("min_etx", least_etx))
    for name in ("dead", "lost", "draw"):
        assert getattr(theirs, name) == pytest.approx(getattr(ours, name), rel=1e-9)


@pytest.mark.parametrize("answer", [None, {"c": "gw"}, {"c": {"a": -1}}, {"nobody": "a"}])
def test_a_python_function_that_answers_nonsense_is_named(answer):
    with pytest.raises(InputError, match="routing policy '<lambda>'"):
        history_of(diamond(), lambda _: answer)


@pytest.mark.parametrize("cv", [0.05, 0.3, 1.0, 2.0])
def test_gamma_cells_follow_their_law(cv):
    laws, keys = np.tile(Law("gamma", 10.0, cv).record(), 4), stable_hashes(text_array([*"abcd"]))
    joules = draw_capacities(laws, keys, 0, 0, 5000)
    assert stats.kstest(joules.ravel(), stats.gamma(cv**-2, scale=10 * cv**2).cdf).pvalue > 1e-6
    assert (draw_capacities(laws[2:], keys[2:], 0, 7, 3) == joules[7:10, 2:]).all()
