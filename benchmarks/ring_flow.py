"""The ring and flow solvers at size, each beside the direct way to the same numbers."""

from __future__ import annotations

import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy import stats
from scipy.linalg import expm

from benchmarks.harness import Section, timed
from meshlife.papers.flow import Flow
from meshlife.papers.flow.chain import Chain
from meshlife.papers.flow.joint import Joint
from meshlife.papers.ring import Ring, rates

_CHECKED_TIMES = [1, 20, 199]


def _ring_by_expm(ring: Ring, times: np.ndarray) -> np.ndarray:
    """Return UMH's availability from one matrix exponential for each time and side."""
    chains = rates.chains(ring, "UMH")
    first, second = (
        np.array([expm((side - np.diag(side.sum(axis=1))) * time)[-1] for time in times])
        for side in (chains.first, chains.second)
    )
    by_first = np.cumsum(first[:, :0:-1], axis=1)[:, ::-1]
    by_second = np.cumsum(np.pad(second[:, -2:0:-1], ((0, 0), (1, 0))), axis=1)
    return (by_first + by_second).T


def _ring_row(name: str, distances: object) -> list[str]:
    times = np.linspace(0, 3e7, 200)
    ring = replace(Ring.example(), n=500, distances=distances, nodes=None, times=times)
    solving, result = timed(ring.solve)
    with tempfile.TemporaryDirectory() as folder:
        saving, _ = timed(lambda: result.save(Path(folder) / "ring.json"))
    direct, expected = timed(lambda: _ring_by_expm(ring, times[_CHECKED_TIMES]))
    gap = np.abs(result.availability[:, _CHECKED_TIMES] - expected).max()
    assert gap < 1e-9, gap
    per_time = direct / len(_CHECKED_TIMES)
    return [name, f"{solving:.2f} s", f"{saving:.2f} s", f"{per_time:.2f} s", f"{gap:.0e}"]


def _balanced(packets: float) -> Flow:
    """Return a flow whose batteries all run out together, which is the hardest case."""
    flow = replace(Flow.example(), relays=4, link_reliability=0.8, duty_cycle=0)
    chain = Chain.of(flow)
    return replace(flow, initial_energy=packets * chain.reach * np.array(chain.costs, float))


def _flow_by_convolution(chain: Chain, mean: float) -> float:
    """Return the chance that all have energy, adding Poisson losses from the sink backwards."""
    from scipy.signal import fftconvolve

    first, law = 0, np.ones(1)
    counted = np.append(chain.reach[:-1] * chain.loses[:-1], chain.reach[-1]) * mean
    for part, budget in zip(counted[::-1], chain.budgets[::-1], strict=True):
        counts = np.arange(max(int(part - 10 * part**0.5), 0), int(part + 10 * part**0.5) + 30)
        first += counts[0]
        law = fftconvolve(law, stats.poisson.pmf(counts, part))[: budget + 1 - first]
    return float(law.sum())


def _flow_row(packets: float) -> list[str]:
    flow = _balanced(packets)
    seconds, result = timed(flow.solve, 2)
    joint = Joint(Chain.of(flow))
    gap = abs(joint.at(packets) - _flow_by_convolution(joint.chain, packets))
    assert gap < 1e-6, gap
    return [f"{max(result.packet_budgets_at_t0):,}", f"{seconds:.2f} s", f"{gap:.0e}"]


def measure() -> list[Section]:
    searches = [("500", Flow.example()), ("5 million", replace(Flow.example(), initial_energy=100))]
    return [
        Section(
            "Ring: 500 nodes at 200 times",
            "All four protocols for every node, with durations, mean lives and the days on which "
            "backup stops paying. SciPy's `expm` checks UMH at three of the times.",
            ["Gaps", "Solve", "Write JSON", "`expm`, per time and protocol", "Gap"],
            [_ring_row("equal", 100), _ring_row("unequal", np.linspace(50, 150, 501))],
        ),
        Section(
            "Flow: large batteries",
            "A whole `solve`, figures included, with 4 relays whose batteries run out together. A "
            "convolution of SciPy's Poisson laws checks the joint chance at the mean life; the gap "
            "is mostly the rounding of those laws.",
            ["Packet budget", "Solve", "Gap"],
            [_flow_row(packets) for packets in (5e3, 5e6, 5e7)],
        ),
        Section(
            "Flow: the best design",
            "`optimise` over 0 to 20 relays and 1 to 8 copies, from the paper's example.",
            ["Packet budget as given", "Search"],
            [[f"about {name}", f"{timed(flow.optimise)[0]:.2f} s"] for name, flow in searches],
        ),
    ]
