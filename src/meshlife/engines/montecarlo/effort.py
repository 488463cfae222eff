"""How much to sample and where, and the keyword arguments that say so."""

from __future__ import annotations

import logging
import numbers
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from typing import Any, TypedDict

from meshlife.engines.montecarlo.budget import LONG_WORK, SECOND, STOPPED_WORK, runs_within
from meshlife.engines.montecarlo.workers import available_cores
from meshlife.model.errors import InputError, located, quoted
from meshlife.model.units import dimension_of, format_duration, parse_count, parse_probability

RUNS_AFTER_STOP = 64
_GROWTH = 5
_SETTLED_PRECISION = 0.05

#: `Effort.poll`, for an engine that does not sample.
Poll = Callable[[], None]


def never_stop() -> None:
    """The `Poll` of work that only Ctrl-C ends."""


class Abandoned(BaseException):
    """Ends a call whose result nobody wants any more. Unlike Ctrl-C, no step catches it."""


class Stop(threading.Event):
    """Set it to have a call wrap up what it knows, as at Ctrl-C."""

    is_abandoned = False

    def abandon(self) -> None:
        """Have the call raise `Abandoned` where it would begin to wrap up."""
        self.is_abandoned = True
        self.set()

    def heed_abandonment(self) -> None:
        """Raise `Abandoned` if the call was."""
        if self.is_abandoned:
            raise Abandoned

    @contextmanager
    def governing(self) -> Iterator[None]:
        """Make this the `stop` of every command that this thread calls inside the block."""
        token = _GOVERNING.set(self)
        try:
            yield
        finally:
            _GOVERNING.reset(token)


_GOVERNING: ContextVar[Stop | None] = ContextVar("stop", default=None)


@dataclass
class _Outlook:
    """The work that the steps of one call have announced so far."""

    work: float = 0.0
    ahead: float = 0.0  # of a later step, which has not announced itself yet
    told: float = 0.0  # how much of it the user last heard of


@dataclass(frozen=True)
class Effort:
    """How much to sample, and where.

    `runs` asks for exactly that many replications. Without it, sampling goes on until the relative
    95% half-width is `precision`, or a cap is met. `executor` is a `concurrent.futures` executor
    or a Dask `Client`. `progress` is told the replications done and planned so far.

    If it `settles`, a chance of failing is pursued to `precision` only while that is quick, and is
    precise enough at `failure_precision`. For `headlines_only`, as a table of designs shows them,
    no other routing is simulated beside the main one.

    Once `stop` is set, sampling ends after its current block, and an exact sweep after its current
    level. Steps of bounded work run to their end. Ctrl-C sets it, and so may another thread.
    Copies made by `dataclasses.replace` share it.
    """

    runs: int | None = None
    precision: float = 0.01
    seed: int = 0
    threads: int | None = None
    executor: Any = None
    progress: Callable[[int, int], None] | None = None
    settles: bool = False
    headlines_only: bool = False
    stop: Stop = field(default_factory=Stop, compare=False)
    outlook: _Outlook = field(default_factory=_Outlook, compare=False, repr=False)
    hurried: bool = False  # it is for `wrapping_up` a call that was stopped, or for a first look

    def __post_init__(self) -> None:
        for name, least, most in (("runs", 1, 2**48), ("seed", 0, 2**63 - 1), ("threads", 1, 4096)):
            value = getattr(self, name)
            if value is None and name != "seed":
                continue
            if not isinstance(value, numbers.Integral) or not least <= int(value) <= most:
                raise InputError(
                    f"{name} is {quoted(value)}", f"Give a whole number from {least} to {most:,}."
                )
            object.__setattr__(self, name, int(value))
        if not isinstance(self.precision, numbers.Real) or not 0 < self.precision < 1:
            raise InputError(
                f"precision is {quoted(self.precision)}",
                "Give a share above 0 and below 1, such as 0.01 for 1%.",
            )
        if self.executor is not None and not hasattr(self.executor, "submit"):
            raise InputError(
                f"{quoted(self.executor)} is not an executor",
                "Give a concurrent.futures executor or a Dask Client.",
            )

    @property
    def failure_precision(self) -> float:
        """The relative 95% half-width at which a chance of failing has met the aim."""
        return max(self.precision, _SETTLED_PRECISION) if self.settles else self.precision

    def announce(self, work: float) -> None:
        """Count work that is about to start, and log it once the call's steps add up to a wait.

        The user hears again only if the wait grows to several times what was said.
        """
        outlook = self.outlook
        outlook.work += work
        total = outlook.work + outlook.ahead
        if total < max(LONG_WORK, _GROWTH * outlook.told) or self.stop.is_set():
            return
        outlook.told = total
        seconds = total / SECOND / (self.threads or available_cores())
        about = f"about {format_duration(max(seconds, 1), digits=1)} or more"
        wait = "a while" if self.executor else about
        logging.getLogger("meshlife").info(
            f"This will take {wait}. Ctrl-C gives the result so far.", extra={"work": total}
        )

    def foresee(self, work: float) -> None:
        """Have a later step's work announced with that of those before it. 0 takes it back."""
        self.outlook.ahead = work

    def poll(self) -> None:
        """Act as Ctrl-C would if `stop` is set. Engines call this between blocks."""
        if self.stop.is_set():
            self.stop.heed_abandonment()
            raise KeyboardInterrupt

    @contextmanager
    def until_stopped(self) -> Iterator[None]:
        """Leave the block quietly at Ctrl-C or at a `poll` that finds `stop` set, and set it."""
        try:
            yield
        except KeyboardInterrupt:
            self.stop.set()

    def resumed(self) -> Effort:
        """Return this effort for work that must be done although `stop` is set."""
        self.stop.heed_abandonment()
        return replace(self, stop=Stop()) if self.stop.is_set() else self

    def wrapping_up(self, runs: int = RUNS_AFTER_STOP) -> Effort:
        """Return the least effort that still gives an answer, for what is left after a stop."""
        hurried = self.hurried or self.stop.is_set()
        return replace(self.resumed(), runs=runs, executor=None, hurried=hurried)

    def cut_to(self, run_work: float, least: int = 2) -> Effort:
        """Return this effort, with no more runs than a stopped call can pay for if `hurried`."""
        if not (self.hurried and self.runs):
            return self
        return replace(self, runs=runs_within(STOPPED_WORK, run_work, least, self.runs))


class EffortOptions(TypedDict, total=False):
    """The keyword arguments from which every command that samples makes its `Effort`."""

    runs: int | None
    precision: float | str | None
    seed: int
    threads: int | None
    executor: Any
    progress: Callable[[int, int], None] | None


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
        if dimension_of(precision) == "time":  # `analysis.study` takes one, given a network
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
        runs=runs,
        precision=share,
        seed=seed,
        threads=threads,
        executor=executor,
        progress=progress,
        stop=_GOVERNING.get() or Stop(),
    )
