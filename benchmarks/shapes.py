"""Networks of several shapes as files, for the benchmarks of whole commands. The sink is n0."""

from __future__ import annotations

import itertools
import math
import random
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

_RING = """\
n = {nodes}
distances = "100 m"
{battery}
idle_power = "15 nW"
event_rate = "0.001 /s"
send_fixed = "228 uJ"
send_per_m2 = "2.4e-8 J/m^2"
relay_fixed = "432 uJ"
relay_per_m2 = "2.4e-8 J/m^2"
"""


def field(nodes: int) -> Iterator[str]:
    """A node for each 100 m², so that a range of 18 m gives it some 10 neighbours."""
    draw, side = random.Random(3), 10 * math.sqrt(nodes)
    yield from ("id,x,y", f"n0,{side / 2},{side / 2}")
    for k in range(1, nodes):
        yield f"n{k},{draw.uniform(0, side):.1f},{draw.uniform(0, side):.1f}"


def grid(nodes: int) -> Iterator[str]:
    """Rows 15 m apart, so that a range of 18 m gives four neighbours. The sink is in a corner."""
    side = math.isqrt(nodes)
    yield "id,x,y"
    yield from (f"n{k},{k % side * 15},{k // side * 15}" for k in range(nodes))


def star(nodes: int) -> Iterator[str]:
    yield "source,target"
    yield from (f"n0,n{k}" for k in range(1, nodes))


def chain(nodes: int) -> Iterator[str]:
    yield "source,target"
    yield from (f"n{k - 1},n{k}" for k in range(1, nodes))


_TABLES = {shape.__name__: shape for shape in (field, grid, star, chain)}


def write_table(folder: Path, shape: str, nodes: int) -> Path:
    path = folder / f"{shape}{nodes}.csv"
    path.write_text("\n".join(_TABLES[shape](nodes)) + "\n")
    return path


def write_ring(folder: Path, nodes: int, battery: str = 'battery = "gamma(6480 J, 0.1)"') -> Path:
    path = folder / f"ring{nodes}.toml"
    path.write_text(_RING.format(nodes=nodes, battery=battery))
    return path


@dataclass(frozen=True)
class Shape:
    """One of the tables above, and the range in metres that links its positions."""

    table: str
    range: int | None = None
    has_sink: bool = True

    def write_links(self, folder: Path, nodes: int) -> Path:
        """Write its links alone, as a scan gives them."""
        if self.range is None:
            return write_table(folder, self.table, nodes)
        rows = (line.split(",") for line in list(_TABLES[self.table](nodes))[1:])
        places = [(name, (float(x), float(y))) for name, x, y in rows]
        pairs = itertools.combinations(places, 2)
        links = (f"{a},{b}\n" for (a, p), (b, q) in pairs if math.dist(p, q) <= self.range)
        path = folder / "links.csv"
        path.write_text("source,target\n" + "".join(links))
        return path

    def write_layout(self, folder: Path, nodes: int) -> Path:
        """Write a scenario whose `[layout]` draws networks like it."""
        field, grid = 10 * math.sqrt(nodes), 15 * math.isqrt(nodes)
        kind, area, sink = {
            "field": ('"uniform"', field, [field / 2] * 2),
            "grid": ('"grid"\njitter = 0.1', grid, [0, 0]),
            "chain": ('"line"\njitter = 0.1', [15 * nodes, 1], [0, 0]),
        }[self.table]
        lines = [f"range = {self.range or 18}", "[layout]", f"kind = {kind}", f"nodes = {nodes}"]
        lines += [f"area = {area}", f"sink = {sink}" if self.has_sink else ""]
        path = folder / "layout.toml"
        path.write_text("\n".join(lines))
        return path


SHAPES = {
    "field": Shape("field", 18),
    "dense": Shape("field", 60),  # some 100 neighbours
    "star": Shape("star"),
    "chain": Shape("chain"),
    "grid": Shape("grid", 18),
    "no sink": Shape("field", 18, has_sink=False),
}
