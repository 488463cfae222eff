"""Visits with batteries and relaying, against a plain simulation of a ring of four."""

import random
from itertools import pairwise

import numpy as np

import meshlife
from meshlife.model.units import YEAR

EVERY, BELOW = YEAR / 3, 0.25


def powers(alive):
    """Return each node's power and how many reach. The sink joins the two ends of the row."""
    arms = (2, 2) if all(alive) else (alive.index(False), alive[::-1].index(False))
    watts = [1e-5] * 4
    for length, nodes in zip(arms, (range(4), range(3, -1, -1)), strict=True):
        for hop in range(length):
            watts[nodes[hop]] += 1e-5 + 3e-5 * (length - 1 - hop)
    return watts, sum(arms)


def periods(count, rng):
    """Yield the share of time working, the state at the end, and the nodes and cells used."""
    size = [rng.gammavariate(25, 40) for _ in range(4)]
    charge, left = size[:], [rng.weibullvariate(4 * YEAR, 1.5) for _ in range(4)]
    for _ in range(count):
        rest, working, nodes, cells = EVERY, 0.0, 0, 0
        while rest > 0:
            alive = [charge[i] > 1e-6 and left[i] > 0 for i in range(4)]
            watts, reaching = powers(alive)
            step = min([rest, *(min(left[i], charge[i] / watts[i]) for i in range(4) if alive[i])])
            charge = [charge[i] - alive[i] * watts[i] * step for i in range(4)]
            left = [time - step for time in left]
            rest, working = rest - step, working + step * (reaching >= 3)
        for i in range(4):
            if (dead := left[i] <= 0) or charge[i] < BELOW * size[i]:
                charge[i] = size[i] = rng.gammavariate(25, 40)
                left[i] = rng.weibullvariate(4 * YEAR, 1.5) if dead else left[i]
                nodes, cells = nodes + dead, cells + (not dead)
        yield working / EVERY, reaching >= 3, nodes, cells


def test_the_long_run_agrees_with_a_plain_simulation():
    ring = ["gw", "a", "b", "c", "d", "gw"]
    node = {"battery": "gamma(1000 J, 0.2)", "life": "weibull(4 years, 1.5)"}
    node |= {"idle_power": "10 uW", "report_every": "100 s"}
    node |= {"send_energy": "1 mJ", "relay_energy": "3 mJ"}
    network = (
        meshlife.Network.from_links(list(pairwise(ring)), sinks=["gw"])
        .with_defaults(node=node)
        .with_settings("maintenance", every="4 months", cells_below=BELOW)
    )
    found = meshlife.assess(network, require="at_least=3", runs=256).maintenance
    batches = np.array(list(periods(20_100, random.Random(1))))[100:].reshape(100, -1, 4).mean(1)
    ours = found.availability, found.before_visit, found.nodes_per_visit, found.cells_per_visit
    for estimate, theirs in zip(ours, batches.T, strict=True):
        error = np.hypot(estimate.stderr, theirs.std(ddof=1) / 10)
        assert abs(estimate.value - theirs.mean()) < 5 * error < 0.1 * theirs.mean()
