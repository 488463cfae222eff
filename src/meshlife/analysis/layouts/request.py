"""What `--layouts` asks for, and what cannot be asked beside it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Unpack

from meshlife.analysis.simulators.base import Method
from meshlife.analysis.study import Study
from meshlife.engines.montecarlo.effort import Effort, EffortOptions, effort_from
from meshlife.model.errors import InputError, LimitError, check_keys, located
from meshlife.model.layouts import checked_layout
from meshlife.model.units import parse_count

MOST_LAYOUTS = 10_000
MOST_OF_ALL_DESIGNS = 100_000  # a result keeps the figures of each
MOST_LIVES = 10_000_000  # of all designs, which are kept for the quantiles


@dataclass(frozen=True)
class Request:
    """So many layouts, with so many lives of each."""

    count: int
    runs: int
    effort: Effort

    @classmethod
    def of(
        cls,
        layouts: int,
        studies: Sequence[Study],
        method: Method,
        designs: int = 1,
        **options: Unpack[EffortOptions],
    ) -> Request:
        """Check a user's arguments for so many `designs`, of which `studies` are some."""
        for study in studies:
            checked_layout(study.stated)
        check_keys([method], ("auto", "exact", "simulate"), "method")
        if method == "exact":
            raise InputError(
                "layouts are drawn at random, so their mean has no exact method",
                "Leave out --method exact, or --layouts.",
            )
        if options.pop("precision", None) is not None:
            raise InputError(
                "both layouts and precision were given",
                "Give more --layouts for narrower intervals.",
            )
        with located(place="layouts"):
            count = parse_count(layouts, minimum=2)
        runs = options.pop("runs", None)
        with located(place="runs"):
            usual = min(study.simulator.runs_per_layout for study in studies)
            runs = usual if runs is None else parse_count(runs, minimum=1)
        _check_size(count, runs, designs)
        return cls(count, runs, effort_from(**options))


def _check_size(count: int, runs: int, designs: int) -> None:
    each = f" for each of {designs:,} designs" if designs > 1 else ""
    if count > (most := min(MOST_LAYOUTS, MOST_OF_ALL_DESIGNS // designs)):
        cause = f"{count:,} layouts{each} are too many"
        raise LimitError(cause, f"Give at most {most:,}.", place="layouts")
    if runs > (most := MOST_LIVES // (count * designs)):
        cause = f"{runs:,} lives in each of {count:,} layouts{each} are too many"
        raise LimitError(cause, f"With --layouts, give at most {most:,}.", place="runs")


def refuse_beside_layouts(**given: object) -> None:
    """Refuse the first of these arguments of `assess` that was given."""
    for name, value in given.items():
        if value:
            flag = f"--{name.replace('_', '-')}"
            raise InputError(
                f"{flag} cannot be used with --layouts",
                "Leave one of them out. Without --layouts, the first layout is assessed in full.",
            )
