"""What rounding a required share up to whole nodes does to designs of different sizes.

90% of 19 nodes and of 20 are both 18, so the larger design may lose twice as many.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from typing import Any, NamedTuple

from meshlife.analysis.paired import design_of
from meshlife.analysis.simulators.base import Method
from meshlife.analysis.study import Study
from meshlife.engines.montecarlo.effort import Effort
from meshlife.model.errors import LimitError
from meshlife.model.estimate import Estimate
from meshlife.model.notes import Guess, listed
from meshlife.model.requirement import DEFAULT_SHARE, Requirement
from meshlife.results.designs import Design, Unrounded, availability_of


class _Share(NamedTuple):
    """A share of the sensing nodes, and the count that it was rounded up to."""

    text: str
    sensing: int
    needed: int

    @property
    def excess(self) -> float:
        """The part of a node that rounding added. No requirement asks for less than one node."""
        if self.needed == 1:
            return 0.0
        return float(self.needed - Fraction(self.text[:-1]) / 100 * self.sensing)


class Rounding:
    """Takes in the requirements of designs one at a time."""

    def __init__(self) -> None:
        self._shares: list[_Share | None] = []
        self._sizes: set[int] = set()
        self._settled: set[str] = set()
        self._stated: set[str] = set()

    def add(self, study: Study) -> None:
        """Take in the next design."""
        settled, sensing = study.simulator.network.requirement, study.simulator.problem.senses.sum()
        stated, share = study.stated.requirement, None
        text = (stated.at_least or stated.cluster) if stated.kind else DEFAULT_SHARE
        if isinstance(text, str):
            share = _Share(text, int(sensing), getattr(settled, str(settled.kind)))
        self._shares.append(share)
        self._sizes.add(int(sensing))
        self._settled.add(repr(settled))
        self._stated.add(repr(_asking(settled, share.text) if share else settled))

    @property
    def requirements_differ(self) -> bool:
        """Whether the designs are asked for different things, and not just for one share."""
        return len(self._settled) > 1 and len(self._stated) > 1

    @property
    def matters(self) -> bool:
        """Whether rounding treats the designs differently."""
        return len(self._sizes) > 1 and any(share and share.excess for share in self._shares)

    def caveats(self) -> Iterator[str]:
        """Yield what each design is held to, if rounding treats them differently."""
        if self.matters:
            shares = [share for share in self._shares if share]
            counts = dict.fromkeys(f"{share.needed:,} of {share.sensing:,}" for share in shares)
            yield (
                "The designs differ in size, and the required share rounds up to "
                f"{listed(list(counts), 3)} nodes."
            )

    def guesses(self, *, is_unrounded: bool) -> tuple[Guess, ...]:
        """Return that the requirements differ, unless the unrounded figures make up for it."""
        if self.requirements_differ or (self.matters and not is_unrounded):
            return (Guess("requirements", "each design is held to its own requirement"),)
        return ()

    def unrounded(
        self,
        studies: Iterable[Study],
        designs: Sequence[Design],
        times: Sequence[float],
        effort: Effort,
        method: Method,
    ) -> tuple[Unrounded, ...]:
        """Return each design's figures without the rounding, for one more evaluation of each.

        Return nothing if the designs are of one size, or if that work was stopped or refused.
        """
        if not self.matters or effort.stop.is_set():
            return ()
        with effort.until_stopped(), suppress(LimitError):
            figures = []
            for study, design, share in zip(studies, designs, self._shares, strict=True):
                effort.poll()
                lenient, excess = design, 0.0
                if share and share.excess:
                    network = study.simulator.network
                    fewer = _asking(network.requirement, share.needed - 1)
                    simulator = study.about(replace(network, requirement=fewer)).simulator
                    found = simulator.evaluate(times, effort, method=method)
                    lenient, excess = design_of(design.name, simulator, found), share.excess
                figures.append(_between(design, lenient, excess))
            return tuple(figures)
        return ()


def _asking(requirement: Requirement, nodes: int | str) -> Requirement:
    """Return a requirement of so many nodes with another count or share."""
    change: dict[str, Any] = {str(requirement.kind): nodes}
    return replace(requirement, **change)


def _between(strict: Design, lenient: Design, weight: float) -> Unrounded:
    least, most = availability_of(strict), availability_of(lenient)
    availability = _interpolated(least, most, weight) if least and most else None
    works = zip(strict.works, lenient.works, strict=True)
    return Unrounded(
        works=tuple(_interpolated(first, second, weight) for first, second in works),
        mttf_s=_interpolated(strict.mttf_s, lenient.mttf_s, weight),
        availability=availability,
    )


def _interpolated(first: Estimate, second: Estimate, weight: float) -> Estimate:
    """Return a weighted mean. Both come from the same draws, so their errors add up in full."""
    if weight == 0:
        return first

    def mean(one: float, other: float) -> float:
        return (1 - weight) * one + weight * other

    value = mean(first.value, second.value)
    low, high = mean(first.low, second.low), mean(first.high, second.high)
    methods = {first.method, second.method}
    if "simulated" in methods:
        stderr = mean(first.stderr or 0.0, second.stderr or 0.0)
        return Estimate(value, low, high, "simulated", stderr)
    return Estimate(value, low, high, "bound" if "bound" in methods else "exact")
