"""Every command, policy and simulator on every shape of network, with default flags.

python -m benchmarks.corners 'flood.*star 300$'   prints the corners that match, one by one
"""

from __future__ import annotations

import itertools
import json
import re
import shlex
import sys
import tempfile
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path

from benchmarks.harness import Section
from benchmarks.processes import Cost, cost_of
from benchmarks.shapes import SHAPES, write_table

#: For each size: the most CPU seconds and megabytes.
LIMITS = {300: (10, 600), 3000: (30, 1500)}

LIFE = '--node-life "weibull(5 years, 2)"'
CELLS = f"{LIFE} --battery ls14500 --protocol tsch --report-every 120s"
_VISITS = '--visit-every "1 year"'
_SUN = f'--battery "10 Wh" --panel "1 W" --weather "{files("meshlife")}/examples/ridge.epw.gz"'
_ROUNDS = '--battery "0.5 J" --radio first-order --round 1s --routing'
#: The network's file and the flags of its shape follow the command's name.
WORKLOADS = {
    "assess": f"assess {LIFE}",
    "assess, instants": "assess --node-up 0.99 --link-up 0.92",
    "assess, page": f"assess {LIFE} --html page.html",
    "assess, unsure": f'assess {LIFE} --unsure "node.life=2 years..18 years"',
    "assess, importance": f"assess {LIFE} --importance",
    "min_etx": f"assess {CELLS}",
    "min_hop": f"assess {CELLS} --routing min_hop",
    "balanced": f"assess {CELLS} --routing balanced",
    "flood": f"assess {CELLS} --routing flood --max-hops 10",
    "delivery": f"assess {LIFE} --protocol tsch --report-every 120s --require delivery=90%",
    "visits": f"assess {LIFE} {_VISITS}",
    "visits, cells": f"assess {CELLS} {_VISITS}",
    "solar": f"assess {LIFE} {_SUN} --protocol tsch --report-every 120s",
    "rounds, leach": f"assess {_ROUNDS} leach",
    "rounds, min_energy": f"assess {_ROUNDS} min_energy",
    "improve": f"improve {LIFE}",
    "improve, cells": f"improve {CELLS}",
    "improve, visits": f"improve {LIFE} --visits --target availability=95%",
    "compare": f"compare FILE {LIFE}",
    "sweep, cells": f"sweep {CELLS} --vary report_every=1min,2min,5min",
    "lorawan": f"assess {LIFE} --radio lorawan-eu868 --battery ls14500 --report-every 15min",
    "layouts": f"assess {LIFE} --layouts 20",
    "check": "check",
}
#: Their radios make the links from positions, and need a sink.
_BY_RADIO = ("rounds, leach", "rounds, min_energy", "lorawan")
_PATIENCE = 2  # a command is killed at so many times its limit
_JUDGED_FROM = 3e8  # nanoseconds: a shorter job is mostly the loading of its kernels
_REFUSED = 2, 3  # exit codes


@dataclass(frozen=True)
class Corner:
    workload: str
    shape: str
    nodes: int

    def __str__(self) -> str:
        return f"{self.workload}: {self.shape} {self.nodes}"

    @property
    def exists(self) -> bool:
        if self.workload in _BY_RADIO:
            return self.shape in ("field", "grid")
        return (self.workload, self.shape) != ("layouts", "star")

    def arguments(self, folder: Path) -> list[object]:
        shape = SHAPES[self.shape]
        command, *rest = shlex.split(WORKLOADS[self.workload])
        if self.workload == "layouts":
            return [command, shape.write_layout(folder, self.nodes), *rest, "--threads", "1"]
        if shape.has_sink:
            rest += ["--sink", "n0"]
        if command == "check":
            return [command, shape.write_links(folder, self.nodes), *rest]
        if shape.range and self.workload not in _BY_RADIO:
            rest += ["--range", f"{shape.range}m"]
        path = write_table(folder, shape.table, self.nodes)
        rest = [path if word == "FILE" else word for word in rest]
        return [command, path, *rest, "--threads", "1"]

    def cost(self, interrupt_after: float | None = None) -> Cost:
        with tempfile.TemporaryDirectory() as folder:
            return cost_of(
                self.arguments(Path(folder)),
                folder,
                program=("-P", Path(__file__).with_name("counted.py")),
                most_cpu=_PATIENCE * LIMITS[self.nodes][0],
                interrupt_after=interrupt_after,
            )


def corners() -> Iterator[Corner]:
    every = (Corner(*one) for one in itertools.product(WORKLOADS, SHAPES, LIMITS))
    return (corner for corner in every if corner.exists)


def _real_over_counted(cost: Cost) -> dict[str, float]:
    """Return that ratio for each job that took, or was counted to take, a noticeable time."""
    found = re.search(r"Counted and real work: (.*)", cost.printed)
    jobs = json.loads(found[1]) if found else {}
    return {job: work[1] / work[0] for job, work in jobs.items() if max(work) >= _JUDGED_FROM}


def _worst(costs: dict[Corner, Cost]) -> str:
    slowest = max(costs, key=lambda corner: costs[corner].cpu)
    over = "over " if costs[slowest].code < 0 else ""
    megabytes = max(cost.megabytes for cost in costs.values())
    return f"{over}{costs[slowest].cpu:.1f} s ({slowest.shape}), {megabytes:,.0f} MB"


def _row(workload: str, costs: dict[Corner, Cost]) -> list[str]:
    small, large = (
        {one: cost for one, cost in costs.items() if (one.workload, one.nodes) == (workload, nodes)}
        for nodes in LIMITS
    )
    growth = max(b.cpu / a.cpu for a, b in zip(small.values(), large.values(), strict=True))
    both = small | large
    ratios = [ratio for cost in both.values() for ratio in _real_over_counted(cost).values()]
    slowest = max(large, key=lambda corner: large[corner].cpu)
    stopped = slowest.cost(interrupt_after=large[slowest].wall / 2)
    refused = [f"{one.shape} {one.nodes:,}" for one, cost in both.items() if cost.code in _REFUSED]
    return [
        workload,
        _worst(small),
        _worst(large),
        f"{growth:.1f}",
        f"{min(ratios):.1f} to {max(ratios):.1f}" if ratios else "",
        f"{stopped.wall:.1f} s",
        ", ".join(refused),
    ]


def _told(corner: Corner) -> Cost:
    cost = corner.cost()
    if "Compiling" in cost.printed:
        cost = corner.cost()
    assert "Traceback" not in cost.printed, cost.printed
    ratios = ", ".join(f"{job} {ratio:.2f}" for job, ratio in _real_over_counted(cost).items())
    said = f" exit {cost.code}: {cost.printed[:200]!r}" if cost.code else ""
    print(
        f"{corner!s:36}{cost.cpu:5.1f} s {cost.megabytes:5.0f} MB {ratios}{said}", file=sys.stderr
    )
    return cost


def measure() -> list[Section]:
    with ThreadPoolExecutor(2) as pool:
        costs = dict(zip(corners(), pool.map(_told, corners()), strict=True))
    method = (
        "Each workload of `benchmarks/corners.py` with default flags on one thread, two at a "
        "time, on six shapes: a field with 10 neighbours to a node, a dense one with 100, a star, "
        "a chain, a grid, and the field without a sink. It gives the worst CPU time and memory of "
        "the whole process, and the most that ten times the nodes multiply the time by. *Real over "
        "counted* is the range of that ratio for all sampling jobs of 0.3 s or more. Ctrl-C comes "
        "half way through the slowest shape, and the time is that until the process has ended."
    )
    columns = ["300 nodes", "3,000 nodes", "Growth", "Real over counted", "Ctrl-C", "Refused"]
    rows = [_row(workload, costs) for workload in WORKLOADS]
    return [Section("Corners", method, ["Workload", *columns], rows)]


def main(pattern: str = "") -> None:
    for corner in corners():
        if re.search(pattern, str(corner)):
            _told(corner)


if __name__ == "__main__":
    main(*sys.argv[1:])
