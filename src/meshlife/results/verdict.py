"""How often a decision between two designs holds across their unsure inputs."""

from __future__ import annotations

from dataclasses import dataclass

from meshlife.results.plausible import Plausible


@dataclass(frozen=True, kw_only=True)
class Verdict:
    """A design against another, on the same draws of the unsure inputs.

    `better` and `worse` are shares of those draws, and `both_fail` is the share in which neither
    design was seen to work. In the rest, they differ by no more than sampling noise. `gain` is the
    range of its figure less the other's, in the draws in which either works.
    """

    better: float
    worse: float
    both_fail: float
    gain: Plausible
