"""The result of `reproduce`."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import ClassVar

from meshlife.model.charts import Chart
from meshlife.model.json_types import Number, Unbounded
from meshlife.results.base import Result
from meshlife.results.facts import Version


@dataclass(frozen=True)
class Printed:
    """One printed value or claim, and ours.

    Both sides are in the paper's own `unit`. `why` is a sentence: it must explain a row that does
    not agree, and may add a condition to one that does.
    """

    label: str  # starts with its place in the paper: "Table 1: UMH, node 5, 99%"
    printed: str | int | Number
    ours: str | int | Unbounded
    agrees: bool
    why: str = ""
    unit: str = ""
    low: float | None = None  # where ours is a mean over layouts, the range of their middle 95%
    high: float | None = None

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


@dataclass(frozen=True)
class Paper:
    """One paper's printed values beside ours. `notes` say what had to be assumed or corrected."""

    source: str
    rows: Sequence[Printed]
    notes: Sequence[str]
    highlights: Sequence[str]  # labels of the rows that a summary of all papers shows


@dataclass(frozen=True, kw_only=True, repr=False)
class ReproductionResult(Result):
    """The papers by model, and the data of their figures: the result of `reproduce`."""

    kind: ClassVar[str] = "reproduce"

    models: dict[str, Paper]
    charts: tuple[Chart, ...]
    provenance: Version
