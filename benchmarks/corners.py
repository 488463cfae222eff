"""Every command, policy and simulator on every shape of network, with default flags.

python -m benchmarks.corners 'flood.*star 300$'   prints the corners that match, one by one
"""

from __future__ import annotations

import re
import shlex
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path

from benchmarks.harness import Section
from benchmarks.processes import Cost, cost_of
from benchmarks.shapes import write_table

#: For each size: the most CPU seconds and megabytes.
LIMITS = {300: (10, 600), 3000: (30, 1500)}
#: The table of each shape, and its flags. A dense node has some 100 neighbours.
SHAPES = {
    "field": ("field", "--sink n0 --range 18m"),
    "dense": ("field", "--sink n0 --range 60m"),
    "star": ("star", "--sink n0"),
    "chain": ("chain", "--sink n0"),
    "grid": ("grid", "--sink n0 --range 18m"),
    "no sink": ("field", "--range 18m"),
}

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
}
_PATIENCE = 2  # a command is killed at so many times its limit


@dataclass(frozen=True)
class Corner:
    workload: str
    shape: str
    nodes: int

    def __str__(self) -> str:
        return f"{self.workload}: {self.shape} {self.nodes}"

    def arguments(self, folder: Path) -> list[object]:
        table, flags = SHAPES[self.shape]
        path = write_table(folder, table, self.nodes)
        command, *rest = shlex.split(WORKLOADS[self.workload])
        if "--round" in rest:  # where every node can reach every other
            flags = re.sub(r"--range \S+", "", flags)
        rest = [path if word == "FILE" else word for word in rest]
        return [command, path, *rest, *flags.split(), "--threads", "1"]

    def cost(self, folder: Path) -> Cost:
        return cost_of(self.arguments(folder), folder, most_cpu=_PATIENCE * LIMITS[self.nodes][0])


def corners() -> Iterator[Corner]:
    for workload in WORKLOADS:
        for shape in SHAPES:
            yield from (Corner(workload, shape, nodes) for nodes in LIMITS)


def measure() -> list[Section]:
    return []


def main(pattern: str = "") -> None:
    with tempfile.TemporaryDirectory() as folder:
        for corner in corners():
            if re.search(pattern, str(corner)):
                cost = corner.cost(Path(folder))
                said = f" exit {cost.code}: {cost.printed[-200:].strip()}" if cost.code else ""
                print(f"{corner!s:36}{cost.cpu:5.1f} s {cost.megabytes:5.0f} MB{said}", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
