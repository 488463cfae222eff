"""What a paper printed, beside what we compute. Only the printed side is ever stored."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from meshlife.model.charts import Chart
from meshlife.results.reproduction import Printed


def claim(label: str, holds: object, why: str = "") -> Printed:
    """Return the row of something that the paper says is so."""
    return Printed(label, "yes", "yes" if holds else "no", bool(holds), why)


@dataclass(frozen=True)
class Reproduction:
    """One paper, recomputed: its printed values and claims, and the data of its figures."""

    model: str  # the name of the command
    source: str  # authors and title
    rows: Sequence[Printed]
    charts: Sequence[Chart] = ()  # titles start with the paper's number: "Figure 4: ..."
    notes: Sequence[str] = ()  # sentences: what we had to assume, and misprinted equations
    highlights: Sequence[str] = ()  # labels of the one or two differences that matter most
