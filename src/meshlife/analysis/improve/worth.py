"""Which steps of a plan are worth buying: those whose gain is beyond noise, and large enough."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

from meshlife.analysis.improve.scoring import life_figure
from meshlife.analysis.improve.stepwise import Stage, gain
from meshlife.analysis.improve.topology import shows_a_gain
from meshlife.model.errors import InputError, located, quoted
from meshlife.model.settings import parse_amount
from meshlife.model.units import dimension_of, format_duration, to_si
from meshlife.results.plan import Goal

_USUAL_SHARE = 0.01
_LEAST_CHANCE = 0.01  # of which a gain must be a share
_MEASURES = {
    "mttf": "the mean life",
    "b10": "the B10 life",
    "works": "the chance that it fails (or works, if that is less), taken as 1% at least",
    "delivery": "the reports that are lost (or arrive, if that is less), taken as 1% at least",
    "cut_off": "the nodes cut off (or of one node, if that is more)",
    "reporting": "the nodes that do not report (or of one node, if that is more)",
}


@dataclass(frozen=True)
class LeastGain:
    """What `--least-gain` asks for: a share of the goal's figure or, of a life, a time."""

    share: float = _USUAL_SHARE
    time: float | None = None
    stated: bool = True

    @classmethod
    def parse(cls, given: float | str | None) -> LeastGain:
        """Read "5%", "150%", 0.05 or "30 days"."""
        if given is None:
            return cls(stated=False)
        with located(place="--least-gain"):
            if dimension_of(given) == "time":
                return cls(time=to_si(given, "time"))
            return cls(share=_share(str(given).strip()))

    def check(self, goal: Goal) -> None:
        """Refuse a time where the gain is none."""
        if self.time is not None and not goal.is_life:
            raise InputError(
                f"it is a time, and the goal ({goal.figure}) is not",
                "Give a share, such as 5%, or add --goal mttf.",
                place="--least-gain",
            )

    def over(self, goal: Goal, stage: Stage) -> float:
        """Return the least gain that counts over this stage, in the goal's figure."""
        if self.time is not None:
            return self.time
        return self.share * _measure(goal, stage) if self.share else 0.0

    def rule(self, goal: Goal) -> str:
        """Return the rule as a sentence."""
        least = f"{100 * self.share:.10g}% of {_MEASURES[goal.figure]}"
        if self.time is not None:
            least = format_duration(self.time)
        return f"A gain is worthwhile if it is beyond noise and at least {least}: see --least-gain."


def _share(text: str) -> float:
    """Return a share. One above 1 takes a percent sign, since a bare 5 may mean 5% or 5 days."""
    with suppress(InputError):
        share = parse_amount(text.removesuffix("%"))
        if text.endswith("%"):
            return share / 100
        if share <= 1:
            return share
    raise InputError(
        f"{quoted(text)} is no share and no time", "Write, say, 5%, 150% or '30 days'."
    )


def _measure(goal: Goal, stage: Stage) -> float:
    """Return the figure of which a gain must be a share.

    A chance near 1 can gain little, so its complement counts. A chance or a count near 0 can
    fall by any share and help nobody, so they are taken as 1% and as one node at least.
    """
    if goal.is_life:
        return stage.unpaired.value if stage.unpaired else life_figure(goal.figure, stage.samples)
    mean = float(stage.samples.mean())
    if goal.is_share:
        fails = -stage.unpaired.value if stage.unpaired else 1 - mean
        return max(min(fails, 1 - fails), _LEAST_CHANCE)
    if goal.figure == "reporting":
        return max(len(stage.reach) - mean, 1.0)
    return max(-mean, 1.0)


class Chosen(NamedTuple):
    """The steps that are worth buying, by their places in the plan, and what they lead to."""

    steps: list[int]
    stage: Stage


@dataclass(frozen=True)
class Judge:
    """Tells whether a gain is worthwhile. An invented life is no ground: the map must show it."""

    goal: Goal
    least: LeastGain
    invented_life: bool

    def pays(self, before: Stage, after: Stage) -> bool:
        """Return whether it is worth going from one network to the other."""
        if self.goal.single_points:
            return shows_a_gain(before.dependence, after.dependence)
        if self.invented_life and not shows_a_gain(before.dependence, after.dependence):
            return False
        found = gain(self.goal, before, after)
        return found.low > 0 and found.value >= self.least.over(self.goal, before)

    def rules(self) -> Iterator[str]:
        """Yield what it goes by, as sentences."""
        if self.goal.single_points:
            yield "A change is worthwhile if it gives a node a path, or a way round a single point."
            return
        yield self.least.rule(self.goal)
        if self.invented_life:
            yield "On an invented life, it must also keep a node from going dark on the map alone."

    def choose(self, stages: Sequence[Stage], measure: Callable[[list[int]], Stage]) -> Chosen:
        """Return the steps that pay in their turn, and those that a later one needs.

        A step's gain is on top of the earlier ones, so an earlier one is dropped only once the
        plan has been measured without it. `measure` gives the stage after any choice of steps.
        """
        paying = [n for n in range(len(stages) - 1) if self.pays(stages[n], stages[n + 1])]
        count = max(paying, default=-1) + 1
        chosen = Chosen(list(range(count)), stages[count])
        for step in sorted(set(chosen.steps) - set(paying), reverse=True):
            others = [other for other in chosen.steps if other != step]
            without = measure(others)
            if not self.pays(without, chosen.stage):
                chosen = Chosen(others, without)
        return chosen
