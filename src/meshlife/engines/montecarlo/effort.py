"""The keyword arguments that say how hard to work, checked and gathered."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from meshlife.engines.montecarlo.runner import Effort
from meshlife.model.errors import InputError, located, quoted
from meshlife.model.units import dimension_of, parse_count, parse_probability


def effort_from(
    *,
    runs: int | None = None,
    precision: float | str | None = None,
    seed: int = 0,
    threads: int | None = None,
    executor: Any = None,
    progress: Callable[[int, int], None] | None = None,
) -> Effort:
    """Return the effort that a user's arguments ask for. `precision` is a share, such as "1%"."""
    if runs is not None and precision is not None:
        raise InputError(
            "both runs and precision were given", "Keep one: each decides when to stop."
        )
    with located(place="precision"):
        if dimension_of(precision) == "time":
            raise InputError(f"{quoted(precision)} is a time", "Give a share here, such as 1%.")
        share = 0.01 if precision is None else parse_probability(precision)
        if not 0 < share < 1:
            raise InputError(f"{quoted(precision)} cannot be aimed at", "Give a share such as 1%.")
    with located(place="runs"):
        runs = None if runs is None else parse_count(runs, minimum=2)
    with located(place="seed"):
        seed = parse_count(seed)
    with located(place="threads"):
        threads = None if threads is None else parse_count(threads, minimum=1)
    return Effort(
        runs=runs, precision=share, seed=seed, threads=threads, executor=executor, progress=progress
    )
