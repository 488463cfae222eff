"""The exact engine against Graphillion and RePyability, and on its own at the edge of its reach."""

from __future__ import annotations

import math
import multiprocessing
import os
import re
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import Any

import numpy as np

import meshlife
from benchmarks.commands import DATA
from benchmarks.harness import Section, peak_megabytes, timed
from meshlife.engines import exact
from meshlife.engines.exact.beam import search
from meshlife.engines.montecarlo.effort import Effort
from meshlife.engines.problem import Problem
from meshlife.model.estimate import Estimate
from meshlife.model.network import Network

Links = list[tuple[int, int]]

LINK_UP = 0.9


def measure() -> list[Section]:
    return [_against_peers(), _large_cases(), _on_two_cores(), _importances()]


def grid(side: int) -> Links:
    """Return the links of a square grid by anti-diagonals, the best order for every peer."""
    links = [(v, v + 1) for v in range(side * side) if v % side < side - 1]
    links += [(v, v + side) for v in range(side * side - side)]
    return sorted(links, key=lambda link: (sum(divmod(link[0], side)), link[0], link[1]))


def _kdl() -> Links:
    """Return Kdl's links, parallel ones merged, in the order of a very wide beam search."""
    text = (DATA / "topology-zoo" / "Kdl.graphml").read_text()
    pairs = re.findall(r'source="(\d+)" target="(\d+)"', text)
    links = sorted({(min(map(int, pair)), max(map(int, pair))) for pair in pairs})
    arcs = Problem.of(Network.build(range(np.max(links) + 1), links)).two_way
    turn = np.argsort(search(arcs.starts, arcs.nodes.astype(np.int64), 3.0, 500))
    return sorted(links, key=lambda link: sorted(turn[list(link)], reverse=True))


def _shuffled(links: Links, terminals: list[int] | None) -> Network:
    rng, ends = np.random.default_rng(0), np.array(links)
    nodes, ends = rng.permutation(ends.max() + 1), rng.permutation(ends)
    network = Network.build(nodes, np.argsort(nodes)[ends], links={"up": LINK_UP})
    return network.with_requirement({"connect": terminals or "all"})


def _posed(links: Links, terminals: list[int] | None) -> Problem:
    return Problem.of(_shuffled(links, terminals))


def _solved(problem: Problem, threads: int = 1) -> exact.Solved:
    solved = exact.solve(problem, [0], insist=True, effort=Effort(threads=threads))
    assert solved is not None
    return solved


def _ours(links: Links, terminals: list[int] | None) -> tuple[float, float]:
    def run() -> float:
        solved = _solved(_posed(links, terminals))
        assert solved.works.item(0).method == "exact"
        return solved.works.item(0).value

    return timed(run, repeats=3 if terminals else 7)


def _assessed(links: Links, terminals: list[int]) -> tuple[float, float]:
    """Time the whole call, which keeps the diagram and finds the importance of every link."""

    def run() -> float:
        found = meshlife.assess(_shuffled(links, terminals), method="exact", threads=1)
        assert found.works[0].method == "exact"
        assert found.to_frame("links")["birnbaum"].notna().all()
        return found.works[0].value

    return timed(run, repeats=3)


def _graphillion(links: Links, terminals: list[int] | None) -> tuple[float, float]:
    from graphillion import GraphSet

    def run() -> float:
        GraphSet.set_universe(links, traversal="as-is")
        nodes = terminals or sorted({v for link in links for v in link})
        return GraphSet.reliability(dict.fromkeys(links, LINK_UP), nodes)

    return timed(run, repeats=1 if terminals else 7)


def _repyability(
    links: Links, terminals: list[int], given_order: bool = False
) -> tuple[float, float]:
    from repyability import network

    network.MAX_STATES = 10**9
    named = {f"link {k}": (*link, 1 - LINK_UP) for k, link in enumerate(links)}
    if given_order:  # it has no public way to take one, and its own is the best on grids
        network._link_order = lambda *_: list(named)
    return timed(lambda: float(np.ravel(network.Network(named, *terminals).sf())[0]))


def _apart(function: Callable[..., Any], *arguments: Any) -> Any:
    """Call a function in a fresh process on one thread, so that it has its memory to itself."""
    os.environ["OMP_NUM_THREADS"] = "1"
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def _peer(name: str, links: Links, terminals: list[int] | None, *, irregular: bool) -> Any:
    """Return a peer's time and value. An irregular network is tried in both directions."""
    call = _graphillion if name == "Graphillion" else partial(_repyability, given_order=irregular)
    return min(_apart(call, order, terminals) for order in [links, links[::-1]][: 1 + irregular])


def _against_peers() -> Section:
    cases: list[tuple[str, Links, list[int] | None, list[str]]] = [
        ("11×11 grid", grid(11), [0, 120], ["RePyability", "Graphillion"]),
        ("12×12 grid", grid(12), [0, 143], ["RePyability"]),
        ("11×11 grid", grid(11), None, ["Graphillion"]),
        ("12×12 grid", grid(12), None, ["Graphillion"]),
    ]
    if DATA.is_dir():
        kdl = _kdl()
        cases.append(("Kdl", kdl, [11, 12], ["RePyability", "Graphillion"]))
        cases.append(("Kdl", kdl, None, ["Graphillion"]))
    _ours(grid(4), None)
    rows = []
    for name, links, terminals, peers in cases:
        calls = {"one probability": _ours(links, terminals)}
        if name == "12×12 grid" and terminals:
            calls["`assess`, with importances"] = _assessed(links, terminals)
        for peer in peers:
            theirs, their_value = _peer(peer, links, terminals, irregular=name == "Kdl")
            for call, (ours, value) in calls.items():
                assert math.isclose(value, their_value, rel_tol=1e-9), (name, peer, call)
                times = f"{ours:.3f} s", peer, f"{theirs:.2f} s", f"{theirs / ours:.1f}×"
                rows.append([name, "two" if terminals else "all", call, *times])
    return Section(
        "Exact reliability against peers",
        f"Links work with probability {LINK_UP}; one core. Each peer finds one probability, and "
        "gets its links in a good order, found off the clock. meshlife gets shuffled nodes "
        "and links, and its time includes posing the problem and finding an order. With all "
        "terminals, each side's time is the best of 7. With two, meshlife's is the best of 3 and "
        "the peer runs once. The values agree to 1e-9.",
        ["Network", "Terminals", "Call", "meshlife", "Peer", "Peer's time", "Ratio"],
        rows,
    )


def _alone(problem: Problem) -> tuple[float, float, int, Estimate]:
    _ours(grid(4), None)
    seconds, solved = timed(lambda: _solved(problem))
    return seconds, peak_megabytes(), solved.states, solved.fails.item(0)


def _intel_lab(metres: float, link_up: float) -> Network:
    motes = np.loadtxt(DATA / "intel-lab" / "mote_locs.txt")
    network = Network.build(motes[:, 0].astype(int), positions=motes[:, 1:]).with_range(metres)
    return network.with_defaults(node={"up": 0.95}, link={"up": link_up})


def _large_cases() -> Section:
    cases = [
        ("14×14 grid, two terminals", _posed(grid(14), [0, 195])),
        ("14×14 grid, all terminals", _posed(grid(14), None)),
    ]
    if DATA.is_dir():
        pair = _intel_lab(10, 0.9).with_requirement("connect=1,16")
        cases.append(("Intel lab at 10 m, motes 1 and 16, links 0.9", Problem.of(pair)))
        for link_up in (1, 0.9):
            lab = Problem.of(_intel_lab(8, link_up).with_sinks(["1"]))
            cases.append((f"Intel lab at 8 m, 90% reach mote 1, links {link_up}", lab))
    rows = []
    for name, problem in cases:
        seconds, megabytes, states, fails = _apart(_alone, problem)
        figures = f"{fails.value:.9g}", f"{states:,}", f"{seconds:.3f} s", f"{megabytes:,.0f} MB"
        rows.append([name, fails.method, *figures])
    return Section(
        "Large exact cases",
        "Each on one core of a fresh process, whose peak memory is shown. The lab's nodes work "
        "with probability 0.95, and the grids' links with 0.9.",
        ["Case", "Method", "Fails", "States", "Time", "Memory"],
        rows,
    )


def _on_two_cores() -> Section:
    problem = _posed(grid(14), [0, 195])
    _solved(_posed(grid(12), None), threads=2)
    one, alone = timed(lambda: _solved(problem), repeats=2, wall=True)
    two, shared = timed(lambda: _solved(problem, threads=2), repeats=2, wall=True)
    assert alone.fails.item(0) == shared.fails.item(0)
    return Section(
        "Exact reliability on two cores",
        "Wall time of one sweep, with posing and ordering. The two answers have the same bits.",
        ["Case", "One thread", "Two threads", "Ratio"],
        [["14×14 grid, two terminals", f"{one:.2f} s", f"{two:.2f} s", f"{one / two:.2f}×"]],
    )


def _importances() -> Section:
    rows = []
    for side, terminals in ((10, [0, 99]), (12, None)):
        problem = _posed(grid(side), terminals)
        diagram, chances = exact.build(problem, 10**8), exact.chances(problem, 0)
        assert diagram is not None
        once, (_, fails) = timed(lambda: diagram.evaluate(*chances), repeats=5)  # noqa: B023
        every, found = timed(lambda: diagram.importances(*chances), repeats=5)  # noqa: B023
        assert math.isclose(found.fails, fails[0], rel_tol=1e-11)
        name = f"{side}×{side} grid, {'two' if terminals else 'all'} terminals"
        times = f"{1e3 * once:.1f} ms", f"{1e3 * every:.1f} ms", f"{every / once:.1f}"
        rows.append([name, f"{diagram.states:,}", *times])
    return Section(
        "Importances from a kept diagram",
        "Birnbaum importance, criticality, and risk achievement and reduction worth of every part, "
        "against one evaluation of the same diagram.",
        ["Network", "States", "One evaluation", "All importances", "Ratio"],
        rows,
    )
