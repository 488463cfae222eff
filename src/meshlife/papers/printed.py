"""What a paper printed, beside what we compute. Only the printed side is ever stored."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal

from meshlife.model.charts import Chart


@dataclass(frozen=True)
class Printed:
    """One printed value or claim, and ours.

    Both sides are in the paper's own `unit`. `why` is a sentence: it must explain a row that does
    not agree, and may add a condition to one that does.
    """

    label: str  # starts with its place in the paper: "Table 1: UMH, node 5, 99%"
    printed: float | str
    ours: float | str
    agrees: bool
    why: str = ""
    unit: str = ""

    def __post_init__(self) -> None:
        object.__setattr__(self, "agrees", bool(self.agrees))
        if not self.agrees and not self.why:
            object.__setattr__(self, "why", "The cause of this difference is not known.")

    @classmethod
    def rounded(
        cls, label: str, printed: str, ours: float, *, unit: str = "", why: str = ""
    ) -> Printed:
        """Compare with a number given as its printed digits: ours must round to them.

        `why` is kept only if the two differ.

        >>> Printed.rounded("Table 2", "0.950", 0.9496).agrees
        True
        >>> Printed.rounded("Table 2", "0.950", 0.9494).agrees
        False
        """
        last_place = 10.0 ** int(Decimal(printed).as_tuple().exponent)
        agrees = abs(ours - float(printed)) <= last_place * (0.5 + 1e-9)
        return cls(label, float(printed), float(ours), agrees, "" if agrees else why, unit)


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
