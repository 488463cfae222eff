"""`improve`: how near the best plan it comes, against rules of thumb, and at scale."""

from __future__ import annotations

import networkx as nx
import numpy as np

import meshlife
from benchmarks.commands import DATA
from benchmarks.harness import Section, timed
from benchmarks.improve_cases import CHANGES, cases, is_best
from meshlife.model.arrays import Floats
from meshlife.model.geometry import Plane
from meshlife.model.network import Network

LIFE = {"life": "weibull(6 years, 1.5)"}
RELAYS, AT, RUNS, RANDOM_PLANS = 5, "2 years", 16_384, 10


def measure() -> list[Section]:
    return [quality(), rules_of_thumb(), scale()]


def quality() -> Section:
    tried = list(cases(plain=40, hard=10))
    greedy = np.array([case.greedy() for case in tried])
    ours, scored = np.array([case.search() for case in tried]).T
    rows = []
    for name, chosen in (("all", np.ones(len(tried), bool)), ("greedy misses", ~is_best(greedy))):
        for method, shares in (("plain greedy", greedy[chosen]), ("improve", ours[chosen])):
            best = is_best(shares)
            found = f"{best.sum()} of {best.size}"
            rows.append([name, method, found, f"{shares.mean():.2%}"])
    sizes = [len(case.works) for case in tried]
    return Section(
        "How near the best plan",
        f"Seeded cases of up to {CHANGES} relays or links, each with {min(sizes):,} to "
        f"{max(sizes):,} plans, all evaluated on one exact diagram: the first 40, and the next 10 "
        f"that plain greedy misses. With exhaustive mode off, `improve` scored {scored.mean():.0%} "
        "of the plans on average.",
        ["Cases", "Search", "Best plan found", "Mean share of the best gain"],
        rows,
    )


def intel_lab() -> tuple[Network, Floats]:
    network = meshlife.read(DATA / "intel-lab" / "mote_locs.txt", sink="1", range="6 m")
    grid = np.meshgrid(np.arange(0, 42.0, 2), np.arange(0, 32.0, 2))
    return network, np.stack(grid, axis=-1).reshape(-1, 2)


def street_lights() -> tuple[Network, Floats]:
    """Return sensors on 150 of the 600 lights nearest the city's middle, and the other lights."""
    lights = meshlife.read(DATA / "positions" / "cambridge_street_lights.geojson")
    positions = lights.positions[lights.placed, :2]
    metres = Plane.around(positions, geographic=True).flatten(positions)
    nearest = positions[np.argsort(np.hypot(*metres.T), kind="stable")[:600]]
    order = np.concatenate([[0], 1 + np.random.default_rng(0).permutation(599)])
    network = Network.build(range(150), positions=nearest[order[:150]], geographic=True)
    return network.with_sinks(["0"]).with_range(140), nearest[order[150:]]


def with_relays(network: Network, sites: Floats) -> Network:
    ids = [f"new-{place}" for place in range(len(sites))]
    return network.add_nodes(ids, position=sites, senses=False).relinked()


def by_degree(network: Network, sites: Floats) -> list[int]:
    """Choose, one at a time, the site with most links to the nodes that are there by then."""
    graph, there = nx.Graph(with_relays(network, sites).ends.tolist()), set(range(len(network)))
    for _ in range(RELAYS):
        there.add(max(sorted(set(graph) - there), key=lambda v: len(there & set(graph[v]))))
    return [node - len(network) for node in there if node >= len(network)]


def by_betweenness(network: Network, sites: Floats) -> list[int]:
    """Choose the sites on most shortest paths between the nodes, with all sites in use."""
    graph = nx.Graph(with_relays(network, sites).ends.tolist())
    nodes = [node for node in graph if node < len(network)]
    central = nx.betweenness_centrality_subset(graph, nodes, nodes)
    ranked = sorted(sorted(set(graph) - set(nodes)), key=lambda node: -central[node])
    return [node - len(network) for node in ranked[:RELAYS]]


def rules_of_thumb() -> Section:
    rows = []
    for name, layout in (("Intel lab", intel_lab), ("Street lights", street_lights)):
        if not DATA.is_dir():
            rows.append([name, *["no data"] * 6])
            continue
        network, sites = layout()
        network, rng = network.with_defaults(node=LIFE), np.random.default_rng(0)
        plan = meshlife.improve(network, add_relays=RELAYS, sites=sites, at=AT, threads=1)
        choices = [by_degree(network, sites), by_betweenness(network, sites)]
        choices += [rng.choice(len(sites), RELAYS, replace=False) for _ in range(RANDOM_PLANS)]
        designs = [plan.to_network(), network, *(with_relays(network, sites[c]) for c in choices)]
        compared = meshlife.compare(designs, at=AT, runs=RUNS, seed=1, method="simulate", threads=1)
        ours, none, degree, between, *random = (d.cut_off[0].value for d in compared.designs)
        wins = [design.gain.cut_off[0].low > 0 for design in compared.designs[1:]]
        figures = (none, np.mean(random), degree, between, ours)
        rows.append([name, *(f"{f:.2f}" for f in figures), f"{sum(wins)} of {len(wins)}"])
    return Section(
        "Against rules of thumb",
        f"Working nodes cut off at {AT} (fewer is better) after {RELAYS} relays from the same "
        f"sites, with lives of {LIFE['life']}. The Intel lab has a range of 6 m and sites on a 2 m "
        "grid; 150 street lights of Cambridge, Massachusetts, carry sensors with a range of 140 m, "
        f"and 450 more are sites. All plans meet the same {RUNS:,} fresh lives. Random is the "
        f"mean of {RANDOM_PLANS} plans. `improve` wins against another plan, each random one "
        "counted, if the 95% interval of the difference is above zero.",
        ["Layout", "No relay", "Random", "Degree", "Betweenness", "improve", "Wins"],
        rows,
    )


def scale() -> Section:
    rng, rows = np.random.default_rng(0), []
    points, sites = (rng.random((count, 2)) * 224 for count in (500, 1000))
    points[0] = 112
    network = Network.build(range(500), positions=points).with_sinks(["0"]).with_range(16)
    network = network.with_defaults(node=LIFE, link={"up": 0.9})
    for goal, require in (("cut_off", None), ("mttf", "at_least=80%")):
        seconds, plan = timed(
            lambda require=require: meshlife.improve(
                network, add_relays=5, sites=sites, require=require, threads=1
            )
        )
        assert (len(plan.changes), plan.goal.figure) == (5, goal)
        scored = f"{plan.search['plans']:,}"
        rows.append([goal, scored, f"{seconds:.1f}"])
    return Section(
        "Five relays among 1,000 sites",
        f"500 random nodes with {len(network.ends):,} links that are up with chance 0.9, on one "
        "core. The time includes the fresh assessment.",
        ["Goal", "Plans scored in full", "Seconds"],
        rows,
    )
