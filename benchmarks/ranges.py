"""What plausible ranges add to an assessment."""

from __future__ import annotations

from collections.abc import Iterator
from importlib import resources

import meshlife
from benchmarks.harness import Section, timed
from benchmarks.networks import geometric_graph
from meshlife.model.network import Network

EXAMPLES = resources.files("meshlife") / "examples"
LIFE = {"node.life": "2..18 years"}
LIFE_AND_LINKS = {**LIFE, "link.up": "0.8..0.99"}


def _field(nodes: int) -> Network:
    points, _ = geometric_graph(nodes)
    network = Network.build(range(nodes), positions=points).with_sinks(["0"])
    return network.with_defaults(node={"life": "weibull(6 years, 1.5)"}).with_requirement(
        "at_least=50%"
    )


def _cases() -> Iterator[tuple[str, Network, dict[str, str]]]:
    def example(name: str) -> Network:
        return meshlife.read(str(EXAMPLES / name))

    yield "`site.toml`: a life and links", example("site.toml"), LIFE_AND_LINKS
    yield "`plant.toml`: its presets", example("plant.toml"), {}
    lossy = example("visits.toml").with_defaults(link={"up": 0.95})
    yield "`visits.toml`: a life and links", lossy, LIFE_AND_LINKS
    for nodes in (1000, 100_000):
        linked = _field(nodes).with_range("18 m").with_defaults(link={"up": 0.9})
        yield f"{nodes:,} nodes: a life and links", linked, LIFE_AND_LINKS
    for nodes in (300, 3000):
        by_radio = _field(nodes).with_settings("radio", preset="cc2538", environment="ground")
        yield f"{nodes:,} nodes: a life and a radio preset", by_radio.relinked(), LIFE
    cells = {"battery": "gamma(2 x aa-lithium, 0.1)", "protocol": "tsch", "report_every": "1 min"}
    drained = _field(500).with_range("18 m").with_defaults(node=cells)
    yield "500 nodes on batteries: a life and a protocol preset", drained, LIFE
    visited = _field(100).with_range("18 m").with_defaults(node=cells)
    visited = visited.with_settings("maintenance", every="1 year")
    yield "100 nodes on batteries, with visits: a protocol preset", visited, {}


def measure() -> list[Section]:
    rows = []
    for name, network, ranges in _cases():
        certain = network.with_settings("unsure", sources=False)
        unsure = network.with_settings("unsure", **ranges)
        meshlife.assess(unsure, runs=64, threads=1)  # loads the kernels
        plain, before = timed(lambda n=certain: meshlife.assess(n, threads=1))
        whole, after = timed(lambda n=unsure: meshlife.assess(n, threads=1))
        assert before.mttf_s == after.mttf_s
        found = after.plausible
        ensemble = f"{found.members} × {found.runs:,}"
        rows.append([name, ensemble, f"{plain:.2f} s", f"{whole:.2f} s", f"{whole / plain:.1f}"])
    method = (
        "`assess` at its default precision, on one core, with `--unsure none` and with ranges. The "
        "single figures of the two runs are checked to be the same."
    )
    columns = ["Network, and what is unsure", "Members × lives", "Plain", "With ranges", "Ratio"]
    return [Section("Plausible ranges", method, columns, rows)]
