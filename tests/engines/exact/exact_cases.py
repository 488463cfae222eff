"""Networks for the exact engine's tests."""

import re

import numpy as np

from meshlife.engines.problem import Problem
from meshlife.model.errors import InputError
from meshlife.model.network import LEAF, ROUTER, SINK, Network


def grid_links(rows, columns):
    size = rows * columns
    across = [(v, v + 1) for v in range(size) if v % columns < columns - 1]
    return across + [(v, v + columns) for v in range(size - columns)]


def zoo_links(path, merge):
    pattern = r'source[= ]"?(\d+)"?\s+target[= ]"?(\d+)'
    links = [tuple(sorted(map(int, pair))) for pair in re.findall(pattern, path.read_text())]
    return sorted(set(links)) if merge else links


def terminal_problem(links, terminals, link_up, node_up=1.0, *, terminals_fail=False, seed=None):
    """Return the problem of joining the terminals. A seed shuffles the nodes and the links."""
    links = np.array(links)
    size = links.max() + 1
    terminals = list(range(size)) if terminals == "all" else terminals
    node_up, link_up = np.ones(size) * node_up, np.ones(len(links)) * link_up
    if not terminals_fail:
        node_up[terminals] = 1
    nodes, rows = np.arange(size), np.arange(len(links))
    if seed is not None:
        rng = np.random.default_rng(seed)
        nodes, rows = rng.permutation(nodes), rng.permutation(rows)
    network = Network.build(
        nodes,
        np.argsort(nodes)[links[rows]],
        nodes={"up": node_up[nodes]},
        links={"up": link_up[rows]},
    )
    return Problem.of(network.with_requirement({"connect": terminals}))


def intel_lab(data, metres):
    motes = np.loadtxt(data / "intel-lab" / "mote_locs.txt")
    return Network.build(motes[:, 0].astype(int), positions=motes[:, 1:]).with_range(metres)


def geometric(size, degree, seed=0):
    rng = np.random.default_rng(seed)
    points = rng.random((size, 2))
    first, second = np.triu_indices(size, 1)
    nearest = np.argsort(np.hypot(*(points[first] - points[second]).T))[: size * degree // 2]
    return Network.build(range(size), np.column_stack([first, second])[nearest])


def crowded_problem(rng):
    """Return a dense problem with many leaves of several parents, and 14 to 16 fallible parts."""
    while True:
        size = int(rng.integers(7, 17))
        roles = np.where(rng.random(size) < rng.choice([0, 0.2, 0.5]), LEAF, ROUTER)
        roles[: rng.choice([0, 1, 1, 3])] = SINK
        ends = rng.integers(size, size=(int(size * rng.uniform(1.3, 3.5)), 2))
        lean = np.r_[np.full(size, rng.choice([0.1, 3, 100])), np.ones(len(ends))]
        up = np.ones(lean.size)
        fallible = rng.choice(lean.size, 14, replace=False, p=lean / lean.sum())
        up[fallible] = rng.uniform(0.5, 0.95, 14).round(2)
        senses = np.where(rng.random(size) < rng.choice([0, 0.3]), roles == SINK, np.nan)
        network = Network.build(
            range(size),
            ends,
            roles=roles,
            nodes={"up": up[:size], "senses": senses},
            links={"up": up[size:]},
        )
        for shock in range(rng.choice([0, 0, 2])):
            network = network.with_shock(str(shock), rng.choice(size, 3), up=0.8)
        listed = rng.choice(size, rng.integers(1, 5)).tolist() if rng.random() < 0.7 else "all"
        count = int(rng.integers(1, size))
        choices = [
            *({"reach": listed}, {"connect": listed}, {"live": "reach"}, {"live": "connected"}),
            *({"at_least": count}, {"cluster": count}) * 2,
        ]
        first = int(not network.sinks)  # without a sink, `reach` is left to enumeration
        requirement = choices[rng.integers(first, len(choices))] | {
            "empty_ok": bool(rng.integers(2))
        }
        try:
            return Problem.of(network.with_requirement(requirement))
        except InputError:
            continue
