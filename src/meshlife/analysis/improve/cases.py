"""What plans of changes and of visits share across the unsure inputs: counting the cases."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

import numpy as np

from meshlife.analysis.findings import Findings
from meshlife.analysis.plausible.answer import INTERRUPTED
from meshlife.analysis.plausible.exploring import CostlyRangesError
from meshlife.engines.montecarlo.effort import Effort
from meshlife.model.arrays import Floats
from meshlife.model.network import Network
from meshlife.model.unsure.ensemble import unsure_inputs
from meshlife.results.plan import Verdict
from meshlife.results.plausible_plan import Cases

Answer = TypeVar("Answer")


@dataclass(frozen=True)
class Ranges(Generic[Answer]):
    """A plan's `plausible`, if it has one, and the warnings and assumptions that go with it."""

    answer: Answer | None = None
    notes: Findings = field(default_factory=Findings)
    interrupted: bool = False


def sign_of(verdict: Verdict) -> float:
    """Return 1 for a target that is met, -1 for one that is missed, and else 0."""
    return {"met": 1.0, "unsure": 0.0, "missed": -1.0}[verdict]


def cases(signs: Floats) -> Cases:
    """Return the shares of the members whose sign is positive, and negative."""
    return Cases(holds=float(np.mean(signs > 0)), fails=float(np.mean(signs < 0)))


def interruptible(find: Callable[[], Ranges[Answer]], effort: Effort) -> Ranges[Answer]:
    """Return what `find` does or, after Ctrl-C or if it costs too much, a warning."""
    with effort.until_stopped():
        try:
            return find()
        except CostlyRangesError as error:
            return Ranges(notes=Findings(warnings=[error.warning]))
    return _interrupted()


def unexplored(networks: Sequence[Network]) -> Ranges[Any]:
    """Return the ranges of a call that was stopped before them: a warning, if any were due."""
    return _interrupted() if any(unsure_inputs(networks)) else Ranges()


def _interrupted() -> Ranges[Any]:
    return Ranges(notes=Findings(warnings=[INTERRUPTED]), interrupted=True)
