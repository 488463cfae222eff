"""The flags that say where a result goes."""

from __future__ import annotations

import functools
import os
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import click

from meshlife.cli.effort import clear_progress
from meshlife.formats.base.output import (
    STANDARD_OUTPUT,
    check_target,
    inputs_of,
    kind_of,
    standard_output,
    write_whole,
)
from meshlife.model.errors import InputError
from meshlife.report.document import PLOT_KINDS

if TYPE_CHECKING:
    from meshlife.results.base import Result

_FLAGS = {
    "json": "Write the whole result as JSON ('-' for standard output).",
    "csv": "Write the main table as CSV ('-' for standard output).",
    "schedule": "Write what each visit uses and costs as CSV ('-' for standard output).",
    "html": "Write one self-contained page.",
    "plot": "Draw the main curves as .png, .svg or .pdf.",
    "tidy": "Write a row for each design and figure as CSV, with its paired difference.",
    "tidy_layouts": "With --layouts, write a row for each design, figure and layout as CSV.",
    "paper_figure": "Draw the curves and the paired differences as .pdf, .svg or .png.",
    "methods": "Write a paragraph on methods as text ('-' for standard output).",
}
#: The outputs of a result with designs that are meant for a paper.
FOR_A_PAPER = ("tidy", "tidy_layouts", "paper_figure", "methods")
_PICTURES = ("plot", "paper_figure")
_WORK_ORDER = (
    "Write the cells to change at the next visit as .csv or .xlsx ('-' for CSV on standard "
    "output). Repeatable."
)


@dataclass(frozen=True)
class Outputs:
    """The files that were asked for, by flag, and whether to print more than one screen."""

    paths: dict[str, str]
    full: bool = False
    work_orders: tuple[str, ...] = ()

    @property
    def targets(self) -> list[str]:
        """The paths of all the files."""
        return [*self.paths.values(), *self.work_orders]

    def protect(self, inputs: Iterable[str]) -> None:
        """Refuse to replace any of these files. Call it with `network.origin.files`, early."""
        inputs = list(inputs)
        for path in self.targets:
            check_target(path, inputs)

    @property
    def take_standard_output(self) -> bool:
        """Whether standard output holds a file, and so nothing else."""
        return STANDARD_OUTPUT in self.targets

    def deliver(self, result: Result, **of_command: Any) -> None:
        """Print the summary, whose view gets `of_command` as further keys, and write the files."""
        clear_progress()
        if not self.take_standard_output:
            from meshlife.report import terminal

            with standard_output() as stream:
                terminal.show(result._brief() | of_command, stream, full=self.full)
        self.write(result)

    def write(self, result: Result) -> None:
        """Write the files, or none if the result cannot give one of them."""
        contents: dict[str, str | bytes | Iterable[str]] = {
            path: result._work_order(_work_order_kind(path)) for path in self.work_orders
        }
        for flag, path in self.paths.items():
            kind = kind_of(path, PLOT_KINDS) if flag in _PICTURES else flag
            if flag == "paper_figure":
                contents[path] = result._paper_figure(kind)
            else:
                contents[path] = result._content(kind, os.path.dirname(path))
        for path, content in contents.items():
            write_whole(path, content, inputs_of(result._origin, path))


def _work_order_kind(path: str) -> str:
    from meshlife.results.work_order import WORK_ORDER_KINDS

    return "csv" if path == STANDARD_OUTPUT else kind_of(path, WORK_ORDER_KINDS)


def output_options(
    *flags: str, work_order: bool = False
) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """Add --full, and --json, --html and --plot (or the `flags` named), passed on as `outputs`.

    Any other argument of the command that names an existing file counts as an input.
    """
    flags = flags or ("json", "html", "plot")

    def decorate(function: Callable[..., Any]) -> Callable[..., Any]:
        @functools.wraps(function)
        def with_outputs(**arguments: Any) -> Any:
            given = {flag: arguments.pop(f"{flag}_path") for flag in flags}
            paths = {flag: path for flag, path in given.items() if path is not None}
            outputs = Outputs(paths, arguments.pop("full"), arguments.pop("work_orders", ()))
            _check(outputs, arguments)
            return function(outputs=outputs, **arguments)

        if work_order:
            click.option(
                "--work-order", "work_orders", multiple=True, metavar="PATH", help=_WORK_ORDER
            )(with_outputs)
        for flag in reversed(flags):
            name = f"--{flag.replace('_', '-')}"
            click.option(name, f"{flag}_path", metavar="PATH", help=_FLAGS[flag])(with_outputs)
        click.option("--full", is_flag=True, help="Print the whole summary, not one screen.")(
            with_outputs
        )
        return with_outputs

    return decorate


def _check(outputs: Outputs, arguments: dict[str, Any]) -> None:
    places = [os.path.realpath(path) for path in outputs.targets]
    if len(set(places)) < len(places):
        raise InputError("two outputs go to the same place", "Give each its own path.")
    for flag in _PICTURES:
        if flag in outputs.paths:
            kind_of(outputs.paths[flag], PLOT_KINDS)
    if "tidy_layouts" in outputs.paths and arguments.get("layouts", True) is None:
        raise InputError("it takes many layouts", "Give --layouts.", place="--tidy-layouts")
    for path in outputs.work_orders:
        _work_order_kind(path)
    values = (v for a in arguments.values() for v in (a if isinstance(a, tuple) else [a]))
    outputs.protect(os.fspath(v) for v in values if isinstance(v, str | os.PathLike))
