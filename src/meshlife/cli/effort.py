"""The flags that say how hard to work, and where."""

from __future__ import annotations

import functools
import math
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any

import click

_REDRAW_S = 0.1
_RUNS = click.option("--runs", type=int, metavar="N", help="Simulate exactly this many lives.")
_PRECISION = click.option(
    "--precision",
    metavar="SHARE|TIME",
    help="Simulate until the mean life is known this well: '1%' (the default), or '2 days'. "
    "If nothing ages, it holds for the chance of failing (by default, assess may stop at 5%).",
)
_PRECISION_AS_SHARE = click.option(
    "--precision", metavar="SHARE", help="Simulate until the answer is known this well (1%)."
)
_OTHERS = (
    click.option("--seed", type=int, metavar="N", help="The random seed (0)."),
    click.option(
        "--threads", type=click.IntRange(1, 1024), metavar="N", help="Threads to use (all cores)."
    ),
    click.option(
        "--cluster", metavar="ADDRESS", help="Simulate on a Dask scheduler, or on 'local' workers."
    ),
)

at_option = click.option(
    "--at",
    multiple=True,
    metavar="TIME",
    help="Report at this time, as in '2 years', or with --today on a date. Repeatable.",
)
layouts_option = click.option(
    "--layouts",
    type=int,
    metavar="N",
    help="Draw the scenario's [layout] anew this many times. --runs then counts the lives of each.",
)
method_option = click.option(
    "--method",
    type=click.Choice(["auto", "exact", "simulate"]),
    default="auto",
    help="auto is exact where that is cheap, and simulates otherwise.",
)


def effort_options(function: Callable[..., Any]) -> Callable[..., Any]:
    """Add the flags, passed on as `effort`: keyword arguments for the library.

    It holds those of `runs`, `precision`, `seed`, `threads`, `executor` and `progress` that apply.
    """
    return _with_options(function, (_RUNS, _PRECISION, *_OTHERS))


def model_effort_options(function: Callable[..., Any]) -> Callable[..., Any]:
    """Do the same for a published model, which has no mean life for a time to be a precision of."""
    return _with_options(function, (_RUNS, _PRECISION_AS_SHARE, *_OTHERS))


def _with_options(
    function: Callable[..., Any], options: Sequence[Callable[..., Any]]
) -> Callable[..., Any]:
    @functools.wraps(function)
    def with_effort(cluster: str | None, **arguments: Any) -> Any:
        effort = {name: arguments.pop(name) for name in ("runs", "precision", "seed", "threads")}
        with ExitStack() as stack:
            if cluster is not None:
                from meshlife.engines.montecarlo.dask_cluster import connect

                effort["executor"] = stack.enter_context(connect(cluster, effort["threads"]))
            if sys.stderr.isatty():
                effort["progress"] = stack.enter_context(_progress_line())
            given = {name: value for name, value in effort.items() if value is not None}
            return function(effort=given, **arguments)

    for option in reversed(options):
        option(with_effort)
    return with_effort


@contextmanager
def _progress_line() -> Iterator[Callable[[int, int], None]]:
    """Yield a callback that keeps one line of standard error up to date."""
    shown = -math.inf

    def update(done: int, planned: int) -> None:
        nonlocal shown
        if done < planned and time.monotonic() - shown < _REDRAW_S:
            return
        shown = time.monotonic()
        filled = 30 * min(done, planned) // max(planned, 1)
        bar = f"[{'#' * filled:.<30}] {done:,} of {planned:,}; Ctrl-C gives the result so far"
        click.echo(f"\r\x1b[K{bar}\r", nl=False, err=True)

    try:
        click.echo("Working...\r", nl=False, err=True)
        yield update
    finally:
        clear_progress()


def clear_progress() -> None:
    """Wipe the progress line, if there can be one."""
    if sys.stderr.isatty():
        click.echo("\r\x1b[K", nl=False, err=True)
