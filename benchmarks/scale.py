"""A million nodes from a file to the summary, and what a second core or worker adds."""

from __future__ import annotations

import math
import multiprocessing
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.harness import Section, timed
from benchmarks.networks import geometric_network
from benchmarks.processes import run_command
from meshlife.engines import sampling
from meshlife.engines.montecarlo import dask_cluster
from meshlife.engines.montecarlo.effort import Effort
from meshlife.engines.problem import Problem

LIFE = "weibull(6 years, 1.5)"
TIMES = np.array([0.0, 3e7, 6e7, 1.5e8, 3e8])
CLUSTER_RUN_S = 60.0


def _from_file(nodes: int, folder: str, *more: str) -> tuple[float, float]:
    path = Path(folder) / f"{nodes}.csv"
    if not path.exists():
        side = math.sqrt(nodes * math.pi * 10**2 / 10)  # 10 neighbours within 10 m
        points = np.random.default_rng(0).random((nodes, 2)) * side
        points[0] = side / 2
        rows = np.column_stack([np.arange(nodes), points])
        np.savetxt(path, rows, "%d,%.2f,%.2f", header="id,x,y", comments="")
    flags = "--sink", "0", "--range", "10m", "--node-life", LIFE, "--runs", "128"
    return run_command("assess", path, *flags, *more, folder=folder)


def _files() -> Section:
    with tempfile.TemporaryDirectory() as folder:
        _from_file(30_000, folder)  # compiles
        small, large = (_from_file(nodes, folder) for nodes in (100_000, 1_000_000))
        saved = _from_file(1_000_000, folder, "--json", "result.json")
    rows = [
        [name, f"{seconds:.1f} s", f"{memory:,.0f} MB", growth]
        for name, (seconds, memory), growth in (
            ("100,000", small, ""),
            ("1,000,000", large, f"{large[0] / small[0]:.1f} times the time"),
            ("1,000,000, with `--json`", saved, ""),
        )
    ]
    method = (
        "`meshlife assess` from a CSV of positions to the summary, on all cores: 5 links a node "
        "made by `--range`, Weibull lives, 128 runs."
    )
    columns = ["Nodes", "Time", "Memory", "Against a tenth of the nodes"]
    return Section("From a file to the summary", method, columns, rows)


def _problem() -> Problem:
    network = geometric_network(1000).with_defaults(node={"life": LIFE}, link={"up": 0.8})
    return Problem.of(network.with_requirement("at_least=50%"))


def _rate(problem: Problem, runs: int, **where: Any) -> tuple[float, float]:
    """Return lives per second, and the mean life."""
    sampling.sample(problem, TIMES, Effort(runs=20_000, **where))
    seconds, sampled = timed(
        lambda: sampling.sample(problem, TIMES, Effort(runs=runs, **where)), wall=True
    )
    return runs / seconds, sampled.mttf.value


def _one_of_two(runs: int, barrier: Any, rates: Any) -> None:
    problem = _problem()
    _rate(problem, 1000, threads=1)
    barrier.wait()
    rates.put(_rate(problem, runs, threads=1)[0])


def _parallel() -> Section:
    problem, context = _problem(), multiprocessing.get_context("spawn")
    runs = int(12 * _rate(problem, 50_000, threads=1)[0])
    barrier, rates = context.Barrier(2), context.Queue()
    for _ in range(2):
        context.Process(target=_one_of_two, args=(runs, barrier, rates)).start()
    apart = rates.get() + rates.get()
    threads, _ = _rate(problem, 2 * runs, threads=2)
    with dask_cluster.connect("local", 2) as client:
        workers, _ = _rate(problem, int(CLUSTER_RUN_S * apart), executor=client)
        assert _rate(problem, 9999, executor=client)[1] == _rate(problem, 9999, threads=1)[1]
    rows = [
        [name, f"{rate:,.0f}", f"{rate / apart:.0%}"]
        for name, rate in (
            ("Two separate one-thread runs", apart),
            ("Two threads", threads),
            ("Two Dask workers", workers),
        )
    ]
    method = (
        "1,000 nodes, with all their figures; wall time. The workers have one thread each, share "
        "the two cores with their scheduler and client, and run for a minute. Their mean life is "
        "checked to equal one thread's, bit for bit."
    )
    return Section("Threads and a cluster", method, ["", "Lives per second", "Share"], rows)


def measure() -> list[Section]:
    return [_files(), _parallel()]
