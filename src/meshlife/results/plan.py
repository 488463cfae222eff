"""The result of `improve`."""

from __future__ import annotations

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any, ClassVar

from meshlife.analysis.improve.goals import Goal
from meshlife.model.charts import Chart
from meshlife.model.errors import InputError
from meshlife.model.estimate import Estimate
from meshlife.model.jsonable import plain
from meshlife.model.network import Network
from meshlife.model.part_table import PartTable
from meshlife.results.base import Result
from meshlife.results.designs import Design

_BULKY = ("nodes", "graph", "added")


@dataclass(frozen=True)
class Change:
    """One step of a plan. Its `gain` is in the goal's figure, on top of the steps before it."""

    kind: str  # relay, sink, upgrade, link or remove
    id: str  # of the node; for a link, those of its ends, joined by " - "
    name: str
    position: Sequence[float] | None  # x, y or longitude, latitude, then any height
    site: str | None  # its id among the user's sites
    beside: str | None  # the id of the node whose neighbours it shares
    ends: Sequence[str] | None
    length_m: float | None
    values: Mapping[str, Any]  # what an upgrade sets, as a scenario spells it
    neighbours: Sequence[str]  # names of the nearest nodes that a new one has links to
    cost: float | None
    gain: Estimate
    within_noise: bool
    needs_later: bool  # it gains nothing until a later change is made
    benefits: Sequence[Mapping[str, Any]]  # id, name and gain in `reach` of those who gain most
    benefit_count: int


@dataclass(frozen=True, eq=False, repr=False)
class Plan(Result):
    """Changes to a network in the order to make them, and its figures before and after.

    The attributes are the keys of the JSON form. `to_network()` is the changed network, and
    `save("plan.toml")` writes it as a scenario.
    """

    kind: ClassVar[str] = "improve"

    goal: Goal
    times_s: tuple[float, ...]
    before: Design
    after: Design
    gain: Estimate
    cost: float | None
    changes: tuple[Change, ...]
    target: Mapping[str, Any] | None
    search: Mapping[str, Any]
    ages: bool
    invented_life: bool
    geographic: bool
    assumptions: tuple[str, ...]
    warnings: tuple[str, ...]
    provenance: Mapping[str, Any]
    charts: tuple[Chart, ...]
    nodes: PartTable
    graph: Mapping[str, Any]
    added: tuple[str, ...]
    _network: Network | None = None
    _inputs: tuple[str, ...] = ()

    def to_network(self) -> Network:
        """Return the network after the changes, held to the same requirement."""
        if self._network is None:
            raise InputError(
                "the upgrades rest on an invented life, which a scenario would state as fact",
                'Give the real one, as in --node-life "weibull(6 years, 1.5)".',
            )
        return self._network

    def _scenario(self) -> str:
        from meshlife.formats.writers.flat import as_text

        text, notes = as_text(self.to_network(), "scenario")
        steps = (f"{n}. {c.kind} {json.dumps(c.id)}" for n, c in enumerate(self.changes, 1))
        lines = ["The network after the changes that meshlife improve proposed.", *steps, *notes]
        return "".join(f"# {line}\n" for line in lines) + text

    def _brief(self) -> dict[str, Any]:
        return self._json_of([f.name for f in fields(self) if f.name not in _BULKY])

    def _for_page(self) -> dict[str, Any]:
        return self._brief() | {name: getattr(self, name) for name in _BULKY}

    def _json_chunks(self) -> Iterator[str]:
        brief = self._brief() | {"added": self.added}
        yield json.dumps(brief, indent=1, allow_nan=False).removesuffix("\n}") + ',\n "nodes": '
        yield from self.nodes.json_chunks()
        graph = json.dumps(plain(self.graph), allow_nan=False, separators=(",", ":"))
        yield f',\n "graph": {graph}\n}}\n'
