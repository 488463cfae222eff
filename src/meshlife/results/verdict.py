"""How often a decision between two designs holds across their unsure inputs."""

from __future__ import annotations

from dataclasses import dataclass

from meshlife.results.plausible import Plausible


@dataclass(frozen=True, kw_only=True)
class Verdict:
    """A design against another, on the same draws of the unsure inputs.

    `better` and `worse` are shares of those draws. In the rest the two tie, or differ by no more
    than sampling noise. `gain` is the range of its figure less the other's.
    """

    better: float
    worse: float
    gain: Plausible
