"""What an assessment says beyond the figures of the whole network."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from meshlife.model.charts import Chart
from meshlife.model.part_table import Column
from meshlife.results.assessment import Sections


@dataclass(frozen=True, kw_only=True)
class Findings:
    """What one more analysis (batteries, visits, rules, a what-if) adds to an assessment."""

    sections: Sections = field(default_factory=lambda: Sections())
    node_columns: Mapping[str, Column] = field(default_factory=dict)  # over the problem's nodes
    assumptions: Sequence[str] = ()
    warnings: Sequence[str] = ()
    charts: Sequence[Chart] = ()
