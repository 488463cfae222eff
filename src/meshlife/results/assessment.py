"""The result of `assess`."""

from __future__ import annotations

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any, ClassVar

import numpy as np

from meshlife.model.arrays import Array, Floats
from meshlife.model.charts import Chart
from meshlife.model.estimate import Estimate
from meshlife.model.jsonable import plain
from meshlife.model.notes import Note
from meshlife.model.part_table import Column, PartTable
from meshlife.model.units import DAY, format_duration
from meshlife.results.base import Result
from meshlife.results.facts import NetworkFacts

_BULKY = ("nodes", "links", "graph")


def dates_after(day: str, seconds: Floats) -> Array:
    """Return the dates so long after an ISO date: "" where that is unknown, or centuries away."""
    near = seconds < 200_000 * DAY
    days = (np.where(near, seconds, 0) // DAY).astype("timedelta64[D]")
    return np.where(near, np.datetime_as_string(np.datetime64(day) + days), "")


@dataclass(frozen=True)
class Findings:
    """What one more analysis (batteries, visits, rules, a what-if) adds to an assessment."""

    figures: Mapping[str, Any] = field(default_factory=dict)  # top-level JSON keys
    node_columns: Mapping[str, Column] = field(default_factory=dict)  # over the problem's nodes
    assumptions: Sequence[str] = ()
    warnings: Sequence[str] = ()
    charts: Sequence[Chart] = ()


@dataclass(frozen=True, eq=False, repr=False)
class Assessment(Result):
    """How long a network keeps delivering, and where it breaks.

    The attributes are the keys of the JSON form, in SI units; the manual's page on results defines
    each. `print(result)` gives the summary, and `result.nodes["s1"]` one node's figures.
    """

    kind: ClassVar[str] = "assess"

    network: NetworkFacts
    requirement: Mapping[str, Any]
    times_s: tuple[float, ...]
    works: tuple[Estimate, ...]
    fails: tuple[Estimate, ...]
    cut_off: tuple[Estimate, ...]
    mttf_s: Estimate | None
    b10_s: Estimate | None
    median_s: Estimate | None
    mttf_ceiling_s: Estimate | None
    first_cut_off_s: Estimate | None
    loss_time_s: float
    summary: Mapping[str, Any]
    assumptions: tuple[str, ...]
    warnings: tuple[str, ...]
    notes: tuple[Note, ...]
    provenance: Mapping[str, Any]
    charts: tuple[Chart, ...]
    nodes: PartTable
    links: tuple[Mapping[str, Any], ...]
    graph: Mapping[str, Any]
    _more: Mapping[str, Any]  # keys that only some networks have, such as `first_death_s`
    _inputs: tuple[str, ...] = ()

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name not in self._more:
            raise AttributeError(f"this assessment has no {name!r}")
        return self._more[name]

    def to_dict(self) -> dict[str, Any]:
        """Return the JSON form."""
        return self._brief() | self._json_of(_BULKY)

    def _brief(self) -> dict[str, Any]:
        names = [f.name for f in fields(self) if f.name not in _BULKY]
        return self._json_of(names) | plain(self._more)

    def _for_page(self) -> dict[str, Any]:
        return self._brief() | {"nodes": self.nodes, "graph": self.graph}

    def _json_chunks(self) -> Iterator[str]:
        yield json.dumps(self._brief(), indent=1, allow_nan=False).removesuffix("\n}")
        yield ',\n "nodes": '
        yield from self.nodes.json_chunks()
        yield f',\n "links": {json.dumps(plain(self.links), allow_nan=False)},\n "graph": '
        yield json.dumps(plain(self.graph), allow_nan=False, separators=(",", ":")) + "\n}\n"

    def _table(self) -> tuple[Sequence[str], Iterable[Sequence[Any]]]:
        return node_rows(self.nodes, self.times_s, self.provenance["date"])


def node_rows(
    nodes: PartTable, times: Sequence[float], date: str
) -> tuple[Sequence[str], Iterable[Sequence[Any]]]:
    """Return the column names and rows of an assessment's table. `date` is the day of the run."""
    columns = dict(nodes.columns)
    if isinstance(seconds := columns.get("replace_s"), np.ndarray):
        columns["replace_by"] = dates_after(date, seconds)
    labels = (format_duration(time, 10) if time else "0" for time in times)
    return PartTable(nodes.ids, columns).flat(
        [label.replace(",", "").replace(" ", "_") for label in labels]
    )
